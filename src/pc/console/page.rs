//! The text screen. Its cells, size and cursors live in guest memory, and that is their only copy.

use super::printer::{Printer, Wrapping};
use super::screen::{Attribute, Cell, Position, Screen};
use crate::cpu::{Memory, SegOff};
use crate::pc::data_area::{self, Switch};
use crate::pc::hardware::vga::Vga;
use crate::text::CodePage;

const COLOUR_MEMORY: usize = 0xB_8000;
const MONOCHROME_MEMORY: usize = 0xB_0000;
const MEMORY_SIZE: usize = 0x8000;
pub const MONOCHROME_MODE: u8 = 7;
pub const DEFAULT_MODE: u8 = 3;
/// In a mode number, asks to keep the contents of the screen.
pub const KEEP_CONTENTS: u8 = 0x80;
pub const UNDERLINE_CURSOR: [u8; 2] = [6, 7];
const MOST_COLUMNS: u16 = 132;
const MOST_ROWS: u8 = 60;
pub const PAGES: u8 = 8;

/// A rectangle of cells, corners included.
#[derive(Clone, Copy)]
pub struct Window {
    pub top_left: Position,
    pub bottom_right: Position,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scroll {
    Up,
    Down,
}

/// The layout of video memory, forced into sane bounds whatever the data area holds.
#[derive(Clone, Copy)]
pub struct Geometry {
    pub columns: u8,
    pub rows: u8,
    base: usize,
    page_size: usize,
}

impl Geometry {
    #[inline]
    pub fn of(mem: &Memory) -> Self {
        Self {
            columns: mem.word(data_area::COLUMNS).clamp(1, MOST_COLUMNS) as u8,
            rows: mem.byte(data_area::LAST_ROW).min(MOST_ROWS - 1) + 1,
            base: if mem.byte(data_area::VIDEO_MODE) == MONOCHROME_MODE {
                MONOCHROME_MEMORY
            } else {
                COLOUR_MEMORY
            },
            page_size: mem.word(data_area::PAGE_SIZE).into(),
        }
    }

    /// How many cells precede a position.
    pub fn index(self, at: Position) -> usize {
        usize::from(at.row) * usize::from(self.columns) + usize::from(at.column)
    }

    fn position(self, index: usize) -> Position {
        let columns = usize::from(self.columns);
        Position { row: (index / columns).min(u8::MAX.into()) as u8, column: (index % columns) as u8 }
    }

    fn page(self, page: u8) -> std::ops::Range<usize> {
        self.at(self.page_offset(page))
    }

    fn page_offset(self, page: u8) -> usize {
        usize::from(page % PAGES) * self.page_size % MEMORY_SIZE
    }

    /// A screenful of memory from an offset on.
    fn at(self, offset: usize) -> std::ops::Range<usize> {
        let start = self.base + offset % MEMORY_SIZE;
        start..start + 2 * usize::from(self.columns) * usize::from(self.rows)
    }

    pub fn clamp(self, at: Position) -> Position {
        Position { row: at.row.min(self.rows - 1), column: at.column.min(self.columns - 1) }
    }
}

/// Video memory and the adapter that shows it, open to change.
pub struct Pages<'a> {
    mem: &'a mut Memory,
    vga: &'a mut Vga,
}

impl<'a> Pages<'a> {
    pub fn new(mem: &'a mut Memory, vga: &'a mut Vga) -> Self {
        Self { mem, vga }
    }

    /// Sets the first mode, and has memory report the guest's first write to the screen.
    pub fn power_on(mut self) {
        self.set_mode(DEFAULT_MODE);
        let first_page = self.geometry().page(0);
        self.mem.watch(first_page.start, first_page.len());
    }

    pub fn geometry(&self) -> Geometry {
        Geometry::of(self.mem)
    }

    pub fn active_page(&self) -> u8 {
        active_page(self.mem)
    }

    pub fn cursor(&self, page: u8) -> Position {
        cursor(self.mem, page)
    }

    pub fn set_cursor(&mut self, page: u8, at: Position) {
        self.move_cursor(page, at, self.geometry());
    }

    #[inline]
    fn move_cursor(&mut self, page: u8, at: Position, geometry: Geometry) {
        self.mem.set_word(cursor_address(page), at.to_word());
        if page % PAGES == self.active_page() % PAGES {
            let first_cell = geometry.page_offset(page) / 2;
            self.vga.set_cursor_cell((first_cell + geometry.index(at)) as u16);
        }
    }

    /// Takes the first and the last scan line. Those of a CGA's eight are stretched to the font.
    pub fn set_cursor_shape(&mut self, [first, last]: [u8; 2]) {
        self.mem.write(data_area::CURSOR_SHAPE, &[last, first]);
        let (first, last, height) = (first & 0x3F, last & 0x1F, self.mem.byte(data_area::CHARACTER_HEIGHT));
        let stretched = |line: u8| (u16::from(line + 1) * u16::from(height) / 8 - 1) as u8;
        if Switch::NO_CURSOR_EMULATION.is_on(self.mem) || height <= 8 || last >= 8 || first >= 0x20 {
            self.vga.set_cursor_lines(first, last);
        } else if last == first + 1 {
            self.vga.set_cursor_lines(stretched(last) - 1, stretched(last));
        } else {
            self.vga.set_cursor_lines(stretched(first), stretched(last));
        }
    }

    /// The characters and attributes of a page, in pairs, from a position on.
    pub fn cells_from(&mut self, page: u8, at: Position) -> &mut [[u8; 2]] {
        let geometry = self.geometry();
        self.cells(page, geometry).get_mut(geometry.index(at)..).unwrap_or_default()
    }

