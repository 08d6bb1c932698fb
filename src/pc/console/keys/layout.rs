//! The US keyboard: from what is pressed to what the BIOS stores.

use crate::pc::hardware::ScanCode;
use crate::text::CodePage;

/// Set in the scan code of a key that is being released.
const RELEASED: u8 = 0x80;

/// The characters of each row of keys, plain and shifted, after the scan code of its first key.
const ROWS: [(u8, &[u8], &[u8]); 5] = [
    (0x02, b"1234567890-=", b"!@#$%^&*()_+"),
    (0x10, b"qwertyuiop[]", b"QWERTYUIOP{}"),
    (0x1E, b"asdfghjkl;'`", b"ASDFGHJKL:\"~"),
    (0x2B, b"\\zxcvbnm,./", b"|ZXCVBNM<>?"),
    (0x39, b" ", b" "),
];

/// A key as the BIOS stores it. An extended key has no character: `ascii` is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key {
    pub scan: u8,
    pub ascii: u8,
}

impl Key {
    pub const CTRL_C: Self = Self { scan: 0x2E, ascii: 0x03 };

    /// What a program that knows only the 84 keys of the AT sees. It has no F11, say.
    pub fn on_old_keyboard(self) -> Option<Self> {
        /// Marks the second of two keys with one meaning.
        const GREY: u8 = 0xE0;
        const LAST_SCAN_CODE: u8 = 0x84;
        match (self.scan, self.ascii) {
            (GREY, ascii) => Some(Self { scan: if ascii == b'/' { 0x35 } else { 0x1C }, ascii }),
            (scan, _) if scan > LAST_SCAN_CODE => None,
            (scan @ 1.., GREY) => Some(Self { scan, ascii: 0 }),
            _ => Some(self),
        }
    }

    pub(in crate::pc) fn from_word(word: u16) -> Self {
        let [scan, ascii] = word.to_be_bytes();
        Self { scan, ascii }
    }

    pub(in crate::pc) fn to_word(self) -> u16 {
        u16::from_be_bytes([self.scan, self.ascii])
    }
}

bitflags::bitflags! {
    /// The shift keys that are down, as in the BIOS's shift flags.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Modifiers: u8 {
        const SHIFT = 2;
        const CTRL = 4;
        const ALT = 8;
    }
}

/// What is written on a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Label {
    Char(char),
    /// F1 to F12.
    Function(u8),
    Enter,
    Escape,
    Backspace,
    Tab,
    Up,
    Down,
    Left,
    Right,
    Home,
    End,
    PageUp,
    PageDown,
    /// 5 on the keypad, with Num Lock off.
    Centre,
    Insert,
    Delete,
}

/// A key that is pressed and released.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Keystroke {
    pub label: Label,
    pub modifiers: Modifiers,
}

/// A keystroke as the hardware and the BIOS see it.
#[derive(Clone, Copy, Debug)]
pub struct Press {
    pub key: Key,
    /// The scan code of the key itself, whatever is held with it.
    pub make_code: u8,
    pub modifiers: Modifiers,
}

impl Press {
    /// The key that types a byte of the code page.
    pub fn of_byte(byte: u8, code_page: CodePage) -> Self {
        let press = Keystroke::from(code_page.decode_byte(byte)).press(code_page);
        Self { key: Key { ascii: byte, ..press.key }, ..press }
    }

    pub fn break_code(self) -> u8 {
        self.make_code | RELEASED
    }

    /// All that the keyboard sends, from the first shift key going down to the last coming up.
    pub fn scan_codes(self) -> impl Iterator<Item = ScanCode> {
        let held = [(Modifiers::CTRL, 0x1D), (Modifiers::ALT, 0x38), (Modifiers::SHIFT, 0x2A)]
            .into_iter()
            .filter(move |&(modifier, _)| self.modifiers.contains(modifier))
            .map(|(_, code)| code);
        let bare = move |code| ScanCode { code, key: None, shift_flags: self.modifiers.bits() };
        let own =
            [ScanCode { key: Some(self.key.to_word()), ..bare(self.make_code) }, bare(self.break_code())];
        let released = held.clone().map(|code| ScanCode { code: code | RELEASED, ..ScanCode::default() });
        held.map(bare).chain(own).chain(released)
    }
}

impl From<char> for Keystroke {
    /// A control character is the key that types it.
    fn from(c: char) -> Self {
        let plain = |label| Self { label, modifiers: Modifiers::empty() };
        match c {
            '\r' | '\n' => plain(Label::Enter),
            '\x1B' => plain(Label::Escape),
            '\x08' => plain(Label::Backspace),
            '\t' => plain(Label::Tab),
            '\x7F' => Self { label: Label::Backspace, modifiers: Modifiers::CTRL },
            '\0'..' ' => Self {
                label: Label::Char((c as u8 + b'@').to_ascii_lowercase().into()),
                modifiers: Modifiers::CTRL,
            },
            _ => plain(Label::Char(c)),
        }
    }
}

