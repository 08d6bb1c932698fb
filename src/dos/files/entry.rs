//! The system file table's entries in guest memory. An entry's count, mode, status and position are kept
//! there and nowhere else, so that programs can change them.

use super::mode::Mode;
use crate::cpu::{Memory, SegOff};
use crate::dos::kernel::data::{self, END_OF_CHAIN, FIRST_FILE_TABLE, SECOND_FILE_TABLE};
use crate::drive::{Attributes, Name, Stamp};

const HEADER_SIZE: u16 = 6;
const ENTRY_SIZE: u16 = 0x3B;
const IN_FIRST_TABLE: u8 = 5;

const REFERENCES: u16 = 0x00;
const MODE: u16 = 0x02;
const ATTRIBUTES: u16 = 0x04;
const STATUS: u16 = 0x05;
const DRIVER: u16 = 0x07;
const STAMP: u16 = 0x0D;
const SIZE: u16 = 0x11;
const POSITION: u16 = 0x15;
const NAME: u16 = 0x20;
const OWNER: u16 = 0x31;

bitflags::bitflags! {
    /// The device information word. A file has its drive's number in the low six bits.
    #[derive(Clone, Copy, PartialEq, Eq)]
    pub struct Status: u16 {
        const RAW = 0x0020;
        /// Of a file, that it has not been written; of a device, that its input has not ended.
        const FRESH = 0x0040;
        const DEVICE = 0x0080;
        const PRIVATE = 0x1000;
        const STAMP_IS_SET = 0x4000;
        const _ = !0;
    }
}

/// What a new entry says.
pub struct Description {
    pub name: Name,
    pub attributes: Attributes,
    pub status: Status,
    /// A device's header, or a drive's parameter block.
    pub driver: SegOff,
    pub size: u32,
}

/// An entry, by the number that handle tables hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileId(pub u8);

impl FileId {
    /// In a handle table, FFh means closed.
    pub const COUNT: u8 = 0xFF;

    pub(super) fn install_tables(mem: &mut Memory) {
        let tables = [
            (FIRST_FILE_TABLE, SECOND_FILE_TABLE, IN_FIRST_TABLE),
            (SECOND_FILE_TABLE, END_OF_CHAIN, Self::COUNT - IN_FIRST_TABLE),
        ];
        for (table, next, count) in tables {
            mem.set_far(table, next);
            mem.set_word(table.plus(4), count.into());
        }
    }

    /// The entry's table, and its number there.
    #[inline]
    pub fn place(self) -> (SegOff, u16) {
        self.0
            .checked_sub(IN_FIRST_TABLE)
            .map_or((FIRST_FILE_TABLE, self.0.into()), |rest| (SECOND_FILE_TABLE, rest.into()))
    }

    #[inline]
    pub fn address(self) -> SegOff {
        let (table, number) = self.place();
        table.plus(HEADER_SIZE + number * ENTRY_SIZE)
    }

    #[inline]
    fn field(self, offset: u16) -> SegOff {
        self.address().plus(offset)
    }

    /// Fills in the entry with one reference, on behalf of the running process.
    pub(super) fn open(self, mem: &mut Memory, mode: Mode, description: Description) {
        let private = if mode.0 & Mode::PRIVATE == 0 { Status::empty() } else { Status::PRIVATE };
        mem.fill(self.address(), ENTRY_SIZE.into(), 0);
        self.set_references(mem, 1);
        mem.set_byte(self.field(MODE), mode.0 & !Mode::PRIVATE);
        mem.set_byte(self.field(ATTRIBUTES), description.attributes.bits());
        self.set_status(mem, description.status | private);
        mem.set_far(self.field(DRIVER), description.driver);
        self.set_size(mem, description.size);
        mem.write(self.field(NAME), description.name.padded());
        mem.set_word(self.field(OWNER), data::psp(mem).segment());
    }

    pub(super) fn references(self, mem: &Memory) -> u16 {
        mem.word(self.field(REFERENCES))
    }

    pub(super) fn set_references(self, mem: &mut Memory, count: u16) {
        mem.set_word(self.field(REFERENCES), count);
    }

    #[inline]
    pub fn mode(self, mem: &Memory) -> Mode {
        Mode(mem.byte(self.field(MODE)))
    }

    /// The upper half of the mode, which only function 6Ch gives.
    pub fn set_options(self, mem: &mut Memory, options: u8) {
        mem.set_byte(self.field(MODE + 1), options);
    }

    #[inline]
    pub fn status(self, mem: &Memory) -> Status {
        Status::from_bits_retain(mem.word(self.field(STATUS)))
    }

    pub fn set_status(self, mem: &mut Memory, status: Status) {
        mem.set_word(self.field(STATUS), status.bits());
    }

    pub fn change_status(self, mem: &mut Memory, flag: Status, on: bool) {
        self.set_status(mem, if on { self.status(mem) | flag } else { self.status(mem) - flag });
    }

    pub fn driver(self, mem: &Memory) -> SegOff {
        mem.far(self.field(DRIVER))
    }

    #[inline]
    pub fn position(self, mem: &Memory) -> u32 {
        mem.dword(self.field(POSITION))
    }

    #[inline]
    pub fn set_position(self, mem: &mut Memory, position: u32) {
        mem.set_dword(self.field(POSITION), position);
    }

    /// Moves past bytes that have been transferred, which the file therefore holds.
    pub fn advance(self, mem: &mut Memory, count: usize) {
        let position = self.position(mem).wrapping_add(count as u32);
        self.set_position(mem, position);
        if count > 0 && position > self.size(mem) {
            self.set_size(mem, position);
        }
    }

    /// As far as this entry has seen.
    pub(super) fn size(self, mem: &Memory) -> u32 {
        mem.dword(self.field(SIZE))
    }

    pub(super) fn set_size(self, mem: &mut Memory, size: u32) {
        mem.set_dword(self.field(SIZE), size);
    }

    pub(super) fn set_stamp(self, mem: &mut Memory, stamp: Stamp) {
        mem.write(self.field(STAMP), [stamp.time, stamp.date].map(u16::to_le_bytes).as_flattened());
    }
}
