//! The one description of a machine, which the command line, case files and the builder all fill in.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use crate::cpu::Model;
use crate::drive::{Fixtures, MountMode};
use crate::pc::Config;
use crate::rexx::{Dialect, Options};
use crate::shell::rexx::Function;

/// Describes a machine. The default touches nothing on the host: C: is empty and in memory.
///
/// ```
/// use rexxbox::{Session, Settings};
///
/// let mut settings = Settings::default();
/// settings.env.push(("NAME".into(), "Ann".into()));
/// settings.max_steps = Some(1_000_000);
/// let mut session = Session::new(&settings)?;
/// session.run("ECHO %NAME%");
/// assert_eq!(session.stdout(), b"Ann\r\n");
/// # Ok::<(), rexxbox::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// Host folders, disk images and ZIP files by drive letter. The guest can reach nothing outside them.
    pub mounts: BTreeMap<char, Mount>,
    /// Files that exist in memory only, in front of any on the host. A path that ends in a backslash is an
    /// empty directory.
    pub files: Vec<(String, Vec<u8>)>,
    /// Given when the mounts hold the fixtures of a test.
    pub fixtures: Option<Fixtures>,
    /// Variables to set, after COMSPEC, PATH and PROMPT. An empty value removes one.
    pub env: Vec<(String, String)>,
    /// The bytes of standard input. They are the keyboard too, unless there are `keys`.
    pub stdin: Vec<u8>,
    /// Keys to type, such as `Ann{Enter}{F1}`. Each is typed when the program waits for one.
    pub keys: Option<String>,
    /// Starts a clock that advances with the work done, at a time such as `1995-03-01T09:00:00`.
    pub clock: Option<String>,
    /// The number of the code page.
    pub code_page: u16,
    /// Standard input and output are UTF-8 with LF, and not the code page with CR LF.
    pub text: bool,

    /// Where the output of PRN and LPT1 goes. With none, the printer is never ready.
    pub printer: Option<Connection>,
    /// Where the output of AUX and COM1 goes. With none, the port is never ready.
    pub serial: Option<Connection>,
    /// The version that programs are told, such as `5.00`, in place of 7.00.
    pub dos_version: Option<String>,
    /// The telephone code of the country whose dates, times and numbers DOS uses.
    pub country: u16,
    /// Whether the calls for long file names are served.
    pub long_names: bool,
    /// Whether there are upper memory blocks from the start, and not only from the first LOADHIGH.
    pub upper_memory: bool,
    /// A CONFIG.SYS on the host, which is carried out as the machine starts.
    pub config: Option<PathBuf>,
    /// Device drivers to load after that. Each is a host path or a DOS path, and then any arguments.
    pub devices: Vec<String>,
    /// The processor.
    pub cpu: Cpu,
    /// Whether there is a numeric coprocessor.
    pub fpu: bool,
    /// Conventional memory, from 64 to 640.
    pub memory_kb: u16,
    /// The memory above the first megabyte, up to 1,024.
    pub extended_memory_mb: u16,
    /// Whether a program that only waits is put to sleep, and stopped if it waits in vain.
    pub idle: bool,
    /// Whether hot x86 and REXX code is compiled to native code. Only the speed changes.
    pub jit: bool,

    /// The dialect of REXX programs that do not choose their own. Naming one makes any text run as REXX.
    pub dialect: Option<Dialect>,
    /// Refuses what the dialect's manual or PC DOS 7's shell does not have.
    pub strict: bool,
    /// Lists the bytecode of a REXX program, and runs nothing.
    pub dump_bytecode: bool,
    /// External functions for REXX.
    pub functions: Functions,

    /// The most work for one command. An instruction is one step.
    pub max_steps: Option<u64>,
    /// The most real time for one command.
    pub timeout: Option<Duration>,
    /// How deep batch files, shells and REXX programs may start one another.
    pub max_nesting: usize,
    /// The room for files kept in memory, past which the disk is full.
    pub max_cow_bytes: usize,
    /// How many REXX calls and INTERPRET instructions may be active before Error 11.
    pub max_rexx_depth: usize,
    /// How deep a REXX expression may nest before Error 39.
    pub max_rexx_nesting: usize,
    /// The memory for a REXX program's strings and variables, past which it gets Error 5.
    pub max_rexx_memory: usize,

    /// The kinds of call to print on standard error.
    pub trace: Vec<Trace>,
    /// Prints advice on standard error, where it would otherwise be kept for [`Exit::advice`](super::Exit::advice).
    pub print_advice: bool,
    /// At the end, prints on standard error a page that was drawn on and that no terminal showed.
    pub print_page: bool,
    /// Keeps the last calls for [`Exit::last_calls`](super::Exit::last_calls).
    pub remember_calls: bool,
}

