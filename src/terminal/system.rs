//! What the front end needs of the operating system beyond `crossterm`.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use signal_hook::SigId;
use signal_hook::consts::SIGINT;

use crate::pc::{Input, Signal};

#[cfg(unix)]
const CAUGHT: &[i32] =
    &[SIGINT, signal_hook::consts::SIGTERM, signal_hook::consts::SIGHUP, signal_hook::consts::SIGQUIT];
#[cfg(not(unix))]
const CAUGHT: &[i32] = &[SIGINT, signal_hook::consts::SIGTERM];

const READ_SIZE: usize = 64 * 1024;

/// Turns the signals that would kill the process into requests, so that files and the terminal are
/// left in order.
pub struct Signals {
    last: Arc<AtomicUsize>,
    handlers: Vec<SigId>,
}

impl Signals {
    pub fn catch() -> Self {
        let last = Arc::new(AtomicUsize::new(0));
        let register =
            |&number: &i32| signal_hook::flag::register_usize(number, last.clone(), number as usize).ok();
        Self { handlers: CAUGHT.iter().filter_map(register).collect(), last }
    }

    pub fn take(&self) -> Option<Signal> {
        match self.last.swap(0, Ordering::Relaxed) as i32 {
            0 => None,
            SIGINT => Some(Signal::Interrupt),
            number => Some(Signal::Terminate(number)),
        }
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
    use rustix::event::{PollFd, PollFlags, poll};
    use rustix::io::{Errno, read};

    let (stdin, timeout) = (io::stdin(), wait.try_into().ok());
    let mut bytes = Vec::new();
    let result = poll(&mut [PollFd::new(&stdin, PollFlags::IN)], timeout.as_ref()).and_then(|ready| {
        if ready == 0 {
            return Err(Errno::AGAIN);
        }
        bytes.reserve(READ_SIZE);
        read(&stdin, rustix::buffer::spare_capacity(&mut bytes))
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
