//! INT 15h.

use std::time::Duration;

use super::call::{Served, set_cx_dx, set_status};
use super::rom;
use crate::cpu::{Cpu, Flags, Model, Registers, SegOff, TableRegister};
use crate::pc::hardware::Board;
use crate::pc::stop::Stop;
use crate::pc::vectors;
use crate::pc::wait::Pacer;

const UNSUPPORTED: u8 = 0x86;

pub fn serve(pacer: &mut Pacer<'_>) -> Served {
    let cpu = &mut *pacer.cpu;
    let (is_at, regs) = (cpu.model() > Model::I8086, &mut cpu.regs);
    let name = match (regs.ah(), regs.al()) {
        (0x24, on @ (0x00 | 0x01)) => {
            cpu.mem.set_a20(on == 1);
            "set A20"
        }
        (0x24, 0x02) => {
            regs.set_al(cpu.mem.a20().into());
            "get A20"
        }
        (0x24, 0x03) => {
            const BY_KEYBOARD_CONTROLLER_AND_PORT_92: u16 = 3;
            regs.set_bx(BY_KEYBOARD_CONTROLLER_AND_PORT_92);
            "get A20 support"
        }
        (0x4F, _) => {
            cpu.set_saved_flag(Flags::CARRY, true);
            return Ok(Some("keyboard intercept"));
        }
        (0x80..=0x82 | 0x85 | 0x90 | 0x91, _) => "multitasking hook",
        (0x83, cancels @ (0 | 1)) => {
            let due = pacer.schedule.elapsed().saturating_add(microseconds(regs));
            let is_set = pacer.vigil.set_event((cancels == 0).then_some((due, regs.es_bx())));
            set_status(cpu, if is_set { 0 } else { UNSUPPORTED });
            return Ok(Some("event wait"));
        }
        (0x86, _) => {
            if !wait_microseconds(pacer)? {
                return Ok(Some("wait"));
            }
            "wait"
        }
        (0x87, _) if is_at => {
            pacer.schedule.note_work();
            pacer.schedule.limits().spend(u64::from(regs.cx()) / 8);
            move_block(cpu);
            "move block"
        }
        // The XMS driver owns all extended memory.
        (0x88, _) | (0xE8, 0x01) => {
            if regs.ah() == 0xE8 {
                regs.set_bx(0);
                set_cx_dx(regs, [0, 0]);
            }
            regs.set_al(0);
            "get extended memory size"
        }
        (0x89, _) if is_at => return enter_protected_mode(cpu, pacer.board),
        (0xC0, _) => {
            regs.set_es_bx(rom::CONFIGURATION);
            "get configuration"
        }
        _ => {
            set_status(cpu, UNSUPPORTED);
            return Ok(None);
        }
    };
    set_status(pacer.cpu, 0);
    Ok(Some(name))
}

fn microseconds(regs: &Registers) -> Duration {
    Duration::from_micros(u64::from(regs.cx()) << 16 | u64::from(regs.dx()))
}

/// Waits for CX:DX microseconds, and tells whether they are over. If a timer hook must run
/// first, the call is made again with the time that is left.
fn wait_microseconds(pacer: &mut Pacer<'_>) -> Result<bool, Stop> {
    pacer.schedule.note_work();
    let asked = microseconds(&pacer.cpu.regs);
    let to_tick = pacer.next_tick().saturating_sub(pacer.schedule.elapsed());
    let time = if pacer.is_timer_hooked() { asked.min(to_tick) } else { asked };
    pacer.sleep(time)?;
    pacer.update_timer();
    let left = (asked - time).as_micros() as u32;
    if left == 0 || pacer.vigil.is_break_pending() {
        return Ok(true);
    }
    set_cx_dx(&mut pacer.cpu.regs, [(left >> 16) as u16, left as u16]);
    vectors::retry_trap(&mut pacer.cpu.regs);
    Ok(false)
}

/// The base and the limit of one of the descriptors at ES:SI. A 286 has no top byte for the base.
fn descriptor(cpu: &Cpu, offset: u16) -> TableRegister {
    let at = SegOff::new(cpu.regs.es(), cpu.regs.si()).plus(offset);
    let [low, middle, high, _, _, top] = cpu.mem.array(at.plus(2));
    let base = u32::from_le_bytes([low, middle, high, if cpu.model() > Model::I286 { top } else { 0 }]);
    TableRegister { base, limit: cpu.mem.word(at) }
}

/// Function 87h: CX words, from the third descriptor's address to the fourth's.
fn move_block(cpu: &mut Cpu) {
    let [from, to] = [0x10, 0x18].map(|offset| descriptor(cpu, offset).base as usize);
    cpu.mem.copy_linear(from, to, 2 * usize::from(cpu.regs.cx()));
    cpu.set_saved_flag(Flags::ZERO, true);
}

/// Function 89h. The table describes itself and the interrupt table, and then DS, ES, SS and CS.
fn enter_protected_mode(cpu: &mut Cpu, board: &mut Board) -> Served {
    let [global, interrupts] = [0x08, 0x10].map(|offset| descriptor(cpu, offset));
    board.interrupts().remap([cpu.regs.bl(), cpu.regs.bh()]);
    cpu.mem.set_a20(true);
    set_status(cpu, 0);
    cpu.iret();
    cpu.regs.set_flag(Flags::INTERRUPT, false);
    match cpu.enter_protected_mode(global, interrupts, [0x30, 0x28, 0x18, 0x20]) {
        true => Ok(Some("enter protected mode")),
        false => {
            Err(Stop::Fault("INT 15h function 89h was given a descriptor that is not fit for its use".into()))
        }
    }
}
