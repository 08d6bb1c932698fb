//! The ROM: a stub for every interrupt vector, and room for the layers above.
//!
//! Trap numbers below 256 are interrupts; the rest are [`Entry`]s.

use super::Pc;
use crate::cpu::{Cpu, Model, SegOff, trap_instruction};

const SEGMENT: u16 = 0xF000;
const STUBS: u16 = 0x1000;
const STUB_SIZE: u16 = 16;
const FIRST_ENTRY: u16 = 256;
const IRET: u8 = 0xCF;
/// Programs look for a null vector here to install themselves on.
const USER_VECTORS: std::ops::RangeInclusive<u8> = 0x60..=0x66;

pub const TIMER: u8 = 0x08;
pub const KEYBOARD: u8 = 0x09;
pub const USER_TIMER: u8 = 0x1C;
pub const MOUSE_EVENT: u8 = 0x74;
const REBOOT: u8 = 0x19;
const COPROCESSOR_ERROR: u8 = 0x75;

/// What INT 15h function C0h points at.
pub const CONFIGURATION: SegOff = SegOff::new(SEGMENT, 0xE6F5);
/// What INT 10h function 1Bh points at.
pub const VIDEO_ABILITIES: SegOff = SegOff::new(SEGMENT, 0xE700);
const POWER_ON: SegOff = SegOff::new(SEGMENT, 0xFFF0);

/// Tells one [`Entry`] from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EntryId(pub(super) u16);

/// A place in ROM where running returns to the caller of [`Pc::run`].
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
    pub fn install(cpu: &mut Cpu) -> Self {
        for number in 0..=u8::MAX {
            cpu.mem.write(stub(number), &trap_instruction(number.into()));
            cpu.mem.write(stub(number).plus(trap_instruction(0).len() as u16), stub_ending(number));
            if !USER_VECTORS.contains(&number) {
                cpu.mem.set_vector(number, stub(number));
            }
        }
        let is_xt = cpu.model() == Model::I8086;
        let machine = if is_xt { 0xFB } else { 0xFC };
        // A real-time clock and, from the AT on, a second interrupt controller.
        let features = if is_xt { 0x20 } else { 0x60 };
        cpu.mem.write(CONFIGURATION, &[8, 0, machine, 1, 0, features, 0x40]);
        // Modes 0 to 3 and 7, with 200, 350 and 400 scan lines.
        cpu.mem.write(VIDEO_ABILITIES, &[0x8F, 0, 0, 0, 0, 0, 0, 0x07]);
        cpu.mem.set_byte(POWER_ON, 0xEA);
        cpu.mem.set_far(POWER_ON.plus(1), stub(REBOOT));
        cpu.mem.write(POWER_ON.plus(5), b"01/01/95");
        cpu.mem.set_byte(POWER_ON.plus(14), machine);
        Self { free: stub(u8::MAX).plus(STUB_SIZE), next_entry: FIRST_ENTRY, claimed: [false; 256] }
    }

    pub fn is_claimed(&self, interrupt: u8) -> bool {
        self.claimed[usize::from(interrupt)]
    }
}

fn stub(interrupt: u8) -> SegOff {
    SegOff::new(SEGMENT, STUBS + STUB_SIZE * u16::from(interrupt))
}

/// The code after a stub's trap.
fn stub_ending(interrupt: u8) -> &'static [u8] {
    match interrupt {
        // int 1Ch; push ax; mov al, 20h; out 20h, al; pop ax; iret
        TIMER => &[0xCD, USER_TIMER, 0x50, 0xB0, 0x20, 0xE6, 0x20, 0x58, IRET],
        // int 2; iret
        COPROCESSOR_ERROR => &[0xCD, 0x02, IRET],
        // The mouse handler returns to a second trap, which restores the registers.
        MOUSE_EVENT => const { &with_iret(trap_instruction(MOUSE_EVENT as u16)) },
        _ => &[IRET],
    }
}

const fn with_iret([a, b, c, d]: [u8; 4]) -> [u8; 5] {
    [a, b, c, d, IRET]
}

impl Pc {
    /// Makes the stub of this interrupt return [`super::Trap::Interrupt`].
    pub fn claim_interrupt(&mut self, interrupt: u8) {
        self.rom.claimed[usize::from(interrupt)] = true;
        self.cpu.mem.set_vector(interrupt, stub(interrupt));
    }

    /// Adds a trap that is followed by the code `then`.
    pub fn add_entry(&mut self, then: &[u8]) -> Entry {
        let id = EntryId(self.rom.next_entry);
        self.rom.next_entry += 1;
        Entry { id, address: self.add_rom(&[&trap_instruction(id.0), then].concat()) }
    }

    pub fn add_rom(&mut self, bytes: &[u8]) -> SegOff {
        let address = self.rom.free;
        self.cpu.mem.write(address, bytes);
        self.rom.free = address.plus(bytes.len() as u16);
        address
    }

    /// Whether a program has put its own handler on this interrupt.
    pub fn is_hooked(&self, interrupt: u8) -> bool {
        self.cpu.mem.vector(interrupt) != stub(interrupt)
    }
}
