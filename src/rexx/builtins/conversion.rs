//! Conversions between characters, hexadecimal, binary and decimal.

use bigdecimal::num_bigint::{BigInt, BigUint, Sign};

use super::{Args, Builtin, Outcome, Parameter::*, direct, pure};
use crate::rexx::{
    alarm,
    error::Fault,
    number::{self, Coefficient, MOST_DIGITS, Numeric, Refusal},
    state::State,
    syntax::literal::{
        Radix::{self, Binary, Hexadecimal},
        twos_complement,
    },
    value::Value,
};

/// The most significant bytes that PC DOS 7 converts to or from decimal.
const MOST_BYTES: u64 = 250;

pub const FUNCTIONS: &[Builtin] = &direct![
    pure("B2X", &[Text], &[], |_, args| Ok(spell(&Binary.pack(&digits(args, Binary)?, 4)))),
    pure("C2D", &[Text], &[NonNegative], |state, args| {
        within_digits(state, args, decimal(args, &args.bytes(0), 8)?)
    }),
    pure("C2X", &[Text], &[], |state, args| split(state, &args.bytes(0), 8, Hexadecimal)),
    pure("D2C", &[Number], &[NonNegative], |state, args| {
        Ok(units(state, &unsigned_or_sized(state, args)?, 8, args.count(1))?.into())
    }),
    pure("D2X", &[Number], &[NonNegative], d2x),
    pure("X2B", &[Text], &[], |state, args| split(state, &digits(args, Hexadecimal)?, 4, Binary)),
    pure("X2C", &[Text], &[], |_, args| Ok(Hexadecimal.pack(&digits(args, Hexadecimal)?, 8).into())),
    pure("X2D", &[Text], &[NonNegative], |state, args| {
        within_digits(state, args, decimal(args, &digits(args, Hexadecimal)?, 4)?)
    }),
];

/// The digits of the first argument.
pub fn digits(args: &Args, radix: Radix) -> Result<Vec<u8>, Fault> {
    radix.digits(&args.bytes(0)).ok_or_else(|| {
        args.violation(if radix == Binary { 24 } else { 25 }, 0, &format!("a {} string", radix.name()), &[])
    })
}

const DIGITS: &[u8; 16] = b"0123456789ABCDEF";

pub fn spell(digits: &[u8]) -> Value {
    let mut spelled = Vec::with_capacity(digits.len());
    alarm::in_strides(digits, |digits| {
        spelled.extend(digits.iter().map(|&digit| DIGITS[usize::from(digit)]))
    });
    spelled.into()
}

/// Spells units of `bits` bits in a smaller radix.
fn split(state: &State, units: &[u8], bits: usize, radix: Radix) -> Outcome {
    state.reserve(units.len() * bits / radix.bits())?;
    let digits = |&unit: &u8| {
        (0..bits)
            .step_by(radix.bits())
            .rev()
            .map(move |shift| DIGITS[usize::from(unit >> shift) % radix.base() as usize])
    };
    let mut spelled = Vec::with_capacity(units.len() * bits / radix.bits());
    alarm::in_strides(units, |units| spelled.extend(units.iter().flat_map(digits)));
    Ok(spelled.into())
}

