//! The guest's time: the host's, or a virtual one that advances with the work done.

use std::cell::OnceCell;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::{Pc, Stop};

/// Virtual time runs at ten million steps a second, the pace of a fast 386.
pub const NANOSECONDS_PER_STEP: u64 = 100;

pub struct Clock {
    /// When the run began, if time is real.
    started: Option<Instant>,
    /// The date and time at which the run began. The host is asked only when need be.
    origin: OnceCell<DateTime>,
    /// Time that was jumped over instead of being waited for.
    skipped: Duration,
}

impl Clock {
    pub fn new(virtual_start: Option<DateTime>) -> Self {
        Self {
            started: virtual_start.is_none().then(Instant::now),
            origin: virtual_start.map(OnceCell::from).unwrap_or_default(),
            skipped: Duration::ZERO,
        }
    }

    pub fn skip(&mut self, time: Duration) {
        self.skipped = self.skipped.saturating_add(time);
    }
}

impl Pc {
    /// Whether time is virtual, so that the same input gives the same run.
    pub fn is_repeatable(&self) -> bool {
        self.clock.started.is_none()
    }

    pub fn now(&self) -> DateTime {
        let elapsed = self.elapsed();
        self.clock.origin.get_or_init(|| host_time().saturating_sub(elapsed)).saturating_add(elapsed)
    }

    /// The time, for a guest that asks. One that keeps asking is taken to be waiting.
    pub fn poll_clock(&mut self) -> DateTime {
        self.note_clock_poll();
        self.now()
    }

    /// Sets the guest's clock. The host's is never touched.
    pub fn set_now(&mut self, now: DateTime) {
        self.clock.origin = now.saturating_sub(self.elapsed()).into();
        self.set_ticks_from_clock();
    }

    /// Lets `time` pass, or less if Ctrl-C is pressed.
    pub fn sleep(&mut self, time: Duration) -> Result<(), Stop> {
        let end = self.elapsed().saturating_add(time);
        self.note_work();
        while self.elapsed() < end && !self.is_break_pending() {
            self.pass_time(end.saturating_sub(self.elapsed()))?;
        }
        Ok(())
    }

    /// The guest's time since the run began.
    pub(super) fn elapsed(&self) -> Duration {
        let worked = || Duration::from_nanos(self.steps().saturating_mul(NANOSECONDS_PER_STEP));
        self.clock.skipped.saturating_add(self.clock.started.map_or_else(worked, |started| started.elapsed()))
    }
}

fn host_time() -> DateTime {
    // Asking for the system's zone by name would list the whole zone database, which is slow.
    let unnamed = || TimeZone::tzif("Local", &std::fs::read("/etc/localtime").ok()?).ok();
    let zone = std::env::var_os("TZ").is_none().then(unnamed).flatten().unwrap_or_else(TimeZone::system);
    zone.to_datetime(Timestamp::now())
}
