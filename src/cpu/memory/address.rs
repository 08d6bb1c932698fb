//! Real-mode addresses.

use std::fmt;

/// A segment and an offset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SegOff {
    pub seg: u16,
    pub off: u16,
}

impl SegOff {
    pub const fn new(seg: u16, off: u16) -> Self {
        Self { seg, off }
    }

    /// Up to 10FFEFh; `Memory` wraps it at 1 MB while A20 is off.
    pub const fn linear(self) -> usize {
        self.seg as usize * 16 + self.off as usize
    }

    /// Wraps inside the segment.
    pub const fn plus(self, bytes: u16) -> Self {
        Self::new(self.seg, self.off.wrapping_add(bytes))
    }

    /// The address as a far pointer holds it, with the segment in the upper half.
    pub const fn to_bits(self) -> u32 {
        (self.seg as u32) << 16 | self.off as u32
    }

    pub const fn from_bits(bits: u32) -> Self {
        Self::new((bits >> 16) as u16, bits as u16)
    }
}

impl fmt::Display for SegOff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}:{:04X}", self.seg, self.off)
    }
}
