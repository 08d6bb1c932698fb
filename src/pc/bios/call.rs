//! What every service shares: its result, its way to fail, and its line in the trace.

use crate::cpu::{Cpu, Flags, Registers};
use crate::pc::stop::Stop;

/// A function's name for the trace, or `None` for one that the BIOS lacks.
pub type Name = Option<&'static str>;
pub type Served = Result<Name, Stop>;

/// Leaves a status in AH, and carry set unless that is 0.
pub fn set_status(cpu: &mut Cpu, status: u8) {
    cpu.regs.set_ah(status);
    cpu.set_saved_flag(Flags::CARRY, status != 0);
}

pub fn set_cx_dx(regs: &mut Registers, [cx, dx]: [u16; 2]) {
    regs.set_cx(cx);
    regs.set_dx(dx);
}

/// A call with its main registers, and those of them that it changed.
pub fn describe(interrupt: u8, name: Name, before: &Registers, after: &Registers) -> String {
    let main = |regs: &Registers| {
        [("AX", regs.ax()), ("BX", regs.bx()), ("CX", regs.cx()), ("DX", regs.dx())]
            .map(|(name, value)| format!(" {name}={value:04X}"))
    };
    let (given, returned) = (main(before), main(after));
    let changed: String = returned.into_iter().filter(|register| !given.contains(register)).collect();
    let arrow = if changed.is_empty() { "" } else { " ->" };
    format!("int {interrupt:02X}h {}{}{arrow}{changed}", name.unwrap_or("unsupported"), given.concat())
}
