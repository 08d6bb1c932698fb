//! Arithmetic and comparison of decimals that fit a machine word.
//!
//! They round as `Decimal` does, with few branches. `None` leaves the case to `Decimal`.

use std::{cmp::Ordering, hint::select_unpredictable};

use super::{
    Arithmetic, Level, MOST_LEADING_ZEROS, Numeric,
    coefficient::{Coefficient, POWERS_OF_TEN, WIDE_POWERS_OF_TEN},
};
use crate::rexx::value::Value;

/// A sum of two operands, each with its guard digit, fits an `i64` up to this precision.
const MOST_DIGITS: i64 = 17;

/// The most decimal places of a `Value::Fixed`.
const MOST_PLACES: i64 = 18;

/// For each power of ten, the factor and the shift that divide by it any number under 2^63.
const RECIPROCALS: [(u64, u32); MOST_PLACES as usize + 1] = {
    let (mut reciprocals, mut places) = ([(0, 0); _], 0);
    while places < reciprocals.len() {
        let power = POWERS_OF_TEN[places] as u128;
        let shift = power.next_power_of_two().ilog2();
        reciprocals[places] = (((1 << (63 + shift)) / power + 1) as u64, shift);
        places += 1;
    }
    reciprocals
};

#[inline(always)]
fn shifted_down(magnitude: u64, places: i64) -> u64 {
    let (factor, shift) = RECIPROCALS[places as usize];
    ((u128::from(2 * magnitude) * u128::from(factor)) >> 64) as u64 >> shift
}

#[inline(always)]
fn with_sign_of(number: i64, magnitude: u64) -> i64 {
    let sign = number >> 63;
    (magnitude as i64 ^ sign) - sign
}

/// `coefficient / 10^scale`.
#[derive(Clone, Copy)]
pub struct Small {
    coefficient: i64,
    scale: i64,
}

impl Small {
    #[inline(always)]
    pub fn of(value: &Value) -> Option<Self> {
        match *value {
            Value::Fixed { .. } | Value::Int(_) => Self::of_number(value),
            Value::Inline { len: 1, words } => words.0[0]
                .is_ascii_digit()
                .then(|| Self { coefficient: (words.0[0] - b'0').into(), scale: 0 }),
            Value::Inline { words, .. } if words.0[0] <= b'9' => Self::read(value.as_text()?),
            _ => None,
        }
    }

    /// `None` for any text.
    #[inline(always)]
    pub fn of_number(value: &Value) -> Option<Self> {
        match *value {
            Value::Fixed { scale, coefficient } => Some(Self { coefficient, scale: scale.into() }),
            Value::Int(coefficient) => Some(Self { coefficient, scale: 0 }),
            _ => None,
        }
    }

    /// Reads a text of at most 18 bytes: digits, with perhaps a minus sign and a point.
    #[inline(always)]
    fn read(text: &[u8]) -> Option<Self> {
        let (sign, digits) = text.strip_prefix(b"-").map_or((1, text), |digits| (-1, digits));
        let (mut magnitude, mut scale) = (0, None);
        for (index, &byte) in digits.iter().enumerate() {
            match byte {
                b'0'..=b'9' => magnitude = 10 * magnitude + i64::from(byte - b'0'),
                b'.' if scale.is_none() && digits.len() > 1 => scale = Some(digits.len() - 1 - index),
                _ => return None,
            }
        }
        (!digits.is_empty()).then(|| Self { coefficient: sign * magnitude, scale: scale.unwrap_or(0) as i64 })
    }

    #[inline(always)]
    pub fn as_whole(self) -> Option<i64> {
        (self.scale == 0).then_some(self.coefficient)
    }

    #[inline(always)]
    pub fn assign_to(self, place: &mut Value) {
        if self.scale == 0 || self.coefficient == 0 {
            place.set_integer(self.coefficient)
        } else {
            place.set_fixed(self.scale as u8, self.coefficient)
        }
    }

    #[inline(always)]
    fn length(self) -> i64 {
        self.coefficient.unsigned_abs().length()
    }

    /// The coefficient and the places of the value that spells it.
    #[cfg(native_tier)]
    #[inline(always)]
    pub fn parts(self) -> (i64, u8) {
        (self.coefficient, if self.coefficient == 0 { 0 } else { self.scale as u8 })
    }

