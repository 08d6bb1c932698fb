//! What a command's end means to the program.

use super::{Register, State};
use crate::rexx::{
    error::{Condition, Fault},
    host::{Completion, Interruption},
    value::{Scratch, Value},
};

/// The return code of a command sent to an environment that does not exist.
const UNKNOWN_ENVIRONMENT: i32 = 30;

/// The return code of a command that Ctrl-C ended.
const INTERRUPTED: i32 = 4;

impl State<'_> {
    pub fn run_command(&mut self, environment: &Value, line: &[u8]) -> Result<Completion, Fault> {
        let mut scratch = Scratch::default();
        let name = environment.bytes(&mut scratch);
        if !self
            .dialect()
            .rules()
            .environments
            .iter()
            .any(|known| known.as_bytes().eq_ignore_ascii_case(name))
        {
            return Ok(Completion::Failed(UNKNOWN_ENVIRONMENT));
        }
        if line.trim_ascii().is_empty() {
            return Ok(Completion::Finished(0));
        }
        let outcome = self.hand_over(|host, _, pool| host.command(line, pool));
        self.completion(outcome)
    }

    pub fn completion(&mut self, outcome: Result<Completion, Interruption>) -> Result<Completion, Fault> {
        outcome
            .or_else(|interruption| self.interrupt(interruption).map(|()| Completion::Finished(INTERRUPTED)))
    }

    /// Sets RC, and raises ERROR or FAILURE. An untrapped FAILURE counts as an ERROR.
    pub fn conclude_command(&mut self, line: &[u8], completion: Completion) -> Result<(), Fault> {
        let (Completion::Finished(code) | Completion::Failed(code)) = completion;
        self.variables.set(Register::RC, Value::Int(code.into()));
        match completion {
            Completion::Finished(0) => Ok(()),
            Completion::Failed(_) if self.settings.trap(Condition::Failure).is_some() => {
                self.raise(Condition::Failure, line)
            }
            _ => self.raise(Condition::Error, line),
        }
    }
}
