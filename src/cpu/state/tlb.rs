//! The translation lookaside buffer.
//!
//! It holds only pages within memory's reach: compiled code relies on that to stay inside guest memory.

use super::segments::Access;
use crate::cpu::memory::PAGE;

pub const ENTRIES: usize = 1024;
pub const OFFSET_MASK: u32 = PAGE as u32 - 1;
/// How many entries an access that starts in page zero can pick.
const NEAR_PAGE_ZERO: usize = 2;

/// Whom a page must be open to. Privilege level 3 is the user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ring {
    Supervisor,
    User,
}

pub struct Tlb {
    /// By ring and access, the linear address of each page that allows it.
    tags: [[[u32; ENTRIES]; 2]; 2],
    /// The physical addresses of the pages.
    frames: [u32; ENTRIES],
    is_empty: bool,
    /// Counts the times that the program has said that translations may have changed.
    epoch: u64,
}

impl Default for Tlb {
    fn default() -> Self {
        let mut tlb = Self { tags: [[[0; ENTRIES]; 2]; 2], frames: [0; ENTRIES], is_empty: true, epoch: 0 };
        tlb.vacate_first_entries();
        tlb
    }
}

impl Tlb {
    /// The physical address of `len` bytes that lie in one known page. The last byte picks the entry
    /// and the first must match it, so one comparison also refuses bytes that cross into the next page.
    #[inline(always)]
    pub fn translate(&self, linear: u32, len: u32, ring: Ring, access: Access) -> Option<u32> {
        let entry = entry(linear.wrapping_add(len - 1));
        let offset = linear ^ self.tags[ring as usize][access as usize][entry];
        (offset <= OFFSET_MASK).then(|| offset | self.frames[entry])
    }

    pub fn fill(&mut self, linear: u32, physical: u32, allows: impl Fn(Ring, Access) -> bool) {
        self.is_empty = false;
        self.frames[entry(linear)] = physical & !OFFSET_MASK;
        for ring in [Ring::Supervisor, Ring::User] {
            for access in [Access::Read, Access::Write] {
                let tag = if allows(ring, access) { linear & !OFFSET_MASK } else { vacant(entry(linear)) };
                self.tags[ring as usize][access as usize][entry(linear)] = tag;
            }
        }
    }

    /// INVLPG.
    pub fn forget(&mut self, linear: u32) {
        self.epoch += 1;
        self.vacate(entry(linear));
    }

    pub fn flush(&mut self) {
        self.epoch += 1;
        if !std::mem::replace(&mut self.is_empty, true) {
            self.tags.as_flattened_mut().as_flattened_mut().fill(0);
            self.vacate_first_entries();
        }
    }

    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    fn vacate_first_entries(&mut self) {
        (0..NEAR_PAGE_ZERO).for_each(|entry| self.vacate(entry));
    }

    fn vacate(&mut self, entry: usize) {
        self.tags.as_flattened_mut().iter_mut().for_each(|tags| tags[entry] = vacant(entry));
    }
}

/// A tag that no access which picks this entry can match.
fn vacant(entry: usize) -> u32 {
    if entry < NEAR_PAGE_ZERO { (NEAR_PAGE_ZERO * PAGE) as u32 } else { 0 }
}

#[inline(always)]
fn entry(linear: u32) -> usize {
    linear as usize / PAGE % ENTRIES
}

/// Where compiled code finds the tables.
#[cfg(native_tier)]
pub mod layout {
    use std::mem::offset_of;

    use super::{Access, ENTRIES, Ring, Tlb};

    pub const FRAMES: usize = offset_of!(Tlb, frames);

    pub const fn tags(ring: Ring, access: Access) -> usize {
        offset_of!(Tlb, tags) + size_of::<[u32; ENTRIES]>() * (2 * ring as usize + access as usize)
    }
}
