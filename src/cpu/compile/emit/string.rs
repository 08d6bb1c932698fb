//! Single string elements, and repeats that are too short to be worth a call.

use super::flags::Value;
use super::{Emitter, arithmetic, memory};
use crate::cpu::compile::assembler::{ABOVE_OR_EQUAL, RAX, RCX, Width};
use crate::cpu::compile::convention::{SCRATCH, VALUE, board, host};
use crate::cpu::execute::ELEMENTS_PER_STEP;
use crate::cpu::ir::{Binary, Element, Instruction, Operation, Repeat, Unary};
use crate::cpu::state::{Access, Condition, Reg, Segment};

/// `None`, with nothing written, for an instruction of another family or one that is left to the runtime.
pub fn emit(e: &mut Emitter) -> Option<()> {
    match e.this.operation {
        Operation::String(Element::Input | Element::Output, _) => return None,
        Operation::String(element, Repeat::Once) => once(e, element),
        Operation::String(element @ (Element::Move | Element::Store), _) => repeated(e, element),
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
