//! A REXX value: a byte string, held in whichever form is cheapest.

mod builder;
mod spelling;

use std::{fmt, ops::Range, rc::Rc};

pub use builder::Builder;
pub use spelling::{Scratch, Text, canonical_integer};

use super::{error::quoted, number::LongNumber};

/// The longest string that needs no allocation.
pub const INLINE: usize = 22;

/// The longest string of all. Offsets into a buffer are 32 bits wide.
pub const LONGEST: usize = u32::MAX as usize;

/// The form never shows: `Int(12)` and the text `12` behave alike in every operation.
#[derive(Clone, Default)]
pub enum Value {
    /// An unset variable or an omitted argument. No expression yields it.
    #[default]
    Missing,
    /// A whole number spelled with no blanks, plus sign or leading zeros.
    Int(i64),
    /// A non-zero `coefficient / 10^scale`, spelled with `scale` (1 to 18) decimal places.
    Fixed {
        scale: u8,
        coefficient: i64,
    },
    Inline {
        len: u8,
        bytes: [u8; INLINE],
    },
    /// A part of a buffer that other values may share.
    Shared {
        start: u32,
        end: u32,
        buffer: Rc<Vec<u8>>,
    },
    /// A result of long arithmetic, spelled only when its text is needed.
    Long(Rc<LongNumber>),
}

const _: () = assert!(size_of::<Value>() == 24 && size_of::<Option<Value>>() == 24);

impl Value {
    pub const EMPTY: Self = Self::Inline { len: 0, bytes: [0; INLINE] };

    /// A constant of the program. Numbers take their numeric form once, here.
    pub fn constant(text: &[u8]) -> Self {
        spelling::canonical_number(text).unwrap_or_else(|| text.into())
    }

    #[inline]
    pub fn is_missing(&self) -> bool {
        matches!(self, Self::Missing)
    }

    /// Assigns, without a call to the destructor unless the old value is on the heap.
    #[inline(always)]
    pub fn replace(&mut self, value: Self) {
        if matches!(self, Self::Shared { .. } | Self::Long(_)) {
            self.release();
        }
        std::mem::forget(std::mem::replace(self, value));
    }

    #[inline(never)]
    fn release(&mut self) {
        *self = Self::Missing;
    }

    /// The value's text. A machine number is spelled into `scratch`.
    #[inline(always)]
    pub fn bytes<'a>(&'a self, scratch: &'a mut Scratch) -> &'a [u8] {
        match self {
            Self::Inline { len, bytes } => &bytes[..usize::from(*len)],
            Self::Shared { start, end, buffer } => &buffer[*start as usize..*end as usize],
            Self::Int(number) => scratch.integer(*number),
            Self::Fixed { scale, coefficient } => scratch.fixed(*coefficient, *scale),
            Self::Long(number) => number.text(),
            Self::Missing => &[],
        }
    }

