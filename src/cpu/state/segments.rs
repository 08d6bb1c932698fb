//! The hidden parts of the segment registers, and the windows through which most accesses go.

use super::registers::Reg;
use crate::cpu::memory::Reach;
use crate::cpu::width::Size;

/// The last real-mode segment that lies wholly in the first megabyte.
const LAST_LOW_PARAGRAPH: u32 = 0xF000;
const MEGABYTE: usize = 0x10_0000;

/// A segment register, in the order of the instruction encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Segment {
    Es,
    Cs,
    Ss,
    Ds,
    Fs,
    Gs,
}

impl Segment {
    pub const ALL: [Self; 6] = [Self::Es, Self::Cs, Self::Ss, Self::Ds, Self::Fs, Self::Gs];
    /// In the order in which an interrupt from virtual-8086 mode leaves them on the stack.
    pub const DATA: [Self; 4] = [Self::Es, Self::Ds, Self::Fs, Self::Gs];

    #[inline(always)]
    pub const fn selector(self) -> Reg {
        Reg::SEGMENTS[self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
}

bitflags::bitflags! {
    /// Bits 40 to 55 of a descriptor.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Rights: u16 {
        const ACCESSED = 1;
        /// Readable code, or writable data.
        const OPEN = 1 << 1;
        /// Conforming code, or data that expands down.
        const INVERTED = 1 << 2;
        const CODE = 1 << 3;
        /// Code or data, not a system descriptor.
        const SEGMENT = 1 << 4;
        const PRIVILEGE = 3 << 5;
        const PRESENT = 1 << 7;
        const BIG = 1 << 14;
        const GRANULAR = 1 << 15;
    }
}

impl Rights {
    pub const REAL: Self = Self::PRESENT.union(Self::SEGMENT).union(Self::OPEN).union(Self::ACCESSED);

    pub fn privilege(self) -> u8 {
        (self.bits() >> 5 & 3) as u8
    }

    pub fn is_code(self) -> bool {
        self.contains(Self::SEGMENT | Self::CODE)
    }

    pub fn is_conforming(self) -> bool {
        self.is_code() && self.contains(Self::INVERTED)
    }

    pub fn expands_down(self) -> bool {
        !self.is_code() && self.contains(Self::SEGMENT | Self::INVERTED)
    }

    /// Whether the type allows it, present or not.
    #[inline]
    pub fn allows(self, access: Access) -> bool {
        self.contains(Self::SEGMENT)
            && match access {
                Access::Read => !self.is_code() || self.contains(Self::OPEN),
                Access::Write => !self.is_code() && self.contains(Self::OPEN),
            }
    }
}

/// What the processor keeps of a segment's descriptor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extent {
    pub base: u32,
    pub limit: u32,
    pub rights: Rights,
}

impl Extent {
    pub fn paragraph(selector: u16) -> Self {
        Self { base: u32::from(selector) << 4, limit: Size::Word.mask(), rights: Rights::REAL }
    }

    /// The width of IP in code, or of the pointer in a stack.
    #[inline(always)]
    pub fn size(self) -> Size {
        Size::word_or_dword(self.rights.contains(Rights::BIG))
    }

    pub fn holds(self, offset: u32, len: u32) -> bool {
        let last = u64::from(offset) + u64::from(len) - 1;
        if self.rights.expands_down() {
            offset > self.limit && last <= self.size().mask().into()
        } else {
            // A segment of 4 GB wraps without a fault.
            last <= self.limit.into() || self.limit == u32::MAX
        }
    }
}

/// The offsets of a segment that need no check but a comparison with a bound. With paging off, they
/// also lie within memory's [`Reach`]: compiled code relies on that to stay inside guest memory.
#[derive(Clone, Copy, Default)]
pub struct Window {
    base: u32,
    /// A real-mode load of a selector below this changes nothing but `base`.
    plain_selectors: u32,
    /// By access and size, the first offset that is outside.
    bounds: [[u32; 3]; 2],
}

/// What the windows depend on besides their own segments.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Surroundings {
    pub reach: Reach,
    pub is_paged: bool,
    pub uses_descriptors: bool,
    /// Every access must take the full path, which looks for breakpoints and misalignment.
    pub is_inspected: bool,
}

#[derive(Default)]
pub struct Segments {
    windows: [Window; 6],
    limits: [u32; 6],
    rights: [Rights; 6],
    surroundings: Surroundings,
}

