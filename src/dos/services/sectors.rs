//! Disks by their sectors: INT 13h, and INT 25h and 26h.

use crate::cpu::{Flags, SegOff};
use crate::dos::files::disks;
use crate::dos::files::units::{self, FIRST_FIXED};
use crate::dos::kernel::{ServiceError, data};
use crate::dos::system::Dos;
use crate::drive::{Disk, DiskKind, DosError, DosResult, Drive, Layout};
use crate::pc::{Stop, Trace};

const LONGEST_TRANSFER: usize = 128 << 10;
const BYTES_PER_STEP: usize = 64;
/// What formatting fills a sector with.
const FILLER: u8 = 0xF6;
const SECTOR_SIZE: u64 = Layout::SECTOR_SIZE as u64;
const LAST_STATUS: SegOff = SegOff::new(0x40, 0x41);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Transfer {
    Read(SegOff),
    Write(SegOff),
    Verify,
    Format,
}

/// `at` counts from the start of the disk.
pub fn transfer(dos: &mut Dos, disk: &Disk, how: Transfer, at: u64, len: usize) -> DosResult<()> {
    if len > LONGEST_TRANSFER {
        return Err(DosError::GeneralFailure);
    }
    dos.pc.note_work();
    // A limit that is reached makes the next charge fail.
    dos.pc.charge((len / BYTES_PER_STEP) as u64).ok();
    let mut bytes = vec![FILLER; len];
    match how {
        Transfer::Read(to) => {
            disk.read(at, &mut bytes).map(|()| dos.mem_mut().write_linear(to.linear(), &bytes))
        }
        Transfer::Write(from) => disk.write(at, dos.mem().linear(from.linear(), len)),
        Transfer::Verify => disk.read(at, &mut bytes),
        Transfer::Format => disk.write(at, &bytes),
    }
}

/// As the BIOS reports it in AH.
fn status(error: DosError) -> u8 {
    match error {
        DosError::InvalidFunction => 0x01,
        DosError::WriteProtected => 0x03,
        DosError::SectorNotFound => 0x04,
        DosError::NotReady => 0x80,
        _ => 0x20,
    }
}

/// INT 25h and 26h return with the flags still on the stack.
pub fn serve_absolute(dos: &mut Dos, number: u8) -> Result<(), Stop> {
    const WRONG_FORM: u16 = 0x0207;
    let (regs, mem) = (dos.pc.regs().clone(), dos.mem());
    let (given, has_packet) = (SegOff::new(regs.ds(), regs.bx()), regs.cx() == u16::MAX);
    let (first, count, buffer) = match has_packet {
        true => (mem.dword(given), mem.word(given.plus(4)), mem.far(given.plus(6))),
        false => (regs.dx().into(), regs.cx(), given),
    };
    let volume = Drive::from_index(regs.al() & 0x7F).and_then(|drive| dos.drives.volumes().get(drive));
    let code = |error: DosError| u16::from_le_bytes([error.critical_code().unwrap_or(0x0C), status(error)]);
    let (result, outcome) = match volume.and_then(|it| Some((it.fat.clone()?, disks::layout(it)))) {
        None => (Err(code(DosError::NotReady)), "refused: the drive has no sectors".into()),
        Some((_, layout)) if !has_packet && layout.sectors > u16::MAX.into() => {
            (Err(WRONG_FORM), "refused: a drive of over 32 MB needs a packet".into())
        }
        Some((fat, layout)) => {
            let (partition, at, len) =
                (fat.partition(), layout.offset_of_sector(first), layout.offset_of_sector(count.into()));
            let how = if number == 0x25 { Transfer::Read(buffer) } else { Transfer::Write(buffer) };
            let moved = match at + len <= partition.size {
                true => transfer(dos, &partition.disk, how, partition.start + at, len as usize),
                false => Err(DosError::SectorNotFound),
            };
            let result = match dos.update_drivers() {
                Err(ServiceError::Stop(stop)) => return Err(stop),
                Err(ServiceError::Error(error)) => Err(error),
                _ => moved,
            };
            (
                result.map_err(code),
                result.map_or_else(|error| error.to_string(), |()| format!("{count} sectors from {first}")),
            )
        }
    };
    let cpu = dos.pc.cpu_mut();
    cpu.regs.set_flags(cpu.saved_flags());
    cpu.regs.set_flag(Flags::CARRY, result.is_err());
    cpu.regs.set_ax(result.err().unwrap_or(0));
    cpu.far_return();
    dos.pc.trace(Trace::DOS, || format!("INT {number:02X}h -> {outcome}"));
    Ok(())
}

