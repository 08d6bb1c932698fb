//! Jumps, calls and returns. A guest's call is a host's call too, so that the host predicts its return.

use std::mem::offset_of;

use super::flags::{self, Value};
use super::{Emitter, Stub, data, memory};
use crate::cpu::compile::assembler::{ABOVE, BELOW, Label, RCX, RSP, Width};
use crate::cpu::compile::convention::{self, ADDRESS, SCRATCH, VALUE, board, home};
use crate::cpu::compile::routines;
use crate::cpu::compile::selectors::{self, Load};
use crate::cpu::ir::{Binary, FarTarget, Instruction, Operation as O, Place, Shift, Test, Unary};
use crate::cpu::space::Key;
use crate::cpu::state::{Access, Condition, Mode, Reg, Segment};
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
    let is_between_paragraphs = e.environment.context.space.is_paragraph() && size == Size::Word;
    let is_between_descriptors = e.environment.context.mode.contains(Mode::DESCRIPTORS) && size == Size::Word;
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
            go_to_near_value(e, Transfer::Call);
        }
        O::Return(released) => {
            memory::peek(e, Reg::Sp, size);
            check_near_value(e);
            memory::move_stack_pointer(e, size as i32 + i32::from(released));
            go_to_near_value(e, Transfer::Return);
        }
        O::JumpFar(target) if is_between_paragraphs => far(e, target, Transfer::Jump),
        O::CallFar(target) if is_between_paragraphs => far(e, target, Transfer::Call),
        O::ReturnFar(released) if is_between_paragraphs => {
            memory::peek(e, Reg::Sp, Size::Dword);
            check_far_value(e);
            memory::move_stack_pointer(e, Size::Dword as i32 + i32::from(released));
            go_to_far_value(e, Transfer::Return);
        }
        O::JumpFar(target) if is_between_descriptors => protected_far(e, Some(target), Transfer::Jump),
        O::CallFar(target) if is_between_descriptors => protected_far(e, Some(target), Transfer::Call),
        O::ReturnFar(_) if is_between_descriptors => protected_far(e, None, Transfer::Return),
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

/// The position of the basic block at a key, if the region has one.
fn local(e: &Emitter, key: Key) -> Option<(usize, Label)> {
    let position = e.region.position(key.ip()).filter(|_| key == e.key(key.ip()))?;
    Some((position, e.labels[position]?))
}

