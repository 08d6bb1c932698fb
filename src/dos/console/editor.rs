//! The line editor of the kernel, with its template keys. It takes bytes and says what to echo.

use crate::text::{BACKSPACE, BELL, CTRL_Z, ESCAPE};

const CTRL_F: u8 = 0x06;
const RUBOUT: u8 = 0x7F;
const TAB_STOP: u8 = 8;

mod scan {
    pub const F1: u8 = 0x3B;
    pub const F2: u8 = 0x3C;
    pub const F3: u8 = 0x3D;
    pub const F4: u8 = 0x3E;
    pub const F5: u8 = 0x3F;
    pub const F6: u8 = 0x40;
    pub const F7: u8 = 0x41;
    pub const LEFT: u8 = 0x4B;
    pub const RIGHT: u8 = 0x4D;
    pub const INSERT: u8 = 0x52;
    pub const DELETE: u8 = 0x53;
}

/// The column after a byte, as DOS reckons it: a line feed does not end a line.
pub fn column_after(column: u8, byte: u8) -> u8 {
    match byte {
        b'\r' => 0,
        BACKSPACE => column.wrapping_sub(1),
        b'\t' => column.wrapping_add(TAB_STOP - column % TAB_STOP),
        ..b' ' | RUBOUT => column,
        _ => column.wrapping_add(1),
    }
}

/// What the next byte is.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Expected {
    /// A line feed here is the end of the line before.
    #[default]
    First,
    Character,
    ScanCode,
    /// The character that F2 copies up to, or that F4 skips to.
    Target {
        copies: bool,
    },
    /// The scan code of an extended key, which cannot be a target.
    Nothing,
}

#[derive(Default)]
pub struct Editor {
    limit: usize,
    /// The previous line, which the template keys copy from.
    template: Vec<u8>,
    template_at: usize,
    is_inserting: bool,
    start_column: u8,
    text: Vec<u8>,
    /// The columns that each byte of `text` took.
    widths: Vec<u8>,
    expected: Expected,
}

impl Editor {
    pub fn new(limit: usize, template: Vec<u8>, start_column: u8) -> Self {
        Self { limit, template, start_column, ..Self::default() }
    }

    /// Whether the next byte begins a key.
    pub fn is_between_keys(&self) -> bool {
        matches!(self.expected, Expected::First | Expected::Character)
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// Adds what is to be shown to `echo`, and returns the line when it is complete.
    pub fn feed(&mut self, byte: u8, echo: &mut Vec<u8>) -> Option<Vec<u8>> {
        match (std::mem::replace(&mut self.expected, Expected::Character), byte) {
            (Expected::ScanCode, _) => self.extended_key(byte, echo),
            (Expected::Target { .. }, 0) => self.expected = Expected::Nothing,
            (Expected::Target { copies }, _) => {
                let ahead = self.template.iter().skip(self.template_at + 1).position(|&it| it == byte);
                let count = ahead.map_or(0, |ahead| ahead + 1);
                if copies { self.copy(count, echo) } else { self.template_at += count }
            }
            (Expected::Nothing, _) | (Expected::First, b'\n') | (_, CTRL_F) => {}
            (_, b'\r') => return Some(std::mem::take(&mut self.text)),
            (_, b'\n') => echo.extend(b"\r\n"),
            (_, BACKSPACE | RUBOUT) => self.rub_out(echo),
            (_, ESCAPE) => self.start_again(b'\\', echo),
            (_, 0) => self.expected = Expected::ScanCode,
            _ => self.type_byte(byte, echo),
        }
        None
    }

    fn extended_key(&mut self, code: u8, echo: &mut Vec<u8>) {
        match code {
            scan::F1 | scan::RIGHT => self.copy(1, echo),
            scan::F2 | scan::F4 => self.expected = Expected::Target { copies: code == scan::F2 },
            scan::F3 => self.copy(self.template.len(), echo),
            scan::F5 => {
                self.template.clone_from(&self.text);
                self.start_again(b'@', echo);
            }
            scan::F6 => self.type_byte(CTRL_Z, echo),
            scan::F7 => self.type_byte(0, echo),
            scan::LEFT => self.rub_out(echo),
            scan::INSERT => self.is_inserting ^= true,
            scan::DELETE => self.template_at = self.template.len().min(self.template_at + 1),
            _ => {}
        }
    }

    fn type_byte(&mut self, byte: u8, echo: &mut Vec<u8>) {
        if self.text.len() >= self.limit {
            return echo.push(BELL);
        }
        self.append(byte, echo);
        self.template_at = self.template.len().min(self.template_at + usize::from(!self.is_inserting));
    }

    fn copy(&mut self, count: usize, echo: &mut Vec<u8>) {
        self.is_inserting = false;
        for _ in 0..count.min(self.limit - self.text.len()) {
            let Some(&byte) = self.template.get(self.template_at) else { return };
            self.append(byte, echo);
            self.template_at += 1;
        }
    }

    fn append(&mut self, byte: u8, echo: &mut Vec<u8>) {
        /// Ctrl-T and Ctrl-U, which are the signs for a paragraph and a section.
        const SIGNS: [u8; 2] = [0x14, 0x15];
        let before = echo.len();
        match byte {
            b'\t' => {
                let column =
                    self.widths.iter().fold(self.start_column, |column, &width| column.wrapping_add(width));
                echo.resize(before + usize::from(column_after(column, byte).wrapping_sub(column)), b' ');
            }
            ..b' ' if !SIGNS.contains(&byte) => echo.extend([b'^', byte + b'@']),
            _ => echo.push(byte),
        }
        self.text.push(byte);
        self.widths.push((echo.len() - before) as u8);
    }

    fn rub_out(&mut self, echo: &mut Vec<u8>) {
        self.text.pop();
        self.template_at = self.template_at.saturating_sub(usize::from(!self.is_inserting));
        echo.extend([BACKSPACE, b' ', BACKSPACE].repeat(self.widths.pop().unwrap_or(0).into()));
    }

    /// Marks the end of what was typed, and begins again beneath its start.
    fn start_again(&mut self, mark: u8, echo: &mut Vec<u8>) {
        echo.extend([mark, b'\r', b'\n']);
        echo.resize(echo.len() + usize::from(self.start_column), b' ');
        *self = Self::new(self.limit, std::mem::take(&mut self.template), self.start_column);
    }
}
