//! Functions on blank-delimited words.

use std::ops::Range;

use super::{
    Args, Builtin, Character, Outcome,
    Parameter::*,
    character::{Piece, marks},
    find_bytes,
    strings::position,
    textual,
};
use crate::rexx::{alarm, state::State, value::Value};

pub const fn functions<C: Character>() -> [Builtin; 8] {
    [
        textual("DELWORD", &[Text, Positive], &[NonNegative], delword),
        textual("SPACE", &[Text], &[NonNegative, Char], space::<C>),
        textual("SUBWORD", &[Text, Positive], &[NonNegative], |_, args| {
            subword(args, args.count(2).unwrap_or(usize::MAX))
        }),
        textual("WORD", &[Subject, Positive], &[], word),
        textual("WORDINDEX", &[Text, Positive], &[], |_, args| {
            position(nth_word::<C>(args).map(|word| word.start))
        }),
        textual("WORDLENGTH", &[Text, Positive], &[], |_, args| {
            Ok(nth_word::<C>(args).map_or(0, |word| word.len()).into())
        }),
        textual("WORDPOS", &[Text, Text], &[Positive], wordpos).received_second(),
        textual("WORDS", &[Text], &[], |_, args| Ok(word_count(&args.bytes(0)).into())),
    ]
}

pub const JUSTIFY: Builtin = textual("JUSTIFY", &[Text, NonNegative], &[Char], justify);

/// Where each word lies.
#[inline(always)]
fn words<C: Character>(text: &[C]) -> impl Iterator<Item = Range<usize>> {
    let (blank, mut end) = (C::from(b' '), 0);
    std::iter::from_fn(move || {
        let start = end + text[end..].iter().position(|&character| character != blank)?;
        let from = end;
        end = text[start..]
            .iter()
            .position(|&character| character == blank)
            .map_or(text.len(), |length| start + length);
        alarm::advance(from, end);
        Some(start..end)
    })
}

/// Counts the bytes that follow a blank and are none, eight at a time.
#[inline]
fn word_count(text: &[u8]) -> usize {
    let (words, rest) = text.as_chunks();
    let (mut count, mut follows_blank) = (0, true);
    for &word in words {
        let blanks = marks(word, b' ') >> 7;
        let starts = (blanks << 8 | u64::from(follows_blank)) & !blanks;
        count += (starts.wrapping_mul(u64::from_le_bytes([1; 8])) >> 56) as usize;
        follows_blank = word[7] == b' ';
    }
    for &byte in rest {
        count += usize::from(std::mem::replace(&mut follows_blank, byte == b' ') && byte != b' ');
    }
    count
}

/// The text from its word at `offset` on, and where that starts. Whole blocks are skipped by counting.
#[inline(always)]
fn skip_words(text: &[u8], mut offset: usize) -> Option<Range<usize>> {
    const BLOCK: usize = 256;
    let mut start = 0;
    while offset > BLOCK / 16
        && let Some(length) = text.get(start..start + BLOCK).and_then(|block| memchr::memrchr(b' ', block))
        && let Some(left) = offset.checked_sub(word_count(&text[start..start + length]))
    {
        (start, offset) = (start + length + 1, left);
    }
    let mut words = words(&text[start..]);
    for _ in 0..offset {
        words.next()?;
    }
    words.next().map(|word| start + word.start..start + word.end)
}

fn nth_word<C: Character>(args: &Args) -> Option<Range<usize>> {
    words(&args.text::<C>(0)).nth(args.offset(1))
}

fn word(state: &State, args: &Args) -> Outcome {
    let text = &*args.bytes(0);
    let word = skip_words(text, args.offset(1));
    state.meter.burn_for_bytes(word.as_ref().map_or(text.len(), |word| word.end));
    Ok(word.map_or(Value::EMPTY, |word| args.value(0).part(text, word)))
}

fn subword(args: &Args, count: usize) -> Outcome {
    let text = &*args.bytes(0);
    let Some(first) = skip_words(text, args.offset(1)).filter(|_| count > 0) else { return Ok(Value::EMPTY) };
    let rest = &text[first.start..];
    let last = (count < rest.len()).then(|| skip_words(rest, count - 1)).flatten();
    let length = last.map_or_else(
        || rest.len() - rest.iter().rev().take_while(|&&byte| byte == b' ').count(),
        |last| last.end,
    );
    Ok(args.value(0).part(text, first.start..first.start + length))
}

fn delword(state: &State, args: &Args) -> Outcome {
    let text = &*args.bytes(0);
    let (kept, rest) =
        text.split_at(skip_words(text, args.offset(1)).map_or(text.len(), |first| first.start));
    let next = args.count(2).and_then(|count| skip_words(rest, count)).map_or(rest.len(), |next| next.start);
    u8::join(state, [Piece::Copy(kept), Piece::Copy(&rest[next..])])
}

/// The words of `text`, with `gap(n)` pad characters in the `n`th gap.
fn spread<C: Character>(text: &[C], pad: C, gap: impl Fn(usize) -> usize) -> Vec<C> {
    let mut spread = Vec::with_capacity(text.len());
    for (index, word) in words(text).enumerate() {
        if index > 0 {
            alarm::pad(&mut spread, pad, gap(index - 1));
        }
        spread.extend_from_slice(&text[word]);
    }
    spread
}

fn space<C: Character>(state: &State, args: &Args) -> Outcome {
    let gap = args.count(1).unwrap_or(1);
    if gap > 1 {
        state.reserve(word_count(&args.bytes(0)).saturating_sub(1).saturating_mul(gap * size_of::<C>()))?;
    }
    Ok(C::encode(&spread(&args.text::<C>(0), args.pad(2), |_| gap)))
}

fn justify(state: &State, args: &Args) -> Outcome {
    let (length, pad) = (args.size(1), args.pad::<u8>(2));
    state.reserve(length)?;
    let mut text = spread(&args.bytes(0), b' ', |_| 1);
    let extra = length.saturating_sub(text.len());
    text.truncate(length);
    let gaps = word_count(&text).saturating_sub(1).max(1);
    let mut justified = spread(&text, pad, |gap| 1 + extra / gaps + usize::from(gap < extra % gaps));
    let missing = length.saturating_sub(justified.len());
    alarm::pad(&mut justified, pad, missing);
    justified.truncate(length);
    Ok(justified.into())
}

fn wordpos(_: &State, args: &Args) -> Outcome {
    let (phrase, text, start) = (&*args.bytes(0), &*args.bytes(1), args.offset(2));
    let mut sought = words(phrase);
    let (Some(first), Some(from)) = (sought.next(), skip_words(text, start)) else { return position(None) };
    let rest = &text[from.start..];
    let found = if sought.next().is_none() {
        let sought = &phrase[first];
        words(rest).position(|word| {
            word.len() == sought.len() && rest[word.start] == sought[0] && rest[word] == *sought
        })
    } else {
        let framed = |text: &[u8]| [b" ", &spread(text, b' ', |_| 1)[..], b" "].concat();
        let rest = framed(rest);
        find_bytes(&rest, &framed(phrase)).map(|offset| word_count(&rest[..offset]))
    };
    position(found.map(|offset| start + offset))
}