    #[inline(always)]
    pub fn magnitude(self) -> Self {
        Self { coefficient: self.coefficient.wrapping_abs(), ..self }
    }

    /// Without the zeros at the end of its fraction.
    #[inline(always)]
    fn trimmed(mut self) -> Self {
        for (places, power) in [(4, 10_000), (1, 10)] {
            while self.scale >= places && self.coefficient % power == 0 {
                self = Self { coefficient: self.coefficient / power, scale: self.scale - places };
            }
        }
        self
    }

    #[inline(always)]
    fn negated(self) -> Self {
        Self { coefficient: self.coefficient.wrapping_neg(), ..self }
    }
}

impl From<Small> for Value {
    #[inline(always)]
    fn from(small: Small) -> Self {
        match small {
            Small { coefficient, scale: 0 } | Small { coefficient: coefficient @ 0, .. } => {
                Self::Int(coefficient)
            }
            Small { coefficient, scale } => Self::Fixed { scale: scale as u8, coefficient },
        }
    }
}

impl Numeric {
    /// Drops the last `excess` digits.
    #[inline(always)]
    fn round(&self, number: Small, excess: i64) -> Option<Small> {
        if excess as u64 > number.scale.min(MOST_PLACES) as u64 || self.digits() > MOST_DIGITS && excess > 0 {
            return None;
        }
        let half = POWERS_OF_TEN[excess as usize] / 2;
        let magnitude = shifted_down(number.coefficient.unsigned_abs() + half, excess);
        (magnitude < self.whole_limit as u64).then(|| Small {
            coefficient: with_sign_of(number.coefficient, magnitude),
            scale: number.scale - excess,
        })
    }

    #[inline(always)]
    fn add(&self, left: Small, right: Small) -> Option<Small> {
        let digits = self.digits().min(MOST_DIGITS);
        let limit = POWERS_OF_TEN[digits as usize];
        let (coarse, fine) = select_unpredictable(left.scale < right.scale, (left, right), (right, left));
        let (coarse_size, fine_size) = (coarse.coefficient.unsigned_abs(), fine.coefficient.unsigned_abs());
        if coarse_size.wrapping_sub(1).max(fine_size.wrapping_sub(1)) >= limit - 1 {
            return self.add_at_the_edges(left, right);
        }
        // Both operands are placed in a field of DIGITS+1 digits, and rounding counts from its start.
        let gap = fine.scale - coarse.scale;
        let overhang = coarse.length() + gap - digits;
        let cut = (overhang - 1).max(0);
        let kept = shifted_down(fine_size, cut.min(MOST_PLACES));
        if kept == 0 || self.level == Level::Imc && overhang > 0 {
            return (self.level == Level::Classic && self.digits() == digits).then_some(coarse);
        }
        let widened = coarse.coefficient * *POWERS_OF_TEN.get((gap - cut) as usize)? as i64;
        let sum =
            Small { coefficient: widened + with_sign_of(fine.coefficient, kept), scale: fine.scale - cut };
        let magnitude = sum.coefficient.unsigned_abs();
        self.round(sum, i64::from((overhang > 0) | (magnitude >= limit)) + i64::from(magnitude >= 10 * limit))
    }

    /// For an operand that is zero or very long.
    #[inline(always)]
    fn add_at_the_edges(&self, left: Small, right: Small) -> Option<Small> {
        let scale = match (left.coefficient, right.coefficient) {
            (0, _) => right.scale,
            (_, 0) => left.scale,
            _ => (left.scale == right.scale).then_some(left.scale)?,
        };
        Some(Small { coefficient: self.exact(Arithmetic::Add, left.coefficient, right.coefficient)?, scale })
    }

    #[inline(always)]
    fn multiply(&self, left: Small, right: Small) -> Option<Small> {
        let coefficient = left.coefficient.checked_mul(right.coefficient)?;
        let product = Small { coefficient, scale: left.scale + right.scale };
        if self.holds(coefficient) {
            return Some(product);
        }
        let is_in_range = self.holds(left.coefficient)
            && self.holds(right.coefficient)
            && coefficient.unsigned_abs() < 1 << 62;
        is_in_range.then(|| self.round(product, product.length() - self.digits().min(MOST_DIGITS)))?
    }

