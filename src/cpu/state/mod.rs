//! Everything that the processor holds, and what follows from it.

mod event;
mod flags;
pub mod registers;
pub mod segments;
mod system;
pub mod tlb;

pub use self::event::{CodeAddress, Crash, Event, Exception, Fault, Location, PortRead};
pub use self::flags::{Condition, Flags, Status, UpperFlags};
pub use self::registers::{Part, Reg, Registers};
pub use self::segments::{Access, Extent, Rights, Segment};
use self::segments::{Segments, Surroundings};
pub use self::system::{Control, DebugCause, System, SystemSegment, TableRegister};
pub use self::tlb::Ring;
use self::tlb::Tlb;
use super::memory::{Memory, SegOff};
use super::model::Model;
#[cfg(any(native_tier, test))]
use super::width::Size;
use super::x87::Fpu;
use crate::observe;

const POWER_ON: SegOff = SegOff::new(0xF000, 0xFFF0);

/// The processor's state and the memory it addresses.
///
/// The machine may change `regs` between runs. A segment register that it changes is loaded as in real mode.
pub struct Cpu {
    pub regs: Registers,
    pub mem: Memory,
    pub(super) model: Model,
    pub(super) fpu: Option<Fpu>,
    pub(super) segments: Segments,
    pub(super) system: System,
    pub(super) tlb: Tlb,
    /// The selectors that `segments` stood for when the machine last got control.
    pub(super) known_selectors: [u32; 6],
    /// Steps left before the running code must return to the engine.
    pub(super) fuel: i32,
    /// The last instruction allows no interrupt right after it.
    pub(super) shadow: bool,
    /// The machine has a hardware interrupt to deliver.
    pub(super) interrupt_request: bool,
    pub(super) event: Option<Event>,
    /// The accesses of the last instruction, while a debugger wants them.
    pub(super) journal: Option<Vec<observe::Access>>,
}

bitflags::bitflags! {
    /// What code is decoded and compiled for. A change of it ends a block.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Mode: u8 {
        const CODE_32 = 1;
        const STACK_32 = 1 << 1;
        /// Protected mode proper, not virtual-8086 mode.
        const DESCRIPTORS = 1 << 2;
        const PAGED = 1 << 3;
        const USER = 1 << 4;
        const A20 = 1 << 5;
    }
}

impl Mode {
    /// Code is then decoded with no regard to its segment's base, and its pages are counted from there.
    pub fn has_movable_code(self) -> bool {
        self.contains(Self::DESCRIPTORS | Self::A20) && !self.contains(Self::PAGED)
    }

    #[cfg(native_tier)]
    pub fn stack_size(self) -> Size {
        Size::word_or_dword(self.contains(Self::STACK_32))
    }

    #[cfg(native_tier)]
    pub fn ring(self) -> Ring {
        if self.contains(Self::USER) { Ring::User } else { Ring::Supervisor }
    }

    #[cfg(native_tier)]
    pub fn is_real(self) -> bool {
        !self.intersects(Self::DESCRIPTORS | Self::USER)
    }
}

impl Cpu {
    /// A processor with the high memory area and no more.
    #[cfg(test)]
    pub fn new(model: Model, with_fpu: bool) -> Self {
        Self::with_extended_memory(model, with_fpu, 0)
    }

    /// `bytes` lie above the first megabyte, as far as the model can address them.
    pub fn with_extended_memory(model: Model, with_fpu: bool, bytes: usize) -> Self {
        let addressable = match model {
            Model::I8086 => 0,
            Model::I286 => 15 << 20,
            _ => usize::MAX,
        };
        let mut cpu = Self {
            regs: Registers::default(),
            mem: Memory::new(bytes.min(addressable)),
            model,
            fpu: with_fpu.then(|| Fpu::new(model)),
            segments: Segments::default(),
            system: System::default(),
            tlb: Tlb::default(),
            known_selectors: [0; 6],
            fuel: 0,
            shadow: false,
            interrupt_request: false,
            event: None,
            journal: None,
        };
        cpu.reset();
        cpu
    }

    /// Returns to real mode at the BIOS's entry point. Memory, A20 and the coprocessor stay as they are.
    pub fn reset(&mut self) {
        (self.regs, self.system) = Default::default();
        (self.shadow, self.event) = (false, None);
        self.system.control.set(Control::HAS_387, self.model.is_32_bit() && self.has_fpu());
        self.regs.set_cs_ip(POWER_ON);
        for segment in Segment::ALL {
            self.segments.set(segment, Extent::paragraph(self.regs.get(segment.selector())));
        }
        self.known_selectors = self.regs.selectors();
        self.follow_surroundings();
    }

    pub fn model(&self) -> Model {
        self.model
    }

    pub fn has_fpu(&self) -> bool {
        self.fpu.is_some()
    }

    /// In protected or virtual-8086 mode.
    #[inline(always)]
    pub fn is_protected(&self) -> bool {
        self.system.control.contains(Control::PROTECTION)
    }

    /// Whether a hardware interrupt would be taken now.
    pub fn is_interruptible(&self) -> bool {
        self.regs.flag(Flags::INTERRUPT) && !self.shadow
    }

    /// While there is a request, a run ends as soon as the interrupt can be taken.
    pub fn set_interrupt_request(&mut self, is_pending: bool) {
        self.interrupt_request = is_pending;
    }

