//! The functions on drives and directories.

use super::{Served, set_ds_bx};
use crate::cpu::Registers;
use crate::dos::device::Target;
use crate::dos::search::Search;
use crate::dos::{Dos, kernel};
use crate::drive::{Attributes, DosError, DosPath, DosResult, Drive, Entry, Name, Space};

/// The fields of the DTA. Those before `FOUND` are reserved for the state of the search.
const PATTERN: u16 = 0x01;
const WANTED: u16 = 0x0C;
const PLACE: [u16; 2] = [0x0D, 0x11];
const FOUND: u16 = 0x15;
pub const FOUND_NAME: u16 = 0x1E;

pub fn select_drive(dos: &mut Dos, regs: &mut Registers) -> Served {
    regs.set_al(Drive::COUNT);
    Ok(dos.drives.set_current_drive(Drive::from_index(regs.dl()).ok_or(DosError::InvalidDrive)?)?)
}

pub fn current_drive(dos: &mut Dos, regs: &mut Registers) -> Served {
    regs.set_al(dos.drives.current_drive().index());
    Ok(())
}

pub fn current_allocation(_: &mut Dos, regs: &mut Registers) -> Served {
    regs.set_al(Space::SECTORS_PER_CLUSTER as u8);
    regs.set_cx(Space::SECTOR_SIZE);
    regs.set_dx(Space::CLUSTERS);
    set_ds_bx(regs, kernel::MEDIA_DESCRIPTOR);
    Ok(())
}

pub fn allocation(dos: &mut Dos, regs: &mut Registers) -> Served {
    dos.numbered_drive(regs.dl())?;
    current_allocation(dos, regs)
}

/// The block describes the same imaginary disk as functions 1Ch and 36h do.
pub fn parameters(dos: &mut Dos, regs: &mut Registers) -> Served {
    let drive = dos.numbered_drive(if regs.ah() == 0x1F { 0 } else { regs.dl() })?;
    let (free, block) = (dos.drives.space(drive)?.free_clusters, kernel::DRIVE_PARAMETERS);
    let mem = dos.mem_mut();
    mem.write(block, &[drive.index(), drive.index()]);
    mem.set_word(block.plus(0x02), Space::SECTOR_SIZE);
    mem.write(
        block.plus(0x04),
        &[Space::SECTORS_PER_CLUSTER as u8 - 1, Space::SECTORS_PER_CLUSTER.ilog2() as u8, 1, 0, 2],
    );
    let layout = [
        Space::ROOT_ENTRIES,
        Space::DATA_SECTOR,
        Space::CLUSTERS + 1,
        Space::SECTORS_PER_FAT,
        Space::ROOT_SECTOR,
    ];
    mem.write(block.plus(0x09), layout.map(u16::to_le_bytes).as_flattened());
    mem.set_byte(block.plus(0x17), Space::MEDIA);
    mem.set_far(block.plus(0x19), kernel::END_OF_CHAIN);
    mem.set_word(block.plus(0x1F), free);
    set_ds_bx(regs, block);
    regs.set_al(0);
    Ok(())
}

pub fn free_space(dos: &mut Dos, regs: &mut Registers) -> Served {
    regs.set_ax(0xFFFF);
    regs.set_bx(dos.drives.space(dos.numbered_drive(regs.dl())?)?.free_clusters);
    regs.set_ax(Space::SECTORS_PER_CLUSTER);
    regs.set_cx(Space::SECTOR_SIZE);
    regs.set_dx(Space::CLUSTERS);
    Ok(())
}

fn directory_in_dx(dos: &mut Dos, regs: &Registers) -> DosResult<DosPath> {
    dos.path_at(regs.ds_dx())
        .map_err(|error| if error == DosError::FileNotFound { DosError::PathNotFound } else { error })
}

pub fn make(dos: &mut Dos, regs: &mut Registers) -> Served {
    let (path, now) = (directory_in_dx(dos, regs)?, dos.now());
    Ok(dos.drives.make_directory(&path, now)?)
}

