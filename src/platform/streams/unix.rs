//! The standard streams on Linux and macOS.

use std::io;
use std::time::{Duration, Instant};

use rustix::{
    event::{PollFd, PollFlags, poll},
    io::Errno,
};

use super::READ_SIZE;
use crate::platform::signals::Signals;

/// Reads what a pipe or a file has, which is nothing at its end. `None` if it is silent for `wait`.
pub fn read_stdin(wait: Duration) -> io::Result<Option<Vec<u8>>> {
    let (stdin, mut bytes) = (io::stdin(), Vec::new());
    let result = when_ready(&stdin, PollFlags::IN, wait, || {
        bytes.reserve(READ_SIZE);
        rustix::io::read(&stdin, rustix::buffer::spare_capacity(&mut bytes))
    });
    match result {
        Ok(_) => Ok(Some(bytes)),
        Err(Errno::AGAIN | Errno::INTR) => Ok(None),
        Err(error) => Err(error.into()),
    }
}

/// As opposed to events.
pub const TERMINAL_SENDS_BYTES: bool = true;

/// A terminal here obeys escape sequences from the start.
pub fn allow_escape_sequences() {}

/// Lets a terminal in raw mode go on returning the carriage at a line feed, for the other programs of a pipe.
pub fn keep_line_ends() -> io::Result<()> {
    use rustix::termios::{OptionalActions, OutputModes, tcgetattr, tcsetattr};
    let mut modes = tcgetattr(io::stdin())?;
    modes.output_modes |= OutputModes::OPOST;
    Ok(tcsetattr(io::stdin(), OptionalActions::Now, &modes)?)
}

/// Whether standard input has something to read at once.
pub fn has_input() -> bool {
    when_ready(&io::stdin(), PollFlags::IN, Duration::ZERO, || Ok(0)).is_ok()
}

/// Whether standard output and standard error are one pipe or file.
pub fn are_joined() -> bool {
    let identity = |status: rustix::fs::Stat| (status.st_dev, status.st_ino);
    let (stdout, stderr) = (rustix::fs::fstat(io::stdout()), rustix::fs::fstat(io::stderr()));
    stdout.is_ok_and(|stdout| stderr.map(identity) == Ok(identity(stdout)))
}

/// Writes everything, unless the reader has stalled and a signal or the deadline ends the run.
pub fn write(
    stream: impl std::os::fd::AsFd,
    mut bytes: &[u8],
    signals: &Signals,
    deadline: Option<Instant>,
) -> io::Result<()> {
    const PATIENCE: Duration = Duration::from_millis(250);
    /// A pipe that is ready takes this much without blocking.
    const ATOMIC_WRITE: usize = if cfg!(target_os = "linux") { 4096 } else { 512 };

    while !bytes.is_empty() {
        // A signal cuts a blocked write short only once, and a deadline never does.
        let may_block = signals.termination().is_none() && deadline.is_none();
        let len = if may_block { bytes.len() } else { bytes.len().min(ATOMIC_WRITE) };
        match when_ready(&stream, PollFlags::OUT, PATIENCE, || rustix::io::write(&stream, &bytes[..len])) {
            Ok(len) => bytes = &bytes[len..],
            Err(Errno::AGAIN) if signals.termination().is_some() => break,
            Err(Errno::AGAIN) if deadline.is_some_and(|deadline| Instant::now() >= deadline) => {
                return Err(io::ErrorKind::TimedOut.into());
            }
            Err(Errno::AGAIN | Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}

/// Makes a transfer that would block fail with `AGAIN` after `wait`.
fn when_ready(
    stream: &impl std::os::fd::AsFd,
    direction: PollFlags,
    wait: Duration,
    transfer: impl FnOnce() -> rustix::io::Result<usize>,
) -> rustix::io::Result<usize> {
    match poll(&mut [PollFd::new(stream, direction)], wait.try_into().ok().as_ref())? {
        0 => Err(Errno::AGAIN),
        _ => transfer(),
    }
}
