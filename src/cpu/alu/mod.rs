//! Arithmetic and its flags, stated once for every width. Results may have bits beyond the width.

pub mod bcd;
pub mod multiply;
pub mod shift;

use super::state::Status;
use super::width::{Sum, Width};

/// Evaluates `$body` with `$name` standing for the function that one of the listed variants names.
macro_rules! with_function {
    ($value:expr, $name:ident => $body:expr, { $($variant:pat => $function:path,)* }) => {
        match $value {
            $($variant => {
                use $function as $name;
                $body
            })*
        }
    };
}

/// Evaluates `$body` with `$name` standing for the function of an [`ir::Binary`](super::ir::Binary).
macro_rules! with_binary {
    ($binary:expr, $name:ident => $body:expr) => {{
        use $crate::cpu::alu::{self, with_function};
        use $crate::cpu::ir::Binary;
        with_function!($binary, $name => $body, {
            Binary::Add => alu::add,
            Binary::Or => alu::or,
            Binary::AddWithCarry => alu::add_with_carry,
            Binary::SubtractWithBorrow => alu::subtract_with_borrow,
            Binary::And | Binary::Test => alu::and,
            Binary::Subtract | Binary::Compare => alu::subtract,
            Binary::Xor => alu::xor,
        })
    }};
}

macro_rules! with_unary {
    ($unary:expr, $name:ident => $body:expr) => {{
        use $crate::cpu::alu::{self, with_function};
        use $crate::cpu::ir::Unary;
        with_function!($unary, $name => $body, {
            Unary::Increment => alu::increment,
            Unary::Decrement => alu::decrement,
            Unary::Not => alu::not,
            Unary::Negate => alu::negate,
        })
    }};
}

macro_rules! with_shift {
    ($shift:expr, $name:ident => $body:expr) => {{
        use $crate::cpu::alu::{shift, with_function};
        use $crate::cpu::ir::Shift;
        with_function!($shift, $name => $body, {
            Shift::RotateLeft => shift::rotate_left,
            Shift::RotateRight => shift::rotate_right,
            Shift::RotateLeftThroughCarry => shift::rotate_left_through_carry,
            Shift::RotateRightThroughCarry => shift::rotate_right_through_carry,
            Shift::Left => shift::left,
            Shift::Right => shift::right,
            Shift::RightSigned => shift::right_signed,
        })
    }};
}

pub(super) use {with_binary, with_function, with_shift, with_unary};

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
