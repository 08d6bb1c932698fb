//! What a string is made of: bytes, or in CREXX, Unicode characters.

use std::ops::{Deref, Range};

use memchr::memmem;
use wide::u8x16;

use super::Outcome;
use crate::rexx::{
    alarm,
    state::State,
    syntax::literal::upper_character,
    value::{Short, Text, Value},
};

/// So many bytes are worked on at once.
const PIECE: usize = 16;

/// A part of a result.
#[derive(Clone, Copy)]
pub enum Piece<'a, C> {
    Copy(&'a [C]),
    Pad(C, usize),
}

impl<C> Piece<'_, C> {
    #[inline(always)]
    fn len(&self) -> usize {
        match *self {
            Self::Copy(text) => text.len(),
            Self::Pad(_, count) => count,
        }
    }
}

pub trait Character: Copy + Ord + From<u8> + Into<u32> + 'static {
    type Text<'a>: Deref<Target = [Self]>;

    fn decode(text: Text<'_>) -> Self::Text<'_>;
    fn from_code(code: u32) -> Self;
    fn encode(text: &[Self]) -> Value;
    /// The part `range` of `text`, which is `whole` decoded.
    fn part(whole: &Value, text: &[Self], range: Range<usize>) -> Value;
    fn join<const N: usize>(state: &State, pieces: [Piece<Self>; N]) -> Outcome;
    /// `text` with each character changed.
    fn map(state: &State, text: &[Self], change: impl FnOnce(&mut [Self])) -> Value;
    /// The value's text, if it is short and its bytes are its characters.
    fn short(value: &Value) -> Option<Short>;
    fn find(haystack: &[Self], needle: &[Self]) -> Option<usize>;
    fn find_last(haystack: &[Self], needle: &[Self]) -> Option<usize>;
    fn upper(self) -> Self;
    fn lower(self) -> Self;

    fn reversed(state: &State, text: &[Self]) -> Value {
        Self::map(state, text, <[Self]>::reverse)
    }

    #[inline(always)]
    fn upper_text(state: &State, value: &Value) -> Value {
        match Self::short(value) {
            Some(short) => short.upper().into(),
            None => Self::in_upper_case(state, &Self::decode(value.text())),
        }
    }

    #[inline(always)]
    fn in_upper_case(state: &State, text: &[Self]) -> Value {
        upper_each(state, text)
    }
}

fn upper_each<C: Character>(state: &State, text: &[C]) -> Value {
    C::map(state, text, |text| alarm::change_each(text, |character| *character = character.upper()))
}

/// The first place of a needle that is not empty.
#[inline(always)]
pub fn find_bytes(haystack: &[u8], needle: &[u8]) -> Option<usize> {
    /// Under this length, setting up a vector search costs more than it saves.
    const SHORT: usize = 48;
    let next =
        |from, byte| Some(find_byte(haystack, from..haystack.len(), byte)).filter(|&at| at < haystack.len());
    match needle {
        [] => None,
        [byte] if haystack.len() < SHORT => next(0, *byte),
        [byte] => memchr::memchr(*byte, haystack),
        [first, rest @ ..] if haystack.len() < SHORT => {
            let mut from = 0;
            loop {
                from = next(from, *first)? + 1;
                if haystack[from..].get(..rest.len())?.iter().eq(rest) {
                    return Some(from - 1);
                }
            }
        }
        _ => memmem::find(haystack, needle),
    }
}

/// The top bit of each byte of `word` that equals `byte`.
#[inline(always)]
pub fn marks(word: [u8; 8], byte: u8) -> u64 {
    const LOW_BITS: u64 = u64::from_le_bytes([0x7F; 8]);
    let differences = u64::from_le_bytes(word) ^ u64::from_le_bytes([byte; 8]);
    !(((differences & LOW_BITS) + LOW_BITS) | differences | LOW_BITS)
}

/// A bit for each place that holds `byte`.
#[inline(always)]
pub fn places(piece: [u8; PIECE], byte: u8) -> u32 {
    u8x16::from_array(piece).simd_eq(u8x16::splat(byte)).to_bitmask()
}

/// The first place of a byte in a part of `text`, or else the part's end. It reads whole pieces where `text` has them.
#[inline(always)]
pub fn find_byte(text: &[u8], part: Range<usize>, byte: u8) -> usize {
    let mut at = part.start;
    while at < part.end {
        let found = match (text[at..].first_chunk(), text.last_chunk()) {
            (Some(&piece), _) => places(piece, byte),
            (None, Some(&last)) => places(last, byte) >> (at + PIECE - text.len()),
            (None, None) => return at + text[at..part.end].iter().take_while(|&&next| next != byte).count(),
        };
        if found != 0 {
            return part.end.min(at + found.trailing_zeros() as usize);
        }
        at += PIECE;
    }
    part.end
}

impl Character for u8 {
    type Text<'a> = Text<'a>;

