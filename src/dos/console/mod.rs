//! The CON device: the keyboard a key or a line at a time, and the screen through ANSI.SYS.

mod ansi;
mod escape;
mod hooks;
mod line;

use std::collections::VecDeque;

pub use hooks::Hooks;
pub use line::{LineRequest, Typed, Wait};

use super::{Dos, Fault};
use crate::pc::{KeySource, Stop, Stream};

/// The most that an unread keyboard holds of replies and reassigned keys.
const MAX_WAITING: usize = 4096;

#[derive(Default)]
pub struct Console {
    ansi: ansi::Ansi,
    /// Bytes that come before the next key: a scan code, a cursor report or a reassigned key.
    waiting: VecDeque<u8>,
    editor: line::Editor,
    hooks: Hooks,
    /// What is left of the last line that was typed for a read through a handle.
    unread: VecDeque<u8>,
    /// The last byte that a character function took from redirected input.
    pub(super) last_redirected: u8,
}

impl Console {
    fn type_ahead(&mut self, bytes: &[u8]) {
        if self.waiting.len() < MAX_WAITING {
            self.waiting.extend(bytes);
        }
    }
}

/// Ctrl-C during a wait for the host's input is the guest's to handle.
pub fn while_waiting(stop: Stop) -> Fault {
    if let Stop::Interrupted = stop { Fault::Break } else { stop.into() }
}

impl Dos {
    /// Waits for a key. An extended key is 0 and then its scan code.
    pub fn read_key(&mut self) -> Result<u8, Stop> {
        loop {
            if let Some(byte) = self.console.waiting.pop_front() {
                return Ok(byte);
            }
            let key = self.pc.read_key()?;
            let code: &[u8] = if key.ascii == 0 { &[0, key.scan] } else { &[key.ascii] };
            self.console.waiting.extend(self.console.ansi.reassigned(code));
        }
    }

    pub fn key_ready(&mut self) -> Result<bool, Stop> {
        Ok(!self.console.waiting.is_empty()
            || !self.console.unread.is_empty()
            || self.pc.keyboard().peek()?.is_some())
    }

    /// Waits for a key, unless one of the guest's interrupt handlers has to run first.
    pub(super) fn await_key(&mut self) -> Result<bool, Stop> {
        Ok(!self.console.waiting.is_empty()
            || !self.owes_idle_call()? && self.pc.keyboard().wait_for_guest()?)
    }

    pub(super) fn flush_keys(&mut self) {
        self.console.waiting.clear();
        self.pc.keyboard().flush();
    }

    pub(super) fn read_keys(&mut self, buffer: &mut [u8]) -> Result<usize, Fault> {
        for byte in buffer.iter_mut() {
            *byte = self.read_key()?;
        }
        Ok(buffer.len())
    }

    pub(super) fn read_host_input(&mut self, buffer: &mut [u8]) -> Result<usize, Fault> {
        self.pc.stdin().read(buffer).map_err(while_waiting)
    }

    /// Shows what the user types, where the user can see it.
    pub fn echo(&mut self, text: &[u8]) -> Result<(), Stop> {
        match self.pc.keyboard_source() {
            KeySource::Stdin => Ok(()),
            KeySource::Terminal if !self.pc.is_terminal(Stream::Stdout) => {
                self.write_console(Stream::Stderr, text)
            }
            _ => self.write_console(Stream::Stdout, text),
        }
    }
}
