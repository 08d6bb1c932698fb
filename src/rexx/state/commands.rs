//! What a command's end means to the program.

use super::{Register, State};
use crate::rexx::{
    dialect::Semantics,
    error::{Condition, Fault},
    host::{Completion, Host, Interruption},
    value::{Scratch, Value},
};

/// The return code of a command sent to an environment that does not exist.
const UNKNOWN_ENVIRONMENT: i32 = 30;

/// The return code of a command that Ctrl-C ended.
const INTERRUPTED: i32 = 4;

/// A longer command holds data, not paths.
const LONGEST_MENDED: usize = 1024;

/// The shell takes a slash for a switch, so a word that names a file gets backslashes.
fn with_dos_paths(host: &mut dyn Host, line: &[u8]) -> Vec<u8> {
    let mut line = line.to_vec();
    for word in line.split_mut(|&byte| byte == b' ') {
        if !word.starts_with(b"/") && word.contains(&b'/') && host.describe(word).is_some() {
            word.iter_mut().filter(|byte| **byte == b'/').for_each(|byte| *byte = b'\\');
        }
    }
    line
}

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
        let mends_paths = self.dialect().has(Semantics::SLASHES_IN_COMMANDS) && line.len() <= LONGEST_MENDED;
        let outcome = self.hand_over(|host, _, pool| {
            let mended = mends_paths.then(|| with_dos_paths(host, line));
            host.command(mended.as_deref().unwrap_or(line), pool)
        });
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
