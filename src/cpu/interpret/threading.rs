//! How one operation hands over to the next.
//!
//! Every handler ends by calling its successor, which an optimised build turns into a jump. Nothing
//! depends on that: the engine hands out little fuel at a time, which bounds the depth of a chain.
//! EIP is stored only when a chain ends or jumps indirectly.
//!
//! A quick form that gives `None` has changed nothing, and [`general`] does its instruction instead.

use std::hint::cold_path;

use super::{Code, Op, OpIndex};
use crate::cpu::execute::{self, Flow, Point};
use crate::cpu::state::{Condition, Cpu};

/// Runs `ops[0]` and whatever follows it. The slice reaches to the end of `code.ops`.
pub type Handler = fn(cpu: &mut Cpu, ops: &[Op], code: &Code) -> Point;

/// Makes a [`Handler`] of one of this module's functions and its last arguments.
macro_rules! handler {
    ($flow:ident($($argument:expr),*)) => {
        (|cpu, ops, code| $crate::cpu::interpret::threading::$flow(cpu, ops, code, $($argument),*))
            as $crate::cpu::interpret::threading::Handler
    };
}

pub(super) use handler;

/// A block that can fall through ends in an operation of its own, so no handler finds its slice too short.
pub const UNREACHABLE: Point = Point::Midway;

/// Any instruction.
#[inline(never)]
pub fn general(cpu: &mut Cpu, ops: &[Op], code: &Code) -> Point {
    let [op, rest @ ..] = ops else { return UNREACHABLE };
    let point = match execute::run(cpu, &code.instructions[code.index_of(ops)]) {
        Flow::Next => return rest.first().map_or(UNREACHABLE, |next| (next.run)(cpu, rest, code)),
        Flow::Jumped => Point::Boundary,
        Flow::Pause(point) => point,
    };
    cpu.fuel -= i32::from(op.steps);
    point
}

/// An instruction that falls through.
#[inline(always)]
pub fn plain(
    cpu: &mut Cpu,
    ops: &[Op],
    code: &Code,
    quick: impl FnOnce(&mut Cpu, &Op) -> Option<()>,
) -> Point {
    let [op, next, ..] = ops else { return UNREACHABLE };
    if quick(cpu, op).is_none() {
        cold_path();
        return general(cpu, ops, code);
    }
    (next.run)(cpu, &ops[1..], code)
}

/// A direct branch, which falls through unless it is `taken`.
#[inline(always)]
pub fn branch(cpu: &mut Cpu, ops: &[Op], code: &Code, taken: impl FnOnce(&mut Cpu) -> bool) -> Point {
    let [_, next, ..] = ops else { return UNREACHABLE };
    if taken(cpu) { follow_link(cpu, ops, code, Point::Boundary) } else { (next.run)(cpu, &ops[1..], code) }
}

/// An instruction together with the conditional jump that is the next operation.
#[inline(always)]
pub fn then_jump_if(
    cpu: &mut Cpu,
    ops: &[Op],
    code: &Code,
    condition: Condition,
    quick: impl FnOnce(&mut Cpu, &Op) -> Option<()>,
) -> Point {
    let [op, _, _, ..] = ops else { return UNREACHABLE };
    if quick(cpu, op).is_none() {
        cold_path();
        return general(cpu, ops, code);
    }
    branch(cpu, &ops[1..], code, |cpu| cpu.regs.status.holds(condition))
}

/// A direct call.
#[inline(always)]
pub fn call(
    cpu: &mut Cpu,
    ops: &[Op],
    code: &Code,
    push_return: impl FnOnce(&mut Cpu, &Op) -> Option<()>,
) -> Point {
    let [op, ..] = ops else { return UNREACHABLE };
    if push_return(cpu, op).is_none() {
        cold_path();
        return general(cpu, ops, code);
    }
    follow_link(cpu, ops, code, Point::Boundary)
}

/// A near transfer to the offset that `quick` gives.
#[inline(always)]
pub fn indirect(
    cpu: &mut Cpu,
    ops: &[Op],
    code: &Code,
    quick: impl FnOnce(&mut Cpu, &Op) -> Option<u32>,
) -> Point {
    let [op, ..] = ops else { return UNREACHABLE };
    let Some(ip) = quick(cpu, op) else {
        cold_path();
        return general(cpu, ops, code);
    };
    cpu.fuel -= i32::from(op.steps);
    if cpu.fuel > 0
        && let Some(target) = enter(code, code.predicted_block(code.space.get().at(ip), op))
    {
        return (target[0].run)(cpu, target, code);
    }
    cpu.regs.set_eip(ip);
    Point::Boundary
}

/// A transfer from one paragraph to another: `quick` loads CS, and gives the offset.
#[inline(always)]
pub fn far(
    cpu: &mut Cpu,
    ops: &[Op],
    code: &Code,
    quick: impl FnOnce(&mut Cpu, &Op) -> Option<u32>,
) -> Point {
    indirect(cpu, ops, code, |cpu, op| {
        quick(cpu, op).inspect(|_| code.space.set(code.space.get().with_selector(cpu.regs.cs())))
    })
}

/// Goes on at [`Op::immediate`], which is a `point` of this kind.
#[inline(always)]
pub fn follow_link(cpu: &mut Cpu, ops: &[Op], code: &Code, point: Point) -> Point {
    let [op, ..] = ops else { return UNREACHABLE };
    cpu.fuel -= i32::from(op.steps);
    if cpu.fuel > 0 {
        if let Some(target) = enter(code, op.link.get()) {
            return (target[0].run)(cpu, target, code);
        }
        code.waiting_branch.set(Some(OpIndex(code.index_of(ops) as u32)));
    }
    cold_path();
    cpu.regs.set_eip(op.immediate);
    point
}

/// The block's operations, unless there is none or it is hot or retired.
#[inline(always)]
fn enter(code: &Code, block: OpIndex) -> Option<&[Op]> {
    let ops = code.ops.get(block.0 as usize..)?;
    let patience = &ops.first()?.patience;
    (patience.get() > 0).then(|| patience.set(patience.get() - code.wear))?;
    Some(ops)
}
