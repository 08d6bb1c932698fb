//! The chain of memory control blocks. Sizes are in paragraphs.

use crate::cpu::{Memory, SegOff};
use crate::dos::kernel::{Psp, data};
use crate::drive::{DosError, DosResult};

const BIOS_MEMORY_KB: SegOff = SegOff::new(0x40, 0x13);
const MIDDLE: u8 = b'M';
const LAST: u8 = b'Z';
const FREE: u16 = 0;
const SYSTEM: u16 = 8;
/// Where the first allocation lands.
pub const FIRST_FREE: u16 = data::END + 2;

/// A memory control block, by the segment of its header.
#[derive(Clone, Copy)]
struct Block {
    header: u16,
    is_last: bool,
    owner: u16,
    size: u16,
}

impl Block {
    fn read(mem: &Memory, header: u16) -> Option<Self> {
        let [kind, owner_low, owner_high, size_low, size_high] = mem.array(SegOff::new(header, 0));
        let size = u16::from_le_bytes([size_low, size_high]);
        header.checked_add(size)?.checked_add(1)?;
        let owner = u16::from_le_bytes([owner_low, owner_high]);
        matches!(kind, MIDDLE | LAST).then_some(Self { header, is_last: kind == LAST, owner, size })
    }

    fn write(self, mem: &mut Memory) {
        let ([owner_low, owner_high], [size_low, size_high]) =
            (self.owner.to_le_bytes(), self.size.to_le_bytes());
        let kind = if self.is_last { LAST } else { MIDDLE };
        mem.write(SegOff::new(self.header, 0), &[kind, owner_low, owner_high, size_low, size_high]);
    }

    fn of_segment(mem: &Memory, segment: u16) -> DosResult<Self> {
        Self::read(mem, segment.wrapping_sub(1)).ok_or(DosError::InvalidBlock)
    }

    fn segment(self) -> u16 {
        self.header + 1
    }

    fn next(self, mem: &Memory) -> DosResult<Option<Self>> {
        if self.is_last {
            return Ok(None);
        }
        Self::read(mem, self.segment() + self.size).map(Some).ok_or(DosError::ArenaTrashed)
    }

    /// Takes in the free blocks that follow.
    fn grow(&mut self, mem: &mut Memory) -> DosResult<()> {
        while let Some(next) = self.next(mem)?.filter(|next| next.owner == FREE) {
            (self.size, self.is_last) = (self.size + 1 + next.size, next.is_last);
            self.write(mem);
        }
        Ok(())
    }

    /// Keeps `size` paragraphs and returns the rest, if there is any, as a free block.
    fn split(&mut self, mem: &mut Memory, size: u16) -> Option<Self> {
        let rest_size = self.size.checked_sub(size)?.checked_sub(1)?;
        let rest =
            Self { header: self.segment() + size, is_last: self.is_last, owner: FREE, size: rest_size };
        (self.size, self.is_last) = (size, false);
        self.write(mem);
        rest.write(mem);
        Some(rest)
    }
}

/// Which free block an allocation takes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fit {
    First,
    Best,
    Last,
}

/// Makes the system's own block, and a free one of all the rest.
pub fn install(mem: &mut Memory) {
    let (system, top) =
        (Block { header: data::END, is_last: false, owner: SYSTEM, size: 0 }, mem.word(BIOS_MEMORY_KB) * 64);
    system.write(mem);
    set_name(mem, system.segment(), b"SD");
    Block { header: system.segment(), is_last: true, owner: FREE, size: top - FIRST_FREE }.write(mem);
}

/// As function 58h has it: the fit in the low bits, and the use of upper memory in the top two.
pub fn strategy(mem: &Memory) -> u8 {
    mem.byte(data::STRATEGY)
}

pub fn set_strategy(mem: &mut Memory, strategy: u8) -> DosResult<()> {
    if strategy & 0x3F > 2 {
        return Err(DosError::InvalidFunction);
    }
    mem.set_byte(data::STRATEGY, strategy);
    Ok(())
}

fn fit(mem: &Memory) -> Fit {
    match strategy(mem) & 0x3F {
        0 => Fit::First,
        1 => Fit::Best,
        _ => Fit::Last,
    }
}

/// Visits the free blocks, joining neighbours on the way.
fn each_free(mem: &mut Memory, mut visit: impl FnMut(Block)) -> DosResult<()> {
    let mut next = Some(Block::read(mem, data::END).ok_or(DosError::ArenaTrashed)?);
    while let Some(mut block) = next {
        if block.owner == FREE {
            block.grow(mem)?;
            visit(block);
        }
        next = block.next(mem)?;
    }
    Ok(())
}

pub fn largest_free(mem: &mut Memory) -> DosResult<u16> {
    let mut largest = 0;
    each_free(mem, |block| largest = largest.max(block.size))?;
    Ok(largest)
}

pub fn allocate(mem: &mut Memory, size: u16, owner: Psp) -> DosResult<u16> {
    let (fit, mut chosen) = (fit(mem), None::<Block>);
    each_free(mem, |block| {
        let is_better = |old: Block| fit == Fit::Last || (fit == Fit::Best && block.size < old.size);
        if block.size >= size && chosen.is_none_or(is_better) {
            chosen = Some(block);
        }
    })?;
    let mut block = chosen.ok_or(DosError::InsufficientMemory)?;
    if fit == Fit::Last && block.size > size {
        block = block.split(mem, block.size - size - 1).unwrap_or(block);
    } else {
        block.split(mem, size);
    }
    Block { owner: owner.segment(), ..block }.write(mem);
    set_name(mem, block.segment(), b"");
    Ok(block.segment())
}

pub fn free(mem: &mut Memory, segment: u16) -> DosResult<()> {
    set_owner(mem, segment, Psp::at(FREE))
}

pub fn set_owner(mem: &mut Memory, segment: u16, owner: Psp) -> DosResult<()> {
    Block { owner: owner.segment(), ..Block::of_segment(mem, segment)? }.write(mem);
    Ok(())
}

pub fn set_name(mem: &mut Memory, segment: u16, name: &[u8]) {
    let padded: [u8; 8] = std::array::from_fn(|at| name.get(at).copied().unwrap_or(0));
    mem.write(SegOff::new(segment.wrapping_sub(1), 8), &padded);
}

pub fn size(mem: &Memory, segment: u16) -> DosResult<u16> {
    Block::of_segment(mem, segment).map(|block| block.size)
}

/// A block that cannot grow enough is left as large as it can be.
pub fn resize(mem: &mut Memory, segment: u16, size: u16) -> DosResult<()> {
    let mut block = Block::of_segment(mem, segment).map_err(|_| DosError::ArenaTrashed)?;
    block.grow(mem)?;
    if block.size < size {
        return Err(DosError::InsufficientMemory);
    }
    block.split(mem, size);
    Ok(())
}

pub fn free_all(mem: &mut Memory, owner: Psp) -> DosResult<()> {
    let mut next = Some(Block::read(mem, data::END).ok_or(DosError::ArenaTrashed)?);
    while let Some(block) = next {
        if block.owner == owner.segment() {
            Block { owner: FREE, ..block }.write(mem);
        }
        next = block.next(mem)?;
    }
    Ok(())
}

/// The paragraphs that hold `bytes`.
pub fn paragraphs(bytes: usize) -> DosResult<u16> {
    bytes.div_ceil(16).try_into().map_err(|_| DosError::InsufficientMemory)
}
