//! Shifts and rotations. A count of zero changes nothing, flags included, and is never passed on.

use crate::cpu::Cpu;
use crate::cpu::flags::Status;
use crate::cpu::op::{Op, Place, Second, Source};
use crate::cpu::width::{Byte, Width};

/// A count in the instruction. Every model that has this form uses five bits of it.
pub struct Constant;

impl Source for Constant {
    #[inline(always)]
    fn get<W: Width>(_: &Cpu, op: &Op) -> u32 {
        op.immediate & 0x1F
    }
}

/// `D = operation(D, count)`.
#[inline(always)]
pub fn single<W: Width, D: Place, Count: Source>(
    cpu: &mut Cpu,
    op: &Op,
    operation: impl FnOnce(&mut Status, u32, u32) -> u32,
) {
    let count = Count::get::<Byte>(cpu, op);
    if count != 0 {
        D::update::<W>(cpu, op, |status, value| operation(status, value, count));
    }
}

/// SHLD.
pub fn double_left<W: Width, D: Place, Count: Source>(cpu: &mut Cpu, op: &Op) {
    let fill = u128::from(Second::get::<W>(cpu, op));
    single::<W, D, Count>(cpu, op, |status, value, count| {
        let value = u128::from(value);
        let shifted = (value << W::BITS | fill) << W::BITS << count | value << count;
        let result = (shifted >> (2 * W::BITS)) as u32;
        status.set_result::<W>(result);
        went_left::<W>(status, result, shifted >> (3 * W::BITS) & 1 != 0)
    });
}

/// SHRD.
pub fn double_right<W: Width, D: Place, Count: Source>(cpu: &mut Cpu, op: &Op) {
    let fill = u128::from(Second::get::<W>(cpu, op));
    single::<W, D, Count>(cpu, op, |status, value, count| {
        let value = u128::from(value);
        let all_but_last = ((value << W::BITS | fill) << W::BITS | value) >> (count - 1);
        shifted_right::<W>(status, all_but_last as u64)
    });
}

#[inline(always)]
pub fn left<W: Width>(status: &mut Status, value: u32, count: u32) -> u32 {
    let shifted = u64::from(value) << count.min(63);
    status.set_result::<W>(shifted as u32);
    went_left::<W>(status, shifted as u32, shifted >> W::BITS & 1 != 0)
}

#[inline(always)]
pub fn right<W: Width>(status: &mut Status, value: u32, count: u32) -> u32 {
    shifted_right::<W>(status, u64::from(value) >> (count - 1).min(63))
}

#[inline(always)]
pub fn right_signed<W: Width>(status: &mut Status, value: u32, count: u32) -> u32 {
    shifted_right::<W>(status, (i64::from(W::signed(value)) >> (count - 1).min(63)) as u64)
}

#[inline(always)]
pub fn rotate_left<W: Width>(status: &mut Status, value: u32, count: u32) -> u32 {
    let result = rotate(value.into(), W::BITS, count % W::BITS) as u32;
    went_left::<W>(status, result, result & 1 != 0)
}

#[inline(always)]
pub fn rotate_right<W: Width>(status: &mut Status, value: u32, count: u32) -> u32 {
    let result = rotate(value.into(), W::BITS, W::BITS - count % W::BITS) as u32;
    went_right::<W>(status, result, W::is_negative(result))
}

#[inline(always)]
pub fn rotate_left_through_carry<W: Width>(status: &mut Status, value: u32, count: u32) -> u32 {
    let bits = W::BITS + 1;
    let ring = rotate(with_carry::<W>(status, value), bits, count % bits);
    went_left::<W>(status, ring as u32, ring >> W::BITS & 1 != 0)
}

#[inline(always)]
pub fn rotate_right_through_carry<W: Width>(status: &mut Status, value: u32, count: u32) -> u32 {
    let bits = W::BITS + 1;
    let ring = rotate(with_carry::<W>(status, value), bits, bits - count % bits);
    went_right::<W>(status, ring as u32, ring >> W::BITS & 1 != 0)
}

#[inline(always)]
fn with_carry<W: Width>(status: &Status, value: u32) -> u64 {
    u64::from(status.carry) << W::BITS | u64::from(value)
}

/// Rotates a ring of `bits` bits to the left. The bits above the ring are left over.
#[inline(always)]
fn rotate(ring: u64, bits: u32, count: u32) -> u64 {
    ring << count | ring >> (bits - count)
}

/// Makes the last step of a shift to the right.
#[inline(always)]
fn shifted_right<W: Width>(status: &mut Status, all_but_last: u64) -> u32 {
    let result = (all_but_last >> 1) as u32;
    status.set_result::<W>(result);
    went_right::<W>(status, result, all_but_last & 1 != 0)
}

/// Defines CF, and OF as whether the last step changed the sign.
#[inline(always)]
fn went_left<W: Width>(status: &mut Status, result: u32, carry: bool) -> u32 {
    (status.carry, status.overflow) = (carry, W::is_negative(result) != carry);
    result
}

/// Defines CF, and OF as whether the last step changed the sign.
#[inline(always)]
fn went_right<W: Width>(status: &mut Status, result: u32, carry: bool) -> u32 {
    (status.carry, status.overflow) = (carry, W::is_negative(result ^ result << 1));
    result
}
