//! A snapshot of the text screen, and its forms as a file.

mod svg;

use crate::text::CodePage;

/// A place on the screen, counted from zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Position {
    /// From the top.
    pub row: u8,
    /// From the left.
    pub column: u8,
}

impl Position {
    /// The BIOS keeps the row in the high byte.
    pub(in crate::pc) fn from_word(word: u16) -> Self {
        let [row, column] = word.to_be_bytes();
        Self { row, column }
    }

    pub(in crate::pc) fn to_word(self) -> u16 {
        u16::from_be_bytes([self.row, self.column])
    }
}

/// A cell's colours: the foreground in the low four bits, the background above, blinking on top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Attribute(pub u8);

/// Light grey on black.
impl Default for Attribute {
    fn default() -> Self {
        Self(0x07)
    }
}

impl Attribute {
    /// An empty cell of these colours, as video memory holds it.
    pub(super) fn blank(self) -> [u8; 2] {
        [b' ', self.0]
    }

    fn foreground(self) -> u8 {
        self.0 & 0x0F
    }

    /// Where nothing `blinks`, the top bit brightens the background.
    fn background(self, blinks: bool) -> u8 {
        self.0 >> 4 & if blinks { 7 } else { 15 }
    }

    /// The sequence that selects these colours. Grey on black is left to the terminal's own.
    pub(crate) fn sgr(self, blinks: bool) -> String {
        if self == Self::default() {
            return "\x1B[0m".into();
        }
        // The PC orders its colour bits blue, green, red; terminals order them the other way.
        let code = |colour: u8| [0, 4, 2, 6, 1, 5, 3, 7][usize::from(colour & 7)] + colour / 8 * 60;
        let blink = if blinks && self.0 & 0x80 != 0 { ";5" } else { "" };
        format!("\x1B[0;{};{}{blink}m", 30 + code(self.foreground()), 40 + code(self.background(blinks)))
    }
}

/// One character on the screen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    /// The character, in the code page.
    pub byte: u8,
    /// Its colours.
    pub attribute: Attribute,
}

/// The text screen at one moment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Screen {
    pub(super) columns: u8,
    pub(super) cells: Vec<Cell>,
    pub(super) cursor: Position,
    pub(super) has_cursor: bool,
    pub(super) blinks: bool,
    pub(super) code_page: CodePage,
}

impl Screen {
    /// The width in characters.
    pub fn columns(&self) -> u8 {
        self.columns
    }

    /// The height in characters.
    pub fn rows(&self) -> u8 {
        self.lines().len() as u8
    }

    /// Where the cursor is, visible or not.
    pub fn cursor(&self) -> Position {
        self.cursor
    }

    /// Whether the cursor is switched on and lies on the screen.
    pub fn is_cursor_visible(&self) -> bool {
        self.has_cursor && self.cell(self.cursor).is_some()
    }

    /// The cell at a position, if that is on the screen.
    pub fn cell(&self, at: Position) -> Option<Cell> {
        self.lines().nth(at.row.into())?.get(usize::from(at.column)).copied()
    }

    /// Every row as a line of text, without its trailing blanks.
    pub fn text(&self) -> String {
        self.lines().map(|line| format!("{}\n", self.glyphs(line).trim_end_matches(' '))).collect()
    }

    /// Every row as a line of text, coloured by ANSI sequences.
    pub fn ansi(&self) -> String {
        self.lines().map(|line| self.coloured(self.trimmed(line)) + "\n").collect()
    }

    pub(crate) fn lines(&self) -> std::slice::Chunks<'_, Cell> {
        self.cells.chunks(self.columns.into())
    }

    /// Cells as text with ANSI sequences, from and back to the terminal's own colours.
    pub(crate) fn coloured(&self, cells: &[Cell]) -> String {
        let (mut text, mut current) = (String::new(), Attribute::default());
        for run in cells.chunk_by(|a, b| a.attribute == b.attribute) {
            if std::mem::replace(&mut current, run[0].attribute) != current {
                text += &current.sgr(self.blinks);
            }
            text += &self.glyphs(run);
        }
        if current != Attribute::default() {
            text += &Attribute::default().sgr(self.blinks);
        }
        text
    }

    /// A line without the cells at its end that show nothing.
    pub(crate) fn trimmed<'a>(&self, line: &'a [Cell]) -> &'a [Cell] {
        let shows = |cell: &Cell| self.glyph(cell) != ' ' || cell.attribute.background(self.blinks) != 0;
        &line[..line.iter().rposition(shows).map_or(0, |last| last + 1)]
    }

    /// Whether the cells of the two screens mean the same when they are equal.
    pub(crate) fn has_format_of(&self, other: &Self) -> bool {
        let format = |screen: &Self| (screen.columns, screen.cells.len(), screen.blinks, screen.code_page);
        format(self) == format(other)
    }

    fn glyphs(&self, cells: &[Cell]) -> String {
        cells.iter().map(|cell| self.glyph(cell)).collect()
    }

    fn glyph(&self, cell: &Cell) -> char {
        const NO_BREAK_SPACE: char = '\u{A0}';
        Some(self.code_page.glyph(cell.byte)).filter(|&c| c != NO_BREAK_SPACE).unwrap_or(' ')
    }
}
