//! Functions on blank-delimited words.

use std::ops::Range;

use super::{
    Args, Builtin, Character, Outcome,
    Parameter::*,
    character::{Piece, marks},
    direct, find_bytes, pure,
    strings::position,
};
use crate::rexx::{alarm, state::State, value::Value};

/// What parts one word from the next.
pub trait Blanks {
    const ALL: &[u8];

    #[inline(always)]
    fn include(character: impl Into<u32>) -> bool {
        let code = character.into();
        Self::ALL.iter().any(|&blank| code == u32::from(blank))
    }
}

pub struct Space;

impl Blanks for Space {
    const ALL: &[u8] = b" ";
}

/// The standard lets a system name more blanks. These are Regina's.
pub struct WhiteSpace;

impl Blanks for WhiteSpace {
    const ALL: &[u8] = b" \t\n\x0B\x0C\r";
}

pub const fn functions<C: Character, B: Blanks>() -> [Builtin; 8] {
    direct![
        pure("DELWORD", &[Text, Positive], &[NonNegative], delword::<B>),
        pure("SPACE", &[Text], &[NonNegative, Char], space::<C, B>),
        pure("SUBWORD", &[Text, Positive], &[NonNegative], |_, args| {
            subword::<B>(args, args.count(2).unwrap_or(usize::MAX))
        }),
        pure("WORD", &[Subject, Positive], &[], word::<B>),
        pure("WORDINDEX", &[Text, Positive], &[], |_, args| {
            position(nth_word::<C, B>(args).map(|word| word.start))
        }),
        pure("WORDLENGTH", &[Text, Positive], &[], |_, args| {
            Ok(nth_word::<C, B>(args).map_or(0, |word| word.len()).into())
        }),
        pure("WORDPOS", &[Text, Text], &[Positive], wordpos::<B>).received_second(),
        pure("WORDS", &[Text], &[], |_, args| Ok(word_count::<B>(&args.bytes(0)).into())),
    ]
}

pub const JUSTIFY: Builtin = pure("JUSTIFY", &[Text, NonNegative], &[Char], |state, args| {
    justify(state, args, |gap, gaps, extra| extra / gaps + usize::from(gap < extra % gaps))
});

/// Where each word lies.
#[inline(always)]
pub fn words<B: Blanks>(text: &[impl Character]) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + text[end..].iter().position(|&character| !B::include(character))?;
        let from = end;
        end = text[start..]
            .iter()
            .position(|&character| B::include(character))
            .map_or(text.len(), |length| start + length);
        alarm::advance(from, end);
        Some(start..end)
    })
}

/// The bytes that the host compares at once.
const LANES: usize = 32;

/// The words that start in whole blocks, whether the last of those ends in a blank, and the rest of the text.
#[inline(never)]
fn count_blocks<B: Blanks>(text: &[u8]) -> (usize, bool, &[u8]) {
    let is_blank = |byte: u8| B::ALL.iter().fold(false, |is, &blank| is | (byte == blank));
    let (before, blocks) = (text.as_chunks::<LANES>().0, text[1..].as_chunks::<LANES>().0);
    let mut count = usize::from(!is_blank(text[0]));
    for (before, blocks) in before.chunks(u8::MAX.into()).zip(blocks.chunks(u8::MAX.into())) {
        let mut starts = [0_u8; LANES];
        for (before, block) in before.iter().zip(blocks) {
            (0..LANES)
                .for_each(|lane| starts[lane] += u8::from(is_blank(before[lane]) & !is_blank(block[lane])));
        }
        count += starts.into_iter().map(usize::from).sum::<usize>();
    }
    let last = blocks.len() * LANES;
    (count, is_blank(text[last]), &text[last + 1..])
}

/// Counts the bytes that follow a blank and are none, eight at a time.
#[inline]
pub fn word_count<B: Blanks>(text: &[u8]) -> usize {
    let (mut count, mut follows_blank, text) =
        if text.len() > LANES { count_blocks::<B>(text) } else { (0, true, text) };
    let (words, rest) = text.as_chunks();
    for &word in words {
        let blanks = B::ALL.iter().fold(0, |blanks, &blank| blanks | marks(word, blank)) >> 7;
        let starts = (blanks << 8 | u64::from(follows_blank)) & !blanks;
        count += (starts.wrapping_mul(u64::from_le_bytes([1; 8])) >> 56) as usize;
        follows_blank = B::include(word[7]);
    }
    for &byte in rest {
        count += usize::from(std::mem::replace(&mut follows_blank, B::include(byte)) && !B::include(byte));
    }
    count
}

/// The text from its word at `offset` on, and where that starts. Whole blocks are skipped by counting.
#[inline(always)]
pub fn skip_words<B: Blanks>(text: &[u8], mut offset: usize) -> Option<Range<usize>> {
    const BLOCK: usize = 256;
    let mut start = 0;
    while offset > BLOCK / 16
        && let Some(length) = text.get(start..start + BLOCK).and_then(|block| memchr::memrchr(b' ', block))
        && let Some(left) = offset.checked_sub(word_count::<B>(&text[start..start + length]))
    {
        (start, offset) = (start + length + 1, left);
    }
    let mut words = words::<B>(&text[start..]);
    for _ in 0..offset {
        words.next()?;
    }
    words.next().map(|word| start + word.start..start + word.end)
}

