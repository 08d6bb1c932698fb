//! What an instruction is about to touch.

use iced_x86::OpKind;

use super::Cpu;
use super::translate::{decode_at, memory_operand};

impl Cpu {
    /// The addresses of the memory operands of the instruction at CS:IP.
    pub fn operand_addresses(&self) -> Vec<usize> {
        let instruction = decode_at(&self.mem, self.regs.cs_ip());
        let has_operand = (0..instruction.op_count()).any(|n| instruction.op_kind(n) == OpKind::Memory);
        has_operand.then(|| memory_operand(&instruction, &self.regs).linear()).into_iter().collect()
    }
}
