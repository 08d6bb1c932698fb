//! Console output on its way to the screen and to the host's streams.

use std::io;

use super::transcript::{self, Transcript};
use super::video::Style;
use super::{Attribute, Frontend, Pc, Stop, Stream};
use crate::text::BELL;

const BUFFER_SIZE: usize = 32 * 1024;

pub struct Output {
    /// One buffer serves both streams, so that their order is kept.
    buffer: Vec<u8>,
    buffered_stream: Stream,
    terminals: [bool; 2],
    text_pipes: bool,
    /// The guest's bytes are UTF-8 wherever they can be read as such.
    is_utf8: bool,
    /// The user gave text that the code page lacks, which any program may print.
    stays_utf8: bool,
    /// A CR for a text pipe, which is dropped if an LF follows.
    holds_return: bool,
    transcript: Transcript,
}

impl Output {
    pub fn new(frontend: &dyn Frontend, text_pipes: bool) -> Self {
        Self {
            buffer: Vec::new(),
            buffered_stream: Stream::Stdout,
            terminals: [Stream::Stdout, Stream::Stderr].map(|stream| frontend.is_terminal(stream)),
            text_pipes,
            is_utf8: false,
            stays_utf8: false,
            holds_return: false,
            transcript: Transcript::default(),
        }
    }
}

impl Pc {
    pub fn is_terminal(&self, stream: Stream) -> bool {
        self.output.terminals[stream as usize]
    }

    /// Says that the running program prints UTF-8 rather than the code page. Returns the old setting.
    pub fn set_utf8_output(&mut self, on: bool) -> bool {
        std::mem::replace(&mut self.output.is_utf8, on || self.output.stays_utf8)
    }

    /// Encodes an argument or a variable. Text that the code page lacks stays UTF-8, and prints as typed.
    pub fn admit_text(&mut self, text: &str) -> Vec<u8> {
        self.code_page.encode(text).unwrap_or_else(|_| {
            (self.output.is_utf8, self.output.stays_utf8) = (true, true);
            text.into()
        })
    }

    /// Passes the guest's bytes to a stream that is not a terminal.
    pub fn pipe(&mut self, stream: Stream, bytes: &[u8]) {
        if self.is_terminal(stream) {
            return;
        }
        self.prepare_buffer(stream);
        let output = &mut self.output;
        if !output.text_pipes {
            return output.buffer.extend_from_slice(bytes);
        }
        for c in transcript::decode(bytes, output.is_utf8, |byte| self.code_page.decode_byte(byte)) {
            if std::mem::replace(&mut output.holds_return, c == '\r') && c != '\n' {
                output.buffer.push(b'\r');
            }
            if c != '\r' {
                output.buffer.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
            }
        }
    }

    /// Prints on the screen, and on `stream` if that is a terminal. `None` keeps the cells' colours.
    pub fn teletype(&mut self, stream: Stream, text: &[u8], attribute: Option<Attribute>) {
        self.show_scrolling(stream, text, attribute);
        let page = self.code_page;
        let cells = (self.output.is_utf8 && !text.is_ascii()).then(|| {
            let cell = |c| page.encode_char(c).unwrap_or(b'?');
            Vec::from_iter(transcript::decode(text, true, |byte| page.decode_byte(byte)).map(cell))
        });
        self.video().print(None, cells.as_deref().unwrap_or(text), attribute, Style::Console);
    }

    /// Prints a line of the emulator's own on standard error. It never reaches the guest's screen.
    pub fn message(&mut self, text: &str) {
        let is_terminal = self.is_terminal(Stream::Stderr);
        if is_terminal && self.shows_page() {
            self.flush();
        }
        self.prepare_buffer(Stream::Stderr);
        let output = &mut self.output;
        if is_terminal {
            output.transcript.message(text, &mut output.buffer);
        } else {
            output.buffer.extend([text.as_bytes(), b"\n"].concat());
        }
    }

    /// Hands the host everything that has been printed or drawn.
    pub fn flush(&mut self) {
        self.write_buffer();
        if self.shows_page() {
            let screen = self.screen();
            let result = self.frontend.draw(&screen);
            self.check_output(result);
        }
    }

    /// Whether the terminal shows the whole page, as opposed to scrolling output.
    pub(super) fn shows_page(&self) -> bool {
        self.is_terminal(Stream::Stdout) && self.is_page_drawn()
    }

    /// The terminal's part of [`Pc::teletype`].
    pub(super) fn show_scrolling(&mut self, stream: Stream, text: &[u8], attribute: Option<Attribute>) {
        self.note_work();
        if !self.is_terminal(stream) {
            return;
        }
        if !self.shows_page() {
            self.prepare_buffer(stream);
            let (columns, output) = (self.columns(), &mut self.output);
            let text = transcript::decode(text, output.is_utf8, |byte| match byte {
                BELL | 0x08 | b'\t' | b'\n' | b'\r' => byte.into(),
                _ => self.code_page.glyph(byte),
            });
            output.transcript.print(text, attribute.unwrap_or_default(), columns, &mut output.buffer);
        } else if text.contains(&BELL) {
            let result = self.frontend.write(stream, &[BELL]);
            self.check_output(result);
        }
    }

    #[inline]
    fn prepare_buffer(&mut self, stream: Stream) {
        if self.output.buffered_stream != stream || self.output.buffer.len() >= BUFFER_SIZE {
            if self.output.buffered_stream != stream {
                self.release_return();
            }
            self.write_buffer();
            self.output.buffered_stream = stream;
        }
    }

    pub(super) fn release_return(&mut self) {
        if std::mem::take(&mut self.output.holds_return) {
            self.output.buffer.push(b'\r');
        }
    }

    fn write_buffer(&mut self) {
        if !self.output.buffer.is_empty() {
            let result = self.frontend.write(self.output.buffered_stream, &self.output.buffer);
            self.output.buffer.clear();
            self.check_output(result);
        }
    }

    fn check_output(&mut self, result: io::Result<()>) {
        match result {
            Ok(()) => {}
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => self.limits.fail(Stop::OutputClosed),
            Err(error) if error.kind() == io::ErrorKind::TimedOut => self.limits.fail(Stop::Timeout),
            Err(error) => self.limits.fail(Stop::OutputFailed(error.to_string())),
        }
    }
}
