//! The variable pool: what a command or an external function sees of the program that called it.

use super::{State, reference::Reference, variables::Variables};
use crate::rexx::{alarm, host::Host, program::Program, syntax::Grammar, value::Value};

use super::{meter::Meter, settings::Invocation};

/// How the name in a request is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Naming {
    /// Exactly as given.
    Direct,
    /// As in a program: any case, with the tail substituted.
    Symbolic,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PoolError {
    BadName,
    OutOfMemory,
}

/// Whether a variable had a value before a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Presence {
    Existing,
    New,
}

pub struct Pool<'a> {
    variables: &'a mut Variables,
    meter: &'a Meter,
    grammar: Grammar,
    invocation: &'a Invocation,
    arguments: &'a [Value],
    /// What `next` has still to give. Any other request starts it again.
    unlisted: Option<std::vec::IntoIter<(Vec<u8>, Value)>>,
    /// Replaces the function's result.
    pub exit_value: Option<Value>,
}

impl State<'_> {
    /// Lets the host run something that may use the variables, or the files that streams have open.
    pub fn hand_over<T>(&mut self, work: impl FnOnce(&mut dyn Host, &Program, &mut Pool) -> T) -> T {
        self.release_files();
        self.outside_changes += 1;
        let invocation = &*self.settings.invocation;
        let mut pool = Pool {
            variables: &mut self.variables,
            meter: &self.meter,
            grammar: invocation.program.dialect.grammar(self.options.strict),
            invocation,
            arguments: self.arguments.get(invocation.arguments.clone()).unwrap_or_default(),
            unlisted: None,
            exit_value: None,
        };
        alarm::muted(|| work(self.host, &invocation.program, &mut pool))
    }
}

impl Pool<'_> {
    fn find(&mut self, name: &[u8], naming: Naming) -> Result<(Reference, Presence), PoolError> {
        self.unlisted = None;
        self.reserve(name.len())?;
        let reference = match naming {
            Naming::Direct => self.variables.direct(name, self.grammar),
            Naming::Symbolic => self.variables.symbolic(name, self.grammar),
        };
        let reference = reference.map_err(|_| PoolError::BadName)?;
        let presence =
            if self.variables.fetch(&reference).is_some() { Presence::Existing } else { Presence::New };
        Ok((reference, presence))
    }

    fn reserve(&self, bytes: usize) -> Result<(), PoolError> {
        self.meter
            .reserve(bytes + super::Stem::ELEMENT_SIZE, || self.variables.heap_size())
            .map_err(|_| PoolError::OutOfMemory)
    }

    /// An unset variable gives its name.
    pub fn fetch(&mut self, name: &[u8], naming: Naming) -> Result<(Value, Presence), PoolError> {
        let (reference, presence) = self.find(name, naming)?;
        Ok((self.variables.fetch_or_name(&reference), presence))
    }

    /// No value drops the variable.
    pub fn set(&mut self, name: &[u8], naming: Naming, value: Option<&[u8]>) -> Result<Presence, PoolError> {
        self.reserve(value.map_or(0, <[u8]>::len))?;
        let (reference, presence) = self.find(name, naming)?;
        self.variables.assign(&reference, value.map(Value::from).unwrap_or_default());
        Ok(presence)
    }

    /// The next variable, the newest first. After the last, the listing starts again.
    pub fn next_variable(&mut self) -> Option<(Vec<u8>, Value)> {
        let next = self.unlisted.get_or_insert_with(|| self.variables.listing().into_iter()).next();
        if next.is_none() {
            self.unlisted = None;
        }
        next
    }

    /// `SOURCE`, `VERSION`, `PARM` (the count of the program's arguments) or `PARM.n`.
    pub fn private(&self, name: &[u8]) -> Result<Value, PoolError> {
        match name {
            b"SOURCE" => Ok(self.invocation.source()),
            b"VERSION" => Ok(self.invocation.program.dialect.rules().version.into()),
            b"PARM" => Ok(self.arguments.len().into()),
            _ => {
                let number = name.strip_prefix(b"PARM.").and_then(crate::rexx::value::canonical_integer);
                let index = number.filter(|&number| number > 0).ok_or(PoolError::BadName)? as usize - 1;
                Ok(self
                    .arguments
                    .get(index)
                    .filter(|value| !value.is_missing())
                    .cloned()
                    .unwrap_or(Value::EMPTY))
            }
        }
    }
}
