//! The commands that show and change the state of the shell.

use crate::dos::{Device, Handle};
use crate::dos::{Dos, DosVersion};
use crate::shell::Processor;
use crate::shell::arguments::{Arguments, Problem};
use crate::shell::failure::{Done, Failure};
use crate::shell::words::after_keyword;
use crate::shell::words::{is_delimiter, number, skip_delimiters, skip_while, split_where, tokens};

pub fn version_line(dos: &mut Dos) -> String {
    match dos.versions().general {
        DosVersion::OWN => "PC DOS Version 7.0".into(),
        version => format!("PC DOS Version {version}"),
    }
}

/// What a command such as BREAK is asked to do.
enum Request {
    Show,
    Turn(bool),
}

impl Request {
    fn parse(tail: &[u8]) -> Option<Self> {
        match &skip_while(tail, |byte| b" \t=".contains(&byte)).trim_ascii_end().to_ascii_uppercase()[..] {
            b"" => Some(Self::Show),
            b"ON" => Some(Self::Turn(true)),
            b"OFF" => Some(Self::Turn(false)),
            _ => None,
        }
    }
}

/// Shows a setting, or returns its new value.
fn toggle(processor: &mut Processor, name: &str, is_on: bool, tail: &[u8]) -> Done<bool> {
    match Request::parse(tail).ok_or("Must specify ON or OFF")? {
        Request::Show => {
            processor.print_line(format!("{name} is {}", if is_on { "on" } else { "off" })).map(|()| is_on)
        }
        Request::Turn(on) => Ok(on),
    }
}

/// The character after the name is not part of the message, so `ECHO.` prints an empty line.
pub fn echo(processor: &mut Processor, tail: &[u8]) -> Done {
    if Request::parse(tail).is_none() {
        return processor.print_line(&tail[1..]);
    }
    processor.echo = toggle(processor, "ECHO", processor.echo, tail)?;
    Ok(())
}

pub fn break_checking(processor: &mut Processor, tail: &[u8]) -> Done {
    let is_on = toggle(processor, "BREAK", processor.shell.dos.checks_break(), tail)?;
    processor.dos().set_checks_break(is_on);
    Ok(())
}

pub fn verify(processor: &mut Processor, tail: &[u8]) -> Done {
    let is_on = toggle(processor, "VERIFY", processor.shell.dos.verifies(), tail)?;
    processor.dos().set_verifies(is_on);
    Ok(())
}

fn set_variable(processor: &mut Processor, name: &[u8], value: &[u8]) -> Done {
    Ok(processor.dos().set_variable(name, value).map_err(|_| "Out of environment space")?)
}

/// Blanks on either side of `=` are part of the name and the value.
pub fn set(processor: &mut Processor, tail: &[u8]) -> Done {
    let text = skip_delimiters(tail);
    if text.is_empty() {
        return processor.dos().variables().iter().try_for_each(|variable| processor.print_line(variable));
    }
    let (name, rest) = split_where(text, |byte| byte == b'=');
    let value = rest.get(1..).ok_or(Failure::SYNTAX)?;
    if let Some(name) = after_keyword(name, "/P").filter(|_| !processor.shell.is_strict()) {
        return set_from_input(processor, name.trim_ascii_start(), value);
    }
    if value.contains(&b'=') {
        processor.tolerate(Failure::SYNTAX)?;
    }
    set_variable(processor, name, value)
}

/// An empty answer leaves the variable as it is.
fn set_from_input(processor: &mut Processor, name: &[u8], question: &[u8]) -> Done {
    // The question may be in quotation marks, with or without the name.
    let question = question
        .trim_ascii_end()
        .strip_suffix(b"\"")
        .map_or(question, |it| it.strip_prefix(b"\"").unwrap_or(it));
    processor.print(question)?;
    match (name.strip_prefix(b"\"").unwrap_or(name), processor.dos().io().read_line(Handle::STDIN)?) {
        (name @ [_, ..], Some(answer)) if !answer.is_empty() => set_variable(processor, name, &answer),
        _ => Ok(()),
    }
}

/// `PATH ;` clears the path, but `PATH=` only shows it.
pub fn path(processor: &mut Processor, tail: &[u8]) -> Done {
    let separates = |byte| is_delimiter(byte) && byte != b';';
    let (list, rest) = match skip_while(tail, separates) {
        [] => {
            let path = processor.dos().variable(b"PATH");
            return processor
                .print_line(path.map_or(b"No Path\r\n".into(), |it| [b"PATH=", &it[..]].concat()));
        }
        [b';', rest @ ..] => (&b""[..], rest),
        text => split_where(text, separates),
    };
    if !skip_while(rest, separates).is_empty() {
        return Err(Problem::TooMany.into());
    }
    let list = processor.dos().code_page().upper(list);
    set_variable(processor, b"PATH", &list)
}

pub fn prompt(processor: &mut Processor, tail: &[u8]) -> Done {
    set_variable(processor, b"PROMPT", skip_delimiters(tail))
}

pub fn code_page(processor: &mut Processor, tail: &[u8]) -> Done {
    let Some(token) = tokens(tail).next() else {
        let active = processor.dos().code_page().number();
        return processor.print_line(format!("Active code page: {active}"));
    };
    let page = match number(token.text) {
        Some(page @ 100..) => page,
        Some(_) => return Err(Problem::Range.at(token.quoted).into()),
        None if token.text.starts_with(b"/") => return Err(Problem::Switch.at(token.quoted).into()),
        None => return Err(Problem::Format.at(token.quoted).into()),
    };
    Arguments::parse(tail, &[], 1..=1)?;
    Ok(processor.dos().set_code_page(page).map_err(|_| "Invalid code page")?)
}

/// `CTTY NUL` is how a batch file hides error messages.
pub fn change_terminal(processor: &mut Processor, tail: &[u8]) -> Done {
    let (arguments, dos) = (Arguments::parse(tail, &[], 1..=1).unwrap_or_default(), processor.dos());
    let device =
        dos.files().device(arguments.operand(0)).filter(|it| matches!(it, Device::Console(_) | Device::Null));
    Ok(dos.set_terminal(device.ok_or_else(|| Failure::notice("Invalid device"))?)?)
}

/// A redirected CLS writes the sequence that ANSI.SYS would act on.
pub fn clear_screen(processor: &mut Processor, tail: &[u8]) -> Done {
    if tail.contains(&b'/') {
        return Err(Problem::Switch.into());
    }
    if !processor.dos().files().is_console(Handle::STDOUT) {
        return processor.print("\x1B[2J");
    }
    processor.dos().console().clear_screen();
    Ok(())
}

pub fn version(processor: &mut Processor, tail: &[u8]) -> Done {
    let place = if Arguments::parse(tail, &["R"], 0..=0)?.has("R") { "DOS is in low memory" } else { "" };
    let version = version_line(processor.dos());
    processor.print_line(format!("\r\n{version}\r\nRevision 0\r\n{place}"))
}
