//! What memory held at one moment, to prove later that a program has changed nothing.
//!
//! Low memory is copied. Extended memory is too large for that, so writes to it go the slow way and
//! are journalled, until there have been too many for a program that only waits.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{LOW_MEMORY, PAGE};

const MAX_JOURNALLED_BYTES: usize = 1 << 16;

#[derive(Default)]
pub struct Checkpoint {
    /// Empty while there is no checkpoint.
    low: Vec<u8>,
    /// The old contents of the bytes of extended memory that were written.
    journal: BTreeMap<usize, u8>,
    journalled_bytes: usize,
    /// The write that the journal had no room for. It counts as a change.
    overflow: Option<usize>,
}

impl Checkpoint {
    pub fn take(&mut self, cells: &[u8]) {
        self.release();
        self.low.extend_from_slice(&cells[..LOW_MEMORY]);
    }

    pub fn release(&mut self) {
        self.low.clear();
        self.journal.clear();
        (self.journalled_bytes, self.overflow) = (0, None);
    }

    pub fn guards_extended_memory(&self) -> bool {
        !self.low.is_empty() && self.overflow.is_none()
    }

    /// To be called before the bytes change.
    pub fn note_write(&mut self, cells: &[u8], span: Range<usize>) {
        if span.end <= LOW_MEMORY || !self.guards_extended_memory() {
            return;
        }
        let span = span.start.max(LOW_MEMORY)..span.end;
        self.journalled_bytes += span.len();
        if self.journalled_bytes > MAX_JOURNALLED_BYTES {
            self.overflow = Some(span.start);
            return;
        }
        for at in span {
            self.journal.entry(at).or_insert(cells[at]);
        }
    }

    pub fn changes(&self, cells: &[u8]) -> impl Iterator<Item = usize> {
        let pages = self.low.chunks(PAGE).zip(cells.chunks(PAGE)).enumerate();
        let low = pages.filter(|(_, (old, new))| old != new).flat_map(|(page, (old, new))| {
            (0..PAGE).filter(|&at| old[at] != new[at]).map(move |at| page * PAGE + at)
        });
        let extended = self.journal.iter().filter(|&(&at, &old)| cells[at] != old).map(|(&at, _)| at);
        low.chain(extended).chain(self.overflow)
    }
}
