//! A buffer and a long number that are kept for the next of their kind, since one result is often dropped just before another is made.

use std::{cell::Cell, rc::Rc};

use super::{Buffer, INLINE, Short, Value};
use crate::rexx::number::LongNumber;

/// Longer buffers go back to the allocator.
const LONGEST_KEPT: usize = 1024;

#[derive(Default)]
pub struct Spare {
    buffer: Cell<Option<Rc<Buffer>>>,
    number: Cell<Option<Rc<LongNumber>>>,
}

#[inline(always)]
fn own(buffer: &mut Rc<Buffer>) -> &mut Buffer {
    Rc::get_mut(buffer).expect("nothing else refers to a spare buffer")
}

impl Spare {
    /// Empties a place that holds a string or a number on the heap.
    #[inline(never)]
    pub fn salvage(&self, place: &mut Value) {
        match std::mem::take(place) {
            Value::Shared { buffer, .. }
                if Rc::strong_count(&buffer) == 1 && buffer.capacity() <= LONGEST_KEPT =>
            {
                self.buffer.set(Some(buffer))
            }
            Value::Long(number) if Rc::strong_count(&number) == 1 && number.heap_size() <= LONGEST_KEPT => {
                self.number.set(Some(number))
            }
            _ => {}
        }
    }

    /// A number that nothing else refers to, to be overwritten.
    #[inline(always)]
    pub fn number(&self) -> Rc<LongNumber> {
        self.number.take().unwrap_or_default()
    }

    /// The string that `fill` makes, which has `length` bytes: more than `INLINE`.
    #[inline(always)]
    pub fn make(&self, length: usize, fill: impl FnOnce(&mut Vec<u8>)) -> Value {
        let mut buffer = self.take(length);
        let bytes = own(&mut buffer).change_from(0);
        bytes.clear();
        fill(bytes);
        debug_assert!(bytes.len() == length && length > INLINE);
        Value::Shared { start: 0, end: length as u32, buffer }
    }

    /// `fill` overwrites `length` bytes, and says where among them the string starts.
    #[inline(always)]
    pub fn make_end(&self, length: usize, fill: impl FnOnce(&mut [u8]) -> usize) -> Value {
        let mut buffer = self.take(length);
        let bytes = own(&mut buffer).change_from(0);
        bytes.resize(length, 0);
        let start = fill(bytes);
        Short::of(&bytes[start..])
            .map_or(Value::Shared { start: start as u32, end: length as u32, buffer }, Value::from)
    }

    #[inline(always)]
    fn take(&self, length: usize) -> Rc<Buffer> {
        let fits = |buffer: &Rc<Buffer>| (length..=length * 4).contains(&buffer.capacity());
        // The allocator rounds up in any case.
        self.buffer.take().filter(fits).unwrap_or_else(|| Rc::new(Vec::with_capacity(length | 7).into()))
    }
}
