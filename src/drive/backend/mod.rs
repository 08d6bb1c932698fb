//! The implementations of [`FileSystem`](super::file_system::FileSystem). A new one is listed in `suite`.

mod built_in;
mod host;
mod layered;
mod memory;
#[cfg(test)]
mod suite;

pub use built_in::{BuiltIn, DOS};
pub use host::{Fixtures, HostFolder};
pub use layered::{Layered, MountMode};
pub use memory::{Memory, Store};
