//! `rexxbox check`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::ValueHint;

use super::language::Variety;
use super::mask::masked_except;
use super::options::Files;
use super::{complain, print};
use crate::{Diagnostic, Exit, Session, Severity};

const STATUS: &str = "Each finding starts with FILE:LINE:COLUMN: error or warning, as a compiler's does.

Exit status: 0 if there is no error, 1 if there is one, 125 if a file cannot be read.";

#[derive(clap::Args)]
#[command(after_help = STATUS)]
pub struct Options {
    /// REXX and batch files
    #[arg(value_name = "FILE", required = true, value_hint = ValueHint::FilePath)]
    programs: Vec<PathBuf>,

    #[command(flatten)]
    files: Files,

    #[command(flatten)]
    variety: Variety,
}

pub fn run(Options { programs, files, variety }: Options) -> Result<u8> {
    let settings = variety.apply(files.settings()?);
    let mut status = 0;
    for program in &programs {
        match Session::new(&settings)?.lint(program) {
            Ok(found) => {
                status = status.max(found.iter().any(|it| it.severity == Severity::Error).into());
                print(|out| found.iter().try_for_each(|it| write(out, program, it)))?;
            }
            Err(error) => {
                complain(&error.to_string());
                status = Exit::FAILED;
            }
        }
    }
    Ok(status)
}

fn write(out: &mut dyn Write, path: &Path, found: &Diagnostic) -> std::io::Result<()> {
    let Diagnostic { line, column, len, message, .. } = found;
    let severity = if found.severity == Severity::Error { "error" } else { "warning" };
    let printable = |text: &str| masked_except(text, &['\t']);
    let source = printable(&found.source);
    let indent: String = source.chars().take(column - 1).map(|c| if c == '\t' { c } else { ' ' }).collect();
    writeln!(out, "{}", printable(&format!("{}:{line}:{column}: {severity}: {message}", path.display())))?;
    writeln!(out, "{line:5} | {source}\n{:5} | {indent}^{}", "", "~".repeat(len.saturating_sub(1)))
}
