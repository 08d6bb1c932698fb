//! Arithmetic and shifts. Each is the host's own instruction.

use super::flags::{self, Value};
use super::{Emitter, memory};
use crate::cpu::alu::multiply::FLAGS_AFTER_DIVISION;
use crate::cpu::compile::assembler::{
    ABOVE, ABOVE_OR_EQUAL, BELOW, BELOW_OR_EQUAL, Operand, RAX, RCX, RDX, Width,
};
use crate::cpu::compile::convention::{self, ADDRESS, SCRATCH, VALUE, board, host};
use crate::cpu::compile::recipe::Recipe;
use crate::cpu::ir::Signedness::{Signed, Unsigned};
use crate::cpu::ir::{Binary, Number, Operation as O, Place, Shift, Source, Unary};
use crate::cpu::model::Model;
use crate::cpu::state::{Access, Condition, Flags, Part};
use crate::cpu::width::Size;

const ALL: Flags = Flags::ARITHMETIC;
const CARRY_AND_OVERFLOW: Flags = Flags::CARRY.union(Flags::OVERFLOW);
const COUNT_MASK: u32 = 0x1F;

/// `None`, with nothing written, for an instruction of another family or one that is left to the runtime.
pub fn emit(e: &mut Emitter) -> Option<()> {
    let size = e.this.size;
    match e.this.operation {
        O::Binary(operator, to, from) => {
            // Working out the carry would overwrite the register that carries the number.
            if operator.takes_carry()
                && to == Place::Memory
                && matches!(from, Source::Immediate(Number::Patched(_)))
            {
                return None;
            }
            let (to, from) =
                memory::pair(e, to, from, if operator.stores() { Access::Write } else { Access::Read });
            binary(e, operator, to, from);
        }
        O::Unary(operator, place) => {
            let operand = memory::place(e, place, size, Access::Write);
            unary(e, operator, operand);
        }
        O::Shift(operator, place, Source::Immediate(Number::Fixed(count @ 1..))) => {
            let operand = memory::place(e, place, size, Access::Write);
            if operator.rotates() {
                rotate(e, operator, operand, count)
            } else {
                shift(e, operator, operand, count)
            }
        }
        O::Shift(operator, place, Source::Register(_)) => shift_by_cl(e, operator, place)?,
        O::Multiply(signedness, factor) => {
            let factor = memory::place(e, factor, size, Access::Read);
            record_product(e, Recipe::Product(signedness, size), RAX.into(), Value::In(factor));
            e.asm.multiply(signedness, size, factor);
        }
        O::MultiplyInto(to, a, b) => {
            let (a, b) = (memory::place(e, a, size, Access::Read), memory::source(e, b, size));
            record_product(e, Recipe::Product(Signed, size), a, b);
            e.asm.multiply_into(
                size,
                host(to.reg),
                a,
                if let Value::Constant(b) = b { Some(b) } else { None },
            );
        }
        O::Divide(Unsigned, divisor) => divide(e, divisor),
        O::Divide(Signed, divisor) if size != Size::Byte => divide_signed(e, divisor),
        _ => return None,
    }
    Some(())
}

pub fn binary(e: &mut Emitter, operator: Binary, to: Operand, from: Value) {
    let (size, is_recorded) = (e.this.size, flags::must_record(e, ALL));
    let is_logic = matches!(operator, Binary::And | Binary::Or | Binary::Xor);
    if operator.takes_carry() {
        flags::require(e, Flags::CARRY);
        is_recorded.then(|| e.asm.set_if(BELOW, board!(record.extra)));
    }
    e.flags.forget_recipe();
    if is_recorded && !is_logic {
        let recipe =
            Recipe::Binary(if operator == Binary::Subtract { Binary::Compare } else { operator }, size);
        flags::record(e, recipe, size, Value::In(to), Some(from));
    }
    match from {
        Value::In(from) => e.asm.binary(operator, size, to, from),
        Value::Constant(value) => e.asm.binary_immediate(operator, size, to, value),
    }
    if is_recorded && is_logic {
        flags::record(e, Recipe::Logic(size), size, Value::In(to), None);
    }
    e.flags.set_in_host(ALL, ALL);
}

fn unary(e: &mut Emitter, operator: Unary, operand: Operand) {
    let size = e.this.size;
    let changed = match operator {
        Unary::Not => return e.asm.unary(operator, size, operand),
        Unary::Negate => ALL,
        Unary::Increment | Unary::Decrement => ALL - Flags::CARRY,
    };
    e.flags.forget_recipe();
    match (flags::must_record(e, changed), operator) {
        (false, _) => {}
        (true, Unary::Negate) => {
            flags::record(
                e,
                Recipe::Binary(Binary::Compare, size),
                size,
                Value::Constant(0),
                Some(Value::In(operand)),
            );
        }
        (true, _) => flags::record_overlay(e, Recipe::Count(operator, size), size, operand),
    }
    e.asm.unary(operator, size, operand);
    e.flags.set_in_host(changed, changed);
}

fn shift(e: &mut Emitter, operator: Shift, operand: Operand, count: u32) {
    let (size, mut right) = (e.this.size, Flags::SIGN | Flags::ZERO | Flags::PARITY);
    right.set(Flags::CARRY, count < size.bits());
    right.set(Flags::OVERFLOW, count == 1);
    e.flags.forget_recipe();
    if flags::must_record(e, right) {
        flags::record(
            e,
            Recipe::Shift(operator, size),
            size,
            Value::In(operand),
            Some(Value::Constant(count)),
        );
    }
    e.asm.shift(operator, size, operand, count);
    e.flags.set_by_shift(right);
}

