//! Moving data, and working out addresses.

use crate::cpu::op::{First, Op, Place, Second, Source};
use crate::cpu::width::{Width, Word};
use crate::cpu::{Cpu, Exception, Flags, Reg, SegOff};

/// MOV.
#[inline(always)]
pub fn copy<W: Width, D: Place, S: Source>(cpu: &mut Cpu, op: &Op) {
    D::set::<W>(cpu, op, S::get::<W>(cpu, op));
}

/// XCHG.
#[inline(always)]
pub fn exchange<W: Width, D: Place>(cpu: &mut Cpu, op: &Op) {
    let (a, b) = (D::get::<W>(cpu, op), Second::get::<W>(cpu, op));
    D::set::<W>(cpu, op, b);
    Second::set::<W>(cpu, op, a);
}

/// MOVZX.
#[inline(always)]
pub fn zero_extend<W: Width, Narrow: Width, S: Source>(cpu: &mut Cpu, op: &Op) {
    First::set::<W>(cpu, op, S::get::<Narrow>(cpu, op));
}

/// MOVSX.
#[inline(always)]
pub fn sign_extend<W: Width, Narrow: Width, S: Source>(cpu: &mut Cpu, op: &Op) {
    First::set::<W>(cpu, op, Narrow::signed(S::get::<Narrow>(cpu, op)) as u32);
}

/// CBW and CWDE.
#[inline(always)]
pub fn widen_accumulator<W: Width, Narrow: Width>(cpu: &mut Cpu, _: &Op) {
    cpu.regs.store::<W>(Reg::Ax.into(), Narrow::signed(cpu.regs.ax().into()) as u32);
}

/// CWD and CDQ.
#[inline(always)]
pub fn spread_sign<W: Width>(cpu: &mut Cpu, _: &Op) {
    cpu.regs.store::<W>(Reg::Dx.into(), (W::signed(cpu.regs.load::<W>(Reg::Ax.into())) >> 31) as u32);
}

/// LEA with a 16-bit address.
#[inline(always)]
pub fn load_address<W: Width>(cpu: &mut Cpu, op: &Op) {
    First::set::<W>(cpu, op, op.address(cpu).off.into());
}

/// LEA, after [`wide_address`].
#[inline(always)]
pub fn load_wide_address<W: Width>(cpu: &mut Cpu, op: &Op) {
    First::set::<W>(cpu, op, cpu.regs.get32(Reg::Scratch));
}

/// Works out a 32-bit offset. Here the immediate is the displacement, and that field the scale.
#[inline(always)]
pub fn wide_address(cpu: &mut Cpu, op: &Op) {
    let scaled = cpu.regs.get32(op.index).wrapping_mul(op.displacement.into());
    cpu.regs.set32(Reg::Scratch, cpu.regs.get32(op.base).wrapping_add(scaled).wrapping_add(op.immediate));
}

/// A real-mode segment ends at 64 KB, whatever the address width.
#[inline(always)]
pub fn checked_wide_address(cpu: &mut Cpu, op: &Op) -> Result<(), Exception> {
    wide_address(cpu, op);
    if cpu.regs.get32(Reg::Scratch) > Word::MASK { Err(Exception::SegmentOverrun) } else { Ok(()) }
}

/// LDS, LES, LFS, LGS and LSS, with the segment register as the second operand.
#[inline(always)]
pub fn load_far_pointer<W: Width>(cpu: &mut Cpu, op: &Op) {
    let at = op.address(cpu);
    let (offset, segment) = (cpu.mem.load::<W>(at), cpu.mem.load::<Word>(at.plus(W::BYTES)));
    First::set::<W>(cpu, op, offset);
    Second::set::<Word>(cpu, op, segment);
}

/// XLAT.
pub fn translate(cpu: &mut Cpu, op: &Op) {
    let table = SegOff::new(cpu.regs.get(op.segment), cpu.regs.bx());
    cpu.regs.set_al(cpu.mem.byte(table.plus(cpu.regs.al().into())));
}

/// LAHF.
pub fn flags_to_ah(cpu: &mut Cpu, _: &Op) {
    cpu.regs.set_ah(cpu.flags_word() as u8);
}

/// SAHF.
pub fn ah_to_flags(cpu: &mut Cpu, _: &Op) {
    let word = cpu.regs.flags().bits() & 0xFF00 | u16::from(cpu.regs.ah());
    cpu.regs.set_flags(Flags::from_bits_truncate(word));
}

/// SALC, which every model has and no manual lists.
pub fn carry_to_al(cpu: &mut Cpu, _: &Op) {
    cpu.regs.set_al(if cpu.regs.status.carry { 0xFF } else { 0 });
}
