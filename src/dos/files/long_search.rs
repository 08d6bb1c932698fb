//! Searches by long names. Unlike the older ones, they have handles and are closed.

use crate::drive::{Attributes, DosError, DosPath, DosResult, Drives, Entry, LongPaths, Name};
use crate::text::CodePage;

const MOST: usize = 1024;

pub struct LongSearch {
    pub directory: DosPath,
    /// In capitals.
    pub pattern: Vec<u8>,
    pub allowed: Attributes,
    pub required: Attributes,
    pub last: Option<Name>,
}

impl LongSearch {
    /// The next entry whose long or short name matches, with its long name.
    pub fn next(&mut self, drives: &mut Drives, page: CodePage) -> Option<(Entry, Vec<u8>)> {
        loop {
            let entry = drives.next_entry(&self.directory.join(Name::ANY), self.last)?;
            self.last = Some(entry.name);
            let long = LongPaths(drives).name(&self.directory.join(entry.name));
            let is_named =
                [page.upper(&long), entry.name.to_bytes()].iter().any(|name| matches(name, &self.pattern));
            if is_named && entry.is_found_by(self.allowed) && entry.attributes.contains(self.required) {
                return Some((entry, long));
            }
        }
    }
}

/// `*` stands for any text, periods included. A name without a period is also tried with one at its end.
fn matches(name: &[u8], pattern: &[u8]) -> bool {
    matches_exactly(name, pattern)
        || !name.contains(&b'.') && matches_exactly(&[name, b"."].concat(), pattern)
}

fn matches_exactly(mut name: &[u8], mut pattern: &[u8]) -> bool {
    // What followed the last star, and the text that it has yet to swallow.
    let mut retry: Option<(&[u8], &[u8])> = None;
    loop {
        match (pattern, name, retry) {
            ([b'*', rest @ ..], ..) => (pattern, retry) = (rest, Some((rest, name))),
            ([], [], _) => return true,
            ([wanted, rest @ ..], [byte, others @ ..], _) if wanted == byte || *wanted == b'?' => {
                (pattern, name) = (rest, others)
            }
            (.., Some((after, [_, shorter @ ..]))) => {
                (pattern, name, retry) = (after, shorter, Some((after, shorter)))
            }
            _ => return false,
        }
    }
}

#[derive(Default)]
pub struct LongSearches(Vec<Option<LongSearch>>);

impl LongSearches {
    /// Returns a handle, which is never 0.
    pub fn add(&mut self, search: LongSearch) -> DosResult<u16> {
        let index = self.0.iter().position(Option::is_none).unwrap_or(self.0.len());
        self.0.resize_with(self.0.len().max(index + 1).min(MOST), || None);
        *self.0.get_mut(index).ok_or(DosError::TooManyOpenFiles)? = Some(search);
        Ok(index as u16 + 1)
    }

    pub fn slot(&mut self, handle: u16) -> DosResult<&mut Option<LongSearch>> {
        self.0
            .get_mut(usize::from(handle.wrapping_sub(1)))
            .filter(|it| it.is_some())
            .ok_or(DosError::InvalidHandle)
    }
}
