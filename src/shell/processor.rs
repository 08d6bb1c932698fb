//! Runs one command line.

use std::io::SeekFrom;

use super::arguments::{is_delimiter, quoted_len, skip_delimiters, unquoted};
use super::batch::Batch;
use super::failure::{Done, Failure};
use super::line::{self, Output, Stage};
use super::{Abort, Pool, Shell, commands};
use crate::dos::{Access, Handle};
use crate::drive::{DosError, DosResult};
use crate::text::CTRL_Z;

/// What a command costs against the limits.
const COMMAND_STEPS: u64 = 200;

/// How a command ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Completion {
    /// An internal command or an empty line. The errorlevel is as it was.
    Internal,
    /// A program or a batch file, with its errorlevel.
    Exited(u8),
    NotFound,
    /// The program would not load, or a redirection could not be made.
    Failed,
}

/// One command processor: the first, a secondary one, or one for a single command from REXX.
pub struct Processor<'a, 'p> {
    pub shell: &'a mut Shell,
    pub pool: Option<&'a mut Pool<'p>>,
    pub batch: Option<Batch>,
    pub echo: bool,
    pub is_interactive: bool,
    pub is_in_for: bool,
    pub is_exiting: bool,
}

impl<'a, 'p> Processor<'a, 'p> {
    pub fn new(shell: &'a mut Shell, pool: Option<&'a mut Pool<'p>>) -> Self {
        Self {
            shell,
            pool,
            batch: None,
            echo: true,
            is_interactive: false,
            is_in_for: false,
            is_exiting: false,
        }
    }

    pub fn execute(&mut self, line: &[u8]) -> Result<Completion, Abort> {
        let line = skip_delimiters(line);
        let line = line.strip_prefix(b"@").unwrap_or(line);
        if line.is_empty() || line.starts_with(b":") || is_plain_remark(line) {
            return Ok(Completion::Internal);
        }
        let result = match line::parse(line) {
            Some(stages) => self.run_pipeline(&stages),
            None => Err("Syntax error".into()),
        };
        Ok(self.report(result)?.unwrap_or(Completion::Failed))
    }

    /// Each stage runs to its end before the next starts, as on DOS.
    fn run_pipeline(&mut self, stages: &[Stage]) -> Done<Completion> {
        let (mut input, mut completion) = (None, Completion::Internal);
        for (index, stage) in stages.iter().enumerate() {
            let dos = &mut self.shell.dos;
            let pipe = (index + 1 < stages.len()).then(|| dos.create_pipe()).transpose()?;
            let output = pipe.map(|pipe| dos.duplicate(pipe)).transpose()?;
            let result = self.with_handles(input, output, |this| this.run_stage(stage));
            if let Some(pipe) = pipe {
                self.shell.dos.seek(pipe, SeekFrom::Start(0))?;
                if result.is_err() {
                    self.shell.dos.close(pipe)?;
                }
            }
            (input, completion) = (pipe, result?);
        }
        Ok(completion)
    }

    fn run_stage(&mut self, stage: &Stage) -> Done<Completion> {
        let input = stage.input.as_ref().map(|name| self.shell.dos.open(name, Access::Read)).transpose()?;
        self.with_handles(input, None, |this| {
            let output = stage.output.as_ref().map(|output| this.open_output(output)).transpose();
            let output = output
                .map_err(|error| Failure::about("File creation error", error.to_string().as_bytes()))?;
            this.with_handles(None, output, |this| Ok(this.run_command(&stage.command)?))
        })
    }

    /// Appending writes over a closing Ctrl-Z.
    fn open_output(&mut self, output: &Output) -> DosResult<Handle> {
        let dos = &mut self.shell.dos;
        let handle = match output.appends.then(|| dos.open(&output.name, Access::ReadWrite)) {
            None | Some(Err(DosError::FileNotFound)) => return dos.create(&output.name),
            Some(opened) => opened?,
        };
        if dos.size(handle)? > 0 {
            let mut last = [0];
            dos.seek(handle, SeekFrom::End(-1))?;
            if dos.read(handle, &mut last).is_ok() && last == [CTRL_Z] {
                dos.seek(handle, SeekFrom::End(-1))?;
            }
        }
        Ok(handle)
    }

    /// Runs with these handles as standard input and output, and closes them.
    fn with_handles<T>(
        &mut self,
        input: Option<Handle>,
        output: Option<Handle>,
        run: impl FnOnce(&mut Self) -> Done<T>,
    ) -> Done<T> {
        let redirections = [(Handle::STDIN, input), (Handle::STDOUT, output)]
            .map(|(standard, file)| self.shell.dos.redirect(standard, file?).ok());
        let result = run(self);
        redirections.into_iter().flatten().for_each(|redirection| self.shell.dos.restore(redirection));
        result
    }

    /// Runs a command that has no pipes or redirections left in it.
    pub fn run_command(&mut self, command: &[u8]) -> Result<Completion, Abort> {
        self.shell.dos.pc.charge(COMMAND_STEPS)?;
        self.check_break()?;
        let command = skip_delimiters(command);
        let command = command.strip_prefix(b"@").unwrap_or(command);
        if command.is_empty() {
            return Ok(Completion::Internal);
        }
        if let Some(result) = commands::run(self, command) {
            return Ok(self.report(result)?.unwrap_or(Completion::Internal));
        }
        let is_quoted = command.starts_with(b"\"");
        let len =
            quoted_len(command, |byte| is_delimiter(byte) || byte == b'/' || byte == b'"' && !is_quoted);
        self.run_program(&unquoted(&command[..len]), &command[len..])
    }

    /// Prints the message of a failure, which then gives `None`.
    pub fn report<T>(&mut self, result: Done<T>) -> Result<Option<T>, Abort> {
        match result {
            Ok(value) => Ok(Some(value)),
            Err(Failure::Abort(abort)) => Err(abort),
            Err(Failure::Message(message)) => self.complain(&message).map(|()| None),
        }
    }
}

/// Whether this is a REM with text, whose `<`, `>` and `|` are part of the remark. `REM > FILE` makes a file.
fn is_plain_remark(line: &[u8]) -> bool {
    let Some((word, rest)) = line.split_at_checked(4) else { return false };
    word[..3].eq_ignore_ascii_case(b"REM")
        && is_delimiter(word[3])
        && !rest.trim_ascii_start().starts_with(b">")
}
