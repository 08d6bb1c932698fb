//! String functions that count in characters, and decode their arguments only if they must.

use foldhash::HashSet;

use super::{
    Args, Builtin, Character, Outcome, Parameter::*, Run, find_bytes, pure, strings::position, words,
};
use crate::rexx::{
    alarm,
    error::Fault,
    state::State,
    value::{Value, characters_of},
};

/// Those that read a part of a string, and so must not decode all of it.
pub const PARTIAL: &[Builtin] = &[
    pure("LASTPOS", &[Text, Subject], &[Positive], lastpos).received_second(),
    pure("LEFT", &[Subject, NonNegative], &[Char], |state, args| padded(state, args, 0, args.size(1), 2)),
    pure("LENGTH", &[Subject], &[], |_, args| Ok(args.value(0).characters().len().into())),
    pure("POS", &[Text, Subject], &[Positive], pos).received_second(),
    pure("RIGHT", &[Subject, NonNegative], &[Char], right),
    pure("SUBSTR", &[Subject, Positive], &[NonNegative, Char], |state, args| match args.count(2) {
        Some(wanted) => padded(state, args, args.offset(1), wanted, 3),
        None => Ok(args.value(0).characters().part(args.offset(1), usize::MAX).0),
    }),
    pure("VERIFY", &[Subject, Text], &[Letter("MN"), Positive], verify),
    pure("WORD", &[Subject, Positive], &[], words::word::<words::Space>),
];

fn padding(state: &State, pad: char, count: usize) -> Result<Vec<u8>, Fault> {
    state.reserve(pad.len_utf8() * count)?;
    Ok(alarm::repeat(pad.to_string().as_bytes(), count))
}

/// A part of the first argument. `pad` is the index of another.
fn padded(state: &State, args: &Args, skipped: usize, wanted: usize, pad: usize) -> Outcome {
    match args.value(0).characters().part(skipped, wanted) {
        (part, 0) => Ok(part),
        (part, missing) => Ok([&*part.text(), &padding(state, args.pad(pad), missing)?].concat().into()),
    }
}

fn right(state: &State, args: &Args) -> Outcome {
    let (text, wanted) = (args.value(0).characters(), args.size(1));
    match text.len().checked_sub(wanted) {
        Some(skipped) => Ok(text.part(skipped, wanted).0),
        None => Ok([&padding(state, args.pad(2), wanted - text.len())?, &text[..]].concat().into()),
    }
}

fn pos(state: &State, args: &Args) -> Outcome {
    position(find(state, args.value(1), &args.bytes(0), args.offset(2)))
}

fn lastpos(state: &State, args: &Args) -> Outcome {
    position(find_last(state, args.value(1), &args.bytes(0), args.count(2)))
}

fn verify(state: &State, args: &Args) -> Outcome {
    position(first_of(state, args.value(0), args.offset(3), &args.bytes(1), args.letter(2) == Some(b'M')))
}

/// The first place of `needle` after some characters. Like those below, it counts characters from 0.
pub fn find(state: &State, haystack: &Value, needle: &[u8], skipped: usize) -> Option<usize> {
    let text = haystack.characters();
    let from = text.offset(skipped);
    let found = find_bytes(&text[from..], needle);
    state.meter.burn_for_bytes(needle.len() + found.unwrap_or(text[from..].len()));
    found.map(|offset| text.before(from + offset))
}

/// The last place of `needle`, within the first characters if their count is given.
pub fn find_last(state: &State, haystack: &Value, needle: &[u8], within: Option<usize>) -> Option<usize> {
    let text = haystack.characters();
    let end = text.offset(within.unwrap_or(usize::MAX));
    let found = u8::find_last(&text[..end], needle);
    state.meter.burn_for_bytes(needle.len() + end - found.unwrap_or(0));
    found.map(|offset| text.before(offset))
}

/// The first character after those skipped that is in `table`, or that is not.
pub fn first_of(
    state: &State,
    value: &Value,
    skipped: usize,
    table: &[u8],
    is_member: bool,
) -> Option<usize> {
    let (text, members) = (value.characters(), HashSet::from_iter(characters_of(table)));
    let rest = &text[text.offset(skipped)..];
    let found = characters_of(rest).position(|character| members.contains(character) == is_member);
    state.meter.burn_for_bytes(table.len() + found.unwrap_or(rest.len()));
    found.map(|offset| skipped + offset)
}

type Function = fn(&State, &Args) -> Outcome;

/// One function in its two forms, which agree on ASCII.
#[derive(Clone, Copy)]
pub struct Unicode {
    on_bytes: Function,
    on_characters: Function,
}

impl Unicode {
    /// Pairs two tables of the same functions.
    pub const fn table<const N: usize>(bytes: [Builtin; N], mut characters: [Builtin; N]) -> [Builtin; N] {
        let mut index = 0;
        while index < N {
            if let (Run::Pure(on_bytes), Run::Pure(on_characters)) = (bytes[index].run, characters[index].run)
            {
                characters[index].run = Run::Unicode(Self { on_bytes, on_characters });
                characters[index].direct = None;
            }
            index += 1;
        }
        characters
    }

    #[inline(never)]
    pub fn run(self, state: &State, args: &Args) -> Outcome {
        if args.values.iter().all(|value| value.characters().is_ascii()) {
            return (self.on_bytes)(state, args);
        }
        // Room for the decoded arguments, and for a changed copy.
        let length: usize = args.values.iter().map(|value| value.text().len()).sum();
        state.reserve(2 * size_of::<char>() * length)?;
        (self.on_characters)(state, args)
    }
}
