//! Drive letters and complete paths.

use std::fmt;

use super::Name;

pub fn is_separator(byte: u8) -> bool {
    byte == b'\\' || byte == b'/'
}

/// Such a name can stand only for a directory.
pub fn ends_in_separator(name: &[u8]) -> bool {
    name.last().copied().is_some_and(is_separator)
}

/// A drive letter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Drive(u8);

impl Drive {
    pub const C: Self = Self(2);
    pub const COUNT: u8 = 26;

    /// Counting A: as 0.
    pub fn from_index(index: u8) -> Option<Self> {
        (index < Self::COUNT).then_some(Self(index))
    }

    pub fn from_letter(letter: u8) -> Option<Self> {
        Self::from_index(letter.to_ascii_uppercase().wrapping_sub(b'A'))
    }

    pub fn all() -> impl Iterator<Item = Self> {
        (0..Self::COUNT).map(Self)
    }

    pub fn index(self) -> u8 {
        self.0
    }

    pub fn letter(self) -> u8 {
        b'A' + self.0
    }

    /// That of a drive without sectors. It depends on the letter alone, so that runs can be compared.
    pub(super) fn serial_number(self) -> u32 {
        0x1995_0700 + u32::from(self.0)
    }
}

impl fmt::Display for Drive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", char::from(self.letter()))
    }
}

/// A path from the root of a drive, with no `.` or `..` in it. Its last name may hold wildcards.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DosPath {
    pub drive: Drive,
    pub names: Vec<Name>,
}

impl DosPath {
    /// The longest path that fits the 128-byte buffers of DOS.
    pub const MAX_LEN: usize = 127;
    /// The longest path that can be a current directory.
    pub const MAX_DIRECTORY_LEN: usize = 66;

    pub fn root(drive: Drive) -> Self {
        Self { drive, names: Vec::new() }
    }

    /// The last name. The root has none.
    pub fn name(&self) -> Option<Name> {
        self.names.last().copied()
    }

    /// The directory that holds this path. The root is its own parent.
    pub fn parent(&self) -> Self {
        Self { drive: self.drive, names: self.names[..self.names.len().saturating_sub(1)].into() }
    }

    pub fn join(&self, name: Name) -> Self {
        Self { drive: self.drive, names: [&self.names[..], &[name]].concat() }
    }

    pub fn is_root(&self) -> bool {
        self.names.is_empty()
    }

    pub fn is_wild(&self) -> bool {
        self.name().is_some_and(|name| name.is_wild())
    }

    pub fn starts_with(&self, directory: &Self) -> bool {
        self.drive == directory.drive && self.names.starts_with(&directory.names)
    }

    /// `C:\DIR\NAME.EXT`.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut text = Vec::with_capacity(self.text_len());
        text.extend([self.drive.letter(), b':']);
        for name in &self.names {
            text.push(b'\\');
            text.extend(name.base());
            text.extend((!name.extension().is_empty()).then_some(b'.'));
            text.extend(name.extension());
        }
        text.extend(self.is_root().then_some(b'\\'));
        text
    }

    /// The length of [`DosPath::to_bytes`].
    pub fn text_len(&self) -> usize {
        let len =
            |name: &Name| 1 + name.base().len() + name.extension().len() + name.extension().len().min(1);
        2 + self.names.iter().map(len).sum::<usize>().max(1)
    }
}
