//! The functions of REXXPC88 that PC DOS 7 lacks or has in another form.

use super::{
    Args, Builtin, Outcome, Parameter::*, clock, imc, information::environment_variable, pure, stateful,
    streams,
};
use crate::{
    rexx::{
        error::Fault,
        host::OpenMode,
        number::small_whole,
        program::in_unix_style,
        state::{
            State,
            streams::{Connection, Direction, Shortfall, Status, Unit},
        },
        syntax::QueueEnd,
        value::Value,
    },
    text::CTRL_Z,
};

pub const ASK: Builtin = stateful("ASK", &[], &[Text], ask);

pub const FUNCTIONS: &[Builtin] = &[
    ASK,
    clock::PC88_DATE,
    stateful("DIRECTORY", &[], &[Text], directory),
    // Extensions are resident programs with an interface of their own, and none can be loaded.
    pure("EXTLOADED", &[Text], &[], |_, _| Ok(false.into())),
    stateful("FINISH", &[Text], &[], |state, args| state.close_stream(&args.bytes(0)).map(|_| Value::EMPTY)),
    stateful("GETENV", &[Text], &[], |state, args| Ok(environment_variable(state, &args.bytes(0)))),
    stateful("LINEIN", &[], &[Text, Positive, NonNegative], linein),
    stateful("LINES", &[], &[Text], lines),
    stateful("LISTFILE", &[], &[Text, Whole, Text], listfile),
    stateful("READ", &[Text], &[NonNegative], read),
    // This is the stand-alone interpreter.
    pure("REXXRES", &[], &[], |_, _| Ok(false.into())),
    stateful("SEEK", &[Text], &[NonNegative], seek),
    stateful("SIZE", &[Text], &[], size),
    imc::TRANSLATE,
    pure("VER", &[], &[], |state, _| Ok(state.host.system_version().into())),
    stateful("WRITE", &[Text, Text], &[Text], write),
];

const VOLUME_LABEL: u8 = 0x08;
const DIRECTORY: u8 = 0x10;

/// Every attribute but the volume label's.
const DEFAULT_ATTRIBUTES: i64 = 55;

fn names(args: &Args, index: usize, word: &str) -> bool {
    args.bytes(index).eq_ignore_ascii_case(word.as_bytes())
}

fn ask(state: &mut State, args: &Args) -> Outcome {
    match args.given(0) {
        None => state.string_from(b"", |connection| connection.read_line()),
        Some(_) if names(args, 0, "noecho") => {
            let line = state.host.read_secret();
            Ok(streams::tolerate(state, line)?.unwrap_or_default().into())
        }
        Some(_) => args.reject(0, "NOECHO"),
    }
}

/// Only a resident interpreter fills the external queue, so EXQUE is always empty.
fn linein(state: &mut State, args: &Args) -> Outcome {
    match () {
        _ if names(args, 0, "EXQUE") => Ok(Value::EMPTY),
        _ if args.values.is_empty() || names(args, 0, "KEYBOARD") => state.line_in(),
        _ => streams::linein(state, args),
    }
}

fn lines(state: &mut State, args: &Args) -> Outcome {
    match () {
        _ if names(args, 0, "EXQUE") => Ok(Value::Int(0)),
        _ if names(args, 0, "KEYBOARD") => streams::remaining(state, b"", Unit::Line),
        _ => streams::remaining(state, &args.bytes(0), Unit::Line),
    }
}

fn directory(state: &mut State, args: &Args) -> Outcome {
    if let Some(name) = args.given(0) {
        state.outside_changes += 1;
        // The result shows whether the change was made.
        let _ = state.host.change_directory(&name.text());
    }
    Ok(in_unix_style(state.host.directory()).into())
}

