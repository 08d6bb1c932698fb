//! The system file table: what handles and FCBs refer to, with its sharing modes and locks.

use std::ops::Range;

use super::{Device, Psp};
use crate::drive::{DosError, DosPath, DosResult, File, Modified};

/// An index must fit a byte of a handle table, where FFh means closed.
const MAX_FILES: usize = 255;
const MAX_LOCKS: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
    ReadWrite,
}

impl Access {
    pub(super) fn reads(self) -> bool {
        self != Self::Write
    }

    pub(super) fn writes(self) -> bool {
        self != Self::Read
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Mode {
    pub access: Access,
    /// What others may not open the file for meanwhile.
    pub denies: Option<Access>,
    pub inherited: bool,
}

impl Mode {
    pub const COMPATIBLE: Self = Self { access: Access::ReadWrite, denies: None, inherited: true };

    /// From the mode byte of functions 3Dh and 6Ch.
    pub fn from_byte(byte: u8) -> DosResult<Self> {
        let access = match byte & 7 {
            0 | 4 => Access::Read,
            1 => Access::Write,
            2 => Access::ReadWrite,
            _ => return Err(DosError::InvalidAccess),
        };
        let denies = match byte >> 4 & 7 {
            0 | 4 => None,
            1 => Some(Access::ReadWrite),
            2 => Some(Access::Write),
            3 => Some(Access::Read),
            _ => return Err(DosError::InvalidAccess),
        };
        Ok(Self { access, denies, inherited: byte & 0x80 == 0 })
    }

    fn forbids(self, other: Access) -> bool {
        self.denies.is_some_and(|denied| denied.reads() && other.reads() || denied.writes() && other.writes())
    }
}

pub struct DiskFile {
    pub file: File,
    /// A pipe has none.
    pub path: Option<DosPath>,
    pub position: u32,
    pub is_written: bool,
    /// Set by the program, and applied when the file is closed.
    pub stamp: Option<Modified>,
}

impl DiskFile {
    pub fn new(file: File, path: Option<DosPath>) -> Self {
        Self { file, path, position: 0, is_written: false, stamp: None }
    }
}

pub enum Channel {
    Disk(DiskFile),
    Device { device: Device, is_raw: bool },
}

impl From<Device> for Channel {
    fn from(device: Device) -> Self {
        Self::Device { device, is_raw: false }
    }
}

pub struct OpenFile {
    pub channel: Channel,
    pub mode: Mode,
    references: u32,
}

impl OpenFile {
    pub fn path(&self) -> Option<&DosPath> {
        match &self.channel {
            Channel::Disk(disk) => disk.path.as_ref(),
            Channel::Device { .. } => None,
        }
    }

    pub fn device(&self) -> Option<Device> {
        match self.channel {
            Channel::Disk(_) => None,
            Channel::Device { device, .. } => Some(device),
        }
    }
}

/// An index into the [`FileTable`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileId(pub u8);

#[derive(PartialEq, Eq)]
pub struct Lock {
    pub file: FileId,
    pub owner: Psp,
    pub range: Range<u64>,
}

#[derive(Default)]
pub struct FileTable {
    files: Vec<Option<OpenFile>>,
    locks: Vec<Lock>,
}

impl FileTable {
    pub fn get(&self, id: FileId) -> DosResult<&OpenFile> {
        self.files.get(usize::from(id.0)).and_then(Option::as_ref).ok_or(DosError::InvalidHandle)
    }

    pub fn get_mut(&mut self, id: FileId) -> DosResult<&mut OpenFile> {
        self.files.get_mut(usize::from(id.0)).and_then(Option::as_mut).ok_or(DosError::InvalidHandle)
    }

    pub fn ids(&self) -> impl Iterator<Item = FileId> + use<> {
        (0..self.files.len() as u8).map(FileId)
    }

    pub fn free_slot(&self) -> DosResult<FileId> {
        let index = self.files.iter().position(Option::is_none).unwrap_or(self.files.len());
        if index < MAX_FILES { Ok(FileId(index as u8)) } else { Err(DosError::TooManyOpenFiles) }
    }

    pub fn add(&mut self, channel: Channel, mode: Mode) -> DosResult<FileId> {
        let id = self.free_slot()?;
        self.files.resize_with(self.files.len().max(usize::from(id.0) + 1), || None);
        self.files[usize::from(id.0)] = Some(OpenFile { channel, mode, references: 1 });
        Ok(id)
    }

    pub fn share(&mut self, id: FileId) -> DosResult<()> {
        let file = self.get_mut(id)?;
        file.references = file.references.saturating_add(1);
        Ok(())
    }

    pub fn release(&mut self, id: FileId) -> DosResult<()> {
        let file = self.get_mut(id)?;
        file.references -= 1;
        if file.references == 0 {
            self.files[usize::from(id.0)] = None;
            self.locks.retain(|lock| lock.file != id);
        }
        Ok(())
    }

    pub fn check_sharing(&self, path: &DosPath, mode: Mode) -> DosResult<()> {
        let mut others = self.files.iter().flatten().filter(|other| other.path() == Some(path));
        let clashes = others.any(|other| other.mode.forbids(mode.access) || mode.forbids(other.mode.access));
        if clashes { Err(DosError::SharingViolation) } else { Ok(()) }
    }

    /// The locks on any part of `range` of the file, through whichever entry they were taken.
    fn locks_on(&self, id: FileId, range: &Range<u64>) -> impl Iterator<Item = &Lock> {
        let path = |id| self.get(id).ok().and_then(OpenFile::path);
        self.locks.iter().filter(move |lock| {
            lock.range.start < range.end && range.start < lock.range.end && path(lock.file) == path(id)
        })
    }

    pub fn check_locks(&self, id: FileId, user: Psp, range: Range<u64>) -> DosResult<()> {
        let is_locked = self.locks_on(id, &range).any(|lock| lock.file != id || lock.owner != user);
        if is_locked { Err(DosError::LockViolation) } else { Ok(()) }
    }

    pub fn lock(&mut self, lock: Lock) -> DosResult<()> {
        if self.locks_on(lock.file, &lock.range).next().is_some() {
            return Err(DosError::LockViolation);
        }
        if self.locks.len() == MAX_LOCKS {
            return Err(DosError::SharingBufferOverflow);
        }
        self.locks.push(lock);
        Ok(())
    }

    pub fn unlock(&mut self, lock: &Lock) -> DosResult<()> {
        self.locks
            .swap_remove(self.locks.iter().position(|held| held == lock).ok_or(DosError::LockViolation)?);
        Ok(())
    }

    pub fn unlock_all(&mut self, owner: Psp) {
        self.locks.retain(|lock| lock.owner != owner);
    }
}
