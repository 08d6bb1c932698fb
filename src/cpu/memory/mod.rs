//! Physical memory, with a mark for each byte that holds decoded code or is watched.
//!
//! No access can fail: beyond the end of memory, reads give ones and writes are lost. The host gives
//! a page of it only once that is touched.

mod address;
mod checkpoint;
mod real_mode;

use std::ops::Range;

pub use self::address::SegOff;
use self::checkpoint::Checkpoint;
use super::width::Width;

pub const PAGE: usize = 0x1000;
const SEGMENT: usize = 0x1_0000;
const MEGABYTE: usize = 0x10_0000;
/// What real mode can address: the first megabyte and the high memory area.
const LOW_MEMORY: usize = MEGABYTE + SEGMENT;
const MAX_EXTENDED: usize = 1024 * MEGABYTE;
/// The gap before the marks, which keeps a byte and its mark out of one host cache set.
const GAP: usize = 0x840;
const OPEN_BUS: u8 = 0xFF;
/// Where the firmware lies. It can be written, like the shadow RAM of a real machine.
pub const ROM: Range<usize> = MEGABYTE - SEGMENT..MEGABYTE;

/// The byte is part of a live block.
const CODE: u8 = 1;
const WATCHED: u8 = 2;

/// Guest memory.
pub struct Memory {
    /// The bytes, then their marks: one allocation, so that a store needs one pointer. There is room to
    /// read eight marks at any address.
    cells: Box<[u8]>,
    /// Narrow, so that adding an address to it cannot overflow.
    size: u32,
    address_mask: usize,
    /// The writes that have changed code since the cache last asked.
    changed_code: Vec<Range<usize>>,
    /// The kinds of mark that each page has ever had, up to the last with any. The marks of a page with none
    /// are left untouched.
    page_marks: Vec<u8>,
    /// Emptied by the first write to it.
    watched: Range<usize>,
    checkpoint: Checkpoint,
}

/// Which bytes may be accessed without going through [`Memory`]'s methods, provided that a store
/// finds no mark.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reach {
    pub a20: bool,
    pub readable: usize,
    pub writable: usize,
}

impl Memory {
    pub(super) fn new(extended_bytes: usize) -> Self {
        let size = MEGABYTE + extended_bytes.clamp(SEGMENT, MAX_EXTENDED).next_multiple_of(PAGE);
        Self {
            cells: vec![0; size + GAP + size + size_of::<u64>()].into(),
            size: size as u32,
            address_mask: !MEGABYTE,
            changed_code: Vec::new(),
            page_marks: Vec::new(),
            watched: 0..0,
            checkpoint: Checkpoint::default(),
        }
    }

    pub fn size(&self) -> usize {
        self.size as usize
    }

    /// Ignores A20, and is cut short at the end of memory.
    pub fn linear(&self, start: usize, len: usize) -> &[u8] {
        &self.cells[self.clipped(start, len)]
    }

    /// Ignores A20, and is cut short at the end of memory.
    pub fn write_linear(&mut self, start: usize, bytes: &[u8]) {
        let span = self.clipped(start, bytes.len());
        let bytes = &bytes[..span.len()];
        self.checkpoint.note_write(&self.cells, span.clone());
        if span.start.max(self.watched.start) < span.end.min(self.watched.end) {
            let watched = std::mem::take(&mut self.watched);
            self.marks_mut(watched).iter_mut().for_each(|mark| *mark &= !WATCHED);
        }
        if self.possible_marks(&span) & CODE != 0 {
            const PIECE: usize = 256;
            let (old, marks) = (&self.cells[span.clone()], &self.cells[self.marks_offset()..][span.clone()]);
            let mut pieces = old.chunks(PIECE).zip(bytes.chunks(PIECE)).zip(marks.chunks(PIECE));
            if pieces.any(|((old, new), marks)| old != new && changed_marks(old, new, marks) & CODE != 0) {
                self.changed_code.push(span.clone());
            }
        }
        self.cells[span].copy_from_slice(bytes);
    }

    /// Copies as if through a buffer. Ignores A20, and is cut short at the end of memory.
    pub fn copy_linear(&mut self, from: usize, to: usize, len: usize) {
        let from = self.clipped(from, len);
        let to = self.clipped(to, from.len());
        if to.len() == from.len() && self.is_plain(to.clone()) {
            self.cells.copy_within(from, to.start);
        } else {
            let bytes = self.cells[from].to_vec();
            self.write_linear(to.start, &bytes);
        }
    }

    /// Direct access for a device's own memory, which does not count as a write to watched bytes.
    pub fn device_bytes(&mut self, start: usize, len: usize) -> &mut [u8] {
        let span = self.clipped(start, len);
        self.checkpoint.note_write(&self.cells, span.clone());
        if self.marks_in(span.clone(), CODE) != 0 {
            self.changed_code.push(span.clone());
        }
        &mut self.cells[span]
    }

    /// Makes [`Memory::watched_was_written`] report the first write to these bytes.
    pub fn watch(&mut self, start: usize, len: usize) {
        self.watched = self.clipped(start, len);
        self.add_mark(self.watched.clone(), WATCHED);
    }

    pub fn watched_was_written(&self) -> bool {
        self.watched.is_empty()
    }

    /// Remembers what memory holds now, for [`Memory::changes`].
    pub fn checkpoint(&mut self) {
        self.checkpoint.take(&self.cells);
    }

    /// The addresses of the bytes that differ from the checkpoint, if there is one.
    pub fn changes(&self) -> impl Iterator<Item = usize> {
        self.checkpoint.changes(&self.cells)
    }

    pub fn drop_checkpoint(&mut self) {
        self.checkpoint.release();
    }

    pub fn a20(&self) -> bool {
        self.address_mask & MEGABYTE != 0
    }

