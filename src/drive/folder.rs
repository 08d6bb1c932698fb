//! A host folder seen through 8.3 names. Every access goes through `cap_std`, which cannot leave it.

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use cap_std::fs::{Dir, Metadata, OpenOptions};
use foldhash::HashMap;

use super::alias::Names;
use super::{Attributes, DosError, DosResult, Entry, File, Modified, Name, Version, platform};
use crate::text::CodePage;

/// Two changes closer together than this may get the same time stamp from the host.
const STAMP_RESOLUTION: Duration = Duration::from_millis(20);
/// A listing in doubt is read again after this many times what reading it cost, which bounds the overhead.
const RESCAN_BACKOFF: u32 = 20;

pub struct Folder {
    root: Dir,
    location: PathBuf,
    page: CodePage,
    listings: HashMap<Vec<Name>, Listing>,
    /// Attributes that the host has no place for. They last as long as the run.
    attributes: HashMap<Vec<Name>, Attributes>,
    /// What every file shows in place of the host's time. Only for a folder that is never written to.
    pub fixed_stamp: Option<Modified>,
}

/// The names in one directory, valid for as long as the directory's version stays the same.
#[derive(Default)]
struct Listing {
    /// From the root of the folder.
    path: PathBuf,
    names: Names,
    version: Option<Version>,
    scan_cost: Duration,
    /// Set when a change by someone else may hide behind the version that we hold.
    rescan_at: Option<Instant>,
}

impl Listing {
    fn current_version(&self, root: &Dir) -> Option<Version> {
        let is_root = self.path.as_os_str().is_empty();
        let metadata = if is_root { root.dir_metadata() } else { root.metadata(&self.path) };
        metadata.ok().filter(Metadata::is_dir).map(|metadata| version(&metadata))
    }

    /// Returns false if the directory is gone.
    fn refresh(&mut self, root: &Dir, page: CodePage) -> bool {
        let Some(version) = self.current_version(root) else { return false };
        if self.version == Some(version) && self.rescan_at.is_none_or(|due| Instant::now() < due) {
            return true;
        }
        let started = Instant::now();
        let is_settled = is_settled(version);
        let entries = root.read_dir(Path::new(".").join(&self.path)).into_iter().flatten().flatten();
        self.names.update(entries.map(|entry| entry.file_name()).collect(), page);
        self.version = Some(version);
        self.scan_cost = started.elapsed();
        self.rescan_at = None;
        if !is_settled {
            self.doubt();
        }
        true
    }

    fn doubt(&mut self) {
        self.rescan_at.get_or_insert_with(|| Instant::now() + self.scan_cost * RESCAN_BACKOFF);
    }
}

impl Folder {
    pub fn open(location: &Path, page: CodePage) -> io::Result<Self> {
        let root = Dir::open_ambient_dir(location, cap_std::ambient_authority())?;
        let (listings, attributes) = Default::default();
        Ok(Self { root, location: location.into(), page, listings, attributes, fixed_stamp: None })
    }

    pub fn set_code_page(&mut self, page: CodePage) {
        self.page = page;
        self.listings.clear();
    }

    pub fn location(&self) -> &Path {
        &self.location
    }

    pub fn free_bytes(&self) -> Option<u64> {
        platform::free_bytes(&self.root)
    }

    /// The names in a directory as they are now.
    pub fn names(&mut self, directory: &[Name]) -> Option<&Names> {
        self.listing(directory).map(|listing| &listing.names)
    }

    fn listing(&mut self, directory: &[Name]) -> Option<&Listing> {
        let known = self.listings.get_mut(directory);
        if !known.is_some_and(|listing| listing.refresh(&self.root, self.page)) {
            let mut listing = Listing { path: self.host_path(directory)?, ..Listing::default() };
            if !listing.refresh(&self.root, self.page) {
                return None;
            }
            self.listings.insert(directory.into(), listing);
        }
        self.listings.get(directory)
    }

    fn host_path(&mut self, path: &[Name]) -> Option<PathBuf> {
        let Some((name, directory)) = path.split_last() else { return Some(PathBuf::new()) };
        let listing = self.listing(directory)?;
        Some(listing.path.join(listing.names.host_names().get(name)?))
    }

    fn existing(&mut self, path: &[Name]) -> DosResult<PathBuf> {
        self.host_path(path).ok_or(DosError::FileNotFound)
    }

    /// Where `path` is or would be. A file that exists keeps its host spelling.
    fn destination(&mut self, path: &[Name]) -> DosResult<PathBuf> {
        let (name, directory) = path.split_last().ok_or(DosError::AccessDenied)?;
        let spelling = OsString::from(self.page.decode(&name.to_bytes()));
        let listing = self.listing(directory).ok_or(DosError::PathNotFound)?;
        Ok(listing.path.join(listing.names.host_names().get(name).unwrap_or(&spelling)))
    }

    /// Records a change of our own, so that it does not cost a new scan of the directory.
    fn record(&mut self, path: &[Name], host_name: Option<&OsStr>) {
        let Some((&name, directory)) = path.split_last() else { return };
        self.attributes.remove(path);
        let Some(listing) = self.listings.get_mut(directory) else { return };
        match host_name {
            Some(host_name) => listing.names.insert(name, host_name.into()),
            None => listing.names.remove(name),
        }
        listing.version = listing.current_version(&self.root);
        listing.doubt();
    }

