//! What programs see of the drives: a parameter block and a current directory structure for each.

use crate::cpu::{Memory, SegOff};
use crate::dos::kernel::data::{self, END_OF_CHAIN};
use crate::dos::kernel::device::Driver;
use crate::drive::{
    DiskKind, DosError, DosPath, DosResult, Drive, Drives, Layout, Name, Redirection, Volume,
};
use crate::text::CodePage;

const BLOCK_SIZE: u16 = 0x21;
const UNIT: u16 = 0x01;
const DRIVER: u16 = 0x13;
pub const MEDIA: u16 = 0x17;
pub const FREE_CLUSTERS: u16 = 0x1F;

const STRUCTURE_SIZE: u16 = 0x58;
const FLAGS: u16 = 0x43;
const ROOT_LEN: u16 = 0x4F;
const PHYSICAL: u16 = 0x4000;
const JOINED: u16 = 0x2000;
const SUBSTITUTED: u16 = 0x1000;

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

/// One that is not formatted has the layout that formatting would give it.
pub fn layout(volume: &Volume) -> Layout {
    volume
        .fat
        .as_ref()
        .and_then(|fat| fat.layout().ok().or_else(|| fat.natural_layout()))
        .unwrap_or(Layout::IMAGINARY)
}

pub fn kind(volume: &Volume) -> DiskKind {
    volume.fat.as_ref().map_or(DiskKind::Fixed, |fat| fat.disk().kind)
}

pub fn driver(mem: &Memory, drive: Drive) -> SegOff {
    mem.far(parameter_block(drive).plus(DRIVER))
}

pub fn set_driver(mem: &mut Memory, drive: Drive, header: SegOff, unit: u8) {
    mem.set_byte(parameter_block(drive).plus(UNIT), unit);
    mem.set_far(parameter_block(drive).plus(DRIVER), header);
}

/// Brings the tables up to date with the drives.
pub fn publish(mem: &mut Memory, drives: &Drives) {
    let (mut link, mut count, mut own_count) = (data::FIRST_DRIVE_PARAMETERS, 0, 0);
    for (drive, volume) in drives.volumes().iter() {
        mem.set_far(link, parameter_block(drive));
        (link, count) = (write_parameter_block(mem, drive, layout(volume)), drive.index() + 1);
        if kind(volume) != DiskKind::Mirror {
            set_driver(mem, drive, Driver::DISKS.header(), drive.index());
            own_count = count;
        }
    }
    Drive::all().for_each(|drive| write_directory_structure(mem, drives, drive));
    let is_joined =
        |&drive: &Drive| matches!(drives.letters().redirection(drive), Some(Redirection::Joined(_)));
    mem.set_far(link, END_OF_CHAIN);
    mem.set_byte(data::DRIVE_COUNT, count);
    mem.set_byte(data::JOIN_COUNT, Drive::all().filter(is_joined).count() as u8);
    mem.set_byte(Driver::DISKS.header().plus(10), own_count);
    mem.set_byte(data::CURRENT_DRIVE, drives.current_drive().index());
}

/// Returns the address of the block's link to the next. The count of free clusters is left unknown.
fn write_parameter_block(mem: &mut Memory, drive: Drive, layout: Layout) -> SegOff {
    let (block, per_cluster) = (parameter_block(drive), layout.cluster_sectors);
    let places = [
        layout.root_entries,
        layout.data_sector() as u16,
        layout.clusters() + 1,
        layout.table_sectors,
        layout.root_sector() as u16,
    ];
    mem.set_byte(block, drive.index());
    mem.set_word(block.plus(0x02), layout.sector_size);
    mem.write(block.plus(0x04), &[per_cluster - 1, per_cluster.ilog2() as u8]);
    mem.set_word(block.plus(0x06), layout.reserved_sectors);
    mem.set_byte(block.plus(0x08), layout.tables);
    mem.write(block.plus(0x09), places.map(u16::to_le_bytes).as_flattened());
    mem.set_byte(block.plus(MEDIA), layout.media);
    mem.set_word(block.plus(FREE_CLUSTERS), u16::MAX);
    block.plus(0x19)
}

fn write_directory_structure(mem: &mut Memory, drives: &Drives, drive: Drive) {
    let (at, own) = (directory_structure(drive), drives.letters().current_directory(drive));
    let (flags, root, path) = match drives.letters().redirection(drive) {
        Some(Redirection::Substituted(base)) => {
            let path = DosPath { drive: base.drive, names: [&base.names[..], &own.names].concat() };
            (PHYSICAL | SUBSTITUTED, base.clone(), path)
        }
        Some(Redirection::Joined(place)) => (PHYSICAL | JOINED, DosPath::root(drive), place.clone()),
        None if drives.volumes().get(drive).is_some() => (PHYSICAL, DosPath::root(drive), own),
        None => (0, DosPath::root(drive), DosPath::root(drive)),
    };
    let text = path.to_bytes();
    mem.fill(at, STRUCTURE_SIZE.into(), 0);
    mem.write(at, &text[..text.len().min(DosPath::MAX_DIRECTORY_LEN)]);
    mem.set_word(at.plus(FLAGS), flags);
    if flags != 0 {
        mem.set_far(at.plus(0x45), parameter_block(root.drive));
    }
    // The root is at cluster 0, and all ones say that the cluster is not known.
    mem.set_word(at.plus(0x49), if flags != 0 && path.is_root() { 0 } else { u16::MAX });
    mem.set_dword(at.plus(0x4B), u32::MAX);
    mem.set_word(at.plus(ROOT_LEN), if root.is_root() { 2 } else { root.text_len() as u16 });
}

/// Takes in what a program such as SUBST or JOIN has made of the current directory structures.
pub fn adopt(mem: &Memory, drives: &mut Drives, page: CodePage) {
    for drive in Drive::all() {
        let at = directory_structure(drive);
        let path = |len: usize| parse_path(&mem.until(at, 0, len.min(DosPath::MAX_DIRECTORY_LEN)), page);
        let redirection = match mem.word(at.plus(FLAGS)) & (JOINED | SUBSTITUTED) {
            SUBSTITUTED => path(mem.word(at.plus(ROOT_LEN)).into()).map(Redirection::Substituted),
            JOINED => path(usize::MAX).map(Redirection::Joined),
            _ => None,
        };
        if redirection.as_ref() != drives.letters().redirection(drive) {
            drives.letters_mut().redirect(drive, redirection);
        }
    }
}

fn parse_path(text: &[u8], page: CodePage) -> Option<DosPath> {
    let [letter, b':', rest @ ..] = text else { return None };
    let parts = rest.split(|&byte| byte == b'\\').filter(|part| !part.is_empty());
    let names = parts.map(|part| Name::parse(part, page).filter(Name::is_valid)).collect::<Option<_>>()?;
    Some(DosPath { drive: Drive::from_letter(*letter)?, names })
}
