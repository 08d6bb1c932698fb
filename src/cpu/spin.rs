//! Recognises a program that only waits for something outside it, such as the BIOS tick count.

use iced_x86::OpKind;

use super::translate::{decode_at, memory_operand};
use super::{Cpu, Engine, Event, Flags};

/// The longest loop that is recognised, in instructions.
const LONGEST_LOOP: usize = 48;
/// The widest operand that a waiting loop could plausibly write.
const OPERAND_BYTES: usize = 4;

/// A loop that changes nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Spin {
    Interruptible,
    /// Interrupts are off all the way round.
    Masked,
}

impl Engine {
    /// Steps a little way on, and tells whether that led back to the very same state.
    pub fn probe_for_spin(&mut self, cpu: &mut Cpu, budget: &mut i64) -> Result<Option<Spin>, Event> {
        let (start, mut spin) = (cpu.regs.clone(), Spin::Masked);
        for _ in 0..LONGEST_LOOP {
            // Pushes need no check: the same registers push the same words each time round.
            let instruction = decode_at(&cpu.mem, cpu.regs.cs_ip());
            let has_operand = (0..instruction.op_count()).any(|n| instruction.op_kind(n) == OpKind::Memory);
            let operand = has_operand.then(|| memory_operand(&instruction, &cpu.regs));
            let contents = |cpu: &Cpu| operand.map(|at| cpu.mem.array::<OPERAND_BYTES>(at));
            let before = contents(cpu);
            if let Some(event) = self.step(cpu, budget) {
                return Err(event);
            }
            if contents(cpu) != before || instruction.has_rep_prefix() {
                break;
            }
            if cpu.regs.flag(Flags::INTERRUPT) {
                spin = Spin::Interruptible;
            }
            if cpu.regs == start {
                return Ok(Some(spin));
            }
        }
        Ok(None)
    }
}
