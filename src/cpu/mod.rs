//! Guest memory, the real-mode x86 and the x87. Knows nothing of the PC around them.
//!
//! `translate` turns a run of instructions into [`op::Op`]s, `execute` gives each its meaning,
//! `threading` chains them, and the [`Engine`] keeps and runs the resulting blocks.

mod address;
mod cache;
mod disassemble;
mod engine;
mod execute;
mod flags;
mod memory;
mod model;
mod op;
mod registers;
mod spin;
mod threading;
mod translate;
mod width;
mod x87;

pub use address::SegOff;
pub use disassemble::disassemble;
pub use engine::Engine;
pub use flags::Flags;
pub use memory::Memory;
pub use model::Model;
pub use registers::{Reg, Registers};
pub use translate::trap_instruction;
pub use width::Size;

use width::{Width, Word};
use x87::Fpu;

/// The processor's state and the memory it addresses.
pub struct Cpu {
    pub regs: Registers,
    pub mem: Memory,
    model: Model,
    fpu: Option<Fpu>,
    system: execute::system::SystemRegisters,
    /// Steps left before the running chain of blocks must return to the engine.
    fuel: i32,
    /// The branch that ended the chain because its target is not linked yet.
    unlinked_branch: Option<op::OpIndex>,
    /// The last instruction allows no interrupt or single-step trap right after it.
    shadow: bool,
    event: Option<Event>,
}

/// Something that the machine around the processor must deal with. CS:IP is already past it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// A [`trap_instruction`] in ROM, with its number.
    Trap(u16),
    Halt,
    /// To be answered with [`Cpu::complete_input`].
    Input(PortRead),
    Output {
        port: u16,
        size: Size,
        value: u32,
    },
}

/// An IN or INS that waits for its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PortRead {
    pub port: u16,
    pub size: Size,
    /// Where INS stores. IN loads the accumulator.
    destination: Option<SegOff>,
}

/// A fault that the processor raises, as its interrupt number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exception {
    DivideError = 0,
    BoundRange = 5,
    InvalidOpcode = 6,
    SegmentOverrun = 13,
}

impl Cpu {
    pub fn new(model: Model, with_fpu: bool) -> Self {
        Self {
            regs: Registers::default(),
            mem: Memory::new(),
            model,
            fpu: with_fpu.then(|| Fpu::new(model)),
            system: Default::default(),
            fuel: 0,
            unlinked_branch: None,
            shadow: false,
            event: None,
        }
    }

    pub fn model(&self) -> Model {
        self.model
    }

    pub fn has_fpu(&self) -> bool {
        self.fpu.is_some()
    }

    /// Whether a hardware interrupt would be taken now.
    pub fn is_interruptible(&self) -> bool {
        self.regs.flag(Flags::INTERRUPT) && !self.shadow
    }

    pub fn push(&mut self, value: u16) {
        self.push_sized::<Word>(value.into());
    }

    pub fn pop(&mut self) -> u16 {
        self.pop_sized::<Word>() as u16
    }

    pub fn push_far(&mut self, pointer: SegOff) {
        self.push(pointer.seg);
        self.push(pointer.off);
    }

    pub fn pop_far(&mut self) -> SegOff {
        let off = self.pop();
        SegOff::new(self.pop(), off)
    }

    /// Does what INT does: pushes FLAGS, CS and IP, and jumps through the vector.
    pub fn interrupt(&mut self, number: u8) {
        let handler = self.mem.vector(number);
        self.push(self.flags_word());
        self.regs.set_flag(Flags::INTERRUPT | Flags::TRAP, false);
        self.far_call(handler);
        self.shadow = true;
    }

    pub fn iret(&mut self) {
        self.far_return();
        let flags = self.pop();
        self.load_flags_word(flags);
    }

    pub fn far_call(&mut self, target: SegOff) {
        self.push_far(self.regs.cs_ip());
        self.regs.set_cs_ip(target);
    }

    pub fn far_return(&mut self) {
        let target = self.pop_far();
        self.regs.set_cs_ip(target);
    }

    /// The flags that IRET will load, on entry to an interrupt handler.
    pub fn saved_flags(&self) -> Flags {
        Flags::from_bits_retain(self.mem.word(self.saved_flags_address()))
    }

    pub fn set_saved_flag(&mut self, flag: Flags, on: bool) {
        let mut flags = self.saved_flags();
        flags.set(flag, on);
        self.mem.set_word(self.saved_flags_address(), flags.bits());
    }

    pub fn complete_input(&mut self, read: PortRead, value: u32) {
        width::with_width!(read.size, W => match read.destination {
            Some(at) => self.mem.store::<W>(at, value),
            None => self.regs.store::<W>(Reg::Ax.into(), value),
        });
    }

    /// FLAGS as PUSHF stores it.
    pub fn flags_word(&self) -> u16 {
        self.regs.flags().bits() | self.model.flags_always_set()
    }

    /// Loads FLAGS as POPF does.
    pub fn load_flags_word(&mut self, word: u16) {
        self.regs.set_flags(Flags::from_bits_retain(word) & self.model.writable_flags());
    }

    fn saved_flags_address(&self) -> SegOff {
        self.regs.ss_sp().plus(4)
    }

    fn push_sized<W: Width>(&mut self, value: u32) {
        let top = self.grow_stack::<W>();
        self.mem.store::<W>(top, value);
    }

    /// A push that is its instruction's last access to memory.
    #[inline(always)]
    fn push_last<W: Width>(&mut self, value: u32) {
        let top = self.grow_stack::<W>();
        self.mem.store_last::<W>(top, value);
    }

    #[inline(always)]
    fn grow_stack<W: Width>(&mut self) -> SegOff {
        self.regs.set_sp(self.regs.sp().wrapping_sub(W::BYTES));
        self.regs.ss_sp()
    }

    #[inline(always)]
    fn pop_sized<W: Width>(&mut self) -> u32 {
        let top = self.regs.ss_sp();
        self.regs.set_sp(top.off.wrapping_add(W::BYTES));
        self.mem.load::<W>(top)
    }
}
