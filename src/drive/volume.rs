//! One drive: an overlay in memory, over a host folder, over the built-in files.

use std::collections::BTreeMap;
use std::ops::Bound;
use std::rc::Rc;

use super::folder::Folder;
use super::overlay::{Node, Overlay};
use super::{Attributes, DosError, DosResult, Entry, File, Modified, Name, Stamp, Version};
use crate::text::CodePage;

/// The directory of the built-in files.
pub const DOS: Name = Name::from_padded(*b"DOS        ");

/// What a program may do to a mounted host folder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum MountMode {
    /// Changes reach the host.
    #[default]
    ReadWrite,
    /// Every change is refused.
    ReadOnly,
    /// Changes are kept in memory and the host folder stays untouched.
    CopyOnWrite,
}

impl MountMode {
    /// Takes `:ro` or `:cow` off the end of a folder's name.
    pub(crate) fn split(text: &str) -> (&str, Option<Self>) {
        match text.rsplit_once(':') {
            Some((folder, "ro")) => (folder, Some(Self::ReadOnly)),
            Some((folder, "cow")) => (folder, Some(Self::CopyOnWrite)),
            _ => (text, None),
        }
    }
}

/// The size of a drive, in the units of the largest FAT16 partition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Space {
    pub free_clusters: u16,
}

impl Space {
    pub const SECTOR_SIZE: u16 = 512;
    pub const SECTORS_PER_CLUSTER: u16 = 64;
    pub const CLUSTERS: u16 = 65_524;
    pub const ROOT_ENTRIES: u16 = 512;
    pub const SECTORS_PER_FAT: u16 = 256;
    /// After the boot sector and two FATs.
    pub const ROOT_SECTOR: u16 = 1 + 2 * Self::SECTORS_PER_FAT;
    pub const DATA_SECTOR: u16 = Self::ROOT_SECTOR + Self::ROOT_ENTRIES * 32 / Self::SECTOR_SIZE;
    /// The media descriptor of a fixed disk.
    pub const MEDIA: u8 = 0xF8;
    const CLUSTER_SIZE: u64 = Self::SECTOR_SIZE as u64 * Self::SECTORS_PER_CLUSTER as u64;
    /// A roomy host disk always looks half full, so that runs can be compared.
    const MOST_FREE: u64 = 32_000;

    pub fn free_bytes(self) -> u64 {
        u64::from(self.free_clusters) * Self::CLUSTER_SIZE
    }
}

pub struct Volume {
    pub folder: Option<Folder>,
    pub mode: MountMode,
    pub overlay: Overlay,
    pub built_in: BTreeMap<Name, &'static [u8]>,
    /// From the root.
    pub current_directory: Vec<Name>,
}

impl Volume {
    pub fn space(&self) -> Space {
        let free = match (&self.folder, self.mode) {
            (Some(folder), MountMode::ReadWrite | MountMode::ReadOnly) => folder.free_bytes(),
            _ => Some(self.overlay.free_bytes() as u64),
        };
        Space { free_clusters: (free.unwrap_or(u64::MAX) / Space::CLUSTER_SIZE).min(Space::MOST_FREE) as u16 }
    }

    pub fn entry(&mut self, path: &[Name]) -> Option<Entry> {
        let Some(&name) = path.last() else {
            return Some(Entry::directory(Name::DOT, Modified::Guest(Stamp::EARLIEST)));
        };
        match self.overlay.get(path) {
            Some(node) => node.entry(name),
            None => self.entry_beneath_overlay(path),
        }
    }

    fn entry_beneath_overlay(&mut self, path: &[Name]) -> Option<Entry> {
        self.host_entry(path).or_else(|| self.built_in_entry(path))
    }

    fn host_entry(&mut self, path: &[Name]) -> Option<Entry> {
        self.folder.as_mut()?.entry(path)
    }

    fn built_in_entry(&self, path: &[Name]) -> Option<Entry> {
        let modified = Modified::Guest(Stamp::BUILT_IN);
        match *path {
            [DOS] if !self.built_in.is_empty() => Some(Entry::directory(DOS, modified)),
            [DOS, name] => {
                let size = self.built_in.get(&name)?.len() as u32;
                Some(Entry {
                    name,
                    attributes: Attributes::ARCHIVE,
                    size,
                    modified,
                    version: Some(Version::BuiltIn),
                })
            }
            _ => None,
        }
    }