    /// Host devices, pipes, and links that lead out of the folder have no entry.
    pub fn entry(&mut self, path: &[Name]) -> Option<Entry> {
        let host_path = self.host_path(path)?;
        let metadata = self.root.metadata(&host_path).ok().filter(|it| it.is_file() || it.is_dir())?;
        let is_dot_file = host_path.file_name()?.as_encoded_bytes().starts_with(b".");
        let mut attributes = self.attributes.get(path).copied().unwrap_or_else(|| {
            let hidden = if is_dot_file { Attributes::HIDDEN } else { Attributes::empty() };
            if metadata.is_file() { hidden | Attributes::ARCHIVE } else { hidden }
        });
        attributes.set(Attributes::DIRECTORY, metadata.is_dir());
        if metadata.is_file() {
            attributes.set(Attributes::READ_ONLY, metadata.permissions().readonly());
        }
        let modified = metadata.modified().map_or(SystemTime::UNIX_EPOCH, |at| at.into_std());
        Some(Entry {
            name: *path.last()?,
            attributes,
            size: if metadata.is_dir() { 0 } else { metadata.len().try_into().unwrap_or(u32::MAX) },
            modified: self.fixed_stamp.unwrap_or(Modified::Host(modified)),
            version: Some(version(&metadata)).filter(|&version| is_settled(version)),
        })
    }

    pub fn open_file(&mut self, path: &[Name], writable: bool) -> DosResult<File> {
        let host_path = self.existing(path)?;
        let file = self.root.open_with(host_path, OpenOptions::new().read(true).write(writable))?;
        Ok(File::Host(file.into_std(), self.fixed_stamp))
    }

    pub fn create_file(&mut self, path: &[Name]) -> DosResult<File> {
        let host_path = self.destination(path)?;
        // Opening a pipe or a device could block for ever.
        if self.root.metadata(&host_path).is_ok_and(|metadata| !metadata.is_file()) {
            return Err(DosError::AccessDenied);
        }
        let mut options = OpenOptions::new();
        let file =
            self.root.open_with(&host_path, options.read(true).write(true).create(true).truncate(true))?;
        self.record(path, host_path.file_name());
        Ok(File::Host(file.into_std(), self.fixed_stamp))
    }

    pub fn create_directory(&mut self, path: &[Name]) -> DosResult<()> {
        let host_path = self.destination(path)?;
        self.root.create_dir(&host_path)?;
        self.record(path, host_path.file_name());
        Ok(())
    }

    pub fn is_link(&mut self, path: &[Name]) -> bool {
        self.host_path(path).is_some_and(|it| self.root.symlink_metadata(it).is_ok_and(|it| it.is_symlink()))
    }

    /// Removes a file or an empty directory; for a link, the link itself.
    pub fn remove(&mut self, path: &[Name]) -> DosResult<()> {
        let host_path = self.existing(path)?;
        if self.root.symlink_metadata(&host_path)?.is_dir() {
            self.root.remove_dir(host_path)?;
        } else {
            self.root.remove_file(host_path)?;
        }
        self.listings.remove(path);
        self.record(path, None);
        Ok(())
    }

    pub fn rename(&mut self, from: &[Name], to: &[Name]) -> DosResult<()> {
        let (source, target) = (self.existing(from)?, self.destination(to)?);
        // The host would replace something that the guest cannot see.
        if self.root.symlink_metadata(&target).is_ok() {
            return Err(DosError::AccessDenied);
        }
        self.root.rename(source, &self.root, &target)?;
        let attributes = self.attributes.get(from).copied();
        self.record(from, None);
        self.record(to, target.file_name());
        self.attributes.extend(attributes.map(|attributes| (to.into(), attributes)));
        Ok(())
    }

    pub fn set_attributes(&mut self, path: &[Name], attributes: Attributes) -> DosResult<()> {
        let host_path = self.existing(path)?;
        let metadata = self.root.metadata(&host_path)?;
        let (mut permissions, read_only) =
            (metadata.permissions(), attributes.contains(Attributes::READ_ONLY));
        if metadata.is_file() && permissions.readonly() != read_only {
            platform::set_read_only(&mut permissions, read_only);
            self.root.set_permissions(host_path, permissions)?;
        }
        self.attributes.insert(path.into(), attributes);
        Ok(())
    }

    pub fn mark_for_archive(&mut self, path: &[Name]) {
        if let Some(attributes) = self.attributes.get_mut(path) {
            attributes.insert(Attributes::ARCHIVE);
        }
    }
}

fn version(metadata: &Metadata) -> Version {
    Version::Host {
        file: platform::file_id(metadata),
        size: metadata.len(),
        changed: platform::changed(metadata),
    }
}

/// Whether any further change is sure to give another version.
fn is_settled(version: Version) -> bool {
    let Version::Host { changed, .. } = version else { return true };
    changed.elapsed().unwrap_or_else(|ahead| ahead.duration()) > STAMP_RESOLUTION
}
