//! Addition, subtraction and logic.

use crate::cpu::Cpu;
use crate::cpu::flags::Status;
use crate::cpu::op::{Op, Place, Source};
use crate::cpu::width::Width;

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
    sum::<W>(status, a, b, false)
}

#[inline(always)]
pub fn add_with_carry<W: Width>(status: &mut Status, a: u32, b: u32) -> u32 {
    sum::<W>(status, a, b, status.carry)
}

#[inline(always)]
pub fn subtract<W: Width>(status: &mut Status, a: u32, b: u32) -> u32 {
    difference::<W>(status, a, b, false)
}

#[inline(always)]
pub fn subtract_with_borrow<W: Width>(status: &mut Status, a: u32, b: u32) -> u32 {
    difference::<W>(status, a, b, status.carry)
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
fn sum<W: Width>(status: &mut Status, a: u32, b: u32, carry: bool) -> u32 {
    let exact = u64::from(a) + u64::from(b) + u64::from(carry);
    let result = exact as u32;
    status.set_sum::<W>(a, b, result);
    status.carry = exact > W::MASK.into();
    status.overflow = W::is_negative((a ^ result) & (b ^ result));
    result
}

#[inline(always)]
fn difference<W: Width>(status: &mut Status, a: u32, b: u32, borrow: bool) -> u32 {
    let exact = i64::from(a) - i64::from(b) - i64::from(borrow);
    let result = exact as u32;
    status.set_sum::<W>(a, b, result);
    status.carry = exact < 0;
    status.overflow = W::is_negative((a ^ b) & (a ^ result));
    result
}

#[inline(always)]
fn logical<W: Width>(status: &mut Status, result: u32) -> u32 {
    status.set_result::<W>(result);
    (status.carry, status.overflow) = (false, false);
    result
}
