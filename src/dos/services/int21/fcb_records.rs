//! The functions that read and write records through file control blocks.

use super::call::{Detour, Served};
use super::fcbs::{block, describe, file};
use crate::cpu::Registers;
use crate::dos::files::fcb::Fcb;
use crate::dos::kernel::{ExtendedError, Locus, data};
use crate::dos::system::Dos;

/// What a transfer leaves in AL.
mod status {
    pub const DONE: u8 = 0;
    pub const END_OR_FULL: u8 = 1;
    pub const DTA_TOO_SMALL: u8 = 2;
    pub const PARTIAL: u8 = 3;
}

pub fn set_random_record(dos: &mut Dos, regs: &mut Registers) -> Served {
    let fcb = block(dos, regs);
    let record = fcb.current_record(dos.mem());
    fcb.set_random_record(dos.mem_mut(), record);
    Ok(())
}

/// Takes a position and a length in bytes, and returns the number of records moved and the status.
type Transfer = fn(&mut Dos, Fcb, u32, u16) -> Result<(u16, u8), Detour>;

fn read(dos: &mut Dos, fcb: Fcb, position: u32, len: u16) -> Result<(u16, u8), Detour> {
    let (id, size) = (file(dos, fcb)?, usize::from(fcb.record_size(dos.mem())));
    id.set_position(dos.mem_mut(), position);
    let (mut buffer, dta) = (vec![0; len.into()], dos.mem().far(data::DTA));
    let count = dos.io().read_file(id, &mut buffer)?;
    let records = count.div_ceil(size);
    dos.mem_mut().write(dta, &buffer[..records * size]);
    let status = match count {
        _ if count == buffer.len() => status::DONE,
        _ if count % size == 0 => status::END_OR_FULL,
        _ => status::PARTIAL,
    };
    Ok((records as u16, status))
}

/// Writing no records cuts or extends the file.
fn write(dos: &mut Dos, fcb: Fcb, position: u32, len: u16) -> Result<(u16, u8), Detour> {
    let id = file(dos, fcb)?;
    id.set_position(dos.mem_mut(), position);
    let bytes = dos.mem().bytes(dos.mem().far(data::DTA), len.into()).into_owned();
    let count =
        if len == 0 { dos.files().truncate_file(id).map(|()| 0)? } else { dos.io().write_file(id, &bytes)? }
            as u16;
    let (size, now) = (dos.file_table.disk_file(id).map_or(0, |disk| disk.file.size()), dos.now());
    describe(dos, fcb, size, now);
    dos.mem_mut().set_byte(fcb.field(Fcb::WRITTEN), 1);
    Ok((count / fcb.record_size(dos.mem()), if count == len { status::DONE } else { status::END_OR_FULL }))
}

/// Sets AL and returns the number of records moved.
fn transfer(
    dos: &mut Dos,
    regs: &mut Registers,
    run: Transfer,
    record: u32,
    count: u16,
) -> Result<u16, Detour> {
    let fcb = block(dos, regs);
    let size = fcb.record_size(dos.mem());
    dos.mem_mut().set_word(fcb.field(Fcb::RECORD_SIZE), size);
    let len = count
        .checked_mul(size)
        .filter(|&len| dos.mem().far(data::DTA).off.checked_add(len.saturating_sub(1)).is_some());
    let (moved, status) = match len.map(|len| run(dos, fcb, record.saturating_mul(size.into()), len)) {
        None => (0, status::DTA_TOO_SMALL),
        Some(Err(Detour::Error(error))) => {
            data::set_last_error(dos.mem_mut(), ExtendedError::new(error, Locus::Disk));
            (0, status::END_OR_FULL)
        }
        Some(result) => result?,
    };
    regs.set_al(status);
    Ok(moved)
}

fn sequential(dos: &mut Dos, regs: &mut Registers, run: Transfer) -> Served {
    let fcb = block(dos, regs);
    let record = fcb.current_record(dos.mem());
    let moved = transfer(dos, regs, run, record, 1)?;
    fcb.set_current_record(dos.mem_mut(), record + u32::from(moved));
    Ok(())
}

fn random(dos: &mut Dos, regs: &mut Registers, run: Transfer) -> Served {
    let fcb = block(dos, regs);
    let record = fcb.random_record(dos.mem());
    fcb.set_current_record(dos.mem_mut(), record);
    transfer(dos, regs, run, record, 1).map(drop)
}

fn random_block(dos: &mut Dos, regs: &mut Registers, run: Transfer) -> Served {
    let fcb = block(dos, regs);
    let record = fcb.random_record(dos.mem());
    let moved = transfer(dos, regs, run, record, regs.cx())?;
    regs.set_cx(moved);
    fcb.set_current_record(dos.mem_mut(), record.wrapping_add(moved.into()));
    fcb.set_random_record(dos.mem_mut(), record.wrapping_add(moved.into()));
    Ok(())
}

pub fn read_next(dos: &mut Dos, regs: &mut Registers) -> Served {
    sequential(dos, regs, read)
}

pub fn write_next(dos: &mut Dos, regs: &mut Registers) -> Served {
    sequential(dos, regs, write)
}

pub fn read_random(dos: &mut Dos, regs: &mut Registers) -> Served {
    random(dos, regs, read)
}

pub fn write_random(dos: &mut Dos, regs: &mut Registers) -> Served {
    random(dos, regs, write)
}

pub fn read_block(dos: &mut Dos, regs: &mut Registers) -> Served {
    random_block(dos, regs, read)
}

pub fn write_block(dos: &mut Dos, regs: &mut Registers) -> Served {
    random_block(dos, regs, write)
}
