//! Tells from the start of a file how it was saved.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// UTF-8 or a code page.
    Bytes,
    Utf16(ByteOrder),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteOrder {
    Little,
    Big,
}

impl Form {
    /// How many bytes [`Form::of`] looks at.
    pub const TELLING_LEN: usize = 4;

    /// Without a byte-order mark, UTF-16 shows in the zero halves of its first two letters.
    pub fn of(start: &[u8]) -> Self {
        match start {
            [0xFF, 0xFE, ..] | [1..=0xFF, 0, 1..=0xFF, 0, ..] => Self::Utf16(ByteOrder::Little),
            [0xFE, 0xFF, ..] | [0, 1..=0xFF, 0, 1..=0xFF, ..] => Self::Utf16(ByteOrder::Big),
            _ => Self::Bytes,
        }
    }
}

impl ByteOrder {
    /// An odd last byte is left out.
    pub fn units(self, bytes: &[u8]) -> impl Iterator<Item = u16> {
        let unit = if self == Self::Little { u16::from_le_bytes } else { u16::from_be_bytes };
        bytes.as_chunks().0.iter().map(move |&pair| unit(pair))
    }
}

/// A way of saving text in which DOS does not see the lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ForeignText {
    Utf16,
    ReturnsOnly,
}

impl ForeignText {
    /// `None` for DOS or Unix text, and for binary data.
    pub fn of(start: &[u8]) -> Option<Self> {
        let is_binary = |unit: u16| unit < 0x20 && !b"\t\n\r\x0C\x1A\x1B".contains(&(unit as u8));
        if let Form::Utf16(order) = Form::of(start) {
            return (!order.units(start).any(is_binary)).then_some(Self::Utf16);
        }
        let has_inner_return = start.split_last().is_some_and(|(_, before)| before.contains(&b'\r'));
        let is_text = || !start.iter().any(|&byte| is_binary(byte.into()));
        (!start.contains(&b'\n') && has_inner_return && is_text()).then_some(Self::ReturnsOnly)
    }
}

impl fmt::Display for ForeignText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Utf16 => "is saved as UTF-16, which DOS reads as single bytes",
            Self::ReturnsOnly => "has lines that end in CR alone, which DOS reads as one line",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_text_that_dos_misreads_is_foreign() {
        let cases: [(&[u8], _); 7] = [
            (b"\xFF\xFEa\0\r\0\n\0", Some(ForeignText::Utf16)),
            (b"\0a\0b", Some(ForeignText::Utf16)),
            (b"a\rb\r", Some(ForeignText::ReturnsOnly)),
            (b"a\rb\r\n", None),
            (b"a\r", None),
            (b"\x01\0\x02\0", None),
            (b"MZ\r\x01\0", None),
        ];
        for (start, expected) in cases {
            assert_eq!(ForeignText::of(start), expected, "{start:?}");
        }
    }
}
