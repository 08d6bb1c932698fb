//! Recognises a program that only waits for something outside it, such as the BIOS tick count.

use iced_x86::OpKind;

use super::translate::{decode_at, memory_operand};
use super::{Cpu, Engine, Event};

/// The longest loop that is recognised, in instructions.
const LONGEST_LOOP: usize = 48;
/// The widest operand that a waiting loop could plausibly write.
const OPERAND_BYTES: usize = 4;

impl Engine {
    /// Steps a little way on, and tells whether that led back to the very same state.
    pub fn probe_for_spin(&mut self, cpu: &mut Cpu, budget: &mut i64) -> Result<bool, Event> {
        let start = cpu.regs.clone();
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
            if cpu.regs == start {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
