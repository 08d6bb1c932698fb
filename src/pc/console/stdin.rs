//! The host's standard input, when it is a pipe or a file: a file whose end may not have come yet.

use std::io;
use std::time::Duration;

use super::frontend::Input;
use super::spool::Spool;
use super::streams::Streams;
use crate::text::Decoder;

pub struct HostInput {
    spool: Spool,
    position: u64,
    has_ended: bool,
    decoder: Option<Decoder>,
}

impl HostInput {
    pub fn new(is_text: bool, is_terminal: bool) -> Self {
        Self {
            spool: Spool::default(),
            position: 0,
            has_ended: is_terminal,
            decoder: is_text.then(Decoder::default),
        }
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    pub fn set_position(&mut self, position: u64) {
        self.position = position;
    }

    /// How many bytes have come so far.
    pub fn received(&self) -> u64 {
        self.spool.len()
    }

    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// Whether a byte can be read without asking the host.
    pub fn has_byte(&self) -> bool {
        self.position < self.received()
    }

    /// Reads some of what has come.
    pub fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.spool.read_at(self.position, buffer)?;
        self.position += count as u64;
        Ok(count)
    }

    pub fn read_byte(&mut self) -> Option<u8> {
        let mut byte = [0];
        self.read(&mut byte).is_ok_and(|count| count == 1).then_some(byte[0])
    }

    /// Takes in the host's next piece, or the end. Tells whether either came within `wait`.
    pub fn receive(&mut self, streams: &mut Streams, wait: Duration) -> bool {
        let page = streams.code_page();
        match (if self.has_ended { None } else { streams.read(wait) }, &mut self.decoder) {
            (Some(Input::Bytes(piece)), Some(decoder)) => decoder.feed(&piece, page, self.spool.tail()),
            (Some(Input::Bytes(piece)), None) => self.spool.tail().extend_from_slice(&piece),
            (Some(Input::End), decoder) => {
                decoder.iter_mut().for_each(|decoder| decoder.finish(page, self.spool.tail()));
                self.has_ended = true;
            }
            (_, Some(decoder)) if !self.has_ended && !wait.is_zero() => {
                decoder.pause(page, self.spool.tail());
                return false;
            }
            _ => return false,
        }
        if let Some(warning) = self.decoder.as_mut().and_then(Decoder::take_warning) {
            streams.message(&format!("rexxbox: {warning}"));
        }
        true
    }
}
