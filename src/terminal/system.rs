//! What the front end needs of the operating system beyond `crossterm`.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

#[cfg(unix)]
use rustix::{
    event::{PollFd, PollFlags, poll},
    io::Errno,
};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{SigId, flag};

use crate::pc::{Input, Signal};

#[cfg(unix)]
const TERMINATING: &[i32] = &[SIGTERM, signal_hook::consts::SIGHUP, signal_hook::consts::SIGQUIT];
#[cfg(not(unix))]
const TERMINATING: &[i32] = &[SIGTERM];

const READ_SIZE: usize = 64 * 1024;

/// Turns the signals that would kill the process into requests, so that files and the terminal are
/// left in order.
pub struct Signals {
    is_interrupted: Arc<AtomicBool>,
    /// The number of a signal that ends the run. It stays set.
    termination: Arc<AtomicUsize>,
    handlers: Vec<SigId>,
}

impl Signals {
    pub fn catch() -> Self {
        // A file that outgrows the host's limit is a full disk to the guest, not the end of the run.
        #[cfg(unix)]
        flag::register(signal_hook::consts::SIGXFSZ, Arc::default()).ok();
        let (is_interrupted, termination) = (Arc::default(), Arc::default());
        let register =
            |&number: &i32| flag::register_usize(number, Arc::clone(&termination), number as usize);
        let handlers =
            TERMINATING.iter().map(register).chain([flag::register(SIGINT, Arc::clone(&is_interrupted))]);
        Self { handlers: handlers.flatten().collect(), is_interrupted, termination }
    }

    pub fn take(&self) -> Option<Signal> {
        self.termination()
            .or_else(|| self.is_interrupted.swap(false, Ordering::Relaxed).then_some(Signal::Interrupt))
    }

    fn termination(&self) -> Option<Signal> {
        Some(self.termination.load(Ordering::Relaxed) as i32)
            .filter(|&number| number != 0)
            .map(Signal::Terminate)
    }
}

impl Drop for Signals {
    fn drop(&mut self) {
        for handler in self.handlers.drain(..) {
            signal_hook::low_level::unregister(handler);
        }
    }
}

/// A terminal that has hung up no longer answers as one.
pub fn terminal_is_open() -> bool {
    io::IsTerminal::is_terminal(&io::stdin())
}

/// Reads what a pipe or a file has, waiting at most `wait` for it.
#[cfg(unix)]
pub fn read_stdin(wait: Duration) -> io::Result<Option<Input>> {
    let (stdin, mut bytes) = (io::stdin(), Vec::new());
    let result = when_ready(&stdin, PollFlags::IN, wait, || {
        bytes.reserve(READ_SIZE);
        rustix::io::read(&stdin, rustix::buffer::spare_capacity(&mut bytes))
    });
    match result {
        Ok(0) => Ok(Some(Input::End)),
        Ok(_) => Ok(Some(Input::Bytes(bytes))),
        Err(Errno::AGAIN | Errno::INTR) => Ok(None),
        Err(error) => Err(error.into()),
    }
}

/// Reads what a pipe or a file has, however long that takes.
#[cfg(not(unix))]
pub fn read_stdin(_wait: Duration) -> io::Result<Option<Input>> {
    let mut bytes = vec![0; READ_SIZE];
    let len = io::Read::read(&mut io::stdin(), &mut bytes)?;
    bytes.truncate(len);
    Ok(Some(if len == 0 { Input::End } else { Input::Bytes(bytes) }))
}

/// Writes everything, unless the reader has stalled and a signal ends the run.
#[cfg(unix)]
pub fn write(stream: impl std::os::fd::AsFd, mut bytes: &[u8], signals: &Signals) -> io::Result<()> {
    const PATIENCE: Duration = Duration::from_millis(250);
    const ATOMIC_WRITE: usize = 512;

    while !bytes.is_empty() {
        // A signal cuts a blocked write short only once. After that, each must be too small to block.
        let len = if signals.termination().is_some() { bytes.len().min(ATOMIC_WRITE) } else { bytes.len() };
        match when_ready(&stream, PollFlags::OUT, PATIENCE, || rustix::io::write(&stream, &bytes[..len])) {
            Ok(len) => bytes = &bytes[len..],
            Err(Errno::AGAIN) if signals.termination().is_some() => break,
            Err(Errno::AGAIN | Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}

/// Writes everything, however long that takes.
#[cfg(not(unix))]
pub fn write(mut stream: impl io::Write, bytes: &[u8], _: &Signals) -> io::Result<()> {
    stream.write_all(bytes).and_then(|()| stream.flush())
}

/// Makes a transfer that would block fail with `AGAIN` after `wait`.
#[cfg(unix)]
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
