//! The digits of a number, in each of the three widths that arithmetic tries in turn.

use bigdecimal::{Pow, ToPrimitive, Zero, num_bigint::BigUint, num_traits::Euclid};

use crate::rexx::alarm;

/// The most digits that an operand or a result may have. It bounds the time of one operation.
pub const MOST_DIGITS: i64 = 1_000_000;

/// An unsigned integer seen as decimal digits. `None` means that the result does not fit the width.
pub trait Coefficient: Clone + Ord + From<u64> {
    /// Reads ASCII digits.
    fn from_digits(digits: impl Iterator<Item = u8>) -> Option<Self>;
    fn from_long(long: &BigUint) -> Option<Self>;
    fn into_long(self) -> BigUint;
    fn to_machine(&self) -> Option<i64>;
    fn spelled(&self) -> String;
    fn is_nil(&self) -> bool;
    /// How many digits there are; zero has none.
    fn length(&self) -> i64;
    /// Appends `places` zeros.
    fn shifted_up(&self, places: i64) -> Option<Self>;
    /// Drops the last `places` digits.
    fn shifted_down(&self, places: i64) -> Self;
    fn plus(&self, other: &Self) -> Option<Self>;
    /// `other` is not the greater.
    fn minus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Option<Self>;
    /// Quotient and remainder; `other` is not zero.
    fn over(&self, other: &Self) -> (Self, Self);
    /// Removes trailing zeros and says how many there were.
    fn trimmed(self) -> (Self, i64);
}

macro_rules! machine_coefficient {
    ($width:ty, $powers:ident, $count:literal) => {
        pub const $powers: [$width; $count] = {
            let mut powers = [1; $count];
            let mut n = 1;
            while n < $count {
                powers[n] = powers[n - 1] * 10;
                n += 1;
            }
            powers
        };

        impl Coefficient for $width {
            #[inline]
            fn from_digits(mut digits: impl Iterator<Item = u8>) -> Option<Self> {
                digits.try_fold(0, |sum: Self, digit| sum.checked_mul(10)?.checked_add((digit - b'0').into()))
            }
            fn from_long(long: &BigUint) -> Option<Self> {
                long.try_into().ok()
            }
            fn into_long(self) -> BigUint {
                self.into()
            }
            #[inline(always)]
            fn to_machine(&self) -> Option<i64> {
                (*self).try_into().ok()
            }
            fn spelled(&self) -> String {
                self.to_string()
            }
            #[inline(always)]
            fn is_nil(&self) -> bool {
                *self == 0
            }
            #[inline(always)]
            fn length(&self) -> i64 {
                // 1233 / 4096 is just under log10(2), so the estimate is exact or one short.
                let estimate = ((Self::BITS - self.leading_zeros()) * 1233 >> 12) as usize;
                estimate as i64 + i64::from(*self >= $powers[estimate])
            }
            #[inline(always)]
            fn shifted_up(&self, places: i64) -> Option<Self> {
                self.checked_mul(*$powers.get(places as usize)?)
            }
            #[inline(always)]
            fn shifted_down(&self, places: i64) -> Self {
                $powers.get(places as usize).map_or(0, |power| self / power)
            }
            #[inline(always)]
            fn plus(&self, other: &Self) -> Option<Self> {
                self.checked_add(*other)
            }
            #[inline(always)]
            fn minus(&self, other: &Self) -> Self {
                self - other
            }
            #[inline(always)]
            fn times(&self, other: &Self) -> Option<Self> {
                self.checked_mul(*other)
            }
            #[inline(always)]
            fn over(&self, other: &Self) -> (Self, Self) {
                (self / other, self % other)
            }
            #[inline]
            fn trimmed(mut self) -> (Self, i64) {
                let mut zeros = 0;
                while self != 0 && self % 10 == 0 {
                    self /= 10;
                    zeros += 1;
                }
                (self, zeros)
            }
        }
    };
}

machine_coefficient!(u64, POWERS_OF_TEN, 20);
machine_coefficient!(u128, WIDE_POWERS_OF_TEN, 39);

/// A product of two operands, each with its guard digits, is the longest intermediate result.
const MOST_WORKING_DIGITS: i64 = 2 * MOST_DIGITS + 64;

/// Work on more pairs of 64-bit words than this may take longer than a user will wait for a limit.
const MOST_PAIRS_AT_ONCE: u64 = 1 << 23;
const PAIRS_PER_STEP: u64 = 256;

pub(super) fn words(number: &BigUint) -> u64 {
    number.bits() / 64 + 1
}

