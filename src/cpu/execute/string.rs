//! The string instructions. The operation's immediate is its [`Repeat`].

use super::{alu, control};
use crate::cpu::op::Op;
use crate::cpu::threading::Detour;
use crate::cpu::width::{Width, Word};
use crate::cpu::{Cpu, Event, Exception, Flags, PortRead, Reg, SegOff};

/// How many repetitions cost one step.
const ELEMENTS_PER_STEP: u32 = 8;

/// The prefix. The two repeating ones differ only for instructions that compare.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Repeat {
    Once,
    WhileEqual,
    WhileDifferent,
}

/// What a string instruction does with one element.
pub trait Element {
    /// The index registers that it uses.
    const INDEXES: &[Reg];
    const COMPARES: bool = false;

    fn process<W: Width>(cpu: &mut Cpu, op: &Op);

    /// Processes `count` elements as one slice if it can, leaving the registers alone.
    fn process_all<W: Width>(_cpu: &mut Cpu, _op: &Op, _count: u16) -> Option<()> {
        None
    }
}

pub struct Move;
pub struct Compare;
pub struct Store;
pub struct Load;
pub struct Scan;

impl Element for Move {
    const INDEXES: &[Reg] = &[Reg::Si, Reg::Di];

    #[inline(always)]
    fn process<W: Width>(cpu: &mut Cpu, op: &Op) {
        cpu.mem.store::<W>(cpu.regs.es_di(), cpu.mem.load::<W>(source(cpu, op)));
    }

    fn process_all<W: Width>(cpu: &mut Cpu, op: &Op, count: u16) -> Option<()> {
        let len = usize::from(count) * usize::from(W::BYTES);
        let from = cpu.mem.span(lowest::<W>(cpu, source(cpu, op), count), len)?;
        let to = cpu.mem.unmarked_span(lowest::<W>(cpu, cpu.regs.es_di(), count), len)?;
        // A copy that runs into its own output repeats a pattern, which a slice copy would not.
        let (behind, ahead) = if goes_down(cpu) { (to.start, from.start) } else { (from.start, to.start) };
        let rereads_output = behind < ahead && ahead < behind + len;
        (!rereads_output).then(|| cpu.mem.unchecked_bytes().copy_within(from, to.start))
    }
}

impl Element for Store {
    const INDEXES: &[Reg] = &[Reg::Di];

    #[inline(always)]
    fn process<W: Width>(cpu: &mut Cpu, _: &Op) {
        cpu.mem.store::<W>(cpu.regs.es_di(), accumulator::<W>(cpu));
    }

    fn process_all<W: Width>(cpu: &mut Cpu, _: &Op, count: u16) -> Option<()> {
        let (value, size) = (accumulator::<W>(cpu).to_le_bytes(), usize::from(W::BYTES));
        let to =
            cpu.mem.unmarked_span(lowest::<W>(cpu, cpu.regs.es_di(), count), usize::from(count) * size)?;
        for element in cpu.mem.unchecked_bytes()[to].chunks_exact_mut(size) {
            element.copy_from_slice(&value[..size]);
        }
        Some(())
    }
}

impl Element for Load {
    const INDEXES: &[Reg] = &[Reg::Si];

    #[inline(always)]
    fn process<W: Width>(cpu: &mut Cpu, op: &Op) {
        cpu.regs.store::<W>(Reg::Ax.into(), cpu.mem.load::<W>(source(cpu, op)));
    }
}

impl Element for Compare {
    const INDEXES: &[Reg] = &[Reg::Si, Reg::Di];
    const COMPARES: bool = true;

    #[inline(always)]
    fn process<W: Width>(cpu: &mut Cpu, op: &Op) {
        let (a, b) = (cpu.mem.load::<W>(source(cpu, op)), cpu.mem.load::<W>(cpu.regs.es_di()));
        alu::subtract::<W>(&mut cpu.regs.status, a, b);
    }
}

impl Element for Scan {
    const INDEXES: &[Reg] = &[Reg::Di];
    const COMPARES: bool = true;

    #[inline(always)]
    fn process<W: Width>(cpu: &mut Cpu, _: &Op) {
        let (a, b) = (accumulator::<W>(cpu), cpu.mem.load::<W>(cpu.regs.es_di()));
        alu::subtract::<W>(&mut cpu.regs.status, a, b);
    }
}

/// The usual form with no prefix.
#[inline(always)]
pub fn once<W: Width, E: Element>(cpu: &mut Cpu, op: &Op) {
    E::process::<W>(cpu, op);
    advance::<W, Word>(cpu, E::INDEXES, 1);
}

