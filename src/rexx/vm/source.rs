//! A string that PARSE is taking apart.

use std::ops::Range;

use crate::rexx::{
    builtins::{Blanks, WhiteSpace, find_byte, places},
    error::Fault,
    state::{Register, State},
    value::{Short, Value},
};

pub trait Source {
    fn text(&self) -> &[u8];

    /// The next place of a byte, or else nothing at the end.
    fn find(&self, byte: u8, from: usize) -> Range<usize>;

    /// The first word in a part.
    fn word(&self, part: Range<usize>) -> Range<usize>;

    fn assign(&self, state: &mut State, target: Register, part: Range<usize>) -> Result<(), Fault>;

    /// Counts the work of reading `length` bytes, if that can be much.
    #[inline(always)]
    fn charge(&self, _: &State, _length: usize) {}
}

/// A short string, which is searched all at once.
pub struct Brief<'a> {
    short: Short,
    text: &'a [u8],
    /// What it spells, if it was held as a whole number. A target that takes all of it gets that.
    number: Option<i64>,
}

impl<'a> Brief<'a> {
    #[inline(always)]
    pub fn new(short: Short, text: &'a [u8], number: Option<i64>) -> Self {
        Self { short, text, number }
    }
}

/// The first bit in a part, or else the part's end.
#[inline(always)]
fn first(bits: u32, part: Range<usize>) -> usize {
    part.start
        + (bits | 1_u32.wrapping_shl(part.end as u32)).wrapping_shr(part.start as u32).trailing_zeros()
            as usize
}

impl Source for Brief<'_> {
    #[inline(always)]
    fn text(&self) -> &[u8] {
        self.text
    }

    #[inline(always)]
    fn find(&self, byte: u8, from: usize) -> Range<usize> {
        let start = first(places(self.short.words().0, byte), from..self.short.len());
        start..self.short.len().min(start + 1)
    }

    #[inline(always)]
    fn word(&self, part: Range<usize>) -> Range<usize> {
        let blanks = places(self.short.words().0, b' ');
        let start = first(!blanks, part.clone());
        start..first(blanks, start..part.end)
    }

    #[inline(always)]
    fn assign(&self, state: &mut State, target: Register, part: Range<usize>) -> Result<(), Fault> {
        match self.number {
            Some(number) if part.end - part.start == self.short.len() => {
                state.variables.set_integer(target, number)
            }
            _ => state.variables.place(target).set_short(self.short.part(part)),
        }
        Ok(())
    }
}

/// Any string, and its text.
pub struct Lengthy<'a> {
    value: &'a Value,
    text: &'a [u8],
}

impl<'a> Lengthy<'a> {
    #[inline(always)]
    pub fn new(value: &'a Value, text: &'a [u8]) -> Self {
        Self { value, text }
    }
}

impl Source for Lengthy<'_> {
    #[inline(always)]
    fn text(&self) -> &[u8] {
        self.text
    }

    #[inline(always)]
    fn find(&self, byte: u8, from: usize) -> Range<usize> {
        let start = find_byte(self.text, from..self.text.len(), byte);
        start..self.text.len().min(start + 1)
    }

    #[inline(always)]
    fn word(&self, part: Range<usize>) -> Range<usize> {
        let start = part.start + self.text[part.clone()].iter().take_while(|&&byte| byte == b' ').count();
        start..find_byte(self.text, start..part.end, b' ')
    }

    #[inline(always)]
    fn assign(&self, state: &mut State, target: Register, part: Range<usize>) -> Result<(), Fault> {
        let (length, place) = (part.end - part.start, state.variables.place(target));
        if let Some(short) = Short::within(self.text, part.clone()) {
            place.set_short(short);
            return Ok(());
        }
        place.set_long_part(self.value, self.text, part);
        if place.shares_buffer_with(self.value) { Ok(()) } else { state.reserve(length) }
    }

    #[inline(always)]
    fn charge(&self, state: &State, length: usize) {
        state.meter.burn_for_bytes(length);
    }
}

#[inline(never)]
pub fn word_in_white_space(text: &[u8], part: Range<usize>) -> Range<usize> {
    let run = |from: usize, is_blank: bool| {
        from + text[from..part.end].iter().take_while(|&&byte| WhiteSpace::include(byte) == is_blank).count()
    };
    let start = run(part.start, true);
    start..run(start, false)
}
