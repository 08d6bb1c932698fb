//! What the machine needs of its host, and a host that lives in memory.

use std::io;
use std::time::{Duration, Instant};

use super::keys::{Keystroke, MouseState};
use super::screen::Screen;

/// One of the host's two output streams.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Stdout,
    Stderr,
}

/// What arrived on the host's standard input.
pub enum Input {
    /// From a pipe or a file.
    Bytes(Vec<u8>),
    Key(Keystroke),
    Mouse(MouseState),
    End,
}

/// A request from outside to stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    /// Ctrl-C, which the guest may handle.
    Interrupt,
    /// The signal with this number, which it may not.
    Terminate(i32),
}

/// The host's side of the console. The default methods suit a host with no terminal.
pub trait Frontend {
    /// Writes at once. What is meant for a terminal is already safe UTF-8.
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> io::Result<()>;

    /// The next input, or `None` if there is none within `wait`.
    fn read(&mut self, wait: Duration) -> Option<Input>;

    /// Ends the run's use of the host.
    fn finish(&mut self) -> Captured;

    fn is_terminal(&self, _stream: Stream) -> bool {
        false
    }

    /// Whether both streams lead to one pipe or file, as after `2>&1`.
    fn joins_streams(&self) -> bool {
        false
    }

    fn stdin_is_terminal(&self) -> bool {
        false
    }

    /// Shows the whole page on the terminal, in place of scrolling output.
    fn draw(&mut self, _screen: &Screen) -> io::Result<()> {
        Ok(())
    }

    fn report_mouse(&mut self, _on: bool) {}

    /// From then on, a write that the reader does not take fails with [`io::ErrorKind::TimedOut`].
    fn set_deadline(&mut self, _deadline: Option<Instant>) {}

    fn take_signal(&mut self) -> Option<Signal> {
        None
    }
}

/// The output that a [`Capture`] collected.
#[derive(Clone, Debug, Default)]
pub struct Captured {
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

/// A host whose standard streams are in memory.
pub struct Capture {
    stdin: Vec<u8>,
    output: Captured,
}

impl Capture {
    /// The most output that is kept of each stream.
    const LIMIT: usize = 256 << 20;

    pub fn new(stdin: Vec<u8>) -> Self {
        Self { stdin, output: Captured::default() }
    }
}

impl Frontend for Capture {
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> io::Result<()> {
        let collected = match stream {
            Stream::Stdout => &mut self.output.stdout,
            Stream::Stderr => &mut self.output.stderr,
        };
        if collected.len() + bytes.len() > Self::LIMIT {
            return Err(io::Error::other(format!("more than {} MiB to keep in memory", Self::LIMIT >> 20)));
        }
        collected.extend_from_slice(bytes);
        Ok(())
    }

    fn read(&mut self, _wait: Duration) -> Option<Input> {
        Some(if self.stdin.is_empty() { Input::End } else { Input::Bytes(std::mem::take(&mut self.stdin)) })
    }

    fn finish(&mut self) -> Captured {
        std::mem::take(&mut self.output)
    }
}
