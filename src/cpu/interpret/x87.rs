//! Handlers for the coprocessor, each made for one opcode and one length of operand.

use std::hint::cold_path;

use super::operand::Path;
use super::threading::{Handler, UNREACHABLE, general};
use super::{Code, Op};
use crate::cpu::execute::{self, Point};
use crate::cpu::ir::{Instruction, Operation};
use crate::cpu::protection::access;
use crate::cpu::state::{Access, Control, Cpu};
use crate::cpu::x87::{self, Effect, Escape};

/// `None` if only the reference executor will do.
pub fn handler<P: Path>(escape: Escape) -> Option<Handler> {
    macro_rules! one_of {
        ($($opcode:literal: $($len:literal)*;)*) => {
            match (escape.opcode(), escape.operand_bytes()) {
                $($(($opcode, $len) => Some(run::<P, $opcode, $len>),)*)*
                _ => None,
            }
        };
    }
    one_of!(0xD8: 0 4; 0xD9: 0 2 4; 0xDA: 4; 0xDB: 4 10; 0xDC: 0 8; 0xDD: 0 2 8; 0xDE: 0 2; 0xDF: 0 2;)
}

/// Whether nothing keeps the coprocessor's instructions, WAIT among them, from starting.
#[inline(always)]
pub fn is_ready(cpu: &Cpu) -> bool {
    !cpu.system.control.intersects(Control::EMULATE_COPROCESSOR | Control::TASK_SWITCHED)
        && cpu.fpu.as_ref().is_some_and(|fpu| !fpu.is_in_error())
}

fn run<P: Path, const OPCODE: u8, const LEN: usize>(cpu: &mut Cpu, ops: &[Op], code: &Code) -> Point {
    let ([op, next, ..], this) = (ops, &code.instructions[code.index_of(ops)]) else { return UNREACHABLE };
    if attempt::<P, OPCODE, LEN>(cpu, op, this).is_none() {
        cold_path();
        return general(cpu, ops, code);
    }
    if !is_ready(cpu) && execute::report_error(cpu, this) {
        cpu.fuel -= i32::from(op.steps);
        return Point::Boundary;
    }
    (next.run)(cpu, &ops[1..], code)
}

/// Its buffers would keep the handler from jumping to the next, if it were inlined.
#[inline(never)]
fn attempt<P: Path, const OPCODE: u8, const LEN: usize>(
    cpu: &mut Cpu,
    op: &Op,
    this: &Instruction,
) -> Option<()> {
    let Operation::Coprocessor(escape) = this.operation else { return None };
    let (escape, offset) = (Escape::new(OPCODE, escape.modrm(), escape.size()), P::offset(cpu, op));
    (is_ready(cpu) && escape.has_memory_operand() == (LEN > 0)).then_some(())?;
    let (site, mut loaded) = (execute::coprocessor_site(cpu, this, offset), [0; LEN]);
    let start =
        |access| Some(access::direct_run(cpu, op.segment, offset, access)).filter(|run| run.len() >= LEN);
    let operand = if escape.stores() {
        let start = start(Access::Write)?.start;
        cpu.mem.unmarked_array(start)?
    } else {
        if LEN > 0 {
            loaded = *cpu.mem.linear(start(Access::Read)?.start, LEN).first_chunk()?;
        }
        &mut loaded
    };
    match x87::execute(cpu.fpu.as_mut()?, escape, &site, operand) {
        Effect::NoSuchInstruction => return None,
        Effect::LoadAx(word) => cpu.regs.set_ax(word),
        Effect::None | Effect::Completed => {}
    }
    Some(())
}
