//! Drive letters and 8.3 names over host folders, disk images, ZIP files, files in memory and the built-in `C:\DOS`.
//!
//! Each module uses only those after it: `long_paths`, `drives`, `letters`, `volumes`, `volume`, `journal`,
//! `backend`, `file_system`, and then `space`, `layout`, `entry`, `path`, `name` and `error`.

mod backend;
mod drives;
mod entry;
mod error;
mod file_system;
mod journal;
mod layout;
mod letters;
mod long_paths;
mod name;
mod path;
mod space;
#[cfg(test)]
mod tests;
mod volume;
mod volumes;

pub use backend::{Checked, Disk, DiskKind, FatVolume, Fault, Fixtures, MountMode, NO_LABEL, Report};
pub use drives::Drives;
pub use entry::{Attributes, Entry, Label, Modified, Stamp, Version};
pub use error::{DosError, DosResult};
pub use file_system::File;
pub use layout::{Geometry, Layout};
pub use letters::Redirection;
pub use long_paths::LongPaths;
pub use name::Name;
pub use path::{DosPath, Drive, ends_in_separator, is_separator};
pub use space::Space;
pub use volume::Volume;
