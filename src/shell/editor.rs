//! The line editor of the prompt, with history and completion.

use super::failure::Done;
use super::files::directory_part;
use super::words::is_delimiter;
use super::{Abort, Processor, commands};
use crate::drive::{Attributes, Name};
use crate::text::{BACKSPACE, CTRL_C, ESCAPE};

const MAX_LINE: usize = 1024;

#[derive(Default)]
pub struct History(Vec<Vec<u8>>);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Edit {
    Insert(u8),
    Enter,
    Break,
    EndOfInput,
    Backspace,
    Delete,
    Clear,
    Left,
    Right,
    WordLeft,
    WordRight,
    Home,
    End,
    Older,
    Newer,
    Complete,
    Nothing,
}

#[derive(Clone, Default)]
struct Line {
    text: Vec<u8>,
    cursor: usize,
}

impl Line {
    fn of(text: &[u8]) -> Self {
        Self { text: text.into(), cursor: text.len() }
    }

    fn word_start(&self, end: usize) -> usize {
        self.text[..end]
            .iter()
            .rposition(|&byte| is_delimiter(byte) || b"<>|".contains(&byte))
            .map_or(0, |at| at + 1)
    }

    fn apply(&mut self, edit: Edit) {
        let (cursor, len) = (self.cursor, self.text.len());
        match edit {
            Edit::Insert(byte) if len < MAX_LINE => {
                self.text.insert(cursor, byte);
                self.cursor += 1;
            }
            Edit::Backspace if cursor > 0 => {
                self.cursor -= 1;
                self.text.remove(self.cursor);
            }
            Edit::Delete | Edit::EndOfInput if cursor < len => drop(self.text.remove(cursor)),
            Edit::Clear => *self = Self::default(),
            Edit::Left => self.cursor = cursor.saturating_sub(1),
            Edit::Right => self.cursor = len.min(cursor + 1),
            Edit::WordLeft => {
                self.cursor = self.word_start(self.text[..cursor].trim_ascii_end().len().saturating_sub(1))
            }
            Edit::WordRight => {
                self.cursor = (cursor + 1..len)
                    .find(|&at| self.text[at - 1] == b' ' && self.text[at] != b' ')
                    .unwrap_or(len);
            }
            Edit::Home => self.cursor = 0,
            Edit::End | Edit::Enter | Edit::Break => self.cursor = len,
            _ => {}
        }
    }

    /// What turns `shown` into this line on the screen, using only backspaces to move left.
    fn redraw(&self, shown: &Self) -> Vec<u8> {
        let same = self.text.iter().zip(&shown.text).take_while(|(new, old)| new == old).count();
        let is_unchanged = self.text == shown.text;
        let start = same.min(shown.cursor).min(self.cursor);
        let mut output = vec![BACKSPACE; shown.cursor - start];
        let end = if is_unchanged { self.cursor } else { self.text.len().max(shown.text.len()) };
        output.extend((start..end).map(|at| self.text.get(at).copied().unwrap_or(b' ')));
        output.extend(vec![BACKSPACE; end - self.cursor]);
        output
    }
}

impl Processor<'_, '_> {
    /// `None` if the user ends the input with Ctrl-D.
    pub fn edit_command(&mut self, history: &mut History) -> Done<Option<Vec<u8>>> {
        let (mut line, mut recalled) = (Line::default(), history.0.len());
        // Each further Tab gives the next of these.
        let mut completions = Vec::new();
        loop {
            let (edit, shown) = (self.read_edit()?, line.clone());
            if edit != Edit::Complete {
                completions.clear();
            } else if completions.is_empty() {
                completions = self.completions(&line);
            } else {
                completions.rotate_left(1);
            }
            match edit {
                Edit::EndOfInput if line.text.is_empty() => {
                    return Ok(self.dos().console().echo(b"\r\n").map(|()| None)?);
                }
                Edit::Older | Edit::Newer => {
                    recalled = recalled
                        .saturating_add_signed(if edit == Edit::Older { -1 } else { 1 })
                        .min(history.0.len());
                    line = history.0.get(recalled).map_or_else(Line::default, |text| Line::of(text));
                }
                Edit::Complete => line = completions.first().cloned().unwrap_or(line),
                _ => line.apply(edit),
            }
            self.dos().console().echo(&line.redraw(&shown))?;
            if edit == Edit::Break {
                self.dos().console().echo(b"^C\r\n")?;
                return Err(Abort::Break.into());
            }
            if edit == Edit::Enter {
                self.dos().console().echo(b"\r\n")?;
                if !line.text.is_empty() && history.0.last() != Some(&line.text) {
                    history.0.push(line.text.clone());
                }
                return Ok(Some(line.text));
            }
        }
    }

    fn read_edit(&mut self) -> Done<Edit> {
        Ok(match self.dos().console().read_key()? {
            0x00 => match self.dos().console().read_key()? {
                0x3D | 0x48 => Edit::Older,
                0x47 => Edit::Home,
                0x4B => Edit::Left,
                0x4D => Edit::Right,
                0x4F => Edit::End,
                0x50 => Edit::Newer,
                0x53 => Edit::Delete,
                0x73 => Edit::WordLeft,
                0x74 => Edit::WordRight,
                _ => Edit::Nothing,
            },
            0x01 => Edit::Home,
            CTRL_C => Edit::Break,
            0x04 => Edit::EndOfInput,
            0x05 => Edit::End,
            BACKSPACE | 0x7F => Edit::Backspace,
            b'\t' => Edit::Complete,
            b'\r' => Edit::Enter,
            0x15 | ESCAPE => Edit::Clear,
            byte @ b' '.. => Edit::Insert(byte),
            _ => Edit::Nothing,
        })
    }

    /// The line with each name that the word before the cursor could start.
    fn completions(&mut self, line: &Line) -> Vec<Line> {
        let start = line.word_start(line.cursor);
        let word = self.dos().code_page().upper(&line.text[start..line.cursor]);
        let directory = directory_part(&word);
        let files = self.matches(&[directory, b"*.*"].concat(), Attributes::DIRECTORY);
        let mut names: Vec<_> =
            files.iter().map(|it| [directory, &it.entry.name.to_bytes()].concat()).collect();
        if start == 0 && directory.is_empty() && !word.is_empty() {
            names.extend(commands::names().map(Vec::from));
            for directory in self.dos().search_path().iter().skip(1) {
                let programs = self
                    .list(&directory.join(Name::ANY), Attributes::empty())
                    .into_iter()
                    .map(|it| it.entry.name);
                names.extend(
                    programs
                        .filter(|it| matches!(it.extension(), b"COM" | b"EXE" | b"BAT"))
                        .map(|it| it.base().into()),
                );
            }
        }
        let completed = |name: &Vec<u8>| Line {
            text: [&line.text[..start], name, &line.text[line.cursor..]].concat(),
            cursor: start + name.len(),
        };
        names.iter().filter(|name| name.starts_with(&word)).map(completed).collect()
    }
}
