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
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ring {
    Supervisor,
    User,
}

/// By ring and access, the linear address of each page that allows it. Then the physical addresses.
const TABLES: usize = 5;
const FRAMES: usize = TABLES - 1;

#[derive(Default)]
pub struct Tlb {
    /// Made by the flush with which paging starts.
    tables: Option<Box<[[u32; ENTRIES]; TABLES]>>,
    is_empty: bool,
    /// Counts the times that the program has said that translations may have changed.
    epoch: u64,
}

impl Tlb {
    /// The physical address of `len` bytes that lie in one known page. The last byte picks the entry
    /// and the first must match it, so one comparison also refuses bytes that cross into the next page.
    #[inline(always)]
    pub fn translate(&self, linear: u32, len: u32, ring: Ring, access: Access) -> Option<u32> {
        let (tables, entry) = (self.tables.as_ref()?, entry(linear.wrapping_add(len - 1)));
        let offset = linear ^ tables[tags(ring, access)][entry];
        (offset <= OFFSET_MASK).then(|| offset | tables[FRAMES][entry])
    }

    pub fn fill(&mut self, linear: u32, physical: u32, allows: impl Fn(Ring, Access) -> bool) {
        let Some(tables) = &mut self.tables else { return };
        self.is_empty = false;
        tables[FRAMES][entry(linear)] = physical & !OFFSET_MASK;
        for ring in [Ring::Supervisor, Ring::User] {
            for access in [Access::Read, Access::Write] {
                let tag = if allows(ring, access) { linear & !OFFSET_MASK } else { vacant(entry(linear)) };
                tables[tags(ring, access)][entry(linear)] = tag;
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
            let tables = self.tables.get_or_insert_with(|| Box::new([[0; ENTRIES]; TABLES]));
            tables[..FRAMES].as_flattened_mut().fill(0);
            (0..NEAR_PAGE_ZERO).for_each(|entry| self.vacate(entry));
        }
    }

    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    /// For compiled code, which uses it only under paging.
    #[cfg(native_tier)]
    pub fn as_ptr(&self) -> *const u32 {
        self.tables.as_ref().map_or(std::ptr::null(), |tables| tables.as_ptr().cast())
    }

    fn vacate(&mut self, entry: usize) {
        if let Some(tables) = &mut self.tables {
            tables[..FRAMES].iter_mut().for_each(|tags| tags[entry] = vacant(entry));
        }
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

#[inline(always)]
const fn tags(ring: Ring, access: Access) -> usize {
    2 * ring as usize + access as usize
}

/// Where compiled code finds the tables, from [`Tlb::as_ptr`].
#[cfg(native_tier)]
pub mod layout {
    use super::{Access, ENTRIES, Ring};

    pub const FRAMES: usize = size_of::<[u32; ENTRIES]>() * super::FRAMES;

    pub const fn tags(ring: Ring, access: Access) -> usize {
        size_of::<[u32; ENTRIES]>() * super::tags(ring, access)
    }
}
