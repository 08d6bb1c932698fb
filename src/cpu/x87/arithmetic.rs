//! Operations on the stack, with their rounding and exceptions.

use std::cmp::Ordering;
use std::ops::ControlFlow::{self, Break, Continue};

use rustc_apfloat::ieee::IeeeFloat;
use rustc_apfloat::{Float, FloatConvert, Round, Status, StatusAnd};

use super::float::{Class, Extended, Layout, Operand, Wide, scaled, split, to_odd, with_sign};
use super::ordinary::Ordinary;
use super::state::{Outcome, StatusBits};
use super::{Fpu, transcendental};

const CONDITION: StatusBits = StatusBits::C3.union(StatusBits::C2).union(StatusBits::C0);
/// The power of two by which an unmasked overflow or underflow brings its result back in range.
const WRAP_AROUND: i32 = 24_576;
const EXPONENTS: std::ops::RangeInclusive<i32> = -16_382..=16_383;

/// The six operations of the D8h group, with ST(0) on the left.
#[derive(Clone, Copy)]
pub enum Operation {
    Add,
    Multiply,
    Subtract,
    SubtractFrom,
    Divide,
    DivideInto,
}

impl Operation {
    /// By the ModR/M byte's middle field. The two gaps are the comparisons.
    #[inline]
    pub fn numbered(reg: u8) -> Option<Self> {
        use Operation::*;
        [
            Some(Add),
            Some(Multiply),
            None,
            None,
            Some(Subtract),
            Some(SubtractFrom),
            Some(Divide),
            Some(DivideInto),
        ][usize::from(reg)]
    }

    fn apply(self, a: Wide, b: Wide, round: Round) -> StatusAnd<Wide> {
        match self {
            Self::Add => a.add_r(b, round),
            Self::Multiply => a.mul_r(b, round),
            Self::Subtract => a.sub_r(b, round),
            Self::SubtractFrom => b.sub_r(a, round),
            Self::Divide => a.div_r(b, round),
            Self::DivideInto => b.div_r(a, round),
        }
    }

    #[inline(always)]
    fn apply_to_ordinary(self, [a, b]: [Option<Operand>; 2], round: Round) -> Option<Ordinary> {
        let (a, b) = (Ordinary::of(a)?, Ordinary::of(b)?);
        match self {
            Self::Add => Some(a.plus(b, round)),
            Self::Multiply => Some(a.times(b)),
            Self::Subtract => Some(a.plus(-b, round)),
            Self::SubtractFrom => Some(b.plus(-a, round)),
            Self::Divide => a.over(b),
            Self::DivideInto => b.over(a),
        }
    }
}

/// Whether comparing with a quiet NaN is an invalid operation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ordered {
    Required,
    Optional,
}

/// `ST(destination) = ST(0) operation other`.
#[inline(always)]
pub(super) fn calculate(
    fpu: &mut Fpu,
    destination: u8,
    operation: Operation,
    other: Option<Operand>,
    pops: u8,
) -> Outcome<()> {
    let (operands, round, precision) = ([fpu.operand(0), other], fpu.rounding(), fpu.precision());
    let exact = operation.apply_to_ordinary(operands, round);
    let result = match exact.and_then(|exact| fpu.ordinary_to_register(exact, precision)) {
        Some(result) => result,
        None => calculate_unusual(fpu, operation, other)?,
    };
    fpu.set(destination, result);
    fpu.pop(pops);
    Ok(())
}

#[cold]
fn calculate_unusual(fpu: &mut Fpu, operation: Operation, other: Option<Operand>) -> Outcome<Extended> {
    let (operands, round, precision) = ([fpu.operand(0), other], fpu.rounding(), fpu.precision());
    evaluate(fpu, operands, precision, |[a, b]| to_odd(round, |round| operation.apply(a, b, round)))
}

/// FCOM, FUCOM, FICOM and FTST.
#[inline(always)]
pub(super) fn compare(fpu: &mut Fpu, other: Option<Operand>, ordered: Ordered, pops: u8) -> Outcome<()> {
    let operands = [fpu.operand(0), other];
    // The condition is set even if an unmasked exception then abandons the instruction.
    set_condition(fpu, CONDITION);
    match [Ordinary::of(operands[0]), Ordinary::of(other)] {
        [Some(a), Some(b)] => set_order(fpu, a.compare(b)),
        _ => compare_unusual(fpu, operands, ordered)?,
    }
    fpu.pop(pops);
    Ok(())
}

