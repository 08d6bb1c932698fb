//! Memory as the BIOS and DOS address it: offsets wrap inside their segment, and A20 applies.

use std::borrow::Cow;
use std::ops::Range;

use super::{MEGABYTE, Memory, SEGMENT, SegOff};

impl Memory {
    pub fn byte(&self, at: SegOff) -> u8 {
        self.cells[self.gated(at.linear())]
    }

    pub fn word(&self, at: SegOff) -> u16 {
        u16::from_le_bytes(self.array(at))
    }

    pub fn dword(&self, at: SegOff) -> u32 {
        u32::from_le_bytes(self.array(at))
    }

    pub fn far(&self, at: SegOff) -> SegOff {
        SegOff::from_bits(self.dword(at))
    }

    pub fn vector(&self, interrupt: u8) -> SegOff {
        self.far(vector_address(interrupt))
    }

    pub fn set_byte(&mut self, at: SegOff, value: u8) {
        self.set_array(at, [value]);
    }

    pub fn set_word(&mut self, at: SegOff, value: u16) {
        self.set_array(at, value.to_le_bytes());
    }

    pub fn set_dword(&mut self, at: SegOff, value: u32) {
        self.set_array(at, value.to_le_bytes());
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

    #[inline]
    pub fn array<const N: usize>(&self, at: SegOff) -> [u8; N] {
        let whole = self.span(at, N).and_then(|span| self.cells[span].try_into().ok());
        whole.unwrap_or_else(|| std::array::from_fn(|i| self.byte(at.plus(i as u16))))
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
        match self.span(at, len) {
            Some(span) => self.fill_linear(span, &[byte]),
            None => self.write(at, &vec![byte; len]),
        }
    }

    #[inline]
    fn set_array<const N: usize>(&mut self, at: SegOff, bytes: [u8; N]) {
        match self.span(at, N) {
            Some(span) if self.cells[self.marks_offset()..][span.clone()] == [0; N] => {
                self.cells[span].copy_from_slice(&bytes);
            }
            _ => self.write(at, &bytes),
        }
    }

    /// Where `len` bytes lie, unless they wrap.
    #[inline]
    fn span(&self, at: SegOff, len: usize) -> Option<Range<usize>> {
        let start = self.gated(at.linear());
        let fits = len <= SEGMENT - usize::from(at.off) && (self.a20() || start + len <= MEGABYTE);
        fits.then(|| start..start + len)
    }
}

fn vector_address(interrupt: u8) -> SegOff {
    SegOff::new(0, 4 * u16::from(interrupt))
}
