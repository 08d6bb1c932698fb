//! What the BIOS does after the processor is reset, which is how a 286 leaves protected mode.

use crate::cpu::{Cpu, Reg};
use crate::pc::data_area::RESUME_POINTER;
use crate::pc::hardware::{Board, KEYBOARD_LINE};
use crate::pc::stop::Stop;

/// The shutdown codes that a program can leave in the CMOS.
const JUMP_AFTER_END_OF_INTERRUPT: u8 = 0x05;
const END_BLOCK_MOVE: u8 = 0x09;
const JUMP: u8 = 0x0A;
const RETURN_FROM_INTERRUPT: u8 = 0x0B;
const RETURN_FAR: u8 = 0x0C;

pub fn refusal() -> Stop {
    Stop::Fault("the program tried to restart the machine".into())
}

/// Resets the processor and goes on as the shutdown code says. Without one, the run ends where it is.
pub fn reset_processor(cpu: &mut Cpu, board: &mut Board) -> Result<(), Stop> {
    let (code, pointer) = (board.cmos().take_shutdown_code(), cpu.mem.far(RESUME_POINTER));
    if !matches!(
        code,
        JUMP_AFTER_END_OF_INTERRUPT | END_BLOCK_MOVE | JUMP | RETURN_FROM_INTERRUPT | RETURN_FAR
    ) {
        return Err(refusal());
    }
    cpu.reset();
    match code {
        JUMP_AFTER_END_OF_INTERRUPT | JUMP => {
            if code == JUMP_AFTER_END_OF_INTERRUPT {
                board.interrupts().end(KEYBOARD_LINE);
            }
            // The stack of the power-on test, at the top of the vector table.
            cpu.regs.set_sp(0x400);
            cpu.regs.set_cs_ip(pointer);
        }
        _ => {
            cpu.regs.set_ss_sp(pointer);
            if code == END_BLOCK_MOVE {
                pop_block_move_frame(cpu);
            }
            if code == RETURN_FAR { cpu.far_return() } else { cpu.iret() }
        }
    }
    Ok(())
}

/// What the AT's INT 15h function 87h keeps on the stack: PUSHA, then ES and DS.
fn pop_block_move_frame(cpu: &mut Cpu) {
    for reg in [Reg::Ds, Reg::Es].into_iter().chain(Reg::GENERAL.into_iter().rev()) {
        let word = cpu.pop();
        if reg != Reg::Sp {
            cpu.regs.set(reg, word);
        }
    }
    super::call::set_status(cpu, 0);
}
