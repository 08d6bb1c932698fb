//! Guest text as scrolling terminal output.
//!
//! The only control sequences that come out are the ones written here, so nothing that a guest
//! prints can reprogram the terminal.

use super::screen::Attribute;

#[derive(Default)]
pub struct Transcript {
    column: u8,
    /// How many rows up the current line began.
    wrapped_rows: u8,
}

impl Transcript {
    /// Appends `text`, broken after `columns` characters as on the guest's screen.
    pub fn print(
        &mut self,
        text: impl Iterator<Item = char>,
        attribute: Attribute,
        columns: u8,
        out: &mut Vec<u8>,
    ) {
        let mut line = String::new();
        for c in text {
            match c {
                '\x07' => line.push(c),
                '\x08' => self.step_back(columns, &mut line),
                '\r' | '\n' => {
                    *self = Self::default();
                    line.push_str(if c == '\r' { "\r" } else { "\r\n" });
                }
                _ => self.put(harmless(c), columns, &mut line),
            }
        }
        if attribute != Attribute::default() {
            line = format!("{}{line}\x1B[0m", attribute.sgr(true));
        }
        out.extend_from_slice(line.replace("\r\r", "\r").as_bytes());
    }

    /// Appends whole lines of the emulator's own.
    pub fn message(&mut self, text: &str, out: &mut Vec<u8>) {
        if std::mem::take(self).column > 0 {
            out.extend_from_slice(b"\r\n");
        }
        for line in text.split('\n') {
            out.extend(line.chars().map(harmless).chain(['\r', '\n']).collect::<String>().bytes());
        }
    }

    fn put(&mut self, c: char, columns: u8, line: &mut String) {
        line.push(c);
        self.column += 1;
        if self.column >= columns {
            (self.column, self.wrapped_rows) = (0, self.wrapped_rows.saturating_add(1));
            line.push_str("\r\n");
        }
    }

    fn step_back(&mut self, columns: u8, line: &mut String) {
        if self.column > 0 {
            self.column -= 1;
            line.push('\x08');
        } else if self.wrapped_rows > 0 {
            (self.column, self.wrapped_rows) = (columns - 1, self.wrapped_rows - 1);
            line.push_str(&format!("\x1B[A\x1B[{columns}G"));
        }
    }
}

fn harmless(c: char) -> char {
    if c.is_control() { char::REPLACEMENT_CHARACTER } else { c }
}

/// The characters of guest output. If it `is_utf8`, only bytes that are not go through `decode_byte`.
pub fn decode(
    bytes: &[u8],
    is_utf8: bool,
    decode_byte: impl Fn(u8) -> char + Copy,
) -> impl Iterator<Item = char> {
    let (unicode, single_bytes) = if is_utf8 { (bytes, &[][..]) } else { (&[][..], bytes) };
    let decode_all = move |bytes| <[u8]>::iter(bytes).map(move |&byte| decode_byte(byte));
    let chunks = unicode.utf8_chunks().flat_map(move |chunk| {
        let valid = chunk.valid().chars().map(move |c| if c.is_ascii() { decode_byte(c as u8) } else { c });
        valid.chain(decode_all(chunk.invalid()))
    });
    chunks.chain(decode_all(single_bytes))
}
