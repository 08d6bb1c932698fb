//! Shifts and rotations. A count of zero changes nothing, flags included, and is never passed here.

use crate::cpu::state::Status;
use crate::cpu::width::Width;

/// SHLD.
pub fn double_left<W: Width>(status: &mut Status, value: u32, fill: u32, count: u32) -> u32 {
    let (value, fill) = (u128::from(value), u128::from(fill));
    let shifted = (value << W::BITS | fill) << W::BITS << count | value << count;
    let result = (shifted >> (2 * W::BITS)) as u32;
    status.set_result::<W>(result);
    went_left::<W>(status, result, shifted >> (3 * W::BITS) & 1 != 0)
}

/// SHRD.
pub fn double_right<W: Width>(status: &mut Status, value: u32, fill: u32, count: u32) -> u32 {
    let (value, fill) = (u128::from(value), u128::from(fill));
    let all_but_last = ((value << W::BITS | fill) << W::BITS | value) >> (count - 1);
    shifted_right::<W>(status, all_but_last as u64)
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