fn nth_word<C: Character, B: Blanks>(args: &Args) -> Option<Range<usize>> {
    words::<B>(&args.text::<C>(0)).nth(args.offset(1))
}

#[inline(always)]
pub fn word<B: Blanks>(state: &State, args: &Args) -> Outcome {
    let text = &*args.bytes(0);
    let word = skip_words::<B>(text, args.offset(1));
    state.meter.burn_for_bytes(word.as_ref().map_or(text.len(), |word| word.end));
    Ok(word.map_or(Value::EMPTY, |word| args.value(0).part(text, word)))
}

fn subword<B: Blanks>(args: &Args, count: usize) -> Outcome {
    let text = &*args.bytes(0);
    let Some(first) = skip_words::<B>(text, args.offset(1)).filter(|_| count > 0) else {
        return Ok(Value::EMPTY);
    };
    let rest = &text[first.start..];
    let last = (count < rest.len()).then(|| skip_words::<B>(rest, count - 1)).flatten();
    let length = last.map_or_else(
        || rest.len() - rest.iter().rev().take_while(|&&byte| B::include(byte)).count(),
        |last| last.end,
    );
    Ok(args.value(0).part(text, first.start..first.start + length))
}

fn delword<B: Blanks>(state: &State, args: &Args) -> Outcome {
    let text = &*args.bytes(0);
    let (kept, rest) =
        text.split_at(skip_words::<B>(text, args.offset(1)).map_or(text.len(), |first| first.start));
    let next =
        args.count(2).and_then(|count| skip_words::<B>(rest, count)).map_or(rest.len(), |next| next.start);
    u8::join(state, [Piece::Copy(kept), Piece::Copy(&rest[next..])])
}

/// The words of `text`, with `gap(n)` pad characters in the `n`th gap.
fn spread<C: Character, B: Blanks>(text: &[C], pad: C, gap: impl Fn(usize) -> usize) -> Vec<C> {
    let mut spread = Vec::with_capacity(text.len());
    for (index, word) in words::<B>(text).enumerate() {
        if index > 0 {
            alarm::pad(&mut spread, pad, gap(index - 1));
        }
        spread.extend_from_slice(&text[word]);
    }
    spread
}

fn space<C: Character, B: Blanks>(state: &State, args: &Args) -> Outcome {
    let gap = args.count(1).unwrap_or(1);
    if gap > 1 {
        state.reserve(
            word_count::<B>(&args.bytes(0)).saturating_sub(1).saturating_mul(gap * size_of::<C>()),
        )?;
    }
    Ok(C::encode(&spread::<_, B>(&args.text::<C>(0), args.pad(2), |_| gap)))
}

/// `share(gap, gaps, extra)` is how many of the extra pads go in one of the gaps.
pub fn justify(state: &State, args: &Args, share: fn(usize, usize, usize) -> usize) -> Outcome {
    let (length, pad) = (args.size(1), args.pad::<u8>(2));
    state.reserve(length)?;
    let mut text = spread::<_, Space>(&args.bytes(0), b' ', |_| 1);
    let extra = length.saturating_sub(text.len());
    text.truncate(length);
    let gaps = word_count::<Space>(&text).saturating_sub(1).max(1);
    let mut justified = spread::<_, Space>(&text, pad, |gap| 1 + share(gap, gaps, extra));
    let missing = length.saturating_sub(justified.len());
    alarm::pad(&mut justified, pad, missing);
    justified.truncate(length);
    Ok(justified.into())
}

fn wordpos<B: Blanks>(_: &State, args: &Args) -> Outcome {
    let (phrase, text, start) = (&*args.bytes(0), &*args.bytes(1), args.offset(2));
    let mut sought = words::<B>(phrase);
    let (Some(first), Some(from)) = (sought.next(), skip_words::<B>(text, start)) else {
        return position(None);
    };
    let rest = &text[from.start..];
    let found = if sought.next().is_none() {
        let sought = &phrase[first];
        words::<B>(rest).position(|word| {
            word.len() == sought.len() && rest[word.start] == sought[0] && rest[word] == *sought
        })
    } else {
        let framed = |text: &[u8]| [b" ", &spread::<_, B>(text, b' ', |_| 1)[..], b" "].concat();
        let rest = framed(rest);
        find_bytes(&rest, &framed(phrase)).map(|offset| word_count::<B>(&rest[..offset]))
    };
    position(found.map(|offset| start + offset))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_are_counted_alike_at_every_length() {
        let text: Vec<u8> = (0..20_000_u32).map(|at| b"a  b\tcc "[(at * at / 7 % 8) as usize]).collect();
        for part in (0..100).chain([8160, 8161, 8162, 20_000]).map(|len| &text[text.len() - len..]) {
            assert_eq!(word_count::<Space>(part), words::<Space>(part).count());
            assert_eq!(word_count::<WhiteSpace>(part), words::<WhiteSpace>(part).count());
        }
    }
}
