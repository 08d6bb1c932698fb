//! What stands for the compiler on a host that has none.

use crate::cpu::cache::{BlockId, Cache};
use crate::cpu::execute::Point;
use crate::cpu::interpret::OpIndex;
use crate::cpu::space::Key;
use crate::cpu::state::Cpu;

#[derive(Default)]
pub struct Compiler {}

impl Compiler {
    pub const IS_AVAILABLE: bool = false;

    pub fn run_if_listed(&mut self, _: &mut Cpu, _: &mut Cache, _: Key, _: &mut i64) -> Option<Point> {
        None
    }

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

    pub fn retire(&mut self, _: &[BlockId]) {}

    pub fn reopen(&mut self, _: &Cache, _: &[BlockId]) {}

    pub fn must_start_afresh(&self) -> bool {
        false
    }

    pub fn clear(&mut self) {}
}
