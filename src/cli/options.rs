//! The command line.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};

use super::debugging::{Debugging, HEADING};
use super::language::Language;
use crate::{Connection, Cpu, Mount, MountMode, Screen, Settings};

const EXAMPLES: &str = "\
Examples:
  rexxbox REPORT.BAT 1995                     run a REXX or batch file with an argument
  rexxbox -c 'DIR /B | SORT /R'               run one DOS command line
  rexxbox --mount D=tools:ro 'D:MASM' 'A;'    use a compiler from a read-only folder
  rexxbox --keys 'Ann{Enter}' --screen end.svg GAME.BAT
                                              type keys, then save the screen
  rexxbox test --junit report.xml             run the *.dostest.toml cases under this folder
  rexxbox --check --gdb 1234 TOOL.COM         find stray writes and leaks, and debug with GDB
  rexxbox check *.BAT                         find mistakes without running anything
  rexxbox                                     go to the C:\\> prompt; EXIT leaves it

Exit status: the program's errorlevel or EXIT value, or the number of an untrapped REXX error;
123 in place of 0 if --check found a fault, 124 for a limit or input that ran out, 125 for a failure
of rexxbox, 127 for a program not found.";

/// Runs PC DOS 7 programs: REXX and batch files, .RX functions, .COM and .EXE. C: is the current folder.
#[derive(Parser, Default)]
#[command(name = "rexxbox", version, after_help = EXAMPLES, args_override_self = true)]
#[command(args_conflicts_with_subcommands = true, disable_help_subcommand = true)]
pub struct Options {
    /// A .BAT, .COM, .EXE or REXX file, by host path or DOS name, and its arguments; or a disk image or ZIP file
    #[arg(value_name = "PROGRAM", trailing_var_arg = true, value_hint = ValueHint::CommandWithArguments)]
    pub program: Vec<OsString>,

    /// Run one DOS command line
    #[arg(short = 'c', value_name = "LINE", conflicts_with = "program")]
    pub line: Option<String>,

    /// Save the last screen as text, ANSI art or a picture
    #[arg(long, value_name = "FILE.txt|.ans|.svg", value_parser = ScreenFile::parse, value_hint = ValueHint::FilePath)]
    pub screen: Option<ScreenFile>,

    /// Print a completion script
    #[arg(long, value_name = "SHELL", exclusive = true)]
    pub completions: Option<clap_complete::Shell>,

    /// Print the manual page
    #[arg(long, exclusive = true)]
    pub man: bool,

    #[command(flatten)]
    pub machine: Machine,

    /// Run one test case outside the runner
    #[arg(long, value_name = "FILE[:LINE]", conflicts_with_all = ["program", "line"], value_hint = ValueHint::FilePath, help_heading = HEADING)]
    pub case: Option<String>,

    #[command(subcommand)]
    pub command: Option<Command>,
}

impl Options {
    /// Building the parser takes a sixth of a short run, and a line that starts with a program needs none.
    pub fn of(mut arguments: Vec<OsString>) -> Result<Self, clap::Error> {
        let is_program = |word: &str| !word.starts_with('-') && !Command::has_subcommand(word);
        if arguments.get(1).and_then(|first| first.to_str()).is_some_and(is_program) {
            return Ok(Self { program: arguments.split_off(1), ..Self::default() });
        }
        Self::try_parse_from(arguments)
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Run *.dostest.toml cases, each on a fresh machine with a fixed clock
    Test(super::test::Options),
    /// Find the mistakes in REXX and batch files without running them
    Check(super::check::Options),
    /// Print this help, or that of a subcommand
    Help {
        #[arg(value_parser = ["test", "check", "rexx"])]
        subcommand: Option<String>,
    },
    /// Run a REXX/imc program, with that interpreter's flags and search variables
    Rexx(Box<super::imc::Options>),
}

/// Where programs are found, and how they are read.
#[derive(Args, Default)]
#[command(about = None, long_about = None)]
pub struct Files {
    /// Make a folder, a disk image or a ZIP file a drive; :ro refuses changes, :cow keeps them in memory, :rw writes to an image
    #[arg(long, value_name = "D=PATH[:ro|:cow|:rw]", value_parser = parse_mount, help_heading = "Files")]
    mount: Vec<(char, Mount)>,