/// The last step is one of its own, since the host defines OF only for that.
fn rotate(e: &mut Emitter, operator: Shift, operand: Operand, count: u32) {
    if let Some(Recipe::Shift(shift, Size::Word)) = e.flags.recipe()
        && (operator, e.this.size, count) == (shift.continuation(), Size::Word, 1)
        && !operand.is_memory()
    {
        flags::require(e, Flags::CARRY);
        e.asm.mov_immediate(Width::Byte, board!(record.recipe), Recipe::LongShift(shift).code().into());
        e.asm.mov(Width::Word, board!(record.extra), operand);
        e.asm.shift(operator, Size::Word, operand, 1);
        e.flags.forget_recipe();
        return e.flags.set_in_host(CARRY_AND_OVERFLOW, CARRY_AND_OVERFLOW);
    }
    let used = if operator.takes_carry() { Flags::CARRY } else { Flags::empty() };
    flags::change_some(e, used, CARRY_AND_OVERFLOW, |e| {
        for step in [count - 1, 1].into_iter().filter(|&step| step > 0) {
            e.asm.shift(operator, e.this.size, operand, step);
        }
    });
}

fn shift_by_cl(e: &mut Emitter, operator: Shift, place: Place) -> Option<()> {
    let (size, is_recorded) = (e.this.size, flags::must_record(e, Flags::empty()));
    if operator.takes_carry() || (operator.rotates() && is_recorded) {
        return None;
    }
    if e.environment.context.model == Model::I8086 {
        e.asm.binary_immediate(Binary::Compare, Width::Byte, RCX, COUNT_MASK);
        e.slow_if(ABOVE);
    }
    let operand = memory::place(e, place, size, Access::Write);
    if is_recorded {
        let unchanged = e.asm.label();
        e.asm.binary_immediate(Binary::Test, Width::Byte, RCX, COUNT_MASK);
        e.asm.jump_if(Condition::EQUAL, unchanged);
        flags::record(
            e,
            Recipe::Shift(operator, size),
            size,
            Value::In(operand),
            Some(Value::In(RCX.into())),
        );
        e.asm.bind(unchanged);
    }
    e.asm.shift_by_cl(operator, size, operand);
    e.flags = Default::default();
    Some(())
}

fn record_product(e: &mut Emitter, recipe: Recipe, a: Operand, b: Value) {
    e.flags.forget_recipe();
    if flags::must_record(e, CARRY_AND_OVERFLOW) {
        flags::record(e, recipe, e.this.size, Value::In(a), Some(b));
    }
    e.flags.set_in_host(ALL, CARRY_AND_OVERFLOW);
}

fn divide(e: &mut Emitter, divisor: Place) {
    let size = e.this.size;
    let divisor = memory::place(e, divisor, size, Access::Read);
    e.asm.binary(Binary::Compare, size, convention::part(Part::upper_half(size)), divisor);
    e.slow_if(ABOVE_OR_EQUAL);
    e.asm.divide(Unsigned, size, divisor);
    record_division(e);
}

/// Divides at twice the width, where nothing but 0 and -1 could fault, and then looks at the quotient.
fn divide_signed(e: &mut Emitter, divisor: Place) {
    let size = e.this.size;
    let (divisor, wide) = (
        memory::place(e, divisor, size, Access::Read),
        if size == Size::Word { Width::Dword } else { Width::Qword },
    );
    let (quotient, remainder) = (ADDRESS, SCRATCH);
    e.asm.extend(Signed, wide, VALUE, size, divisor);
    e.asm.lea(wide, SCRATCH, VALUE.at(1));
    e.asm.binary_immediate(Binary::Compare, wide, SCRATCH, 1);
    e.slow_if(BELOW_OR_EQUAL);
    e.asm.mov(Width::Dword, quotient, RAX);
    e.asm.mov(Width::Dword, remainder, RDX);
    e.asm.zero_extend(RAX, size, RAX);
    e.asm.shift(Shift::Left, wide, RDX, size.bits());
    e.asm.binary(Binary::Or, wide, RAX, RDX);
    e.asm.spread_sign(wide);
    e.asm.divide(Signed, wide, VALUE);
    e.asm.exchange(Width::Qword, quotient, RAX);
    e.asm.exchange(Width::Qword, remainder, RDX);
    e.asm.extend(Signed, wide, VALUE, size, quotient);
    e.asm.binary(Binary::Compare, wide, VALUE, quotient);
    e.slow_if(Condition::NOT_EQUAL);
    if e.environment.context.model == Model::I8086 {
        e.asm.unary(Unary::Negate, size, VALUE);
        e.slow_if(Condition::OVERFLOW);
    }
    e.asm.mov(size, RAX, quotient);
    e.asm.mov(size, RDX, remainder);
    record_division(e);
}

fn record_division(e: &mut Emitter) {
    e.flags = Default::default();
    if flags::must_record(e, Flags::empty()) {
        let (a, b) = FLAGS_AFTER_DIVISION;
        flags::record(
            e,
            Recipe::Binary(Binary::Compare, Size::Byte),
            Size::Byte,
            Value::Constant(a),
            Some(Value::Constant(b)),
        );
    }
}
