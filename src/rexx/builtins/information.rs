//! Functions that tell of the program, its settings and its variables.

use std::rc::Rc;

use super::{Args, Builtin, Outcome, Parameter::*, direct, pure, stateful};
use crate::rexx::{
    dialect::Semantics,
    error::{ErrorCode, Fault},
    host::IoError,
    messages, number,
    state::{BadName, State, Stem},
    syntax::{
        Grammar, RESERVED_SYMBOLS, Transfer, is_symbol,
        literal::{self, Radix},
    },
    value::Value,
};

pub const FUNCTIONS: &[Builtin] = &direct![
    pure("ADDRESS", &[], &[], address),
    pure("ARG", &[], &[Positive, Letter("EO")], arg),
    pure("CONDITION", &[], &[Letter("CDIS")], condition),
    pure("DATATYPE", &[Text], &[Letter("ABLMNSUWX")], datatype),
    pure("DIGITS", &[], &[], |state, _| Ok(Value::Int(state.settings.numeric.digits()))),
    pure("ERRORTEXT", &[NonNegative], &[], errortext),
    pure("FORM", &[], &[], |state, _| Ok(state.settings.numeric.form.name().into())),
    pure("FUZZ", &[], &[], |state, _| Ok(Value::Int(state.settings.numeric.fuzz()))),
    pure("QUEUED", &[], &[], |state, _| Ok(state.host.queue().len().into())),
    stateful("SOURCELINE", &[], &[Positive], sourceline),
    stateful("SYMBOL", &[Text], &[], symbol),
    stateful("TRACE", &[], &[Text], trace),
    stateful("VALUE", &[Text], &[Text, Text], value),
];

pub fn address(state: &State, _: &Args) -> Outcome {
    let environment = &state.settings.environment.name;
    let name = &*environment.text();
    Ok(if name.ends_with(b" ") { name.trim_ascii_end().into() } else { environment.clone() })
}

#[inline(always)]
fn arg(state: &State, args: &Args) -> Outcome {
    let arguments = state.routine_arguments();
    if args.values.is_empty() {
        return Ok(arguments.len().into());
    }
    let Some(number) = args.count(0) else { return args.violate(5, 0, "given with an option") };
    let argument = arguments.get(number - 1).filter(|argument| !argument.is_missing());
    Ok(match args.letter(1) {
        Some(option) => (argument.is_some() == (option == b'E')).into(),
        None => argument.cloned().unwrap_or(Value::EMPTY),
    })
}

pub fn condition(state: &State, args: &Args) -> Outcome {
    let Some(trapped) = &state.settings.trapped else { return Ok(Value::EMPTY) };
    Ok(match args.letter(0) {
        Some(b'C') => trapped.condition.name().into(),
        Some(b'D') => trapped.description.as_slice().into(),
        Some(b'E') => trapped.error.as_deref().unwrap_or_default().into(),
        Some(b'S') => state
            .settings
            .trap(trapped.condition)
            .map_or("OFF", |trap| if trap.delayed { "DELAY" } else { "ON" })
            .into(),
        _ if trapped.transfer == Transfer::Call => "CALL".into(),
        _ => "SIGNAL".into(),
    })
}

/// Whether `text` has characters, and only those of the class that `letter` names.
pub fn is_of_class(text: &[u8], letter: u8) -> bool {
    let belongs: fn(&u8) -> bool = match letter {
        b'A' => u8::is_ascii_alphanumeric,
        b'B' => |byte| matches!(byte, b'0' | b'1'),
        b'D' => u8::is_ascii_digit,
        b'L' => u8::is_ascii_lowercase,
        b'M' => u8::is_ascii_alphabetic,
        b'U' => u8::is_ascii_uppercase,
        _ => u8::is_ascii_hexdigit,
    };
    !text.is_empty() && text.iter().all(belongs)
}

pub fn datatype(state: &State, args: &Args) -> Outcome {
    let (value, numeric) = (args.value(0), &state.settings.numeric);
    let is_number = || number::is_number(value) && numeric.normalized(value).is_ok();
    Ok(Value::from(match args.letter(1) {
        None => return Ok(if is_number() { "NUM" } else { "CHAR" }.into()),
        Some(b'N') => is_number(),
        Some(b'S') => is_symbol(&value.text(), state.grammar()),
        Some(b'W') => {
            numeric.whole(value).is_some() || numeric.digits() > 18 && numeric.long_whole(value).is_some()
        }
        Some(b'X') => Radix::Hexadecimal.digits(&value.text()).is_some(),
        Some(class) => is_of_class(&value.text(), class),
    }))
}

fn errortext(_: &State, args: &Args) -> Outcome {
    match args.size(0) {
        number @ ..=99 => Ok(messages::of_pc_dos(number).into()),
        _ => args.reject(0, "from 0 to 99"),
    }
}

