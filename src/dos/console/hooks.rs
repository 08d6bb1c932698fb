//! The interrupts that the console calls, so that resident programs can take part.

use std::collections::VecDeque;

use crate::cpu::Flags;
use crate::dos::Dos;
use crate::pc::{Entry, KeySource, Pc, Stop};

const IDLE: u8 = 0x28;
const FAST_OUTPUT: u8 = 0x29;

#[derive(Default)]
pub struct Hooks {
    has_idled: bool,
    output: Output,
}

#[derive(Default)]
enum Output {
    #[default]
    Direct,
    /// A call is printing, and its bytes are kept for the program's INT 29h handler.
    Collecting(VecDeque<u8>),
    /// The handler is being given them. What it prints itself is not diverted again.
    Passing(VecDeque<u8>),
}

impl Hooks {
    /// Each time it is reached, the entry gives a byte in AL, or carry when there are no more.
    #[rustfmt::skip]
    pub fn install(pc: &mut Pc) -> Entry {
        let (rom, mem) = pc.rom();
        rom.add_entry(mem, &[], &[
            0x72, 0x04,        // jc done
            0xCD, FAST_OUTPUT, // int 29h
            0xEB, 0xF6,        // jmp to the entry
            0x58, 0xCB,        // done: pop ax; retf
        ])
    }

    /// Returns whether the bytes were kept.
    pub(super) fn divert(&mut self, bytes: &[u8]) -> bool {
        let Output::Collecting(kept) = &mut self.output else { return false };
        kept.extend(bytes);
        true
    }
}

impl Dos {
    /// Whether a wait for a key should let the program's INT 28h handler run first. That is all the time
    /// while a user thinks, and once for each key that comes from elsewhere.
    pub(super) fn owes_idle_call(&mut self) -> Result<bool, Stop> {
        if !crate::pc::is_hooked(self.pc.mem(), IDLE) {
            return Ok(false);
        }
        if self.pc.keyboard_source() == KeySource::Terminal {
            return if self.key_ready()? {
                Ok(false)
            } else {
                self.pc.keyboard().wait_briefly().map(|()| true)
            };
        }
        self.console.hooks.has_idled ^= true;
        Ok(self.console.hooks.has_idled)
    }

    /// Makes the call that waits for a key again, after the program's handlers have run.
    pub(in crate::dos) fn retry_after_handlers(&mut self) {
        crate::pc::retry_trap(&mut self.pc.cpu.regs);
        if crate::pc::is_hooked(self.pc.mem(), IDLE) {
            self.pc.cpu.interrupt(IDLE);
        }
    }

    /// To be followed by [`Dos::pass_on_output`].
    pub(in crate::dos) fn collect_output(&mut self) {
        if crate::pc::is_hooked(self.pc.mem(), FAST_OUTPUT)
            && matches!(self.console.hooks.output, Output::Direct)
        {
            self.console.hooks.output = Output::Collecting(VecDeque::new());
        }
    }

    pub(in crate::dos) fn pass_on_output(&mut self) {
        if let Output::Collecting(kept) = &mut self.console.hooks.output {
            self.console.hooks.output = Output::Passing(std::mem::take(kept));
            let cpu = &mut self.pc.cpu;
            cpu.far_call(self.entries.next_output.address);
            cpu.push(cpu.regs.ax());
        }
    }

    pub(in crate::dos) fn next_output(&mut self) {
        let output = &mut self.console.hooks.output;
        let byte = if let Output::Passing(kept) = output { kept.pop_front() } else { None };
        match byte {
            Some(byte) => self.pc.cpu.regs.set_al(byte),
            None => *output = Output::Direct,
        }
        self.pc.cpu.regs.set_flag(Flags::CARRY, byte.is_none());
    }
}
