//! Reads a string as a number.

use super::{
    coefficient::Coefficient,
    decimal::{Decimal, LARGEST_EXPONENT, Refusal},
};

/// The parts of a valid number, as written.
pub struct Literal<'a> {
    negative: bool,
    /// The significant digits are `leading` followed by `trailing`.
    leading: &'a [u8],
    trailing: &'a [u8],
    /// The power of ten of the last digit.
    exponent: i64,
}

#[inline]
fn split_while(text: &[u8], keep: impl Fn(&u8) -> bool) -> (&[u8], &[u8]) {
    text.split_at(text.iter().position(|byte| !keep(byte)).unwrap_or(text.len()))
}

#[inline]
fn skip(text: &[u8], byte: u8) -> &[u8] {
    split_while(text, |&next| next == byte).1
}

#[inline]
fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [sign @ (b'+' | b'-'), rest @ ..] => (*sign == b'-', rest),
        _ => (false, text),
    }
}

/// Whether `text` could be a number, judging by its first byte.
#[inline(always)]
pub fn may_be_number(text: &[u8]) -> bool {
    matches!(text.first(), Some(b'0'..=b'9' | b' ' | b'+' | b'-' | b'.'))
}

impl<'a> Literal<'a> {
    #[inline]
    pub fn scan(text: &'a [u8]) -> Option<Self> {
        let (negative, rest) = split_sign(skip(text, b' '));
        let (integer, rest) = split_while(skip(rest, b' '), u8::is_ascii_digit);
        let (fraction, rest) = match rest {
            [b'.', rest @ ..] => split_while(rest, u8::is_ascii_digit),
            _ => (&[][..], rest),
        };
        if integer.is_empty() && fraction.is_empty() {
            return None;
        }
        let (written_exponent, rest) = match rest {
            [b'e' | b'E', rest @ ..] => Self::scan_exponent(rest)?,
            _ => (0, rest),
        };
        if !skip(rest, b' ').is_empty() {
            return None;
        }
        let leading = skip(integer, b'0');
        let trailing = if leading.is_empty() { skip(fraction, b'0') } else { fraction };
        let literal =
            Self { negative, leading, trailing, exponent: written_exponent - fraction.len() as i64 };
        let in_range = literal.exponent >= -LARGEST_EXPONENT
            && literal.exponent + literal.length() - 1 <= LARGEST_EXPONENT;
        (in_range || literal.length() == 0).then_some(literal)
    }

    fn scan_exponent(text: &[u8]) -> Option<(i64, &[u8])> {
        let (negative, rest) = split_sign(text);
        let (digits, rest) = split_while(rest, u8::is_ascii_digit);
        let size = u64::from_digits(digits.iter().copied())?.to_machine()?;
        (!digits.is_empty() && size <= LARGEST_EXPONENT)
            .then_some((if negative { -size } else { size }, rest))
    }

    /// How many significant digits there are.
    #[inline]
    pub fn length(&self) -> i64 {
        (self.leading.len() + self.trailing.len()) as i64
    }

    /// The number, with at most its first `digits` digits.
    #[inline]
    pub fn cut<C: Coefficient>(&self, digits: i64) -> Result<Decimal<C>, Refusal> {
        let kept = self.length().min(digits);
        let digits = self.leading.iter().chain(self.trailing).copied().take(kept as usize);
        Ok(Decimal {
            negative: self.negative,
            coefficient: C::from_digits(digits).ok_or(Refusal::TooWide)?,
            exponent: self.exponent + self.length() - kept,
        })
    }
}
