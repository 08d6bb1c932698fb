//! Files and directories held in memory, in front of those of the host.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::HashMap;

use super::{Attributes, DosError, DosResult, Entry, Modified, Name, Version};

/// What a name costs, so that empty files and directories cannot fill the host's memory either.
const NAME_COST: usize = 256;

/// The memory that all the overlays of one machine share.
pub struct Store {
    free: Cell<usize>,
    changes: Cell<u64>,
}

impl Store {
    pub fn new(capacity: usize) -> Rc<Self> {
        Rc::new(Self { free: Cell::new(capacity), changes: Cell::new(0) })
    }

    pub fn free(&self) -> usize {
        self.free.get()
    }

    fn take(&self, size: usize) -> DosResult<()> {
        self.free.set(self.free().checked_sub(size).ok_or(DosError::DiskFull)?);
        Ok(())
    }

    fn give_back(&self, size: usize) {
        self.free.set(self.free().saturating_add(size));
    }

    fn next_version(&self) -> Version {
        self.changes.set(self.changes.get() + 1);
        Version::Memory(self.changes.get())
    }
}

pub struct MemoryFile {
    bytes: Vec<u8>,
    pub modified: Modified,
    version: Version,
    store: Rc<Store>,
}

impl MemoryFile {
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn resize(&mut self, size: usize) -> DosResult<()> {
        let growth = size.saturating_sub(self.bytes.len());
        if growth > self.store.free() || self.bytes.try_reserve(growth).is_err() {
            return Err(DosError::DiskFull);
        }
        self.store.give_back(self.bytes.len());
        self.store.take(size)?;
        self.bytes.resize(size, 0);
        self.bytes.shrink_to(size.saturating_mul(2));
        self.version = self.store.next_version();
        Ok(())
    }

    /// Writes as much as there is room for.
    pub fn write_at(&mut self, at: usize, bytes: &[u8]) -> usize {
        let end = (at + bytes.len()).min(self.bytes.len().saturating_add(self.store.free()));
        if end <= at || self.resize(end.max(self.bytes.len())).is_err() {
            return 0;
        }
        self.bytes[at..end].copy_from_slice(&bytes[..end - at]);
        end - at
    }
}

impl Drop for MemoryFile {
    fn drop(&mut self) {
        self.store.give_back(self.bytes.len());
    }
}

#[derive(Clone)]
pub enum Node {
    File(Rc<RefCell<MemoryFile>>, Attributes),
    Directory(Modified, Attributes),
    /// Hides whatever the host has under this name.
    Removed,
}

impl Node {
    pub fn entry(&self, name: Name) -> Option<Entry> {
        match *self {
            Self::File(ref file, attributes) => {
                let MemoryFile { ref bytes, modified, version, .. } = *file.borrow();
                Some(Entry { name, attributes, size: bytes.len() as u32, modified, version: Some(version) })
            }
            Self::Directory(modified, attributes) => Some(Entry {
                attributes: attributes | Attributes::DIRECTORY,
                ..Entry::directory(name, modified)
            }),
            Self::Removed => None,
        }
    }
}

pub struct Overlay {
    directories: HashMap<Vec<Name>, BTreeMap<Name, Node>>,
    store: Rc<Store>,
}

impl Overlay {
    pub fn new(store: Rc<Store>) -> Self {
        Self { directories: HashMap::default(), store }
    }

    pub fn free_bytes(&self) -> usize {
        self.store.free()
    }

    pub fn nodes(&self, directory: &[Name]) -> Option<&BTreeMap<Name, Node>> {
        self.directories.get(directory)
    }

    pub fn get(&self, path: &[Name]) -> Option<&Node> {
        let (name, directory) = path.split_last()?;
        self.nodes(directory)?.get(name)
    }

    pub fn insert(&mut self, path: &[Name], node: Node) -> DosResult<()> {
        let (&name, directory) = path.split_last().ok_or(DosError::AccessDenied)?;
        if self.get(path).is_none() {
            self.store.take(NAME_COST)?;
        }
        self.directories.entry(directory.into()).or_default().insert(name, node);
        Ok(())
    }

    pub fn forget(&mut self, path: &[Name]) {
        let Some((name, directory)) = path.split_last() else { return };
        let Some(nodes) = self.directories.get_mut(directory) else { return };
        if nodes.remove(name).is_some() {
            self.store.give_back(NAME_COST);
        }
        if nodes.is_empty() {
            self.directories.remove(directory);
        }
    }

    pub fn new_file(&self, bytes: Vec<u8>, modified: Modified) -> DosResult<Rc<RefCell<MemoryFile>>> {
        self.store.take(bytes.len())?;
        let (version, store) = (self.store.next_version(), Rc::clone(&self.store));
        Ok(Rc::new(RefCell::new(MemoryFile { bytes, modified, version, store })))
    }
}
