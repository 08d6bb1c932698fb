//! Trap instructions, and the faults that the default model spares programs that do not handle them.

use crate::cpu::memory::ROM;
use crate::cpu::model::Model;
use crate::cpu::state::{Cpu, Exception};

/// An encoding that no x86 has. Outside the ROM it is as invalid as any other.
pub const TRAP_OPCODE: [u8; 2] = [0xFE, 0x38];

/// The bytes that make the processor return a trap event, when they lie in the ROM.
pub const fn trap_instruction(number: u16) -> [u8; 4] {
    [TRAP_OPCODE[0], TRAP_OPCODE[1], number as u8, (number >> 8) as u8]
}

/// Whether to let pass what a real 386 refuses but its neighbours run, such as the 486's XADD or the
/// 8086's word at offset FFFFh. That holds in real mode while the exception would only end the
/// program. One with a handler of its own is asking which processor this is.
pub fn lets_pass(cpu: &Cpu, exception: Exception) -> bool {
    let handler = cpu.mem.vector(exception as u8);
    cpu.model == Model::I386
        && !cpu.is_protected()
        && cpu.system.interrupt_table.base == 0
        && ROM.contains(&handler.linear())
        && cpu.mem.array(handler) == TRAP_OPCODE
}

/// Whether an access that runs over the end of a 64 KB segment goes on at its start.
pub fn wraps_offsets(cpu: &Cpu, exception: Exception) -> bool {
    cpu.model == Model::I8086 || lets_pass(cpu, exception)
}
