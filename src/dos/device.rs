//! Character devices, and how a name tells them from files.

use super::Dos;
use crate::drive::{DosError, DosPath, DosResult, Drive, Name};
use crate::pc::Stream;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Device {
    /// Reads the keyboard and writes to the screen and to one of the host's streams.
    Console(Stream),
    /// The host's standard input, when that is not the keyboard.
    HostInput,
    Null,
    /// A serial or parallel port. Nothing is connected to it.
    Port,
    Clock,
    /// Opened only to learn that there is expanded memory.
    ExpandedMemory,
}

impl Device {
    /// The extension makes no difference.
    pub fn named(name: Name) -> Option<Self> {
        Some(match name.base() {
            b"CON" => Self::Console(Stream::Stdout),
            b"NUL" => Self::Null,
            b"CLOCK$" => Self::Clock,
            b"EMMXXXX0" => Self::ExpandedMemory,
            _ if name.is_device() => Self::Port,
            _ => return None,
        })
    }
}

/// What a name stands for.
pub enum Target {
    Device(Device),
    File(DosPath),
}

impl Dos {
    /// A device exists in every directory that does, and in `\DEV`.
    pub(super) fn target(&mut self, name: &[u8]) -> DosResult<Target> {
        let bare = name.strip_suffix(b":").and_then(|name| Name::exact(name, self.code_page()));
        if let Some(device) = bare.and_then(Device::named) {
            return Ok(Target::Device(device));
        }
        if name.is_empty() {
            return Err(DosError::PathNotFound);
        }
        let path = self.drives.resolve(name)?;
        let Some(device) = path.name().and_then(Device::named) else { return Ok(Target::File(path)) };
        let directory = path.parent();
        let exists = matches!(&directory.names[..], [name] if name.to_bytes() == b"DEV")
            || self.drives.is_directory(&directory);
        if exists { Ok(Target::Device(device)) } else { Err(DosError::PathNotFound) }
    }

    pub fn device(&mut self, name: &[u8]) -> Option<Device> {
        match self.target(name) {
            Ok(Target::Device(device)) => Some(device),
            _ => None,
        }
    }

    /// The full path of a file or directory, which need not exist. A device has none.
    pub fn file_path(&mut self, name: &[u8]) -> DosResult<DosPath> {
        match self.target(name)? {
            Target::File(path) => Ok(path),
            Target::Device(_) => Err(DosError::AccessDenied),
        }
    }

    /// The drive that 1 for A: or 0 for the current one stands for.
    pub(super) fn numbered_drive(&self, number: u8) -> DosResult<Drive> {
        let drive = number.checked_sub(1).map_or(Some(self.drives.current_drive()), Drive::from_index);
        drive.filter(|&drive| self.drives.exists(drive)).ok_or(DosError::InvalidDrive)
    }
}
