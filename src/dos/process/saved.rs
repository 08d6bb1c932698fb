//! The registers that DOS keeps on a caller's stack, and gives back when its child ends.

use crate::cpu::{Cpu, Flags, Reg};

/// From the lowest address up.
const SAVED: [Reg; 9] = [Reg::Ax, Reg::Bx, Reg::Cx, Reg::Dx, Reg::Si, Reg::Di, Reg::Bp, Reg::Ds, Reg::Es];
pub const SIZE: u16 = 2 * SAVED.len() as u16;

pub fn push(cpu: &mut Cpu) {
    SAVED.into_iter().rev().for_each(|reg| cpu.push(cpu.regs.get(reg)));
}

pub fn pop(cpu: &mut Cpu) {
    for reg in SAVED {
        let word = cpu.pop();
        cpu.regs.set(reg, word);
    }
}

/// Leaves them below the stack pointer, where the caller's prefix says they are.
pub fn keep(cpu: &mut Cpu) {
    let sp = cpu.regs.sp();
    push(cpu);
    cpu.regs.set_sp(sp);
}

/// The flags that a program starts and goes on with. Under a monitor, its privilege stays as it is.
pub fn fresh_flags(cpu: &Cpu) -> Flags {
    Flags::INTERRUPT
        | if cpu.is_protected() { cpu.regs.flags() & Flags::IO_PRIVILEGE } else { Flags::empty() }
}
