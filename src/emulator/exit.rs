//! How a command ended.

use crate::pc::Stop;
use crate::shell::Abort;

/// The exit statuses that are not the program's own.
pub mod status {
    pub const STOPPED: u8 = 124;
    pub const FAILED: u8 = 125;
    pub const NOT_FOUND: u8 = 127;

    pub const fn of_signal(number: u8) -> u8 {
        128 | number
    }
}

pub const SIGINT: u8 = 2;
const SIGPIPE: u8 = 13;

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// The program ended by itself, with any exit code.
    Exited,
    /// There is no such program.
    NotFound,
    /// The limit on steps, time or nesting was reached.
    Limit,
    /// The program waited for input that could not come.
    InputEnded,
    /// Ctrl-C, a signal or a closed pipe ended it.
    Interrupted,
    /// The program could not be loaded, or did something that the machine cannot.
    Failed,
}

/// The end of one command.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Exit {
    ending: Ending,
    code: u8,
    message: Option<String>,
    advice: Vec<String>,
    missing_commands: Vec<String>,
    last_calls: Vec<String>,
}

impl Exit {
    /// The status when rexxbox itself fails, or cannot start a program.
    pub const FAILED: u8 = status::FAILED;
    /// The status when there is no such program.
    pub const NOT_FOUND: u8 = status::NOT_FOUND;

    pub(super) fn silent(ending: Ending, code: u8) -> Self {
        let (advice, missing_commands, last_calls) = Default::default();
        Self { ending, code, message: None, advice, missing_commands, last_calls }
    }

    pub(super) fn new(ending: Ending, code: u8, message: String) -> Self {
        Self { message: Some(message), ..Self::silent(ending, code) }
    }

    pub(super) fn failure(message: String) -> Self {
        Self::new(Ending::Failed, status::FAILED, message)
    }

    /// `circumstances` go after the cause.
    pub(super) fn aborted(abort: &Abort, circumstances: &str) -> Self {
        let by_signal = |number| Self::silent(Ending::Interrupted, status::of_signal(number));
        let (ending, code, cause) = match abort {
            Abort::Break | Abort::Stop(Stop::Interrupted) => return by_signal(SIGINT),
            Abort::Stop(Stop::OutputClosed) => return by_signal(SIGPIPE),
            Abort::Stop(Stop::Terminated(signal)) => return by_signal(*signal as u8),
            Abort::TooDeep(limit) => (
                Ending::Limit,
                status::STOPPED,
                format!("batch files and shells are nested more than {limit} deep"),
            ),
            Abort::Stop(stop @ (Stop::StepLimit | Stop::Timeout)) => {
                (Ending::Limit, status::STOPPED, stop.to_string())
            }
            Abort::Stop(stop @ Stop::InputEnded) => (Ending::InputEnded, status::STOPPED, stop.to_string()),
            Abort::Stop(stop) => (Ending::Failed, status::FAILED, stop.to_string()),
        };
        Self::new(ending, code, cause + circumstances)
    }

    pub(super) fn with_details(
        self,
        advice: Vec<String>,
        missing_commands: Vec<String>,
        last_calls: Vec<String>,
    ) -> Self {
        Self { advice, missing_commands, last_calls, ..self }
    }

    /// The status that the `rexxbox` command would exit with.
    pub fn code(&self) -> u8 {
        self.code
    }

    /// Tells a program's own 124 or 125 from that of the emulator.
    pub fn ending(&self) -> Ending {
        self.ending
    }

    /// What stopped the program and where, if that is not on standard error already.
    pub fn message(&self) -> Option<&str> {
        self.message.as_deref()
    }

    /// The first hundred lines that explain DOS's and REXX's own messages, unless they were printed.
    pub fn advice(&self) -> &[String] {
        &self.advice
    }

    /// The first hundred names that drew `Bad command or file name`, unless a REXX trap awaited that.
    pub fn missing_commands(&self) -> &[String] {
        &self.missing_commands
    }

    /// The last DOS and .RX calls, oldest first, if the settings ask to remember them.
    pub fn last_calls(&self) -> &[String] {
        &self.last_calls
    }
}
