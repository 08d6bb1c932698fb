//! The clock, the limits on a run, and idling.

mod clock;
mod idle;
mod limits;

use std::time::Duration;

use jiff::civil::DateTime;

pub use self::clock::{Clock, steps_in};
pub use self::idle::{Guest, Idle, Poll, Verdict, Wake};
pub use self::limits::Limits;

pub struct Schedule {
    clock: Clock,
    limits: Limits,
    idle: Idle,
    /// The elapsed time that the guest sees while it is on trial for idling.
    held: Option<Duration>,
    /// The steps that were charged for sleeping, which are no part of the guest's path.
    slept_steps: u64,
    /// When the guest last woke.
    woke_at: Option<Duration>,
}

impl Schedule {
    pub fn new(clock: Clock, limits: Limits, idle: Idle) -> Self {
        Self { clock, limits, idle, held: None, slept_steps: 0, woke_at: None }
    }

    #[inline]
    pub fn limits(&mut self) -> &mut Limits {
        &mut self.limits
    }

    #[inline]
    pub fn steps(&self) -> u64 {
        self.limits.steps()
    }

    /// Whether time is virtual, so that the same input gives the same run.
    pub fn is_virtual(&self) -> bool {
        self.clock.is_virtual()
    }

    /// The guest's time since the run began.
    pub fn elapsed(&self) -> Duration {
        self.held.filter(|_| self.idle.is_on_trial()).unwrap_or_else(|| self.clock.elapsed(self.steps()))
    }

    pub fn now(&self) -> DateTime {
        self.clock.date_time(self.elapsed())
    }

    pub fn set_now(&mut self, now: DateTime) {
        self.clock.set(self.elapsed(), now);
    }

    /// A look at the time of day, in whole multiples of a `unit` that divides a second.
    pub fn clock_poll(&self, unit: Duration) -> Poll {
        let elapsed = self.elapsed();
        let past = self.clock.date_time(elapsed).subsec_nanosecond() as u64 % unit.as_nanos() as u64;
        Poll::Clock { changes_at: elapsed.saturating_add(unit - Duration::from_nanos(past)) }
    }

    /// Lets a held clock catch up, before a wait.
    pub fn release_clock(&mut self) {
        self.held = None;
    }

    /// Jumps over some virtual time.
    pub fn skip(&mut self, time: Duration) {
        self.clock.skip(time);
    }

    /// A sleep is charged for, so that a guest that does nothing else still reaches a step limit.
    pub fn charge_for_sleep(&mut self, steps: u64) {
        self.limits.spend(steps);
        self.slept_steps += steps;
    }

    pub fn note_waking(&mut self) {
        self.woke_at = Some(self.elapsed());
    }

    pub fn woke_within(&self, time: Duration) -> bool {
        self.woke_at.is_some_and(|woke_at| self.elapsed() < woke_at.saturating_add(time))
    }

    #[inline]
    pub fn idle(&mut self) -> &mut Idle {
        &mut self.idle
    }

    /// The step count by which [`Idle`] goes.
    #[inline]
    pub fn path_steps(&self) -> u64 {
        self.steps() - self.slept_steps
    }

    /// The guest has done something useful, so is not waiting.
    #[inline]
    pub fn note_work(&mut self) {
        self.idle.note_work(self.path_steps());
    }

    /// Whether a poll would be looked at. While it would not, there is no need to describe one.
    #[inline]
    pub fn hears_polls(&self) -> bool {
        self.idle.is_listening(self.path_steps())
    }

    pub fn hear(&mut self, poll: Poll, guest: &mut impl Guest) -> Verdict {
        let elapsed = self.elapsed();
        let verdict = self.idle.hear(poll, self.path_steps(), guest);
        self.held = self.idle.is_on_trial().then_some(elapsed);
        verdict
    }
}
