//! The CON device: the keyboard a byte at a time, and the screen through ANSI.SYS.

use std::collections::VecDeque;

use super::ansi::Ansi;
use super::editor::{Editor, column_after};
use super::hooks::{IDLE, Relay};
use crate::pc::{Display, KeySource, Pc, Stop, Stream, is_hooked};

/// The most that an unread keyboard holds of replies and reassigned keys.
const MAX_WAITING: usize = 4096;

#[derive(Default)]
pub struct ConsoleState {
    ansi: Ansi,
    relay: Relay,
    /// Bytes that come before the next key: a scan code, a cursor report or a reassigned key.
    waiting: VecDeque<u8>,
    has_called_idle: bool,
    /// Where DOS takes the cursor to be, for tabs.
    pub(super) column: u8,
    /// The line that is being typed, while a program's interrupt handler runs.
    pub(super) editor: Option<Editor>,
    pub(super) typed: TypedLines,
    /// The last byte that a character function took from redirected input.
    pub(super) last_redirected: u8,
}

/// The lines that are typed for reads through a handle.
#[derive(Default)]
pub struct TypedLines {
    /// What is left of the last one, with its line end.
    pub unread: VecDeque<u8>,
    pub previous: Vec<u8>,
    /// An end of file that the next read has yet to report.
    pub is_at_end: bool,
    /// Ctrl-Z ends the input at once, but habit adds an Enter.
    pub skips_enter: bool,
}

impl ConsoleState {
    #[inline]
    pub fn relay(&mut self) -> &mut Relay {
        &mut self.relay
    }

    pub(super) fn move_column(&mut self, text: &[u8]) {
        let last_line = &text[text.iter().rposition(|&byte| byte == b'\r').unwrap_or(0)..];
        self.column = last_line.iter().fold(self.column, |column, &byte| column_after(column, byte));
    }
}

/// Whether the screen shows a tab as blanks or as its sign.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tabs {
    Expanded,
    Shown,
}

pub struct Console<'a> {
    pc: &'a mut Pc,
    state: &'a mut ConsoleState,
}

impl<'a> Console<'a> {
    #[inline]
    pub(in crate::dos) fn new(pc: &'a mut Pc, state: &'a mut ConsoleState) -> Self {
        Self { pc, state }
    }

    /// Waits for a key. An extended key is 0 and then its scan code.
    pub fn read_key(&mut self) -> Result<u8, Stop> {
        loop {
            if let Some(byte) = self.state.waiting.pop_front() {
                return Ok(byte);
            }
            let key = self.pc.keyboard().read()?;
            let ascii = key.on_old_keyboard().map_or(0, |key| key.ascii);
            let code: &[u8] = if ascii == 0 { &[0, key.scan] } else { &[ascii] };
            self.state.waiting.extend(self.state.ansi.reassigned(code));
        }
    }

    pub fn key_ready(&mut self) -> Result<bool, Stop> {
        Ok(!self.state.waiting.is_empty() || self.pc.keyboard().peek()?.is_some())
    }

    /// Waits for a key, unless one of the guest's interrupt handlers has to run first.
    pub(in crate::dos) fn await_key(&mut self) -> Result<bool, Stop> {
        Ok(!self.state.waiting.is_empty()
            || !self.owes_idle_call()? && self.pc.keyboard().wait_for_guest()?)
    }

    /// Whether a wait for a key should let the program's INT 28h handler run first. That is all the time
    /// while a user thinks, and once for each key that comes from elsewhere.
    fn owes_idle_call(&mut self) -> Result<bool, Stop> {
        if !is_hooked(self.pc.mem(), IDLE) {
            return Ok(false);
        }
        if self.pc.keyboard_source() == KeySource::Terminal {
            self.pc.note_work();
            return if self.key_ready()? {
                Ok(false)
            } else {
                self.pc.keyboard().wait_briefly().map(|()| true)
            };
        }
        self.state.has_called_idle ^= true;
        Ok(self.state.has_called_idle)
    }

    pub(in crate::dos) fn flush_keys(&mut self) {
        self.state.waiting.clear();
        self.pc.keyboard().flush();
    }

    pub(in crate::dos) fn write(&mut self, stream: Stream, bytes: &[u8]) -> Result<(), Stop> {
        self.state.move_column(bytes);
        self.show(stream, bytes, Tabs::Expanded)
    }

    /// Writes without DOS's knowledge, as raw mode and INT 29h do.
    pub(in crate::dos) fn write_raw(&mut self, stream: Stream, bytes: &[u8]) -> Result<(), Stop> {
        self.show(stream, bytes, Tabs::Shown)
    }

    pub(super) fn show(&mut self, stream: Stream, bytes: &[u8], tabs: Tabs) -> Result<(), Stop> {
        if self.state.relay.divert(bytes) {
            return Ok(());
        }
        let mut display = self.pc.display();
        display.pipe(stream, bytes);
        let print = if tabs == Tabs::Expanded { Display::teletype } else { Display::print };
        let replies = self.state.ansi.write(&mut display, bytes, |display, text, attribute| {
            print(display, stream, text, Some(attribute));
        })?;
        if !replies.is_empty() && self.state.waiting.len() < MAX_WAITING {
            self.state.waiting.extend(replies);
        }
        Ok(())
    }

    /// Shows what the user types, where the user can see it.
    pub fn echo(&mut self, text: &[u8]) -> Result<(), Stop> {
        match self.pc.keyboard_source() {
            KeySource::Stdin => Ok(()),
            KeySource::Terminal if !self.pc.is_terminal(Stream::Stdout) => self.write(Stream::Stderr, text),
            _ => self.write(Stream::Stdout, text),
        }
    }

    /// Clears to the current colours and puts the cursor at the top.
    pub fn clear_screen(&mut self) {
        self.state.column = 0;
        self.state.ansi.clear(&mut self.pc.display());
    }
}
