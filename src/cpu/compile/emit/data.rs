//! Moves, the stack, segment loads and single string elements.

use super::flags::{self, Value};
use super::{Emitter, arithmetic, memory};
use crate::cpu::compile::assembler::{ABOVE_OR_EQUAL, Gpr, Operand, RAX, Width};
use crate::cpu::compile::convention::{self, ADDRESS, SCRATCH, VALUE, board, home, host};
use crate::cpu::ir::{Binary, Element, Instruction, Operation as O, Place, Repeat, Shift, Source};
use crate::cpu::model::Model;
use crate::cpu::state::{Access, Mode, Reg, Segment};
use crate::cpu::width::Size;

/// `None`, with nothing written, for an instruction of another family or one that is left to the runtime.
pub fn emit(e: &mut Emitter) -> Option<()> {
    let (Instruction { size, address, .. }, context) = (*e.this, e.environment.context);
    let loads_paragraphs = !context.mode.contains(Mode::DESCRIPTORS) && size == Size::Word;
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
        O::LoadSegment(segment, from) if loads_paragraphs => {
            let from = memory::place(e, from, size, Access::Read);
            e.asm.zero_extend(VALUE, size, from);
            load_paragraph(e, segment, VALUE);
        }
        O::PopSegment(segment) if loads_paragraphs => {
            memory::peek(e, Reg::Sp, size);
            load_paragraph(e, segment, VALUE);
            memory::move_stack_pointer(e, size as i32);
        }
        O::LoadFarPointer(segment, to) if loads_paragraphs => {
            let pointer = memory::at(e, address, Size::Dword, Access::Read);
            e.asm.zero_extend(SCRATCH, size, pointer.plus(size as i32));
            load_paragraph(e, segment, SCRATCH);
            e.asm.mov(size, host(to.reg), pointer);
        }
        O::String(element, Repeat::Once) => string(e, element)?,
        _ => return None,
    }
    Some(())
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

fn load_paragraph(e: &mut Emitter, segment: Segment, selector: Gpr) {
    check_paragraph(e, segment, selector);
    set_paragraph(e, segment, selector);
}

fn string(e: &mut Emitter, element: Element) -> Option<()> {
    let Instruction { size, address, .. } = *e.this;
    let (from, to) =
        (memory::pointed_at(e, address.segment, Reg::Si), memory::pointed_at(e, Segment::Es, Reg::Di));
    let value = match element {
        Element::Input | Element::Output => return None,
        Element::Store | Element::Scan => RAX,
        Element::Load | Element::Move | Element::Compare => {
            let from = memory::at(e, from, size, Access::Read);
            e.asm.zero_extend(VALUE, size, from);
            VALUE
        }
    };
    if element == Element::Load {
        e.asm.mov(size, RAX, value);
    } else if element.compares() {
        let other = memory::at(e, to, size, Access::Read);
        arithmetic::binary(e, Binary::Compare, value.into(), Value::In(other));
    } else {
        let to = memory::at(e, to, size, Access::Write);
        e.asm.mov(size, to, value);
    }
    e.asm.mov(Width::Dword, SCRATCH, board!(direction));
    for &index in element.indexes() {
        e.asm.lea(address.size, host(index), host(index).indexed(SCRATCH, size.index() as u8, 0));
    }
    Some(())
}
