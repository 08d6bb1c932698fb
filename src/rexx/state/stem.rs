//! The compound variables of one stem.

use std::{collections::HashMap, mem::ManuallyDrop};

use foldhash::fast::FixedState;

use super::{
    dense::{Dense, Element},
    fingerprint::Fingerprint,
    table::Table,
    tail::{Key, Tail},
};
use crate::rexx::{syntax::Bytes, value::Value};

/// The vector may be this many times as long as the count of whole-number tails.
const SPARSEST: usize = 8;

/// Tails below this always go in the vector.
const ALWAYS_DENSE: usize = 64;

/// An emptied stem keeps tables of up to this size for its next elements.
const KEPT_CAPACITY: usize = 64;

/// An element that holds `Value::Missing` was dropped, and no longer has the default.
#[derive(Default)]
pub struct Stem {
    pub default: Value,
    pub dense: Dense,
    /// Only indexes beyond `dense`.
    sparse: HashMap<u64, Value, FixedState>,
    short: Table,
    long: HashMap<Bytes, Value, FixedState>,
}

impl Stem {
    /// The most that one element adds to memory, beyond its strings.
    pub const ELEMENT_SIZE: usize = SPARSEST * size_of::<Value>();

    /// Removes every element.
    pub fn reset(&mut self, default: Value) {
        if self.dense.len() + self.sparse.capacity() + self.short.capacity() + self.long.capacity()
            > KEPT_CAPACITY
        {
            *self = Self::default();
        }
        self.dense.clear();
        self.sparse.clear();
        self.short.clear();
        self.long.clear();
        self.default.replace(default);
    }

