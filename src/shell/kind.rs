//! Tells what a file is to be run as.

use super::Shell;
use crate::drive::{DosPath, Name};
use crate::rexx;
use crate::text::{Source, Syntax};

/// Enough of a file to tell its kind.
const HEAD: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Binary,
    Batch,
    Rexx,
    /// Text that shows no sign of being a program. As REXX, each of its lines would be a command.
    Prose,
    /// Neither text nor a program.
    Data,
}

fn starts_with_word(text: &[u8], word: &[u8]) -> bool {
    text.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
}

impl Kind {
    pub fn of(path: &DosPath, file: &[u8], shell: &Shell) -> Self {
        let (page, settings) = (shell.dos.code_page(), &shell.rexx.settings);
        let head = Source::decode(&file[..file.len().min(HEAD)], page, Syntax::Batch).bytes;
        let is_script = head.starts_with(b"#!");
        let text =
            if is_script { head.splitn(2, |&byte| byte == b'\n').nth(1).unwrap_or_default() } else { &head };
        let opening = text.trim_ascii_start();
        match path.name().unwrap_or(Name::DOT).extension() {
            b"COM" | b"EXE" => Self::Binary,
            _ if text.starts_with(b"/*") => Self::Rexx,
            b"BAT" => Self::Batch,
            _ if starts_with_word(text, b"@ECHO ") => Self::Batch,
            b"RX" if !is_script => Self::Binary,
            _ if file.starts_with(b"\x7FELF") || file.starts_with(b"MZ") && file.contains(&0) => Self::Binary,
            _ if text.contains(&0) => Self::Data,
            b"REX" | b"CMD" | b"RXX" => Self::Rexx,
            _ if is_script || settings.names_dialect || opening.starts_with(b"/*") => Self::Rexx,
            _ if rexx::reads_as_program(
                &Source::decode(file, page, Syntax::Rexx).bytes,
                &settings.options,
            ) =>
            {
                Self::Rexx
            }
            _ => Self::Prose,
        }
    }
}