    pub fn set_a20(&mut self, on: bool) {
        self.address_mask = if on { usize::MAX } else { !MEGABYTE };
    }

    /// The address that reaches memory when the processor puts out this one.
    #[inline(always)]
    pub(super) fn gated(&self, address: usize) -> usize {
        address & self.address_mask
    }

    pub(super) fn reach(&self) -> Reach {
        let writable = if self.checkpoint.guards_extended_memory() { LOW_MEMORY } else { self.size() };
        Reach { a20: self.a20(), readable: self.size(), writable }
    }

    /// Reads bytes that the processor addresses within one page.
    pub(super) fn read_bus(&self, address: u32, into: &mut [u8]) {
        let present = self.linear(self.gated(address as usize), into.len());
        into[..present.len()].copy_from_slice(present);
        into[present.len()..].fill(OPEN_BUS);
    }

    /// Writes bytes that the processor addresses within one page.
    pub(super) fn write_bus(&mut self, address: u32, bytes: &[u8]) {
        self.write_linear(self.gated(address as usize), bytes);
    }

    /// A load from within the [`Reach`].
    #[inline(always)]
    pub(super) fn load<W: Width>(&self, start: usize) -> Option<u32> {
        let (mut bytes, len) = ([0; 4], W::BYTES as usize);
        bytes[..len].copy_from_slice(self.cells.get(start..start + len)?);
        Some(u32::from_le_bytes(bytes))
    }

    /// Bytes within the [`Reach`] that can be stored into with no further care.
    #[inline(always)]
    pub(super) fn unmarked<W: Width>(&mut self, start: usize) -> Option<&mut [u8]> {
        if self.load::<W>(self.marks_offset() + start)? != 0 {
            return None;
        }
        self.cells.get_mut(start..start + W::BYTES as usize)
    }

    /// The same for `N` bytes.
    #[inline(always)]
    pub(super) fn unmarked_array<const N: usize>(&mut self, start: usize) -> Option<&mut [u8; N]> {
        if *self.cells.get(self.marks_offset() + start..)?.first_chunk()? != [0; N] {
            return None;
        }
        self.cells.get_mut(start..)?.first_chunk_mut()
    }

    /// Repeats `pattern` over a span that is a multiple of it.
    pub(super) fn fill_linear(&mut self, span: Range<usize>, pattern: &[u8]) {
        if !self.is_plain(span.clone()) {
            return self.write_linear(span.start, &pattern.repeat(span.len() / pattern.len()));
        }
        let bytes = &mut self.cells[span];
        match *pattern {
            [a] => bytes.fill(a),
            [a, b] => bytes.as_chunks_mut().0.fill([a, b]),
            _ => bytes.chunks_exact_mut(pattern.len()).for_each(|element| element.copy_from_slice(pattern)),
        }
    }

    /// No cached code may run until the cache has taken the changes.
    #[inline(always)]
    pub(super) fn has_changed_code(&self) -> bool {
        !self.changed_code.is_empty()
    }

    pub(super) fn take_changed_code(&mut self) -> Option<Range<usize>> {
        self.changed_code.pop()
    }

    pub(super) fn mark_code(&mut self, span: Range<usize>) {
        self.add_mark(span, CODE);
    }

    pub(super) fn unmark_code(&mut self, span: Range<usize>) {
        self.marks_mut(span).iter_mut().for_each(|mark| *mark &= !CODE);
    }

    /// How far a byte's mark lies after it.
    #[inline(always)]
    pub(super) fn marks_offset(&self) -> usize {
        self.size() + GAP
    }

    /// The first byte, for compiled code.
    #[cfg(native_tier)]
    pub(super) fn as_mut_ptr(&mut self) -> *mut u8 {
        self.cells.as_mut_ptr()
    }

    fn is_plain(&self, span: Range<usize>) -> bool {
        span.end <= self.reach().writable && self.marks_in(span, CODE | WATCHED) == 0
    }

    fn add_mark(&mut self, span: Range<usize>, mark: u8) {
        let is_fresh = self.possible_marks(&span) == 0;
        self.page_marks.resize(self.page_marks.len().max(pages(&span).end), 0);
        self.page_marks[pages(&span)].iter_mut().for_each(|marks| *marks |= mark);
        // Reading an untouched page before writing it would cost the host a second fault.
        if is_fresh {
            return self.marks_mut(span).fill(mark);
        }
        self.marks_mut(span).iter_mut().for_each(|marks| *marks |= mark);
    }

    fn possible_marks(&self, span: &Range<usize>) -> u8 {
        let Range { start, end } = pages(span);
        self.page_marks.iter().take(end).skip(start).fold(0, |all, marks| all | marks)
    }

    fn marks_in(&self, span: Range<usize>, wanted: u8) -> u8 {
        if self.possible_marks(&span) & wanted == 0 {
            return 0;
        }
        self.cells[self.marks_offset()..][span].iter().fold(0, |all, mark| all | mark) & wanted
    }

    fn marks_mut(&mut self, span: Range<usize>) -> &mut [u8] {
        let offset = self.marks_offset();
        &mut self.cells[offset..][span]
    }

    fn clipped(&self, start: usize, len: usize) -> Range<usize> {
        start.min(self.size())..start.saturating_add(len).min(self.size())
    }
}

/// The marks of all the bytes that differ. With no early exit, the loop takes many bytes at a time.
fn changed_marks(old: &[u8], new: &[u8], marks: &[u8]) -> u8 {
    old.iter().zip(new).zip(marks).fold(0, |all, ((old, new), &mark)| all | if old != new { mark } else { 0 })
}

fn pages(span: &Range<usize>) -> Range<usize> {
    span.start / PAGE..span.end.div_ceil(PAGE)
}