    /// The element, or the default.
    #[inline(always)]
    pub fn find(&self, tail: Tail) -> Option<Element<'_>> {
        let element = match tail {
            Tail::Index(index) if index < self.dense.len() as u64 => self.dense.get(index as usize),
            Tail::Index(index) => self.sparse.get(&index).map(Element::Value),
            Tail::Short(packed) => self.short.get(packed).map(Element::Value),
            Tail::Text(text) => self.long.get(text).map(Element::Value),
        };
        match element.unwrap_or(Element::Value(&self.default)) {
            Element::Value(Value::Missing) => None,
            element => Some(element),
        }
    }

    pub fn get(&self, tail: Tail) -> Option<Value> {
        self.find(tail).map(Value::from)
    }

    /// `get`, for a number among other numbers.
    #[inline(always)]
    pub fn number(&self, index: usize) -> Option<i64> {
        self.dense.number(index, if let Value::Int(default) = self.default { Some(default) } else { None })
    }

    /// Assigns, and gives about how many bytes the stem grew by.
    #[inline(always)]
    pub fn set(&mut self, tail: Tail, value: Value) -> usize {
        let value = ManuallyDrop::new(value);
        let element = match tail {
            Tail::Index(index) if index < self.dense.len() as u64 => {
                self.dense.set(index as usize, ManuallyDrop::into_inner(value));
                return 0;
            }
            Tail::Index(index) => self.sparse.get_mut(&index),
            Tail::Short(key) => self.short_mut(key),
            Tail::Text(text) => self.long.get_mut(text),
        };
        match element {
            Some(element) => element.replace(ManuallyDrop::into_inner(value)),
            None => return self.insert(tail, ManuallyDrop::into_inner(value)),
        }
        0
    }

    #[inline(always)]
    pub fn short_mut(&mut self, key: Key) -> Option<&mut Value> {
        self.short.get_mut(key)
    }

    /// `set`, for an element that is not there yet.
    #[inline(never)]
    pub fn insert(&mut self, tail: Tail, value: Value) -> usize {
        match tail {
            Tail::Index(index) if self.may_grow_to(index) => {
                let added = self.grow(index as usize + 1);
                self.dense.set(index as usize, value);
                return added * size_of::<Value>();
            }
            Tail::Index(index) => _ = self.sparse.insert(index, value),
            Tail::Short(packed) => self.short.insert(packed, value),
            Tail::Text(text) => _ = self.long.insert(text.into(), value),
        }
        Self::ELEMENT_SIZE + if let Tail::Text(text) = tail { text.len() } else { 0 }
    }

    fn may_grow_to(&mut self, index: u64) -> bool {
        let needed = usize::try_from(index).unwrap_or(usize::MAX).saturating_sub(ALWAYS_DENSE) / SPARSEST;
        self.dense.holds_at_least(needed.saturating_sub(self.sparse.len()))
    }

    /// Gives how many places were added. Growing by an eighth at least keeps the scans of the table few.
    fn grow(&mut self, length: usize) -> usize {
        let (before, length) = (self.dense.len(), length.max(self.dense.len() + self.dense.len() / 8));
        self.dense.resize(length);
        if !self.sparse.is_empty() {
            for (index, value) in self.sparse.extract_if(|&index, _| index < length as u64) {
                self.dense.set(index as usize, value);
            }
            self.sparse.shrink_to_fit();
        }
        length - before
    }

    pub fn drop_element(&mut self, tail: Tail) {
        match tail {
            _ if !self.default.is_missing() => _ = self.set(tail, Value::Missing),
            Tail::Index(index) if index < self.dense.len() as u64 => self.dense.remove(index as usize),
            Tail::Index(index) => drop(self.sparse.remove(&index)),
            Tail::Short(packed) => self.short.remove(packed),
            Tail::Text(text) => drop(self.long.remove(text)),
        }
    }

    /// The elements that have a value: whole-number tails in order, then the others.
    pub fn sorted(&self) -> Vec<(Vec<u8>, Value)> {
        let dense =
            (0..self.dense.len()).filter_map(|index| Some((index as u64, self.dense.get(index)?.into())));
        let mut numbered: Vec<_> = dense.chain(self.sparse.clone()).collect();
        numbered.sort_by_key(|&(index, _)| index);
        let short = self.short.entries().iter().map(|(packed, value)| (packed.to_vec(), value));
        let long = self.long.iter().map(|(tail, value)| (tail.to_vec(), value));
        let mut named: Vec<_> = short.chain(long).map(|(tail, value)| (tail, value.clone())).collect();
        named.sort_by(|a, b| a.0.cmp(&b.0));
        let numbered = numbered.into_iter().map(|(index, value)| (index.to_string().into_bytes(), value));
        numbered.chain(named).filter(|(_, value)| !value.is_missing()).collect()
    }

    pub fn add_to(&self, print: &mut Fingerprint) -> Option<()> {
        (0..self.dense.len())
            .try_for_each(|index| print.add(&self.dense.get(index).map_or(Value::Missing, Value::from)))?;
        self.scattered_values().try_for_each(|value| print.add(value))
    }

    /// The default, and the elements that are not in `dense`.
    fn scattered_values(&self) -> impl Iterator<Item = &Value> {
        let short = self.short.entries().iter().map(|entry| &entry.1);
        self.sparse.values().chain(short).chain(self.long.values()).chain([&self.default])
    }

    pub fn heap_size(&self) -> usize {
        let entries = self.sparse.capacity() + self.short.capacity() + self.long.capacity();
        let keys = self.long.keys().map(|tail| size_of::<Bytes>() + tail.len());
        let strings = self.scattered_values().map(Value::heap_size).chain(keys).sum::<usize>();
        size_of::<Self>() + self.dense.heap_size() + entries * size_of::<(Bytes, Value)>() + strings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn elements_survive_the_move_from_table_to_vector() {
        let mut stem = Stem::default();
        for index in (0..5000).rev() {
            stem.set(Tail::Index(index), Value::Int(index as i64));
        }
        assert!(stem.dense.len() > 4000);
        assert!(
            (0..5000).all(
                |index| matches!(stem.get(Tail::Index(index)), Some(Value::Int(n)) if n == index as i64)
            )
        );
    }

    #[test]
    fn numbers_survive_the_arrival_of_a_string() {
        let mut stem = Stem::default();
        let values = [Value::Int(7), Value::Int(i32::MIN.into()), Value::Int(1 << 40), "text".into()];
        for (count, value) in values.iter().enumerate() {
            stem.set(Tail::Index(2 * count as u64), value.clone());
            let held = Vec::from_iter(stem.sorted().into_iter().map(|(_, value)| value.to_vec()));
            assert_eq!(held, Vec::from_iter(values[..=count].iter().map(Value::to_vec)));
        }
    }

    #[test]
    fn scattered_tails_take_little_room() {
        let mut stem = Stem::default();
        for bit in 0..59 {
            (0..100).for_each(|count| _ = stem.set(Tail::Index(1 << bit), Value::Int(count)));
        }
        assert!(stem.heap_size() < 20_000);
    }
}
