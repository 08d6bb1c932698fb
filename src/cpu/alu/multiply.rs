//! Multiplication and division.

use crate::cpu::model::Model;
use crate::cpu::state::{Part, Registers, Status};
use crate::cpu::width::{Byte, Width};

/// A division leaves the flags of this subtraction. They are undefined, but a program takes
/// unchanged ones as the sign of a Cyrix or a NexGen.
pub const FLAGS_AFTER_DIVISION: (u32, u32) = (0x10, 1);

/// MUL.
#[inline(always)]
pub fn unsigned<W: Width>(regs: &mut Registers, factor: u32) {
    let product = u64::from(regs.load::<W>(Part::ACCUMULATOR)) * u64::from(factor);
    store_pair::<W>(regs, (product >> W::BITS) as u32, product as u32);
    set_product_flags::<W>(&mut regs.status, product, product > W::MASK.into());
}

/// IMUL with one operand.
#[inline(always)]
pub fn signed<W: Width>(regs: &mut Registers, factor: u32) {
    let accumulator = regs.load::<W>(Part::ACCUMULATOR);
    let product = signed_product::<W>(&mut regs.status, accumulator, factor);
    store_pair::<W>(regs, (product >> W::BITS) as u32, product as u32);
}

#[inline(always)]
pub fn signed_product<W: Width>(status: &mut Status, a: u32, b: u32) -> u64 {
    let product = i64::from(W::signed(a)) * i64::from(W::signed(b));
    set_product_flags::<W>(status, product as u64, product != i64::from(W::signed(product as u32)));
    product as u64
}

/// DIV. Changes nothing if the quotient does not fit.
#[inline(always)]
pub fn divide<W: Width>(regs: &mut Registers, divisor: u32) -> Option<()> {
    let (dividend, divisor) = (load_pair::<W>(regs), u64::from(divisor));
    (dividend >> W::BITS < divisor)
        .then(|| store_quotient::<W>(regs, (dividend / divisor) as u32, (dividend % divisor) as u32))
}

/// IDIV. Changes nothing if the quotient does not fit.
#[inline(always)]
pub fn divide_signed<W: Width>(regs: &mut Registers, divisor: u32, model: Model) -> Option<()> {
    let unused_bits = 64 - 2 * W::BITS;
    let dividend = (load_pair::<W>(regs) << unused_bits) as i64 >> unused_bits;
    let divisor = i64::from(W::signed(divisor));
    // The 8086 cannot deliver the most negative quotient.
    let lowest = i64::from(model == Model::I8086) - i64::from(W::SIGN);
    let quotient =
        dividend.checked_div(divisor).filter(|quotient| (lowest..W::SIGN.into()).contains(quotient))?;
    store_quotient::<W>(regs, quotient as u32, (dividend - quotient * divisor) as u32);
    Some(())
}

/// SF, ZF and PF are undefined, but a program takes an unchanged ZF as the sign of a NEC V20.
#[inline(always)]
fn set_product_flags<W: Width>(status: &mut Status, product: u64, is_wide: bool) {
    status.set_result::<W>((product >> W::BITS) as u32);
    (status.carry, status.overflow) = (is_wide, is_wide);
}

#[inline(always)]
fn store_quotient<W: Width>(regs: &mut Registers, quotient: u32, remainder: u32) {
    store_pair::<W>(regs, remainder, quotient);
    super::subtract::<Byte>(&mut regs.status, FLAGS_AFTER_DIVISION.0, FLAGS_AFTER_DIVISION.1);
}

#[inline(always)]
fn load_pair<W: Width>(regs: &Registers) -> u64 {
    u64::from(regs.load::<W>(Part::upper_half(W::SIZE))) << W::BITS
        | u64::from(regs.load::<W>(Part::ACCUMULATOR))
}

#[inline(always)]
fn store_pair<W: Width>(regs: &mut Registers, upper: u32, lower: u32) {
    regs.store::<W>(Part::ACCUMULATOR, lower);
    regs.store::<W>(Part::upper_half(W::SIZE), upper);
}
