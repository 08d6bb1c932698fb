//! The standard streams on Windows. A pipe cannot be polled there, so a thread does each transfer that may block.

use std::io::{self, Read, Write};
use std::os::windows::io::AsHandle;
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use super::READ_SIZE;
use crate::platform::signals::Signals;

/// The console sends events.
pub const TERMINAL_SENDS_BYTES: bool = false;

type Pending<T> = Receiver<io::Result<T>>;

fn in_background<T: Send + 'static>(
    transfer: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> io::Result<Pending<T>> {
    let (sender, receiver) = channel();
    std::thread::Builder::new().spawn(move || sender.send(transfer()).ok())?;
    Ok(receiver)
}

fn outcome<T>(pending: &Pending<T>, wait: Duration) -> io::Result<Option<T>> {
    match pending.recv_timeout(wait) {
        Ok(result) => result.map(Some),
        Err(RecvTimeoutError::Timeout) => Ok(None),
        Err(RecvTimeoutError::Disconnected) => Err(io::ErrorKind::BrokenPipe.into()),
    }
}

/// Reads what a pipe or a file has, which is nothing at its end. `None` if it is silent for `wait`.
pub fn read_stdin(wait: Duration) -> io::Result<Option<Vec<u8>>> {
    /// A read that has been started gets this long to find input that is there already.
    const HEAD_START: Duration = Duration::from_millis(20);
    static UNFINISHED: Mutex<Option<Pending<Vec<u8>>>> = Mutex::new(None);

    let read = || {
        let mut bytes = vec![0; READ_SIZE];
        io::stdin().read(&mut bytes).map(|len| bytes[..len].to_vec())
    };
    let mut unfinished = UNFINISHED.lock().map_err(|_| io::ErrorKind::BrokenPipe)?;
    let (pending, wait) = match unfinished.take() {
        Some(pending) => (pending, wait),
        None => (in_background(read)?, wait.max(HEAD_START)),
    };
    let bytes = outcome(&pending, wait)?;
    *unfinished = bytes.is_none().then_some(pending);
    Ok(bytes)
}

pub fn allow_escape_sequences() {
    crossterm::ansi_support::supports_ansi();
}

/// Raw mode leaves output alone here.
pub fn keep_line_ends() -> io::Result<()> {
    Ok(())
}

/// Whether the console has an event.
pub fn has_input() -> bool {
    crossterm::event::poll(Duration::ZERO).unwrap_or(false)
}

/// A pipe has no identity to compare here.
pub fn are_joined() -> bool {
    false
}

/// Writes everything, unless the reader has stalled and the deadline ends the run.
pub fn write(
    mut stream: impl Write + AsHandle + io::IsTerminal,
    bytes: &[u8],
    _: &Signals,
    deadline: Option<Instant>,
) -> io::Result<()> {
    const PATIENCE: Duration = Duration::from_millis(250);

    let Some(deadline) = deadline.filter(|_| !stream.is_terminal()) else {
        return stream.write_all(bytes).and_then(|()| stream.flush());
    };
    let (mut pipe, bytes) = (std::fs::File::from(stream.as_handle().try_clone_to_owned()?), bytes.to_vec());
    let wait = deadline.saturating_duration_since(Instant::now()).max(PATIENCE);
    outcome(&in_background(move || pipe.write_all(&bytes))?, wait)?.ok_or(io::ErrorKind::TimedOut.into())
}
