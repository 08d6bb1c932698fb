//! The processor's side of the coprocessor's instructions.

use super::{Done, control, operand};
use crate::cpu::ir::Instruction;
use crate::cpu::model::Model;
use crate::cpu::protection::access;
use crate::cpu::state::{Access, Control, Cpu, Exception, Fault};
use crate::cpu::x87::{self, Effect, Escape, Fpu, MAX_OPERAND_BYTES, Pointer, Site};

/// Where the coprocessor's error line leads on an XT, and on later machines.
const NMI: u8 = 0x02;
const IRQ_13: u8 = 0x75;

/// Without a coprocessor, its instructions do nothing.
pub fn execute(cpu: &mut Cpu, this: &Instruction, escape: Escape) -> Result<Done, Fault> {
    if cpu.system.control.intersects(Control::EMULATE_COPROCESSOR | Control::TASK_SWITCHED) {
        return Err(Exception::NoCoprocessor.into());
    }
    if !cpu.has_fpu() {
        return Ok(Done::FellThrough);
    }
    if escape.waits() {
        check_error(cpu)?;
    }
    let (segment, offset, mut buffer) =
        (this.address.segment, operand::offset(cpu, &this.address), [0; MAX_OPERAND_BYTES]);
    let (bytes, access) =
        (&mut buffer[..escape.operand_bytes()], if escape.stores() { Access::Write } else { Access::Read });
    let location = (!bytes.is_empty())
        .then(|| access::locate(cpu, segment, offset, bytes.len() as u32, access))
        .transpose()?;
    location.inspect(|location| location.read_into(&cpu.mem, bytes));
    let (site, was_in_error) = (site(cpu, this, offset), is_in_error(cpu));
    match (cpu.fpu.as_mut().map(|fpu| x87::execute(fpu, escape, &site, bytes)), location) {
        (Some(Effect::NoSuchInstruction), _) => return Err(Exception::InvalidOpcode.into()),
        (Some(Effect::LoadAx(word)), _) => cpu.regs.set_ax(word),
        (Some(Effect::Completed), Some(location)) if escape.stores() => {
            location.write_from(&mut cpu.mem, bytes)
        }
        _ => {}
    }
    Ok(if !was_in_error && report_error(cpu, this) { Done::Jumped } else { Done::FellThrough })
}

/// `offset` is that of any memory operand.
#[inline(always)]
pub fn site(cpu: &Cpu, this: &Instruction, offset: u32) -> Site {
    Site {
        instruction: Pointer { offset: this.ip, selector: cpu.regs.cs() },
        operand: Pointer { offset, selector: cpu.regs.get(this.address.segment.selector()) },
        is_protected: cpu.uses_descriptors(),
    }
}

/// Interrupts after the instruction, if that has left an error for the machine's wiring to report.
pub fn report_error(cpu: &mut Cpu, this: &Instruction) -> bool {
    let interrupts = is_in_error(cpu) && !cpu.system.control.contains(Control::NUMERIC_ERROR);
    if interrupts {
        control::trap(cpu, this, if cpu.model == Model::I8086 { NMI } else { IRQ_13 });
    }
    interrupts
}

pub fn wait(cpu: &Cpu) -> Result<(), Fault> {
    if cpu.system.control.contains(Control::MONITOR_COPROCESSOR | Control::TASK_SWITCHED) {
        return Err(Exception::NoCoprocessor.into());
    }
    check_error(cpu)
}

/// The 486 can report an error itself, at the next instruction that waits.
fn check_error(cpu: &Cpu) -> Result<(), Fault> {
    let faults = cpu.system.control.contains(Control::NUMERIC_ERROR) && is_in_error(cpu);
    if faults { Err(Exception::CoprocessorError.into()) } else { Ok(()) }
}

fn is_in_error(cpu: &Cpu) -> bool {
    cpu.fpu.as_ref().is_some_and(Fpu::requests_interrupt)
}
