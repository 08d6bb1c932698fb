//! A REXX value: a byte string, held in whichever form is cheapest.

mod array;
mod buffer;
mod characters;
#[cfg(native_tier)]
pub mod layout;
mod short;
mod spare;
mod spelling;

use std::{fmt, mem::ManuallyDrop, ops::Range, rc::Rc};

pub use array::Array;
use buffer::Buffer;
pub use characters::{characters_of, code_of};
use short::Words;
pub use short::{INLINE, Short};
pub use spare::Spare;
pub use spelling::{Scratch, Text, canonical_integer};

use super::{alarm, error::quoted, number::LongNumber};

/// The longest string of all. Offsets into a buffer are 32 bits wide.
pub const LONGEST: usize = u32::MAX as usize;

/// A part of a string is cheaper to copy than to share, up to this length.
const LONGEST_COPIED: usize = 128;

/// What the allocator and the reference counts add to a buffer.
const OVERHEAD: usize = 64;

/// The form never shows: `Int(12)` and the text `12` behave alike in every operation.
///
/// `layout` depends on the order of the forms and their fields.
#[derive(Default)]
#[repr(u8)]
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
        words: Words,
    },
    /// A part of a buffer that other values may share. It is longer than `INLINE`.
    Shared {
        start: u32,
        end: u32,
        buffer: Rc<Buffer>,
    },
    /// A result of long arithmetic, spelled only when its text is needed.
    Long(Rc<LongNumber>),
    /// Only typed CREXX has these. Its text is the null string.
    Array(Rc<Array>),
}

const _: () = assert!(size_of::<Value>() == 24 && size_of::<Option<Value>>() == 24);

impl Value {
    pub const EMPTY: Self = Self::Inline { len: 0, words: Words([0; INLINE]) };

    /// A constant of the program. Numbers take their numeric form once, here.
    pub fn constant(text: &[u8]) -> Self {
        spelling::canonical_number(text).unwrap_or_else(|| text.into())
    }

    #[inline]
    pub fn is_missing(&self) -> bool {
        matches!(self, Self::Missing)
    }

    /// Assigns. Only the fields of the new form are written, since a copy of the whole value would
    /// have to wait for the narrower stores that have just made it.
    #[inline(always)]
    pub fn replace(&mut self, value: Self) {
        let value = ManuallyDrop::new(value);
        match *value {
            Self::Int(number) => self.set_integer(number),
            Self::Fixed { scale, coefficient } => self.set_fixed(scale, coefficient),
            Self::Inline { len, ref words } => self.set_short(Short::load(words, len)),
            Self::Missing => self.vacated().put(Self::Missing),
            _ => self.vacated().put(ManuallyDrop::into_inner(value)),
        }
    }

    #[inline(always)]
    pub fn set_integer(&mut self, number: i64) {
        self.vacated().put(Self::Int(number));
    }

    #[inline(always)]
    pub fn set_fixed(&mut self, scale: u8, coefficient: i64) {
        self.vacated().put(Self::Fixed { scale, coefficient });
    }

    #[inline(always)]
    pub fn set_short(&mut self, short: Short) {
        self.vacated().put(short.into());
    }

    #[inline(always)]
    pub fn set_shared(&mut self, Range { start, end }: Range<u32>, buffer: Rc<Buffer>) {
        self.vacated().put(Self::Shared { start, end, buffer });
    }

    #[inline(always)]
    pub fn set_long(&mut self, number: Rc<LongNumber>) {
        self.vacated().put(Self::Long(number));
    }

    /// Assigns the part `range` of `text`, which is the text of `whole`. The part is longer than `INLINE`.
    #[inline(never)]
    pub fn set_long_part(&mut self, whole: &Self, text: &[u8], range: Range<usize>) {
        // A copy into the buffer at hand leaves both strings free to reuse their own.
        if range.len() <= LONGEST_COPIED && !self.shares_buffer_with(whole) {
            self.overwrite(&text[range])
        } else {
            self.vacated().put(whole.long_part(text, range))
        }
    }

