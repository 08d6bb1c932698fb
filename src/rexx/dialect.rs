//! The dialects, each a row of switches over the one parser and VM.
//!
//! Their built-in functions are listed in `builtins::library`.

use std::{fmt, str::FromStr};

use super::syntax::Grammar;

/// A variety of the REXX language.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// REXX as PC DOS 7 has it.
    #[default]
    PcDos7,
    /// REXXPC88, an earlier REXX for DOS.
    Pc88,
    /// REXX/imc, from Unix.
    Imc,
    /// CREXX level B.
    Crexx,
}

bitflags::bitflags! {
    /// Where a dialect behaves unlike PC DOS 7.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Semantics: u16 {
        /// Any number but 0 is true.
        const NUMBERS_ARE_TRUTHS = 1;
        /// A file has one position for reading and another for writing.
        const SEPARATE_POSITIONS = 2;
        /// NUMERIC DIGITS sets FUZZ to 0.
        const DIGITS_RESET_FUZZ = 4;
        /// PROCEDURE need not come first in its routine.
        const LATE_PROCEDURE = 8;
        /// Strings are UTF-8, and are counted in characters.
        const CHARACTERS = 16;
        /// SAY leaves the line open after a string that ends in NUL.
        const NUL_CONTINUES_LINE = 32;
        /// Times have microseconds, not hundredths.
        const MICROSECONDS = 64;
        /// PARSE SOURCE gives a Unix path, and adds the name called and the first environment.
        const UNIX_SOURCE = 128;
        /// An ELSE with no IF skips the instruction after it.
        const STRAY_ELSE_SKIPS = 256;
        /// A day past the end of its month runs on into the next.
        const DATES_ROLL_OVER = 512;
        /// A program that is a command can only end with a whole number.
        const WHOLE_EXIT = 1024;
        /// OPTIONS 'EXPOSE' lets the files that are called see their caller's variables.
        const EXPOSE_OPTION = 2048;
        /// A command may name a file with forward slashes.
        const SLASHES_IN_COMMANDS = 4096;
        /// PULL and LINEIN show `?` before they read the keyboard.
        const PROMPTS = 8192;
    }
}

pub struct Rules {
    pub name: &'static str,
    grammar: Grammar,
    pub semantics: Semantics,
    pub line_end: &'static [u8],
    /// The first word of PARSE SOURCE.
    pub system: &'static str,
    pub version: &'static str,
    /// The first is where commands go at the start. All reach the one command processor.
    pub environments: &'static [&'static str],
}

const DOS_ENVIRONMENTS: &[&str] = &["COMMAND", "DOS", "SYSTEM", "CMD", ""];

const PC_DOS_7: Rules = Rules {
    name: "pcdos7",
    grammar: Grammar::empty(),
    semantics: Semantics::empty(),
    line_end: b"\r\n",
    system: "DOS",
    version: "REXXSAA 4.00 11 Nov 1994",
    environments: DOS_ENVIRONMENTS,
};

const PC88: Rules = Rules {
    name: "pc88",
    grammar: Grammar::TYPED_CASE
        .union(Grammar::SLASH_FOR_NOT)
        .union(Grammar::NOT_BEFORE_ANY_COMPARISON)
        .union(Grammar::BOX_BAR),
    semantics: Semantics::LATE_PROCEDURE.union(Semantics::SLASHES_IN_COMMANDS).union(Semantics::PROMPTS),
    version: "REXXPC88 3.50 1 Jan 1988",
    environments: &["DOS", "COMMAND", "SYSTEM", ""],
    ..PC_DOS_7
};

const IMC: Rules = Rules {
    name: "imc",
    grammar: Grammar::LOCAL_FORMS.union(Grammar::COMMON_EXTENSIONS).union(Grammar::NOT_BEFORE_ANY_COMPARISON),
    semantics: Semantics::NUMBERS_ARE_TRUTHS
        .union(Semantics::SEPARATE_POSITIONS)
        .union(Semantics::DIGITS_RESET_FUZZ)
        .union(Semantics::MICROSECONDS)
        .union(Semantics::UNIX_SOURCE)
        .union(Semantics::STRAY_ELSE_SKIPS)
        .union(Semantics::DATES_ROLL_OVER)
        .union(Semantics::WHOLE_EXIT)
        .union(Semantics::EXPOSE_OPTION),
    line_end: b"\n",
    system: "UNIX",
    version: "REXX/imc 4.00 1 Jan 1999",
    environments: &["UNIX", "COMMAND", "SYSTEM", "SH", ""],
};

const CREXX: Rules = Rules {
    name: "crexx",
    grammar: Grammar::LEVEL_B.union(Grammar::COMMON_EXTENSIONS),
    semantics: Semantics::CHARACTERS
        .union(Semantics::NUL_CONTINUES_LINE)
        .union(Semantics::SEPARATE_POSITIONS)
        .union(Semantics::MICROSECONDS),
    line_end: b"\n",
    version: "CREXX B 30 Jun 2024",
    ..PC_DOS_7
};

impl Dialect {
    /// Every dialect.
    pub const ALL: &[Self] = &[Self::PcDos7, Self::Pc88, Self::Imc, Self::Crexx];

    /// The name that options and case files give it, such as `pcdos7`.
    pub fn name(self) -> &'static str {
        self.rules().name
    }

    /// What PARSE VERSION gives.
    pub fn version(self) -> &'static str {
        self.rules().version
    }

    pub(crate) fn rules(self) -> &'static Rules {
        match self {
            Self::PcDos7 => &PC_DOS_7,
            Self::Pc88 => &PC88,
            Self::Imc => &IMC,
            Self::Crexx => &CREXX,
        }
    }

    #[inline]
    pub(crate) fn has(self, semantics: Semantics) -> bool {
        self.rules().semantics.contains(semantics)
    }

    /// The command-line options that choose any of `dialects`, if there are any.
    pub(crate) fn as_options(dialects: impl Iterator<Item = Self>) -> Option<String> {
        dialects.map(|dialect| format!("--dialect {dialect}")).reduce(|all, next| format!("{all} or {next}"))
    }

    pub(crate) fn grammar(self, strict: bool) -> Grammar {
        self.rules().grammar | if strict { Grammar::empty() } else { Grammar::COMMON_EXTENSIONS }
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.rules().name)
    }
}

impl FromStr for Dialect {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let known = Self::ALL.iter().copied().find(|dialect| dialect.rules().name.eq_ignore_ascii_case(name));
        known.ok_or_else(|| format!("unknown dialect `{name}`: use pcdos7, pc88, imc or crexx"))
    }
}
