//! What native code and the runtime agree on.

use std::cell::Cell;

use crate::cpu::native::{Gpr, Operand, RBP, RBX};
use crate::rexx::{
    compile::Address,
    number::Numeric,
    stack::Stack,
    state::{Meter, Variables},
    value::Value,
    vm::{Machine, calls::Context},
};

pub const MACHINE: Gpr = RBX;
/// The first slot.
pub const SLOTS: Gpr = RBP;
pub const SCOPE: Gpr = Gpr(12);
/// The largest whole number that neither arithmetic nor a comparison rounds, and twice that.
pub const LARGEST: Gpr = Gpr(13);
pub const TWICE_LARGEST: Gpr = Gpr(14);
/// The runtime's record of this stay in native code.
pub const VISIT: Gpr = Gpr(15);

pub const R8: Gpr = Gpr(8);
pub const R9: Gpr = Gpr(9);

/// What a handler gives in place of an address, to end the stay.
pub const LEAVE: u32 = u32::MAX;

/// What a service gives.
#[repr(u32)]
pub enum Served {
    Done,
    /// Nothing has changed, and the operation's handler is to do it.
    Declined,
    /// The stay is over, and the visit says why.
    Failed,
}

/// The addresses of what the code refers to.
#[derive(Clone, Copy)]
pub struct Tables {
    /// By operation, where it starts.
    pub entries: usize,
    /// By operation, where the call before it is wound up. Zero if that call is not in line.
    pub returns: usize,
}

#[derive(Clone, Copy)]
pub struct StackFields {
    pub address: Operand,
    pub top: Operand,
    pub room: Operand,
}

/// The fields of the machine that native code uses.
#[derive(Clone, Copy)]
pub struct Fields {
    pub variables: Operand,
    pub slots: Operand,
    pub stems: Operand,
    pub scope: Operand,
    pub numeric: Operand,
    pub comparison_limit: Operand,
    pub meter: Operand,
    pub fuel: Operand,
    pub allowance: Operand,
    pub next: Operand,
    pub context: Operand,
    pub frames: StackFields,
    pub arguments: StackFields,
    pub spilled: StackFields,
    pub first_argument: Operand,
    pub depth: Operand,
    pub saved_depth: Operand,
    pub returned: Operand,
}

impl Fields {
    pub fn of(machine: &Machine) -> Self {
        fn field<T>(machine: &Machine, field: &T) -> Operand {
            let offset = std::ptr::from_ref(field).addr() - std::ptr::from_ref(machine).addr();
            assert!(offset < size_of::<Machine>(), "the field is part of the machine itself");
            MACHINE.at(offset as i32)
        }
        fn stack<T>(machine: &Machine, stack: &Stack<T>) -> StackFields {
            let [address, top, room] = stack.fields().map(|it| field::<usize>(machine, it));
            StackFields { address, top, room }
        }
        let state = &machine.state;
        let [depth, saved_depth] = state.depths().map(|it| field::<usize>(machine, it));
        Self {
            variables: field::<Variables>(machine, &state.variables),
            slots: field::<usize>(machine, &state.variables.tables().slots),
            stems: field::<usize>(machine, &state.variables.tables().stems),
            scope: field::<u32>(machine, state.variables.scope()),
            numeric: field::<Numeric>(machine, &state.settings.numeric),
            comparison_limit: field::<i64>(machine, state.settings.numeric.comparison_limit()),
            meter: field::<Meter>(machine, &state.meter),
            fuel: field::<Cell<i64>>(machine, state.meter.fuel()),
            allowance: field::<Cell<usize>>(machine, state.meter.allowance()),
            next: field::<Address>(machine, &machine.next),
            context: field::<Context>(machine, &machine.context),
            frames: stack(machine, &machine.frames),
            arguments: stack(machine, &state.arguments),
            spilled: stack(machine, &state.spilled),
            first_argument: field::<usize>(machine, &state.first_argument),
            depth,
            saved_depth,
            returned: field::<Value>(machine, &machine.returned),
        }
    }
}
