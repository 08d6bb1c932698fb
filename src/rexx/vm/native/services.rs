//! Serves the operations that native code hands back.
//!
//! A handler does any operation. The commonest have a service too, which is given their operands ready.

#![allow(unsafe_code, reason = "generated code calls it")]

use std::any::Any;
use std::ops::ControlFlow;
use std::panic::{self, AssertUnwindSafe};

use super::convention::{LEAVE, Served};
use crate::rexx::{
    builtins::{Direct, Miss},
    compile::{Address, Code, Op, OpKind, Template},
    error::Fault,
    state::Register,
    vm::{Flow, Machine, dispatch::Cursor},
};

/// The runtime's side of one stay in native code.
pub struct Visit<'a> {
    code: &'a Code,
    /// A panic cannot unwind through native code, so it is carried across.
    pub outcome: Result<Result<Flow, Fault>, Box<dyn Any + Send>>,
}

/// Gives the address of the next operation, or `LEAVE`.
type Handler = extern "sysv64" fn(&mut Machine, &Op, u32, &mut Visit) -> u32;

impl Cursor for Address {
    #[inline(always)]
    fn address(&self) -> Address {
        *self
    }

    #[inline(always)]
    fn jump(&mut self, to: Address) {
        *self = to;
    }
}

/// A kind of operation that is named here gets a copy of the interpreter that is cut down to it.
pub fn handler(kind: OpKind) -> Handler {
    macro_rules! specialised {
        ($($name:ident)+) => {
            match kind {
                $(OpKind::$name => handle::<{ OpKind::$name as u8 }>,)+
                _ => handle::<ANY>,
            }
        };
    }
    specialised!(
        Normalize Add Subtract Multiply Divide IntegerDivide Remainder Power Compare ChangeCase
        LoadCompound LoadJoined StoreCompound StoreJoined AppendCompound StoreStem BranchIf LoopTest LoopStep
        CallBuiltin Return LoadArgument Deal Say Address Trace Resume Deliver
        FloatArithmetic BranchOrdered Convert LoadElement StoreElement LastIndex
    )
}

const ANY: u8 = u8::MAX;

extern "sysv64" fn handle<const KIND: u8>(
    machine: &mut Machine,
    op: &Op,
    after: u32,
    visit: &mut Visit,
) -> u32 {
    let mut next = Address(after);
    let step = panic::catch_unwind(AssertUnwindSafe(
        #[inline(always)]
        || {
            if KIND != ANY && op.kind() as u8 != KIND {
                // SAFETY: `handler` chose this function by the operation's kind.
                unsafe { std::hint::unreachable_unchecked() }
            }
            machine.execute(visit.code, op, &mut next)
        },
    ));
    match step {
        Ok(Ok(ControlFlow::Continue(()))) => next.0,
        Ok(Ok(ControlFlow::Break(outcome))) => visit.end(Ok(outcome)),
        Ok(Err(fault)) => {
            machine.next = Address(after);
            visit.end(Ok(Err(fault)))
        }
        Err(cause) => {
            machine.next = Address(after);
            visit.end(Err(cause))
        }
    }
}

impl<'a> Visit<'a> {
    pub fn to(code: &'a Code) -> Self {
        Self { code, outcome: Ok(Ok(Flow::Switch)) }
    }

    /// The work changes neither the scope, the NUMERIC settings nor the number of registers.
    #[inline(always)]
    fn serve(&mut self, work: impl FnOnce() -> Result<Served, Fault>) -> Served {
        let outcome = match panic::catch_unwind(AssertUnwindSafe(work)) {
            Ok(Ok(served)) => return served,
            Ok(Err(fault)) => Ok(Err(fault)),
            Err(cause) => Err(cause),
        };
        self.end(outcome);
        Served::Failed
    }

    #[cold]
    #[inline(never)]
    fn end(&mut self, outcome: Result<Result<Flow, Fault>, Box<dyn Any + Send>>) -> u32 {
        self.outcome = outcome;
        LEAVE
    }
}

/// # Safety
///
/// The list is one of the code's own.
pub unsafe extern "sysv64" fn join<const APPENDS: bool>(
    machine: &mut Machine,
    visit: &mut Visit,
    to: Register,
    list: *const Register,
    count: usize,
) -> Served {
    // SAFETY: as above.
    let list = unsafe { std::slice::from_raw_parts(list, count) };
    visit.serve(
        #[inline(always)]
        || if APPENDS { machine.append(to, list) } else { machine.join(to, list) }.map(|()| Served::Done),
    )
}

/// # Safety
///
/// The list is one of the code's own.
#[allow(improper_ctypes_definitions, reason = "the code only passes the function on")]
pub unsafe extern "sysv64" fn call_directly(
    machine: &mut Machine,
    visit: &mut Visit,
    to: Register,
    list: *const Register,
    count: usize,
    direct: Direct,
) -> Served {
    // SAFETY: as above.
    let list = unsafe { std::slice::from_raw_parts(list, count) };
    visit.serve(
        #[inline(always)]
        || match direct(&mut machine.state, list, to) {
            Ok(()) => Ok(Served::Done),
            Err(Miss::Declined) => Ok(Served::Declined),
            Err(Miss::Failed(fault)) => Err(fault),
        },
    )
}

pub extern "sysv64" fn parse(
    machine: &mut Machine,
    visit: &mut Visit,
    source: Register,
    template: &Template,
) -> Served {
    visit.serve(
        #[inline(always)]
        || machine.parse(source, template).map(|()| Served::Done),
    )
}
