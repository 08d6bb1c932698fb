//! The terminal's keys and mouse as the PC's.

use crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers, MouseButton, MouseEvent, MouseEventKind};

use crate::pc::{Buttons, Input, Keystroke, Label, Modifiers, MouseState, Position};

/// `buttons` are those held so far, and `top_row` is the guest's row at the top of the terminal.
pub fn translate(event: Event, buttons: &mut Buttons, top_row: usize) -> Option<Input> {
    match event {
        Event::Key(key) if !key.is_release() => keystroke(key).map(Input::Key),
        Event::Mouse(mouse) => Some(Input::Mouse(mouse_state(mouse, buttons, top_row))),
        _ => None,
    }
}

fn keystroke(key: KeyEvent) -> Option<Keystroke> {
    let mut modifiers = Modifiers::empty();
    modifiers
        .set(Modifiers::SHIFT, key.modifiers.contains(KeyModifiers::SHIFT) || key.code == KeyCode::BackTab);
    modifiers.set(Modifiers::CTRL, key.modifiers.contains(KeyModifiers::CONTROL));
    modifiers.set(Modifiers::ALT, key.modifiers.contains(KeyModifiers::ALT));
    let label = match key.code {
        KeyCode::Char(c @ '\x1C'..='\x1F') => return Some(c.into()),
        KeyCode::Char(c) => Label::Char(c),
        KeyCode::F(number @ 1..=12) => Label::Function(number),
        KeyCode::Enter => Label::Enter,
        KeyCode::Esc => Label::Escape,
        KeyCode::Backspace => Label::Backspace,
        KeyCode::Tab | KeyCode::BackTab => Label::Tab,
        KeyCode::Up => Label::Up,
        KeyCode::Down => Label::Down,
        KeyCode::Left => Label::Left,
        KeyCode::Right => Label::Right,
        KeyCode::Home => Label::Home,
        KeyCode::End => Label::End,
        KeyCode::PageUp => Label::PageUp,
        KeyCode::PageDown => Label::PageDown,
        KeyCode::Insert => Label::Insert,
        KeyCode::Delete => Label::Delete,
        KeyCode::KeypadBegin => Label::Centre,
        _ => return None,
    };
    Some(Keystroke { label, modifiers })
}

fn mouse_state(event: MouseEvent, buttons: &mut Buttons, top_row: usize) -> MouseState {
    let bit = |button| match button {
        MouseButton::Left => Buttons::LEFT,
        MouseButton::Right => Buttons::RIGHT,
        MouseButton::Middle => Buttons::MIDDLE,
    };
    match event.kind {
        MouseEventKind::Down(button) => buttons.insert(bit(button)),
        MouseEventKind::Up(button) => buttons.remove(bit(button)),
        _ => {}
    }
    let narrow = |cell: usize| u8::try_from(cell).unwrap_or(u8::MAX);
    let position =
        Position { row: narrow(usize::from(event.row) + top_row), column: narrow(event.column.into()) };
    MouseState { position, buttons: *buttons }
}
