//! The guest's state, as the idle state machine looks at it.

use std::hash::{BuildHasher, Hash, Hasher};

use crate::cpu::{Cpu, Reg};
use crate::pc::data_area;
use crate::pc::schedule::Guest;

/// The state of whoever polls, as far as it lies outside the registers and memory.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum OuterState {
    /// A layer above is running, and may be at work.
    #[default]
    Unknown,
    /// A layer above has given this fingerprint for its next poll.
    Described(u64),
    /// Guest code is running.
    None,
}

pub struct Witness<'a> {
    pub cpu: &'a mut Cpu,
    pub outer_state: OuterState,
}

impl Guest for Witness<'_> {
    /// A poll is made from the ROM, so its place in the program is on the stack.
    fn fingerprint(&self) -> u64 {
        let (regs, mut hasher) = (&self.cpu.regs, foldhash::fast::FixedState::default().build_hasher());
        (Reg::GENERAL.map(|reg| regs.get32(reg)), Reg::SEGMENTS.map(|reg| regs.get(reg))).hash(&mut hasher);
        (regs.eip(), regs.flags().bits(), self.cpu.mem.far(regs.ss_sp()), self.outer_state).hash(&mut hasher);
        hasher.finish()
    }

    fn checkpoint_memory(&mut self) {
        self.cpu.mem.checkpoint();
    }

    fn memory_has_changed(&self) -> bool {
        self.cpu.mem.changes().any(|address| !data_area::TICK_BYTES.contains(&address))
    }
}
