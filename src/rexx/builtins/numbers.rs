//! Functions on numbers.

use std::cmp::Ordering;

use super::{Args, Builtin, Miss, Outcome, Parameter::*, Run, direct, pure};
use crate::rexx::{
    error::Fault,
    number::{
        Arithmetic, Level, Long, Numeric, Small,
        layout::{Layout, Misfit, Trigger, truncated},
    },
    state::{Register, State},
    value::Value,
};

/// The most that RANDOM's bounds may differ by.
const WIDEST_RANGE: i64 = 100_000;

const RANDOM: Builtin = Builtin {
    direct: Some(random_between),
    ..Builtin::new("RANDOM", &[], &[NonNegative, NonNegative, NonNegative], Run::Private(random))
};

pub const FUNCTIONS: &[Builtin] = &direct![
    pure("ABS", &[Number], &[], |state, args| abs(&state.settings.numeric, args.value(0))),
    pure("FORMAT", &[Number], &[NonNegative, NonNegative, NonNegative, NonNegative], format),
    pure("MAX", &[Number], &[], |state, args| select(state, args, Ordering::Greater)).repeating(),
    pure("MIN", &[Number], &[], |state, args| select(state, args, Ordering::Less)).repeating(),
    RANDOM,
    pure("SIGN", &[Number], &[], |state, args| {
        Ok(Value::Int(sign(&state.settings.numeric, args.value(0))? as i64))
    }),
    pure("TRUNC", &[Number], &[NonNegative], |state, args| trunc(state, &state.settings.numeric, args)),
];

pub fn rounded(numeric: &Numeric, value: &Value) -> Result<Long, Fault> {
    // Reading the result back gives it the digits that it would be written with.
    let value = numeric.normalized(value)?;
    numeric.long(&value).map_err(|refusal| refusal.fault(&[&value]))
}

pub fn sign(numeric: &Numeric, value: &Value) -> Result<Ordering, Fault> {
    match *value {
        Value::Int(number) | Value::Fixed { coefficient: number, .. } => Ok(number.cmp(&0)),
        _ => Ok(rounded(numeric, value)?.sign()),
    }
}

#[inline]
pub fn abs(numeric: &Numeric, value: &Value) -> Outcome {
    if let Some(magnitude) = Small::of_number(value).map(Small::magnitude).filter(|&it| numeric.keeps(it)) {
        return Ok(magnitude.into());
    }
    match sign(numeric, value)? {
        Ordering::Less => numeric.apply(Arithmetic::Subtract, &Value::Int(0), value),
        _ => numeric.normalized(value),
    }
}

/// The first argument that no other is further to `side` of.
#[inline(always)]
pub fn extreme<'a>(numeric: &Numeric, args: &Args<'a>, side: Ordering) -> Result<&'a Value, Fault> {
    let mut best = args.value(0);
    for &value in &args.values[1..] {
        let ordering = match (value, best) {
            (&Value::Int(a), &Value::Int(b)) if numeric.compares_exactly(a, b) => Some(a.cmp(&b)),
            (Value::Long(_), Value::Long(_)) if let Some(ordering) = numeric.compare_wholes(value, best) => {
                Some(ordering)
            }
            _ => numeric.compare(value, best)?,
        };
        if ordering == Some(side) {
            best = value;
        }
    }
    Ok(best)
}

#[inline(always)]
fn select(state: &State, args: &Args, side: Ordering) -> Outcome {
    let numeric = &state.settings.numeric;
    numeric.normalized(extreme(numeric, args, side)?)
}

pub fn trunc(state: &State, numeric: &Numeric, args: &Args) -> Outcome {
    match (args.value(0), args.size(1)) {
        (&Value::Int(number), 0) if numeric.holds(number) => Ok(Value::Int(number)),
        (&Value::Fixed { scale, coefficient }, 0) if numeric.holds(coefficient) => {
            Ok(Value::Int(coefficient / 10i64.pow(scale.into())))
        }
        (value, places) => {
            let number = rounded(numeric, value)?;
            state.reserve(places + number.magnitude().max(0) as usize)?;
            Ok(truncated(number, places).into())
        }
    }
}

fn format(state: &State, args: &Args) -> Outcome {
    let numeric = &state.settings.numeric;
    if args.values.len() == 1 {
        return numeric.normalized(args.value(0));
    }
    let exponent = args.count(3);
    let trigger = if exponent == Some(0) {
        Trigger::Never
    } else if numeric.level == Level::Standard {
        Trigger::Standard(args.whole(4).unwrap_or(numeric.digits()))
    } else {
        Trigger::Places(args.whole(4).unwrap_or(numeric.digits()))
    };
    let layout =
        Layout { before: args.count(1), after: args.count(2), exponent, trigger, form: numeric.form };
    lay_out(state, args, &layout, rounded(numeric, args.value(0))?)
}

pub fn lay_out(state: &State, args: &Args, layout: &Layout, number: Long) -> Outcome {
    state.reserve(layout.longest(&number))?;
    let number_text = || String::from_utf8_lossy(&args.bytes(0)).into_owned();
    match layout.apply(number) {
        Ok(text) => Ok(text.into()),
        Err(Misfit::IntegerPart) => {
            Err(args.violation(38, 1, "wide enough for the integer part", &[&number_text()]))
        }
        Err(Misfit::Exponent) => {
            Err(args.violation(38, 3, "wide enough for the exponent", &[&number_text()]))
        }
        Err(Misfit::Arithmetic(refusal)) => Err(refusal.fault(&[args.value(0)])),
    }
}

pub fn random(state: &mut State, args: &Args) -> Outcome {
    let (least, most) = match args.values.len() {
        1 => (0, args.whole(0).unwrap_or(999)),
        _ => (args.whole(0).unwrap_or(0), args.whole(1).unwrap_or(999)),
    };
    if !(least..=least + WIDEST_RANGE).contains(&most) {
        let minimum = least.to_string();
        let (subcode, bounds) = match args.values.len() {
            1 => (31, vec![]),
            _ => (if least > most { 33 } else { 32 }, vec![minimum.as_str()]),
        };
        let wanted = format!("from the minimum to {WIDEST_RANGE} above it");
        return Err(args.violation(subcode, args.values.len().min(2) - 1, &wanted, &bounds));
    }
    Ok(Value::Int(draw(state, least, most, args.whole(2).map(|seed| seed as u64))))
}

/// RANDOM with two bounds that are plainly right.
fn random_between(state: &mut State, arguments: &[Register], to: Register) -> Result<(), Miss> {
    let &[least, most] = arguments else { return Err(Miss::Declined) };
    let (Some(least @ 0..), Some(most @ 0..=999_999_999)) =
        (state.variables.integer(least), state.variables.integer(most))
    else {
        return Err(Miss::Declined);
    };
    if !(0..=WIDEST_RANGE).contains(&(most - least)) {
        return Err(Miss::Declined);
    }
    let number = draw(state, least, most, None);
    state.vacate(to).set_integer(number);
    Ok(())
}

#[inline(always)]
fn draw(state: &mut State, least: i64, most: i64, seed: Option<u64>) -> i64 {
    least + (state.random_bits(seed) % (most - least + 1) as u64) as i64
}
