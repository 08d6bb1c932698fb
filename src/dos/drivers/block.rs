//! The drives of block drivers.
//!
//! The file system cannot run guest code, so it works on a copy of the unit's sectors. The driver fills that
//! copy. When a call or a command ends, what changed is written to the driver and read back from it.

use std::ops::Range;

use crate::cpu::SegOff;
use crate::dos::files::units::Unit;
use crate::dos::kernel::ServiceError;
use crate::dos::kernel::device::Driver;
use crate::dos::kernel::request::{BUFFER, BUFFER_SIZE, Command, Packet, Room};
use crate::dos::system::Dos;
use crate::drive::{DosError, Drive, Layout};

pub(super) fn layout_at(dos: &Dos, block: SegOff) -> Result<Layout, &'static str> {
    Layout::parse(&dos.mem().array(block))
}

impl Unit {
    pub(super) fn new(dos: &mut Dos, drive: Drive, driver: Driver, number: u8, layout: Layout) -> Self {
        crate::dos::files::disks::set_driver(dos.mem_mut(), drive, driver.header(), number);
        Self { drive, driver, number, layout, copy: dos.drives.volumes_mut().mount_mirror(drive, layout) }
    }

    fn send(&self, dos: &mut Dos, packet: Packet) -> Result<Packet, ServiceError> {
        Ok(packet.send(dos, Room::Block, self.driver.header())?.checked()?)
    }

    fn with_media(&self, packet: Packet) -> Packet {
        packet.with(Packet::MEDIA, &[self.layout.media])
    }

    /// Whole sectors, as many at a time as the buffer holds.
    fn pieces(&self, bytes: Range<u64>) -> impl Iterator<Item = (u64, usize)> + use<> {
        let size = u64::from(self.layout.sector_size);
        let end = bytes.end.next_multiple_of(size);
        (bytes.start / size * size..end)
            .step_by(BUFFER_SIZE)
            .map(move |at| (at, BUFFER_SIZE.min((end - at) as usize)))
    }

    fn transfer(&self, dos: &mut Dos, command: Command, at: u64, len: usize) -> Result<(), ServiceError> {
        let size = self.layout.sector_size;
        let (sector, count) = ((at / u64::from(size)) as u32, len as u16 / size);
        let short = match u16::try_from(sector) {
            _ if self.driver.takes_long_sectors() => u16::MAX,
            short => short.map_err(|_| DosError::SectorNotFound)?,
        };
        let packet = self.with_media(Packet::transfer(command, self.number, BUFFER, count));
        self.send(
            dos,
            packet
                .with(Packet::SECTOR, &short.to_le_bytes())
                .with(Packet::LONG_SECTOR, &sector.to_le_bytes()),
        )
        .map(drop)
    }

    fn read(&self, dos: &mut Dos, bytes: Range<u64>) -> Result<(), ServiceError> {
        self.pieces(bytes).try_for_each(|(at, len)| {
            self.transfer(dos, Command::Read, at, len)?;
            Ok(self.copy.disk().reflect(at, &dos.mem().bytes(BUFFER, len))?)
        })
    }

    pub(super) fn read_all(&self, dos: &mut Dos) -> Result<(), ServiceError> {
        self.read(dos, 0..self.layout.bytes())
    }

    /// What the driver refuses is undone in the copy.
    fn write_changes(&self, dos: &mut Dos) -> Result<(), ServiceError> {
        let changes = self.copy.disk().take_changes();
        let written =
            changes.iter().flat_map(|bytes| self.pieces(bytes.clone())).try_for_each(|(at, len)| {
                let mut bytes = vec![0; len];
                self.copy.disk().read(at, &mut bytes)?;
                dos.mem_mut().write(BUFFER, &bytes);
                self.transfer(dos, Command::Write, at, len)
            });
        if let Err(ServiceError::Stop(_)) = written {
            return written;
        }
        changes.into_iter().try_for_each(|bytes| self.read(dos, bytes)).and(written)
    }

    fn check_media(&mut self, dos: &mut Dos) -> Result<(), ServiceError> {
        const UNCHANGED: u8 = 1;
        let answer = self.send(dos, self.with_media(Packet::new(Command::CheckMedia, self.number)))?;
        if answer.byte(Packet::MEDIA + 1) == UNCHANGED {
            return Ok(());
        }
        // The driver is shown the first sector of the allocation table.
        let table = self.layout.offset_of_sector(self.layout.table_sector(0));
        self.transfer(dos, Command::Read, table, self.layout.sector_size.into())?;
        let answer = self
            .send(dos, self.with_media(Packet::transfer(Command::BuildParameters, self.number, BUFFER, 0)))?;
        let layout = layout_at(dos, answer.far(Packet::COUNT)).map_err(|_| DosError::GeneralFailure)?;
        // A short block is followed by whatever the driver keeps next.
        let essence = |it: Layout| Layout { track_sectors: 0, heads: 0, hidden_sectors: 0, ..it };
        if essence(layout) != essence(self.layout) {
            *self = Self::new(dos, self.drive, self.driver, self.number, layout);
        }
        self.read_all(dos)
    }
}

/// The units are out of reach meanwhile, so a driver that calls DOS is not entered again.
fn each_unit(
    dos: &mut Dos,
    mut visit: impl FnMut(&mut Unit, &mut Dos) -> Result<(), ServiceError>,
) -> Result<(), ServiceError> {
    let mut units = std::mem::take(&mut dos.units);
    let result = units.iter_mut().try_for_each(|unit| visit(unit, dos));
    dos.units = units;
    result
}

pub fn pass_on_writes(dos: &mut Dos) -> Result<(), ServiceError> {
    each_unit(dos, |unit, dos| unit.write_changes(dos))
}

/// Reads a unit again unless its driver says that the disk is the same. One that fails keeps what it had.
pub fn check_media(dos: &mut Dos) -> Result<(), ServiceError> {
    each_unit(dos, |unit, dos| match unit.write_changes(dos).and_then(|()| unit.check_media(dos)) {
        Err(ServiceError::Error(_)) => Ok(()),
        result => result,
    })
}

/// Sends a request for IOCTL to the driver of a drive. There is no answer if it has none that `accepts` it.
pub fn control(
    dos: &mut Dos,
    drive: Drive,
    accepts: fn(Driver) -> bool,
    packet: impl Fn(u8) -> Packet,
) -> Result<Option<Packet>, ServiceError> {
    let mut answer = None;
    each_unit(dos, |unit, dos| {
        if unit.drive == drive && accepts(unit.driver) {
            answer = Some(unit.send(dos, packet(unit.number))?);
        }
        Ok(())
    })?;
    Ok(answer)
}
