//! ANSI.SYS. A sequence acts on the emulated screen and never reaches the host's terminal.

use std::collections::BTreeMap;

use super::escape::{Parser, Piece};
use crate::pc::{Attribute, Display, Position, Stop};

const NORMAL: u8 = 0x07;
/// The adapter's colour for each ANSI colour.
const COLOURS: [u8; 8] = [0, 4, 2, 6, 1, 5, 3, 7];
const WRAP_MODE: u8 = 7;

pub struct Ansi {
    parser: Parser,
    attribute: u8,
    saved_cursor: Position,
    /// From a key's one or two bytes to what it types instead.
    keys: BTreeMap<Vec<u8>, Vec<u8>>,
}

impl Default for Ansi {
    fn default() -> Self {
        let saved_cursor = Position { row: 0, column: 0 };
        Self { parser: Parser::default(), attribute: NORMAL, saved_cursor, keys: BTreeMap::new() }
    }
}

impl Ansi {
    pub fn reassigned<'a>(&'a self, key: &'a [u8]) -> &'a [u8] {
        self.keys.get(key).map_or(key, Vec::as_slice)
    }

    fn reassign(&mut self, parameters: &[u8]) {
        let key_len = if matches!(parameters, [0 | 0xE0, ..]) { 2 } else { 1 };
        match parameters.split_at_checked(key_len) {
            Some((key, [])) => drop(self.keys.remove(key)),
            Some((key, text)) => drop(self.keys.insert(key.into(), text.into())),
            None => {}
        }
    }

    fn select_graphics(&mut self, code: u8) {
        let old = self.attribute;
        self.attribute = match code {
            0 => NORMAL,
            1 => old | 0x08,
            4 => old & 0xF8 | 0x01,
            5 => old | 0x80,
            7 => old & 0x88 | 0x70,
            8 => old & 0x88,
            30..=37 => old & 0xF8 | COLOURS[usize::from(code - 30)],
            40..=47 => old & 0x8F | COLOURS[usize::from(code - 40)] << 4,
            _ => old,
        };
    }

    /// Carries out the sequences, and has the text between them printed. Returns what they type in reply.
    pub fn write<'a>(
        &mut self,
        display: &mut Display<'a>,
        mut bytes: &[u8],
        print: impl Fn(&mut Display<'a>, &[u8], Attribute),
    ) -> Result<Vec<u8>, Stop> {
        let mut replies = Vec::new();
        while let Some(piece) = self.parser.next(&mut bytes) {
            match piece {
                Piece::Text(text) => print(display, text, Attribute(self.attribute)),
                Piece::Sequence(command, parameters) => {
                    self.obey(display, command, &parameters, &mut replies)?
                }
            }
        }
        Ok(replies)
    }

    fn obey(
        &mut self,
        display: &mut Display<'_>,
        command: u8,
        parameters: &[u8],
        replies: &mut Vec<u8>,
    ) -> Result<(), Stop> {
        let number = |index: usize| parameters.get(index).copied().unwrap_or(0);
        let count = number(0).max(1);
        let cursor @ Position { row, column } = display.cursor();
        match command {
            b'A' => display.set_cursor(Position { row: row.saturating_sub(count), column }),
            b'B' => display.set_cursor(Position { row: row.saturating_add(count), column }),
            b'C' => display.set_cursor(Position { row, column: column.saturating_add(count) }),
            b'D' => display.set_cursor(Position { row, column: column.saturating_sub(count) }),
            b'H' | b'f' if count > display.rows() => {}
            b'H' | b'f' => {
                display.set_cursor(Position { row: count - 1, column: number(1).saturating_sub(1) })
            }
            b'J' => self.clear(display),
            b'K' => display.erase(
                cursor,
                display.columns().saturating_sub(column).into(),
                Attribute(self.attribute),
            ),
            b'm' => parameters.iter().for_each(|&code| self.select_graphics(code)),
            b's' => self.saved_cursor = cursor,
            b'u' => display.set_cursor(self.saved_cursor),
            b'n' if number(0) == 6 => {
                replies.extend(
                    format!("\x1B[{:02};{:02}R\r", u16::from(row) + 1, u16::from(column) + 1).bytes(),
                );
            }
            b'h' | b'l' => match number(0) {
                WRAP_MODE => display.set_wrap(command == b'h'),
                mode @ (0..=6 | 13..=19) => display.set_mode(mode)?,
                _ => {}
            },
            b'p' => self.reassign(parameters),
            _ => {}
        }
        Ok(())
    }

    pub fn clear(&self, display: &mut Display<'_>) {
        display.clear(Attribute(self.attribute));
    }
}
