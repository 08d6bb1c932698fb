//! All that lets time pass: the visits to the host between slices, sleeping, and waiting for input.

mod keyboard;
mod pacer;
mod stdin;
mod supervisor;

pub use self::keyboard::{Keyboard, Route};
pub use self::pacer::{OuterState, Pacer, Vigil};
pub use self::stdin::Stdin;
pub use self::supervisor::{Pause, Paused, Supervisor};
