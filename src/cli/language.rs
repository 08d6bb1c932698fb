//! The options for REXX.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::{Dialect, Settings};

#[derive(Args, Default)]
#[command(about = None, long_about = None)]
pub struct Variety {
    /// The variety of REXX [default: pcdos7]
    #[arg(long, value_name = "NAME", value_parser = dialects(), ignore_case = true, help_heading = "REXX")]
    dialect: Option<Dialect>,

    /// Refuse what the dialect's manual or PC DOS 7's shell does not have
    #[arg(long, help_heading = "REXX")]
    strict: bool,
}

impl Variety {
    pub fn apply(&self, base: Settings) -> Settings {
        Settings { dialect: self.dialect.or(base.dialect), strict: self.strict || base.strict, ..base }
    }
}

#[derive(Args, Default)]
#[command(about = None, long_about = None)]
pub struct Language {
    #[command(flatten)]
    variety: Variety,

    /// List a REXX program's bytecode instead of running it
    #[arg(long, help_heading = "REXX")]
    dump_bytecode: bool,

    /// Active REXX calls and INTERPRETs before Error 11 [default: 250000]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_rexx_depth: Option<usize>,

    /// The nesting of a REXX expression before Error 39 [default: 100000]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_rexx_nesting: Option<usize>,

    /// The memory for REXX's strings and variables before Error 5 [default: 1024]
    #[arg(long, value_name = "MIB", help_heading = "Limits")]
    max_rexx_memory: Option<usize>,
}

fn dialects() -> impl TypedValueParser<Value = Dialect> {
    PossibleValuesParser::new(Dialect::ALL.iter().map(|dialect| dialect.name())).try_map(|name| name.parse())
}

impl Language {
    pub fn apply(&self, base: Settings) -> Settings {
        let base = self.variety.apply(base);
        Settings {
            dump_bytecode: self.dump_bytecode,
            max_rexx_depth: self.max_rexx_depth.unwrap_or(base.max_rexx_depth),
            max_rexx_nesting: self.max_rexx_nesting.unwrap_or(base.max_rexx_nesting),
            max_rexx_memory: self
                .max_rexx_memory
                .map_or(base.max_rexx_memory, |mib| mib.saturating_mul(1 << 20)),
            ..base
        }
    }
}
