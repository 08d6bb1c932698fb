//! Opening, duplicating and closing. A process's handle table lies in guest memory.

use super::arena::{Arena, paragraphs};
use super::device::Target;
use super::open_file::{Channel, DiskFile, FileId, Mode, OpenFile};
use super::{Access, Device, Dos, Psp, StandardInput};
use crate::cpu::SegOff;
use crate::drive::{Attributes, DosError, DosPath, DosResult, File, Modified, ends_in_separator};
use crate::pc::{Stream, Trace};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handle(pub u16);

impl Handle {
    pub const STDIN: Self = Self(0);
    pub const STDOUT: Self = Self(1);
    pub const STDERR: Self = Self(2);
    pub(super) const AUX: Self = Self(3);
    pub(super) const PRN: Self = Self(4);
}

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

impl Dos {
    pub(super) fn open_standard_handles(&mut self) {
        for device in self.console_devices().into_iter().chain([Device::Port, Device::Port]) {
            self.attach(device.into(), Mode::COMPATIBLE).ok();
        }
    }

    /// What standard input, output and error are at the start.
    fn console_devices(&self) -> [Device; 3] {
        let input = match self.standard_input {
            StandardInput::Keyboard => Device::Console(Stream::Stdout),
            StandardInput::Redirected => Device::HostInput,
        };
        [input, Device::Console(Stream::Stdout), Device::Console(Stream::Stderr)]
    }

    /// Gives the running process this device for its standard input, output and error.
    pub fn set_terminal(&mut self, device: Device) -> DosResult<()> {
        let devices = if let Device::Console(_) = device { self.console_devices() } else { [device; 3] };
        for (standard, device) in [Handle::STDIN, Handle::STDOUT, Handle::STDERR].into_iter().zip(devices) {
            self.close(standard).ok();
            let id = self.files.add(device.into(), Mode::COMPATIBLE)?;
            self.set_slot(standard, id.0)?;
        }
        Ok(())
    }

    /// Opens a file or device for the running process alone.
    pub fn open(&mut self, name: &[u8], access: Access) -> DosResult<Handle> {
        self.open_private("open", name, access, Disposition::OPEN)
    }

