//! The functions of the standard that PC DOS 7 lacks or has in another form.

use super::{
    Args, Builtin, Outcome,
    Parameter::*,
    direct, information, pure, stateful,
    streams::{self, measure, remaining},
};
use crate::rexx::{
    dialect::Wording,
    messages,
    number::{Arithmetic, small_whole},
    state::{
        State,
        streams::{Connection, Direction, Shortfall, Status, Unit},
    },
    syntax::{Resource, literal::Radix},
    value::Value,
};

/// Functions of PC DOS 7, with options that it refuses.
pub const WIDENED: &[Builtin] = &direct![
    pure("ADDRESS", &[], &[Letter("EINO")], address),
    pure("CONDITION", &[], &[Letter("CDEIS")], information::condition),
    pure("ERRORTEXT", &[Number], &[Letter("NS")], errortext),
    stateful("LINES", &[], &[Text, Letter("CN")], |state, args| match args.letter(1) {
        Some(b'C') => measure(state, &args.bytes(0), |connection| connection.count_lines()),
        _ => remaining(state, &args.bytes(0), Unit::Line),
    }),
];

pub const QUALIFY: Builtin = stateful("QUALIFY", &[], &[Text], |state, args| {
    Ok(match &*args.bytes(0) {
        b"" => Value::EMPTY,
        name => state.host.full_name(name).map_or_else(|_| name.into(), Value::from),
    })
});

/// Where the standard contradicts PC DOS 7.
pub const FUNCTIONS: &[Builtin] = &[
    pure("DATATYPE", &[Text], &[Letter("ABLMNSUWX")], |state, args| match args.letter(1) {
        Some(b'B') => Ok(Radix::Binary.digits(&args.bytes(0)).is_some().into()),
        _ => information::datatype(state, args),
    }),
    stateful("LINEIN", &[], &[Text, Positive, NonNegative], |state, args| match args.size(2) {
        0 | 1 => streams::linein(state, args),
        _ => args.violate(39, 2, "0 or 1"),
    }),
    QUALIFY,
    stateful("STREAM", &[Text], &[Letter("CDS"), Text], stream),
];

fn address(state: &State, args: &Args) -> Outcome {
    let Some(index) = b"IOE".iter().position(|&letter| Some(letter) == args.letter(0)) else {
        return information::address(state, args);
    };
    let connections = state.settings.environment.connections.as_deref();
    let end = connections.map(|connections| connections.ends[index]).unwrap_or_default();
    let position = match (index, end.appends) {
        (0, _) => "INPUT",
        (_, true) => "APPEND",
        _ => "REPLACE",
    };
    let text = format!("{position} {:?}", end.resource).to_uppercase().into_bytes();
    Ok(match connections.filter(|_| end.resource != Resource::Normal) {
        Some(connections) => [text, connections.names[index].to_vec()].join(&b' ').into(),
        None => text.into(),
    })
}

fn errortext(state: &State, args: &Args) -> Outcome {
    let (numeric, text) = (&state.settings.numeric, args.bytes(0));
    let number = small_whole(&numeric.apply(Arithmetic::IntegerDivide, args.value(0), &Value::Int(1))?);
    let fraction = text.trim_ascii().split(|&byte| byte == b'.').nth(1).unwrap_or(b"0");
    let subcode =
        small_whole(&[b"0", fraction].concat().into()).and_then(|subcode| u8::try_from(subcode).ok());
    let is_standard = state.dialect().rules().wording == Wording::Standard || args.letter(1) == Some(b'S');
    match (number, subcode) {
        (Some(number @ 0..=99), Some(0)) if !is_standard => Ok(messages::of_pc_dos(number as usize).into()),
        (Some(number @ 0..=90), Some(subcode)) => {
            Ok(messages::standard(number as u8, subcode).unwrap_or("").into())
        }
        _ => args.violate(17, 0, "the number of an error"),
    }
}

