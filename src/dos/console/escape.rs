//! Splits console output into text and escape sequences.

use crate::text::{ESCAPE, find_byte};

/// Parameters past this many are dropped.
const MAX_PARAMETERS: usize = 256;

/// Any other final byte ends a sequence as text.
const COMMANDS: &[u8] = b"ABCDHJKRfhlmnpqsu";

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Text,
    AfterEscape,
    Parameters,
    Quoted(u8),
}

#[derive(Debug, PartialEq, Eq)]
pub enum Piece<'a> {
    Text(&'a [u8]),
    /// The final byte and the parameters. A missing number is 0, and a string gives one for each byte.
    Sequence(u8, Vec<u8>),
}

/// Keeps its place between writes, since a sequence may arrive a byte at a time.
#[derive(Default)]
pub struct Parser {
    state: State,
    parameters: Vec<u8>,
    /// The number being read. A string leaves none.
    number: Option<u8>,
}

impl Parser {
    /// Takes the next piece off the front of `bytes`.
    pub fn next<'a>(&mut self, bytes: &mut &'a [u8]) -> Option<Piece<'a>> {
        loop {
            let &byte = bytes.first()?;
            match (self.state, byte) {
                (State::Text | State::AfterEscape, ESCAPE) => self.state = State::AfterEscape,
                (State::AfterEscape, b'[') => (self.state, self.number) = (State::Parameters, Some(0)),
                (State::Text | State::AfterEscape, _) => {
                    self.state = State::Text;
                    let end = find_byte(ESCAPE, bytes).unwrap_or(bytes.len());
                    return bytes.split_off(..end).map(Piece::Text);
                }
                (State::Quoted(quote), _) if byte == quote => self.state = State::Parameters,
                (State::Quoted(_), _) => self.push(Some(byte)),
                (State::Parameters, b'"' | b'\'') => (self.state, self.number) = (State::Quoted(byte), None),
                (State::Parameters, b'0'..=b'9') => {
                    self.number =
                        Some(self.number.unwrap_or(0).saturating_mul(10).saturating_add(byte - b'0'));
                }
                (State::Parameters, b';') => {
                    self.push(self.number);
                    self.number = Some(0);
                }
                (State::Parameters, b'=' | b'?') => {}
                (State::Parameters, _) if !COMMANDS.contains(&byte) => {
                    self.parameters.clear();
                    self.state = State::Text;
                    continue;
                }
                (State::Parameters, _) => {
                    self.push(self.number);
                    self.state = State::Text;
                    *bytes = &bytes[1..];
                    return Some(Piece::Sequence(byte, std::mem::take(&mut self.parameters)));
                }
            }
            *bytes = &bytes[1..];
        }
    }

    fn push(&mut self, parameter: Option<u8>) {
        if self.parameters.len() < MAX_PARAMETERS {
            self.parameters.extend(parameter);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sequence_may_span_writes() {
        let mut parser = Parser::default();
        let mut pieces = Vec::new();
        for mut write in [&b"a\x1B"[..], b"[;1", b"2H\x1B[0;59;\"d;\";13pb"] {
            pieces.extend(std::iter::from_fn(|| parser.next(&mut write)));
        }
        let (position, key) = (vec![0, 12], vec![0, 59, b'd', b';', 13]);
        let expected = [
            Piece::Text(b"a"),
            Piece::Sequence(b'H', position),
            Piece::Sequence(b'p', key),
            Piece::Text(b"b"),
        ];
        assert_eq!(pieces, expected);
    }
}
