//! Moves, the stack, and segment loads.

use super::flags::{self, Value};
use super::{Emitter, memory};
use crate::cpu::compile::assembler::{ABOVE_OR_EQUAL, Gpr, Operand, RAX, Width};
use crate::cpu::compile::convention::{self, ADDRESS, VALUE, home, host};
use crate::cpu::ir::{Binary, Instruction, Operation as O, Place, Shift, Source};
use crate::cpu::model::Model;
use crate::cpu::state::{Access, Condition, Mode, Reg, Segment};
use crate::cpu::width::Size;

/// `None`, with nothing written, for an instruction of another family or one that is left to the runtime.
pub fn emit(e: &mut Emitter) -> Option<()> {
    let (Instruction { size, address, .. }, context) = (*e.this, e.environment.context);
    match e.this.operation {
        O::Nothing => {}
        O::Move(to, from) => {
            let (to, value) = memory::pair(e, to, from, Access::Write);
            memory::copy(e, size, to, value);
        }
        O::Exchange(Place::Register(a), b) => e.asm.exchange(size, convention::part(a), convention::part(b)),
        O::Exchange(Place::Memory, register) if !register.is_high_byte() => {
            let cell = memory::at(e, address, size, Access::Write);
            e.asm.zero_extend(VALUE, size, cell);
            e.asm.mov(size, cell, host(register.reg));
            e.asm.mov(size, host(register.reg), VALUE);
        }
        O::Extend(signedness, to, from, narrow) => {
            let mut from = memory::place(e, from, narrow, Access::Read);
            if matches!(from, Operand::HighByte(_)) {
                e.asm.extend(signedness, Width::Dword, ADDRESS, narrow, from);
                from = ADDRESS.into();
                e.asm.mov(size, host(to.reg), from);
            } else {
                e.asm.extend(signedness, size, host(to.reg), narrow, from);
            }
        }
        O::SpreadSign => e.asm.spread_sign(size),
        O::LoadAddress(to) => {
            memory::offset(e, address);
            e.asm.mov(size, host(to.reg), ADDRESS);
        }
        O::Translate => {
            e.asm.zero_extend(ADDRESS, Size::Byte, RAX);
            e.asm.lea(Width::Dword, ADDRESS, ADDRESS.indexed(host(Reg::Bx), 0, 0));
            e.asm.zero_extend(ADDRESS, address.size, ADDRESS);
            let entry = memory::locate(e, address.segment, 1, Access::Read);
            e.asm.mov(Size::Byte, RAX, entry);
        }
        O::SwapBytes(reg) if size == Size::Dword => e.asm.swap_bytes(host(reg)),
        O::SetIf(condition, to) => {
            let to = memory::place(e, to, size, Access::Write);
            flags::require(e, condition.flags());
            e.asm.set_if(condition, to);
        }

        O::Push(Source::Register(part)) if part.reg == Reg::Sp && context.model == Model::I8086 => {
            return None;
        }
        O::Push(from) => {
            let value = memory::loaded(e, from, size);
            memory::push(e, size, value);
        }
        O::Pop(Place::Register(to)) => pop(e, Reg::Sp, to.reg),
        O::Pop(Place::Memory) if address.base != Reg::Sp => {
            memory::peek(e, Reg::Sp, size);
            let to = memory::at(e, address, size, Access::Write);
            e.asm.mov(size, to, VALUE);
            memory::move_stack_pointer(e, size as i32);
        }
        O::PushAll => {
            let len = Reg::GENERAL.len() as i32 * size as i32;
            let top = memory::run(e, memory::on_stack(e, Reg::Sp, -len), len as u32, Access::Write);
            saved_registers(top, size).for_each(|(reg, cell)| e.asm.mov(size, cell, host(reg)));
            memory::move_stack_pointer(e, -len);
        }
        O::PopAll => {
            let len = Reg::GENERAL.len() as i32 * size as i32;
            let top = memory::run(e, memory::on_stack(e, Reg::Sp, 0), len as u32, Access::Read);
            let restored = saved_registers(top, size).filter(|&(reg, _)| reg != Reg::Sp);
            restored.for_each(|(reg, cell)| e.asm.mov(size, host(reg), cell));
            memory::move_stack_pointer(e, len);
        }
        O::Leave => pop(e, Reg::Bp, Reg::Bp),
        O::Enter { locals, level: 0 } => {
            if !context.mode.is_real() {
                memory::at(
                    e,
                    memory::on_stack(e, Reg::Sp, -i32::from(locals) - size as i32),
                    size,
                    Access::Write,
                );
            }
            memory::push(e, size, Value::In(host(Reg::Bp).into()));
            e.asm.mov(size, host(Reg::Bp), host(Reg::Sp));
            memory::move_stack_pointer(e, -i32::from(locals));
        }

        O::StoreSegment(to, segment) => {
            let to = memory::place(e, to, size, Access::Write);
            e.asm.mov(Width::Dword, VALUE, home(segment.selector()));
            e.asm.mov(size, to, VALUE);
        }
        O::PushSegment(segment) => {
            e.asm.mov(Width::Dword, VALUE, home(segment.selector()));
            memory::push(e, size, Value::In(VALUE.into()));
        }
        O::LoadSegment(segment, from) => {
            let from = memory::place(e, from, size, Access::Read);
            e.asm.zero_extend(VALUE, size, from);
            load_segment(e, segment);
        }
        O::PopSegment(segment) => {
            memory::peek(e, Reg::Sp, size);
            if size == Size::Dword {
                e.asm.zero_extend(VALUE, Size::Word, VALUE);
            }
            load_segment(e, segment);
            memory::move_stack_pointer(e, size as i32);
        }
        O::LoadFarPointer(segment, to) => {
            let pointer = memory::far_pointer(e);
            e.asm.zero_extend(VALUE, Size::Word, pointer.plus(size as i32));
            load_segment(e, segment);
            e.asm.mov(size, host(to.reg), pointer);
        }
        _ => return None,
    }
    Some(())
}