    #[inline(always)]
    fn decode(text: Text<'_>) -> Text<'_> {
        text
    }

    #[inline(always)]
    fn from_code(code: u32) -> Self {
        code as u8
    }

    #[inline(always)]
    fn encode(text: &[u8]) -> Value {
        text.into()
    }

    #[inline(always)]
    fn part(whole: &Value, text: &[u8], range: Range<usize>) -> Value {
        whole.part(text, range)
    }

    #[inline(always)]
    fn join<const N: usize>(state: &State, pieces: [Piece<u8>; N]) -> Outcome {
        let length = pieces.iter().map(Piece::len).sum();
        let short = pieces.iter().try_fold(Short::default(), |joined, piece| {
            joined.joined(match *piece {
                Piece::Copy(text) => Short::of(text)?,
                Piece::Pad(pad, count) => Short::repeated(pad, count)?,
            })
        });
        if let Some(short) = short {
            return Ok(short.into());
        }
        state.reserve(length)?;
        Ok(state.spare.make(length, |joined| {
            for piece in pieces {
                match piece {
                    Piece::Copy(text) => alarm::append(joined, text),
                    Piece::Pad(pad, count) => alarm::pad(joined, pad, count),
                }
            }
        }))
    }

    #[inline(always)]
    fn map(state: &State, text: &[u8], change: impl FnOnce(&mut [u8])) -> Value {
        let Some(short) = Short::of(text) else {
            return state.spare.make(text.len(), |copy| {
                alarm::append(copy, text);
                change(copy);
            });
        };
        let copy = &mut short.words().0[..text.len()];
        change(copy);
        Value::from(&*copy)
    }

    /// A string of a few pieces is changed as it is copied. The last piece may overlap those before.
    #[inline(always)]
    fn in_upper_case(state: &State, text: &[u8]) -> Value {
        let Some(&last) = text.last_chunk().filter(|_| text.len() <= 16 * PIECE) else {
            return upper_each(state, text);
        };
        let upper = |piece: [u8; PIECE]| piece.map(|byte| byte.to_ascii_uppercase());
        state.spare.make_end(text.len(), |copy| {
            copy.as_chunks_mut()
                .0
                .iter_mut()
                .zip(text.as_chunks().0)
                .for_each(|(to, &from)| *to = upper(from));
            copy[text.len() - PIECE..].copy_from_slice(&upper(last));
            0
        })
    }

    /// Eight bytes at a time. The last eight may overlap those before.
    #[inline(always)]
    fn reversed(state: &State, text: &[u8]) -> Value {
        let Some(&first) = text.first_chunk() else { return Self::map(state, text, <[u8]>::reverse) };
        let turned = |word: [u8; 8]| u64::from_le_bytes(word).to_be_bytes();
        state.spare.make_end(text.len(), |copy| {
            copy.as_chunks_mut()
                .0
                .iter_mut()
                .zip(text.as_rchunks().1.iter().rev())
                .for_each(|(to, &from)| *to = turned(from));
            copy[text.len() - first.len()..].copy_from_slice(&turned(first));
            0
        })
    }

    #[inline(always)]
    fn short(value: &Value) -> Option<Short> {
        value.short()
    }

    #[inline(always)]
    fn find(haystack: &[u8], needle: &[u8]) -> Option<usize> {
        find_bytes(haystack, needle)
    }

    fn find_last(haystack: &[u8], needle: &[u8]) -> Option<usize> {
        memmem::rfind(haystack, needle).filter(|_| !needle.is_empty())
    }

    #[inline(always)]
    fn upper(self) -> Self {
        self.to_ascii_uppercase()
    }

    #[inline(always)]
    fn lower(self) -> Self {
        self.to_ascii_lowercase()
    }
}

fn search_encoded(
    haystack: &[char],
    needle: &[char],
    search: fn(&[u8], &[u8]) -> Option<usize>,
) -> Option<usize> {
    let haystack = String::from_iter(haystack);
    search(haystack.as_bytes(), String::from_iter(needle).as_bytes())
        .map(|offset| haystack[..offset].chars().count())
}

/// A byte that is not UTF-8 is read as U+FFFD.
impl Character for char {
    type Text<'a> = Vec<char>;

    fn decode(text: Text<'_>) -> Vec<char> {
        let mut characters = Vec::with_capacity(text.len());
        for character in String::from_utf8_lossy(&text).chars() {
            alarm::advance(characters.len(), characters.len() + 1);
            characters.push(character);
        }
        characters
    }

    fn from_code(code: u32) -> Self {
        char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)
    }

    fn encode(text: &[char]) -> Value {
        let mut encoded = String::with_capacity(text.len());
        alarm::in_strides(text, |stride| encoded.extend(stride));
        encoded.into()
    }

    fn part(_: &Value, text: &[char], range: Range<usize>) -> Value {
        Self::encode(&text[range])
    }

    fn join<const N: usize>(state: &State, pieces: [Piece<char>; N]) -> Outcome {
        state.reserve(pieces.iter().map(Piece::len).sum::<usize>() * size_of::<char>())?;
        let mut joined = String::new();
        for piece in pieces {
            match piece {
                Piece::Copy(text) => alarm::in_strides(text, |stride| joined.extend(stride)),
                Piece::Pad(pad, count) => joined.extend(std::iter::repeat_n(pad, count)),
            }
        }
        Ok(joined.into())
    }

    fn map(_: &State, text: &[char], change: impl FnOnce(&mut [char])) -> Value {
        let mut copy = text.to_vec();
        change(&mut copy);
        Self::encode(&copy)
    }

    fn short(_: &Value) -> Option<Short> {
        None
    }

    fn find(haystack: &[char], needle: &[char]) -> Option<usize> {
        search_encoded(haystack, needle, u8::find)
    }

    fn find_last(haystack: &[char], needle: &[char]) -> Option<usize> {
        search_encoded(haystack, needle, u8::find_last)
    }

    fn upper(self) -> Self {
        upper_character(self)
    }

    fn lower(self) -> Self {
        self.to_lowercase().next().unwrap_or(self)
    }
}