#[cold]
fn compare_unusual(fpu: &mut Fpu, operands: [Option<Operand>; 2], ordered: Ordered) -> Outcome<()> {
    match numbers(fpu, operands)? {
        Continue([a, b]) => {
            let are_one_infinity = a.is_infinite() && b.is_infinite() && fpu.has_one_infinity();
            set_order(fpu, a.partial_cmp(&b).filter(|_| !are_one_infinity).unwrap_or(Ordering::Equal));
            check_denormals(fpu, &operands)
        }
        Break(_) if ordered == Ordered::Required => fpu.invalid().map(drop),
        Break(_) => Ok(()),
    }
}

#[inline]
fn set_order(fpu: &mut Fpu, order: Ordering) {
    set_condition(
        fpu,
        match order {
            Ordering::Greater => StatusBits::empty(),
            Ordering::Less => StatusBits::C0,
            Ordering::Equal => StatusBits::C3,
        },
    );
}

/// FXAM.
pub(super) fn examine(fpu: &mut Fpu) -> Outcome<()> {
    set_condition(
        fpu,
        match fpu.operand(0).map(|top| top.value.class()) {
            Some(Class::Unsupported) => StatusBits::empty(),
            Some(Class::Nan) => StatusBits::C0,
            Some(Class::Normal) => StatusBits::C2,
            Some(Class::Infinite) => StatusBits::C2 | StatusBits::C0,
            Some(Class::Zero) => StatusBits::C3,
            Some(Class::Denormal) => StatusBits::C3 | StatusBits::C2,
            None => StatusBits::C3 | StatusBits::C0,
        },
    );
    fpu.status.set(StatusBits::C1, fpu.contents(0).is_negative());
    Ok(())
}

/// FSQRT.
pub(super) fn square_root(fpu: &mut Fpu) -> Outcome<()> {
    let result = evaluate(fpu, [fpu.operand(0)], fpu.precision(), |[x]| transcendental::square_root(x))?;
    fpu.set(0, result);
    Ok(())
}

/// `ST(0) = function(ST(0))`, at full precision.
pub(super) fn unary(fpu: &mut Fpu, function: impl FnOnce(Wide) -> StatusAnd<Wide>) -> Outcome<()> {
    let result = evaluate(fpu, [fpu.operand(0)], 64, |[x]| function(x))?;
    fpu.set(0, result);
    Ok(())
}

/// FRNDINT.
pub(super) fn round_to_integer(fpu: &mut Fpu) -> Outcome<()> {
    let (round, mut change) = (fpu.rounding(), None);
    unary(fpu, |x| Status::OK.and(change.insert((x, x.round_to_integral(round).value)).1))?;
    if let Some((exact, rounded)) = change {
        note_rounding(fpu, exact, rounded);
    }
    Ok(())
}

/// FSCALE.
pub(super) fn scale(fpu: &mut Fpu) -> Outcome<()> {
    /// Takes any number out of range, and none out of the range of [`Wide`].
    const FAR: i128 = 70_000;
    let result = evaluate(fpu, [fpu.operand(0), fpu.operand(1)], 64, |[x, power]| {
        if power.is_infinite() {
            return x * if power.is_negative() { Wide::ZERO } else { Wide::INFINITY };
        }
        Status::OK.and(x.scalbn(power.to_i128(32).value.clamp(-FAR, FAR) as i32))
    })?;
    fpu.set(0, result);
    Ok(())
}

/// FXTRACT.
pub(super) fn extract(fpu: &mut Fpu) -> Outcome<()> {
    let mut significand = None;
    let exponent = evaluate(fpu, [fpu.operand(0).filter(|_| !fpu.is_stack_full())], 64, |[x]| {
        significand = Some(if x.is_finite_non_zero() { x.scalbn(-x.ilogb()) } else { x });
        match x {
            _ if x.is_zero() => Status::DIV_BY_ZERO.and(-Wide::INFINITY),
            _ if x.is_infinite() => Status::OK.and(Wide::INFINITY),
            _ => Wide::from_i128(x.ilogb().into()),
        }
    })?;
    fpu.set(0, exponent);
    fpu.push(significand.map_or(exponent, Extended::exactly))
}

/// FPREM, and FPREM1, whose quotient is rounded to the `nearest`.
pub(super) fn remainder(fpu: &mut Fpu, nearest: bool) -> Outcome<()> {
    let mut quotient = None;
    fpu.status.remove(StatusBits::C2);
    let result = evaluate(fpu, [fpu.operand(0), fpu.operand(1)], 64, |[x, modulus]| {
        if x.is_infinite() || modulus.is_zero() {
            return Status::INVALID_OP.and(Wide::NAN);
        }
        Status::OK.and(quotient.insert(partial_remainder(x, modulus, nearest)).0)
    })?;
    fpu.set(0, result);
    match quotient {
        Some((_, Some(quotient))) => [StatusBits::C1, StatusBits::C3, StatusBits::C0]
            .into_iter()
            .enumerate()
            .for_each(|(place, bit)| fpu.status.set(bit, quotient >> place & 1 != 0)),
        Some((_, None)) => set_condition(fpu, StatusBits::C2),
        None => {}
    }
    Ok(())
}

