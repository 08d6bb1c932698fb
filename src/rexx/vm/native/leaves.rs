//! Functions that native code calls on values where they lie. None can fail, and one that declines has
//! changed nothing.

use std::cmp::Ordering;

use crate::rexx::{
    number::{Arithmetic, Numeric, Small},
    state::{Element, Meter, Register, Stem, StemId, Tail, Variables},
    syntax::Comparison,
    value::{Value, layout},
    vm::comparison::compare_at_a_glance,
};

/// A number as a value holds it. It comes back in RAX and RDX.
#[repr(C)]
pub struct Number {
    coefficient: i64,
    /// The first two bytes of the value, which is missing if the leaf declines.
    head: u64,
}

impl From<Option<Small>> for Number {
    #[inline(always)]
    fn from(number: Option<Small>) -> Self {
        let (coefficient, head) = match number.map(Small::parts) {
            Some((coefficient, 0)) => (coefficient, [layout::INT, 0]),
            Some((coefficient, scale)) => (coefficient, [layout::FIXED, scale]),
            None => (0, [layout::MISSING, 0]),
        };
        Self { coefficient, head: u16::from_le_bytes(head).into() }
    }
}

#[repr(u8)]
pub enum Answer {
    No,
    Yes,
    Declined,
}

impl From<Option<bool>> for Answer {
    #[inline(always)]
    fn from(truth: Option<bool>) -> Self {
        truth.map_or(Self::Declined, |truth| if truth { Self::Yes } else { Self::No })
    }
}

type Calculate = extern "sysv64" fn(&Numeric, &Value, &Value) -> Number;

pub fn arithmetic(operation: Arithmetic) -> Calculate {
    extern "sysv64" fn calculate<const OPERATION: usize>(numeric: &Numeric, a: &Value, b: &Value) -> Number {
        let (Some(a), Some(b)) = (Small::of_number(a), Small::of_number(b)) else { return None.into() };
        numeric.apply_small(Arithmetic::ALL[OPERATION], a, b).into()
    }
    let all: [Calculate; Arithmetic::ALL.len()] =
        [calculate::<0>, calculate::<1>, calculate::<2>, calculate::<3>, calculate::<4>, calculate::<5>];
    all[operation as usize]
}

pub extern "sysv64" fn normalize(numeric: &Numeric, value: &Value) -> Number {
    Small::of(value).filter(|&number| numeric.keeps(number)).into()
}

pub extern "sysv64" fn compare(numeric: &Numeric, a: &Value, b: &Value, test: Comparison) -> Answer {
    compare_at_a_glance(numeric, a, test, b).into()
}

#[inline(always)]
fn passes(numeric: &Numeric, counter: Small, limit: &Value, step: Small) -> Option<bool> {
    let beyond = if step.parts().0 < 0 { Ordering::Less } else { Ordering::Greater };
    Some(numeric.compare_small(counter, Small::of_number(limit)?)? == beyond)
}

pub extern "sysv64" fn is_past(numeric: &Numeric, counter: &Value, limit: &Value, step: &Value) -> Answer {
    let numbers = Small::of_number(counter).zip(Small::of_number(step));
    numbers.and_then(|(counter, step)| passes(numeric, counter, limit, step)).into()
}

pub extern "sysv64" fn step_past(
    numeric: &Numeric,
    counter: &mut Value,
    limit: &Value,
    step: &Value,
) -> Answer {
    let mut stepped = || {
        let step = Small::of_number(step)?;
        let next = numeric.apply_small(Arithmetic::Add, Small::of_number(counter)?, step)?;
        passes(numeric, next, limit, step).inspect(|_| next.assign_to(counter))
    };
    stepped().into()
}

pub extern "sysv64" fn copy(to: &mut Value, from: &Value) {
    to.assign(from);
}

pub extern "sysv64" fn copy_to_element(to: &mut Option<Value>, from: &Value) {
    to.get_or_insert_default().assign(from);
}

pub extern "sysv64" fn take(to: &mut Value, from: &mut Value) {
    to.take_from(from);
}

pub extern "sysv64" fn release(value: &mut Value) {
    *value = Value::Missing;
}

pub extern "sysv64" fn bind(variables: &mut Variables, register: Register) {
    variables.bind_now(register);
}

pub extern "sysv64" fn enter_scope(variables: &mut Variables) {
    variables.enter_scope();
}

pub extern "sysv64" fn leave_scope(variables: &mut Variables) {
    variables.leave_scope();
}

pub extern "sysv64" fn expose(variables: &mut Variables, register: Register) {
    variables.expose(register);
}

pub extern "sysv64" fn expose_stem(variables: &mut Variables, stem: StemId) {
    variables.expose_stem(stem);
}

/// What takes a stem and so many parts of a tail, and gives the address of the value or zero.
pub fn finder(parts: usize) -> Option<*const ()> {
    #[inline(always)]
    fn find<'a, const N: usize>(stem: &'a Stem, parts: [&Value; N]) -> Option<&'a Value> {
        match stem.find(Tail::of_parts(&parts)?)? {
            Element::Value(value) => Some(value),
            Element::Number(_) => None,
        }
    }
    extern "sysv64" fn one<'a>(stem: &'a Stem, a: &Value) -> Option<&'a Value> {
        find(stem, [a])
    }
    extern "sysv64" fn two<'a>(stem: &'a Stem, a: &Value, b: &Value) -> Option<&'a Value> {
        find(stem, [a, b])
    }
    extern "sysv64" fn three<'a>(stem: &'a Stem, a: &Value, b: &Value, c: &Value) -> Option<&'a Value> {
        find(stem, [a, b, c])
    }
    [one as *const (), two as _, three as _].get(parts - 1).copied()
}

/// What takes a stem, the meter, a value and so many parts of a tail, and tells whether it could assign.
pub fn storer(parts: usize) -> Option<*const ()> {
    #[inline(always)]
    fn store<const N: usize>(stem: &mut Stem, meter: &Meter, value: &Value, parts: [&Value; N]) -> bool {
        let Some(Tail::Short(key)) = Tail::of_parts(&parts) else { return false };
        match stem.short_mut(key) {
            Some(element) => element.assign(value),
            None if meter.reserve_at_once(Stem::ELEMENT_SIZE) => {
                _ = stem.insert(Tail::Short(key), value.clone())
            }
            None => return false,
        }
        true
    }
    extern "sysv64" fn one(stem: &mut Stem, meter: &Meter, value: &Value, a: &Value) -> bool {
        store(stem, meter, value, [a])
    }
    extern "sysv64" fn two(stem: &mut Stem, meter: &Meter, value: &Value, a: &Value, b: &Value) -> bool {
        store(stem, meter, value, [a, b])
    }
    extern "sysv64" fn three(
        stem: &mut Stem,
        meter: &Meter,
        value: &Value,
        a: &Value,
        b: &Value,
        c: &Value,
    ) -> bool {
        store(stem, meter, value, [a, b, c])
    }
    [one as *const (), two as _, three as _].get(parts - 1).copied()
}
