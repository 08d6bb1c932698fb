//! A bare processor for the tests, and their source of operands.

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::cpu::{Cpu, Engine, Event, Model, Reg, SegOff};

pub const START: SegOff = SegOff::new(0x1000, 0x100);
/// Every vector leads to a HLT at the offset that is its number.
const HANDLERS: u16 = 0x2000;
pub const HLT: u8 = 0xF4;
pub const MODELS: [Model; 3] = [Model::I8086, Model::I286, Model::I386];

pub struct Machine {
    pub cpu: Cpu,
    pub engine: Engine,
}

impl Machine {
    pub fn new(model: Model) -> Self {
        let mut cpu = Cpu::new(model, true);
        cpu.mem.fill(SegOff::new(HANDLERS, 0), 256, HLT);
        (0..=255).for_each(|number| cpu.mem.set_vector(number, SegOff::new(HANDLERS, number.into())));
        for segment in [Reg::Ds, Reg::Es, Reg::Ss] {
            cpu.regs.set(segment, START.seg);
        }
        Self { cpu, engine: Engine::default() }
    }

    /// Runs code with a HLT after it, and returns the interrupt that it ended in, if any.
    pub fn run(&mut self, code: &[u8]) -> Option<u16> {
        self.cpu.mem.write(START, &[code, &[HLT]].concat());
        self.cpu.regs.set_cs_ip(START);
        assert_eq!(self.engine.run(&mut self.cpu, &mut 100_000), Some(Event::Halt));
        (self.cpu.regs.cs() == HANDLERS).then(|| self.cpu.regs.ip() - 1)
    }
}

pub fn seeded() -> TestRng {
    TestRng::deterministic_rng(RngAlgorithm::XorShift)
}

pub fn pick<T: Copy>(rng: &mut TestRng, choices: &[T]) -> T {
    choices[rng.next_u32() as usize % choices.len()]
}
