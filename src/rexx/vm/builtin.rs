//! Passes registers to a built-in function.

use super::Machine;
use crate::rexx::{
    builtins::{Args, Builtin, MOST_PARAMETERS, Outcome, Run},
    compile::CallSite,
    error::Fault,
    state::Register,
    value::{Short, Value},
};

impl Machine<'_> {
    #[inline(never)]
    pub fn call_builtin(&mut self, to: Register, site: &CallSite) -> Result<(), Fault> {
        let Some(builtin) = site.builtin else { return Ok(()) };
        let (state, count) = (&self.state, site.arguments.len());
        let outcome = match builtin.run {
            Run::Pure(run) if count <= MOST_PARAMETERS => {
                let mut values = [const { &Value::Missing }; MOST_PARAMETERS];
                for (value, &register) in values.iter_mut().zip(&site.arguments) {
                    *value = state.read(register)?;
                }
                let mut args = Args::new(builtin, &values[..count]);
                builtin.check(state, &mut args)?;
                run(state, &args)
            }
            _ => self.call_with_copies(builtin, &site.arguments),
        };
        // Each form is read where it lies; see `Value::replace`.
        match outcome {
            Ok(Value::Int(number)) => self.state.variables.set_integer(to, number),
            Ok(Value::Inline { len, ref words }) => {
                self.state.variables.place(to).set_short(Short::load(words, len))
            }
            Ok(other) => {
                self.state.reserve(other.heap_size())?;
                self.state.variables.set(to, other);
            }
            Err(fault) => return Err(fault),
        }
        Ok(())
    }

    #[inline(never)]
    fn call_with_copies(&mut self, builtin: &Builtin, arguments: &[Register]) -> Outcome {
        if arguments.len() > MOST_PARAMETERS {
            let copies = self.copies(arguments)?;
            return self.call_with(builtin, &Vec::from_iter(&copies));
        }
        let mut copies = [const { Value::Missing }; MOST_PARAMETERS];
        for (copy, &register) in copies.iter_mut().zip(arguments) {
            copy.replace(self.state.read(register)?.clone());
        }
        self.call_with(builtin, &copies.each_ref()[..arguments.len()])
    }

    pub fn copies(&self, registers: &[Register]) -> Result<Vec<Value>, Fault> {
        registers.iter().map(|&register| self.state.read(register).cloned()).collect()
    }

    fn call_with(&mut self, builtin: &Builtin, values: &[&Value]) -> Outcome {
        let mut args = Args::new(builtin, values);
        builtin.check(&self.state, &mut args)?;
        match builtin.run {
            Run::Pure(run) => run(&self.state, &args),
            Run::Stateful(run) => run(&mut self.state, &args),
        }
    }
}
