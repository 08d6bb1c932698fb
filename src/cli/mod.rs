//! The `rexxbox` command: arguments, messages and the exit status.

mod check;
mod debugging;
mod imc;
mod language;
mod manual;
mod mask;
mod options;
mod run;
mod test;

use std::ffi::OsString;
use std::fs::DirEntry;
use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow};
use clap::parser::ValueSource;
use clap::{Arg, CommandFactory};
use mask::masked;
use options::{Command, Options};

use crate::{Ending, Exit};

const GREETING: &str =
    concat!("rexxbox ", env!("CARGO_PKG_VERSION"), ". C: is the current folder; EXIT leaves.");
const TEST_ADVICE: &str = "to run test cases, put test first: rexxbox test. \
    A case file gives its own machine, as in cpu = 8086";

/// Runs the command with the arguments of this process.
pub fn main() -> ExitCode {
    ExitCode::from(run().unwrap_or_else(|error| {
        complain(&format!("{error:#}"));
        Exit::FAILED
    }))
}

fn complain(message: &str) {
    writeln!(io::stderr(), "{}", complaint(message)).ok();
}

fn complaint(message: &str) -> String {
    format!("rexxbox: {}", masked(message))
}

fn run() -> Result<u8> {
    let options = match Options::of(arguments()) {
        Ok(options) => options,
        Err(error) if error.use_stderr() => return Err(anyhow!(one_line(&error))),
        Err(help) => return print(|_| help.print()),
    };
    match options.command {
        Some(Command::Test(options)) => return test::run(options),
        Some(Command::Check(options)) => return check::run(options),
        Some(Command::Rexx(options)) => return imc::run(*options),
        Some(Command::Help { subcommand }) => return print_help(subcommand.as_deref()),
        None => {}
    }
    if let Some(shell) = options.completions {
        return print(|out| clap_complete::Generator::try_generate(&shell, &built_command(), out));
    }
    if options.man {
        return print(|out| manual::write(built_command(), out));
    }
    if let Some(place) = &options.case {
        refuse_machine_options()?;
        return run::case(place, &options.machine, options.screen.as_ref());
    }
    let command = match (&options.line, &options.program[..]) {
        (Some(line), _) => crate::Command::line(line),
        (None, [program, arguments @ ..]) => crate::Command::program(program, arguments),
        (None, []) => crate::Command::prompt(),
    };
    let greets = options.line.is_none() && options.program.is_empty();
    run::on_terminal(&options.machine, options.screen.as_ref(), |driver| {
        if greets && io::stdin().is_terminal() && io::stderr().is_terminal() {
            driver.session().tell_user(GREETING);
        }
        let exit = driver.run(command);
        let session = driver.session();
        // After an option, the name of a subcommand is taken for that of a program.
        match options
            .program
            .first()
            .and_then(|name| name.to_str())
            .filter(|_| exit.ending() == Ending::NotFound)
        {
            Some("test") => session.tell_user(&complaint(TEST_ADVICE)),
            Some("help") => session.tell_user(&complaint("for help, use rexxbox --help")),
            _ => {}
        }
        exit
    })
}

/// `rexxbox check` has always run a program of that name, so one in the current folder comes first.
fn arguments() -> Vec<OsString> {
    let mut arguments = Vec::from_iter(std::env::args_os());
    let is_program = |entry: DirEntry| {
        ["check", "check.com", "check.exe", "check.bat"]
            .iter()
            .any(|it| entry.file_name().eq_ignore_ascii_case(it))
            && entry.path().is_file()
    };
    if arguments.get(1).is_some_and(|first| first == "check")
        && std::fs::read_dir(".").into_iter().flatten().flatten().any(is_program)
    {
        if io::stderr().is_terminal() {
            complain("running this folder's CHECK; to check files, start rexxbox from another folder");
        }
        arguments.insert(1, "--".into());
    }
    arguments
}

fn refuse_machine_options() -> Result<()> {
    let (command, given) = (built_command(), Options::command().try_get_matches()?);
    let is_free = |option: &Arg| {
        option.get_help_heading().is_none_or(|it| it == debugging::HEADING) || option.get_id() == "cpu"
    };
    let is_given =
        |option: &&Arg| given.value_source(option.get_id().as_str()) == Some(ValueSource::CommandLine);
    match command.get_arguments().filter(|option| !is_free(option)).find(is_given).and_then(Arg::get_long) {
        Some(name) => Err(anyhow!("--{name} cannot be used with --case: the case gives its own machine")),
        None => Ok(()),
    }
}

fn print_help(subcommand: Option<&str>) -> Result<u8> {
    let mut command = built_command();
    let mut command =
        subcommand.and_then(|name| command.find_subcommand_mut(name).cloned()).unwrap_or(command);
    print(|_| command.print_help())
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
