//! The functions on the files that file control blocks name.

use super::call::Served;
use crate::cpu::Registers;
use crate::dos::files::Purpose;
use crate::dos::files::fcb::{self, Fcb, ParseOptions};
use crate::dos::files::{Disposition, FileId, Search, disks};
use crate::dos::kernel::data;
use crate::dos::kernel::device::Driver;
use crate::dos::system::Dos;
use crate::drive::Label;
use crate::drive::{Attributes, DosError, DosPath, DosResult, Entry, Modified, Name, Stamp};

/// Where an unopened block keeps the state of its search, in three bytes each.
const PLACE: [u16; 2] = [0x0F, 0x12];
/// CHKDSK reads here which entry of its directory a search has found.
const ENTRY_NUMBER: u16 = 0x0D;

pub fn block(dos: &Dos, regs: &Registers) -> Fcb {
    Fcb::at(dos.mem(), regs.ds_dx())
}

fn path_of(dos: &Dos, fcb: Fcb) -> DosResult<DosPath> {
    fcb.path(dos.mem(), dos.code_page(), &dos.drives)
}

fn name_of(dos: &Dos, fcb: Fcb, offset: u16) -> Name {
    fcb.name(dos.mem(), dos.code_page(), offset)
}

/// The file of a block that has been opened.
pub fn file(dos: &mut Dos, fcb: Fcb) -> DosResult<FileId> {
    let number = dos.mem().dword(fcb.field(Fcb::PATH));
    let (fcb_files, mut files) = dos.fcb_files();
    fcb_files.file(&mut files, number)
}

fn close_file(dos: &mut Dos, path: &DosPath) {
    let (fcb_files, mut files) = dos.fcb_files();
    fcb_files.close(&mut files, path);
}

/// The first file that the block's name and attributes match.
fn first_match(dos: &mut Dos, fcb: Fcb) -> DosResult<(DosPath, Entry)> {
    let (pattern, wanted) = (path_of(dos, fcb)?, fcb.attributes.unwrap_or_default() - Attributes::DIRECTORY);
    let pattern = dos.files().appended(pattern, Purpose::Open);
    let (_, entry) = dos
        .searches
        .begin(&mut dos.drives, &dos.pc, &pattern, wanted - Attributes::VOLUME)
        .map_err(|_| DosError::FileNotFound)?;
    Ok((pattern.parent().join(entry.name), entry))
}

fn succeed(regs: &mut Registers) -> Served {
    regs.set_al(0);
    Ok(())
}

pub fn open(dos: &mut Dos, regs: &mut Registers) -> Served {
    let fcb = block(dos, regs);
    let (path, _) = first_match(dos, fcb)?;
    open_as(dos, fcb, path, Disposition::OPEN)?;
    succeed(regs)
}

pub fn create(dos: &mut Dos, regs: &mut Registers) -> Served {
    let fcb = block(dos, regs);
    let how = Disposition { attributes: fcb.attributes.unwrap_or_default(), ..Disposition::CREATE };
    open_as(dos, fcb, path_of(dos, fcb)?, how)?;
    succeed(regs)
}

/// Touches nothing past the first 32 bytes, since some programs' blocks end soon after.
fn open_as(dos: &mut Dos, fcb: Fcb, path: DosPath, how: Disposition) -> Served {
    let (drive, now) = (path.drive, dos.now());
    let (fcb_files, mut files) = dos.fcb_files();
    let (id, number) = fcb_files.open(&mut files, path, how)?;
    let disk = dos.file_table.disk_file(id).map(|disk| (disk.file.size(), disk.file.modified()));
    let ((size, modified), mem) = (disk.unwrap_or((0, now)), dos.mem_mut());
    if disk.is_ok() {
        mem.set_byte(fcb.field(Fcb::DRIVE), drive.index() + 1);
    }
    mem.set_word(fcb.field(Fcb::BLOCK), 0);
    mem.set_word(fcb.field(Fcb::RECORD_SIZE), fcb::DEFAULT_RECORD_SIZE);
    mem.set_dword(fcb.field(Fcb::PATH), number);
    mem.set_byte(fcb.field(Fcb::WRITTEN), 0);
    describe(dos, fcb, size, if how.creates { now } else { modified });
    Ok(())
}

