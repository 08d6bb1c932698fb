//! INT 10h, as a VGA in a text mode serves it.

use super::Served;
use crate::pc::video::{PAGES, Scroll, Style, Window};
use crate::pc::{Attribute, Pc, Position, Stream, data_area, rom};

const COLOUR_VGA: u8 = 0x08;
const BORDER: usize = 16;

impl Pc {
    pub(super) fn video_service(&mut self) -> Served {
        let regs = &self.cpu.regs;
        let (function, al, cx, dx) = (regs.ah(), regs.al(), regs.cx(), regs.dx());
        Ok(Some(match function {
            0x00 => {
                self.set_video_mode(al)?;
                "set video mode"
            }
            0x01..=0x03 => self.cursor_service(),
            0x05 => {
                if al < PAGES && al != self.video().active_page() {
                    self.drawing().show_page(al);
                }
                "show page"
            }
            0x06 | 0x07 => {
                let window =
                    Window { top_left: Position::from_word(cx), bottom_right: Position::from_word(dx) };
                let direction = if function == 0x06 { Scroll::Up } else { Scroll::Down };
                let attribute = Attribute(regs.bh());
                self.drawing().scroll(window, direction, al, attribute);
                "scroll window"
            }
            0x08 => self.read_cell(),
            0x09 | 0x0A => self.write_cells(),
            0x0B => {
                self.adapter.palette[BORDER] = regs.bl();
                "set border"
            }
            0x0E => {
                self.pipe(Stream::Stdout, &[al]);
                self.show_scrolling(Stream::Stdout, &[al], None);
                self.video().print(None, &[al], None, Style::Bios);
                "teletype"
            }
            0x0F => {
                let (mode, page) = (self.cpu.mem.byte(data_area::VIDEO_MODE), self.video().active_page());
                self.cpu.regs.set_ax(u16::from_be_bytes([self.columns(), mode]));
                self.cpu.regs.set_bh(page);
                "get video mode"
            }
            0x10 => return Ok(self.palette_service()),
            0x11 => return Ok(self.font_service()),
            0x12 => return Ok(self.adapter_service()),
            0x13 => {
                self.charge(cx.into())?;
                self.write_string();
                "write string"
            }
            0x1A if al == 0 => {
                self.cpu.regs.set_al(0x1A);
                self.cpu.regs.set_bx(COLOUR_VGA.into());
                "get display type"
            }
            0x1B => {
                self.report_video_state();
                "get video state"
            }
            _ => return Ok(None),
        }))
    }

