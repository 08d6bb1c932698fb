//! Arithmetic, comparisons and loops.

use super::writer::{Writer, field};
use crate::cpu::native::{
    ABOVE, BELOW_OR_EQUAL, Binary, Condition, GREATER, GREATER_OR_EQUAL, Gpr, LESS, LESS_OR_EQUAL, RAX, RCX,
    RDI, RDX, RSI, Shift, Signedness, Size, Unary,
    Width::{Byte, Dword, Qword, Word},
};
use crate::rexx::{
    compile::{Address, Op},
    number::{Arithmetic, may_be_number},
    state::Register,
    syntax::{Comparison, Logic},
    typed::{checked::Domain, number::Operation},
    value::{Value, layout},
    vm::native::leaves,
};

/// For whole numbers, and comparisons with a word.
pub fn in_line(w: &mut Writer, op: &Op) -> Option<()> {
    if let Some((operation, to, a, b)) = as_arithmetic(op) {
        return arithmetic(w, operation, to, a, b);
    }
    match *op {
        Op::Normalize { to, from } | Op::Count { to, from } => {
            w.may_be_whole(&[from])?;
            w.prepare(to);
            w.load_exact(RAX, from);
            if let Op::Count { .. } = op {
                w.give_up_when(Qword, RAX, ABOVE, 999_999_999);
            }
            w.put(to, RAX);
        }
        Op::Not { to, from } => {
            w.prepare(to);
            load_truth(w, RAX, from);
            w.asm.binary_immediate(Binary::Xor, Dword, RAX, 1);
            w.put(to, RAX);
        }
        Op::Logic { to, a, logic, b } => combine(w, to, a, logic, b),
        Op::Compare { to, a, test, b } => {
            let (holds, compare) = comparison(w, a, test, b)?;
            w.prepare(to);
            compare(w, a, test, b);
            w.asm.set_if(holds, RAX);
            w.asm.zero_extend(RAX, Size::Byte, RAX);
            w.put(to, RAX);
        }
        Op::Branch { test, truth, to } => {
            load_truth(w, RAX, test);
            w.jump_if(if truth { Condition::EQUAL } else { Condition::NOT_EQUAL }, to);
        }
        Op::BranchIf { a, test, b, to } => {
            let (holds, compare) = comparison(w, a, test, b)?;
            compare(w, a, test, b);
            w.jump_if(holds, to);
        }
        Op::LoopTest { counter, limit, step, to } => {
            w.may_be_whole(&[step])?;
            load_loop(w, counter, limit, step);
            compare_with_limit(w, step);
            w.jump_if(GREATER, to);
        }
        Op::LoopStep { counter, limit, step, to } => loop_step(w, counter, limit, step, to)?,
        Op::CountDown { counter, to } => {
            w.load(RAX, counter);
            w.asm.binary(Binary::Test, Qword, RAX, RAX);
            w.jump_if(LESS_OR_EQUAL, to);
            w.asm.unary(Unary::Decrement, Qword, field(counter, layout::NUMBER));
        }
        Op::IntArithmetic { to, a, operation, b } => wrapping_arithmetic(w, operation, to, a, b)?,
        Op::BranchOrdered { domain: Domain::Int, a, test, b, truth, to } => {
            let holds = condition(if truth { test } else { test.negated() })?;
            w.load(RAX, a);
            w.load(RSI, b);
            w.asm.binary(Binary::Compare, Qword, RAX, RSI);
            w.jump_if(holds, to);
        }
        _ => return None,
    }
    Some(())
}

/// For fractions, and other comparisons that a glance settles.
pub fn by_leaf(w: &mut Writer, op: &Op) -> Option<()> {
    if let Some((operation, to, a, b)) = as_arithmetic(op) {
        calculate(w, to, leaves::arithmetic(operation) as _, &[a, b]);
        return Some(());
    }
    match *op {
        Op::Normalize { to, from } => calculate(w, to, leaves::normalize as _, &[from]),
        Op::Compare { to, a, test, b } => {
            w.prepare(to);
            w.asm.mov_immediate(Dword, RCX, test.bits().into());
            ask(w, leaves::compare as _, &[a, b]);
            w.asm.zero_extend(RAX, Size::Byte, RAX);
            w.put(to, RAX);
        }
        Op::BranchIf { a, test, b, to } => {
            w.asm.mov_immediate(Dword, RCX, test.bits().into());
            ask(w, leaves::compare as _, &[a, b]);
            w.jump_if(Condition::EQUAL, to);
        }
        Op::LoopTest { counter, limit, step, to } => {
            ask(w, leaves::is_past as _, &[counter, limit, step]);
            w.jump_if(Condition::EQUAL, to);
        }
        Op::LoopStep { counter, limit, step, to } => {
            w.check_fuel();
            ask(w, leaves::step_past as _, &[counter, limit, step]);
            w.jump_if(Condition::EQUAL, Address(w.at().0 + 1));
            w.repeat(to);
        }
        _ => return None,
    }
    Some(())
}

