//! INT 10h, as a VGA in a text mode serves it.

mod adapter;
mod fonts;
mod palette;

pub use self::fonts::install_cga_font;
use super::call::Served;
use crate::cpu::Registers;
use crate::pc::console::page::{self, Geometry, KEEP_CONTENTS, PAGES, Pages, Scroll, Window};
use crate::pc::console::{Attribute, Display, Position, Wrapping};
use crate::pc::data_area::{self, Switch};
use crate::pc::hardware::vga;
use crate::pc::wait::Pacer;
use crate::text::{BACKSPACE, BELL};

pub fn serve(pacer: &mut Pacer<'_>) -> Served {
    let (regs, mem) = (&mut pacer.cpu.regs, &mut pacer.cpu.mem);
    let vga = pacer.board.vga_mut();
    Ok(match regs.ah() {
        0x03 => {
            regs.set_dx(page::cursor(mem, regs.bh()).to_word());
            regs.set_cx(mem.word(data_area::CURSOR_SHAPE));
            Some("get cursor")
        }
        0x04 => {
            regs.set_ah(0);
            Some("read light pen (there is none)")
        }
        0x0B => {
            if regs.bh() == 0 {
                vga.set_attribute(vga::BORDER, regs.bl());
            }
            Some("set border")
        }
        0x0F => {
            let kept = if Switch::KEPT_SCREEN.is_on(mem) { KEEP_CONTENTS } else { 0 };
            regs.set_ax(u16::from_be_bytes([
                Geometry::of(mem).columns,
                mem.byte(data_area::VIDEO_MODE) | kept,
            ]));
            regs.set_bh(page::active_page(mem));
            Some("get video mode")
        }
        0x10 => palette::serve(regs, mem, vga),
        0x11 if regs.al() == 0x30 => fonts::describe(regs, mem),
        0x12 | 0x1A | 0x1B => adapter::serve(regs, mem, vga),
        0x13 => {
            let string = mem.bytes(regs.es_bp(), usize::from(regs.cx()) << (regs.al() >> 1 & 1)).into_owned();
            write_string(regs, &string, pacer.console.display(mem, vga, pacer.schedule).drawing());
            pacer.charge(pacer.cpu.regs.cx().into())?;
            Some("write string")
        }
        _ => return draw(regs, &mut pacer.console.display(mem, vga, pacer.schedule)),
    })
}

/// The functions that work on the display.
fn draw(regs: &mut Registers, display: &mut Display<'_>) -> Served {
    let (al, page) = (regs.al(), regs.bh());
    Ok(Some(match regs.ah() {
        0x00 => {
            display.set_mode(al)?;
            "set video mode"
        }
        0x01 => {
            display.pages().set_cursor_shape([regs.ch(), regs.cl()]);
            "set cursor shape"
        }
        0x02 => {
            let at = Position::from_word(regs.dx());
            let moves = display.pages().cursor(page) != at;
            if moves { display.drawing() } else { display.pages() }.set_cursor(page, at);
            "set cursor"
        }
        0x05 => {
            if al < PAGES && al != display.pages().active_page() {
                display.drawing().show_page(al);
            }
            "show page"
        }
        function @ (0x06 | 0x07) => {
            let [top_left, bottom_right] = [regs.cx(), regs.dx()].map(Position::from_word);
            let direction = if function == 0x06 { Scroll::Up } else { Scroll::Down };
            display.drawing().scroll(Window { top_left, bottom_right }, direction, al, Attribute(regs.bh()));
            "scroll window"
        }
        0x08 => {
            let mut pages = display.pages();
            let cell = pages.cells_from(page, pages.cursor(page)).first().copied();
            regs.set_ax(u16::from_le_bytes(cell.unwrap_or_default()));
            "read character"
        }
        // Function 0Ah keeps the colours.
        function @ (0x09 | 0x0A) => {
            let mut pages = display.drawing();
            for cell in pages.cells_from(page, pages.cursor(page)).iter_mut().take(regs.cx().into()) {
                *cell = [al, if function == 0x09 { regs.bl() } else { cell[1] }];
            }
            "write character"
        }
        0x0E => {
            display.print_through_bios(al);
            "teletype"
        }
        0x11 => return Ok(fonts::load(regs, display)),
        _ => return Ok(None),
    }))
}

/// Function 13h. AL's bit 0 moves the cursor, and bit 1 says that attributes are in the string.
fn write_string(regs: &Registers, string: &[u8], mut pages: Pages<'_>) {
    let (page, has_attributes) = (regs.bh(), regs.al() & 2 != 0);
    let old_cursor = pages.cursor(page);
    pages.set_cursor(page, Position::from_word(regs.dx()));
    let mut bytes = string.iter().copied();
    for _ in 0..regs.cx() {
        let Some(byte) = bytes.next() else { break };
        // Control characters have no attribute after them.
        if ![BELL, BACKSPACE, b'\n', b'\r'].contains(&byte) {
            let attribute = has_attributes.then(|| bytes.next()).flatten().unwrap_or(regs.bl());
            let at = pages.geometry().clamp(pages.cursor(page));
            pages.cells_from(page, at).iter_mut().take(1).for_each(|cell| cell[1] = attribute);
        }
        pages.print(page, &[byte], None, &mut Wrapping::default());
    }
    if regs.al() & 1 == 0 {
        pages.set_cursor(page, old_cursor);
    }
}
