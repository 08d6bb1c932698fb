//! The text screen. Its cells, size and cursors live in guest memory, and that is their only copy.

use super::{Attribute, Cell, Pc, Position, Screen, Stop, data_area};
use crate::cpu::{Memory, SegOff};

const COLOUR_MEMORY: usize = 0xB_8000;
const MONOCHROME_MEMORY: usize = 0xB_0000;
const MEMORY_SIZE: usize = 0x8000;
const MONOCHROME_MODE: u8 = 7;
const DEFAULT_MODE: u8 = 3;
/// In a mode number, asks to keep the contents of the screen.
const KEEP_CONTENTS: u8 = 0x80;
const BLINK_ENABLED: u8 = 0x20;
const UNDERLINE_CURSOR: u16 = 0x0607;
const CURSOR_OFF: u16 = 0x2000;
const TAB_STOP: u8 = 8;
const MOST_COLUMNS: u16 = 132;
const MOST_ROWS: u8 = 60;
pub const PAGES: u8 = 8;

/// What a display adapter keeps to itself.
pub struct Adapter {
    /// The guest has addressed the screen through the BIOS or the ports.
    pub is_drawn: bool,
    /// Where the ports put the cursor, in cells, until the BIOS next moves it.
    pub cursor_override: Option<u16>,
    pub scan_lines: u16,
    /// The sixteen palette registers, then the border. They are kept, but colours do not follow them.
    pub palette: [u8; 17],
    wraps: bool,
    /// How many rows up the current line of console output began.
    wrapped_rows: u8,
}

impl Adapter {
    pub fn install(mem: &mut Memory) -> Self {
        let mut adapter = Self {
            is_drawn: false,
            cursor_override: None,
            scan_lines: 400,
            palette: [0, 1, 2, 3, 4, 5, 0x14, 7, 0x38, 0x39, 0x3A, 0x3B, 0x3C, 0x3D, 0x3E, 0x3F, 0],
            wraps: true,
            wrapped_rows: 0,
        };
        let mut video = Video { mem, adapter: &mut adapter };
        video.set_mode(DEFAULT_MODE);
        let first_page = video.geometry().page(0);
        mem.watch(first_page.start, first_page.len());
        adapter
    }
}

/// Whose rules a piece of text is printed by.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    Bios,
    /// DOS's console also expands tabs, may not wrap, and backs up over a wrap.
    Console,
}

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

    pub fn position(self, index: usize) -> Position {
        let columns = usize::from(self.columns);
        Position { row: (index / columns).min(u8::MAX.into()) as u8, column: (index % columns) as u8 }
    }

    fn page(self, page: u8) -> std::ops::Range<usize> {
        self.at(usize::from(page % PAGES) * self.page_size)
    }

    /// A screenful of memory from an offset on.
    fn at(self, offset: usize) -> std::ops::Range<usize> {
        let start = self.base + offset % MEMORY_SIZE;
        start..start + 2 * usize::from(self.columns) * usize::from(self.rows)
    }

    fn clamp(self, at: Position) -> Position {
        Position { row: at.row.min(self.rows - 1), column: at.column.min(self.columns - 1) }
    }
}

/// The screen, open to change.
pub struct Video<'a> {
    mem: &'a mut Memory,
    adapter: &'a mut Adapter,
}

impl<'a> Video<'a> {
    pub fn geometry(&self) -> Geometry {
        Geometry::of(self.mem)
    }

    pub fn active_page(&self) -> u8 {
        self.mem.byte(data_area::ACTIVE_PAGE)
    }

    pub fn cursor(&self, page: u8) -> Position {
        cursor(self.mem, page)
    }

    pub fn set_cursor(&mut self, page: u8, at: Position) {
        self.adapter.cursor_override = None;
        self.mem.set_word(cursor_address(page), at.to_word());
    }

