//! Joins the keys and the screen to the front end. Nothing here waits longer than it is told to.

mod display;
mod frontend;
pub mod keys;
pub mod page;
mod printer;
mod screen;
mod spool;
mod stdin;
mod streams;
mod transcript;

use std::time::Duration;

pub use self::display::Display;
use self::display::DisplayState;
pub use self::frontend::{Capture, Captured, Frontend, Input, Signal, Stream};
use self::keys::{Absence, Heard, KeyScript, KeySource, Typist};
pub use self::printer::Wrapping;
pub use self::screen::{Attribute, Cell, Position, Screen};
pub use self::stdin::HostInput;
use self::streams::Streams;
use super::hardware::Board;
use super::hardware::vga::Vga;
use super::schedule::Schedule;
use crate::cpu::Memory;
use crate::text::CodePage;

/// How the guest stands to the terminal's keys.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Hearing {
    /// The terminal is left alone until the guest shows an interest in it.
    NotYet,
    Listening,
    HungUp,
}

pub struct Console {
    streams: Streams,
    display: DisplayState,
    stdin: HostInput,
    typist: Typist,
    hearing: Hearing,
}

impl Console {
    pub fn new(
        frontend: Box<dyn Frontend>,
        code_page: CodePage,
        keys: Option<KeyScript>,
        text_pipes: bool,
    ) -> Self {
        let has_terminal = frontend.stdin_is_terminal();
        Self {
            streams: Streams::new(frontend, code_page, text_pipes),
            display: DisplayState::default(),
            stdin: HostInput::new(text_pipes, has_terminal),
            typist: Typist::new(keys, has_terminal),
            hearing: Hearing::NotYet,
        }
    }

    pub fn frontend(&mut self) -> &mut dyn Frontend {
        self.streams.frontend()
    }

    pub fn code_page(&self) -> CodePage {
        self.streams.code_page()
    }

    pub fn set_code_page(&mut self, code_page: CodePage) {
        self.streams.set_code_page(code_page);
    }

    pub fn is_terminal(&self, stream: Stream) -> bool {
        self.streams.is_terminal(stream)
    }

    #[inline]
    pub fn display<'a>(
        &'a mut self,
        mem: &'a mut Memory,
        vga: &'a mut Vga,
        schedule: &'a mut Schedule,
    ) -> Display<'a> {
        Display { state: &mut self.display, streams: &mut self.streams, mem, vga, schedule }
    }

    pub fn screen(&self, mem: &Memory, vga: &Vga) -> Screen {
        page::capture(mem, vga, self.code_page())
    }

    pub fn stdin(&mut self) -> &mut HostInput {
        &mut self.stdin
    }

    /// Takes in the next piece of standard input, or its end. Tells whether either came within `wait`.
    pub fn receive_stdin(&mut self, wait: Duration) -> bool {
        self.stdin.receive(&mut self.streams, wait)
    }

    #[inline]
    pub fn typist(&self) -> &Typist {
        &self.typist
    }

    #[inline]
    pub fn typist_mut(&mut self) -> &mut Typist {
        &mut self.typist
    }

    /// Carries out the script's actions before its next key, and succeeds if that is due. Text that it
    /// waits for is seen only if it may `search` the screen.
    pub fn advance_script(
        &mut self,
        mem: &Memory,
        board: &mut Board,
        schedule: &Schedule,
        search: bool,
    ) -> Result<(), Absence> {
        let (page, (vga, controller)) = (self.code_page(), board.vga_and_keyboard());
        // Rows lose their trailing blanks, so the text's are not looked for.
        let is_shown = |text: &str| search && page::capture(mem, vga, page).text().contains(text.trim_end());
        self.typist.advance(|| schedule.elapsed(), is_shown, controller)
    }

    #[inline]
    pub fn start_listening(&mut self) {
        if self.hearing == Hearing::NotYet {
            self.hearing = Hearing::Listening;
        }
    }

    /// Whether keys come from a terminal that is being read.
    #[inline]
    pub fn is_listening(&self) -> bool {
        self.typist.source() == KeySource::Terminal && self.hearing == Hearing::Listening
    }

    /// Hands the host all output. While it shows a page, the terminal must not echo over that.
    pub fn flush(&mut self, mem: &mut Memory, vga: &mut Vga, schedule: &mut Schedule) {
        let mut display = self.display(mem, vga, schedule);
        display.flush();
        if display.shows_page() {
            self.start_listening();
        }
    }

    /// Takes in what the terminal has, waiting for the first of it. Stops at a Ctrl-C.
    pub fn listen(&mut self, mut wait: Duration, board: &mut Board) -> Heard {
        while let Some(input) = self.streams.read(std::mem::take(&mut wait)) {
            match input {
                Input::Key(keystroke) => match self.typist.hear(keystroke, self.streams.code_page()) {
                    Heard::Key => {}
                    heard => return heard,
                },
                Input::Mouse(state) => board.keyboard().receive_mouse(state.into()),
                Input::Bytes(_) | Input::End => {
                    self.hearing = Hearing::HungUp;
                    break;
                }
            }
        }
        Heard::Key
    }

    pub fn finish(&mut self) -> Captured {
        self.streams.finish()
    }
}