/// The number in units of `bits` bits. The second argument, if given, makes it signed and of that many units.
pub fn decimal(args: &Args, units: &[u8], bits: usize) -> Outcome {
    let width = args.count(1);
    let units = &units[width.map_or(0, |width| units.len().saturating_sub(width))..];
    let is_full = width == Some(units.len());
    if units.len() * bits < 63 {
        let unsigned = units.iter().fold(0, |sum, &unit| sum << bits | i64::from(unit));
        let is_negative = is_full && units.first().is_some_and(|first| first >> (bits - 1) == 1);
        return Ok(Value::Int(unsigned - (i64::from(is_negative) << (units.len() * bits))));
    }
    // Leading zeros, or the ones of a negative number, add nothing but time.
    let filler = if is_full && units[0] >> (bits - 1) == 1 { u8::MAX >> (8 - bits) } else { 0 };
    let units =
        &units[alarm::position(units, |&unit| unit != filler).unwrap_or(units.len()).saturating_sub(1)..];
    if units.len() * bits > 4 * MOST_DIGITS as usize {
        return Err(Refusal::TooWide.fault(&[]));
    }
    let unsigned = BigUint::from_radix_be(units, 1 << bits).unwrap_or_default();
    let number =
        if is_full { twos_complement(unsigned, (units.len() * bits) as u64) } else { unsigned.into() };
    if number.bits() > 3 * MOST_DIGITS as u64 {
        return Err(Refusal::TooWide.fault(&[]));
    }
    let sign = if number.sign() == Sign::Minus { "-" } else { "" };
    Ok(Value::constant((sign.to_owned() + &number.magnitude().spelled()).as_bytes()))
}

fn within_digits(state: &State, args: &Args, number: Value) -> Outcome {
    /// The length of 256 to the power `MOST_BYTES`.
    const LONGEST_STRICT: i64 = 603;
    let most =
        state.settings.numeric.digits().min(if state.keeps_to_pc_dos() { LONGEST_STRICT } else { i64::MAX });
    match number::significant_digits(&number) {
        Some(length) if length <= most => Ok(number),
        _ => Err(args.violation(35, 0, &format!("small enough for a result of {most} digits"), &[])),
    }
}

/// The first argument as a whole number.
pub fn whole(numeric: &Numeric, args: &Args) -> Result<BigInt, Fault> {
    if let &Value::Int(number) = args.value(0)
        && numeric.holds(number)
    {
        return Ok(number.into());
    }
    let number =
        numeric.long_whole(args.value(0)).ok_or_else(|| args.violation(12, 0, "a whole number", &[]))?;
    Ok(BigInt::from_biguint(if number.negative { Sign::Minus } else { Sign::Plus }, number.coefficient))
}

/// A negative number needs a width to stand in.
pub fn check_sign(args: &Args, number: BigInt) -> Result<BigInt, Fault> {
    if number.sign() == Sign::Minus && args.given(1).is_none() {
        return Err(args.violation(
            13,
            0,
            "zero or more when no length is given (except with --dialect imc)",
            &[],
        ));
    }
    Ok(number)
}

fn unsigned_or_sized(state: &State, args: &Args) -> Result<BigInt, Fault> {
    let number = check_sign(args, whole(&state.settings.numeric, args)?)?;
    if state.keeps_to_pc_dos() && number.bits() > 8 * MOST_BYTES {
        return args.reject(0, &format!("at most {MOST_BYTES} bytes long in binary"));
    }
    Ok(number)
}

/// A number in two's complement, in units of `bits` bits: `width` of them, or as are needed.
pub fn units(state: &State, number: &BigInt, bits: usize, width: Option<usize>) -> Result<Vec<u8>, Fault> {
    let is_negative = number.sign() == Sign::Minus;
    let (all_ones, magnitude) = (u8::MAX >> (8 - bits), if is_negative { !number } else { number.clone() });
    let mut units = magnitude.magnitude().to_radix_le(1 << bits);
    let needs_sign = is_negative && units.last().is_some_and(|top| top >> (bits - 1) == 1);
    let width = width.unwrap_or(units.len() + usize::from(needs_sign));
    state.reserve(width)?;
    units.truncate(width);
    let (flip, mut padded) = (if is_negative { all_ones } else { 0 }, Vec::with_capacity(width));
    alarm::pad(&mut padded, flip, width - units.len());
    padded.extend(units.iter().rev().map(|unit| unit ^ flip));
    Ok(padded)
}

fn d2x(state: &State, args: &Args) -> Outcome {
    Ok(spell(&units(state, &unsigned_or_sized(state, args)?, 4, args.count(1))?))
}
