//! The settings of a machine.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use jiff::civil::DateTime;

use super::{Emulator, Error};
use crate::cpu::Model;
use crate::dos::{Dos, StandardInput};
use crate::drive::{Drive, Drives, MountMode, SharedListings};
use crate::pc::{Capture, Config, Frontend, KeySource, Pc};
use crate::shell::{Shell, rexx};
use crate::text::CodePage;

const MEMORY_KB: std::ops::RangeInclusive<u16> = 64..=640;
/// Each level may take some of the host's stack, which must stay within reason.
const MOST_NESTING: usize = 10_000;
const VARIABLES: [(&str, &str); 3] =
    [("COMSPEC", r"C:\DOS\COMMAND.COM"), ("PATH", r"C:\DOS"), ("PROMPT", "$P$G")];

/// A processor model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cpu {
    /// The processor of the PC and the XT.
    I8086,
    /// The 80286, in real mode.
    I286,
    /// The 80386, in real mode.
    #[default]
    I386,
}

/// Describes a machine. Nothing is checked until [`Builder::build`].
///
/// ```
/// use rexxbox::{Cpu, Emulator};
///
/// let emulator = Emulator::builder().cpu(Cpu::I8086).clock("1995-03-01T09:00:00").keys("{Enter}").build()?;
/// assert!(emulator.run("DATE").stdout_text().starts_with("Current date is Wed 03-01-1995"));
/// # Ok::<(), rexxbox::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Builder {
    pub(crate) config: Config,
    pub(crate) rexx: rexx::Settings,
    /// Given when the mounts hold the fixtures of a test.
    pub(crate) fixtures: Option<SharedListings>,
    mounts: Vec<(char, PathBuf, MountMode)>,
    files: Vec<(String, Vec<u8>)>,
    variables: Vec<(String, String)>,
    stdin: Vec<u8>,
    keys: Option<String>,
    clock: Option<String>,
    code_page: u16,
    max_nesting: usize,
    max_cow_bytes: usize,
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("mounts", &self.mounts).finish_non_exhaustive()
    }
}

impl Default for Builder {
    fn default() -> Self {
        Self {
            config: Config::default(),
            rexx: rexx::Settings::default(),
            fixtures: None,
            mounts: Vec::new(),
            files: Vec::new(),
            variables: VARIABLES.map(|(name, value)| (name.into(), value.into())).into(),
            stdin: Vec::new(),
            keys: None,
            clock: None,
            code_page: CodePage::default().number(),
            max_nesting: 256,
            max_cow_bytes: 512 << 20,
        }
    }
}

impl Builder {
    /// Makes a host folder a drive. The guest can reach nothing outside its mounts.
    pub fn mount(mut self, drive: char, folder: impl Into<PathBuf>, mode: MountMode) -> Self {
        self.mounts.retain(|(earlier, ..)| !earlier.eq_ignore_ascii_case(&drive));
        self.mounts.push((drive, folder.into(), mode));
        self
    }

    /// Adds a file that exists in memory only, such as `DATA\IN.TXT`, in front of any on the host.
    /// A path that ends in a backslash adds an empty directory.
    pub fn file(mut self, path: &str, contents: impl Into<Vec<u8>>) -> Self {
        self.files.push((path.into(), contents.into()));
        self
    }

