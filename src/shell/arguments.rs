//! The operands and switches after a command's name.

use std::ops::RangeInclusive;

use super::Processor;
use super::failure::{Done, Failure};
use super::words::{Token, skip_delimiters, split_where, tokens, unquoted};

/// What DOS's parser can find wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Problem {
    #[error("Too many parameters")]
    TooMany,
    #[error("Required parameter missing")]
    Missing,
    #[error("Invalid switch")]
    Switch,
    #[error("Invalid keyword")]
    Keyword,
    #[error("Parameter value not in allowed range")]
    Range,
    #[error("Parameter format not correct")]
    Format,
}

pub struct Mistake {
    pub problem: Problem,
    /// The part of the line that has it.
    pub place: Vec<u8>,
}

impl Problem {
    pub fn at(self, place: &[u8]) -> Mistake {
        Mistake { problem: self, place: place.into() }
    }
}

impl From<Mistake> for Failure {
    fn from(Mistake { problem, place }: Mistake) -> Self {
        if problem == Problem::Missing { problem.into() } else { Self::about(problem, &place) }
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self::Error(problem.to_string().into())
    }
}

#[derive(Default)]
pub struct Arguments {
    /// Without quotation marks.
    pub operands: Vec<Vec<u8>>,
    /// In capitals and without the slash.
    switches: Vec<Vec<u8>>,
}

impl Arguments {
    /// A switch in `allowed` that ends in a colon may have a value, with or without the colon.
    pub fn parse(tail: &[u8], allowed: &[&str], count: RangeInclusive<usize>) -> Result<Self, Mistake> {
        let mut arguments = Self::default();
        for Token { text, quoted } in tokens(tail) {
            let Some(switch) = text.strip_prefix(b"/").map(<[u8]>::to_ascii_uppercase) else {
                if arguments.operands.len() == *count.end() {
                    return Err(Problem::TooMany.at(quoted));
                }
                arguments.operands.push(unquoted(text));
                continue;
            };
            let fits = |name: &&str| {
                name.strip_suffix(':')
                    .map_or(switch == name.as_bytes(), |name| switch.starts_with(name.as_bytes()))
            };
            match allowed.iter().any(fits) {
                false => return Err(Problem::Switch.at(quoted)),
                true if switch.ends_with(b":") => return Err(Problem::Format.at(quoted)),
                true => arguments.switches.push(switch),
            }
        }
        if count.contains(&arguments.operands.len()) { Ok(arguments) } else { Err(Problem::Missing.at(b"")) }
    }

    /// These arguments, with the switches of `preset` where they give none of their own.
    pub fn over(mut self, preset: Self) -> Self {
        self.switches.splice(..0, preset.switches);
        if self.operands.is_empty() {
            self.operands = preset.operands;
        }
        self
    }

    /// Empty if there are not that many.
    pub fn operand(&self, index: usize) -> &[u8] {
        self.operands.get(index).map_or(&[], Vec::as_slice)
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
}

/// What COMMAND.COM refuses in a tail whose meaning is plain enough.
fn blemish(tail: &[u8], needs_operand: bool) -> Option<Mistake> {
    match tail.trim_ascii_start() {
        [b',', ..] if needs_operand => return Some(Problem::Missing.at(b"")),
        [b',', rest @ ..] => return Some(Problem::TooMany.at(tokens(skip_delimiters(rest)).next()?.quoted)),
        [b';', ..] => return Some(Problem::Format.at(tokens(tail).next()?.quoted)),
        _ => {}
    }
    tokens(tail).find_map(|Token { text, quoted }| match text {
        [b'"', ..] => Some(Problem::Format.at(quoted)),
        _ if quoted.contains(&b'=') => Some(Problem::Keyword.at(tail)),
        _ => match split_where(text, |byte| b"+[]".contains(&byte)) {
            ([_, ..], [_, rest @ ..]) if !rest.is_empty() => Some(Problem::TooMany.at(rest)),
            _ => None,
        },
    })
}

impl Processor<'_, '_> {
    /// The arguments of an internal command whose operands are names on drives that exist.
    pub fn file_arguments(
        &mut self,
        tail: &[u8],
        switches: &[&str],
        count: RangeInclusive<usize>,
    ) -> Done<Arguments> {
        tokens(tail).try_for_each(|token| self.check_drive(token.text))?;
        if let Some(mistake) = blemish(tail, *count.start() > 0) {
            self.tolerate(mistake)?;
        }
        Ok(Arguments::parse(tail, switches, count)?)
    }
}
