//! Finds the live blocks by their physical addresses, and keeps exactly their bytes marked.

use std::ops::Range;

use foldhash::HashMap;

use super::BlockId;
use super::source::Sources;
use crate::cpu::decode::MAX_BLOCK_BYTES;
use crate::cpu::memory::Memory;

const SHELF: usize = 256;

/// A block is filed by the stretch of [`SHELF`] bytes in which each of its spans starts.
#[derive(Default)]
pub struct Shelves(HashMap<usize, Vec<BlockId>>);

impl Shelves {
    pub fn add(&mut self, id: BlockId, sources: &Sources, mem: &mut Memory) {
        for span in sources.spans(id) {
            self.0.entry(span.start / SHELF).or_default().push(id);
            mem.mark_code(span);
        }
    }

    /// The blocks that are `wanted` among those with bytes in the span. Some may come twice.
    pub fn find(
        &self,
        span: Range<usize>,
        sources: &Sources,
        wanted: impl Fn(BlockId) -> bool,
    ) -> Vec<BlockId> {
        let overlaps = |id| sources.spans(id).any(|other| other.start < span.end && span.start < other.end);
        let near = shelves_for(&span).filter_map(|shelf| self.0.get(&shelf)).flatten();
        near.copied().filter(|&id| overlaps(id) && wanted(id)).collect()
    }

    /// Takes out `ids`, which are the filed blocks that do not `stay`.
    pub fn remove(
        &mut self,
        ids: &[BlockId],
        stays: impl Fn(BlockId) -> bool,
        sources: &Sources,
        mem: &mut Memory,
    ) {
        let mut shelves = Vec::new();
        for span in ids.iter().flat_map(|&id| sources.spans(id)) {
            shelves.extend(shelves_for(&span));
            mem.unmark_code(span);
        }
        shelves.sort_unstable();
        shelves.dedup();
        // Blocks overlap, so the neighbours may have lost marks.
        for shelf in shelves {
            let Some(ids) = self.0.get_mut(&shelf) else { continue };
            ids.retain(|&id| stays(id));
            ids.iter().flat_map(|&id| sources.spans(id)).for_each(|span| mem.mark_code(span));
        }
    }

    pub fn unmark_all(&self, sources: &Sources, mem: &mut Memory) {
        self.0.values().flatten().flat_map(|&id| sources.spans(id)).for_each(|span| mem.unmark_code(span));
    }
}

/// Where the spans that overlap this one are filed.
fn shelves_for(span: &Range<usize>) -> Range<usize> {
    span.start.saturating_sub(MAX_BLOCK_BYTES) / SHELF..span.end.div_ceil(SHELF)
}
