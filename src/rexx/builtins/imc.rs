//! The functions of REXX/imc that PC DOS 7 lacks or has in another form.

use super::{
    Args, Builtin, Character, Outcome,
    Parameter::*,
    character::Piece,
    conversion::{decimal, digits, spell, units, whole},
    information::{environment_variable, set_environment_variable, until_zero},
    numbers::{random, rounded},
    pure, stateful,
    streams::tolerate,
    strings, words,
};
use crate::rexx::{
    error::{ErrorCode, Fault},
    host::{Completion, FileId, IoResult, OpenMode},
    number::{
        Long, Numeric,
        elementary::{Calculator, Failure, MOST_PLACES},
    },
    program::in_unix_style,
    state::{
        State,
        streams::{Channel, Direction, Pipe, Status},
    },
    syntax::Bytes,
    syntax::literal::Radix,
    value::Value,
};

const MODES: super::Parameter = Letter("ARW");

/// With neither table, a pad makes no difference.
pub const TRANSLATE: Builtin =
    pure("TRANSLATE", &[Text], &[Text, Text, Char], |state, args| match args.given(1).or(args.given(2)) {
        Some(_) => strings::translate::<u8>(state, args),
        None => Ok(u8::upper_text(state, args.value(0))),
    });

pub const FUNCTIONS: &[Builtin] = &[
    pure("B2D", &[Text], &[], |_, args| decimal(args, &digits(args, Radix::Binary)?, 1)),
    pure("C2D", &[Text], &[NonNegative], |_, args| decimal(args, &args.bytes(0), 8)),
    stateful("CHDIR", &[Text], &[], chdir),
    stateful("CLOSE", &[Text], &[], close),
    pure("D2B", &[Number], &[], d2b),
    pure("D2C", &[Number], &[NonNegative], d2c),
    pure("D2X", &[Number], &[NonNegative], |state, args| Ok(spell(&signed_units(state, args, 4)?))),
    pure("ERRORTEXT", &[Whole], &[], errortext),
    stateful("FDOPEN", &[NonNegative], &[MODES, Text], fdopen),
    stateful("FILENO", &[Text], &[], fileno),
    stateful("FTELL", &[Text], &[], ftell),
    stateful("GETCWD", &[], &[], getcwd),
    stateful("GETENV", &[Text], &[], |state, args| Ok(environment_variable(state, &args.bytes(0)))),
    words::JUSTIFY,
    pure("LINESIZE", &[], &[], |state, _| Ok(state.host.columns().into())),
    stateful("OPEN", &[Text], &[MODES, Text], open),
    stateful("PCLOSE", &[Text], &[], pclose),
    stateful("POPEN", &[Text], &[Letter("RW"), Text], popen),
    stateful("PUTENV", &[Text], &[], putenv),
    stateful("RANDOM", &[], &[Whole, Whole, Whole], random),
    stateful("RXFUNCADD", &[Text, Text], &[Text], rxfuncadd),
    stateful("RXFUNCDROP", &[Text], &[], rxfuncdrop),
    pure("RXFUNCQUERY", &[Text], &[], |state, args| {
        Ok((!spellings(state, args)?.iter().any(|name| state.registered.contains_key(name))).into())
    }),
    pure("SUBSTR", &[Subject, Whole], &[NonNegative, Char], substr),
    stateful("SYSTEM", &[Text], &[], system),
    TRANSLATE,
    stateful("USERID", &[], &[], |state, _| Ok(environment_variable(state, b"USER"))),
    pure("X2D", &[Text], &[NonNegative], |_, args| decimal(args, &digits(args, Radix::Hexadecimal)?, 4)),
];

