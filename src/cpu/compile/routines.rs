//! The code that all regions share: the ways in and out, and working out the flags.

use std::mem::offset_of;

use super::assembler::{Address, Assembler, Gpr, Label, Operand, RAX, RBP, RBX, RDI, RSI, RSP, Width};
use super::board::{Board, DIRECTORY_ENTRIES, NO_KEY};
use super::convention::{self, ADDRESS, BOARD, FUEL, MEMORY, PROCESSOR, SCRATCH, VALUE, board, home, host};
use super::recipe::{self, Recipe};
use super::selectors::SelectorRoutines;
use crate::cpu::ir::{Binary, Shift};
use crate::cpu::state::{Condition, Reg};
use crate::cpu::width::Size;

/// How much of the host's stack the frames of guest calls may take. Beyond that, they are dropped.
const CALL_STACK_BYTES: i32 = 0x4000;
const CALLEE_SAVED: [Gpr; 6] = [RBX, RBP, Gpr(12), Gpr(13), Gpr(14), Gpr(15)];

#[derive(Clone, Copy)]
pub struct Routines {
    /// A System V function of the board and the code to run.
    pub enter: Address,
    /// Returns to the engine, with EIP in [`ADDRESS`].
    pub leave: Address,
    /// Called to have the runtime serve the site whose number is in [`ADDRESS`]. If it returns, the
    /// flags are in the host's as well as the record.
    pub serve: Address,
    /// Called to put the recorded flags in the host's.
    pub replay: Address,
    /// Goes on at the key in [`SCRATCH`].
    pub dispatch: Address,
    /// Returns to the engine, for the key in [`SCRATCH`].
    pub leave_for_key: Address,
    /// Goes on at the key that the runtime has left on the board.
    pub go_on: Address,
    pub return_from_frame: Address,
    pub selectors: SelectorRoutines,
}

impl Routines {
    /// `service` is a System V function of the board and a site's number, which tells whether to go on.
    pub fn assemble(asm: &mut Assembler, board: &mut Board, service: usize) -> Self {
        for recipe in Recipe::all() {
            board.recipes[usize::from(recipe.code())] = asm.here().0;
            recipe.replay(asm);
            asm.ret();
        }
        let (replay, finish) = (replay(asm), asm.label());
        let (enter, serve, leave) =
            (enter(asm), serve(asm, replay, service, finish), leave(asm, replay, finish));
        let leave_for_key = asm.here();
        asm.mov(Width::Dword, ADDRESS, SCRATCH);
        asm.jump(leave);
        let matched = asm.here();
        return_from_frame(asm);
        let go_on = asm.here();
        asm.mov(Width::Qword, SCRATCH, board!(next_key));
        compare_with_frame(asm);
        asm.jump_if(Condition::EQUAL, matched);
        let (dispatch, code) = (asm.here(), look_up(asm, leave_for_key));
        asm.jump_via(code);
        Self {
            enter,
            leave,
            serve,
            replay,
            dispatch,
            leave_for_key,
            go_on,
            return_from_frame: matched,
            selectors: SelectorRoutines::assemble(asm),
        }
    }
}

/// Compares the key in [`SCRATCH`] with the one that the last call is to return to.
pub fn compare_with_frame(asm: &mut Assembler) {
    asm.binary(Binary::Compare, Width::Qword, SCRATCH, RSP.at(size_of::<usize>() as i32));
}

/// RET, which also drops the key.
pub fn return_from_frame(asm: &mut Assembler) {
    asm.raw(&[0xC2, size_of::<u64>() as u8, 0]);
}

