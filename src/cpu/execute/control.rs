//! Jumps, calls, returns and the instructions that may interrupt.

use super::{Done, operand, stack};
use crate::cpu::ir::{FarTarget, Instruction, InterruptInstruction, Test};
use crate::cpu::protection::descriptor::{FarPointer, Selector};
use crate::cpu::protection::stack::Stack;
use crate::cpu::protection::{interrupt, transfer};
use crate::cpu::state::{Cpu, Exception, Fault, Part, Reg, Segment};
use crate::cpu::width::Size;

const BREAKPOINT: u8 = 3;
const OVERFLOW: u8 = 4;

fn check_target(cpu: &Cpu, target: u32) -> Result<(), Fault> {
    if target <= cpu.segments.get(Segment::Cs).limit { Ok(()) } else { Err(Fault::GENERAL) }
}

pub fn jump(cpu: &mut Cpu, target: u32) -> Result<Done, Fault> {
    check_target(cpu, target)?;
    cpu.regs.set_eip(target);
    Ok(Done::Jumped)
}

pub fn branch(cpu: &mut Cpu, this: &Instruction, test: Test, target: u32) -> Result<Done, Fault> {
    let (count, status) = (cpu.regs.read(Reg::Cx, this.address.size), &cpu.regs.status);
    let is_taken = match test {
        Test::Flags(condition) => status.holds(condition),
        Test::CountDown(condition) => count != 1 && condition.is_none_or(|condition| status.holds(condition)),
        Test::CountIsZero => count == 0,
    };
    let done = if is_taken { jump(cpu, target)? } else { Done::FellThrough };
    if matches!(test, Test::CountDown(_)) {
        cpu.regs.write(Reg::Cx, this.address.size, count.wrapping_sub(1));
    }
    Ok(done)
}

pub fn call(cpu: &mut Cpu, this: &Instruction, target: u32) -> Result<Done, Fault> {
    check_target(cpu, target)?;
    stack::push_value(cpu, this.size, this.next_ip)?;
    jump(cpu, target)
}

pub fn near_return(cpu: &mut Cpu, size: Size, released: u16) -> Result<Done, Fault> {
    let mut stack = Stack::current(cpu);
    let target = stack.pop(cpu, size)?;
    let done = jump(cpu, target)?;
    stack.release(released.into());
    stack.commit(cpu);
    Ok(done)
}

fn far_pointer(cpu: &mut Cpu, this: &Instruction, target: FarTarget) -> Result<FarPointer, Fault> {
    match target {
        FarTarget::Direct { selector, offset } => Ok(FarPointer { selector: Selector(selector), offset }),
        FarTarget::Memory => operand::read_far_pointer(cpu, this),
    }
}

pub fn jump_far(cpu: &mut Cpu, this: &Instruction, target: FarTarget) -> Result<Done, Fault> {
    let target = far_pointer(cpu, this, target)?;
    transfer::jump(cpu, target, this.next_ip).map(|()| Done::Jumped)
}

pub fn call_far(cpu: &mut Cpu, this: &Instruction, target: FarTarget) -> Result<Done, Fault> {
    let target = far_pointer(cpu, this, target)?;
    transfer::call(cpu, target, this.size, this.next_ip).map(|()| Done::Jumped)
}

pub fn far_return(cpu: &mut Cpu, size: Size, released: u16) -> Result<Done, Fault> {
    transfer::far_return(cpu, size, released.into()).map(|()| Done::Jumped)
}

pub fn interrupt(cpu: &mut Cpu, this: &Instruction, kind: InterruptInstruction) -> Result<Done, Fault> {
    match kind {
        InterruptInstruction::Numbered(vector) => {
            transfer::require_flags_access(cpu)?;
            interrupt::call(cpu, vector, this.next_ip)?;
        }
        InterruptInstruction::Breakpoint => interrupt::call(cpu, BREAKPOINT, this.next_ip)?,
        InterruptInstruction::OnOverflow if !cpu.regs.status.overflow => return Ok(Done::FellThrough),
        InterruptInstruction::OnOverflow => interrupt::call(cpu, OVERFLOW, this.next_ip)?,
        InterruptInstruction::Debug => return Ok(trap(cpu, this, Exception::Debug as u8)),
    }
    Ok(Done::Jumped)
}

/// An interrupt that follows the instruction.
pub fn trap(cpu: &mut Cpu, this: &Instruction, vector: u8) -> Done {
    cpu.regs.set_eip(this.next_ip);
    interrupt::signal(cpu, vector);
    Done::Jumped
}

pub fn interrupt_return(cpu: &mut Cpu, this: &Instruction) -> Result<Done, Fault> {
    transfer::interrupt_return(cpu, this.size, this.next_ip).map(|()| Done::Jumped)
}

pub fn check_bounds(cpu: &mut Cpu, this: &Instruction, index: Part) -> Result<(), Fault> {
    let size = this.size;
    let lowest = size.signed(operand::read_beyond(cpu, this, 0, size)?);
    let highest = size.signed(operand::read_beyond(cpu, this, size.bytes(), size)?);
    let is_inside = (lowest..=highest).contains(&size.signed(cpu.regs.read(index, size)));
    if is_inside { Ok(()) } else { Err(Exception::BoundRange.into()) }
}
