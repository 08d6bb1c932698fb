//! DATE and TIME.

use jiff::civil::{Date, DateTime, Time};

use crate::shell::Processor;
use crate::shell::failure::Done;
use crate::shell::words::number;

pub fn format_date(now: DateTime) -> String {
    now.strftime("%a %m-%d-%Y").to_string()
}

fn numbers(text: &[u8], separators: &[u8]) -> Option<Vec<i16>> {
    text.split(|byte| separators.contains(byte)).map(number).collect()
}

/// Month, day and year. A year of two digits lies between 1980 and 2079.
pub fn parse_date(text: &[u8]) -> Option<Date> {
    let [month, day, year] = numbers(text, b"-/.")?[..] else { return None };
    let year = match year {
        0..80 => year + 2000,
        80..100 => year + 1900,
        _ => year,
    };
    Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()
}

fn parse_time(text: &[u8]) -> Option<Time> {
    let text = text.to_ascii_uppercase();
    let text = text.strip_suffix(b"M").unwrap_or(&text);
    let (digits, half) = match text.split_last()? {
        (&half @ (b'A' | b'P'), digits) => (digits.trim_ascii_end(), Some(half)),
        _ => (text, None),
    };
    let parts = numbers(digits, b":.").filter(|parts| parts.len() <= 4)?;
    let part = |index: usize| i8::try_from(parts.get(index).copied().unwrap_or(0)).ok();
    let hour = match (part(0)?, half) {
        (hour, None) => hour,
        (hour @ 1..=12, Some(half)) => hour % 12 + if half == b'P' { 12 } else { 0 },
        _ => return None,
    };
    Time::new(hour, part(1)?, part(2)?, i32::from(part(3)?) * 10_000_000).ok()
}

/// Sets a value from the command line, or shows it. It asks until the answer is valid or empty.
fn show_or_set(
    processor: &mut Processor,
    tail: &[u8],
    [current, question, invalid]: [&str; 3],
    set: fn(&mut Processor, &[u8]) -> Option<()>,
) -> Done {
    let mut answer = tail.to_vec();
    if answer.trim_ascii().is_empty() {
        processor.print_line(current)?;
        answer = processor.read_answer(question.as_bytes())?.unwrap_or_default();
    }
    while !answer.trim_ascii().is_empty() && set(processor, answer.trim_ascii()).is_none() {
        processor.print_line(format!("\r\n{invalid}"))?;
        answer = processor.read_answer(question.as_bytes())?.unwrap_or_default();
    }
    Ok(())
}

pub fn date(processor: &mut Processor, tail: &[u8]) -> Done {
    let current = format!("Current date is {}", format_date(processor.dos().pc().now()));
    let texts = [current.as_str(), "Enter new date (mm-dd-yy): ", "Invalid date"];
    show_or_set(processor, tail, texts, |processor, text| processor.dos().set_date(parse_date(text)?).ok())
}

pub fn time(processor: &mut Processor, tail: &[u8]) -> Done {
    let now = processor.dos().pc().now();
    let half = if now.hour() < 12 { 'a' } else { 'p' };
    let current = format!("Current time is {}.{:02}{half}", now.strftime("%l:%M:%S"), now.millisecond() / 10);
    let texts = [current.as_str(), "Enter new time: ", "Invalid time"];
    show_or_set(processor, tail, texts, |processor, text| {
        parse_time(text).map(|time| processor.dos().set_time(time))
    })
}
