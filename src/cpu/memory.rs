//! The first megabyte and the high memory area, with a mark for each byte that holds decoded code.
//!
//! No access can fail: offsets wrap inside their segment, and addresses at 1 MB while A20 is off.

use std::borrow::Cow;
use std::hint::cold_path;
use std::ops::Range;

use super::SegOff;
use super::width::{Byte, Dword, Size, Width, Word};

const SEGMENT: usize = 0x1_0000;
const MEGABYTE: usize = 0x10_0000;
const SIZE: usize = MEGABYTE + SEGMENT;
/// Where the marks start. The odd distance keeps a byte and its mark out of one host cache set.
const MARKS: usize = SIZE + 0x840;
const PAGE: usize = 0x1000;
/// Where the firmware lies. It can be written, like the shadow RAM of a real machine.
pub const ROM: Range<usize> = MEGABYTE - SEGMENT..MEGABYTE;

/// The byte is part of a cached block, or was when it was last written.
const CODE: u8 = 1;
const WATCHED: u8 = 2;

/// Guest memory.
pub struct Memory {
    /// The bytes, then their marks: one allocation, so that a store needs one pointer.
    cells: Box<[u8; MARKS + SIZE]>,
    address_mask: usize,
    /// Spans the code bytes that have changed since the cache last asked.
    changed_code: Option<Range<usize>>,
    deferred: Option<Store>,
    is_unsettled: bool,
    pages_with_code: [bool; SIZE / PAGE],
    /// Emptied by the first write to it.
    watched: Range<usize>,
    checkpoint: Vec<u8>,
}

#[derive(Clone, Copy)]
struct Store {
    at: SegOff,
    value: u32,
    size: Size,
}

impl Memory {
    pub(super) fn new() -> Self {
        Self {
            cells: vec![0; MARKS + SIZE].try_into().expect("the vector has the array's length"),
            address_mask: MEGABYTE - 1,
            changed_code: None,
            deferred: None,
            is_unsettled: false,
            pages_with_code: [false; SIZE / PAGE],
            watched: 0..0,
            checkpoint: Vec::new(),
        }
    }

    pub fn byte(&self, at: SegOff) -> u8 {
        self.load::<Byte>(at) as u8
    }

    pub fn word(&self, at: SegOff) -> u16 {
        self.load::<Word>(at) as u16
    }

    pub fn dword(&self, at: SegOff) -> u32 {
        self.load::<Dword>(at)
    }

    pub fn far(&self, at: SegOff) -> SegOff {
        SegOff::from_bits(self.dword(at))
    }

    pub fn vector(&self, interrupt: u8) -> SegOff {
        self.far(vector_address(interrupt))
    }

    pub fn set_byte(&mut self, at: SegOff, value: u8) {
        self.store::<Byte>(at, value.into());
    }

    pub fn set_word(&mut self, at: SegOff, value: u16) {
        self.store::<Word>(at, value.into());
    }

    pub fn set_dword(&mut self, at: SegOff, value: u32) {
        self.store::<Dword>(at, value);
    }

    pub fn set_far(&mut self, at: SegOff, pointer: SegOff) {
        self.set_dword(at, pointer.to_bits());
    }

    pub fn set_vector(&mut self, interrupt: u8, handler: SegOff) {
        self.set_far(vector_address(interrupt), handler);
    }

