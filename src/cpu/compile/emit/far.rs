//! 16-bit transfers between code segments, and real mode's interrupts.

use std::mem::offset_of;

use super::control::{Transfer, expect_target, go_to, go_to_scratch, make_room_for_frame};
use super::flags::Value;
use super::{Emitter, data, flag_register, memory};
use crate::cpu::compile::assembler::{ABOVE, Operand, Width};
use crate::cpu::compile::convention::{self, ADDRESS, MEMORY, SCRATCH, VALUE, board, home};
use crate::cpu::compile::selectors::{self, Load};
use crate::cpu::ir::{Binary, FarTarget, InterruptInstruction, Operation as O, Shift};
use crate::cpu::space::Key;
use crate::cpu::state::{Access, Condition, Flags, Mode, Reg, Segment};
use crate::cpu::width::Size;

/// IP, CS and FLAGS.
const FRAME_BYTES: i32 = 6;
const FLAGS_IN_FRAME: i32 = 4;

/// `None`, with nothing written, for an instruction of another family or one that is left to the runtime.
pub fn emit(e: &mut Emitter) -> Option<()> {
    let context = e.environment.context;
    let (has_paragraphs, has_descriptors) =
        (context.space.is_paragraph(), context.mode.contains(Mode::DESCRIPTORS));
    match e.this.operation {
        O::Trap(number) => {
            e.asm.mov_immediate(Width::Byte, board!(has_trapped), 1);
            e.asm.mov_immediate(Width::Word, board!(trap), number.into());
            e.asm.mov_immediate(Width::Dword, ADDRESS, e.this.next_ip);
            e.asm.jump(e.environment.routines.leave);
        }
        _ if e.this.size != Size::Word => return None,
        O::JumpFar(target) if has_paragraphs => far(e, target, Transfer::Jump),
        O::CallFar(target) if has_paragraphs => far(e, target, Transfer::Call),
        O::ReturnFar(released) if has_paragraphs => {
            memory::peek(e, Reg::Sp, Size::Dword);
            check_far_value(e);
            memory::move_stack_pointer(e, Size::Dword as i32 + i32::from(released));
            go_to_far_value(e, Transfer::Return);
        }
        O::JumpFar(target) if has_descriptors => protected_far(e, Some(target), Transfer::Jump),
        O::CallFar(target) if has_descriptors => protected_far(e, Some(target), Transfer::Call),
        O::ReturnFar(_) if has_descriptors => protected_far(e, None, Transfer::Return),
        O::Interrupt(InterruptInstruction::Numbered(vector)) if context.is_plain_real_mode() => {
            interrupt(e, vector)
        }
        O::InterruptReturn if context.is_plain_real_mode() => interrupt_return(e),
        _ => return None,
    }
    Some(())
}

fn interrupt(e: &mut Emitter, vector: u8) {
    flag_register::read(e);
    e.asm.mov(Width::Dword, board!(spare_dword), VALUE);
    e.asm.binary_immediate(Binary::Compare, Width::Byte, board!(has_plain_interrupts), 0);
    e.slow_if(Condition::EQUAL);
    e.asm.mov(Width::Dword, VALUE, MEMORY.at(i32::from(vector) * Size::Dword as i32));
    check_far_value(e);
    let frame = frame(e, -FRAME_BYTES, Access::Write);
    e.asm.mov_immediate(Width::Dword, frame, return_address(e));
    e.asm.mov(Width::Dword, SCRATCH, board!(spare_dword));
    e.asm.mov(Width::Word, frame.plus(FLAGS_IN_FRAME), SCRATCH);
    memory::move_stack_pointer(e, -FRAME_BYTES);
    flag_register::set_control_flag(e, Flags::INTERRUPT, false);
    selector_of_far_value(e);
    go_to_far_value(e, Transfer::Jump);
}

fn interrupt_return(e: &mut Emitter) {
    let frame = frame(e, 0, Access::Read);
    e.asm.mov(Width::Dword, VALUE, frame);
    check_far_value(e);
    e.asm.zero_extend(VALUE, Size::Word, frame.plus(FLAGS_IN_FRAME));
    flag_register::write(e);
    memory::move_stack_pointer(e, FRAME_BYTES);
    e.asm.mov(Width::Dword, VALUE, frame);
    selector_of_far_value(e);
    go_to_far_value(e, Transfer::Jump);
}

fn frame(e: &mut Emitter, distance: i32, access: Access) -> Operand {
    memory::run(e, memory::on_stack(e, Reg::Sp, distance), FRAME_BYTES as u32, access)
}

/// In a paragraph, as a far pointer.
fn return_address(e: &Emitter) -> u32 {
    u32::from(e.environment.context.space.selector()) << Size::Word.bits() | e.this.next_ip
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
    is_call.then(|| memory::push(e, Size::Dword, Value::Constant(return_address(e))));
    let space = e.environment.context.space;
    let is_alike =
        |key: &Key| key.space().with_selector(0) == space.with_selector(0) && key.ip() <= Size::Word.mask();
    let (selector, offset) = match (target, e.region.likely_target(e.this).filter(is_alike)) {
        (FarTarget::Direct { selector, offset }, _) => (selector, offset),
        (FarTarget::Memory, Some(key)) => {
            expect_target(e, u32::from(key.space().selector()) << Size::Word.bits() | key.ip());
            (key.space().selector(), key.ip())
        }
        (FarTarget::Memory, None) => return go_to_far_value(e, transfer),
    };
    e.asm.mov_immediate(Width::Dword, home(Reg::Cs), selector.into());
    e.asm.mov_immediate(Width::Dword, convention::segment_base(Segment::Cs), u32::from(selector) << 4);
    go_to(e, space.with_selector(selector).at(offset), transfer);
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
        e.asm.mov(Width::Dword, board!(spare_dword), ADDRESS);
        e.asm.mov(Width::Qword, board!(spare_qword), SCRATCH);
        e.asm.mov(Width::Dword, VALUE, home(Reg::Cs));
        e.asm.shift(Shift::Left, Width::Dword, VALUE, Size::Word.bits());
        e.asm.binary_immediate(Binary::Or, Width::Dword, VALUE, e.this.next_ip & Size::Word.mask());
        memory::push(e, Size::Dword, Value::In(VALUE.into()));
        e.asm.mov(Width::Dword, ADDRESS, board!(spare_dword));
        e.asm.mov(Width::Qword, SCRATCH, board!(spare_qword));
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

pub fn go_to_far_value(e: &mut Emitter, transfer: Transfer) {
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
