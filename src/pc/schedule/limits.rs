//! Counts steps in slices, and ends a run at a limit.

use std::time::{Duration, Instant};

use crate::pc::stop::Stop;

/// The most steps between two looks at the limits and the devices: 2 ms of virtual time.
const SLICE: u64 = 20_000;

pub struct Limits {
    /// The steps left of this slice. Goes below zero when the last charge overshoots.
    countdown: i64,
    /// The step count at which the slice ends.
    slice_end: u64,
    max_steps: Option<u64>,
    deadline: Option<Instant>,
    /// A step count at which a slice must end.
    boundary: u64,
    /// Something that went wrong where it could not be reported. It stays until the run ends.
    failure: Option<Stop>,
}

impl Limits {
    pub fn new(max_steps: Option<u64>, timeout: Option<Duration>) -> Self {
        let mut limits =
            Self { countdown: 0, slice_end: 0, max_steps: None, deadline: None, boundary: 0, failure: None };
        limits.renew(max_steps, timeout);
        limits
    }

    /// Sets a step count and a time from now at which to stop, and forgets any earlier stop.
    pub fn renew(&mut self, max_steps: Option<u64>, timeout: Option<Duration>) {
        self.deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        (self.max_steps, self.failure) = (max_steps, None);
        self.end_slice();
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    pub fn extend_deadline(&mut self, time: Duration) {
        self.deadline = self.deadline.and_then(|deadline| deadline.checked_add(time));
    }

    pub fn counts_steps(&self) -> bool {
        self.max_steps.is_some()
    }

    pub fn steps(&self) -> u64 {
        self.slice_end.saturating_add_signed(-self.countdown)
    }

    /// The steps left of this slice.
    #[inline]
    pub fn remaining(&self) -> i64 {
        self.countdown
    }

    #[inline]
    pub fn spend(&mut self, steps: u64) {
        self.countdown -= steps.min(u32::MAX.into()) as i64;
    }

    /// Brings the end of the slice nearer without counting a step.
    #[inline]
    pub fn shorten_slice(&mut self, steps: u64) {
        let steps = self.countdown.clamp(0, steps as i64);
        (self.slice_end, self.countdown) = (self.slice_end - steps as u64, self.countdown - steps);
    }

    /// Makes the next check fail.
    pub fn fail(&mut self, stop: Stop) {
        self.failure.get_or_insert(stop);
        self.end_slice();
    }

    pub fn forget_interruption(&mut self) {
        self.failure.take_if(|stop| *stop == Stop::Interrupted);
    }

    pub fn end_slice_at(&mut self, step: u64) {
        self.boundary = step;
        self.end_slice();
    }

    pub fn end_slice(&mut self) {
        (self.slice_end, self.countdown) = (self.steps(), 0);
    }

    pub fn check(&self) -> Result<(), Stop> {
        match &self.failure {
            Some(stop) => Err(stop.clone()),
            None if self.max_steps.is_some_and(|max| self.steps() > max) => Err(Stop::StepLimit),
            None if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) => Err(Stop::Timeout),
            None => Ok(()),
        }
    }

    /// Checks the limits, and starts a slice of at most `longest` steps.
    pub fn next_slice(&mut self, longest: u64) -> Result<(), Stop> {
        self.end_slice();
        self.check()?;
        let steps = self.steps();
        let ends = [self.max_steps.map(|max| max.saturating_add(1)), Some(self.boundary)];
        let ahead = ends.into_iter().flatten().filter(|&end| end > steps).map(|end| end - steps);
        let len = ahead.fold(SLICE.min(longest), u64::min);
        (self.slice_end, self.countdown) = (steps.saturating_add(len), len as i64);
        Ok(())
    }
}
