//! Sums up a program's state, so that the host can see whether a loop changes anything.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::fast::{FixedState, FoldHasher};

use super::State;
use crate::rexx::value::Value;

/// With more than this to read, a look would slow a program that works.
const MOST_BYTES: usize = 1 << 20;
/// What reading a value costs beyond its text.
const BYTES_PER_VALUE: usize = 32;
/// A long number has to be spelled, which costs far more than reading it.
const SPELLING_WEIGHT: usize = 256;

/// Tells one place in a run from another. The numbers have no other meaning.
#[derive(Clone, Copy, Default, Hash)]
pub struct Position {
    pub operation: usize,
    pub caller: u32,
}

pub struct Fingerprint {
    hasher: FoldHasher<'static>,
    budget: usize,
}

impl Fingerprint {
    /// `None` once the budget is used up.
    pub fn add(&mut self, value: &Value) -> Option<()> {
        if let Some(array) = value.as_array() {
            return (0..array.len()).try_for_each(|offset| self.add(&array.get(offset)));
        }
        let weight = if let Value::Long(_) = value { SPELLING_WEIGHT } else { 1 };
        self.budget = self.budget.checked_sub(BYTES_PER_VALUE + weight * value.heap_size())?;
        value.text().hash(&mut self.hasher);
        Some(())
    }
}

impl State<'_> {
    pub fn describe_to_host(&mut self) {
        let counts = (self.position, self.depth, self.transfers, self.random, self.host.queue().len());
        let (variables, stacked) = (&self.variables, [&*self.arguments, &*self.spilled]);
        self.host.describe_state(&|| {
            let mut print = Fingerprint { hasher: FixedState::default().build_hasher(), budget: MOST_BYTES };
            counts.hash(&mut print.hasher);
            stacked.into_iter().flatten().try_for_each(|value| print.add(value))?;
            variables.add_to(&mut print)?;
            Some(print.hasher.finish())
        });
    }
}
