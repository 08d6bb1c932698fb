//! The signals that ask the process to stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{SigId, flag};

#[cfg(unix)]
const TERMINATING: &[i32] = &[SIGTERM, signal_hook::consts::SIGHUP, signal_hook::consts::SIGQUIT];
#[cfg(not(unix))]
const TERMINATING: &[i32] = &[SIGTERM];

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

    /// Whether Ctrl-C has come since this last said so.
    pub fn take_interrupt(&self) -> bool {
        self.is_interrupted.swap(false, Ordering::Relaxed)
    }

    /// Tells whether any signal waits to be taken.
    pub fn watcher(&self) -> impl Fn() -> bool + 'static {
        let (is_interrupted, termination) = (Arc::clone(&self.is_interrupted), Arc::clone(&self.termination));
        move || is_interrupted.load(Ordering::Relaxed) || termination.load(Ordering::Relaxed) != 0
    }

    pub fn termination(&self) -> Option<i32> {
        Some(self.termination.load(Ordering::Relaxed) as i32).filter(|&number| number != 0)
    }
}

impl Drop for Signals {
    fn drop(&mut self) {
        for handler in self.handlers.drain(..) {
            signal_hook::low_level::unregister(handler);
        }
    }
}
