//! Pushing, popping and stack frames.

use super::{Done, data, operand};
use crate::cpu::ir::{Instruction, Place, Source};
use crate::cpu::model::Model;
use crate::cpu::protection::stack::Stack;
use crate::cpu::protection::{access, transfer};
use crate::cpu::state::{Access, Cpu, Fault, Reg, Segment, UpperFlags};
use crate::cpu::width::Size;

pub fn push(cpu: &mut Cpu, this: &Instruction, from: Source) -> Result<(), Fault> {
    let value = operand::read(cpu, this, from)?;
    // The 8086's PUSH SP stores the value after the decrement.
    let is_new_sp = cpu.model == Model::I8086 && from == Source::Register(Reg::Sp.into());
    push_value(cpu, this.size, if is_new_sp { value.wrapping_sub(this.size.bytes()) } else { value })
}

pub fn push_value(cpu: &mut Cpu, size: Size, value: u32) -> Result<(), Fault> {
    let mut stack = Stack::current(cpu);
    stack.push(cpu, size, value)?;
    stack.commit(cpu);
    Ok(())
}

/// The destination's address is worked out with the new stack pointer.
pub fn pop(cpu: &mut Cpu, this: &Instruction, to: Place) -> Result<(), Fault> {
    let (mut stack, before) = (Stack::current(cpu), cpu.regs.get32(Reg::Sp));
    let value = stack.pop(cpu, this.size)?;
    stack.commit(cpu);
    operand::write(cpu, this, to, value).inspect_err(|_| {
        // As recorded from a 286, the word is gone even so.
        if cpu.model != Model::I286 || cpu.is_protected() {
            cpu.regs.set32(Reg::Sp, before);
        }
    })
}

pub fn pop_segment(cpu: &mut Cpu, size: Size, segment: Segment) -> Result<Done, Fault> {
    let mut stack = Stack::current(cpu);
    let selector = stack.pop_selector(cpu, size)?;
    let done = data::load_selector(cpu, segment, selector)?;
    stack.commit(cpu);
    Ok(done)
}

pub fn push_all(cpu: &mut Cpu, size: Size) -> Result<(), Fault> {
    let mut stack = Stack::current(cpu);
    stack.push_all(cpu, size, &Reg::GENERAL.map(|reg| cpu.regs.get32(reg)))?;
    stack.commit(cpu);
    Ok(())
}

pub fn pop_all(cpu: &mut Cpu, size: Size) -> Result<(), Fault> {
    let (mut stack, mut values) = (Stack::current(cpu), [0; Reg::GENERAL.len()]);
    for value in values.iter_mut().rev() {
        *value = stack.pop(cpu, size)?;
    }
    for (reg, value) in Reg::GENERAL.into_iter().zip(values).filter(|&(reg, _)| reg != Reg::Sp) {
        cpu.regs.write(reg, size, value);
    }
    stack.commit(cpu);
    Ok(())
}

pub fn push_flags(cpu: &mut Cpu, size: Size) -> Result<(), Fault> {
    transfer::require_flags_access(cpu)?;
    push_value(cpu, size, cpu.eflags() & !(UpperFlags::VIRTUAL_8086 | UpperFlags::RESUME).bits())
}

pub fn pop_flags(cpu: &mut Cpu, size: Size) -> Result<Done, Fault> {
    let (mask, mut stack) = (transfer::loadable_flags(cpu, size)?, Stack::current(cpu));
    let flags = stack.pop(cpu, size)?;
    stack.commit(cpu);
    cpu.load_eflags(flags, mask);
    Ok(if cpu.needs_engine() { Done::Reconfigured } else { Done::FellThrough })
}

pub fn enter(cpu: &mut Cpu, size: Size, locals: u16, level: u8) -> Result<(), Fault> {
    let (mut stack, mut outer) = (Stack::current(cpu), Stack::current(cpu));
    stack.push(cpu, size, cpu.regs.get32(Reg::Bp))?;
    let frame = cpu.regs.get32(Reg::Sp) & !cpu.segments.get(Segment::Ss).size().mask() | stack.pointer();
    outer.move_to(cpu.regs.get32(Reg::Bp));
    for _ in 1..level {
        outer.reserve(size.bytes());
        let link = access::read(cpu, Segment::Ss, outer.pointer(), size)?;
        stack.push(cpu, size, link)?;
    }
    if level > 0 {
        stack.push(cpu, size, frame)?;
    }
    stack.reserve(locals.into());
    if cpu.is_protected() {
        // The new top of the stack must be writable, though nothing is written there.
        access::locate(cpu, Segment::Ss, stack.pointer(), size.bytes(), Access::Write)?;
    }
    stack.commit(cpu);
    cpu.regs.write(Reg::Bp, size, frame);
    Ok(())
}

pub fn leave(cpu: &mut Cpu, size: Size) -> Result<(), Fault> {
    let mut stack = Stack::current(cpu);
    stack.move_to(cpu.regs.get32(Reg::Bp));
    let frame = stack.pop(cpu, size)?;
    stack.commit(cpu);
    cpu.regs.write(Reg::Bp, size, frame);
    Ok(())
}
