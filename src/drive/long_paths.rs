//! Paths in the names that files have outside DOS: on the host, in a ZIP file or in VFAT entries.

use std::ffi::OsStr;
use std::path::PathBuf;

use super::drives::Drives;
use super::volume::Volume;
use super::{DosError, DosPath, DosResult, Name, is_separator};

/// Translates between long names and the 8.3 paths of some drives.
pub struct LongPaths<'a>(pub &'a Drives);

impl LongPaths<'_> {
    /// Like [`Drives::resolve`], but no name is cut to size. With `may_be_new`, a file that is made at the path
    /// gets the last part as its long name.
    pub fn resolve(&self, text: &[u8], may_be_new: bool) -> DosResult<DosPath> {
        let start = text.iter().rposition(|&byte| is_separator(byte) || byte == b':').map_or(0, |at| at + 1);
        let strictly = |volume: &Volume, directory: &[Name], part: &[u8]| {
            volume.long_names(|it| it.short_name(directory, long_part(part)?))
        };
        let found = self.0.resolve_by(text, strictly);
        let is_missing = |path: &DosPath| {
            self.0.place(path).is_ok_and(|(volume, path)| volume.entry(&path.names).is_none())
        };
        let Some(last) =
            long_part(&text[start..]).filter(|_| may_be_new && found.as_ref().map_or(true, is_missing))
        else {
            return found;
        };
        let directory = self.0.resolve_by(&text[..start], strictly).map_err(|_| DosError::PathNotFound)?;
        match found {
            Ok(path) if path.name().is_some_and(|name| name.to_bytes() == last) => Ok(path),
            _ => self
                .reserve(&directory, self.0.volumes().code_page().decode(last).as_ref())
                .ok_or(DosError::AccessDenied),
        }
    }

    /// The name of a file outside DOS, or else its 8.3 name.
    pub fn name(&self, path: &DosPath) -> Vec<u8> {
        let (parent, name) = (path.parent(), path.name().unwrap_or(Name::DOT));
        let long = self
            .0
            .place(&parent)
            .ok()
            .and_then(|(volume, parent)| volume.long_names(|it| it.long_name(&parent.join(name).names)));
        let spelled = long.and_then(|it| self.0.volumes().code_page().encode(&it).ok());
        spelled.filter(|it| long_part(it) == Some(it)).unwrap_or_else(|| name.to_bytes())
    }

    /// Where a file or directory is on the host.
    pub fn host_path(&self, path: &DosPath) -> Option<PathBuf> {
        let (volume, path) = self.0.place(path).ok()?;
        volume.long_names(|it| it.full_host_path(&path.names))
    }

    /// The path for a host file that does not exist yet, and that gets `long_name` if a program makes it.
    pub fn reserve(&self, directory: &DosPath, long_name: &OsStr) -> Option<DosPath> {
        let (volume, physical) = self.0.place(directory).ok()?;
        Some(directory.join(volume.long_names(|it| it.reserve(&physical.names, long_name))?))
    }
}

/// One part of a long path without the periods and blanks at its end, if a file can have it for a name.
fn long_part(part: &[u8]) -> Option<&[u8]> {
    let part = &part[..=part.iter().rposition(|byte| !b". ".contains(byte))?];
    (part.len() <= 255 && part.iter().all(|byte| *byte >= b' ' && !br#""*/:<>?\|"#.contains(byte)))
        .then_some(part)
}
