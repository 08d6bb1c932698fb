//! What rexxbox has to tell the user beyond DOS's own messages.

use std::fmt;
use std::rc::Rc;

use foldhash::HashSet;

use super::Shell;
use crate::pc::{Port, Refusal};
use crate::rexx::Program;
use crate::text::ForeignText;

/// A program in a loop must not fill memory with them.
const MOST_KEPT: usize = 100;

#[derive(Default)]
pub struct Remarks {
    /// Advice goes to standard error as it arises, and is not kept.
    pub prints_advice: bool,
    pub advice: Vec<String>,
    /// The names of the commands that were not found, and whose absence no program was ready for.
    pub missing: Vec<String>,
    /// The files that have drawn a warning.
    foreign: HashSet<Vec<u8>>,
}

impl Remarks {
    pub fn note_missing(&mut self, name: String) {
        if self.missing.len() < MOST_KEPT && !self.missing.contains(&name) {
            self.missing.push(name);
        }
    }
}

/// The line of a REXX program that gave a command.
#[derive(Clone)]
pub struct Caller {
    pub program: Rc<Program>,
    pub line: u32,
    pub traps_failure: bool,
}

impl fmt::Display for Caller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, line {}", String::from_utf8_lossy(&self.program.path), self.line)
    }
}

impl Shell {
    /// Tells the user something as rexxbox, not as DOS.
    pub fn warn(&mut self, message: &str) {
        self.dos.pc().display().message(&format!("rexxbox: {message}"));
    }

    /// A line that explains one of DOS's or REXX's messages, for a person to read.
    pub fn advise(&mut self, line: String) {
        if self.remarks.prints_advice {
            self.dos.pc().display().message(&line.replace(char::is_control, "?"));
        } else if self.remarks.advice.len() < MOST_KEPT {
            self.remarks.advice.push(line);
        }
    }

    /// Says once for each port that it has refused output.
    pub fn check_ports(&mut self) {
        for port in Port::ALL {
            let Some(refusal) = self.dos.pc().ports().take_refusal(port) else { continue };
            let (name, option) = match port {
                Port::Printer => ("the printer", "--printer"),
                Port::Serial => ("COM1", "--serial"),
            };
            match refusal {
                Refusal::NotConnected => {
                    self.advise(format!("rexxbox: output to {name} was not captured; use {option} FILE"))
                }
                Refusal::Failed(error) => self.warn(&format!("cannot write the output of {name}: {error}")),
            }
        }
    }

    /// Warns, once for each file, if `start` is that of a text whose lines DOS cannot see.
    /// Standard input has no name.
    pub fn check_text(&mut self, name: Option<&[u8]>, start: &[u8]) {
        let Some(foreign) = ForeignText::of(start) else { return };
        let path =
            name.map(|name| self.dos.drives().resolve(name).map_or(name.into(), |path| path.to_bytes()));
        let subject = path.unwrap_or(b"standard input".into());
        if self.remarks.foreign.len() < MOST_KEPT && self.remarks.foreign.insert(subject.clone()) {
            let subject = self.dos.code_page().decode(&subject);
            self.warn(&format!("{subject} {foreign}; pipe it in with --text to convert it"));
        }
    }
}
