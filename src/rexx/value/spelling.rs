//! The one spelling that each machine number stands for, in both directions.

use super::Value;

/// Room for the text of any machine number.
#[derive(Clone, Copy, Default)]
pub struct Scratch([u8; 24]);

/// A value's text, with the room for it if the value is a machine number.
pub enum Text<'a> {
    Held(&'a [u8]),
    Spelled { scratch: Scratch, length: u8 },
}

impl std::ops::Deref for Text<'_> {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Held(text) => text,
            Self::Spelled { scratch, length } => &scratch.0[scratch.0.len() - usize::from(*length)..],
        }
    }
}

impl Value {
    #[inline(always)]
    pub fn text(&self) -> Text<'_> {
        self.as_text().map_or_else(|| self.spelled(), Text::Held)
    }

    #[inline(never)]
    fn spelled(&self) -> Text<'_> {
        if let Self::Long(number) = self {
            return Text::Held(number.text());
        }
        let mut scratch = Scratch::default();
        let length = self.bytes(&mut scratch).len() as u8;
        Text::Spelled { scratch, length }
    }
}

/// The most digits that always fit an `i64`.
const MACHINE_DIGITS: usize = 18;

impl Scratch {
    #[inline]
    pub(super) fn integer(&mut self, number: i64) -> &[u8] {
        self.signed(number < 0, number.unsigned_abs(), self.0.len())
    }

    pub(super) fn fixed(&mut self, coefficient: i64, scale: u8) -> &[u8] {
        let point = self.0.len() - usize::from(scale) - 1;
        let mut rest = coefficient.unsigned_abs();
        for digit in self.0[point + 1..].iter_mut().rev() {
            *digit = b'0' + (rest % 10) as u8;
            rest /= 10;
        }
        self.0[point] = b'.';
        self.signed(coefficient < 0, rest, point)
    }

    /// Writes a whole number so that it ends just before `end`.
    #[inline]
    fn signed(&mut self, negative: bool, mut magnitude: u64, end: usize) -> &[u8] {
        let mut start = end;
        loop {
            start -= 1;
            self.0[start] = b'0' + (magnitude % 10) as u8;
            magnitude /= 10;
            if magnitude == 0 {
                break;
            }
        }
        if negative {
            start -= 1;
            self.0[start] = b'-';
        }
        &self.0[start..]
    }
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
