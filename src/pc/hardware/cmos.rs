//! The real-time clock and its memory. The time itself is the guest's, and is kept elsewhere.

use jiff::civil::DateTime;

/// The registers that hold the second, minute, hour, day, month, year and century.
const TIME_FIELDS: [usize; 7] = [0x00, 0x02, 0x04, 0x07, 0x08, 0x09, 0x32];
const HOUR: usize = 0x04;
const WEEKDAY: usize = 0x06;
const STATUS_A: usize = 0x0A;
const STATUS_B: usize = 0x0B;
const STATUS_C: usize = 0x0C;
const STATUS_D: usize = 0x0D;
const SHUTDOWN: usize = 0x0F;
const CHECKSUMMED: std::ops::Range<usize> = 0x10..0x2E;

/// Bits of the status registers.
const UPDATING: u8 = 0x80;
const UPDATED: u8 = 0x10;
const SETTING: u8 = 0x80;
const BINARY: u8 = 0x04;
const HOURS_24: u8 = 0x02;
const AFTERNOON: u8 = 0x80;

pub fn to_bcd(number: u8) -> u8 {
    (number / 10).wrapping_mul(16) + number % 10
}

pub fn from_bcd(byte: u8) -> u8 {
    (byte >> 4) * 10 + (byte & 0x0F)
}

pub struct Cmos {
    index: usize,
    bytes: [u8; 128],
    /// The seconds in which status registers A and C were last read.
    last_seconds: [Option<i8>; 2],
}

impl Cmos {
    pub fn new(base_kb: u16, extended_kb: u32) -> Self {
        const BELOW_16_MB: u32 = 15 * 1024;
        let mut bytes = [0; 128];
        // Running, on a 24-hour day, with a good battery.
        bytes[STATUS_A..=STATUS_D].copy_from_slice(&[0x26, HOURS_24, 0, 0x80]);
        let reported_kb = extended_kb.min(u16::MAX.into()) as u16;
        let blocks_above_16_mb = (extended_kb.saturating_sub(BELOW_16_MB) / 64) as u16;
        for (at, word) in
            [(0x15, base_kb), (0x17, reported_kb), (0x30, reported_kb), (0x34, blocks_above_16_mb)]
        {
            bytes[at..at + 2].copy_from_slice(&word.to_le_bytes());
        }
        let sum: u16 = bytes[CHECKSUMMED].iter().map(|&byte| u16::from(byte)).sum();
        bytes[CHECKSUMMED.end..][..2].copy_from_slice(&sum.to_be_bytes());
        Self { index: 0, bytes, last_seconds: [None; 2] }
    }

    /// Port 70h. Its top bit masks an interrupt that never comes.
    pub fn select(&mut self, index: u8) {
        self.index = (index & 0x7F).into();
    }

    /// Whether the selected register changes by itself.
    pub fn shows_time(&self) -> bool {
        TIME_FIELDS.contains(&self.index) || matches!(self.index, WEEKDAY | STATUS_A | STATUS_C)
    }

    /// Port 71h. The first look at status register A in a new second finds the update in progress, so
    /// that no poller can miss it. The first at C finds that it has ended.
    pub fn read(&mut self, now: impl FnOnce() -> DateTime) -> u8 {
        if let STATUS_A | STATUS_C = self.index {
            let (second, is_c) = (now().second(), self.index == STATUS_C);
            let is_new =
                self.last_seconds[usize::from(is_c)].replace(second).is_some_and(|last| last != second);
            return self.bytes[self.index] | (u8::from(is_new) * if is_c { UPDATED } else { UPDATING });
        }
        if self.shows_time() && !self.is_being_set() {
            self.store_time(now());
        }
        self.bytes[self.index]
    }

    /// Port 71h. Returns the time that the write sets, if it does.
    pub fn write(&mut self, value: u8, now: impl FnOnce() -> DateTime) -> Option<DateTime> {
        let was_being_set = self.is_being_set();
        let is_time = TIME_FIELDS.contains(&self.index);
        if !was_being_set && (is_time || self.index == STATUS_B) {
            self.store_time(now());
        }
        match self.index {
            STATUS_A => self.bytes[STATUS_A] = value & !UPDATING,
            STATUS_C | STATUS_D => {}
            index => self.bytes[index] = value,
        }
        ((is_time || was_being_set) && !self.is_being_set()).then(|| self.stored_time())?
    }

    /// Why the processor was reset. The BIOS clears it as it reads it.
    pub fn take_shutdown_code(&mut self) -> u8 {
        std::mem::take(&mut self.bytes[SHUTDOWN])
    }

    fn is_being_set(&self) -> bool {
        self.bytes[STATUS_B] & SETTING != 0
    }

    fn store_time(&mut self, now: DateTime) {
        let format = self.bytes[STATUS_B];
        let encode = |number: i8| if format & BINARY != 0 { number as u8 } else { to_bcd(number as u8) };
        let (year, century) = ((now.year() % 100) as i8, (now.year() / 100) as i8);
        let numbers = [now.second(), now.minute(), now.hour(), now.day(), now.month(), year, century];
        TIME_FIELDS.into_iter().zip(numbers).for_each(|(at, number)| self.bytes[at] = encode(number));
        self.bytes[WEEKDAY] = encode(now.weekday().to_sunday_one_offset());
        if format & HOURS_24 == 0 {
            self.bytes[HOUR] =
                encode((now.hour() + 11) % 12 + 1) | if now.hour() >= 12 { AFTERNOON } else { 0 };
        }
    }

    fn stored_time(&self) -> Option<DateTime> {
        let format = self.bytes[STATUS_B];
        let decode = |byte: u8| if format & BINARY != 0 { byte } else { from_bcd(byte) } as i8;
        let [second, minute, mut hour, day, month, year, century] =
            TIME_FIELDS.map(|at| decode(self.bytes[at]));
        if format & HOURS_24 == 0 {
            let byte = self.bytes[HOUR];
            hour = decode(byte & !AFTERNOON) % 12 + if byte & AFTERNOON != 0 { 12 } else { 0 };
        }
        let year = Some(i16::from(century) * 100 + i16::from(year)).filter(|&year| year >= 0)?;
        DateTime::new(year, month, day, hour, minute, second, 0).ok()
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    const NOW: DateTime = date(1995, 3, 1).at(17, 5, 9, 0);

    fn read(cmos: &mut Cmos, index: u8) -> u8 {
        cmos.select(index);
        cmos.read(|| NOW)
    }

    #[test]
    fn the_hour_follows_the_format() {
        let mut cmos = Cmos::new(640, 0);
        let hours = [HOURS_24, HOURS_24 | BINARY, 0].map(|format| {
            cmos.select(STATUS_B as u8);
            assert_eq!(cmos.write(format, || NOW), None);
            read(&mut cmos, HOUR as u8)
        });
        assert_eq!(hours, [0x17, 17, 0x85]);
        assert_eq!(cmos.write(0x92, || NOW), Some(date(1995, 3, 1).at(12, 5, 9, 0)));
    }

    #[test]
    fn large_memory_is_counted_in_two_places() {
        let mut cmos = Cmos::new(640, 127 * 1024);
        assert_eq!([0x30, 0x31, 0x34, 0x35].map(|index| read(&mut cmos, index)), [0xFF, 0xFF, 0x00, 0x07]);
    }
}