    /// Like [`Dos::open`], but makes the file or empties it.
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
        let mode = Mode { access, denies: None, inherited: false };
        let result = self.open_as(name, mode, how).map(|(handle, _)| handle);
        let page = self.code_page();
        self.pc.trace(Trace::DOS, || match result {
            Ok(handle) => format!("{verb} {} -> handle {}", page.quote(name), handle.0),
            Err(error) => format!("{verb} {} -> error {} ({error})", page.quote(name), error.code()),
        });
        result
    }

    /// A file with no name, which is gone once it is closed.
    pub fn create_pipe(&mut self) -> DosResult<Handle> {
        let now = self.now();
        let file = self.drives.scratch_file(now)?;
        self.attach(Channel::Disk(DiskFile::new(file, None)), Mode { inherited: false, ..Mode::COMPATIBLE })
    }

    pub(super) fn open_as(
        &mut self,
        name: &[u8],
        mode: Mode,
        how: Disposition,
    ) -> DosResult<(Handle, Opened)> {
        // A file must not be emptied and then turn out to have no handle.
        self.free_handle()?;
        self.files.free_slot()?;
        let (channel, opened) = match self.target(name)? {
            Target::Device(device) => (device.into(), Opened::Existing),
            Target::File(_) if ends_in_separator(name) => return Err(DosError::PathNotFound),
            Target::File(path) => self.open_path(path, mode, how)?,
        };
        Ok((self.attach(channel, mode)?, opened))
    }

    pub(super) fn open_path(
        &mut self,
        path: DosPath,
        mode: Mode,
        how: Disposition,
    ) -> DosResult<(Channel, Opened)> {
        self.pc.note_work();
        let opened = match (self.drives.entry(&path), how.if_present) {
            (Ok(_), IfPresent::Fail) => return Err(DosError::FileExists),
            (Ok(_), IfPresent::Open) => Opened::Existing,
            (Ok(_), IfPresent::Replace) => Opened::Replaced,
            (Err(DosError::FileNotFound), _) if how.creates => Opened::Created,
            (Err(error), _) => return Err(error),
        };
        if let Opened::Existing = opened {
            self.files.check_sharing(&path, mode)?;
            let file = self.drives.open(&path, mode.access.writes())?;
            return Ok((Channel::Disk(DiskFile::new(file, Some(path))), opened));
        }
        self.files.check_sharing(&path, Mode { access: Access::ReadWrite, ..mode })?;
        if how.attributes.intersects(Attributes::VOLUME | Attributes::DIRECTORY) {
            return Err(DosError::AccessDenied);
        }
        let now = self.now();
        let file = self.drives.create(&path, now)?;
        if !(how.attributes - Attributes::ARCHIVE).is_empty() {
            self.drives.set_attributes(&path, how.attributes | Attributes::ARCHIVE)?;
        }
        Ok((Channel::Disk(DiskFile { is_written: true, ..DiskFile::new(file, Some(path)) }), opened))
    }

    fn attach(&mut self, channel: Channel, mode: Mode) -> DosResult<Handle> {
        let handle = self.free_handle()?;
        let id = self.files.add(channel, mode)?;
        self.set_slot(handle, id.0)?;
        Ok(handle)
    }

    fn slot(&self, handle: Handle) -> DosResult<SegOff> {
        let (table, count) = self.psp().handle_table(self.mem());
        if handle.0 < count { Ok(table.plus(handle.0)) } else { Err(DosError::InvalidHandle) }
    }

    fn set_slot(&mut self, handle: Handle, index: u8) -> DosResult<()> {
        let slot = self.slot(handle)?;
        self.mem_mut().set_byte(slot, index);
        Ok(())
    }

    fn free_handle(&self) -> DosResult<Handle> {
        let (table, count) = self.psp().handle_table(self.mem());
        let free = (0..count).find(|&handle| self.mem().byte(table.plus(handle)) == Psp::CLOSED);
        free.map(Handle).ok_or(DosError::TooManyOpenFiles)
    }

    pub(super) fn file_id(&self, handle: Handle) -> DosResult<FileId> {
        let id = FileId(self.mem().byte(self.slot(handle)?));
        self.files.get(id).map(|_| id)
    }

    pub(super) fn file(&self, handle: Handle) -> DosResult<&OpenFile> {
        self.files.get(self.file_id(handle)?)
    }

    pub(super) fn file_mut(&mut self, handle: Handle) -> DosResult<&mut OpenFile> {
        self.files.get_mut(self.file_id(handle)?)
    }

    pub fn close(&mut self, handle: Handle) -> DosResult<()> {
        let id = self.file_id(handle)?;
        self.set_slot(handle, Psp::CLOSED)?;
        self.release(id)
    }

    pub(super) fn release(&mut self, id: FileId) -> DosResult<()> {
        self.commit(id)?;
        self.files.release(id)
    }

    /// Brings a file's time stamp up to date. Its data has been written already.
    pub(super) fn commit(&mut self, id: FileId) -> DosResult<()> {
        let Channel::Disk(disk) = &self.files.get(id)?.channel else { return Ok(()) };
        let stamp = match disk.stamp {
            Some(stamp) => stamp,
            None if disk.is_written => self.now(),
            None => return Ok(()),
        };
        if let Channel::Disk(disk) = &self.files.get(id)?.channel
            && !matches!((&disk.file, stamp, disk.stamp), (File::Host(..), Modified::Host(_), None))
        {
            // The host may refuse a stamp, say on another user's file; the data is safe all the same.
            disk.file.set_modified(stamp).ok();
        }
        Ok(())
    }

    /// Stamps the files that are still open when a run ends.
    pub fn commit_all(&mut self) {
        for id in self.files.ids() {
            self.commit(id).ok();
        }
    }

    pub fn duplicate(&mut self, handle: Handle) -> DosResult<Handle> {
        self.file_id(handle)?;
        let copy = self.free_handle()?;
        self.force_duplicate(handle, copy)?;
        Ok(copy)
    }

    /// Makes `copy` refer to the file of `handle`, closing whatever it referred to.
    pub(super) fn force_duplicate(&mut self, handle: Handle, copy: Handle) -> DosResult<()> {
        let id = self.file_id(handle)?;
        self.slot(copy)?;
        self.files.share(id)?;
        self.close(copy).ok();
        self.set_slot(copy, id.0)
    }

    /// Puts `file` in the place of a standard handle, where children inherit it, and closes `file`.
    pub fn redirect(&mut self, standard: Handle, file: Handle) -> DosResult<Redirection> {
        let (id, slot) = (self.file_id(file)?, self.slot(standard)?);
        self.files.get_mut(id)?.mode.inherited = true;
        let previous = self.mem().byte(slot);
        self.set_slot(file, Psp::CLOSED)?;
        self.set_slot(standard, id.0)?;
        Ok(Redirection { standard, previous })
    }

    pub fn restore(&mut self, redirection: Redirection) {
        self.close(redirection.standard).ok();
        self.set_slot(redirection.standard, redirection.previous).ok();
    }

    pub(super) fn inherit_handles(&mut self, child: Psp) {
        for handle in 0..Psp::HANDLE_COUNT {
            if let Ok(id) = self.file_id(Handle(handle))
                && self.files.get(id).is_ok_and(|file| file.mode.inherited)
                && self.files.share(id).is_ok()
            {
                self.mem_mut().set_byte(child.field(Psp::HANDLES + handle), id.0);
            }
        }
    }

    /// `psp` is the running process.
    pub(super) fn close_all(&mut self, psp: Psp) {
        for handle in 0..psp.handle_table(self.mem()).1 {
            self.close(Handle(handle)).ok();
        }
        self.close_fcb_files();
        self.files.unlock_all(psp);
    }

    pub(super) fn set_handle_count(&mut self, count: u16) -> DosResult<()> {
        let (psp, count) = (self.psp(), count.max(Psp::HANDLE_COUNT));
        let (old, old_count) = psp.handle_table(self.mem());
        let mut slots = self.mem().bytes(old, old_count.into()).into_owned();
        if slots.iter().skip(count.into()).any(|&slot| slot != Psp::CLOSED) {
            return Err(DosError::TooManyOpenFiles);
        }
        slots.resize(count.into(), Psp::CLOSED);
        let mem = &mut self.pc.cpu.mem;
        let table = match count {
            Psp::HANDLE_COUNT => psp.field(Psp::HANDLES),
            _ => SegOff::new(self.arena.allocate(mem, paragraphs(slots.len())?, psp)?, 0),
        };
        mem.write(table, &slots);
        psp.set_handle_table(mem, table, count);
        if old.off == 0 {
            Arena::free(mem, old.seg).ok();
        }
        Ok(())
    }
}

/// To be given to [`Dos::restore`].
#[must_use]
pub struct Redirection {
    standard: Handle,
    previous: u8,
}
