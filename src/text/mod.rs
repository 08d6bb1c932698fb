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

/// Where the byte first occurs. A short text is not worth `memchr`'s call, nor the look at the host's
/// processor with which that starts, which takes some 50 µs in a virtual machine.
#[inline]
pub fn find_byte(byte: u8, text: &[u8]) -> Option<usize> {
    const SHORT: usize = 128;
    if text.len() <= SHORT { text.iter().position(|&it| it == byte) } else { memchr::memchr(byte, text) }
}