fn listfile(state: &mut State, args: &Args) -> Outcome {
    let pattern = args.given(0).map_or_else(|| b"*.*".to_vec(), Value::to_vec);
    let asked = args.whole(1).unwrap_or(DEFAULT_ATTRIBUTES);
    let Ok(attributes) = u8::try_from(asked.abs()) else { return args.reject(1, "from -255 to 255") };
    state.release_files();
    let mut files = state.host.list(&pattern, attributes);
    files.retain(|file| asked >= 0 || file.attributes == attributes);
    for file in &files {
        let kind = match file.attributes {
            attributes if attributes & DIRECTORY != 0 => " <DIR>",
            attributes if attributes & VOLUME_LABEL != 0 => " <VOL>",
            _ => "",
        };
        let (day, year, time) =
            (file.modified.strftime("%m/%d"), file.modified.year() % 100, file.modified.strftime("%H:%M:%S"));
        let line = [
            &file.name[..],
            format!(" {} {} {day}/{year:02} {time}{kind}", file.size, file.attributes).as_bytes(),
        ]
        .concat();
        match () {
            _ if names(args, 2, "FIFO") => state.enqueue(QueueEnd::Tail, line)?,
            _ if names(args, 2, "LIFO") => state.enqueue(QueueEnd::Head, line)?,
            _ => state.say(&line.into(), true)?,
        }
    }
    Ok(files.len().into())
}

/// Works on a file whose position, unlike PC DOS 7's, starts at the first byte for writing too.
fn at_position<T>(
    state: &mut State,
    args: &Args,
    direction: Direction,
    position: Option<usize>,
    work: impl FnOnce(&mut Connection) -> Result<T, Shortfall>,
) -> Result<Option<T>, Fault> {
    let name = &*args.bytes(0);
    let is_console = names(args, 0, "KEYBOARD") || names(args, 0, "SCREEN");
    state.use_stream(if is_console { b"" } else { name }, |connection| {
        let is_new = matches!(connection.stream.status, Status::Unknown | Status::Error(_));
        if connection.is_file() {
            if is_new && direction == Direction::Write {
                connection.open(None, OpenMode::Update)?;
            }
            let (current, size) = connection.extent(Direction::Read)?;
            connection.seek_both(position.map_or(current, |position| position as u64).min(size))?;
        }
        work(connection)
    })
}

/// An empty line is read as one blank, so that the null string can mean the end.
fn read(state: &mut State, args: &Args) -> Outcome {
    let line = at_position(state, args, Direction::Read, args.count(1), |connection| connection.read_line())?;
    Ok(line.map_or(Value::EMPTY, |line| if line.text().is_empty() { " ".into() } else { line }))
}

fn seek(state: &mut State, args: &Args) -> Outcome {
    let extent = at_position(state, args, Direction::Read, args.count(1), |connection| {
        Ok(connection.extent(Direction::Read)?)
    })?;
    Ok(Value::Int(extent.map_or(0, |(position, _)| position as i64)))
}

fn size(state: &mut State, args: &Args) -> Outcome {
    state.release_files();
    Ok(state.host.describe(&args.bytes(0)).map_or(Value::EMPTY, |file| Value::Int(file.size as i64)))
}

fn write(state: &mut State, args: &Args) -> Outcome {
    let text = &*args.bytes(1);
    let attribute = args.given(2).and_then(small_whole).and_then(|number| u8::try_from(number).ok());
    let ending: &[u8] = match attribute {
        Some(attribute) if names(args, 0, "SCREEN") => {
            state.host.write_in_colour(text, attribute);
            return Ok(args.value(1).clone());
        }
        _ if names(args, 2, "EOL") => b"\r\n",
        _ if names(args, 2, "EOF") => &[CTRL_Z],
        _ if attribute.is_some() || args.given(2).is_none() => b"",
        _ => return args.reject(2, "EOL, EOF or an attribute"),
    };
    let written = at_position(state, args, Direction::Write, None, |connection| {
        connection.write(&[text, ending].concat(), Unit::Character, &mut 0)
    })?;
    Ok(written.map_or(Value::EMPTY, |()| args.value(1).clone()))
}