fn go_to(e: &mut Emitter, key: Key, transfer: Transfer) {
    let next = e.region.steps().get(e.position + 1);
    if transfer == Transfer::Jump && next.is_some_and(|next| e.key(next.instruction.ip) == key) {
        return;
    }
    with_frame(e, transfer, |e| match local(e, key) {
        Some((_, label)) if transfer == Transfer::Call => e.asm.call(label),
        Some((_, label)) => e.asm.jump(label),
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

fn make_room_for_frame(e: &mut Emitter) {
    let retry = e.asm.label();
    let stack_full = e.stub(Stub::StackFull { retry });
    e.asm.bind(retry);
    e.asm.binary(Binary::Compare, Width::Qword, RSP, board!(stack_floor));
    e.asm.jump_if(BELOW, stack_full);
}

fn branch(e: &mut Emitter, test: Test, target: u32) {
    let (key, count) = (e.key(target), e.this.address.size);
    let taken = local(e, key).map_or_else(|| e.stub(Stub::Link(key)), |(_, label)| label);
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

fn go_to_near_value(e: &mut Emitter, transfer: Transfer) {
    e.asm.mov_constant(SCRATCH, e.key(0).0);
    e.asm.binary(Binary::Or, Width::Qword, SCRATCH, VALUE);
    go_to_scratch(e, transfer);
}

fn far(e: &mut Emitter, target: FarTarget, transfer: Transfer) {
    let is_call = transfer == Transfer::Call;
    is_call.then(|| make_room_for_frame(e));
    match target {
        FarTarget::Direct { selector, .. } => {
            e.asm.mov_immediate(Width::Dword, VALUE, selector.into());
            data::check_paragraph(e, Segment::Cs, VALUE);
        }
        FarTarget::Memory => {
            let pointer = memory::far_pointer(e);
            e.asm.mov(Width::Dword, VALUE, pointer);
            check_far_value(e);
        }
    }
    let own_selector = u32::from(e.environment.context.space.selector());
    is_call.then(|| memory::push(e, Size::Dword, Value::Constant(own_selector << 16 | e.this.next_ip)));
    let FarTarget::Direct { selector, offset } = target else { return go_to_far_value(e, transfer) };
    e.asm.mov_immediate(Width::Dword, home(Reg::Cs), selector.into());
    e.asm.mov_immediate(Width::Dword, convention::segment_base(Segment::Cs), u32::from(selector) << 4);
    go_to(e, e.environment.context.space.with_selector(selector).at(offset), transfer);
}

/// A 16-bit transfer within one privilege level. A return's target is on the stack.
fn protected_far(e: &mut Emitter, target: Option<FarTarget>, transfer: Transfer) {
    let is_call = transfer == Transfer::Call;
    is_call.then(|| make_room_for_frame(e));
    match target {
        Some(FarTarget::Direct { selector, offset }) => {
            e.asm.mov_immediate(Width::Dword, VALUE, u32::from(selector) << 16 | offset)
        }
        Some(FarTarget::Memory) => {
            let pointer = memory::far_pointer(e);
            e.asm.mov(Width::Dword, VALUE, pointer);
        }
        None => memory::peek(e, Reg::Sp, Size::Dword),
    }
    e.asm.zero_extend(ADDRESS, Size::Word, VALUE);
    e.asm.shift(Shift::Right, Width::Dword, VALUE, Size::Word.bits());
    data::load_segment(e, Segment::Cs);
    e.asm.binary(Binary::Compare, Width::Dword, ADDRESS, selectors::field(offset_of!(Load, limit)));
    e.slow_if(ABOVE);
    if is_call {
        e.asm.mov(Width::Dword, board!(far_offset), ADDRESS);
        e.asm.mov(Width::Qword, board!(far_load), SCRATCH);
        e.asm.mov(Width::Dword, VALUE, home(Reg::Cs));
        e.asm.shift(Shift::Left, Width::Dword, VALUE, Size::Word.bits());
        e.asm.binary_immediate(Binary::Or, Width::Dword, VALUE, e.this.next_ip & Size::Word.mask());
        memory::push(e, Size::Dword, Value::In(VALUE.into()));
        e.asm.mov(Width::Dword, ADDRESS, board!(far_offset));
        e.asm.mov(Width::Qword, SCRATCH, board!(far_load));
    }
    if let O::ReturnFar(released) = e.this.operation {
        memory::move_stack_pointer(e, Size::Dword as i32 + i32::from(released));
    }
    e.asm.call(e.environment.routines.selectors.install_code);
    e.asm.mov(Width::Dword, SCRATCH, selectors::field(offset_of!(Load, space)));
    e.asm.shift(Shift::Left, Width::Qword, SCRATCH, u32::BITS);
    e.asm.binary(Binary::Or, Width::Qword, SCRATCH, ADDRESS);
    go_to_scratch(e, transfer);
}

fn selector_of_far_value(e: &mut Emitter) {
    e.asm.mov(Width::Dword, SCRATCH, VALUE);
    e.asm.shift(Shift::Right, Width::Dword, SCRATCH, Size::Word.bits());
}

/// [`VALUE`] is a 16-bit far pointer.
fn check_far_value(e: &mut Emitter) {
    selector_of_far_value(e);
    data::check_paragraph(e, Segment::Cs, SCRATCH);
}

fn go_to_far_value(e: &mut Emitter, transfer: Transfer) {
    if transfer == Transfer::Call {
        selector_of_far_value(e);
    }
    data::set_paragraph(e, Segment::Cs, SCRATCH);
    // From the segment's base, which that has left, to the selector's place in a key.
    e.asm.shift(Shift::Left, Width::Qword, SCRATCH, u32::BITS - 4);
    e.asm.mov(Width::Word, SCRATCH, VALUE);
    e.asm.mov_constant(VALUE, e.environment.context.space.with_selector(0).at(0).0);
    e.asm.binary(Binary::Or, Width::Qword, SCRATCH, VALUE);
    go_to_scratch(e, transfer);
}

/// Goes on at the key in [`SCRATCH`]. A jump may be a return in disguise, so both try the last frame first.
fn go_to_scratch(e: &mut Emitter, transfer: Transfer) {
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
