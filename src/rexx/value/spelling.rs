//! The one spelling that each machine number stands for, in both directions.

use super::{INLINE, Short, Value};
use crate::rexx::number::plain;

/// Room for the text of any machine number.
#[derive(Clone, Copy, Default)]
pub struct Scratch([u8; 24]);

/// A value's text, with the room for it if the value is a machine number.
pub struct Text<'a> {
    held: Option<&'a [u8]>,
    scratch: Scratch,
    spelled: usize,
}

impl std::ops::Deref for Text<'_> {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        self.held.unwrap_or_else(|| &self.scratch.0[..self.spelled])
    }
}

impl<'a> Text<'a> {
    #[inline(never)]
    fn spell(&mut self, value: &'a Value) {
        match value {
            Value::Long(number) => self.held = Some(number.text()),
            number => (self.scratch, self.spelled) = Scratch::of_number(number),
        }
    }
}

impl Value {
    #[inline(always)]
    pub fn text(&self) -> Text<'_> {
        let mut text = Text { held: self.as_text(), scratch: Scratch::default(), spelled: 0 };
        if text.held.is_none() {
            text.spell(self);
        }
        text
    }
}

/// The most digits that always fit an `i64`.
const MACHINE_DIGITS: usize = 18;

impl Scratch {
    /// The text of a value that is not held as text.
    #[inline(never)]
    pub(super) fn spell<'a>(&'a mut self, value: &'a Value) -> &'a [u8] {
        if let Value::Long(number) = value {
            return number.text();
        }
        let length;
        (*self, length) = Self::of_number(value);
        &self.0[..length]
    }

    /// The text, and its length.
    #[inline(always)]
    fn of_number(number: &Value) -> (Self, usize) {
        let Some(short) = number.short() else { return Self::of_wide_number(number) };
        let mut scratch = Self::default();
        scratch.0[..INLINE].copy_from_slice(&short.words().0);
        (scratch, short.len())
    }

    #[inline(never)]
    fn of_wide_number(number: &Value) -> (Self, usize) {
        let spelled = |number: i64, exponent| plain(number < 0, &number.unsigned_abs().to_string(), exponent);
        let text = match *number {
            Value::Int(number) => spelled(number, 0),
            Value::Fixed { scale, coefficient } => spelled(coefficient, -i64::from(scale)),
            _ => Vec::new(),
        };
        let mut scratch = Self::default();
        scratch.0[..text.len()].copy_from_slice(&text);
        (scratch, text.len())
    }
}

#[inline(always)]
fn signed(number: i64, digits: Short) -> Option<Short> {
    if number < 0 { Short::byte(b'-').joined(digits) } else { Some(digits) }
}

#[inline(always)]
pub(super) fn integer(number: i64) -> Option<Short> {
    match number {
        0..=9 => Some(Short::byte(b'0' + number as u8)),
        _ => signed(number, Short::digits(number.unsigned_abs(), 1)?),
    }
}

#[inline(always)]
pub(super) fn fixed(coefficient: i64, scale: usize) -> Option<Short> {
    let digits = Short::digits(coefficient.unsigned_abs(), scale + 1)?;
    let point = digits.len() - scale;
    let whole = digits.part(0..point).joined(Short::byte(b'.'))?;
    signed(coefficient, whole.joined(digits.part(point..digits.len()))?)
}

/// The non-negative whole number of which `text` is the canonical spelling.
#[inline]
pub fn canonical_integer(text: &[u8]) -> Option<i64> {
    match text {
        [b'0'] => Some(0),
        [b'1'..=b'9', ..] if text.len() <= MACHINE_DIGITS => accumulate(0, text),
        _ => None,
    }
}

#[inline]
fn accumulate(start: i64, digits: &[u8]) -> Option<i64> {
    digits
        .iter()
        .try_fold(start, |sum, digit| digit.is_ascii_digit().then(|| sum * 10 + i64::from(digit - b'0')))
}

/// The machine number that is spelled exactly as `text`.
pub(super) fn canonical_number(text: &[u8]) -> Option<Value> {
    let (sign, digits) = text.strip_prefix(b"-").map_or((1, text), |digits| (-1, digits));
    let Some(point) = digits.iter().position(|&byte| byte == b'.') else {
        return canonical_integer(digits).filter(|&n| n != 0 || sign > 0).map(|n| Value::Int(sign * n));
    };
    let fraction = &digits[point + 1..];
    if fraction.is_empty() || digits.len() > MACHINE_DIGITS + 1 {
        return None;
    }
    let magnitude = accumulate(canonical_integer(&digits[..point])?, fraction)?;
    (magnitude != 0).then_some(Value::Fixed { scale: fraction.len() as u8, coefficient: sign * magnitude })
}
