//! Turns a stream of Unicode text, however it was saved, into the code page with CR LF.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::CodePage;
use super::form::Form;

const BYTE_ORDER_MARK: char = '\u{FEFF}';
/// No real letter has more accents, and a bound keeps bad input from being held for ever.
const LONGEST_CLUSTER: usize = 128;

/// Converts a piece at a time. The result does not depend on where the pieces end.
#[derive(Default)]
pub struct Decoder {
    /// `None` until the first bytes have told.
    form: Option<Form>,
    /// The start of a character whose rest has not come.
    unfinished: Vec<u8>,
    /// The last letter, which an accent may yet join.
    cluster: String,
    previous: Option<char>,
    loss: Loss,
}

#[derive(Clone, Copy, Default)]
enum Loss {
    #[default]
    None,
    Untold(char, CodePage),
    Told,
}

impl Decoder {
    /// A line end is passed on at once. A last letter waits for more, [`Decoder::pause`] or [`Decoder::finish`].
    pub fn feed(&mut self, piece: &[u8], page: CodePage, out: &mut Vec<u8>) {
        self.unfinished.extend_from_slice(piece);
        if self.form.is_some() || self.unfinished.len() >= Form::TELLING_LEN || piece.contains(&b'\n') {
            self.convert(page, out);
        }
    }

    /// The writer has gone quiet, so every whole character is passed on.
    pub fn pause(&mut self, page: CodePage, out: &mut Vec<u8>) {
        if self.form.is_some() || !matches!(self.unfinished[..], [] | [0x00 | 0xFE | 0xFF]) {
            self.convert(page, out);
            self.end_cluster(page, out);
        }
    }

    pub fn finish(&mut self, page: CodePage, out: &mut Vec<u8>) {
        self.convert(page, out);
        if self.form != Some(Form::Bytes) && !std::mem::take(&mut self.unfinished).is_empty() {
            self.take(char::REPLACEMENT_CHARACTER, page, out);
        }
        self.end_cluster(page, out);
        out.append(&mut self.unfinished);
    }

    /// Tells of the first character that became `?`, once.
    pub fn take_warning(&mut self) -> Option<String> {
        let Loss::Untold(lost, page) = self.loss else { return None };
        self.loss = Loss::Told;
        Some(format!(
            "standard input has {lost:?} (U+{:04X}), which code page {} lacks; it and any others became ?",
            u32::from(lost),
            page.number()
        ))
    }

    fn convert(&mut self, page: CodePage, out: &mut Vec<u8>) {
        let bytes = std::mem::take(&mut self.unfinished);
        match *self.form.get_or_insert_with(|| Form::of(&bytes)) {
            Form::Bytes => self.convert_utf8(&bytes, page, out),
            Form::Utf16(order) => {
                let units = Vec::from_iter(order.units(&bytes));
                let is_cut = units.last().is_some_and(|unit| (0xD800..0xDC00).contains(unit));
                let whole = &units[..units.len() - usize::from(is_cut)];
                self.unfinished = bytes[2 * whole.len()..].into();
                for c in char::decode_utf16(whole.iter().copied()) {
                    self.take(c.unwrap_or(char::REPLACEMENT_CHARACTER), page, out);
                }
            }
        }
    }

    /// Bytes that are not UTF-8 are taken to be in the code page already.
    fn convert_utf8(&mut self, bytes: &[u8], page: CodePage, out: &mut Vec<u8>) {
        let mut chunks = bytes.utf8_chunks().peekable();
        while let Some(chunk) = chunks.next() {
            chunk.valid().chars().for_each(|c| self.take(c, page, out));
            let may_go_on = str::from_utf8(chunk.invalid()).is_err_and(|error| error.error_len().is_none());
            if may_go_on && chunks.peek().is_none() {
                self.unfinished = chunk.invalid().into();
            } else if !chunk.invalid().is_empty() {
                self.end_cluster(page, out);
                out.extend(chunk.invalid());
                self.previous = Some(char::REPLACEMENT_CHARACTER);
            }
        }
    }

    fn take(&mut self, c: char, page: CodePage, out: &mut Vec<u8>) {
        if c.is_ascii() || !is_combining_mark(c) || self.cluster.len() > LONGEST_CLUSTER {
            self.end_cluster(page, out);
        }
        match (self.previous.replace(c), c) {
            (_, BYTE_ORDER_MARK) | (Some('\r'), '\n') => {}
            (_, '\r' | '\n') => out.extend(b"\r\n"),
            _ => self.cluster.push(c),
        }
    }

    fn end_cluster(&mut self, page: CodePage, out: &mut Vec<u8>) {
        if self.cluster.is_ascii() {
            out.extend(self.cluster.bytes());
        } else {
            for c in self.cluster.nfc() {
                let byte = page.encode_char(c);
                if let (None, Loss::None) = (byte, self.loss) {
                    self.loss = Loss::Untold(c, page);
                }
                out.push(byte.unwrap_or(b'?'));
            }
        }
        self.cluster.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(stream: &[u8], piece_len: usize) -> (Vec<u8>, Option<String>) {
        let (mut decoder, mut out, page) = (Decoder::default(), Vec::new(), CodePage::default());
        stream.chunks(piece_len).for_each(|piece| decoder.feed(piece, page, &mut out));
        decoder.finish(page, &mut out);
        (out, decoder.take_warning())
    }

    #[test]
    fn every_way_of_saving_gives_the_same_bytes_wherever_it_is_cut() {
        for text in ["café\n\nü", "cafe\u{301}\r\ru\u{308}", "\u{FEFF}café\r\n\r\nü"] {
            let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
            for stream in [Vec::from(text), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
                for len in 1..=stream.len() {
                    assert_eq!(
                        decoded(&stream, len),
                        (b"caf\x82\r\n\r\n\x81".into(), None),
                        "{stream:?} {len}"
                    );
                }
            }
        }
    }

    #[test]
    fn bytes_that_are_not_unicode_stay_as_they_are() {
        assert_eq!(decoded(b"a\x82b\n\xC4\xC4", 3), (b"a\x82b\r\n\xC4\xC4".into(), None));
    }

    #[test]
    fn the_first_lost_character_is_named() {
        let (bytes, warning) = decoded("1€ 😀".as_bytes(), 1);
        assert_eq!(bytes, b"1? ?");
        assert!(warning.unwrap().contains("'€' (U+20AC), which code page 437 lacks"));
    }

    #[test]
    fn a_pause_releases_the_last_letter() {
        let (mut decoder, mut out) = (Decoder::default(), Vec::new());
        decoder.feed(b"y", CodePage::default(), &mut out);
        decoder.pause(CodePage::default(), &mut out);
        assert_eq!(out, b"y");
    }
}