pub fn remove(dos: &mut Dos, regs: &mut Registers) -> Served {
    let path = directory_in_dx(dos, regs)?;
    Ok(dos.drives.remove_directory(&path)?)
}

pub fn change(dos: &mut Dos, regs: &mut Registers) -> Served {
    let path = directory_in_dx(dos, regs)?;
    Ok(dos.drives.change_directory(&path)?)
}

pub fn current(dos: &mut Dos, regs: &mut Registers) -> Served {
    let path = dos.drives.current_directory_of(dos.numbered_drive(regs.dl())?)?;
    dos.write_name(regs.ds_si(), &path.to_bytes()[br"C:\".len()..]);
    regs.set_ax(0x0100);
    Ok(())
}

/// A device named without a directory comes back as `C:/NUL`.
pub fn true_name(dos: &mut Dos, regs: &mut Registers) -> Served {
    let name = dos.name_at(regs.ds_si());
    let full = match dos.target(&name)? {
        Target::File(path) => path.to_bytes(),
        Target::Device(_) => match Name::exact(name.strip_suffix(b":").unwrap_or(&name), dos.code_page()) {
            Some(bare) => [&[dos.drives.current_drive().letter(), b':', b'/'], &bare.to_bytes()[..]].concat(),
            None => dos.drives.resolve(&name)?.to_bytes(),
        },
    };
    dos.write_name(regs.es_di(), &full);
    Ok(())
}

pub fn find_first(dos: &mut Dos, regs: &mut Registers) -> Served {
    let (name, dta) = (dos.name_at(regs.ds_dx()), dos.dta());
    dos.mem_mut().set_dword(dta.plus(PLACE[0]), 0);
    if name.last().is_none_or(|last| br":\/".contains(last)) {
        let directory = dos.drives.resolve(&name)?;
        return Err(if dos.drives.is_directory(&directory) {
            DosError::NoMoreFiles
        } else {
            DosError::PathNotFound
        }
        .into());
    }
    let pattern = dos.drives.resolve(&name)?;
    let (search, entry) = dos.begin_search(&pattern, Attributes::from_bits_truncate(regs.cl()))?;
    dos.mem_mut().set_byte(dta, pattern.drive.index() + 1);
    report(dos, regs, search, &entry);
    Ok(())
}

pub fn find_next(dos: &mut Dos, regs: &mut Registers) -> Served {
    let (dta, mem) = (dos.dta(), dos.mem());
    let mut search = Search {
        pattern: Name::from_padded(mem.array(dta.plus(PATTERN))),
        wanted: Attributes::from_bits_truncate(mem.byte(dta.plus(WANTED))),
        place: PLACE.map(|offset| mem.dword(dta.plus(offset))),
    };
    let entry = dos.continue_search(&mut search)?;
    report(dos, regs, search, &entry);
    Ok(())
}

fn report(dos: &mut Dos, regs: &mut Registers, search: Search, entry: &Entry) {
    let (dta, stamp) = (dos.dta(), entry.modified.stamp());
    let mem = dos.mem_mut();
    mem.write(dta.plus(PATTERN), search.pattern.padded());
    mem.set_byte(dta.plus(WANTED), search.wanted.bits());
    PLACE.into_iter().zip(search.place).for_each(|(offset, number)| mem.set_dword(dta.plus(offset), number));
    mem.set_byte(dta.plus(FOUND), entry.attributes.bits());
    mem.set_word(dta.plus(FOUND + 1), stamp.time);
    mem.set_word(dta.plus(FOUND + 3), stamp.date);
    mem.set_dword(dta.plus(FOUND + 5), entry.size);
    let mut name = entry.name.to_bytes();
    name.resize(13, 0);
    mem.write(dta.plus(FOUND_NAME), &name);
    regs.set_ax(0);
}
