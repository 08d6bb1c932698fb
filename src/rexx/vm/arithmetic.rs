//! Arithmetic on registers, and the stepping of loops.

use super::Machine;
use crate::rexx::{
    alarm,
    error::Fault,
    number::{Arithmetic, Numeric},
    state::{Register, State, Variables},
    syntax::Comparison,
    value::Value,
};

impl Machine<'_> {
    #[inline(never)]
    pub fn normalize(&mut self, to: Register, from: Register) -> Result<(), Fault> {
        let State { variables, settings, .. } = &mut self.state;
        match variables.small(from).filter(|&number| settings.numeric.keeps(number)) {
            Some(number) => number.assign_to(variables.place(to)),
            None => {
                self.state.check_digits(self.state.read(from)?)?;
                let number = self.state.settings.numeric.normalized(self.state.read(from)?)?;
                self.state.variables.set(to, number)
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub fn arithmetic(
        &mut self,
        operation: Arithmetic,
        to: Register,
        a: Register,
        b: Register,
    ) -> Result<(), Fault> {
        let State { variables, settings, .. } = &mut self.state;
        if calculate_wholes(variables, &settings.numeric, operation, to, [a, b]) {
            return Ok(());
        }
        // Each operation gets a copy of the decimal code that is made for it alone.
        match operation {
            Arithmetic::Add => self.decimal::<{ Arithmetic::Add as usize }>(to, a, b),
            Arithmetic::Subtract => self.decimal::<{ Arithmetic::Subtract as usize }>(to, a, b),
            Arithmetic::Multiply => self.decimal::<{ Arithmetic::Multiply as usize }>(to, a, b),
            Arithmetic::Divide => self.decimal::<{ Arithmetic::Divide as usize }>(to, a, b),
            Arithmetic::IntegerDivide => self.decimal::<{ Arithmetic::IntegerDivide as usize }>(to, a, b),
            Arithmetic::Remainder => self.decimal::<{ Arithmetic::Remainder as usize }>(to, a, b),
        }
    }

    #[inline(never)]
    fn decimal<const OPERATION: usize>(
        &mut self,
        to: Register,
        a: Register,
        b: Register,
    ) -> Result<(), Fault> {
        let (operation, State { variables, settings, .. }) = (Arithmetic::ALL[OPERATION], &mut self.state);
        variables.promote(a);
        variables.promote(b);
        if calculate_wholes(variables, &settings.numeric, operation, to, [a, b]) {
            return Ok(());
        }
        if let Some(a) = variables.small(a)
            && let Some(b) = variables.small(b)
            && let Some(result) = settings.numeric.apply_small(operation, a, b)
        {
            result.assign_to(variables.place(to));
            return Ok(());
        }
        self.any_arithmetic(operation, to, a, b)
    }

    #[inline(never)]
    fn any_arithmetic(
        &mut self,
        operation: Arithmetic,
        to: Register,
        a: Register,
        b: Register,
    ) -> Result<(), Fault> {
        let state = &mut self.state;
        let (a, b) = (state.read(a)?, state.read(b)?);
        state.meter.burn_for_value(a);
        state.meter.burn_for_value(b);
        state.check_digits(a)?;
        state.check_digits(b)?;
        let numeric = &state.settings.numeric;
        // The common result is read where it lies; see `Value::replace`.
        let result = match numeric.apply_to_wholes(operation, a, b, &state.spare) {
            Some(Value::Long(number)) => {
                pay_for_number(state, Value::long_size(&number))?;
                state.vacate(to).set_long(number);
                return Ok(());
            }
            Some(result) => result,
            None => numeric.apply(operation, a, b)?,
        };
        if let Value::Long(_) | Value::Shared { .. } = result {
            pay_for_number(state, result.heap_size())?;
        }
        state.vacate(to).replace(result);
        Ok(())
    }

    #[inline(never)]
    pub fn power(&mut self, to: Register, a: Register, b: Register) -> Result<(), Fault> {
        let State { variables, settings, .. } = &mut self.state;
        if let Some(result) = settings.numeric.exact_power(variables.small(a), variables.integer(b)) {
            result.assign_to(variables.place(to));
            return Ok(());
        }
        let (base, power, numeric) =
            (self.state.read(a)?.clone(), self.state.read(b)?.clone(), self.state.settings.numeric);
        self.state.meter.burn_for_value(&base);
        self.state.meter.burn_for_value(&power);
        self.state.check_digits(&base)?;
        let result = self.state.calculate(|proceed| numeric.power(&base, &power, proceed))?;
        self.state.reserve(result.heap_size())?;
        self.state.variables.set(to, result);
        Ok(())
    }

    #[inline(always)]
    pub fn is_past(&self, counter: Register, limit: Register, step: Register) -> Result<bool, Fault> {
        let descends = match self.state.read(step)? {
            Value::Int(number) | Value::Fixed { coefficient: number, .. } => *number < 0,
            long => long.text().starts_with(b"-"),
        };
        self.compare(counter, if descends { Comparison::LESS } else { Comparison::GREATER }, limit)
    }

    /// Steps a control variable, if it is a whole number that counts up and stays within its limit.
    #[inline(always)]
    pub fn count_up(&mut self, counter: Register, limit: Register, step: Register) -> bool {
        let State { variables, settings, .. } = &mut self.state;
        if let Some(limit) = variables.integer(limit)
            && let Some(step @ 0..) = variables.integer(step)
            && let Some(value @ 0..) = variables.integer_mut(counter)
            && settings.numeric.compares_exactly(limit, 0)
            && limit >= step
            && *value <= limit - step
        {
            *value += step;
            return true;
        }
        false
    }

    /// Steps a control variable, and tells whether its loop is over.
    #[inline(never)]
    pub fn step_past(&mut self, counter: Register, limit: Register, step: Register) -> Result<bool, Fault> {
        let State { variables, settings, .. } = &mut self.state;
        if let (Some(value), Some(limit), Some(step)) =
            (variables.integer(counter), variables.integer(limit), variables.integer(step))
            && let Some(value) = settings.numeric.exact(Arithmetic::Add, value, step)
            && settings.numeric.compares_exactly(value, limit)
        {
            variables.set_integer(counter, value);
            return Ok(if step < 0 { value < limit } else { value > limit });
        }
        self.decimal::<{ Arithmetic::Add as usize }>(counter, counter, step)?;
        if let Some(Value::Long(_)) = self.state.variables.get(counter) {
            // The step has been taken, so the operation could not be repeated.
            return alarm::muted(|| self.is_past(counter, limit, step));
        }
        self.is_past(counter, limit, step)
    }
}

/// Tells whether the operands and the result were machine integers.
#[inline(always)]
fn calculate_wholes(
    variables: &mut Variables,
    numeric: &Numeric,
    operation: Arithmetic,
    to: Register,
    [a, b]: [Register; 2],
) -> bool {
    if let Some(a) = variables.integer(a)
        && let Some(b) = variables.integer(b)
        && let Some(result) = numeric.exact(operation, a, b)
    {
        variables.set_integer(to, result);
        return true;
    }
    false
}

/// Asks for the memory of a result, and counts the work that made it.
#[inline(always)]
fn pay_for_number(state: &mut State, size: usize) -> Result<(), Fault> {
    state.reserve(size)?;
    state.meter.burn(size as i64 / 16);
    if state.meter.is_due() { state.poll() } else { Ok(()) }
}
