//! The arguments of `rexxbox test`.

use std::path::PathBuf;

use anyhow::Result;

use crate::testing::{self, Settings, Shard};

#[derive(clap::Args)]
pub struct Options {
    /// Case files, or folders to search [default: the current folder]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// Run only the cases with this text in their name or path
    #[arg(long, short, value_name = "TEXT")]
    filter: Option<String>,

    /// Run only the Kth of N parts of the cases
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,

    /// Rewrite the expectations to match what happens; comments stay
    #[arg(long)]
    bless: bool,

    /// Write a JUnit XML report
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,

    /// List each program, marking what never ran
    #[arg(long)]
    coverage: bool,
}

pub fn run(Options { paths, filter, shard, bless, junit, coverage }: Options) -> Result<u8> {
    let has_passed = testing::run(&Settings { paths, filter, shard, bless, junit, coverage })?;
    Ok((!has_passed).into())
}
