//! The 80-bit format, and the wider one in which results are worked out.
//!
//! A [`Wide`] result is rounded to odd: cut short, with its last bit set if anything was lost.
//! Rounding that again to a narrower format gives what rounding the exact result would have.

use rustc_apfloat::ieee::{IeeeFloat, Semantics};
use rustc_apfloat::{Float, Round, Status, StatusAnd};

/// A binary format with so many bits of exponent and of precision.
pub struct Layout<const EXPONENT: usize, const PRECISION: usize>;

impl<const EXPONENT: usize, const PRECISION: usize> Semantics for Layout<EXPONENT, PRECISION> {
    const BITS: usize = EXPONENT + PRECISION;
    const EXP_BITS: usize = EXPONENT;
}

/// Holds the product or quotient of any two 80-bit numbers without overflow or underflow.
pub type Wide = IeeeFloat<Layout<18, 110>>;

pub const BIAS: i32 = 0x3FFF;
const MAX_EXPONENT: u16 = 0x7FFF;
const SIGN: u16 = 0x8000;
const INTEGER_BIT: u64 = 1 << 63;
const QUIET_BIT: u64 = 1 << 62;

/// What a register holds, bit for bit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extended {
    pub sign_and_exponent: u16,
    pub significand: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// An encoding that the 387 refuses, such as an unnormal.
    Unsupported,
    Nan,
    Normal,
    Infinite,
    Zero,
    Denormal,
}

impl Extended {
    pub const ZERO: Self = Self { sign_and_exponent: 0, significand: 0 };
    /// The result of an invalid operation.
    pub const INDEFINITE: Self = Self::nan(true, QUIET_BIT);

    /// `payload` is the significand below the integer bit.
    pub const fn nan(is_negative: bool, payload: u64) -> Self {
        Self {
            sign_and_exponent: MAX_EXPONENT | (is_negative as u16 * SIGN),
            significand: INTEGER_BIT | payload,
        }
    }

    pub fn from_bits(bits: u128) -> Self {
        Self { sign_and_exponent: (bits >> 64) as u16, significand: bits as u64 }
    }

    pub fn to_bits(self) -> u128 {
        u128::from(self.sign_and_exponent) << 64 | u128::from(self.significand)
    }

    pub fn class(self) -> Class {
        match (self.sign_and_exponent & !SIGN, self.significand) {
            (0, 0) => Class::Zero,
            (0, _) => Class::Denormal,
            (_, ..INTEGER_BIT) => Class::Unsupported,
            (MAX_EXPONENT, INTEGER_BIT) => Class::Infinite,
            (MAX_EXPONENT, _) => Class::Nan,
            _ => Class::Normal,
        }
    }

    pub fn is_negative(self) -> bool {
        self.sign_and_exponent & SIGN != 0
    }

    pub fn is_signalling(self) -> bool {
        self.class() == Class::Nan && self.significand & QUIET_BIT == 0
    }

    pub fn quieted(self) -> Self {
        Self { significand: self.significand | QUIET_BIT, ..self }
    }

    pub fn negated(self) -> Self {
        Self { sign_and_exponent: self.sign_and_exponent ^ SIGN, ..self }
    }

    pub fn abs(self) -> Self {
        Self { sign_and_exponent: self.sign_and_exponent & !SIGN, ..self }
    }

    /// The exact value of anything but a NaN.
    pub fn widen(self) -> Wide {
        let exponent = i32::from(self.sign_and_exponent & !SIGN).max(1) - BIAS;
        let magnitude = match self.class() {
            Class::Infinite => Wide::INFINITY,
            _ => scaled(self.significand.into(), exponent - 63),
        };
        with_sign(magnitude, self.is_negative())
    }

    /// A value that is known to fit.
    pub fn exactly(value: Wide) -> Self {
        let (exponent, significand) = if value.is_infinite() {
            (MAX_EXPONENT, INTEGER_BIT)
        } else if value.is_zero() {
            (0, 0)
        } else {
            let (significand, exponent) = split(value);
            match exponent + 63 + BIAS {
                biased @ 1.. => (biased as u16, significand),
                biased => (0, significand >> (1 - biased)),
            }
        };
        Self { sign_and_exponent: exponent | (u16::from(value.is_negative()) * SIGN), significand }
    }
}

/// A value as an operation sees it.
#[derive(Clone, Copy)]
pub struct Operand {
    pub value: Extended,
    /// It was denormal in the format that it came from.
    pub is_denormal: bool,
}

impl From<Extended> for Operand {
    fn from(value: Extended) -> Self {
        Self { value, is_denormal: value.class() == Class::Denormal }
    }
}

/// `significand * 2^exponent`.
pub fn scaled(significand: u128, exponent: i32) -> Wide {
    Wide::from_u128(significand).value.scalbn(exponent)
}

/// The top 64 bits of a finite non-zero value's significand, and the power of two that scales them.
pub fn split(value: Wide) -> (u64, i32) {
    let fraction = (value.to_bits() >> (Wide::PRECISION - 64)) as u64;
    (fraction | INTEGER_BIT, value.ilogb() - 63)
}

pub fn with_sign(magnitude: Wide, is_negative: bool) -> Wide {
    if is_negative { -magnitude } else { magnitude }
}

/// Runs an operation so that its result is rounded to odd.
pub fn to_odd(round: Round, operation: impl Fn(Round) -> StatusAnd<Wide>) -> StatusAnd<Wide> {
    let result = operation(Round::TowardZero);
    if result.status.contains(Status::INEXACT) {
        result.map(inexact)
    } else if result.value.is_zero() {
        // The sign of an exact zero depends on the real rounding direction.
        operation(round)
    } else {
        result
    }
}

/// Marks a finite non-zero value as lying a little beyond what its bits say.
pub fn inexact(value: Wide) -> Wide {
    Wide::from_bits(value.to_bits() | u128::from(value.is_finite_non_zero()))
}
