//! Single string elements, and repeats that are too short to be worth a call.

use super::flags::Value;
use super::{Emitter, arithmetic, memory};
use crate::cpu::compile::assembler::{ABOVE, ABOVE_OR_EQUAL, Gpr, LESS, LESS_OR_EQUAL, RAX, RCX, Width};
use crate::cpu::compile::convention::{ADDRESS, FUEL, MEMORY, SCRATCH, VALUE, board, host};
use crate::cpu::execute::ELEMENTS_PER_STEP;
use crate::cpu::ir::{Binary, Element, Instruction, Operation, Repeat, Shift, Unary};
use crate::cpu::state::{Access, Condition, Reg, Segment};

const VECTOR_BYTES: u32 = 16;
/// Opcodes of the `0F` map.
const MOVUPS: u8 = 0x10;
const CMOVA: u8 = 0x47;
const PUNPCKLDQ: u8 = 0x62;
const MOVD: u8 = 0x6E;
const PCMPEQB: u8 = 0x74;
const BSF: u8 = 0xBC;
const PMOVMSKB: u8 = 0xD7;

/// `None`, with nothing written, for an instruction of another family or one that is left to the runtime.
pub fn emit(e: &mut Emitter) -> Option<()> {
    match e.this.operation {
        Operation::String(Element::Input | Element::Output, _) => return None,
        Operation::String(element, Repeat::Once) => once(e, element),
        Operation::String(element @ (Element::Move | Element::Store), _) => repeated(e, element),
        Operation::String(element, repeat) if element.compares() => searching(e, element, repeat),
        _ => return None,
    }
    Some(())
}

/// So few elements cost no further step, so the runtime can take over after any of them.
fn repeated(e: &mut Emitter, element: Element) {
    let (count, again, done) = (e.this.address.size, e.asm.label(), e.asm.label());
    e.asm.binary_immediate(Binary::Compare, count, RCX, ELEMENTS_PER_STEP);
    e.slow_if(ABOVE_OR_EQUAL);
    e.asm.binary(Binary::Test, count, RCX, RCX);
    e.asm.jump_if(Condition::EQUAL, done);
    e.asm.bind(again);
    once(e, element);
    e.asm.unary(Unary::Decrement, count, RCX);
    e.asm.jump_if(Condition::NOT_EQUAL, again);
    e.asm.bind(done);
}

/// REPE and REPNE compare a vector's worth of elements at once, and go to the runtime if that is too few.
fn searching(e: &mut Emitter, element: Element, repeat: Repeat) {
    let Instruction { size, address, .. } = *e.this;
    let (most, scale, taken) = (VECTOR_BYTES / size.bytes(), size.index() as u8, SCRATCH);
    e.asm.binary(Binary::Test, address.size, RCX, RCX);
    e.slow_if(Condition::EQUAL);
    e.asm.binary_immediate(Binary::Compare, Width::Dword, board!(direction), 0);
    e.slow_if(LESS);
    e.asm.binary_immediate(Binary::Compare, Width::Dword, FUEL, most / ELEMENTS_PER_STEP);
    e.slow_if(LESS_OR_EQUAL);
    find_equal_elements(e, element);
    // The bits of the elements that end the instruction, and one more beyond the vector.
    match repeat {
        Repeat::WhileEqual => e.asm.unary(Unary::Not, Width::Dword, taken),
        _ => e.asm.binary_immediate(Binary::Or, Width::Dword, taken, 1 << VECTOR_BYTES),
    }
    e.asm.two_byte(Width::Dword, BSF, taken, taken);
    (scale > 0).then(|| e.asm.shift(Shift::Right, Width::Dword, taken, scale.into()));
    e.asm.unary(Unary::Increment, Width::Dword, taken);
    e.asm.binary(Binary::Compare, address.size, taken, RCX);
    e.asm.two_byte(address.size, CMOVA, taken, RCX);
    e.asm.binary_immediate(Binary::Compare, Width::Dword, taken, most);
    e.slow_if(ABOVE);

    e.asm.binary(Binary::Subtract, address.size, RCX, taken);
    for &index in element.indexes() {
        e.asm.lea(address.size, host(index), host(index).indexed(taken, scale, 0));
    }
    let last = |first: Gpr| first.indexed(taken, scale, -(size as i32));
    e.asm.lea(Width::Dword, ADDRESS, last(ADDRESS));
    if element == Element::Compare {
        e.asm.lea(Width::Dword, VALUE, last(VALUE));
        e.asm.zero_extend(VALUE, size, MEMORY.indexed(VALUE, 0, 0));
    }
    e.asm.shift(Shift::Right, Width::Dword, taken, ELEMENTS_PER_STEP.ilog2());
    e.asm.binary(Binary::Subtract, Width::Dword, FUEL, taken);
    let ours = if element == Element::Compare { VALUE } else { RAX };
    arithmetic::binary(e, Binary::Compare, ours.into(), Value::In(MEMORY.indexed(ADDRESS, 0, 0)));
}

/// Sets a bit in [`SCRATCH`] for each byte of an element that is equal. Leaves the physical address of
/// ES:DI in [`ADDRESS`], and that of any source in [`VALUE`].
fn find_equal_elements(e: &mut Emitter, element: Element) {
    let (Instruction { size, address, .. }, [ours, theirs]) = (*e.this, [Gpr(0), Gpr(1)]);
    if element == Element::Compare {
        let from =
            memory::run(e, memory::pointed_at(e, address.segment, Reg::Si), VECTOR_BYTES, Access::Read);
        e.asm.two_byte(Width::Dword, MOVUPS, ours, from);
        e.asm.mov(Width::Dword, VALUE, ADDRESS);
    } else {
        e.asm.zero_extend(VALUE, size, RAX);
        e.asm.multiply_into(Width::Dword, VALUE, VALUE.into(), Some(u32::MAX / size.mask()));
        e.asm.two_byte(Width::Word, MOVD, ours, VALUE);
        e.asm.two_byte(Width::Word, PUNPCKLDQ, ours, ours);
        e.asm.two_byte(Width::Word, PUNPCKLDQ, ours, ours);
    }
    let to = memory::run(e, memory::pointed_at(e, Segment::Es, Reg::Di), VECTOR_BYTES, Access::Read);
    e.asm.two_byte(Width::Dword, MOVUPS, theirs, to);
    e.asm.two_byte(Width::Word, PCMPEQB + size.index() as u8, ours, theirs);
    e.asm.two_byte(Width::Word, PMOVMSKB, SCRATCH, ours);
}

fn once(e: &mut Emitter, element: Element) {
    let Instruction { size, address, .. } = *e.this;
    let (from, to) =
        (memory::pointed_at(e, address.segment, Reg::Si), memory::pointed_at(e, Segment::Es, Reg::Di));
    let value = match element {
        Element::Store | Element::Scan => RAX,
        _ => {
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
}
