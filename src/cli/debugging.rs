//! The options that watch or disturb a run, and their reports.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::{Args, ValueEnum, ValueHint};

use crate::debug::{Tally, Tools};
use crate::{Fault, Trace};

pub const HEADING: &str = "Debugging";

#[derive(Args, Clone, Default)]
#[command(about = None, long_about = None)]
pub struct Debugging {
    /// Print these kinds of call on standard error
    #[arg(long, value_name = "KINDS", value_delimiter = ',', help_heading = HEADING)]
    trace: Vec<TraceName>,

    /// Wait for GDB on this loopback port, at the entry of the first program
    #[arg(long, value_name = "PORT", help_heading = HEADING)]
    pub gdb: Option<u16>,

    /// Inject a failure: disk-full-after=BYTES, open=N, read=N, write=N, critical-error=N or ctrl-c-at=STEP
    #[arg(long, value_name = "NAME=N", value_delimiter = ',', help_heading = HEADING)]
    pub fault: Vec<Fault>,

    #[command(flatten)]
    pub watching: Watching,
}

impl Debugging {
    pub fn trace(&self) -> Vec<Trace> {
        self.trace.iter().map(|name| name.kind()).collect()
    }
}

#[derive(Args, Clone, Default)]
#[command(about = None, long_about = None)]
pub struct Watching {
    /// Report stray writes, stack overflows, leaks and other mistakes that DOS lets pass
    #[arg(long, help_heading = HEADING)]
    pub check: bool,

    /// List each program, marking what never ran, and write LCOV [default: lcov.info]
    #[arg(long, value_name = "FILE", num_args = 0..=1, require_equals = true, default_missing_value = "lcov.info")]
    #[arg(value_hint = ValueHint::FilePath, help_heading = HEADING)]
    pub coverage: Option<PathBuf>,

    /// Show where the steps went, by routine or REXX line
    #[arg(long, help_heading = HEADING)]
    profile: bool,
}

impl Watching {
    pub fn tools(&self) -> Tools {
        Tools { check: self.check, tally: self.profile || self.coverage.is_some() }
    }

    /// The coverage listing and the profile, as far as they are asked for.
    pub fn report(&self, tally: &Tally) -> String {
        let listing = self.coverage.as_ref().map(|_| tally.listing());
        listing.into_iter().chain(self.profile.then(|| tally.profile())).collect()
    }

    pub fn write_lcov(&self, tally: &Tally) -> Result<()> {
        let Some(path) = &self.coverage else { return Ok(()) };
        let base = Path::new(".").canonicalize().unwrap_or_default();
        std::fs::write(path, tally.lcov(&base)).with_context(|| format!("cannot write {}", path.display()))
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum TraceName {
    Dos,
    Bios,
    Rx,
    Cpu,
}

impl TraceName {
    pub fn kind(self) -> Trace {
        match self {
            Self::Dos => Trace::Dos,
            Self::Bios => Trace::Bios,
            Self::Rx => Trace::Rx,
            Self::Cpu => Trace::Cpu,
        }
    }
}
