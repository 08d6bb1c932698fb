//! A host's list of arguments as the one string that a DOS program gets.

use super::words::quoted_len;

#[derive(Default)]
pub struct HostArguments(Vec<Vec<u8>>);

impl FromIterator<Vec<u8>> for HostArguments {
    fn from_iter<I: IntoIterator<Item = Vec<u8>>>(arguments: I) -> Self {
        Self(Vec::from_iter(arguments))
    }
}

impl HostArguments {
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    /// Each after a blank, as it is.
    pub fn joined(&self) -> Vec<u8> {
        self.0.iter().flat_map(|argument| [b" ", &argument[..]].concat()).collect()
    }

    /// Each after a blank, and in quotation marks if it would otherwise not be one word.
    pub fn quoted(&self) -> Vec<u8> {
        self.0.iter().map(|argument| quoted(argument)).collect::<Self>().joined()
    }
}

/// Marks within are escaped as the start-up code of C programs expects.
fn quoted(argument: &[u8]) -> Vec<u8> {
    if !argument.is_empty() && quoted_len(argument, |byte| byte.is_ascii_whitespace()) == argument.len() {
        return argument.into();
    }
    let pieces = Vec::from_iter(argument.split(|&byte| byte == b'"'));
    [b"\"", &pieces.join(&br#"\""#[..])[..], b"\""].concat()
}
