//! Functions on the characters of a string.

use super::{
    Args, Builtin, Character, Outcome,
    Parameter::*,
    character::Piece::{self, Copy, Pad},
    direct, find_bytes, pure,
};
use crate::rexx::{
    alarm,
    state::State,
    value::{Short, Value},
};

pub const fn functions<C: Character>() -> [Builtin; 18] {
    direct![
        pure("ABBREV", &[Text, Text], &[NonNegative], abbrev::<C>),
        pure("CENTER", &[Text, NonNegative], &[Char], center::<C>),
        pure("CENTRE", &[Text, NonNegative], &[Char], center::<C>),
        pure("COMPARE", &[Text, Text], &[Char], compare::<C>),
        pure("COPIES", &[Text, NonNegative], &[], copies),
        pure("DELSTR", &[Text, Positive], &[NonNegative], delstr::<C>),
        pure("INSERT", &[Text, Text], &[NonNegative, NonNegative, Char], insert::<C>).received_second(),
        pure("LASTPOS", &[Text, Text], &[Positive], lastpos::<C>).received_second(),
        pure("LEFT", &[Subject, NonNegative], &[Char], left::<C>),
        pure("LENGTH", &[Subject], &[], |_, args| {
            Ok(C::short(args.value(0)).map_or_else(|| args.text::<C>(0).len(), Short::len).into())
        }),
        pure("OVERLAY", &[Text, Text], &[Positive, NonNegative, Char], overlay::<C>).received_second(),
        pure("POS", &[Text, Subject], &[Positive], pos::<C>).received_second(),
        pure("REVERSE", &[Text], &[], reverse::<C>),
        pure("RIGHT", &[Subject, NonNegative], &[Char], right::<C>),
        pure("STRIP", &[Subject], &[Letter("BLT"), Char], strip::<C>),
        pure("SUBSTR", &[Subject, Positive], &[NonNegative, Char], substr::<C>),
        pure("TRANSLATE", &[Text], &[Text, Text, Char], translate::<C>),
        pure("VERIFY", &[Subject, Text], &[Letter("MN"), Positive], verify::<C>),
    ]
}

/// Functions that later interpreters have made common.
pub const fn extensions<C: Character>() -> [Builtin; 4] {
    direct![
        pure("CHANGESTR", &[Text, Text, Text], &[], changestr).received_second(),
        pure("COUNTSTR", &[Text, Text], &[], |_, args| {
            Ok(places(&args.bytes(1), &args.bytes(0)).count().into())
        })
        .received_second(),
        pure("LOWER", &[Text], &[Positive, NonNegative], |state, args| recase(state, args, C::lower)),
        pure("UPPER", &[Text], &[Positive, NonNegative], |state, args| recase(state, args, C::upper)),
    ]
}

pub const BYTE_FUNCTIONS: &[Builtin] = &direct![
    pure("BITAND", &[Text], &[Text, Char], |state, args| bitwise(state, args, |a, b| a & b)),
    pure("BITOR", &[Text], &[Text, Char], |state, args| bitwise(state, args, |a, b| a | b)),
    pure("BITXOR", &[Text], &[Text, Char], |state, args| bitwise(state, args, |a, b| a ^ b)),
    pure("XRANGE", &[], &[Char, Char], xrange),
];

/// A position as REXX gives it: from 1, or 0 for none.
#[inline(always)]
pub fn position(offset: Option<usize>) -> Outcome {
    Ok(offset.map_or(0, |offset| offset + 1).into())
}

/// `text` cut or padded on the right to `length`.
#[inline(always)]
fn fitted<C>(text: &[C], length: usize, pad: C) -> (Piece<'_, C>, Piece<'_, C>) {
    (Copy(&text[..length.min(text.len())]), Pad(pad, length.saturating_sub(text.len())))
}

#[inline(always)]
fn from<C>(text: &[C], offset: usize) -> &[C] {
    text.get(offset..).unwrap_or_default()
}

/// `length` characters of the first argument from `start` on, padded as needed.
#[inline(always)]
pub fn slice<C: Character>(
    state: &State,
    args: &Args,
    start: usize,
    length: Option<usize>,
    pad: C,
) -> Outcome {
    if let Some(short) = C::short(args.value(0))
        && let Some(end) = length.map_or(Some(short.len()), |length| start.checked_add(length))
        && start <= end
        && end <= short.len()
    {
        return Ok(short.part(start..end).into());
    }
    let text = &*args.text::<C>(0);
    let start = start.min(text.len());
    let length = length.unwrap_or(text.len() - start);
    if length <= text.len() - start {
        return Ok(C::part(args.value(0), text, start..start + length));
    }
    C::join(state, fitted(&text[start..], length, pad).into())
}

#[inline(always)]
fn substr<C: Character>(state: &State, args: &Args) -> Outcome {
    slice::<C>(state, args, args.offset(1), args.count(2), args.pad(3))
}

#[inline(always)]
fn left<C: Character>(state: &State, args: &Args) -> Outcome {
    slice::<C>(state, args, 0, Some(args.size(1)), args.pad(2))
}