/// Finds the key in [`SCRATCH`] in the directory, and gives the pointer to its code.
pub fn look_up(asm: &mut Assembler, miss: Address) -> Operand {
    let field = |offset: usize| BOARD.indexed(ADDRESS, 3, (offset_of!(Board, directory) + offset) as i32);
    asm.mov(Width::Qword, ADDRESS, SCRATCH);
    asm.shift(Shift::Right, Width::Qword, ADDRESS, 28);
    asm.binary(Binary::Add, Width::Dword, ADDRESS, SCRATCH);
    asm.binary_immediate(Binary::And, Width::Dword, ADDRESS, DIRECTORY_ENTRIES as u32 - 1);
    asm.binary(Binary::Add, Width::Dword, ADDRESS, ADDRESS);
    asm.binary(Binary::Compare, Width::Qword, SCRATCH, field(0));
    asm.jump_if(Condition::NOT_EQUAL, miss);
    field(size_of::<u64>())
}

fn replay(asm: &mut Assembler) -> Address {
    let (start, overlaid) = (asm.here(), asm.label());
    let routine = BOARD.indexed(SCRATCH, 3, offset_of!(Board, recipes) as i32);
    asm.zero_extend(SCRATCH, Size::Byte, board!(record.recipe));
    asm.binary_immediate(Binary::Compare, Width::Byte, board!(record.overlay), 0);
    asm.jump_if(Condition::NOT_EQUAL, overlaid);
    asm.jump_via(routine);
    asm.bind(overlaid);
    asm.call_via(routine);
    asm.zero_extend(SCRATCH, Size::Byte, board!(record.overlay));
    asm.jump_via(routine);
    start
}

fn enter(asm: &mut Assembler) -> Address {
    let start = asm.here();
    CALLEE_SAVED.into_iter().for_each(|register| asm.push(register));
    asm.mov(Width::Qword, BOARD, RDI);
    // A frame that no return matches.
    asm.mov_constant(VALUE, NO_KEY);
    asm.push(VALUE);
    asm.push(VALUE);
    asm.mov(Width::Qword, board!(stack_base), RSP);
    asm.lea(Width::Qword, VALUE, RSP.at(-CALL_STACK_BYTES));
    asm.mov(Width::Qword, board!(stack_floor), VALUE);
    load_registers(asm);
    asm.jump_via(RSI);
    start
}

fn serve(asm: &mut Assembler, replay: Address, service: usize, finish: Label) -> Address {
    let start = asm.here();
    store_registers(asm, replay);
    asm.mov(Width::Qword, RBX, RSP);
    asm.binary_immediate(Binary::And, Width::Qword, RSP, -16_i32 as u32);
    asm.mov(Width::Qword, RDI, BOARD);
    asm.mov_constant(RAX, service as u64);
    asm.call_via(RAX);
    asm.mov(Width::Qword, RSP, RBX);
    asm.binary(Binary::Test, Width::Byte, RAX, RAX);
    asm.jump_if(Condition::EQUAL, finish);
    asm.zero_extend(RAX, Size::Word, board!(flags));
    recipe::load_image(asm, false);
    load_registers(asm);
    asm.ret();
    start
}

fn leave(asm: &mut Assembler, replay: Address, finish: Label) -> Address {
    let start = asm.here();
    asm.mov(Width::Dword, convention::eip(), ADDRESS);
    store_registers(asm, replay);
    asm.bind(finish);
    asm.mov(Width::Qword, RSP, board!(stack_base));
    asm.pop(VALUE);
    asm.pop(VALUE);
    CALLEE_SAVED.into_iter().rev().for_each(|register| asm.pop(register));
    asm.ret();
    start
}

fn load_registers(asm: &mut Assembler) {
    asm.mov(Width::Qword, PROCESSOR, board!(processor));
    asm.mov(Width::Qword, MEMORY, board!(memory));
    asm.mov(Width::Dword, FUEL, board!(fuel));
    Reg::GENERAL.into_iter().for_each(|reg| asm.mov(Width::Dword, host(reg), home(reg)));
}

fn store_registers(asm: &mut Assembler, replay: Address) {
    Reg::GENERAL.into_iter().for_each(|reg| asm.mov(Width::Dword, home(reg), host(reg)));
    asm.mov(Width::Dword, board!(fuel), FUEL);
    asm.call(replay);
    recipe::store_image(asm);
    asm.mov(Width::Word, board!(flags), RAX);
}
