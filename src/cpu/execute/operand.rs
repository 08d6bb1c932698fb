//! Reading and writing an instruction's operands.

use crate::cpu::ir::{Address, Instruction, Number, Place, Source};
use crate::cpu::protection::access;
use crate::cpu::protection::descriptor::{FarPointer, Selector};
use crate::cpu::state::{Access, Cpu, Fault, Status};
use crate::cpu::width::{Size, with_width};

#[inline]
pub fn offset(cpu: &Cpu, address: &Address) -> u32 {
    let scaled = cpu.regs.get32(address.index) << address.scale;
    let displacement = number(cpu, address.displacement, address.size);
    cpu.regs.get32(address.base).wrapping_add(scaled).wrapping_add(displacement) & address.size.mask()
}

#[inline]
fn number(cpu: &Cpu, number: Number, size: Size) -> u32 {
    match number {
        Number::Fixed(value) => value & size.mask(),
        Number::Patched(at) => with_width!(size, W => cpu.mem.load::<W>(at as usize)).unwrap_or_default(),
    }
}

#[inline]
pub fn read(cpu: &mut Cpu, this: &Instruction, source: impl Into<Source>) -> Result<u32, Fault> {
    read_sized(cpu, this, source.into(), this.size)
}

pub fn read_sized(cpu: &mut Cpu, this: &Instruction, source: Source, size: Size) -> Result<u32, Fault> {
    match source {
        Source::Register(part) => Ok(cpu.regs.read(part, size)),
        Source::Memory => read_beyond(cpu, this, 0, size),
        Source::Immediate(value) => Ok(number(cpu, value, size)),
    }
}

/// A later part of the memory operand.
pub fn read_beyond(cpu: &mut Cpu, this: &Instruction, distance: u32, size: Size) -> Result<u32, Fault> {
    let offset = offset(cpu, &this.address).wrapping_add(distance) & this.address.size.mask();
    access::read(cpu, this.address.segment, offset, size)
}

pub fn read_selector(cpu: &mut Cpu, this: &Instruction, from: Place) -> Result<Selector, Fault> {
    read_sized(cpu, this, from.into(), Size::Word).map(|value| Selector(value as u16))
}

pub fn read_far_pointer(cpu: &mut Cpu, this: &Instruction) -> Result<FarPointer, Fault> {
    let offset = read_beyond(cpu, this, 0, this.size)?;
    Ok(FarPointer {
        offset,
        selector: Selector(read_beyond(cpu, this, this.size.bytes(), Size::Word)? as u16),
    })
}

#[inline]
pub fn write(cpu: &mut Cpu, this: &Instruction, place: Place, value: u32) -> Result<(), Fault> {
    write_sized(cpu, this, place, this.size, value)
}

pub fn write_sized(
    cpu: &mut Cpu,
    this: &Instruction,
    place: Place,
    size: Size,
    value: u32,
) -> Result<(), Fault> {
    match place {
        Place::Register(part) => cpu.regs.write(part, size, value),
        Place::Memory => access::write(cpu, this.address.segment, offset(cpu, &this.address), size, value)?,
    }
    Ok(())
}

/// Reads, changes and writes back. Returns the old value.
#[inline]
pub fn update(
    cpu: &mut Cpu,
    this: &Instruction,
    place: Place,
    change: impl FnOnce(&mut Status, u32) -> u32,
) -> Result<u32, Fault> {
    let Place::Register(part) = place else {
        return update_memory(cpu, this, offset(cpu, &this.address), change);
    };
    let old = cpu.regs.read(part, this.size);
    let new = change(&mut cpu.regs.status, old);
    cpu.regs.write(part, this.size, new);
    Ok(old)
}

#[inline]
pub fn update_memory(
    cpu: &mut Cpu,
    this: &Instruction,
    offset: u32,
    change: impl FnOnce(&mut Status, u32) -> u32,
) -> Result<u32, Fault> {
    let location = access::locate(cpu, this.address.segment, offset, this.size.bytes(), Access::Write)?;
    let old = location.read(&cpu.mem, this.size);
    let new = change(&mut cpu.regs.status, old);
    location.write(&mut cpu.mem, this.size, new);
    Ok(old)
}
