//! Arithmetic, comparison, logic and concatenation on registers.

use std::cmp::Ordering;

use super::Machine;
use crate::rexx::{
    builtins::Character,
    dialect::Semantics,
    error::{ErrorCode, Fault},
    number::{self, Arithmetic},
    state::{Register, State},
    syntax::{Case, Comparison, Logic},
    value::{INLINE, Scratch, Value},
};

impl Machine<'_> {
    #[inline(always)]
    pub fn copy(&mut self, to: Register, from: Register) -> Result<(), Fault> {
        let value = self.state.read(from)?.clone();
        self.state.variables.set(to, value);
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
        if let (Some(a), Some(b)) = (variables.integer(a), variables.integer(b))
            && let Some(result) = settings.numeric.exact(operation, a, b)
        {
            variables.set(to, Value::Int(result));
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
        let state = &mut self.state;
        let result =
            state.settings.numeric.apply(Arithmetic::ALL[OPERATION], state.read(a)?, state.read(b)?)?;
        if let Value::Long(_) = result {
            Self::account_for_long(state, &result)?;
        }
        state.variables.set(to, result);
        Ok(())
    }

    #[cold]
    fn account_for_long(state: &mut State, result: &Value) -> Result<(), Fault> {
        let size = result.heap_size();
        state.reserve(size)?;
        state.meter.burn(size as i64 / 16);
        if state.meter.is_due() { state.poll() } else { Ok(()) }
    }

    pub fn power(&mut self, to: Register, a: Register, b: Register) -> Result<(), Fault> {
        let (base, power, numeric) =
            (self.state.read(a)?.clone(), self.state.read(b)?.clone(), self.state.settings.numeric);
        let result = self.state.calculate(|proceed| numeric.power(&base, &power, proceed))?;
        self.state.reserve(result.heap_size())?;
        self.state.variables.set(to, result);
        Ok(())
    }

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
            _ if self.state.dialect().has(Semantics::NUMBERS_ARE_TRUTHS) => Ok(!self
                .state
                .settings
                .numeric
                .long(value)
                .map_err(|refusal| refusal.fault(&[value]))?
                .is_zero()),
            _ if number::is_number(value) => ErrorCode::NotLogical
                .raise(format!("{} is a truth value only with --dialect imc", value.quoted())),
            _ => ErrorCode::NotLogical.raise(format!("the value is {}", value.quoted())),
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
        self.state.variables.set(to, result.into());
        Ok(())
    }

    #[inline(always)]
    pub fn compare(&self, a: Register, test: Comparison, b: Register) -> Result<bool, Fault> {
        let state = &self.state;
        if let (Some(a), Some(b)) = (state.variables.integer(a), state.variables.integer(b))
            && if test.is_strict() {
                test.ignores_order()
            } else {
                state.settings.numeric.compares_exactly(a, b)
            }
        {
            return Ok(test.holds_for(a.cmp(&b)));
        }
        self.compare_values(a, test, b)
    }

    #[inline(never)]
    fn compare_values(&self, a: Register, test: Comparison, b: Register) -> Result<bool, Fault> {
        let (a, b) = (self.state.read(a)?, self.state.read(b)?);
        let is_word = |value: &Value| value.as_text().is_some_and(|text| !number::may_be_number(text));
        let (a_is_word, b_is_word) = (is_word(a), is_word(b));
        if !(test.is_strict() || a_is_word || b_is_word)
            && let Some(ordering) = self.state.settings.numeric.compare(a, b)?
        {
            return Ok(test.holds_for(ordering));
        }
        // A number is never equal to a string that is none.
        if test.ignores_order() && (a_is_word && b.as_text().is_none() || b_is_word && a.as_text().is_none())
        {
            return Ok(test.holds_for(Ordering::Less));
        }
        let (mut a_scratch, mut b_scratch) = (Scratch::default(), Scratch::default());
        let (a, b) = (a.bytes(&mut a_scratch), b.bytes(&mut b_scratch));
        self.state.meter.burn_for_bytes(a.len().min(b.len()));
        Ok(test.holds_for(if test.is_strict() { a.cmp(b) } else { compare_padded(a, b) }))
    }

    #[inline(always)]
    pub fn is_past(&self, counter: Register, limit: Register, step: Register) -> Result<bool, Fault> {
        let descends = match self.state.read(step)? {
            Value::Int(number) | Value::Fixed { coefficient: number, .. } => *number < 0,
            long => long.text().starts_with(b"-"),
        };
        self.compare(counter, if descends { Comparison::LESS } else { Comparison::GREATER }, limit)
    }

    /// Steps a control variable, and tells whether its loop is over.
    #[inline(always)]
    pub fn step_past(&mut self, counter: Register, limit: Register, step: Register) -> Result<bool, Fault> {
        let State { variables, settings, .. } = &mut self.state;
        if let (Some(value), Some(limit), Some(step)) =
            (variables.integer(counter), variables.integer(limit), variables.integer(step))
            && let Some(value) = settings.numeric.exact(Arithmetic::Add, value, step)
            && settings.numeric.compares_exactly(value, limit)
        {
            variables.set(counter, Value::Int(value));
            return Ok(if step < 0 { value < limit } else { value > limit });
        }
        self.decimal::<{ Arithmetic::Add as usize }>(counter, counter, step)?;
        self.is_past(counter, limit, step)
    }

    /// Fills the buffer with the parts end to end.
    #[inline(always)]
    fn gather(&mut self, parts: &[Register]) -> Result<(), Fault> {
        self.buffer.clear();
        for &part in parts {
            let value = self.state.read(part)?;
            if let Value::Shared { start, end, .. } = value {
                self.state.reserve(self.buffer.len() + (end - start) as usize)?;
            }
            value.write_to(&mut self.buffer);
        }
        if self.buffer.len() > INLINE { self.state.reserve(self.buffer.len()) } else { Ok(()) }
    }

    /// A long buffer is handed over, so that it is neither copied nor kept.
    #[inline(always)]
    pub fn store_buffer(&mut self, to: Register) {
        const LONG: usize = 1 << 16;
        let place = self.state.variables.place(to);
        if self.buffer.len() < LONG {
            place.overwrite(&self.buffer)
        } else {
            *place = std::mem::take(&mut self.buffer).into()
        }
    }

    #[inline(never)]
    pub fn join(&mut self, to: Register, parts: &[Register]) -> Result<(), Fault> {
        self.gather(parts)?;
        self.store_buffer(to);
        Ok(())
    }

    #[inline(never)]
    pub fn append(&mut self, to: Register, parts: &[Register]) -> Result<(), Fault> {
        let Some(mut head) = self.take_long_head(parts)? else { return self.join(to, parts) };
        // The old value may be the only other owner of the head's buffer.
        self.state.variables.set(to, Value::Missing);
        head.append(&self.buffer);
        self.state.variables.set(to, head);
        Ok(())
    }

    /// If the first part is on the heap, takes it from its register and gathers the others.
    pub fn take_long_head(&mut self, parts: &[Register]) -> Result<Option<Value>, Fault> {
        let Some(&Value::Shared { start, end, .. }) = self.state.variables.get(parts[0]) else {
            return Ok(None);
        };
        self.gather(&parts[1..])?;
        self.state.meter.admit((end - start) as usize + self.buffer.len())?;
        self.state.reserve(self.buffer.len())?;
        Ok(Some(self.state.variables.take(parts[0])))
    }

    pub fn change_case(&mut self, to: Register, from: Register, case: Case) -> Result<(), Fault> {
        fn changed<C: Character>(value: &Value, case: Case) -> Value {
            let change = |character: &mut C| {
                *character = if case == Case::Upper { character.upper() } else { character.lower() }
            };
            C::map(&C::decode(value.text()), |text| text.iter_mut().for_each(change))
        }
        let value = self.state.read(from)?;
        self.state.reserve(value.heap_size())?;
        let result = if self.state.dialect().has(Semantics::CHARACTERS) {
            changed::<char>(value, case)
        } else {
            changed::<u8>(value, case)
        };
        self.state.variables.set(to, result);
        Ok(())
    }
}

/// Compares without leading blanks, and with the shorter string padded.
fn compare_padded(a: &[u8], b: &[u8]) -> Ordering {
    let stripped = |text: &[u8]| text.iter().take_while(|&&byte| byte == b' ').count();
    let (a, b) = (&a[stripped(a)..], &b[stripped(b)..]);
    let common = a.len().min(b.len());
    let against_blanks = |rest: &[u8]| {
        rest.iter().map(|byte| byte.cmp(&b' ')).find(|ordering| ordering.is_ne()).unwrap_or(Ordering::Equal)
    };
    match (a.first(), b.first()) {
        (Some(first), Some(second)) if first != second => first.cmp(second),
        _ => a[..common]
            .cmp(&b[..common])
            .then_with(|| against_blanks(&a[common..]))
            .then_with(|| against_blanks(&b[common..]).reverse()),
    }
}
