//! The common case of the common instructions. Each gives `None`, and changes nothing, where that
//! does not hold.

use super::Op;
use super::operand::{First, Get, Narrow, Path, Pointer, Second, Set};
use crate::cpu::alu::{self, multiply};
use crate::cpu::protection::descriptor::Selector;
use crate::cpu::protection::segments;
use crate::cpu::state::{Cpu, Fault, Flags, Part, Reg, Segment, Status};
use crate::cpu::width::{Byte, Dword, Width, Word};

#[inline(always)]
pub fn copy<W: Width, D: Set, S: Get>(cpu: &mut Cpu, op: &Op) -> Option<()> {
    D::set::<W>(cpu, op, S::get::<W>(cpu, op)?)
}

#[inline(always)]
pub fn exchange<W: Width, D: Set>(cpu: &mut Cpu, op: &Op) -> Option<()> {
    let mut value = Second::get::<W>(cpu, op)?;
    D::update::<W>(cpu, op, |_, old| std::mem::replace(&mut value, old))?;
    Second::set::<W>(cpu, op, value)
}

#[inline(always)]
pub fn zero_extend<W: Width, Short: Width, S: Get>(cpu: &mut Cpu, op: &Op) -> Option<()> {
    First::set::<W>(cpu, op, S::get::<Short>(cpu, op)?)
}

#[inline(always)]
pub fn sign_extend<W: Width, Short: Width, S: Get>(cpu: &mut Cpu, op: &Op) -> Option<()> {
    First::set::<W>(cpu, op, Short::signed(S::get::<Short>(cpu, op)?) as u32)
}

/// `D = operator(D, S)`.
#[inline(always)]
pub fn update<W: Width, D: Set, S: Get>(
    cpu: &mut Cpu,
    op: &Op,
    operator: impl FnOnce(&mut Status, u32, u32) -> u32,
) -> Option<()> {
    let source = S::get::<W>(cpu, op)?;
    D::update::<W>(cpu, op, |status, value| operator(status, value, source))
}

/// The same on a register, where nothing will see the flags.
#[inline(always)]
pub fn update_quietly<W: Width, S: Get>(
    cpu: &mut Cpu,
    op: &Op,
    operator: impl FnOnce(&mut Status, u32, u32) -> u32,
) -> Option<()> {
    update::<W, First, S>(cpu, op, |status, a, b| operator(&mut { *status }, a, b))
}

/// CMP and TEST: `operator(D, S)` for its flags alone.
#[inline(always)]
pub fn compare<W: Width, D: Get, S: Get>(
    cpu: &mut Cpu,
    op: &Op,
    operator: impl FnOnce(&mut Status, u32, u32) -> u32,
) -> Option<()> {
    let (a, b) = (D::get::<W>(cpu, op)?, S::get::<W>(cpu, op)?);
    operator(&mut cpu.regs.status, a, b);
    Some(())
}

#[inline(always)]
pub fn shift<W: Width, D: Set, Count: Get>(
    cpu: &mut Cpu,
    op: &Op,
    operator: impl FnOnce(&mut Status, u32, u32) -> u32,
) -> Option<()> {
    let count = Count::get::<Byte>(cpu, op)?;
    D::update::<W>(cpu, op, |status, value| if count == 0 { value } else { operator(status, value, count) })
}

#[inline(always)]
pub fn multiply_into<W: Width, S: Get, Factor: Get>(cpu: &mut Cpu, op: &Op) -> Option<()> {
    let (a, b) = (S::get::<W>(cpu, op)?, Factor::get::<W>(cpu, op)?);
    let product = multiply::signed_product::<W>(&mut cpu.regs.status, a, b);
    First::set::<W>(cpu, op, product as u32)
}

/// The LOOP family: decrements the count, and tells whether any is left.
#[inline(always)]
pub fn count_down<A: Width>(cpu: &mut Cpu) -> bool {
    let count = cpu.regs.load::<A>(Reg::Cx.into());
    cpu.regs.store::<A>(Reg::Cx.into(), count.wrapping_sub(1));
    count != 1
}

#[inline(always)]
pub fn push<W: Width, P: Path>(cpu: &mut Cpu, value: u32) -> Option<()> {
    let top = cpu.regs.get32(Reg::Sp).wrapping_sub(W::BYTES) & P::stack_mask(cpu);
    P::store::<W>(cpu, Segment::Ss, top, value)?;
    cpu.regs.merge(Reg::Sp, top, P::stack_mask(cpu));
    Some(())
}

