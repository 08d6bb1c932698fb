//! Near jumps, calls and returns. A guest's call is a host's call too, so that the host predicts its return.

use super::flags::{self, Value};
use super::{Emitter, Stub, memory};
use crate::cpu::compile::assembler::{ABOVE, BELOW, Label, RCX, RSP, Width};
use crate::cpu::compile::convention::{self, ADDRESS, SCRATCH, VALUE, board};
use crate::cpu::compile::region::Start;
use crate::cpu::compile::routines;
use crate::cpu::ir::{Binary, Instruction, Operation as O, Place, Test, Unary};
use crate::cpu::space::Key;
use crate::cpu::state::{Access, Condition, Reg, Segment};
use crate::cpu::width::Size;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Transfer {
    Jump,
    Call,
    Return,
}

/// `None`, with nothing written, for an instruction of another family or one that is left to the runtime.
pub fn emit(e: &mut Emitter) -> Option<()> {
    let Instruction { size, next_ip, .. } = *e.this;
    match e.this.operation {
        O::Jump(target) => go_to(e, e.key(target), Transfer::Jump),
        O::Branch(test, target) => branch(e, test, target),
        O::Call(target) => {
            make_room_for_frame(e);
            memory::push(e, size, Value::Constant(next_ip));
            go_to(e, e.key(target), Transfer::Call);
        }
        O::JumpVia(place) => {
            near_target(e, place);
            go_to_near_value(e, Transfer::Jump);
        }
        O::CallVia(place) => {
            make_room_for_frame(e);
            near_target(e, place);
            memory::push(e, size, Value::Constant(next_ip));
            match e.region.likely_target(e.this).filter(|&key| key == e.key(key.ip())) {
                Some(key) => {
                    expect_target(e, key.ip());
                    go_to(e, key, Transfer::Call);
                }
                None => go_to_near_value(e, Transfer::Call),
            }
        }
        O::Return(released) => {
            memory::peek(e, Reg::Sp, size);
            check_near_value(e);
            memory::move_stack_pointer(e, size as i32 + i32::from(released));
            go_to_near_value(e, Transfer::Return);
        }
        _ => return None,
    }
    Some(())
}

/// Goes on at the instruction after this one.
pub fn fall_through(e: &mut Emitter) {
    go_to(e, e.key(e.this.next_ip), Transfer::Jump);
}

/// Goes on at the key that the runtime has left on the board. Each such place predicts its own target.
pub fn go_on_after_runtime(e: &mut Emitter) {
    e.asm.mov(Width::Qword, SCRATCH, board!(next_key));
    go_to_scratch(e, Transfer::Jump);
}

/// Through the slot of a key that is outside the region.
pub fn link(e: &mut Emitter, key: Key, transfer: Transfer) {
    let slot = e.slots.pointer(key);
    e.asm.mov_immediate(Width::Dword, ADDRESS, key.ip());
    if transfer == Transfer::Call { e.asm.call_via(slot) } else { e.asm.jump_via(slot) }
}

/// The basic block at a key, if the region has one that may be jumped to.
fn local(e: &Emitter, key: Key) -> Option<Label> {
    let position = e.region.position(key.ip()).filter(|_| key == e.key(key.ip()))?;
    e.labels[position].filter(|_| e.region.steps()[position].start >= Start::Join)
}

pub fn go_to(e: &mut Emitter, key: Key, transfer: Transfer) {
    let next = e.region.steps().get(e.position + 1);
    if transfer == Transfer::Jump && next.is_some_and(|next| e.key(next.instruction.ip) == key) {
        return;
    }
    with_frame(e, transfer, |e| match local(e, key) {
        Some(label) if transfer == Transfer::Call => e.asm.call(label),
        Some(label) => e.asm.jump(label),
        None => link(e, key, transfer),
    });
}

