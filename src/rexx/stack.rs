//! Stacks that are quick to push on.

use std::ops::{Deref, DerefMut};

/// `Vec::push` builds its item on the host's stack and copies it in wide moves, which must wait for the
/// narrow stores that built it. With the room made first, the item is built in its place.
#[inline(always)]
pub fn push_with<T>(stack: &mut Vec<T>, make: impl FnOnce() -> T) {
    if stack.len() == stack.capacity() {
        std::hint::cold_path();
        stack.reserve(1);
    }
    if stack.len() < stack.capacity() {
        stack.push(make());
    }
}

/// A stack that native code can push on and pop. The places above its top hold items that own nothing.
#[derive(Default)]
pub struct Stack<T> {
    places: Vec<T>,
    top: usize,
    /// Where `places` lie, and how many there are.
    window: (usize, usize),
}

impl<T: Default> Stack<T> {
    /// Gives the new top, to be filled in.
    #[inline(always)]
    pub fn raise(&mut self) -> &mut T {
        if self.top >= self.places.len() {
            self.grow();
        }
        self.top += 1;
        &mut self.places[self.top - 1]
    }

    #[cold]
    fn grow(&mut self) {
        self.places.resize_with(self.top + self.top / 4 + 8, T::default);
        self.window = (self.places.as_mut_ptr().expose_provenance(), self.places.len());
    }

    /// Gives the old top, which must be left owning nothing.
    #[inline(always)]
    pub fn lower(&mut self) -> Option<&mut T> {
        self.top = self.top.checked_sub(1)?;
        Some(&mut self.places[self.top])
    }
}

impl<T: Default> Extend<T> for Stack<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        items.into_iter().for_each(|item| *self.raise() = item);
    }
}

impl<T> Deref for Stack<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.places[..self.top]
    }
}

impl<T> DerefMut for Stack<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.places[..self.top]
    }
}

#[cfg(native_tier)]
impl<T> Stack<T> {
    /// The address of the places, how many are in use, and how many there are.
    pub fn fields(&self) -> [&usize; 3] {
        [&self.window.0, &self.top, &self.window.1]
    }
}
