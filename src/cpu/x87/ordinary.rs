//! A short way for zeros and normal numbers, in integer arithmetic. Anything that could raise an
//! exception other than loss of precision gives `None`, and is left to the general code.

use std::cmp::Ordering;
use std::ops::{Neg, Range};

use rustc_apfloat::{Float, Round};

use super::Fpu;
use super::float::{BIAS, Class, Extended, Operand};
use super::state::StatusBits;

/// The exponents at which a register's value cannot overflow or underflow, even by rounding.
const SAFE_EXPONENTS: Range<i32> = 1 - BIAS..BIAS;

/// A finite number. The last bit of its significand is set if anything was lost below it.
#[derive(Clone, Copy)]
pub struct Ordinary {
    is_negative: bool,
    /// The power of two that the significand's top bit stands for.
    exponent: i32,
    /// Zero, or with its top bit set.
    significand: u128,
}

impl Ordinary {
    /// `magnitude * 2^scale`.
    #[inline]
    fn new(is_negative: bool, magnitude: u128, scale: i32) -> Self {
        let shift = magnitude.leading_zeros() % u128::BITS;
        Self { is_negative, exponent: scale + 127 - shift as i32, significand: magnitude << shift }
    }

    #[inline(always)]
    pub fn of(operand: Option<Operand>) -> Option<Self> {
        let value = operand.filter(|operand| !operand.is_denormal)?.value;
        matches!(value.class(), Class::Normal | Class::Zero).then(|| Self {
            is_negative: value.is_negative(),
            exponent: i32::from(value.abs().sign_and_exponent) - BIAS,
            significand: u128::from(value.significand) << 64,
        })
    }

    pub fn from_integer(number: i64) -> Self {
        Self::new(number < 0, number.unsigned_abs().into(), 0)
    }

    /// From the bits of an IEEE format.
    #[inline(always)]
    pub fn from_real<F: Float>(bits: u128) -> Option<Self> {
        let (places, magnitude) = (F::PRECISION - 1, bits & !(1 << (F::BITS - 1)));
        let (is_negative, exponent) = (magnitude != bits, (magnitude >> places) as i32 - F::MAX_EXP);
        let significand = if magnitude == 0 { 0 } else { magnitude << (127 - places) | 1 << 127 };
        let is_ordinary = magnitude == 0 || (F::MIN_EXP..=F::MAX_EXP).contains(&exponent);
        is_ordinary.then_some(Self { is_negative, exponent, significand })
    }

    /// A value that is known to fit.
    #[inline(always)]
    pub fn to_extended(self) -> Extended {
        let sign_and_exponent = if self.is_zero() { 0 } else { (self.exponent + BIAS) as u16 };
        let magnitude = Extended { sign_and_exponent, significand: self.top() as u64 };
        if self.is_negative { magnitude.negated() } else { magnitude }
    }

    /// Like the other operations, takes operands of at most 64 bits.
    #[inline(always)]
    pub fn plus(self, other: Self, round: Round) -> Self {
        let (large, small) = if self.size() >= other.size() { (self, other) } else { (other, self) };
        // Halving both makes room for a carry.
        let distance = large.exponent.abs_diff(small.exponent).min(126) + 1;
        let is_inexact = small.significand << (u128::BITS - distance) != 0;
        let (a, b) = (large.significand >> 1, small.significand >> distance | u128::from(is_inexact));
        let (is_negative, magnitude) = match large.is_negative == small.is_negative {
            true => (large.is_negative, a + b),
            false if a == b => (round == Round::TowardNegative, 0),
            false => (large.is_negative, a - b),
        };
        Self::new(is_negative, magnitude, large.exponent - 126)
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        let scale = self.exponent + other.exponent - 126;
        Self::new(self.is_negative != other.is_negative, self.top() * other.top(), scale)
    }

    #[inline]
    pub fn over(self, other: Self) -> Option<Self> {
        let (dividend, divisor) = (self.top() << 63, other.top());
        let high = dividend.checked_div(divisor)?;
        let rest = (dividend - high * divisor) << 64;
        let low = rest / divisor;
        let quotient = high << 64 | low | u128::from(low * divisor != rest);
        Some(Self::new(self.is_negative != other.is_negative, quotient, self.exponent - other.exponent - 127))
    }

    #[inline(always)]
    pub fn compare(self, other: Self) -> Ordering {
        match (self.is_negative, other.is_negative) {
            _ if self.is_zero() && other.is_zero() => Ordering::Equal,
            (false, false) => self.size().cmp(&other.size()),
            (true, true) => other.size().cmp(&self.size()),
            (_, _) => other.is_negative.cmp(&self.is_negative),
        }
    }

    fn is_zero(self) -> bool {
        self.significand == 0
    }

    fn top(self) -> u128 {
        self.significand >> 64
    }

    /// Orders magnitudes.
    fn size(self) -> (bool, i32, u128) {
        (!self.is_zero(), self.exponent, self.significand)
    }
}

impl Neg for Ordinary {
    type Output = Self;

    fn neg(self) -> Self {
        Self { is_negative: !self.is_negative, ..self }
    }
}

impl Fpu {
    #[inline(always)]
    pub(super) fn ordinary_to_register(&mut self, value: Ordinary, precision: u8) -> Option<Extended> {
        self.round_ordinary(value, precision.into(), SAFE_EXPONENTS).map(Ordinary::to_extended)
    }

    /// The bits of an IEEE format.
    #[inline(always)]
    pub(super) fn ordinary_to_real<F: Float>(&mut self, value: Ordinary) -> Option<u128> {
        let (value, places) =
            (self.round_ordinary(value, F::PRECISION as u32, F::MIN_EXP..F::MAX_EXP)?, F::PRECISION - 1);
        let exponent = if value.is_zero() { 0 } else { (value.exponent + F::MAX_EXP) as u128 };
        let fraction = value.significand << 1 >> (128 - places);
        Some(u128::from(value.is_negative) << (F::BITS - 1) | exponent << places | fraction)
    }

    /// For a value from 1 up to a quarter of what so many `bits` can count.
    pub(super) fn ordinary_to_integer(&mut self, value: Ordinary, bits: u32) -> Option<i128> {
        let precision = u32::try_from(value.exponent).ok()? + 1;
        let value = self.round_ordinary(value, precision, 0..bits as i32 - 2)?;
        let magnitude = (value.significand >> (127 - value.exponent)) as i128;
        Some(if value.is_negative { -magnitude } else { magnitude })
    }

    #[inline(always)]
    fn round_ordinary(&mut self, value: Ordinary, precision: u32, exponents: Range<i32>) -> Option<Ordinary> {
        const HALF: u128 = 1 << 127;
        if !value.is_zero() && !exponents.contains(&value.exponent) {
            return None;
        }
        let (kept, lost) = (value.significand >> (128 - precision), value.significand << precision);
        if lost == 0 {
            return Some(value);
        }
        let goes_up = match self.rounding() {
            Round::TowardZero => false,
            Round::TowardPositive => !value.is_negative,
            Round::TowardNegative => value.is_negative,
            _ => (lost | kept & 1) > HALF,
        };
        self.status |= StatusBits::PRECISION;
        self.status.set(StatusBits::C1, goes_up);
        Some(Ordinary::new(
            value.is_negative,
            kept + u128::from(goes_up),
            value.exponent + 1 - precision as i32,
        ))
    }
}
