//! A bare processor for the tests, and their source of operands.

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::cpu::{Cpu, Engine, Event, Model, Reg, SegOff, trap_instruction};

pub const START: SegOff = SegOff::new(0x1000, 0x100);
/// Every vector leads to a HLT at the offset that is its number.
const HANDLERS: u16 = 0x2000;
pub const HLT: u8 = 0xF4;
pub const MODELS: [Model; 3] = [Model::I8086, Model::I286, Model::I386];

/// A way of running code. The compiler is made to take every block at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tier {
    Steps,
    Interpreter,
    Compiler,
}

impl Tier {
    pub const ALL: [Self; 3] = [Self::Steps, Self::Interpreter, Self::Compiler];

    pub fn engine(self) -> Engine {
        Engine::with_patience((self == Self::Compiler).then_some(0))
    }

    /// Runs until an event, or until the budget is used up.
    pub fn run(self, engine: &mut Engine, cpu: &mut Cpu, budget: &mut i64) -> Option<Event> {
        if self != Self::Steps {
            return engine.run(cpu, budget);
        }
        std::iter::from_fn(|| (*budget > 0).then(|| engine.step(cpu, budget))).flatten().next()
    }
}

pub struct Machine {
    pub cpu: Cpu,
    pub engine: Engine,
}

impl Machine {
    pub fn new(model: Model) -> Self {
        Self::in_tier(model, Tier::Compiler)
    }

    pub fn in_tier(model: Model, tier: Tier) -> Self {
        let mut cpu = Cpu::new(model, true);
        cpu.mem.fill(SegOff::new(HANDLERS, 0), 256, HLT);
        (0..=255).for_each(|number| cpu.mem.set_vector(number, SegOff::new(HANDLERS, number.into())));
        for segment in [Reg::Ds, Reg::Es, Reg::Ss] {
            cpu.regs.set(segment, START.seg);
        }
        Self { cpu, engine: tier.engine() }
    }

    /// Points a vector at the firmware, as it is while no program handles it.
    pub fn leave_unhandled(&mut self, interrupt: u8) {
        let stub = SegOff::new(0xF000, 0);
        self.cpu.mem.write(stub, &trap_instruction(interrupt.into()));
        self.cpu.mem.set_vector(interrupt, stub);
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

pub fn hex(text: &str) -> Vec<u8> {
    text.split(' ').map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}
