//! The drives of one machine, and the rules that DOS applies to all of them.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::rc::Rc;

use include_dir::{Dir, include_dir};

use super::folder::Folder;
use super::listing::Moment;
use super::overlay::{Node, Overlay, Store};
use super::volume::{DOS, Volume};
use super::{
    Attributes, DosError, DosPath, DosResult, Drive, Entry, File, Modified, MountMode, Name, SharedListings,
    Space, Stamp, Version, ends_in_separator, is_separator,
};
use crate::platform;
use crate::text::CodePage;

static UTILITIES: Dir = include_dir!("$CARGO_MANIFEST_DIR/dosroot/DOS");

/// What became of a file during a run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change {
    Written(Vec<u8>),
    Removed,
}

impl Change {
    pub fn contents(&self) -> Option<&[u8]> {
        match self {
            Self::Written(bytes) => Some(bytes),
            Self::Removed => None,
        }
    }
}

pub struct Drives {
    volumes: BTreeMap<Drive, Volume>,
    current: Drive,
    page: CodePage,
    store: Rc<Store>,
    /// Each file that was changed, and whether it existed before the run.
    touched: BTreeMap<DosPath, bool>,
    last_moment: Moment,
}

impl Drives {
    /// An empty C: in memory. `capacity` bounds all that is kept in memory; `page` spells host names.
    pub fn new(page: CodePage, capacity: usize) -> Self {
        let (volumes, touched, last_moment) = Default::default();
        let mut drives =
            Self { volumes, current: Drive::C, page, store: Store::new(capacity), touched, last_moment };
        drives.volume_or_new(Drive::C);
        for file in UTILITIES.files() {
            drives.add_built_in(file.path().as_os_str().as_encoded_bytes(), file.contents());
        }
        drives
    }

    fn volume_or_new(&mut self, drive: Drive) -> &mut Volume {
        self.volumes.entry(drive).or_insert_with(|| Volume {
            folder: None,
            mode: MountMode::CopyOnWrite,
            overlay: Overlay::new(Rc::clone(&self.store)),
            built_in: BTreeMap::new(),
            current_directory: Vec::new(),
        })
    }

    fn volume(&mut self, drive: Drive) -> DosResult<&mut Volume> {
        self.volumes.get_mut(&drive).ok_or(DosError::PathNotFound)
    }

    pub fn mount(&mut self, drive: Drive, location: &Path, mode: MountMode) -> io::Result<()> {
        let folder = Folder::open(location, self.page)?;
        let volume = self.volume_or_new(drive);
        (volume.folder, volume.mode) = (Some(folder), mode);
        Ok(())
    }

    /// Host names are spelled in this code page from now on.
    pub fn set_code_page(&mut self, page: CodePage) {
        self.page = page;
        self.folders().for_each(|folder| folder.set_code_page(page));
    }

    /// Treats the mounted folders as the fixtures of a test, which nothing writes to. Every file gets one
    /// time stamp, since a checkout changes the real ones.
    pub fn use_as_fixtures(&mut self, stamp: Stamp, listings: &SharedListings) {
        for folder in self.folders() {
            folder.fixed_stamp = Some(Modified::Guest(stamp));
            folder.share_listings(listings.clone());
        }
    }

    fn folders(&mut self) -> impl Iterator<Item = &mut Folder> {
        self.volumes.values_mut().filter_map(|volume| volume.folder.as_mut())
    }

    /// `C:\DOS`.
    pub fn built_in_directory() -> DosPath {
        DosPath::root(Drive::C).join(DOS)
    }

    pub fn add_built_in(&mut self, name: &[u8], contents: &'static [u8]) {
        let name = Name::exact(name, self.page);
        self.volume_or_new(Drive::C).built_in.extend(name.map(|name| (name, contents)));
    }

    /// Puts a file in memory, with its drive and directories if they are missing. It is not a change.
    /// A path that ends in a separator is only its directories.
    pub fn add_file(&mut self, path: &[u8], contents: Vec<u8>, modified: Modified) -> DosResult<()> {
        if let [letter, b':', ..] = *path {
            self.volume_or_new(Drive::from_letter(letter).ok_or(DosError::InvalidDrive)?);
        }
        let is_file = !ends_in_separator(path);
        let DosPath { drive, names } = self.resolve(path)?;
        let volume = self.volume(drive)?;
        if !names.iter().all(Name::is_valid) || is_file && volume.is_directory(&names) {
            return Err(DosError::AccessDenied);
        }
        for directory in (1..=names.len() - usize::from(is_file)).map(|len| &names[..len]) {
            if !volume.is_directory(directory) {
                volume.overlay.insert(directory, Node::Directory(modified, Attributes::empty()))?;
            }
        }
        if is_file {
            let file = volume.overlay.new_file(contents, modified)?;
            volume.overlay.insert(&names, Node::File(file, Attributes::ARCHIVE))?;
        }
        Ok(())
    }

    pub fn mode(&self, drive: Drive) -> Option<MountMode> {
        self.volumes.get(&drive).map(|volume| volume.mode)
    }

