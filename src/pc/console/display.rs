//! Output on its way to the screen and to the host's streams.

use super::frontend::Stream;
use super::page::{self, DEFAULT_MODE, Geometry, KEEP_CONTENTS, MONOCHROME_MODE, Pages};
use super::printer::Wrapping;
use super::screen::{Attribute, Position, Screen};
use super::streams::Streams;
use crate::cpu::Memory;
use crate::pc::hardware::vga::Vga;
use crate::pc::schedule::Schedule;
use crate::pc::stop::Stop;
use crate::text::BELL;

const TAB_STOP: u8 = 8;

/// What the display remembers between calls.
#[derive(Default)]
pub struct DisplayState {
    /// The guest has addressed the screen through the BIOS.
    is_drawn: bool,
    wrapping: Wrapping,
}

/// The screen and the host's streams, open to output.
pub struct Display<'a> {
    pub(super) state: &'a mut DisplayState,
    pub(super) streams: &'a mut Streams,
    pub(super) mem: &'a mut Memory,
    pub(super) vga: &'a mut Vga,
    pub(super) schedule: &'a mut Schedule,
}

impl Display<'_> {
    /// Says that the running program prints UTF-8 rather than the code page. Returns the old setting.
    pub fn set_utf8(&mut self, on: bool) -> bool {
        self.streams.set_utf8(on)
    }

    /// Encodes an argument or a variable. Text that the code page lacks stays UTF-8, and prints as typed.
    pub fn admit_text(&mut self, text: &str) -> Vec<u8> {
        self.streams.admit_text(text)
    }

    /// Passes the guest's bytes to a stream that is not a terminal.
    pub fn pipe(&mut self, stream: Stream, bytes: &[u8]) {
        self.streams.pipe(stream, bytes);
    }

    /// How many bytes have been passed to such a stream.
    pub fn piped(&self, stream: Stream) -> u64 {
        self.streams.piped(stream)
    }

    /// Prints on the screen, and on `stream` if that is a terminal. `None` keeps the cells' colours.
    pub fn print(&mut self, stream: Stream, text: &[u8], attribute: Option<Attribute>) {
        self.show_on_terminal(stream, text, attribute);
        let (cells, page) = (self.streams.to_cells(text), page::active_page(self.mem));
        Pages::new(self.mem, self.vga).print(
            page,
            cells.as_deref().unwrap_or(text),
            attribute,
            &mut self.state.wrapping,
        );
    }

    /// Like [`Display::print`], but a tab is blanks up to the next eighth column.
    pub fn teletype(&mut self, stream: Stream, mut text: &[u8], attribute: Option<Attribute>) {
        while let Some(tab) = memchr::memchr(b'\t', text) {
            self.print(stream, &text[..tab], attribute);
            let blanks = TAB_STOP - self.cursor().column % TAB_STOP;
            self.print(stream, &[b' '; TAB_STOP as usize][..blanks.into()], attribute);
            text = &text[tab + 1..];
        }
        self.print(stream, text, attribute);
    }

    /// The BIOS's teletype, which always wraps and never goes back over that.
    pub(in crate::pc) fn print_through_bios(&mut self, byte: u8) {
        self.pipe(Stream::Stdout, &[byte]);
        self.show_on_terminal(Stream::Stdout, &[byte], None);
        let page = page::active_page(self.mem);
        self.pages().print(page, &[byte], None, &mut Wrapping::default());
    }

    fn show_on_terminal(&mut self, stream: Stream, text: &[u8], attribute: Option<Attribute>) {
        self.schedule.note_work();
        if !self.streams.is_terminal(stream) {
            return;
        }
        if !self.shows_page() {
            self.streams.scroll(stream, text, attribute.unwrap_or_default(), self.columns());
        } else if text.contains(&BELL) {
            self.streams.ring(stream);
        }
    }

    /// Prints a line of the emulator's own on standard error. It never reaches the guest's screen.
    pub fn message(&mut self, text: &str) {
        if self.streams.is_terminal(Stream::Stderr) && self.shows_page() {
            self.flush();
        }
        self.streams.message(text);
    }

    /// Writes a line on standard error once the run is over. Like any output, it is given up at the time limit.
    pub fn last_words(&mut self, line: &str) {
        self.streams.message(line);
        self.streams.flush();
    }

    /// Hands the host everything that has been printed or drawn. If it refuses, the next charge fails.
    pub fn flush(&mut self) {
        self.streams.flush();
        if self.shows_page() {
            self.streams.draw(&self.screen());
        }
        if let Some(stop) = self.streams.take_failure() {
            self.schedule.limits().fail(stop);
        }
    }

    /// Sends a page that was drawn on, and that no terminal showed, to standard error as text.
    pub(in crate::pc) fn report_page(&mut self) {
        if self.is_page_drawn() && !self.streams.is_terminal(Stream::Stdout) {
            self.screen().text().trim_end().lines().for_each(|line| self.message(line));
        }
    }

    pub(super) fn screen(&self) -> Screen {
        page::capture(self.mem, self.vga, self.streams.code_page())
    }

    pub fn columns(&self) -> u8 {
        Geometry::of(self.mem).columns
    }

    pub fn rows(&self) -> u8 {
        Geometry::of(self.mem).rows
    }

    pub fn cursor(&self) -> Position {
        page::cursor(self.mem, page::active_page(self.mem))
    }

    /// The cursor stays on the screen.
    pub fn set_cursor(&mut self, at: Position) {
        let mut pages = self.drawing();
        pages.set_cursor(pages.active_page(), pages.geometry().clamp(at));
    }

    pub fn show_cursor(&mut self, is_shown: bool) {
        self.pages().set_cursor_shape(if is_shown { [6, 7] } else { [0x20, 0] });
    }

    /// The characters from a position to the end of the screen.
    pub fn characters_from(&mut self, from: Position) -> Vec<u8> {
        let mut pages = self.pages();
        pages.cells_from(pages.active_page(), from).iter().map(|&[character, _]| character).collect()
    }

    /// Blanks the screen and puts the cursor at its top left.
    pub fn clear(&mut self, attribute: Attribute) {
        self.erase(Position::default(), usize::MAX, attribute);
        self.set_cursor(Position::default());
    }

    /// Blanks up to `count` cells, row after row.
    pub fn erase(&mut self, from: Position, count: usize, attribute: Attribute) {
        let mut pages = self.drawing();
        let cells = pages.cells_from(pages.active_page(), from);
        cells.iter_mut().take(count).for_each(|cell| *cell = attribute.blank());
    }

    /// Whether printing goes on to the next row at the right edge.
    pub fn set_wrap(&mut self, on: bool) {
        self.state.wrapping.is_on = on;
    }

    pub fn set_mode(&mut self, number: u8) -> Result<(), Stop> {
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

    /// Whether the terminal shows the whole page, as opposed to scrolling output.
    pub(super) fn shows_page(&self) -> bool {
        self.streams.is_terminal(Stream::Stdout) && self.is_page_drawn()
    }

    /// Whether the guest has done more to the screen than print on it.
    pub(in crate::pc) fn is_page_drawn(&self) -> bool {
        self.state.is_drawn || self.vga.was_addressed() || self.mem.watched_was_written()
    }

    pub(in crate::pc) fn pages(&mut self) -> Pages<'_> {
        Pages::new(self.mem, self.vga)
    }

    /// The pages, for a change that scrolling output cannot show.
    pub(in crate::pc) fn drawing(&mut self) -> Pages<'_> {
        self.state.is_drawn = true;
        self.pages()
    }
}