#[inline(always)]
pub fn push_operand<W: Width, P: Path, S: Get>(cpu: &mut Cpu, op: &Op) -> Option<()> {
    push::<W, P>(cpu, S::get::<W>(cpu, op)?)
}

/// Pops from where `pointer` points, if `accept` takes the value, and drops `released` bytes more.
#[inline(always)]
pub fn pop_from<W: Width, P: Path, T>(
    cpu: &mut Cpu,
    pointer: Reg,
    released: u32,
    accept: impl FnOnce(&mut Cpu, u32) -> Option<T>,
) -> Option<T> {
    let top = cpu.regs.get32(pointer) & P::stack_mask(cpu);
    let value = P::load::<W>(cpu, Segment::Ss, top)?;
    let accepted = accept(cpu, value)?;
    cpu.regs.merge(Reg::Sp, top.wrapping_add(W::BYTES + released), P::stack_mask(cpu));
    Some(accepted)
}

/// POP from SP, or LEAVE from BP, into the first operand.
#[inline(always)]
pub fn pop<W: Width, P: Path>(cpu: &mut Cpu, op: &Op, pointer: Reg) -> Option<()> {
    let value = pop_from::<W, P, _>(cpu, pointer, 0, |_, value| Some(value))?;
    First::set::<W>(cpu, op, value)
}

#[inline(always)]
pub fn load_paragraph(cpu: &mut Cpu, segment: Segment, selector: u32) -> Option<()> {
    cpu.segments.move_to_paragraph(segment, selector as u16)?;
    cpu.regs.set32(segment.selector(), selector & Word::MASK);
    Some(())
}

/// The segment register whose selector is the second operand.
#[inline(always)]
pub fn second_segment(op: &Op) -> Segment {
    Segment::ALL[(op.second.reg as usize - Reg::Es as usize) % Segment::ALL.len()]
}

/// Loads a data segment register in protected mode. What it may do before it gives up, such as marking
/// the descriptor, the reference executor would do too.
#[inline(never)]
pub fn load_descriptor(cpu: &mut Cpu, segment: Segment, selector: u32) -> Option<()> {
    let selector = Selector(selector as u16);
    let extent = segments::checked(cpu, segment, selector, Fault::GENERAL.exception).ok()?;
    (!cpu.mem.has_changed_code()).then(|| segments::install(cpu, segment, selector, extent))
}

/// [`load_paragraph`] or [`load_descriptor`].
pub trait Load: FnOnce(&mut Cpu, Segment, u32) -> Option<()> {}

impl<F: FnOnce(&mut Cpu, Segment, u32) -> Option<()>> Load for F {}

#[inline(always)]
pub fn load_segment<S: Get>(cpu: &mut Cpu, op: &Op, load: impl Load) -> Option<()> {
    load(cpu, second_segment(op), S::get::<Word>(cpu, op)?)
}

#[inline(always)]
pub fn pop_segment<P: Path>(cpu: &mut Cpu, op: &Op, load: impl Load) -> Option<()> {
    pop_from::<Word, P, _>(cpu, Reg::Sp, 0, |cpu, selector| load(cpu, second_segment(op), selector))
}

/// LDS and its kin.
#[inline(always)]
pub fn load_far_pointer<P: Path>(cpu: &mut Cpu, op: &Op, load: impl Load) -> Option<()> {
    let pointer = Pointer::<P>::get(cpu, op)?;
    load(cpu, second_segment(op), pointer >> Word::BITS)?;
    First::set::<Word>(cpu, op, pointer)
}

#[inline(always)]
pub fn within_code(cpu: &Cpu, target: u32) -> Option<u32> {
    (target <= cpu.segments.get(Segment::Cs).limit).then_some(target)
}

#[inline(always)]
pub fn jump_via<W: Width, S: Get>(cpu: &mut Cpu, op: &Op) -> Option<u32> {
    within_code(cpu, S::get::<W>(cpu, op)?)
}

#[inline(always)]
pub fn call_via<W: Width, P: Path, S: Get>(cpu: &mut Cpu, op: &Op) -> Option<u32> {
    let target = jump_via::<W, S>(cpu, op)?;
    push::<W, P>(cpu, op.immediate).map(|()| target)
}

/// Loads CS from a 16-bit far pointer, and gives its offset.
#[inline(always)]
pub fn jump_far(cpu: &mut Cpu, pointer: u32) -> Option<u32> {
    load_paragraph(cpu, Segment::Cs, pointer >> Word::BITS).map(|()| pointer & Word::MASK)
}

