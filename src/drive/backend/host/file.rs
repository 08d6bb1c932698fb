//! An open file of the host.

use std::fs;
use std::time::SystemTime;

use crate::drive::file_system::Contents;
use crate::drive::{DosError, DosResult, Modified};
use crate::platform;

pub struct HostFile {
    pub file: fs::File,
    /// What it shows in place of the host's time.
    pub fixed_stamp: Option<Modified>,
}

impl Contents for HostFile {
    fn size(&self) -> u64 {
        self.file.metadata().map_or(0, |metadata| metadata.len())
    }

    fn read_at(&self, at: u32, buffer: &mut [u8]) -> DosResult<usize> {
        Ok(platform::files::read_at(&self.file, at.into(), buffer)?)
    }

    fn modified(&self) -> Modified {
        let on_host = || self.file.metadata().and_then(|it| it.modified()).unwrap_or(SystemTime::UNIX_EPOCH);
        self.fixed_stamp.unwrap_or_else(|| Modified::Host(on_host()))
    }

    fn write_at(&self, at: u32, bytes: &[u8]) -> DosResult<usize> {
        match platform::files::write_at(&self.file, at.into(), bytes).map_err(DosError::from) {
            Err(DosError::DiskFull) => Ok(0),
            result => result,
        }
    }

    fn set_size(&self, size: u32) -> DosResult<()> {
        Ok(self.file.set_len(size.into())?)
    }

    fn set_modified(&self, modified: Modified) -> DosResult<()> {
        Ok(self.file.set_modified(modified.host_time().ok_or(DosError::InvalidData)?)?)
    }

    fn host_file(&self) -> Option<&fs::File> {
        Some(&self.file)
    }
}
