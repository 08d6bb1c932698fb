//! Which files a run has changed.

use std::collections::BTreeMap;

use super::DosPath;

/// Each file that was changed, and whether it existed before the run.
#[derive(Default)]
pub struct Journal(BTreeMap<DosPath, bool>);

impl Journal {
    pub fn note_written(&mut self, path: &DosPath, existed: bool) {
        self.0.entry(path.clone()).or_insert(existed);
    }

    /// A file that the run itself made leaves no trace.
    pub fn note_removed(&mut self, path: &DosPath) {
        if self.0.remove(path) != Some(false) {
            self.note_written(path, true);
        }
    }

    pub fn paths(&self) -> Vec<DosPath> {
        self.0.keys().cloned().collect()
    }
}
