//! Old names, until their callers use the parts.

use std::io::SeekFrom;

use super::{Dos, Executed, Handle};
use crate::drive::DosResult;

pub type Fault = super::ServiceError;

#[allow(dead_code)]
impl Dos {
    pub fn commit_all(&mut self) {
        self.files().commit_all()
    }
    pub fn open_or_create(&mut self, name: &[u8]) -> DosResult<Handle> {
        self.files().open_or_create(name)
    }
    pub fn seek(&mut self, handle: Handle, to: SeekFrom) -> DosResult<u32> {
        self.files().seek(handle, to)
    }
    pub fn read(&mut self, handle: Handle, buffer: &mut [u8]) -> Result<usize, Fault> {
        self.io().read(handle, buffer)
    }
    pub fn record_coverage(&mut self) {
        self.processes().record_coverage()
    }
    pub fn take_coverage(&mut self) -> Vec<Executed> {
        self.processes().take_coverage()
    }
}
