//! The tail of a compound variable, in the form under which a stem keeps it.

use crate::rexx::value::{Scratch, Short, Value, canonical_integer};

/// Each string has exactly one form: the first of these that can hold it.
#[derive(Clone, Copy)]
pub enum Tail<'a> {
    /// A whole number in its canonical spelling.
    Index(u64),
    Short(Key),
    Text(&'a [u8]),
}

/// Two or three indexes with periods between, or else a string of under 16 bytes. The top byte tells which.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key(u64, u64);

/// Stands where a string has its length.
const INDEXES: u64 = 0xFF << 56;
/// Marks the third index, below it, as present.
const THIRD: u64 = 1 << 32;

impl Key {
    /// The key of `first.second` or `first.second.third`, which is found without spelling them.
    #[inline(always)]
    pub fn of_indexes(first: i64, second: i64, third: Option<i64>) -> Option<Self> {
        let index = |number: i64| u32::try_from(number).ok().map(u64::from);
        let third = third.map_or(Some(0), |third| Some(THIRD | index(third)?))?;
        Some(Self(index(first)? | index(second)? << 32, INDEXES | third))
    }

    fn read_indexes(text: &[u8]) -> Option<Self> {
        let mut parts = text.splitn(3, |&byte| byte == b'.').map(canonical_integer);
        let (first, second) = (parts.next()??, parts.next()??);
        Self::of_indexes(first, second, parts.next().map_or(Some(None), |third| third.map(Some))?)
    }

    pub fn to_vec(self) -> Vec<u8> {
        let Self(low, high) = self;
        match (high & INDEXES == INDEXES, high & THIRD != 0) {
            (true, true) => format!("{}.{}.{}", low as u32, low >> 32, high as u32).into(),
            (true, false) => format!("{}.{}", low as u32, low >> 32).into(),
            (false, _) => Value::from(Short::unpacked((low, high))).to_vec(),
        }
    }
}

impl<'a> Tail<'a> {
    #[inline(always)]
    pub fn of(value: &'a Value, scratch: &'a mut Scratch) -> Self {
        match *value {
            Value::Int(index @ 0..1_000_000_000_000_000_000) => Self::Index(index as u64),
            _ => value.short().and_then(Self::of_word).unwrap_or_else(|| Self::spelled(value.bytes(scratch))),
        }
    }

    /// The parts with periods between, if that is an index or short.
    #[inline(always)]
    pub fn of_parts(parts: &[&Value]) -> Option<Tail<'static>> {
        let indexes = match *parts {
            [&Value::Int(index @ 0..1_000_000_000_000_000_000)] => return Some(Tail::Index(index as u64)),
            [part] => return Tail::of_word(part.short()?),
            [&Value::Int(a), &Value::Int(b)] => Key::of_indexes(a, b, None),
            [&Value::Int(a), &Value::Int(b), &Value::Int(c)] => Key::of_indexes(a, b, Some(c)),
            _ => None,
        };
        if let Some(key) = indexes {
            return Some(Tail::Short(key));
        }
        let mut tail = parts.first()?.short()?;
        for part in &parts[1..] {
            tail = tail.joined(Short::byte(b'.').joined(part.short()?)?)?;
        }
        Tail::of_word(tail).or_else(|| match Tail::spelled(&tail.words().0[..tail.len()]) {
            Tail::Short(key) => Some(Tail::Short(key)),
            _ => None,
        })
    }

    /// `None` if it is too long, or starts as a number does.
    #[inline(always)]
    pub fn of_word(word: Short) -> Option<Self> {
        word.packed()
            .filter(|_| !word.first().is_ascii_digit())
            .map(|(low, high)| Self::Short(Key(low, high)))
    }

    pub fn spelled(text: &'a [u8]) -> Self {
        if let Some(index) = canonical_integer(text) {
            return Self::Index(index as u64);
        }
        let packed = || Short::of(text)?.packed().map(|(low, high)| Key(low, high));
        let may_be_indexes = text.len() <= 32 && text.last().is_some_and(u8::is_ascii_digit);
        may_be_indexes
            .then(|| Key::read_indexes(text))
            .flatten()
            .or_else(packed)
            .map_or(Self::Text(text), Self::Short)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_spells_the_tail_that_it_was_made_from() {
        for text in [
            "1.2",
            "0.0.0",
            "4294967295.7.4294967295",
            "4294967296.1",
            "1.02",
            "1.2.3.4",
            "1..2",
            "1.2.",
            "-1.2",
        ] {
            let Tail::Short(key) = Tail::spelled(text.as_bytes()) else { panic!("{text} has no key") };
            assert_eq!(key.to_vec(), text.as_bytes());
        }
        assert!(
            matches!(Tail::spelled(b"3.4"), Tail::Short(key) if Some(key) == Key::of_indexes(3, 4, None))
        );
    }
}