impl Keystroke {
    pub(in crate::pc) fn press(self, code_page: CodePage) -> Press {
        // Each list is the key's word when plain, and with Shift, Ctrl and Alt.
        let extended = |plain: u16, ctrl: u16| [plain << 8, plain << 8, ctrl << 8, (plain + 0x50) << 8];
        let words = match self.label {
            Label::Char(c) => return character(code_page.encode_char(c).unwrap_or(b'?'), self.modifiers),
            Label::Function(number @ ..=10) => {
                [0x3A, 0x53, 0x5D, 0x67].map(|base| (base + u16::from(number)) << 8)
            }
            Label::Function(number) => {
                [0x7A, 0x7C, 0x7E, 0x80].map(|base| (base + u16::from(number.min(12))) << 8)
            }
            Label::Enter => [0x1C0D, 0x1C0D, 0x1C0A, 0x1C00],
            Label::Escape => [0x011B, 0x011B, 0x011B, 0x0100],
            Label::Backspace => [0x0E08, 0x0E08, 0x0E7F, 0x0E00],
            Label::Tab => [0x0F09, 0x0F00, 0x9400, 0xA500],
            Label::Home => extended(0x47, 0x77),
            Label::Up => extended(0x48, 0x8D),
            Label::PageUp => extended(0x49, 0x84),
            Label::Left => extended(0x4B, 0x73),
            Label::Centre => [0x4C00, 0x4C35, 0x8F00, 0x4C00],
            Label::Right => extended(0x4D, 0x74),
            Label::End => extended(0x4F, 0x75),
            Label::Down => extended(0x50, 0x91),
            Label::PageDown => extended(0x51, 0x76),
            Label::Insert => extended(0x52, 0x92),
            Label::Delete => extended(0x53, 0x93),
        };
        let strongest = self.modifiers.bits().checked_ilog2().unwrap_or(0);
        let make_code = match self.label {
            Label::Function(number @ 11..) => 0x4C + number.min(12),
            _ => Key::from_word(words[0]).scan,
        };
        Press { key: Key::from_word(words[strongest as usize]), make_code, modifiers: self.modifiers }
    }
}

/// A character that is on no key has scan code 0, as if it were entered with Alt and the keypad.
fn character(byte: u8, mut modifiers: Modifiers) -> Press {
    let on_row = |&(first, plain, shifted): &(u8, &[u8], &[u8])| {
        let index = plain.iter().chain(shifted).position(|&c| c == byte)?;
        Some((first + (index % plain.len()) as u8, index >= plain.len(), shifted[index % plain.len()]))
    };
    let (scan, needs_shift, shifted) = ROWS.iter().find_map(on_row).unwrap_or((0, false, byte));
    let key = if modifiers.contains(Modifiers::ALT) {
        Key { scan: if (0x02..=0x0D).contains(&scan) { scan + 0x76 } else { scan }, ascii: 0 }
    } else if modifiers.contains(Modifiers::CTRL) {
        let control = [byte, shifted].into_iter().find(|c| (b'@'..=b'_').contains(c));
        Key { scan, ascii: control.map_or(byte, |c| c - b'@') }
    } else {
        Key { scan, ascii: if modifiers.contains(Modifiers::SHIFT) { shifted } else { byte } }
    };
    modifiers |= if needs_shift { Modifiers::SHIFT } else { Modifiers::empty() };
    Press { key, make_code: scan, modifiers }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_have_the_codes_of_a_pc() {
        let word = |label, modifiers| Keystroke { label, modifiers }.press(CodePage::default()).key.to_word();
        let none = Modifiers::empty();
        assert_eq!(word(Label::Char('a'), none), 0x1E61);
        assert_eq!(word(Label::Char('?'), none), 0x353F);
        assert_eq!(word(Label::Char('é'), none), 0x0082);
        assert_eq!(word(Label::Char('c'), Modifiers::CTRL), Key::CTRL_C.to_word());
        assert_eq!(word(Label::Char('x'), Modifiers::ALT), 0x2D00);
        assert_eq!(word(Label::Char('1'), Modifiers::ALT), 0x7800);
        assert_eq!(word(Label::Function(1), none), 0x3B00);
        assert_eq!(word(Label::Function(10), Modifiers::CTRL), 0x6700);
        assert_eq!(word(Label::Function(12), Modifiers::SHIFT), 0x8800);
        assert_eq!(word(Label::Tab, Modifiers::SHIFT), 0x0F00);
        assert_eq!(word(Label::Left, Modifiers::CTRL), 0x7300);
    }
}
