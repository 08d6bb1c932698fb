//! Notices a guest that only waits, so that waiting costs the host little and a virtual clock nothing.
//!
//! Polls of the keyboard and the clock are counted in windows. A window with little other work in it
//! and no output means that the guest is spinning.

use std::hash::{BuildHasher, Hash, Hasher};
use std::time::{Duration, Instant};

use super::clock::NANOSECONDS_PER_STEP;
use super::vigil::Vigil;
use super::{KeySource, Pc, Stop};
use crate::cpu::Reg;

const POLLS_PER_WINDOW: u32 = 32;
const MOST_STEPS_PER_WINDOW: u64 = 400 * POLLS_PER_WINDOW as u64;
/// A loop that happens to read the clock runs at full speed for this long.
const GRACE: Duration = Duration::from_millis(25);
/// After that it alternates between running and resting.
const RUN_TIME: Duration = Duration::from_micros(120);
const REST_TIME: Duration = Duration::from_millis(10);
/// What a guest is charged for giving up its time, so that it still reaches a step limit.
const STEPS_PER_YIELD: u64 = 1_000;
/// The longest single wait on the host, which bounds how late a signal or a limit is seen.
const LONGEST_WAIT: Duration = Duration::from_millis(50);

/// How many steps of polling for a key that cannot come lie between two looks at the guest's state.
const STEPS_PER_LOOK: u64 = 1_000_000;
/// A guest whose state keeps changing may be at work, and is given this many looks.
const MOST_LOOKS: u32 = 200;
/// Conventional memory above the BIOS data area, where the tick count changes by itself.
const PROGRAM_MEMORY: std::ops::Range<usize> = 0x500..0xA_0000;

#[derive(Default)]
pub struct IdleWatch {
    polls: u32,
    window_start: u64,
    /// How many windows in a row were spent spinning.
    spinning_windows: u32,
    next_rest: Option<Instant>,
    starvation: Option<Starvation>,
    vigil: Option<Vigil>,
}

/// The guest polls for input that has ended, and does not seem to watch the time.
#[derive(Clone, Copy)]
struct Starvation {
    next_look: u64,
    looks: u32,
    fingerprint: Option<u64>,
}

impl Pc {
    /// Tells that the guest has done something useful, so is not spinning.
    #[inline]
    pub fn note_work(&mut self) {
        self.idle = IdleWatch { window_start: self.steps(), ..IdleWatch::default() };
    }

    /// The guest says that it has nothing to do.
    pub fn idle(&mut self) -> Result<(), Stop> {
        if self.pending_interrupt().is_none() && self.may_rest() {
            self.charge(STEPS_PER_YIELD)?;
            self.rest(REST_TIME.min(self.time_to_next_tick()))?;
        }
        self.update_devices();
        Ok(())
    }

    /// HLT.
    pub(super) fn wait_for_interrupt(&mut self) -> Result<(), Stop> {
        self.update_devices();
        if self.pending_interrupt().is_none() && !self.offer_key_to_hook() {
            self.rest_until_tick()?;
        }
        self.update_devices();
        Ok(())
    }

    /// One round of a loop that changes nothing, and so waits for a tick or a key.
    pub(super) fn rest_in_spin(&mut self) -> Result<(), Stop> {
        if !self.offer_key_to_spinner() {
            self.rest_until_tick()?;
        }
        self.update_devices();
        Ok(())
    }

    /// The rest is charged for, so that a guest that does nothing else still reaches a step limit.
    fn rest_until_tick(&mut self) -> Result<(), Stop> {
        const MOST_STEPS: u64 = 20_000;
        let tick = self.elapsed().saturating_add(self.time_to_next_tick());
        self.charge((self.time_to_next_tick().as_nanos() as u64 / NANOSECONDS_PER_STEP).min(MOST_STEPS))?;
        self.rest(tick.saturating_sub(self.elapsed()))
    }

    fn rest(&mut self, time: Duration) -> Result<(), Stop> {
        if self.idle.vigil.as_mut().is_some_and(Vigil::note_rest) {
            self.clock.skip(self.time_to_next_tick());
            return self.housekeeping();
        }
        self.pass_time(time)
    }

    /// Whether the guest has polled for so long that it is made to rest in real time.
    pub(super) fn is_resting(&self) -> bool {
        self.idle.next_rest.is_some()
    }

