//! Roots, logarithms and trigonometry. Series are summed in [`Wide`], whose spare bits absorb their
//! rounding errors.

use rustc_apfloat::{Float, Status, StatusAnd};

use super::float::{Wide, inexact, scaled, split, with_sign};

/// The first 128 bits of each constant.
const PI: u128 = 0xC90F_DAA2_2168_C234_C4C6_628B_80DC_1CD1;
const LN_2: u128 = 0xB172_17F7_D1CF_79AB_C9E3_B398_03F2_F6AF;
const LOG2_E: u128 = 0xB8AA_3B29_5C17_F0BB_BE87_FED0_691D_3E88;
const LOG2_10: u128 = 0xD49A_784B_CD1B_8AFE_492B_F6FF_4DAF_DB4C;
const LOG10_2: u128 = 0x9A20_9A84_FBCF_F798_8F89_59AC_0B7C_9178;

/// A series ends once its terms are this many bits below the sum.
const SERIES_BITS: i32 = 90;

/// The constant of FLD1, FLDL2T, FLDL2E, FLDPI, FLDLG2, FLDLN2 or FLDZ, in that order.
pub fn constant(number: u8) -> Wide {
    let constants =
        [(1, 0), (LOG2_10, -126), (LOG2_E, -127), (PI, -126), (LOG10_2, -129), (LN_2, -128), (0, 0)];
    let (significand, exponent) = constants[usize::from(number)];
    scaled(significand, exponent)
}

pub fn one() -> Wide {
    whole(1)
}

pub fn quotient(a: Wide, b: Wide) -> Wide {
    (a / b).value
}

/// Rounded to odd at 66 bits, so fit for any precision.
pub fn square_root(x: Wide) -> StatusAnd<Wide> {
    if x.is_negative() && !x.is_zero() {
        return Status::INVALID_OP.and(Wide::NAN);
    }
    if !x.is_finite_non_zero() {
        return Status::OK.and(x);
    }
    let (significand, exponent) = split(x);
    let shift = 64 - (exponent & 1);
    let square = u128::from(significand) << shift;
    let root = square.isqrt();
    let remainder = square - root * root;
    let extended_root = root << 2 | u128::from(remainder > root) << 1 | u128::from(remainder != 0);
    Status::OK.and(scaled(extended_root, (exponent - shift) / 2 - 2))
}

/// F2XM1. Beyond ±1, where the result is undefined, the operand is left as it is.
pub fn power_of_two_less_one(x: Wide) -> StatusAnd<Wide> {
    Status::OK.and(match x.abs().partial_cmp(&one()) {
        _ if x.is_neg_infinity() => -one(),
        Some(std::cmp::Ordering::Less) => {
            let y = product(x, scaled(LN_2, -128));
            series(y, |term, n| quotient(product(term, y), whole(n + 1)))
        }
        Some(std::cmp::Ordering::Equal) if x.is_negative() => x.scalbn(-1),
        _ => x,
    })
}

pub fn log2(x: Wide) -> StatusAnd<Wide> {
    match x {
        _ if x.is_zero() => Status::DIV_BY_ZERO.and(-Wide::INFINITY),
        _ if x.is_negative() => Status::INVALID_OP.and(Wide::NAN),
        _ if x.is_infinite() => Status::OK.and(x),
        _ => {
            // The nearest power of two, so that nothing cancels for x just below 1.
            let exponent = product(x, scaled(3, -1)).ilogb();
            let near_zero = sum(x.scalbn(-exponent), -one());
            Status::OK.and(sum(whole(exponent), log2_near_one(near_zero)))
        }
    }
}

pub fn log2_of_one_plus(x: Wide) -> StatusAnd<Wide> {
    if x.abs() < scaled(1, -1) { Status::OK.and(log2_near_one(x)) } else { log2(sum(one(), x)) }
}

/// The angle of the point (x, y), from -π to π.
pub fn angle(x: Wide, y: Wide) -> Wide {
    let (run, rise) = (x.abs(), y.abs());
    let acute = match rise.partial_cmp(&run) {
        _ if rise.is_zero() => Wide::ZERO,
        Some(std::cmp::Ordering::Less) => arctangent(quotient(rise, run)),
        Some(std::cmp::Ordering::Greater) => sum(pi().scalbn(-1), -arctangent(quotient(run, rise))),
        _ => pi().scalbn(-2),
    };
    with_sign(if x.is_negative() { sum(pi(), -acute) } else { acute }, y.is_negative())
}

/// For |x| below 2^63. Like the chip, it reduces the angle by a π of 66 bits.
pub fn sine_and_cosine(x: Wide) -> (Wide, Wide) {
    let quarter_turn = scaled(PI >> 62, -65);
    let reduced = x.ieee_rem(quarter_turn).value;
    let turns =
        quotient(sum(x, -reduced), quarter_turn).round_to_integral(rustc_apfloat::Round::NearestTiesToEven);
    let minus_square = -product(reduced, reduced);
    let next = |offset: i32| {
        move |term, n: i32| {
            quotient(product(term, minus_square), whole((2 * n + offset) * (2 * n + offset - 1)))
        }
    };
    let (sin, cos) = (series(reduced, next(1)), if x.is_zero() { one() } else { series(one(), next(0)) });
    match turns.value.to_i128(128).value & 3 {
        0 => (sin, cos),
        1 => (cos, -sin),
        2 => (-sin, -cos),
        _ => (-cos, sin),
    }
}

/// log2(1 + x), as twice the hyperbolic arctangent of x / (2 + x).
fn log2_near_one(x: Wide) -> Wide {
    let z = quotient(x, sum(whole(2), x));
    product(odd_powers(z, product(z, z)), scaled(LOG2_E, -126))
}

/// For x from 0 to 1.
fn arctangent(x: Wide) -> Wide {
    if x > scaled(27, -6) {
        return sum(pi().scalbn(-2), -arctangent(quotient(sum(one(), -x), sum(one(), x))));
    }
    odd_powers(x, -product(x, x))
}

/// x + x·ratio/3 + x·ratio²/5 + ...
fn odd_powers(x: Wide, ratio: Wide) -> Wide {
    let mut power = x;
    series(x, |_, n| {
        power = product(power, ratio);
        quotient(power, whole(2 * n + 1))
    })
}

/// Sums shrinking terms, each made from the one before and its own number.
fn series(first: Wide, mut next: impl FnMut(Wide, i32) -> Wide) -> Wide {
    let (mut total, mut term, mut n) = (first, first, 0);
    while term.is_finite_non_zero() && term.ilogb() > total.ilogb() - SERIES_BITS {
        n += 1;
        term = next(term, n);
        total = total.add_r(term, rustc_apfloat::Round::TowardZero).value;
    }
    inexact(total)
}

fn pi() -> Wide {
    scaled(PI, -126)
}

fn whole(number: i32) -> Wide {
    Wide::from_i128(number.into()).value
}

fn sum(a: Wide, b: Wide) -> Wide {
    (a + b).value
}

fn product(a: Wide, b: Wide) -> Wide {
    (a * b).value
}
