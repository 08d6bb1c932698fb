//! The REXX language. It knows no DOS: everything outside it is behind `Host`.
//!
//! Source goes through `syntax` and `compile` to the `vm`, which works on `state` with the help of
//! `builtins`. CREXX with types takes `typed` in place of `syntax`. `value` and `number` lie under them all, and a `dialect` is a row of switches.

mod alarm;
mod builtins;
mod compile;
mod dialect;
mod error;
pub mod host;
mod messages;
mod number;
mod program;
mod stack;
mod state;
mod syntax;
mod typed;
mod value;
mod vm;

pub use alarm::Alarm;
pub use dialect::Dialect;
pub use number::small_whole;
pub use program::{HostNames, Limits, Options, Program};
pub use state::{Naming, Pool, PoolError, Presence};
pub use syntax::reads_as_program;
pub use value::Value;
pub use vm::{Ending, bytecode, lint, run};

/// Keeps work out of a caller whose registers are better spent.
#[inline(never)]
fn out_of_line<T>(work: impl FnOnce() -> T) -> T {
    work()
}
