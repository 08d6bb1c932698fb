//! Moving data.

use super::{Done, operand};
use crate::cpu::ir::{Instruction, Place, Signedness, Source};
use crate::cpu::protection::descriptor::Selector;
use crate::cpu::protection::segments;
use crate::cpu::state::{Cpu, Fault, Flags, Part, Reg, Registers, Segment, Status};
use crate::cpu::width::Size;

pub fn copy(cpu: &mut Cpu, this: &Instruction, to: Place, from: Source) -> Result<(), Fault> {
    let value = operand::read(cpu, this, from)?;
    operand::write(cpu, this, to, value)
}

pub fn exchange(cpu: &mut Cpu, this: &Instruction, place: Place, register: Part) -> Result<(), Fault> {
    let value = cpu.regs.read(register, this.size);
    let old = operand::update(cpu, this, place, |_, _| value)?;
    cpu.regs.write(register, this.size, old);
    Ok(())
}

pub fn extend(
    cpu: &mut Cpu,
    this: &Instruction,
    signedness: Signedness,
    to: Part,
    from: Place,
    size: Size,
) -> Result<(), Fault> {
    let value = operand::read_sized(cpu, this, from.into(), size)?;
    cpu.regs.write(
        to,
        this.size,
        if signedness == Signedness::Signed { size.signed(value) as u32 } else { value },
    );
    Ok(())
}

#[inline(always)]
pub fn spread_sign(regs: &mut Registers, size: Size) {
    regs.write(Reg::Dx, size, (size.signed(regs.get32(Reg::Ax)) >> 31) as u32);
}

/// SAHF.
#[inline(always)]
pub fn load_status_byte(regs: &mut Registers) {
    let overflow = regs.status.overflow;
    regs.status = Status::from_flags(Flags::from_bits_truncate(regs.ah().into()));
    regs.status.overflow = overflow;
}

pub fn translate(cpu: &mut Cpu, this: &Instruction) -> Result<(), Fault> {
    let value = operand::read_beyond(cpu, this, cpu.regs.al().into(), Size::Byte)?;
    cpu.regs.set_al(value as u8);
    Ok(())
}

/// The 16-bit form, which is undefined, clears the register.
pub fn swap_bytes(regs: &mut Registers, reg: Reg, size: Size) {
    regs.write(reg, size, regs.read(reg, size).swap_bytes());
}

pub fn load_segment(cpu: &mut Cpu, this: &Instruction, segment: Segment, from: Place) -> Result<Done, Fault> {
    let selector = operand::read_selector(cpu, this, from)?;
    load_selector(cpu, segment, selector)
}

pub fn load_far_pointer(
    cpu: &mut Cpu,
    this: &Instruction,
    segment: Segment,
    to: Part,
) -> Result<Done, Fault> {
    let pointer = operand::read_far_pointer(cpu, this)?;
    let done = load_selector(cpu, segment, pointer.selector)?;
    cpu.regs.write(to, this.size, pointer.offset);
    Ok(done)
}

/// Code is decoded for one width of stack.
pub fn load_selector(cpu: &mut Cpu, segment: Segment, selector: Selector) -> Result<Done, Fault> {
    let stack_size = |cpu: &Cpu| cpu.segments.get(Segment::Ss).size();
    let before = stack_size(cpu);
    segments::load(cpu, segment, selector)?;
    Ok(if stack_size(cpu) == before { Done::FellThrough } else { Done::Reconfigured })
}
