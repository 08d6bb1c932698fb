//! Short cuts for long whole numbers that need no rounding.
//!
//! Each is worked on in the form that it has, so that a program which does arithmetic pays nothing for
//! spelling, and one which takes digits apart pays nothing for reading them.

use std::{borrow::Cow, cmp::Ordering};

use bigdecimal::{Zero, num_bigint::BigUint};

use super::{Arithmetic, LongNumber, MOST_DIGITS, Numeric};
use crate::rexx::{
    out_of_line,
    value::{Scratch, Spare, Value},
};

/// Eight digits are added at a time, one in each byte of a word.
const GROUP: usize = 8;
const EACH_BYTE: u64 = u64::MAX / 0xFF;

/// The least machine integer has a magnitude that a long number can have too.
const ABOVE_LEAST: i64 = i64::MIN + 1;

/// A whole number in binary.
struct Binary<'a> {
    negative: bool,
    magnitude: Cow<'a, BigUint>,
}

/// At least as many as the digits of a number with so many bits.
#[inline(always)]
fn most_digits(bits: u64) -> i64 {
    // 1234 / 4096 is just over log10(2).
    (bits * 1234 / 4096 + 1) as i64
}

/// The most bits for which `most_digits` is no more than `digits`. Work on longer numbers than any it
/// gives takes long enough that it must listen for limits.
#[inline(always)]
fn most_bits(digits: i64) -> u64 {
    ((digits as u64 * 4096 - 1) / 1234).min(LongNumber::MOST_BITS)
}

#[inline(always)]
fn long(value: &Value, digits: i64) -> Option<&LongNumber> {
    let Value::Long(long) = value else { return None };
    long.is_whole_within(most_bits(digits)).then_some(long)
}

/// Whether it is a long whole number that adding zero would leave as it is.
pub(super) fn is_normal(value: &Value, digits: i64) -> bool {
    long(value, digits).is_some()
}

/// `digits` is more than a machine integer has.
#[inline(always)]
fn binary(value: &Value, digits: i64) -> Option<Binary<'_>> {
    if let Value::Int(number) = *value {
        return Some(Binary { negative: number < 0, magnitude: Cow::Owned(number.unsigned_abs().into()) });
    }
    long(value, digits)
        .map(|whole| Binary { negative: whole.negative, magnitude: Cow::Borrowed(&whole.coefficient) })
}

/// The significant digits of a value that is spelled as nothing but digits, if they are at hand.
#[inline(always)]
fn spelled<'a>(value: &'a Value, scratch: &'a mut Scratch, digits: i64) -> Option<&'a [u8]> {
    let text = match value {
        Value::Long(long) => long.known_text()?,
        _ => value.bytes(scratch),
    };
    let is_plain = text.len() as i64 <= digits.min(MOST_DIGITS) && are_digits(text);
    (is_plain && !text.is_empty()).then(|| &text[leading_zeros(text)..])
}

/// Looks at sixteen bytes at a time. The last sixteen may overlap those before.
#[inline]
fn are_digits(text: &[u8]) -> bool {
    let highest = |highest: [u8; 16], bytes: &[u8; 16]| {
        std::array::from_fn(|at| highest[at].max(bytes[at].wrapping_sub(b'0')))
    };
    match text.last_chunk() {
        Some(last) => text
            .as_chunks()
            .0
            .iter()
            .fold(highest([0; _], last), highest)
            .iter()
            .fold(true, |all, &digit| all & (digit <= 9)),
        None => text.iter().all(u8::is_ascii_digit),
    }
}

fn leading_zeros(digits: &[u8]) -> usize {
    digits.iter().take_while(|&&digit| digit == b'0').count()
}

fn order(a: &[u8], b: &[u8]) -> Ordering {
    a.len().cmp(&b.len()).then_with(|| a.first().cmp(&b.first())).then_with(|| a.cmp(b))
}

fn is_long_text(value: &Value) -> bool {
    matches!(value, Value::Shared { .. })
}