    /// What one part of a path stands for in `directory`. It need not exist.
    pub fn name_for(&mut self, directory: &[Name], part: &[u8], page: CodePage) -> Option<Name> {
        let folder = &mut self.folder;
        let utf8 = if part.is_ascii() { None } else { str::from_utf8(part).ok() };
        utf8.and_then(|text| folder.as_mut()?.names(directory)?.spelled_in_utf8(text, page))
            .or_else(|| Name::exact(part, page))
            .or_else(|| folder.as_mut()?.names(directory)?.alias_of(&page.upper(part)))
            .or_else(|| Name::parse(part, page))
    }

    pub fn is_directory(&mut self, path: &[Name]) -> bool {
        self.entry(path).is_some_and(|entry| entry.is_directory())
    }

    /// The first entry past `after` that matches, in the order of names.
    pub fn next_entry(
        &mut self,
        directory: &[Name],
        pattern: Name,
        mut after: Option<Name>,
    ) -> Option<Entry> {
        loop {
            let name = self.next_name(directory, pattern, after)?;
            if let Some(entry) = self.entry(&[directory, &[name]].concat()) {
                return Some(entry);
            }
            after = Some(name);
        }
    }

    fn next_name(&mut self, directory: &[Name], pattern: Name, mut after: Option<Name>) -> Option<Name> {
        fn next<T>(names: Option<&BTreeMap<Name, T>>, after: Option<Name>) -> Option<Name> {
            let start = after.map_or(Bound::Unbounded, Bound::Excluded);
            names?.range((start, Bound::Unbounded)).next().map(|(&name, _)| name)
        }
        if !pattern.is_wild() {
            return Some(pattern).filter(|&name| after < Some(name));
        }
        let host = self.folder.as_mut().and_then(|folder| folder.names(directory)).map(|it| it.host_names());
        let overlay = self.overlay.nodes(directory);
        let built_in = (directory == [DOS]).then_some(&self.built_in);
        let [first, last] = pattern.bounds();
        after = after.max(Some(first));
        loop {
            let dos = Some(DOS).filter(|&name| directory.is_empty() && after < Some(name));
            let candidates = [next(host, after), next(overlay, after), next(built_in, after), dos];
            let name = candidates.into_iter().flatten().min().filter(|&name| name <= last)?;
            if name.matches(pattern) {
                return Some(name);
            }
            after = Some(name);
        }
    }

    /// The host folder, if a change to `path` belongs there and not in the overlay.
    fn folder_to_change(&mut self, path: &[Name]) -> DosResult<Option<&mut Folder>> {
        let is_in_memory = (1..=path.len()).any(|len| self.overlay.get(&path[..len]).is_some());
        match self.mode {
            MountMode::ReadOnly => Err(DosError::AccessDenied),
            MountMode::ReadWrite if !is_in_memory => Ok(self.folder.as_mut()),
            _ => Ok(None),
        }
    }

    /// Like [`Volume::folder_to_change`] for a new name. `\DOS` comes to exist on the host when first written to.
    fn folder_to_extend(&mut self, path: &[Name]) -> DosResult<Option<&mut Folder>> {
        let mut folder = self.folder_to_change(path)?;
        if let (Some(folder), [DOS, _]) = (&mut folder, path)
            && folder.entry(&[DOS]).is_none()
        {
            folder.create_directory(&[DOS])?;
        }
        Ok(folder)
    }

    /// The overlay's node for `entry`, or a copy of what lies beneath to become one.
    fn node(&mut self, path: &[Name], entry: &Entry) -> DosResult<Node> {
        if let Some(node) = self.overlay.get(path) {
            return Ok(node.clone());
        }
        if entry.is_directory() {
            return Ok(Node::Directory(entry.modified, entry.attributes));
        }
        if entry.size as usize > self.overlay.free_bytes() {
            return Err(DosError::DiskFull);
        }
        let bytes = self.open_to_read(path)?.read_all()?;
        Ok(Node::File(self.overlay.new_file(bytes, entry.modified)?, entry.attributes))
    }

