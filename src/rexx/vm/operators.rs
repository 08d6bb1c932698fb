//! Arithmetic, comparison, logic and concatenation on registers.

use std::{cmp::Ordering, rc::Rc};

use super::Machine;
use crate::rexx::{
    builtins::Character,
    dialect::Semantics,
    error::{ErrorCode, Fault},
    number::{self, Arithmetic, Small},
    state::{Register, State},
    syntax::{Case, Comparison, Logic},
    value::{INLINE, Scratch, Short, Value},
};

impl Machine<'_> {
    #[inline(always)]
    pub fn copy(&mut self, to: Register, from: Register) -> Result<(), Fault> {
        match self.state.variables.integer(from) {
            Some(number) => self.state.variables.set_integer(to, number),
            None => self.copy_any(to, from)?,
        }
        Ok(())
    }

    #[inline(never)]
    fn copy_any(&mut self, to: Register, from: Register) -> Result<(), Fault> {
        match *self.state.read(from)? {
            Value::Fixed { scale, coefficient } => {
                self.state.variables.place(to).set_fixed(scale, coefficient)
            }
            Value::Inline { len, ref words } => {
                let short = Short::load(words, len);
                self.state.variables.place(to).set_short(short);
            }
            Value::Shared { start, end, ref buffer } => {
                let buffer = Rc::clone(buffer);
                self.state.variables.set(to, Value::Shared { start, end, buffer });
            }
            ref other => {
                let copy = other.clone();
                self.state.variables.set(to, copy);
            }
        }
        Ok(())
    }

    #[inline(never)]
    pub fn normalize(&mut self, to: Register, from: Register) -> Result<(), Fault> {
        let State { variables, settings, .. } = &mut self.state;
        match variables.small(from).filter(|&number| settings.numeric.keeps(number)) {
            Some(number) => number.assign_to(variables.place(to)),
            None => {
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
        if let Some(a) = variables.integer(a)
            && let Some(b) = variables.integer(b)
            && let Some(result) = settings.numeric.exact(operation, a, b)
        {
            variables.set_integer(to, result);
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
        let result = state.settings.numeric.apply(operation, state.read(a)?, state.read(b)?)?;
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
        self.state.variables.set_integer(to, result.into());
        Ok(())
    }

    #[inline(always)]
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
        self.compare_short(a, test, b).map(|ordering| test.holds_for(ordering))
    }

    #[inline(never)]
    fn compare_short(&self, a: Register, test: Comparison, b: Register) -> Option<Ordering> {
        let (a, b) = (self.state.variables.get(a)?, self.state.variables.get(b)?);
        if !test.is_strict()
            && let Some(b) = Small::of(b)
            && let Some(a) = Small::of(a)
        {
            return self.state.settings.numeric.compare_small(a, b);
        }
        quick_equality(a, test, b)
    }

    #[inline(never)]
    pub fn compare_any(&self, a: Register, test: Comparison, b: Register) -> Result<bool, Fault> {
        let (a, b) = (self.state.read(a)?, self.state.read(b)?);
        if !(test.is_strict() || is_word(a) || is_word(b))
            && let Some(ordering) = self.state.settings.numeric.compare(a, b)?
        {
            return Ok(test.holds_for(ordering));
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
        self.is_past(counter, limit, step)
    }

    /// Fills the buffer with `head` and the parts end to end.
    #[inline(always)]
    fn gather(&mut self, head: Short, parts: &[Register]) -> Result<(), Fault> {
        self.buffer.clear();
        head.write_to(&mut self.buffer);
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
        let mut head = Short::default();
        for (index, &part) in parts.iter().enumerate() {
            let Some(longer) = self.state.read(part)?.short().and_then(|part| head.joined(part)) else {
                self.gather(head, &parts[index..])?;
                self.store_buffer(to);
                return Ok(());
            };
            head = longer;
        }
        self.state.variables.place(to).set_short(head);
        Ok(())
    }

    #[inline(never)]
    pub fn append(&mut self, to: Register, parts: &[Register]) -> Result<(), Fault> {
        let Some(length) = self.long_head(parts) else { return self.join(to, parts) };
        let mut head = self.take_head(parts, length)?;
        // The old value may be the only other owner of the head's buffer.
        self.state.variables.set(to, Value::Missing);
        head.append(&self.buffer);
        self.state.variables.set(to, head);
        Ok(())
    }

    /// The length of the first part, if it is on the heap.
    #[inline(always)]
    pub fn long_head(&self, parts: &[Register]) -> Option<usize> {
        match self.state.variables.get(parts[0])? {
            Value::Shared { start, end, .. } => Some((end - start) as usize),
            _ => None,
        }
    }

    /// Takes the first part from its register, and gathers the others.
    #[inline(always)]
    pub fn take_head(&mut self, parts: &[Register], length: usize) -> Result<Value, Fault> {
        self.gather(Short::default(), &parts[1..])?;
        self.state.meter.admit(length + self.buffer.len())?;
        self.state.reserve(self.buffer.len())?;
        Ok(self.state.variables.take(parts[0]))
    }

    #[inline(never)]
    pub fn change_case(&mut self, to: Register, from: Register, case: Case) -> Result<(), Fault> {
        fn changed<C: Character>(state: &State, value: &Value, case: Case) -> Value {
            match case {
                Case::Upper => C::upper_text(state, value),
                Case::Lower => C::map(state, &C::decode(value.text()), |text| {
                    text.iter_mut().for_each(|character| *character = character.lower())
                }),
            }
        }
        let value = self.state.read(from)?;
        let counts_characters = self.state.dialect().has(Semantics::CHARACTERS);
        if let (Some(short), Case::Upper, false) = (value.short(), case, counts_characters) {
            self.state.variables.place(to).set_short(short.upper());
            return Ok(());
        }
        self.state.reserve(value.heap_size())?;
        let result = if counts_characters {
            changed::<char>(&self.state, value, case)
        } else {
            changed::<u8>(&self.state, value, case)
        };
        self.state.vacate(to).replace(result);
        Ok(())
    }
}

/// Whether the first byte shows that a value is no number.
#[inline(always)]
fn is_word(value: &Value) -> bool {
    value.as_text().is_some_and(|text| !number::may_be_number(text))
}

/// For a test of equality, an ordering that answers it, if one is plain to see.
#[inline(never)]
fn quick_equality(a: &Value, test: Comparison, b: &Value) -> Option<Ordering> {
    let is_equal = match (a, b) {
        _ if !test.ignores_order() => return None,
        (word, Value::Int(_) | Value::Fixed { .. }) | (Value::Int(_) | Value::Fixed { .. }, word)
            if is_word(word) =>
        {
            false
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
