//! Builds a value whose length is known, without allocating for a short one.

use super::{INLINE, Short, Value};

pub enum Builder {
    Short(Short),
    Heap(Vec<u8>),
}

impl Builder {
    #[inline(always)]
    pub fn with_capacity(capacity: usize) -> Self {
        if capacity <= INLINE {
            Self::Short(Short::default())
        } else {
            Self::Heap(Vec::with_capacity(capacity))
        }
    }

    #[inline(always)]
    pub fn push(&mut self, text: &[u8]) {
        self.add(|| Short::of(text), |buffer| buffer.extend_from_slice(text));
    }

    #[inline(always)]
    pub fn repeat(&mut self, byte: u8, count: usize) {
        self.add(|| Short::repeated(byte, count), |buffer| buffer.resize(buffer.len() + count, byte));
    }

    #[inline(always)]
    fn add(&mut self, as_short: impl FnOnce() -> Option<Short>, extend: impl FnOnce(&mut Vec<u8>)) {
        if let Self::Short(head) = *self {
            *self = match as_short().and_then(|tail| head.joined(tail)) {
                Some(joined) => return *self = Self::Short(joined),
                None => Self::Heap(Value::from(head).to_vec()),
            };
        }
        if let Self::Heap(buffer) = self {
            extend(buffer);
        }
    }

    #[inline(always)]
    pub fn finish(self) -> Value {
        match self {
            Self::Short(short) => short.into(),
            Self::Heap(buffer) => buffer.into(),
        }
    }
}
