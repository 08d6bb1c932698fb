//! What cached code is filed under: an offset, and the code segment and mode that it was decoded for.

use foldhash::HashMap;

use super::model::Model;
use super::state::{Cpu, Extent, Mode, Segment};

/// Multiplying by it spreads a number over the top bits.
const GOLDEN_RATIO: u32 = 0x9E37_79B9;

/// A code segment in one mode. An ordinary real-mode segment is its mode and its selector, so that
/// a far jump there can name its target by itself. Any other gets a number from [`Spaces`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Space(u32);

impl Space {
    const MODE_SHIFT: u32 = 16;
    const FIRST_NUMBERED: u32 = 1 << 24;

    pub fn paragraph(mode: Mode, selector: u16) -> Self {
        Self(u32::from(mode.bits()) << Self::MODE_SHIFT | u32::from(selector))
    }

    pub fn is_paragraph(self) -> bool {
        self.0 < Self::FIRST_NUMBERED
    }

    /// Of a paragraph.
    #[cfg(native_tier)]
    pub fn selector(self) -> u16 {
        self.0 as u16
    }

    /// Another paragraph in the same mode.
    #[inline(always)]
    pub fn with_selector(self, selector: u16) -> Self {
        Self(self.0 >> Self::MODE_SHIFT << Self::MODE_SHIFT | u32::from(selector))
    }

    #[inline(always)]
    pub fn at(self, ip: u32) -> Key {
        Key(u64::from(self.0) << u32::BITS | u64::from(ip))
    }

    fn number(self) -> Option<usize> {
        self.0.checked_sub(Self::FIRST_NUMBERED).map(|number| number as usize)
    }
}

/// The space in the upper half, and the offset in the lower.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key(pub u64);

impl Key {
    pub fn space(self) -> Space {
        Space((self.0 >> u32::BITS) as u32)
    }

    pub fn ip(self) -> u32 {
        self.0 as u32
    }

    /// For a table that is indexed by the low bits. In a paragraph, it is the linear address.
    #[inline(always)]
    pub fn hash(self) -> usize {
        (self.0 >> u32::BITS << 4).wrapping_add(self.0) as usize
    }
}

/// All that the faster tiers may assume about the processor when a block runs.
#[derive(Clone, Copy)]
pub struct Context {
    pub model: Model,
    pub mode: Mode,
    pub space: Space,
}

impl Context {
    /// Real mode as a reset leaves it: no large code or stack, and no paging.
    pub fn is_plain_real_mode(self) -> bool {
        self.space.is_paragraph() && (self.mode - Mode::A20).is_empty()
    }
}

/// Numbers the code segments that are not paragraphs.
///
/// Extenders keep changing a segment's limit, so that is no part of its identity. A space serves any
/// limit that covers the code decoded in it. A segment takes the one that it fits best, so that a large
/// one does not outgrow the space of each small one that was at its address before.
#[derive(Default)]
pub struct Spaces {
    numbered: HashMap<(u32, Mode), Vec<Space>>,
    /// By number, the highest offset that the space's blocks occupy or branch to.
    reaches: Vec<u32>,
    /// Counts the times that a reach has grown or a space has moved, after which a segment may need another space.
    epoch: u64,
    /// Empty until a space has been numbered.
    recent: Vec<Option<(Extent, Mode, Space)>>,
}

impl Spaces {
    const RECENT: usize = 256;

    /// The key of CS:EIP.
    #[inline]
    pub fn key(&mut self, cpu: &Cpu) -> Key {
        let (code, mode, selector) = (cpu.segments.get(Segment::Cs), cpu.mode(), cpu.regs.cs());
        let plain = Extent::paragraph(selector);
        let is_paragraph =
            !mode.contains(Mode::DESCRIPTORS) && (code.base, code.limit) == (plain.base, plain.limit);
        let space = if is_paragraph { Space::paragraph(mode, selector) } else { self.find(code, mode) };
        space.at(cpu.regs.eip())
    }

    pub fn extend(&mut self, space: Space, reach: u32) {
        if let Some(number) = space.number().filter(|&number| reach > self.reaches[number]) {
            (self.reaches[number], self.epoch) = (reach, self.epoch + 1);
        }
    }

    /// Whether a segment with this limit may use the space.
    pub fn fits(&self, space: Space, limit: u32) -> bool {
        space.number().is_some_and(|number| self.reaches[number] <= limit)
    }

    /// Takes `space` from one base to another, in place of the `empty` one there.
    pub fn relocate(&mut self, space: Space, empty: Space, [from, to]: [u32; 2], mode: Mode) {
        self.numbered.entry((from, mode)).or_default().retain(|&other| other != space);
        let spaces = self.numbered.entry((to, mode)).or_default();
        spaces.retain(|&other| other != empty);
        spaces.push(space);
        self.recent.fill(None);
        self.epoch += 1;
    }

    #[cfg(native_tier)]
    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    pub fn len(&self) -> usize {
        self.reaches.len()
    }

    fn find(&mut self, code: Extent, mode: Mode) -> Space {
        self.recent.resize(Self::RECENT, None);
        let reaches = &self.reaches;
        let fits = |space: Space| space.number().is_some_and(|number| reaches[number] <= code.limit);
        let hash = (code.base ^ code.limit << 8 ^ u32::from(mode.bits())).wrapping_mul(GOLDEN_RATIO);
        let recent = &mut self.recent[(hash >> (u32::BITS - Self::RECENT.ilog2())) as usize];
        if let Some((extent, its_mode, space)) = *recent
            && (extent.base, extent.limit, its_mode) == (code.base, code.limit, mode)
            && fits(space)
        {
            return space;
        }
        let spaces = self.numbered.entry((code.base, mode)).or_default();
        let fitting = spaces.iter().copied().filter(|&space| fits(space));
        let space =
            fitting.max_by_key(|space| space.number().map(|number| reaches[number])).unwrap_or_else(|| {
                spaces.push(Space(Space::FIRST_NUMBERED + self.reaches.len() as u32));
                spaces[spaces.len() - 1]
            });
        if space.number() == Some(self.reaches.len()) {
            self.reaches.push(0);
        }
        *recent = Some((code, mode, space));
        space
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn segments_that_take_turns_at_one_address_keep_their_spaces() {
        let mut spaces = Spaces::default();
        for limit in [0xFF, 0xFFFF].repeat(5) {
            let space = spaces.find(Extent { limit, ..Extent::paragraph(0x1000) }, Mode::DESCRIPTORS);
            spaces.extend(space, limit);
        }
        assert_eq!(spaces.len(), 2);
    }
}
