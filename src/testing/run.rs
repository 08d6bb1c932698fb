//! Runs one case.

use std::time::{Duration, Instant};

use jiff::civil::{DateTime, datetime};

use super::call;
use super::case::Parsed;
use super::compare::{Fix, Judge, Mismatch};
use super::coverage::Covered;
use super::data::Data;
use super::suite::Job;
use crate::emulator::StartTime;
use crate::text::CodePage;
use crate::{Builder, Ending, MountMode};

const CLOCK: DateTime = datetime(1995, 3, 1, 9, 0, 0, 0);
const MAX_STEPS: u64 = 1_000_000_000;
const TIMEOUT_SECONDS: f64 = 60.0;
const MOST_CONTEXT_LINES: usize = 20;

pub struct Finished<'a> {
    pub job: Job<'a>,
    pub mismatches: Vec<Mismatch>,
    /// For a failure: what the program said on standard error, and its last calls.
    pub context: String,
    /// What `--bless` gives a case that expects nothing yet.
    first_expectations: Vec<Fix>,
    pub time: Duration,
    pub covered: Covered,
}

impl Finished<'_> {
    pub fn has_passed(&self) -> bool {
        self.mismatches.is_empty()
    }

    pub fn fixes(&self) -> impl Iterator<Item = &Fix> {
        self.first_expectations.iter().chain(self.mismatches.iter().flat_map(|mismatch| &mismatch.fixes))
    }
}

/// `base` has the settings that no case can change.
pub fn run<'a>(job: Job<'a>, base: &Builder) -> Finished<'a> {
    let started = Instant::now();
    let mut finished = Finished {
        job,
        mismatches: Vec::new(),
        context: String::new(),
        first_expectations: Vec::new(),
        time: Duration::ZERO,
        covered: Covered::default(),
    };
    if let Err(problem) = attempt(&mut finished, base.clone()) {
        finished.mismatches.push(Mismatch::note(format!("the case cannot run: {problem}")));
    }
    Finished { time: started.elapsed(), ..finished }
}

fn attempt(finished: &mut Finished, base: Builder) -> Result<(), String> {
    let (job, case) = (finished.job, finished.job.case());
    let page = case.codepage.map_or_else(CodePage::default, |page| page.0);
    let mut emulator = configure(base, job, page)?.build().map_err(|error| error.to_string())?;
    let verdict = emulator.start_line(case.command.as_deref().unwrap_or(call::PROGRAM));
    let output = emulator.finish(false);
    let judge = Judge::new(job, page, &mut emulator.shell.dos);
    finished.mismatches = judge.compare(&verdict, &output)?;
    if case.expect.is_empty() && verdict.ending == Ending::Exited {
        finished.first_expectations =
            Judge::new(job, page, &mut emulator.shell.dos).first_expectations(&verdict, &output);
    }
    if !finished.has_passed() {
        let stderr = if case.expect.stderr.is_none() { page.decode(&output.stderr) } else { String::new() };
        let calls = emulator.shell.dos.pc.recent_calls();
        let calls = calls.iter().map(String::as_str).filter(|call| !call.contains(call::ANSWERS));
        finished.context = section("standard error", stderr.lines()) + &section("last DOS calls", calls);
    }
    finished.covered = Covered::take(&mut emulator.shell);
    Ok(())
}

/// The last of the lines under a heading, or nothing if there are none.
fn section<'a>(heading: &str, lines: impl DoubleEndedIterator<Item = &'a str>) -> String {
    let mut last: Vec<_> = lines.rev().take(MOST_CONTEXT_LINES).map(|line| format!("  {line}\n")).collect();
    last.reverse();
    if last.is_empty() { String::new() } else { format!("{heading}:\n{}", last.concat()) }
}

/// No case can change a host file: every mount is copy-on-write or read-only.
fn configure(base: Builder, job: Job, page: CodePage) -> Result<Builder, String> {
    let (case, folder) = (job.case(), job.file.folder());
    let bytes = |data: &Data| match data {
        Data::Contains(_) => Err("`contains` belongs in an expectation".into()),
        data => data.bytes(folder, page),
    };
    let mut builder = base
        .mount('C', folder, MountMode::CopyOnWrite)
        .code_page(page.number())
        .fpu(case.fpu.unwrap_or(true))
        .strict(case.strict.unwrap_or(false))
        .max_steps(case.max_steps.unwrap_or(MAX_STEPS))
        .timeout(Duration::from_secs_f64(case.timeout.unwrap_or(TIMEOUT_SECONDS)))
        .stdin(bytes(case.stdin.as_ref().unwrap_or(&Data::Nothing))?);
    builder = case.memory.into_iter().fold(builder, Builder::memory_kb);
    builder = case.dialect.iter().fold(builder, |builder, dialect| builder.dialect(dialect.0));
    builder = case.env.iter().fold(builder, |builder, (name, value)| builder.env(name, &value.0));
    for (&drive, path) in &case.mounts {
        let (path, mode) = MountMode::split(path);
        builder = builder.mount(drive, folder.join(path), mode.unwrap_or(MountMode::CopyOnWrite));
    }
    for (name, data) in &case.files {
        builder = builder.file(name, bytes(data)?);
    }
    if let Some(call) = &case.call {
        builder = builder.file(call::PROGRAM, call::program(call, case.expect.variables.keys(), bytes)?);
    }
    builder.config.clock = Some(case.clock.map_or(CLOCK, |Parsed(StartTime(start))| start));
    builder.config.model = job.model.unwrap_or_default();
    builder.config.keys = case.keys.as_ref().map(|keys| keys.0.clone());
    Ok(builder)
}