/// An external package in the original, so a user's own file of the same name wins.
pub const MATHEMATICS: &[Builtin] = &[
    stateful("ACOS", &[Number], &[], |state, args| {
        calculate(state, args, |calculator, x| calculator.acos(x))
    }),
    stateful("ASIN", &[Number], &[], |state, args| {
        calculate(state, args, |calculator, x| calculator.asin(x))
    }),
    stateful("ATAN", &[Number], &[], |state, args| {
        calculate(state, args, |calculator, x| calculator.atan(x))
    }),
    stateful("COS", &[Number], &[], |state, args| calculate(state, args, |calculator, x| calculator.cos(x))),
    stateful("EXP", &[Number], &[], |state, args| calculate(state, args, |calculator, x| calculator.exp(x))),
    stateful("LN", &[Number], &[], |state, args| calculate(state, args, |calculator, x| calculator.ln(x))),
    stateful("SIN", &[Number], &[], |state, args| calculate(state, args, |calculator, x| calculator.sin(x))),
    stateful("SQRT", &[Number], &[], |state, args| {
        calculate(state, args, |calculator, x| calculator.sqrt(x))
    }),
    stateful("TAN", &[Number], &[], |state, args| calculate(state, args, |calculator, x| calculator.tan(x))),
    stateful("TOPOWER", &[Number, Number], &[], |state, args| {
        let power = rounded(&state.settings.numeric, args.value(1))?;
        calculate(state, args, |calculator, x| calculator.power(x, power))
    }),
];

fn calculate(
    state: &mut State,
    args: &Args,
    function: impl FnOnce(&mut Calculator, Long) -> Result<Long, Failure>,
) -> Outcome {
    let numeric = state.settings.numeric;
    let x = rounded(&numeric, args.value(0))?;
    state.meter.burn(numeric.digits() / 8);
    state.calculate(|proceed| {
        let result = function(&mut Calculator { digits: numeric.digits(), proceed }, x);
        match result
            .and_then(|result| Ok(result.rounded(numeric.digits())?.trimmed().into_value(&numeric)?))
        {
            Ok(value) => Ok(value),
            Err(Failure::OutsideDomain) => args.reject(0, "in the function's domain"),
            Err(Failure::TooManyPlaces) => ErrorCode::ResourcesExhausted
                .raise(format!("the mathematical functions work with at most {MOST_PLACES} digits")),
            Err(Failure::Arithmetic(refusal)) => Err(refusal.fault(args.values)),
        }
    })
}

/// Conversions take any 32-bit number, whatever DIGITS is.
fn integer(state: &State, args: &Args) -> Result<bigdecimal::num_bigint::BigInt, Fault> {
    let numeric = &state.settings.numeric;
    whole(&Numeric::new(numeric.digits().max(10) as u32, 0, numeric.form), args)
}

fn signed_units(state: &State, args: &Args, bits: usize) -> Result<Vec<u8>, Fault> {
    units(state, args, &integer(state, args)?, bits)
}

fn d2c(state: &State, args: &Args) -> Outcome {
    let bytes = signed_units(state, args, 8)?;
    let is_shortened = args.given(1).is_none() && bytes.len() > 1 && args.bytes(0).contains(&b'-');
    Ok(bytes.strip_prefix(b"\xFF").filter(|_| is_shortened).unwrap_or(&bytes).into())
}

fn d2b(state: &State, args: &Args) -> Outcome {
    let bits = signed_units(state, args, 8)?
        .into_iter()
        .flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1));
    Ok(spell(&bits.collect::<Vec<_>>()))
}

/// Positions before the first are padded.
fn substr(state: &State, args: &Args) -> Outcome {
    let (start, length, pad) = (args.whole(1).unwrap_or(1) - 1, args.count(2), args.pad::<u8>(3));
    let before = ((-start).max(0) as usize).min(length.unwrap_or(usize::MAX));
    let rest = strings::slice(state, args, start.max(0) as usize, length.map(|length| length - before), pad)?;
    if before == 0 { Ok(rest) } else { u8::join(state, [Piece::Pad(pad, before), Piece::Copy(&rest.text())]) }
}

