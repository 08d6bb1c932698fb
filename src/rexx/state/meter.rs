//! Counts work and memory, so that limits hold at almost no cost.

use std::cell::Cell;

use super::Tail;
use crate::rexx::{
    error::{ErrorCode, Fault},
    value::{LONGEST, Value},
};

/// How many steps pass between two polls of the host.
const STEPS_PER_POLL: i64 = 1024;

/// Handling this many bytes of a string counts as a step.
const BYTES_PER_STEP: usize = 256;

pub struct Meter {
    /// Steps left until the next poll. A loop's turn or a call is one.
    fuel: Cell<i64>,
    /// The steps before the last poll.
    polled: Cell<u64>,
    /// Bytes that may be allocated before memory is counted again. Nothing tracks what is freed.
    allowance: Cell<usize>,
    memory_limit: usize,
}

impl Meter {
    pub fn new(memory_limit: usize) -> Self {
        Self {
            fuel: Cell::new(STEPS_PER_POLL),
            polled: Cell::new(0),
            allowance: Cell::new(memory_limit.min(LONGEST)),
            memory_limit,
        }
    }

    /// Takes a step, and tells whether the host must be polled.
    #[inline(always)]
    pub fn step(&self) -> bool {
        self.burn(1);
        self.is_due()
    }

    #[inline(always)]
    pub fn is_due(&self) -> bool {
        self.fuel.get() < 0
    }

    #[inline(always)]
    pub fn burn(&self, steps: i64) {
        self.fuel.set(self.fuel.get() - steps);
    }

    #[inline(always)]
    pub fn burn_for_bytes(&self, bytes: usize) {
        self.burn((bytes / BYTES_PER_STEP) as i64);
    }

    /// Charges for reading the whole of a value.
    #[inline(always)]
    pub fn burn_for_value(&self, value: &Value) {
        if let Value::Shared { start, end, .. } = value {
            self.burn_for_bytes((end - start) as usize);
        }
    }

    #[inline(always)]
    pub fn burn_for_tail(&self, tail: Tail) {
        if let Tail::Text(text) = tail {
            self.burn_for_bytes(text.len());
        }
    }

    #[cfg(native_tier)]
    pub fn fuel(&self) -> &Cell<i64> {
        &self.fuel
    }

    #[cfg(native_tier)]
    pub fn allowance(&self) -> &Cell<usize> {
        &self.allowance
    }

    /// Gives the steps taken since the last refill.
    pub fn refill(&self) -> u64 {
        let steps = (STEPS_PER_POLL - self.fuel.replace(STEPS_PER_POLL)) as u64;
        self.polled.update(|polled| polled.saturating_add(steps));
        steps
    }

    /// All the steps so far.
    pub fn steps(&self) -> u64 {
        self.polled.get().saturating_add_signed(STEPS_PER_POLL - self.fuel.get())
    }

    /// Asks for `bytes` before they are allocated. `in_use` is slow, and rarely needed.
    #[inline(always)]
    pub fn reserve(&self, bytes: usize, in_use: impl FnOnce() -> usize) -> Result<(), Fault> {
        if !self.reserve_at_once(bytes) {
            self.audit(bytes, in_use())?;
            self.burn_for_bytes(bytes);
        }
        Ok(())
    }

    /// `reserve`, if memory need not be counted again for it. Tells whether that was so.
    #[inline(always)]
    pub fn reserve_at_once(&self, bytes: usize) -> bool {
        let Some(left) = self.allowance.get().checked_sub(bytes) else { return false };
        self.allowance.set(left);
        self.burn_for_bytes(bytes);
        true
    }

    /// Whether one string may have this length.
    #[inline]
    pub fn admit(&self, length: usize) -> Result<(), Fault> {
        if length <= self.memory_limit.min(LONGEST) { Ok(()) } else { Err(self.refusal()) }
    }

    #[cold]
    fn audit(&self, bytes: usize, in_use: usize) -> Result<(), Fault> {
        self.admit(bytes)?;
        let free = self.memory_limit.checked_sub(in_use + bytes).ok_or_else(|| self.refusal())?;
        // A floor keeps audits rare near the limit, which may be passed by that much.
        self.allowance.set(free.max(self.memory_limit / 16).min(LONGEST));
        Ok(())
    }

    #[cold]
    fn refusal(&self) -> Fault {
        let limit = self.memory_limit >> 20;
        ErrorCode::ResourcesExhausted
            .because(format!("REXX memory is limited to {limit} MiB; see --max-rexx-memory"))
            .into()
    }
}