    /// The text, if the value is held as text.
    #[inline(always)]
    pub fn as_text(&self) -> Option<&[u8]> {
        match self {
            Self::Inline { len, bytes } => Some(&bytes[..usize::from(*len)]),
            Self::Shared { start, end, buffer } => Some(&buffer[*start as usize..*end as usize]),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn write_to(&self, buffer: &mut Vec<u8>) {
        if let Self::Inline { len, bytes } = self {
            // A copy of fixed size needs no call.
            let end = buffer.len() + usize::from(*len);
            buffer.extend_from_slice(bytes);
            buffer.truncate(end);
        } else {
            buffer.extend_from_slice(self.bytes(&mut Scratch::default()));
        }
    }

    pub fn to_vec(&self) -> Vec<u8> {
        self.bytes(&mut Scratch::default()).to_vec()
    }

    /// The value as a hint shows it.
    pub fn quoted(&self) -> String {
        quoted(self.bytes(&mut Scratch::default()))
    }

    /// The part `range` of `text`, which is this value's own text.
    ///
    /// A part shares the buffer only if it is at least a quarter of it, so a short
    /// string never keeps a long one alive.
    #[inline(always)]
    pub fn part(&self, text: &[u8], range: Range<usize>) -> Self {
        match self {
            Self::Shared { start, buffer, .. } if range.len() > INLINE && range.len() >= buffer.len() / 4 => {
                Self::Shared {
                    start: start + range.start as u32,
                    end: start + range.end as u32,
                    buffer: Rc::clone(buffer),
                }
            }
            _ => text[range].into(),
        }
    }

    /// This value's share of the heap memory that it refers to.
    pub fn heap_size(&self) -> usize {
        /// What the allocator and the reference counts add to a buffer.
        const OVERHEAD: usize = 64;
        match self {
            Self::Shared { buffer, .. } => (buffer.len() + OVERHEAD).div_ceil(Rc::strong_count(buffer)),
            Self::Long(number) => (number.heap_size() + OVERHEAD).div_ceil(Rc::strong_count(number)),
            _ => 0,
        }
    }

    /// Whether both values refer to one buffer.
    pub fn shares_buffer_with(&self, other: &Self) -> bool {
        matches!((self, other), (Self::Shared { buffer: a, .. }, Self::Shared { buffer: b, .. }) if Rc::ptr_eq(a, b))
    }

    /// Appends `tail`, in place if nothing else refers to the buffer.
    pub fn append(&mut self, tail: &[u8]) {
        if let Self::Shared { start, end, buffer } = self
            && let Some(buffer) = Rc::get_mut(buffer)
            && *start <= *end / 2
            && *end as usize + tail.len() <= LONGEST
        {
            buffer.truncate(*end as usize);
            buffer.extend_from_slice(tail);
            *end = buffer.len() as u32;
            return;
        }
        let mut scratch = Scratch::default();
        let head = self.bytes(&mut scratch);
        let mut joined = Builder::with_capacity(head.len() + tail.len());
        joined.push(head);
        joined.push(tail);
        *self = joined.finish();
    }

    /// Replaces the text, reusing the buffer if nothing else refers to it and it is about the right size.
    #[inline]
    pub fn overwrite(&mut self, text: &[u8]) {
        if let Self::Shared { start, end, buffer } = self
            && text.len() > INLINE
            && let Some(buffer) = Rc::get_mut(buffer)
            && buffer.capacity() / 4 <= text.len()
        {
            buffer.clear();
            buffer.extend_from_slice(text);
            (*start, *end) = (0, text.len() as u32);
        } else {
            *self = text.into();
        }
    }

    fn from_buffer(buffer: Vec<u8>) -> Self {
        Self::Shared { start: 0, end: buffer.len().min(LONGEST) as u32, buffer: Rc::new(buffer) }
    }
}

impl From<&[u8]> for Value {
    #[inline(always)]
    fn from(text: &[u8]) -> Self {
        if text.len() > INLINE {
            return Self::from_buffer(text.to_vec());
        }
        let mut bytes = [0; INLINE];
        bytes[..text.len()].copy_from_slice(text);
        Self::Inline { len: text.len() as u8, bytes }
    }
}

impl From<Vec<u8>> for Value {
    fn from(text: Vec<u8>) -> Self {
        if text.len() > INLINE { Self::from_buffer(text) } else { text.as_slice().into() }
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        text.as_bytes().into()
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        text.into_bytes().into()
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::Int(truth.into())
    }
}

impl From<usize> for Value {
    fn from(count: usize) -> Self {
        Self::Int(count as i64)
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_missing() { f.write_str("-") } else { f.write_str(&self.quoted()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn constants_keep_their_spelling() {
        for text in
            ["0", "-0", "007", "12", "-12", "1.50", "-0.05", "0.00", ".5", "5.", "1E3", "+1", " 1", ""]
        {
            assert_eq!(Value::constant(text.as_bytes()).to_vec(), text.as_bytes());
        }
        assert!(matches!(Value::constant(b"-0.05"), Value::Fixed { scale: 2, coefficient: -5 }));
        assert_eq!(Value::Int(i64::MIN).to_vec(), b"-9223372036854775808");
    }

    #[test]
    fn appending_leaves_other_owners_alone() {
        let mut first = Value::from(vec![b'a'; 40]);
        let second = first.clone();
        first.append(b"b");
        assert_eq!((first.to_vec().len(), second.to_vec().len()), (41, 40));
    }

    #[test]
    fn only_a_long_part_shares_the_buffer() {
        let whole = Value::from(vec![b'a'; 1000]);
        let text = whole.to_vec();
        assert!(whole.part(&text, 10..1000).shares_buffer_with(&whole));
        assert!(!whole.part(&text, 10..60).shares_buffer_with(&whole));
    }
}
