//! A decoded instruction, and the kinds of operand that its handler is specialised for.

use std::cell::Cell;

use super::flags::Status;
use super::registers::Part;
use super::threading::Handler;
use super::width::Width;
use super::{Cpu, Reg, SegOff};

/// A position in the cache's one list of operations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OpIndex(pub u32);

impl OpIndex {
    /// Beyond the end of any list, so that one bounds check also finds a missing link.
    pub const NONE: Self = Self(u32::MAX);
}

/// One instruction, ready to run. Which fields count depends on the handler.
#[derive(Clone)]
pub struct Op {
    pub run: Handler,
    /// The immediate operand, or a branch's target.
    pub immediate: u32,
    /// The block that a direct branch leads to. An indirect one keeps its last target's address here.
    pub link: Cell<OpIndex>,
    pub ip: u16,
    pub next_ip: u16,
    /// The memory operand is `segment:[base + index + displacement]`.
    pub displacement: u16,
    pub segment: Reg,
    pub base: Reg,
    pub index: Reg,
    /// The first and second operand, where they are registers.
    pub first: Part,
    pub second: Part,
    /// The instructions of the block that have run, if it is left here.
    pub steps: u8,
}

const _: () = assert!(size_of::<Op>() <= 32);

impl Op {
    pub fn new(run: Handler, ip: u16, next_ip: u16, steps: u8) -> Self {
        Self {
            run,
            immediate: 0,
            link: Cell::new(OpIndex::NONE),
            ip,
            next_ip,
            displacement: 0,
            segment: Reg::Ds,
            base: Reg::Zero,
            index: Reg::Zero,
            first: Reg::Zero.into(),
            second: Reg::Zero.into(),
            steps,
        }
    }

    #[inline(always)]
    pub fn address(&self, cpu: &Cpu) -> SegOff {
        let regs = &cpu.regs;
        let off = regs.get(self.base).wrapping_add(regs.get(self.index)).wrapping_add(self.displacement);
        SegOff::new(regs.get(self.segment), off)
    }
}

/// An operand that can be read.
pub trait Source {
    fn get<W: Width>(cpu: &Cpu, op: &Op) -> u32;
}

/// An operand that can be written too.
pub trait Place: Source {
    const IN_MEMORY: bool = false;

    fn set<W: Width>(cpu: &mut Cpu, op: &Op, value: u32);

    #[inline(always)]
    fn update<W: Width>(cpu: &mut Cpu, op: &Op, change: impl FnOnce(&mut Status, u32) -> u32) {
        let old = Self::get::<W>(cpu, op);
        let new = change(&mut cpu.regs.status, old);
        Self::set::<W>(cpu, op, new);
    }
}

/// The register [`Op::first`].
pub struct First;
/// The register [`Op::second`].
pub struct Second;
/// The memory at [`Op::address`].
pub struct Mem;
/// [`Op::immediate`].
pub struct Imm;
/// The count of a shift by one.
pub struct One;
/// The count in CL, cut to the bits that the model uses.
pub struct Cl;

macro_rules! register_operand {
    ($operand:ident, $field:ident) => {
        impl Source for $operand {
            #[inline(always)]
            fn get<W: Width>(cpu: &Cpu, op: &Op) -> u32 {
                cpu.regs.load::<W>(op.$field)
            }
        }

        impl Place for $operand {
            #[inline(always)]
            fn set<W: Width>(cpu: &mut Cpu, op: &Op, value: u32) {
                cpu.regs.store::<W>(op.$field, value);
            }
        }
    };
}

register_operand!(First, first);
register_operand!(Second, second);

impl Source for Mem {
    #[inline(always)]
    fn get<W: Width>(cpu: &Cpu, op: &Op) -> u32 {
        cpu.mem.load::<W>(op.address(cpu))
    }
}

impl Place for Mem {
    const IN_MEMORY: bool = true;

    #[inline(always)]
    fn set<W: Width>(cpu: &mut Cpu, op: &Op, value: u32) {
        cpu.mem.store_last::<W>(op.address(cpu), value);
    }

    #[inline(always)]
    fn update<W: Width>(cpu: &mut Cpu, op: &Op, change: impl FnOnce(&mut Status, u32) -> u32) {
        let at = op.address(cpu);
        let new = change(&mut cpu.regs.status, cpu.mem.load::<W>(at));
        cpu.mem.store_last::<W>(at, new);
    }
}

impl Source for Imm {
    #[inline(always)]
    fn get<W: Width>(_: &Cpu, op: &Op) -> u32 {
        op.immediate & W::MASK
    }
}

impl Source for One {
    #[inline(always)]
    fn get<W: Width>(_: &Cpu, _: &Op) -> u32 {
        1
    }
}

impl Source for Cl {
    #[inline(always)]
    fn get<W: Width>(cpu: &Cpu, _: &Op) -> u32 {
        u32::from(cpu.regs.cx()) & cpu.model.shift_count_mask()
    }
}
