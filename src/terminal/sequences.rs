//! Reads the bytes that a Unix terminal sends for keys and the mouse.
//!
//! `crossterm` takes a modified F3 for a cursor report, and drops Alt-[, keypad 5 and the second of two Escs.

use crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};

use crate::text::ESCAPE;

/// No key's sequence is longer.
const LONGEST: usize = 32;

/// The event at the start of `bytes`, if it means anything, and its length. `None` if more has to come.
/// After a silence nothing more will: Esc, or Alt with `[` or `O`, then only looks like the start of a sequence.
pub fn parse(bytes: &[u8], follows_silence: bool) -> Option<(Option<Event>, usize)> {
    let whole = match bytes {
        [] => return None,
        [ESCAPE, ESCAPE, ..] => Some((key(KeyCode::Esc, KeyModifiers::NONE), 1)),
        [ESCAPE, b'[', rest @ ..] => control_sequence(rest).map(|(event, len)| (event, 2 + len)),
        [ESCAPE, b'O', rest @ ..] => sequence(rest).map(|(event, len)| (event, 2 + len)),
        [ESCAPE, rest @ ..] => character(rest, KeyModifiers::ALT).map(|(event, len)| (event, 1 + len)),
        _ => character(bytes, KeyModifiers::NONE),
    };
    whole.or_else(|| {
        (follows_silence || bytes.len() > LONGEST).then(|| match *bytes {
            [ESCAPE] => (key(KeyCode::Esc, KeyModifiers::NONE), 1),
            [ESCAPE, next @ (b'[' | b'O'), ..] => (key(KeyCode::Char(next.into()), KeyModifiers::ALT), 2),
            _ => (None, 1),
        })
    })
}

fn key(code: KeyCode, modifiers: KeyModifiers) -> Option<Event> {
    Some(Event::Key(KeyEvent::new(code, modifiers)))
}

fn character(bytes: &[u8], modifiers: KeyModifiers) -> Option<(Option<Event>, usize)> {
    let chunk = bytes[..bytes.len().min(4)].utf8_chunks().next()?;
    let Some(c) = chunk.valid().chars().next() else {
        return (chunk.invalid().len() < bytes.len()).then_some((None, chunk.invalid().len()));
    };
    let event = match c {
        // An Enter that was typed before raw mode began is a line feed.
        '\r' | '\n' => key(KeyCode::Enter, modifiers),
        '\t' => key(KeyCode::Tab, modifiers),
        '\x08' | '\x7F' => key(KeyCode::Backspace, modifiers),
        '\0' => key(KeyCode::Char(' '), modifiers | KeyModifiers::CONTROL),
        '\x01'..='\x1A' => key(KeyCode::Char((c as u8 + 0x60).into()), modifiers | KeyModifiers::CONTROL),
        _ => key(KeyCode::Char(c), modifiers),
    };
    Some((event, c.len_utf8()))
}

fn control_sequence(bytes: &[u8]) -> Option<(Option<Event>, usize)> {
    match *bytes {
        // The first five function keys of Linux's console.
        [b'['] => None,
        [b'[', letter @ b'A'..=b'E', ..] => Some((key(KeyCode::F(letter - b'@'), KeyModifiers::NONE), 2)),
        [b'M', ref rest @ ..] => {
            let [buttons, column, row] = rest.first_chunk()?.map(|byte| u32::from(byte.saturating_sub(32)));
            Some((mouse(buttons, column, row, true), 4))
        }
        _ => sequence(bytes),
    }
}

