//! The line editor of the kernel, with its template keys.

use crate::dos::{Dos, Fault, Handle};
use crate::pc::{KeySource, Stop};
use crate::text::{BACKSPACE, BELL, CTRL_C, CTRL_Z, ESCAPE};

const CTRL_D: u8 = 0x04;
const RUBOUT: u8 = 0x7F;
/// The most that a read through a handle takes as one line.
const HANDLE_LINE: usize = 127;

mod scan {
    pub const F1: u8 = 0x3B;
    pub const F3: u8 = 0x3D;
    pub const F6: u8 = 0x40;
    pub const LEFT: u8 = 0x4B;
    pub const RIGHT: u8 = 0x4D;
    pub const INSERT: u8 = 0x52;
    pub const DELETE: u8 = 0x53;
}

/// How to wait for a key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wait {
    Block,
    /// Come back early if one of the guest's interrupt handlers is due.
    Yield,
}

pub struct LineRequest {
    pub limit: usize,
    /// The previous line, which F1 and F3 copy from.
    pub template: Vec<u8>,
    /// Whether this is a read through a handle, which can end and which echoes to the console.
    pub is_handle_read: bool,
    pub wait: Wait,
}

pub enum Typed {
    Line(Vec<u8>),
    EndOfFile,
    /// Ask again; what was typed so far is kept.
    NotYet,
}

#[derive(Default)]
pub struct Editor {
    text: Vec<u8>,
    /// The columns that each byte of `text` took.
    widths: Vec<u8>,
    template_at: usize,
    is_inserting: bool,
    /// Ctrl-Z ends the input at once, but habit adds an Enter.
    skips_enter: bool,
    /// An end of file that the next read has yet to report.
    is_at_end: bool,
    previous: Vec<u8>,
}

impl Editor {
    fn take(&mut self) -> Vec<u8> {
        (self.template_at, self.is_inserting) = (0, false);
        self.widths.clear();
        std::mem::take(&mut self.text)
    }
}

impl Dos {
    pub(in crate::dos) fn edit_line(&mut self, request: &LineRequest) -> Result<Typed, Fault> {
        loop {
            let key = match self.next_key(request.wait) {
                Ok(Some(key)) => key,
                Ok(None) => return Ok(Typed::NotYet),
                Err(Stop::InputEnded) => return self.at_end_of_keys(request),
                Err(stop) => return Err(stop.into()),
            };
            let editor = &mut self.console.editor;
            let skips_enter = std::mem::take(&mut editor.skips_enter);
            match key {
                b'\r' if skips_enter => {}
                b'\r' => return Ok(Typed::Line(editor.take())),
                b'\n' => {}
                CTRL_C => {
                    editor.take();
                    return Err(Fault::Break);
                }
                CTRL_Z | CTRL_D if request.is_handle_read && editor.text.is_empty() => {
                    editor.skips_enter = key == CTRL_Z;
                    self.echo(b"^Z\r\n")?;
                    return Ok(Typed::EndOfFile);
                }
                BACKSPACE | RUBOUT => self.rub_out(request)?,
                ESCAPE => (0..editor.text.len()).try_for_each(|_| self.rub_out(request))?,
                0 => self.extended_key(request)?,
                _ => self.append(key, request)?,
            }
        }
    }

    fn next_key(&mut self, wait: Wait) -> Result<Option<u8>, Stop> {
        if wait == Wait::Yield && !self.await_key()? { Ok(None) } else { self.read_key().map(Some) }
    }

    /// Standard input may end; a script of keys that ends leaves the program waiting for ever.
    fn at_end_of_keys(&mut self, request: &LineRequest) -> Result<Typed, Fault> {
        let is_stdin = self.pc.keyboard_source() == KeySource::Stdin;
        match self.console.editor.take() {
            text if text.contains(&CTRL_Z) || is_stdin && !text.is_empty() => Ok(Typed::Line(text)),
            _ if is_stdin && request.is_handle_read => Ok(Typed::EndOfFile),
            _ => Err(Stop::InputEnded.into()),
        }
    }

    fn extended_key(&mut self, request: &LineRequest) -> Result<(), Fault> {
        let code = self.read_key()?;
        let editor = &mut self.console.editor;
        match code {
            scan::F1 | scan::RIGHT | scan::F3 => {
                editor.is_inserting = false;
                let rest = request.template.iter().skip(editor.template_at);
                for &byte in rest.take(if code == scan::F3 { usize::MAX } else { 1 }) {
                    self.append(byte, request)?;
                }
            }
            scan::F6 => self.append(CTRL_Z, request)?,
            scan::LEFT => self.rub_out(request)?,
            scan::INSERT => editor.is_inserting ^= true,
            scan::DELETE => editor.template_at += 1,
            _ => {}
        }
        Ok(())
    }

    fn append(&mut self, byte: u8, request: &LineRequest) -> Result<(), Fault> {
        if self.console.editor.text.len() >= request.limit {
            return self.show(&[BELL], request);
        }
        let shown = match byte {
            b'\t' => vec![b' '; usize::from(8 - self.pc.cursor().column % 8)],
            ..b' ' => vec![b'^', byte + b'@'],
            _ => vec![byte],
        };
        let editor = &mut self.console.editor;
        editor.text.push(byte);
        editor.widths.push(shown.len() as u8);
        editor.template_at += usize::from(!editor.is_inserting);
        self.show(&shown, request)
    }

    fn rub_out(&mut self, request: &LineRequest) -> Result<(), Fault> {
        let editor = &mut self.console.editor;
        editor.text.pop();
        editor.template_at = editor.template_at.saturating_sub(usize::from(!editor.is_inserting));
        let width = editor.widths.pop().unwrap_or(0);
        self.show(&[BACKSPACE, b' ', BACKSPACE].repeat(width.into()), request)
    }

    fn show(&mut self, text: &[u8], request: &LineRequest) -> Result<(), Fault> {
        if request.is_handle_read { Ok(self.echo(text)?) } else { self.write(Handle::STDOUT, text).map(drop) }
    }

    /// Has a line typed unless some of the last one is unread. Returns whether a read can now go ahead.
    pub(in crate::dos) fn prepare_typed_line(&mut self, wait: Wait) -> Result<bool, Fault> {
        if !self.console.unread.is_empty() || self.console.editor.is_at_end {
            return Ok(true);
        }
        let template = self.console.editor.previous.clone();
        match self.edit_line(&LineRequest { limit: HANDLE_LINE, template, is_handle_read: true, wait })? {
            Typed::NotYet => return Ok(false),
            Typed::EndOfFile => self.console.editor.is_at_end = true,
            Typed::Line(line) => {
                self.echo(b"\r\n")?;
                match line.first() {
                    Some(&CTRL_Z) => self.console.editor.is_at_end = true,
                    _ => self.console.unread.extend(line.iter().chain(b"\r\n")),
                }
                self.console.editor.previous = line;
            }
        }
        Ok(true)
    }

    pub(in crate::dos) fn read_typed_line(&mut self, buffer: &mut [u8]) -> Result<usize, Fault> {
        self.prepare_typed_line(Wait::Block)?;
        self.console.editor.is_at_end = false;
        let count = buffer.len().min(self.console.unread.len());
        buffer.iter_mut().zip(self.console.unread.drain(..count)).for_each(|(to, byte)| *to = byte);
        Ok(count)
    }
}
