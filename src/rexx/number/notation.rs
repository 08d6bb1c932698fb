//! Writes the result of arithmetic as a value, in plain or exponential notation.

use std::{cell::OnceCell, rc::Rc};

use bigdecimal::num_bigint::BigUint;

use super::{
    Form, Level, MOST_LEADING_ZEROS, Numeric,
    coefficient::{Coefficient, MOST_DIGITS},
    decimal::{Decimal, LARGEST_EXPONENT, Refusal},
};
use crate::rexx::value::Value;

/// A result too long for a machine number. The coefficient has exactly the digits of the text.
#[derive(Default)]
pub struct LongNumber {
    pub(super) negative: bool,
    pub(super) coefficient: BigUint,
    pub(super) exponent: i32,
    /// `None` for plain notation.
    form: Option<Form>,
    /// Of the coefficient, if it is spelled as a whole number and has fewer than `UNCOUNTED`.
    bits: u16,
    /// The second box keeps the number small, since most are never spelled.
    text: OnceCell<Box<Box<[u8]>>>,
}

const _: () = assert!(size_of::<LongNumber>() <= 40);

impl LongNumber {
    const UNCOUNTED: u16 = u16::MAX;
    pub(super) const MOST_BITS: u64 = Self::UNCOUNTED as u64 - 1;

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
        calculate(&mut number.coefficient);
        let bits = Some(number.coefficient.bits()).filter(|&bits| bits <= most_bits)?;
        if bits < i64::BITS.into() {
            return number
                .coefficient
                .to_machine()
                .map(|whole| Value::Int(if negative { -whole } else { whole }));
        }
        (number.negative, number.exponent, number.form) = (negative, 0, None);
        (number.bits, number.text) = (bits as u16, OnceCell::new());
        Some(Value::Long(spare))
    }

    /// The exponent is within the language's range.
    #[inline(always)]
    fn value(Decimal { negative, coefficient, exponent }: Decimal<BigUint>, form: Option<Form>) -> Value {
        let is_whole = exponent == 0 && form.is_none();
        if let (Some(whole), true) = (coefficient.to_machine(), is_whole) {
            return Value::Int(if negative { -whole } else { whole });
        }
        let bits = u16::try_from(coefficient.bits()).ok().filter(|_| is_whole).unwrap_or(Self::UNCOUNTED);
        Value::Long(
            Self { negative, coefficient, exponent: exponent as i32, form, bits, text: OnceCell::new() }
                .into(),
        )
    }

    /// Whether it is spelled as a whole number, and has no more bits than `most`.
    #[inline(always)]
    pub(super) fn is_whole_within(&self, most: u64) -> bool {
        u64::from(self.bits) <= most.min(Self::MOST_BITS)
    }

    /// The text, if it has been spelled already.
    pub(super) fn known_text(&self) -> Option<&[u8]> {
        self.text.get().map(|text| &text[..])
    }

    pub fn text(&self) -> &[u8] {
        self.text.get_or_init(|| {
            let (digits, exponent) = (self.coefficient.spelled(), i64::from(self.exponent));
            let shown = self.form.map_or(0, |form| form.exponent(digits.len() as i64 + exponent));
            let mut text = plain(self.negative, &digits, exponent - shown);
            if shown != 0 {
                text.extend(format!("E{shown:+}").bytes());
            }
            Box::new(text.into())
        })
    }

    #[inline]
    pub fn heap_size(&self) -> usize {
        self.coefficient.bits() as usize / 8 + self.known_text().map_or(0, <[u8]>::len)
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
        let form = (shown_exponent != 0).then_some(numeric.form);
        Ok(LongNumber::value(Decimal { negative, coefficient, exponent }, form))
    }
}
