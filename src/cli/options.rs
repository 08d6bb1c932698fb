//! The command line.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};

use super::language::Language;
use crate::pc::{Screen, Trace};
use crate::{Builder, Cpu, Emulator, MountMode};

const EXAMPLES: &str = "\
Examples:
  rexxbox REPORT.BAT 1995                     run a REXX or batch file with an argument
  rexxbox -c 'DIR /B | SORT /R'               run one DOS command line
  rexxbox --mount D=tools:ro 'D:MASM' 'A;'    use a compiler from a read-only folder
  rexxbox --keys 'Ann{Enter}' --screen end.svg GAME.BAT
                                              type keys, then save the screen
  rexxbox test --junit report.xml             run the *.dostest.toml cases under this folder
  rexxbox                                     go to the C:\\> prompt; EXIT leaves it

Exit status: the program's errorlevel or EXIT value, or the number of an untrapped REXX error;
124 for a limit or input that ran out, 125 for a failure of rexxbox, 127 for a program not found.";

/// Runs PC DOS 7 programs: REXX and batch files, .RX functions, .COM and .EXE. C: is the current folder.
#[derive(Parser)]
#[command(name = "rexxbox", version, after_help = EXAMPLES, args_override_self = true)]
#[command(args_conflicts_with_subcommands = true, disable_help_subcommand = true)]
pub struct Options {
    /// A .BAT, .COM, .EXE or REXX file, by host path or DOS name, and its arguments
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

    #[command(subcommand)]
    pub command: Option<Command>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run *.dostest.toml cases, each on a fresh machine with a fixed clock
    Test(super::test::Options),
    /// Run a REXX/imc program, with that interpreter's flags and search variables
    Rexx(Box<super::imc::Options>),
}

#[derive(Args)]
#[command(about = None, long_about = None)]
pub struct Machine {
    /// Make a folder a drive; :ro refuses changes, :cow keeps them in memory
    #[arg(long, value_name = "D=FOLDER[:ro|:cow]", value_parser = Mount::parse, help_heading = "Files")]
    mount: Vec<Mount>,

    /// Set an environment variable
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_variable, help_heading = "Files")]
    env: Vec<(String, String)>,

    /// The code page [default: 437]
    #[arg(long, value_name = "N", help_heading = "Files")]
    codepage: Option<u16>,

    /// Use UTF-8 and LF in pipes, both ways
    #[arg(long, help_heading = "Files")]
    text: bool,

    /// The processor
    #[arg(long, value_name = "MODEL", default_value = "386", help_heading = "Machine")]
    cpu: CpuName,

    /// Leave out the numeric coprocessor
    #[arg(long, help_heading = "Machine")]
    no_fpu: bool,

    /// Conventional memory [default: 640]
    #[arg(long, value_name = "KB", help_heading = "Machine")]
    memory: Option<u16>,

    /// Type these keys, such as 'Ann{Enter}{F1}'
    #[arg(long, value_name = "SCRIPT", allow_hyphen_values = true, help_heading = "Machine")]
    keys: Option<String>,

    /// Make the run repeatable, starting at a time such as 1995-03-01T09:00:00
    #[arg(long, value_name = "TIME", help_heading = "Machine")]
    clock: Option<String>,

    /// Print these kinds of call on standard error
    #[arg(long, value_name = "KINDS", value_delimiter = ',', help_heading = "Machine")]
    trace: Vec<TraceName>,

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
}

impl Machine {
    pub fn builder(&self) -> Builder {
        let cpu = match self.cpu {
            CpuName::I8086 => Cpu::I8086,
            CpuName::I286 => Cpu::I286,
            CpuName::I386 => Cpu::I386,
        };
        let mut builder =
            Emulator::builder().mount('C', ".", MountMode::ReadWrite).cpu(cpu).fpu(!self.no_fpu);
        builder = self.mount.iter().fold(builder, |builder, it| builder.mount(it.drive, &it.folder, it.mode));
        builder = self.env.iter().fold(builder, |builder, (name, value)| builder.env(name, value));
        builder = self.codepage.into_iter().fold(builder, Builder::code_page);
        builder = self.memory.into_iter().fold(builder, Builder::memory_kb);
        builder = self.keys.as_deref().into_iter().fold(builder, Builder::keys);
        builder = self.clock.as_deref().into_iter().fold(builder, Builder::clock);
        builder = self.timeout.into_iter().fold(builder, Builder::timeout);
        builder = self.max_steps.into_iter().fold(builder, Builder::max_steps);
        builder = self.max_nesting.into_iter().fold(builder, Builder::max_nesting);
        builder = self
            .max_cow
            .map(|mib| mib.saturating_mul(1 << 20))
            .into_iter()
            .fold(builder, Builder::max_cow_bytes);
        builder = self.rexx.apply(builder);
        builder.config.text_pipes = self.text;
        builder.config.trace = self.trace.iter().map(|name| name.flag()).collect();
        builder
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum CpuName {
    #[value(name = "8086", alias = "8088")]
    I8086,
    #[value(name = "286", alias = "80286")]
    I286,
    #[value(name = "386", alias = "80386")]
    I386,
}

#[derive(Clone, Copy, ValueEnum)]
enum TraceName {
    Dos,
    Bios,
    Rx,
    Cpu,
}

impl TraceName {
    fn flag(self) -> Trace {
        match self {
            Self::Dos => Trace::DOS,
            Self::Bios => Trace::BIOS,
            Self::Rx => Trace::RX,
            Self::Cpu => Trace::CPU,
        }
    }
}

#[derive(Clone)]
struct Mount {
    drive: char,
    folder: PathBuf,
    mode: MountMode,
}

impl Mount {
    fn parse(text: &str) -> Result<Self> {
        let (drive, rest) = text.split_once('=').context("expected a drive letter, = and a folder")?;
        let drive = drive.trim_end_matches(':').parse().ok().filter(char::is_ascii_alphabetic);
        let (folder, mode) = MountMode::split(rest);
        let mode = mode.unwrap_or_default();
        Ok(Self { drive: drive.context("the drive must be one letter")?, folder: folder.into(), mode })
    }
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

fn parse_variable(text: &str) -> Result<(String, String)> {
    let (name, value) =
        text.split_once('=').filter(|(name, _)| !name.is_empty()).context("expected NAME=VALUE")?;
    Ok((name.into(), value.into()))
}

fn parse_seconds(text: &str) -> Result<Duration> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..1e9).contains(seconds));
    seconds.map(Duration::from_secs_f64).context("expected a number of seconds")
}
