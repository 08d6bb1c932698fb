//! Checks the settings, and starts DOS as they describe it.

use std::fs::File;
use std::ops::RangeInclusive;

use jiff::civil::DateTime;

use super::Connection;
use super::{Error, Mount, Settings, Trace};
use crate::dos::{Country, DosVersion};
use crate::dos::{Dos, StandardInput};
use crate::drive::{Drive, Drives};
use crate::pc::{self, Config, Frontend, KeyScript, KeySource, Pc};
use crate::pc::{Port, Sink};
use crate::rexx::{Limits, Options};
use crate::shell::{Shell, rexx};

const MEMORY_KB: RangeInclusive<u16> = 64..=640;
const YEARS: RangeInclusive<i16> = 1980..=2099;
/// Each level may take some of the host's stack, which must stay within reason.
const MOST_NESTING: usize = 10_000;
const VARIABLES: [(&str, &str); 3] =
    [("COMSPEC", r"C:\DOS\COMMAND.COM"), ("PATH", r"C:\DOS"), ("PROMPT", "$P$G")];

pub fn parse_keys(script: &str) -> Result<KeyScript, Error> {
    script.parse().map_err(|error| Error::Setting(format!("bad key script: {error}")))
}

fn parse_clock(text: &str) -> Result<DateTime, Error> {
    text.parse().ok().filter(|start: &DateTime| YEARS.contains(&start.year())).ok_or_else(|| {
        Error::Setting(format!(
            "bad clock {text:?}: give a time from 1980 to 2099, such as 1995-03-01T09:00:00"
        ))
    })
}

impl Settings {
    /// Finds any value that is malformed or out of range, without looking at the host.
    pub fn check(&self) -> Result<(), Error> {
        self.config().and(self.version()).and(self.known_country()).map(drop)
    }

    fn version(&self) -> Result<DosVersion, Error> {
        self.dos_version.as_deref().map_or(Ok(DosVersion::OWN), str::parse).map_err(Error::Setting)
    }

    fn known_country(&self) -> Result<Country, Error> {
        Country::new(self.country).ok_or_else(|| {
            let known = Vec::from_iter(Country::all().map(|country| country.code.to_string()));
            Error::Setting(format!("there is no country {}; there are {}", self.country, known.join(", ")))
        })
    }

    fn connect_ports(&self, pc: &mut Pc) -> Result<(), Error> {
        for (port, connection) in [(Port::Printer, &self.printer), (Port::Serial, &self.serial)] {
            match connection {
                Some(Connection::File(path)) => {
                    // Appending lets both ports share a file.
                    let file = File::create(path).and_then(|_first| File::options().append(true).open(path));
                    let refuse = |error| Error::Setting(format!("cannot write {}: {error}", path.display()));
                    pc.connect(port, Sink::File(file.map_err(refuse)?));
                }
                Some(Connection::Memory) => pc.connect(port, Sink::Memory(Vec::new())),
                None => {}
            }
        }
        Ok(())
    }

    /// The limits are left out, since each command gets them afresh.
    fn config(&self) -> Result<Config, Error> {
        let invalid = |text: String| Err(Error::Setting(text));
        if !MEMORY_KB.contains(&self.memory_kb) {
            return invalid(format!("memory must be from {} to {} KB", MEMORY_KB.start(), MEMORY_KB.end()));
        }
        if self.extended_memory_mb > Config::MOST_EXTENDED_MB {
            return invalid(format!("extended memory must be from 0 to {} MB", Config::MOST_EXTENDED_MB));
        }
        if !(1..=MOST_NESTING).contains(&self.max_nesting) {
            return invalid(format!("the nesting limit must be from 1 to {MOST_NESTING}"));
        }
        let flag = |trace: &Trace| match trace {
            Trace::Dos => pc::Trace::DOS,
            Trace::Bios => pc::Trace::BIOS,
            Trace::Rx => pc::Trace::RX,
            Trace::Cpu => pc::Trace::CPU,
        };
        Ok(Config {
            model: self.cpu.model(),
            fpu: self.fpu,
            memory_kb: self.memory_kb,
            extended_mb: self.extended_memory_mb,
            code_page: self.code_page.to_string().parse().map_err(Error::Setting)?,
            clock: self.clock.as_deref().map(parse_clock).transpose()?,
            keys: self.keys.as_deref().map(parse_keys).transpose()?,
            idles: self.idle,
            jit: self.jit,
            trace: self.trace.iter().map(flag).collect(),
            text_pipes: self.text,
            remember_calls: self.remember_calls,
            ..Config::default()
        })
    }