/// FYL2X and FYL2XP1: `ST(1) = ST(1) * logarithm(ST(0))`, and a pop.
pub(super) fn logarithm(fpu: &mut Fpu, logarithm: fn(Wide) -> StatusAnd<Wide>) -> Outcome<()> {
    binary_and_pop(fpu, |x, y| {
        let (logarithm, round) = (logarithm(x), Round::NearestTiesToEven);
        let product = to_odd(round, |round| y.mul_r(logarithm.value, round));
        let divides_by_zero = y.is_finite_non_zero() && logarithm.status == Status::DIV_BY_ZERO;
        let inherited =
            if divides_by_zero { logarithm.status } else { logarithm.status & Status::INVALID_OP };
        (product.status | inherited).and(product.value)
    })
}

/// FPATAN.
pub(super) fn arctangent(fpu: &mut Fpu) -> Outcome<()> {
    binary_and_pop(fpu, |x, y| Status::OK.and(transcendental::angle(x, y)))
}

/// FSIN, FCOS, FSINCOS and FPTAN. `results` gives the new ST(0), and what to push after it.
pub(super) fn trigonometric(fpu: &mut Fpu, results: fn(Wide, Wide) -> (Wide, Option<Wide>)) -> Outcome<()> {
    let is_large = |top: Operand| top.value.class() == Class::Normal && top.value.widen().ilogb() >= 63;
    fpu.status.set(StatusBits::C2, fpu.operand(0).is_some_and(is_large));
    if fpu.status.contains(StatusBits::C2) {
        return Ok(());
    }
    let pushes = results(Wide::ZERO, transcendental::one()).1.is_some();
    let mut second = None;
    let first = evaluate(fpu, [fpu.operand(0).filter(|_| !pushes || !fpu.is_stack_full())], 64, |[x]| {
        if x.is_infinite() {
            return Status::INVALID_OP.and(Wide::NAN);
        }
        let (sin, cos) = transcendental::sine_and_cosine(x);
        let first;
        (first, second) = results(sin, cos);
        Status::OK.and(first)
    })?;
    fpu.set(0, first);
    let second = second.map_or(first, |second| round(fpu, second, 64));
    if pushes { fpu.push(second) } else { Ok(()) }
}

/// Rounds to a register's exponent range and `precision` bits.
pub(super) fn round(fpu: &mut Fpu, value: Wide, precision: u8) -> Extended {
    let ordinary = Ordinary::from_real::<Wide>(value.to_bits());
    if let Some(rounded) = ordinary.and_then(|value| fpu.ordinary_to_register(value, precision)) {
        return rounded;
    }
    match precision {
        24 => round_as::<24>(fpu, value),
        53 => round_as::<53>(fpu, value),
        _ => round_as::<64>(fpu, value),
    }
}

/// Rounds to a format, and records overflow, underflow and loss of precision.
pub(super) fn narrow<F: FloatConvert<Wide>>(fpu: &mut Fpu, value: Wide) -> F
where
    Wide: FloatConvert<F>,
{
    let narrow: F = value.convert_r(fpu.rounding(), &mut false).value;
    let rounded: Wide = narrow.convert(&mut false).value;
    note_rounding(fpu, value, rounded);
    if value.is_finite_non_zero() && !(F::MIN_EXP..F::MAX_EXP).contains(&value.ilogb()) {
        let exponent = rounded_exponent::<F>(fpu, value);
        if exponent > F::MAX_EXP {
            fpu.status |= StatusBits::OVERFLOW;
        } else if exponent < F::MIN_EXP && (rounded != value || !fpu.masks(StatusBits::UNDERFLOW)) {
            fpu.status |= StatusBits::UNDERFLOW;
        }
    }
    narrow
}

/// C1 tells that rounding went away from zero.
pub(super) fn note_rounding(fpu: &mut Fpu, exact: Wide, rounded: Wide) {
    if rounded != exact {
        fpu.status |= StatusBits::PRECISION;
        fpu.status.set(StatusBits::C1, rounded.abs() > exact.abs());
    }
}

