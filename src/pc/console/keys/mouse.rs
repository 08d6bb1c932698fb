//! The host's mouse.

use crate::pc::console::screen::Position;
use crate::pc::hardware::MouseReport;

bitflags::bitflags! {
    /// The buttons that are down.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Buttons: u16 {
        const LEFT = 1;
        const RIGHT = 2;
        const MIDDLE = 4;
    }
}

/// Where the host's mouse is, and what is pressed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MouseState {
    pub position: Position,
    pub buttons: Buttons,
}

impl From<MouseState> for MouseReport {
    fn from(MouseState { position, buttons }: MouseState) -> Self {
        Self { column: position.column, row: position.row, buttons: buttons.bits() }
    }
}
