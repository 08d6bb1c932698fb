//! The 8254 interval timer. Its counts are worked out from the time when they are asked for.

use std::time::Duration;

const HERTZ: u128 = 1_193_182;
const NANOSECONDS: u128 = 1_000_000_000;
const FULL_COUNT: u64 = 0x1_0000;
const SPEAKER: usize = 2;

/// Which bytes of a count pass through a channel's port.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    Low,
    High,
    Both,
}

/// The modes, with those that wait for the gate counted among those that do not.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    /// The output rises at the end of the count, once.
    OneShot,
    Rate,
    /// The count goes down by twos.
    SquareWave,
    /// The output dips for one cycle at the end of the count, once.
    Strobe,
}

#[derive(Clone, Copy)]
struct Channel {
    /// The low six bits of the last control word.
    control: u8,
    /// Zero stands for 65,536.
    reload: u16,
    /// The cycle at which the count was loaded.
    loaded_at: u64,
    latched_count: Option<u16>,
    latched_status: Option<u8>,
    reads_high_next: bool,
    /// The first half of a count that is being written.
    written_low: Option<u8>,
}

impl Channel {
    fn new(control: u8) -> Self {
        let (latched_count, latched_status, written_low) = (None, None, None);
        Self {
            control,
            reload: 0,
            loaded_at: 0,
            latched_count,
            latched_status,
            reads_high_next: false,
            written_low,
        }
    }

    fn access(&self) -> Access {
        match self.control >> 4 {
            1 => Access::Low,
            2 => Access::High,
            _ => Access::Both,
        }
    }

    fn mode(&self) -> Mode {
        match self.control >> 1 & 7 {
            0 | 1 => Mode::OneShot,
            2 | 6 => Mode::Rate,
            3 | 7 => Mode::SquareWave,
            _ => Mode::Strobe,
        }
    }

    fn period(&self) -> u64 {
        if self.reload == 0 { FULL_COUNT } else { self.reload.into() }
    }

    fn count(&self, cycle: u64) -> u16 {
        let (counted, period) = (cycle.saturating_sub(self.loaded_at), self.period());
        match self.mode() {
            Mode::OneShot | Mode::Strobe => period.wrapping_sub(counted) as u16,
            Mode::Rate => (period - counted % period) as u16,
            Mode::SquareWave => (period - 2 * counted % period) as u16,
        }
    }

    fn output(&self, cycle: u64) -> bool {
        let (counted, period) = (cycle.saturating_sub(self.loaded_at), self.period());
        match self.mode() {
            Mode::OneShot => counted >= period,
            Mode::Rate => counted % period != period - 1,
            Mode::SquareWave => counted % period < period.div_ceil(2),
            Mode::Strobe => counted != period,
        }
    }

    fn read(&mut self, cycle: u64) -> u8 {
        if let Some(status) = self.latched_status.take() {
            return status;
        }
        let [low, high] = self.latched_count.unwrap_or_else(|| self.count(cycle)).to_le_bytes();
        let is_high = match self.access() {
            Access::Both => self.reads_high_next,
            access => access == Access::High,
        };
        self.reads_high_next = self.access() == Access::Both && !is_high;
        self.latched_count.take_if(|_| !self.reads_high_next);
        if is_high { high } else { low }
    }

    /// Tells whether the byte completes a count.
    fn write(&mut self, value: u8, cycle: u64) -> bool {
        self.reload = u16::from_le_bytes(match (self.access(), self.written_low.take()) {
            (Access::Low, _) => [value, 0],
            (Access::High, _) => [0, value],
            (Access::Both, Some(low)) => [low, value],
            (Access::Both, None) => {
                self.written_low = Some(value);
                return false;
            }
        });
        self.loaded_at = cycle;
        true
    }
}

pub struct Timer {
    channels: [Channel; 3],
    /// The periods of channel 0 since it was loaded that [`Timer::take_ticks`] has reported.
    reported: u64,
}

impl Default for Timer {
    fn default() -> Self {
        Self { channels: [0x34, 0x14, 0x36].map(Channel::new), reported: 0 }
    }
}

