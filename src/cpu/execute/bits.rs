//! The 386's instructions on single bits.

use crate::cpu::op::{First, Op, Place, Second, Source};
use crate::cpu::width::{Byte, Width};
use crate::cpu::{Cpu, Flags};

/// BT, BTS, BTR and BTC within the operand. `change` gets the value and the bit's mask.
pub fn test<W: Width, D: Place, S: Source>(cpu: &mut Cpu, op: &Op, change: fn(u32, u32) -> u32) {
    let bit = 1 << (S::get::<W>(cpu, op) % W::BITS);
    D::update::<W>(cpu, op, |status, value| {
        status.carry = value & bit != 0;
        change(value, bit)
    });
}

/// The same with a signed bit number in a register, which reaches beyond a memory operand.
pub fn test_in_string<W: Width>(cpu: &mut Cpu, op: &Op, change: fn(u32, u32) -> u32) {
    let number = W::signed(Second::get::<W>(cpu, op));
    let (at, bit) = (op.address(cpu).plus((number >> 3) as u16), 1 << (number & 7));
    let value = cpu.mem.load::<Byte>(at);
    cpu.regs.status.carry = value & bit != 0;
    cpu.mem.store::<Byte>(at, change(value, bit));
}

/// BSF and BSR. With no bit set, the destination keeps its value.
pub fn scan<W: Width, S: Source>(cpu: &mut Cpu, op: &Op, find: fn(u32) -> u32) {
    let value = S::get::<W>(cpu, op);
    cpu.regs.set_flag(Flags::ZERO, value == 0);
    if value != 0 {
        First::set::<W>(cpu, op, find(value));
    }
}

/// SETcc, with the condition as the immediate.
pub fn set_if<D: Place>(cpu: &mut Cpu, op: &Op) {
    D::set::<Byte>(cpu, op, cpu.regs.status.holds(op.immediate as u8).into());
}
