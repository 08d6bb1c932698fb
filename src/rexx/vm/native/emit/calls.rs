//! Calls of internal routines. They make the same frames as the interpreter does, so either tier can end them.
//!
//! RETURN leaves the routine's scope and jumps to code behind the call, which knows what is on the stacks.

use std::mem::offset_of;

use super::writer::{Writer, field};
use crate::cpu::native::{
    ABOVE, ABOVE_OR_EQUAL, BELOW, Binary, Condition, Gpr, Operand, RAX, RCX, RDI, RDX, RSI, Size, Unary,
    Width::{self, Byte, Dword, Qword},
};
use crate::rexx::{
    compile::{CallSite, ClauseId},
    state::{CalledAs, Register},
    value::{Value, layout},
    vm::{
        calls::{Arrival, CALL_SIZE, Context, Frame, FrameKind},
        native::{
            convention::{R8, R9, SCOPE, StackFields, Tables},
            leaves,
        },
    },
};

const VALUE_SIZE: i32 = size_of::<Value>() as i32;

/// Longer lists of arguments or temporaries are left to the interpreter.
const MOST_VALUES: usize = 16;

const ENTRY: usize = offset_of!(Context, entry);
const NESTING: usize = offset_of!(Context, nesting);
const LINE: usize = offset_of!(Context, line);
const ARRIVAL: usize = offset_of!(Context, arrival);
const HAS_SCOPE: usize = offset_of!(Context, has_scope);

pub struct Call<'a> {
    pub site: &'a CallSite,
    pub to: Register,
    pub label: ClauseId,
    pub called_as: CalledAs,
    /// Those that must outlast it.
    pub temporaries: &'a [Register],
}

impl Call<'_> {
    /// Goes to the routine. `None`, with nothing written, if the call is not one for native code.
    pub fn depart(&self, w: &mut Writer, deepest: usize) -> Option<()> {
        let (arguments, fields) = (&*self.site.arguments, w.fields);
        let start = w.code.clauses.get(self.label.0 as usize)?.start;
        (arguments.len().max(self.temporaries.len()) <= MOST_VALUES).then_some(())?;

        w.check_fuel();
        w.give_up_when(Dword, context(w, LINE), Condition::NOT_EQUAL, 0);
        w.give_up_when(Dword, context(w, NESTING), ABOVE, u32::MAX - (self.site.depth + 1));
        w.give_up_when(Qword, fields.allowance, BELOW, CALL_SIZE as u32);
        w.give_up_when(Qword, fields.frames.top, ABOVE_OR_EQUAL, deepest.min(i32::MAX as usize) as u32);
        check_room(w, fields.frames, 1);
        check_room(w, fields.arguments, arguments.len());
        check_room(w, fields.spilled, self.temporaries.len());
        arguments.iter().for_each(|&argument| w.check_set(argument));
        w.prepare(Register::SIGL);

        w.asm.binary_immediate(Binary::Subtract, Qword, fields.allowance, CALL_SIZE as u32);
        self.push_frame(w);
        w.asm.mov(Qword, RAX, fields.arguments.top);
        w.asm.mov(Qword, fields.first_argument, RAX);
        push(w, fields.arguments, arguments, Writer::copy_value);
        push(w, fields.spilled, self.temporaries, Writer::move_value);
        w.asm.mov_immediate(Dword, RAX, self.site.line);
        w.put(Register::SIGL, RAX);
        w.asm.unary(Unary::Increment, Qword, fields.depth);
        w.asm.mov_immediate(Dword, context(w, ENTRY), self.label.0);
        w.asm.binary_immediate(Binary::Add, Dword, context(w, NESTING), self.site.depth + 1);
        w.asm.mov_immediate(Byte, context(w, ARRIVAL), Arrival::Call as u32);
        w.asm.mov_immediate(Byte, context(w, HAS_SCOPE), 0);
        w.repeat(start);
        Some(())
    }

    fn push_frame(&self, w: &mut Writer) {
        find_top::<Frame>(w, R8, w.fields.frames);
        w.asm.unary(Unary::Increment, Qword, w.fields.frames.top);
        for (width, offset, value) in [
            (Byte, offset_of!(Frame, kind), FrameKind::INTERNAL.into()),
            (Byte, offset_of!(Frame, kind) + 1, self.called_as as u32),
            (Byte, offset_of!(Frame, changed_place), 0),
            (Dword, offset_of!(Frame, resume), w.at().0 + 1),
            (Dword, offset_of!(Frame, result), self.to.index()),
            (Dword, offset_of!(Frame, live), self.site.live),
        ] {
            w.asm.mov_immediate(width, R8.at(offset as i32), value);
        }
        w.asm.mov(Dword, RAX, w.fields.first_argument);
        w.asm.mov(Dword, R8.at(offset_of!(Frame, first_argument) as i32), RAX);
        copy_context(w, R8.at(offset_of!(Frame, context) as i32), w.fields.context);
    }

    /// Where RETURN goes. Falls through to the next operation.
    pub fn wind_up(&self, w: &mut Writer) {
        pop(w, w.fields.arguments, &self.site.arguments, |w, _, argument| w.release(argument));
        pop(w, w.fields.spilled, self.temporaries, Writer::move_value);
        w.bind(self.to);
        w.move_value(field(self.to, 0), w.fields.returned);
    }
}

