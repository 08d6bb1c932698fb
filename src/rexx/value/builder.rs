//! Builds a value whose length is known, without allocating for a short one.

use super::{INLINE, Value};

pub enum Builder {
    Inline { len: usize, bytes: [u8; INLINE] },
    Heap(Vec<u8>),
}

impl Builder {
    #[inline(always)]
    pub fn with_capacity(capacity: usize) -> Self {
        if capacity <= INLINE {
            Self::Inline { len: 0, bytes: [0; INLINE] }
        } else {
            Self::Heap(Vec::with_capacity(capacity))
        }
    }

    #[inline(always)]
    pub fn push(&mut self, text: &[u8]) {
        match self {
            Self::Inline { len, bytes } if *len + text.len() <= INLINE => {
                bytes[*len..*len + text.len()].copy_from_slice(text);
                *len += text.len();
            }
            _ => self.push_on_heap(text),
        }
    }

    #[inline(always)]
    pub fn repeat(&mut self, byte: u8, count: usize) {
        match self {
            _ if count == 0 => {}
            Self::Inline { len, bytes } if *len + count <= INLINE => {
                bytes[*len..*len + count].fill(byte);
                *len += count;
            }
            Self::Inline { .. } => self.push_on_heap(&vec![byte; count]),
            Self::Heap(buffer) => buffer.resize(buffer.len() + count, byte),
        }
    }

    fn push_on_heap(&mut self, text: &[u8]) {
        match self {
            Self::Inline { len, bytes } => *self = Self::Heap([&bytes[..*len], text].concat()),
            Self::Heap(buffer) => buffer.extend_from_slice(text),
        }
    }

    /// The bytes so far, to be edited in place.
    #[inline(always)]
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        match self {
            Self::Inline { len, bytes } => &mut bytes[..*len],
            Self::Heap(buffer) => buffer,
        }
    }

    #[inline(always)]
    pub fn finish(self) -> Value {
        match self {
            Self::Inline { len, bytes } => Value::Inline { len: len as u8, bytes },
            Self::Heap(buffer) => buffer.into(),
        }
    }
}