    /// Take mounts and options from a file such as rexxbox.toml
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Files")]
    settings: Option<PathBuf>,

    /// Set an environment variable, or with no value, pass the host's
    #[arg(long, value_name = "NAME[=VALUE]", value_parser = parse_variable, help_heading = "Files")]
    env: Vec<(String, Option<String>)>,

    /// The code page [default: 437]
    #[arg(long, value_name = "N", help_heading = "Files")]
    codepage: Option<u16>,
}

impl Files {
    pub fn settings(&self) -> Result<Settings> {
        let mut base = Settings::default();
        base.mounts.insert('C', Mount::new(".", MountMode::ReadWrite));
        if let Some(file) = &self.settings {
            base = base.with_file(file)?;
        }
        base.mounts.extend(self.mount.iter().cloned());
        base.env.extend(self.env.iter().filter_map(|(name, value)| {
            let from_host = || Some(std::env::var_os(name)?.to_string_lossy().into());
            Some((name.clone(), value.clone().or_else(from_host)?))
        }));
        Ok(Settings { code_page: self.codepage.unwrap_or(base.code_page), ..base })
    }
}

#[derive(Args, Default)]
#[command(about = None, long_about = None)]
pub struct Machine {
    #[command(flatten)]
    files: Files,

    /// Save what is sent to PRN and LPT1
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Files")]
    printer: Option<PathBuf>,

    /// Save what is sent to AUX and COM1
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Files")]
    serial: Option<PathBuf>,

    /// Use UTF-8 and LF in pipes, both ways
    #[arg(long, help_heading = "Files")]
    text: bool,

    /// The version that programs are told [default: 7.00]
    #[arg(long, value_name = "N.NN", help_heading = "DOS")]
    dos_version: Option<String>,

    /// The country of dates, times and numbers, by its telephone code [default: 1]
    #[arg(long, value_name = "CODE", help_heading = "DOS")]
    country: Option<u16>,

    /// Serve the calls for long file names
    #[arg(long, help_heading = "DOS")]
    lfn: bool,

    /// Have upper memory blocks from the start, and not only from the first LOADHIGH
    #[arg(long, help_heading = "DOS")]
    umb: bool,

    /// Carry out a CONFIG.SYS
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "DOS")]
    config: Option<PathBuf>,

    /// Load a device driver, such as 'RAMDRIVE.SYS 512 /E'
    #[arg(long, value_name = "DRIVER", value_hint = ValueHint::FilePath, help_heading = "DOS")]
    device: Vec<String>,

    /// The processor [default: 386]
    #[arg(long, value_name = "MODEL", value_parser = processors(), help_heading = "Machine")]
    pub cpu: Option<Cpu>,

    /// Leave out the numeric coprocessor
    #[arg(long, help_heading = "Machine")]
    no_fpu: bool,

    /// Conventional memory [default: 640]
    #[arg(long, value_name = "KB", help_heading = "Machine")]
    memory: Option<u16>,

    /// The memory above the first megabyte, up to 1024 [default: 64]
    #[arg(long, value_name = "MB", help_heading = "Machine")]
    extended_memory: Option<u16>,

    /// Let a program that only waits sleep, and stop one that waits in vain [default: on]
    #[arg(long, value_name = "on|off", hide_possible_values = true, help_heading = "Machine")]
    idle: Option<Switch>,

    /// Interpret x86 and REXX code instead of compiling it; only the speed changes
    #[arg(long, help_heading = "Machine")]
    no_jit: bool,

    /// Type these keys, such as 'Ann{Enter}{F1}'
    #[arg(long, value_name = "SCRIPT", allow_hyphen_values = true, help_heading = "Machine")]
    keys: Option<String>,

    /// Make the run repeatable, starting at a time such as 1995-03-01T09:00:00
    #[arg(long, value_name = "TIME", help_heading = "Machine")]
    clock: Option<String>,

    /// Stop after this much real time
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, allow_negative_numbers = true, help_heading = "Limits")]
    timeout: Option<Duration>,

    /// Stop after this much work; an instruction is one step
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_steps: Option<u64>,

    /// How deep batch files, shells and REXX programs may start one another [default: 256]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_nesting: Option<usize>,

    /// The memory for :cow mounts and pipes [default: 512]
    #[arg(long, value_name = "MIB", help_heading = "Limits")]
    max_cow: Option<usize>,

    #[command(flatten)]
    rexx: Language,

    #[command(flatten)]
    pub debugging: Debugging,
}