    /// With scripted keys, standard input is the keyboard unless the front end has bytes for it.
    pub(super) fn boot(&self, frontend: Box<dyn Frontend>) -> Result<Shell, Error> {
        let config = self.config()?;
        let (page, drives) = (config.code_page, self.drives(&config)?);
        let (version, country) = (self.version()?, self.known_country()?);
        let mut pc = Pc::new(config, frontend);
        self.connect_ports(&mut pc)?;
        let input = match pc.keyboard_source() {
            KeySource::Stdin => StandardInput::Redirected,
            KeySource::Script if pc.stdin().has_more() => StandardInput::Redirected,
            _ => StandardInput::Keyboard,
        };
        let mut dos = Dos::new(pc, drives, input);
        dos.versions().general = version;
        dos.set_country(country);
        if self.long_names {
            dos.serve_long_names();
        }
        if self.upper_memory {
            dos.add_upper_memory();
        }
        for (name, value) in
            VARIABLES.into_iter().chain(self.env.iter().map(|(name, value)| (&name[..], &value[..])))
        {
            let value = dos.pc().display().admit_text(value);
            let set = dos.set_variable(&page.encode_or_utf8(name), &value);
            set.map_err(|error| Error::Setting(format!("cannot set the variable {name:?}: {error}")))?;
        }
        for (path, contents) in &self.files {
            let now = dos.now();
            let added = dos.drives().add_file(&page.encode_or_utf8(path), contents.clone(), now);
            added.map_err(|error| Error::Setting(format!("cannot add the file {path}: {error}")))?;
        }
        let runtime = rexx::Runtime::new(self.rexx());
        let mut shell = Shell::new(dos, runtime, self.max_nesting);
        shell.remarks.prints_advice = self.print_advice;
        Ok(shell)
    }

    fn drives(&self, config: &Config) -> Result<Drives, Error> {
        let mut drives = Drives::new(config.code_page, self.max_cow_bytes);
        if let Some((fixtures, start)) = self.fixtures.clone().zip(config.clock) {
            drives.volumes_mut().use_fixtures(fixtures, start.into());
        }
        // From the last letter back, so that an image's further partitions get letters that nothing else wants.
        for (letter, Mount { path, mode }) in self.mounts.iter().rev() {
            let drive = u8::try_from(*letter).ok().and_then(Drive::from_letter);
            let drive = drive.ok_or_else(|| Error::Setting(format!("{letter:?} is not a drive letter")))?;
            drives.mount(drive, path, *mode).map_err(|cause| Error::Mount { folder: path.clone(), cause })?;
        }
        Ok(drives)
    }

    fn rexx(&self) -> rexx::Settings {
        let limits = Limits {
            depth: self.max_rexx_depth,
            nesting: self.max_rexx_nesting,
            memory: self.max_rexx_memory,
        };
        rexx::Settings {
            options: Options {
                dialect: self.dialect.unwrap_or_default(),
                strict: self.strict,
                limits,
                jit: self.jit,
                ..Options::default()
            },
            names_dialect: self.dialect.is_some(),
            functions: self.functions.0.clone(),
            dumps_bytecode: self.dump_bytecode,
        }
    }
}
