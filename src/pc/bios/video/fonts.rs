//! Function 11h. Of a font that is loaded only the height shows, but programs can read the ROM's.

use ibm437::{CHARS_PER_ROW, IBM437_8X8_BOLD_DATA, IBM437_9X14_REGULAR_DATA, char_offset_impl};

use crate::cpu::{Memory, Registers, SegOff};
use crate::pc::bios::call::Name;
use crate::pc::console::Display;
use crate::pc::console::page::Geometry;
use crate::pc::data_area;
use crate::pc::vectors::ROM_SEGMENT;
use crate::text::CodePage;

/// Where every PC has the first half of the 8x8 font.
const CGA_FONT: SegOff = SegOff::new(ROM_SEGMENT, 0xFA6E);
const UPPER_HALF: u16 = 0x80 * Font::Cga as u16;
const UPPER_FONT_VECTOR: u8 = 0x1F;
const FONT_VECTOR: u8 = 0x43;
const VIDEO_ROM: u16 = 0xC000;
/// The lines and blocks, which reach the edges of their cells.
const GRAPHICS: std::ops::RangeInclusive<u8> = 0xB0..=0xDF;

#[derive(Clone, Copy)]
enum Font {
    Cga = 8,
    Ega = 14,
    Vga = 16,
}

impl Font {
    /// A byte for each scan line of each character.
    fn glyphs(self, characters: impl Iterator<Item = u8>) -> Vec<u8> {
        let (page, mut glyphs) = (CodePage::default(), Vec::with_capacity(256 * self as usize));
        for byte in characters {
            let place = char_offset_impl(page.glyph(byte));
            let tall = |line| sheet_line(IBM437_9X14_REGULAR_DATA, [9, 14], place, line);
            match self {
                Self::Cga => {
                    glyphs.extend((0..8).map(|line| sheet_line(IBM437_8X8_BOLD_DATA, [8, 8], place, line)))
                }
                Self::Ega => glyphs.extend((0..14).map(tall)),
                Self::Vga if GRAPHICS.contains(&byte) => glyphs.extend((0..14).chain(12..14).map(tall)),
                Self::Vga => glyphs.extend([0].into_iter().chain((0..14).map(tall)).chain([0])),
            }
        }
        glyphs
    }

    fn address(self) -> SegOff {
        SegOff::new(VIDEO_ROM, 0x1000 * (self as u16 / 2 - 3))
    }

    /// Puts the font in the video ROM. That is left until a program asks, if no vector leads to it.
    fn install(self, mem: &mut Memory) -> SegOff {
        mem.write(self.address(), &self.glyphs(0..=u8::MAX));
        self.address()
    }
}

/// The first eight dots of a scan line of a glyph in a sheet of them.
#[inline]
fn sheet_line(sheet: &[u8], [width, height]: [usize; 2], place: usize, line: usize) -> u8 {
    let bit = ((place / CHARS_PER_ROW * height + line) * CHARS_PER_ROW + place % CHARS_PER_ROW) * width;
    let pair = [sheet[bit / 8], sheet.get(bit / 8 + 1).copied().unwrap_or(0)];
    (u16::from_be_bytes(pair) << (bit % 8) >> 8) as u8
}

pub fn install_cga_font(mem: &mut Memory) {
    let font = Font::Cga.install(mem);
    mem.copy_linear(font.linear(), CGA_FONT.linear(), UPPER_HALF.into());
    mem.set_vector(UPPER_FONT_VECTOR, font.plus(UPPER_HALF));
    mem.set_vector(FONT_VECTOR, font);
}

pub fn load(regs: &Registers, display: &mut Display<'_>) -> Name {
    let height = match regs.al() {
        0x00..=0x04 => return Some("load font (the host decides it)"),
        0x10 => regs.bh(),
        0x11 => Font::Ega as u8,
        0x12 => Font::Cga as u8,
        0x14 => Font::Vga as u8,
        _ => return None,
    };
    display.drawing().set_character_height(height);
    Some("set font height")
}

/// Subfunction 30h.
pub fn describe(regs: &mut Registers, mem: &mut Memory) -> Name {
    regs.set_es_bp(match regs.bh() {
        0 => mem.vector(UPPER_FONT_VECTOR),
        1 => mem.vector(FONT_VECTOR),
        2 => Font::Ega.install(mem),
        3 => Font::Cga.address(),
        4 => Font::Cga.address().plus(UPPER_HALF),
        6 => Font::Vga.install(mem),
        // An empty list of the glyphs that differ when they are nine dots wide.
        5 | 7 => SegOff::new(VIDEO_ROM, 0x100),
        _ => regs.es_bp(),
    });
    regs.set_cx(mem.word(data_area::CHARACTER_HEIGHT));
    regs.set_dl(Geometry::of(mem).rows - 1);
    Some("get font")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn glyphs_are_in_the_order_of_the_code_page() {
        assert_eq!(Font::Cga.glyphs([b'A'].into_iter()), [0x30, 0x78, 0xCC, 0xCC, 0xFC, 0xCC, 0xCC, 0]);
        for font in [Font::Cga, Font::Ega, Font::Vga] {
            let whole = |line| vec![line; font as usize];
            let glyphs = [0, b' ', 0xDB, 0xDD].map(|byte| font.glyphs([byte].into_iter()));
            assert_eq!(glyphs, [0, 0, 0xFF, 0xF0].map(whole));
        }
    }
}
