//! Runs PC DOS 7 programs: REXX and batch files, `.RX` functions, `.COM` and `.EXE`.
//!
//! Describe a machine with a [`Builder`], run one command or program on the [`Emulator`], and look at the
//! [`Outcome`].
//!
//! ```
//! use rexxbox::{Emulator, MountMode};
//!
//! let emulator = Emulator::builder().mount('C', ".", MountMode::CopyOnWrite).stdin("pear\r\nfig\r\n").build()?;
//! let outcome = emulator.run(r#"FIND /N "fig" > FOUND.TXT"#);
//! assert_eq!(outcome.file("FOUND.TXT"), Some(&b"[2]fig\r\n"[..]));
//! # Ok::<(), rexxbox::Error>(())
//! ```

#[doc(hidden)]
pub mod cli;
mod cpu;
mod dos;
mod drive;
mod emulator;
mod pc;
mod platform;
mod rexx;
mod rx;
mod shell;
mod terminal;
mod testing;
mod text;

pub use drive::MountMode;
pub use emulator::{Builder, Cpu, Emulator, Ending, Error, Outcome, Screen};
pub use rexx::Dialect;

/// The examples in the manual run as doctests.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
