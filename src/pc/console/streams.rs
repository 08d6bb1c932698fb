//! The host's standard streams, with output buffered on its way to them.

use std::io;
use std::time::Duration;

use super::frontend::{Captured, Frontend, Input, Stream};
use super::screen::{Attribute, Screen};
use super::transcript::{self, Transcript};
use crate::pc::stop::Stop;
use crate::text::{BACKSPACE, BELL, CodePage};

const BUFFER_SIZE: usize = 32 * 1024;

pub struct Streams {
    frontend: Box<dyn Frontend>,
    code_page: CodePage,
    /// One buffer serves both streams, so that their order is kept.
    buffer: Vec<u8>,
    buffered_stream: Stream,
    terminals: [bool; 2],
    /// How many bytes the guest has passed to each stream that is not a terminal.
    piped: [u64; 2],
    text_pipes: bool,
    /// The guest's bytes are UTF-8 wherever they can be read as such.
    is_utf8: bool,
    /// The user gave text that the code page lacks, which any program may print.
    stays_utf8: bool,
    /// A CR for a text pipe, which is dropped if an LF follows.
    holds_return: bool,
    /// What was last written to either stream, and to standard error, lacks its line end.
    is_mid_line: bool,
    is_stderr_mid_line: bool,
    transcript: Transcript,
    /// The first write that failed, until it is asked for.
    failure: Option<Stop>,
}

impl Streams {
    pub fn new(frontend: Box<dyn Frontend>, code_page: CodePage, text_pipes: bool) -> Self {
        Self {
            terminals: [Stream::Stdout, Stream::Stderr].map(|stream| frontend.is_terminal(stream)),
            frontend,
            code_page,
            buffer: Vec::new(),
            buffered_stream: Stream::Stdout,
            piped: [0; 2],
            text_pipes,
            is_utf8: false,
            stays_utf8: false,
            holds_return: false,
            is_mid_line: false,
            is_stderr_mid_line: false,
            transcript: Transcript::default(),
            failure: None,
        }
    }

    pub fn frontend(&mut self) -> &mut dyn Frontend {
        self.frontend.as_mut()
    }

    pub fn code_page(&self) -> CodePage {
        self.code_page
    }

    pub fn set_code_page(&mut self, code_page: CodePage) {
        self.code_page = code_page;
    }

    pub fn is_terminal(&self, stream: Stream) -> bool {
        self.terminals[stream as usize]
    }

    /// Returns the old setting.
    pub fn set_utf8(&mut self, on: bool) -> bool {
        std::mem::replace(&mut self.is_utf8, on || self.stays_utf8)
    }

    /// Text that the code page lacks stays UTF-8, and prints as typed.
    pub fn admit_text(&mut self, text: &str) -> Vec<u8> {
        self.code_page.encode(text).unwrap_or_else(|_| {
            (self.is_utf8, self.stays_utf8) = (true, true);
            text.into()
        })
    }

    /// Output in the code page, if it is not that already.
    pub fn to_cells(&self, text: &[u8]) -> Option<Vec<u8>> {
        let page = self.code_page;
        let characters = || transcript::decode(text, true, move |byte| page.decode_byte(byte));
        (self.is_utf8 && !text.is_ascii())
            .then(|| characters().map(|c| page.encode_char(c).unwrap_or(b'?')).collect())
    }

    /// Passes the guest's bytes to a stream that is not a terminal.
    pub fn pipe(&mut self, stream: Stream, bytes: &[u8]) {
        if self.is_terminal(stream) {
            return;
        }
        self.prepare_buffer(stream);
        self.piped[stream as usize] += bytes.len() as u64;
        if !self.text_pipes {
            return self.buffer.extend_from_slice(bytes);
        }
        for c in transcript::decode(bytes, self.is_utf8, |byte| self.code_page.decode_byte(byte)) {
            if std::mem::replace(&mut self.holds_return, c == '\r') && c != '\n' {
                self.buffer.push(b'\r');
            }
            if c != '\r' {
                self.buffer.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
            }
        }
    }

    pub fn piped(&self, stream: Stream) -> u64 {
        self.piped[stream as usize]
    }

    /// Prints on a terminal that shows scrolling text.
    pub fn scroll(&mut self, stream: Stream, text: &[u8], attribute: Attribute, columns: u8) {
        self.prepare_buffer(stream);
        let text = transcript::decode(text, self.is_utf8, |byte| match byte {
            BELL | BACKSPACE | b'\n' | b'\r' => byte.into(),
            _ => self.code_page.glyph(byte),
        });
        self.transcript.print(text, attribute, columns, &mut self.buffer);
    }

    pub fn ring(&mut self, stream: Stream) {
        let result = self.frontend.write(stream, &[BELL]);
        self.check(result);
    }

    pub fn draw(&mut self, screen: &Screen) {
        let result = self.frontend.draw(screen);
        self.check(result);
    }

    /// A line of the emulator's own, on standard error. It never continues a line of the guest's.
    pub fn message(&mut self, text: &str) {
        self.prepare_buffer(Stream::Stderr);
        if self.is_terminal(Stream::Stderr) {
            self.transcript.message(text, &mut self.buffer);
        } else {
            self.release_return();
            self.note_line_end();
            let follows_stdout = self.is_mid_line != self.is_stderr_mid_line && self.frontend.joins_streams();
            let is_mid_line = if follows_stdout { self.is_mid_line } else { self.is_stderr_mid_line };
            if is_mid_line {
                self.buffer.push(b'\n');
            }
            self.buffer.extend([text.as_bytes(), b"\n"].concat());
        }
    }

    fn note_line_end(&mut self) {
        let Some(&last) = self.buffer.last() else { return };
        self.is_mid_line = last != b'\n';
        if self.buffered_stream == Stream::Stderr {
            self.is_stderr_mid_line = self.is_mid_line;
        }
    }

    /// The next input, or `None` if there is none within `wait`.
    pub fn read(&mut self, wait: Duration) -> Option<Input> {
        self.frontend.read(wait)
    }

    pub fn flush(&mut self) {
        if !self.buffer.is_empty() {
            self.note_line_end();
            let result = self.frontend.write(self.buffered_stream, &self.buffer);
            self.buffer.clear();
            self.check(result);
        }
    }

    pub fn take_failure(&mut self) -> Option<Stop> {
        self.failure.take()
    }

    /// Delivers the last output, and gives the terminal back.
    pub fn finish(&mut self) -> Captured {
        self.release_return();
        self.flush();
        self.frontend.finish()
    }

    #[inline]
    fn prepare_buffer(&mut self, stream: Stream) {
        if self.buffered_stream != stream || self.buffer.len() >= BUFFER_SIZE {
            if self.buffered_stream != stream {
                self.release_return();
            }
            self.flush();
            self.buffered_stream = stream;
        }
    }

    fn release_return(&mut self) {
        if std::mem::take(&mut self.holds_return) {
            self.buffer.push(b'\r');
        }
    }

    fn check(&mut self, result: io::Result<()>) {
        let Err(error) = result else { return };
        self.failure.get_or_insert(match error.kind() {
            io::ErrorKind::BrokenPipe => Stop::OutputClosed,
            io::ErrorKind::TimedOut => Stop::Timeout,
            _ => Stop::OutputFailed(error.to_string()),
        });
    }
}