/// Applies `work`, which handles up to so many pairs of words, to its operands.
#[inline(always)]
pub(super) fn patiently<A: Clone + Send + 'static, T: Send + 'static>(
    pairs: u64,
    a: &A,
    b: &A,
    work: fn(&A, &A) -> T,
) -> T {
    if pairs <= MOST_PAIRS_AT_ONCE {
        return work(a, b);
    }
    let (a, b) = (a.clone(), b.clone());
    alarm::aside(pairs / PAIRS_PER_STEP, move || work(&a, &b))
}

fn product(a: &BigUint, b: &BigUint) -> BigUint {
    patiently(words(a) * words(b), a, b, |a, b| a * b)
}

fn quotient_and_remainder(a: &BigUint, b: &BigUint) -> (BigUint, BigUint) {
    patiently(words(a).saturating_sub(words(b)) * words(b), a, b, BigUint::div_rem_euclid)
}

fn power_of_five(exponent: i64) -> BigUint {
    let (exponent, words) = (exponent as u64, exponent as u64 / 27);
    patiently(words * words / 2, &5, &exponent, |&base, &exponent| Pow::pow(BigUint::from(base), exponent))
}

impl Coefficient for BigUint {
    fn from_digits(digits: impl Iterator<Item = u8>) -> Option<Self> {
        let digits: Vec<u8> = digits.take(MOST_WORKING_DIGITS as usize + 1).collect();
        if digits.len() as i64 > MOST_WORKING_DIGITS {
            return None;
        }
        let words = digits.len() as u64 / 19;
        patiently(words * words, &digits, &Vec::new(), |digits, _| {
            if digits.is_empty() { Some(Self::zero()) } else { Self::parse_bytes(digits, 10) }
        })
    }
    fn from_long(long: &BigUint) -> Option<Self> {
        Some(long.clone())
    }
    fn into_long(self) -> BigUint {
        self
    }
    fn to_machine(&self) -> Option<i64> {
        self.to_i64()
    }
    fn spelled(&self) -> String {
        patiently(words(self).pow(2), self, &Self::ZERO, |number, _| number.to_string())
    }
    fn is_nil(&self) -> bool {
        self.is_zero()
    }
    fn length(&self) -> i64 {
        if let Some(short) = self.to_u128() {
            return short.length();
        }
        // The logarithm of the leading bits decides, unless the number is very near a power of ten.
        let leading =
            self.iter_u64_digits().rev().take(2).fold(0.0, |sum, word| sum * 2_f64.powi(64) + word as f64);
        let dropped = 64 * (self.iter_u64_digits().len() - 2);
        let log = leading.log10() + dropped as f64 * std::f64::consts::LOG10_2;
        let nearest = log.round();
        if (log - nearest).abs() > 1e-7 {
            return log as i64 + 1;
        }
        let nearest = nearest as i64;
        nearest + i64::from(*self >= power_of_five(nearest) << nearest)
    }
    fn shifted_up(&self, places: i64) -> Option<Self> {
        match POWERS_OF_TEN.get(places as usize) {
            Some(&power) => Some(self * power),
            None if places > MOST_WORKING_DIGITS - self.length() => None,
            None => Some(product(self, &power_of_five(places)) << places),
        }
    }
    fn shifted_down(&self, places: i64) -> Self {
        match POWERS_OF_TEN.get(places as usize) {
            Some(&power) => self / power,
            None if places >= self.length() => Self::zero(),
            None => quotient_and_remainder(&(self >> places), &power_of_five(places)).0,
        }
    }
    fn plus(&self, other: &Self) -> Option<Self> {
        Some(self + other)
    }
    fn minus(&self, other: &Self) -> Self {
        self - other
    }
    fn times(&self, other: &Self) -> Option<Self> {
        (self.length() + other.length() <= MOST_WORKING_DIGITS).then(|| product(self, other))
    }
    fn over(&self, other: &Self) -> (Self, Self) {
        quotient_and_remainder(self, other)
    }
    fn trimmed(mut self) -> (Self, i64) {
        // Each trailing zero is also a factor of two, which bounds the search.
        let mut step = self.trailing_zeros().unwrap_or(0) as i64;
        let mut zeros = 0;
        while step > 0 {
            if words(&self).pow(2) > MOST_PAIRS_AT_ONCE {
                alarm::listen();
            }
            let (quotient, remainder) = self.over(&(power_of_five(step) << step));
            if remainder.is_zero() {
                self = quotient;
                zeros += step;
            } else {
                step /= 2;
            }
        }
        (self, zeros)
    }
}
