//! The translation lookaside buffer.
//!
//! It holds only pages within memory's reach: compiled code relies on that to stay inside guest memory.

use super::segments::Access;
use crate::cpu::memory::PAGE;

pub const ENTRIES: usize = 1024;
pub const OFFSET_MASK: u32 = PAGE as u32 - 1;

/// Whom a page must be open to. Privilege level 3 is the user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ring {
    Supervisor,
    User,
}

pub struct Tlb {
    /// By ring and access, the address of the last byte of each page that allows it, or else zero.
    tags: [[[u32; ENTRIES]; 2]; 2],
    /// What turns a linear address into a physical one.
    distances: [u32; ENTRIES],
    is_empty: bool,
    /// Counts the times that the program has said that translations may have changed.
    epoch: u64,
}

impl Default for Tlb {
    fn default() -> Self {
        Self { tags: [[[0; ENTRIES]; 2]; 2], distances: [0; ENTRIES], is_empty: true, epoch: 0 }
    }
}

impl Tlb {
    /// The physical address of `len` bytes that lie in one known page.
    #[inline(always)]
    pub fn translate(&self, linear: u32, len: u32, ring: Ring, access: Access) -> Option<u32> {
        let (entry, tag) = (entry(linear), linear.wrapping_add(len - 1) | OFFSET_MASK);
        (self.tags[ring as usize][access as usize][entry] == tag)
            .then(|| linear.wrapping_add(self.distances[entry]))
    }

    pub fn fill(&mut self, linear: u32, physical: u32, allows: impl Fn(Ring, Access) -> bool) {
        self.is_empty = false;
        self.distances[entry(linear)] = physical.wrapping_sub(linear);
        for ring in [Ring::Supervisor, Ring::User] {
            for access in [Access::Read, Access::Write] {
                let tag = if allows(ring, access) { linear | OFFSET_MASK } else { 0 };
                self.tags[ring as usize][access as usize][entry(linear)] = tag;
            }
        }
    }

    /// INVLPG.
    pub fn forget(&mut self, linear: u32) {
        self.epoch += 1;
        self.tags.as_flattened_mut().iter_mut().for_each(|tags| tags[entry(linear)] = 0);
    }

    pub fn flush(&mut self) {
        self.epoch += 1;
        if !std::mem::replace(&mut self.is_empty, true) {
            self.tags.as_flattened_mut().as_flattened_mut().fill(0);
        }
    }

    pub fn epoch(&self) -> u64 {
        self.epoch
    }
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

    pub const DISTANCES: usize = offset_of!(Tlb, distances);

    pub const fn tags(ring: Ring, access: Access) -> usize {
        offset_of!(Tlb, tags) + size_of::<[u32; ENTRIES]>() * (2 * ring as usize + access as usize)
    }
}
