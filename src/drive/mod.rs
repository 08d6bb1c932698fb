//! Drive letters and 8.3 names over host folders, files in memory and the built-in `C:\DOS`.
//!
//! Each module uses only those after it: `drives`, `volume`, `journal`, `backend`, `file_system`, and then
//! `space`, `entry`, `path`, `name` and `error`.

mod backend;
mod drives;
mod entry;
mod error;
mod file_system;
mod journal;
mod name;
mod path;
mod space;
#[cfg(test)]
mod tests;
mod volume;

pub use backend::{Fixtures, MountMode};
pub use drives::Drives;
pub use entry::{Attributes, Entry, Modified, Stamp, Version};
pub use error::{DosError, DosResult};
pub use file_system::File;
pub use name::Name;
pub use path::{DosPath, Drive, ends_in_separator, is_separator};
pub use space::Space;