fn as_arithmetic(op: &Op) -> Option<(Arithmetic, Register, Register, Register)> {
    Some(match *op {
        Op::Add { to, a, b } => (Arithmetic::Add, to, a, b),
        Op::Subtract { to, a, b } => (Arithmetic::Subtract, to, a, b),
        Op::Multiply { to, a, b } => (Arithmetic::Multiply, to, a, b),
        Op::Divide { to, a, b } => (Arithmetic::Divide, to, a, b),
        Op::IntegerDivide { to, a, b } => (Arithmetic::IntegerDivide, to, a, b),
        Op::Remainder { to, a, b } => (Arithmetic::Remainder, to, a, b),
        _ => return None,
    })
}

/// Passes the NUMERIC settings and the operands. With two of those, RCX is passed as it is.
fn call_leaf(w: &mut Writer, leaf: *const (), operands: &[Register]) {
    for (&operand, argument) in operands.iter().zip([RSI, RDX, RCX]) {
        w.check_scope(operand);
        w.asm.lea(Qword, argument, field(operand, 0));
    }
    w.asm.lea(Qword, RDI, w.fields.numeric);
    w.call(leaf);
}

fn calculate(w: &mut Writer, to: Register, leaf: *const (), operands: &[Register]) {
    w.prepare(to);
    call_leaf(w, leaf, operands);
    w.give_up_when(Dword, RDX, Condition::EQUAL, layout::MISSING.into());
    w.asm.mov(Word, field(to, layout::FORM), RDX);
    w.asm.mov(Qword, field(to, layout::NUMBER), RAX);
}

/// Puts the answer in AL, and sets the zero flag for yes.
fn ask(w: &mut Writer, leaf: *const (), operands: &[Register]) {
    call_leaf(w, leaf, operands);
    w.give_up_when(Byte, RAX, ABOVE, leaves::Answer::Yes as u32);
}

/// Leaves the flags as comparing it with 1 does.
fn load_truth(w: &mut Writer, to: Gpr, register: Register) {
    w.load(to, register);
    w.give_up_when(Qword, to, ABOVE, 1);
}

fn arithmetic(w: &mut Writer, operation: Arithmetic, to: Register, a: Register, b: Register) -> Option<()> {
    w.may_be_whole(&[a, b]).filter(|()| operation != Arithmetic::Divide)?;
    w.prepare(to);
    w.load_exact(RAX, a);
    w.load_exact(RSI, b);
    match operation {
        Arithmetic::Add => w.asm.binary(Binary::Add, Qword, RAX, RSI),
        Arithmetic::Subtract => w.asm.binary(Binary::Subtract, Qword, RAX, RSI),
        Arithmetic::Multiply => {
            w.asm.multiply_into(Qword, RAX, RSI.into(), None);
            w.give_up_if(Condition::OVERFLOW);
        }
        _ => {
            divide(w, b, Condition::EQUAL);
            w.put(to, if operation == Arithmetic::Remainder { RDX } else { RAX });
            return Some(());
        }
    }
    w.check_exact(RAX);
    w.put(to, RAX);
    Some(())
}

/// Divides RAX by RSI, which holds `divisor`, into RAX and RDX. Gives up if that compares so with zero.
fn divide(w: &mut Writer, divisor: Register, refused: Condition) {
    w.asm.spread_sign(Qword);
    if let Some(&Value::Int(power @ 2..=0x4000_0000)) = w.constant(divisor)
        && power.count_ones() == 1
    {
        // A number below zero is first raised by the mask, so that the quotient is cut toward zero.
        w.asm.binary_immediate(Binary::And, Qword, RDX, power as u32 - 1);
        w.asm.mov(Qword, RCX, RDX);
        w.asm.binary(Binary::Add, Qword, RAX, RDX);
        w.asm.mov(Qword, RDX, RAX);
        w.asm.binary_immediate(Binary::And, Qword, RDX, power as u32 - 1);
        w.asm.binary(Binary::Subtract, Qword, RDX, RCX);
        return w.asm.shift(Shift::RightSigned, Qword, RAX, power.ilog2());
    }
    w.give_up_when(Qword, RSI, refused, 0);
    w.asm.divide(Signedness::Signed, Qword, RSI);
}

fn wrapping_arithmetic(
    w: &mut Writer,
    operation: Operation,
    to: Register,
    a: Register,
    b: Register,
) -> Option<()> {
    (operation != Operation::Power).then_some(())?;
    w.prepare(to);
    w.load(RAX, a);
    w.load(RSI, b);
    match operation {
        Operation::Add => w.asm.binary(Binary::Add, Qword, RAX, RSI),
        Operation::Subtract => w.asm.binary(Binary::Subtract, Qword, RAX, RSI),
        Operation::Multiply => w.asm.multiply_into(Qword, RAX, RSI.into(), None),
        // The host faults on a division by 0, and may on one by -1.
        _ => divide(w, b, LESS_OR_EQUAL),
    }
    w.put(to, if operation == Operation::Remainder { RDX } else { RAX });
    Some(())
}