    pub fn exists(&self, drive: Drive) -> bool {
        self.volumes.contains_key(&drive)
    }

    pub fn space(&self, drive: Drive) -> DosResult<Space> {
        self.volumes.get(&drive).map(Volume::space).ok_or(DosError::InvalidDrive)
    }

    pub fn current_drive(&self) -> Drive {
        self.current
    }

    pub fn set_current_drive(&mut self, drive: Drive) -> DosResult<()> {
        self.current = Some(drive).filter(|&drive| self.exists(drive)).ok_or(DosError::InvalidDrive)?;
        Ok(())
    }

    pub fn current_directory_of(&self, drive: Drive) -> DosResult<DosPath> {
        let volume = self.volumes.get(&drive).ok_or(DosError::InvalidDrive)?;
        Ok(DosPath { drive, names: volume.current_directory.clone() })
    }

    pub fn current_directory(&self) -> DosPath {
        self.current_directory_of(self.current).unwrap_or_else(|_| DosPath::root(self.current))
    }

    /// Sets the current directory of the path's drive, which need not be the current drive.
    pub fn change_directory(&mut self, path: &DosPath) -> DosResult<()> {
        if !self.is_directory(path) || path.text_len() > DosPath::MAX_DIRECTORY_LEN {
            return Err(DosError::PathNotFound);
        }
        self.volume(path.drive)?.current_directory.clone_from(&path.names);
        Ok(())
    }

    /// Completes a path as TRUENAME does. A long name stands for the alias of the host file that has it.
    pub fn resolve(&mut self, text: &[u8]) -> DosResult<DosPath> {
        let (drive, rest) = match *text {
            [letter, b':', ref rest @ ..] => {
                (Drive::from_letter(letter).ok_or(DosError::PathNotFound)?, rest)
            }
            _ => (self.current, text),
        };
        let page = self.page;
        let volume = self.volume(drive)?;
        let is_absolute = rest.first().copied().is_some_and(is_separator);
        let mut names = if is_absolute { Vec::new() } else { volume.current_directory.clone() };
        let mut parts = rest.split(|&byte| is_separator(byte)).filter(|part| !part.is_empty()).peekable();
        while let Some(part) = parts.next() {
            match part.trim_ascii_end() {
                b"." => {}
                b".." => drop(names.pop().ok_or(DosError::PathNotFound)?),
                part => match volume.name_for(&names, part, page) {
                    Some(name) if !name.is_wild() || parts.peek().is_none() => names.push(name),
                    None if parts.peek().is_none() => return Err(DosError::FileNotFound),
                    _ => return Err(DosError::PathNotFound),
                },
            }
            if names.len() > DosPath::MAX_LEN / 2 {
                return Err(DosError::PathNotFound);
            }
        }
        Some(DosPath { drive, names })
            .filter(|it| it.text_len() <= DosPath::MAX_LEN)
            .ok_or(DosError::PathNotFound)
    }

    /// The DOS path of a host file or folder, if it lies within a mount. C: is tried first.
    pub fn locate(&mut self, host_path: &Path) -> Option<DosPath> {
        let host_path = host_path.canonicalize().ok()?;
        [Drive::C].into_iter().chain(Drive::all()).find_map(|drive| {
            let folder = self.volumes.get_mut(&drive)?.folder.as_mut()?;
            let mut path = DosPath::root(drive);
            for part in host_path.strip_prefix(folder.location().canonicalize().ok()?).ok()? {
                path.names.push(folder.names(&path.names)?.name_of(part, self.page)?);
            }
            (path.parent().text_len() <= DosPath::MAX_DIRECTORY_LEN).then_some(path)
        })
    }

    /// Runs lookups that change nothing, asking the host only once about each directory.
    pub fn at_one_moment<T>(&mut self, look: impl FnOnce(&mut Self) -> T) -> T {
        self.last_moment.0 += 1;
        self.set_moment(Some(self.last_moment));
        let found = look(self);
        self.set_moment(None);
        found
    }

    fn set_moment(&mut self, moment: Option<Moment>) {
        self.folders().for_each(|folder| folder.set_moment(moment));
    }