fn sourceline(state: &mut State, args: &Args) -> Outcome {
    let program = &state.settings.invocation.program;
    state.line_index.take_if(|(indexed, _)| !Rc::ptr_eq(indexed, program));
    let (_, starts) = state.line_index.get_or_insert_with(|| {
        let after_line_ends = memchr::memchr_iter(b'\n', &program.text).map(|end| end + 1);
        (
            Rc::clone(program),
            [0].into_iter().chain(after_line_ends).filter(|&start| start < program.text.len()).collect(),
        )
    });
    let Some(number) = args.count(0) else { return Ok(starts.len().into()) };
    match starts.get(number - 1) {
        Some(&start) => {
            Ok(program.text[start..].split(|&byte| byte == b'\n').next().unwrap_or_default().into())
        }
        None => {
            let (asked, last) = (number.to_string(), starts.len().to_string());
            Err(args.violation(
                34,
                0,
                &format!("at most {last}, the number of the last line"),
                &[&asked, &last],
            ))
        }
    }
}

fn symbol(state: &mut State, args: &Args) -> Outcome {
    state.reserve(Stem::ELEMENT_SIZE)?;
    Ok(Value::from(match state.variables.symbolic(&args.bytes(0), state.grammar()) {
        Ok(reference) if state.variables.fetch(&reference).is_some() => "VAR",
        Err(BadName::Constant) if reserved(state, &args.bytes(0)).is_some() => "VAR",
        Ok(_) | Err(BadName::Constant) => "LIT",
        Err(_) => "BAD",
    }))
}

fn trace(state: &mut State, args: &Args) -> Outcome {
    let setting = state.settings.trace;
    if let Some(request) = args.given(0) {
        state.settings_mut().trace = setting.changed(&request.text())?;
    }
    Ok(setting.spelled(state.dialect()))
}

fn value(state: &mut State, args: &Args) -> Outcome {
    match args.given(2).map(|selector| selector.text().to_ascii_uppercase()).as_deref() {
        None => variable_value(state, args),
        Some(b"DOSENVIRONMENT") => environment_value(state, args),
        Some(b"REXX") if !state.keeps_to_pc_dos() => variable_value(state, args),
        Some(b"ENVIRONMENT" | b"SYSTEM" | b"OS2ENVIRONMENT") if !state.keeps_to_pc_dos() => {
            environment_value(state, args)
        }
        Some(_) => args.violate(37, 2, "DOSENVIRONMENT"),
    }
}

/// The value of a reserved symbol that has one.
fn reserved(state: &mut State, name: &[u8]) -> Option<Value> {
    let symbol = RESERVED_SYMBOLS.iter().find(|symbol| symbol.as_bytes().eq_ignore_ascii_case(name))?;
    let register = state.variables.register(symbol.as_bytes());
    state.variables.get(register).filter(|_| state.grammar().contains(Grammar::STANDARD_FORMS)).cloned()
}

fn variable_value(state: &mut State, args: &Args) -> Outcome {
    let name = &*args.bytes(0);
    let reference = match state.variables.symbolic(name, state.grammar()) {
        Ok(reference) => reference,
        Err(BadName::Constant) if args.given(1).is_none() => {
            return Ok(reserved(state, name).unwrap_or_else(|| Value::from(&*literal::upper(name))));
        }
        Err(_) => return args.violate(26, 0, "the name of a variable"),
    };
    state.reserve(reference.size())?;
    let old = state.variables.fetch_or_name(&reference);
    if let Some(new) = args.given(1) {
        state.variables.assign(&reference, new.clone());
    }
    Ok(old)
}

/// The text before any zero byte, which is all that the environment can hold.
pub fn until_zero(text: &[u8]) -> &[u8] {
    &text[..memchr::memchr(0, text).unwrap_or(text.len())]
}

pub fn environment_variable(state: &mut State, name: &[u8]) -> Value {
    let name = until_zero(name);
    let exact =
        state.dialect().has(Semantics::UNIX_STREAMS).then(|| state.unix().shadowed_variable(name)).flatten();
    exact.or_else(|| state.host.variable(name)).unwrap_or_default().into()
}

pub fn set_environment_variable(state: &mut State, name: &[u8], value: &[u8]) -> Result<(), IoError> {
    state.outside_changes += 1;
    let (name, value) = (until_zero(name), until_zero(value));
    state.host.set_variable(name, value)?;
    if state.dialect().has(Semantics::UNIX_STREAMS) {
        state.unix().note_variable(name, value);
    }
    Ok(())
}

fn environment_value(state: &mut State, args: &Args) -> Result<Value, Fault> {
    let name = &*args.bytes(0);
    if until_zero(name).is_empty() || name.contains(&b'=') {
        return args.violate(36, 0, "the name of an environment variable");
    }
    let old = environment_variable(state, name);
    match args.given(1).map(|new| set_environment_variable(state, name, &new.text())) {
        Some(Err(_)) => ErrorCode::SystemFailure.raise("the environment is out of space"),
        _ => Ok(old),
    }
}
