//! What programs see of the drives: a parameter block and a current directory for each.
//!
//! Every drive is the same imaginary fixed disk.

use crate::cpu::{Memory, SegOff};
use crate::dos::kernel::data::{self, END_OF_CHAIN};
use crate::dos::kernel::device::Driver;
use crate::drive::{DosError, DosPath, DosResult, Drive, Drives, Space};

const BLOCK_SIZE: u16 = 0x21;
pub const FREE_CLUSTERS: u16 = 0x1F;
const STRUCTURE_SIZE: u16 = 0x58;
const RESERVED_SECTORS: u16 = 1;
const FATS: u8 = 2;

/// The drive that 1 for A: or 0 for the current one stands for.
pub fn numbered(drives: &Drives, number: u8) -> DosResult<Drive> {
    let drive = number.checked_sub(1).map_or(Some(drives.current_drive()), Drive::from_index);
    drive.filter(|&drive| drives.exists(drive)).ok_or(DosError::InvalidDrive)
}

pub fn parameter_block(drive: Drive) -> SegOff {
    data::DRIVE_PARAMETERS.plus(u16::from(drive.index()) * BLOCK_SIZE)
}

pub fn directory_structure(drive: Drive) -> SegOff {
    data::CURRENT_DIRECTORIES.plus(u16::from(drive.index()) * STRUCTURE_SIZE)
}

/// Brings the tables up to date with the drives.
pub fn publish(mem: &mut Memory, drives: &Drives) {
    let (mut link, mut count) = (data::FIRST_DRIVE_PARAMETERS, 0);
    for drive in Drive::all() {
        let directory = drives.current_directory_of(drive).ok();
        if directory.is_some() {
            mem.set_far(link, parameter_block(drive));
            (link, count) = (write_parameter_block(mem, drive), drive.index() + 1);
        }
        write_directory_structure(mem, drive, directory);
    }
    mem.set_far(link, END_OF_CHAIN);
    mem.set_byte(data::DRIVE_COUNT, count);
    mem.set_byte(Driver::DISKS.header().plus(10), count);
    mem.set_byte(data::CURRENT_DRIVE, drives.current_drive().index());
}

/// Returns the address of the block's link to the next. The count of free clusters is left unknown.
fn write_parameter_block(mem: &mut Memory, drive: Drive) -> SegOff {
    let (block, per_cluster) = (parameter_block(drive), Space::SECTORS_PER_CLUSTER);
    let layout = [
        Space::ROOT_ENTRIES,
        Space::DATA_SECTOR,
        Space::CLUSTERS + 1,
        Space::SECTORS_PER_FAT,
        Space::ROOT_SECTOR,
    ];
    mem.write(block, &[drive.index(), drive.index()]);
    mem.set_word(block.plus(0x02), Space::SECTOR_SIZE);
    mem.write(block.plus(0x04), &[per_cluster as u8 - 1, per_cluster.ilog2() as u8]);
    mem.set_word(block.plus(0x06), RESERVED_SECTORS);
    mem.set_byte(block.plus(0x08), FATS);
    mem.write(block.plus(0x09), layout.map(u16::to_le_bytes).as_flattened());
    mem.set_far(block.plus(0x13), Driver::DISKS.header());
    mem.set_byte(block.plus(0x17), Space::MEDIA);
    mem.set_word(block.plus(FREE_CLUSTERS), u16::MAX);
    block.plus(0x19)
}

fn write_directory_structure(mem: &mut Memory, drive: Drive, directory: Option<DosPath>) {
    const PHYSICAL: u16 = 0x4000;
    const ROOT_OFFSET: u16 = 2;
    let at = directory_structure(drive);
    mem.fill(at, STRUCTURE_SIZE.into(), 0);
    mem.write(at, &directory.as_ref().unwrap_or(&DosPath::root(drive)).to_bytes());
    if directory.is_some() {
        mem.set_word(at.plus(0x43), PHYSICAL);
        mem.set_far(at.plus(0x45), parameter_block(drive));
    }
    // The root is at cluster 0, and all ones say that the cluster is not known.
    mem.set_word(at.plus(0x49), if directory.is_some_and(|it| it.is_root()) { 0 } else { u16::MAX });
    mem.set_dword(at.plus(0x4B), u32::MAX);
    mem.set_word(at.plus(0x4F), ROOT_OFFSET);
}

/// What IOCTL gives: a fixed disk of 64 heads and 63 sectors to a track, and then its BIOS parameter block.
pub fn write_device_parameters(mem: &mut Memory, block: SegOff) {
    const TRACK: u16 = 63;
    const HEADS: u16 = 64;
    let sectors =
        u32::from(Space::DATA_SECTOR) + u32::from(Space::CLUSTERS) * u32::from(Space::SECTORS_PER_CLUSTER);
    mem.write(block.plus(0x01), &[5, 1, 0, 0, 0, 0]);
    mem.set_word(block.plus(0x04), sectors.div_ceil((TRACK * HEADS).into()) as u16);
    mem.set_word(block.plus(0x07), Space::SECTOR_SIZE);
    mem.set_byte(block.plus(0x09), Space::SECTORS_PER_CLUSTER as u8);
    mem.set_word(block.plus(0x0A), RESERVED_SECTORS);
    mem.set_byte(block.plus(0x0C), FATS);
    mem.set_dword(block.plus(0x0D), Space::ROOT_ENTRIES.into());
    mem.set_byte(block.plus(0x11), Space::MEDIA);
    mem.write(
        block.plus(0x12),
        [Space::SECTORS_PER_FAT, TRACK, HEADS, TRACK, 0].map(u16::to_le_bytes).as_flattened(),
    );
    mem.set_dword(block.plus(0x1C), sectors);
}

/// The serial number, the label and the type of file system.
pub fn write_media_information(mem: &mut Memory, drive: Drive, block: SegOff) {
    mem.set_dword(block.plus(2), drive.serial_number());
    mem.write(block.plus(6), b"NO NAME    FAT16   ");
}
