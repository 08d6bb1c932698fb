//! Lets the code of one interpreted string serve for another that differs only in its open tokens: plain
//! literals, the index that ends a compound symbol, and numbered names.
//!
//! Programs build such strings around a value or a counter, as in `interpret 'total'n '= total'n '+' price`.

use std::{ops::Range, rc::Rc};

use smallvec::SmallVec;

use super::{
    Bytes, Grammar, LONGEST_NAME, Script, TokenId, literal,
    token::{Token, TokenKind, Usage},
};
use crate::rexx::value::Value;

/// What may stand in an open place. Each kind ends before any text that another of its kind could.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Filling {
    /// Digits and periods after a digit.
    Numeral,
    /// Between these quotes, which it does not hold.
    String(u8),
    /// A letter, and then letters and digits. No keyword has a digit, so it must have one.
    Name,
}

/// What starts a text, and its length.
#[inline]
fn filling(text: &[u8]) -> Option<(Filling, usize)> {
    let run = |belongs: fn(&u8) -> bool| &text[..text.iter().take_while(|byte| belongs(byte)).count()];
    match *text.first()? {
        b'0'..=b'9' => Some((Filling::Numeral, run(|byte| matches!(byte, b'0'..=b'9' | b'.')).len())),
        quote @ (b'\'' | b'"') => {
            let end = 1 + text[1..].iter().position(|&byte| byte == quote || byte == b'\n')?;
            (text[end] == quote).then_some((Filling::String(quote), end + 1))
        }
        _ => {
            let name = run(|byte| byte.is_ascii_alphanumeric() || *byte == b'_');
            name.iter().any(u8::is_ascii_digit).then_some((Filling::Name, name.len()))
        }
    }
}

/// The part of a token that may be open: all of it, or the last part of its tail.
#[inline]
fn open_part(source: &[u8], token: &Token) -> Range<usize> {
    let Range { start, end } = token.span();
    match token.usage.get() {
        Usage::Indexed => {
            source[start..end].iter().rposition(|&byte| byte == b'.').map_or(start, |at| start + at + 1)..end
        }
        _ => start..end,
    }
}

/// Gives a token an open usage, if it is of the kind for that. Tells whether it is.
#[inline]
pub(super) fn open(source: &[u8], token: &Token, usage: Usage) -> bool {
    token.usage.set(usage);
    let part = open_part(source, token);
    let is_open = match (usage, filling(&source[part.clone()]).filter(|&(_, length)| length == part.len())) {
        // After `1E+`, other digits might belong to the symbol before them.
        (Usage::Literal, Some((Filling::Numeral, _))) => {
            !matches!(source[..part.start], [.., b'0'..=b'9' | b'.', b'e' | b'E', b'+' | b'-'])
        }
        (Usage::Literal, Some((Filling::String(_), _)))
        | (Usage::Indexed, Some((Filling::Numeral, _)))
        | (Usage::Variable, Some((Filling::Name, _))) => true,
        _ => false,
    };
    if !is_open {
        token.usage.set(Usage::Other);
    }
    is_open
}

/// A hash that leaves out digits, periods and what is quoted, so that texts which can share code mostly share it.
pub fn shape_of(text: &[u8]) -> u32 {
    let (mut hash, mut rest) = (0_u32, text.iter());
    while let Some(&byte) = rest.next() {
        match byte {
            b'0'..=b'9' | b'.' => {}
            b'\'' | b'"' => _ = rest.find(|&&next| next == byte),
            _ => hash = hash.rotate_left(5) ^ u32::from(byte),
        }
    }
    hash.wrapping_mul(0x9E37_79B9) >> 16
}

/// How another text differs from a script's own.
#[derive(Default)]
pub struct Difference {
    /// Of each open token.
    lengths: SmallVec<[u32; 16]>,
    /// Each variable that gives way everywhere to another.
    pub renamings: SmallVec<[(Bytes, Bytes); 4]>,
}

impl Script {
    /// CREXX has other literals, and REXX/PC88 compiles a name's spelling, so their tokens stay closed.
    pub fn open_tokens(&mut self) {
        self.opens_tokens = !self.grammar.intersects(Grammar::LEVEL_B | Grammar::TYPED_CASE);
    }

    pub fn open_value(&self, token: TokenId) -> Value {
        match &self.source[open_part(&self.source, &self.tokens[token.0 as usize])] {
            [b'\'' | b'"', text @ .., _] | text => Value::constant(text),
        }
    }

    /// `None` unless `text` has the same tokens but for open ones.
    pub fn difference(&self, mut text: &[u8]) -> Option<Difference> {
        let (mut difference, mut compared) = (Difference::default(), 0);
        let mut names = SmallVec::<[_; 8]>::new();
        for token in self.tokens.iter().filter(|token| token.is_open()) {
            let part = open_part(&self.source, token);
            text = text.strip_prefix(&self.source[compared..part.start])?;
            let (old, (kind, length)) = (&self.source[part.clone()], filling(text)?);
            let token_length = token.span().len() - old.len() + length;
            let adds_qualifier = token.usage.get() == Usage::Indexed && text[..length].contains(&b'.');
            (filling(old)?.0 == kind && !adds_qualifier && token_length <= LONGEST_NAME).then_some(())?;
            difference.lengths.push(token_length as u32);
            names.extend((kind == Filling::Name).then(|| (old, &text[..length])));
            (text, compared) = (&text[length..], part.end);
        }
        (*text == self.source[compared..] && names.len() <= names.inline_size()).then_some(())?;
        for (index, &(old, new)) in names.iter().enumerate() {
            match names[..index].iter().find(|earlier| earlier.0.eq_ignore_ascii_case(old)) {
                Some(earlier) => earlier.1.eq_ignore_ascii_case(new).then_some(())?,
                None if old.eq_ignore_ascii_case(new) => {}
                None if self.has_closed(old) => return None,
                None => difference.renamings.push((literal::upper(old), literal::upper(new))),
            }
        }
        Some(difference)
    }

    /// Whether a symbol that must stay as it is may stand for the variable.
    fn has_closed(&self, name: &[u8]) -> bool {
        let is_closed = |token: &&Token| {
            token.kind == TokenKind::Symbol && matches!(token.usage.get(), Usage::Indexed | Usage::Other)
        };
        let mut parts = self
            .tokens
            .iter()
            .filter(is_closed)
            .flat_map(|token| self.source[token.span()].split(|&byte| byte == b'.'));
        parts.any(|part| part.eq_ignore_ascii_case(name))
    }

    /// Takes as its source the text that has this difference.
    pub fn adopt(&mut self, text: &[u8], difference: &Difference) {
        let (mut lengths, mut shift) = (difference.lengths.iter(), 0_u32);
        for token in &mut self.tokens {
            token.start = token.start.wrapping_add(shift);
            if let Some(length) = token.is_open().then(|| lengths.next()).flatten() {
                shift = (token.start + length).wrapping_sub(token.end);
            }
            token.end = token.end.wrapping_add(shift);
        }
        text.clone_into(Rc::make_mut(&mut self.source));
    }
}
