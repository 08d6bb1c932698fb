//! Runs one case.

use std::time::{Duration, Instant};

use super::bless::{file_expectations, first_expectations};
use super::call;
use super::case::{Expect, Step};
use super::compare::{Evidence, Fix, Mismatch, Output, compare, trimmed};
use super::data::Data;
use super::play::{Standing, play};
use super::settings::{input_bytes, page_of};
use super::suite::Job;
use crate::debug::{Finding, Tally, Tools};
use crate::{CodePage, Connection, Ending, Fixtures, Mount, MountMode, Session, Settings, Trace};

const CLOCK: &str = "1995-03-01T09:00:00";
const MAX_STEPS: u64 = 1_000_000_000;
const TIMEOUT_SECONDS: f64 = 60.0;
const MOST_CONTEXT_LINES: usize = 20;

pub struct Finished<'a> {
    pub job: Job<'a>,
    /// Those of the first step that failed, or else of the end.
    pub mismatches: Vec<Mismatch>,
    /// For a failure: what the program said on standard error, and its last calls.
    pub context: String,
    /// What `--check` found that does not fail a case.
    pub notes: Vec<String>,
    /// What `--bless` does, and to which step.
    pub fixes: Vec<(Option<usize>, Fix)>,
    /// The runner was given `--check`.
    pub is_checked: bool,
    pub time: Duration,
    pub tally: Tally,
}

/// The settings that no case can change.
pub fn base_settings() -> Settings {
    Settings { fixtures: Some(Fixtures::default()), remember_calls: true, ..Settings::default() }
}

pub fn run<'a>(job: Job<'a>, base: &Settings, tools: Tools) -> Finished<'a> {
    let started = Instant::now();
    let (mismatches, context, notes, fixes, time, tally) = Default::default();
    let mut finished =
        Finished { job, mismatches, context, notes, fixes, is_checked: tools.check, time, tally };
    if let Err(problem) = finished.attempt(base.clone(), tools) {
        finished.mismatches.push(Mismatch::note(format!("the case cannot run: {problem}")));
    }
    Finished { time: started.elapsed(), ..finished }
}

/// The trace, among the program's own standard error. It takes a run of its own, which goes the same way.
pub fn trace(job: Job, kinds: &[Trace]) -> String {
    let settings = configure(Settings { trace: kinds.to_vec(), ..base_settings() }, job);
    let Some((mut session, page)) = settings.ok().and_then(|settings| start(&settings).ok()) else {
        return String::new();
    };
    play(job.case(), &mut session, |_, _, _| ());
    session.close();
    page.decode(session.stderr())
}

fn start(settings: &Settings) -> Result<(Session, CodePage), String> {
    let session = Session::new(settings).map_err(|error| error.to_string())?;
    Ok((session, page_of(settings)))
}

impl Finished<'_> {
    pub fn has_passed(&self) -> bool {
        self.mismatches.is_empty()
    }

    fn attempt(&mut self, base: Settings, tools: Tools) -> Result<(), String> {
        let (case, folder) = (self.job.case(), self.job.file.folder());
        let (mut session, page) = start(&configure(base, self.job)?)?;
        let tools = Tools { check: tools.check || case.check == Some(true), ..tools }.attach(&mut session);
        let (mut seen, mut outcome) = (Output::default(), Ok(()));
        let exit = play(case, &mut session, |step, session, standing| {
            let exit = if let Standing::Ended(exit) = standing { Some(exit) } else { None };
            let evidence = Evidence { folder, page, output: &seen.catch_up(session), exit };
            outcome = outcome.clone().and_then(|()| self.judge_step(step, standing, evidence, session));
        });
        outcome?;
        session.close();
        let evidence =
            Evidence { folder, page, output: &Output::default().catch_up(&mut session), exit: Some(&exit) };
        let is_judged = case.step.is_empty() || !case.expect.is_empty();
        let mut mismatches =
            if is_judged { compare(&case.expect, evidence, &mut session)? } else { Vec::new() };
        self.take_fixes(None, &mut mismatches);
        if is_judged && case.expect.is_empty() && exit.ending() == Ending::Exited {
            let fixes = [first_expectations(evidence, &mut session), file_expectations(page, &mut session)];
            self.fixes.extend(fixes.into_iter().flatten().map(|fix| (None, fix)));
        }
        let (notes, faults): (Vec<_>, _) = tools.take_findings().into_iter().partition(Finding::is_harmless);
        self.record(mismatches, &case.expect, evidence, &mut session);
        self.mismatches.extend(faults.iter().map(|fault| Mismatch::note(fault.to_string())));
        self.notes = notes.iter().map(Finding::to_string).collect();
        self.tally = tools.into_tally(&mut session);
        Ok(())
    }

    /// With no number, it is the case's own command, which comes before the steps.
    fn judge_step(
        &mut self,
        index: Option<usize>,
        standing: &Standing,
        evidence: Evidence,
        session: &mut Session,
    ) -> Result<(), String> {
        let (steps, opening) = (&self.job.case().step, Step::default());
        let (step, number) = index.map_or((&opening, 0), |index| (&steps[index], index + 1));
        let gets_keys = steps.get(number).is_some_and(|next| next.command.is_none());
        let note = |headline: &str| vec![Mismatch::note(headline.into())];
        let (mut mismatches, is_whole) = match standing {
            Standing::TooLate => (note("there is no program left to take the keys"), false),
            Standing::Waiting if !session.keys_left().is_empty() => {
                (note("the program waits for a key, and the keys wait for text on the screen"), false)
            }
            Standing::Waiting if step.expect.is_empty() && !gets_keys => {
                (note("the program waits for a key, and nothing is expected of it"), true)
            }
            _ => (
                compare(&step.expect, evidence, session)?,
                evidence.exit.is_none_or(|it| it.ending() == Ending::Exited),
            ),
        };
        if index.is_some() {
            self.take_fixes(index, &mut mismatches);
            if step.expect.is_empty() && is_whole {
                let mut fixes = first_expectations(evidence, session);
                if number == steps.len() && evidence.exit.is_some() {
                    fixes.extend(file_expectations(evidence.page, session));
                }
                self.fixes.extend(fixes.into_iter().map(|fix| (index, fix)));
            }
            let name = step.name.as_ref().map_or(String::new(), |name| format!(" ({name})"));
            mismatches
                .iter_mut()
                .for_each(|it| it.headline = format!("step {number}{name}: {}", it.headline));
        }
        self.record(mismatches, &step.expect, evidence, session);
        Ok(())
    }

    fn take_fixes(&mut self, step: Option<usize>, mismatches: &mut [Mismatch]) {
        self.fixes.extend(mismatches.iter_mut().flat_map(|it| it.fixes.drain(..)).map(|fix| (step, fix)));
    }

    /// What fails after a failure is mostly its consequence, and is not reported.
    fn record(
        &mut self,
        mismatches: Vec<Mismatch>,
        expect: &Expect,
        evidence: Evidence,
        session: &mut Session,
    ) {
        if self.has_passed() && !mismatches.is_empty() {
            (self.mismatches, self.context) = (mismatches, context(expect, evidence, session));
        }
    }
}

