//! Turns source text into a flat list of clauses.
//!
//! Nothing here recurses on the program's nesting, so no source can exhaust the host's stack.

mod address;
mod bytes;
mod expression;
mod instruction;
mod lexer;
mod listing;
pub mod literal;
mod parser;
mod prose;
mod reuse;
mod script;
mod template;
mod token;
mod tree;

pub use bytes::Bytes;
pub use lexer::{LONGEST_NAME, asks_for_level_b, is_symbol};
pub use parser::is_constant;
pub use prose::reads_as_program;
pub use reuse::shape_of;
pub use script::{Clause, Role, Script};
pub use token::{Comparison, Logic, Operator};
pub use tree::*;

use super::error::RexxError;

bitflags::bitflags! {
    /// The forms that a dialect adds to the grammar of PC DOS 7.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Grammar: u16 {
        /// `@ # $` in symbols, `^` for not, a `#!` line, `+=`, OPTIONS, UPPER, PARSE LOWER and CASELESS.
        const COMMON_EXTENSIONS = 1;
        /// An unset word stands for itself as typed.
        const TYPED_CASE = 2;
        /// `/=` and `/==`.
        const SLASH_FOR_NOT = 4;
        /// The LOCAL forms of REXX/imc.
        const LOCAL_FORMS = 8;
        /// The tokens, method calls and indexed strings of CREXX.
        const LEVEL_B = 16;
        /// Not before any comparison, as in `\<=`.
        const NOT_BEFORE_ANY_COMPARISON = 32;
        /// The box-drawing `│` for `|`.
        const BOX_BAR = 64;
        /// What the standard adds: ADDRESS WITH, LOSTDIGITS and the reserved symbols.
        const STANDARD_FORMS = 128;
        /// What the standard forbids: other symbols that start with a period, and a function's name that ends in one.
        const STANDARD_RULES = 256;
    }
}

/// The standard's variables that every routine sees and none can assign.
pub const RESERVED_SYMBOLS: [&str; 5] = [".MN", ".RC", ".RESULT", ".RS", ".SIGL"];

/// An error that stops a program before it starts.
#[derive(Debug)]
pub struct SourceError {
    pub error: RexxError,
    pub line: u32,
}
