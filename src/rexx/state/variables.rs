//! The registers of the VM and the variables of the program.
//!
//! Each name has one slot for the whole run, so code refers to it by a fixed index. A slot is
//! stamped with the scope that bound it, and PROCEDURE hides every variable by starting a deeper
//! scope. The first assignment in a scope logs the hidden value, and RETURN puts it back.

use std::{fmt, mem::ManuallyDrop};

use foldhash::HashMap;

use super::fingerprint::Fingerprint;
use super::{stem::Stem, tail::Tail};
use crate::rexx::{
    number::Small,
    stack::push_with,
    syntax::{Bytes, RESERVED_SYMBOLS},
    value::{Scratch, Short, Value, canonical_integer},
};

/// A simple variable, a constant or a temporary.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Register(u32);

impl Register {
    /// Always holds `Value::Missing`.
    pub const OMITTED: Self = Self(0);
    pub const RC: Self = Self(1);
    pub const RESULT: Self = Self(2);
    pub const SIGL: Self = Self(3);
    /// In the order of `RESERVED_SYMBOLS`.
    pub const RESERVED_MN: Self = Self(4);
    pub const RESERVED_RC: Self = Self(5);
    pub const RESERVED_RESULT: Self = Self(6);
    pub const RESERVED_RS: Self = Self(7);
    pub const RESERVED_SIGL: Self = Self(8);
}

impl fmt::Debug for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "r{}", self.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct StemId(u32);

/// How many PROCEDUREs are active, counting the main program as one.
type Scope = u32;

const UNBOUND: Scope = 0;

/// The stamp of constants and temporaries, which every scope sees.
const EVERYWHERE: Scope = Scope::MAX;

#[derive(Default)]
#[repr(C)]
struct Slot<T> {
    value: T,
    scope: Scope,
}

/// What leaving a scope must undo.
enum Binding {
    Simple(Register, Slot<Value>),
    /// `Simple` for a whole number, which is logged and restored field by field.
    Integer(Register, Scope, i64),
    /// `Simple` for no value.
    Unset(Register, Scope),
    Stem(StemId, Slot<Option<Box<Stem>>>),
    ExposedSimple(Register),
    ExposedStem(StemId),
    /// Copied into the scope's own stem, and back to the caller's on leaving.
    ExposedCompound(StemId, Bytes),
}

/// Addresses for native code.
#[derive(Default)]
pub struct Tables {
    pub slots: usize,
    pub stems: usize,
}

pub struct Variables {
    slots: Vec<Slot<Value>>,
    /// By register; `Missing` where the register is no variable.
    names: Vec<Value>,
    by_name: HashMap<Bytes, Register>,
    unused: Vec<Register>,
    stems: Vec<Slot<Option<Box<Stem>>>>,
    stem_names: Vec<Value>,
    stems_by_name: HashMap<Bytes, StemId>,
    /// Where `slots` and `stems` lie.
    tables: Tables,
    scope: Scope,
    bindings: Vec<Binding>,
    /// Where in `bindings` each scope after the first starts.
    scope_starts: Vec<usize>,
}

impl Default for Variables {
    fn default() -> Self {
        let mut variables = Self {
            slots: Vec::new(),
            names: Vec::new(),
            by_name: HashMap::default(),
            unused: Vec::new(),
            stems: Vec::new(),
            stem_names: Vec::new(),
            stems_by_name: HashMap::default(),
            tables: Tables::default(),
            scope: UNBOUND + 1,
            bindings: Vec::new(),
            scope_starts: Vec::new(),
        };
        variables.allocate(Value::Missing);
        for special in ["RC", "RESULT", "SIGL"] {
            variables.register(special.as_bytes());
        }
        for reserved in RESERVED_SYMBOLS {
            let register = variables.register(reserved.as_bytes());
            variables.slots[register.0 as usize].scope = EVERYWHERE;
        }
        variables
    }
}

impl Variables {
    /// The register of the simple variable `name`.
    pub fn register(&mut self, name: &[u8]) -> Register {
        if let Some(&known) = self.by_name.get(name) {
            return known;
        }
        let register = self.add(name.into(), Slot::default());
        self.by_name.insert(name.into(), register);
        register
    }

    /// A register of its own for a variable that every scope sees.
    pub fn shared(&mut self, name: &str) -> Register {
        self.add(name.into(), Slot { value: Value::Missing, scope: EVERYWHERE })
    }

