//! Operations on compound variables and on lists of names.

use super::Machine;
use crate::rexx::{
    compile::ListAction,
    error::{ErrorCode, Fault, quoted},
    state::{BadName, Reference, Register, Stem, StemId, Tail},
    syntax::LONGEST_NAME,
    value::{INLINE, Scratch, Value},
};

impl Machine<'_> {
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
    pub fn compound(&self, stem: StemId, tail: Register) -> Option<&Value> {
        let variables = &self.state.variables;
        variables.compound(stem, Tail::of(variables.value_or_name(tail), &mut Scratch::default()))
    }

    #[inline(never)]
    pub fn load_compound(&mut self, to: Register, stem: StemId, tail: Register) -> Result<(), Fault> {
        let value = match self.compound(stem, tail) {
            Some(value) => value.clone(),
            None => self.unset_reference(&self.reference(stem, tail))?,
        };
        self.state.variables.set(to, value);
        Ok(())
    }

    #[cold]
    pub fn unset_reference(&self, reference: &Reference) -> Result<Value, Fault> {
        self.state.unset(&self.state.variables.derived_name(reference)).cloned()
    }

    #[inline(never)]
    pub fn store_compound(&mut self, stem: StemId, tail: Register, from: Register) -> Result<(), Fault> {
        let value = self.state.read(from)?.clone();
        self.set_compound(stem, tail, value)
    }

    #[inline(always)]
    fn set_compound(&mut self, stem: StemId, tail: Register, value: Value) -> Result<(), Fault> {
        let mut scratch = Scratch::default();
        let (stem, tail) = self.state.variables.stem_and_tail(stem, tail, &mut scratch);
        if let Some(element) = stem.element_mut(tail) {
            element.replace(value);
            return Ok(());
        }
        let key_size = if let Tail::Text(text) = tail { text.len().saturating_sub(INLINE) } else { 0 };
        stem.insert(tail, value);
        self.state.reserve(Stem::ELEMENT_SIZE + key_size)
    }

    pub fn append_compound(&mut self, stem: StemId, tail: Register, parts: &[Register]) -> Result<(), Fault> {
        let Some(mut head) = self.take_long_head(parts)? else {
            self.join(parts[0], parts)?;
            let value = self.state.variables.take(parts[0]);
            return self.set_compound(stem, tail, value);
        };
        // The old value may be the only other owner of the head's buffer.
        self.set_compound(stem, tail, Value::EMPTY)?;
        head.append(&self.buffer);
        self.set_compound(stem, tail, head)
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
            self.state.reserve(Stem::ELEMENT_SIZE)?;
            let variables = &mut self.state.variables;
            let reference = variables.symbolic(name, grammar).map_err(|why| {
                let code = match why {
                    BadName::NotASymbol => ErrorCode::SymbolExpected,
                    BadName::Constant => ErrorCode::ConstantAsName,
                    BadName::TooLong => ErrorCode::NameTooLong,
                };
                code.because(format!("{} in the list cannot name a variable", quoted(name)))
            })?;
            match action {
                ListAction::Drop => variables.assign(&reference, Value::Missing),
                ListAction::Expose => variables.expose_reference(&reference),
                ListAction::Upper => variables.assign(
                    &reference,
                    variables.fetch_or_name(&reference).text().to_ascii_uppercase().into(),
                ),
            }
        }
        Ok(())
    }
}