    /// Assigns a copy, each form by its own fields.
    #[inline(always)]
    pub fn assign(&mut self, other: &Self) {
        match *other {
            Self::Int(number) => self.set_integer(number),
            Self::Inline { len, ref words } => self.set_short(Short::load(words, len)),
            Self::Fixed { scale, coefficient } => self.set_fixed(scale, coefficient),
            Self::Shared { start, end, ref buffer } => self.set_shared(start..end, Rc::clone(buffer)),
            Self::Long(ref number) => self.set_long(Rc::clone(number)),
            _ => self.vacated().put(other.clone()),
        }
    }

    /// Assigns another value, and leaves that missing.
    #[inline(always)]
    pub fn take_from(&mut self, other: &mut Self) {
        self.assign(other);
        other.replace(Self::Missing);
    }

    #[inline(always)]
    fn vacated(&mut self) -> &mut Self {
        if matches!(self, Self::Shared { .. } | Self::Long(_) | Self::Array(_)) {
            self.release();
        }
        self
    }

    /// Assigns over a value that is not on the heap.
    #[inline(always)]
    fn put(&mut self, value: Self) {
        std::mem::forget(std::mem::replace(self, value));
    }

    #[cold]
    #[inline(never)]
    fn release(&mut self) {
        *self = Self::Missing;
    }

    /// The value's text. A machine number is spelled into `scratch`.
    #[inline(always)]
    pub fn bytes<'a>(&'a self, scratch: &'a mut Scratch) -> &'a [u8] {
        self.as_text().unwrap_or_else(|| scratch.spell(self))
    }

    /// The text, if the value is held as text.
    #[inline(always)]
    pub fn as_text(&self) -> Option<&[u8]> {
        match self {
            Self::Inline { len, words } => Some(&words.0[..usize::from(*len)]),
            Self::Shared { start, end, buffer } => Some(&buffer[*start as usize..*end as usize]),
            _ => None,
        }
    }

