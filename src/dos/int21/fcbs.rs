//! The functions on file control blocks.

use super::{Detour, Served};
use crate::cpu::Registers;
use crate::dos::Dos;
use crate::dos::fcb::{self, Fcb, ParseOptions};
use crate::dos::handles::Disposition;
use crate::dos::search::Search;
use crate::drive::{Attributes, DosError, DosPath, Entry, Modified, Stamp};

/// Where an unopened block keeps the state of its search.
const PLACE: [u16; 2] = [0x0C, 0x10];

/// What a transfer leaves in AL.
mod status {
    pub const DONE: u8 = 0;
    pub const END_OR_FULL: u8 = 1;
    pub const DTA_TOO_SMALL: u8 = 2;
    pub const PARTIAL: u8 = 3;
}

fn block(dos: &Dos, regs: &Registers) -> Fcb {
    Fcb::at(dos.mem(), regs.ds_dx())
}

fn succeed(regs: &mut Registers) -> Served {
    regs.set_al(0);
    Ok(())
}

pub fn open(dos: &mut Dos, regs: &mut Registers) -> Served {
    let fcb = block(dos, regs);
    let mut path = dos.fcb_path(fcb)?;
    if path.is_wild() {
        let name = dos.begin_search(&path, fcb.attributes.unwrap_or_default())?.1.name;
        dos.mem_mut().write(fcb.field(Fcb::NAME), name.padded());
        path = path.parent().join(name);
    }
    open_as(dos, fcb, path, Disposition::OPEN)?;
    succeed(regs)
}

pub fn create(dos: &mut Dos, regs: &mut Registers) -> Served {
    let fcb = block(dos, regs);
    let how = Disposition { attributes: fcb.attributes.unwrap_or_default(), ..Disposition::CREATE };
    open_as(dos, fcb, dos.fcb_path(fcb)?, how)?;
    succeed(regs)
}

/// Touches nothing past the first 32 bytes, since some programs' blocks end soon after.
fn open_as(dos: &mut Dos, fcb: Fcb, path: DosPath, how: Disposition) -> Served {
    let (drive, directory) = (path.drive, dos.searches.directories.number(&path.parent()));
    let (id, now) = (dos.open_fcb_file(path, how)?, dos.now());
    let (size, modified) =
        dos.disk_file(id).map_or((0, now), |disk| (disk.file.size(), disk.file.modified()));
    let mem = dos.mem_mut();
    mem.set_byte(fcb.field(Fcb::DRIVE), drive.index() + 1);
    mem.set_word(fcb.field(Fcb::BLOCK), 0);
    mem.set_word(fcb.field(Fcb::RECORD_SIZE), fcb::DEFAULT_RECORD_SIZE);
    mem.set_dword(fcb.field(Fcb::DIRECTORY), directory);
    mem.set_byte(fcb.field(Fcb::WRITTEN), 0);
    describe(dos, fcb, size, if how.creates { now } else { modified });
    Ok(())
}

fn describe(dos: &mut Dos, fcb: Fcb, size: u32, modified: Modified) {
    let (mem, stamp) = (dos.mem_mut(), modified.stamp());
    mem.set_dword(fcb.field(Fcb::FILE_SIZE), size);
    mem.set_word(fcb.field(Fcb::DATE), stamp.date);
    mem.set_word(fcb.field(Fcb::TIME), stamp.time);
}

/// A file that was written takes its size and stamp from the block, where programs adjust them.
pub fn close(dos: &mut Dos, regs: &mut Registers) -> Served {
    let fcb = block(dos, regs);
    let (path, id, mem) = (dos.opened_fcb_path(fcb)?, dos.fcb_file(fcb)?, dos.mem());
    let size = mem.dword(fcb.field(Fcb::FILE_SIZE));
    let stamp = Stamp { date: mem.word(fcb.field(Fcb::DATE)), time: mem.word(fcb.field(Fcb::TIME)) };
    let is_own_stamp = stamp != dos.now().stamp();
    let was_written = dos.mem().byte(fcb.field(Fcb::WRITTEN)) != 0;
    if let Ok(disk) = dos.disk_file(id)
        && disk.is_written
        && was_written
    {
        disk.stamp = is_own_stamp.then_some(Modified::Guest(stamp));
        if size < disk.file.size() {
            disk.file.set_size(size)?;
        }
    }
    dos.mem_mut().set_byte(fcb.field(Fcb::WRITTEN), 0);
    dos.close_fcb_file(&path);
    succeed(regs)
}

pub fn find_first(dos: &mut Dos, regs: &mut Registers) -> Served {
    let fcb = block(dos, regs);
    let (search, entry) = dos.begin_search(&dos.fcb_path(fcb)?, fcb.attributes.unwrap_or_default())?;
    report(dos, fcb, search, &entry)?;
    succeed(regs)
}

pub fn find_next(dos: &mut Dos, regs: &mut Registers) -> Served {
    let fcb = block(dos, regs);
    let mut search = Search {
        pattern: dos.fcb_name(fcb, Fcb::NAME),
        wanted: fcb.attributes.unwrap_or_default(),
        place: PLACE.map(|offset| dos.mem().dword(fcb.field(offset))),
    };
    let entry = dos.continue_search(&mut search)?;
    report(dos, fcb, search, &entry)?;
    succeed(regs)
}

