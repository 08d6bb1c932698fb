//! The words and switches after a command's name.

use super::failure::{Done, Failure};

pub fn is_delimiter(byte: u8) -> bool {
    b" \t,;=\n".contains(&byte)
}

pub fn skip_delimiters(text: &[u8]) -> &[u8] {
    &text[text.iter().take_while(|&&byte| is_delimiter(byte)).count()..]
}

/// The length of `text` up to the first byte outside quotation marks that `ends` it.
pub fn quoted_len(text: &[u8], ends: impl Fn(u8) -> bool) -> usize {
    let mut at = 0;
    while let Some(&byte) = text.get(at).filter(|&&byte| !ends(byte)) {
        // A mark with no partner is an ordinary character.
        at +=
            1 + if byte == b'"' { memchr::memchr(b'"', &text[at + 1..]).map_or(0, |len| len + 1) } else { 0 };
    }
    at
}

/// The first word, with any quotation marks, and what follows it.
pub fn split_word(text: &[u8]) -> (&[u8], &[u8]) {
    let text = skip_delimiters(text);
    text.split_at(quoted_len(text, is_delimiter))
}

pub fn words(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let word;
        (word, text) = split_word(text);
        (!word.is_empty()).then_some(word)
    })
}

pub fn unquoted(word: &[u8]) -> Vec<u8> {
    word.iter().copied().filter(|&byte| byte != b'"').collect()
}

pub fn number<T: std::str::FromStr>(text: &[u8]) -> Option<T> {
    str::from_utf8(text).ok()?.parse().ok()
}

/// Words and switches in their order. A switch needs no blank before it, and keeps its slash.
pub fn tokens(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        text = skip_delimiters(text);
        let slash = usize::from(*text.first()? == b'/');
        text.split_off(..slash + quoted_len(&text[slash..], |byte| is_delimiter(byte) || byte == b'/'))
    })
}

pub struct Arguments {
    /// Without quotation marks.
    pub words: Vec<Vec<u8>>,
    /// In capitals and without the slash.
    switches: Vec<Vec<u8>>,
}

impl Arguments {
    /// `allowed` lists the switches. One that ends in a colon may have a value, with or without the colon.
    pub fn parse(tail: &[u8], allowed: &[&str]) -> Done<Self> {
        let mut arguments = Self { words: Vec::new(), switches: Vec::new() };
        for token in tokens(tail) {
            let Some(switch) = token.strip_prefix(b"/").map(<[u8]>::to_ascii_uppercase) else {
                arguments.words.push(unquoted(token));
                continue;
            };
            let fits = |name: &&str| {
                name.strip_suffix(':')
                    .map_or(switch == name.as_bytes(), |name| switch.starts_with(name.as_bytes()))
            };
            if !allowed.iter().any(fits) {
                return Err(Failure::about("Invalid switch", token));
            }
            arguments.switches.push(switch);
        }
        Ok(arguments)
    }

    /// The last mention decides, and `/-X` turns `/X` off.
    pub fn choice(&self, name: &str) -> Option<bool> {
        let mut mentions =
            self.switches.iter().filter(|it| it.strip_prefix(b"-").unwrap_or(it) == name.as_bytes());
        mentions.next_back().map(|switch| switch[0] != b'-')
    }

    pub fn has(&self, name: &str) -> bool {
        self.choice(name) == Some(true)
    }

    pub fn value(&self, name: &str) -> Option<&[u8]> {
        let mut switches =
            self.switches.iter().rev().take_while(|it| it.strip_prefix(b"-") != Some(name.as_bytes()));
        let value = switches.find_map(|switch| switch.strip_prefix(name.as_bytes()))?;
        Some(value.strip_prefix(b":").unwrap_or(value))
    }

    /// Up to `N` words.
    pub fn at_most<const N: usize>(&self) -> Done<[Option<&[u8]>; N]> {
        match self.words.get(N) {
            Some(extra) => Err(Failure::about("Too many parameters", extra)),
            None => Ok(std::array::from_fn(|index| self.words.get(index).map(Vec::as_slice))),
        }
    }

    pub fn exactly<const N: usize>(&self) -> Done<[&[u8]; N]> {
        let words = self.at_most::<N>()?;
        if words.contains(&None) {
            Err(Failure::MISSING.into())
        } else {
            Ok(words.map(Option::unwrap_or_default))
        }
    }
}
