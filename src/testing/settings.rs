//! From the keys that describe a machine to its settings. A case file and a settings file have the same ones.

use std::path::Path;
use std::time::Duration;

use super::case::{Case, Models};
use super::data::Data;
use super::suite::read_document;
use crate::{CodePage, Connection, Error, Mount, MountMode, Settings};

impl Settings {
    /// These settings, overridden by those of a file such as `rexxbox.toml`. Its paths start at its own folder.
    pub fn with_file(self, path: impl AsRef<Path>) -> Result<Self, Error> {
        self.with_file_mounting(path.as_ref(), MountMode::ReadWrite).map_err(Error::Setting)
    }

    fn with_file_mounting(self, path: &Path, default_mode: MountMode) -> Result<Self, String> {
        let keys = read_document(path).map_err(|error| error.to_string())?.keys;
        let applied = match keys.problem_as_settings() {
            Some(problem) => Err(problem.into()),
            None => keys.apply(self, path.parent().unwrap_or(Path::new("")), default_mode),
        };
        applied.map_err(|problem| format!("{}: {problem}", path.display()))
    }
}

pub fn input_bytes(data: &Data, folder: &Path, page: CodePage) -> Result<Vec<u8>, String> {
    match data {
        Data::Contains(_) => Err("`contains` belongs in an expectation".into()),
        data => data.bytes(folder, page),
    }
}

impl Case {
    /// `base`, overridden by the settings file that the keys name, and then by the keys.
    pub fn apply(
        &self,
        mut base: Settings,
        folder: &Path,
        default_mode: MountMode,
    ) -> Result<Settings, String> {
        if let Some(file) = &self.settings {
            base = base.with_file_mounting(&folder.join(file), default_mode)?;
        }
        let page = self.codepage.map_or(page_of(&base), |page| page.0);
        base.env.extend(self.env.iter().map(|(name, value)| (name.clone(), value.0.clone())));
        for (drive, text) in &self.mounts {
            base.mounts.insert(drive.to_ascii_uppercase(), Mount::parse_from(folder, text, default_mode));
        }
        for (name, data) in &self.files {
            base.files.push((name.clone(), input_bytes(data, folder, page)?));
        }
        base.devices.extend(self.devices.iter().flatten().map(|line| device_line(line, folder)));
        let connection =
            |file: &Option<String>| file.as_ref().map(|file| Connection::File(folder.join(file)));
        Ok(Settings {
            keys: self.keys.as_ref().map(|keys| keys.0.0.clone()).or(base.keys),
            clock: self.clock.as_ref().map(|clock| clock.0.0.clone()).or(base.clock),
            code_page: page.number(),
            printer: connection(&self.printer).or(base.printer),
            serial: connection(&self.serial).or(base.serial),
            dos_version: self.dos_version.as_ref().map(|version| version.0.0.clone()).or(base.dos_version),
            country: self.country.unwrap_or(base.country),
            long_names: self.lfn.unwrap_or(base.long_names),
            upper_memory: self.umb.unwrap_or(base.upper_memory),
            config: self.config.as_ref().map(|file| folder.join(file)).or(base.config),
            cpu: if let Some(Models::One(model)) = self.cpu { model.0 } else { base.cpu },
            fpu: self.fpu.unwrap_or(base.fpu),
            memory_kb: self.memory.unwrap_or(base.memory_kb),
            extended_memory_mb: self.extended_memory.unwrap_or(base.extended_memory_mb),
            idle: self.idle.unwrap_or(base.idle),
            jit: self.jit.unwrap_or(base.jit),
            dialect: self.dialect.map(|dialect| dialect.0).or(base.dialect),
            strict: self.strict.unwrap_or(base.strict),
            max_steps: self.max_steps.or(base.max_steps),
            timeout: self.timeout.map(Duration::from_secs_f64).or(base.timeout),
            ..base
        })
    }

    fn problem_as_settings(&self) -> Option<&'static str> {
        let has_action =
            self.command.is_some() || self.call.is_some() || self.stdin.is_some() || !self.step.is_empty();
        let is_test = self.name.is_some() || self.check.is_some() || self.faults.list().next().is_some();
        if has_action || is_test || !self.expect.is_empty() || !self.case.is_empty() {
            Some(
                "`name`, `command`, `call`, `stdin`, `step`, `check`, `faults`, `expect` and `case` belong in a case file",
            )
        } else if self.settings.is_some() {
            Some("a settings file cannot name another")
        } else if matches!(self.cpu, Some(Models::Several(_))) {
            Some("`cpu` takes one model here")
        } else {
            self.problem_with_timeout()
        }
    }
}

/// A driver that is a file in `folder` gets its host path. Any other name is left for DOS to find.
fn device_line(line: &str, folder: &Path) -> String {
    let (name, arguments) = line.trim_start().split_once(' ').unwrap_or((line, ""));
    match folder.join(name) {
        path if path.is_file() => format!("\"{}\" {arguments}", path.display()),
        _ => line.into(),
    }
}

/// The code page that a machine starts with. One that does not exist is refused then, and not here.
pub fn page_of(settings: &Settings) -> CodePage {
    CodePage::new(settings.code_page).unwrap_or_default()
}