impl Segments {
    #[inline(always)]
    pub fn get(&self, segment: Segment) -> Extent {
        let i = segment as usize;
        Extent { base: self.windows[i].base, limit: self.limits[i], rights: self.rights[i] }
    }

    #[inline]
    pub fn set(&mut self, segment: Segment, extent: Extent) {
        let i = segment as usize;
        (self.limits[i], self.rights[i]) = (extent.limit, extent.rights);
        self.windows[i] = window(extent, self.surroundings);
    }

    /// Whether a real-mode load of this selector only moves the window.
    #[inline(always)]
    pub fn is_plain_selector(&self, segment: Segment, selector: u16) -> bool {
        u32::from(selector) < self.windows[segment as usize].plain_selectors
    }

    #[inline(always)]
    pub fn move_to_paragraph(&mut self, segment: Segment, selector: u16) -> Option<()> {
        self.is_plain_selector(segment, selector)
            .then(|| self.windows[segment as usize].base = u32::from(selector) << 4)
    }

    /// The linear address of an access that lies in the segment's window.
    #[inline(always)]
    pub fn linear(&self, segment: Segment, offset: u32, size: Size, access: Access) -> Option<u32> {
        let window = &self.windows[segment as usize];
        (offset < window.bounds[access as usize][size.index()]).then(|| window.base.wrapping_add(offset))
    }

    #[cfg(native_tier)]
    pub fn window(&self, segment: Segment) -> Window {
        self.windows[segment as usize]
    }

    /// The first offset beyond the window.
    #[inline]
    pub fn window_end(&self, segment: Segment, access: Access) -> u32 {
        self.windows[segment as usize].bounds[access as usize][Size::Byte.index()]
    }

    #[inline(always)]
    pub fn surroundings(&self) -> Surroundings {
        self.surroundings
    }

    pub fn set_surroundings(&mut self, surroundings: Surroundings) {
        self.surroundings = surroundings;
        Segment::ALL.into_iter().for_each(|segment| self.set(segment, self.get(segment)));
    }
}

#[inline(always)]
fn window(Extent { base, limit, rights }: Extent, surroundings: Surroundings) -> Window {
    let Surroundings { reach, is_paged, uses_descriptors, is_inspected } = surroundings;
    let is_movable = !uses_descriptors && rights.contains(Rights::REAL) && base <= LAST_LOW_PARAGRAPH << 4;
    let highest_base = if is_movable { LAST_LOW_PARAGRAPH << 4 } else { base };
    let bounds = |access, end: usize| {
        let is_open = rights.contains(Rights::PRESENT) && (rights.allows(access) || !uses_descriptors);
        let room = match (is_paged, reach.a20) {
            _ if !is_open || rights.expands_down() || is_inspected => 0,
            (true, _) => u32::MAX,
            (false, true) => (end as u32).saturating_sub(highest_base),
            (false, false) => (MEGABYTE as u32).saturating_sub(highest_base),
        };
        let bound = |size: Size| room.min(limit.saturating_add(1)).saturating_sub(size.bytes() - 1);
        [bound(Size::Byte), bound(Size::Word), bound(Size::Dword)]
    };
    let bounds = [bounds(Access::Read, reach.readable), bounds(Access::Write, reach.writable)];
    Window { base, plain_selectors: if is_movable { LAST_LOW_PARAGRAPH + 1 } else { 0 }, bounds }
}

/// Where compiled code finds the windows.
#[cfg(native_tier)]
pub mod layout {
    use std::mem::offset_of;

    use super::{Access, Segment, Segments, Size, Window};

    pub const fn window(segment: Segment) -> usize {
        offset_of!(Segments, windows) + size_of::<Window>() * segment as usize
    }

    pub const fn base(segment: Segment) -> usize {
        window(segment) + offset_of!(Window, base)
    }

    pub const fn plain_selectors(segment: Segment) -> usize {
        window(segment) + offset_of!(Window, plain_selectors)
    }

    pub const fn bound(segment: Segment, size: Size, access: Access) -> usize {
        window(segment) + offset_of!(Window, bounds) + size_of::<u32>() * (3 * access as usize + size.index())
    }

    pub const fn rights(segment: Segment) -> usize {
        offset_of!(Segments, rights) + size_of::<super::Rights>() * segment as usize
    }

    pub const fn limit(segment: Segment) -> usize {
        offset_of!(Segments, limits) + size_of::<u32>() * segment as usize
    }
}