pub fn leave(w: &mut Writer, result: Register, tables: Tables) {
    let (fields, frame) = (w.fields, |offset: usize| R8.at(offset as i32 - size_of::<Frame>() as i32));
    w.check_set(result);
    w.give_up_when(Qword, fields.frames.top, Condition::EQUAL, 0);
    find_top::<Frame>(w, R8, fields.frames);
    w.give_up_when(Byte, frame(offset_of!(Frame, kind)), Condition::NOT_EQUAL, FrameKind::INTERNAL.into());
    w.give_up_when(Byte, frame(offset_of!(Frame, changed_place)), Condition::NOT_EQUAL, 0);
    if result == Register::OMITTED {
        let called_as = frame(offset_of!(Frame, kind) + 1);
        w.give_up_when(Byte, called_as, Condition::NOT_EQUAL, CalledAs::Subroutine as u32);
    }
    w.asm.mov(Qword, RAX, fields.depth);
    w.asm.binary(Binary::Compare, Qword, RAX, fields.saved_depth);
    w.give_up_if(Condition::EQUAL);
    w.asm.mov(Dword, RAX, frame(offset_of!(Frame, resume)));
    w.asm.mov_constant(RCX, tables.returns as u64);
    w.asm.mov(Qword, R9, RCX.indexed(RAX, 3, 0));
    w.give_up_when(Qword, R9, Condition::EQUAL, 0);

    w.copy_value(fields.returned, field(result, 0));
    let unscoped = w.asm.label();
    w.asm.binary_immediate(Binary::Compare, Byte, context(w, HAS_SCOPE), 0);
    w.asm.jump_if(Condition::EQUAL, unscoped);
    [R8, R9].into_iter().for_each(|register| w.asm.push(register));
    change_scope(w, leaves::leave_scope as _);
    [R9, R8].into_iter().for_each(|register| w.asm.pop(register));
    w.asm.bind(unscoped);
    w.asm.unary(Unary::Decrement, Qword, fields.frames.top);
    w.asm.unary(Unary::Decrement, Qword, fields.depth);
    w.asm.mov(Dword, RAX, frame(offset_of!(Frame, first_argument)));
    w.asm.mov(Qword, fields.first_argument, RAX);
    copy_context(w, fields.context, frame(offset_of!(Frame, context)));
    w.asm.jump_via(R9);
}

