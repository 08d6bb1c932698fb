//! Copies a decoded instruction's operands into an operation.

use iced_x86::{Instruction, MemorySize, OpKind, Register};

use crate::cpu::op::Op;
use crate::cpu::registers::Part;
use crate::cpu::{Reg, Registers, SegOff};

/// Where an operand is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Register,
    Memory,
    Immediate,
    /// Absent, implied, or a register that only the system instructions know.
    Other,
}

/// Fills in the operands of `op`, and returns the kinds of the first three.
pub fn fill(instruction: &Instruction, op: &mut Op) -> [Kind; 3] {
    op.segment = register(instruction.memory_segment()).map_or(Reg::Ds, |part| part.reg);
    let mut kinds = [Kind::Other; 3];
    for (n, kind) in (0..instruction.op_count()).zip(&mut kinds) {
        *kind = fill_one(instruction, n, op);
    }
    kinds
}

fn fill_one(instruction: &Instruction, n: u32, op: &mut Op) -> Kind {
    match instruction.op_kind(n) {
        OpKind::Register => {
            let Some(part) = register(instruction.op_register(n)) else { return Kind::Other };
            match n {
                0 => op.first = part,
                1 => op.second = part,
                _ => {} // A third register is always CL.
            }
            return Kind::Register;
        }
        OpKind::Memory => {
            op.base = address_register(instruction.memory_base());
            op.index = address_register(instruction.memory_index());
            op.displacement = instruction.memory_displacement32() as u16;
            return Kind::Memory;
        }
        OpKind::NearBranch16 | OpKind::NearBranch32 => op.immediate = instruction.near_branch_target() as u32,
        OpKind::FarBranch16 | OpKind::FarBranch32 => {
            op.immediate =
                SegOff::new(instruction.far_branch_selector(), instruction.far_branch16()).to_bits();
        }
        // ENTER's nesting level.
        OpKind::Immediate8_2nd => op.displacement = instruction.immediate8_2nd().into(),
        _ => match instruction.try_immediate(n) {
            Ok(value) => op.immediate = value as u32,
            Err(_) => return Kind::Other,
        },
    }
    Kind::Immediate
}

/// Whether operand `n` is one byte wide.
pub fn is_byte(instruction: &Instruction, n: u32) -> bool {
    match instruction.op_kind(n) {
        OpKind::Register => (Register::AL..=Register::BH).contains(&instruction.op_register(n)),
        _ => matches!(instruction.memory_size(), MemorySize::UInt8 | MemorySize::Int8),
    }
}

/// Where the instruction's memory operand lies, given the registers.
pub fn memory_operand(instruction: &Instruction, regs: &Registers) -> SegOff {
    let value = |name| regs.get(address_register(name));
    let index = value(instruction.memory_index()).wrapping_mul(instruction.memory_index_scale() as u16);
    SegOff::new(value(instruction.memory_segment()), instruction.memory_displacement32() as u16)
        .plus(value(instruction.memory_base()))
        .plus(index)
}

fn address_register(name: Register) -> Reg {
    register(name).map_or(Reg::Zero, |part| part.reg)
}

fn register(name: Register) -> Option<Part> {
    let among = |first: Register, regs: &[Reg]| {
        (name as usize).checked_sub(first as usize).and_then(|index| regs.get(index)).copied()
    };
    let whole = among(Register::AX, &Reg::GENERAL)
        .or_else(|| among(Register::AL, &Reg::GENERAL[..4]))
        .or_else(|| among(Register::EAX, &Reg::GENERAL))
        .or_else(|| among(Register::ES, &Reg::SEGMENTS));
    whole.map(Part::from).or_else(|| among(Register::AH, &Reg::GENERAL[..4]).map(Part::high_byte))
}
