//! The instructions of the VM. Operands are registers: variables, constants and temporaries alike.

use std::any::Any;

use super::listing::{Listing, Operand};
use crate::rexx::{
    error::{Condition, ErrorCode},
    state::{CalledAs, Register, StemId},
    syntax::{Case, Comparison, Ends, Logic, NumericSetting, QueueEnd, Supply, Transfer},
    typed::{
        checked::Domain,
        number::{Conversion, Operation},
    },
};

/// The index of an operation in its code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Address(pub u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct ClauseId(pub u32);

/// A range of `Code::lists`.
#[derive(Clone, Copy)]
pub struct List {
    pub start: u32,
    pub end: u32,
}

#[derive(Clone, Copy)]
pub struct SiteId(pub u32);

#[derive(Clone, Copy)]
pub struct TemplateId(pub u32);

#[derive(Clone, Copy)]
pub struct ErrorId(pub u32);

#[derive(Clone, Copy)]
pub struct AxisId(pub u32);

#[derive(Clone, Copy)]
pub struct FunctionId(pub u16);

/// What is done to each variable of a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ListAction {
    Drop,
    Expose,
    Upper,
}

/// What kind of value a line of a trace shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Result,
    /// What a subroutine returned, if anything.
    Returned,
    /// What PARSE gives to a variable.
    Assigned,
    Placeholder,
    Compound,
    Function,
    Literal,
    Operation,
    Prefix,
    Variable,
}