    #[inline]
    fn cells(&mut self, page: u8, geometry: Geometry) -> &mut [[u8; 2]] {
        let span = geometry.page(page);
        self.mem.device_bytes(span.start, span.len()).as_chunks_mut().0
    }

    /// Sets a text mode of 25 rows.
    pub fn set_mode(&mut self, number: u8) {
        let mode = number & !KEEP_CONTENTS;
        let columns = if mode < 2 { 40 } else { 80 };
        self.vga.set_text_mode(columns);
        if !Switch::NO_DEFAULT_PALETTE.is_on(self.mem) {
            self.vga.load_default_colours();
        }
        self.mem.set_byte(data_area::VIDEO_MODE, mode);
        self.mem.set_word(data_area::COLUMNS, columns.into());
        self.mem.set_word(data_area::CRTC_PORT, if mode == MONOCHROME_MODE { 0x3B4 } else { 0x3D4 });
        // The CGA's register: blinking, display on, and wide.
        self.mem.set_byte(data_area::MODE_CONTROL, 0x28 | u8::from(mode >= 2));
        Switch::KEPT_SCREEN.set(self.mem, number & KEEP_CONTENTS != 0);
        self.set_character_height((scan_lines(self.mem) / 25) as u8);
        self.mem.write(data_area::CURSOR_SHAPE, &[UNDERLINE_CURSOR[1], UNDERLINE_CURSOR[0]]);
        self.mem.fill(data_area::CURSORS, 2 * usize::from(PAGES), 0);
        self.show_page(0);
        if number & KEEP_CONTENTS == 0 {
            let base = self.geometry().base;
            self.mem.device_bytes(base, MEMORY_SIZE).as_chunks_mut().0.fill(Attribute::default().blank());
        }
    }

    /// Fits as many rows as the scan lines hold, and puts the cursor under the letters.
    pub fn set_character_height(&mut self, height: u8) {
        let rows = (scan_lines(self.mem) / u16::from(height.max(1))).clamp(1, MOST_ROWS.into());
        self.mem.set_byte(data_area::LAST_ROW, rows as u8 - 1);
        self.mem.set_word(data_area::CHARACTER_HEIGHT, height.into());
        let size = self.geometry().page(0).len().next_multiple_of(0x800);
        self.mem.set_word(data_area::PAGE_SIZE, size as u16);
        self.vga.set_character_height(height);
        self.set_cursor_shape(if height > 8 { [height - 3, height - 2] } else { UNDERLINE_CURSOR });
    }

    pub fn show_page(&mut self, page: u8) {
        let start = self.geometry().page_offset(page) as u16;
        self.mem.set_byte(data_area::ACTIVE_PAGE, page % PAGES);
        self.mem.set_word(data_area::PAGE_START, start);
        self.vga.set_start_cell(start / 2);
        self.set_cursor(page, self.cursor(page));
    }

    /// Moves a window's rows on the active page. Zero `lines` blanks it all.
    pub fn scroll(&mut self, window: Window, direction: Scroll, lines: u8, attribute: Attribute) {
        let geometry = self.geometry();
        let (first, last) = (window.top_left, geometry.clamp(window.bottom_right));
        if first.row > last.row || first.column > last.column {
            return;
        }
        let height = last.row - first.row + 1;
        let lines = if lines == 0 { height } else { lines.min(height) };
        let span = |step: u8| {
            let row = if direction == Scroll::Up { first.row + step } else { last.row - step };
            geometry.index(Position { row, ..first })..geometry.index(Position { row, ..last }) + 1
        };
        let cells = self.cells(self.active_page(), geometry);
        for step in 0..height {
            if step + lines < height {
                cells.copy_within(span(step + lines), span(step).start);
            } else {
                cells[span(step)].fill(attribute.blank());
            }
        }
    }

    /// Prints like a teletype at the cursor of a page. `None` keeps the cells' colours.
    pub fn print(&mut self, page: u8, text: &[u8], attribute: Option<Attribute>, wrapping: &mut Wrapping) {
        let (geometry, start) = (self.geometry(), self.cursor(page));
        let printer = Printer::new(self.cells(page, geometry), geometry.columns, attribute, wrapping);
        let end = printer.print(geometry.clamp(start), text);
        self.move_cursor(page, end, geometry);
    }
}

pub fn active_page(mem: &Memory) -> u8 {
    mem.byte(data_area::ACTIVE_PAGE)
}

pub fn cursor(mem: &Memory, page: u8) -> Position {
    Position::from_word(mem.word(cursor_address(page)))
}

fn cursor_address(page: u8) -> SegOff {
    data_area::CURSORS.plus(2 * u16::from(page % PAGES))
}

/// What the next mode will have.
pub fn scan_lines(mem: &Memory) -> u16 {
    match (Switch::LINES_400.is_on(mem), Switch::LINES_200.is_on(mem)) {
        (true, _) => 400,
        (false, true) => 200,
        (false, false) => 350,
    }
}

/// What is on display now.
pub fn capture(mem: &Memory, vga: &Vga, code_page: CodePage) -> Screen {
    let geometry = Geometry::of(mem);
    let shown = geometry.at(2 * usize::from(vga.start_cell()));
    let pairs = mem.linear(shown.start, shown.len()).as_chunks().0;
    Screen {
        columns: geometry.columns,
        cells: pairs
            .iter()
            .map(|&[byte, attribute]| Cell { byte, attribute: Attribute(attribute) })
            .collect(),
        cursor: geometry.position(vga.cursor_cell().wrapping_sub(vga.start_cell()).into()),
        has_cursor: vga.shows_cursor(),
        blinks: vga.blinks(),
        code_page,
    }
}
