//! Function 10h: the palette and the colours. They are kept, but the display does not follow them.

use crate::cpu::{Memory, Registers};
use crate::pc::bios::call::Name;
use crate::pc::data_area::Switch;
use crate::pc::hardware::vga::{BORDER, COLOUR_SELECT, Colour, MODE_CONTROL, Vga};

const DAC_MASK_PORT: u16 = 0x3C6;
/// In the mode control register: there are sixteen pages of 16 colours, not four of 64.
const SMALL_PAGES: u8 = 0x80;

pub fn serve(regs: &mut Registers, mem: &mut Memory, vga: &mut Vga) -> Name {
    let (table, first) = (regs.es_dx(), regs.bl());
    let palette_and_border = (0..).zip((0..16).chain([BORDER]));
    let colours =
        (0..regs.cx().min(256)).map(|index| (first.wrapping_add(index as u8), table.plus(3 * index)));
    let as_shown = |colour: Colour| if Switch::GREY_SUMMING.is_on(mem) { grey(colour) } else { colour };
    match regs.al() {
        0x00 => vga.set_attribute(regs.bl(), regs.bh()),
        0x01 => vga.set_attribute(BORDER, regs.bh()),
        0x02 => palette_and_border.for_each(|(at, index)| vga.set_attribute(index, mem.byte(table.plus(at)))),
        0x03 => {
            vga.set_blinking(regs.bl() != 0);
            Switch::BLINKING.set(mem, regs.bl() != 0);
            return Some("set blinking");
        }
        0x07 => regs.set_bh(vga.attribute(regs.bl())),
        0x08 => regs.set_bh(vga.attribute(BORDER)),
        0x09 => palette_and_border.for_each(|(at, index)| mem.set_byte(table.plus(at), vga.attribute(index))),
        0x10 => vga.set_colour(first, as_shown([regs.dh(), regs.ch(), regs.cl()])),
        0x12 => colours.for_each(|(number, at)| vga.set_colour(number, as_shown(mem.array(at)))),
        0x13 if regs.bl() == 0 => {
            vga.set_attribute(MODE_CONTROL, vga.attribute(MODE_CONTROL) & !SMALL_PAGES | regs.bh() << 7);
        }
        0x13 => vga.set_attribute(COLOUR_SELECT, regs.bh() << page_shift(vga) & 0x0F),
        0x15 => {
            let [red, green, blue] = vga.colour(first);
            regs.set_dh(red);
            regs.set_cx(u16::from_be_bytes([green, blue]));
        }
        0x17 => colours.for_each(|(number, at)| mem.write(at, &vga.colour(number))),
        0x18 => vga.write(DAC_MASK_PORT, regs.bl())?,
        0x19 => regs.set_bl(vga.read(DAC_MASK_PORT, Default::default)?),
        0x1A => {
            regs.set_bl(vga.attribute(MODE_CONTROL) >> 7);
            regs.set_bh((vga.attribute(COLOUR_SELECT) & 0x0F) >> page_shift(vga));
        }
        0x1B => colours.for_each(|(number, _)| vga.set_colour(number, grey(vga.colour(number)))),
        _ => return None,
    }
    Some("palette or colour register")
}

fn page_shift(vga: &Vga) -> u8 {
    if vga.attribute(MODE_CONTROL) & SMALL_PAGES == 0 { 2 } else { 0 }
}

/// 30% of the red, 59% of the green and 11% of the blue.
fn grey(colour: Colour) -> Colour {
    let [red, green, blue] = colour.map(|component| u16::from(component & 0x3F));
    [((77 * red + 151 * green + 28 * blue + 128) / 256) as u8; 3]
}