    /// Sets an environment variable; an empty value removes it. None is taken from the host.
    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.variables.push((name.into(), value.into()));
        self
    }

    /// The bytes of standard input. They are the keyboard too, unless there are [`Builder::keys`].
    pub fn stdin(mut self, bytes: impl Into<Vec<u8>>) -> Self {
        self.stdin = bytes.into();
        self
    }

    /// Keys to type, such as `Ann{Enter}{F1}`. Each is typed when the program waits for one.
    pub fn keys(mut self, script: &str) -> Self {
        self.keys = Some(script.into());
        self
    }

    /// Starts the clock at a time such as `1995-03-01T09:00:00`. It then advances with the work done, so that
    /// waiting costs no real time and every run gives the same bytes.
    pub fn clock(mut self, start: &str) -> Self {
        self.clock = Some(start.into());
        self
    }

    /// The code page; 437 by default.
    pub fn code_page(mut self, number: u16) -> Self {
        self.code_page = number;
        self
    }

    /// The processor; a 386 by default.
    pub fn cpu(mut self, cpu: Cpu) -> Self {
        self.config.model = match cpu {
            Cpu::I8086 => Model::I8086,
            Cpu::I286 => Model::I286,
            Cpu::I386 => Model::I386,
        };
        self
    }

    /// Whether there is a numeric coprocessor; there is by default.
    pub fn fpu(mut self, is_present: bool) -> Self {
        self.config.fpu = is_present;
        self
    }

    /// Conventional memory, from 64 to the default of 640.
    pub fn memory_kb(mut self, size: u16) -> Self {
        self.config.memory_kb = size;
        self
    }

    /// Stops the run after this much work. An instruction is one step.
    pub fn max_steps(mut self, steps: u64) -> Self {
        self.config.max_steps = Some(steps);
        self
    }

    /// Stops the run after this much real time.
    pub fn timeout(mut self, time: Duration) -> Self {
        self.config.timeout = Some(time);
        self
    }

    /// How deep batch files, shells and REXX programs may start one another; 256 by default.
    pub fn max_nesting(mut self, depth: usize) -> Self {
        self.max_nesting = depth;
        self
    }

    /// The room for files kept in memory, past which the disk is full; 512 MiB by default.
    pub fn max_cow_bytes(mut self, bytes: usize) -> Self {
        self.max_cow_bytes = bytes;
        self
    }

    /// Checks the settings and starts DOS.
    pub fn build(mut self) -> Result<Emulator, Error> {
        let stdin = std::mem::take(&mut self.stdin);
        self.build_on(|| Box::new(Capture::new(stdin)))
    }

    /// With scripted keys, standard input is the keyboard unless the front end has bytes for it.
    pub(crate) fn build_on(self, frontend: impl FnOnce() -> Box<dyn Frontend>) -> Result<Emulator, Error> {
        let config = self.checked_config()?;
        let page = config.code_page;
        let mut drives = self.mounted_drives(page)?;
        if let Some((start, listings)) = config.clock.zip(self.fixtures.as_ref()) {
            drives.use_as_fixtures(start.into(), listings);
        }
        let mut pc = Pc::new(config, frontend());
        let input = match pc.keyboard_source() {
            KeySource::Stdin => StandardInput::Redirected,
            KeySource::Script if pc.stdin_has_more() => StandardInput::Redirected,
            _ => StandardInput::Keyboard,
        };
        let mut dos = Dos::new(pc, drives, input);
        for (name, value) in &self.variables {
            let value = dos.pc.admit_text(value);
            let set = dos.set_variable(&page.encode_or_utf8(name), &value);
            set.map_err(|error| Error::Setting(format!("cannot set the variable {name:?}: {error}")))?;
        }
        for (path, contents) in self.files {
            let now = dos.now();
            let added = dos.drives.add_file(&page.encode_or_utf8(&path), contents, now);
            added.map_err(|error| Error::Setting(format!("cannot add the file {path}: {error}")))?;
        }
        let mut runtime = rexx::Runtime::new(self.rexx);
        if self.config.coverage {
            dos.record_coverage();
            runtime.coverage = Some(rexx::Coverage::default());
        }
        Ok(Emulator { shell: Shell::new(dos, runtime, self.max_nesting) })
    }

    fn checked_config(&self) -> Result<Config, Error> {
        let invalid = |text: String| Err(Error::Setting(text));
        let code_page = self.code_page.to_string().parse().map_err(Error::Setting)?;
        if !MEMORY_KB.contains(&self.config.memory_kb) {
            return invalid(format!("memory must be from {} to {} KB", MEMORY_KB.start(), MEMORY_KB.end()));
        }
        if !(1..=MOST_NESTING).contains(&self.max_nesting) {
            return invalid(format!("the nesting limit must be from 1 to {MOST_NESTING}"));
        }
        let keys = self.keys.as_deref().map(str::parse).transpose();
        let keys = keys.map_err(|error| Error::Setting(format!("bad key script: {error}")))?;
        let clock = self.clock.as_deref().map(str::parse).transpose().map_err(Error::Setting)?;
        let clock = clock.map(|StartTime(start)| start).or(self.config.clock);
        Ok(Config {
            code_page,
            keys: keys.or_else(|| self.config.keys.clone()),
            clock,
            ..self.config.clone()
        })
    }

    fn mounted_drives(&self, page: CodePage) -> Result<Drives, Error> {
        let mut drives = Drives::new(page, self.max_cow_bytes);
        for (letter, folder, mode) in &self.mounts {
            let drive = u8::try_from(*letter).ok().and_then(Drive::from_letter);
            let drive = drive.ok_or_else(|| Error::Setting(format!("{letter:?} is not a drive letter")))?;
            drives
                .mount(drive, folder, *mode)
                .map_err(|cause| Error::Mount { folder: folder.clone(), cause })?;
        }
        Ok(drives)
    }
}

/// A time that the guest's clock can show.
#[derive(Clone, Copy)]
pub(crate) struct StartTime(pub DateTime);

impl FromStr for StartTime {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let start = text.parse().ok().filter(|start: &DateTime| (1980..=2099).contains(&start.year()));
        start
            .map(Self)
            .ok_or(format!("bad clock {text:?}: give a time from 1980 to 2099, such as 1995-03-01T09:00:00"))
    }
}
