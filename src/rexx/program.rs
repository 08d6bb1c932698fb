//! A program's text, and the options under which it runs.

use std::rc::Rc;

use super::{
    dialect::Dialect,
    error::ErrorCode,
    syntax::{self, SourceError},
};
use crate::text::{CodePage, Encoding, Source, Syntax};

pub struct Program {
    /// The full name, as PARSE SOURCE and error messages give it.
    pub path: Vec<u8>,
    /// Lines end in LF.
    pub text: Rc<Vec<u8>>,
    pub encoding: Encoding,
    pub dialect: Dialect,
    /// The first line is not REXX. It still counts, and SOURCELINE gives it.
    pub skips_first_line: bool,
    pub host_names: Option<HostNames>,
}

/// How a program is known on the host, without its directory. DOS may know it only by an alias.
pub struct HostNames {
    pub file: Vec<u8>,
    /// As the user typed it.
    pub command: Vec<u8>,
}

impl Program {
    /// Reads a file however it was saved. `options levelb` overrides `dialect`.
    pub fn decode(path: Vec<u8>, file: &[u8], page: CodePage, dialect: Dialect) -> Self {
        let Source { bytes, encoding } = Source::decode(file, page, Syntax::Rexx);
        if dialect == Dialect::Crexx || syntax::asks_for_level_b(&bytes) {
            let text = page.decode_file(file).into_bytes().into();
            return Self {
                path,
                text,
                encoding: Encoding::Utf8,
                dialect: Dialect::Crexx,
                skips_first_line: false,
                host_names: None,
            };
        }
        Self { path, text: bytes.into(), encoding, dialect, skips_first_line: false, host_names: None }
    }

    /// The text to be parsed.
    pub(super) fn code(&self) -> Rc<Vec<u8>> {
        let first_line = memchr::memchr(b'\n', &self.text).unwrap_or(self.text.len());
        if self.skips_first_line { self.text[first_line..].to_vec().into() } else { Rc::clone(&self.text) }
    }

    /// Refuses what cannot be run at all. Each byte will take about `size_per_byte` of memory.
    pub(super) fn check(&self, options: &Options, size_per_byte: usize) -> Result<(), SourceError> {
        let error = if self.text.len() > options.limits.memory.min(u32::MAX as usize) / size_per_byte {
            ErrorCode::ResourcesExhausted
                .because("the program is too long for REXX's memory; see --max-rexx-memory")
        } else if options.strict && self.dialect == Dialect::PcDos7 && !self.text.starts_with(b"/*") {
            ErrorCode::Unreadable.because("PC DOS 7 needs a comment in column 1 of line 1")
        } else {
            return Ok(());
        };
        Err(SourceError { error, line: 1 })
    }

    pub fn line_end(&self) -> &'static [u8] {
        self.dialect.rules().line_end
    }

    /// The name without its directory.
    pub fn file_name(&self) -> &[u8] {
        without_directory(&self.path)
    }

    /// The full name as Unix would write it.
    pub(super) fn unix_path(&self) -> Vec<u8> {
        let mut path = unix_path(&self.path);
        if let Some(names) = &self.host_names {
            path.truncate(path.len() - self.file_name().len());
            path.extend(&names.file);
        }
        path
    }
}

/// A full name as Unix would write it. Only a drive other than C: is named.
pub(super) fn unix_path(path: &[u8]) -> Vec<u8> {
    in_unix_style(path.strip_prefix(b"C:").unwrap_or(path).iter().copied())
}

/// A DOS path in lower case and with forward slashes.
pub(super) fn in_unix_style(path: impl IntoIterator<Item = u8>) -> Vec<u8> {
    path.into_iter().map(|byte| if byte == b'\\' { b'/' } else { byte.to_ascii_lowercase() }).collect()
}

pub(super) fn without_directory(path: &[u8]) -> &[u8] {
    path.rsplit(|byte| b"\\/:".contains(byte)).next().unwrap_or_default()
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub dialect: Dialect,
    /// Refuses everything that the dialect's manual does not have.
    pub strict: bool,
    pub limits: Limits,
    /// The TRACE setting at the start.
    pub trace: Option<Vec<u8>>,
    /// The run starts with OPTIONS 'EXPOSE'.
    pub exposes_to_files: bool,
    /// Tells the host which lines ran.
    pub coverage: bool,
    /// Hot code becomes native code, on a host where it can.
    pub jit: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Active calls and INTERPRET instructions; beyond it, Error 11.
    pub depth: usize,
    /// Operators and parentheses open in one expression; beyond it, Error 39.
    pub nesting: usize,
    /// Bytes of strings and variables; beyond it, Error 5.
    pub memory: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { depth: 250_000, nesting: 100_000, memory: 1 << 30 }
    }
}
