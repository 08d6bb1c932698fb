//! The second tier.

use super::cache::{BlockId, Cache};
use super::execute::Point;
use super::interpret::OpIndex;
use super::space::Key;
use super::state::Cpu;

/// What stands for the compiler on a host that has none.
#[derive(Default)]
pub struct Compiler {}

impl Compiler {
    pub const IS_AVAILABLE: bool = false;

    pub fn run_if_hot(
        &mut self,
        _: &mut Cpu,
        _: &mut Cache,
        _: Key,
        _: OpIndex,
        _: &mut i64,
    ) -> Option<Point> {
        None
    }

    pub fn retire(&mut self, _: &[BlockId], _: &Cache) {}
}