impl Default for Settings {
    fn default() -> Self {
        let (machine, rexx) = (Config::default(), Options::default().limits);
        Self {
            mounts: BTreeMap::new(),
            files: Vec::new(),
            fixtures: None,
            env: Vec::new(),
            stdin: Vec::new(),
            keys: None,
            clock: None,
            code_page: machine.code_page.number(),
            text: false,
            printer: None,
            serial: None,
            dos_version: None,
            country: 1,
            long_names: false,
            upper_memory: false,
            config: None,
            devices: Vec::new(),
            cpu: Cpu::default(),
            fpu: machine.fpu,
            memory_kb: machine.memory_kb,
            extended_memory_mb: machine.extended_mb,
            idle: machine.idles,
            jit: machine.jit,
            dialect: None,
            strict: false,
            dump_bytecode: false,
            functions: Functions::default(),
            max_steps: None,
            timeout: None,
            max_nesting: 256,
            max_cow_bytes: 512 << 20,
            max_rexx_depth: rexx.depth,
            max_rexx_nesting: rexx.nesting,
            max_rexx_memory: rexx.memory,
            trace: Vec::new(),
            print_advice: false,
            print_page: false,
            remember_calls: false,
        }
    }
}

/// What takes the output of a port.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Connection {
    /// A host file, which is made or emptied as the machine starts.
    File(PathBuf),
    /// Memory, to be read with [`Session::printer`](super::Session::printer) or [`Session::serial`](super::Session::serial).
    Memory,
}

/// What stands behind a drive letter.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mount {
    /// The folder, disk image or ZIP file on the host.
    pub path: PathBuf,
    /// What a program may do to it.
    pub mode: MountMode,
}

impl Mount {
    /// A host folder, disk image or ZIP file.
    pub fn new(path: impl Into<PathBuf>, mode: MountMode) -> Self {
        Self { path: path.into(), mode }
    }

    /// Reads `PATH:ro`, `PATH:cow` or `PATH:rw`. Without a suffix, a folder gets `default`, and a file is
    /// copy-on-write unless that is read-only.
    pub fn parse(text: &str, default: MountMode) -> Self {
        Self::parse_from(Path::new(""), text, default)
    }

    /// Like [`Mount::parse`], for a path that starts at `folder`.
    pub fn parse_from(folder: &Path, text: &str, default: MountMode) -> Self {
        let (path, mode) = match text.rsplit_once(':') {
            Some((path, "ro")) => (path, MountMode::ReadOnly),
            Some((path, "cow")) => (path, MountMode::CopyOnWrite),
            Some((path, "rw")) => (path, MountMode::ReadWrite),
            _ if default == MountMode::ReadWrite && folder.join(text).is_file() => {
                (text, MountMode::CopyOnWrite)
            }
            _ => (text, default),
        };
        Self::new(folder.join(path), mode)
    }
}

/// A processor model. As text, it is its number, such as `286`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cpu {
    /// The processor of the PC and the XT.
    I8086,
    /// The 80286.
    I286,
    /// The 80386.
    #[default]
    I386,
    /// The 80486.
    I486,
}

impl Cpu {
    /// Every model, oldest first.
    pub const ALL: &[Self] = &[Self::I8086, Self::I286, Self::I386, Self::I486];

    pub(super) fn model(self) -> Model {
        match self {
            Self::I8086 => Model::I8086,
            Self::I286 => Model::I286,
            Self::I386 => Model::I386,
            Self::I486 => Model::I486,
        }
    }
}

impl fmt::Display for Cpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.model().fmt(f)
    }
}

impl FromStr for Cpu {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let model: Model = name.parse()?;
        Self::ALL.iter().copied().find(|cpu| cpu.model() == model).ok_or(format!("there is no {model}"))
    }
}

/// A kind of call that can be traced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trace {
    /// The kernel's services.
    Dos,
    /// The BIOS's services.
    Bios,
    /// .RX functions and the variable pool.
    Rx,
    /// Every instruction.
    Cpu,
}

/// Rust closures that REXX finds as external functions, before any file.
#[derive(Clone, Default)]
pub struct Functions(pub(super) BTreeMap<String, Function>);

impl Functions {
    /// An omitted argument is `None`, and an error raises Error 40.
    pub fn insert(
        &mut self,
        name: &str,
        function: impl Fn(&[Option<String>]) -> Result<String, String> + Send + Sync + 'static,
    ) {
        self.0.insert(name.to_uppercase(), Arc::new(function));
    }
}

impl fmt::Debug for Functions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}