    pub fn open_to_read(&mut self, path: &[Name]) -> DosResult<File> {
        if let Some(Node::File(file, _)) = self.overlay.get(path) {
            return Ok(File::Memory(Rc::clone(file)));
        }
        let on_host =
            self.folder.as_mut().map_or(Err(DosError::FileNotFound), |it| it.open_file(path, false));
        match (on_host, path) {
            (Err(DosError::FileNotFound), [DOS, name]) => {
                self.built_in.get(name).map(|bytes| File::BuiltIn(bytes)).ok_or(DosError::FileNotFound)
            }
            (result, _) => result,
        }
    }

    pub fn open_to_write(&mut self, path: &[Name], entry: &Entry) -> DosResult<File> {
        if let Some(folder) = self.folder_to_change(path)? {
            return folder.open_file(path, true);
        }
        let node = self.node(path, entry)?;
        self.overlay.insert(path, node)?;
        self.open_to_read(path)
    }

    pub fn create_file(&mut self, path: &[Name], now: Modified) -> DosResult<File> {
        if let Some(folder) = self.folder_to_extend(path)? {
            return folder.create_file(path);
        }
        // Whoever has the file open sees it emptied, as on the host.
        let file = match self.overlay.get(path) {
            Some(Node::File(file, _)) => Rc::clone(file),
            _ => self.overlay.new_file(Vec::new(), now)?,
        };
        file.borrow_mut().resize(0)?;
        self.overlay.insert(path, Node::File(Rc::clone(&file), Attributes::ARCHIVE))?;
        Ok(File::Memory(file))
    }

    pub fn create_directory(&mut self, path: &[Name], now: Modified) -> DosResult<()> {
        match self.folder_to_extend(path)? {
            Some(folder) => folder.create_directory(path),
            None => self.overlay.insert(path, Node::Directory(now, Attributes::empty())),
        }
    }

    pub fn remove(&mut self, path: &[Name]) -> DosResult<()> {
        if let Some(folder) = self.folder_to_change(path)? {
            return folder.remove(path);
        }
        if self.entry_beneath_overlay(path).is_some() {
            return self.overlay.insert(path, Node::Removed);
        }
        self.overlay.forget(path);
        Ok(())
    }

    pub fn rename(&mut self, from: &[Name], to: &[Name], entry: &Entry) -> DosResult<()> {
        if self.folder_to_extend(to)?.is_some()
            && let Some(folder) = self.folder_to_change(from)?
        {
            return folder.rename(from, to);
        }
        // A host file that moved into memory would be lost when the run ends.
        if self.folder_to_change(from)?.is_some() || to.len() > super::DosPath::MAX_LEN / 2 {
            return Err(DosError::AccessDenied);
        }
        let node = self.node(from, entry)?;
        self.overlay.insert(to, node)?;
        let mut after = None;
        while entry.is_directory()
            && let Some(child) = self.next_entry(from, Name::ANY, after)
        {
            self.rename(&[from, &[child.name]].concat(), &[to, &[child.name]].concat(), &child)?;
            after = Some(child.name);
        }
        self.remove(from)
    }

    pub fn set_attributes(&mut self, path: &[Name], entry: &Entry, attributes: Attributes) -> DosResult<()> {
        if let Some(folder) = self.folder_to_change(path)? {
            return folder.set_attributes(path, attributes);
        }
        let mut node = self.node(path, entry)?;
        if let Node::File(_, old) | Node::Directory(_, old) = &mut node {
            *old = attributes;
        }
        self.overlay.insert(path, node)
    }

    pub fn mark_for_archive(&mut self, path: &[Name]) -> DosResult<()> {
        if let Some(Node::File(file, attributes)) = self.overlay.get(path).cloned() {
            return self.overlay.insert(path, Node::File(file, attributes | Attributes::ARCHIVE));
        }
        self.folder.iter_mut().for_each(|folder| folder.mark_for_archive(path));
        Ok(())
    }
}
