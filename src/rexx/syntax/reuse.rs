//! Lets the code of one interpreted string serve for another that differs only in its literals.
//!
//! Programs build such strings around a value, as in `interpret 'total = total +' price`.

use std::ops::Range;

use smallvec::SmallVec;

use super::{Grammar, Script, TokenId, token::Usage};
use crate::rexx::value::Value;

/// No dialect refuses a literal of this length.
const LONGEST: usize = 250;

/// After `1E+`, other digits might belong to the symbol before them.
pub(super) fn may_be_open(source: &[u8], span: Range<usize>) -> bool {
    !matches!(source[..span.start], [.., b'0'..=b'9' | b'.', b'e' | b'E', b'+' | b'-'])
        && literal_length(&source[span.clone()]) == Some(span.len())
}

/// The length of the literal that starts a text, if it is digits and periods after a digit, or a string with
/// no quote in it.
fn literal_length(text: &[u8]) -> Option<usize> {
    let length = match *text.first()? {
        b'0'..=b'9' => text.iter().take_while(|byte| matches!(byte, b'0'..=b'9' | b'.')).count(),
        quote @ (b'\'' | b'"') => {
            let end = 1 + text[1..].iter().position(|&byte| byte == quote || byte == b'\n')?;
            (text[end] == quote).then_some(end + 1)?
        }
        _ => return None,
    };
    (length <= LONGEST).then_some(length)
}

impl Script {
    /// CREXX's literals have escapes and other digits, so they stay closed.
    pub fn open_literals(&mut self) {
        self.opens_literals = !self.grammar.contains(Grammar::LEVEL_B);
    }

    pub fn open_value(&self, token: TokenId) -> Value {
        match &self.source[self.tokens[token.0 as usize].span()] {
            [b'\'' | b'"', text @ .., _] | text => Value::constant(text),
        }
    }

    /// Takes `text` as its source, if that has the same tokens but for open literals. Tells whether it had.
    pub fn adopt(&mut self, text: &[u8]) -> bool {
        let Some(lengths) = self.literal_lengths_in(text) else { return false };
        let (mut lengths, mut shift) = (lengths.into_iter(), 0_u32);
        for token in &mut self.tokens {
            token.start = token.start.wrapping_add(shift);
            if token.usage.get() == Usage::Open {
                shift = (token.start + lengths.next().unwrap_or(0)).wrapping_sub(token.end);
            }
            token.end = token.end.wrapping_add(shift);
        }
        self.source.clear();
        self.source.extend_from_slice(text);
        true
    }

    /// A literal gives way only to one that starts alike, so it ends before the same text for the same reason.
    fn literal_lengths_in(&self, mut text: &[u8]) -> Option<SmallVec<[u32; 16]>> {
        let kind = |text: &[u8]| text.first().map(|&first| if first.is_ascii_digit() { b'0' } else { first });
        let (mut lengths, mut compared) = (SmallVec::new(), 0);
        for span in
            self.tokens.iter().filter(|token| token.usage.get() == Usage::Open).map(|token| token.span())
        {
            text = text.strip_prefix(&self.source[compared..span.start])?;
            let length = literal_length(text).filter(|_| kind(text) == kind(&self.source[span.start..]))?;
            lengths.push(length as u32);
            (text, compared) = (&text[length..], span.end);
        }
        (*text == self.source[compared..]).then_some(lengths)
    }
}