/// Unix's error numbers, with the DOS errors that each stands for.
const SYSTEM_ERRORS: [(i64, &str, &[u16]); 34] = [
    (1, "Operation not permitted", &[]),
    (2, "No such file or directory", &[2, 3, 15, 18]),
    (3, "No such process", &[]),
    (4, "Interrupted system call", &[]),
    (5, "Input/output error", &[]),
    (6, "No such device or address", &[]),
    (7, "Argument list too long", &[]),
    (8, "Exec format error", &[]),
    (9, "Bad file descriptor", &[6]),
    (10, "No child processes", &[]),
    (11, "Resource temporarily unavailable", &[]),
    (12, "Cannot allocate memory", &[8, 10]),
    (13, "Permission denied", &[5, 32, 33]),
    (14, "Bad address", &[]),
    (15, "Block device required", &[]),
    (16, "Device or resource busy", &[]),
    (17, "File exists", &[80]),
    (18, "Invalid cross-device link", &[]),
    (19, "No such device", &[]),
    (20, "Not a directory", &[]),
    (21, "Is a directory", &[]),
    (22, "Invalid argument", &[]),
    (23, "Too many open files in system", &[]),
    (24, "Too many open files", &[4]),
    (25, "Inappropriate ioctl for device", &[]),
    (26, "Text file busy", &[]),
    (27, "File too large", &[]),
    (28, "No space left on device", &[39]),
    (29, "Illegal seek", &[25]),
    (30, "Read-only file system", &[19]),
    (31, "Too many links", &[]),
    (32, "Broken pipe", &[]),
    (33, "Numerical argument out of domain", &[]),
    (34, "Numerical result out of range", &[]),
];

const INPUT_OUTPUT_ERROR: i64 = 5;
const BAD_DESCRIPTOR: i64 = 9;

fn errortext(_: &State, args: &Args) -> Outcome {
    let number = args.whole(0).unwrap_or(0);
    let system = || SYSTEM_ERRORS.iter().find(|(errno, ..)| errno + 100 == number).map(|(_, text, _)| *text);
    Ok(Value::from(match number {
        81 => "Un-implemented function",
        82 => "Syntax error",
        _ => ErrorCode::from_number(number as usize).map(ErrorCode::text).or_else(system).unwrap_or(""),
    }))
}

/// 0, or Unix's number for the failure.
fn errno(state: &mut State, outcome: IoResult<()>) -> Outcome {
    let unix = |code| {
        SYSTEM_ERRORS
            .iter()
            .find(|(.., dos)| dos.contains(&code))
            .map_or(INPUT_OUTPUT_ERROR, |(errno, ..)| *errno)
    };
    Ok(Value::Int(tolerate(state, outcome)?.map_or_else(unix, |()| 0)))
}

fn chdir(state: &mut State, args: &Args) -> Outcome {
    state.outside_changes += 1;
    let outcome = state.host.change_directory(until_zero(&args.bytes(0)));
    errno(state, outcome)
}

/// The path from the root of the current drive.
fn getcwd(state: &mut State, _: &Args) -> Outcome {
    let path = state.host.directory().into_iter().skip_while(|&byte| byte != b'\\');
    Ok(in_unix_style(path).into())
}

fn putenv(state: &mut State, args: &Args) -> Outcome {
    let setting = &*args.bytes(0);
    match memchr::memchr(b'=', setting) {
        Some(equals @ 1..) => {
            Ok(set_environment_variable(state, &setting[..equals], &setting[equals + 1..]).is_err().into())
        }
        _ => Ok(true.into()),
    }
}

/// OPEN, FDOPEN and POPEN name the stream by their third argument, or else their first.
fn attach(state: &mut State, args: &Args, channel: Channel, only: Option<Direction>) -> Outcome {
    let name = &*args.bytes(if args.given(2).is_some() { 2 } else { 0 });
    state.attach_stream(name, channel, only)?;
    if matches!(args.letter(1), Some(b'A' | b'W')) {
        state.inspect_stream(name, |connection| connection.stream.last_used = Direction::Write)?;
    }
    Ok(Value::Int(0))
}

fn open(state: &mut State, args: &Args) -> Outcome {
    let (mode, only) = match args.letter(1) {
        Some(b'W') => (OpenMode::Replace, None),
        Some(b'A') => (OpenMode::Update, None),
        _ => (OpenMode::Read, Some(Direction::Read)),
    };
    match state.open_channel(&args.bytes(0), mode) {
        Ok(channel) => attach(state, args, channel, only),
        Err(error) => errno(state, Err(error)),
    }
}

fn fdopen(state: &mut State, args: &Args) -> Outcome {
    match [FileId::INPUT, FileId::OUTPUT, FileId::ERRORS].get(args.size(0)) {
        Some(&handle) => attach(state, args, Channel::Standard { input: handle, output: handle }, None),
        None => Ok(Value::Int(BAD_DESCRIPTOR)),
    }
}

fn close(state: &mut State, args: &Args) -> Outcome {
    let closed = state.close_stream(&args.bytes(0))?;
    errno(state, closed.map(drop))
}

