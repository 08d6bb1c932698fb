//! Functions 12h, 1Ah and 1Bh: what the adapter is, and how the next mode is set.

use crate::cpu::{Memory, Registers};
use crate::pc::bios::call::Name;
use crate::pc::bios::rom;
use crate::pc::console::page::{self, Geometry, PAGES};
use crate::pc::data_area::{self, Switch};
use crate::pc::hardware::vga::Vga;

const COLOUR_VGA: u8 = 0x08;

/// A function that is there says so by leaving its number in AL.
pub fn serve(regs: &mut Registers, mem: &mut Memory, vga: &Vga) -> Name {
    const COLOUR_WITH_256_KB: u16 = 0x0003;
    const ENHANCED_DISPLAY_SWITCHES: u16 = 0x0009;
    let name = match (regs.ah(), regs.al(), regs.bl()) {
        (0x12, _, 0x10) => {
            regs.set_bx(COLOUR_WITH_256_KB);
            regs.set_cx(ENHANCED_DISPLAY_SWITCHES);
            return Some("get adapter type");
        }
        (0x12, choice @ 0..=2, 0x30) => {
            Switch::LINES_200.set(mem, choice == 0);
            Switch::LINES_400.set(mem, choice == 2);
            "select scan lines"
        }
        (0x12, off @ (0 | 1), option @ 0x31..=0x36) => {
            match option {
                0x31 => Switch::NO_DEFAULT_PALETTE.set(mem, off == 1),
                0x33 => Switch::GREY_SUMMING.set(mem, off == 0),
                0x34 => Switch::NO_CURSOR_EMULATION.set(mem, off == 1),
                // The host's terminal cannot be switched off.
                _ => {}
            }
            "set adapter option"
        }
        (0x1A, 0, _) => {
            regs.set_bx(COLOUR_VGA.into());
            "get display type"
        }
        (0x1B, ..) if regs.bx() == 0 => {
            mem.write(regs.es_di(), &state(mem, vga));
            "get video state"
        }
        _ => return None,
    };
    regs.set_al(regs.ah());
    Some(name)
}

/// The table of function 1Bh, which mostly repeats the data area.
fn state(mem: &Memory, vga: &Vga) -> [u8; 64] {
    let (mut state, scan_lines) = ([0; 64], page::scan_lines(mem));
    state[..0x04].copy_from_slice(&rom::VIDEO_ABILITIES.to_bits().to_le_bytes());
    state[0x04..0x22].copy_from_slice(&mem.array::<0x1E>(data_area::VIDEO_MODE));
    state[0x22] = Geometry::of(mem).rows;
    state[0x23] = mem.byte(data_area::CHARACTER_HEIGHT);
    state[0x25] = COLOUR_VGA;
    state[0x27] = 16;
    state[0x29] = PAGES;
    state[0x2A] = u8::from(scan_lines > 200) + u8::from(scan_lines > 350);
    state[0x2D] = u8::from(vga.blinks()) << 5 | u8::from(!Switch::NO_CURSOR_EMULATION.is_on(mem)) << 4;
    // 256 KB.
    state[0x31] = 3;
    state
}
