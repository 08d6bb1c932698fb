//! Multiplication and division.

use crate::cpu::op::{First, Op, Place, Source};
use crate::cpu::registers::Part;
use crate::cpu::width::{Size, Width};
use crate::cpu::{Cpu, Exception, Model, Reg};

/// MUL.
#[inline(always)]
pub fn unsigned<W: Width, S: Source>(cpu: &mut Cpu, op: &Op) {
    let product = u64::from(cpu.regs.load::<W>(Reg::Ax.into())) * u64::from(S::get::<W>(cpu, op));
    store_pair::<W>(cpu, (product >> W::BITS) as u32, product as u32);
    set_product_flags::<W>(cpu, product, product > W::MASK.into());
}

/// IMUL with one operand.
#[inline(always)]
pub fn signed<W: Width, S: Source>(cpu: &mut Cpu, op: &Op) {
    let product = signed_product::<W>(cpu, cpu.regs.load::<W>(Reg::Ax.into()), S::get::<W>(cpu, op));
    store_pair::<W>(cpu, (product >> W::BITS) as u32, product as u32);
}

/// IMUL with two or three operands.
#[inline(always)]
pub fn truncating<W: Width, S: Source, Factor: Source>(cpu: &mut Cpu, op: &Op) {
    let product = signed_product::<W>(cpu, S::get::<W>(cpu, op), Factor::get::<W>(cpu, op));
    First::set::<W>(cpu, op, product as u32);
}

/// DIV.
#[inline(always)]
pub fn divide<W: Width, S: Source>(cpu: &mut Cpu, op: &Op) -> Result<(), Exception> {
    let (dividend, divisor) = (load_pair::<W>(cpu), u64::from(S::get::<W>(cpu, op)));
    if dividend >> W::BITS >= divisor {
        return Err(Exception::DivideError);
    }
    store_quotient::<W>(cpu, (dividend / divisor) as u32, (dividend % divisor) as u32);
    Ok(())
}

/// IDIV.
#[inline(always)]
pub fn divide_signed<W: Width, S: Source>(cpu: &mut Cpu, op: &Op) -> Result<(), Exception> {
    let unused_bits = 64 - 2 * W::BITS;
    let dividend = (load_pair::<W>(cpu) << unused_bits) as i64 >> unused_bits;
    let divisor = i64::from(W::signed(S::get::<W>(cpu, op)));
    // The 8086 cannot deliver the most negative quotient.
    let lowest = i64::from(cpu.model == Model::I8086) - i64::from(W::SIGN);
    let fits = |quotient: &i64| (lowest..W::SIGN.into()).contains(quotient);
    let quotient = dividend.checked_div(divisor).filter(fits).ok_or(Exception::DivideError)?;
    store_quotient::<W>(cpu, quotient as u32, (dividend - quotient * divisor) as u32);
    Ok(())
}

#[inline(always)]
fn signed_product<W: Width>(cpu: &mut Cpu, a: u32, b: u32) -> u64 {
    let product = i64::from(W::signed(a)) * i64::from(W::signed(b));
    set_product_flags::<W>(cpu, product as u64, product != i64::from(W::signed(product as u32)));
    product as u64
}

/// SF, ZF and PF are undefined, but a program takes an unchanged ZF as the sign of a NEC V20.
#[inline(always)]
fn set_product_flags<W: Width>(cpu: &mut Cpu, product: u64, is_wide: bool) {
    let status = &mut cpu.regs.status;
    status.set_result::<W>((product >> W::BITS) as u32);
    (status.carry, status.overflow) = (is_wide, is_wide);
}

/// The flags are undefined, but a program takes unchanged ones as the sign of a Cyrix. AF is set.
#[inline(always)]
fn store_quotient<W: Width>(cpu: &mut Cpu, quotient: u32, remainder: u32) {
    store_pair::<W>(cpu, remainder, quotient);
    cpu.regs.status.set_sum::<W>(remainder, 0x10, remainder);
}

/// AH, DX or EDX.
#[inline(always)]
fn upper_half<W: Width>() -> Part {
    if W::SIZE == Size::Byte { Part::high_byte(Reg::Ax) } else { Reg::Dx.into() }
}

#[inline(always)]
fn load_pair<W: Width>(cpu: &Cpu) -> u64 {
    u64::from(cpu.regs.load::<W>(upper_half::<W>())) << W::BITS
        | u64::from(cpu.regs.load::<W>(Reg::Ax.into()))
}

#[inline(always)]
fn store_pair<W: Width>(cpu: &mut Cpu, upper: u32, lower: u32) {
    cpu.regs.store::<W>(Reg::Ax.into(), lower);
    cpu.regs.store::<W>(upper_half::<W>(), upper);
}