fn combine(w: &mut Writer, to: Register, a: Register, logic: Logic, b: Register) {
    w.prepare(to);
    load_truth(w, RAX, a);
    load_truth(w, RSI, b);
    let binary = match logic {
        Logic::And => Binary::And,
        Logic::Or => Binary::Or,
        Logic::ExclusiveOr => Binary::Xor,
    };
    w.asm.binary(binary, Dword, RAX, RSI);
    w.put(to, RAX);
}

type Compare = fn(&mut Writer, Register, Comparison, Register);

/// What sets the flags for a comparison, and the condition under which it then holds.
fn comparison(w: &Writer, a: Register, test: Comparison, b: Register) -> Option<(Condition, Compare)> {
    let is_word = matches!(w.constant(b), Some(Value::Inline { words, .. }) if !may_be_number(&words.0));
    let compare = match w.may_be_whole(&[a, b]) {
        Some(()) => compare_wholes,
        None if is_word && test.ignores_order() => compare_with_word,
        None => return None,
    };
    Some((condition(test)?, compare))
}

fn compare_wholes(w: &mut Writer, a: Register, _: Comparison, b: Register) {
    w.load_exact(RAX, a);
    w.load_exact(RSI, b);
    w.asm.binary(Binary::Compare, Qword, RAX, RSI);
}

/// Sets the zero flag if a value equals a short constant that is no number.
fn compare_with_word(w: &mut Writer, a: Register, test: Comparison, word: Register) {
    let (form, done) = (field(a, layout::FORM), w.asm.label());
    w.check_scope(a);
    w.asm.binary_immediate(Binary::Compare, Byte, form, layout::INLINE.into());
    w.detour_if(Condition::NOT_EQUAL, done, move |w| {
        w.give_up_when(
            Byte,
            form,
            ABOVE,
            if test.is_strict() { layout::SHARED } else { layout::FIXED }.into(),
        );
        w.give_up_when(Byte, form, Condition::EQUAL, layout::MISSING.into());
    });
    // The bytes past the ends are zero.
    w.asm.zero_extend(RAX, Size::Byte, field(a, layout::LENGTH));
    w.asm.binary(Binary::Xor, Byte, RAX, field(word, layout::LENGTH));
    for offset in layout::WORDS {
        w.asm.mov(Qword, RCX, field(a, offset));
        w.asm.binary(Binary::Xor, Qword, RCX, field(word, offset));
        w.asm.binary(Binary::Or, Qword, RAX, RCX);
    }
    if !test.is_strict() {
        // Only blanks could make up for a first byte that differs.
        w.asm.jump_if(Condition::EQUAL, done);
        w.asm.zero_extend(RAX, Size::Byte, field(a, layout::WORDS[0]));
        w.give_up_when(Byte, RAX, BELOW_OR_EQUAL, b' '.into());
        w.asm.binary(Binary::Compare, Byte, RAX, field(word, layout::WORDS[0]));
        w.give_up_if(Condition::EQUAL);
    }
    w.asm.bind(done);
}

fn load_loop(w: &mut Writer, counter: Register, limit: Register, step: Register) {
    w.load_exact(RAX, counter);
    w.load_exact(RSI, limit);
    w.load_exact(RDI, step);
}

/// Compares RAX with RSI in the direction of RDI, which holds `step`. Keeps RAX.
fn compare_with_limit(w: &mut Writer, step: Register) {
    if matches!(w.constant(step), Some(Value::Int(0..))) {
        return w.asm.binary(Binary::Compare, Qword, RAX, RSI);
    }
    // For a step below zero, complementing both turns their order round.
    w.asm.shift(Shift::RightSigned, Qword, RDI, i64::BITS - 1);
    w.asm.binary(Binary::Xor, Qword, RSI, RDI);
    w.asm.binary(Binary::Xor, Qword, RDI, RAX);
    w.asm.binary(Binary::Compare, Qword, RDI, RSI);
}

fn loop_step(w: &mut Writer, counter: Register, limit: Register, step: Register, to: Address) -> Option<()> {
    w.may_be_whole(&[step])?;
    w.check_fuel();
    load_loop(w, counter, limit, step);
    w.asm.binary(Binary::Add, Qword, RAX, RDI);
    w.check_exact(RAX);
    w.asm.mov(Qword, field(counter, layout::NUMBER), RAX);
    compare_with_limit(w, step);
    w.jump_if(GREATER, Address(w.at().0 + 1));
    w.repeat(to);
    Some(())
}

/// What holds after whole numbers are compared. `None` if the test orders them as strings.
fn condition(test: Comparison) -> Option<Condition> {
    use std::cmp::Ordering::{Equal, Greater, Less};
    Some(match [Less, Equal, Greater].map(|ordering| test.holds_for(ordering)) {
        [false, true, false] => Condition::EQUAL,
        [true, false, true] => Condition::NOT_EQUAL,
        _ if test.is_strict() => return None,
        [true, false, _] => LESS,
        [true, true, _] => LESS_OR_EQUAL,
        [false, false, _] => GREATER,
        [false, true, _] => GREATER_OR_EQUAL,
    })
}
