//! The functions on handles and file names.

use std::io::SeekFrom;

use super::{Detour, Served, join};
use crate::cpu::{Registers, SegOff};
use crate::dos::console::Wait;
use crate::dos::handles::{Disposition, IfPresent};
use crate::dos::open_file::{Lock, Mode};
use crate::dos::{Dos, Handle};
use crate::drive::{Attributes, DosError, Modified, Stamp, is_separator};

fn attributes_in_cx(regs: &Registers) -> Attributes {
    Attributes::from_bits_truncate(regs.cl())
}

fn open_named(dos: &mut Dos, regs: &mut Registers, mode: Mode, how: Disposition) -> Served {
    let name = dos.name_at(regs.ds_dx());
    let (handle, _) = dos.open_as(&name, mode, Disposition { attributes: attributes_in_cx(regs), ..how })?;
    regs.set_ax(handle.0);
    Ok(())
}

pub fn open(dos: &mut Dos, regs: &mut Registers) -> Served {
    open_named(dos, regs, Mode::from_byte(regs.al())?, Disposition::OPEN)
}

pub fn create(dos: &mut Dos, regs: &mut Registers) -> Served {
    open_named(dos, regs, Mode::COMPATIBLE, Disposition::CREATE)
}

pub fn create_new(dos: &mut Dos, regs: &mut Registers) -> Served {
    open_named(dos, regs, Mode::COMPATIBLE, Disposition::CREATE_NEW)
}

/// The name is eight letters from A to P, made from the clock.
pub fn create_temporary(dos: &mut Dos, regs: &mut Registers) -> Served {
    let mut directory = dos.name_at(regs.ds_dx());
    if !directory.last().is_some_and(|&last| is_separator(last) || last == b':') {
        directory.push(b'\\');
    }
    let now = dos.now().stamp();
    let mut number = join(now.date, now.time);
    loop {
        let letters: Vec<_> = (0..8).map(|digit| b'A' + (number >> (28 - 4 * digit) & 15) as u8).collect();
        dos.write_name(regs.ds_dx(), &[&directory[..], &letters].concat());
        match create_new(dos, regs) {
            Err(Detour::Error(DosError::FileExists)) => number = number.wrapping_add(1),
            served => return served,
        }
        dos.pc.charge(1)?;
    }
}

pub fn open_extended(dos: &mut Dos, regs: &mut Registers) -> Served {
    let if_present = match regs.dl() & 15 {
        0 => IfPresent::Fail,
        1 => IfPresent::Open,
        2 => IfPresent::Replace,
        _ => return Err(DosError::InvalidFunction.into()),
    };
    if regs.dl() >> 4 > 1 {
        return Err(DosError::InvalidFunction.into());
    }
    let how = Disposition { if_present, creates: regs.dl() >> 4 == 1, attributes: attributes_in_cx(regs) };
    let (handle, opened) = dos.open_as(&dos.name_at(regs.ds_si()), Mode::from_byte(regs.bl())?, how)?;
    regs.set_ax(handle.0);
    regs.set_cx(opened as u16);
    Ok(())
}

pub fn close(dos: &mut Dos, regs: &mut Registers) -> Served {
    Ok(dos.close(Handle(regs.bx()))?)
}

pub fn commit(dos: &mut Dos, regs: &mut Registers) -> Served {
    Ok(dos.commit(dos.file_id(Handle(regs.bx()))?)?)
}

pub fn read(dos: &mut Dos, regs: &mut Registers) -> Served {
    let (handle, mut buffer) = (Handle(regs.bx()), vec![0; regs.cx().into()]);
    if dos.is_console(handle) && !buffer.is_empty() {
        let is_ready = if dos.is_cooked_console(handle) {
            dos.prepare_typed_line(Wait::Yield)?
        } else {
            dos.await_key()?
        };
        if !is_ready {
            return Err(Detour::Retry);
        }
    }
    let count = dos.read(handle, &mut buffer)?;
    dos.mem_mut().write(transfer_address(regs), &buffer[..count]);
    regs.set_ax(count as u16);
    Ok(())
}

/// Writing no bytes cuts or extends the file. A full disk is not an error: AX is less than CX.
pub fn write(dos: &mut Dos, regs: &mut Registers) -> Served {
    let handle = Handle(regs.bx());
    let bytes = dos.mem().bytes(transfer_address(regs), regs.cx().into()).into_owned();
    let count = if bytes.is_empty() { dos.truncate(handle).map(|()| 0)? } else { dos.write(handle, &bytes)? };
    regs.set_ax(count as u16);
    Ok(())
}

