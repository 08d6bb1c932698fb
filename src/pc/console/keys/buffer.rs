//! The BIOS's ring of keys, in the data area.

use super::layout::Key;
use crate::cpu::{Memory, SegOff};
use crate::pc::data_area::{KEY_BUFFER_END, KEY_BUFFER_START, KEY_HEAD, KEY_TAIL, SEGMENT, SHIFT_FLAGS};

#[inline]
pub fn first(mem: &Memory) -> Option<Key> {
    let head = mem.word(KEY_HEAD);
    (head != mem.word(KEY_TAIL)).then(|| Key::from_word(mem.word(SegOff::new(SEGMENT, head))))
}

pub fn take(mem: &mut Memory) -> Option<Key> {
    let key = first(mem)?;
    mem.set_word(KEY_HEAD, after(mem, mem.word(KEY_HEAD)));
    Some(key)
}

/// Stores a key, unless the ring is full.
pub fn put(mem: &mut Memory, key: Key) -> bool {
    let tail = mem.word(KEY_TAIL);
    let has_room = after(mem, tail) != mem.word(KEY_HEAD);
    if has_room {
        mem.set_word(SegOff::new(SEGMENT, tail), key.to_word());
        mem.set_word(KEY_TAIL, after(mem, tail));
    }
    has_room
}

pub fn clear(mem: &mut Memory) {
    mem.set_word(KEY_HEAD, mem.word(KEY_TAIL));
}

/// Leaves the states of the lock keys alone.
pub fn set_shift_flags(mem: &mut Memory, flags: u8) {
    mem.set_byte(SHIFT_FLAGS, mem.byte(SHIFT_FLAGS) & 0xF0 | flags);
}

fn after(mem: &Memory, slot: u16) -> u16 {
    let next = slot.wrapping_add(2);
    if next >= mem.word(KEY_BUFFER_END) { mem.word(KEY_BUFFER_START) } else { next }
}