/// Every other form.
#[inline(never)]
pub fn repeat<W: Width, A: Width, E: Element>(cpu: &mut Cpu, op: &Op) -> Result<(), Detour> {
    if op.immediate == Repeat::Once as u32 {
        return Ok(checked_element::<W, A, E>(cpu, op)?);
    }
    let count = cpu.regs.load::<A>(Reg::Cx.into());
    if count == 0 {
        return Ok(());
    }
    let is_stepping = cpu.regs.flag(Flags::TRAP);
    let result = if A::BITS == 16 && !is_stepping && E::process_all::<W>(cpu, op, count as u16).is_some() {
        advance::<W, A>(cpu, E::INDEXES, count);
        cpu.regs.set_cx(0);
        Ok(())
    } else {
        one_by_one::<W, A, E>(cpu, op, is_stepping)
    };
    cpu.fuel -= ((count - cpu.regs.load::<A>(Reg::Cx.into())) / ELEMENTS_PER_STEP) as i32;
    result
}

/// INS. Each repetition returns to the machine, which owns the ports.
pub fn input<W: Width>(cpu: &mut Cpu, op: &Op) {
    let read = PortRead { port: cpu.regs.dx(), size: W::SIZE, destination: Some(cpu.regs.es_di()) };
    transfer::<W>(cpu, op, Reg::Di, Event::Input(read));
}

/// OUTS.
pub fn output<W: Width>(cpu: &mut Cpu, op: &Op) {
    let value = cpu.mem.load::<W>(source(cpu, op));
    transfer::<W>(cpu, op, Reg::Si, Event::Output { port: cpu.regs.dx(), size: W::SIZE, value });
}

fn transfer<W: Width>(cpu: &mut Cpu, op: &Op, index: Reg, event: Event) {
    if op.immediate != Repeat::Once as u32 {
        if cpu.regs.cx() == 0 {
            return;
        }
        if control::count_down::<Word>(cpu) {
            cpu.regs.set_ip(op.ip);
        }
    }
    advance::<W, Word>(cpu, &[index], 1);
    cpu.event = Some(event);
}

#[inline(always)]
fn one_by_one<W: Width, A: Width, E: Element>(
    cpu: &mut Cpu,
    op: &Op,
    is_stepping: bool,
) -> Result<(), Detour> {
    let while_equal = op.immediate == Repeat::WhileEqual as u32;
    loop {
        checked_element::<W, A, E>(cpu, op)?;
        if !control::count_down::<A>(cpu) || (E::COMPARES && cpu.regs.status.zero() != while_equal) {
            return Ok(());
        }
        if is_stepping {
            return Err(Detour::Repeat);
        }
    }
}

#[inline(always)]
fn checked_element<W: Width, A: Width, E: Element>(cpu: &mut Cpu, op: &Op) -> Result<(), Exception> {
    if E::INDEXES.iter().any(|&index| cpu.regs.load::<A>(index.into()) > Word::MASK) {
        return Err(Exception::SegmentOverrun);
    }
    E::process::<W>(cpu, op);
    advance::<W, A>(cpu, E::INDEXES, 1);
    Ok(())
}

#[inline(always)]
fn advance<W: Width, A: Width>(cpu: &mut Cpu, indexes: &[Reg], count: u32) {
    let bytes = count * u32::from(W::BYTES);
    let distance = if goes_down(cpu) { bytes.wrapping_neg() } else { bytes };
    for &index in indexes {
        cpu.regs.store::<A>(index.into(), cpu.regs.load::<A>(index.into()).wrapping_add(distance));
    }
}

/// The address of the lowest of `count` elements, of which `first` is processed first.
fn lowest<W: Width>(cpu: &Cpu, first: SegOff, count: u16) -> SegOff {
    if goes_down(cpu) { first.plus((count - 1).wrapping_mul(W::BYTES).wrapping_neg()) } else { first }
}

#[inline(always)]
fn goes_down(cpu: &Cpu) -> bool {
    cpu.regs.flag(Flags::DIRECTION)
}

#[inline(always)]
fn source(cpu: &Cpu, op: &Op) -> SegOff {
    SegOff::new(cpu.regs.get(op.segment), cpu.regs.si())
}

#[inline(always)]
fn accumulator<W: Width>(cpu: &Cpu) -> u32 {
    cpu.regs.load::<W>(Reg::Ax.into())
}