/// The DTA gets a drive byte and a directory entry, which together make an unopened block.
fn report(dos: &mut Dos, fcb: Fcb, search: Search, entry: &Entry) -> Served {
    let (drive, stamp, dta) = (dos.fcb_path(fcb)?.drive, entry.modified.stamp(), dos.dta());
    let header = fcb.attributes.map(|wanted| [fcb::EXTENDED, 0, 0, 0, 0, 0, wanted.bits()]);
    let found: [&[u8]; 9] = [
        header.as_ref().map_or(&[], |header| header),
        &[drive.index() + 1],
        entry.name.padded(),
        &[entry.attributes.bits()],
        &[0; 10],
        &stamp.time.to_le_bytes(),
        &stamp.date.to_le_bytes(),
        &[0; 2],
        &entry.size.to_le_bytes(),
    ];
    let mem = dos.mem_mut();
    PLACE.into_iter().zip(search.place).for_each(|(offset, number)| mem.set_dword(fcb.field(offset), number));
    mem.write(dta, &found.concat());
    Ok(())
}

fn matches(dos: &mut Dos, fcb: Fcb, wanted: Attributes) -> Result<Vec<DosPath>, DosError> {
    let pattern = dos.fcb_path(fcb)?;
    let entries = dos.drives.list(&pattern, wanted).into_iter();
    let paths: Vec<_> = entries.map(|entry| pattern.parent().join(entry.name)).collect();
    paths.iter().for_each(|path| dos.close_fcb_file(path));
    if paths.is_empty() { Err(DosError::FileNotFound) } else { Ok(paths) }
}

/// Succeeds if any of the matching files could be deleted.
pub fn delete(dos: &mut Dos, regs: &mut Registers) -> Served {
    let fcb = block(dos, regs);
    let paths = matches(dos, fcb, fcb.attributes.unwrap_or_default() - Attributes::DIRECTORY)?;
    paths.iter().map(|path| dos.drives.delete(path)).reduce(Result::or).transpose()?;
    succeed(regs)
}

pub fn rename(dos: &mut Dos, regs: &mut Registers) -> Served {
    let fcb = block(dos, regs);
    for path in matches(dos, fcb, fcb.attributes.unwrap_or_default())? {
        let name = path.name().map(|old| dos.fcb_name(fcb, Fcb::NEW_NAME).filled_from(old));
        dos.drives.rename(&path, &path.parent().join(name.ok_or(DosError::AccessDenied)?))?;
    }
    succeed(regs)
}

pub fn file_size(dos: &mut Dos, regs: &mut Registers) -> Served {
    let fcb = block(dos, regs);
    let size = dos.drives.entry(&dos.fcb_path(fcb)?)?.size;
    let records = size.div_ceil(fcb.record_size(dos.mem()).into());
    fcb.set_random_record(dos.mem_mut(), records);
    succeed(regs)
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
    let (id, size) = (dos.fcb_file(fcb)?, usize::from(fcb.record_size(dos.mem())));
    if let Ok(disk) = dos.disk_file(id) {
        disk.position = position;
    }
    let (mut buffer, dta) = (vec![0; len.into()], dos.dta());
    let count = dos.read_file(id, &mut buffer)?;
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
    let id = dos.fcb_file(fcb)?;
    if let Ok(disk) = dos.disk_file(id) {
        disk.position = position;
    }
    let bytes = dos.mem().bytes(dos.dta(), len.into()).into_owned();
    let count =
        if len == 0 { dos.truncate_file(id).map(|()| 0)? } else { dos.write_file(id, &bytes)? } as u16;
    let (size, now) = (dos.disk_file(id).map_or(0, |disk| disk.file.size()), dos.now());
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
    let len =
        count.checked_mul(size).filter(|&len| dos.dta().off.checked_add(len.saturating_sub(1)).is_some());
    let (moved, status) = match len.map(|len| run(dos, fcb, record.saturating_mul(size.into()), len)) {
        None => (0, status::DTA_TOO_SMALL),
        Some(Err(Detour::Error(error))) => {
            dos.set_last_error(error.into());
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

pub fn parse_name(dos: &mut Dos, regs: &mut Registers) -> Served {
    let (text, mut field) = (dos.mem().bytes(regs.ds_si(), 256), dos.mem().array(regs.es_di()));
    let used =
        fcb::parse_name(&text, &mut field, ParseOptions::from_bits_truncate(regs.al()), dos.code_page());
    let has_bad_drive = text[..used].contains(&b':') && dos.numbered_drive(field[0]).is_err();
    dos.mem_mut().write(regs.es_di(), &field);
    dos.mem_mut().set_dword(regs.es_di().plus(Fcb::BLOCK), 0);
    regs.set_si(regs.si().wrapping_add(used as u16));
    regs.set_al(if has_bad_drive { 0xFF } else { field[1..].contains(&b'?').into() });
    Ok(())
}
