//! Opening and creating files and devices.

use super::Purpose;
use super::disks;
use super::entry::{Description, FileId, Status};
use super::faults::Operation;
use super::handles::{Files, Handle, StandardInput};
use super::mode::{Access, Mode};
use super::names::{self, Target};
use super::table::{Channel, DiskFile};
use crate::dos::kernel::clock;
use crate::dos::kernel::device::{Device, Driver};
use crate::drive::Label;
use crate::drive::{Attributes, DosError, DosPath, DosResult, Drive, File, Name, ends_in_separator};
use crate::pc::{KeySource, Stream, Trace};

/// The entry that every DOS has for the console, after that of AUX and before that of PRN.
const CONSOLE: FileId = FileId(1);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IfPresent {
    Fail,
    Open,
    Replace,
}

/// What opening does with a file that exists, and with one that does not.
#[derive(Clone, Copy)]
pub struct Disposition {
    pub if_present: IfPresent,
    pub creates: bool,
    /// For a file that is made or replaced.
    pub attributes: Attributes,
}

impl Disposition {
    pub const OPEN: Self =
        Self { if_present: IfPresent::Open, creates: false, attributes: Attributes::empty() };
    pub const CREATE: Self = Self { if_present: IfPresent::Replace, creates: true, ..Self::OPEN };
    pub const CREATE_NEW: Self = Self { if_present: IfPresent::Fail, ..Self::CREATE };
}

/// Numbered as function 6Ch reports it.
#[derive(Clone, Copy)]
pub enum Opened {
    Existing = 1,
    Created = 2,
    Replaced = 3,
}

