//! Truth values and comparisons.

use std::cmp::Ordering;

use super::Machine;
use crate::rexx::{
    dialect::Semantics,
    error::{ErrorCode, Fault},
    number::{self, Numeric, Small},
    out_of_line,
    state::{Meter, Register, State},
    syntax::{Comparison, Logic},
    value::{Scratch, Value},
};

impl Machine<'_> {
    #[inline(always)]
    pub fn truth(&self, register: Register) -> Result<bool, Fault> {
        match self.state.variables.integer(register) {
            Some(truth @ (0 | 1)) => Ok(truth == 1),
            _ => self.written_truth(register),
        }
    }

    #[inline(never)]
    fn written_truth(&self, register: Register) -> Result<bool, Fault> {
        let value = self.state.read(register)?;
        match &*value.text() {
            b"0" => Ok(false),
            b"1" => Ok(true),
            _ if self.state.dialect().has(Semantics::NUMBERS_ARE_TRUTHS) => {
                let number = self.state.settings.numeric.long(value);
                Ok(!number.map_err(|refusal| refusal.fault(&[value]))?.is_zero())
            }
            _ if number::is_number(value) => ErrorCode::NotLogical
                .sub(1)
                .insert(value)
                .raise(format!("{} is a truth value only with --dialect imc", value.quoted())),
            _ => ErrorCode::NotLogical.sub(1).insert(value).raise(format!("the value is {}", value.quoted())),
        }
    }

    #[inline(always)]
    pub fn logic(&mut self, to: Register, a: Register, logic: Logic, b: Register) -> Result<(), Fault> {
        let (left, right) = (self.truth(a)?, self.truth(b)?);
        let result = match (logic, right) {
            (Logic::And, false) => false,
            (Logic::Or, true) => true,
            (Logic::ExclusiveOr, true) => !left,
            // The result is the left operand itself, which in REXX/imc may be any number.
            _ => return self.copy(to, a),
        };
        self.state.variables.set_integer(to, result.into());
        Ok(())
    }

    #[inline(never)]
    pub fn compare(&self, a: Register, test: Comparison, b: Register) -> Result<bool, Fault> {
        match self.compare_quickly(a, test, b) {
            Some(truth) => Ok(truth),
            None => self.compare_any(a, test, b),
        }
    }

    /// Settles small numbers and short words.
    #[inline(always)]
    pub fn compare_quickly(&self, a: Register, test: Comparison, b: Register) -> Option<bool> {
        let State { variables, settings, .. } = &self.state;
        if let Some(b) = variables.integer(b)
            && let Some(a) = variables.integer(a)
            && if test.is_strict() { test.ignores_order() } else { settings.numeric.compares_exactly(a, b) }
        {
            return Some(test.holds_between(a, b));
        }
        let (a, b) = (variables.get(a)?, variables.get(b)?);
        out_of_line(|| compare_at_a_glance(&settings.numeric, a, test, b))
    }

    #[inline(never)]
    pub fn compare_any(&self, a: Register, test: Comparison, b: Register) -> Result<bool, Fault> {
        let (a, b) = (self.state.read(a)?, self.state.read(b)?);
        if !(test.is_strict() || is_word(a) || is_word(b)) {
            self.state.meter.burn_for_value(a);
            self.state.meter.burn_for_value(b);
            if let Some(ordering) = self.state.settings.numeric.compare(a, b)? {
                return Ok(test.holds_for(ordering));
            }
        }
        let (mut a_scratch, mut b_scratch) = (Scratch::default(), Scratch::default());
        let (a, b) = (a.bytes(&mut a_scratch), b.bytes(&mut b_scratch));
        self.state.meter.burn_for_bytes(a.len().min(b.len()));
        Ok(test.holds_for(if test.is_strict() { a.cmp(b) } else { compare_padded(a, b, &self.state.meter) }))
    }
}

/// Settles small numbers and short words. `None` for any other value, and for none.
#[inline(always)]
pub fn compare_at_a_glance(numeric: &Numeric, a: &Value, test: Comparison, b: &Value) -> Option<bool> {
    let ordering = match (a, b) {
        _ if test.is_strict() || test.ignores_order() && is_word(b) => quick_equality(a, test, b),
        (Value::Long(_), Value::Long(_) | Value::Int(_)) => numeric.compare_wholes(a, b),
        _ if let Some(b) = Small::of(b)
            && let Some(a) = Small::of(a) =>
        {
            numeric.compare_small(a, b)
        }
        _ => out_of_line(|| quick_equality(a, test, b)),
    };
    ordering.map(|ordering| test.holds_for(ordering))
}

/// Whether the first byte shows that a value is no number.
#[inline(always)]
fn is_word(value: &Value) -> bool {
    match value {
        // The first byte of the null string is zero.
        Value::Inline { words, .. } => !number::may_be_number(&words.0),
        _ => value.as_text().is_some_and(|text| !number::may_be_number(text)),
    }
}

/// For a test of equality, an ordering that answers it, if one is plain to see.
#[inline(always)]
fn quick_equality(a: &Value, test: Comparison, b: &Value) -> Option<Ordering> {
    let is_equal = match (a, b) {
        _ if !test.ignores_order() => return None,
        (word, Value::Int(_) | Value::Fixed { .. }) | (Value::Int(_) | Value::Fixed { .. }, word)
            if is_word(word) =>
        {
            false
        }
        (Value::Int(a), Value::Int(b)) if test.is_strict() => a == b,
        (Value::Shared { .. }, other) | (other, Value::Shared { .. }) if test.is_strict() => {
            matches!(other, Value::Inline { .. } | Value::Int(-999_999_999..=999_999_999)).then_some(false)?
        }
        _ => match (a.short()?, b.short()?) {
            (a, b) if a == b || test.is_strict() => a == b,
            // Only leading blanks could make up for a first byte that differs.
            (first, second) if is_word(a) || is_word(b) => {
                let (first, second) = (first.first(), second.first());
                (first != second && first > b' ' && second > b' ').then_some(false)?
            }
            _ => return None,
        },
    };
    Some(if is_equal { Ordering::Equal } else { Ordering::Less })
}

/// Compares without leading blanks, and with the shorter string padded.
fn compare_padded(a: &[u8], b: &[u8], meter: &Meter) -> Ordering {
    let blanks = |text: &[u8]| {
        let count = text.iter().take_while(|&&byte| byte == b' ').count();
        meter.burn_for_bytes(count);
        count
    };
    let (a, b) = (&a[blanks(a)..], &b[blanks(b)..]);
    let common = a.len().min(b.len());
    let against_blanks = |rest: &[u8]| rest.get(blanks(rest)).map_or(Ordering::Equal, |byte| byte.cmp(&b' '));
    match (a.first(), b.first()) {
        (Some(first), Some(second)) if first != second => first.cmp(second),
        _ => a[..common]
            .cmp(&b[..common])
            .then_with(|| against_blanks(&a[common..]))
            .then_with(|| against_blanks(&b[common..]).reverse()),
    }
}
