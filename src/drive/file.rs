//! The contents of an open file.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::SystemTime;
use std::{fs, io};

use super::overlay::MemoryFile;
use super::{DosError, DosResult, Modified, Stamp};
use crate::platform;

/// Nothing is buffered: a write has reached its drive by the time it returns.
pub enum File {
    /// With the stamp that it shows, if that is not the host's.
    Host(fs::File, Option<Modified>),
    Memory(Rc<RefCell<MemoryFile>>),
    BuiltIn(&'static [u8]),
}

impl File {
    /// No file on a DOS drive grows past 2 GB.
    pub const MAX_SIZE: u32 = i32::MAX as u32;
    /// The most that is held in memory of one program, one line or the input of SORT.
    pub const MAX_IN_MEMORY: usize = 256 << 20;

    pub fn size(&self) -> u32 {
        let size = match self {
            Self::Host(file, _) => file.metadata().map_or(0, |metadata| metadata.len()),
            Self::Memory(file) => file.borrow().bytes().len() as u64,
            Self::BuiltIn(bytes) => bytes.len() as u64,
        };
        size.try_into().unwrap_or(u32::MAX)
    }

    /// Reads less than `buffer` holds only at the end of the file.
    pub fn read_at(&self, at: u32, buffer: &mut [u8]) -> DosResult<usize> {
        let mut copy_from =
            |bytes: &[u8]| io::Read::read(&mut bytes.get(at as usize..).unwrap_or(&[]), buffer);
        Ok(match self {
            Self::Memory(file) => copy_from(file.borrow().bytes())?,
            Self::BuiltIn(bytes) => copy_from(bytes)?,
            Self::Host(file, _) => platform::files::read_at(file, at.into(), buffer)?,
        })
    }

    pub fn read_all(&self) -> DosResult<Vec<u8>> {
        let (mut bytes, size) = (Vec::new(), self.size().min(Self::MAX_SIZE) as usize);
        bytes.try_reserve_exact(size).map_err(|_| DosError::InsufficientMemory)?;
        bytes.resize(size, 0);
        let count = self.read_at(0, &mut bytes)?;
        bytes.truncate(count);
        Ok(bytes)
    }

    /// Writes less than `bytes` only when the disk is full.
    pub fn write_at(&self, at: u32, bytes: &[u8]) -> DosResult<usize> {
        let bytes = &bytes[..bytes.len().min(Self::MAX_SIZE.saturating_sub(at) as usize)];
        match self {
            Self::Host(file, _) => {
                match platform::files::write_at(file, at.into(), bytes).map_err(DosError::from) {
                    Err(DosError::DiskFull) => Ok(0),
                    result => result,
                }
            }
            Self::Memory(file) => Ok(file.borrow_mut().write_at(at as usize, bytes)),
            Self::BuiltIn(_) => Err(DosError::AccessDenied),
        }
    }

    pub fn set_size(&self, size: u32) -> DosResult<()> {
        match self {
            _ if size > Self::MAX_SIZE => Err(DosError::DiskFull),
            Self::Host(file, _) => Ok(file.set_len(size.into())?),
            Self::Memory(file) => file.borrow_mut().resize(size as usize),
            Self::BuiltIn(_) => Err(DosError::AccessDenied),
        }
    }

    pub fn modified(&self) -> Modified {
        match self {
            Self::Host(_, Some(stamp)) => *stamp,
            Self::Host(file, None) => {
                Modified::Host(file.metadata().and_then(|it| it.modified()).unwrap_or(SystemTime::UNIX_EPOCH))
            }
            Self::Memory(file) => file.borrow().modified,
            Self::BuiltIn(_) => Modified::Guest(Stamp::BUILT_IN),
        }
    }

    /// The file must be one that [`Drives::open`](super::Drives::open) made writable.
    pub fn set_modified(&self, modified: Modified) -> DosResult<()> {
        match self {
            Self::Host(file, _) => file.set_modified(modified.host_time().ok_or(DosError::InvalidData)?)?,
            Self::Memory(file) => file.borrow_mut().modified = modified,
            Self::BuiltIn(_) => return Err(DosError::AccessDenied),
        }
        Ok(())
    }
}