    /// Functions 01h to 03h.
    fn cursor_service(&mut self) -> &'static str {
        let regs = &self.cpu.regs;
        let (page, cx, dx) = (regs.bh(), regs.cx(), regs.dx());
        match regs.ah() {
            0x01 => {
                self.cpu.mem.set_word(data_area::CURSOR_SHAPE, cx);
                "set cursor shape"
            }
            0x02 => {
                self.adapter.is_drawn |= self.video().cursor(page).to_word() != dx;
                self.video().set_cursor(page, Position::from_word(dx));
                "set cursor"
            }
            _ => {
                let at = self.video().cursor(page);
                self.cpu.regs.set_dx(at.to_word());
                self.cpu.regs.set_cx(self.cpu.mem.word(data_area::CURSOR_SHAPE));
                "get cursor"
            }
        }
    }

    /// Function 08h.
    fn read_cell(&mut self) -> &'static str {
        let cell = self.cells_from_cursor(self.cpu.regs.bh()).first().copied().unwrap_or_default();
        self.cpu.regs.set_ax(u16::from_le_bytes(cell));
        "read character"
    }

    /// Function 09h, and 0Ah, which keeps the colours.
    fn write_cells(&mut self) -> &'static str {
        let regs = &self.cpu.regs;
        let (character, page, count) = (regs.al(), regs.bh(), regs.cx());
        let attribute = (regs.ah() == 0x09).then(|| regs.bl());
        self.adapter.is_drawn = true;
        for cell in self.cells_from_cursor(page).iter_mut().take(count.into()) {
            *cell = [character, attribute.unwrap_or(cell[1])];
        }
        "write character"
    }

    fn cells_from_cursor(&mut self, page: u8) -> &mut [[u8; 2]] {
        let video = self.video();
        let start = video.geometry().index(video.cursor(page));
        video.into_cells(page).get_mut(start..).unwrap_or_default()
    }

    /// Function 13h. AL's bit 0 moves the cursor, and bit 1 says that attributes are in the string.
    fn write_string(&mut self) {
        let regs = &self.cpu.regs;
        let (moves_cursor, stride) = (regs.al() & 1 != 0, 1 + usize::from(regs.al() >> 1 & 1));
        let (page, attribute, start) = (regs.bh(), regs.bl(), Position::from_word(regs.dx()));
        let string = self.cpu.mem.bytes(regs.es_bp(), usize::from(regs.cx()) * stride).into_owned();
        let mut video = self.drawing();
        let old_cursor = video.cursor(page);
        video.set_cursor(page, start);
        let mut rest = &string[..];
        while let [byte, after @ ..] = rest {
            // Control characters have no attribute after them.
            let is_control = matches!(byte, 0x07 | 0x08 | b'\n' | b'\r');
            let own = after.first().filter(|_| stride == 2 && !is_control);
            video.print(
                Some(page),
                &[*byte],
                (!is_control).then(|| Attribute(*own.unwrap_or(&attribute))),
                Style::Bios,
            );
            rest = &after[usize::from(own.is_some())..];
            rest = &rest[..rest.len().saturating_sub(usize::from(stride == 2 && is_control))];
        }
        if !moves_cursor {
            video.set_cursor(page, old_cursor);
        }
    }

    /// Function 10h.
    fn palette_service(&mut self) -> Option<&'static str> {
        let (regs, palette) = (&mut self.cpu.regs, &mut self.adapter.palette);
        let register = usize::from(regs.bl());
        match regs.al() {
            0x00 => *palette.get_mut(register)? = regs.bh(),
            0x01 => palette[BORDER] = regs.bh(),
            0x02 => *palette = self.cpu.mem.array(regs.es_dx()),
            0x03 => {
                self.video().set_blinking(register != 0);
                return Some("set blinking");
            }
            0x07 => regs.set_bh(*palette.get(register)?),
            0x08 => regs.set_bh(palette[BORDER]),
            0x09 => self.cpu.mem.write(regs.es_dx(), palette),
            _ => return None,
        }
        Some("palette register")
    }

    /// Function 11h. Of a font, only its height has any effect.
    fn font_service(&mut self) -> Option<&'static str> {
        let height = match self.cpu.regs.al() {
            0x10 => self.cpu.regs.bh(),
            0x11 => 14,
            0x12 => 8,
            0x14 => 16,
            0x30 => {
                self.cpu.regs.set_cx(self.cpu.mem.word(data_area::CHARACTER_HEIGHT));
                self.cpu.regs.set_dl(self.rows() - 1);
                return Some("get font height");
            }
            _ => return None,
        };
        self.drawing().set_character_height(height);
        Some("set font height")
    }

    /// Function 12h.
    fn adapter_service(&mut self) -> Option<&'static str> {
        const COLOUR_WITH_256_KB: u16 = 0x0003;
        const ENHANCED_DISPLAY_SWITCHES: u16 = 0x0009;
        let regs = &mut self.cpu.regs;
        match regs.bl() {
            0x10 => {
                regs.set_bx(COLOUR_WITH_256_KB);
                regs.set_cx(ENHANCED_DISPLAY_SWITCHES);
                Some("get adapter type")
            }
            0x30 => {
                self.adapter.scan_lines = *[200, 350, 400].get(usize::from(regs.al()))?;
                regs.set_al(0x12);
                Some("select scan lines")
            }
            _ => None,
        }
    }

    /// Function 1Bh, whose table mostly repeats the data area.
    fn report_video_state(&mut self) {
        let mem = &self.cpu.mem;
        let mut state = [0; 64];
        state[..0x04].copy_from_slice(&rom::VIDEO_ABILITIES.to_bits().to_le_bytes());
        state[0x04..0x22].copy_from_slice(&mem.array::<0x1E>(data_area::VIDEO_MODE));
        state[0x22] = self.rows();
        state[0x23] = mem.byte(data_area::CHARACTER_HEIGHT);
        state[0x25] = COLOUR_VGA;
        state[0x27] = 16;
        state[0x29] = PAGES;
        state[0x2A] = u8::from(self.adapter.scan_lines > 200) + u8::from(self.adapter.scan_lines > 350);
        self.cpu.mem.write(self.cpu.regs.es_di(), &state);
        self.cpu.regs.set_al(0x1B);
    }
}