    /// The cheapest way to look for a file, since it does not say why there is none.
    pub fn find(&mut self, path: &DosPath) -> Option<Entry> {
        self.volume(path.drive).ok()?.entry(&path.names)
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
        let (&wanted, directory) = pattern.names.split_last()?;
        let volume = self.volume(pattern.drive).ok()?;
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
        let is_fixed = path.is_root() || entry.version == Some(Version::BuiltIn);
        if is_fixed || *path == Self::built_in_directory() { Err(DosError::AccessDenied) } else { Ok(entry) }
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
            let entry = writable_file(self.changeable(path)?)?;
            return self.volume(path.drive)?.open_to_write(&path.names, &entry);
        }
        if self.entry(path)?.is_directory() {
            return Err(DosError::AccessDenied);
        }
        self.volume(path.drive)?.open_to_read(&path.names)
    }

    /// Opens a file for reading in such a way that its time stamp can be set, even if it is read-only.
    pub fn open_to_stamp(&mut self, path: &DosPath) -> DosResult<File> {
        let entry = self.changeable(path)?;
        let volume = self.volume(path.drive)?;
        volume.set_attributes(&path.names, &entry, entry.attributes)?;
        volume.open_to_read(&path.names)
    }

    /// Whether writing `target` would change `source`. Links and overlapping mounts give a file several paths.
    pub fn is_same_file(&mut self, source: &DosPath, target: &DosPath) -> bool {
        source == target
            || self.mode(target.drive) == Some(MountMode::ReadWrite)
                && matches!(
                    (self.open(source, false), self.open(target, false)),
                    (Ok(File::Host(first, _)), Ok(File::Host(second, _))) if platform::files::is_same(&first, &second)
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
        let file = self.volume(path.drive)?.create_file(&path.names, now)?;
        self.touch(path, existed);
        Ok(file)
    }

    /// A file in memory that has no name, such as the one behind a pipe.
    pub fn scratch_file(&mut self, now: Modified) -> DosResult<File> {
        self.volume(Drive::C)?.overlay.new_file(Vec::new(), now).map(File::Memory)
    }

    /// To be called when a file from [`Drives::open`] is first written to.
    pub fn note_written(&mut self, path: &DosPath) -> DosResult<()> {
        self.touch(path, true);
        self.volume(path.drive)?.mark_for_archive(&path.names)
    }

    pub fn delete(&mut self, path: &DosPath) -> DosResult<()> {
        writable_file(self.changeable(path)?)?;
        self.volume(path.drive)?.remove(&path.names)?;
        self.touch_removed(path);
        Ok(())
    }

    pub fn rename(&mut self, from: &DosPath, to: &DosPath) -> DosResult<()> {
        let entry = self.changeable(from)?;
        if from.drive != to.drive {
            return Err(DosError::NotSameDevice);
        }
        let is_in_use = self.current_directory_of(from.drive)?.starts_with(from);
        if self.occupant(to)?.is_some() || to.starts_with(from) || is_in_use {
            return Err(DosError::AccessDenied);
        }
        self.volume(from.drive)?.rename(&from.names, &to.names, &entry)?;
        self.touch_moved(from, to, &entry);
        Ok(())
    }

    pub fn make_directory(&mut self, path: &DosPath, now: Modified) -> DosResult<()> {
        if self.occupant(path)?.is_some() {
            return Err(DosError::AccessDenied);
        }
        if path.text_len() > DosPath::MAX_DIRECTORY_LEN {
            return Err(DosError::PathNotFound);
        }
        self.volume(path.drive)?.create_directory(&path.names, now)
    }

    pub fn remove_directory(&mut self, path: &DosPath) -> DosResult<()> {
        if !self.is_directory(path) {
            return Err(DosError::PathNotFound);
        }
        self.changeable(path)?;
        let volume = self.volume(path.drive)?;
        if volume.current_directory == path.names {
            return Err(DosError::CurrentDirectory);
        }
        // Removing a link leaves what it points to, so that need not be empty.
        let is_link = volume.mode == MountMode::ReadWrite
            && volume.folder.as_mut().is_some_and(|it| it.is_link(&path.names));
        if !is_link && volume.next_entry(&path.names, Name::ANY, None).is_some() {
            return Err(DosError::AccessDenied);
        }
        volume.remove(&path.names)
    }

    pub fn set_attributes(&mut self, path: &DosPath, attributes: Attributes) -> DosResult<()> {
        let entry = self.changeable(path)?;
        self.volume(path.drive)?.set_attributes(&path.names, &entry, attributes & Attributes::SETTABLE)
    }

    fn touch(&mut self, path: &DosPath, existed: bool) {
        self.touched.entry(path.clone()).or_insert(existed);
    }

    fn touch_removed(&mut self, path: &DosPath) {
        if self.touched.remove(path) != Some(false) {
            self.touch(path, true);
        }
    }

    fn touch_moved(&mut self, from: &DosPath, to: &DosPath, entry: &Entry) {
        if !entry.is_directory() {
            self.touch_removed(from);
            self.touch(to, false);
        } else if to.text_len() <= DosPath::MAX_DIRECTORY_LEN {
            for child in &self.list(&to.join(Name::ANY), Attributes::all()) {
                self.touch_moved(&from.join(child.name), &to.join(child.name), child);
            }
        }
    }

    /// Every file that was written, made or removed, in the order of paths.
    pub fn changes(&mut self) -> Vec<(DosPath, Change)> {
        let paths: Vec<_> = self.touched.keys().cloned().collect();
        let with_change = |path| {
            let change = self
                .open(&path, false)
                .and_then(|file| file.read_all())
                .map_or(Change::Removed, Change::Written);
            (path, change)
        };
        paths.into_iter().map(with_change).collect()
    }
}

fn writable_file(entry: Entry) -> DosResult<Entry> {
    let is_protected = entry.attributes.intersects(Attributes::READ_ONLY | Attributes::DIRECTORY);
    if is_protected { Err(DosError::AccessDenied) } else { Ok(entry) }
}
