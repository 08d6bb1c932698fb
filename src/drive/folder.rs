//! A host folder seen through 8.3 names. Every access goes through `cap_std`, which cannot leave it.

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use cap_std::fs::{Dir, OpenOptions};
use foldhash::HashMap;

use super::alias::Names;
use super::listing::{Listing, Moment, Root, SharedListings, is_settled, version};
use super::{Attributes, DosError, DosResult, Entry, File, Modified, Name};
use crate::platform;
use crate::text::CodePage;

pub struct Folder {
    root: Root,
    listings: HashMap<Vec<Name>, Listing>,
    /// Attributes that the host has no place for. They last as long as the run.
    attributes: HashMap<Vec<Name>, Attributes>,
    /// What every file shows in place of the host's time. Only for a folder that is never written to.
    pub fixed_stamp: Option<Modified>,
}

impl Folder {
    pub fn open(location: &Path, page: CodePage) -> io::Result<Self> {
        let dir = Dir::open_ambient_dir(location, cap_std::ambient_authority())?;
        let root = Root { dir, location: location.into(), page, shared: None, moment: None };
        let (listings, attributes) = Default::default();
        Ok(Self { root, listings, attributes, fixed_stamp: None })
    }

    pub fn set_code_page(&mut self, page: CodePage) {
        self.root.page = page;
        self.listings.clear();
    }

    pub fn share_listings(&mut self, shared: SharedListings) {
        self.root.shared = Some(shared);
    }

    pub fn set_moment(&mut self, moment: Option<Moment>) {
        self.root.moment = moment;
    }

    pub fn location(&self) -> &Path {
        &self.root.location
    }

    pub fn free_bytes(&self) -> Option<u64> {
        platform::files::free_bytes(&self.root.dir)
    }

    /// The names in a directory as they are now.
    pub fn names(&mut self, directory: &[Name]) -> Option<&Names> {
        self.listing(directory).map(Listing::names)
    }

    fn listing(&mut self, directory: &[Name]) -> Option<&Listing> {
        let known = self.listings.get_mut(directory);
        if !known.is_some_and(|listing| listing.refresh(&self.root)) {
            let path = self.host_path(directory)?;
            self.listings.insert(directory.into(), Listing::read(&self.root, path)?);
        }
        self.listings.get(directory)
    }

    fn host_path(&mut self, path: &[Name]) -> Option<PathBuf> {
        let Some((name, directory)) = path.split_last() else { return Some(PathBuf::new()) };
        let listing = self.listing(directory)?;
        Some(listing.path.join(listing.names().host_names().get(name)?))
    }

    fn existing(&mut self, path: &[Name]) -> DosResult<PathBuf> {
        self.host_path(path).ok_or(DosError::FileNotFound)
    }

    /// Where `path` is or would be. A file that exists keeps its host spelling.
    fn destination(&mut self, path: &[Name]) -> DosResult<PathBuf> {
        let (name, directory) = path.split_last().ok_or(DosError::AccessDenied)?;
        let spelling = OsString::from(self.root.page.decode(&name.to_bytes()));
        let listing = self.listing(directory).ok_or(DosError::PathNotFound)?;
        Ok(listing.path.join(listing.names().host_names().get(name).unwrap_or(&spelling)))
    }

    /// `host_name` is that of what was made at `path`, if it was not removed.
    fn record(&mut self, path: &[Name], host_name: Option<&OsStr>) {
        let Some((&name, directory)) = path.split_last() else { return };
        self.attributes.remove(path);
        let Some(listing) = self.listings.get_mut(directory) else { return };
        listing.record(&self.root, |names| match host_name {
            Some(host_name) => names.insert(name, host_name.into()),
            None => names.remove(name),
        });
    }

    /// Host devices, pipes, and links that lead out of the folder have no entry.
    pub fn entry(&mut self, path: &[Name]) -> Option<Entry> {
        let host_path = self.host_path(path)?;
        let metadata = self.root.dir.metadata(&host_path).ok().filter(|it| it.is_file() || it.is_dir())?;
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
        let file = self.root.dir.open_with(host_path, OpenOptions::new().read(true).write(writable))?;
        Ok(File::Host(file.into_std(), self.fixed_stamp))
    }

    pub fn create_file(&mut self, path: &[Name]) -> DosResult<File> {
        let host_path = self.destination(path)?;
        // Opening a pipe or a device could block for ever.
        let existing = self.root.dir.metadata(&host_path).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return Err(DosError::AccessDenied);
        }
        let mut options = OpenOptions::new();
        let file = self
            .root
            .dir
            .open_with(&host_path, options.read(true).write(true).create(true).truncate(true))?;
        match existing {
            Some(_) => _ = self.attributes.remove(path),
            None => self.record(path, host_path.file_name()),
        }
        Ok(File::Host(file.into_std(), self.fixed_stamp))
    }

    pub fn create_directory(&mut self, path: &[Name]) -> DosResult<()> {
        let host_path = self.destination(path)?;
        self.root.dir.create_dir(&host_path)?;
        self.record(path, host_path.file_name());
        Ok(())
    }

    pub fn is_link(&mut self, path: &[Name]) -> bool {
        self.host_path(path)
            .is_some_and(|it| self.root.dir.symlink_metadata(it).is_ok_and(|it| it.is_symlink()))
    }

    /// Removes a file or an empty directory; for a link, the link itself.
    pub fn remove(&mut self, path: &[Name]) -> DosResult<()> {
        let host_path = self.existing(path)?;
        if self.root.dir.symlink_metadata(&host_path)?.is_dir() {
            self.root.dir.remove_dir(host_path)?;
        } else {
            self.root.dir.remove_file(host_path)?;
        }
        self.listings.remove(path);
        self.record(path, None);
        Ok(())
    }

    pub fn rename(&mut self, from: &[Name], to: &[Name]) -> DosResult<()> {
        let (source, target) = (self.existing(from)?, self.destination(to)?);
        // The host would replace something that the guest cannot see.
        if self.root.dir.symlink_metadata(&target).is_ok() {
            return Err(DosError::AccessDenied);
        }
        self.root.dir.rename(source, &self.root.dir, &target)?;
        let attributes = self.attributes.get(from).copied();
        self.record(from, None);
        self.record(to, target.file_name());
        self.attributes.extend(attributes.map(|attributes| (to.into(), attributes)));
        Ok(())
    }

    pub fn set_attributes(&mut self, path: &[Name], attributes: Attributes) -> DosResult<()> {
        let host_path = self.existing(path)?;
        let metadata = self.root.dir.metadata(&host_path)?;
        let (mut permissions, read_only) =
            (metadata.permissions(), attributes.contains(Attributes::READ_ONLY));
        if metadata.is_file() && permissions.readonly() != read_only {
            platform::files::set_read_only(&mut permissions, read_only);
            self.root.dir.set_permissions(host_path, permissions)?;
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