pub fn describe(dos: &mut Dos, fcb: Fcb, size: u32, modified: Modified) {
    let (mem, stamp) = (dos.mem_mut(), modified.stamp());
    mem.set_dword(fcb.field(Fcb::FILE_SIZE), size);
    mem.set_word(fcb.field(Fcb::DATE), stamp.date);
    mem.set_word(fcb.field(Fcb::TIME), stamp.time);
}

/// A file that was written takes its size and stamp from the block, where programs adjust them.
pub fn close(dos: &mut Dos, regs: &mut Registers) -> Served {
    let fcb = block(dos, regs);
    let (path, id, mem) =
        (dos.fcb_files.path(dos.mem().dword(fcb.field(Fcb::PATH)))?, file(dos, fcb)?, dos.mem());
    let size = mem.dword(fcb.field(Fcb::FILE_SIZE));
    let stamp = Stamp { date: mem.word(fcb.field(Fcb::DATE)), time: mem.word(fcb.field(Fcb::TIME)) };
    let is_own_stamp = stamp != dos.now().stamp();
    let was_written = dos.mem().byte(fcb.field(Fcb::WRITTEN)) != 0;
    if let Ok(disk) = dos.file_table.disk_file(id)
        && disk.is_written
        && was_written
    {
        disk.stamp = is_own_stamp.then_some(Modified::Guest(stamp));
        if size < disk.file.size() {
            disk.file.set_size(size)?;
        }
    }
    dos.mem_mut().set_byte(fcb.field(Fcb::WRITTEN), 0);
    close_file(dos, &path);
    succeed(regs)
}

pub fn find_first(dos: &mut Dos, regs: &mut Registers) -> Served {
    let fcb = block(dos, regs);
    let (pattern, wanted) = (path_of(dos, fcb)?, fcb.attributes.unwrap_or_default());
    let (search, entry) = dos.searches.begin(&mut dos.drives, &dos.pc, &pattern, wanted)?;
    report(dos, fcb, search, &entry)?;
    succeed(regs)
}

pub fn find_next(dos: &mut Dos, regs: &mut Registers) -> Served {
    let fcb = block(dos, regs);
    let mut search = Search {
        pattern: name_of(dos, fcb, Fcb::NAME),
        wanted: fcb.attributes.unwrap_or_default(),
        place: PLACE.map(|offset| dos.mem().dword(fcb.field(offset)) & 0x00FF_FFFF),
    };
    let entry = dos.searches.next(&mut dos.drives, &mut search)?;
    report(dos, fcb, search, &entry)?;
    succeed(regs)
}

/// The DTA gets a drive byte and a directory entry, which together make an unopened block.
fn report(dos: &mut Dos, fcb: Fcb, search: Search, entry: &Entry) -> Served {
    let (drive, stamp, dta) = (path_of(dos, fcb)?.drive, entry.modified.stamp(), dos.mem().far(data::DTA));
    let directory = dos.drives.physical(&path_of(dos, fcb)?.parent())?;
    let fat = dos.drives.volumes().get(directory.drive).and_then(|volume| volume.fat.as_ref());
    let [entry_number, cluster] =
        fat.and_then(|fat| fat.whereabouts(&directory.names, entry.name)).unwrap_or_default();
    let header = fcb.attributes.map(|wanted| [fcb::EXTENDED, 0, 0, 0, 0, 0, wanted.bits()]);
    let found: [&[u8]; 9] = [
        header.as_ref().map_or(&[], |header| header),
        &[drive.index() + 1],
        entry.name.padded(),
        &[entry.attributes.bits()],
        &[0; 10],
        &stamp.time.to_le_bytes(),
        &stamp.date.to_le_bytes(),
        &cluster.to_le_bytes(),
        &entry.size.to_le_bytes(),
    ];
    let mem = dos.mem_mut();
    PLACE
        .into_iter()
        .zip(search.place)
        .for_each(|(offset, number)| mem.write(fcb.field(offset), &number.to_le_bytes()[..3]));
    mem.set_word(fcb.field(ENTRY_NUMBER), entry_number);
    mem.write(dta, &found.concat());
    Ok(())
}