fn fileno(state: &mut State, args: &Args) -> Outcome {
    let handle = state.inspect_stream(&args.bytes(0), |connection| {
        (connection.stream.status != Status::Unknown).then(|| connection.descriptor().ok()).flatten()
    })?;
    Ok(Value::Int(handle.map_or(-1, |handle| handle.0.into())))
}

fn ftell(state: &mut State, args: &Args) -> Outcome {
    let extent = state.inspect_stream(&args.bytes(0), |connection| {
        (connection.stream.status != Status::Unknown)
            .then(|| connection.extent(connection.stream.last_used).ok())
            .flatten()
    })?;
    Ok(Value::Int(extent.map_or(-1, |(position, _)| position as i64 + 1)))
}

fn return_code(completion: Completion) -> i32 {
    let (Completion::Finished(code) | Completion::Failed(code)) = completion;
    code
}

/// Runs a command, and gives its output with Unix's line ends.
fn output_of(state: &mut State, line: &[u8]) -> Result<(Completion, Vec<u8>), Fault> {
    let mut output = Vec::new();
    let outcome =
        state.hand_over(|host, _, pool| host.command_output(line, pool)).map(|(completion, bytes)| {
            let lines = bytes.split_inclusive(|&byte| byte == b'\n');
            output.extend(
                lines
                    .flat_map(|line| line.strip_suffix(b"\r\n").map_or([line, b""], |text| [text, b"\n"]))
                    .flatten(),
            );
            completion
        });
    state.reserve(output.len())?;
    Ok((state.completion(outcome)?, output))
}

fn system(state: &mut State, args: &Args) -> Outcome {
    let line = &*args.bytes(0);
    let (completion, output) = output_of(state, until_zero(line))?;
    state.conclude_command(line, completion)?;
    Ok(output.into())
}

/// DOS runs one program at a time: a command that is read from runs now, and one that is written to, at PCLOSE.
fn popen(state: &mut State, args: &Args) -> Outcome {
    state.reserve(args.bytes(0).len())?;
    let line = until_zero(&args.bytes(0)).to_vec();
    if args.letter(1) == Some(b'W') {
        return attach(
            state,
            args,
            Channel::Pipe(Pipe { reader: Some(line), ..Pipe::default() }),
            Some(Direction::Write),
        );
    }
    let (completion, bytes) = output_of(state, &line)?;
    attach(
        state,
        args,
        Channel::Pipe(Pipe { bytes, return_code: return_code(completion), ..Pipe::default() }),
        Some(Direction::Read),
    )
}

fn pclose(state: &mut State, args: &Args) -> Outcome {
    let channel = state.close_stream(&args.bytes(0))?.ok().flatten().map(|stream| stream.channel);
    Ok(Value::Int(i64::from(match channel {
        Some(Channel::Pipe(Pipe { reader: Some(line), bytes, .. })) => {
            let outcome = state.hand_over(|host, _, pool| host.command_input(&line, &bytes, pool));
            return_code(state.completion(outcome)?)
        }
        Some(Channel::Pipe(pipe)) => pipe.return_code,
        _ => -1,
    })))
}

/// A function is registered as given and in upper case.
fn spellings(state: &State, args: &Args) -> Result<[Bytes; 2], Fault> {
    let name = &*args.bytes(0);
    state.reserve(2 * name.len())?;
    Ok([name.into(), name.to_ascii_uppercase().into()])
}

/// The results are those of the SAA interface: 10 for a name in use, and 40 for a file not found.
fn rxfuncadd(state: &mut State, args: &Args) -> Outcome {
    let names = spellings(state, args)?;
    if names.iter().any(|name| state.registered.contains_key(name)) {
        return Ok(Value::Int(10));
    }
    let module = &*args.bytes(1);
    let Some(path) = state.hand_over(|host, caller, _| host.find_routine(module, caller)) else {
        return Ok(Value::Int(40));
    };
    state.registered.extend(names.map(|name| (name, path.clone())));
    Ok(Value::Int(0))
}

fn rxfuncdrop(state: &mut State, args: &Args) -> Outcome {
    Ok(spellings(state, args)?.map(|name| state.registered.remove(&name)).iter().all(Option::is_none).into())
}