#[inline(always)]
fn right<C: Character>(state: &State, args: &Args) -> Outcome {
    if let (Some(short), Ok(pad)) = (C::short(args.value(0)), u8::try_from(args.pad::<C>(2).into()))
        && let Some(padded) =
            args.size(1).checked_sub(short.len()).and_then(|count| Short::repeated(pad, count)?.joined(short))
    {
        return Ok(padded.into());
    }
    let (text, length) = (&*args.text::<C>(0), args.size(1));
    match text.len().checked_sub(length) {
        Some(start) => Ok(C::part(args.value(0), text, start..text.len())),
        None => C::join(state, [Pad(args.pad(2), length - text.len()), Copy(text)]),
    }
}

#[inline(always)]
fn reverse<C: Character>(state: &State, args: &Args) -> Outcome {
    Ok(match C::short(args.value(0)) {
        Some(short) => short.reversed().into(),
        None => C::reversed(state, &args.text::<C>(0)),
    })
}

fn center<C: Character>(state: &State, args: &Args) -> Outcome {
    let (text, length, pad) = (&*args.text::<C>(0), args.size(1), args.pad(2));
    match length.checked_sub(text.len()) {
        Some(extra) => C::join(state, [Pad(pad, extra / 2), Copy(text), Pad(pad, extra.div_ceil(2))]),
        None => Ok(C::encode(&text[(text.len() - length) / 2..][..length])),
    }
}

#[inline(always)]
fn abbrev<C: Character>(_: &State, args: &Args) -> Outcome {
    let short = &*args.text::<C>(1);
    Ok((short.len() >= args.size(2) && args.text::<C>(0).starts_with(short)).into())
}

fn compare<C: Character>(_: &State, args: &Args) -> Outcome {
    let (first, second, pad) = (&*args.text::<C>(0), &*args.text::<C>(1), args.pad::<C>(2));
    let (longer, shorter) = if first.len() < second.len() { (second, first) } else { (first, second) };
    let mut others = shorter.iter();
    position(alarm::position(longer, |character| character != others.next().unwrap_or(&pad)))
}

fn copies(state: &State, args: &Args) -> Outcome {
    let text = &*args.bytes(0);
    state.reserve(text.len().saturating_mul(args.size(1)))?;
    Ok(alarm::repeat(text, args.size(1)).into())
}

fn delstr<C: Character>(state: &State, args: &Args) -> Outcome {
    let text = &*args.text::<C>(0);
    let start = args.offset(1).min(text.len());
    C::join(state, [Copy(&text[..start]), Copy(from(text, start + args.count(2).unwrap_or(text.len())))])
}

/// Puts the first argument into the second at `start`, in place of `replaced` characters.
fn splice<C: Character>(state: &State, args: &Args, start: usize, replaced: fn(usize) -> usize) -> Outcome {
    let (new, target, pad) = (&*args.text::<C>(0), &*args.text::<C>(1), args.pad(4));
    let length = args.count(3).unwrap_or(new.len());
    let ((head, gap), (new, fill)) = (fitted(target, start, pad), fitted(new, length, pad));
    C::join(state, [head, gap, new, fill, Copy(from(target, start + replaced(length)))])
}

fn insert<C: Character>(state: &State, args: &Args) -> Outcome {
    splice::<C>(state, args, args.size(2), |_| 0)
}

fn overlay<C: Character>(state: &State, args: &Args) -> Outcome {
    splice::<C>(state, args, args.offset(2), |length| length)
}

/// The position of what a search of `rest`, which starts at `start`, has found.
#[inline(always)]
fn found_in<C>(state: &State, rest: &[C], start: usize, found: Option<usize>) -> Outcome {
    state.meter.burn_for_bytes(found.unwrap_or(rest.len()));
    position(found.map(|offset| start + offset))
}

#[inline(always)]
fn pos<C: Character>(state: &State, args: &Args) -> Outcome {
    let (text, start) = (&*args.text::<C>(1), args.offset(2));
    let rest = from(text, start);
    found_in(state, rest, start, C::find(rest, &args.text::<C>(0)))
}

fn lastpos<C: Character>(_: &State, args: &Args) -> Outcome {
    let haystack = &*args.text::<C>(1);
    let end = args.count(2).map_or(haystack.len(), |end| end.min(haystack.len()));
    position(C::find_last(&haystack[..end], &args.text::<C>(0)))
}

#[inline(always)]
fn strip<C: Character>(state: &State, args: &Args) -> Outcome {
    let (text, side, unwanted) = (&*args.text::<C>(0), args.letter(1), args.pad::<C>(2));
    let is_unwanted = |character: &&C| **character == unwanted;
    let start = if side == Some(b'T') {
        0
    } else {
        alarm::position(text, |it| *it != unwanted).unwrap_or(text.len())
    };
    let trailing =
        if side == Some(b'L') { 0 } else { text[start..].iter().rev().take_while(is_unwanted).count() };
    state.meter.burn_for_bytes(start + trailing);
    Ok(C::part(args.value(0), text, start..text.len() - trailing))
}