pub fn serve_bios(dos: &mut Dos) {
    let given = dos.pc.regs().clone();
    let result = bios_function(dos);
    let cpu = dos.pc.cpu_mut();
    cpu.mem.set_byte(LAST_STATUS, result.err().map_or(0, status));
    cpu.regs.set_ah(result.unwrap_or_else(status));
    cpu.set_saved_flag(Flags::CARRY, result.is_err());
    dos.pc.trace(Trace::BIOS, || {
        let outcome = match result {
            Ok(_) => "done".into(),
            Err(DosError::InvalidFunction) => "unsupported".into(),
            Err(error) => error.to_string(),
        };
        format!("int 13h AX={:04X} CX={:04X} DX={:04X} -> {outcome}", given.ax(), given.cx(), given.dx())
    });
}

/// Returns AH.
fn bios_function(dos: &mut Dos) -> DosResult<u8> {
    let regs = dos.pc.regs().clone();
    let (cylinder, head, sector) =
        (u16::from(regs.ch()) | u16::from(regs.cl() >> 6) << 8, regs.dh().into(), regs.cl() & 63);
    let Some(disk) = units::numbered(&dos.drives, regs.dl()) else {
        return match regs.ah() {
            0x00 | 0x15 => Ok(0),
            0x02..=0x05 if regs.dl() < FIRST_FIXED => Err(DosError::NotReady),
            _ => Err(DosError::InvalidFunction),
        };
    };
    let (geometry, is_floppy) = (disk.geometry, disk.kind == DiskKind::Floppy);
    let mut move_sectors = |how, sector: u8, count: u16| {
        let first = geometry.sector(cylinder, head, sector.into()).ok_or(DosError::SectorNotFound)?;
        transfer(dos, &disk, how, first * SECTOR_SIZE, usize::from(count) * SECTOR_SIZE as usize)
    };
    match regs.ah() {
        // Resets, seeks and the like have nothing to do, and the disk is never changed.
        0x00 | 0x09 | 0x0C | 0x0D | 0x10 | 0x11 | 0x14 | 0x16 | 0x17 => {}
        0x01 => {
            let last = dos.mem().byte(LAST_STATUS);
            dos.pc.regs_mut().set_al(last);
        }
        function @ 0x02..=0x04 => {
            let how = [Transfer::Read(regs.es_bx()), Transfer::Write(regs.es_bx()), Transfer::Verify]
                [usize::from(function - 2)];
            move_sectors(how, sector, regs.al().into()).inspect_err(|_| dos.pc.regs_mut().set_al(0))?;
        }
        0x05 => move_sectors(Transfer::Format, 1, geometry.track_sectors)?,
        0x08 => {
            let count = if is_floppy {
                units::floppy_count(&dos.drives)
            } else {
                units::fixed(&dos.drives).len() as u8
            };
            let (regs, [low, high]) =
                (dos.pc.regs_mut(), (geometry.cylinders.clamp(1, 1024) - 1).to_le_bytes());
            regs.set_al(0);
            regs.set_cx(u16::from_le_bytes([geometry.track_sectors as u8 & 63 | high << 6, low]));
            regs.set_dx(u16::from_le_bytes([count, (geometry.heads - 1) as u8]));
            if is_floppy {
                regs.set_bx(geometry.drive_type().into());
                regs.set_es_di(data::DISKETTE_PARAMETERS);
            }
        }
        0x15 if is_floppy => return Ok(2),
        0x15 => {
            let (regs, sectors) = (dos.pc.regs_mut(), disk.size / SECTOR_SIZE);
            regs.set_cx((sectors >> 16) as u16);
            regs.set_dx(sectors as u16);
            return Ok(3);
        }
        0x18 if (cylinder + 1, sector.into()) == (geometry.cylinders, geometry.track_sectors) => {
            dos.pc.regs_mut().set_es_di(data::DISKETTE_PARAMETERS);
        }
        _ => return Err(DosError::InvalidFunction),
    }
    Ok(0)
}
