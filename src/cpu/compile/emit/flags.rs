//! Where the guest's flags are. The record on the board is right wherever anything may see them; the
//! host's own flags are right from an instruction that sets them until the next check.

use super::Emitter;
use crate::cpu::compile::assembler::{Operand, RAX, Width};
use crate::cpu::compile::convention::{SCRATCH, board};
use crate::cpu::compile::recipe::{self, Recipe};
use crate::cpu::compile::region::{Start, Step};
use crate::cpu::ir::{Operation, Place, Source, Test};
use crate::cpu::state::Flags;
use crate::cpu::width::Size;

#[derive(Default)]
pub struct FlagState {
    /// Those that the host's flags have right.
    in_host: Flags,
    /// AF counts as one of them, but is to be read as clear, whatever a shift has left in the host's.
    has_stray_auxiliary: bool,
    /// What the record holds, where that is known and has no overlay.
    recipe: Option<Recipe>,
}

impl FlagState {
    pub fn after_runtime() -> Self {
        Self { in_host: Flags::ARITHMETIC, ..Self::default() }
    }

    pub fn lose_host(&mut self) {
        (self.in_host, self.has_stray_auxiliary) = (Flags::empty(), false);
    }

    pub fn has_stray_auxiliary(&self) -> bool {
        self.has_stray_auxiliary
    }

    /// The host has set the `changed` flags, and of those it has the `right` ones as the guest does.
    pub fn set_in_host(&mut self, changed: Flags, right: Flags) {
        self.in_host = (self.in_host - changed) | right;
        self.has_stray_auxiliary &= !changed.contains(Flags::AUXILIARY);
    }

    pub fn set_by_shift(&mut self, right: Flags) {
        (self.in_host, self.has_stray_auxiliary) = (right | Flags::AUXILIARY, true);
    }

    pub fn recipe(&self) -> Option<Recipe> {
        self.recipe
    }

    pub fn forget_recipe(&mut self) {
        self.recipe = None;
    }
}

/// An operand on its way to the record.
#[derive(Clone, Copy)]
pub enum Value {
    In(Operand),
    Constant(u32),
}

/// Makes the host's flags right for those that are `needed`. Changes both temporary registers.
pub fn require(e: &mut Emitter, needed: Flags) {
    if e.flags.in_host.contains(needed) {
        return;
    }
    match e.flags.recipe.filter(|recipe| recipe.is_short()) {
        Some(recipe) => recipe.replay(&mut e.asm),
        None => e.asm.call(e.environment.routines.replay),
    }
    e.flags.set_in_host(Flags::ARITHMETIC, Flags::ARITHMETIC);
}

/// Whether the flags that this instruction sets must be recorded. They need not if nothing sees
/// them, or only jumps that find them among the `right` ones in the host's.
pub fn must_record(e: &Emitter, right: Flags) -> bool {
    let (region, steps) = (e.region, e.region.steps());
    let keeps_host_flags = |next: &Step| next.start <= Start::FallThrough && !next.checks_fuel;
    let mut position = e.position;
    while let Some(next) = steps.get(position + 1).filter(|next| keeps_host_flags(next))
        && !steps[position].instruction.ends_page
    {
        position += 1;
        match next.instruction.operation {
            _ if next.instruction.is_tolerated => return true,
            Operation::Jump(target) => return region.needs_flags_at(target),
            Operation::Branch(Test::Flags(condition), target)
                if right.contains(condition.flags()) && !region.needs_flags_at(target) => {}
            Operation::Move(Place::Register(_), Source::Register(_) | Source::Immediate(_)) => {}
            _ => return next.needs_flags,
        }
    }
    region.needs_flags_after(position)
}

/// Leaves the host's flags alone.
pub fn record(e: &mut Emitter, recipe: Recipe, size: Size, a: Value, b: Option<Value>) {
    let packed = match b {
        Some(Value::Constant(b)) if size != Size::Dword => Some(b),
        _ => None,
    };
    e.asm.mov_immediate(
        Width::Dword,
        board!(record.overlay),
        packed.unwrap_or(0) << 16 | u32::from(recipe.code()) << 8,
    );
    store(e, board!(record.a), size, a);
    b.filter(|_| packed.is_none()).inspect(|&b| store(e, board!(record.b), size, b));
    // The runtime records in its own way.
    e.flags.recipe = Some(recipe).filter(|_| e.slow_path.is_none());
}

/// For INC and DEC, which leave CF to what is recorded already.
pub fn record_overlay(e: &mut Emitter, recipe: Recipe, size: Size, operand: Operand) {
    e.asm.mov_immediate(Width::Byte, board!(record.overlay), recipe.code().into());
    store(e, board!(record.overlay_operand), size, Value::In(operand));
}

/// For an instruction that changes some flags and keeps the others. `emit` writes it.
pub fn change_some(e: &mut Emitter, used: Flags, changed: Flags, emit: impl FnOnce(&mut Emitter)) {
    let is_recorded = must_record(e, changed);
    require(e, if is_recorded { used | (Flags::ARITHMETIC - changed) } else { used });
    emit(e);
    e.flags.set_in_host(changed, changed);
    e.flags.forget_recipe();
    if is_recorded {
        e.asm.mov(Width::Dword, SCRATCH, RAX);
        recipe::store_image(&mut e.asm);
        let recipe = if e.flags.has_stray_auxiliary { Recipe::SavedAfterShift } else { Recipe::Saved };
        record(e, recipe, Size::Word, Value::In(RAX.into()), None);
        e.asm.mov(Width::Dword, RAX, SCRATCH);
    }
}

fn store(e: &mut Emitter, field: Operand, size: Size, value: Value) {
    match value {
        Value::Constant(value) => e.asm.mov_immediate(Width::Dword, field, value),
        Value::In(operand @ Operand::HighByte(_)) => e.asm.mov(Width::Byte, field, operand),
        Value::In(operand @ Operand::Register(_)) => e.asm.mov(Width::Dword, field, operand),
        Value::In(operand) => {
            e.asm.zero_extend(SCRATCH, size, operand);
            e.asm.mov(Width::Dword, field, SCRATCH);
        }
    }
}