impl Files<'_> {
    /// Makes the three entries that DOS starts with, and the five standard handles.
    pub(in crate::dos) fn open_standard_handles(&mut self, input: StandardInput) -> DosResult<()> {
        let auxiliary = self.add_device(Driver::AUXILIARY, Driver::AUXILIARY.device(), Mode::COMPATIBLE)?;
        self.add_device(Driver::CONSOLE, self.console_on(Stream::Stderr), Mode::COMPATIBLE)?;
        let printer = self.add_device(Driver::PRINTER, Driver::PRINTER.device(), Mode::COMPATIBLE)?;
        Handle::AUX.point_at(self.pc.mem_mut(), auxiliary.0)?;
        Handle::PRN.point_at(self.pc.mem_mut(), printer.0)?;
        self.use_console(input)
    }

    /// Points the standard handles for AUX and PRN at any drivers that have taken those names.
    pub(in crate::dos) fn reopen_ports(&mut self) -> DosResult<()> {
        for (handle, own) in [(Handle::AUX, Driver::AUXILIARY), (Handle::PRN, Driver::PRINTER)] {
            let driver = Driver::named(self.pc.mem(), own.name()).unwrap_or(own);
            if driver != own && self.device_of(handle) != Some(driver.device()) {
                let id = self.add_device(driver, driver.device(), Mode::COMPATIBLE)?;
                self.replace(handle, id)?;
            }
        }
        Ok(())
    }

    fn console_on(&self, stream: Stream) -> Device {
        if self.pc.is_terminal(stream) { Device::Console(stream) } else { Device::HostOutput(stream) }
    }

    /// Gives the running process the standard input, output and error that DOS starts with. They share one
    /// entry, but for those that the host has redirected.
    pub(in crate::dos) fn use_console(&mut self, input: StandardInput) -> DosResult<()> {
        let error = self.console_on(Stream::Stderr);
        let error = match self.table.get(CONSOLE).map(Channel::device) {
            Ok(Some(device)) if device == error => {
                self.table.share(self.pc.mem_mut(), CONSOLE).map(|()| CONSOLE)?
            }
            _ => self.add_device(Driver::CONSOLE, error, Mode::COMPATIBLE)?,
        };
        self.replace(Handle::STDERR, error)?;
        if [Stream::Stdout, Stream::Stderr].into_iter().all(|stream| self.pc.is_terminal(stream)) {
            self.force_duplicate(Handle::STDERR, Handle::STDOUT)?;
        } else {
            let output =
                self.add_device(Driver::CONSOLE, self.console_on(Stream::Stdout), Mode::COMPATIBLE)?;
            self.replace(Handle::STDOUT, output)?;
        }
        if input == StandardInput::Redirected {
            let input = self.add_device(Driver::CONSOLE, Device::HostInput, Mode::COMPATIBLE)?;
            return self.replace(Handle::STDIN, input);
        }
        let is_output_a_file = self.looks_like_file(self.console_on(Stream::Stdout));
        self.force_duplicate(if is_output_a_file { Handle::STDERR } else { Handle::STDOUT }, Handle::STDIN)
    }

    /// Gives the running process NUL for its standard input, output and error.
    pub(in crate::dos) fn use_nothing(&mut self) -> DosResult<()> {
        let null = self.add_device(Driver::NULL, Device::Null, Mode::COMPATIBLE)?;
        self.replace(Handle::STDIN, null)?;
        [Handle::STDOUT, Handle::STDERR]
            .into_iter()
            .try_for_each(|copy| self.force_duplicate(Handle::STDIN, copy))
    }

    fn replace(&mut self, handle: Handle, id: FileId) -> DosResult<()> {
        self.close(handle).ok();
        handle.point_at(self.pc.mem_mut(), id.0)
    }

    /// A pipe of the host looks like a redirection to a file, unless scripted keys stand in for a user.
    fn looks_like_file(&self, device: Device) -> bool {
        device == Device::HostInput
            || device == Device::HostOutput(Stream::Stdout) && self.pc.keyboard_source() != KeySource::Script
    }

    pub(super) fn add_device(&mut self, driver: Driver, device: Device, mode: Mode) -> DosResult<FileId> {
        let own_bits = Status::from_bits_retain(driver.attributes() & 0x1F);
        let description = match self.looks_like_file(device) {
            true => describe_file(None, Attributes::ARCHIVE, 0),
            false => Description {
                name: driver.name(),
                attributes: Attributes::empty(),
                status: Status::DEVICE | Status::FRESH | own_bits,
                driver: driver.header(),
                size: 0,
            },
        };
        self.table.add(self.pc.mem_mut(), Channel::Device(device), mode, description)
    }

    /// The device that a name stands for, if it does.
    pub fn device(&mut self, name: &[u8]) -> Option<Device> {
        match names::target(self.drives, self.pc, name) {
            Ok(Target::Device(driver)) => Some(driver.device()),
            _ => None,
        }
    }

    /// The full path of a file or directory, which need not exist. A device has none.
    pub fn file_path(&mut self, name: &[u8]) -> DosResult<DosPath> {
        match names::target(self.drives, self.pc, name)? {
            Target::File(path) => Ok(path),
            Target::Device(_) => Err(DosError::AccessDenied),
        }
    }

    /// The full form of a name, as function 60h gives it.
    pub fn true_name(&mut self, name: &[u8]) -> DosResult<Vec<u8>> {
        names::true_name(self.drives, self.pc, name)
    }

    /// Opens a file or device for the running process alone.
    pub fn open(&mut self, name: &[u8], access: Access) -> DosResult<Handle> {
        self.open_private("open", name, access, Disposition::OPEN)
    }

    /// Like [`Files::open`], but makes the file or empties it.
    pub fn create(&mut self, name: &[u8]) -> DosResult<Handle> {
        self.open_private("create", name, Access::ReadWrite, Disposition::CREATE)
    }

    /// For reading and writing. A file that exists keeps its contents.
    pub fn open_or_create(&mut self, name: &[u8]) -> DosResult<Handle> {
        match self.open(name, Access::ReadWrite) {
            Err(DosError::FileNotFound) => self.create(name),
            opened => opened,
        }
    }

    fn open_private(
        &mut self,
        verb: &str,
        name: &[u8],
        access: Access,
        how: Disposition,
    ) -> DosResult<Handle> {
        let page = self.pc.code_page();
        let result = names::target(self.drives, self.pc, name).and_then(|target| match target {
            Target::File(_) if ends_in_separator(name) => Err(DosError::PathNotFound),
            target => self.open_as(target, Mode::private(access), how).map(|(handle, _)| handle),
        });
        self.pc.trace(Trace::DOS, || match result {
            Ok(handle) => format!("{verb} {} -> handle {}", page.quote(name), handle.0),
            Err(error) => format!("{verb} {} -> error {} ({error})", page.quote(name), error.code()),
        });
        result
    }

    /// A file with no name, which is gone once it is closed.
    pub fn create_pipe(&mut self) -> DosResult<Handle> {
        let handle = Handle::first_free(self.pc.mem())?;
        let file = self.drives.volumes().scratch_file(clock::now(self.pc));
        let channel = Channel::Disk(DiskFile { file, path: None, is_written: false, stamp: None });
        let (mode, description) =
            (Mode::private(Access::ReadWrite), describe_file(None, Attributes::ARCHIVE, 0));
        let id = self.table.add(self.pc.mem_mut(), channel, mode, description)?;
        handle.point_at(self.pc.mem_mut(), id.0).map(|()| handle)
    }

    pub(in crate::dos) fn open_as(
        &mut self,
        target: Target,
        mode: Mode,
        how: Disposition,
    ) -> DosResult<(Handle, Opened)> {
        // A file must not be emptied and then turn out to have no handle.
        let handle = Handle::first_free(self.pc.mem())?;
        let (id, opened) = self.open_entry(target, mode, how)?;
        handle.point_at(self.pc.mem_mut(), id.0).map(|()| (handle, opened))
    }

    pub(super) fn open_entry(
        &mut self,
        target: Target,
        mode: Mode,
        how: Disposition,
    ) -> DosResult<(FileId, Opened)> {
        self.pc.note_work();
        self.table.free_entry()?;
        let path = match target {
            Target::Device(driver) => {
                return Ok((self.add_device(driver, driver.device(), mode)?, Opened::Existing));
            }
            Target::File(path) if how.attributes.contains(Attributes::VOLUME) && how.creates => {
                return self.make_label(&path, mode);
            }
            Target::File(path) if how.creates => path,
            Target::File(path) => self.appended(path, Purpose::Open),
        };
        self.table.faults.admit(path.drive, Operation::Open)?;
        let (opened, file, attributes, size) = match (self.drives.entry(&path), how.if_present) {
            (Ok(entry), _) if entry.is_directory() => return Err(DosError::AccessDenied),
            (Ok(_), IfPresent::Fail) => return Err(DosError::FileExists),
            (Ok(entry), IfPresent::Open) => {
                self.table.check_sharing(self.pc.mem(), &path, mode)?;
                (
                    Opened::Existing,
                    self.drives.open(&path, mode.access().writes())?,
                    entry.attributes,
                    entry.size,
                )
            }
            // Only a call that asks for them replaces a hidden or a system file.
            (Ok(entry), IfPresent::Replace) if !entry.is_found_by(how.attributes) => {
                return Err(DosError::AccessDenied);
            }
            (Ok(_), IfPresent::Replace) => {
                (Opened::Replaced, self.make(&path, mode, how)?, how.attributes | Attributes::ARCHIVE, 0)
            }
            (Err(DosError::FileNotFound), _) if how.creates => {
                (Opened::Created, self.make(&path, mode, how)?, how.attributes | Attributes::ARCHIVE, 0)
            }
            (Err(error), _) => return Err(error),
        };
        if self.table.heeds_other_runs {
            mode.declare(&file)?;
        }
        let (description, is_written) =
            (describe_file(Some(&path), attributes, size), !matches!(opened, Opened::Existing));
        let channel = Channel::Disk(DiskFile { file, path: Some(path), is_written, stamp: None });
        Ok((self.table.add(self.pc.mem_mut(), channel, mode, description)?, opened))
    }

    /// A label is made as if it were a file, whose entry then leads nowhere.
    fn make_label(&mut self, path: &DosPath, mode: Mode) -> DosResult<(FileId, Opened)> {
        let volume = self.drives.volume(path.drive)?;
        let name = path
            .name()
            .filter(|name| !name.is_wild() && volume.label().is_none())
            .ok_or(DosError::AccessDenied)?;
        volume.set_label(Some(Label { name, made: clock::now(self.pc).stamp() }))?;
        let file = self.drives.volumes().scratch_file(clock::now(self.pc));
        let channel = Channel::Disk(DiskFile { file, path: None, is_written: false, stamp: None });
        let id = self.table.add(
            self.pc.mem_mut(),
            channel,
            mode,
            describe_file(Some(path), Attributes::VOLUME, 0),
        )?;
        Ok((id, Opened::Created))
    }

    fn make(&mut self, path: &DosPath, mode: Mode, how: Disposition) -> DosResult<File> {
        self.table.check_sharing(self.pc.mem(), path, mode.with_access(Access::ReadWrite))?;
        if self.table.heeds_other_runs
            && let Ok(old) = self.drives.open(path, false)
        {
            mode.with_access(Access::ReadWrite).declare(&old)?;
        }
        if !Attributes::SETTABLE.contains(how.attributes) {
            return Err(DosError::AccessDenied);
        }
        let file = self.drives.create(path, clock::now(self.pc))?;
        if !(how.attributes - Attributes::ARCHIVE).is_empty() {
            self.drives.set_attributes(path, how.attributes | Attributes::ARCHIVE)?;
        }
        Ok(file)
    }
}

/// A file with no path is taken to be on C:.
fn describe_file(path: Option<&DosPath>, attributes: Attributes, size: u32) -> Description {
    let drive = path.map_or(Drive::C, |path| path.drive);
    Description {
        name: path.and_then(DosPath::name).unwrap_or(Name::from_padded(*b"PIPE       ")),
        attributes,
        status: Status::from_bits_retain(drive.index().into()) | Status::FRESH,
        driver: disks::parameter_block(drive),
        size,
    }
}
