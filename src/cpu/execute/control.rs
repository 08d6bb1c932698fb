//! Jumps, calls, returns and the instructions that may interrupt.

use super::stack;
use crate::cpu::op::{First, Op, Source};
use crate::cpu::threading::Detour;
use crate::cpu::width::{Dword, Width, Word};
use crate::cpu::{Cpu, Exception, Reg, SegOff, Size};

const OVERFLOW_INTERRUPT: u8 = 4;

#[inline(always)]
pub fn jump_via<S: Source>(cpu: &mut Cpu, op: &Op) {
    cpu.regs.set_ip(S::get::<Word>(cpu, op) as u16);
}

#[inline(always)]
pub fn jump_far(cpu: &mut Cpu, op: &Op) {
    cpu.regs.set_cs_ip(SegOff::from_bits(op.immediate));
}

#[inline(always)]
pub fn jump_far_via<W: Width>(cpu: &mut Cpu, op: &Op) {
    cpu.regs.set_cs_ip(far_pointer::<W>(cpu, op.address(cpu)));
}

#[inline(always)]
pub fn push_return<W: Width>(cpu: &mut Cpu, op: &Op) {
    cpu.push_last::<W>(op.next_ip.into());
}

#[inline(always)]
pub fn call_via<W: Width, S: Source>(cpu: &mut Cpu, op: &Op) {
    let target = S::get::<Word>(cpu, op) as u16;
    push_return::<W>(cpu, op);
    cpu.regs.set_ip(target);
}

#[inline(always)]
pub fn call_far<W: Width>(cpu: &mut Cpu, op: &Op) {
    call_far_to::<W>(cpu, op, SegOff::from_bits(op.immediate));
}

#[inline(always)]
pub fn call_far_via<W: Width>(cpu: &mut Cpu, op: &Op) {
    call_far_to::<W>(cpu, op, far_pointer::<W>(cpu, op.address(cpu)));
}

#[inline(always)]
pub fn return_near<W: Width>(cpu: &mut Cpu, op: &Op) {
    let ip = cpu.pop_sized::<W>() as u16;
    cpu.regs.set_ip(ip);
    release_arguments(cpu, op);
}

#[inline(always)]
pub fn return_far<W: Width>(cpu: &mut Cpu, op: &Op) {
    cpu.regs.set_cs_ip(far_pointer::<W>(cpu, cpu.regs.ss_sp()));
    cpu.regs.set_sp(cpu.regs.sp().wrapping_add(2 * W::BYTES));
    release_arguments(cpu, op);
}

pub fn return_from_interrupt<W: Width>(cpu: &mut Cpu, op: &Op) {
    return_far::<W>(cpu, op);
    stack::pop_flags::<W>(cpu, op);
}

/// The LOOP family: decrements the count, and tells whether any is left.
#[inline(always)]
pub fn count_down<A: Width>(cpu: &mut Cpu) -> bool {
    let count = cpu.regs.load::<A>(Reg::Cx.into());
    cpu.regs.store::<A>(Reg::Cx.into(), count.wrapping_sub(1));
    count != 1
}

#[inline(always)]
pub fn count_is_zero<A: Width>(cpu: &mut Cpu, _: &Op) -> bool {
    cpu.regs.load::<A>(Reg::Cx.into()) == 0
}

/// INTO.
pub fn interrupt_on_overflow(cpu: &mut Cpu, _: &Op) -> Result<(), Detour> {
    if cpu.regs.status.overflow { Err(Detour::Interrupt(OVERFLOW_INTERRUPT)) } else { Ok(()) }
}

/// BOUND.
pub fn check_bounds<W: Width>(cpu: &mut Cpu, op: &Op) -> Result<(), Exception> {
    let bound = |offset| W::signed(cpu.mem.load::<W>(op.address(cpu).plus(offset)));
    let index = W::signed(First::get::<W>(cpu, op));
    if (bound(0)..=bound(W::BYTES)).contains(&index) { Ok(()) } else { Err(Exception::BoundRange) }
}

/// A 16-bit far pointer is one 32-bit access.
#[inline(always)]
fn far_pointer<W: Width>(cpu: &Cpu, at: SegOff) -> SegOff {
    let bits = cpu.mem.load::<Dword>(at);
    match W::SIZE {
        Size::Dword => SegOff::new(cpu.mem.word(at.plus(W::BYTES)), bits as u16),
        _ => SegOff::from_bits(bits),
    }
}

#[inline(always)]
fn call_far_to<W: Width>(cpu: &mut Cpu, op: &Op, target: SegOff) {
    if W::SIZE == Size::Dword {
        cpu.push_sized::<Dword>(cpu.regs.cs().into());
        push_return::<Dword>(cpu, op);
    } else {
        cpu.push_last::<Dword>(SegOff::new(cpu.regs.cs(), op.next_ip).to_bits());
    }
    cpu.regs.set_cs_ip(target);
}

#[inline(always)]
fn release_arguments(cpu: &mut Cpu, op: &Op) {
    cpu.regs.set_sp(cpu.regs.sp().wrapping_add(op.immediate as u16));
}
