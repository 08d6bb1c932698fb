//! What a machine does before its first command: CONFIG.SYS, and then the drivers of its settings.

use std::path::Path;

use super::{Error, Exit, Settings};
use crate::dos::Loading;
use crate::drive::{DosPath, Drive, File, Name};
use crate::shell::{Abort, Shell};

/// A file by its host path or, failing that, its DOS path.
fn read(shell: &mut Shell, name: &Path) -> Result<(DosPath, Vec<u8>), String> {
    let (page, drives) = (shell.dos.code_page(), shell.dos.drives());
    if name.metadata().is_ok_and(|it| it.is_file() && it.len() <= File::MAX_IN_MEMORY as u64) {
        let own =
            Name::parse(&page.encode_or_utf8(&name.file_name().unwrap_or_default().to_string_lossy()), page);
        let path = drives
            .volumes()
            .locate(name)
            .unwrap_or_else(|| DosPath::root(Drive::C).join(own.unwrap_or(Name::DOT)));
        return Ok((path, std::fs::read(name).map_err(|error| error.to_string())?));
    }
    let path = drives.resolve(&page.encode_or_utf8(&name.to_string_lossy()));
    path.and_then(|path| drives.read(&path).map(|file| (path, file))).map_err(|error| error.to_string())
}

/// A name with blanks is in quotation marks, unless it is all there is.
fn split(line: &str) -> (&str, &str) {
    match line.trim().strip_prefix('"') {
        _ if Path::new(line).is_file() => (line, ""),
        Some(quoted) => quoted.split_once('"').unwrap_or((quoted, "")),
        None => line.trim().split_once(' ').unwrap_or((line.trim(), "")),
    }
}

fn cause(abort: &Abort) -> String {
    Exit::aborted(abort, "").message().unwrap_or("interrupted").into()
}

impl Settings {
    pub(super) fn has_start(&self) -> bool {
        self.config.is_some() || !self.devices.is_empty()
    }

    pub(super) fn start(&self, shell: &mut Shell) -> Result<(), Error> {
        if let Some(file) = &self.config {
            let done =
                read(shell, file).and_then(|(_, text)| shell.configure(&text).map_err(|abort| cause(&abort)));
            done.map_err(|cause| Error::Setting(format!("cannot carry out {}: {cause}", file.display())))?;
        }
        for (name, arguments) in self.devices.iter().map(|line| split(line)) {
            let done = read(shell, Path::new(name)).and_then(|(path, file)| {
                let arguments = shell.dos.code_page().encode_or_utf8(arguments);
                match shell.dos.load_driver(&path, &file, &arguments) {
                    // It has said why, and a test may be about just that.
                    Err(declined @ Loading::Declined) => shell.advise(format!("rexxbox: {name}: {declined}")),
                    result => result.map_err(|error| error.to_string())?,
                }
                Ok(())
            });
            done.map_err(|cause| Error::Setting(format!("cannot load the driver {name}: {cause}")))?;
        }
        Ok(())
    }
}
