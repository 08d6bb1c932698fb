//! The options for REXX.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::{Builder, Dialect};

#[derive(Args)]
#[command(about = None, long_about = None)]
pub struct Language {
    /// The variety of REXX [default: pcdos7]
    #[arg(long, value_name = "NAME", value_parser = dialects(), ignore_case = true, help_heading = "REXX")]
    dialect: Option<Dialect>,

    /// Refuse what the dialect's manual does not have
    #[arg(long, help_heading = "REXX")]
    strict: bool,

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
    PossibleValuesParser::new(Dialect::ALL.map(|dialect| dialect.rules().name)).try_map(|name| name.parse())
}

impl Language {
    pub fn apply(&self, mut builder: Builder) -> Builder {
        let memory = self.max_rexx_memory.map(|mib| mib.saturating_mul(1 << 20));
        builder = self.dialect.into_iter().fold(builder, Builder::dialect).strict(self.strict);
        builder = self.max_rexx_depth.into_iter().fold(builder, Builder::max_rexx_depth);
        builder = self.max_rexx_nesting.into_iter().fold(builder, Builder::max_rexx_nesting);
        builder = memory.into_iter().fold(builder, Builder::max_rexx_memory);
        builder.rexx.dumps_bytecode = self.dump_bytecode;
        builder
    }
}
