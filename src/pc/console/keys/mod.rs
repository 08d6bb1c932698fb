//! Keys and clicks: what they are, who supplies them, and the BIOS's buffer that they end in.

pub mod buffer;
mod layout;
mod mouse;
mod script;
mod typist;

pub use self::layout::{Key, Keystroke, Label, Modifiers, Press};
pub use self::mouse::{Buttons, MouseState};
pub use self::script::KeyScript;
pub use self::typist::{Absence, Heard, KeySource, Typist};
