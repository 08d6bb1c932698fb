//! Times whole processes.

use std::io::Read;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use wait4::Wait4;

/// Rounds go on for about this long, within `ROUNDS`.
const BUDGET: Duration = Duration::from_secs(3);
const ROUNDS: std::ops::RangeInclusive<usize> = 5..=501;

#[derive(Clone)]
pub struct Run {
    pub seconds: f64,
    pub processor_seconds: f64,
    pub megabytes: f64,
    pub output: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Result<Self> {
        let start = Instant::now();
        let spawned = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
        let mut child = spawned.with_context(|| format!("cannot start {:?}", command.get_program()))?;
        let mut output = Vec::new();
        child.stdout.take().context("no pipe")?.read_to_end(&mut output)?;
        let ended = child.wait4()?;
        let seconds = start.elapsed().as_secs_f64();
        ensure!(ended.status.success(), "{command:?} ended with {}", ended.status);
        Ok(Self {
            seconds,
            processor_seconds: (ended.rusage.utime + ended.rusage.stime).as_secs_f64(),
            megabytes: ended.rusage.maxrss as f64 / 1e6,
            output: String::from_utf8_lossy(&output).trim_end().lines().last().unwrap_or_default().into(),
        })
    }

    /// Checks the last line of the output.
    pub fn printing(self, answer: &str) -> Result<Self> {
        ensure!(self.output == answer, "the answer is {answer:?}, not {:?}", self.output);
        Ok(self)
    }
}

/// The median run of each contestant. They take turns, so that a drift in speed touches all alike.
pub fn medians<const N: usize>(contestants: [&dyn Fn() -> Result<Run>; N]) -> Result<[Run; N]> {
    let (start, mut runs) = (Instant::now(), [const { Vec::new() }; N]);
    while runs[0].len() < *ROUNDS.start() || runs[0].len() < *ROUNDS.end() && start.elapsed() < BUDGET {
        for (contestant, runs) in contestants.iter().zip(&mut runs) {
            runs.push(contestant()?);
        }
    }
    Ok(runs.map(|mut runs| {
        runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        runs.swap_remove(runs.len() / 2)
    }))
}
