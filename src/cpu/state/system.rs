//! The registers that only an operating system sees.

use super::flags::UpperFlags;
use super::segments::{Access, Extent};

bitflags::bitflags! {
    /// CR0, whose lower half is the 286's machine status word.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Control: u32 {
        const PROTECTION = 1;
        const MONITOR_COPROCESSOR = 1 << 1;
        const EMULATE_COPROCESSOR = 1 << 2;
        const TASK_SWITCHED = 1 << 3;
        const HAS_387 = 1 << 4;
        const NUMERIC_ERROR = 1 << 5;
        const WRITE_PROTECT = 1 << 16;
        const ALIGNMENT_MASK = 1 << 18;
        const NOT_WRITE_THROUGH = 1 << 29;
        const CACHE_DISABLE = 1 << 30;
        const PAGING = 1 << 31;
    }
}

/// GDTR or IDTR.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TableRegister {
    pub base: u32,
    pub limit: u16,
}

impl TableRegister {
    /// Real mode's interrupt vectors.
    pub const VECTORS: Self = Self { base: 0, limit: 0x03FF };
}

/// LDTR or TR.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SystemSegment {
    pub selector: u16,
    pub extent: Extent,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct System {
    pub control: Control,
    /// CR2.
    pub fault_address: u32,
    /// CR3.
    pub page_directory: u32,
    pub global_table: TableRegister,
    pub interrupt_table: TableRegister,
    pub local_table: SystemSegment,
    pub task: SystemSegment,
    pub upper_flags: UpperFlags,
    /// The current privilege level: 0 in real mode, and 3 in virtual-8086 mode.
    pub privilege: u8,
    pub debug: DebugRegisters,
}

impl Default for System {
    fn default() -> Self {
        Self {
            control: Control::empty(),
            fault_address: 0,
            page_directory: 0,
            global_table: TableRegister { base: 0, limit: 0xFFFF },
            interrupt_table: TableRegister::VECTORS,
            local_table: SystemSegment::default(),
            task: SystemSegment::default(),
            upper_flags: UpperFlags::empty(),
            privilege: 0,
            debug: DebugRegisters::default(),
        }
    }
}

bitflags::bitflags! {
    /// DR6: why the debug exception was raised.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct DebugCause: u32 {
        const BREAKPOINTS = 0x0F;
        const REGISTER_ACCESS = 1 << 13;
        const SINGLE_STEP = 1 << 14;
        const TASK_SWITCH = 1 << 15;
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DebugRegisters {
    addresses: [u32; 4],
    reported: DebugCause,
    /// DR7.
    control: u32,
    /// What the running instruction has met. The trap follows it.
    pub pending: DebugCause,
}

impl DebugRegisters {
    const ENABLES: u32 = 0xFF;
    const LOCAL_ENABLES: u32 = 0x155;
    const GENERAL_DETECT: u32 = 1 << 13;

    /// DR4 and DR5 are other names for DR6 and DR7. Their unused bits read as ones.
    pub fn read(&self, number: u8) -> u32 {
        match number {
            0..=3 => self.addresses[usize::from(number)],
            4 | 6 => self.reported.bits() | 0xFFFF_0FF0,
            _ => self.control | 0x0400,
        }
    }

    pub fn write(&mut self, number: u8, value: u32) {
        match number {
            0..=3 => self.addresses[usize::from(number)] = value,
            4 | 6 => self.reported = DebugCause::from_bits_truncate(value),
            _ => self.control = value & 0xFFFF_23FF,
        }
    }

    #[inline(always)]
    pub fn is_armed(&self) -> bool {
        self.control & Self::ENABLES != 0
    }

    pub fn guards_itself(&self) -> bool {
        self.control & Self::GENERAL_DETECT != 0
    }

    /// Records why the exception is raised, and lets its handler reach these registers.
    pub fn report(&mut self, cause: DebugCause) {
        self.reported |= cause;
        self.control &= !Self::GENERAL_DETECT;
    }

    pub fn leave_task(&mut self) {
        self.control &= !Self::LOCAL_ENABLES;
    }

    /// The breakpoints on the instruction at a linear address.
    pub fn on_instruction(&self, linear: u32) -> DebugCause {
        self.matches(linear, 1, |kind| kind == 0)
    }

    pub fn note_access(&mut self, linear: u32, len: u32, access: Access) {
        self.pending |= self.matches(linear, len, |kind| kind == 3 || (kind == 1 && access == Access::Write));
    }

    fn matches(&self, linear: u32, len: u32, is_wanted: impl Fn(u32) -> bool) -> DebugCause {
        let hits = (0..4).filter(|&n| {
            let (field, is_enabled) = (self.control >> (16 + 4 * n), self.control >> (2 * n) & 3 != 0);
            let width = (field >> 2 & 3) + 1;
            let start = self.addresses[n] & !(width - 1);
            let overlaps = linear.wrapping_sub(start) < width || start.wrapping_sub(linear) < len;
            is_enabled && is_wanted(field & 3) && overlaps
        });
        DebugCause::from_bits_truncate(hits.map(|n| 1 << n).sum())
    }
}
