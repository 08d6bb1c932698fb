//! The first megabyte and the high memory area, with a mark for each byte that holds decoded code.
//!
//! No access can fail: offsets wrap inside their segment, and addresses at 1 MB while A20 is off.

use std::borrow::Cow;
use std::hint::cold_path;
use std::ops::Range;

use super::SegOff;
use super::width::{Byte, Dword, Width, Word};

const SEGMENT: usize = 0x1_0000;
const MEGABYTE: usize = 0x10_0000;
const SIZE: usize = MEGABYTE + SEGMENT;
/// Where the marks start. The odd distance keeps a byte and its mark out of one host cache set.
const MARKS: usize = SIZE + 0x840;
const PAGE: usize = 0x1000;

/// The byte is part of a cached block, or was when it was last written.
const CODE: u8 = 1;
const WATCHED: u8 = 2;

/// Guest memory.
pub struct Memory {
    /// The bytes, then their marks: one allocation, so that a store needs one pointer.
    cells: Box<[u8; MARKS + SIZE]>,
    address_mask: usize,
    /// Spans the code bytes that have changed since the cache last asked. Empty when `end` is 0.
    changed_code: Range<usize>,
    pages_with_code: [bool; SIZE / PAGE],
    /// The marks of all bytes that have been written, ORed in groups of four.
    marks_written: u32,
}

const NO_CHANGE: Range<usize> = Range { start: usize::MAX, end: 0 };

impl Memory {
    pub(super) fn new() -> Self {
        Self {
            cells: vec![0; MARKS + SIZE].try_into().expect("the vector has the array's length"),
            address_mask: MEGABYTE - 1,
            changed_code: NO_CHANGE,
            pages_with_code: [false; SIZE / PAGE],
            marks_written: 0,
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
        self.marks_written |= u32::from(marks);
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

    /// Makes [`Memory::watched_was_written`] report writes to these bytes.
    pub fn watch(&mut self, start: usize, len: usize) {
        self.marks_mut(clipped(start, len)).iter_mut().for_each(|mark| *mark |= WATCHED);
    }

    pub fn watched_was_written(&self) -> bool {
        self.marks_written & u32::from_le_bytes([WATCHED; 4]) != 0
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
        if self.wraps::<W>(at) {
            cold_path();
            for i in 0..W::BYTES {
                self.set_cell::<Byte>(self.physical(at.plus(i)), value >> (8 * i));
            }
        } else {
            self.set_cell::<W>(self.physical(at), value);
        }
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
    pub(super) fn code_has_changed(&self) -> bool {
        self.changed_code.end != 0
    }

    /// The caller must drop every block that overlaps the span, which is no longer marked as code.
    pub(super) fn take_changed_code(&mut self) -> Range<usize> {
        let span = std::mem::replace(&mut self.changed_code, NO_CHANGE);
        self.marks_mut(span.clone()).iter_mut().for_each(|mark| *mark &= !CODE);
        span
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

    /// Even the cold part is inlined: a call would make every storing operation save host registers.
    #[inline(always)]
    fn set_cell<W: Width>(&mut self, start: usize, value: u32) {
        let (marks, len) = (self.cell::<W>(MARKS + start), usize::from(W::BYTES));
        if marks != 0 {
            cold_path();
            self.marks_written |= marks;
            if marks & u32::from_le_bytes([CODE; 4]) != 0 && self.cell::<W>(start) != value & W::MASK {
                self.note_change(start..start + len);
            }
        }
        self.cells[start..start + len].copy_from_slice(&value.to_le_bytes()[..len]);
    }

    #[inline(always)]
    fn note_change(&mut self, span: Range<usize>) {
        self.changed_code = self.changed_code.start.min(span.start)..self.changed_code.end.max(span.end);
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
