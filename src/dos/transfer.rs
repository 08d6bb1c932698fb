//! Reading, writing and positioning through handles.

use std::io::SeekFrom;

use jiff::civil::{DateTime, date};

use super::console::while_waiting;
use super::open_file::{Channel, DiskFile, FileId};
use super::{Device, Dos, Fault, Handle};
use crate::drive::{DosError, DosResult, File, Modified};
use crate::pc::Stream;
use crate::text::CTRL_Z;

/// A transfer costs one step against the limits for this many bytes.
const BYTES_PER_STEP: usize = 64;

impl Dos {
    /// Returns 0 at the end of the input. The console gives one edited line at a time, with its CR LF.
    pub fn read(&mut self, handle: Handle, buffer: &mut [u8]) -> Result<usize, Fault> {
        self.read_file(self.file_id(handle)?, buffer)
    }

    pub(super) fn read_file(&mut self, id: FileId, buffer: &mut [u8]) -> Result<usize, Fault> {
        let file = self.files.get(id)?;
        if !file.mode.access.reads() {
            return Err(DosError::AccessDenied.into());
        }
        let count = match file.channel {
            _ if buffer.is_empty() => 0,
            Channel::Disk(_) => {
                let disk = self.unlocked(id, buffer.len())?;
                let count = disk.file.read_at(disk.position, buffer)?;
                disk.position = disk.position.wrapping_add(count as u32);
                count
            }
            Channel::Device { device, is_raw } => match device {
                Device::Console(_) if is_raw => self.read_keys(buffer)?,
                Device::Console(_) => self.read_typed_line(buffer)?,
                Device::HostInput => self.read_host_input(buffer)?,
                Device::Clock => {
                    clock_record(self.pc.now()).iter().zip(buffer).map(|(from, to)| *to = *from).count()
                }
                Device::Null | Device::ExpandedMemory => 0,
                Device::Port => return Err(DosError::NotReady.into()),
            },
        };
        self.pc.charge((count / BYTES_PER_STEP) as u64)?;
        Ok(count)
    }

    /// Writes less than `bytes` only when the disk is full.
    pub fn write(&mut self, handle: Handle, bytes: &[u8]) -> Result<usize, Fault> {
        self.write_file(self.file_id(handle)?, bytes)
    }

    pub(super) fn write_file(&mut self, id: FileId, bytes: &[u8]) -> Result<usize, Fault> {
        let file = self.files.get(id)?;
        if !file.mode.access.writes() {
            return Err(DosError::AccessDenied.into());
        }
        match file.device() {
            Some(Device::Console(stream)) => self.write_console(stream, bytes)?,
            Some(Device::HostInput) => self.write_console(Stream::Stdout, bytes)?,
            Some(Device::Null) => {}
            Some(Device::Port) => return Err(DosError::NotReady.into()),
            Some(Device::Clock | Device::ExpandedMemory) => return Err(DosError::AccessDenied.into()),
            None => {
                let disk = self.for_writing(id, bytes.len())?;
                let count = disk.file.write_at(disk.position, bytes)?;
                disk.position += count as u32;
                return Ok(count);
            }
        }
        Ok(bytes.len())
    }

    /// The disk file, if nobody else has locked the next `len` bytes.
    fn unlocked(&mut self, id: FileId, len: usize) -> DosResult<&mut DiskFile> {
        self.pc.note_work();
        let start = u64::from(self.disk_file(id)?.position);
        self.files.check_locks(id, self.psp(), start..start + len as u64)?;
        self.disk_file(id)
    }

    fn for_writing(&mut self, id: FileId, len: usize) -> DosResult<&mut DiskFile> {
        let disk = self.unlocked(id, len)?;
        if !std::mem::replace(&mut disk.is_written, true)
            && let Some(path) = disk.path.clone()
        {
            self.drives.note_written(&path)?;
        }
        self.disk_file(id)
    }

    pub(super) fn disk_file(&mut self, id: FileId) -> DosResult<&mut DiskFile> {
        match &mut self.files.get_mut(id)?.channel {
            Channel::Disk(disk) => Ok(disk),
            Channel::Device { .. } => Err(DosError::InvalidFunction),
        }
    }

    /// Cuts or extends a file to its position.
    pub fn truncate(&mut self, handle: Handle) -> DosResult<()> {
        self.truncate_file(self.file_id(handle)?)
    }

    pub(super) fn truncate_file(&mut self, id: FileId) -> DosResult<()> {
        let file = self.files.get(id)?;
        if !file.mode.access.writes() {
            return Err(DosError::AccessDenied);
        }
        if file.device().is_some() {
            return Ok(());
        }
        let disk = self.for_writing(id, 0)?;
        disk.file.set_size(disk.position)
    }

