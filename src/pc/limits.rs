//! Counts steps, and ends a run at a limit or on a request from outside.

use std::time::{Duration, Instant};

use super::{Pc, Signal};

/// The steps between two looks at the limits and the devices: 2 ms of virtual time.
const SLICE: u64 = 20_000;
/// How often the host sees output and is asked for keys while the guest is busy.
const HOST_INTERVAL: Duration = Duration::from_millis(20);

/// Why a run cannot go on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Stop {
    #[error("step limit reached")]
    StepLimit,
    #[error("time limit reached")]
    Timeout,
    #[error("the program waits for input that cannot come")]
    InputEnded,
    /// A Ctrl-C that the guest did not take.
    #[error("interrupted")]
    Interrupted,
    #[error("ended by signal {0}")]
    Terminated(i32),
    #[error("the output pipe was closed")]
    OutputClosed,
    #[error("cannot write the output: {0}")]
    OutputFailed(String),
    /// The guest did something that this machine cannot.
    #[error("{0}")]
    Fault(String),
}

pub struct Limits {
    /// The steps left of this slice. Goes below zero when the last charge overshoots.
    pub countdown: i64,
    /// The step count at which the slice ends.
    slice_end: u64,
    max_steps: Option<u64>,
    deadline: Option<Instant>,
    next_host_visit: Instant,
    /// Something that went wrong where it could not be reported. It stays until the run ends.
    failure: Option<Stop>,
}

impl Limits {
    pub fn new(max_steps: Option<u64>, deadline: Option<Instant>) -> Self {
        Self {
            countdown: 0,
            slice_end: 0,
            max_steps,
            deadline,
            next_host_visit: Instant::now() + HOST_INTERVAL,
            failure: None,
        }
    }

    pub fn counts_steps(&self) -> bool {
        self.max_steps.is_some()
    }

    /// Makes the next charge fail.
    pub fn fail(&mut self, stop: Stop) {
        self.failure.get_or_insert(stop);
        self.end_slice();
    }

    pub fn forget_interruption(&mut self) {
        self.failure.take_if(|stop| *stop == Stop::Interrupted);
    }

    /// Makes the next charge look at the limits.
    pub fn end_slice(&mut self) {
        self.start_slice(0);
    }

    fn steps(&self) -> u64 {
        self.slice_end.saturating_add_signed(-self.countdown)
    }

    fn start_slice(&mut self, len: u64) {
        self.slice_end = self.steps().saturating_add(len);
        self.countdown = len as i64;
    }

    fn check(&self, now: Instant) -> Result<(), Stop> {
        match &self.failure {
            Some(stop) => Err(stop.clone()),
            None if self.max_steps.is_some_and(|max| self.steps() > max) => Err(Stop::StepLimit),
            None if self.deadline.is_some_and(|deadline| now >= deadline) => Err(Stop::Timeout),
            None => Ok(()),
        }
    }
}

impl Pc {
    /// Accounts for work done outside the processor, and checks the limits now and then.
    #[inline]
    pub fn charge(&mut self, steps: u64) -> Result<(), Stop> {
        self.limits.countdown -= steps.min(u32::MAX.into()) as i64;
        if self.limits.countdown > 0 { Ok(()) } else { self.housekeeping() }
    }

    /// The steps taken so far.
    pub fn steps(&self) -> u64 {
        self.limits.steps()
    }

    /// Checks the limits, attends to the host if that is due, and starts the next slice.
    #[cold]
    pub(super) fn housekeeping(&mut self) -> Result<(), Stop> {
        let now = Instant::now();
        if now >= self.limits.next_host_visit {
            self.limits.next_host_visit = now + HOST_INTERVAL;
            self.flush();
            self.listen_in_passing();
        }
        match self.frontend.take_signal() {
            Some(Signal::Interrupt) => self.press_break(),
            Some(Signal::Terminate(number)) => self.limits.fail(Stop::Terminated(number)),
            None => {}
        }
        self.check_break();
        self.limits.end_slice();
        self.limits.check(now)?;
        let allowed = self.limits.max_steps.map_or(SLICE, |max| (max - self.steps()).saturating_add(1));
        self.limits.start_slice(SLICE.min(allowed).min(self.timer.steps_per_period()));
        Ok(())
    }
}
