//! The kernel's own data, which programs find through functions 34h, 52h and 5D06h.

use super::arena::Arena;
use super::{Dos, Psp};
use crate::cpu::SegOff;
use crate::drive::{DosError, Drive, Space};

const fn data(offset: u16) -> SegOff {
    SegOff::new(0x0070, offset)
}

const FIRST_BLOCK: SegOff = data(0x24);
pub const LIST_OF_LISTS: SegOff = data(0x26);
const NUL_DRIVER: SegOff = data(0x48);
const OTHER_DRIVERS: SegOff = data(0xA0);
/// A system file table with no entries: open files are kept outside guest memory.
const FILE_TABLE: SegOff = data(0x100);
pub const MEDIA_DESCRIPTOR: SegOff = data(0x108);
/// A RETF, for the routines of every driver.
const DRIVER_ENTRY: SegOff = data(0x109);
pub const SWAPPABLE_AREA: SegOff = data(0x120);
pub const SWAPPABLE_SIZE: u16 = 0x1A;
pub const IN_DOS: SegOff = data(0x121);
/// Locus, code, action and class.
const EXTENDED_ERROR: SegOff = data(0x123);
const DTA: SegOff = data(0x12C);
const CURRENT_PSP: SegOff = data(0x130);
pub const RETURN_CODE: SegOff = data(0x134);
const BREAK_CHECKING: SegOff = data(0x137);
pub const UPPER_CASE_TABLE: SegOff = data(0x140);
pub const COLLATING_TABLE: SegOff = data(0x1D0);
pub const FILE_NAME_TABLE: SegOff = data(0x2E0);
pub const LEAD_BYTE_TABLE: SegOff = data(0x300);
/// Filled in for whichever drive was last asked about.
pub const DRIVE_PARAMETERS: SegOff = data(0x310);
/// The first segment past the data above.
pub const END: u16 = 0x00A4;

const DRIVER_SIZE: u16 = 18;
pub const END_OF_CHAIN: SegOff = SegOff::new(0xFFFF, 0xFFFF);
/// Names and attribute words, in the order of the chain after NUL.
const DRIVERS: [(&[u8; 8], u16); 4] =
    [(b"CON     ", 0x8013), (b"AUX     ", 0x8000), (b"PRN     ", 0xA0C0), (b"CLOCK$  ", 0x8008)];

pub fn printer_driver() -> SegOff {
    OTHER_DRIVERS.plus(2 * DRIVER_SIZE)
}

impl Dos {
    pub(super) fn build_kernel_data(&mut self) {
        let mem = self.mem_mut();
        mem.set_word(FIRST_BLOCK, Arena::FIRST);
        // There are no lists of drive parameter blocks, disk buffers, directory structures or FCBs.
        for list in [0x00, 0x12, 0x16, 0x1A] {
            mem.set_far(LIST_OF_LISTS.plus(list), END_OF_CHAIN);
        }
        mem.set_far(LIST_OF_LISTS.plus(0x04), FILE_TABLE);
        mem.set_far(LIST_OF_LISTS.plus(0x08), OTHER_DRIVERS.plus(3 * DRIVER_SIZE));
        mem.set_far(LIST_OF_LISTS.plus(0x0C), OTHER_DRIVERS);
        mem.set_word(LIST_OF_LISTS.plus(0x10), 512);
        mem.write(LIST_OF_LISTS.plus(0x20), &[3, Drive::COUNT]);
        mem.set_byte(LIST_OF_LISTS.plus(0x43), Drive::C.index() + 1);
        mem.set_word(LIST_OF_LISTS.plus(0x66), 0xFFFF); // No upper memory blocks.
        mem.set_far(FILE_TABLE, END_OF_CHAIN);
        mem.set_byte(MEDIA_DESCRIPTOR, Space::MEDIA);

        let mut at = NUL_DRIVER;
        for (index, (name, attributes)) in (0..).zip([(b"NUL     ", 0x8004)].into_iter().chain(DRIVERS)) {
            let is_last = usize::from(index) == DRIVERS.len();
            let next = if is_last { END_OF_CHAIN } else { OTHER_DRIVERS.plus(index * DRIVER_SIZE) };
            mem.set_far(at, next);
            mem.set_word(at.plus(4), attributes);
            mem.set_word(at.plus(6), DRIVER_ENTRY.off);
            mem.set_word(at.plus(8), DRIVER_ENTRY.off);
            mem.write(at.plus(10), name);
            at = next;
        }
        mem.set_byte(DRIVER_ENTRY, 0xCB);
    }

    /// The running process.
    pub fn psp(&self) -> Psp {
        Psp::at(self.mem().word(CURRENT_PSP))
    }

    pub(super) fn set_psp(&mut self, psp: Psp) {
        self.mem_mut().set_word(CURRENT_PSP, psp.segment());
    }

    pub(super) fn dta(&self) -> SegOff {
        self.mem().far(DTA)
    }

    pub(super) fn set_dta(&mut self, dta: SegOff) {
        self.mem_mut().set_far(DTA, dta);
    }

    /// The BREAK setting: whether every call looks for Ctrl-C, or only those for the console.
    pub fn checks_break(&self) -> bool {
        self.mem().byte(BREAK_CHECKING) != 0
    }

    pub fn set_checks_break(&mut self, on: bool) {
        self.mem_mut().set_byte(BREAK_CHECKING, on.into());
    }

    pub(super) fn last_error(&self) -> ExtendedError {
        let [locus, low, high, action, class] = self.mem().array(EXTENDED_ERROR);
        ExtendedError { code: u16::from_le_bytes([low, high]), class, action, locus }
    }

    pub(super) fn set_last_error(&mut self, error: ExtendedError) {
        let [low, high] = error.code.to_le_bytes();
        self.mem_mut().write(EXTENDED_ERROR, &[error.locus, low, high, error.action, error.class]);
    }
}

/// What function 59h reports.
#[derive(Clone, Copy)]
pub struct ExtendedError {
    pub code: u16,
    pub class: u8,
    pub action: u8,
    pub locus: u8,
}

impl From<DosError> for ExtendedError {
    fn from(error: DosError) -> Self {
        use DosError::*;
        let (class, action, locus) = match error {
            FileNotFound | PathNotFound | InvalidDrive | NoMoreFiles => (8, 3, 2),
            TooManyOpenFiles => (1, 4, 1),
            AccessDenied | CurrentDirectory => (3, 3, 2),
            InvalidFunction | InvalidHandle | InvalidAccess => (7, 4, 1),
            ArenaTrashed => (7, 5, 5),
            InsufficientMemory | SharingBufferOverflow => (1, 4, 5),
            InvalidBlock | InvalidEnvironment => (7, 4, 5),
            InvalidFormat => (9, 3, 1),
            InvalidData => (9, 4, 1),
            NotSameDevice => (13, 3, 2),
            NotReady => (5, 7, 4),
            SharingViolation | LockViolation => (10, 2, 2),
            DiskFull => (1, 4, 2),
            FileExists => (12, 3, 2),
        };
        Self { code: error.code(), class, action, locus }
    }
}
