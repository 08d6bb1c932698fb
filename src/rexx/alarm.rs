//! Cuts short one operation that would outlast a limit or a Ctrl-C.
//!
//! Between operations the VM polls its host. But a single one on a million digits or a gigabyte takes
//! seconds, and may start wherever a value is read, far from any host. So long work listens for the thread's
//! alarm, and unwinds to the VM when that rings. The VM then polls, and repeats the operation if it may go on.

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use super::error::{Cause, Fault};

const LISTENING_INTERVAL: Duration = Duration::from_millis(10);
/// How many characters are handled between two looks at the alarm.
const STRIDE: usize = 1 << 20;

/// Says that the host would have something to tell, if it were polled.
#[derive(Default)]
pub struct Alarm {
    deadline: Cell<Option<Instant>>,
    most_steps: Cell<Option<u64>>,
    /// The steps of long work that the host has not been told of.
    unpaid: Cell<u64>,
    /// An operation is running that can be given up.
    is_heard: Cell<bool>,
    is_wanted_outside: Option<Box<dyn Fn() -> bool>>,
}

thread_local! {
    static CURRENT: RefCell<Rc<Alarm>> = RefCell::default();
}

impl Alarm {
    pub fn ringing_when(is_wanted_outside: impl Fn() -> bool + 'static) -> Self {
        Self { is_wanted_outside: Some(Box::new(is_wanted_outside)), ..Self::default() }
    }

    /// The host's own limits must be reached no later than these.
    pub fn set(&self, deadline: Option<Instant>, most_steps: Option<u64>) {
        self.deadline.set(deadline);
        self.most_steps.set(most_steps);
        self.unpaid.set(0);
    }

    pub fn postpone(&self, time: Duration) {
        self.deadline.set(self.deadline.get().and_then(|deadline| deadline.checked_add(time)));
    }

    /// Makes this the alarm of the programs that run on this thread from now on.
    pub fn watch_this_thread(self: &Rc<Self>) {
        CURRENT.set(Rc::clone(self));
    }

    fn rings(&self) -> bool {
        self.most_steps.get().is_some_and(|most| self.unpaid.get() > most)
            || self.deadline.get().is_some_and(|deadline| Instant::now() >= deadline)
            || self.is_wanted_outside.as_ref().is_some_and(|is_wanted| is_wanted())
    }
}

struct Abandoned;

/// Gives up the operation if the alarm rings. Nothing that the program can see may have been changed yet.
#[cold]
pub fn listen() {
    if cfg!(panic = "unwind") && CURRENT.with_borrow(|alarm| alarm.is_heard.get() && alarm.rings()) {
        panic::resume_unwind(Box::new(Abandoned));
    }
}

/// Runs operations in which the alarm may be heard.
#[inline(always)]
pub fn guarded<T>(operation: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    let was_heard = set_heard(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(operation));
    set_heard(was_heard);
    outcome.unwrap_or_else(|cause| Err(abandonment(cause)))
}

/// Runs a call to the host, through which nothing may unwind.
pub fn muted<T>(call: impl FnOnce() -> T) -> T {
    let was_heard = set_heard(false);
    let outcome = call();
    set_heard(was_heard);
    outcome
}

fn set_heard(is_heard: bool) -> bool {
    CURRENT.with_borrow(|alarm| alarm.is_heard.replace(is_heard))
}

#[cold]
fn abandonment(cause: Box<dyn std::any::Any + Send>) -> Fault {
    if cause.is::<Abandoned>() { Cause::Abandoned.into() } else { panic::resume_unwind(cause) }
}

pub fn take_unpaid_steps() -> u64 {
    CURRENT.with_borrow(|alarm| alarm.unpaid.take())
}

/// Does work that cannot be divided on another thread, which is left to finish alone if the alarm rings.
#[cold]
pub fn aside<T: Send + 'static>(steps: u64, work: impl FnOnce() -> T + Clone + Send + 'static) -> T {
    CURRENT.with_borrow(|alarm| alarm.unpaid.set(alarm.unpaid.get().saturating_add(steps)));
    listen();
    let ((sender, receiver), copy) = (mpsc::channel(), work.clone());
    // With no thread to be had, the sender is dropped and the work is done here.
    drop(thread::Builder::new().spawn(move || sender.send(copy()).ok()));
    loop {
        match receiver.recv_timeout(LISTENING_INTERVAL) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) => listen(),
            Err(RecvTimeoutError::Disconnected) => return work(),
        }
    }
}

/// Tells of a move through a string from one offset to another, and listens now and then.
#[inline(always)]
pub fn advance(from: usize, to: usize) {
    if from ^ to >= STRIDE {
        listen();
    }
}

/// Visits a string, in strides if it is long.
#[inline(always)]
pub fn in_strides<T>(text: &[T], mut visit: impl FnMut(&[T])) {
    if text.len() <= STRIDE {
        return visit(text);
    }
    std::hint::cold_path();
    for stride in text.chunks(STRIDE) {
        listen();
        visit(stride);
    }
}

#[inline(always)]
pub fn change_each<T>(text: &mut [T], change: impl FnMut(&mut T)) {
    if text.len() <= STRIDE {
        return text.iter_mut().for_each(change);
    }
    std::hint::cold_path();
    text.chunks_mut(STRIDE).inspect(|_| listen()).flatten().for_each(change)
}

/// The offset of the first character that passes a test.
#[inline(always)]
pub fn position<T>(text: &[T], test: impl FnMut(&T) -> bool) -> Option<usize> {
    if text.len() <= STRIDE {
        return text.iter().position(test);
    }
    std::hint::cold_path();
    text.chunks(STRIDE).inspect(|_| listen()).flatten().position(test)
}

#[inline(always)]
pub fn append(to: &mut Vec<u8>, text: &[u8]) {
    in_strides(text, |stride| to.extend_from_slice(stride));
}

#[inline(always)]
pub fn pad<T: Copy>(text: &mut Vec<T>, with: T, mut count: usize) {
    while count > STRIDE {
        listen();
        text.resize(text.len() + STRIDE, with);
        count -= STRIDE;
    }
    text.resize(text.len() + count, with);
}

pub fn repeat(text: &[u8], times: usize) -> Vec<u8> {
    let length = text.len() * times;
    if length <= STRIDE {
        return text.repeat(times);
    }
    let (block, mut all) = (text.repeat((STRIDE / text.len()).max(1)), Vec::with_capacity(length));
    while all.len() < length {
        listen();
        let left = length - all.len();
        append(&mut all, &block[..block.len().min(left)]);
    }
    all
}