    pub fn code_address(&self) -> CodeAddress {
        let size = self.segments.get(Segment::Cs).size();
        CodeAddress { selector: self.regs.cs(), offset: self.regs.eip(), size }
    }

    /// FLAGS as PUSHF stores it.
    pub fn flags_word(&self) -> u16 {
        self.eflags() as u16
    }

    /// Loads FLAGS as POPF does at the highest privilege.
    #[cfg(test)]
    pub fn load_flags_word(&mut self, word: u16) {
        self.load_eflags(word.into(), Size::Word.mask());
    }

    pub(super) fn eflags(&self) -> u32 {
        u32::from(self.regs.flags().bits()) | self.system.upper_flags.bits() | self.model.flags_always_set()
    }

    /// Loads those bits in `mask` that the model has. Only from the 386 on can real mode change the
    /// I/O privilege level and the nested-task flag.
    pub(super) fn load_eflags(&mut self, value: u32, mask: u32) {
        let mask = mask
            & match self.model {
                Model::I286 if self.is_protected() => 0x7FFF,
                Model::I8086 | Model::I286 => 0x0FFF,
                Model::I386 => !UpperFlags::ALIGNMENT_CHECK.bits(),
                Model::I486 => u32::MAX,
            };
        let bits = (self.eflags() ^ self.model.flags_always_set()) & !mask | value & mask;
        self.regs.set_flags(Flags::from_bits_truncate(bits as u16));
        let upper = UpperFlags::from_bits_truncate(bits);
        if std::mem::replace(&mut self.system.upper_flags, upper) != upper {
            self.follow_surroundings();
        }
    }

    #[inline(always)]
    pub(super) fn is_virtual_8086(&self) -> bool {
        self.system.upper_flags.contains(UpperFlags::VIRTUAL_8086)
    }

    #[inline(always)]
    pub(super) fn uses_descriptors(&self) -> bool {
        self.segments.surroundings().uses_descriptors
    }

    #[inline(always)]
    pub(super) fn is_paged(&self) -> bool {
        self.segments.surroundings().is_paged
    }

    #[inline(always)]
    pub(super) fn ring(&self) -> Ring {
        if self.system.privilege == 3 { Ring::User } else { Ring::Supervisor }
    }

    #[inline]
    pub(super) fn mode(&self) -> Mode {
        let is_big = |segment| self.segments.get(segment).rights.contains(Rights::BIG);
        let mut mode = Mode::empty();
        mode.set(Mode::CODE_32, is_big(Segment::Cs));
        mode.set(Mode::STACK_32, is_big(Segment::Ss));
        mode.set(Mode::DESCRIPTORS, self.uses_descriptors());
        mode.set(Mode::PAGED, self.is_paged());
        mode.set(Mode::USER, self.ring() == Ring::User);
        mode.set(Mode::A20, self.mem.a20());
        mode
    }

    /// Whether only single steps can give what the flags and debug registers ask for.
    #[inline]
    pub(super) fn must_step(&self) -> bool {
        self.regs.flag(Flags::TRAP)
            || self.shadow
            || self.segments.surroundings().is_inspected
            || self.system.upper_flags.contains(UpperFlags::RESUME)
    }

    /// Whether cached code may not simply go on.
    #[inline]
    pub(super) fn needs_engine(&self) -> bool {
        self.must_step()
            || self.event.is_some()
            || self.mem.has_changed_code()
            || !self.system.debug.pending.is_empty()
            || (self.interrupt_request && self.is_interruptible())
    }

    /// Whether an interrupt in real mode goes through the vectors at address 0, and changes only FLAGS.
    #[inline(always)]
    pub(super) fn has_plain_interrupts(&self) -> bool {
        let table = self.system.interrupt_table;
        table.base == 0 && table.limit >= TableRegister::VECTORS.limit && self.system.upper_flags.is_empty()
    }

    /// The bits of EFLAGS whose change needs a second look: at the mode, or at an interrupt that waits.
    #[inline(always)]
    pub(super) fn guarded_flags(&self) -> u32 {
        let mut free = Flags::ARITHMETIC | Flags::DIRECTION;
        free.set(
            Flags::INTERRUPT,
            !self.interrupt_request && self.system.privilege <= self.regs.io_privilege(),
        );
        u32::from((Flags::all() - free).bits()) | UpperFlags::all().bits()
    }

    pub(super) fn checks_alignment(&self) -> bool {
        self.system.control.contains(Control::ALIGNMENT_MASK)
            && self.system.upper_flags.contains(UpperFlags::ALIGNMENT_CHECK)
    }

    /// Brings the windows and the TLB up to date. To be called after a change of what they depend on.
    #[inline]
    pub(super) fn follow_surroundings(&mut self) {
        let old = self.segments.surroundings();
        let new = Surroundings {
            reach: self.mem.reach(),
            is_paged: self.system.control.contains(Control::PAGING),
            uses_descriptors: self.is_protected() && !self.is_virtual_8086(),
            is_inspected: self.system.debug.is_armed() || self.checks_alignment() || self.journal.is_some(),
        };
        if new != old {
            self.segments.set_surroundings(new);
            if new.is_paged && (!old.is_paged || new.reach != old.reach) {
                self.tlb.flush();
            }
        }
    }
}
