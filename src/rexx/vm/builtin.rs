//! Passes registers to a built-in function.

use super::Machine;
use crate::rexx::{
    builtins::{Builtin, MOST_PARAMETERS, Outcome, Run},
    compile::CallSite,
    error::Fault,
    state::Register,
    value::{Short, Value},
};

impl Machine<'_> {
    #[inline(never)]
    pub fn call_builtin(&mut self, to: Register, site: &CallSite) -> Result<(), Fault> {
        let Some(call) = &site.bound else { return self.call_unbound(to, site) };
        if let Some(result) = call.known_result() {
            self.state.variables.place(to).set_short(result);
            return Ok(());
        }
        // Each form of result is read where it lies; see `Value::replace`.
        match call.run(&self.state) {
            Some(Ok(Value::Int(number))) => self.state.variables.set_integer(to, number),
            Some(Ok(Value::Inline { len, ref words })) => {
                self.state.variables.place(to).set_short(Short::load(words, len))
            }
            Some(outcome) => return self.take_result(to, outcome?),
            None => return self.call_unbound(to, site),
        }
        Ok(())
    }

    #[inline(always)]
    fn take_result(&mut self, to: Register, result: Value) -> Result<(), Fault> {
        self.state.reserve(result.heap_size())?;
        self.state.variables.set(to, result);
        Ok(())
    }

    #[inline(never)]
    fn call_unbound(&mut self, to: Register, site: &CallSite) -> Result<(), Fault> {
        let Some(builtin) = site.builtin else { return Ok(()) };
        let result = self.call_with_copies(builtin, &site.arguments)?;
        self.take_result(to, result)
    }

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