/// Finds the first place of a character in a table, in time that does not grow with both.
enum Lookup<'a, C> {
    Scan(&'a [C]),
    /// Places counted from 1 for the codes under 256, and the rest in order.
    Indexed(Box<[u32; 256]>, Vec<(C, usize)>),
}

impl<'a, C: Character> Lookup<'a, C> {
    fn new(table: &'a [C], searches: usize) -> Self {
        if table.len().saturating_mul(searches) <= 512 {
            return Self::Scan(table);
        }
        let (mut low, mut high) = (Box::new([0; 256]), Vec::new());
        for (place, &character) in table.iter().enumerate().rev() {
            match low.get_mut(character.into() as usize) {
                Some(entry) => *entry = place as u32 + 1,
                None => high.push((character, place)),
            }
        }
        high.sort_unstable();
        Self::Indexed(low, high)
    }

    #[inline(always)]
    fn place(&self, character: C) -> Option<usize> {
        match self {
            Self::Scan(table) => table.iter().position(|&entry| entry == character),
            Self::Indexed(low, high) => match low.get(character.into() as usize) {
                Some(&place) => (place as usize).checked_sub(1),
                None => high
                    .get(high.partition_point(|entry| entry.0 < character))
                    .filter(|entry| entry.0 == character)
                    .map(|entry| entry.1),
            },
        }
    }
}

#[inline(always)]
pub fn translate<C: Character>(state: &State, args: &Args) -> Outcome {
    if args.values.len() == 1 {
        return Ok(C::upper_text(state, args.value(0)));
    }
    let text = &*args.text::<C>(0);
    let (output, input, pad) = (&*args.text::<C>(1), &*args.text::<C>(2), args.pad::<C>(3));
    let lookup = args.given(2).map(|_| Lookup::new(input, text.len()));
    Ok(C::map(state, text, |text| {
        alarm::change_each(text, |character| {
            if let Some(place) =
                lookup.as_ref().map_or(Some((*character).into() as usize), |lookup| lookup.place(*character))
            {
                *character = *output.get(place).unwrap_or(&pad);
            }
        })
    }))
}

#[inline(always)]
fn verify<C: Character>(state: &State, args: &Args) -> Outcome {
    let (text, reference, start) = (&*args.text::<C>(0), &*args.text::<C>(1), args.offset(3));
    let (lookup, wants_match) = (Lookup::new(reference, text.len()), args.letter(2) == Some(b'M'));
    let rest = from(text, start);
    found_in(
        state,
        rest,
        start,
        alarm::position(rest, |&character| lookup.place(character).is_some() == wants_match),
    )
}

fn places<'a>(haystack: &'a [u8], needle: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
    let mut from = 0;
    std::iter::from_fn(move || {
        let place = from + find_bytes(&haystack[from..], needle)?;
        alarm::advance(from, place + needle.len());
        from = place + needle.len();
        Some(place)
    })
}

fn changestr(state: &State, args: &Args) -> Outcome {
    let (needle, haystack, new) = (&*args.bytes(0), &*args.bytes(1), &*args.bytes(2));
    let count = places(haystack, needle).count();
    let length = (haystack.len() - count * needle.len()).saturating_add(count.saturating_mul(new.len()));
    state.reserve(length)?;
    let (mut changed, mut copied) = (Vec::with_capacity(length), 0);
    for place in places(haystack, needle) {
        changed.extend_from_slice(&haystack[copied..place]);
        changed.extend_from_slice(new);
        copied = place + needle.len();
    }
    changed.extend_from_slice(&haystack[copied..]);
    Ok(changed.into())
}

fn recase<C: Character>(state: &State, args: &Args, change: impl Fn(C) -> C) -> Outcome {
    let (start, length) = (args.offset(1), args.count(2).unwrap_or(usize::MAX));
    Ok(C::map(state, &args.text::<C>(0), |text| {
        let (start, end) = (start.min(text.len()), start.saturating_add(length).min(text.len()));
        alarm::change_each(&mut text[start..end], |character| *character = change(*character))
    }))
}

fn bitwise(state: &State, args: &Args, combine: impl Fn(u8, u8) -> u8) -> Outcome {
    let (first, second) = (&*args.bytes(0), &*args.bytes(1));
    let (longer, shorter) = if first.len() < second.len() { (second, first) } else { (first, second) };
    let mut others = shorter.iter().copied().chain(args.char::<u8>(2).into_iter().cycle());
    Ok(u8::map(state, longer, |bytes| {
        alarm::change_each(bytes, |byte| *byte = others.next().map_or(*byte, |other| combine(*byte, other)))
    }))
}

fn xrange(_: &State, args: &Args) -> Outcome {
    let (first, last) = (args.char(0).unwrap_or(u8::MIN), args.char(1).unwrap_or(u8::MAX));
    Ok(Value::from((0..=last.wrapping_sub(first)).map(|step| first.wrapping_add(step)).collect::<Vec<_>>()))
}
