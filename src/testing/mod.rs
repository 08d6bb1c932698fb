//! `rexxbox test`: finds case files, runs each case on a fresh machine, and reports.

mod bless;
mod call;
mod case;
mod compare;
mod data;
mod parsed;
mod play;
mod replay;
mod report;
mod run;
#[cfg(test)]
mod schema;
mod settings;
mod suite;
mod watch;

use std::path::PathBuf;
use std::time::Instant;
use std::{fs, io};

use indicatif::ProgressBar;
use rayon::prelude::*;
pub use replay::Replay;
use run::Finished;
pub use settings::page_of;
use suite::Job;
pub use suite::{CaseFile, Shard};
pub use watch::Watch;

use crate::Trace;
use crate::debug::{Tally, Tools};

/// The JSON Schema of case files. A test makes it from the types.
pub const SCHEMA: &str = include_str!("../../docs/dostest.schema.json");

/// Enough for the deepest program that a case may run.
const STACK_SIZE: usize = 16 << 20;

pub struct Plan {
    pub paths: Vec<PathBuf>,
    pub filter: Option<String>,
    pub shard: Option<Shard>,
    pub bless: bool,
    pub junit: Option<PathBuf>,
    pub tools: Tools,
    pub trace: Vec<Trace>,
}

/// Why the cases could not be run.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: io::Error },
    #[error("{}:{line}: {problem}", path.display())]
    Case { path: PathBuf, line: usize, problem: String },
    #[error("no case found: {0}")]
    NoCase(String),
    #[error("cannot start threads: {0}")]
    Threads(#[from] rayon::ThreadPoolBuildError),
    #[error("cannot watch for changes: {0}")]
    Watch(#[from] notify::Error),
}

impl Error {
    fn about(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        |cause| Self::File { path: path.into(), cause }
    }
}

fn load(paths: &[PathBuf]) -> Result<Vec<CaseFile>, Error> {
    paths.iter().map(|path| CaseFile::load(path)).collect()
}

/// The names of the cases that would run, a line for each.
pub fn list(plan: &Plan) -> Result<String, Error> {
    let files = load(&suite::discover(&plan.paths)?)?;
    Ok(suite::select(&files, plan)?.iter().map(|job| report::printable(&job.full_name()) + "\n").collect())
}

/// Returns whether every case passed. What `describe` makes of the tally goes before the results.
pub fn run(plan: &Plan, describe: impl Fn(&Tally) -> String) -> Result<(bool, Tally), Error> {
    let started = Instant::now();
    let paths = suite::discover(&plan.paths)?;
    let threads = rayon::ThreadPoolBuilder::new().stack_size(STACK_SIZE).build()?;
    let mut blessed = 0;
    if plan.bless {
        let files = load(&paths)?;
        blessed = bless::rewrite(&run_all(&threads, suite::select(&files, plan)?, Tools::default()))?;
    }
    // After blessing, a second run shows what a new expectation cannot put right.
    let files = load(&paths)?;
    let results = run_all(&threads, suite::select(&files, plan)?, plan.tools);
    if let Some(path) = &plan.junit {
        report::junit(&results).and_then(|xml| fs::write(path, xml)).map_err(Error::about(path))?;
    }
    let tally = merged_tally(&results);
    let traced = results.iter().filter(|_| !plan.trace.is_empty());
    let traces = traced.map(|it| (it.job, threads.install(|| run::trace(it.job, &plan.trace))));
    match report::print(&results, traces, &describe(&tally), blessed, started.elapsed()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::about("standard output")(error))
        }
        _ => Ok((results.iter().all(Finished::has_passed), tally)),
    }
}

fn merged_tally(results: &[Finished]) -> Tally {
    let mut all = Tally::default();
    results.iter().for_each(|result| all.merge(&result.tally));
    all.exclude(call::PROGRAM);
    all
}

fn run_all<'a>(threads: &rayon::ThreadPool, jobs: Vec<Job<'a>>, tools: Tools) -> Vec<Finished<'a>> {
    // It is drawn only if standard error is a terminal.
    let progress = ProgressBar::new(jobs.len() as u64);
    let base = run::base_settings();
    let run = |job| run::run(job, &base, tools);
    let results = threads
        .install(|| jobs.into_par_iter().with_max_len(1).map(run).inspect(|_| progress.inc(1)).collect());
    progress.finish_and_clear();
    results
}
