//! The kinds of operand, and of path to memory, that handlers are made for.

use super::Op;
use crate::cpu::protection::access;
use crate::cpu::state::{Access, Cpu, Reg, Segment, Status};
use crate::cpu::width::{Dword, Size, Width, Word};

/// A way to memory that needs no call.
pub trait Path {
    fn offset(cpu: &Cpu, op: &Op) -> u32;

    fn address_mask(op: &Op) -> u32;

    fn stack_mask(cpu: &Cpu) -> u32;

    fn physical<W: Width>(cpu: &Cpu, segment: Segment, offset: u32, access: Access) -> Option<usize>;

    #[inline(always)]
    fn load<W: Width>(cpu: &Cpu, segment: Segment, offset: u32) -> Option<u32> {
        cpu.mem.load::<W>(Self::physical::<W>(cpu, segment, offset, Access::Read)?)
    }

    #[inline(always)]
    fn update<W: Width>(
        cpu: &mut Cpu,
        segment: Segment,
        offset: u32,
        change: impl FnOnce(&mut Status, u32) -> u32,
    ) -> Option<()> {
        let at = Self::physical::<W>(cpu, segment, offset, Access::Write)?;
        let (cell, mut old) = (cpu.mem.unmarked::<W>(at)?, [0; 4]);
        old[..W::BYTES as usize].copy_from_slice(cell);
        let new = change(&mut cpu.regs.status, u32::from_le_bytes(old));
        cell.copy_from_slice(&new.to_le_bytes()[..W::BYTES as usize]);
        Some(())
    }

    #[inline(always)]
    fn store<W: Width>(cpu: &mut Cpu, segment: Segment, offset: u32, value: u32) -> Option<()> {
        Self::update::<W>(cpu, segment, offset, |_, _| value)
    }
}

/// 16-bit addresses and stack, with no paging.
pub struct Narrow;
pub struct Wide;

impl Path for Narrow {
    #[inline(always)]
    fn offset(cpu: &Cpu, op: &Op) -> u32 {
        cpu.regs.get32(op.base).wrapping_add(cpu.regs.get32(op.index)).wrapping_add(op.displacement)
            & Size::Word.mask()
    }

    #[inline(always)]
    fn address_mask(_: &Op) -> u32 {
        Size::Word.mask()
    }

    #[inline(always)]
    fn stack_mask(_: &Cpu) -> u32 {
        Size::Word.mask()
    }

    #[inline(always)]
    fn physical<W: Width>(cpu: &Cpu, segment: Segment, offset: u32, access: Access) -> Option<usize> {
        cpu.segments.linear(segment, offset, W::SIZE, access).map(|linear| linear as usize)
    }
}

impl Path for Wide {
    #[inline(always)]
    fn offset(cpu: &Cpu, op: &Op) -> u32 {
        let scaled = cpu.regs.get32(op.index) << op.scale;
        cpu.regs.get32(op.base).wrapping_add(scaled).wrapping_add(op.displacement) & Self::address_mask(op)
    }

    #[inline(always)]
    fn address_mask(op: &Op) -> u32 {
        u32::MAX >> op.unused_address_bits
    }

    #[inline(always)]
    fn stack_mask(cpu: &Cpu) -> u32 {
        cpu.segments.get(Segment::Ss).size().mask()
    }

    #[inline(always)]
    fn physical<W: Width>(cpu: &Cpu, segment: Segment, offset: u32, access: Access) -> Option<usize> {
        access::direct::<W>(cpu, segment, offset, access)
    }
}

/// An operand that can be read.
pub trait Get {
    fn get<W: Width>(cpu: &Cpu, op: &Op) -> Option<u32>;
}

/// An operand that can be written too.
pub trait Set: Get {
    fn update<W: Width>(cpu: &mut Cpu, op: &Op, change: impl FnOnce(&mut Status, u32) -> u32) -> Option<()>;

    #[inline(always)]
    fn set<W: Width>(cpu: &mut Cpu, op: &Op, value: u32) -> Option<()> {
        Self::update::<W>(cpu, op, |_, _| value)
    }
}

/// The register [`Op::first`].
pub struct First;
/// The register [`Op::second`].
pub struct Second;
/// The memory operand.
pub struct Mem<P>(P);
/// The memory operand as a 16-bit far pointer, which is one 32-bit access unless its second half wraps.
pub struct Pointer<P>(P);
/// [`Op::immediate`].
pub struct Imm;
/// The count of a shift by one.
pub struct One;
/// The count in CL, cut to the bits that the model uses.
pub struct Cl;

macro_rules! register_operand {
    ($operand:ident, $field:ident) => {
        impl Get for $operand {
            #[inline(always)]
            fn get<W: Width>(cpu: &Cpu, op: &Op) -> Option<u32> {
                Some(cpu.regs.load::<W>(op.$field))
            }
        }

        impl Set for $operand {
            #[inline(always)]
            fn update<W: Width>(
                cpu: &mut Cpu,
                op: &Op,
                change: impl FnOnce(&mut Status, u32) -> u32,
            ) -> Option<()> {
                let old = cpu.regs.load::<W>(op.$field);
                let new = change(&mut cpu.regs.status, old);
                cpu.regs.store::<W>(op.$field, new);
                Some(())
            }
        }
    };
}

register_operand!(First, first);
register_operand!(Second, second);

impl<P: Path> Get for Mem<P> {
    #[inline(always)]
    fn get<W: Width>(cpu: &Cpu, op: &Op) -> Option<u32> {
        P::load::<W>(cpu, op.segment, P::offset(cpu, op))
    }
}

impl<P: Path> Set for Mem<P> {
    #[inline(always)]
    fn update<W: Width>(cpu: &mut Cpu, op: &Op, change: impl FnOnce(&mut Status, u32) -> u32) -> Option<()> {
        P::update::<W>(cpu, op.segment, P::offset(cpu, op), change)
    }
}

impl<P: Path> Pointer<P> {
    #[inline(always)]
    pub fn get(cpu: &Cpu, op: &Op) -> Option<u32> {
        let offset = Some(P::offset(cpu, op)).filter(|&offset| offset < P::address_mask(op) - Word::BYTES)?;
        P::load::<Dword>(cpu, op.segment, offset)
    }
}

impl Get for Imm {
    #[inline(always)]
    fn get<W: Width>(_: &Cpu, op: &Op) -> Option<u32> {
        Some(op.immediate & W::MASK)
    }
}

impl Get for One {
    #[inline(always)]
    fn get<W: Width>(_: &Cpu, _: &Op) -> Option<u32> {
        Some(1)
    }
}

impl Get for Cl {
    #[inline(always)]
    fn get<W: Width>(cpu: &Cpu, _: &Op) -> Option<u32> {
        Some(cpu.regs.get32(Reg::Cx) & cpu.model.shift_count_mask())
    }
}