impl Numeric {
    /// The result of an operation, if it is whole, needs no rounding, and is plain to see.
    #[inline(always)]
    pub fn apply_to_wholes(
        &self,
        operation: Arithmetic,
        left: &Value,
        right: &Value,
        spare: &Spare,
    ) -> Option<Value> {
        let digits = Some(self.digits()).filter(|&digits| digits >= most_digits(u64::BITS.into()))?;
        if is_long_text(left) || is_long_text(right) {
            let (mut left_scratch, mut right_scratch) = Default::default();
            let (a, b) = (
                spelled(left, &mut left_scratch, digits - 1)?,
                spelled(right, &mut right_scratch, digits - 1)?,
            );
            return match operation {
                _ if a.len().max(b.len()) as i64 == MOST_DIGITS => None,
                Arithmetic::Add => Some(add_digits(spare, a, b, 0, |group| group)),
                Arithmetic::Subtract if order(a, b).is_ge() => {
                    Some(add_digits(spare, a, b, 1, |group| 9 * EACH_BYTE - group))
                }
                _ => None,
            };
        }
        let (a, b) = (binary(left, digits)?, binary(right, digits)?);
        let (x, y) = (&*a.magnitude, &*b.magnitude);
        let (adds, differ) =
            ((a.negative == b.negative) == (operation == Arithmetic::Add), a.negative != b.negative);
        let (longer, shorter) = if x >= y { (x, y) } else { (y, x) };
        let negative = match operation {
            Arithmetic::Add | Arithmetic::Subtract => a.negative == (adds || std::ptr::eq(x, longer)),
            Arithmetic::IntegerDivide | Arithmetic::Remainder if y.is_zero() => return None,
            Arithmetic::Multiply | Arithmetic::IntegerDivide => differ,
            Arithmetic::Remainder => a.negative,
            Arithmetic::Divide => return None,
        };
        LongNumber::rewritten(spare.number(), negative, most_bits(digits), |result| match operation {
            Arithmetic::IntegerDivide => *result = x / y,
            Arithmetic::Remainder => *result = x % y,
            Arithmetic::Multiply if shorter.iter_u64_digits().len() > 1 => *result = x * y,
            _ => {
                result.clone_from(longer);
                match operation {
                    // The library doubles into a new buffer.
                    Arithmetic::Multiply => match shorter.iter_u64_digits().next().unwrap_or(0) {
                        2 => *result += longer,
                        factor => *result *= factor,
                    },
                    _ if adds => *result += shorter,
                    _ => *result -= shorter,
                }
            }
        })
    }

    /// How two whole numbers compare, if no rounding could hide their difference.
    #[inline(always)]
    pub fn compare_wholes(&self, left: &Value, right: &Value) -> Option<Ordering> {
        let digits =
            Some(self.digits() - self.fuzz()).filter(|&digits| digits >= most_digits(u64::BITS.into()))?;
        let signed =
            |negative: bool, ordering: Ordering| if negative { ordering.reverse() } else { ordering };
        // A long number lies beyond the range of machine integers.
        match (long(left, digits), long(right, digits), left, right) {
            (Some(a), Some(b), ..) if std::ptr::eq(a, b) => Some(Ordering::Equal),
            (Some(a), Some(b), ..) if a.negative == b.negative => {
                Some(signed(a.negative, a.coefficient.cmp(&b.coefficient)))
            }
            (Some(a), Some(_), ..) | (Some(a), _, _, Value::Int(ABOVE_LEAST..)) => {
                Some(signed(a.negative, Ordering::Greater))
            }
            (_, Some(b), Value::Int(ABOVE_LEAST..), _) => Some(signed(b.negative, Ordering::Less)),
            _ => out_of_line(|| {
                let (mut left_scratch, mut right_scratch) = Default::default();
                Some(order(
                    spelled(left, &mut left_scratch, digits)?,
                    spelled(right, &mut right_scratch, digits)?,
                ))
            }),
        }
    }
}

/// `a + change(b) + carry`, where `b` is as long as need be. With the nines' complement and a carry, that
/// subtracts, and the carry out of the last group is dropped.
#[inline(always)]
fn add_digits(spare: &Spare, a: &[u8], b: &[u8], mut carry: u64, change: impl Fn(u64) -> u64) -> Value {
    /// Makes a byte carry at ten.
    const BIAS: u64 = (256 - 10) * EACH_BYTE;
    const ZEROS: u64 = b'0' as u64 * EACH_BYTE;
    // Takes the last group of digits. A first group that is not full is read from the number's start.
    let take = |rest: &mut &[u8], whole: &[u8]| {
        let Some((before, &bytes)) = rest.split_last_chunk() else {
            let rest = std::mem::take(rest);
            return match whole.first_chunk() {
                Some(&bytes) => {
                    (u64::from_be_bytes(bytes) - ZEROS).unbounded_shr(8 * (GROUP - rest.len()) as u32)
                }
                None => rest.iter().fold(0, |group, digit| group << u8::BITS | u64::from(digit - b'0')),
            };
        };
        *rest = before;
        u64::from_be_bytes(bytes) - ZEROS
    };
    let (length, mut a_rest, mut b_rest) = ((a.len().max(b.len()) + 1).next_multiple_of(GROUP), a, b);
    spare.make_end(length, |sum| {
        for digits in sum.as_chunks_mut::<GROUP>().0.iter_mut().rev() {
            let groups = take(&mut a_rest, a) + change(take(&mut b_rest, b));
            let (biased, carries) = (groups + carry).overflowing_add(BIAS);
            let still_biased = biased >> (u8::BITS - 1) & EACH_BYTE;
            (*digits, carry) =
                ((biased - still_biased * (BIAS & 0xFF) + ZEROS).to_be_bytes(), carries.into());
        }
        let unused = length - a.len().max(b.len()) - 1;
        (unused + leading_zeros(&sum[unused..])).min(length - 1)
    })
}