    /// Positions wrap at 32 bits, so seeking before the start succeeds. A device is always at 0.
    pub fn seek(&mut self, handle: Handle, to: SeekFrom) -> DosResult<u32> {
        let Channel::Disk(disk) = &mut self.file_mut(handle)?.channel else { return Ok(0) };
        disk.position = match to {
            SeekFrom::Start(position) => position as u32,
            SeekFrom::Current(by) => disk.position.wrapping_add(by as u32),
            SeekFrom::End(by) => disk.file.size().wrapping_add(by as u32),
        };
        Ok(disk.position)
    }

    pub fn size(&self, handle: Handle) -> DosResult<u32> {
        Ok(match &self.file(handle)?.channel {
            Channel::Disk(disk) => disk.file.size(),
            Channel::Device { .. } => 0,
        })
    }

    pub fn modified(&mut self, handle: Handle) -> DosResult<Modified> {
        Ok(match &self.file(handle)?.channel {
            Channel::Disk(DiskFile { stamp: Some(stamp), .. }) => *stamp,
            Channel::Disk(disk) if !disk.is_written => disk.file.modified(),
            _ => self.now(),
        })
    }

    /// The stamp outlasts later writes and the close.
    pub fn set_modified(&mut self, handle: Handle, stamp: Modified) -> DosResult<()> {
        let id = self.file_id(handle)?;
        let file = self.files.get(id)?;
        let Some(path) = file.path().cloned() else { return Ok(()) };
        if !file.mode.access.writes() {
            self.disk_file(id)?.file = self.drives.open_to_stamp(&path)?;
        }
        self.disk_file(id)?.stamp = Some(stamp);
        self.commit(id)
    }

    /// Whether the handle has no size and no position. That includes the host's pipes.
    pub fn is_device(&self, handle: Handle) -> bool {
        self.file(handle).is_ok_and(|file| file.device().is_some())
    }

    pub fn is_console(&self, handle: Handle) -> bool {
        self.file(handle).is_ok_and(|file| matches!(file.device(), Some(Device::Console(_))))
    }

    /// Whether what the handle reads comes from outside the machine: the keyboard or the host's input.
    pub fn is_user(&self, handle: Handle) -> bool {
        self.file(handle)
            .is_ok_and(|file| matches!(file.device(), Some(Device::Console(_) | Device::HostInput)))
    }

    pub(super) fn is_cooked_console(&self, handle: Handle) -> bool {
        let channel = self.file(handle).map(|file| &file.channel);
        matches!(channel, Ok(Channel::Device { device: Device::Console(_), is_raw: false }))
    }

    /// Whether a read would give something. It never waits for a key.
    pub fn input_ready(&mut self, handle: Handle) -> Result<bool, Fault> {
        Ok(match &self.file(handle)?.channel {
            Channel::Disk(disk) => disk.position < disk.file.size(),
            Channel::Device { device: Device::Console(_), .. } => self.key_ready()?,
            Channel::Device { device: Device::HostInput, .. } => {
                self.pc.stdin().is_ready().map_err(while_waiting)?
            }
            Channel::Device { device, .. } => *device == Device::Clock,
        })
    }

    /// The next line without its LF or CR LF, or `None` at the end of the input or at Ctrl-Z.
    /// Nothing past the line is consumed, so another process can go on from there.
    pub fn read_line(&mut self, handle: Handle) -> Result<Option<Vec<u8>>, Fault> {
        let id = self.file_id(handle)?;
        let (mut line, mut buffer) = (Vec::new(), [0; 256]);
        let step = if self.is_device(handle) { 1 } else { buffer.len() };
        let is_complete = loop {
            let count = self.read_file(id, &mut buffer[..step])?;
            let end = memchr::memchr2(b'\n', CTRL_Z, &buffer[..count]);
            if line.len() > File::MAX_IN_MEMORY {
                return Err(DosError::InsufficientMemory.into());
            }
            line.extend_from_slice(&buffer[..end.unwrap_or(count)]);
            match end {
                None if count == 0 => break false,
                None => self.pc.charge(1)?,
                Some(end) => {
                    // Ctrl-Z stays unread, so that the end is found again.
                    let is_line_feed = buffer[end] == b'\n';
                    self.seek(
                        handle,
                        SeekFrom::Current((end + usize::from(is_line_feed)) as i64 - count as i64),
                    )?;
                    break is_line_feed;
                }
            }
        };
        line.pop_if(|last| *last == b'\r');
        Ok((is_complete || !line.is_empty()).then_some(line))
    }
}

/// What CLOCK$ gives: days since 1980, then minute, hour, hundredths and second.
fn clock_record(now: DateTime) -> [u8; 6] {
    let [low, high] = ((now.date().duration_since(date(1980, 1, 1)).as_hours() / 24) as u16).to_le_bytes();
    [low, high, now.minute() as u8, now.hour() as u8, (now.millisecond() / 10) as u8, now.second() as u8]
}
