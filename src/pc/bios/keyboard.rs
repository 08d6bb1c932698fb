//! INT 16h.

use super::call::Served;
use crate::cpu::Flags;
use crate::pc::console::keys::{Key, Modifiers, buffer};
use crate::pc::schedule::Poll;
use crate::pc::wait::{Keyboard, Pacer, Route};
use crate::pc::{data_area, vectors};

/// Set in the number of a function for the 101-key keyboard.
const ENHANCED: u8 = 0x10;

pub fn serve(pacer: &mut Pacer<'_>) -> Served {
    let function = pacer.cpu.regs.ah();
    let as_seen = |key: Key| if function & ENHANCED == 0 { key.on_old_keyboard() } else { Some(key) };
    let mut keyboard = Keyboard::new(pacer.reborrow());
    Ok(Some(match function {
        0x00 | 0x10 => {
            let key = if keyboard.wait_for_guest()? { as_seen(keyboard.read()?) } else { None };
            match key {
                Some(key) => pacer.cpu.regs.set_ax(key.to_word()),
                None => vectors::retry_trap(&mut pacer.cpu.regs),
            }
            "read key"
        }
        0x01 | 0x11 => {
            let (key, cpu) = (keyboard.poll(Route::Hardware)?.map(as_seen), &mut *pacer.cpu);
            match key {
                Some(Some(key)) => cpu.regs.set_ax(key.to_word()),
                Some(None) => drop(buffer::take(&mut cpu.mem)),
                None => {}
            }
            cpu.set_saved_flag(Flags::ZERO, key.flatten().is_none());
            "check for a key"
        }
        0x02 | 0x12 => {
            pacer.poll(|_| Poll::Unknown)?;
            let (regs, flags) = (&mut pacer.cpu.regs, pacer.cpu.mem.byte(data_area::SHIFT_FLAGS));
            regs.set_al(flags);
            if function & ENHANCED != 0 {
                // The left Ctrl and Alt keys.
                regs.set_ah((flags & (Modifiers::CTRL | Modifiers::ALT).bits()) >> 2);
            }
            "get shift flags"
        }
        0x03 => "set key repeat (the host decides it)",
        0x05 => {
            let cpu = &mut *pacer.cpu;
            let is_stored = buffer::put(&mut cpu.mem, Key::from_word(cpu.regs.cx()));
            cpu.regs.set_al((!is_stored).into());
            "store key"
        }
        0x09 => {
            const ENHANCED_CALLS_AND_KEYBOARD_ID: u8 = 0x30;
            pacer.cpu.regs.set_al(ENHANCED_CALLS_AND_KEYBOARD_ID);
            "get keyboard functions"
        }
        0x0A => {
            const ENHANCED_KEYBOARD_ID: u16 = 0x41AB;
            pacer.cpu.regs.set_bx(ENHANCED_KEYBOARD_ID);
            "get keyboard type"
        }
        _ => return Ok(None),
    }))
}
