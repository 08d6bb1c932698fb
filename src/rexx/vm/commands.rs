//! Commands and ADDRESS.

use std::rc::Rc;

use super::Machine;
use crate::rexx::{
    error::{Condition, ErrorCode, Fault},
    host::Completion,
    state::{Connections, Environment, Register},
    syntax::{Ends, LONGEST_NAME},
};

impl Machine<'_> {
    pub fn connect(&mut self, ends: Ends, registers: &[Register]) -> Result<(), Fault> {
        let mut names = self.copies(registers)?.into_iter();
        let names = std::array::from_fn(|_| names.next().unwrap_or_default());
        self.connections = Some(Rc::new(Connections { ends, names }));
        Ok(())
    }

    /// The environment that an instruction names, if it names one.
    #[inline(always)]
    fn named_environment(&mut self, name: Register) -> Result<Option<Environment>, Fault> {
        let (connections, name) = (self.connections.take(), self.state.read(name)?.clone());
        if name.heap_size() > 0 && name.text().len() > LONGEST_NAME {
            let error = ErrorCode::EnvironmentTooLong.sub(1).insert(&name);
            return error.raise("the name of an environment is limited to 250 characters");
        }
        Ok((!name.is_missing()).then_some(Environment { name, connections }))
    }

    pub fn command(&mut self, line: Register, environment: Register) -> Result<(), Fault> {
        let environment = self.named_environment(environment)?;
        let environment = environment.unwrap_or_else(|| self.state.settings.environment.clone());
        let line = self.state.read(line)?.clone();
        let line = &*line.text();
        let was_traced = self.trace_command(line);
        let is_trapped =
            [Condition::Failure, Condition::Error].iter().any(|&it| self.state.settings.trap(it).is_some());
        self.state.host.note_caller(&self.place.unit.program, self.line(), is_trapped);
        let completion = self.state.run_command(&environment, line)?;
        if completion != Completion::Finished(0) {
            self.trace_failure(completion, was_traced);
        }
        if let Completion::Failed(_) = completion
            && let Some(advice) = self.advice_on_clause()
        {
            self.state.host.hint(&advice);
        }
        self.state.conclude_command(line, completion)
    }

    #[inline(never)]
    pub fn address(&mut self, name: Register) -> Result<(), Fault> {
        let (named, settings) = (self.named_environment(name)?, self.state.settings_mut());
        std::mem::swap(&mut settings.environment, &mut settings.previous_environment);
        if let Some(environment) = named {
            settings.environment = environment;
        }
        Ok(())
    }
}
