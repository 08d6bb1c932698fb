//! Old names, until their callers use the parts.

use super::Pc;

#[allow(dead_code)]
impl Pc {
    pub fn admit_text(&mut self, text: &str) -> Vec<u8> {
        self.display().admit_text(text)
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
    pub fn stdin_has_more(&mut self) -> bool {
        self.stdin().has_more()
    }
}