    pub fn bytes(&self, at: SegOff, len: usize) -> Cow<'_, [u8]> {
        match self.span(at, len) {
            Some(span) => self.cells[span].into(),
            None => (0..len).map(|i| self.byte(at.plus(i as u16))).collect(),
        }
    }

    pub fn array<const N: usize>(&self, at: SegOff) -> [u8; N] {
        std::array::from_fn(|i| self.byte(at.plus(i as u16)))
    }

    /// The bytes before the first `terminator`, but at most `max`.
    pub fn until(&self, at: SegOff, terminator: u8, max: usize) -> Vec<u8> {
        (0..max).map(|i| self.byte(at.plus(i as u16))).take_while(|&byte| byte != terminator).collect()
    }

    pub fn write(&mut self, at: SegOff, bytes: &[u8]) {
        match self.span(at, bytes.len()) {
            Some(span) => self.write_linear(span.start, bytes),
            None => bytes.iter().enumerate().for_each(|(i, &byte)| self.set_byte(at.plus(i as u16), byte)),
        }
    }

    pub fn fill(&mut self, at: SegOff, len: usize, byte: u8) {
        match self.unmarked_span(at, len) {
            Some(span) => self.cells[span].fill(byte),
            None => self.write(at, &vec![byte; len]),
        }
    }

    /// Ignores A20, and is cut short at the end of memory.
    pub fn linear(&self, start: usize, len: usize) -> &[u8] {
        &self.cells[clipped(start, len)]
    }

    /// Ignores A20, and is cut short at the end of memory.
    pub fn write_linear(&mut self, start: usize, bytes: &[u8]) {
        let span = clipped(start, bytes.len());
        let bytes = &bytes[..span.len()];
        let marks = self.marks_in(span.clone());
        if marks & WATCHED != 0 {
            let watched = std::mem::take(&mut self.watched);
            self.marks_mut(watched).iter_mut().for_each(|mark| *mark &= !WATCHED);
        }
        if marks & CODE != 0 && self.cells[span.clone()] != *bytes {
            let changes_code =
                |&at: &usize| self.cells[MARKS + at] & CODE != 0 && self.cells[at] != bytes[at - span.start];
            if let Some(first) = span.clone().find(changes_code) {
                let last = span.clone().rfind(changes_code).unwrap_or(first);
                self.note_change(first..last + 1);
            }
        }
        self.cells[span].copy_from_slice(bytes);
    }

    /// Direct access for a device's own memory, which does not count as a write to watched bytes.
    pub fn device_bytes(&mut self, start: usize, len: usize) -> &mut [u8] {
        let span = clipped(start, len);
        if self.pages_with_code[pages(&span)].contains(&true) {
            self.note_change(span.clone());
        }
        &mut self.cells[span]
    }

    /// Makes [`Memory::watched_was_written`] report the first write to these bytes.
    pub fn watch(&mut self, start: usize, len: usize) {
        self.watched = clipped(start, len);
        self.marks_mut(self.watched.clone()).iter_mut().for_each(|mark| *mark |= WATCHED);
    }

    pub fn watched_was_written(&self) -> bool {
        self.watched.is_empty()
    }

    /// Remembers what memory holds now, for [`Memory::changes`].
    #[allow(dead_code)]
    pub fn checkpoint(&mut self) {
        self.checkpoint = self.cells[..SIZE].to_vec();
    }

    /// The addresses of the bytes that differ from the checkpoint, if there is one.
    #[allow(dead_code)]
    pub fn changes(&self) -> impl Iterator<Item = usize> {
        let pages = self.checkpoint.chunks(PAGE).zip(self.cells.chunks(PAGE)).enumerate();
        pages.filter(|(_, (old, new))| old != new).flat_map(|(page, (old, new))| {
            (0..PAGE).filter(|&at| old[at] != new[at]).map(move |at| page * PAGE + at)
        })
    }

    #[allow(dead_code)]
    pub fn drop_checkpoint(&mut self) {
        self.checkpoint = Vec::new();
    }

    pub fn a20(&self) -> bool {
        self.address_mask >= MEGABYTE
    }

    pub fn set_a20(&mut self, on: bool) {
        if on != self.a20() {
            // Code that was reached through the top 64 KB now lies elsewhere.
            self.note_change(if on { 0..SEGMENT } else { MEGABYTE..SIZE });
            self.address_mask = if on { usize::MAX } else { MEGABYTE - 1 };
        }
    }

    #[inline(always)]
    pub(super) fn load<W: Width>(&self, at: SegOff) -> u32 {
        if self.wraps::<W>(at) {
            cold_path();
            let byte = |i| u32::from(self.cells[self.physical(at.plus(i))]) << (8 * i);
            return (0..W::BYTES).fold(0, |value, i| value | byte(i));
        }
        self.cell::<W>(self.physical(at))
    }

    /// Ignores the bits of `value` beyond the width.
    #[inline(always)]
    pub(super) fn store<W: Width>(&mut self, at: SegOff, value: u32) {
        if !self.store_plainly::<W>(at, value) {
            self.store_with_care(Store { at, value, size: W::SIZE });
        }
    }

    /// For an instruction's last access. A store that needs care is left to [`Memory::settle`], so
    /// that the handler makes no call and saves no host registers.
    #[inline(always)]
    pub(super) fn store_last<W: Width>(&mut self, at: SegOff, value: u32) {
        if !self.store_plainly::<W>(at, value) {
            cold_path();
            self.deferred = Some(Store { at, value, size: W::SIZE });
            self.is_unsettled = true;
        }
    }

    /// Whether a store is deferred or code has changed. No further instruction may run until then.
    #[inline(always)]
    pub(super) fn is_unsettled(&self) -> bool {
        self.is_unsettled
    }

    /// Completes a deferred store, and returns the span of the code that has changed. That is no
    /// longer marked as code, so the caller must retire or mark again every block that overlaps it.
    pub(super) fn settle(&mut self) -> Option<Range<usize>> {
        if let Some(store) = self.deferred.take() {
            self.store_with_care(store);
        }
        self.is_unsettled = false;
        let span = self.changed_code.take()?;
        self.marks_mut(span.clone()).iter_mut().for_each(|mark| *mark &= !CODE);
        Some(span)
    }

    /// Where `len` bytes lie, unless they wrap.
    pub(super) fn span(&self, at: SegOff, len: usize) -> Option<Range<usize>> {
        let start = self.physical(at);
        let fits = len <= SEGMENT - usize::from(at.off) && (self.a20() || start + len <= MEGABYTE);
        fits.then(|| start..start + len)
    }

    /// Where `len` bytes lie, if they can be written with no further check.
    pub(super) fn unmarked_span(&self, at: SegOff, len: usize) -> Option<Range<usize>> {
        self.span(at, len).filter(|span| self.marks_in(span.clone()) == 0)
    }

    /// All the bytes, of which only an [`Memory::unmarked_span`] may be changed.
    pub(super) fn unchecked_bytes(&mut self) -> &mut [u8] {
        &mut self.cells[..SIZE]
    }

    pub(super) fn mark_code(&mut self, span: Range<usize>) {
        self.pages_with_code[pages(&span)].fill(true);
        self.marks_mut(span).iter_mut().for_each(|mark| *mark |= CODE);
    }

    #[inline(always)]
    fn physical(&self, at: SegOff) -> usize {
        at.linear() & self.address_mask
    }

    #[inline(always)]
    fn wraps<W: Width>(&self, at: SegOff) -> bool {
        let last = W::BYTES - 1;
        at.off > u16::MAX - last || (MEGABYTE - usize::from(last)..MEGABYTE).contains(&self.physical(at))
    }

    #[inline(always)]
    fn cell<W: Width>(&self, start: usize) -> u32 {
        let (mut bytes, len) = ([0; 4], usize::from(W::BYTES));
        bytes[..len].copy_from_slice(&self.cells[start..start + len]);
        u32::from_le_bytes(bytes)
    }

    /// Stores unless the bytes wrap or are marked, and tells whether it did.
    #[inline(always)]
    fn store_plainly<W: Width>(&mut self, at: SegOff, value: u32) -> bool {
        let (start, len) = (self.physical(at), usize::from(W::BYTES));
        let is_plain = !self.wraps::<W>(at) && self.cell::<W>(MARKS + start) == 0;
        if is_plain {
            self.cells[start..start + len].copy_from_slice(&value.to_le_bytes()[..len]);
        }
        is_plain
    }

    #[cold]
    fn store_with_care(&mut self, Store { at, value, size }: Store) {
        for (i, byte) in (0..size as u16).zip(value.to_le_bytes()) {
            self.write_linear(self.physical(at.plus(i)), &[byte]);
        }
    }

    fn note_change(&mut self, span: Range<usize>) {
        let all = self.changed_code.get_or_insert(span.clone());
        *all = all.start.min(span.start)..all.end.max(span.end);
        self.is_unsettled = true;
    }

    fn marks_in(&self, span: Range<usize>) -> u8 {
        self.cells[MARKS..][span].iter().fold(0, |all, mark| all | mark)
    }

    fn marks_mut(&mut self, span: Range<usize>) -> &mut [u8] {
        &mut self.cells[MARKS..][span]
    }
}

fn vector_address(interrupt: u8) -> SegOff {
    SegOff::new(0, 4 * u16::from(interrupt))
}

fn clipped(start: usize, len: usize) -> Range<usize> {
    start.min(SIZE)..start.saturating_add(len).min(SIZE)
}

fn pages(span: &Range<usize>) -> Range<usize> {
    span.start / PAGE..span.end.div_ceil(PAGE)
}
