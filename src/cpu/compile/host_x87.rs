//! Lends the host's x87 to compiled code. The guest's state stays there while the runtime does other
//! instructions, and is taken back before the engine gets control.

use super::board::Board;
use crate::cpu::x87::Fpu;
use crate::cpu::x87::host::State;

/// `None` if the host cannot take the state.
pub fn lend(fpu: &Fpu, board: &mut Board) -> Option<()> {
    State::of(fpu)?.load();
    (board.x87_pointers, board.x87_is_in_host) = (fpu.last, true);
    Some(())
}

#[inline]
pub fn take_back(fpu: &mut Option<Fpu>, board: &mut Board) {
    if let Some(fpu) = fpu.as_mut().filter(|_| board.x87_is_in_host) {
        State::unload().put_into(fpu);
        (fpu.last, board.x87_is_in_host) = (board.x87_pointers, false);
    }
}
