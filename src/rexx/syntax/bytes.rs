//! A name or a literal. Most are short, and need no allocation.

use std::{
    borrow::Borrow,
    fmt,
    hash::{Hash, Hasher},
    ops::Deref,
};

const IN_PLACE: usize = 14;

/// An immutable byte string.
#[derive(Clone)]
pub struct Bytes(Form);

#[derive(Clone)]
enum Form {
    InPlace {
        len: u8,
        bytes: [u8; IN_PLACE],
    },
    /// The second box keeps the pointer thin.
    Boxed(Box<Box<[u8]>>),
}

const _: () = assert!(size_of::<Option<Bytes>>() == 16);

impl Bytes {
    /// Each byte of `text`, changed.
    #[inline(always)]
    pub fn mapped(text: &[u8], change: impl Fn(&u8) -> u8) -> Self {
        if text.len() > IN_PLACE {
            return Self(Form::Boxed(Box::new(text.iter().map(change).collect())));
        }
        // Gathered in registers, since a wide load would have to wait for narrow stores.
        let packed = text.iter().rfold(0, |packed, byte| packed << u8::BITS | u128::from(change(byte)));
        let [bytes @ .., _, _] = packed.to_le_bytes();
        Self(Form::InPlace { len: text.len() as u8, bytes })
    }
}

impl From<&[u8]> for Bytes {
    fn from(text: &[u8]) -> Self {
        Self::mapped(text, |&byte| byte)
    }
}

impl From<Vec<u8>> for Bytes {
    fn from(text: Vec<u8>) -> Self {
        if text.len() > IN_PLACE { Self(Form::Boxed(Box::new(text.into()))) } else { text.as_slice().into() }
    }
}

impl Default for Bytes {
    fn default() -> Self {
        Self::from(&[][..])
    }
}

impl Deref for Bytes {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match &self.0 {
            Form::InPlace { len, bytes } => &bytes[..usize::from(*len)],
            Form::Boxed(bytes) => bytes,
        }
    }
}

impl Borrow<[u8]> for Bytes {
    fn borrow(&self) -> &[u8] {
        self
    }
}

impl PartialEq for Bytes {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Eq for Bytes {}

impl Hash for Bytes {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (**self).hash(state);
    }
}

impl fmt::Debug for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.escape_ascii())
    }
}
