//! Runs the processor.

use super::cache::Cache;
use super::translate::{self, Extent};
use super::{Cpu, Event, Flags};

/// The most steps between two returns to the engine. It bounds the host stack where handlers call
/// each other for real, as they do in an unoptimised build.
const CHAIN_STEPS: i64 = if cfg!(debug_assertions) { 32 } else { 1024 };
const SINGLE_STEP_INTERRUPT: u8 = 1;

/// Executes code for one [`Cpu`], and keeps it translated between runs.
#[derive(Default)]
pub struct Engine {
    cache: Cache,
}

impl Engine {
    /// Runs until an event, or to the end of the block in which `budget` runs out.
    /// An instruction costs one step, and a repeated one a further step for every eight elements.
    pub fn run(&mut self, cpu: &mut Cpu, budget: &mut i64) -> Option<Event> {
        let mut event = None;
        while event.is_none() && *budget > 0 {
            event = if cpu.regs.flag(Flags::TRAP) {
                self.step(cpu, budget)
            } else {
                self.run_chain(cpu, Extent::Block, (*budget).min(CHAIN_STEPS), budget);
                cpu.shadow = false;
                cpu.event.take()
            };
        }
        cpu.unlinked_branch = None;
        event
    }

    /// Runs one instruction, and takes the single-step trap if one is due.
    pub fn step(&mut self, cpu: &mut Cpu, budget: &mut i64) -> Option<Event> {
        let trapping = cpu.regs.flag(Flags::TRAP);
        cpu.shadow = translate::casts_shadow(&cpu.mem, cpu.regs.cs_ip());
        self.run_chain(cpu, Extent::Instruction, 0, budget);
        let event = cpu.event.take();
        if trapping && !cpu.shadow && !matches!(event, Some(Event::Trap(_))) {
            cpu.interrupt(SINGLE_STEP_INTERRUPT);
        }
        event
    }

    #[inline]
    fn run_chain(&mut self, cpu: &mut Cpu, extent: Extent, fuel: i64, budget: &mut i64) {
        let block = self.cache.block(cpu, extent);
        cpu.fuel = fuel as i32;
        self.cache.code.run(cpu, block);
        self.cache.settle(&mut cpu.mem);
        *budget -= fuel - i64::from(cpu.fuel);
    }
}
