//! What each host register holds wherever compiled code can be entered or left.
//!
//! AX to BX are in their namesakes, so that AH to BH, shifts and multiplications work as they are.
//! The upper halves of all guest registers are zero. The host's stack holds a frame for each guest call
//! that has not returned: the host's return address, and above it the guest's, as a key.

use std::mem::offset_of;

use super::assembler::{Gpr, Operand, RAX, RBP, RBX, RCX, RDI, RDX, RSI};
use crate::cpu::state::{Access, Cpu, Part, Reg, Segment, System, registers, segments};
use crate::cpu::width::Size;

pub const BOARD: Gpr = RBP;
/// The first byte of guest memory.
pub const MEMORY: Gpr = RDI;
/// An offset on its way to being a physical address, or the argument of a routine.
pub const ADDRESS: Gpr = RSI;
/// Anything may overwrite it.
pub const SCRATCH: Gpr = Gpr(8);
/// Keeps a value while an address is checked. Only working out the flags overwrites it.
pub const VALUE: Gpr = Gpr(9);
/// Points [`PROCESSOR_BIAS`] bytes into the `Cpu`.
pub const PROCESSOR: Gpr = Gpr(10);
/// The steps that are left after the running basic block, less a reserve for those that are not checked.
pub const FUEL: Gpr = Gpr(11);

/// Puts the segments' windows within reach of a one-byte displacement.
pub const PROCESSOR_BIAS: usize = offset_of!(Cpu, segments) + segments::layout::base(Segment::Ds);

pub const LAHF: &[u8] = &[0x9F];
pub const SAHF: &[u8] = &[0x9E];

/// Of a general register.
pub fn host(reg: Reg) -> Gpr {
    [RAX, RCX, RDX, RBX, Gpr(12), Gpr(13), Gpr(14), Gpr(15)][reg as usize]
}

pub fn part(part: Part) -> Operand {
    if part.is_high_byte() { Operand::HighByte(host(part.reg)) } else { host(part.reg).into() }
}

/// A field of the `Board`.
macro_rules! board {
    ($($field:tt)+) => {
        $crate::cpu::compile::convention::BOARD.at(std::mem::offset_of!($crate::cpu::compile::board::Board, $($field)+) as i32)
    };
}

pub(super) use board;

fn distance(offset: usize) -> i32 {
    offset as i32 - PROCESSOR_BIAS as i32
}

fn in_registers(offset: usize) -> Operand {
    PROCESSOR.at(distance(offset_of!(Cpu, regs) + offset))
}

pub fn in_segments(offset: usize) -> Operand {
    PROCESSOR.at(distance(offset_of!(Cpu, segments) + offset))
}

pub fn in_system(offset: usize) -> Operand {
    PROCESSOR.at(distance(offset_of!(Cpu, system) + offset))
}

/// Where a register is kept outside compiled code.
pub fn home(reg: Reg) -> Operand {
    in_registers(registers::layout::value(reg))
}

pub fn eip() -> Operand {
    in_registers(registers::layout::EIP)
}

pub fn control_flags() -> Operand {
    in_registers(registers::layout::CONTROL_FLAGS)
}

pub fn segment_base(segment: Segment) -> Operand {
    in_segments(segments::layout::base(segment))
}

pub fn segment_limit(segment: Segment) -> Operand {
    in_segments(segments::layout::limit(segment))
}

pub fn plain_selectors(segment: Segment) -> Operand {
    in_segments(segments::layout::plain_selectors(segment))
}

pub fn window_bound(segment: Segment, size: Size, access: Access) -> Operand {
    in_segments(segments::layout::bound(segment, size, access))
}

pub fn control_register() -> Operand {
    in_system(offset_of!(System, control))
}

pub fn upper_flags() -> Operand {
    in_system(offset_of!(System, upper_flags))
}
