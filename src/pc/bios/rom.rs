//! The ROM: a stub for every interrupt vector, and room for the layers above.
//!
//! Trap numbers below 256 are interrupts; the rest are [`Entry`]s.

use crate::cpu::{Memory, Model, SegOff, trap_instruction};
use crate::pc::vectors::{MOUSE, ROM_SEGMENT, STUB_SIZE, TIMER, USER_TIMER, stub};

const FIRST_ENTRY: u16 = 256;
const IRET: u8 = 0xCF;
/// Programs look for a null vector here to install themselves on.
const USER_VECTORS: std::ops::RangeInclusive<u8> = 0x60..=0x66;
pub const REBOOT: u8 = 0x19;
pub const COPROCESSOR_ERROR: u8 = 0x75;

/// What INT 15h function C0h points at.
pub const CONFIGURATION: SegOff = SegOff::new(ROM_SEGMENT, 0xE6F5);
/// What INT 10h function 1Bh points at.
pub const VIDEO_ABILITIES: SegOff = SegOff::new(ROM_SEGMENT, 0xE700);
const POWER_ON: SegOff = SegOff::new(ROM_SEGMENT, 0xFFF0);

/// Tells one [`Entry`] from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EntryId(pub(in crate::pc) u16);

/// A place in ROM where running returns to the layer above.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    pub id: EntryId,
    pub address: SegOff,
}

pub struct Rom {
    free: SegOff,
    next_entry: u16,
    claimed: [bool; 256],
}

impl Rom {
    pub(super) fn install(mem: &mut Memory, model: Model) -> Self {
        let (mut stubs, mut vectors) = ([[0; STUB_SIZE as usize]; 256], [[0; 4]; 256]);
        for ((number, code), vector) in (0..=u8::MAX).zip(&mut stubs).zip(&mut vectors) {
            let (trap, ending) = (trap_instruction(number.into()), stub_ending(number));
            code[..trap.len()].copy_from_slice(&trap);
            code[trap.len()..][..ending.len()].copy_from_slice(ending);
            if !USER_VECTORS.contains(&number) {
                *vector = stub(number).to_bits().to_le_bytes();
            }
        }
        mem.write(stub(0), stubs.as_flattened());
        mem.write(SegOff::default(), vectors.as_flattened());
        let is_xt = model == Model::I8086;
        let machine = if is_xt { 0xFB } else { 0xFC };
        // A real-time clock and, from the AT on, a second interrupt controller.
        let features = if is_xt { 0x20 } else { 0x60 };
        mem.write(CONFIGURATION, &[8, 0, machine, 1, 0, features, 0x40]);
        // Modes 0 to 3 and 7, with 200, 350 and 400 scan lines.
        mem.write(VIDEO_ABILITIES, &[0x8F, 0, 0, 0, 0, 0, 0, 0x07]);
        mem.set_byte(POWER_ON, 0xEA);
        mem.set_far(POWER_ON.plus(1), stub(REBOOT));
        mem.write(POWER_ON.plus(5), b"01/01/95");
        mem.set_byte(POWER_ON.plus(14), machine);
        Self { free: stub(u8::MAX).plus(STUB_SIZE), next_entry: FIRST_ENTRY, claimed: [false; 256] }
    }

    #[inline]
    pub(in crate::pc) fn is_claimed(&self, interrupt: u8) -> bool {
        self.claimed[usize::from(interrupt)]
    }

    /// Makes the stub of this interrupt return to the layer above.
    pub fn claim_interrupt(&mut self, mem: &mut Memory, interrupt: u8) {
        self.claimed[usize::from(interrupt)] = true;
        mem.set_vector(interrupt, stub(interrupt));
    }

    /// Adds a trap between two pieces of code. The entry's address is that of the first.
    pub fn add_entry(&mut self, mem: &mut Memory, before: &[u8], after: &[u8]) -> Entry {
        let id = EntryId(self.next_entry);
        self.next_entry += 1;
        Entry { id, address: self.add_code(mem, &[before, &trap_instruction(id.0), after].concat()) }
    }

    pub fn add_code(&mut self, mem: &mut Memory, code: &[u8]) -> SegOff {
        let address = self.free;
        mem.write(address, code);
        self.free = address.plus(code.len() as u16);
        address
    }
}

/// The code after a stub's trap.
fn stub_ending(interrupt: u8) -> &'static [u8] {
    match interrupt {
        // int 1Ch; push ax; mov al, 20h; out 20h, al; pop ax; iret
        TIMER => &[0xCD, USER_TIMER, 0x50, 0xB0, 0x20, 0xE6, 0x20, 0x58, IRET],
        // int 2; iret
        COPROCESSOR_ERROR => &[0xCD, 0x02, IRET],
        // The mouse handler returns to a second trap, which restores the registers.
        MOUSE => const { &with_iret(trap_instruction(MOUSE as u16)) },
        _ => &[IRET],
    }
}

const fn with_iret([a, b, c, d]: [u8; 4]) -> [u8; 5] {
    [a, b, c, d, IRET]
}
