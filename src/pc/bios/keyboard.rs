//! INT 16h.

use super::Served;
use crate::cpu::Flags;
use crate::pc::keyboard::{Route, buffer};
use crate::pc::{Key, Modifiers, Pc, data_area};

/// Set in the number of a function for the 101-key keyboard.
const ENHANCED: u8 = 0x10;
/// The older functions drop the keys beyond this, such as F11.
const LAST_STANDARD_SCAN_CODE: u8 = 0x84;

impl Pc {
    pub(super) fn keyboard_service(&mut self) -> Served {
        let function = self.cpu.regs.ah();
        let is_dropped = |key: &Key| function & ENHANCED == 0 && key.scan > LAST_STANDARD_SCAN_CODE;
        Ok(Some(match function {
            0x00 | 0x10 => {
                let key = if self.await_key()? { Some(self.read_key()?) } else { None };
                match key.filter(|key| !is_dropped(key)) {
                    Some(key) => self.cpu.regs.set_ax(key.to_word()),
                    None => self.retry_trap(),
                }
                "read key"
            }
            0x01 | 0x11 => {
                let mut key = self.poll_key(Route::Hardware)?;
                if key.take_if(|key| is_dropped(key)).is_some() {
                    buffer::take(&mut self.cpu.mem);
                }
                self.cpu.set_saved_flag(Flags::ZERO, key.is_none());
                self.cpu.regs.set_ax(key.map_or(self.cpu.regs.ax(), Key::to_word));
                "check for a key"
            }
            0x02 | 0x12 => {
                let flags = self.cpu.mem.byte(data_area::SHIFT_FLAGS);
                self.cpu.regs.set_al(flags);
                if function & ENHANCED != 0 {
                    // The left Ctrl and Alt keys.
                    self.cpu.regs.set_ah((flags & (Modifiers::CTRL | Modifiers::ALT).bits()) >> 2);
                }
                self.note_clock_poll();
                "get shift flags"
            }
            0x03 => "set key repeat (the host decides it)",
            0x05 => {
                let is_stored = buffer::put(&mut self.cpu.mem, Key::from_word(self.cpu.regs.cx()));
                self.cpu.regs.set_al((!is_stored).into());
                "store key"
            }
            0x09 => {
                const ENHANCED_CALLS_AND_KEYBOARD_ID: u8 = 0x30;
                self.cpu.regs.set_al(ENHANCED_CALLS_AND_KEYBOARD_ID);
                "get keyboard functions"
            }
            0x0A => {
                const ENHANCED_KEYBOARD_ID: u16 = 0x41AB;
                self.cpu.regs.set_bx(ENHANCED_KEYBOARD_ID);
                "get keyboard type"
            }
            _ => return Ok(None),
        }))
    }
}
