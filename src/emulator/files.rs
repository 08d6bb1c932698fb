//! A session's drives, from outside.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::Error;
use crate::drive::{Attributes, DosPath, Drives, LongPaths};
use crate::text::CodePage;

/// The files of a [`Session`](super::Session). A path without a drive starts at `C:\`, wherever the program is.
pub struct Files<'a> {
    drives: &'a mut Drives,
    page: CodePage,
}

impl<'a> Files<'a> {
    pub(super) fn new(drives: &'a mut Drives, page: CodePage) -> Self {
        Self { drives, page }
    }

    fn resolve(&mut self, path: &str) -> Result<DosPath, Error> {
        let full = if path.contains(':') { path.into() } else { format!(r"C:\{path}") };
        let resolved = self.drives.resolve(&self.page.encode_or_utf8(&full));
        resolved.map_err(|_| Error::Setting(format!("{path:?} is not a path on any drive")))
    }

    /// The contents of a file, if there is one.
    pub fn read(&mut self, path: &str) -> Option<Vec<u8>> {
        let path = self.resolve(path).ok()?;
        self.drives.read(&path).ok()
    }

    /// Where a file lies on the host, if it is in a mounted folder.
    pub fn host_path(&mut self, path: &str) -> Option<PathBuf> {
        let path = self.resolve(path).ok()?;
        LongPaths(self.drives).host_path(&path)
    }

    /// Whether there is a directory at this path.
    pub fn is_directory(&mut self, path: &str) -> bool {
        self.resolve(path).is_ok_and(|path| self.drives.is_directory(&path))
    }

    /// The names of the files and directories, hidden ones too, that a pattern such as `SUB\*.TXT` matches.
    /// It is an error if nothing could have such a path.
    pub fn list(&mut self, pattern: &str) -> Result<Vec<String>, Error> {
        let pattern = self.resolve(pattern)?;
        let entries = self.drives.list(&pattern, Attributes::SPECIAL);
        Ok(entries.iter().map(|entry| self.page.decode(&entry.name.to_bytes())).collect())
    }

    /// The full path of each file that was written or removed, with its contents unless it is gone.
    pub fn changed(&mut self) -> BTreeMap<String, Option<Vec<u8>>> {
        let changes = self.drives.changes().into_iter();
        changes.map(|(path, contents)| (self.page.decode(&path.to_bytes()), contents)).collect()
    }
}
