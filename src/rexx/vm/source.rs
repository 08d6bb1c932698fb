//! A string that PARSE is taking apart.

use std::ops::Range;

use wide::u8x16;

use crate::rexx::{
    builtins::{Blanks, WhiteSpace, find_bytes},
    error::Fault,
    out_of_line,
    state::{Register, State},
    value::{INLINE, Short, Value},
};

pub trait Source {
    fn text(&self) -> &[u8];

    /// The next place of a byte, or else nothing at the end.
    fn find(&self, byte: u8, from: usize) -> Range<usize>;

    /// The first word in a part.
    fn word(&self, state: &State, part: Range<usize>) -> Range<usize>;

    fn assign(&self, state: &mut State, target: Register, part: Range<usize>) -> Result<(), Fault>;

    /// Counts the work of reading `length` bytes, if that can be much.
    #[inline(always)]
    fn charge(&self, _: &State, _length: usize) {}
}

const BITS: usize = u64::BITS as usize;

/// A copy of a string that has fewer bytes than a word has bits, so that a search is a count of zeros.
pub struct Brief {
    /// With room to read a short string from any place.
    bytes: [u8; BITS + INLINE],
    len: usize,
    knows_white_space: bool,
    /// What it spells, if it was held as a whole number. A target that takes all of it gets that.
    number: Option<i64>,
}

impl Default for Brief {
    #[inline(always)]
    fn default() -> Self {
        Self { bytes: [0; _], len: 0, knows_white_space: false, number: None }
    }
}

impl Brief {
    /// Tells whether the value fits.
    #[inline(always)]
    pub fn fill(&mut self, value: &Value, knows_white_space: bool) -> bool {
        self.knows_white_space = knows_white_space;
        if let Some(short) = value.short() {
            self.bytes[..INLINE].copy_from_slice(&short.words().0);
            (self.len, self.number) =
                (short.len(), if let Value::Int(number) = *value { Some(number) } else { None });
            return true;
        }
        let Some(text) = value.as_text().filter(|text| (INLINE..BITS).contains(&text.len())) else {
            return false;
        };
        // The last pieces overlap those before.
        for at in [0, INLINE, 2 * INLINE, 3 * INLINE].map(|at| at.min(text.len() - INLINE)) {
            self.bytes[at..at + INLINE].copy_from_slice(&text[at..at + INLINE]);
        }
        self.len = text.len();
        true
    }

    /// A bit for each place that holds the byte. Those past the end mean nothing.
    #[inline(always)]
    fn places(&self, byte: u8) -> u64 {
        let (pieces, byte) = (self.bytes.as_chunks::<INLINE>().0, u8x16::splat(byte));
        let piece = |index: usize| {
            u64::from(u8x16::from_array(pieces[index]).simd_eq(byte).to_bitmask()) << (INLINE * index)
        };
        if self.len <= INLINE { piece(0) } else { piece(0) | piece(1) | piece(2) | piece(3) }
    }
}

/// The first bit in a part, or else the part's end.
#[inline(always)]
fn first(bits: u64, part: Range<usize>) -> usize {
    part.start + ((bits | 1 << (part.end % BITS)) >> (part.start % BITS)).trailing_zeros() as usize
}

impl Source for Brief {
    #[inline(always)]
    fn text(&self) -> &[u8] {
        &self.bytes[..self.len % BITS]
    }

    #[inline(always)]
    fn find(&self, byte: u8, from: usize) -> Range<usize> {
        let start = first(self.places(byte), from..self.len);
        start..self.len.min(start + 1)
    }

    #[inline(always)]
    fn word(&self, _: &State, part: Range<usize>) -> Range<usize> {
        if self.knows_white_space {
            return word_in_white_space(self.text(), part);
        }
        let blanks = self.places(b' ');
        let start = first(!blanks, part.clone());
        start..first(blanks, start..part.end)
    }

    #[inline(always)]
    fn assign(&self, state: &mut State, target: Register, part: Range<usize>) -> Result<(), Fault> {
        let (start, length, place) =
            (part.start % BITS, part.end - part.start, state.variables.place(target));
        match (self.number, Short::within(&self.bytes, start..start + length)) {
            (Some(number), _) if length == self.len => place.set_integer(number),
            (_, Some(short)) => place.set_short(short),
            _ => {
                out_of_line(|| place.overwrite(&self.bytes[part]));
                state.reserve(length)?
            }
        }
        Ok(())
    }
}

/// Any string, and its text.
pub struct Lengthy<'a> {
    value: &'a Value,
    text: &'a [u8],
    knows_white_space: bool,
}

impl<'a> Lengthy<'a> {
    pub fn new(value: &'a Value, text: &'a [u8], knows_white_space: bool) -> Self {
        Self { value, text, knows_white_space }
    }
}

impl Source for Lengthy<'_> {
    #[inline(always)]
    fn text(&self) -> &[u8] {
        self.text
    }

    #[inline(always)]
    fn find(&self, byte: u8, from: usize) -> Range<usize> {
        let end = self.text.len();
        find_bytes(&self.text[from..], &[byte]).map_or(end..end, |offset| from + offset..from + offset + 1)
    }

    #[inline(always)]
    fn word(&self, state: &State, part: Range<usize>) -> Range<usize> {
        /// Most words end within this many bytes, where a plain search is quickest.
        const NEAR: usize = 24;
        let word = if self.knows_white_space {
            word_in_white_space(self.text, part.clone())
        } else {
            let start = part.start + self.text[part.clone()].iter().take_while(|&&byte| byte == b' ').count();
            let rest = &self.text[start..part.end];
            let length = find_bytes(&rest[..rest.len().min(NEAR)], b" ").or_else(|| find_bytes(rest, b" "));
            start..length.map_or(part.end, |length| start + length)
        };
        self.charge(state, word.end - part.start);
        word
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
fn word_in_white_space(text: &[u8], part: Range<usize>) -> Range<usize> {
    let run = |from: usize, is_blank: bool| {
        from + text[from..part.end].iter().take_while(|&&byte| WhiteSpace::include(byte) == is_blank).count()
    };
    let start = run(part.start, true);
    start..run(start, false)
}