/// Around a call, pushes the key that its return must match, and goes on there.
fn with_frame(e: &mut Emitter, transfer: Transfer, emit: impl FnOnce(&mut Emitter)) {
    if transfer == Transfer::Call {
        e.asm.mov_constant(VALUE, e.key(e.this.next_ip).0);
        e.asm.push(VALUE);
    }
    emit(e);
    if transfer == Transfer::Call {
        fall_through(e);
    }
}

/// Lets an indirect call go on as a direct one if [`VALUE`] holds this pointer.
pub fn expect_target(e: &mut Emitter, pointer: u32) {
    let elsewhere = e.stub(Stub::Call { position: e.position });
    e.asm.binary_immediate(Binary::Compare, Width::Dword, VALUE, pointer);
    e.asm.jump_if(Condition::NOT_EQUAL, elsewhere);
}

pub fn make_room_for_frame(e: &mut Emitter) {
    let retry = e.asm.label();
    let stack_full = e.stub(Stub::StackFull { retry });
    e.asm.bind(retry);
    e.asm.binary(Binary::Compare, Width::Qword, RSP, board!(stack_floor));
    e.asm.jump_if(BELOW, stack_full);
}

fn branch(e: &mut Emitter, test: Test, target: u32) {
    let (key, count) = (e.key(target), e.this.address.size);
    let taken = local(e, key).unwrap_or_else(|| e.stub(Stub::Link(key)));
    match test {
        Test::Flags(condition) => {
            flags::require(e, condition.flags());
            return e.asm.jump_if(condition, taken);
        }
        Test::CountDown(None) => {
            e.asm.unary(Unary::Decrement, count, RCX);
            e.asm.jump_if(Condition::NOT_EQUAL, taken);
        }
        Test::CountDown(Some(condition)) => {
            let not_taken = e.asm.label();
            flags::require(e, condition.flags());
            e.asm.lea(count, RCX, RCX.at(-1));
            e.asm.jump_if(Condition(condition.0 ^ 1), not_taken);
            e.asm.binary(Binary::Test, count, RCX, RCX);
            e.asm.jump_if(Condition::NOT_EQUAL, taken);
            e.asm.bind(not_taken);
        }
        Test::CountIsZero => {
            e.asm.binary(Binary::Test, count, RCX, RCX);
            e.asm.jump_if(Condition::EQUAL, taken);
        }
    }
    e.flags.lose_host();
}

/// Puts the offset in [`VALUE`].
fn near_target(e: &mut Emitter, place: Place) {
    let target = memory::place(e, place, e.this.size, Access::Read);
    e.asm.zero_extend(VALUE, e.this.size, target);
    check_near_value(e);
}

fn check_near_value(e: &mut Emitter) {
    if !e.environment.context.space.is_paragraph() || e.this.size == Size::Dword {
        e.asm.binary(Binary::Compare, Width::Dword, VALUE, convention::segment_limit(Segment::Cs));
        e.slow_if(ABOVE);
    }
}

pub fn go_to_near_value(e: &mut Emitter, transfer: Transfer) {
    e.asm.mov_constant(SCRATCH, e.key(0).0);
    e.asm.binary(Binary::Or, Width::Qword, SCRATCH, VALUE);
    go_to_scratch(e, transfer);
}

/// Goes on at the key in [`SCRATCH`]. A jump may be a return in disguise, so both try the last frame first.
pub fn go_to_scratch(e: &mut Emitter, transfer: Transfer) {
    let routines = e.environment.routines;
    if transfer != Transfer::Call {
        routines::compare_with_frame(&mut e.asm);
    }
    match transfer {
        Transfer::Return => {
            e.asm.jump_if(Condition::NOT_EQUAL, routines.dispatch);
            routines::return_from_frame(&mut e.asm);
        }
        Transfer::Jump => {
            e.asm.jump_if(Condition::EQUAL, routines.return_from_frame);
            let code = routines::look_up(&mut e.asm, routines.leave_for_key);
            e.asm.jump_via(code);
        }
        Transfer::Call => {
            let code = routines::look_up(&mut e.asm, routines.leave_for_key);
            with_frame(e, transfer, |e| e.asm.call_via(code));
        }
    }
}