    /// A step limit is meant to end a run soon, which resting would put off.
    pub(super) fn may_rest(&self) -> bool {
        self.is_repeatable() || !self.limits.counts_steps() || self.keyboard_source() == KeySource::Terminal
    }

    /// Lets up to `time` pass. Real waits end early on input from the terminal.
    pub(super) fn pass_time(&mut self, time: Duration) -> Result<(), Stop> {
        if self.is_repeatable() {
            self.clock.skip(time);
        } else {
            self.wait_on_host(time);
        }
        self.housekeeping()
    }

    /// Waits in real time, whatever the clock.
    pub(super) fn wait_on_host(&mut self, time: Duration) {
        self.flush();
        if self.is_listening() {
            self.listen(time.min(LONGEST_WAIT));
        } else {
            std::thread::sleep(time.min(LONGEST_WAIT));
        }
    }

    pub(super) fn note_clock_poll(&mut self) {
        self.idle.vigil = None;
        self.note_poll();
    }

    /// The guest looked for input and found none. It `has_ended` if none can come.
    pub(super) fn note_input_poll(&mut self, has_ended: bool) -> Result<(), Stop> {
        if !has_ended || self.is_timer_hooked() {
            self.note_clock_poll();
            return Ok(());
        }
        self.keep_vigil()?;
        if self.idle.spinning_windows == 0 {
            self.note_poll();
            return Ok(());
        }
        let steps = self.steps();
        let first = Starvation { next_look: steps + STEPS_PER_LOOK, looks: 0, fingerprint: None };
        let Starvation { next_look, looks, fingerprint } = *self.idle.starvation.get_or_insert(first);
        self.limits.countdown -= 1;
        if looks > 0 || self.is_repeatable() {
            // The guest may yet be counting BIOS ticks towards a time-out.
            self.clock.skip(Duration::from_millis(1));
        }
        if self.count_poll() && steps >= next_look && self.idle.starvation.is_some() {
            let now = Some(self.fingerprint());
            if now == fingerprint || looks == MOST_LOOKS {
                self.note_work();
                return Err(Stop::InputEnded);
            }
            let next_look = steps + STEPS_PER_LOOK;
            self.idle.starvation = Some(Starvation { next_look, looks: looks + 1, fingerprint: now });
        }
        Ok(())
    }

    fn keep_vigil(&mut self) -> Result<(), Stop> {
        let mut vigil = self.idle.vigil.take().unwrap_or_default();
        if vigil.note_poll(|| self.fingerprint()) {
            return Err(Stop::InputEnded);
        }
        self.idle.vigil = Some(vigil);
        Ok(())
    }

    fn note_poll(&mut self) {
        self.idle.starvation = None;
        let ends_window = self.count_poll();
        if self.idle.spinning_windows == 0 {
            return;
        }
        if self.is_repeatable() {
            // The strides grow, so that short waits stay exact and long ones are quick.
            let stride = Duration::from_micros(100) * self.idle.spinning_windows;
            self.clock.skip(stride.min(REST_TIME));
        } else if self.may_rest() {
            let now = Instant::now();
            if now >= *self.idle.next_rest.get_or_insert(now + GRACE) {
                self.wait_on_host(REST_TIME);
                self.idle.next_rest = Some(Instant::now() + RUN_TIME);
            }
        }
        if ends_window {
            self.limits.end_slice();
        }
    }

    /// Counts a poll, and tells whether it ends a window.
    fn count_poll(&mut self) -> bool {
        self.idle.polls += 1;
        if self.idle.polls < POLLS_PER_WINDOW {
            return false;
        }
        let steps = self.steps();
        if steps - self.idle.window_start > MOST_STEPS_PER_WINDOW {
            // Rests are charged for too, so the steps do not end a vigil.
            self.idle =
                IdleWatch { window_start: steps, vigil: self.idle.vigil.take(), ..IdleWatch::default() };
        } else {
            self.idle.spinning_windows = self.idle.spinning_windows.saturating_add(1);
            (self.idle.polls, self.idle.window_start) = (0, steps);
        }
        true
    }

    fn fingerprint(&self) -> u64 {
        let mut hasher = foldhash::fast::FixedState::default().build_hasher();
        self.cpu.mem.linear(PROGRAM_MEMORY.start, PROGRAM_MEMORY.len()).hash(&mut hasher);
        Reg::GENERAL.map(|reg| self.cpu.regs.get32(reg)).hash(&mut hasher);
        hasher.finish()
    }
}