/// Where PUSHA keeps each register.
fn saved_registers(top: Operand, size: Size) -> impl Iterator<Item = (Reg, Operand)> {
    Reg::GENERAL.into_iter().rev().zip(0..).map(move |(reg, n)| (reg, top.plus(n * size as i32)))
}

/// POP from SP, or LEAVE from BP.
fn pop(e: &mut Emitter, pointer: Reg, to: Reg) {
    let (size, stack_size) = (e.this.size, e.environment.context.mode.stack_size());
    let top = memory::at(e, memory::on_stack(e, pointer, 0), size, Access::Read);
    if pointer != Reg::Sp {
        e.asm.mov(stack_size, host(Reg::Sp), host(pointer));
    }
    memory::move_stack_pointer(e, size as i32);
    e.asm.mov(size, host(to), top);
}

pub fn check_paragraph(e: &mut Emitter, segment: Segment, selector: Gpr) {
    e.asm.binary(Binary::Compare, Width::Dword, selector, convention::plain_selectors(segment));
    e.slow_if(ABOVE_OR_EQUAL);
}

/// The same as `Segments::move_to_paragraph`. Changes `selector`.
pub fn set_paragraph(e: &mut Emitter, segment: Segment, selector: Gpr) {
    e.asm.mov(Width::Dword, home(segment.selector()), selector);
    e.asm.shift(Shift::Left, Width::Dword, selector, 4);
    e.asm.mov(Width::Dword, convention::segment_base(segment), selector);
}

/// The selector is in [`VALUE`]. In protected mode, CS is only looked up.
pub fn load_segment(e: &mut Emitter, segment: Segment) {
    if e.environment.context.mode.contains(Mode::DESCRIPTORS) {
        e.asm.call(e.environment.routines.selectors.load[segment as usize]);
        e.slow_if(Condition::NOT_EQUAL);
    } else {
        check_paragraph(e, segment, VALUE);
        set_paragraph(e, segment, VALUE);
    }
}
