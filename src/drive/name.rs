//! File names as a directory entry holds them.

use std::fmt;

use crate::text::CodePage;

const BASE_LEN: usize = 8;

/// Eight bytes of base and three of extension, in capitals and padded with blanks. `?` matches any byte.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name([u8; 11]);

impl Name {
    pub const ANY: Self = Self(*b"???????????");
    /// It comes before every name that a file can have.
    pub const LEAST: Self = Self([0; 11]);
    pub const DOT: Self = Self(*b".          ");
    pub const DOT_DOT: Self = Self(*b"..         ");

    /// Takes the eleven bytes as they are. Only [`Name::is_valid`] names reach a drive.
    pub const fn from_padded(bytes: [u8; 11]) -> Self {
        Self(bytes)
    }

    /// Reads a name as DOS does: each part is cut to size, and `*` fills the rest of its part with `?`.
    pub fn parse(text: &[u8], page: CodePage) -> Option<Self> {
        let (base, extension) = split(text);
        if !base.iter().chain(extension).all(|&byte| is_name_byte(byte) || matches!(byte, b' ' | b'*' | b'?'))
        {
            return None;
        }
        let mut padded = [b' '; 11];
        let (base_field, extension_field) = padded.split_at_mut(BASE_LEN);
        fill(base_field, base, page);
        fill(extension_field, extension, page);
        (padded[0] != b' ').then_some(Self(padded))
    }

    /// The name, if `text` spells one with nothing cut, padded or matched.
    pub fn exact(text: &[u8], page: CodePage) -> Option<Self> {
        let (base, extension) = split(text);
        let fits = base.len() <= BASE_LEN && extension.len() <= 3 && !text.ends_with(b".");
        let is_plain = base.iter().chain(extension).all(|&byte| is_name_byte(byte));
        if fits && is_plain { Self::parse(text, page) } else { None }
    }

    pub fn padded(&self) -> &[u8; 11] {
        &self.0
    }

    pub fn base(&self) -> &[u8] {
        self.0[..BASE_LEN].trim_ascii_end()
    }

    pub fn extension(&self) -> &[u8] {
        self.0[BASE_LEN..].trim_ascii_end()
    }

    pub fn with_extension(mut self, extension: &[u8]) -> Self {
        self.0[BASE_LEN..].fill(b' ');
        fill(&mut self.0[BASE_LEN..], extension, CodePage::default());
        self
    }

    /// `BASE.EXT`, or `BASE` alone.
    pub fn to_bytes(self) -> Vec<u8> {
        match self.extension() {
            [] => self.base().into(),
            extension => [self.base(), b".", extension].concat(),
        }
    }

    /// Whether a file can have this name.
    pub fn is_valid(&self) -> bool {
        self.0[0] != b' '
            && self.0.iter().all(|&byte| is_name_byte(byte) || byte == b' ')
            && !self.is_device()
    }

    /// Whether DOS keeps this name for a device, whatever the extension.
    pub fn is_device(&self) -> bool {
        matches!(
            self.base(),
            b"CON"
                | b"NUL"
                | b"AUX"
                | b"PRN"
                | b"CLOCK$"
                | b"EMMXXXX0"
                | [b'C', b'O', b'M', b'1'..=b'4']
                | [b'L', b'P', b'T', b'1'..=b'3']
        )
    }

    pub fn is_wild(&self) -> bool {
        self.0.contains(&b'?')
    }

    /// Whether this is `.` or `..`.
    pub fn is_dots(&self) -> bool {
        self.0[0] == b'.'
    }

    pub fn matches(&self, pattern: Self) -> bool {
        self.0.iter().zip(pattern.0).all(|(&byte, wanted)| wanted == b'?' || byte == wanted)
    }

    /// The first and the last name that this pattern could match.
    pub fn bounds(self) -> [Self; 2] {
        let fixed = self.0.iter().take_while(|&&byte| byte != b'?').count();
        [u8::MIN, u8::MAX]
            .map(|filler| Self(std::array::from_fn(|at| if at < fixed { self.0[at] } else { filler })))
    }

    /// This pattern with each `?` taken from `source`: how REN and COPY name their targets.
    pub fn filled_from(self, source: Self) -> Self {
        Self(std::array::from_fn(|at| if self.0[at] == b'?' { source.0[at] } else { self.0[at] }))
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.to_bytes().escape_ascii())
    }
}

pub(super) fn is_name_byte(byte: u8) -> bool {
    !matches!(byte, 0..=b' ' | b'"' | b'*' | b'+' | b',' | b'.' | b'/' | b':'..=b'?' | b'['..=b']' | b'|')
}

fn split(text: &[u8]) -> (&[u8], &[u8]) {
    text.iter().position(|&byte| byte == b'.').map_or((text, &[]), |dot| (&text[..dot], &text[dot + 1..]))
}

fn fill(field: &mut [u8], text: &[u8], page: CodePage) {
    for (at, &byte) in text.iter().enumerate().take(field.len()) {
        if byte == b'*' {
            return field[at..].fill(b'?');
        }
        field[at] = page.to_upper(byte);
    }
}
