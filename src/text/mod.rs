//! Code pages, and the decoding of source files however they were saved.

mod code_page;
mod source;

pub use code_page::CodePage;
pub use source::{Encoding, Source, Syntax, decode_unicode};

/// Ends a DOS text file.
pub const CTRL_Z: u8 = 0x1A;
