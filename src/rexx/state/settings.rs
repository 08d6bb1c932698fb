//! What a routine inherits from its caller, and cannot change for it.

use std::{ops::Range, rc::Rc};

use jiff::civil::DateTime;

use super::commands::Connections;
use crate::rexx::{
    dialect::{Dialect, Semantics},
    error::{Condition, ErrorCode, Fault, quoted},
    number::Numeric,
    program::{Program, without_directory},
    syntax::Transfer,
    value::Value,
};

#[derive(Clone)]
pub struct Settings {
    pub numeric: Numeric,
    pub trace: TraceSetting,
    pub environment: Environment,
    pub previous_environment: Environment,
    pub traps: [Option<Trap>; Condition::ALL.len()],
    pub trapped: Option<Rc<Trapped>>,
    /// When the elapsed-time clock started.
    pub stopwatch: Option<DateTime>,
    /// The time that all calls in the current clause see.
    pub time_stamp: Option<DateTime>,
    pub invocation: Rc<Invocation>,
}

/// Where commands go.
#[derive(Clone)]
pub struct Environment {
    pub name: Value,
    pub connections: Option<Rc<Connections>>,
}

impl Settings {
    pub fn new(invocation: Invocation) -> Self {
        let rules = invocation.program.dialect.rules();
        let environment = Environment { name: rules.environments[0].into(), connections: None };
        Self {
            numeric: Numeric::default().at_level(rules.arithmetic),
            trace: TraceSetting::default(),
            previous_environment: environment.clone(),
            environment,
            traps: Default::default(),
            trapped: None,
            stopwatch: None,
            time_stamp: None,
            invocation: Rc::new(invocation),
        }
    }

    /// The bytes that saving them takes.
    pub fn size(&self) -> usize {
        let share = |trapped: &Rc<Trapped>| trapped.description.len() / Rc::strong_count(trapped);
        size_of::<Self>() + self.trapped.as_ref().map_or(0, share)
    }

    #[inline]
    pub fn trap(&self, condition: Condition) -> Option<&Trap> {
        self.traps[condition as usize].as_ref()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum CalledAs {
    Command,
    Function,
    Subroutine,
}

/// One run of a program file.
pub struct Invocation {
    pub program: Rc<Program>,
    pub called_as: CalledAs,
    /// What it was called by.
    pub name: Value,
    /// Its place on the argument stack.
    pub arguments: Range<usize>,
}

impl Invocation {
    /// The string of PARSE SOURCE.
    pub fn source(&self) -> Value {
        let (program, rules) = (&self.program, self.program.dialect.rules());
        let called_as = ["COMMAND", "FUNCTION", "SUBROUTINE"][self.called_as as usize];
        let rest = match program.dialect.has(Semantics::UNIX_SOURCE) {
            true => {
                [&program.unix_path(), without_directory(&self.name.text()), rules.environments[0].as_bytes()]
                    .join(&b' ')
            }
            false => program.path.clone(),
        };
        [rules.system.as_bytes(), called_as.as_bytes(), &rest].join(&b' ').into()
    }
}

#[derive(Clone)]
pub struct Trap {
    pub transfer: Transfer,
    pub label: Rc<Value>,
    /// Its CALL ON handler is running.
    pub delayed: bool,
    /// How many routines were active when it was set.
    pub depth: u32,
}

/// The condition that CONDITION describes.
pub struct Trapped {
    pub condition: Condition,
    pub description: Vec<u8>,
    /// The number and subcode of an error.
    pub error: Option<String>,
    pub transfer: Transfer,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(u8)]
pub enum TraceLevel {
    All = b'A',
    Commands = b'C',
    Errors = b'E',
    Failures = b'F',
    Intermediates = b'I',
    Labels = b'L',
    #[default]
    Normal = b'N',
    Off = b'O',
    Results = b'R',
}

impl TraceLevel {
    fn from_letter(letter: u8) -> Option<Self> {
        use TraceLevel::*;
        let levels = [All, Commands, Errors, Failures, Intermediates, Labels, Normal, Off, Results];
        levels.into_iter().find(|&level| level as u8 == letter.to_ascii_uppercase())
    }

    pub fn shows_clauses(self) -> bool {
        self == Self::All || self.shows_results()
    }

    pub fn shows_results(self) -> bool {
        matches!(self, Self::Results | Self::Intermediates)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TraceSetting {
    pub level: TraceLevel,
    pub interactive: bool,
}

impl TraceSetting {
    /// The setting after a request such as `?R`. The null string restores the default.
    pub fn changed(self, request: &[u8]) -> Result<Self, Fault> {
        let toggles = request.iter().take_while(|&&byte| byte == b'?').count();
        let interactive = self.interactive != (toggles % 2 == 1);
        match request.get(toggles).map(|&letter| TraceLevel::from_letter(letter)) {
            None if toggles == 0 => Ok(Self::default()),
            None => Ok(Self { interactive, ..self }),
            Some(Some(level)) => Ok(Self { level, interactive: interactive && level != TraceLevel::Off }),
            Some(None) => ErrorCode::InvalidTrace
                .sub(1)
                .insert(&request[toggles..=toggles])
                .raise(format!("{} does not start with A, C, E, F, I, L, N, O or R", quoted(request))),
        }
    }

    pub fn spelled(self, dialect: Dialect) -> Value {
        let is_failures = self.level == TraceLevel::Normal && dialect.has(Semantics::SOURCE_TRACE);
        [b'?', if is_failures { TraceLevel::Failures } else { self.level } as u8]
            [usize::from(!self.interactive)..]
            .into()
    }

    /// Whether it needs the code that reports each clause.
    #[inline]
    pub fn needs_traced_code(self) -> bool {
        self.interactive
            || !matches!(
                self.level,
                TraceLevel::Normal | TraceLevel::Off | TraceLevel::Failures | TraceLevel::Errors
            )
    }
}
