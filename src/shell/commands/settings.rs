//! The commands that show and change the state of the shell.

use crate::dos::{Device, Handle};
use crate::shell::Processor;
use crate::shell::arguments::{Arguments, number, skip_delimiters};
use crate::shell::failure::Done;

pub const VERSION: &str = "PC DOS Version 7.0";

fn on_or_off(text: &[u8]) -> Option<bool> {
    match &text.trim_ascii().to_ascii_uppercase()[..] {
        b"ON" => Some(true),
        b"OFF" => Some(false),
        _ => None,
    }
}

/// Shows a setting, or returns its new value.
fn toggle(processor: &mut Processor, name: &str, is_on: bool, tail: &[u8]) -> Done<bool> {
    match skip_delimiters(tail) {
        b"" => {
            processor.print_line(format!("{name} is {}", if is_on { "on" } else { "off" })).map(|()| is_on)
        }
        word => Ok(on_or_off(word).ok_or("Must specify ON or OFF")?),
    }
}

/// The character after the name is not part of the message, so `ECHO.` prints an empty line.
pub fn echo(processor: &mut Processor, tail: &[u8]) -> Done {
    if tail.trim_ascii().is_empty() || on_or_off(tail).is_some() {
        processor.echo = toggle(processor, "ECHO", processor.echo, tail)?;
        return Ok(());
    }
    processor.print_line(if tail[0] == b'"' { tail } else { &tail[1..] })
}

pub fn break_checking(processor: &mut Processor, tail: &[u8]) -> Done {
    let is_on = toggle(processor, "BREAK", processor.shell.dos.checks_break(), tail)?;
    processor.dos().set_checks_break(is_on);
    Ok(())
}

pub fn verify(processor: &mut Processor, tail: &[u8]) -> Done {
    processor.shell.dos.verify = toggle(processor, "VERIFY", processor.shell.dos.verify, tail)?;
    Ok(())
}

fn set_variable(processor: &mut Processor, name: &[u8], value: &[u8]) -> Done {
    Ok(processor.dos().set_variable(name, value).map_err(|_| "Out of environment space")?)
}

/// Blanks on either side of `=` are part of the name and the value.
pub fn set(processor: &mut Processor, tail: &[u8]) -> Done {
    let text = tail.trim_ascii_start();
    if text.is_empty() {
        return processor.dos().variables().iter().try_for_each(|variable| processor.print_line(variable));
    }
    let equals = memchr::memchr(b'=', text).filter(|&at| at > 0).ok_or("Syntax error")?;
    set_variable(processor, &text[..equals], &text[equals + 1..])
}

pub fn path(processor: &mut Processor, tail: &[u8]) -> Done {
    if tail.trim_ascii().is_empty() {
        let path = processor.dos().variable(b"PATH");
        return processor.print_line(path.map_or(b"No Path".into(), |path| [b"PATH=", &path[..]].concat()));
    }
    let value = processor.dos().code_page().upper(skip_delimiters(tail).trim_ascii_end());
    set_variable(processor, b"PATH", &value)
}

pub fn prompt(processor: &mut Processor, tail: &[u8]) -> Done {
    set_variable(processor, b"PROMPT", skip_delimiters(tail))
}

pub fn code_page(processor: &mut Processor, tail: &[u8]) -> Done {
    let arguments = Arguments::parse(tail, &[])?;
    let [Some(word)] = arguments.at_most()? else {
        let active = processor.dos().code_page().number();
        return processor.print_line(format!("Active code page: {active}"));
    };
    Ok(number(word).and_then(|page| processor.dos().set_code_page(page).ok()).ok_or("Invalid code page")?)
}

/// `CTTY NUL` is how a batch file hides error messages.
pub fn change_terminal(processor: &mut Processor, tail: &[u8]) -> Done {
    let arguments = Arguments::parse(tail, &[])?;
    let ([name], dos) = (arguments.exactly()?, processor.dos());
    let device = dos.device(name).filter(|device| matches!(device, Device::Console(_) | Device::Null));
    Ok(dos.set_terminal(device.ok_or("Invalid device")?)?)
}

/// A redirected CLS writes the sequence that ANSI.SYS would act on.
pub fn clear_screen(processor: &mut Processor, _: &[u8]) -> Done {
    if !processor.dos().is_console(Handle::STDOUT) {
        return processor.print("\x1B[2J");
    }
    processor.dos().clear_screen();
    Ok(())
}

pub fn version(processor: &mut Processor, _: &[u8]) -> Done {
    processor.print_line(format!("\r\n{VERSION}\r\n"))
}
