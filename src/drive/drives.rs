//! The drives of one machine, and the rules that DOS applies to all of them.

use std::borrow::Cow;
use std::cell::RefCell;
use std::io;
use std::path::Path;
use std::rc::Rc;

use super::backend::{DOS, Layered};
use super::file_system::FileSystem;
use super::journal::Journal;
use super::letters::Letters;
use super::volume::Volume;
use super::volumes::Volumes;
use super::{
    Attributes, DosError, DosPath, DosResult, Drive, Entry, File, Modified, MountMode, Name, Space, Version,
    ends_in_separator, is_separator,
};
use crate::text::CodePage;

/// A clone sees the same files, as they change, but keeps the letters and current directories that it has.
#[derive(Clone)]
pub struct Drives {
    volumes: Volumes,
    letters: Letters,
    current: Drive,
    journal: Rc<RefCell<Journal>>,
}

impl Drives {
    /// An empty C: in memory. `capacity` bounds all that is kept in memory; `page` spells host names.
    pub fn new(page: CodePage, capacity: usize) -> Self {
        let (letters, journal) = Default::default();
        Self { volumes: Volumes::new(page, capacity), letters, current: Drive::C, journal }
    }

    /// The volume that holds a path, and the path there.
    pub(super) fn place<'a>(&self, path: &'a DosPath) -> DosResult<(&Volume, Cow<'a, DosPath>)> {
        let physical = self.letters.physical(path).ok_or(DosError::PathNotFound)?;
        Ok((self.volumes.get(physical.drive).ok_or(DosError::PathNotFound)?, physical))
    }

    fn with_files<T>(
        &self,
        path: &DosPath,
        work: impl FnOnce(&mut Layered, &[Name]) -> DosResult<T>,
    ) -> DosResult<T> {
        let (volume, path) = self.place(path)?;
        work(&mut volume.files(), &path.names)
    }

    /// The path once SUBST, JOIN and ASSIGN are undone.
    pub fn physical(&self, path: &DosPath) -> DosResult<DosPath> {
        self.place(path).map(|(_, physical)| physical.into_owned())
    }

    /// What a letter leads to.
    pub fn volume(&self, drive: Drive) -> DosResult<&Volume> {
        self.place(&DosPath::root(drive)).map(|(volume, _)| volume).map_err(|_| DosError::InvalidDrive)
    }

    pub fn volumes(&self) -> &Volumes {
        &self.volumes
    }

    pub fn volumes_mut(&mut self) -> &mut Volumes {
        &mut self.volumes
    }

    pub fn letters(&self) -> &Letters {
        &self.letters
    }

    pub fn letters_mut(&mut self) -> &mut Letters {
        &mut self.letters
    }

    pub fn free_letters(&self) -> impl Iterator<Item = Drive> {
        Drive::all().filter(|drive| self.volumes.get(*drive).is_none() && !self.letters.is_redirected(*drive))
    }

    /// Mounts a folder, a ZIP file or a disk image. The further partitions of an image get the next free letters.
    pub fn mount(&mut self, drive: Drive, location: &Path, mode: MountMode) -> io::Result<()> {
        let spare = Vec::from_iter(self.free_letters().filter(|&free| free > drive.max(Drive::C)));
        self.volumes.mount(drive, &spare, location, mode)
    }

    /// `C:\DOS`.
    pub fn built_in_directory() -> DosPath {
        DosPath::root(Drive::C).join(DOS)
    }

    /// Puts a file in memory, with its drive and directories if they are missing. It is not a change.
    /// A path that ends in a separator is only its directories.
    pub fn add_file(&mut self, path: &[u8], contents: Vec<u8>, modified: Modified) -> DosResult<()> {
        if let [letter, b':', ..] = *path {
            let drive = Drive::from_letter(letter).ok_or(DosError::InvalidDrive)?;
            if !self.exists(drive) {
                self.volumes.add_empty(drive);
            }
        }
        let resolved = self.resolve(path)?;
        let (volume, resolved) = self.place(&resolved)?;
        volume.plant(&resolved.names, (!ends_in_separator(path)).then_some(&contents[..]), modified)
    }

    pub fn exists(&self, drive: Drive) -> bool {
        self.volume(drive).is_ok()
    }

    pub fn space(&self, drive: Drive) -> DosResult<Space> {
        self.volume(drive)?.space()
    }

    pub fn current_drive(&self) -> Drive {
        self.current
    }

    pub fn set_current_drive(&mut self, drive: Drive) -> DosResult<()> {
        self.current = Some(drive).filter(|&drive| self.exists(drive)).ok_or(DosError::InvalidDrive)?;
        Ok(())
    }

    pub fn current_directory_of(&self, drive: Drive) -> DosResult<DosPath> {
        self.volume(drive).map(|_| self.letters.current_directory(drive))
    }

    pub fn current_directory(&self) -> DosPath {
        self.current_directory_of(self.current).unwrap_or_else(|_| DosPath::root(self.current))
    }

    /// Sets the current directory of the path's drive, which need not be the current drive.
    pub fn change_directory(&mut self, path: &DosPath) -> DosResult<()> {
        if !self.is_directory(path) || path.text_len() > DosPath::MAX_DIRECTORY_LEN {
            return Err(DosError::PathNotFound);
        }
        self.letters.set_current_directory(path.clone());
        Ok(())
    }

    /// Completes a path as TRUENAME does. A long name stands for the alias of the host file that has it.
    pub fn resolve(&mut self, text: &[u8]) -> DosResult<DosPath> {
        self.resolve_by(text, |volume, directory, part| {
            volume.name_for(directory, part, self.volumes.code_page())
        })
    }

    pub(super) fn resolve_by(
        &self,
        text: &[u8],
        name_for: impl Fn(&Volume, &[Name], &[u8]) -> Option<Name>,
    ) -> DosResult<DosPath> {
        let (drive, rest) = match *text {
            [letter, b':', ref rest @ ..] => {
                (Drive::from_letter(letter).ok_or(DosError::PathNotFound)?, rest)
            }
            _ => (self.current, text),
        };
        let current = self.current_directory_of(drive).map_err(|_| DosError::PathNotFound)?;
        let is_absolute = rest.first().copied().is_some_and(is_separator);
        let mut path = if is_absolute { DosPath::root(drive) } else { current };
        let mut parts = rest.split(|&byte| is_separator(byte)).filter(|part| !part.is_empty()).peekable();
        while let Some(part) = parts.next() {
            match part.trim_ascii_end() {
                b"." => {}
                b".." => drop(path.names.pop().ok_or(DosError::PathNotFound)?),
                part => match self
                    .place(&path)
                    .map(|(volume, directory)| name_for(volume, &directory.names, part))?
                {
                    Some(name) if !name.is_wild() || parts.peek().is_none() => path.names.push(name),
                    None if parts.peek().is_none() => return Err(DosError::FileNotFound),
                    _ => return Err(DosError::PathNotFound),
                },
            }
            if path.names.len() > DosPath::MAX_LEN / 2 {
                return Err(DosError::PathNotFound);
            }
        }
        Some(path).filter(|it| it.text_len() <= DosPath::MAX_LEN).ok_or(DosError::PathNotFound)
    }

    /// Runs lookups that change nothing, asking the host only once about each directory.
    pub fn at_one_moment<T>(&mut self, look: impl FnOnce(&mut Self) -> T) -> T {
        self.volumes.each_with_long_names(|names| names.hold_still(true));
        let found = look(self);
        self.volumes.each_with_long_names(|names| names.hold_still(false));
        found
    }

    /// The cheapest way to look for a file, since it does not say why there is none.
    pub fn find(&mut self, path: &DosPath) -> Option<Entry> {
        self.place(path).ok().and_then(|(volume, path)| volume.entry(&path.names))
    }

    pub fn entry(&mut self, path: &DosPath) -> DosResult<Entry> {
        match self.find(path) {
            Some(entry) => Ok(entry),
            None if self.is_directory(&path.parent()) => Err(DosError::FileNotFound),
            None => Err(DosError::PathNotFound),
        }
    }

    pub fn is_directory(&mut self, path: &DosPath) -> bool {
        self.find(path).is_some_and(|entry| entry.is_directory())
    }

    /// The next entry that `pattern` matches: `.` and `..` first, then the rest in the order of their names.
    pub fn next_entry(&mut self, pattern: &DosPath, after: Option<Name>) -> Option<Entry> {
        let (wanted, parent) = (pattern.name()?, pattern.parent());
        let (volume, physical) = self.place(&parent).ok()?;
        let directory = &physical.names[..];
        let dots: &[Name] = match after {
            _ if directory.is_empty() => &[],
            None => &[Name::DOT, Name::DOT_DOT],
            Some(Name::DOT) => &[Name::DOT_DOT],
            Some(_) => &[],
        };
        if let Some(&name) = dots.iter().find(|name| name.matches(wanted)) {
            return Some(Entry::directory(
                name,
                volume.entry(directory).filter(Entry::is_directory)?.modified,
            ));
        }
        volume.next_entry(directory, wanted, after.filter(|name| !name.is_dots()))
    }

    /// All that a search for `pattern` with the attributes `wanted` finds.
    pub fn search(&mut self, pattern: &DosPath, wanted: Attributes) -> impl Iterator<Item = Entry> {
        let mut after = None;
        let entries =
            std::iter::from_fn(move || self.next_entry(pattern, after).inspect(|it| after = Some(it.name)));
        entries.filter(move |entry| entry.is_found_by(wanted))
    }

    /// The files and directories that a search finds, without `.` and `..`.
    pub fn list(&mut self, pattern: &DosPath, wanted: Attributes) -> Vec<Entry> {
        self.search(pattern, wanted).filter(|entry| !entry.name.is_dots()).collect()
    }

    /// The entry of something that may be changed. A built-in file can be replaced, but nothing else.
    fn changeable(&mut self, path: &DosPath) -> DosResult<Entry> {
        let entry = self.entry(path)?;
        let (_, physical) = self.place(path)?;
        let is_fixed = path.is_root() || physical.is_root() || entry.version == Some(Version::BuiltIn);
        if is_fixed || *physical == Self::built_in_directory() {
            Err(DosError::AccessDenied)
        } else {
            Ok(entry)
        }
    }

    /// What is at `path` already, if a file or directory could be made there.
    fn occupant(&mut self, path: &DosPath) -> DosResult<Option<Entry>> {
        if !path.name().is_some_and(|name| name.is_valid()) || path.text_len() > DosPath::MAX_LEN {
            return Err(DosError::PathNotFound);
        }
        match self.entry(path) {
            Err(DosError::FileNotFound) => Ok(None),
            result => result.map(Some),
        }
    }

    pub fn open(&mut self, path: &DosPath, writable: bool) -> DosResult<File> {
        if writable {
            writable_file(self.changeable(path)?)?;
            return self.with_files(path, Layered::open_to_write);
        }
        if self.entry(path)?.is_directory() {
            return Err(DosError::AccessDenied);
        }
        self.with_files(path, Layered::open_to_read)
    }

    /// Opens a file for reading in such a way that its time stamp can be set, even if it is read-only.
    pub fn open_to_stamp(&mut self, path: &DosPath) -> DosResult<File> {
        let attributes = self.changeable(path)?.attributes;
        self.set_attributes(path, attributes)?;
        self.open(path, false)
    }

    /// Whether writing `target` would change `source`. Links and overlapping mounts give a file several paths.
    pub fn is_same_file(&mut self, source: &DosPath, target: &DosPath) -> bool {
        source == target
            || self.physical(source).is_ok_and(|source| self.physical(target) == Ok(source))
            || self.volume(target.drive).is_ok_and(|volume| volume.mode == MountMode::ReadWrite)
                && matches!(
                    (self.open(source, false), self.open(target, false)),
                    (Ok(first), Ok(second)) if first.is_same_host_file(&second)
                )
    }

    /// The whole of a program or a script.
    pub fn read(&mut self, path: &DosPath) -> DosResult<Vec<u8>> {
        let file = self.open(path, false)?;
        if file.size() as usize > File::MAX_IN_MEMORY {
            Err(DosError::InsufficientMemory)
        } else {
            file.read_all()
        }
    }

    /// Makes an empty file, or empties the one that is there.
    pub fn create(&mut self, path: &DosPath, now: Modified) -> DosResult<File> {
        let existed = self.occupant(path)?.map(writable_file).transpose()?.is_some();
        let file = self.with_files(path, |files, path| files.create_file(path, now))?;
        self.journal.borrow_mut().note_written(&self.place(path)?.1, existed);
        Ok(file)
    }

    /// To be called when a file from [`Drives::open`] is first written to.
    pub fn note_written(&mut self, path: &DosPath) -> DosResult<()> {
        self.journal.borrow_mut().note_written(&self.place(path)?.1, true);
        match self.find(path).filter(|entry| !entry.attributes.contains(Attributes::ARCHIVE)) {
            Some(entry) => self.set_attributes(path, entry.attributes | Attributes::ARCHIVE),
            None => Ok(()),
        }
    }

    pub fn delete(&mut self, path: &DosPath) -> DosResult<()> {
        writable_file(self.changeable(path)?)?;
        self.with_files(path, Layered::remove)?;
        self.journal.borrow_mut().note_removed(&self.place(path)?.1);
        Ok(())
    }

    pub fn rename(&mut self, from: &DosPath, to: &DosPath) -> DosResult<()> {
        let entry = self.changeable(from)?;
        let (source, target) = (self.physical(from)?, self.physical(to)?);
        if source.drive != target.drive {
            return Err(DosError::NotSameDevice);
        }
        let is_in_use = entry.is_directory() && self.directories_in_use().any(|it| it.starts_with(&source));
        if self.occupant(to)?.is_some() || target.starts_with(&source) || is_in_use {
            return Err(DosError::AccessDenied);
        }
        self.with_files(from, |files, path| files.rename(path, &target.names))?;
        self.note_moved(from, to, &entry);
        Ok(())
    }

    /// Where each letter is, on its volume.
    fn directories_in_use(&self) -> impl Iterator<Item = DosPath> {
        Drive::all().filter_map(|drive| self.physical(&self.letters.current_directory(drive)).ok())
    }

    pub fn make_directory(&mut self, path: &DosPath, now: Modified) -> DosResult<()> {
        if self.occupant(path)?.is_some() {
            return Err(DosError::AccessDenied);
        }
        if path.text_len() > DosPath::MAX_DIRECTORY_LEN {
            return Err(DosError::PathNotFound);
        }
        self.with_files(path, |files, path| files.create_directory(path, now))
    }

    pub fn remove_directory(&mut self, path: &DosPath) -> DosResult<()> {
        if !self.is_directory(path) {
            return Err(DosError::PathNotFound);
        }
        self.changeable(path)?;
        let physical = self.physical(path)?;
        if self.directories_in_use().any(|it| it == physical) {
            return Err(DosError::CurrentDirectory);
        }
        self.with_files(path, Layered::remove)
    }

    pub fn set_attributes(&mut self, path: &DosPath, attributes: Attributes) -> DosResult<()> {
        self.changeable(path)?;
        self.with_files(path, |files, path| files.set_attributes(path, attributes & Attributes::SETTABLE))
    }

    fn note_moved(&mut self, from: &DosPath, to: &DosPath, entry: &Entry) {
        if !entry.is_directory() {
            if let (Ok(from), Ok(to)) = (self.physical(from), self.physical(to)) {
                self.journal.borrow_mut().note_removed(&from);
                self.journal.borrow_mut().note_written(&to, false);
            }
        } else if to.text_len() <= DosPath::MAX_DIRECTORY_LEN {
            for child in &self.list(&to.join(Name::ANY), Attributes::all()) {
                self.note_moved(&from.join(child.name), &to.join(child.name), child);
            }
        }
    }

    /// Every file that was written, made or removed, in the order of paths, with its contents unless it is gone.
    pub fn changes(&mut self) -> Vec<(DosPath, Option<Vec<u8>>)> {
        let paths = self.journal.borrow().paths();
        let with_contents = |path: DosPath| {
            let volume = self
                .volumes
                .get(path.drive)
                .filter(|it| it.entry(&path.names).is_some_and(|it| !it.is_directory()));
            let contents = volume.and_then(|it| it.files().open_to_read(&path.names).ok()?.read_all().ok());
            (path, contents)
        };
        paths.into_iter().map(with_contents).collect()
    }
}

fn writable_file(entry: Entry) -> DosResult<Entry> {
    let is_protected = entry.attributes.intersects(Attributes::READ_ONLY | Attributes::DIRECTORY);
    if is_protected { Err(DosError::AccessDenied) } else { Ok(entry) }
}
