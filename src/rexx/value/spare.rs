//! A buffer that is kept for the next string, since one result is often dropped just before another is made.

use std::{cell::Cell, rc::Rc};

use super::{INLINE, Value};

/// Longer buffers go back to the allocator.
const LONGEST_KEPT: usize = 256;

#[derive(Default)]
pub struct Spare(Cell<Option<Rc<Vec<u8>>>>);

impl Spare {
    /// Empties a place that holds a string on the heap.
    #[inline(never)]
    pub fn salvage(&self, place: &mut Value) {
        if let Value::Shared { buffer, .. } = std::mem::take(place)
            && Rc::strong_count(&buffer) == 1
            && buffer.capacity() <= LONGEST_KEPT
        {
            self.0.set(Some(buffer));
        }
    }

    /// The string that `fill` makes, which has `length` bytes: more than `INLINE`.
    #[inline(always)]
    pub fn make(&self, length: usize, fill: impl FnOnce(&mut Vec<u8>)) -> Value {
        let fits = |buffer: &Rc<Vec<u8>>| (length..=length * 4).contains(&buffer.capacity());
        let mut buffer = self.0.take().filter(fits).unwrap_or_else(|| Rc::new(Vec::with_capacity(length)));
        let bytes = Rc::make_mut(&mut buffer);
        bytes.clear();
        fill(bytes);
        debug_assert!(bytes.len() == length && length > INLINE);
        Value::Shared { start: 0, end: length as u32, buffer }
    }
}
