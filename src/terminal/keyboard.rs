//! The terminal's input, in raw mode.

use std::io::{self, IsTerminal};
use std::time::Duration;

use crossterm::event::Event;
use crossterm::terminal;

use super::sequences;
use crate::platform::streams;

/// How long the rest of an escape sequence may take to come.
const SEQUENCE_TIME: Duration = Duration::from_millis(30);

/// Dropping it is not enough to restore the terminal.
#[derive(Default)]
pub struct Keyboard {
    is_raw: bool,
    unread: Vec<u8>,
}

impl Keyboard {
    /// The next event, or `None` if there is none within `wait`. A terminal that has hung up is an error.
    pub fn read(&mut self, wait: Duration) -> io::Result<Option<Event>> {
        if !self.is_raw {
            terminal::enable_raw_mode()?;
            self.is_raw = true;
            if !(io::stdout().is_terminal() && io::stderr().is_terminal()) {
                streams::keep_line_ends()?;
            }
        }
        if streams::TERMINAL_SENDS_BYTES {
            self.read_sequence(wait)
        } else {
            crossterm::event::poll(wait)?.then(crossterm::event::read).transpose()
        }
    }

    fn read_sequence(&mut self, mut wait: Duration) -> io::Result<Option<Event>> {
        let mut follows_silence = false;
        loop {
            while let Some((event, len)) = sequences::parse(&self.unread, follows_silence) {
                self.unread.drain(..len);
                if event.is_some() {
                    return Ok(event);
                }
            }
            let patience = if self.unread.is_empty() { std::mem::take(&mut wait) } else { SEQUENCE_TIME };
            match streams::read_stdin(patience)? {
                Some(bytes) if bytes.is_empty() => return Err(io::ErrorKind::UnexpectedEof.into()),
                Some(bytes) => self.unread.extend(bytes),
                None if self.unread.is_empty() => return Ok(None),
                None => follows_silence = true,
            }
        }
    }

    /// Errors are dropped: a terminal that has gone needs no restoring.
    pub fn restore(&mut self) {
        if std::mem::take(&mut self.is_raw) {
            let _ = terminal::disable_raw_mode();
        }
    }
}
