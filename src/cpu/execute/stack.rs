//! Pushing, popping and stack frames. The stack pointer is always SP.

use crate::cpu::op::{First, Op, Place, Source};
use crate::cpu::width::{Width, Word};
use crate::cpu::{Cpu, Reg, SegOff};

#[inline(always)]
pub fn push<W: Width, S: Source>(cpu: &mut Cpu, op: &Op) {
    cpu.push_last::<W>(S::get::<W>(cpu, op));
}

/// The 8086's PUSH SP stores the value after the decrement.
pub fn push_new_sp(cpu: &mut Cpu, _: &Op) {
    cpu.push(cpu.regs.sp().wrapping_sub(2));
}

#[inline(always)]
pub fn pop<W: Width, D: Place>(cpu: &mut Cpu, op: &Op) {
    let value = cpu.pop_sized::<W>();
    D::set::<W>(cpu, op, value);
}

#[inline(always)]
pub fn pop_segment<W: Width>(cpu: &mut Cpu, op: &Op) {
    let value = cpu.pop_sized::<W>();
    First::set::<Word>(cpu, op, value);
}

pub fn push_all<W: Width>(cpu: &mut Cpu, _: &Op) {
    for value in Reg::GENERAL.map(|reg| cpu.regs.load::<W>(reg.into())) {
        cpu.push_sized::<W>(value);
    }
}

pub fn pop_all<W: Width>(cpu: &mut Cpu, _: &Op) {
    for reg in Reg::GENERAL.into_iter().rev() {
        let value = cpu.pop_sized::<W>();
        if reg != Reg::Sp {
            cpu.regs.store::<W>(reg.into(), value);
        }
    }
}

/// The upper half of EFLAGS stays zero, which tells a 386 from a 486.
pub fn push_flags<W: Width>(cpu: &mut Cpu, _: &Op) {
    cpu.push_sized::<W>(cpu.flags_word().into());
}

pub fn pop_flags<W: Width>(cpu: &mut Cpu, _: &Op) {
    let flags = cpu.pop_sized::<W>();
    cpu.load_flags_word(flags as u16);
}

/// ENTER, with the nesting level as the displacement.
pub fn enter<W: Width>(cpu: &mut Cpu, op: &Op) {
    let level = op.displacement % 32;
    cpu.push_sized::<W>(cpu.regs.load::<W>(Reg::Bp.into()));
    let frame = cpu.regs.load::<W>(Reg::Sp.into());
    for outer in 1..level {
        let at = SegOff::new(cpu.regs.ss(), cpu.regs.bp().wrapping_sub(outer * W::BYTES));
        cpu.push_sized::<W>(cpu.mem.load::<W>(at));
    }
    if level > 0 {
        cpu.push_sized::<W>(frame);
    }
    cpu.regs.store::<W>(Reg::Bp.into(), frame);
    cpu.regs.set_sp(cpu.regs.sp().wrapping_sub(op.immediate as u16));
}

#[inline(always)]
pub fn leave<W: Width>(cpu: &mut Cpu, _: &Op) {
    cpu.regs.set_sp(cpu.regs.bp());
    let frame = cpu.pop_sized::<W>();
    cpu.regs.store::<W>(Reg::Bp.into(), frame);
}
