//! Passes registers to a built-in function.

use super::Machine;
use crate::rexx::{
    builtins::{Builtin, MOST_PARAMETERS, Outcome, Run},
    compile::CallSite,
    error::Fault,
    state::Register,
    value::Value,
};

impl Machine<'_> {
    #[inline(never)]
    pub fn call_builtin(&mut self, to: Register, site: &CallSite) -> Result<(), Fault> {
        let Some(builtin) = site.builtin else { return Ok(()) };
        let (state, count) = (&self.state, site.arguments.len());
        let result = match builtin.run {
            Run::Pure(run) if count <= MOST_PARAMETERS => {
                let mut values = [const { &Value::Missing }; MOST_PARAMETERS];
                for (value, &register) in values.iter_mut().zip(&site.arguments) {
                    *value = state.read(register)?;
                }
                run(state, &builtin.check(state, &values[..count])?)?
            }
            _ => self.call_with_copies(builtin, &site.arguments)?,
        };
        if let Value::Shared { .. } = result {
            self.state.reserve(result.heap_size())?;
        }
        self.state.variables.set(to, result);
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
        let args = builtin.check(&self.state, values)?;
        match builtin.run {
            Run::Pure(run) => run(&self.state, &args),
            Run::Stateful(run) => run(&mut self.state, &args),
        }
    }
}