fn round_as<const PRECISION: usize>(fpu: &mut Fpu, mut value: Wide) -> Extended {
    if value.is_finite_non_zero() {
        let exponent = rounded_exponent::<IeeeFloat<Layout<15, PRECISION>>>(fpu, value);
        let (exception, shift, extreme) = match exponent > 0 {
            true => (StatusBits::OVERFLOW, -WRAP_AROUND, Wide::INFINITY),
            false => (StatusBits::UNDERFLOW, WRAP_AROUND, Wide::ZERO),
        };
        if !EXPONENTS.contains(&exponent) && !fpu.masks(exception) {
            fpu.status |= exception;
            if !EXPONENTS.contains(&(exponent + shift)) {
                note_rounding(fpu, value, with_sign(extreme, value.is_negative()));
                return Extended::exactly(with_sign(extreme, value.is_negative()));
            }
            value = value.scalbn(shift);
        }
    }
    Extended::exactly(narrow::<IeeeFloat<Layout<15, PRECISION>>>(fpu, value).convert(&mut false).value)
}

/// The range is judged after rounding as if the exponent had no bounds.
fn rounded_exponent<F: Float>(fpu: &Fpu, value: Wide) -> i32
where
    Wide: FloatConvert<F>,
{
    let near_one: F = value.scalbn(-value.ilogb()).convert_r(fpu.rounding(), &mut false).value;
    value.ilogb() + near_one.ilogb()
}

fn binary_and_pop(fpu: &mut Fpu, function: impl FnOnce(Wide, Wide) -> StatusAnd<Wide>) -> Outcome<()> {
    let result = evaluate(fpu, [fpu.operand(0), fpu.operand(1)], 64, |[x, y]| function(x, y))?;
    fpu.set(1, result);
    fpu.pop(1);
    Ok(())
}

/// Applies a function of numbers, with the exceptions in the coprocessor's order of priority.
fn evaluate<const N: usize>(
    fpu: &mut Fpu,
    operands: [Option<Operand>; N],
    precision: u8,
    function: impl FnOnce([Wide; N]) -> StatusAnd<Wide>,
) -> Outcome<Extended> {
    let result = match numbers(fpu, operands)? {
        Continue(numbers) => function(numbers),
        Break(nan) => return Ok(nan),
    };
    if result.status.contains(Status::INVALID_OP) {
        return fpu.invalid();
    }
    if result.status.contains(Status::DIV_BY_ZERO) {
        fpu.raise(StatusBits::ZERO_DIVIDE)?;
    } else {
        check_denormals(fpu, &operands)?;
    }
    Ok(round(fpu, result.value, precision))
}

/// The operands as numbers, or else the NaN that is the result.
fn numbers<const N: usize>(
    fpu: &mut Fpu,
    operands: [Option<Operand>; N],
) -> Outcome<ControlFlow<Extended, [Wide; N]>> {
    if operands.iter().any(Option::is_none) {
        return fpu.stack_fault().map(Break);
    }
    let values = operands.map(|operand| operand.map_or(Extended::ZERO, |operand| operand.value));
    if values.iter().any(|value| value.class() == Class::Unsupported) {
        return fpu.invalid().map(Break);
    }
    if values.iter().any(|value| value.is_signalling()) {
        fpu.raise(StatusBits::INVALID)?;
    }
    let nans = values.into_iter().filter(|value| value.class() == Class::Nan);
    Ok(match nans.max_by_key(|nan| (nan.significand, !nan.is_negative())) {
        Some(nan) => Break(nan.quieted()),
        None => Continue(values.map(Extended::widen)),
    })
}

fn check_denormals(fpu: &mut Fpu, operands: &[Option<Operand>]) -> Outcome<()> {
    let is_any_denormal = operands.iter().flatten().any(|operand| operand.is_denormal);
    if is_any_denormal { fpu.raise(StatusBits::DENORMAL) } else { Ok(()) }
}

#[inline]
fn set_condition(fpu: &mut Fpu, condition: StatusBits) {
    fpu.status = fpu.status.difference(CONDITION) | condition;
}

/// The remainder, with the quotient if the reduction is complete. One step takes off at most 63
/// from the exponent.
fn partial_remainder(x: Wide, modulus: Wide, nearest: bool) -> (Wide, Option<u128>) {
    if x.is_zero() || modulus.is_infinite() || x.ilogb() < modulus.ilogb() - 1 {
        return (x, Some(0));
    }
    let ((dividend, exponent), (divisor, modulus_exponent)) = (split(x), split(modulus));
    let distance = exponent - modulus_exponent;
    let is_complete = distance < 64;
    // One more bit on both sides makes room for a distance of -1.
    let shift = 1 + if is_complete { distance } else { 32 + distance % 32 };
    let (dividend, divisor) = (u128::from(dividend) << shift, u128::from(divisor) << 1);
    let (quotient, remainder) = (dividend / divisor, dividend % divisor);
    let rounds_up = nearest && is_complete && (2 * remainder + quotient % 2) > divisor;
    let magnitude = scaled(if rounds_up { divisor - remainder } else { remainder }, exponent - shift);
    (
        with_sign(magnitude, x.is_negative() != rounds_up),
        is_complete.then(|| quotient + u128::from(rounds_up)),
    )
}
