//! What commands print and ask, all through the standard handles.

use super::failure::{Done, Failure};
use super::{Abort, Processor};
use crate::dos::{Access, Dos, Fault, Handle};
use crate::drive::{DosError, File};
use crate::pc::{KeySource, Stop, Stream};
use crate::text::{CTRL_C, CTRL_Z};

const CHUNK: usize = 32 * 1024;

/// Whether Ctrl-Z ends a file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Text,
    Binary,
}

impl Processor<'_, '_> {
    pub fn dos(&mut self) -> &mut Dos {
        &mut self.shell.dos
    }

    pub fn check_break(&mut self) -> Result<(), Abort> {
        if self.dos().pc.take_break() { Err(self.show_break()) } else { Ok(()) }
    }

    fn show_break(&mut self) -> Abort {
        self.complain(b"^C").err().unwrap_or(Abort::Break)
    }

    pub fn write(&mut self, handle: Handle, bytes: &[u8]) -> Done {
        self.dos().pc.charge(1 + bytes.len() as u64 / 16)?;
        self.check_break()?;
        if self.dos().write(handle, bytes)? < bytes.len() { Err(DosError::DiskFull.into()) } else { Ok(()) }
    }

    pub fn print(&mut self, text: impl AsRef<[u8]>) -> Done {
        self.write(Handle::STDOUT, text.as_ref())
    }

    pub fn print_line(&mut self, text: impl AsRef<[u8]>) -> Done {
        self.print([text.as_ref(), b"\r\n"].concat())
    }

    /// A line on standard error.
    pub fn complain(&mut self, message: &[u8]) -> Result<(), Abort> {
        match self.dos().write(Handle::STDERR, &[message, b"\r\n"].concat()) {
            Err(Fault::Stop(stop)) => Err(stop.into()),
            _ => Ok(()),
        }
    }

    /// Opens a file or device for as long as `run` takes.
    pub fn with_file<T>(&mut self, name: &[u8], run: impl FnOnce(&mut Self, Handle) -> Done<T>) -> Done<T> {
        let handle = self.dos().open(name, Access::Read).map_err(|error| Failure::about_file(error, name))?;
        self.closing(handle, run)
    }

    pub fn closing<T>(&mut self, handle: Handle, run: impl FnOnce(&mut Self, Handle) -> Done<T>) -> Done<T> {
        let result = run(self, handle);
        self.dos().close(handle)?;
        result
    }

    /// Copies from the position of one handle to that of another.
    pub fn pour(&mut self, from: Handle, to: Handle, content: Content) -> Done {
        let mut buffer = vec![0; CHUNK];
        loop {
            let count = self.dos().read(from, &mut buffer)?;
            let end = memchr::memchr(CTRL_Z, &buffer[..count]).filter(|_| content == Content::Text);
            self.write(to, &buffer[..end.unwrap_or(count)])?;
            if count == 0 || end.is_some() {
                return Ok(());
            }
        }
    }

    /// Visits each line of a text, without its line end.
    pub fn each_line(&mut self, from: Handle, mut visit: impl FnMut(&mut Self, &[u8]) -> Done) -> Done {
        let (mut pending, mut buffer) = (Vec::new(), vec![0; CHUNK]);
        loop {
            self.check_break()?;
            let count = self.dos().read(from, &mut buffer)?;
            let end = memchr::memchr(CTRL_Z, &buffer[..count]);
            for piece in buffer[..end.unwrap_or(count)].split_inclusive(|&byte| byte == b'\n') {
                if pending.len() > File::MAX_IN_MEMORY {
                    return Err(DosError::InsufficientMemory.into());
                }
                pending.extend_from_slice(piece);
                if let Some(line) = pending.strip_suffix(b"\n") {
                    visit(self, line.strip_suffix(b"\r").unwrap_or(line))?;
                    pending.clear();
                }
            }
            if count == 0 || end.is_some() {
                return if pending.is_empty() {
                    Ok(())
                } else {
                    visit(self, pending.strip_suffix(b"\r").unwrap_or(&pending))
                };
            }
        }
    }

    /// One key from the keyboard. An extended key gives 0.
    pub fn read_key(&mut self) -> Done<u8> {
        match self.dos().read_key()? {
            CTRL_C => Err(self.show_break().into()),
            0 => Ok(self.dos().read_key().map(|_| 0)?),
            key => Ok(key),
        }
    }

    /// One key or byte of standard input, or `None` if no more can come.
    pub fn read_character(&mut self) -> Done<Option<u8>> {
        if self.dos().is_console(Handle::STDIN) {
            return match self.read_key() {
                Err(Failure::Abort(Abort::Stop(Stop::InputEnded))) => Ok(None),
                key => key.map(Some),
            };
        }
        let mut byte = [0];
        self.dos().pc.charge(1)?;
        Ok((self.dos().read(Handle::STDIN, &mut byte)? == 1).then_some(byte[0]))
    }

    /// Prints a question and reads a line, or `None` at the end of the input.
    pub fn read_answer(&mut self, question: &[u8]) -> Done<Option<Vec<u8>>> {
        self.print(question)?;
        let answer = self.dos().read_line(Handle::STDIN)?;
        if !self.dos().is_console(Handle::STDIN) {
            self.print_line(answer.as_deref().unwrap_or_default())?;
        }
        Ok(answer)
    }

    /// Asks until the answer starts with one of the capitals in `answers`.
    pub fn ask(&mut self, question: &[u8], answers: &[u8]) -> Done<u8> {
        loop {
            let answer = self.read_answer(question)?.ok_or(Stop::InputEnded)?;
            if let Some(letter) =
                answer.trim_ascii().first().map(u8::to_ascii_uppercase).filter(|it| answers.contains(it))
            {
                return Ok(letter);
            }
        }
    }

    pub fn confirm(&mut self, question: &[u8]) -> Done<bool> {
        Ok(self.ask(question, b"YN")? == b'Y')
    }

    pub fn pause(&mut self) -> Done {
        self.print("Press any key to continue . . .")?;
        // A file that has run out lets the command go on, as `PAUSE < NUL` relies on.
        if self.read_character()?.is_none() && self.dos().is_user(Handle::STDIN) {
            return Err(Stop::InputEnded.into());
        }
        self.print("\r\n")
    }

    /// Whether somebody reads the output as it comes, and can press a key for more.
    pub fn can_page(&mut self) -> bool {
        let dos = self.dos();
        dos.is_console(Handle::STDOUT)
            && match dos.pc.keyboard_source() {
                KeySource::Script => true,
                KeySource::Terminal => dos.pc.is_terminal(Stream::Stdout),
                KeySource::Stdin => false,
            }
    }
}