    #[inline(always)]
    fn divide(&self, left: Small, right: Small) -> Option<Small> {
        let is_in_range =
            self.holds(left.coefficient) && self.holds(right.coefficient) && right.coefficient != 0;
        if !is_in_range || self.digits() >= MOST_DIGITS || self.level == Level::Imc {
            return None;
        }
        // The quotient gets one or two digits more than DIGITS.
        let shift = self.digits() + 1 + right.length() - left.length();
        let dividend = u128::from(left.coefficient.unsigned_abs()) * WIDE_POWERS_OF_TEN[shift as usize];
        let magnitude = (dividend / u128::from(right.coefficient.unsigned_abs())) as u64;
        let quotient = Small {
            coefficient: with_sign_of(left.coefficient ^ right.coefficient, magnitude),
            scale: (left.scale - right.scale + shift).max(0),
        };
        Some(self.round(quotient, 1 + i64::from(magnitude >= 10 * self.whole_limit as u64))?.trimmed())
    }

    /// Whether a result with so many decimal places is kept as a `Value::Fixed`.
    #[inline(always)]
    pub(super) fn is_fixed(&self, coefficient: i64, scale: i64) -> bool {
        scale <= self.plain_places.into()
            || self.level == Level::Standard
                && scale <= MOST_PLACES.min(coefficient.unsigned_abs().length() + MOST_LEADING_ZEROS)
    }

    /// Whether adding zero leaves a number's digits as they are.
    #[inline(always)]
    pub fn keeps(&self, number: Small) -> bool {
        self.holds(number.coefficient) && self.is_fixed(number.coefficient, number.scale)
    }

    #[inline(always)]
    pub fn apply_small(&self, operation: Arithmetic, left: Small, right: Small) -> Option<Small> {
        let result = match operation {
            Arithmetic::Add => self.add(left, right)?,
            Arithmetic::Subtract => self.add(left, right.negated())?,
            Arithmetic::Multiply => self.multiply(left, right)?,
            _ if let (Some(left), Some(right)) = (left.as_whole(), right.as_whole())
                && let Some(coefficient) = self.exact(operation, left, right) =>
            {
                Small { coefficient, scale: 0 }
            }
            Arithmetic::Divide => self.divide(left, right)?,
            _ => return None,
        };
        self.is_fixed(result.coefficient, result.scale).then_some(result)
    }

    /// `base ** power`, if nothing needs rounding. As after a division, zeros at the end of a fraction go.
    #[inline]
    pub fn exact_power(&self, base: Option<Small>, power: Option<i64>) -> Option<Small> {
        let (base, power) = (base?, power.filter(|power| (1..64).contains(power) && self.holds(*power))?);
        let coefficient =
            base.coefficient.checked_pow(power as u32).filter(|&product| self.holds(product))?;
        let result = Small { coefficient, scale: base.scale * power }.trimmed();
        self.is_fixed(result.coefficient, result.scale).then_some(result)
    }

    #[inline(always)]
    pub fn compare_small(&self, left: Small, right: Small) -> Option<Ordering> {
        let widened = |number: Small, places| {
            number.coefficient.checked_mul(*POWERS_OF_TEN.get(places as usize)? as i64)
        };
        let (a, b) = match left.scale - right.scale {
            0 => (left.coefficient, right.coefficient),
            places @ 1.. => (left.coefficient, widened(right, places)?),
            places => (widened(left, -places)?, right.coefficient),
        };
        if self.compares_exactly(a, b) { Some(a.cmp(&b)) } else { self.compare_rounded(left, right, a, b) }
    }

    /// `a` and `b` are the coefficients of `left` and `right` at one scale.
    #[inline(never)]
    fn compare_rounded(&self, left: Small, right: Small, a: i64, b: i64) -> Option<Ordering> {
        // Rounding to three digits or more keeps a difference of an eighth.
        if self.digits() - self.fuzz() > 2 && a.abs_diff(b) > a.unsigned_abs().max(b.unsigned_abs()) / 8 {
            return Some(a.cmp(&b));
        }
        (self.fuzz == 0).then(|| Some(self.add(left, right.negated())?.coefficient.cmp(&0)))?
    }
}
