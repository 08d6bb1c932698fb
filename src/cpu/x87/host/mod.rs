//! The host's own x87, which works out the functions a hundred times faster than our series do.
//! Chips differ in the last place of a result, as the real ones did.

#![allow(unsafe_code, reason = "it loads, runs and stores the host's x87")]

mod guard;

use std::arch::asm;

pub use self::guard::Guard;
use super::{Escape, Form, Fpu, image};
use crate::cpu::width::Size;

const FORM: Form = Form { size: Size::Dword, is_protected: true };

/// The coprocessor's state as the host loads and stores it.
pub struct State([u8; Form::state_bytes(FORM.size)]);

impl State {
    /// `None` while an unmasked exception is pending, which the host would take as its own.
    pub fn of(fpu: &Fpu) -> Option<Self> {
        let mut state = Self([0; _]);
        image::write_state(fpu, FORM, &mut state.0);
        (!fpu.is_in_error()).then_some(state)
    }

    /// Keeps the pointers, since the host's are its own.
    pub fn put_into(&self, fpu: &mut Fpu) {
        let last = fpu.last;
        image::restore(fpu, FORM, &self.0);
        fpu.last = last;
    }

    /// Rust uses none of the x87 on this architecture, so the state stays until [`State::unload`].
    pub fn load(&self) {
        // SAFETY: FRSTOR reads exactly this image.
        unsafe { asm!("frstor [{}]", in(reg) &self.0, options(nostack, readonly, preserves_flags)) };
    }

    /// Leaves the host's x87 as a process starts with it.
    pub fn unload() -> Self {
        let mut state = Self([0; _]);
        // SAFETY: FNSAVE writes exactly this image, and reports no pending exception.
        unsafe { asm!("fnsave [{}]", in(reg) &mut state.0, options(nostack, preserves_flags)) };
        state
    }
}

/// Does an instruction for which [`Escape::is_function`] holds, unless the host cannot take the state.
pub fn execute(fpu: &mut Fpu, escape: Escape) -> Option<()> {
    macro_rules! one_of {
        ($($modrm:literal)*) => {
            match escape.modrm() {
                // SAFETY: it touches nothing but the x87, which the next waiting instruction finds reset.
                $($modrm => unsafe { asm!(concat!(".byte 0xD9,", $modrm), options(nostack, preserves_flags)) },)*
                _ => unreachable!("the list is that of the functions"),
            }
        };
    }
    State::of(fpu)?.load();
    one_of!(0xF0 0xF1 0xF2 0xF3 0xF4 0xF5 0xF8 0xF9 0xFB 0xFD 0xFE 0xFF);
    State::unload().put_into(fpu);
    Some(())
}
