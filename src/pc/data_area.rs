//! The BIOS data area at segment 40h, which programs read and write directly.

use crate::cpu::{Cpu, SegOff};

pub const SEGMENT: u16 = 0x40;

const fn field(off: u16) -> SegOff {
    SegOff::new(SEGMENT, off)
}

pub const EQUIPMENT: SegOff = field(0x10);
pub const MEMORY_KB: SegOff = field(0x13);
pub const SHIFT_FLAGS: SegOff = field(0x17);
pub const KEY_HEAD: SegOff = field(0x1A);
pub const KEY_TAIL: SegOff = field(0x1C);
pub const VIDEO_MODE: SegOff = field(0x49);
pub const COLUMNS: SegOff = field(0x4A);
pub const PAGE_SIZE: SegOff = field(0x4C);
pub const PAGE_START: SegOff = field(0x4E);
/// A column and a row for each of eight pages.
pub const CURSORS: SegOff = field(0x50);
pub const CURSOR_SHAPE: SegOff = field(0x60);
pub const ACTIVE_PAGE: SegOff = field(0x62);
pub const CRTC_PORT: SegOff = field(0x63);
pub const MODE_CONTROL: SegOff = field(0x65);
pub const TICKS: SegOff = field(0x6C);
pub const PAST_MIDNIGHT: SegOff = field(0x70);
pub const KEY_BUFFER_START: SegOff = field(0x80);
pub const KEY_BUFFER_END: SegOff = field(0x82);
pub const LAST_ROW: SegOff = field(0x84);
pub const CHARACTER_HEIGHT: SegOff = field(0x85);
const VIDEO_OPTIONS: SegOff = field(0x87);
const KEYBOARD_TYPE: SegOff = field(0x96);

const KEY_BUFFER: std::ops::Range<u16> = 0x1E..0x3E;

/// Fills in what the power-on test would, bar the video mode.
pub fn initialise(cpu: &mut Cpu, memory_kb: u16) {
    const COLOUR_80_COLUMNS: u16 = 0x20;
    const COPROCESSOR: u16 = 0x02;
    const VGA_WITH_256_KB: [u8; 3] = [0x60, 0x09, 0x11];
    const ENHANCED_KEYBOARD: u8 = 0x10;

    let equipment = COLOUR_80_COLUMNS | if cpu.has_fpu() { COPROCESSOR } else { 0 };
    let mem = &mut cpu.mem;
    mem.set_word(EQUIPMENT, equipment);
    mem.set_word(MEMORY_KB, memory_kb);
    for pointer in [KEY_HEAD, KEY_TAIL, KEY_BUFFER_START] {
        mem.set_word(pointer, KEY_BUFFER.start);
    }
    mem.set_word(KEY_BUFFER_END, KEY_BUFFER.end);
    mem.write(VIDEO_OPTIONS, &VGA_WITH_256_KB);
    mem.set_byte(KEYBOARD_TYPE, ENHANCED_KEYBOARD);
}
