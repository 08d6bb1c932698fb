//! The chain of memory control blocks. Sizes are in paragraphs.

use smallvec::SmallVec;

use crate::cpu::{Memory, SegOff};
use crate::dos::kernel::{Psp, data};
use crate::drive::{DosError, DosResult};

const BIOS_MEMORY_KB: SegOff = SegOff::new(0x40, 0x13);
const MIDDLE: u8 = b'M';
const LAST: u8 = b'Z';
const FREE: u16 = 0;
const SYSTEM: u16 = 8;
pub const SYSTEM_OWNER: Psp = Psp::at(SYSTEM);
/// The segments between the video ROM and the page frame of expanded memory.
const UPPER_MEMORY: std::ops::Range<u16> = 0xC800..0xE000;
const UPPER_ONLY: u8 = 0x40;
const UPPER_FIRST: u8 = 0x80;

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

/// The free blocks that the strategy tries first, and those that it tries next.
fn candidates(mem: &mut Memory) -> DosResult<[SmallVec<[Block; 8]>; 2]> {
    let (mut groups, border) =
        ([SmallVec::new(), SmallVec::new()], upper_memory_start(mem).filter(|_| is_linked(mem)));
    let preference = strategy(mem) & (UPPER_ONLY | UPPER_FIRST);
    each_free(mem, |block| match preference {
        _ if border.is_none_or(|border| block.header > border) => groups[0].push(block),
        0 => groups[0].push(block),
        UPPER_ONLY => {}
        _ => groups[1].push(block),
    })?;
    Ok(groups)
}

pub fn largest_free(mem: &mut Memory) -> DosResult<u16> {
    Ok(candidates(mem)?.iter().flatten().map(|block| block.size).max().unwrap_or(0))
}

/// The size of the block for a program that needs at least this much.
pub fn room_for(mem: &mut Memory, least: usize) -> DosResult<u16> {
    let mut largest =
        candidates(mem)?.into_iter().filter_map(|group| group.iter().map(|block| block.size).max());
    largest.find(|&size| usize::from(size) >= least).ok_or(DosError::InsufficientMemory)
}

pub fn allocate(mem: &mut Memory, size: u16, owner: Psp) -> DosResult<u16> {
    let fit = fit(mem);
    let chosen = candidates(mem)?.into_iter().find_map(|group| {
        let mut fitting = group.into_iter().filter(|block| block.size >= size);
        match fit {
            Fit::First => fitting.next(),
            Fit::Best => fitting.min_by_key(|block| block.size),
            Fit::Last => fitting.next_back(),
        }
    });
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

/// The blocks from one on, up to the one that says that it is the last.
fn chain(mem: &Memory, first: u16) -> DosResult<Vec<Block>> {
    let (mut blocks, mut next) = (Vec::new(), Some(Block::read(mem, first).ok_or(DosError::ArenaTrashed)?));
    while let Some(block) = next {
        blocks.push(block);
        next = block.next(mem)?;
    }
    Ok(blocks)
}

/// Upper memory is included whether it is linked or not.
fn all_blocks(mem: &Memory) -> DosResult<Vec<Block>> {
    let mut blocks = chain(mem, data::END)?;
    if let Some(border) =
        upper_memory_start(mem).filter(|&border| blocks.iter().all(|block| block.header < border))
    {
        blocks.extend(chain(mem, border)?);
    }
    Ok(blocks)
}

pub fn free_all(mem: &mut Memory, owner: Psp) -> DosResult<()> {
    for block in all_blocks(mem)?.into_iter().filter(|block| block.owner == owner.segment()) {
        Block { owner: FREE, ..block }.write(mem);
    }
    Ok(())
}

/// The segment, the owner and the size of each block.
pub fn list(mem: &Memory) -> DosResult<Vec<[u16; 3]>> {
    Ok(all_blocks(mem)?.into_iter().map(|block| [block.segment(), block.owner, block.size]).collect())
}

/// Cuts a block of the system down to a paragraph that names a driver, and the driver's own `size`.
pub fn keep_driver(mem: &mut Memory, segment: u16, size: u16, name: &[u8]) -> DosResult<()> {
    resize(mem, segment, size + 1)?;
    set_name(mem, segment, b"SD");
    Block { header: segment, is_last: false, owner: segment + 1, size }.write(mem);
    mem.set_byte(SegOff::new(segment, 0), b'D');
    set_name(mem, segment + 1, &std::array::from_fn::<_, 8, _>(|at| name.get(at).copied().unwrap_or(b' ')));
    Ok(())
}

/// The header of the system's block that reaches from conventional memory to upper memory.
pub fn upper_memory_start(mem: &Memory) -> Option<u16> {
    Some(mem.word(data::FIRST_UPPER_BLOCK)).filter(|&header| header != u16::MAX)
}

/// That header takes the last paragraph of conventional memory, which must be free.
pub fn add_upper_memory(mem: &mut Memory) {
    let last = chain(mem, data::END).ok().and_then(|blocks| blocks.last().copied());
    let is_fit = |block: &Block| {
        block.owner == FREE && block.size > 0 && block.segment() + block.size < UPPER_MEMORY.start
    };
    let Some(last) = last.filter(|block| is_fit(block) && upper_memory_start(mem).is_none()) else { return };
    let border = last.header + last.size;
    Block { size: last.size - 1, ..last }.write(mem);
    Block { header: border, is_last: false, owner: SYSTEM, size: UPPER_MEMORY.start - border - 1 }.write(mem);
    set_name(mem, border + 1, b"SC");
    Block { header: UPPER_MEMORY.start, is_last: true, owner: FREE, size: UPPER_MEMORY.len() as u16 - 1 }
        .write(mem);
    mem.set_word(data::FIRST_UPPER_BLOCK, border);
}

pub fn is_linked(mem: &Memory) -> bool {
    mem.byte(data::UPPER_MEMORY_LINKED) != 0
}

/// Joins upper memory to the chain, or ends the chain before it.
pub fn link(mem: &mut Memory, is_linked: bool) -> DosResult<()> {
    let border = upper_memory_start(mem).ok_or(DosError::InvalidFunction)?;
    let last = chain(mem, data::END)?.into_iter().find(|block| block.segment() + block.size == border);
    Block { is_last: !is_linked, ..last.ok_or(DosError::ArenaTrashed)? }.write(mem);
    mem.set_byte(data::UPPER_MEMORY_LINKED, is_linked.into());
    Ok(())
}

/// The strategy, and whether upper memory is linked.
#[derive(Clone, Copy)]
pub struct Placement(u8, bool);

impl Placement {
    /// What LOADHIGH asks for.
    pub const HIGH: Self = Self(UPPER_FIRST, true);
}

pub fn replace_placement(mem: &mut Memory, Placement(new, links): Placement) -> Placement {
    let old = Placement(strategy(mem), is_linked(mem));
    mem.set_byte(data::STRATEGY, new);
    link(mem, links).ok();
    old
}

/// The paragraphs that hold `bytes`.
pub fn paragraphs(bytes: usize) -> DosResult<u16> {
    bytes.div_ceil(16).try_into().map_err(|_| DosError::InsufficientMemory)
}
