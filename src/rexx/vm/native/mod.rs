//! The second tier: code that has run for long enough becomes x86-64.
//!
//! Each operation is translated by itself, and keeps nothing in host registers for the next, so the
//! code can be entered and left anywhere. Whole numbers, copies, jumps and calls are handled in line, and
//! fractions and tables by `leaves`. Any other case goes to `services` before it has changed anything.

#[cfg(native_tier)]
mod convention;
#[cfg(native_tier)]
mod emit;
#[cfg(native_tier)]
mod leaves;
#[cfg_attr(not(native_tier), path = "absent.rs")]
mod runtime;
#[cfg(native_tier)]
mod services;

use std::cell::{Cell, OnceCell};

pub use self::runtime::Native;
use super::Machine;
use crate::rexx::compile::Code;

/// The steps between two polls take about as long as translating this many operations.
const OPERATIONS_PER_POLL: usize = 256;

/// The polls that pay for mapping memory.
const LEAST_POLLS: usize = 3;

/// Longer code stays with the interpreter.
const MOST_OPERATIONS: usize = 1 << 17;

/// What is known of one piece of code.
#[derive(Default)]
pub struct Tier {
    /// How often the host was polled from it.
    polls: Cell<usize>,
    /// `None` if the host will not run generated code.
    native: OnceCell<Option<Native>>,
}

impl Tier {
    /// Notes a poll, and translates the code once it has earned that.
    pub fn warm(&self, code: &Code, machine: &Machine) {
        let length = code.ops.len();
        self.polls.update(|polls| polls.saturating_add(1));
        if self.polls.get() >= LEAST_POLLS + length / OPERATIONS_PER_POLL && length <= MOST_OPERATIONS {
            self.native.get_or_init(|| Native::translate(code, machine));
        }
    }

    #[inline]
    pub fn native(&self) -> Option<&Native> {
        self.native.get()?.as_ref()
    }
}
