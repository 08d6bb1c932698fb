//! Function 44h: device control.

use super::{Detour, Served};
use crate::cpu::{Registers, SegOff};
use crate::dos::open_file::Channel;
use crate::dos::{Device, Dos, Handle};
use crate::drive::{DosError, Drive, Space};
use crate::pc::KeySource;

/// Bits of the device information word.
const RAW: u16 = 0x0020;
const UNWRITTEN: u16 = 0x0040;

pub fn control(dos: &mut Dos, regs: &mut Registers) -> Served {
    let handle = Handle(regs.bx());
    match regs.al() {
        0x00 => {
            regs.set_dx(information(dos, handle)?);
            regs.set_ax(regs.dx());
        }
        0x01 => match &mut dos.file_mut(handle)?.channel {
            _ if regs.dh() != 0 => return Err(DosError::InvalidData.into()),
            Channel::Device { is_raw, .. } => *is_raw = regs.dx() & RAW != 0,
            Channel::Disk(_) => return Err(DosError::InvalidFunction.into()),
        },
        0x06 => regs.set_al(if dos.input_ready(handle)? { 0xFF } else { 0 }),
        0x07 => regs.set_al(if dos.file(handle)?.device() == Some(Device::Port) { 0 } else { 0xFF }),
        // Every drive is fixed, local, and has one letter.
        0x08 => dos.numbered_drive(regs.bl()).map(|_| regs.set_ax(1))?,
        0x09 => dos.numbered_drive(regs.bl()).map(|_| regs.set_dx(0x0800))?,
        0x0A => dos.file(handle).map(|_| regs.set_dx(0))?,
        0x0E | 0x0F => dos.numbered_drive(regs.bl()).map(|_| regs.set_al(0))?,
        // The count of retries after a sharing violation: no other process can end one meanwhile.
        0x0B => {}
        0x0C if regs.cx() == 0x037F && dos.is_console(handle) => display_information(dos, regs.ds_dx()),
        0x0D if regs.cx() == 0x0860 => {
            dos.numbered_drive(regs.bl()).map(|_| disk_parameters(dos, regs.ds_dx()))?
        }
        0x0D if regs.cx() == 0x0866 => media_information(dos, dos.numbered_drive(regs.bl())?, regs.ds_dx()),
        // Whether the generic calls above are there.
        0x10 if regs.cx() == 0x037F && dos.is_console(handle) => regs.set_ax(0),
        0x11 if matches!(regs.cx(), 0x0860 | 0x0866) => {
            dos.numbered_drive(regs.bl()).map(|_| regs.set_ax(0))?
        }
        _ => return Err(Detour::Unsupported),
    }
    Ok(())
}

/// A pipe of the host looks like a redirection to a file, unless scripted keys stand in for a user.
fn information(dos: &Dos, handle: Handle) -> Result<u16, DosError> {
    let as_file = u16::from(Drive::C.index());
    let (device, is_raw) = match &dos.file(handle)?.channel {
        Channel::Device { device, is_raw } => (*device, *is_raw),
        Channel::Disk(disk) => {
            let drive = disk.path.as_ref().map_or(as_file, |path| path.drive.index().into());
            return Ok(if disk.is_written { drive } else { drive | UNWRITTEN });
        }
    };
    let is_scripted = dos.pc.keyboard_source() == KeySource::Script;
    let word = match device {
        Device::HostInput => return Ok(as_file | UNWRITTEN),
        Device::Console(stream)
            if handle == Handle::STDOUT && !is_scripted && !dos.pc.is_terminal(stream) =>
        {
            return Ok(as_file);
        }
        Device::Console(_) => 0x80D3,
        Device::Null => 0x8084,
        Device::Clock => 0x80C8,
        Device::Port | Device::ExpandedMemory => 0x80C0,
    };
    Ok(if is_raw { word | RAW } else { word })
}

fn display_information(dos: &mut Dos, block: SegOff) {
    let (columns, rows) = (dos.pc.columns(), dos.pc.rows());
    // The length, no flags, text mode, 16 colours, no pixels.
    dos.mem_mut()
        .write(block.plus(2), &[14, 0, 0, 0, 1, 0, 16, 0, 0xFF, 0xFF, 0xFF, 0xFF, columns, 0, rows, 0]);
}

/// A fixed disk of 64 heads and 63 sectors to a track, and then its BIOS parameter block.
fn disk_parameters(dos: &mut Dos, block: SegOff) {
    const TRACK: u16 = 63;
    const HEADS: u16 = 64;
    let sectors =
        u32::from(Space::DATA_SECTOR) + u32::from(Space::CLUSTERS) * u32::from(Space::SECTORS_PER_CLUSTER);
    let mem = dos.mem_mut();
    mem.write(block.plus(0x01), &[5, 1, 0, 0, 0, 0]);
    mem.set_word(block.plus(0x04), sectors.div_ceil((TRACK * HEADS).into()) as u16);
    mem.set_word(block.plus(0x07), Space::SECTOR_SIZE);
    mem.write(block.plus(0x09), &[Space::SECTORS_PER_CLUSTER as u8, 1, 0, 2]);
    mem.set_dword(block.plus(0x0D), Space::ROOT_ENTRIES.into());
    mem.set_byte(block.plus(0x11), Space::MEDIA);
    mem.write(
        block.plus(0x12),
        [Space::SECTORS_PER_FAT, TRACK, HEADS, TRACK, 0].map(u16::to_le_bytes).as_flattened(),
    );
    mem.set_dword(block.plus(0x1C), sectors);
}

fn media_information(dos: &mut Dos, drive: Drive, block: SegOff) {
    dos.mem_mut().set_dword(block.plus(2), drive.serial_number());
    dos.mem_mut().write(block.plus(6), b"NO NAME    FAT16   ");
}

pub fn serial_number(dos: &mut Dos, regs: &mut Registers) -> Served {
    if regs.al() != 0 {
        return Err(DosError::AccessDenied.into());
    }
    media_information(dos, dos.numbered_drive(regs.bl())?, regs.ds_dx());
    Ok(())
}
