//! Lends the host's x87 to the guest. Rust uses none of it on this architecture, so the guest's state
//! can stay there while the runtime works. It is taken back before the engine gets control.

#![allow(unsafe_code, reason = "it loads and stores the host's x87")]

use std::arch::asm;

use super::board::Board;
use crate::cpu::width::Size;
use crate::cpu::x87::{Form, Fpu, image};

const FORM: Form = Form { size: Size::Dword, is_protected: true };
type State = [u8; Form::state_bytes(FORM.size)];

/// `fpu` must have no unmasked exception pending, which the host would take as its own.
pub fn lend(fpu: &Fpu, board: &mut Board) {
    let mut state: State = [0; _];
    image::write_state(fpu, FORM, &mut state);
    // SAFETY: FRSTOR reads exactly this image, and only compiled code uses the x87 until `take_back`.
    unsafe { asm!("frstor [{}]", in(reg) &state, options(nostack, readonly, preserves_flags)) };
    (board.x87_pointers, board.x87_control, board.x87_is_in_host) = (fpu.last, fpu.control_word(), true);
}

/// Leaves the host's x87 as a process starts with it.
#[inline]
pub fn take_back(fpu: &mut Option<Fpu>, board: &mut Board) {
    let Some(fpu) = fpu.as_mut().filter(|_| board.x87_is_in_host) else { return };
    let mut state: State = [0; _];
    // SAFETY: FNSAVE writes exactly this image, and reports no pending exception.
    unsafe { asm!("fnsave [{}]", in(reg) &mut state, options(nostack, preserves_flags)) };
    image::restore(fpu, FORM, &state);
    (fpu.last, board.x87_is_in_host) = (board.x87_pointers, false);
}
