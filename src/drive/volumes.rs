//! What is mounted, and the memory that all of it shares.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::rc::Rc;

use include_dir::{Dir, include_dir};

use super::backend::{Archive, BuiltIn, HostFolder, Layered, Memory, Store};
use super::file_system::{FileSystem, LongNames};
use super::volume::Volume;
use super::{DosPath, Drive, FatVolume, File, Fixtures, Layout, Modified, MountMode, Name, Stamp};
use crate::text::CodePage;

static UTILITIES: Dir = include_dir!("$CARGO_MANIFEST_DIR/dosroot/DOS");

/// Every volume under its own letter, whatever SUBST, JOIN and ASSIGN make of that.
#[derive(Clone)]
pub struct Volumes {
    mounted: BTreeMap<Drive, Volume>,
    page: CodePage,
    store: Rc<Store>,
    built_in: BuiltIn,
    fixtures: Option<(Fixtures, Stamp)>,
}

impl Volumes {
    pub(super) fn new(page: CodePage, capacity: usize) -> Self {
        let (mounted, built_in, fixtures) = Default::default();
        let mut volumes = Self { mounted, page, store: Store::new(capacity), built_in, fixtures };
        volumes.add_volume(Drive::C, volumes.built_in.clone(), MountMode::CopyOnWrite, None);
        volumes.set_code_page(page);
        for file in UTILITIES.files() {
            volumes.add_built_in(file.path().as_os_str().as_encoded_bytes(), file.contents());
        }
        volumes
    }

    pub fn get(&self, drive: Drive) -> Option<&Volume> {
        self.mounted.get(&drive)
    }

    pub fn iter(&self) -> impl Iterator<Item = (Drive, &Volume)> {
        self.mounted.iter().map(|(&drive, volume)| (drive, volume))
    }

    fn add_volume(
        &mut self,
        drive: Drive,
        back_end: impl FileSystem + 'static,
        mode: MountMode,
        fat: Option<FatVolume>,
    ) {
        self.mounted
            .insert(drive, Volume::new(drive, Memory::new(Rc::clone(&self.store)), back_end, mode, fat));
    }

    /// Gives a back end a letter, in place of whatever had it. On C:, its files in `\DOS` win over the built-in ones.
    fn attach(
        &mut self,
        drive: Drive,
        back_end: impl FileSystem + 'static,
        mode: MountMode,
        fat: Option<FatVolume>,
    ) {
        match drive {
            Drive::C => self.add_volume(
                drive,
                Layered::new(back_end, self.built_in.clone(), MountMode::CopyOnWrite),
                mode,
                fat,
            ),
            _ => self.add_volume(drive, back_end, mode, fat),
        }
    }

    /// A drive that exists only in memory.
    pub(super) fn add_empty(&mut self, drive: Drive) {
        self.add_volume(drive, BuiltIn::default(), MountMode::CopyOnWrite, None);
        self.set_code_page(self.page);
    }

    /// Mounts a folder, a ZIP file or a disk image. The further partitions of an image get the `spare` letters.
    pub(super) fn mount(
        &mut self,
        drive: Drive,
        spare: &[Drive],
        location: &Path,
        mode: MountMode,
    ) -> io::Result<()> {
        if !location.is_file() {
            self.attach(drive, HostFolder::open(location, self.page, self.fixtures.clone())?, mode, None);
        } else if !Archive::is_at(location) {
            let partitions = FatVolume::open(location, mode, &self.store, self.page)?;
            for (drive, fat) in [drive].into_iter().chain(spare.iter().copied()).zip(partitions) {
                self.attach(drive, fat.clone(), mode, Some(fat));
            }
        } else if mode == MountMode::ReadWrite {
            return Err(io::Error::other(
                "a ZIP file cannot be written to; changes can only be kept in memory",
            ));
        } else {
            self.attach(drive, Archive::open(location, self.page, &self.store)?, mode, None);
        }
        Ok(())
    }

    /// Gives a letter to a copy of the disk that a device driver holds.
    pub fn mount_mirror(&mut self, drive: Drive, layout: Layout) -> FatVolume {
        let fat = FatVolume::mirror(layout, Rc::clone(&self.store), self.page);
        self.attach(drive, fat.clone(), MountMode::CopyOnWrite, Some(fat.clone()));
        fat
    }

    pub(super) fn code_page(&self) -> CodePage {
        self.page
    }

    /// Host names are spelled in this code page from now on.
    pub fn set_code_page(&mut self, page: CodePage) {
        self.page = page;
        self.each_with_long_names(|names| names.set_code_page(page));
    }

    pub(super) fn each_with_long_names(&self, visit: impl Fn(&mut dyn LongNames)) {
        self.mounted.values().for_each(|volume| volume.files().long_names().into_iter().for_each(&visit));
    }

    /// Treats the folders that are mounted from now on as fixtures, whose files all have this stamp.
    pub fn use_fixtures(&mut self, fixtures: Fixtures, stamp: Stamp) {
        self.fixtures = Some((fixtures, stamp));
    }

    pub fn add_built_in(&mut self, name: &[u8], contents: &'static [u8]) {
        Name::exact(name, self.page).into_iter().for_each(|name| self.built_in.add(name, contents));
    }

    /// A file in memory that has no name, such as the one behind a pipe.
    pub fn scratch_file(&self, now: Modified) -> File {
        self.store.scratch_file(now)
    }

    /// The DOS path of a host file or folder, if it lies within a mount. C: is tried first.
    pub fn locate(&self, host_path: &Path) -> Option<DosPath> {
        let host_path = host_path.canonicalize().ok()?;
        [Drive::C].into_iter().chain(Drive::all()).find_map(|drive| {
            let path = DosPath { drive, names: self.get(drive)?.long_names(|it| it.locate(&host_path))? };
            (path.parent().text_len() <= DosPath::MAX_DIRECTORY_LEN).then_some(path)
        })
    }
}
