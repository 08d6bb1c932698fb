//! Drive letters and 8.3 names over host folders, files in memory and the built-in `C:\DOS`.

mod alias;
mod drives;
mod entry;
mod error;
mod file;
mod folder;
mod listing;
mod name;
mod overlay;
mod path;
#[cfg(test)]
mod tests;
mod volume;

pub use drives::{Change, Drives};
pub use entry::{Attributes, Entry, Modified, Stamp, Version};
pub use error::{DosError, DosResult};
pub use file::File;
pub use listing::SharedListings;
pub use name::Name;
pub use path::{DosPath, Drive, ends_in_separator, is_separator};
pub use volume::{MountMode, Space};
