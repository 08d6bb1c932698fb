//! Reading and writing through handles, whatever they lead to.

use std::io::SeekFrom;

use super::device::{Console, ConsoleState, Tabs};
use super::editor::Editor;
use crate::dos::files::{FileId, FileTable, Files, Handle, Status};
use crate::dos::kernel::device::Device;
use crate::dos::kernel::request::{Command, Gates, Packet};
use crate::dos::kernel::{ServiceError, clock};
use crate::dos::memory::Extended;
use crate::drive::{DosError, Drives, File};
use crate::pc::{KeySource, Pc, Stop, Stream};
use crate::text::{CTRL_C, CTRL_Z, find_byte};

/// A transfer costs one step against the limits for this many bytes.
const BYTES_PER_STEP: usize = 64;
/// The most that a read from the keyboard takes as one line.
const LONGEST_LINE: usize = 127;
const CTRL_D: u8 = 0x04;

/// How to wait for a key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wait {
    Block,
    /// Come back early if one of the guest's interrupt handlers is due.
    Yield,
}

/// What it takes to run an installed driver.
pub struct Annex<'a> {
    pub gates: Gates,
    pub extended: &'a mut Option<Extended>,
}

pub struct Io<'a> {
    pub(super) pc: &'a mut Pc,
    drives: &'a mut Drives,
    pub(super) table: &'a mut FileTable,
    pub(super) annex: Annex<'a>,
    pub(super) state: &'a mut ConsoleState,
}

impl<'a> Io<'a> {
    #[inline]
    pub(in crate::dos) fn new(
        pc: &'a mut Pc,
        drives: &'a mut Drives,
        table: &'a mut FileTable,
        state: &'a mut ConsoleState,
        annex: Annex<'a>,
    ) -> Self {
        Self { pc, drives, table, annex, state }
    }

