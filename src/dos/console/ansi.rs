//! ANSI.SYS. A sequence acts on the emulated screen and never reaches the host's terminal.

use std::collections::BTreeMap;

use super::escape::{Parser, Piece};
use crate::dos::Dos;
use crate::pc::{Attribute, Position, Stop, Stream};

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
}

impl Dos {
    pub(in crate::dos) fn write_console(&mut self, stream: Stream, mut bytes: &[u8]) -> Result<(), Stop> {
        if self.console.hooks.divert(bytes) {
            return Ok(());
        }
        self.pc.pipe(stream, bytes);
        while let Some(piece) = self.console.ansi.parser.next(&mut bytes) {
            match piece {
                Piece::Text(text) => {
                    self.pc.teletype(stream, text, Some(Attribute(self.console.ansi.attribute)))
                }
                Piece::Sequence(command, parameters) => self.escape_sequence(command, &parameters)?,
            }
        }
        Ok(())
    }

    fn escape_sequence(&mut self, command: u8, parameters: &[u8]) -> Result<(), Stop> {
        let number = |index: usize| parameters.get(index).copied().unwrap_or(0);
        let count = number(0).max(1);
        let cursor @ Position { row, column } = self.pc.cursor();
        let ansi = &mut self.console.ansi;
        match command {
            b'A' => self.move_cursor(row.saturating_sub(count), column),
            b'B' => self.move_cursor(row.saturating_add(count), column),
            b'C' => self.move_cursor(row, column.saturating_add(count)),
            b'D' => self.move_cursor(row, column.saturating_sub(count)),
            b'H' | b'f' => self.move_cursor(count - 1, number(1).saturating_sub(1)),
            b'J' => self.clear_screen(),
            b'K' => {
                let n = self.pc.columns().saturating_sub(column).into();
                self.pc.display().erase(cursor, n, Attribute(ansi.attribute))
            }
            b'm' => parameters.iter().for_each(|&code| ansi.select_graphics(code)),
            b's' => ansi.saved_cursor = cursor,
            b'u' => {
                let Position { row, column } = ansi.saved_cursor;
                self.move_cursor(row, column);
            }
            b'n' if number(0) == 6 => {
                let report = format!("\x1B[{:02};{:02}R\r", u16::from(row) + 1, u16::from(column) + 1);
                self.console.type_ahead(report.as_bytes());
            }
            b'h' | b'l' => match number(0) {
                WRAP_MODE => self.pc.display().set_wrap(command == b'h'),
                mode @ (0..=6 | 13..=19) => self.pc.display().set_mode(mode)?,
                _ => {}
            },
            b'p' => ansi.reassign(parameters),
            _ => {}
        }
        Ok(())
    }

    fn move_cursor(&mut self, row: u8, column: u8) {
        let (last_row, last_column) = (self.pc.rows().saturating_sub(1), self.pc.columns().saturating_sub(1));
        self.pc.display().set_cursor(Position { row: row.min(last_row), column: column.min(last_column) });
    }

    /// Clears to the current colours and puts the cursor at the top.
    pub fn clear_screen(&mut self) {
        self.pc.display().clear(Attribute(self.console.ansi.attribute));
        self.move_cursor(0, 0);
    }
}