/// Declares the operations, and lists each by its name and operands.
macro_rules! operations {
    ($($(#[$doc:meta])+ $name:ident $({ $($field:ident: $type:ty),+ })?,)+) => {
        #[derive(Clone, Copy)]
        pub enum Op {
            $($(#[$doc])+ $name $({ $($field: $type),+ })?,)+
        }

        #[cfg(native_tier)]
        #[derive(Clone, Copy)]
        pub enum OpKind {
            $($name,)+
        }

        impl Op {
            #[cfg(native_tier)]
            #[inline(always)]
            pub fn kind(&self) -> OpKind {
                match self {
                    $(Self::$name { .. } => OpKind::$name,)+
                }
            }

            #[inline]
            pub fn visit_registers(&mut self, visit: &mut impl FnMut(&mut Register)) {
                match self {
                    $(Self::$name $({ $($field),+ })? => {
                        $($((($field as &mut dyn Any).downcast_mut()).map(&mut *visit);)+)?
                    })+
                }
            }

            pub fn show(&self, listing: &Listing) -> (&'static str, Vec<String>) {
                match self {
                    $(Self::$name $({ $($field),+ })? => (stringify!($name), vec![$($($field.show(listing)),+)?]),)+
                }
            }
        }
    };
}

operations! {
    /// `to = from`. From the omitted register, drops `to`.
    Move { to: Register, from: Register },
    /// `to = from` if that is set. Otherwise `to` keeps its value, and NOVALUE may be raised.
    Fetch { to: Register, from: Register, raises: bool },
    /// `to = from + 0`.
    Normalize { to: Register, from: Register },
    /// `to = a + b`, rounded to NUMERIC DIGITS.
    Add { to: Register, a: Register, b: Register },
    /// `to = a - b`.
    Subtract { to: Register, a: Register, b: Register },
    /// `to = a * b`.
    Multiply { to: Register, a: Register, b: Register },
    /// `to = a / b`.
    Divide { to: Register, a: Register, b: Register },
    /// `to = a % b`.
    IntegerDivide { to: Register, a: Register, b: Register },
    /// `to = a // b`.
    Remainder { to: Register, a: Register, b: Register },
    /// `to = a ** b`.
    Power { to: Register, a: Register, b: Register },
    /// `to = \from`.
    Not { to: Register, from: Register },
    /// `to = a & b`, `a | b` or `a && b`.
    Logic { to: Register, a: Register, logic: Logic, b: Register },
    /// `to` = 1 if the comparison holds, else 0.
    Compare { to: Register, a: Register, test: Comparison, b: Register },
    /// `to` = the parts end to end.
    Join { to: Register, parts: List },
    /// `Join`, where the first part is `to` or a temporary, and so may give up its buffer.
    Append { to: Register, parts: List },
    /// `to` = the parts with periods between, and unset ones as their names.
    JoinTail { to: Register, parts: List },
    /// `to = from` in upper or lower case.
    ChangeCase { to: Register, from: Register, case: Case },

    /// `to = stem.tail`.
    LoadCompound { to: Register, stem: StemId, tail: Register },
    /// Does the `JoinTail` and `LoadCompound` after it and skips them, if the tail is short and the variable set.
    LoadJoined { to: Register, stem: StemId, parts: List },
    /// The same for `JoinTail` and `StoreCompound`.
    StoreJoined { stem: StemId, parts: List, from: Register },
    /// `Fetch` for a compound variable.
    FetchCompound { to: Register, stem: StemId, tail: Register, raises: bool },
    /// `to` = 1 if `stem.tail` was assigned, else 0.
    HasCompound { to: Register, stem: StemId, tail: Register },
    /// `stem.tail = from`.
    StoreCompound { stem: StemId, tail: Register, from: Register },
    /// `Append` into a compound variable.
    AppendCompound { stem: StemId, tail: Register, parts: List },
    /// Drops `stem.tail`.
    DropCompound { stem: StemId, tail: Register },
    /// Raises Error 30 if `stem.tail` is too long a name.
    CheckName { stem: StemId, tail: Register },
    /// `to` = the default of `stem`.
    LoadStem { to: Register, stem: StemId },
    /// Empties `stem`, and makes `from` its default.
    StoreStem { stem: StemId, from: Register },
    /// Hides all variables. Valid in a routine that was called at a label from `labels` on.
    Procedure { labels: ClauseId, clause: ClauseId },
    /// Shares a simple variable with the caller.
    Expose { variable: Register },
    /// Shares a whole stem with the caller.
    ExposeStem { stem: StemId },
    /// Shares one compound variable with the caller.
    ExposeCompound { stem: StemId, tail: Register },
    /// Shares all the caller's variables but those named in the list.
    ExposeOthers { names: List },
    /// Acts on each variable named in the value of `names`.
    EachListed { action: ListAction, names: Register },

    /// Goes forward.
    Jump { to: Address },
    /// Goes back, at the cost of a step.
    Repeat { to: Address },
    /// Jumps if `test` has the truth value `truth`.
    Branch { test: Register, truth: bool, to: Address },
    /// Jumps if the comparison holds.
    BranchIf { a: Register, test: Comparison, b: Register, to: Address },
    /// Jumps if `counter` is past `limit`, in the direction of `step`.
    LoopTest { counter: Register, limit: Register, step: Register, to: Address },
    /// Adds `step` to `counter`, and repeats unless it is then past `limit`.
    LoopStep { counter: Register, limit: Register, step: Register, to: Address },
    /// `to = from`, which must be a whole number, zero or more.
    Count { to: Register, from: Register },
    /// Jumps if `counter` is 0, and else takes 1 from it.
    CountDown { counter: Register, to: Address },
    /// Raises `error` if the routine came to this block through a label between the two clauses.
    CheckEntry { after: ClauseId, before: ClauseId, error: ErrorCode },
    /// Raises Error 11 if `depth` more structures exceed PC DOS 7's limit.
    CheckNesting { depth: u32 },
    /// Raises the error of a malformed clause.
    Raise { error: ErrorId },

    /// `to` = the result of a built-in function.
    CallBuiltin { to: Register, site: SiteId },
    /// Calls the routine at a label. Its result will go in `to`.
    CallLabel { to: Register, site: SiteId, label: ClauseId, called_as: CalledAs },
    /// Calls a routine outside the program.
    CallExternal { to: Register, site: SiteId, called_as: CalledAs },
    /// Leaves the routine.
    Return { result: Register },
    /// Leaves the program.
    Exit { result: Register },
    /// Runs the value of `text`.
    Interpret { text: Register, site: SiteId },
    /// Ends the text of an INTERPRET instruction.
    EndInterpret,
    /// Goes to the label that `label` names.
    Signal { label: Register },
    /// Turns a trap on, or with no transfer, off.
    SetTrap { condition: Condition, transfer: Option<Transfer>, label: Register },
    /// Calls the handler of a condition that the clause has raised.
    Deliver,
    /// Lets the host interrupt, if enough work has been done.
    Poll,

    /// `to` = an argument, or the null string.
    LoadArgument { to: Register, index: u32 },
    /// `to` = a string that PARSE can ask for.
    Supply { to: Register, supply: Supply },
    /// Takes `source` apart.
    Parse { source: Register, template: TemplateId },
    /// Does the `Join` and `Parse` after it and skips them, if every other part is a number for one target.
    Deal { parts: List, template: TemplateId },
    /// Writes to the default output stream.
    Say { text: Register, ends_line: bool },
    /// Adds a line to the queue.
    Push { line: Register, end: QueueEnd },
    /// Sends `line` to `environment`, or if that is omitted, to the current one.
    Command { line: Register, environment: Register },
    /// Gives connections to the `Command` or `Address` that comes next.
    Connect { ends: Ends, names: List },
    /// Sets the environment, or if `name` is omitted, swaps it with the previous one.
    Address { name: Register },
    /// Acts on the words of an OPTIONS instruction.
    Options { words: Register },
    /// Sets DIGITS, FORM or FUZZ.
    Numeric { setting: NumericSetting, value: Register },
    /// Lets the next DATE or TIME read the clock.
    ClearTimeStamp,

    /// `to = a operation b` in 64-bit integers. The operations from here to `CallLibrary` are typed CREXX's.
    IntArithmetic { to: Register, a: Register, operation: Operation, b: Register },
    /// `to = a operation b` in floats.
    FloatArithmetic { to: Register, a: Register, operation: Operation, b: Register },
    /// Jumps if the comparison has the truth value `truth`.
    BranchOrdered { domain: Domain, a: Register, test: Comparison, b: Register, truth: bool, to: Address },
    /// `to = from`, in another type.
    Convert { to: Register, from: Register, conversion: Conversion },
    /// `to` = an array that nothing else shares.
    NewArray { to: Register, elements: List },
    /// Gives the array in `to` a copy of the elements of `from`.
    CopyArray { to: Register, from: Register },
    /// `to = array[index]`.
    LoadElement { to: Register, array: Register, index: Register, axis: AxisId },
    /// `array[index] = from`.
    StoreElement { array: Register, index: Register, axis: AxisId, from: Register },
    /// `to` = the highest index that `array` has reached.
    LastIndex { to: Register, array: Register, axis: AxisId },
    /// `to` = 1 if the routine was given an argument, else 0.
    HasArgument { to: Register, index: u32 },
    /// `to` = the result of a function of CREXX's library.
    CallLibrary { function: FunctionId, to: Register, arguments: List },

    /// The TRACE instruction.
    Trace { request: Register },
    /// Goes on in the plain or the traced code, whichever the trace setting needs.
    Resume { point: u32 },
    /// Traces a clause.
    TraceClause { clause: ClauseId },
    /// Traces a value.
    TraceValue { mark: Mark, value: Register },
    /// Traces the value of a compound variable, which is `value` unless omitted, and its name if a variable went into that.
    TraceCompound { stem: StemId, tail: Register, value: Register, substitutes: bool },
    /// Waits for debug input, if tracing is interactive.
    Pause { clause: ClauseId },
}

const _: () = assert!(size_of::<Op>() == 20);

impl Op {
    /// The most words of a `Deal`.
    pub const MOST_DEALT: usize = 4;

    /// Where a jump goes.
    pub fn target_mut(&mut self) -> Option<&mut Address> {
        match self {
            Self::Jump { to }
            | Self::Branch { to, .. }
            | Self::BranchIf { to, .. }
            | Self::BranchOrdered { to, .. }
            | Self::LoopTest { to, .. }
            | Self::CountDown { to, .. } => Some(to),
            _ => None,
        }
    }
}
