//! The `rexxbox` command: arguments, messages and the exit status.

mod imc;
mod language;
mod options;
mod test;

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow};
use clap::{CommandFactory, Parser};
use options::{Command, Machine, Options, ScreenFile};

use crate::emulator::{Verdict, status};
use crate::{Emulator, terminal};

const GREETING: &str =
    concat!("rexxbox ", env!("CARGO_PKG_VERSION"), ". C: is the current folder; EXIT leaves.");

/// Runs the command with the arguments of this process.
pub fn main() -> ExitCode {
    ExitCode::from(run().unwrap_or_else(|error| {
        writeln!(io::stderr(), "{}", complaint(&format!("{error:#}"))).ok();
        status::FAILED
    }))
}

/// Names from the guest or the command line must not reach the terminal as control codes.
fn complaint(message: &str) -> String {
    format!("rexxbox: {}", message.replace(char::is_control, "?"))
}

fn run() -> Result<u8> {
    let options = match Options::try_parse() {
        Ok(options) => options,
        Err(error) if error.use_stderr() => return Err(anyhow!(one_line(&error))),
        Err(help) => return print(|_| help.print()),
    };
    match options.command {
        Some(Command::Test(options)) => return test::run(options),
        Some(Command::Rexx(options)) => return imc::run(*options),
        None => {}
    }
    if let Some(shell) = options.completions {
        return print(|out| clap_complete::Generator::try_generate(&shell, &built_command(), out));
    }
    if options.man {
        return print(|out| clap_mangen::Man::new(built_command()).render(out));
    }
    run_machine(&options.machine, options.screen.as_ref(), |emulator| {
        match (&options.line, &options.program[..]) {
            (Some(line), _) => emulator.start_line(line),
            (None, [program, arguments @ ..]) => emulator.start_program(Path::new(program), arguments),
            (None, []) => {
                if io::stdin().is_terminal() && io::stderr().is_terminal() {
                    emulator.shell.dos.pc.message(GREETING);
                }
                emulator.start_prompt()
            }
        }
    })
}

fn built_command() -> clap::Command {
    let mut command = Options::command().bin_name("rexxbox");
    command.build();
    command
}

/// A reader that has seen enough is no failure.
fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<u8> {
    match write(&mut io::stdout()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error).context("cannot write"),
        _ => Ok(0),
    }
}

/// The problem and any suggestion, without the usage text.
fn one_line(error: &clap::Error) -> String {
    let text = error.to_string();
    let lines = text
        .lines()
        .map(str::trim)
        .take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"));
    let lines: Vec<_> = lines.filter(|line| !line.is_empty() && !line.starts_with("tip: to pass")).collect();
    format!("{} (see --help)", lines.join(" ").trim_start_matches("error: ").replace(" tip:", ";"))
}

/// Runs on the host's terminal or pipes. The screen is saved however the run ends.
fn run_machine(
    machine: &Machine,
    screen: Option<&ScreenFile>,
    start: impl FnOnce(&mut Emulator) -> Verdict,
) -> Result<u8> {
    let mut emulator = machine.builder().build_on(|| Box::new(terminal::Host::new()))?;
    emulator.shell.remarks.prints_advice = true;
    let verdict = start(&mut emulator);
    emulator.finish(screen.is_none());
    if let Some(message) = &verdict.message {
        emulator.shell.dos.pc.last_words(&complaint(message));
    }
    if let Some(ScreenFile { path, render }) = screen {
        let page = render(&emulator.shell.dos.pc.screen());
        std::fs::write(path, page).with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(verdict.code)
}
