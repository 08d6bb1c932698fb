//! Writes the result of arithmetic as a value, in plain or exponential notation.

use std::{cell::OnceCell, rc::Rc};

use bigdecimal::num_bigint::BigUint;

use super::{
    Form, Level, MOST_LEADING_ZEROS, Numeric,
    coefficient::{Coefficient, MOST_DIGITS},
    decimal::{Decimal, LARGEST_EXPONENT, Refusal},
};
use crate::rexx::value::Value;

/// A result too long for a machine number. `decimal` has exactly the digits of the text.
pub struct LongNumber {
    pub(super) decimal: Decimal<BigUint>,
    /// The exponent to show, or 0 for plain notation.
    shown_exponent: i32,
    /// Of the coefficient.
    bits: u32,
    /// The second box keeps the number small, since most are never spelled.
    text: OnceCell<Box<Box<[u8]>>>,
}

impl Default for LongNumber {
    #[inline(always)]
    fn default() -> Self {
        Self { decimal: Decimal::whole(0), shown_exponent: 0, bits: 0, text: OnceCell::new() }
    }
}

impl LongNumber {
    /// The whole number whose magnitude `calculate` writes, in a number that nothing else refers to.
    /// `None` if it has more than `most_bits`.
    #[inline(always)]
    pub(super) fn rewritten(
        mut spare: Rc<Self>,
        negative: bool,
        most_bits: u64,
        calculate: impl FnOnce(&mut BigUint),
    ) -> Option<Value> {
        let number = Rc::get_mut(&mut spare)?;
        calculate(&mut number.decimal.coefficient);
        let bits = Some(number.decimal.coefficient.bits()).filter(|&bits| bits <= most_bits)?;
        if bits < i64::BITS.into() {
            return number
                .decimal
                .coefficient
                .to_machine()
                .map(|whole| Value::Int(if negative { -whole } else { whole }));
        }
        (number.decimal.negative, number.decimal.exponent) = (negative, 0);
        (number.shown_exponent, number.bits, number.text) = (0, bits as u32, OnceCell::new());
        Some(Value::Long(spare))
    }

    /// The value of a whole number that is shown in plain notation.
    #[inline]
    pub(super) fn whole(negative: bool, coefficient: BigUint) -> Value {
        match coefficient.to_machine() {
            Some(whole) => Value::Int(if negative { -whole } else { whole }),
            None => Self::value(Decimal { negative, coefficient, exponent: 0 }, 0),
        }
    }

    #[inline(always)]
    fn value(decimal: Decimal<BigUint>, shown_exponent: i32) -> Value {
        let bits = decimal.coefficient.bits() as u32;
        Value::Long(Self { decimal, shown_exponent, bits, text: OnceCell::new() }.into())
    }

    #[inline(always)]
    pub(super) fn bits(&self) -> u64 {
        self.bits.into()
    }

    /// The number, if it is spelled as a whole one.
    #[inline(always)]
    pub(super) fn as_whole(&self) -> Option<&Decimal<BigUint>> {
        (self.decimal.exponent == 0 && self.shown_exponent == 0).then_some(&self.decimal)
    }

    /// The text, if it has been spelled already.
    pub(super) fn known_text(&self) -> Option<&[u8]> {
        self.text.get().map(|text| &text[..])
    }

    pub fn text(&self) -> &[u8] {
        self.text.get_or_init(|| {
            let Decimal { negative, ref coefficient, exponent } = self.decimal;
            let mut text = plain(negative, &coefficient.spelled(), exponent - i64::from(self.shown_exponent));
            if self.shown_exponent != 0 {
                text.extend(format!("E{:+}", self.shown_exponent).bytes());
            }
            Box::new(text.into())
        })
    }

    #[inline]
    pub fn heap_size(&self) -> usize {
        self.bits as usize / 8 + self.known_text().map_or(0, <[u8]>::len)
    }
}

/// `digits * 10^exponent` without an exponent.
pub fn plain(negative: bool, digits: &str, exponent: i64) -> Vec<u8> {
    let mut text = Vec::with_capacity(digits.len() + 16);
    if negative {
        text.push(b'-');
    }
    let point = digits.len() as i64 + exponent;
    if exponent >= 0 {
        text.extend(digits.bytes());
        text.resize(text.len() + exponent as usize, b'0');
    } else if point > 0 {
        let (integer, fraction) = digits.split_at(point as usize);
        text.extend(integer.bytes().chain([b'.']).chain(fraction.bytes()));
    } else {
        text.extend(b"0.");
        text.resize(text.len() + point.unsigned_abs() as usize, b'0');
        text.extend(digits.bytes());
    }
    text
}

impl Form {
    /// The exponent shown for a number with `magnitude` digits before its point.
    pub fn exponent(self, magnitude: i64) -> i64 {
        match self {
            Self::Scientific => magnitude - 1,
            Self::Engineering => (magnitude - 1).div_euclid(3) * 3,
        }
    }
}

impl<C: Coefficient> Decimal<C> {
    /// The value that spells this rounded number.
    #[inline(always)]
    pub fn into_value(self, numeric: &Numeric) -> Result<Value, Refusal> {
        if let Some(magnitude) = self.coefficient.to_machine()
            && magnitude < numeric.whole_limit
        {
            let coefficient = if self.negative { -magnitude } else { magnitude };
            if self.exponent == 0 || coefficient == 0 {
                return Ok(Value::Int(coefficient));
            }
            if self.exponent < 0 && numeric.is_fixed(coefficient, -self.exponent) {
                return Ok(Value::Fixed { scale: -self.exponent as u8, coefficient });
            }
        }
        self.into_uncommon_value(numeric)
    }

    #[inline(never)]
    fn into_uncommon_value(self, numeric: &Numeric) -> Result<Value, Refusal> {
        let magnitude = self.magnitude();
        if (magnitude - 1).abs() > LARGEST_EXPONENT {
            return Err(Refusal::of_exponent(magnitude));
        }
        let is_tiny = match numeric.level {
            Level::Standard => magnitude < -MOST_LEADING_ZEROS,
            _ => -self.exponent > 2 * numeric.digits(),
        };
        let is_plain = magnitude <= numeric.digits() && !is_tiny;
        if self.coefficient.length() > MOST_DIGITS || is_plain && magnitude.abs() > MOST_DIGITS {
            return Err(Refusal::TooWide);
        }
        let shown_exponent = if is_plain { 0 } else { numeric.form.exponent(magnitude) };
        // Zeros that the notation adds before the point are digits like any other when read back.
        let exponent = self.exponent.min(shown_exponent);
        let Self { negative, coefficient, exponent: own_exponent } = self;
        let coefficient = Decimal { negative, coefficient: coefficient.into_long(), exponent: own_exponent }
            .aligned(exponent)?;
        if (shown_exponent, exponent) == (0, 0) {
            return Ok(LongNumber::whole(negative, coefficient));
        }
        let decimal = Decimal { negative, coefficient, exponent };
        Ok(LongNumber::value(decimal, shown_exponent as i32))
    }
}
