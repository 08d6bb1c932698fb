//! The disks as the BIOS numbers them: diskette images in A: and B:, and from 80h on, the other images.

use std::rc::Rc;

use crate::dos::kernel::data::DISKETTE_PARAMETERS;
use crate::dos::kernel::device::Driver;
use crate::drive::{Disk, DiskKind, Drive, Drives, FatVolume, Layout};
use crate::pc::Pc;

pub const DISK_INTERRUPT: u8 = 0x13;
pub const FIRST_FIXED: u8 = 0x80;

fn of_kind(drives: &Drives, kind: DiskKind) -> impl Iterator<Item = (Drive, &Rc<Disk>)> {
    let disks =
        drives.volumes().iter().filter_map(|(drive, volume)| Some((drive, volume.fat.as_ref()?.disk())));
    disks.filter(move |(drive, disk)| disk.kind == kind && (kind == DiskKind::Fixed || *drive < Drive::C))
}

/// In the order of their first letters.
pub fn fixed(drives: &Drives) -> Vec<&Rc<Disk>> {
    let mut disks = Vec::<&Rc<Disk>>::new();
    for (_, disk) in of_kind(drives, DiskKind::Fixed) {
        if !disks.iter().any(|known| Rc::ptr_eq(known, disk)) {
            disks.push(disk);
        }
    }
    disks
}

pub fn floppy_count(drives: &Drives) -> u8 {
    of_kind(drives, DiskKind::Floppy).last().map_or(0, |(drive, _)| drive.index() + 1)
}

pub fn numbered(drives: &Drives, number: u8) -> Option<Rc<Disk>> {
    match number.checked_sub(FIRST_FIXED) {
        Some(index) => fixed(drives).get(usize::from(index)).copied().cloned(),
        None => of_kind(drives, DiskKind::Floppy)
            .find(|(drive, _)| drive.index() == number)
            .map(|it| it.1.clone()),
    }
}

pub fn announce(pc: &mut Pc, drives: &Drives) {
    /// The timings of a 3.5-inch drive, with 18 sectors of 512 bytes.
    const PARAMETERS: [u8; 11] = [0xDF, 0x02, 0x25, 0x02, 0x12, 0x1B, 0xFF, 0x6C, 0xF6, 0x0F, 0x08];
    let (floppies, fixed) = (floppy_count(drives), fixed(drives).len() as u8);
    if floppies + fixed > 0 {
        pc.set_disk_counts(floppies, fixed);
        let (rom, mem) = pc.rom();
        rom.claim_interrupt(mem, DISK_INTERRUPT);
        mem.write(DISKETTE_PARAMETERS, &PARAMETERS);
        mem.set_vector(0x1E, DISKETTE_PARAMETERS);
    }
}

pub struct Unit {
    pub(in crate::dos) drive: Drive,
    pub(in crate::dos) driver: Driver,
    pub(in crate::dos) number: u8,
    pub(in crate::dos) layout: Layout,
    pub(in crate::dos) copy: FatVolume,
}
