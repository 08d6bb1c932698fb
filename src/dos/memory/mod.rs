//! Memory: the chain of blocks in the first megabyte, environments in it, and the two managers of the rest.

pub mod arena;
pub mod environment;
mod expanded;
mod extended;

pub use self::expanded::Expanded;
pub use self::extended::Extended;
