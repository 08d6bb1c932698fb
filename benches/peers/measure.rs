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
        let output = last_part(child.stdout.take().context("no pipe")?)?;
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

/// Keeps little, since a child's peak memory counts what its parent held when it started.
fn last_part(mut pipe: impl Read) -> Result<Vec<u8>> {
    const KEPT: usize = 1 << 12;
    let mut output = Vec::new();
    while pipe.by_ref().take(1 << 16).read_to_end(&mut output)? > 0 {
        output.drain(..output.len().saturating_sub(KEPT));
    }
    Ok(output)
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
