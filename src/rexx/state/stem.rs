//! The compound variables of one stem.

use std::{
    borrow::Borrow,
    collections::HashMap,
    hash::{Hash, Hasher},
};

use foldhash::fast::FixedState;

use crate::rexx::value::{Scratch, Value, canonical_integer};

/// The vector may be this many times as long as the count of whole-number tails.
const SPARSEST: usize = 8;

/// Tails below this always go in the vector.
const ALWAYS_DENSE: usize = 64;

/// Each string has exactly one form: canonical whole numbers are never `Text`.
#[derive(Clone, Copy)]
pub enum Tail<'a> {
    Index(u64),
    Text(&'a [u8]),
}

impl<'a> Tail<'a> {
    #[inline(always)]
    pub fn of(value: &'a Value, scratch: &'a mut Scratch) -> Self {
        match *value {
            Value::Int(index @ 0..1_000_000_000_000_000_000) => Self::Index(index as u64),
            _ => Self::spelled(value.bytes(scratch)),
        }
    }

    #[inline(always)]
    pub fn spelled(text: &'a [u8]) -> Self {
        canonical_integer(text).map_or(Self::Text(text), |index| Self::Index(index as u64))
    }
}

/// A tail as a table holds it: text, and without an allocation if short.
struct Key(Value);

impl Borrow<[u8]> for Key {
    #[inline(always)]
    fn borrow(&self) -> &[u8] {
        self.0.as_text().unwrap_or_default()
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.0.as_text() == other.0.as_text()
    }
}

impl Eq for Key {}

impl Hash for Key {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        Borrow::<[u8]>::borrow(self).hash(hasher);
    }
}

/// An element that holds `Value::Missing` was dropped, and no longer has the default.
#[derive(Default)]
pub struct Stem {
    pub default: Value,
    dense: Vec<Option<Value>>,
    /// Only indexes beyond `dense`.
    sparse: HashMap<u64, Value, FixedState>,
    named: HashMap<Key, Value, FixedState>,
    indexes: usize,
}

impl Stem {
    /// The most that one element adds to memory, beyond its strings.
    pub const ELEMENT_SIZE: usize = SPARSEST * size_of::<Value>();

    pub fn with_default(default: Value) -> Self {
        Self { default, ..Self::default() }
    }

    /// The element, if it was ever assigned or dropped.
    #[inline(always)]
    pub fn element(&self, tail: Tail) -> Option<&Value> {
        match tail {
            Tail::Index(index) => match self.dense.get(index as usize) {
                Some(element) => element.as_ref(),
                None if self.sparse.is_empty() => None,
                None => self.sparse.get(&index),
            },
            Tail::Text(text) => self.named.get(text),
        }
    }

    #[inline(always)]
    pub fn get(&self, tail: Tail) -> Option<&Value> {
        Some(self.element(tail).unwrap_or(&self.default)).filter(|value| !value.is_missing())
    }

    #[inline(always)]
    pub fn element_mut(&mut self, tail: Tail) -> Option<&mut Value> {
        match tail {
            Tail::Index(index) => match self.dense.get_mut(index as usize) {
                Some(element) => element.as_mut(),
                None if self.sparse.is_empty() => None,
                None => self.sparse.get_mut(&index),
            },
            Tail::Text(text) => self.named.get_mut(text),
        }
    }

    /// Adds an element that `element` does not find.
    #[inline]
    pub fn insert(&mut self, tail: Tail, value: Value) {
        match tail {
            Tail::Index(index) => {
                self.indexes += 1;
                if index as usize >= self.dense.len()
                    && index < (ALWAYS_DENSE + SPARSEST * self.indexes) as u64
                {
                    self.grow(index as usize + 1);
                }
                match self.dense.get_mut(index as usize) {
                    Some(element) => *element = Some(value),
                    None => drop(self.sparse.insert(index, value)),
                }
            }
            Tail::Text(text) => drop(self.named.insert(Key(text.into()), value)),
        }
    }

    pub fn set(&mut self, tail: Tail, value: Value) {
        match self.element_mut(tail) {
            Some(element) => *element = value,
            None => self.insert(tail, value),
        }
    }

    pub fn drop_element(&mut self, tail: Tail) {
        match tail {
            _ if !self.default.is_missing() => self.set(tail, Value::Missing),
            Tail::Index(index) => {
                let element = self
                    .dense
                    .get_mut(index as usize)
                    .map_or_else(|| self.sparse.remove(&index), Option::take);
                self.indexes -= usize::from(element.is_some());
            }
            Tail::Text(text) => drop(self.named.remove(text)),
        }
    }

    #[inline]
    fn grow(&mut self, length: usize) {
        if self.sparse.is_empty() {
            return self.dense.resize(length, None);
        }
        // Growing by half at least keeps the scans of the table few.
        let length = length.max(self.dense.len() * 3 / 2);
        self.dense.resize(length, None);
        for (index, value) in self.sparse.extract_if(|&index, _| index < length as u64) {
            self.dense[index as usize] = Some(value);
        }
        self.sparse.shrink_to_fit();
    }

    /// The elements that have a value: whole-number tails in order, then the others.
    pub fn sorted(&self) -> Vec<(Vec<u8>, Value)> {
        let dense = (0..).zip(&self.dense).filter_map(|(index, element)| Some((index, element.as_ref()?)));
        let mut numbered: Vec<_> =
            dense.chain(self.sparse.iter().map(|(&index, value)| (index, value))).collect();
        numbered.sort_by_key(|&(index, _)| index);
        let mut named: Vec<_> = self.named.iter().map(|(tail, value)| (tail.0.to_vec(), value)).collect();
        named.sort_by(|a, b| a.0.cmp(&b.0));
        let all =
            numbered.into_iter().map(|(index, value)| (index.to_string().into_bytes(), value)).chain(named);
        all.filter(|(_, value)| !value.is_missing()).map(|(tail, value)| (tail, value.clone())).collect()
    }

    pub fn heap_size(&self) -> usize {
        let tables = self.dense.len() * size_of::<Value>()
            + self.sparse.capacity() * size_of::<(u64, Value)>()
            + self.named.capacity() * size_of::<(Key, Value)>();
        let keys = self.named.keys().map(|key| &key.0);
        let values = self
            .dense
            .iter()
            .flatten()
            .chain(self.sparse.values())
            .chain(self.named.values())
            .chain([&self.default]);
        size_of::<Self>() + tables + keys.chain(values).map(Value::heap_size).sum::<usize>()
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
                |index| matches!(stem.get(Tail::Index(index)), Some(&Value::Int(n)) if n == index as i64)
            )
        );
    }

    #[test]
    fn scattered_tails_take_little_room() {
        let mut stem = Stem::default();
        for bit in 0..59 {
            stem.set(Tail::Index(1 << bit), Value::EMPTY);
        }
        assert!(stem.heap_size() < 20_000);
    }
}
