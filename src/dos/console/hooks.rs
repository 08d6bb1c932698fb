//! The interrupts that the console calls, so that resident programs can take part.

use std::collections::VecDeque;

use crate::cpu::{Cpu, Flags, Memory, Registers, SegOff};
use crate::pc::is_hooked;

pub const IDLE: u8 = 0x28;
pub const FAST_OUTPUT: u8 = 0x29;

/// Hands what a call prints to the program's INT 29h handler, once the call is over.
#[derive(Default)]
pub enum Relay {
    #[default]
    Off,
    /// A call is printing, and its bytes are kept.
    Collecting(VecDeque<u8>),
    /// The handler is being given them. What it prints itself is not diverted again.
    Passing(VecDeque<u8>),
}

impl Relay {
    /// What follows a trap that is served by [`Relay::next`].
    #[rustfmt::skip]
    pub const LOOP: &[u8] = &[
        0x72, 0x04,        // jc done
        0xCD, FAST_OUTPUT, // int 29h
        0xEB, 0xF6,        // jmp to the trap
        0x58, 0xCB,        // done: pop ax; retf
    ];

    /// To be followed by [`Relay::pass_on`].
    #[inline]
    pub fn collect(&mut self, mem: &Memory) {
        if is_hooked(mem, FAST_OUTPUT) && matches!(self, Self::Off) {
            *self = Self::Collecting(VecDeque::new());
        }
    }

    /// Returns whether the bytes were kept.
    pub(super) fn divert(&mut self, bytes: &[u8]) -> bool {
        let Self::Collecting(kept) = self else { return false };
        kept.extend(bytes);
        true
    }

    /// Calls the loop at `entry`, if anything was being collected.
    #[inline]
    pub fn pass_on(&mut self, cpu: &mut Cpu, entry: SegOff) {
        if let Self::Collecting(kept) = self {
            *self = Self::Passing(std::mem::take(kept));
            cpu.far_call(entry);
            cpu.push(cpu.regs.ax());
        }
    }

    /// Gives a byte in AL, or carry when there are no more.
    pub fn next(&mut self, regs: &mut Registers) {
        let byte = if let Self::Passing(kept) = self { kept.pop_front() } else { None };
        match byte {
            Some(byte) => regs.set_al(byte),
            None => *self = Self::Off,
        }
        regs.set_flag(Flags::CARRY, byte.is_none());
    }
}
