//! The coprocessor's usual instructions, which run on the host's x87 as they are.

use super::{Emitter, Environment, SiteKind, Stub, memory};
use crate::cpu::compile::assembler::{Operand, Width};
use crate::cpu::compile::convention::{self, ADDRESS, SCRATCH, VALUE, board, home};
use crate::cpu::ir::{Binary, Instruction, Operation, Unary};
use crate::cpu::state::{Access, Condition, Control, Segment};
use crate::cpu::width::Size;
use crate::cpu::x87::host::Guard;
use crate::cpu::x87::{ERROR_SUMMARY, EXCEPTIONS, Escape};

/// What earlier instructions of the basic block have seen to.
#[derive(Default)]
pub struct Knowledge {
    is_in_host: bool,
    /// The board's pointers have CS, and this segment for the operand.
    has_code_selector: bool,
    operand_segment: Option<Segment>,
}

impl Knowledge {
    /// Takes in an instruction that has been written.
    pub fn follow(&mut self, instruction: &Instruction, environment: Environment) {
        match instruction.operation {
            Operation::Coprocessor(escape) if escape.runs_on_host() => {
                self.is_in_host = environment.has_host_x87
            }
            Operation::Coprocessor(_) => {
                *self = Self { is_in_host: environment.has_host_x87, ..Self::default() }
            }
            _ if instruction.loaded_segment().is_some() => self.operand_segment = None,
            _ => {}
        }
    }
}

/// `None`, with nothing written, for an instruction of another family or one that is left to the runtime.
pub fn emit(e: &mut Emitter) -> Option<()> {
    match e.this.operation {
        Operation::Wait if e.x87.is_in_host => {}
        Operation::Wait => {
            let troubles = Control::TASK_SWITCHED | Control::NUMERIC_ERROR;
            e.asm.binary_immediate(
                Binary::Test,
                Width::Byte,
                convention::control_register(),
                troubles.bits(),
            );
            e.slow_if(Condition::NOT_EQUAL);
        }
        Operation::Coprocessor(escape) if e.environment.has_host_x87 && escape.runs_on_host() => {
            instruction(e, escape)
        }
        _ => return None,
    }
    Some(())
}

fn instruction(e: &mut Emitter, escape: Escape) {
    if !e.x87.is_in_host {
        e.asm.binary_immediate(Binary::Compare, Width::Byte, board!(x87_is_in_host), 0);
        e.slow_if(Condition::EQUAL);
    }
    let operand = escape.has_memory_operand().then(|| {
        memory::offset(e, e.this.address);
        e.asm.mov(Width::Dword, VALUE, ADDRESS);
        let access = if escape.stores() { Access::Write } else { Access::Read };
        memory::locate(e, e.this.address.segment, escape.operand_bytes() as u32, access)
    });
    match operand {
        Some(control_word) if escape.loads_control_word() => check_masks(e, control_word),
        _ if escape.is_control() => {}
        _ => record_pointers(e, escape),
    }
    match operand {
        Some(operand) => e.asm.escape(escape.opcode(), escape.reg(), operand),
        None => e.asm.raw(&[escape.opcode(), escape.modrm()]),
    }
    if let Some(guard) = e.environment.x87_guard.filter(|_| !escape.is_control()) {
        look_for_exception(e, guard);
    }
}

fn look_for_exception(e: &mut Emitter, guard: Guard) {
    let site = e.site(SiteKind::X87Error);
    let error = e.stub(Stub::Serve { site, then: None });
    match guard {
        Guard::Trap => e.asm.with_distance(&Guard::TRAP_CODE, error),
        Guard::StatusWord => {
            store_status(e);
            e.asm.binary_immediate(Binary::Test, Width::Byte, board!(x87_status), ERROR_SUMMARY.into());
            e.flags.lose_host();
            e.asm.jump_if(Condition::NOT_EQUAL, error);
        }
    }
}

/// The runtime must see a control word that unmasks an exception which this code would not notice: any,
/// if it is unguarded, and else one that has already occurred.
fn check_masks(e: &mut Emitter, control_word: Operand) {
    e.asm.zero_extend(SCRATCH, Size::Byte, control_word);
    e.asm.unary(Unary::Not, Width::Dword, SCRATCH);
    if e.environment.x87_guard.is_some() {
        store_status(e);
        e.asm.binary(Binary::And, Width::Byte, SCRATCH, board!(x87_status));
    }
    e.asm.binary_immediate(Binary::Test, Width::Byte, SCRATCH, EXCEPTIONS.into());
    e.slow_if(Condition::NOT_EQUAL);
}

/// FNSTSW does not wait, so the host takes no exception itself.
fn store_status(e: &mut Emitter) {
    e.asm.escape(0xDD, 7, board!(x87_status));
}

/// The operand's offset is in [`VALUE`].
fn record_pointers(e: &mut Emitter, escape: Escape) {
    let copy_selector = |e: &mut Emitter, segment: Segment, to: Operand| {
        e.asm.mov(Width::Dword, SCRATCH, home(segment.selector()));
        e.asm.mov(Width::Word, to, SCRATCH);
    };
    if !std::mem::replace(&mut e.x87.has_code_selector, true) {
        copy_selector(e, Segment::Cs, board!(x87_pointers.instruction.selector));
    }
    if escape.has_memory_operand() {
        let segment = e.this.address.segment;
        e.asm.mov(Width::Dword, board!(x87_pointers.operand.offset), VALUE);
        if e.x87.operand_segment.replace(segment) != Some(segment) {
            copy_selector(e, segment, board!(x87_pointers.operand.selector));
        }
    }
    if !is_superseded(e) {
        e.asm.mov_immediate(Width::Dword, board!(x87_pointers.instruction.offset), e.this.ip);
        e.asm.mov_immediate(Width::Word, board!(x87_pointers.opcode), escape.code().into());
    }
}

/// Whether the next instruction sets the instruction pointer before anything can see it.
fn is_superseded(e: &Emitter) -> bool {
    let steps = &e.region.steps()[e.position..];
    let Some(next) = steps.get(1).filter(|_| steps[0].later_steps > 0).map(|step| &step.instruction) else {
        return false;
    };
    let is_unfailing =
        |escape: Escape| escape.runs_on_host() && !escape.is_control() && !escape.has_memory_operand();
    e.environment.x87_guard.is_none()
        && !next.is_tolerated
        && matches!(next.operation, Operation::Coprocessor(escape) if is_unfailing(escape))
}