    #[inline]
    pub(super) fn files(&mut self) -> Files<'_> {
        Files::new(self.pc, self.drives, self.table)
    }

    #[inline]
    pub(super) fn console(&mut self) -> Console<'_> {
        Console::new(self.pc, self.state)
    }

    /// Returns 0 at the end of the input. The console gives one edited line at a time, with its CR LF.
    pub fn read(&mut self, handle: Handle, buffer: &mut [u8]) -> Result<usize, ServiceError> {
        let id = self.files().id(handle)?;
        self.read_file(id, buffer)
    }

    pub(in crate::dos) fn read_file(&mut self, id: FileId, buffer: &mut [u8]) -> Result<usize, ServiceError> {
        if !id.mode(self.pc.mem()).access().reads() {
            return Err(DosError::AccessDenied.into());
        }
        let count = match self.table.get(id)?.device() {
            _ if buffer.is_empty() => 0,
            None => self.files().read_disk(id, buffer)?,
            Some(Device::Console(_) | Device::HostOutput(_)) if self.is_raw(id) => {
                buffer.iter_mut().try_for_each(|byte| self.console().read_key().map(|key| *byte = key))?;
                buffer.len()
            }
            Some(Device::Console(_) | Device::HostOutput(_)) => {
                self.prepare_typed_line(Wait::Block)?;
                self.state.typed.is_at_end = false;
                buffer
                    .iter_mut()
                    .map_while(|to| self.state.typed.unread.pop_front().map(|byte| *to = byte))
                    .count()
            }
            Some(Device::HostInput) => {
                let count = self.pc.stdin().read(buffer).map_err(ServiceError::while_waiting)?;
                if self.table.is_exposed() {
                    id.advance(self.pc.mem_mut(), count);
                }
                count
            }
            Some(Device::Clock) => {
                clock::record(self.pc.poll_clock()).iter().zip(buffer).map(|(from, to)| *to = *from).count()
            }
            Some(Device::Null | Device::MemoryManager) => {
                id.change_status(self.pc.mem_mut(), Status::FRESH, false);
                0
            }
            Some(Device::Port(_)) => return Err(DosError::NotReady.into()),
            Some(Device::Installed(header)) => self.read_driver(header, self.is_raw(id), buffer)?,
        };
        self.pc.charge((count / BYTES_PER_STEP) as u64)?;
        Ok(count)
    }

    /// Whether the entry is the console's, says so, and is not in raw mode.
    #[inline]
    pub(in crate::dos) fn is_cooked_console(&self, id: FileId) -> bool {
        self.table.get(id).is_ok_and(|channel| channel.device().is_some_and(Device::is_console))
            && id.status(self.pc.mem()) & (Status::DEVICE | Status::RAW) == Status::DEVICE
    }

    /// Waits on behalf of guest code, and returns whether a read from the entry can now go ahead.
    #[inline]
    pub(in crate::dos) fn prepare_read(&mut self, id: FileId) -> Result<bool, ServiceError> {
        match self.table.get(id)?.device() {
            Some(device) if device.is_console() && self.is_raw(id) => Ok(self.console().await_key()?),
            Some(device) if device.is_console() => self.prepare_typed_line(Wait::Yield),
            _ => Ok(true),
        }
    }

    pub(in crate::dos) fn is_raw(&self, id: FileId) -> bool {
        id.status(self.pc.mem()).contains(Status::DEVICE | Status::RAW)
    }

    /// Writes less than `bytes` only when the disk is full.
    pub fn write(&mut self, handle: Handle, bytes: &[u8]) -> Result<usize, ServiceError> {
        let id = self.files().id(handle)?;
        self.write_file(id, bytes)
    }

    pub(in crate::dos) fn write_file(&mut self, id: FileId, bytes: &[u8]) -> Result<usize, ServiceError> {
        if self.is_cooked_console(id) {
            self.state.move_column(bytes);
        }
        self.send(id, bytes)
    }

    /// Writes, and leaves DOS's count of columns alone.
    pub(super) fn send(&mut self, id: FileId, bytes: &[u8]) -> Result<usize, ServiceError> {
        if !id.mode(self.pc.mem()).access().writes() {
            return Err(DosError::AccessDenied.into());
        }
        let tabs = if self.is_raw(id) { Tabs::Shown } else { Tabs::Expanded };
        match self.table.get(id)?.device() {
            None => return Ok(self.files().write_disk(id, bytes)?),
            Some(Device::Console(stream) | Device::HostOutput(stream)) => {
                self.console().show(stream, bytes, tabs)?
            }
            Some(Device::HostInput) => self.console().show(Stream::Stdout, bytes, tabs)?,
            Some(Device::Null) => {}
            Some(Device::Installed(header)) => return self.write_driver(header, self.is_raw(id), bytes),
            Some(Device::Port(port)) => {
                // Unless the handle is in raw mode, Ctrl-Z ends the data.
                let end = find_byte(CTRL_Z, bytes).filter(|_| !self.is_raw(id)).unwrap_or(bytes.len());
                self.pc.note_work();
                let ports = self.pc.ports();
                if !port.is_some_and(|port| ports.send(ports.route(port), &bytes[..end])) {
                    return Err(DosError::NotReady.into());
                }
            }
            Some(Device::Clock) => {
                clock::set_from_record(self.pc, *bytes.first_chunk().ok_or(DosError::AccessDenied)?)?
            }
            Some(Device::MemoryManager) => return Err(DosError::AccessDenied.into()),
        }
        Ok(bytes.len())
    }

    /// Like [`Files::seek`], but the host's input moves too. Finding its end may mean waiting for that.
    pub(in crate::dos) fn seek(&mut self, handle: Handle, to: SeekFrom) -> Result<u32, ServiceError> {
        let to = match self.files().device_of(handle) {
            Some(Device::HostInput) => {
                SeekFrom::Start(self.pc.stdin().seek(to).map_err(ServiceError::while_waiting)?.into())
            }
            _ => to,
        };
        Ok(self.files().seek(handle, to)?)
    }

    /// Whether a read would give something. It never waits for a key.
    pub fn input_ready(&mut self, handle: Handle) -> Result<bool, ServiceError> {
        Ok(self.files().is_console(handle) && !self.state.typed.unread.is_empty()
            || self.input_status(handle)?)
    }

    /// What DOS tells a program, which leaves out the rest of a line that was typed.
    pub(in crate::dos) fn input_status(&mut self, handle: Handle) -> Result<bool, ServiceError> {
        let id = self.files().id(handle)?;
        Ok(match self.table.get(id)?.device() {
            None => id.position(self.pc.mem()) < self.files().size(handle)?,
            Some(Device::Console(_) | Device::HostOutput(_)) => self.console().key_ready()?,
            Some(Device::HostInput) => self.pc.stdin().is_ready().map_err(ServiceError::while_waiting)?,
            Some(Device::Installed(header)) => {
                !self.ask_driver(header, Packet::new(Command::Peek, 0))?.is_busy()
            }
            Some(device) => device == Device::Clock,
        })
    }

    /// The next line without its LF or CR LF, or `None` at the end of the input or at Ctrl-Z.
    /// Nothing past the line is consumed, so another process can go on from there.
    pub fn read_line(&mut self, handle: Handle) -> Result<Option<Vec<u8>>, ServiceError> {
        let id = self.files().id(handle)?;
        let (mut line, mut buffer) = (Vec::new(), [0; 256]);
        let step = if self.files().is_device(handle) { 1 } else { buffer.len() };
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

    /// Has a line typed unless some of the last one is unread. Returns whether a read can now go ahead.
    fn prepare_typed_line(&mut self, wait: Wait) -> Result<bool, ServiceError> {
        if !self.state.typed.unread.is_empty() || self.state.typed.is_at_end {
            return Ok(true);
        }
        let new = || Editor::new(LONGEST_LINE, self.state.typed.previous.clone(), self.state.column);
        let mut editor = self.state.editor.take().unwrap_or_else(new);
        let line = loop {
            let key = match self.next_key(wait) {
                Ok(Some(key)) => key,
                Ok(None) => {
                    self.state.editor = Some(editor);
                    return Ok(false);
                }
                Err(Stop::InputEnded) => break self.line_at_end_of_keys(&editor)?,
                Err(stop) => return Err(stop.into()),
            };
            let (skips_enter, mut echo) = (std::mem::take(&mut self.state.typed.skips_enter), Vec::new());
            match key {
                b'\r' if skips_enter => {}
                CTRL_C if editor.is_between_keys() => return Err(ServiceError::Break),
                CTRL_Z | CTRL_D if editor.is_between_keys() && editor.text().is_empty() => {
                    self.state.typed.skips_enter = key == CTRL_Z;
                    self.console().echo(b"^Z")?;
                    break vec![CTRL_Z];
                }
                _ if let Some(line) = editor.feed(key, &mut echo) => break line,
                _ => self.console().echo(&echo)?,
            }
        };
        self.console().echo(b"\r\n")?;
        match line.first() {
            Some(&CTRL_Z) => self.state.typed.is_at_end = true,
            _ => self.state.typed.unread.extend(line.iter().chain(b"\r\n")),
        }
        self.state.typed.previous = line;
        Ok(true)
    }

    pub(super) fn next_key(&mut self, wait: Wait) -> Result<Option<u8>, Stop> {
        let mut console = self.console();
        if wait == Wait::Yield && !console.await_key()? { Ok(None) } else { console.read_key().map(Some) }
    }

    /// Standard input may end; a script of keys that ends leaves the program waiting for ever.
    pub(super) fn line_at_end_of_keys(&self, editor: &Editor) -> Result<Vec<u8>, Stop> {
        match (editor.text(), self.pc.keyboard_source()) {
            ([], KeySource::Stdin) => Ok(vec![CTRL_Z]),
            (text, source) if source == KeySource::Stdin || text.contains(&CTRL_Z) => Ok(text.into()),
            _ => Err(Stop::InputEnded),
        }
    }
}