    /// A page's characters and attributes, in pairs.
    pub fn into_cells(self, page: u8) -> &'a mut [[u8; 2]] {
        let span = self.geometry().page(page);
        self.mem.device_bytes(span.start, span.len()).as_chunks_mut().0
    }

    fn cells(&mut self, page: u8) -> &mut [[u8; 2]] {
        Video { mem: self.mem, adapter: self.adapter }.into_cells(page)
    }

    /// Sets a text mode of 25 rows.
    fn set_mode(&mut self, number: u8) {
        let mode = number & !KEEP_CONTENTS;
        let is_narrow = mode < 2;
        self.mem.set_byte(data_area::VIDEO_MODE, mode);
        self.mem.set_word(data_area::COLUMNS, if is_narrow { 40 } else { 80 });
        self.mem.set_word(data_area::CRTC_PORT, if mode == MONOCHROME_MODE { 0x3B4 } else { 0x3D4 });
        self.mem.set_byte(data_area::MODE_CONTROL, BLINK_ENABLED | 0x08 | u8::from(!is_narrow));
        self.mem.set_word(data_area::CURSOR_SHAPE, UNDERLINE_CURSOR);
        self.set_character_height((self.adapter.scan_lines / 25) as u8);
        (0..PAGES).for_each(|page| self.set_cursor(page, Position::default()));
        self.show_page(0);
        if number & KEEP_CONTENTS == 0 {
            let base = self.geometry().base;
            self.mem.device_bytes(base, MEMORY_SIZE).as_chunks_mut().0.fill(blank(Attribute::default()));
        }
    }

    /// Fits as many rows as the scan lines hold.
    pub fn set_character_height(&mut self, height: u8) {
        let rows = (self.adapter.scan_lines / u16::from(height.max(1))).clamp(1, MOST_ROWS.into());
        self.mem.set_byte(data_area::LAST_ROW, rows as u8 - 1);
        self.mem.set_word(data_area::CHARACTER_HEIGHT, height.into());
        let size = self.geometry().page(0).len().next_multiple_of(0x100);
        self.mem.set_word(data_area::PAGE_SIZE, size as u16);
    }

    pub fn show_page(&mut self, page: u8) {
        let geometry = self.geometry();
        self.mem.set_byte(data_area::ACTIVE_PAGE, page % PAGES);
        self.mem.set_word(data_area::PAGE_START, (geometry.page(page).start - geometry.base) as u16);
    }

    pub fn set_blinking(&mut self, on: bool) {
        let others = self.mem.byte(data_area::MODE_CONTROL) & !BLINK_ENABLED;
        self.mem.set_byte(data_area::MODE_CONTROL, others | if on { BLINK_ENABLED } else { 0 });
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
        let cells = self.cells(self.active_page());
        for step in 0..height {
            if step + lines < height {
                cells.copy_within(span(step + lines), span(step).start);
            } else {
                cells[span(step)].fill(blank(attribute));
            }
        }
    }

    /// Prints like a teletype at the cursor of a page, by default the active one.
    pub fn print(&mut self, page: Option<u8>, text: &[u8], attribute: Option<Attribute>, style: Style) {
        let (page, geometry) = (page.unwrap_or_else(|| self.active_page()), self.geometry());
        let is_console = style == Style::Console;
        let mut printer = Printer {
            at: geometry.clamp(self.cursor(page)),
            wraps: self.adapter.wraps || !is_console,
            wrapped_rows: if is_console { self.adapter.wrapped_rows } else { 0 },
            cells: self.cells(page),
            geometry,
            attribute,
        };
        for &byte in text {
            match byte {
                0x07 => {}
                0x08 => printer.step_back(),
                b'\t' if is_console => {
                    (printer.at.column % TAB_STOP..TAB_STOP).for_each(|_| printer.put(b' '))
                }
                b'\n' => printer.feed_line(),
                b'\r' => (printer.at.column, printer.wrapped_rows) = (0, 0),
                _ => printer.put(byte),
            }
        }
        let (at, wrapped_rows) = (printer.at, printer.wrapped_rows);
        self.adapter.wrapped_rows = wrapped_rows;
        self.set_cursor(page, at);
    }
}

struct Printer<'a> {
    cells: &'a mut [[u8; 2]],
    geometry: Geometry,
    at: Position,
    attribute: Option<Attribute>,
    wraps: bool,
    wrapped_rows: u8,
}

impl Printer<'_> {
    /// The line wraps as soon as its last column is written.
    #[inline]
    fn put(&mut self, byte: u8) {
        let cell = &mut self.cells[self.geometry.index(self.at)];
        *cell = [byte, self.attribute.map_or(cell[1], |attribute| attribute.0)];
        if self.at.column + 1 < self.geometry.columns {
            self.at.column += 1;
        } else if self.wraps {
            (self.at.column, self.wrapped_rows) = (0, self.wrapped_rows.saturating_add(1));
            self.feed_line();
        }
    }

    /// A new bottom line takes the colours of the cell under the cursor.
    fn feed_line(&mut self) {
        if self.at.row + 1 < self.geometry.rows {
            self.at.row += 1;
            return;
        }
        let attribute = self.attribute.unwrap_or(Attribute(self.cells[self.geometry.index(self.at)][1]));
        let last_row = self.geometry.index(Position { column: 0, ..self.at });
        self.cells.copy_within(usize::from(self.geometry.columns).., 0);
        self.cells[last_row..].fill(blank(attribute));
    }

    fn step_back(&mut self) {
        if self.at.column > 0 {
            self.at.column -= 1;
        } else if self.wrapped_rows > 0 && self.at.row > 0 {
            self.wrapped_rows -= 1;
            self.at = Position { row: self.at.row - 1, column: self.geometry.columns - 1 };
        }
    }
}

