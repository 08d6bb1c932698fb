//! The library's interface: a builder, a run and its outcome.

mod builder;
mod error;
mod host_paths;
mod imc;
mod outcome;
mod rexx;

use std::ffi::OsStr;
use std::fmt;
use std::path::Path;

pub(crate) use builder::StartTime;
pub use builder::{Builder, Cpu};
pub use error::Error;
pub(crate) use imc::{ImcProgram, ImcRun};
pub use outcome::{Ending, Outcome, Screen};
pub(crate) use outcome::{Verdict, status};

use crate::pc::{Captured, Stop};
use crate::shell::{Abort, Completion, Shell};

/// A PC with DOS, ready for one run. Any number of them can run side by side, each on its own thread.
///
/// ```
/// use rexxbox::Emulator;
///
/// let outcome = Emulator::builder().file("IN.TXT", "b\r\na\r\n").build()?.run("SORT < IN.TXT > OUT.TXT");
/// assert_eq!(outcome.exit_code(), 0);
/// assert_eq!(outcome.file("OUT.TXT"), Some(&b"a\r\nb\r\n"[..]));
/// # Ok::<(), rexxbox::Error>(())
/// ```
pub struct Emulator {
    pub(crate) shell: Shell,
}

impl fmt::Debug for Emulator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Emulator").finish_non_exhaustive()
    }
}

impl Emulator {
    /// Starts from a machine that touches nothing on the host: C: is empty and in memory.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Runs one DOS command line, with its pipes and redirections.
    pub fn run(mut self, line: &str) -> Outcome {
        let verdict = self.start_line(line);
        self.into_outcome(verdict)
    }

    /// Runs a batch file, a REXX file or a binary, given by its host path or its DOS name.
    ///
    /// A host file outside every mount gets its folder as the next free drive. The program's directory goes on
    /// PATH, and an argument that is the host path of a mounted file becomes its DOS path.
    ///
    /// ```
    /// use rexxbox::Emulator;
    ///
    /// let emulator = Emulator::builder().file("GREET.BAT", "@ECHO Hello, %1").build()?;
    /// assert_eq!(emulator.run_program("GREET", ["Ann"]).stdout_text(), "Hello, Ann\n");
    /// # Ok::<(), rexxbox::Error>(())
    /// ```
    pub fn run_program(
        mut self,
        program: impl AsRef<Path>,
        arguments: impl IntoIterator<Item: AsRef<OsStr>>,
    ) -> Outcome {
        let verdict = self.start_program(program.as_ref(), arguments);
        self.into_outcome(verdict)
    }

    pub(crate) fn start_line(&mut self, line: &str) -> Verdict {
        let line = self.shell.dos.pc.admit_text(line);
        let result = self.shell.execute_typed(&line);
        self.judge(result)
    }

    pub(crate) fn start_program(
        &mut self,
        program: &Path,
        arguments: impl IntoIterator<Item: AsRef<OsStr>>,
    ) -> Verdict {
        let located = self.locate_program(program);
        let tail = self.host_arguments(arguments);
        let result = match located {
            Ok(path) => self.shell.run_file(&path, &tail),
            Err(verdict) => match self.shell.run_internal(&program.to_string_lossy(), &tail) {
                Some(result) => result,
                None => return verdict,
            },
        };
        self.judge(result)
    }

    pub(crate) fn start_prompt(&mut self) -> Verdict {
        let result = self.shell.interact();
        self.judge(result.map(|()| Completion::Internal))
    }

    pub(crate) fn judge(&mut self, result: Result<Completion, Abort>) -> Verdict {
        // The last of the output may yet be refused.
        self.shell.dos.pc.flush();
        let result = match self.shell.dos.pc.charge(0) {
            Err(stop @ (Stop::OutputFailed(_) | Stop::Timeout)) => result.and(Err(stop.into())),
            _ => result,
        };
        match result {
            Ok(Completion::Internal) => Verdict::silent(Ending::Exited, self.shell.errorlevel),
            Ok(Completion::Exited(code)) => Verdict::silent(Ending::Exited, code),
            Ok(Completion::NotFound) => Verdict::silent(Ending::NotFound, status::NOT_FOUND),
            Ok(Completion::Failed) => Verdict::silent(Ending::Failed, status::FAILED),
            Err(abort) => {
                let mut verdict = Verdict::aborted(&abort, self.shell.location.take());
                if let Some((message, text)) = verdict.message.as_mut().zip(self.shell.dos.pc.awaited_text())
                {
                    *message += &format!("; the keys were waiting for {text:?} on the screen");
                }
                verdict
            }
        }
    }

    /// Settles the files and the output. With `reports_page`, a page that was drawn on goes to standard error.
    pub(crate) fn finish(&mut self, reports_page: bool) -> Captured {
        self.shell.dos.commit_all();
        self.shell.dos.pc.finish(reports_page)
    }

    pub(crate) fn into_outcome(mut self, verdict: Verdict) -> Outcome {
        let output = self.finish(false);
        Outcome::new(verdict, output, &mut self.shell.dos)
    }
}