/// The standard leaves the commands open. Their results are Regina's.
fn stream(state: &mut State, args: &Args) -> Outcome {
    let command = args.bytes(2).trim_ascii().to_ascii_uppercase();
    let words: Vec<&[u8]> =
        command.split(|&byte| byte == b' ').filter(|word| !word.is_empty()).take(5).collect();
    match &words[..] {
        _ if args.letter(1) != Some(b'C') => {}
        [b"QUERY", b"POSITION" | b"SEEK", rest @ ..] if let Some(pointer) = pointer(rest) => {
            return position(state, args, b"+0", pointer);
        }
        [verb @ (b"POSITION" | b"SEEK"), offset, rest @ ..]
            if let Some(pointer) = pointer(rest).filter(|_| !rest.is_empty() || *verb != b"SEEK") =>
        {
            return position(state, args, offset, pointer);
        }
        [b"QUERY", b"STREAMTYPE"] => {
            return state.inspect_stream(&args.bytes(0), |connection| match connection.stream.status {
                Status::Unknown => "UNKNOWN".into(),
                _ => if connection.is_file() { "PERSISTENT" } else { "TRANSIENT" }.into(),
            });
        }
        _ => {}
    }
    let result = streams::stream(state, args)?;
    Ok(match &*result.text() {
        b"READY" if command.starts_with(b"OPEN") => "READY:".into(),
        b"READY" | b"" if command == b"CLOSE" => "UNKNOWN".into(),
        _ => result.clone(),
    })
}

/// `[READ | WRITE] [CHAR | LINE]`. With no direction, it is the one that the stream was opened for.
fn pointer(words: &[&[u8]]) -> Option<(Option<Direction>, Unit)> {
    let (direction, rest) = match words {
        [b"READ", rest @ ..] => (Some(Direction::Read), rest),
        [b"WRITE", rest @ ..] => (Some(Direction::Write), rest),
        _ => (None, words),
    };
    match rest {
        [] | [b"CHAR"] => Some((direction, Unit::Character)),
        [b"LINE"] => Some((direction, Unit::Line)),
        _ => None,
    }
}

/// How many characters or lines lie before a position, and in all.
fn place(connection: &mut Connection, direction: Direction, unit: Unit) -> Result<(u64, u64), Shortfall> {
    let (position, size) = connection.extent(direction)?;
    if unit == Unit::Character {
        return Ok((position, size));
    }
    let (reading, _) = connection.extent(Direction::Read)?;
    let mut lines_from = |start| {
        connection.seek(Direction::Read, Unit::Character, start).and_then(|()| Ok(connection.count_lines()?))
    };
    let (all, left) = (lines_from(0)?, lines_from(position)?);
    connection.seek(Direction::Read, Unit::Character, reading).map(|()| (all.saturating_sub(left), all))
}

/// Gives the position of one direction, after moving it by `offset`: a number, which `=`, `<`, `+` or `-` may lead.
fn position(
    state: &mut State,
    args: &Args,
    offset: &[u8],
    (direction, unit): (Option<Direction>, Unit),
) -> Outcome {
    let (origin, digits) =
        offset.split_at(usize::from(offset.first().is_some_and(|first| b"=<+-".contains(first))));
    let Some(count) = small_whole(&digits.into()) else { return args.reject(2, "SEEK with a whole number") };
    streams::reply(state, &args.bytes(0), |connection| {
        let direction = direction.or(connection.stream.only).unwrap_or(Direction::Read);
        let (before, all) = place(connection, direction, unit)?;
        let skipped = match origin {
            b"<" => all as i64 - count,
            b"+" => before as i64 + count,
            b"-" => before as i64 - count,
            _ => count - 1,
        };
        if origin != b"+" || count != 0 {
            connection.seek(direction, unit, u64::try_from(skipped).map_err(|_| Shortfall::End)?)?;
        }
        Ok(Value::Int(skipped + 1))
    })
}