impl Machine {
    /// An option overrides the settings file.
    pub fn settings(&self) -> Result<Settings> {
        let mut base = self.files.settings()?;
        base.devices.extend(self.device.iter().cloned());
        let base = self.rexx.apply(base);
        Ok(Settings {
            keys: self.keys.clone().or(base.keys),
            clock: self.clock.clone().or(base.clock),
            printer: self.printer.clone().map(Connection::File).or(base.printer),
            serial: self.serial.clone().map(Connection::File).or(base.serial),
            dos_version: self.dos_version.clone().or(base.dos_version),
            country: self.country.unwrap_or(base.country),
            long_names: self.lfn || base.long_names,
            upper_memory: self.umb || base.upper_memory,
            config: self.config.clone().or(base.config),
            text: self.text,
            cpu: self.cpu.unwrap_or(base.cpu),
            fpu: base.fpu && !self.no_fpu,
            memory_kb: self.memory.unwrap_or(base.memory_kb),
            extended_memory_mb: self.extended_memory.unwrap_or(base.extended_memory_mb),
            idle: self.idle.map_or(base.idle, |idle| idle == Switch::On),
            jit: base.jit && !self.no_jit,
            max_steps: self.max_steps.or(base.max_steps),
            timeout: self.timeout.or(base.timeout),
            max_nesting: self.max_nesting.unwrap_or(base.max_nesting),
            max_cow_bytes: self.max_cow.map_or(base.max_cow_bytes, |mib| mib.saturating_mul(1 << 20)),
            trace: self.debugging.trace(),
            print_advice: true,
            ..base
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Switch {
    On,
    Off,
}

fn processors() -> impl TypedValueParser<Value = Cpu> {
    let names = [("8086", "8088"), ("286", "80286"), ("386", "80386"), ("486", "80486")];
    PossibleValuesParser::new(names.map(|(name, alias)| PossibleValue::new(name).alias(alias)))
        .try_map(|it| it.parse())
}

fn parse_mount(text: &str) -> Result<(char, Mount)> {
    let (drive, rest) = text.split_once('=').context("expected a drive letter, = and a folder")?;
    let drive = drive.trim_end_matches(':').parse().ok().filter(char::is_ascii_alphabetic);
    Ok((
        drive.context("the drive must be one letter")?.to_ascii_uppercase(),
        Mount::parse(rest, MountMode::ReadWrite),
    ))
}

#[derive(Clone)]
pub struct ScreenFile {
    pub path: PathBuf,
    pub render: fn(&Screen) -> String,
}

impl ScreenFile {
    fn parse(text: &str) -> Result<Self> {
        let path = PathBuf::from(text);
        let render = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("txt") => Screen::text,
            Some("ans") => Screen::ansi,
            Some("svg") => Screen::svg,
            _ => bail!("the name must end in .txt, .ans or .svg"),
        };
        Ok(Self { path, render })
    }
}

fn parse_variable(text: &str) -> Result<(String, Option<String>)> {
    let (name, value) = text.split_once('=').map_or((text, None), |(name, value)| (name, Some(value.into())));
    if name.is_empty() {
        bail!("expected NAME or NAME=VALUE");
    }
    Ok((name.into(), value))
}

fn parse_seconds(text: &str) -> Result<Duration> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..1e9).contains(seconds));
    seconds.map(Duration::from_secs_f64).context("expected a number of seconds")
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn a_line_that_starts_with_a_program_means_the_same_without_the_parser() {
        assert!(Options::command().get_arguments().all(|option| option.get_default_values().is_empty()));
        for line in
            ["rexxbox A", "rexxbox A -- -c x --help", "rexxbox A test", "rexxbox help", "rexxbox test"]
        {
            let arguments = Vec::from_iter(line.split(' ').map(OsString::from));
            let [ours, parsed] = [Options::of(arguments.clone()), Options::try_parse_from(arguments)]
                .map(|options| options.map(|it| (it.program, it.command.is_some())).unwrap());
            assert_eq!(ours, parsed, "{line}");
        }
    }
}
