//! Code pages, and the decoding of text however it was saved.

mod code_page;
mod decoder;
mod flaw;
mod form;
mod source;

pub use code_page::CodePage;
pub use decoder::Decoder;
pub use flaw::{Flaw, Severity};
pub use form::ForeignText;
pub use source::{Encoding, Source, Syntax};

pub const CTRL_C: u8 = 0x03;
pub const BELL: u8 = 0x07;
pub const BACKSPACE: u8 = 0x08;
pub const ESCAPE: u8 = 0x1B;
/// Ends a DOS text file.
pub const CTRL_Z: u8 = 0x1A;
