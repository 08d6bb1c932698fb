//! Function 71h: the calls of Windows 95 for long file names.

use jiff::SignedDuration;
use jiff::civil::{DateTime, date};

use super::call::{Detour, Served, write_name};
use super::files;
use crate::cpu::{Registers, SegOff};
use crate::dos::files::names::{self, Target};
use crate::dos::files::{Handle, LongSearch, LongSearches, disks};
use crate::dos::system::Dos;
use crate::drive::{
    Attributes, DosError, DosPath, DosResult, Entry, LongPaths, Modified, Name, Stamp, is_separator,
};

const LONGEST_PATH: u16 = 260;
/// A file time counts units of 100 ns from here.
const EPOCH: DateTime = date(1601, 1, 1).at(0, 0, 0, 0);
const UNITS_A_SECOND: u64 = 10_000_000;

pub fn serve(dos: &mut Dos, regs: &mut Registers) -> Served {
    let now = dos.now();
    match regs.al() {
        0x0D => dos.files().commit_all(),
        0x39 => path_at(dos, regs.ds_dx(), true).and_then(|path| dos.drives.make_directory(&path, now))?,
        0x3A => directory_at(dos, regs.ds_dx()).and_then(|path| dos.drives.remove_directory(&path))?,
        0x3B => {
            directory_at(dos, regs.ds_dx()).and_then(|path| dos.drives.change_directory(&path))?;
            dos.publish_drives();
        }
        0x41 => delete(dos, regs)?,
        0x43 => attributes(dos, regs)?,
        0x47 => {
            let path = dos.drives.current_directory_of(disks::numbered(&dos.drives, regs.dl())?)?;
            write_name(dos, regs.ds_si(), &long_path(dos, &path)?[br"C:\".len()..]);
        }
        0x4E => {
            let mut search = search_at(dos, regs)?;
            let found = search.next(&mut dos.drives, dos.pc.code_page()).ok_or(DosError::FileNotFound)?;
            regs.set_ax(searches(dos)?.add(search)?);
            report(dos, regs, found);
        }
        0x4F => {
            let slot = dos.long_searches.as_mut().ok_or(Detour::Unsupported)?.slot(regs.bx())?;
            let found = slot.as_mut().and_then(|search| search.next(&mut dos.drives, dos.pc.code_page()));
            report(dos, regs, found.ok_or(DosError::NoMoreFiles)?);
        }
        0x56 => {
            let (from, to) = (path_at(dos, regs.ds_dx(), false)?, path_at(dos, regs.es_di(), true)?);
            files::claim(dos, &from)?;
            dos.drives.rename(&from, &to)?;
        }
        0x60 => true_name(dos, regs)?,
        0x6C | 0xA9 => {
            let (name, creates) = (name_at(dos, regs.ds_si()), regs.dl() & 0x10 != 0);
            let target = match names::target(&mut dos.drives, &dos.pc, &name) {
                Ok(device @ Target::Device(_)) => device,
                _ => Target::File(LongPaths(&dos.drives).resolve(&name, creates)?),
            };
            files::open_target_extended(dos, regs, |_, _| Ok(target))?;
        }
        0xA0 => volume_information(dos, regs)?,
        0xA1 => *searches(dos)?.slot(regs.bx())? = None,
        0xA6 => file_information(dos, regs)?,
        0xA7 => convert_time(dos, regs)?,
        0xA8 => short_name(dos, regs)?,
        _ => return Err(Detour::Unsupported),
    }
    Ok(())
}

fn searches(dos: &mut Dos) -> DosResult<&mut LongSearches> {
    dos.long_searches.as_mut().ok_or(DosError::InvalidFunction)
}

fn name_at(dos: &Dos, at: SegOff) -> Vec<u8> {
    dos.mem().until(at, 0, LONGEST_PATH.into())
}

fn path_at(dos: &mut Dos, at: SegOff, may_be_new: bool) -> DosResult<DosPath> {
    LongPaths(&dos.drives).resolve(&name_at(dos, at), may_be_new)
}

fn directory_at(dos: &mut Dos, at: SegOff) -> DosResult<DosPath> {
    path_at(dos, at, false).map_err(|_| DosError::PathNotFound)
}

fn long_path(dos: &Dos, path: &DosPath) -> DosResult<Vec<u8>> {
    let upto =
        |len| LongPaths(&dos.drives).name(&DosPath { drive: path.drive, names: path.names[..len].into() });
    let text =
        [DosPath::root(path.drive).to_bytes(), Vec::from_iter((1..=path.names.len()).map(upto)).join(&b'\\')]
            .concat();
    if text.len() < LONGEST_PATH.into() { Ok(text) } else { Err(DosError::PathNotFound) }
}

/// The directory of a name, and its last part.
fn split(name: &[u8]) -> (&[u8], &[u8]) {
    name.split_at(name.iter().rposition(|&byte| is_separator(byte) || byte == b':').map_or(0, |at| at + 1))
}

fn search_at(dos: &mut Dos, regs: &Registers) -> DosResult<LongSearch> {
    let name = name_at(dos, regs.ds_dx());
    let (directory, pattern) = split(&name);
    let directory =
        LongPaths(&dos.drives).resolve(directory, false).ok().filter(|it| dos.drives.is_directory(it));
    Ok(LongSearch {
        directory: directory.ok_or(DosError::PathNotFound)?,
        pattern: dos.code_page().upper(pattern),
        allowed: Attributes::from_bits_truncate(regs.cl()),
        required: Attributes::from_bits_truncate(regs.ch()),
        last: None,
    })
}

fn file_time(stamp: Stamp) -> u64 {
    stamp.to_datetime().map_or(0, |at| at.duration_since(EPOCH).as_secs() as u64 * UNITS_A_SECOND)
}

/// The attributes and three times, with which both kinds of report start. Files have one time only.
fn report_head(attributes: Attributes, time: u64) -> Vec<u8> {
    [&u32::from(attributes.bits()).to_le_bytes()[..], [time.to_le_bytes(); 3].as_flattened()].concat()
}

fn report(dos: &mut Dos, regs: &mut Registers, (entry, long_name): (Entry, Vec<u8>)) {
    let (stamp, short_name) = (entry.modified.stamp(), entry.name.to_bytes());
    let time =
        if regs.si() == 1 { u64::from(stamp.date) << 16 | u64::from(stamp.time) } else { file_time(stamp) };
    let mut record = report_head(entry.attributes, time);
    record.resize(318, 0);
    record[32..36].copy_from_slice(&entry.size.to_le_bytes());
    record[44..][..long_name.len()].copy_from_slice(&long_name);
    if long_name != short_name {
        record[304..][..short_name.len()].copy_from_slice(&short_name);
    }
    dos.mem_mut().write(regs.es_di(), &record);
    regs.set_cx(0);
}

/// With SI = 1, the name may have wildcards.
fn delete(dos: &mut Dos, regs: &Registers) -> DosResult<()> {
    let paths = if regs.si() == 1 {
        let mut search = search_at(dos, regs)?;
        search.allowed.remove(Attributes::DIRECTORY);
        let entries = Vec::from_iter(std::iter::from_fn(|| search.next(&mut dos.drives, dos.pc.code_page())));
        entries.iter().map(|(entry, _)| search.directory.join(entry.name)).collect()
    } else {
        vec![path_at(dos, regs.ds_dx(), false)?]
    };
    let results = paths.iter().map(|path| files::claim(dos, path).and_then(|()| dos.drives.delete(path)));
    results.reduce(Result::and).unwrap_or(Err(DosError::FileNotFound))
}

fn attributes(dos: &mut Dos, regs: &mut Registers) -> Served {
    let path = path_at(dos, regs.ds_dx(), false)?;
    let entry = dos.drives.entry(&path)?;
    match regs.bl() {
        0 => regs.set_cx(entry.attributes.bits().into()),
        1 => dos.drives.set_attributes(&path, Attributes::from_bits_truncate(regs.cl()))?,
        2 => {
            regs.set_dx((entry.size >> 16) as u16);
            regs.set_ax(entry.size as u16);
        }
        3 => dos
            .drives
            .open_to_stamp(&path)?
            .set_modified(Modified::Guest(Stamp { date: regs.di(), time: regs.cx() }))?,
        4 | 6 | 8 => {
            regs.set_di(entry.modified.stamp().date);
            regs.set_cx(entry.modified.stamp().time);
            regs.set_si(0);
        }
        // The times of access and of creation are not kept.
        5 | 7 => {}
        _ => return Err(DosError::InvalidFunction.into()),
    }
    Ok(())
}

/// CL asks for the name as it was given, for its short form or for its long form. CH = 80h keeps a SUBST.
fn true_name(dos: &mut Dos, regs: &Registers) -> DosResult<()> {
    let (name, keeps_letter) = (name_at(dos, regs.ds_si()), regs.ch() == 0x80);
    let (path, last) = match LongPaths(&dos.drives).resolve(&name, false) {
        Err(DosError::FileNotFound) if regs.cl() == 0 => {
            (LongPaths(&dos.drives).resolve(split(&name).0, false)?, split(&name).1)
        }
        path => (path?, &b""[..]),
    };
    if regs.cl() != 0 {
        dos.drives.entry(&path)?;
    }
    let path = if keeps_letter { path } else { dos.drives.physical(&path)? };
    let mut text = if regs.cl() == 1 { path.to_bytes() } else { long_path(dos, &path)? };
    text.extend((!last.is_empty() && !path.is_root()).then_some(b'\\').iter().chain(last));
    text.truncate(LONGEST_PATH.into());
    write_name(dos, regs.es_di(), &text);
    Ok(())
}

fn volume_information(dos: &mut Dos, regs: &mut Registers) -> DosResult<()> {
    const KEEPS_CASE_AND_HAS_LONG_NAMES: u16 = 0x4002;
    path_at(dos, regs.ds_dx(), false).map_err(|_| DosError::InvalidDrive)?;
    dos.mem_mut().write(regs.es_di(), &b"FAT\0"[..regs.cx().min(4).into()]);
    regs.set_ax(0);
    regs.set_bx(KEEPS_CASE_AND_HAS_LONG_NAMES);
    regs.set_cx(255);
    regs.set_dx(LONGEST_PATH);
    Ok(())
}

fn file_information(dos: &mut Dos, regs: &Registers) -> DosResult<()> {
    let (handle, files) = (Handle(regs.bx()), dos.files());
    let (id, size, stamp) = (files.id(handle)?, files.size(handle)?, files.modified(handle)?.stamp());
    let path = dos.file_table.get(id)?.path().cloned().ok_or(DosError::InvalidHandle)?;
    let (attributes, serial_number) =
        (dos.drives.entry(&path)?.attributes, dos.drives.volume(path.drive)?.serial_number());
    let rest =
        [serial_number.unwrap_or(0), 0, size, 1, 0, crc32fast::hash(&path.to_bytes())].map(u32::to_le_bytes);
    dos.mem_mut()
        .write(regs.ds_dx(), &[&report_head(attributes, file_time(stamp))[..], rest.as_flattened()].concat());
    Ok(())
}

fn convert_time(dos: &mut Dos, regs: &mut Registers) -> DosResult<()> {
    const UNITS_A_HUNDREDTH: u64 = UNITS_A_SECOND / 100;
    if regs.bl() != 0 {
        let time =
            file_time(Stamp { date: regs.dx(), time: regs.cx() }) + u64::from(regs.bh()) * UNITS_A_HUNDREDTH;
        dos.mem_mut().write(regs.es_di(), &time.to_le_bytes());
        return Ok(());
    }
    let time = u64::from_le_bytes(dos.mem().array(regs.ds_si()));
    let at = EPOCH.checked_add(SignedDuration::from_secs((time / UNITS_A_SECOND) as i64));
    let stamp = Stamp::from(at.map_err(|_| DosError::InvalidData)?);
    regs.set_cx(stamp.time);
    regs.set_dx(stamp.date);
    regs.set_bh((time / UNITS_A_HUNDREDTH % 200) as u8);
    Ok(())
}

/// The basis of an alias, without its numeric tail. DH = 0 asks for the form of a directory entry.
fn short_name(dos: &mut Dos, regs: &Registers) -> DosResult<()> {
    let long = name_at(dos, regs.ds_si());
    let long = &long[long.iter().take_while(|&&byte| byte == b'.').count()..];
    let dot = long.iter().rposition(|&byte| byte == b'.');
    let kept = long.iter().enumerate().filter(|&(at, &byte)| Some(at) == dot || !b". ".contains(&byte));
    let plain = Vec::from_iter(kept.map(|(_, &byte)| if b"+,;=[]".contains(&byte) { b'_' } else { byte }));
    let name = Name::parse(&plain, dos.code_page()).ok_or(DosError::FileNotFound)?;
    match regs.dh() {
        0 => dos.mem_mut().write(regs.es_di(), name.padded()),
        _ => write_name(dos, regs.es_di(), &name.to_bytes()),
    }
    Ok(())
}
