//! The guest's time: the host's, or a virtual one that advances with the work done.

use std::cell::OnceCell;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

/// Virtual time runs at ten million steps a second, the pace of a fast 386.
const NANOSECONDS_PER_STEP: u64 = 100;

/// How many steps take this much virtual time.
pub fn steps_in(time: Duration) -> u64 {
    (time.as_nanos() / u128::from(NANOSECONDS_PER_STEP)).try_into().unwrap_or(u64::MAX)
}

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

    pub fn is_virtual(&self) -> bool {
        self.started.is_none()
    }

    pub fn skip(&mut self, time: Duration) {
        self.skipped = self.skipped.saturating_add(time);
    }

    /// The time since the run began, which has taken so many steps.
    pub fn elapsed(&self, steps: u64) -> Duration {
        let worked = || Duration::from_nanos(steps.saturating_mul(NANOSECONDS_PER_STEP));
        self.skipped.saturating_add(self.started.map_or_else(worked, |started| started.elapsed()))
    }

    pub fn date_time(&self, elapsed: Duration) -> DateTime {
        self.origin.get_or_init(|| host_time().saturating_sub(elapsed)).saturating_add(elapsed)
    }

    /// The host's clock is never touched.
    pub fn set(&mut self, elapsed: Duration, now: DateTime) {
        self.origin = now.saturating_sub(elapsed).into();
    }
}

fn host_time() -> DateTime {
    // Asking for the system's zone by name would list the whole zone database, which is slow.
    let unnamed = || TimeZone::tzif("Local", &std::fs::read("/etc/localtime").ok()?).ok();
    let zone = std::env::var_os("TZ").is_none().then(unnamed).flatten().unwrap_or_else(TimeZone::system);
    zone.to_datetime(Timestamp::now())
}
