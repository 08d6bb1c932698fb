//! The host's own standard streams as a front end, whether they are a terminal or pipes.

mod events;
mod keyboard;
mod page;
pub mod sequences;

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use crossterm::event::{DisableMouseCapture, EnableMouseCapture};
use crossterm::{execute, terminal};

use self::keyboard::Keyboard;
use self::page::Page;
use crate::emulator::{Error, Session, Settings};
use crate::pc::{Buttons, Captured, Frontend, Input, Screen, Signal, Stream};
use crate::platform::signals::Signals;
use crate::platform::streams;
use crate::rexx::Alarm;

impl Session {
    /// Checks the settings and starts DOS on the process's own standard streams, be they a terminal or pipes.
    /// Until it is dropped, Ctrl-C and the signals that end a process end its command instead.
    pub fn on_terminal(settings: &Settings) -> Result<Self, Error> {
        let host = Host::new();
        let is_signalled = host.signals.watcher();
        // In raw mode, Ctrl-C is a key like any other.
        let has_key = || terminal::is_raw_mode_enabled().unwrap_or(false) && streams::has_input();
        Self::on(settings, Box::new(host), Alarm::ringing_when(move || is_signalled() || has_key()))
    }
}

/// The process's standard streams and signals. Dropping it restores the terminal.
struct Host {
    stdin_is_terminal: bool,
    terminals: [bool; 2],
    signals: Signals,
    deadline: Option<Instant>,
    keyboard: Keyboard,
    reports_mouse: bool,
    buttons: Buttons,
    page: Page,
}

impl Host {
    fn new() -> Self {
        streams::allow_escape_sequences();
        Self {
            stdin_is_terminal: io::stdin().is_terminal(),
            terminals: [io::stdout().is_terminal(), io::stderr().is_terminal()],
            signals: Signals::catch(),
            deadline: None,
            keyboard: Keyboard::default(),
            reports_mouse: false,
            buttons: Buttons::empty(),
            page: Page::default(),
        }
    }

    fn read_terminal(&mut self, mut wait: Duration) -> io::Result<Option<Input>> {
        while let Some(event) = self.keyboard.read(std::mem::take(&mut wait))? {
            if let Some(input) = events::translate(event, &mut self.buttons, self.page.top_row()) {
                return Ok(Some(input));
            }
        }
        Ok(None)
    }

    /// Errors are dropped: a terminal that has gone needs no restoring.
    fn restore(&mut self) {
        let _ = self.page.leave(&mut io::stdout());
        self.report_mouse(false);
        self.keyboard.restore();
    }
}

impl Frontend for Host {
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> io::Result<()> {
        if self.is_terminal(stream) && bytes != b"\x07" {
            self.page.leave(&mut io::stdout())?;
            self.page.note_scrolling(bytes);
        }
        match stream {
            Stream::Stdout => streams::write(io::stdout(), bytes, &self.signals, self.deadline),
            Stream::Stderr => streams::write(io::stderr(), bytes, &self.signals, self.deadline),
        }
    }

    fn read(&mut self, wait: Duration) -> Option<Input> {
        let input = if self.stdin_is_terminal { self.read_terminal(wait) } else { read_pipe(wait) };
        input.unwrap_or(Some(Input::End))
    }

    fn finish(&mut self) -> Captured {
        self.restore();
        Captured::default()
    }

    fn is_terminal(&self, stream: Stream) -> bool {
        self.terminals[stream as usize]
    }

    fn joins_streams(&self) -> bool {
        streams::are_joined()
    }

    fn stdin_is_terminal(&self) -> bool {
        self.stdin_is_terminal
    }

    fn draw(&mut self, screen: &Screen) -> io::Result<()> {
        // Unlike `terminal::size`, this never starts a process to ask.
        let size = terminal::window_size().map(|size| (size.columns, size.rows));
        let size = size.ok().filter(|&(columns, rows)| columns > 0 && rows > 0);
        let (columns, rows) = size.unwrap_or((screen.columns().into(), screen.rows().into()));
        self.page.draw(screen, page::Size { columns: columns.into(), rows: rows.into() }, &mut io::stdout())
    }

    fn report_mouse(&mut self, on: bool) {
        if self.is_terminal(Stream::Stdout) && std::mem::replace(&mut self.reports_mouse, on) != on {
            // A terminal that fails here fails the next write too, which is reported.
            let _ = if on {
                execute!(io::stdout(), EnableMouseCapture)
            } else {
                execute!(io::stdout(), DisableMouseCapture)
            };
        }
    }

    fn set_deadline(&mut self, deadline: Option<Instant>) {
        self.deadline = deadline;
    }

    fn take_signal(&mut self) -> Option<Signal> {
        let termination = self.signals.termination().map(Signal::Terminate);
        termination.or_else(|| self.signals.take_interrupt().then_some(Signal::Interrupt))
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.restore();
    }
}

fn read_pipe(wait: Duration) -> io::Result<Option<Input>> {
    Ok(streams::read_stdin(wait)?
        .map(|bytes| if bytes.is_empty() { Input::End } else { Input::Bytes(bytes) }))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use pty_process::blocking::{Command, open};
    use rustix::termios::tcgetattr;

    use super::*;

    /// Runs itself again on a pseudo-terminal, and panics there once that is in raw mode.
    #[test]
    fn a_panic_restores_the_terminal() {
        const IS_CHILD: &str = "REXXBOX_TEST_PANIC";
        const EXIT_ONCE_RAW: i32 = 7;
        if std::env::var_os(IS_CHILD).is_some() {
            let panic = std::panic::catch_unwind(|| {
                let mut host = Host::new();
                host.read(Duration::ZERO);
                assert!(!terminal::is_raw_mode_enabled().unwrap());
            });
            std::process::exit(if panic.is_err() { EXIT_ONCE_RAW } else { 0 });
        }
        let (_pty, pts) = open().unwrap();
        let modes = || tcgetattr(&pts).unwrap().local_modes;
        let (before, this_test) = (modes(), Command::new(std::env::current_exe().unwrap()));
        let child = this_test.arg("a_panic_restores_the_terminal").env(IS_CHILD, "1").spawn_borrowed(&pts);
        assert_eq!(child.unwrap().wait().unwrap().code(), Some(EXIT_ONCE_RAW));
        assert_eq!(modes(), before);
    }
}
