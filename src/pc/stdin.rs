//! The host's standard input, when it is a pipe or a file.

use std::collections::VecDeque;
use std::io::Read;
use std::time::Duration;

use super::{Input, Pc, Stop};
use crate::text::CodePage;

/// How long a pipe may pause and still count as having more to give.
const PAUSE: Duration = Duration::from_millis(50);

pub struct Stdin {
    bytes: VecDeque<u8>,
    has_ended: bool,
    /// A read has timed out, so a mere look need not wait for the writer to start.
    has_paused: bool,
    converter: Option<TextConverter>,
}

impl Stdin {
    pub fn new(is_text: bool) -> Self {
        let converter = is_text.then(TextConverter::default);
        Self { bytes: VecDeque::new(), has_ended: false, has_paused: false, converter }
    }

    pub fn is_exhausted(&self) -> bool {
        self.has_ended && self.bytes.is_empty()
    }
}

/// Turns UTF-8 with LF into the code page with CR LF, a piece at a time.
#[derive(Default)]
struct TextConverter {
    unfinished: Vec<u8>,
    /// `None` at the start of the stream.
    previous: Option<char>,
}

impl TextConverter {
    fn convert(&mut self, piece: &[u8], code_page: CodePage, out: &mut VecDeque<u8>) {
        const BYTE_ORDER_MARK: char = '\u{FEFF}';
        let mut bytes = std::mem::take(&mut self.unfinished);
        bytes.extend_from_slice(piece);
        let mut chunks = bytes.utf8_chunks().peekable();
        while let Some(chunk) = chunks.next() {
            for c in chunk.valid().chars() {
                match (self.previous.replace(c), c) {
                    (None, BYTE_ORDER_MARK) => {}
                    (previous, '\n') if previous != Some('\r') => out.extend(b"\r\n"),
                    _ => out.push_back(code_page.encode_char(c).unwrap_or(b'?')),
                }
            }
            // Bytes that are not UTF-8 are taken to be in the code page already.
            if chunks.peek().is_some() {
                out.extend(chunk.invalid());
            } else {
                self.unfinished = chunk.invalid().to_vec();
            }
        }
    }
}

impl Pc {
    pub fn stdin_is_terminal(&self) -> bool {
        self.frontend.stdin_is_terminal()
    }

    /// Waits for some bytes. Returns 0 at the end of the input.
    pub fn read_stdin(&mut self, buffer: &mut [u8]) -> Result<usize, Stop> {
        self.await_stdin()?;
        let len = self.stdin.bytes.read(buffer).unwrap_or_default();
        if len > 0 {
            self.note_work();
        }
        Ok(len)
    }

    /// Waits until it is known whether there is another byte.
    pub fn stdin_ready(&mut self) -> Result<bool, Stop> {
        self.await_stdin()?;
        if self.stdin.is_exhausted() {
            self.note_input_poll(true)?;
        }
        Ok(!self.stdin.bytes.is_empty())
    }

    /// Whether another byte is there, or comes after a short pause.
    pub fn stdin_has_more(&mut self) -> bool {
        self.fill_stdin(PAUSE)
    }

    /// The next byte as a key, with either line end as Enter. Waits only if told to.
    pub(super) fn next_stdin_key(&mut self, wait: bool) -> Option<u8> {
        let patience = if wait || !self.stdin.has_paused { PAUSE } else { Duration::ZERO };
        self.fill_stdin(patience);
        let byte = self.stdin.bytes.pop_front()?;
        if byte == b'\r' && self.fill_stdin(patience) {
            self.stdin.bytes.pop_front_if(|next| *next == b'\n');
        }
        Some(if byte == b'\n' { b'\r' } else { byte })
    }

    fn await_stdin(&mut self) -> Result<(), Stop> {
        while !self.fill_stdin(PAUSE) && !self.stdin.has_ended {
            self.housekeeping()?;
            if self.take_break() {
                return Err(Stop::Interrupted);
            }
        }
        Ok(())
    }

    /// Reads from the host if nothing is buffered, and tells whether anything is now.
    fn fill_stdin(&mut self, wait: Duration) -> bool {
        if self.stdin.bytes.is_empty() && !self.stdin.has_ended {
            if !wait.is_zero() {
                self.flush();
            }
            let input = if self.stdin_is_terminal() { Some(Input::End) } else { self.frontend.read(wait) };
            let stdin = &mut self.stdin;
            match (input, &mut stdin.converter) {
                (Some(Input::Bytes(piece)), Some(text)) => {
                    text.convert(&piece, self.code_page, &mut stdin.bytes)
                }
                (Some(Input::Bytes(piece)), None) => stdin.bytes = piece.into(),
                (Some(Input::End), converter) => {
                    stdin.bytes.extend(converter.take().unwrap_or_default().unfinished);
                    stdin.has_ended = true;
                }
                _ => stdin.has_paused = true,
            }
        }
        !self.stdin.bytes.is_empty()
    }
}
