//! Draws the guest's page at the top of the terminal, changed cells only.
//!
//! The alternate screen is not used, so that the page stays visible after the run. What was on the
//! terminal before is scrolled into its history.

use std::io::{self, Write};

use crossterm::cursor::{Hide, MoveTo, MoveToColumn, MoveUp, Show};
use crossterm::queue;
use crossterm::terminal::{Clear, ClearType, DisableLineWrap, EnableLineWrap};

use crate::pc::{Cell, Screen};

/// The terminal's size.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Size {
    pub columns: usize,
    pub rows: usize,
}

#[derive(Default)]
pub struct Page {
    /// What was drawn last.
    drawn: Option<Screen>,
    /// Whether that still occupies the terminal.
    is_shown: bool,
    size: Size,
    /// The guest's row at the top of a terminal that is too short for the page.
    top_row: usize,
    /// How many lines of scrolling output the first page will repeat.
    scrolled_lines: usize,
}

impl Page {
    pub fn top_row(&self) -> usize {
        self.top_row
    }

    pub fn note_scrolling(&mut self, bytes: &[u8]) {
        if self.drawn.is_none() {
            self.scrolled_lines += memchr::memchr_iter(b'\n', bytes).count();
        }
    }

    pub fn draw(&mut self, screen: &Screen, size: Size, terminal: &mut impl Write) -> io::Result<()> {
        if self.drawn.as_ref() == Some(screen) && (size == self.size || !self.is_shown) {
            return Ok(());
        }
        let mut out = Vec::new();
        queue!(out, Hide, DisableLineWrap)?;
        if !self.is_shown {
            self.make_room(screen, size, &mut out)?;
        }
        let top_row = self.top_row_for(screen, size);
        let is_in_place = self.is_shown && (size, top_row) == (self.size, self.top_row);
        let old = self.drawn.take().filter(|old| is_in_place && old.has_format_of(screen));
        if old.is_none() {
            queue!(
                out,
                MoveTo(0, 0),
                Clear(ClearType::UntilNewLine),
                MoveTo(0, 1),
                Clear(ClearType::FromCursorDown)
            )?;
        }
        for (row, line) in screen.lines().enumerate().skip(top_row).take(size.rows) {
            let line = &line[..line.len().min(size.columns)];
            let changed = match old.as_ref().and_then(|old| old.lines().nth(row)) {
                Some(old_line) => changed_span(old_line, line),
                None => 0..line.len(),
            };
            if !changed.is_empty() {
                queue!(out, MoveTo(changed.start as u16, (row - top_row) as u16))?;
                out.extend(screen.coloured(&line[changed]).bytes());
            }
        }
        queue!(out, EnableLineWrap)?;
        let cursor = screen.cursor();
        if screen.is_cursor_visible() {
            queue!(out, MoveTo(cursor.column.into(), (usize::from(cursor.row) - top_row) as u16), Show)?;
        }
        (self.drawn, self.is_shown, self.size, self.top_row) = (Some(screen.clone()), true, size, top_row);
        terminal.write_all(&out)?;
        terminal.flush()
    }

    /// Leaves the page where it is, with the cursor on a fresh line below what it shows.
    pub fn leave(&mut self, terminal: &mut impl Write) -> io::Result<()> {
        let Some(screen) = self.drawn.as_ref().filter(|_| self.is_shown) else { return Ok(()) };
        self.is_shown = false;
        let used_rows =
            screen.lines().rposition(|line| !screen.trimmed(line).is_empty()).map_or(0, |row| row + 1);
        let shown_rows = used_rows.saturating_sub(self.top_row).min(self.size.rows);
        queue!(terminal, MoveTo(0, shown_rows.saturating_sub(1) as u16), Show)?;
        if shown_rows > 0 {
            terminal.write_all(b"\r\n")?;
        }
        for line in screen.lines().take(used_rows).skip(self.top_row + shown_rows) {
            write!(terminal, "{}\r\n", screen.coloured(&line[..line.len().min(self.size.columns)]))?;
        }
        terminal.flush()
    }

    /// Scrolls the line on which the guest's screen begins to the top of the terminal.
    fn make_room(&mut self, screen: &Screen, size: Size, out: &mut Vec<u8>) -> io::Result<()> {
        let repeated = std::mem::take(&mut self.scrolled_lines).min(usize::from(screen.rows()) - 1);
        if repeated > 0 {
            queue!(out, MoveUp(repeated as u16))?;
        }
        queue!(out, MoveToColumn(0))?;
        out.extend(std::iter::repeat_n(b'\n', size.rows - 1));
        Ok(())
    }

    /// Moves as little as will keep the cursor in view.
    fn top_row_for(&self, screen: &Screen, size: Size) -> usize {
        let top_row = self.top_row.min(usize::from(screen.rows()).saturating_sub(size.rows));
        let row = usize::from(screen.cursor().row);
        if screen.is_cursor_visible() {
            top_row.clamp((row + 1).saturating_sub(size.rows), row)
        } else {
            top_row
        }
    }
}

fn changed_span(old: &[Cell], new: &[Cell]) -> std::ops::Range<usize> {
    let differs = |&column: &usize| old[column] != new[column];
    let start = (0..new.len()).find(differs).unwrap_or(0);
    start..(0..new.len()).rfind(differs).map_or(0, |last| last + 1)
}
