//! Old names, until their callers use the parts.

use super::console::keys::Key;
use super::console::page::{self, Geometry};
use super::{Attribute, Pc, Position, Stop, Stream};

#[allow(dead_code)]
impl Pc {
    pub fn set_utf8_output(&mut self, on: bool) -> bool {
        self.display().set_utf8(on)
    }
    pub fn admit_text(&mut self, text: &str) -> Vec<u8> {
        self.display().admit_text(text)
    }
    pub fn pipe(&mut self, stream: Stream, bytes: &[u8]) {
        self.display().pipe(stream, bytes)
    }
    pub fn teletype(&mut self, stream: Stream, text: &[u8], attribute: Option<Attribute>) {
        self.display().teletype(stream, text, attribute)
    }
    pub fn message(&mut self, text: &str) {
        self.display().message(text)
    }
    pub fn last_words(&mut self, text: &str) {
        self.display().last_words(text)
    }
    pub fn flush(&mut self) {
        self.display().flush()
    }
    pub fn columns(&self) -> u8 {
        Geometry::of(self.mem()).columns
    }
    pub fn rows(&self) -> u8 {
        Geometry::of(self.mem()).rows
    }
    pub fn cursor(&self) -> Position {
        page::cursor(self.mem(), page::active_page(self.mem()))
    }
    pub fn read_key(&mut self) -> Result<Key, Stop> {
        self.keyboard().read()
    }
    pub fn is_script_paused(&mut self) -> bool {
        self.keyboard().is_script_paused()
    }
    pub fn stdin_has_more(&mut self) -> bool {
        self.stdin().has_more()
    }
    pub fn steps(&self) -> u64 {
        self.schedule.steps()
    }
}
