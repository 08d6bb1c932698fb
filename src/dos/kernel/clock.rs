//! The date and time, as files and the CLOCK$ device have them.

use jiff::ToSpan;
use jiff::civil::{Date, DateTime, Time, date};

use crate::drive::{DosError, DosResult, Modified, Stamp};
use crate::pc::Pc;

const FIRST_DAY: Date = date(1980, 1, 1);
const LAST_YEAR: i16 = 2099;

/// The stamp for a file written now. While the guest keeps the host's time, it has the host's precision.
pub fn now(pc: &Pc) -> Modified {
    let guest = Stamp::from(pc.now());
    if pc.is_repeatable() {
        return Modified::Guest(guest);
    }
    let host = Modified::Host(std::time::SystemTime::now());
    if host.stamp() == guest { host } else { Modified::Guest(guest) }
}

pub fn set_date(pc: &mut Pc, date: Date) -> DosResult<()> {
    if !(FIRST_DAY.year()..=LAST_YEAR).contains(&date.year()) {
        return Err(DosError::InvalidData);
    }
    pc.set_now(date.to_datetime(pc.now().time()));
    Ok(())
}

pub fn set_time(pc: &mut Pc, time: Time) {
    pc.set_now(pc.now().date().to_datetime(time));
}

pub fn time_of(hour: u8, minute: u8, second: u8, hundredths: u8) -> DosResult<Time> {
    let nanoseconds = i32::from(hundredths).saturating_mul(10_000_000);
    Time::new(hour as i8, minute as i8, second as i8, nanoseconds).map_err(|_| DosError::InvalidData)
}

/// What CLOCK$ gives: days since 1980, then minute, hour, hundredths and second.
pub fn record(now: DateTime) -> [u8; 6] {
    let [low, high] = ((now.date().duration_since(FIRST_DAY).as_hours() / 24) as u16).to_le_bytes();
    [low, high, now.minute() as u8, now.hour() as u8, (now.millisecond() / 10) as u8, now.second() as u8]
}

pub fn set_from_record(pc: &mut Pc, [low, high, minute, hour, hundredths, second]: [u8; 6]) -> DosResult<()> {
    let day = FIRST_DAY.saturating_add(i32::from(u16::from_le_bytes([low, high])).days());
    pc.set_now(day.to_datetime(time_of(hour, minute, second, hundredths)?));
    Ok(())
}
