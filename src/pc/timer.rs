//! The interval timer, and the BIOS's count of its ticks.

use std::time::Duration;

use jiff::civil::Time;

use super::clock::NANOSECONDS_PER_STEP;
use super::{Pc, data_area, rom};

const HERTZ: u128 = 1_193_182;
const NANOSECONDS: u128 = 1_000_000_000;
const FULL_COUNT: u64 = 0x1_0000;
const TICKS_PER_DAY: u64 = 0x18_00B0;
const DAY: Duration = Duration::from_secs(24 * 60 * 60);
/// Ticks that a hook has missed for longer than this are counted without it.
const LONGEST_BACKLOG: u64 = 4 * FULL_COUNT;

/// Which bytes of a count pass through a channel's port.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Access {
    Low,
    High,
    #[default]
    Both,
}

#[derive(Clone, Copy, Default)]
struct Channel {
    /// Zero stands for 65,536.
    reload: u16,
    /// The timer cycle at which the count was loaded.
    loaded_at: u64,
    access: Access,
    /// Modes 2 and 3 differ in that the second counts down by twos.
    counts_by_ones: bool,
    latched: Option<u16>,
    high_byte_next: bool,
}

impl Channel {
    fn period(&self) -> u64 {
        if self.reload == 0 { FULL_COUNT } else { self.reload.into() }
    }

    fn count(&self, cycle: u64) -> u16 {
        let counted = cycle.saturating_sub(self.loaded_at) * if self.counts_by_ones { 1 } else { 2 };
        (self.period() - counted % self.period()) as u16
    }

    /// Which byte the next access is for, and whether that completes the count.
    fn next_byte(&mut self) -> (usize, bool) {
        if self.access != Access::Both {
            return (usize::from(self.access == Access::High), true);
        }
        let is_high = self.high_byte_next;
        self.high_byte_next = !is_high;
        (is_high.into(), is_high)
    }
}

#[derive(Default)]
pub struct Timer {
    channels: [Channel; 3],
    /// The cycle of the last tick that was counted or made pending. `None` until guest code runs.
    last_tick: Option<u64>,
    pending: u64,
}

impl Timer {
    pub fn is_pending(&self) -> bool {
        self.pending > 0
    }

    pub fn acknowledge(&mut self) {
        self.pending -= 1;
    }

    /// Bounds a slice, so that a fast timer's ticks are not bunched.
    pub fn steps_per_period(&self) -> u64 {
        const FEWEST: u64 = 500;
        (duration(self.channels[0].period()).as_nanos() as u64 / NANOSECONDS_PER_STEP).max(FEWEST)
    }
}

fn duration(cycles: u64) -> Duration {
    Duration::from_nanos((u128::from(cycles) * NANOSECONDS).div_ceil(HERTZ) as u64)
}

impl Pc {
    /// Counts the ticks that are due, or queues them for a program that hooks the timer.
    pub(super) fn update_timer(&mut self) {
        let (now, period) = (self.timer_cycle(), self.timer.channels[0].period());
        let Some(last_tick) = self.timer.last_tick else {
            self.timer.last_tick = Some(now);
            return self.set_ticks_from_clock();
        };
        if now.saturating_sub(last_tick) < period {
            return;
        }
        let due = (now - last_tick) / period;
        self.timer.last_tick = Some(last_tick + due * period);
        let owed = self.timer.pending + due;
        self.timer.pending = if self.is_timer_hooked() { owed.min(LONGEST_BACKLOG / period) } else { 0 };
        self.count_ticks(owed - self.timer.pending);
    }

    pub(super) fn is_timer_hooked(&self) -> bool {
        self.is_hooked(rom::TIMER) || self.is_hooked(rom::USER_TIMER)
    }

    pub(super) fn time_to_next_tick(&self) -> Duration {
        let next = self.timer.last_tick.unwrap_or_default().saturating_add(self.timer.channels[0].period());
        duration(next.saturating_sub(self.timer_cycle()))
    }

    pub(super) fn count_ticks(&mut self, ticks: u64) {
        let count = u64::from(self.cpu.mem.dword(data_area::TICKS)) + ticks;
        if count >= TICKS_PER_DAY {
            self.cpu.mem.set_byte(data_area::PAST_MIDNIGHT, 1);
        }
        self.cpu.mem.set_dword(data_area::TICKS, (count % TICKS_PER_DAY) as u32);
    }

    pub(super) fn set_ticks_from_clock(&mut self) {
        let since_midnight = self.now().time().duration_since(Time::midnight()).unsigned_abs();
        let ticks = since_midnight.as_nanos() * u128::from(TICKS_PER_DAY) / DAY.as_nanos();
        self.cpu.mem.set_dword(data_area::TICKS, ticks as u32);
    }

    /// Sets the tick count, and with it the time of day.
    pub(super) fn set_ticks(&mut self, ticks: u32) {
        let since_midnight = DAY * (ticks % TICKS_PER_DAY as u32) / TICKS_PER_DAY as u32;
        self.set_now(self.now().start_of_day().saturating_add(since_midnight));
        self.cpu.mem.set_dword(data_area::TICKS, ticks);
    }

    /// Ports 40h to 42h.
    pub(super) fn read_timer(&mut self, channel: usize) -> u8 {
        self.note_clock_poll();
        let cycle = self.timer_cycle();
        let channel = &mut self.timer.channels[channel];
        let count = channel.latched.unwrap_or_else(|| channel.count(cycle));
        let (byte, is_complete) = channel.next_byte();
        channel.latched.take_if(|_| is_complete);
        count.to_le_bytes()[byte]
    }

    /// Ports 40h to 42h.
    pub(super) fn write_timer(&mut self, number: usize, value: u8) {
        self.update_timer();
        let cycle = self.timer_cycle();
        let channel = &mut self.timer.channels[number];
        let mut reload = if channel.access == Access::Both { channel.reload.to_le_bytes() } else { [0; 2] };
        reload[channel.next_byte().0] = value;
        (channel.reload, channel.loaded_at) = (u16::from_le_bytes(reload), cycle);
        if number == 0 {
            self.timer.last_tick = Some(cycle);
        }
    }

    /// Port 43h.
    pub(super) fn control_timer(&mut self, command: u8) {
        const SQUARE_WAVE: u8 = 3;
        self.update_timer();
        let cycle = self.timer_cycle();
        let Some(channel) = self.timer.channels.get_mut(usize::from(command >> 6)) else { return };
        channel.high_byte_next = false;
        channel.access = match command >> 4 & 3 {
            0 => return channel.latched = Some(channel.count(cycle)),
            1 => Access::Low,
            2 => Access::High,
            _ => Access::Both,
        };
        channel.counts_by_ones = command >> 1 & 3 != SQUARE_WAVE;
    }

    /// The output of the speaker's channel, which programs read at port 61h to time short delays.
    pub(super) fn speaker_timer_output(&self) -> bool {
        let channel = &self.timer.channels[2];
        let counted = self.timer_cycle().saturating_sub(channel.loaded_at);
        if channel.counts_by_ones {
            counted >= channel.period()
        } else {
            counted % channel.period() < channel.period() / 2
        }
    }

    fn timer_cycle(&self) -> u64 {
        (self.elapsed().as_nanos() * HERTZ / NANOSECONDS).min(u128::from(u64::MAX >> 2)) as u64
    }
}
