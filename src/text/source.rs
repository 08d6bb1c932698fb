//! Turns a saved REXX or batch file into the bytes that DOS would have held.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use super::form::Form;
use super::{CTRL_Z, CodePage, find_byte};

/// `¬` in code page 437. It stands for the REXX operator whatever the active code page is.
const NOT_SIGN: u8 = 0xAA;
const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();

/// What the bytes of a [`Source`] mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Encoding {
    #[default]
    CodePage,
    /// The file has text that the code page cannot hold.
    Utf8,
}

/// The language of a file, which tells its comments from the text that must be kept exactly.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    Rexx,
    Batch,
}

/// Program text with LF line ends, no byte-order mark and nothing from Ctrl-Z on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    pub bytes: Vec<u8>,
    pub encoding: Encoding,
}

impl Source {
    pub fn decode(file: &[u8], page: CodePage, syntax: Syntax) -> Self {
        let text = match detect(file) {
            Saved::CodePage(bytes) => return Self { bytes: with_lf(bytes), encoding: Encoding::CodePage },
            Saved::Unicode(text) => with_lf_text(&text),
        };
        let converted = match syntax {
            Syntax::Rexx => encode_rexx(&text, page),
            Syntax::Batch => encode_batch(&text, page),
        };
        match converted {
            Some(bytes) => Self { bytes, encoding: Encoding::CodePage },
            None => Self { bytes: text.into(), encoding: Encoding::Utf8 },
        }
    }
}

impl CodePage {
    /// The text of a file with LF line ends, be it UTF-8, UTF-16 or, failing those, in this code page.
    pub fn decode_file(self, file: &[u8]) -> String {
        match detect(file) {
            Saved::CodePage(bytes) => self.decode(&with_lf(bytes)),
            Saved::Unicode(text) => with_lf_text(&text),
        }
    }
}

enum Saved<'a> {
    CodePage(&'a [u8]),
    Unicode(Cow<'a, str>),
}

fn detect(file: &[u8]) -> Saved<'_> {
    if let Form::Utf16(order) = Form::of(file) {
        let units = order
            .units(file)
            .skip_while(|&unit| unit == 0xFEFF)
            .take_while(|&unit| unit != u16::from(CTRL_Z));
        return Saved::Unicode(
            char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect(),
        );
    }
    let body = file.strip_prefix(BYTE_ORDER_MARK).unwrap_or(file);
    let body = &body[..find_byte(CTRL_Z, body).unwrap_or(body.len())];
    match str::from_utf8(body) {
        Ok(text) if !text.is_ascii() => Saved::Unicode(text.into()),
        Err(_) if file.starts_with(BYTE_ORDER_MARK) => Saved::Unicode(String::from_utf8_lossy(body)),
        _ => Saved::CodePage(body),
    }
}

fn with_lf(mut bytes: &[u8]) -> Vec<u8> {
    let mut result = Vec::with_capacity(bytes.len());
    while let Some(at) = find_byte(b'\r', bytes) {
        result.extend_from_slice(&bytes[..at]);
        result.push(b'\n');
        bytes = &bytes[at + 1..];
        bytes = bytes.strip_prefix(b"\n").unwrap_or(bytes);
    }
    result.extend_from_slice(bytes);
    result
}

fn with_lf_text(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// `None` if a literal string has a character that the code page lacks.
fn encode_rexx(text: &str, page: CodePage) -> Option<Vec<u8>> {
    let mut bytes = Vec::with_capacity(text.len());
    let mut chars = text.nfc().peekable();
    let mut comment_depth = 0_usize;
    let mut quote = None;
    while let Some(c) = chars.next() {
        if let Some(open) = quote {
            bytes.push(page.encode_char(c)?);
            quote = (c != open && c != '\n').then_some(open);
            continue;
        }
        match c {
            '/' if chars.next_if_eq(&'*').is_some() => {
                comment_depth += 1;
                bytes.extend(b"/*");
            }
            '*' if comment_depth > 0 && chars.next_if_eq(&'/').is_some() => {
                comment_depth -= 1;
                bytes.extend(b"*/");
            }
            '\'' | '"' if comment_depth == 0 => {
                quote = Some(c);
                bytes.push(c as u8);
            }
            '¬' => bytes.push(NOT_SIGN),
            _ if comment_depth > 0 => bytes.push(page.encode_char(c).unwrap_or(b'?')),
            _ => bytes.push(page.encode_char(c)?),
        }
    }
    Some(bytes)
}

/// `None` if a line other than a remark has a character that the code page lacks.
fn encode_batch(text: &str, page: CodePage) -> Option<Vec<u8>> {
    let mut bytes = Vec::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        let command = line.trim_start_matches([' ', '\t', '@']);
        let is_remark = command.starts_with("::")
            || command.get(..4).is_some_and(|word| word.eq_ignore_ascii_case("REM "));
        for c in line.nfc() {
            bytes.push(page.encode_char(c).or(is_remark.then_some(b'?'))?);
        }
    }
    Some(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rexx(file: impl AsRef<[u8]>, page: u16) -> Source {
        Source::decode(file.as_ref(), CodePage::new(page).unwrap(), Syntax::Rexx)
    }

    #[test]
    fn every_way_of_saving_gives_the_same_bytes() {
        let text = "/**/\r\nsay 'é' ¬a\r\n";
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        let files: [Vec<u8>; 8] = [
            b"/**/\r\nsay '\x82' \xAAa\r\n\x1A\xFFjunk".into(),
            text.into(),
            text.replace("\r\n", "\r").into(),
            text.replace("\r\n", "\n").into(),
            format!("\u{FEFF}{text}\x1A").into(),
            utf16(&format!("\u{FEFF}{text}\x1A"), u16::to_le_bytes),
            utf16(&format!("\u{FEFF}{text}"), u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
        ];
        for file in files {
            assert_eq!(rexx(&file, 437).bytes, b"/**/\nsay '\x82' \xAAa\n", "{file:?}");
        }
    }

    #[test]
    fn a_byte_order_mark_outweighs_a_stray_byte() {
        assert_eq!(rexx(b"\xEF\xBB\xBF/* \xE9 */ '\xC3\xA9'", 437).bytes, b"/* ? */ '\x82'");
    }

    #[test]
    fn only_strings_must_fit_the_code_page() {
        assert_eq!(rexx("/* it's € */ say 'é'", 437).bytes, b"/* it's ? */ say '\x82'");
        assert_eq!(rexx("say '€'", 437), Source { bytes: "say '€'".into(), encoding: Encoding::Utf8 });
        let batch = Source::decode("rem €\necho é".as_bytes(), CodePage::default(), Syntax::Batch);
        assert_eq!(batch.bytes, b"rem ?\necho \x82");
    }

    #[test]
    fn the_not_sign_survives_a_code_page_without_it() {
        assert_eq!(rexx("say ¬0 'д'", 866).bytes, b"say \xAA0 '\xA4'");
    }
}
