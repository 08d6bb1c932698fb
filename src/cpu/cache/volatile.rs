//! Instructions that a program keeps rewriting, which are decoded each time they run until it stops.

use std::ops::Range;

use foldhash::HashMap;

use crate::cpu::decode::Patches;
use crate::cpu::memory::Memory;
use crate::cpu::space::Key;

/// After so many runs with no change, an instruction may join a block again.
const RUNS_TO_SETTLE: u32 = 200;

#[derive(Default)]
pub struct Volatiles(HashMap<Key, Volatile>);

struct Volatile {
    span: Range<usize>,
    bytes: Vec<u8>,
    unchanged_runs: u32,
}

impl Volatiles {
    pub fn add(&mut self, key: Key, span: Range<usize>) {
        self.0.insert(key, Volatile { span, bytes: Vec::new(), unchanged_runs: 0 });
    }

    /// To be asked each time the instruction at `key` is about to run.
    pub fn still_changes(&mut self, key: Key, mem: &Memory, patches: &mut Patches) -> bool {
        let Some(volatile) = self.0.get_mut(&key) else { return false };
        let bytes = mem.linear(volatile.span.start, volatile.span.len());
        volatile.unchanged_runs += 1;
        if volatile.bytes != bytes {
            bytes.clone_into(&mut volatile.bytes);
            volatile.unchanged_runs = 0;
        }
        if volatile.unchanged_runs < RUNS_TO_SETTLE {
            return true;
        }
        patches.forget(volatile.span.clone());
        self.0.remove(&key);
        false
    }
}