fn context(expect: &Expect, Evidence { page, output, exit, .. }: Evidence, session: &mut Session) -> String {
    let stderr = if expect.stderr.is_none() { page.decode(&output.stderr) } else { String::new() };
    let (advice, calls) = exit.map(|exit| (exit.advice(), exit.last_calls())).unwrap_or_default();
    let mut text = section("standard error", stderr.lines())
        + &section("advice", advice.iter().map(String::as_str))
        + &section(
            "last DOS calls",
            calls.iter().map(String::as_str).filter(|call| !call.contains(call::ANSWERS)),
        );
    let keys = session.keys_left();
    if !keys.is_empty() {
        text += "the screen:\n";
        text.extend(trimmed(&session.screen().text()).lines().map(|row| format!("  |{row}\n")));
        text += &format!("keys left: {keys}\n");
    }
    text
}

/// The last of the lines under a heading, or nothing if there are none.
fn section<'a>(heading: &str, lines: impl DoubleEndedIterator<Item = &'a str>) -> String {
    let mut last: Vec<_> = lines.rev().take(MOST_CONTEXT_LINES).map(|line| format!("  {line}\n")).collect();
    last.reverse();
    if last.is_empty() { String::new() } else { format!("{heading}:\n{}", last.concat()) }
}

/// No case can change a host file: every mount is copy-on-write or read-only.
pub fn configure(mut base: Settings, job: Job) -> Result<Settings, String> {
    let (case, folder) = (job.case(), job.file.folder());
    base.clock = Some(CLOCK.into());
    (base.max_steps, base.timeout) = (Some(MAX_STEPS), Some(Duration::from_secs_f64(TIMEOUT_SECONDS)));
    base.mounts.insert('C', Mount::new(folder, MountMode::CopyOnWrite));
    let mut settings = case.apply(base, folder, MountMode::CopyOnWrite)?;
    for mount in settings.mounts.values_mut().filter(|mount| mount.mode == MountMode::ReadWrite) {
        mount.mode = MountMode::CopyOnWrite;
    }
    let in_memory = |is_wanted: bool| is_wanted.then_some(Connection::Memory);
    let expectations = || case.step.iter().map(|step| &step.expect).chain([&case.expect]);
    settings.printer = in_memory(expectations().any(|it| it.printer.is_some()) || settings.printer.is_some());
    settings.serial = in_memory(expectations().any(|it| it.serial.is_some()) || settings.serial.is_some());
    // Only a key script can be waited for: standard input ends.
    if case.step.iter().any(|step| step.keys.is_some() || case.stdin.is_none()) {
        settings.keys.get_or_insert_default();
    }
    settings.cpu = job.model.unwrap_or(settings.cpu);
    let page = page_of(&settings);
    let bytes = |data: &Data| input_bytes(data, folder, page);
    settings.stdin = bytes(case.stdin.as_ref().unwrap_or(&Data::Nothing))?;
    if let Some(call) = &case.call {
        let program = call::program(call, case.expect.variables.keys(), bytes)?;
        settings.files.push((call::PROGRAM.into(), program.into()));
    }
    Ok(settings)
}
