//! Operations on compound variables and on lists of names.

use std::mem::ManuallyDrop;

use smallvec::SmallVec;

use super::Machine;
use crate::rexx::{
    compile::ListAction,
    error::{ErrorCode, Fault, quoted},
    out_of_line,
    state::{BadName, Element, Reference, Register, StemId, Tail},
    syntax::LONGEST_NAME,
    value::{Scratch, Short, Value},
};

/// Copies an element of the variables to a register of theirs, each form by its own fields.
macro_rules! assign_element {
    ($variables:expr, $to:expr, $element:expr) => {
        match $element {
            Element::Number(number) | Element::Value(&Value::Int(number)) => {
                $variables.set_integer($to, number)
            }
            Element::Value(&Value::Inline { len, ref words }) => {
                let short = Short::load(words, len);
                $variables.place($to).set_short(short)
            }
            Element::Value(&Value::Fixed { scale, coefficient }) => {
                $variables.place($to).set_fixed(scale, coefficient)
            }
            Element::Value(value) => {
                let copy = value.clone();
                $variables.set($to, copy)
            }
        }
    };
}

impl Machine<'_> {
    /// The parts with periods between, if that is short.
    #[inline(always)]
    fn short_tail(&self, parts: &[Register]) -> Option<Tail<'static>> {
        let part = |register| self.state.variables.value_or_name(register);
        match *parts {
            [a, b] => Tail::of_parts(&[part(a), part(b)]),
            _ => Tail::of_parts(&parts.iter().copied().map(part).collect::<SmallVec<[_; 8]>>()),
        }
    }

    /// Tells whether it could.
    #[inline(never)]
    pub fn load_joined(&mut self, to: Register, stem: StemId, parts: &[Register]) -> bool {
        let element = self.short_tail(parts).and_then(|tail| self.state.variables.stem(stem)?.find(tail));
        let Some(element) = element else { return false };
        assign_element!(self.state.variables, to, element);
        true
    }

    /// Tells whether it could.
    #[inline(never)]
    pub fn store_joined(&mut self, stem: StemId, parts: &[Register], from: Register) -> Result<bool, Fault> {
        let (Some(tail), Some(value)) = (self.short_tail(parts), self.state.variables.get(from)) else {
            return Ok(false);
        };
        let value = ManuallyDrop::new(value.clone());
        let growth = self.state.variables.stem_mut(stem).set(tail, ManuallyDrop::into_inner(value));
        self.state.reserve(growth).map(|()| true)
    }

    #[inline(never)]
    pub fn join_tail(&mut self, to: Register, parts: &[Register]) -> Result<(), Fault> {
        self.buffer.clear();
        for &part in parts {
            let value = self.state.variables.value_or_name(part);
            if let Value::Shared { start, end, .. } = value {
                self.state.reserve(self.buffer.len() + (end - start) as usize)?;
            }
            value.write_to(&mut self.buffer);
            self.buffer.push(b'.');
        }
        self.buffer.pop();
        self.store_buffer(to);
        Ok(())
    }

    pub fn reference(&self, stem: StemId, tail: Register) -> Reference {
        Reference::Compound(stem, self.state.variables.value_or_name(tail).to_vec())
    }

    #[inline(always)]
    pub fn compound(&self, stem: StemId, tail: Register) -> Option<Value> {
        let variables = &self.state.variables;
        variables.compound(stem, Tail::of(variables.value_or_name(tail), &mut Scratch::default()))
    }

    #[inline(always)]
    pub fn load_compound(&mut self, to: Register, stem: StemId, tail: Register) -> Result<(), Fault> {
        let variables = &mut self.state.variables;
        if let Some(index) = variables.integer(tail)
            && let Some(stem) = variables.stem(stem)
            && let Some(number) = stem.number(index as usize)
        {
            variables.set_integer(to, number);
            return Ok(());
        }
        self.load_any_compound(to, stem, tail)
    }

    #[inline(never)]
    fn load_any_compound(&mut self, to: Register, stem: StemId, tail: Register) -> Result<(), Fault> {
        let (variables, mut scratch) = (&mut self.state.variables, Scratch::default());
        variables.promote(tail);
        let key = Tail::of(variables.value_or_name(tail), &mut scratch);
        self.state.meter.burn_for_tail(key);
        match variables.stem(stem).and_then(|stem| stem.find(key)) {
            Some(element) => assign_element!(variables, to, element),
            None => self.state.variables.set(to, self.unset_reference(&self.reference(stem, tail))?),
        }
        Ok(())
    }

    #[cold]
    pub fn unset_reference(&self, reference: &Reference) -> Result<Value, Fault> {
        let name = self.state.variables.derived_name(reference);
        self.state.reserve(name.heap_size())?;
        self.state.unset(&name).cloned()
    }

    #[inline(always)]
    pub fn store_compound(&mut self, stem: StemId, tail: Register, from: Register) -> Result<(), Fault> {
        let variables = &mut self.state.variables;
        if let Some(index) = variables.integer(tail)
            && let Some(number) = variables.integer(from)
            && variables.stem_mut(stem).dense.set_number(index as usize, number)
        {
            return Ok(());
        }
        self.store_any_compound(stem, tail, from)
    }

    #[inline(never)]
    fn store_any_compound(&mut self, stem: StemId, tail: Register, from: Register) -> Result<(), Fault> {
        match self.state.variables.integer(from) {
            Some(number) => self.set_compound(stem, tail, Value::Int(number)),
            None => self.set_compound(stem, tail, self.state.read(from)?.clone()),
        }
    }

    #[inline(always)]
    fn set_compound(&mut self, stem: StemId, tail: Register, value: Value) -> Result<(), Fault> {
        let (value, mut scratch) = (ManuallyDrop::new(value), Scratch::default());
        let (stem, tail) = self.state.variables.stem_and_tail(stem, tail, &mut scratch);
        self.state.meter.burn_for_tail(tail);
        match stem.set(tail, ManuallyDrop::into_inner(value)) {
            0 => Ok(()),
            growth => self.state.reserve(growth),
        }
    }

    #[inline(never)]
    pub fn store_stem(&mut self, stem: StemId, from: Register) -> Result<(), Fault> {
        let default = self.state.read(from)?.clone();
        self.state.variables.reset_stem(stem, default);
        Ok(())
    }

    #[inline(never)]
    pub fn append_compound(&mut self, stem: StemId, tail: Register, parts: &[Register]) -> Result<(), Fault> {
        let Some(length) = self.long_head(parts) else {
            out_of_line(|| self.join(parts[0], parts))?;
            let value = self.state.variables.take(parts[0]);
            return self.set_compound(stem, tail, value);
        };
        self.gather_tail(parts, length)?;
        let mut head = self.state.variables.take(parts[0]);
        // The old value may be the only other owner of the head's buffer.
        self.set_compound(stem, tail, Value::EMPTY)?;
        let copied = head.append(&self.buffer);
        self.set_compound(stem, tail, head)?;
        self.state.reserve(copied)
    }

    pub fn check_name(&self, stem: StemId, tail: Register) -> Result<(), Fault> {
        let variables = &self.state.variables;
        if variables.stem_name(stem).text().len() + variables.value_or_name(tail).text().len() > LONGEST_NAME
        {
            return ErrorCode::NameTooLong.raise("a name is limited to 250 characters, its tail included");
        }
        Ok(())
    }

    pub fn each_listed(&mut self, action: ListAction, names: Register) -> Result<(), Fault> {
        let (names, grammar) = (self.state.read(names)?.clone(), self.state.grammar());
        for name in names.text().split(|&byte| byte == b' ').filter(|name| !name.is_empty()) {
            if self.state.meter.step() {
                self.state.poll()?;
            }
            let reference = self.state.variables.symbolic(name, grammar).map_err(|why| {
                let code = match why {
                    BadName::NotASymbol => ErrorCode::SymbolExpected,
                    BadName::Constant => ErrorCode::ConstantAsName,
                    BadName::TooLong => ErrorCode::NameTooLong,
                };
                code.because(format!("{} in the list cannot name a variable", quoted(name)))
            })?;
            self.state.reserve(reference.size())?;
            let variables = &mut self.state.variables;
            match action {
                ListAction::Drop => variables.assign(&reference, Value::Missing),
                ListAction::Expose => variables.expose_reference(&reference),
                ListAction::Upper => {
                    let old = variables.fetch_or_name(&reference);
                    self.state.reserve(old.text().len())?;
                    self.state.variables.assign(&reference, old.text().to_ascii_uppercase().into())
                }
            }
        }
        Ok(())
    }
}
