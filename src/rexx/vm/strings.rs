//! Copying, joining and changing the case of strings.

use std::rc::Rc;

use super::Machine;
use crate::rexx::{
    alarm,
    builtins::Character,
    dialect::Semantics,
    error::Fault,
    state::{Register, State},
    syntax::Case,
    value::{INLINE, Short, Value},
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
                self.state.variables.place(to).set_shared(start..end, buffer);
            }
            ref other => {
                let copy = other.clone();
                self.state.variables.set(to, copy);
            }
        }
        Ok(())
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

    /// As many of the parts end to end as are set and short, and the rest.
    #[inline(always)]
    fn short_head<'a>(&self, mut parts: &'a [Register]) -> (Short, &'a [Register]) {
        let mut head = Short::default();
        while let [part, rest @ ..] = parts
            && let Some(value) = self.state.variables.get(*part)
            && let Some(short) = value.short()
            && let Some(longer) = head.joined(short)
        {
            (head, parts) = (longer, rest);
        }
        (head, parts)
    }

    #[inline(always)]
    pub fn join(&mut self, to: Register, parts: &[Register]) -> Result<(), Fault> {
        match self.short_head(parts) {
            (all, []) => self.state.variables.place(to).set_short(all),
            (head, rest) => self.join_long(to, head, rest)?,
        }
        Ok(())
    }

    #[inline(never)]
    fn join_long(&mut self, to: Register, head: Short, rest: &[Register]) -> Result<(), Fault> {
        self.gather(head, rest)?;
        self.store_buffer(to);
        Ok(())
    }

    #[inline(always)]
    pub fn append(&mut self, to: Register, parts: &[Register]) -> Result<(), Fault> {
        let Some(length) = self.long_head(parts) else { return self.join(to, parts) };
        if to == parts[0]
            && let (tail, []) = self.short_head(&parts[1..])
        {
            self.state.meter.admit(length + tail.len())?;
            self.state.reserve(tail.len())?;
            if self.state.variables.place(to).append_in_place(tail) {
                return Ok(());
            }
        }
        self.append_long(to, parts, length)
    }

    /// The first part has `length` bytes.
    #[inline(never)]
    fn append_long(&mut self, to: Register, parts: &[Register], length: usize) -> Result<(), Fault> {
        self.gather_tail(parts, length)?;
        let variables = &mut self.state.variables;
        if to != parts[0] {
            let head = variables.take(parts[0]);
            variables.set(to, head);
        }
        let copied = variables.place(to).append(&self.buffer);
        if copied > 0 { self.state.reserve(copied) } else { Ok(()) }
    }

    /// The length of the first part, if it is on the heap.
    #[inline(always)]
    pub fn long_head(&self, parts: &[Register]) -> Option<usize> {
        match self.state.variables.get(parts[0])? {
            Value::Shared { start, end, .. } => Some((end - start) as usize),
            _ => None,
        }
    }

    /// Gathers the parts after the first, which has `length` bytes.
    #[inline(always)]
    pub fn gather_tail(&mut self, parts: &[Register], length: usize) -> Result<(), Fault> {
        self.gather(Short::default(), &parts[1..])?;
        self.state.meter.admit(length + self.buffer.len())?;
        self.state.reserve(self.buffer.len())
    }

    #[inline(never)]
    pub fn change_case(&mut self, to: Register, from: Register, case: Case) -> Result<(), Fault> {
        fn changed<C: Character>(state: &State, value: &Value, case: Case) -> Value {
            match case {
                Case::Upper => C::upper_text(state, value),
                Case::Lower => C::map(state, &C::decode(value.text()), |text| {
                    alarm::change_each(text, |character| *character = character.lower())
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
        let result = if counts_characters && !value.text().is_ascii() {
            self.state.reserve(2 * size_of::<char>() * value.text().len())?;
            changed::<char>(&self.state, value, case)
        } else {
            changed::<u8>(&self.state, value, case)
        };
        self.state.vacate(to).replace(result);
        Ok(())
    }
}