#[inline(always)]
pub fn call_far<P: Path>(cpu: &mut Cpu, pointer: u32, next_ip: u32) -> Option<u32> {
    cpu.segments.is_plain_selector(Segment::Cs, (pointer >> Word::BITS) as u16).then_some(())?;
    push::<Dword, P>(cpu, cpu.regs.get32(Reg::Cs) << Word::BITS | next_ip)?;
    jump_far(cpu, pointer)
}

/// INT in real mode.
#[inline(always)]
pub fn interrupt(cpu: &mut Cpu, op: &Op) -> Option<u32> {
    let handler = cpu.mem.load::<Dword>(op.displacement as usize * Dword::BYTES as usize)?;
    let (top, flags) = (cpu.regs.sp().checked_sub(3 * Word::BYTES as u16)?, cpu.eflags());
    (cpu.has_plain_interrupts()
        && cpu.segments.is_plain_selector(Segment::Cs, (handler >> Word::BITS) as u16))
    .then_some(())?;
    // Storing what is there already tells whether both stores will succeed.
    Narrow::update::<Dword>(cpu, Segment::Ss, top.into(), |_, old| old)?;
    Narrow::store::<Word>(cpu, Segment::Ss, u32::from(top) + Dword::BYTES, flags)?;
    Narrow::store::<Dword>(
        cpu,
        Segment::Ss,
        top.into(),
        cpu.regs.get32(Reg::Cs) << Word::BITS | op.immediate,
    )?;
    cpu.regs.set_sp(top);
    cpu.regs.set_flag(Flags::INTERRUPT, false);
    jump_far(cpu, handler)
}

/// IRET in real mode.
#[inline(always)]
pub fn interrupt_return(cpu: &mut Cpu, _: &Op) -> Option<u32> {
    let flags = Narrow::load::<Word>(cpu, Segment::Ss, u32::from(cpu.regs.sp()) + Dword::BYTES)?;
    ((flags ^ cpu.eflags()) & cpu.guarded_flags() & Word::MASK == 0).then_some(())?;
    let ip = pop_from::<Dword, Narrow, _>(cpu, Reg::Sp, Word::BYTES, jump_far)?;
    cpu.regs.set_flags(Flags::from_bits_truncate((flags & !cpu.model.flags_always_set()) as u16));
    Some(ip)
}

#[inline(always)]
pub fn load_string<W: Width, P: Path>(cpu: &mut Cpu, op: &Op) -> Option<()> {
    cpu.regs.store::<W>(Part::ACCUMULATOR, element::<W, P>(cpu, op, op.segment, Reg::Si)?);
    advance::<W, P>(cpu, op, Reg::Si)
}

#[inline(always)]
pub fn store_string<W: Width, P: Path>(cpu: &mut Cpu, op: &Op, value: u32) -> Option<()> {
    P::store::<W>(cpu, Segment::Es, cpu.regs.get32(Reg::Di) & P::address_mask(op), value)?;
    advance::<W, P>(cpu, op, Reg::Di)
}

#[inline(always)]
pub fn move_string<W: Width, P: Path>(cpu: &mut Cpu, op: &Op) -> Option<()> {
    store_string::<W, P>(cpu, op, element::<W, P>(cpu, op, op.segment, Reg::Si)?)?;
    advance::<W, P>(cpu, op, Reg::Si)
}

#[inline(always)]
pub fn scan_string<W: Width, P: Path>(cpu: &mut Cpu, op: &Op, value: u32) -> Option<()> {
    let other = element::<W, P>(cpu, op, Segment::Es, Reg::Di)?;
    alu::subtract::<W>(&mut cpu.regs.status, value, other);
    advance::<W, P>(cpu, op, Reg::Di)
}

#[inline(always)]
pub fn compare_strings<W: Width, P: Path>(cpu: &mut Cpu, op: &Op) -> Option<()> {
    scan_string::<W, P>(cpu, op, element::<W, P>(cpu, op, op.segment, Reg::Si)?)?;
    advance::<W, P>(cpu, op, Reg::Si)
}

#[inline(always)]
fn element<W: Width, P: Path>(cpu: &Cpu, op: &Op, segment: Segment, index: Reg) -> Option<u32> {
    P::load::<W>(cpu, segment, cpu.regs.get32(index) & P::address_mask(op))
}

#[inline(always)]
fn advance<W: Width, P: Path>(cpu: &mut Cpu, op: &Op, index: Reg) -> Option<()> {
    let distance = if cpu.regs.flag(Flags::DIRECTION) { W::BYTES.wrapping_neg() } else { W::BYTES };
    cpu.regs.merge(index, cpu.regs.get32(index).wrapping_add(distance), P::address_mask(op));
    Some(())
}
