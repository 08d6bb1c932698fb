//! What SUBST, JOIN and ASSIGN make of the drive letters, and the current directory of each.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::{DosPath, Drive, Name};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Redirection {
    /// The letter stands for this directory.
    Substituted(DosPath),
    /// The drive appears as this directory, and its letter is gone.
    Joined(DosPath),
}

#[derive(Clone, Default)]
pub struct Letters {
    redirections: BTreeMap<Drive, Redirection>,
    assignments: BTreeMap<Drive, Drive>,
    /// From the root.
    directories: BTreeMap<Drive, Vec<Name>>,
}

impl Letters {
    fn assigned(&self, drive: Drive) -> Drive {
        self.assignments.get(&drive).copied().unwrap_or(drive)
    }

    /// The path on the volume that holds it. One on a letter that JOIN has taken away has none.
    pub fn physical<'a>(&self, path: &'a DosPath) -> Option<Cow<'a, DosPath>> {
        if self.redirections.is_empty() && self.assignments.is_empty() {
            return Some(Cow::Borrowed(path));
        }
        let drive = self.assigned(path.drive);
        let path = match self.redirections.get(&drive) {
            Some(Redirection::Joined(_)) => return None,
            Some(Redirection::Substituted(base)) => {
                DosPath { drive: base.drive, names: [&base.names[..], &path.names].concat() }
            }
            None => DosPath { drive, names: path.names.clone() },
        };
        let joined = self.redirections.iter().find_map(|(&drive, redirection)| match redirection {
            Redirection::Joined(at) if path.starts_with(at) => {
                Some(DosPath { drive, names: path.names[at.names.len()..].into() })
            }
            _ => None,
        });
        Some(Cow::Owned(joined.unwrap_or(path)))
    }

    pub fn current_directory(&self, drive: Drive) -> DosPath {
        DosPath { drive, names: self.directories.get(&self.assigned(drive)).cloned().unwrap_or_default() }
    }

    pub fn set_current_directory(&mut self, path: DosPath) {
        self.directories.insert(self.assigned(path.drive), path.names);
    }

    pub fn redirection(&self, drive: Drive) -> Option<&Redirection> {
        self.redirections.get(&drive)
    }

    /// Whether a letter does not stand for its own volume.
    pub fn is_redirected(&self, drive: Drive) -> bool {
        self.redirection(drive).is_some() || self.assignments.contains_key(&drive)
    }

    /// The letter starts again from its root.
    pub fn redirect(&mut self, drive: Drive, redirection: Option<Redirection>) {
        self.directories.remove(&drive);
        self.redirections.remove(&drive);
        self.redirections.extend(redirection.map(|it| (drive, it)));
    }

    pub fn assignments(&self) -> &BTreeMap<Drive, Drive> {
        &self.assignments
    }

    pub fn set_assignments(&mut self, assignments: BTreeMap<Drive, Drive>) {
        self.assignments = assignments;
    }
}