fn matches(dos: &mut Dos, fcb: Fcb, wanted: Attributes) -> DosResult<Vec<DosPath>> {
    let pattern = path_of(dos, fcb)?;
    if pattern.name().and_then(|name| Driver::named(dos.mem(), name)).is_some() {
        return Err(DosError::AccessDenied);
    }
    let entries = dos.drives.list(&pattern, wanted).into_iter();
    let paths: Vec<_> = entries.map(|entry| pattern.parent().join(entry.name)).collect();
    paths.iter().for_each(|path| close_file(dos, path));
    if paths.is_empty() { Err(DosError::FileNotFound) } else { Ok(paths) }
}

/// Succeeds if any of the matching files could be deleted. An extended block can ask for read-only ones.
pub fn delete(dos: &mut Dos, regs: &mut Registers) -> Served {
    let fcb = block(dos, regs);
    let wanted = fcb.attributes.unwrap_or_default();
    if wanted == Attributes::VOLUME {
        return change_label(dos, regs, |_| None);
    }
    let paths = matches(dos, fcb, wanted)?;
    let delete = |path| {
        if wanted.contains(Attributes::READ_ONLY) && !dos.drives.is_directory(path) {
            dos.drives.set_attributes(path, Attributes::ARCHIVE)?;
        }
        dos.drives.delete(path)
    };
    paths.iter().map(delete).reduce(Result::or).transpose()?;
    succeed(regs)
}

pub fn rename(dos: &mut Dos, regs: &mut Registers) -> Served {
    let fcb = block(dos, regs);
    if fcb.attributes == Some(Attributes::VOLUME) {
        let new = name_of(dos, fcb, Fcb::NEW_NAME);
        return change_label(dos, regs, |old| Some(Label { name: new.filled_from(old.name), ..old }));
    }
    for path in matches(dos, fcb, fcb.attributes.unwrap_or_default())? {
        let name = path.name().map(|old| name_of(dos, fcb, Fcb::NEW_NAME).filled_from(old));
        let name = name.filter(Name::is_valid).ok_or(DosError::AccessDenied)?;
        dos.drives.rename(&path, &path.parent().join(name))?;
    }
    succeed(regs)
}

/// Deletes or renames the label, if the block's name matches it.
fn change_label(dos: &mut Dos, regs: &mut Registers, change: impl FnOnce(Label) -> Option<Label>) -> Served {
    let path = path_of(dos, block(dos, regs))?;
    let volume = dos.drives.volume(path.drive)?;
    let old = volume.label().filter(|label| path.name().is_some_and(|pattern| label.name.matches(pattern)));
    volume.set_label(change(old.ok_or(DosError::FileNotFound)?))?;
    succeed(regs)
}

pub fn file_size(dos: &mut Dos, regs: &mut Registers) -> Served {
    let fcb = block(dos, regs);
    let size = first_match(dos, fcb)?.1.size;
    let records = size.div_ceil(fcb.record_size(dos.mem()).into());
    fcb.set_random_record(dos.mem_mut(), records);
    succeed(regs)
}

pub fn parse_name(dos: &mut Dos, regs: &mut Registers) -> Served {
    let (text, mut field) = (dos.mem().bytes(regs.ds_si(), 256), dos.mem().array(regs.es_di()));
    let used =
        fcb::parse_name(&text, &mut field, ParseOptions::from_bits_truncate(regs.al()), dos.code_page());
    let has_bad_drive = text[..used].contains(&b':') && disks::numbered(&dos.drives, field[0]).is_err();
    dos.mem_mut().write(regs.es_di(), &field);
    dos.mem_mut().set_dword(regs.es_di().plus(Fcb::BLOCK), 0);
    regs.set_si(regs.si().wrapping_add(used as u16));
    regs.set_al(if has_bad_drive { 0xFF } else { field[1..].contains(&b'?').into() });
    Ok(())
}
