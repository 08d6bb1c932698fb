//! How one operation hands over to the next.
//!
//! Every handler ends by calling its successor, which an optimised build turns into a jump. Nothing
//! depends on that: the engine hands out little fuel at a time, which bounds the depth of a chain.
//! IP is stored only when a chain ends or jumps indirectly.

use std::hint::cold_path;

use super::cache::Code;
use super::op::{Op, OpIndex};
use super::{Cpu, Exception, Model};

/// Runs `ops[0]` and whatever follows it. The slice reaches to the end of `code.ops`.
pub type Handler = fn(cpu: &mut Cpu, ops: &[Op], code: &Code);

/// Why an instruction did not simply complete.
pub enum Detour {
    Fault(Exception),
    /// A REP that is being single-stepped has more to do.
    Repeat,
    /// An interrupt follows the instruction.
    Interrupt(u8),
}

impl From<Exception> for Detour {
    fn from(exception: Exception) -> Self {
        Self::Fault(exception)
    }
}

/// Makes a [`Handler`] of one of this module's functions and its last arguments.
macro_rules! handler {
    ($flow:ident($($argument:expr),*)) => {
        (|cpu, ops, code| $crate::cpu::threading::$flow(cpu, ops, code, $($argument),*))
            as $crate::cpu::threading::Handler
    };
}

pub(super) use handler;

/// An instruction that writes no memory and falls through.
#[inline(always)]
pub fn plain(cpu: &mut Cpu, ops: &[Op], code: &Code, execute: impl FnOnce(&mut Cpu, &Op)) {
    storing(cpu, ops, code, false, execute);
}

/// An instruction that falls through. If it `stores`, it may change the code that follows.
#[inline(always)]
pub fn storing(cpu: &mut Cpu, ops: &[Op], code: &Code, stores: bool, execute: impl FnOnce(&mut Cpu, &Op)) {
    let [op, next, ..] = ops else { return };
    execute(cpu, op);
    if stores && cpu.mem.is_unsettled() {
        cold_path();
        return leave(cpu, op, op.next_ip);
    }
    (next.run)(cpu, &ops[1..], code);
}

/// An instruction that may store, and may not complete.
#[inline(always)]
pub fn fallible<E: Into<Detour>>(
    cpu: &mut Cpu,
    ops: &[Op],
    code: &Code,
    execute: impl FnOnce(&mut Cpu, &Op) -> Result<(), E>,
) {
    let [op, _, ..] = ops else { return };
    match execute(cpu, op) {
        Ok(()) => storing(cpu, ops, code, true, |_, _| ()),
        Err(detour) => take_detour(cpu, op, detour.into()),
    }
}

/// A direct branch to [`Op::immediate`], which falls through unless it is `taken`.
#[inline(always)]
pub fn branch(cpu: &mut Cpu, ops: &[Op], code: &Code, taken: impl FnOnce(&mut Cpu, &Op) -> bool) {
    let [op, next, ..] = ops else { return };
    if taken(cpu, op) { follow_link(cpu, ops, code) } else { (next.run)(cpu, &ops[1..], code) }
}

/// An instruction that writes no memory, together with the conditional jump that is the next operation.
#[inline(always)]
pub fn then_jump_if(
    cpu: &mut Cpu,
    ops: &[Op],
    code: &Code,
    condition: u8,
    execute: impl FnOnce(&mut Cpu, &Op),
) {
    let [op, _, _, ..] = ops else { return };
    execute(cpu, op);
    branch(cpu, &ops[1..], code, |cpu, _| cpu.regs.status.holds(condition));
}

/// A direct call of [`Op::immediate`].
#[inline(always)]
pub fn call(cpu: &mut Cpu, ops: &[Op], code: &Code, push_return: impl FnOnce(&mut Cpu, &Op)) {
    let [op, ..] = ops else { return };
    push_return(cpu, op);
    if cpu.mem.is_unsettled() {
        cold_path();
        return leave(cpu, op, op.immediate as u16);
    }
    follow_link(cpu, ops, code);
}

/// An instruction that sets IP, and perhaps CS, to something known only when it runs.
#[inline(always)]
pub fn indirect(cpu: &mut Cpu, ops: &[Op], code: &Code, execute: impl FnOnce(&mut Cpu, &Op)) {
    let [op, ..] = ops else { return };
    execute(cpu, op);
    cpu.fuel -= i32::from(op.steps);
    if cpu.fuel > 0 && !cpu.mem.is_unsettled() {
        code.run(cpu, code.predicted_block(cpu.regs.cs_ip(), op));
    }
}

/// An instruction after which the engine must look at the processor. IP is past it when it runs.
#[inline(always)]
pub fn last(cpu: &mut Cpu, ops: &[Op], _: &Code, execute: impl FnOnce(&mut Cpu, &Op)) {
    let [op, ..] = ops else { return };
    leave(cpu, op, op.next_ip);
    execute(cpu, op);
}

/// A direct jump to [`Op::immediate`].
#[inline(always)]
pub fn follow_link(cpu: &mut Cpu, ops: &[Op], code: &Code) {
    let [op, ..] = ops else { return };
    cpu.fuel -= i32::from(op.steps);
    if cpu.fuel > 0 {
        if let Some(target @ [first, ..]) = code.ops.get(op.link.get().0 as usize..) {
            return (first.run)(cpu, target, code);
        }
        cpu.unlinked_branch = Some(OpIndex((code.ops.len() - ops.len()) as u32));
    }
    cold_path();
    cpu.regs.set_ip(op.immediate as u16);
}

#[inline(always)]
fn leave(cpu: &mut Cpu, op: &Op, ip: u16) {
    cpu.fuel -= i32::from(op.steps);
    cpu.regs.set_ip(ip);
}

#[cold]
fn take_detour(cpu: &mut Cpu, op: &Op, detour: Detour) {
    let (ip, interrupt) = match detour {
        // Later models push the address of the faulting instruction, so that it can be retried.
        Detour::Fault(Exception::DivideError) if cpu.model == Model::I8086 => (op.next_ip, Some(0)),
        Detour::Fault(exception) => (op.ip, Some(exception as u8)),
        Detour::Repeat => (op.ip, None),
        Detour::Interrupt(number) => (op.next_ip, Some(number)),
    };
    leave(cpu, op, ip);
    if let Some(number) = interrupt {
        cpu.interrupt(number);
    }
}
