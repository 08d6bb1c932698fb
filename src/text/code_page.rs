//! The single-byte character sets of DOS.

use std::fmt;
use std::str::FromStr;

use unicode_normalization::UnicodeNormalization;
use yore::code_pages::*;

/// What the display adapter draws for bytes 00h to 1Fh, in every code page.
const CONTROL_GLYPHS: [char; 32] = [
    ' ', '☺', '☻', '♥', '♦', '♣', '♠', '•', '◘', '○', '◙', '♂', '♀', '♪', '♫', '☼', //
    '►', '◄', '↕', '‼', '¶', '§', '▬', '↨', '↑', '↓', '→', '←', '∟', '↔', '▲', '▼',
];
const DELETE_GLYPH: char = '⌂';

/// A DOS code page. Bytes below 80h are ASCII in all of them.
#[derive(Clone, Copy)]
pub struct CodePage(&'static Table);

struct Table {
    number: u16,
    decode: fn(u8) -> Option<char>,
    encode: fn(char) -> Option<u8>,
}

macro_rules! tables {
    ($($number:literal => $table:ident),* $(,)?) => {
        &[$(Table {
            number: $number,
            decode: |byte| $table.decode_byte(byte).into(),
            encode: |c| $table.encode_char(c),
        }),*]
    };
}

const TABLES: &[Table] = tables![
    437 => CP437, 737 => CP737, 850 => CP850, 852 => CP852, 855 => CP855, 857 => CP857, 858 => CP858,
    860 => CP860, 861 => CP861, 862 => CP862, 863 => CP863, 865 => CP865, 866 => CP866, 869 => CP869,
    1252 => CP1252,
];

/// Code page 850 with the euro sign in place of the dotless i.
const CP858: WithEuro = WithEuro;

struct WithEuro;

impl WithEuro {
    const EURO: u8 = 0xD5;

    fn decode_byte(&self, byte: u8) -> char {
        if byte == Self::EURO { '€' } else { CP850.decode_byte(byte) }
    }

    fn encode_char(&self, c: char) -> Option<u8> {
        if c == '€' { Some(Self::EURO) } else { CP850.encode_char(c).filter(|&byte| byte != Self::EURO) }
    }
}

impl CodePage {
    /// The code page with this number, if it is one of [`CodePage::all`].
    pub fn new(number: u16) -> Option<Self> {
        Self::all().find(|page| page.number() == number)
    }

    /// Every code page, in the order of their numbers.
    pub fn all() -> impl Iterator<Item = Self> {
        TABLES.iter().map(Self)
    }

    /// Its number, such as 437.
    pub fn number(self) -> u16 {
        self.0.number
    }

    /// The character that a byte stands for in text, where control bytes stay control characters.
    pub(crate) fn decode_byte(self, byte: u8) -> char {
        (self.0.decode)(byte).unwrap_or(char::REPLACEMENT_CHARACTER)
    }

    /// The character that the screen shows for a byte. Never a control character.
    pub(crate) fn glyph(self, byte: u8) -> char {
        match byte {
            0..0x20 => CONTROL_GLYPHS[usize::from(byte)],
            0x7F => DELETE_GLYPH,
            _ => Some(self.decode_byte(byte))
                .filter(|c| !c.is_control())
                .unwrap_or(char::REPLACEMENT_CHARACTER),
        }
    }

    pub(crate) fn encode_char(self, c: char) -> Option<u8> {
        (self.0.encode)(c)
    }

    /// The text that bytes stand for. Control bytes and line ends stay as they are.
    pub fn decode(self, bytes: &[u8]) -> String {
        bytes.iter().map(|&byte| self.decode_byte(byte)).collect()
    }

    /// In quotation marks, with control characters escaped. Backslashes stay single, for the sake of paths.
    pub(crate) fn quote(self, bytes: &[u8]) -> String {
        format!("{:?}", self.decode(bytes)).replace(r"\\", r"\")
    }

    /// Encodes text, composing accents first. The error is the first character that has no byte.
    pub fn encode(self, text: &str) -> Result<Vec<u8>, char> {
        if text.is_ascii() {
            return Ok(text.into());
        }
        text.nfc().map(|c| self.encode_char(c).ok_or(c)).collect()
    }

    /// Encodes text if all of it fits, and otherwise keeps it as UTF-8.
    pub fn encode_or_utf8(self, text: &str) -> Vec<u8> {
        self.encode(text).unwrap_or_else(|_| text.into())
    }

    /// Capitalises as DOS does: a letter whose capital the code page lacks loses its accent.
    #[inline]
    pub(crate) fn to_upper(self, byte: u8) -> u8 {
        if byte.is_ascii() { byte.to_ascii_uppercase() } else { self.capital_beyond_ascii(byte) }
    }

    fn capital_beyond_ascii(self, byte: u8) -> u8 {
        let mut capitals = self.decode_byte(byte).to_uppercase();
        let (Some(capital), None) = (capitals.next(), capitals.next()) else { return byte };
        // Code page 437 has Greek letters as mathematical signs, which have no case.
        if self.number() == 437 && byte >= 0xE0 {
            return byte;
        }
        let bare = || capital.nfd().next().and_then(|bare| self.encode_char(bare));
        self.encode_char(capital).or_else(bare).unwrap_or(byte)
    }

    pub(crate) fn upper(self, bytes: &[u8]) -> Vec<u8> {
        bytes.iter().map(|&byte| self.to_upper(byte)).collect()
    }
}

impl FromStr for CodePage {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.parse().ok().and_then(Self::new).ok_or_else(|| {
            let known: Vec<_> = Self::all().map(|page| page.number().to_string()).collect();
            format!("there is no code page {text}; there are {}", known.join(", "))
        })
    }
}

impl Default for CodePage {
    fn default() -> Self {
        Self(&TABLES[0])
    }
}

impl PartialEq for CodePage {
    fn eq(&self, other: &Self) -> bool {
        self.number() == other.number()
    }
}

impl Eq for CodePage {}

impl fmt::Debug for CodePage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "CodePage({})", self.number())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn capitals_follow_the_code_page() {
        let upper = |number, text| {
            let page = CodePage::new(number).unwrap();
            page.decode(&page.upper(&page.encode(text).unwrap()))
        };
        assert_eq!(upper(437, "aéàßσ─"), "AÉAßσ─");
        assert_eq!(upper(850, "àø"), "ÀØ");
        assert_eq!(upper(866, "да"), "ДА");
    }

    #[test]
    fn two_code_pages_have_the_euro_sign() {
        for (number, bytes) in [(858, [0xD5, 0x82]), (1252, [0x80, 0xE9])] {
            let page = CodePage::new(number).unwrap();
            assert_eq!((page.encode("€é"), page.decode(&bytes)), (Ok(bytes.into()), "€é".into()));
        }
        assert_eq!(CodePage::new(858).unwrap().encode("ı"), Err('ı'));
    }

    #[test]
    fn no_glyph_is_a_control_character() {
        assert!(CodePage::all().all(|page| (0..=255).all(|byte| !page.glyph(byte).is_control())));
    }

    #[test]
    fn a_combining_accent_joins_its_letter() {
        assert_eq!(CodePage::default().encode("e\u{301}"), Ok(vec![0x82]));
        assert_eq!(CodePage::default().encode("a€"), Err('€'));
    }
}