pub fn procedure(w: &mut Writer, labels: ClauseId, clause: ClauseId) {
    w.give_up_when(Byte, context(w, HAS_SCOPE), Condition::NOT_EQUAL, 0);
    w.give_up_when(Byte, context(w, ARRIVAL), Condition::NOT_EQUAL, Arrival::Call as u32);
    w.give_up_when(Dword, context(w, ENTRY), BELOW, labels.0);
    w.give_up_when(Dword, context(w, ENTRY), ABOVE_OR_EQUAL, clause.0);
    w.asm.mov_immediate(Byte, context(w, HAS_SCOPE), 1);
    change_scope(w, leaves::enter_scope as _);
}

/// `index` is that of a register or of a stem, as the leaf needs.
pub fn expose(w: &mut Writer, leaf: *const (), index: u32) {
    w.asm.lea(Qword, RDI, w.fields.variables);
    w.asm.mov_immediate(Dword, RSI, index);
    w.call(leaf);
}

pub fn load_argument(w: &mut Writer, to: Register, index: u32) {
    w.bind(to);
    w.asm.mov_immediate(Dword, RSI, index);
    w.asm.binary(Binary::Add, Qword, RSI, w.fields.first_argument);
    w.asm.binary(Binary::Compare, Qword, RSI, w.fields.arguments.top);
    w.give_up_if(ABOVE_OR_EQUAL);
    w.asm.multiply_into(Qword, RSI, RSI.into(), Some(VALUE_SIZE as u32));
    w.asm.binary(Binary::Add, Qword, RSI, w.fields.arguments.address);
    w.give_up_when(Byte, RSI.at(0), Condition::EQUAL, layout::MISSING.into());
    w.copy_value(field(to, 0), RSI.at(0));
}

fn change_scope(w: &mut Writer, leaf: *const ()) {
    w.asm.lea(Qword, RDI, w.fields.variables);
    w.call(leaf);
    w.asm.mov(Dword, SCOPE, w.fields.scope);
}

fn context(w: &Writer, offset: usize) -> Operand {
    w.fields.context.plus(offset as i32)
}

fn copy_context(w: &mut Writer, to: Operand, from: Operand) {
    let (dword, byte) = (Size::Dword, Size::Byte);
    for (size, offset) in
        [(dword, ENTRY), (dword, NESTING), (dword, LINE), (byte, ARRIVAL), (byte, HAS_SCOPE)]
    {
        w.asm.zero_extend(RAX, size, from.plus(offset as i32));
        w.asm.mov(Width::from(size), to.plus(offset as i32), RAX);
    }
}

fn check_room(w: &mut Writer, stack: StackFields, count: usize) {
    if count > 0 {
        w.asm.mov(Qword, RDX, stack.room);
        w.asm.binary(Binary::Subtract, Qword, RDX, stack.top);
        w.give_up_when(Qword, RDX, BELOW, count as u32);
    }
}

/// Puts in `to` the address of the first free place.
fn find_top<T>(w: &mut Writer, to: Gpr, stack: StackFields) {
    w.asm.multiply_into(Qword, to, stack.top, Some(size_of::<T>() as u32));
    w.asm.binary(Binary::Add, Qword, to, stack.address);
}

/// Writes what goes to the first value from the second.
type Transfer<'a> = fn(&mut Writer<'a>, Operand, Operand);

fn push<'a>(w: &mut Writer<'a>, stack: StackFields, registers: &[Register], transfer: Transfer<'a>) {
    if !registers.is_empty() {
        find_top::<Value>(w, R8, stack);
        w.asm.binary_immediate(Binary::Add, Qword, stack.top, registers.len() as u32);
        (0..).zip(registers).for_each(|(at, &from)| transfer(w, R8.at(at * VALUE_SIZE), field(from, 0)));
    }
}

fn pop<'a>(w: &mut Writer<'a>, stack: StackFields, registers: &[Register], transfer: Transfer<'a>) {
    if !registers.is_empty() {
        w.asm.binary_immediate(Binary::Subtract, Qword, stack.top, registers.len() as u32);
        find_top::<Value>(w, R8, stack);
        (0..).zip(registers).for_each(|(at, &to)| transfer(w, field(to, 0), R8.at(at * VALUE_SIZE)));
    }
}