/// Numbers with semicolons between them, and a last byte.
fn sequence(bytes: &[u8]) -> Option<(Option<Event>, usize)> {
    let len = bytes.iter().position(|byte| !(b'0'..=b'?').contains(byte))?;
    let (text, last) = (&bytes[..len], bytes[len]);
    if !last.is_ascii_graphic() {
        return Some((None, len));
    }
    let number = |digits: &[u8]| str::from_utf8(digits).ok().and_then(|it| it.parse().ok()).unwrap_or(1);
    let numbers =
        Vec::from_iter(text.strip_prefix(b"<").unwrap_or(text).split(|&byte| byte == b';').map(number));
    let event = match (last, &numbers[..]) {
        (b'M' | b'm', &[buttons, column, row]) if text[0] == b'<' => {
            mouse(buttons, column, row, last == b'M')
        }
        (b'M', &[buttons, column, row]) => mouse(buttons.saturating_sub(32), column, row, true),
        (b'~', &[code]) => numbered_key(code).and_then(|code| key(code, KeyModifiers::NONE)),
        (b'~', &[code, held]) => numbered_key(code).and_then(|code| key(code, modifiers(held))),
        (b'$', &[code]) => numbered_key(code).and_then(|code| key(code, KeyModifiers::SHIFT)),
        (b'^', &[code]) => numbered_key(code).and_then(|code| key(code, KeyModifiers::CONTROL)),
        (_, &[held] | &[_, held]) => lettered_key(last).and_then(|code| key(code, modifiers(held))),
        _ => None,
    };
    Some((event, len + 1))
}

/// One more than the sum of 1 for Shift, 2 for Alt and 4 for Ctrl.
fn modifiers(held: u32) -> KeyModifiers {
    let all = [KeyModifiers::SHIFT, KeyModifiers::ALT, KeyModifiers::CONTROL].into_iter().enumerate();
    all.filter(|(bit, _)| held.saturating_sub(1) >> bit & 1 == 1).map(|(_, modifier)| modifier).collect()
}

fn lettered_key(letter: u8) -> Option<KeyCode> {
    Some(match letter {
        b'A' => KeyCode::Up,
        b'B' => KeyCode::Down,
        b'C' => KeyCode::Right,
        b'D' => KeyCode::Left,
        b'E' | b'G' => KeyCode::KeypadBegin,
        b'F' => KeyCode::End,
        b'H' => KeyCode::Home,
        b'M' => KeyCode::Enter,
        b'P'..=b'S' => KeyCode::F(letter - b'O'),
        b'Z' => KeyCode::BackTab,
        _ => return None,
    })
}

fn numbered_key(number: u32) -> Option<KeyCode> {
    const FUNCTION_KEYS: [u32; 12] = [11, 12, 13, 14, 15, 17, 18, 19, 20, 21, 23, 24];
    Some(match number {
        1 | 7 => KeyCode::Home,
        2 => KeyCode::Insert,
        3 => KeyCode::Delete,
        4 | 8 => KeyCode::End,
        5 => KeyCode::PageUp,
        6 => KeyCode::PageDown,
        _ => KeyCode::F(FUNCTION_KEYS.iter().position(|&it| it == number)? as u8 + 1),
    })
}

/// The position counts from 1. A wheel means nothing to a PC's mouse.
fn mouse(buttons: u32, column: u32, row: u32, is_down: bool) -> Option<Event> {
    const MOTION: u32 = 32;
    const WHEEL: u32 = 64;
    let kind = match [MouseButton::Left, MouseButton::Middle, MouseButton::Right].get(buttons as usize & 3) {
        _ if buttons >= WHEEL => return None,
        _ if buttons & MOTION != 0 => MouseEventKind::Moved,
        Some(&button) if is_down => MouseEventKind::Down(button),
        // The oldest form does not say which was released.
        button => MouseEventKind::Up(button.copied().unwrap_or(MouseButton::Left)),
    };
    let [column, row] = [column, row].map(|place| place.saturating_sub(1).try_into().unwrap_or(u16::MAX));
    Some(Event::Mouse(MouseEvent { kind, column, row, modifiers: KeyModifiers::NONE }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sequence_that_is_cut_waits_for_its_rest() {
        for whole in ["\x1B[1;5R", "\x1BOP", "\x1B[[A", "\x1B[<0;10;5M", "é"] {
            assert!(
                (0..whole.len()).all(|len| parse(&whole.as_bytes()[..len], false).is_none()),
                "{whole:?}"
            );
            assert!(matches!(parse(whole.as_bytes(), false), Some((Some(_), len)) if len == whole.len()));
        }
    }

    proptest::proptest! {
        #[test]
        fn any_bytes_are_used_up(bytes in proptest::collection::vec(proptest::sample::select(&b"\x1B[O<;19M~R\xC3a"[..]), 1..40)) {
            assert!(parse(&bytes, true).is_some_and(|(_, len)| (1..=bytes.len()).contains(&len)));
        }
    }
}
