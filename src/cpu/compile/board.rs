//! The data that compiled code shares with the runtime.

use super::assembler::Address;
use super::recipe::{Image, Recipe, Record};
use super::selectors::Selectors;
use crate::cpu::space::Key;
use crate::cpu::x87::Pointers;

pub const SLOTS: usize = 1 << 18;
pub const DIRECTORY_ENTRIES: usize = 1 << 14;
/// No block has this key.
pub const NO_KEY: u64 = u64::MAX;

/// Every field is valid when zeroed. Those that are used most come first, near the register that points here.
#[repr(C)]
pub struct Board {
    pub record: Record,
    /// What a string instruction adds for each byte: 1, or -1 with DF set.
    pub direction: i32,
    /// The bits of EFLAGS that only the runtime may change now.
    pub guarded_flags: u32,
    pub fuel: i32,
    pub tlb: usize,
    /// The lowest address to which calls may take the host's stack.
    pub stack_floor: usize,
    /// The host's stack with no guest call on it.
    pub stack_base: usize,
    pub x87_pointers: Pointers,
    pub x87_status: u16,
    /// The guest's coprocessor state is in the host's.
    pub x87_is_in_host: bool,
    pub has_plain_interrupts: bool,
    /// Compiled code has left for the trap with this number.
    pub has_trapped: bool,
    pub trap: u16,
    /// The flags, on their way to and from the runtime.
    pub flags: Image,
    /// Where an instruction that the runtime executed has jumped to.
    pub next_key: u64,
    /// Keep two values while a far transfer's stack is checked.
    pub spare_dword: u32,
    pub spare_qword: usize,
    /// The values of three fixed registers, and the runtime's own state, which compiled code passes back.
    pub processor: usize,
    pub memory: usize,
    pub visit: usize,
    /// By [`Recipe::code`].
    pub recipes: [usize; Recipe::CODES],
    pub selectors: Selectors,
    /// Where the direct transfers to each key lead: to its code, or out to the engine.
    pub slots: [usize; SLOTS],
    /// Keys and their code, for indirect transfers.
    pub directory: [[u64; 2]; DIRECTORY_ENTRIES],
}

impl Board {
    /// The same sum as compiled code works out.
    fn line(key: Key) -> usize {
        (key.0 >> 28).wrapping_add(key.0) as usize % DIRECTORY_ENTRIES
    }

    pub fn look_up(&self, key: Key) -> Option<Address> {
        let [known, code] = self.directory[Self::line(key)];
        (known == key.0).then_some(Address(code as usize))
    }

    pub fn list(&mut self, key: Key, code: Address) {
        self.directory[Self::line(key)] = [key.0, code.0 as u64];
    }

    pub fn unlist(&mut self, key: Key) {
        if self.look_up(key).is_some() {
            self.directory[Self::line(key)] = [NO_KEY, 0];
        }
    }

    pub fn save_flags(&mut self, flags: Image) {
        (self.record.overlay, self.record.recipe, self.record.a) = (0, Recipe::Saved.code(), flags.0.into());
        self.flags = flags;
    }
}
