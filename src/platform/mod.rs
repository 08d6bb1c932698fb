//! All the code that differs between host systems.

pub mod files;
pub mod signals;
pub mod streams;