impl Timer {
    /// Makes the first tick come a whole period after `now`.
    pub fn start(&mut self, now: Duration) {
        (self.channels[0].loaded_at, self.reported) = (cycle(now), 0);
    }

    /// How many times channel 0 has run out since this was last asked.
    pub fn take_ticks(&mut self, now: Duration) -> u64 {
        let channel = &self.channels[0];
        let periods = cycle(now).saturating_sub(channel.loaded_at) / channel.period();
        let is_periodic = matches!(channel.mode(), Mode::Rate | Mode::SquareWave);
        let earlier = self.reported;
        self.reported = earlier.max(periods);
        if is_periodic { self.reported - earlier } else { self.reported.min(1) - earlier.min(1) }
    }

    pub fn period(&self) -> Duration {
        duration(self.channels[0].period())
    }

    /// The end of channel 0's period.
    pub fn next_tick(&self) -> Duration {
        let channel = &self.channels[0];
        duration(channel.loaded_at.saturating_add((self.reported + 1).saturating_mul(channel.period())))
    }

    /// Ports 40h to 42h.
    pub fn read(&mut self, channel: usize, now: Duration) -> u8 {
        self.channels[channel].read(cycle(now))
    }

    /// Ports 40h to 42h.
    pub fn write(&mut self, channel: usize, value: u8, now: Duration) {
        if self.channels[channel].write(value, cycle(now)) && channel == 0 {
            self.reported = 0;
        }
    }

    /// Port 43h.
    pub fn control(&mut self, command: u8, now: Duration) {
        let Some(channel) = self.channels.get_mut(usize::from(command >> 6)) else {
            return self.read_back(command, cycle(now));
        };
        if command & 0x30 == 0 {
            channel.latched_count = channel.latched_count.or(Some(channel.count(cycle(now))));
        } else {
            *channel = Channel {
                reload: channel.reload,
                loaded_at: channel.loaded_at,
                ..Channel::new(command & 0x3F)
            };
        }
    }

    fn read_back(&mut self, command: u8, cycle: u64) {
        const WITHOUT_STATUS: u8 = 0x10;
        const WITHOUT_COUNT: u8 = 0x20;
        for (_, channel) in (1..).zip(&mut self.channels).filter(|(bit, _)| command & 1 << bit != 0) {
            if command & WITHOUT_COUNT == 0 {
                channel.latched_count = channel.latched_count.or(Some(channel.count(cycle)));
            }
            if command & WITHOUT_STATUS == 0 {
                channel.latched_status = Some(u8::from(channel.output(cycle)) << 7 | channel.control);
            }
        }
    }

    /// The gate of the speaker's channel has risen, which starts its count afresh.
    pub fn trigger_speaker(&mut self, now: Duration) {
        self.channels[SPEAKER].loaded_at = cycle(now);
    }

    pub fn speaker_output(&self, now: Duration) -> bool {
        self.channels[SPEAKER].output(cycle(now))
    }
}

fn cycle(time: Duration) -> u64 {
    (time.as_nanos() * HERTZ / NANOSECONDS).min(u128::from(u64::MAX >> 2)) as u64
}

fn duration(cycles: u64) -> Duration {
    Duration::from_nanos_u128((u128::from(cycles) * NANOSECONDS).div_ceil(HERTZ))
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    #[test]
    fn ticks_follow_the_count_and_a_one_shot_gives_one() {
        let mut timer = Timer::default();
        assert_eq!([SECOND, SECOND, 10 * SECOND].map(|now| timer.take_ticks(now)), [18, 0, 164]);
        assert_eq!(timer.take_ticks(timer.next_tick()), 1);
        timer.control(0x30, 11 * SECOND);
        [0xA9, 0x04].into_iter().for_each(|byte| timer.write(0, byte, 11 * SECOND));
        assert_eq!([12, 13].map(|seconds| timer.take_ticks(seconds * SECOND)), [1, 0]);
    }

    #[test]
    fn a_latched_count_is_read_after_the_status_and_stands_still() {
        let mut timer = Timer::default();
        timer.control(0xC2, duration(0x100));
        assert_eq!([(); 3].map(|()| timer.read(0, SECOND)), [0xB4, 0x00, 0xFF]);
    }
}
