//! Compound variables.

use std::mem::offset_of;

use super::writer::{Writer, field};
use crate::cpu::native::{
    ABOVE, ABOVE_OR_EQUAL, Binary, Condition, Label, Operand, RAX, RCX, RDI, RDX, RSI, Signedness, Size,
    Unary,
    Width::{Byte, Dword, Qword},
};
use crate::rexx::{
    compile::{Address, Op},
    state::{Dense, Register, Stem, StemId, Variables},
    value::{Value, layout},
    vm::native::{
        convention::{R8, R9, SCOPE},
        leaves,
    },
};

/// For a tail that is a place in the stem's vector.
pub fn in_line(w: &mut Writer, op: &Op) -> Option<()> {
    match *op {
        Op::LoadCompound { to, stem, tail } => {
            w.may_be_whole(&[tail]).map(|()| load_element(w, to, stem, tail))
        }
        Op::StoreCompound { stem, tail, from } => {
            w.may_be_whole(&[tail]).map(|()| store_element(w, stem, tail, from))
        }
        _ => None,
    }
}

/// For other short tails.
pub fn by_leaf(w: &mut Writer, op: &Op) -> Option<()> {
    match *op {
        Op::LoadCompound { to, stem, tail } => return load(w, to, stem, &[tail]),
        Op::StoreCompound { stem, tail, from } => return store(w, stem, &[tail], from),
        Op::LoadJoined { to, stem, parts } => load(w, to, stem, w.code.list(parts))?,
        Op::StoreJoined { stem, parts, from } => store(w, stem, w.code.list(parts), from)?,
        _ => return None,
    }
    w.jump(Address(w.at().0 + 3));
    Some(())
}

fn load(w: &mut Writer, to: Register, stem: StemId, parts: &[Register]) -> Option<()> {
    let leaf = leaves::finder(parts.len())?;
    w.bind(to);
    find_stem(w, stem);
    parts.iter().zip([RSI, RDX, RCX]).for_each(|(&part, argument)| w.find_value_or_name(argument, part));
    w.call(leaf);
    w.give_up_when(Qword, RAX, Condition::EQUAL, 0);
    w.asm.mov(Qword, RSI, RAX);
    w.copy_value(field(to, 0), RSI.at(0));
    Some(())
}

fn store(w: &mut Writer, stem: StemId, parts: &[Register], from: Register) -> Option<()> {
    let leaf = leaves::storer(parts.len())?;
    w.check_set(from);
    find_stem(w, stem);
    w.asm.lea(Qword, RSI, w.fields.meter);
    w.asm.lea(Qword, RDX, field(from, 0));
    parts.iter().zip([RCX, R8, R9]).for_each(|(&part, argument)| w.find_value_or_name(argument, part));
    w.call(leaf);
    w.give_up_when(Byte, RAX, Condition::EQUAL, 0);
    Some(())
}

/// Puts the stem in RDI.
fn find_stem(w: &mut Writer, stem: StemId) {
    let (address, scope) = Variables::stem_offsets(stem);
    w.asm.mov(Qword, RDI, w.fields.stems);
    w.asm.binary(Binary::Compare, Dword, RDI.at(scope as i32), SCOPE);
    w.give_up_if(Condition::NOT_EQUAL);
    w.asm.mov(Qword, RDI, RDI.at(address as i32));
    w.asm.binary(Binary::Test, Qword, RDI, RDI);
    w.give_up_if(Condition::EQUAL);
}

/// Puts the stem in RDI, the address of its elements in RDX and the index in RSI. Falls through if the
/// element is among numbers, and goes to `values` if it is not.
fn find_element(w: &mut Writer, stem: StemId, tail: Register, values: Label) {
    w.load(RSI, tail);
    find_stem(w, stem);
    w.asm.mov(Qword, RDX, dense(Dense::ADDRESS));
    w.asm.binary(Binary::Compare, Qword, RSI, dense(Dense::NUMBERS));
    w.asm.jump_if(ABOVE_OR_EQUAL, values);
}

/// After `find_element`, puts in RSI the address of an element among values.
fn find_value(w: &mut Writer) {
    w.asm.binary(Binary::Compare, Qword, RSI, dense(Dense::VALUES));
    w.give_up_if(ABOVE_OR_EQUAL);
    w.asm.multiply_into(Qword, RSI, RSI.into(), Some(size_of::<Value>() as u32));
    w.asm.binary(Binary::Add, Qword, RSI, RDX);
}

fn load_element(w: &mut Writer, to: Register, stem: StemId, tail: Register) {
    let [values, default, copy, done] = [(); _].map(|()| w.asm.label());
    w.bind(to);
    find_element(w, stem, tail, values);
    w.asm.extend(Signedness::Signed, Qword, R8, Size::Dword, RDX.indexed(RSI, 2, 0));
    w.asm.binary_immediate(Binary::Compare, Dword, R8, Dense::ABSENT as u32);
    w.asm.jump_if(Condition::EQUAL, default);
    w.release(field(to, 0));
    w.put(to, R8);
    w.asm.jump(done);

    w.asm.bind(default);
    w.asm.lea(Qword, RSI, RDI.at(offset_of!(Stem, default) as i32));
    w.asm.jump(copy);
    w.asm.bind(values);
    find_value(w);
    w.asm.binary_immediate(Binary::Compare, Byte, RSI.at(0), layout::LAST.into());
    w.asm.jump_if(ABOVE, default);
    w.asm.bind(copy);
    w.give_up_when(Byte, RSI.at(0), Condition::EQUAL, layout::MISSING.into());
    w.copy_value(field(to, 0), RSI.at(0));
    w.asm.bind(done);
}

fn store_element(w: &mut Writer, stem: StemId, tail: Register, from: Register) {
    let [values, done] = [(); _].map(|()| w.asm.label());
    find_element(w, stem, tail, values);
    w.load(RAX, from);
    // Adding this gives a number under twice as much, unless it is too wide or stands for absence.
    w.asm.lea(Qword, RCX, RAX.at(i32::MAX));
    w.asm.mov_immediate(Dword, R8, 2 * i32::MAX as u32);
    w.asm.binary(Binary::Compare, Qword, RCX, R8);
    w.give_up_if(ABOVE);
    w.asm.mov(Dword, RDX.indexed(RSI, 2, 0), RAX);
    w.asm.unary(Unary::Increment, Qword, dense(Dense::ASSIGNMENTS));
    w.asm.jump(done);

    w.asm.bind(values);
    find_value(w);
    w.check_set(from);
    w.asm.unary(Unary::Increment, Qword, dense(Dense::ASSIGNMENTS));
    w.transfer(RSI.at(0), field(from, 0), leaves::copy_to_element as _);
    w.asm.bind(done);
}

/// A field of the `Dense` in the stem at RDI.
fn dense(offset: usize) -> Operand {
    RDI.at((offset_of!(Stem, dense) + offset) as i32)
}