    /// The text, if it is short and not on the heap.
    #[inline(always)]
    pub fn short(&self) -> Option<Short> {
        match *self {
            Self::Inline { len, ref words } => Some(Short::load(words, len)),
            Self::Int(number) => spelling::integer(number),
            Self::Fixed { scale, coefficient } => spelling::fixed(coefficient, scale.into()),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn write_to(&self, buffer: &mut Vec<u8>) {
        match self.short() {
            Some(short) => short.write_to(buffer),
            None => alarm::append(buffer, self.bytes(&mut Scratch::default())),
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
    #[inline(always)]
    pub fn part(&self, text: &[u8], range: Range<usize>) -> Self {
        let short = match self {
            Self::Inline { len, words } => Some(Short::load(words, *len).part(range.clone())),
            _ => Short::within(text, range.clone()),
        };
        match short {
            Some(short) => short.into(),
            None => self.long_part(text, range),
        }
    }

    /// A part shares the buffer only if it is at least a quarter of it, so a short
    /// string never keeps a long one alive.
    #[inline(always)]
    fn long_part(&self, text: &[u8], range: Range<usize>) -> Self {
        match self {
            Self::Shared { start, buffer, .. } if range.len() >= buffer.len() / 4 => Self::Shared {
                start: start + range.start as u32,
                end: start + range.end as u32,
                buffer: Rc::clone(buffer),
            },
            _ => Self::from_buffer(text[range].to_vec()),
        }
    }

    #[inline(always)]
    pub fn buffer_size(buffer: &[u8]) -> usize {
        buffer.len() + OVERHEAD
    }

    #[inline(always)]
    pub fn long_size(number: &LongNumber) -> usize {
        number.heap_size() + OVERHEAD
    }

    /// This value's share of the heap memory that it refers to.
    #[inline]
    pub fn heap_size(&self) -> usize {
        let share = |size: usize, owners| if owners == 1 { size } else { size.div_ceil(owners) };
        match self {
            Self::Shared { buffer, .. } => share(Self::buffer_size(buffer), Rc::strong_count(buffer)),
            Self::Long(number) => share(Self::long_size(number), Rc::strong_count(number)),
            Self::Array(array) => share(array.heap_size(), Rc::strong_count(array)),
            _ => 0,
        }
    }

    /// Whether both values refer to one buffer.
    pub fn shares_buffer_with(&self, other: &Self) -> bool {
        matches!((self, other), (Self::Shared { buffer: a, .. }, Self::Shared { buffer: b, .. }) if Rc::ptr_eq(a, b))
    }

    /// Appends `tail`, in place if nothing else refers to the buffer. Gives the length of any copy made.
    #[inline]
    pub fn append(&mut self, tail: &[u8]) -> usize {
        if let Self::Shared { start, end, buffer } = self
            && let Some(buffer) = Rc::get_mut(buffer)
            && *start <= *end / 2
            && *end as usize + tail.len() <= LONGEST
        {
            let buffer = buffer.change_from(*end as usize);
            buffer.truncate(*end as usize);
            match *tail {
                [byte] => buffer.push(byte),
                _ => buffer.extend_from_slice(tail),
            }
            *end = buffer.len() as u32;
            return 0;
        }
        let mut scratch = Scratch::default();
        let head = self.bytes(&mut scratch);
        // A string that has grown once is likely to grow again.
        let (copied, mut joined) = (head.len(), Vec::with_capacity(head.len() + tail.len() + 2 * INLINE));
        [head, tail].into_iter().for_each(|part| joined.extend_from_slice(part));
        *self = joined.into();
        copied
    }

    /// `append`, if this is a long string that ends a buffer of its own with room to spare. Tells whether it was.
    #[inline(always)]
    pub fn append_in_place(&mut self, tail: Short) -> bool {
        let Self::Shared { start, end, buffer } = self else { return false };
        let Some(buffer) = Rc::get_mut(buffer) else { return false };
        let length = buffer.len();
        if *start > *end / 2 || *end as usize != length || buffer.capacity().min(LONGEST) - length < INLINE {
            return false;
        }
        tail.write_to(buffer.change_from(length));
        *end += tail.len() as u32;
        true
    }

    /// Replaces the text, reusing the buffer if nothing else refers to it and it is about the right size.
    #[inline(always)]
    pub fn overwrite(&mut self, text: &[u8]) {
        if let Self::Shared { start, end, buffer } = self
            && text.len() > INLINE
            && let Some(buffer) = Rc::get_mut(buffer)
            && buffer.capacity() / 4 <= text.len()
        {
            let buffer = buffer.change_from(0);
            buffer.clear();
            buffer.extend_from_slice(text);
            (*start, *end) = (0, text.len() as u32);
        } else {
            self.replace(text.into());
        }
    }

    #[inline(always)]
    fn from_buffer(buffer: Vec<u8>) -> Self {
        Self::Shared { start: 0, end: buffer.len().min(LONGEST) as u32, buffer: Rc::new(buffer.into()) }
    }
}

/// Like `replace`, it reads only the fields of the form.
impl Clone for Value {
    #[inline(always)]
    fn clone(&self) -> Self {
        match *self {
            Self::Int(number) => Self::Int(number),
            Self::Inline { len, ref words } => Short::load(words, len).into(),
            Self::Fixed { scale, coefficient } => Self::Fixed { scale, coefficient },
            Self::Shared { start, end, ref buffer } => Self::Shared { start, end, buffer: Rc::clone(buffer) },
            Self::Long(ref number) => Self::Long(Rc::clone(number)),
            Self::Array(ref array) => Self::Array(Rc::clone(array)),
            Self::Missing => Self::Missing,
        }
    }
}

impl From<Short> for Value {
    #[inline(always)]
    fn from(short: Short) -> Self {
        Self::Inline { len: short.len() as u8, words: short.words() }
    }
}

impl From<&[u8]> for Value {
    #[inline(always)]
    fn from(text: &[u8]) -> Self {
        match Short::of(text) {
            Some(short) => short.into(),
            None => Self::from_buffer(text.to_vec()),
        }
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