    /// A register for a constant or a temporary.
    pub fn allocate(&mut self, value: Value) -> Register {
        match self.unused.pop() {
            Some(register) => {
                self.set(register, value);
                register
            }
            None => self.add(Value::Missing, Slot { value, scope: EVERYWHERE }),
        }
    }

    /// Takes back a register from `allocate`.
    pub fn release(&mut self, register: Register) {
        self.set(register, Value::Missing);
        self.unused.push(register);
    }

    /// Makes room for so many more registers. A long table that had to grow would leave its old room behind.
    pub fn reserve(&mut self, count: usize) {
        self.slots.reserve(count);
        self.tables.slots = self.slots.as_mut_ptr().expose_provenance();
        self.names.reserve(count);
        self.bindings.reserve(count);
    }

    fn add(&mut self, name: Value, slot: Slot<Value>) -> Register {
        self.slots.push(slot);
        self.tables.slots = self.slots.as_mut_ptr().expose_provenance();
        self.names.push(name);
        Register(self.slots.len() as u32 - 1)
    }

    pub fn stem_id(&mut self, name: &[u8]) -> StemId {
        if let Some(&known) = self.stems_by_name.get(name) {
            return known;
        }
        let id = StemId(self.stems.len() as u32);
        self.stems.push(Slot::default());
        self.tables.stems = self.stems.as_mut_ptr().expose_provenance();
        self.stem_names.push(name.into());
        self.stems_by_name.insert(name.into(), id);
        id
    }

    pub fn name(&self, register: Register) -> &Value {
        &self.names[register.0 as usize]
    }

    pub fn stem_name(&self, id: StemId) -> &Value {
        &self.stem_names[id.0 as usize]
    }

    #[inline(always)]
    pub fn get(&self, register: Register) -> Option<&Value> {
        let slot = &self.slots[register.0 as usize];
        (slot.scope >= self.scope && !slot.value.is_missing()).then_some(&slot.value)
    }

    /// The value, or the name of an unset variable.
    #[inline(always)]
    pub fn value_or_name(&self, register: Register) -> &Value {
        self.get(register).unwrap_or_else(|| self.name(register))
    }

    #[inline(always)]
    pub fn small(&self, register: Register) -> Option<Small> {
        let slot = &self.slots[register.0 as usize];
        if slot.scope >= self.scope { Small::of(&slot.value) } else { None }
    }