pub fn seek(dos: &mut Dos, regs: &mut Registers) -> Served {
    let offset = join(regs.cx(), regs.dx());
    let to = match regs.al() {
        0 => SeekFrom::Start(offset.into()),
        1 => SeekFrom::Current(offset.into()),
        2 => SeekFrom::End(offset.into()),
        _ => return Err(DosError::InvalidFunction.into()),
    };
    let position = match dos.file(Handle(regs.bx()))?.device() {
        Some(crate::dos::Device::HostInput) => {
            dos.pc.stdin().seek(to).map_err(crate::dos::console::while_waiting)?
        }
        _ => dos.seek(Handle(regs.bx()), to)?,
    };
    regs.set_dx((position >> 16) as u16);
    regs.set_ax(position as u16);
    Ok(())
}

pub fn duplicate(dos: &mut Dos, regs: &mut Registers) -> Served {
    regs.set_ax(dos.duplicate(Handle(regs.bx()))?.0);
    Ok(())
}

pub fn force_duplicate(dos: &mut Dos, regs: &mut Registers) -> Served {
    Ok(dos.force_duplicate(Handle(regs.bx()), Handle(regs.cx()))?)
}

pub fn set_handle_count(dos: &mut Dos, regs: &mut Registers) -> Served {
    Ok(dos.set_handle_count(regs.bx())?)
}

pub fn delete(dos: &mut Dos, regs: &mut Registers) -> Served {
    let path = dos.path_at(regs.ds_dx())?;
    dos.close_fcb_file(&path);
    dos.files.check_sharing(&path, Mode::COMPATIBLE)?;
    Ok(dos.drives.delete(&path)?)
}

pub fn rename(dos: &mut Dos, regs: &mut Registers) -> Served {
    let (from, to) = (dos.path_at(regs.ds_dx())?, dos.path_at(regs.es_di())?);
    dos.close_fcb_file(&from);
    dos.files.check_sharing(&from, Mode::COMPATIBLE)?;
    Ok(dos.drives.rename(&from, &to)?)
}

pub fn attributes(dos: &mut Dos, regs: &mut Registers) -> Served {
    let name = dos.name_at(regs.ds_dx());
    if dos.device(&name).is_some() {
        return Err(DosError::FileNotFound.into());
    }
    let path = dos.file_path(&name)?;
    match regs.al() {
        0 => {
            regs.set_cx(dos.drives.entry(&path)?.attributes.bits().into());
            regs.set_ax(regs.cx());
        }
        1 if Attributes::SETTABLE.contains(attributes_in_cx(regs)) => {
            dos.drives.set_attributes(&path, attributes_in_cx(regs))?
        }
        1 => return Err(DosError::AccessDenied.into()),
        _ => return Err(Detour::Unsupported),
    }
    Ok(())
}

pub fn stamp(dos: &mut Dos, regs: &mut Registers) -> Served {
    let handle = Handle(regs.bx());
    match regs.al() {
        0 => {
            let stamp = dos.modified(handle)?.stamp();
            regs.set_cx(stamp.time);
            regs.set_dx(stamp.date);
        }
        1 => dos.set_modified(handle, Modified::Guest(Stamp { date: regs.dx(), time: regs.cx() }))?,
        _ => return Err(Detour::Unsupported),
    }
    Ok(())
}

pub fn lock(dos: &mut Dos, regs: &mut Registers) -> Served {
    let (start, len) = (u64::from(join(regs.cx(), regs.dx())), u64::from(join(regs.si(), regs.di())));
    let lock = Lock { file: dos.file_id(Handle(regs.bx()))?, owner: dos.psp(), range: start..start + len };
    match regs.al() {
        0 => Ok(dos.files.lock(lock)?),
        1 => Ok(dos.files.unlock(&lock)?),
        _ => Err(Detour::Unsupported),
    }
}

/// DOS normalises the address, so a transfer runs on past the end of DS rather than wrapping.
fn transfer_address(regs: &Registers) -> SegOff {
    regs.ds().checked_add(regs.dx() >> 4).map_or(regs.ds_dx(), |seg| SegOff::new(seg, regs.dx() & 15))
}
