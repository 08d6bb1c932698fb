//! Addition, subtraction and logic.

use crate::cpu::flags::Status;
use crate::cpu::memory::ROM;
use crate::cpu::op::{First, Op, Place, Second, Source};
use crate::cpu::width::{Sum, Width};
use crate::cpu::{Cpu, Exception};

/// `D = operation(D, S)`.
#[inline(always)]
pub fn update<W: Width, D: Place, S: Source>(
    cpu: &mut Cpu,
    op: &Op,
    operation: impl FnOnce(&mut Status, u32, u32) -> u32,
) {
    let source = S::get::<W>(cpu, op);
    D::update::<W>(cpu, op, |status, value| operation(status, value, source));
}

/// The same on a register, where the flags would go unread.
#[inline(always)]
pub fn update_quietly<W: Width, S: Source>(cpu: &mut Cpu, op: &Op, operation: impl FnOnce(u32, u32) -> u32) {
    update::<W, First, S>(cpu, op, |_, a, b| operation(a, b));
}

/// XADD, the one 486 instruction that is let pass, because programs meant for the 386 use it.
/// A program that has its own handler for invalid instructions is asking which processor this is.
pub fn exchange_and_add<W: Width, D: Place>(cpu: &mut Cpu, op: &Op) -> Result<(), Exception> {
    if !ROM.contains(&cpu.mem.vector(Exception::InvalidOpcode as u8).linear()) {
        return Err(Exception::InvalidOpcode);
    }
    let old = D::get::<W>(cpu, op);
    update::<W, D, Second>(cpu, op, add::<W>);
    if D::IN_MEMORY || op.first != op.second {
        Second::set::<W>(cpu, op, old);
    }
    Ok(())
}

/// CMP and TEST: `operation(D, S)` for its flags alone.
#[inline(always)]
pub fn compare<W: Width, D: Source, S: Source>(
    cpu: &mut Cpu,
    op: &Op,
    operation: impl FnOnce(&mut Status, u32, u32) -> u32,
) {
    let (a, b) = (D::get::<W>(cpu, op), S::get::<W>(cpu, op));
    operation(&mut cpu.regs.status, a, b);
}

#[inline(always)]
pub fn add<W: Width>(status: &mut Status, a: u32, b: u32) -> u32 {
    record::<W>(status, a, b, W::add(a, b))
}

#[inline(always)]
pub fn add_with_carry<W: Width>(status: &mut Status, a: u32, b: u32) -> u32 {
    chain::<W>(status, a, b, W::add)
}

#[inline(always)]
pub fn subtract<W: Width>(status: &mut Status, a: u32, b: u32) -> u32 {
    record::<W>(status, a, b, W::subtract(a, b))
}

#[inline(always)]
pub fn subtract_with_borrow<W: Width>(status: &mut Status, a: u32, b: u32) -> u32 {
    chain::<W>(status, a, b, W::subtract)
}

#[inline(always)]
pub fn negate<W: Width>(status: &mut Status, value: u32) -> u32 {
    subtract::<W>(status, 0, value)
}

/// Leaves CF alone.
#[inline(always)]
pub fn increment<W: Width>(status: &mut Status, value: u32) -> u32 {
    let result = value.wrapping_add(1);
    status.set_sum::<W>(value, 0, result);
    status.overflow = result == W::SIGN;
    result
}

/// Leaves CF alone.
#[inline(always)]
pub fn decrement<W: Width>(status: &mut Status, value: u32) -> u32 {
    let result = value.wrapping_sub(1);
    status.set_sum::<W>(value, 0, result);
    status.overflow = value == W::SIGN;
    result
}

#[inline(always)]
pub fn and<W: Width>(status: &mut Status, a: u32, b: u32) -> u32 {
    logical::<W>(status, a & b)
}

#[inline(always)]
pub fn or<W: Width>(status: &mut Status, a: u32, b: u32) -> u32 {
    logical::<W>(status, a | b)
}

#[inline(always)]
pub fn xor<W: Width>(status: &mut Status, a: u32, b: u32) -> u32 {
    logical::<W>(status, a ^ b)
}

/// Changes no flag.
#[inline(always)]
pub fn not<W: Width>(_: &mut Status, value: u32) -> u32 {
    value ^ W::MASK
}

#[inline(always)]
fn record<W: Width>(status: &mut Status, a: u32, b: u32, sum: Sum) -> u32 {
    status.set_sum::<W>(a, b, sum.result);
    (status.carry, status.overflow) = (sum.carry, sum.overflow);
    sum.result
}

/// Takes a second step with CF as the operand. Two overflows cancel out.
#[inline(always)]
fn chain<W: Width>(status: &mut Status, a: u32, b: u32, step: impl Fn(u32, u32) -> Sum) -> u32 {
    let first = step(a, b);
    let second = step(first.result, status.carry.into());
    let (carry, overflow) = (first.carry | second.carry, first.overflow ^ second.overflow);
    record::<W>(status, a, b, Sum { result: second.result, carry, overflow })
}

#[inline(always)]
fn logical<W: Width>(status: &mut Status, result: u32) -> u32 {
    status.set_result::<W>(result);
    (status.carry, status.overflow) = (false, false);
    result
}