    #[inline(always)]
    pub fn integer(&self, register: Register) -> Option<i64> {
        match self.slots[register.0 as usize] {
            Slot { value: Value::Int(number), scope } if scope >= self.scope => Some(number),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn integer_mut(&mut self, register: Register) -> Option<&mut i64> {
        match &mut self.slots[register.0 as usize] {
            Slot { value: Value::Int(number), scope } if *scope >= self.scope => Some(number),
            _ => None,
        }
    }

    /// Gives a whole number that is held as text the form in which it is quicker to use again.
    #[inline(always)]
    pub fn promote(&mut self, register: Register) {
        let value = &mut self.slots[register.0 as usize].value;
        if let Value::Inline { len, words } = value
            && let Some(number) = match *len {
                ..=8 => Short::load(words, *len).as_index().map(|index| index as i64),
                _ => value.as_text().and_then(canonical_integer),
            }
        {
            value.set_integer(number);
        }
    }

    /// The place of the register's value, bound in this scope.
    #[inline(always)]
    pub fn place(&mut self, register: Register) -> &mut Value {
        let slot = &mut self.slots[register.0 as usize];
        if slot.scope < self.scope {
            Self::bind_apart(register, slot, self.scope, &mut self.bindings);
        }
        &mut slot.value
    }

    #[cold]
    #[inline(never)]
    fn bind_apart(register: Register, slot: &mut Slot<Value>, scope: Scope, bindings: &mut Vec<Binding>) {
        Self::bind(register, slot, scope, bindings)
    }

    #[inline(always)]
    fn bind(register: Register, slot: &mut Slot<Value>, scope: Scope, bindings: &mut Vec<Binding>) {
        let hidden = std::mem::replace(&mut slot.scope, scope);
        match slot.value {
            Value::Missing => push_with(bindings, || Binding::Unset(register, hidden)),
            Value::Int(number) => {
                std::mem::forget(std::mem::take(&mut slot.value));
                push_with(bindings, || Binding::Integer(register, hidden, number));
            }
            _ => push_with(bindings, || {
                Binding::Simple(register, Slot { value: std::mem::take(&mut slot.value), scope: hidden })
            }),
        }
    }

    #[inline(always)]
    pub fn set(&mut self, register: Register, value: Value) {
        // With no destructor to run on a panic, the value can stay in machine registers.
        let value = ManuallyDrop::new(value);
        self.place(register).replace(ManuallyDrop::into_inner(value));
    }

    #[inline(always)]
    pub fn set_integer(&mut self, register: Register, number: i64) {
        match self.integer_mut(register) {
            Some(old) => *old = number,
            None => self.place(register).set_integer(number),
        }
    }

    #[inline(always)]
    pub fn take(&mut self, register: Register) -> Value {
        std::mem::take(self.place(register))
    }

    /// Empties a stem. `Value::Missing` leaves it with no default.
    #[inline]
    pub fn reset_stem(&mut self, id: StemId, default: Value) {
        if !default.is_missing() || self.stem(id).is_some() {
            self.stem_mut(id).reset(default);
        }
    }

    #[inline(always)]
    pub fn stem(&self, id: StemId) -> Option<&Stem> {
        let slot = &self.stems[id.0 as usize];
        slot.value.as_deref().filter(|_| slot.scope == self.scope)
    }

    #[inline(always)]
    pub fn stem_mut(&mut self, id: StemId) -> &mut Stem {
        let slot = &mut self.stems[id.0 as usize];
        if slot.scope != self.scope {
            std::hint::cold_path();
            self.bindings
                .push(Binding::Stem(id, std::mem::replace(slot, Slot { value: None, scope: self.scope })));
        }
        slot.value.get_or_insert_default()
    }

    /// A stem to change, with the tail that a register holds.
    #[inline(always)]
    pub fn stem_and_tail<'a>(
        &'a mut self,
        id: StemId,
        tail: Register,
        scratch: &'a mut Scratch,
    ) -> (&'a mut Stem, Tail<'a>) {
        self.stem_mut(id);
        let slot = &self.slots[tail.0 as usize];
        let is_set = slot.scope >= self.scope && !slot.value.is_missing();
        let value = if is_set { &slot.value } else { &self.names[tail.0 as usize] };
        (self.stems[id.0 as usize].value.get_or_insert_default(), Tail::of(value, scratch))
    }

    #[inline(always)]
    pub fn compound(&self, id: StemId, tail: Tail) -> Option<Value> {
        self.stem(id)?.get(tail)
    }

    #[inline]
    pub fn enter_scope(&mut self) {
        self.scope += 1;
        self.scope_starts.push(self.bindings.len());
    }

    #[inline(always)]
    pub fn leave_scope(&mut self) {
        let Some(start) = self.scope_starts.pop() else { return };
        if !self.undo_plain_bindings(start) {
            return self.leave_owning_scope(start);
        }
        self.scope -= 1;
    }

    #[inline(never)]
    fn leave_owning_scope(&mut self, start: usize) {
        let mut exposed = Vec::new();
        while !self.undo_plain_bindings(start) {
            self.undo_owning_binding(&mut exposed);
        }
        self.scope -= 1;
        if !exposed.is_empty() {
            self.copy_back(exposed);
        }
    }

    /// Goes back as far as `start`, or a binding that owns something. Tells whether it got to `start`.
    #[inline(always)]
    fn undo_plain_bindings(&mut self, start: usize) -> bool {
        while let Some(binding) = self.bindings.last().filter(|_| self.bindings.len() > start) {
            match *binding {
                Binding::Integer(register, scope, number) => {
                    self.restore(register, scope).set_integer(number)
                }
                Binding::Unset(register, scope) => self.restore(register, scope).replace(Value::Missing),
                Binding::ExposedSimple(register) => self.slots[register.0 as usize].scope -= 1,
                Binding::ExposedStem(id) => self.stems[id.0 as usize].scope -= 1,
                _ => return false,
            }
            std::mem::forget(self.bindings.pop());
        }
        true
    }

    #[inline(always)]
    fn restore(&mut self, register: Register, scope: Scope) -> &mut Value {
        let slot = &mut self.slots[register.0 as usize];
        slot.scope = scope;
        &mut slot.value
    }

    #[inline(always)]
    fn undo_owning_binding(&mut self, exposed: &mut Vec<(StemId, Option<Value>, Bytes)>) {
        match self.bindings.last_mut() {
            Some(Binding::Simple(register, hidden)) => {
                std::mem::swap(&mut self.slots[register.0 as usize], hidden)
            }
            Some(Binding::Stem(id, hidden)) => std::mem::swap(&mut self.stems[id.0 as usize], hidden),
            Some(Binding::ExposedCompound(id, tail)) => {
                let (id, tail) = (*id, std::mem::take(tail));
                exposed.push((id, self.compound(id, Tail::spelled(&tail)), tail))
            }
            _ => {}
        }
        self.bindings.truncate(self.bindings.len() - 1);
    }

    #[cold]
    fn copy_back(&mut self, exposed: Vec<(StemId, Option<Value>, Bytes)>) {
        for (id, value, tail) in exposed {
            match value {
                Some(value) => _ = self.stem_mut(id).set(Tail::spelled(&tail), value),
                None => self.stem_mut(id).drop_element(Tail::spelled(&tail)),
            }
        }
    }

    /// Logs a binding as though the caller had made it.
    #[inline(never)]
    fn log_for_caller(&mut self, binding: Binding) {
        if let Some(start) = self.scope_starts.last_mut() {
            self.bindings.insert(*start, binding);
            *start += 1;
        }
    }

    fn scope_start(&self) -> usize {
        self.scope_starts.last().copied().unwrap_or(0)
    }

    /// Shares a variable with the caller. Exposures come before any assignment in their scope.
    #[inline]
    pub fn expose(&mut self, register: Register) {
        let (slot, scope) = (&mut self.slots[register.0 as usize], self.scope);
        match scope - slot.scope {
            0 => return,
            1 => slot.scope = scope,
            _ => {
                let hidden = std::mem::replace(slot, Slot { value: Value::Missing, scope });
                self.log_for_caller(Binding::Simple(register, hidden));
            }
        }
        push_with(&mut self.bindings, || Binding::ExposedSimple(register));
    }

    #[inline]
    pub fn expose_stem(&mut self, id: StemId) {
        if self.stems[id.0 as usize].scope == self.scope {
            self.undo_compound_exposures(id);
        }
        let (slot, scope) = (&mut self.stems[id.0 as usize], self.scope);
        match scope - slot.scope {
            0 => return,
            1 => slot.scope = scope,
            _ => {
                let hidden = std::mem::replace(slot, Slot { value: None, scope });
                self.log_for_caller(Binding::Stem(id, hidden));
            }
        }
        push_with(&mut self.bindings, || Binding::ExposedStem(id));
    }

    /// Shares each variable and stem that the caller has set, unless it is one of `names`.
    pub fn expose_others(&mut self, names: &[Value]) {
        let is_other = |name: &Value| names.iter().all(|hidden| *hidden.text() != *name.text());
        for index in 0..self.slots.len() {
            let Slot { ref value, scope } = self.slots[index];
            if scope == self.scope - 1 && !value.is_missing() && is_other(&self.names[index]) {
                self.expose(Register(index as u32));
            }
        }
        for index in 0..self.stems.len() {
            let Slot { ref value, scope } = self.stems[index];
            if scope == self.scope - 1 && value.is_some() && is_other(&self.stem_names[index]) {
                self.expose_stem(StemId(index as u32));
            }
        }
    }

    #[cold]
    fn undo_compound_exposures(&mut self, id: StemId) {
        let of_this_stem = |binding: &mut Binding| matches!(binding, Binding::Stem(other, _) | Binding::ExposedCompound(other, _) if *other == id);
        for binding in self.bindings.extract_if(self.scope_start().., of_this_stem) {
            if let Binding::Stem(_, hidden) = binding {
                self.stems[id.0 as usize] = hidden;
            }
        }
    }

    pub fn expose_compound(&mut self, id: StemId, tail: &[u8]) {
        self.stem_mut(id);
        let hidden = self.bindings[self.scope_start()..].iter().find_map(|binding| match binding {
            Binding::Stem(other, hidden) if *other == id => Some(hidden),
            _ => None,
        });
        // With nothing hidden, the whole stem is exposed already.
        let Some(hidden) = hidden else { return };
        let callers = hidden.value.as_ref().filter(|_| hidden.scope + 1 == self.scope);
        if let Some(value) = callers.and_then(|stem| stem.get(Tail::spelled(tail))) {
            self.stem_mut(id).set(Tail::spelled(tail), value);
        }
        self.bindings.push(Binding::ExposedCompound(id, tail.into()));
    }

    /// The name and value of each visible variable, the newest first.
    pub fn listing(&self) -> Vec<(Vec<u8>, Value)> {
        let mut listing = Vec::new();
        for binding in self.bindings[self.scope_start()..].iter().rev() {
            match *binding {
                Binding::Simple(register, _)
                | Binding::Integer(register, ..)
                | Binding::Unset(register, _)
                | Binding::ExposedSimple(register) => {
                    listing.extend(
                        self.get(register).map(|value| (self.name(register).to_vec(), value.clone())),
                    );
                }
                Binding::Stem(id, _) | Binding::ExposedStem(id) => {
                    let (Some(stem), name) = (self.stem(id), self.stem_name(id).to_vec()) else { continue };
                    listing
                        .extend((!stem.default.is_missing()).then(|| (name.clone(), stem.default.clone())));
                    listing.extend(
                        stem.sorted().into_iter().map(|(tail, value)| ([&name[..], &tail].concat(), value)),
                    );
                }
                Binding::ExposedCompound(..) => {}
            }
        }
        listing
    }

    /// Adds every register and stem. Hidden ones too, since a caller may work between the looks of a routine.
    pub fn add_to(&self, print: &mut Fingerprint) -> Option<()> {
        self.bindings.iter().try_for_each(|binding| match binding {
            Binding::Simple(_, slot) => print.add(&slot.value),
            Binding::Integer(_, _, number) => print.add(&Value::Int(*number)),
            _ => Some(()),
        })?;
        let hidden_stems = self.bindings.iter().filter_map(|binding| match binding {
            Binding::Stem(_, slot) => Some(slot),
            _ => None,
        });
        self.slots.iter().try_for_each(|slot| print.add(&slot.value))?;
        self.stems
            .iter()
            .chain(hidden_stems)
            .flat_map(|slot| &slot.value)
            .try_for_each(|stem| stem.add_to(print))
    }

    /// About how many bytes all variables take, hidden ones too.
    pub fn heap_size(&self) -> usize {
        /// A slot, its name, and the name's entry in a table.
        const PER_NAME: usize = 128;
        let of_stem = |slot: &Slot<Option<Box<Stem>>>| slot.value.as_ref().map_or(0, |stem| stem.heap_size());
        let hidden = self.bindings.iter().map(|binding| match binding {
            Binding::Simple(_, slot) => slot.value.heap_size(),
            Binding::Stem(_, slot) => of_stem(slot),
            Binding::ExposedCompound(_, tail) => tail.len(),
            _ => 0,
        });
        let visible =
            self.slots.iter().map(|slot| slot.value.heap_size()).chain(self.stems.iter().map(of_stem));
        let names = self.names.iter().chain(&self.stem_names).map(|name| PER_NAME + 2 * name.heap_size());
        self.bindings.len() * size_of::<Binding>() + visible.chain(hidden).chain(names).sum::<usize>()
    }
}

#[cfg(native_tier)]
impl Register {
    pub fn index(self) -> u32 {
        self.0
    }
}

#[cfg(native_tier)]
impl StemId {
    pub fn index(self) -> u32 {
        self.0
    }
}

/// What native code needs to reach the slots.
#[cfg(native_tier)]
impl Variables {
    pub const SCOPE_OFFSET: usize = std::mem::offset_of!(Slot<Value>, scope);

    pub fn slot_offset(register: Register) -> usize {
        register.0 as usize * size_of::<Slot<Value>>()
    }

    /// Whether every offset fits a displacement.
    pub fn are_within_reach(&self) -> bool {
        i32::try_from(size_of_val(&self.slots[..]).max(size_of_val(&self.stems[..]))).is_ok()
    }

    /// Binds a variable that is hidden.
    #[inline(always)]
    pub fn bind_now(&mut self, register: Register) {
        Self::bind(register, &mut self.slots[register.0 as usize], self.scope, &mut self.bindings);
    }

    pub fn tables(&self) -> &Tables {
        &self.tables
    }

    /// Where a stem's address lies, which is zero if it has none, and where its scope does.
    pub fn stem_offsets(id: StemId) -> (usize, usize) {
        let slot = id.0 as usize * size_of::<Slot<Option<Box<Stem>>>>();
        (slot, slot + std::mem::offset_of!(Slot<Option<Box<Stem>>>, scope))
    }

    pub fn scope(&self) -> &Scope {
        &self.scope
    }
}