fn blank(attribute: Attribute) -> [u8; 2] {
    [b' ', attribute.0]
}

fn cursor_address(page: u8) -> SegOff {
    data_area::CURSORS.plus(2 * u16::from(page % PAGES))
}

fn cursor(mem: &Memory, page: u8) -> Position {
    Position::from_word(mem.word(cursor_address(page)))
}

impl Pc {
    pub fn columns(&self) -> u8 {
        Geometry::of(&self.cpu.mem).columns
    }

    pub fn rows(&self) -> u8 {
        Geometry::of(&self.cpu.mem).rows
    }

    pub fn cursor(&self) -> Position {
        cursor(&self.cpu.mem, self.cpu.mem.byte(data_area::ACTIVE_PAGE))
    }

    pub fn set_cursor(&mut self, at: Position) {
        let mut video = self.drawing();
        video.set_cursor(video.active_page(), video.geometry().clamp(at));
    }

    /// Blanks the screen and puts the cursor at its top left.
    pub fn clear_screen(&mut self, attribute: Attribute) {
        self.erase(Position::default(), usize::MAX, attribute);
        self.set_cursor(Position::default());
    }

    /// Blanks up to `count` cells, row after row.
    pub fn erase(&mut self, from: Position, count: usize, attribute: Attribute) {
        let mut video = self.drawing();
        let (start, page) = (video.geometry().index(from), video.active_page());
        video.cells(page).iter_mut().skip(start).take(count).for_each(|cell| *cell = blank(attribute));
    }

    /// Whether console output goes on to the next row at the right edge.
    pub fn set_wrap(&mut self, on: bool) {
        self.adapter.wraps = on;
    }

    pub fn set_video_mode(&mut self, number: u8) -> Result<(), Stop> {
        let mode = number & !KEEP_CONTENTS;
        let name = match mode {
            0..=DEFAULT_MODE | MONOCHROME_MODE => {
                self.drawing().set_mode(number);
                return Ok(());
            }
            0x04 | 0x05 => "CGA 320x200, 4 colours",
            0x06 => "CGA 640x200, 2 colours",
            0x0D => "EGA 320x200, 16 colours",
            0x0E => "EGA 640x200, 16 colours",
            0x0F => "EGA 640x350, monochrome",
            0x10 => "EGA 640x350, 16 colours",
            0x11 => "VGA 640x480, 2 colours",
            0x12 => "VGA 640x480, 16 colours",
            0x13 => "VGA 320x200, 256 colours",
            // A VGA BIOS ignores a mode that it lacks.
            _ => return Ok(()),
        };
        Err(Stop::Fault(format!("graphics mode {mode:02X}h ({name}) is not supported: only text modes are")))
    }

    /// What is on display now.
    pub fn screen(&self) -> Screen {
        let (mem, geometry) = (&self.cpu.mem, Geometry::of(&self.cpu.mem));
        let start = mem.word(data_area::PAGE_START);
        let shown = geometry.at(start.into());
        let pairs = mem.linear(shown.start, shown.len()).as_chunks().0;
        let moved = |cell: u16| geometry.position(cell.wrapping_sub(start / 2).into());
        let shape = mem.word(data_area::CURSOR_SHAPE);
        let [last_line, first_line] = (shape & 0x1F1F).to_le_bytes();
        Screen {
            columns: geometry.columns,
            cells: pairs
                .iter()
                .map(|&[byte, attribute]| Cell { byte, attribute: Attribute(attribute) })
                .collect(),
            cursor: self.adapter.cursor_override.map_or_else(|| self.cursor(), moved),
            has_cursor: shape & CURSOR_OFF == 0 && first_line <= last_line,
            blinks: mem.byte(data_area::MODE_CONTROL) & BLINK_ENABLED != 0,
            code_page: self.code_page,
        }
    }

    /// Whether the guest has done more to the screen than print on it.
    pub(super) fn is_page_drawn(&self) -> bool {
        self.adapter.is_drawn || self.cpu.mem.watched_was_written()
    }

    pub(super) fn video(&mut self) -> Video<'_> {
        Video { mem: &mut self.cpu.mem, adapter: &mut self.adapter }
    }

    /// The screen, for a change that scrolling output cannot show.
    pub(super) fn drawing(&mut self) -> Video<'_> {
        self.adapter.is_drawn = true;
        self.video()
    }
}
