//! Arithmetic, shifts and single bits, on any operand.

use super::operand;
use crate::cpu::alu::{self, bcd, multiply, shift, with_binary, with_shift, with_unary};
use crate::cpu::ir::{
    Adjustment, Binary, BitChange, Direction, Instruction, Place, Shift, Signedness, Source, Unary,
};
use crate::cpu::protection::access;
use crate::cpu::state::{Cpu, Exception, Fault, Flags, Part, Status};
use crate::cpu::width::{Size, with_wide, with_width};

type Operator = fn(&mut Status, u32, u32) -> u32;

fn operator(binary: Binary, size: Size) -> Operator {
    with_width!(size, W => with_binary!(binary, function => function::<W>))
}

pub fn binary(
    cpu: &mut Cpu,
    this: &Instruction,
    binary: Binary,
    to: Place,
    from: Source,
) -> Result<(), Fault> {
    let (operator, b) = (operator(binary, this.size), operand::read(cpu, this, from)?);
    if binary.stores() {
        return operand::update(cpu, this, to, |status, a| operator(status, a, b)).map(drop);
    }
    let a = operand::read(cpu, this, to)?;
    operator(&mut cpu.regs.status, a, b);
    Ok(())
}

pub fn unary(cpu: &mut Cpu, this: &Instruction, unary: Unary, place: Place) -> Result<(), Fault> {
    let operator: fn(&mut Status, u32) -> u32 =
        with_width!(this.size, W => with_unary!(unary, function => function::<W>));
    operand::update(cpu, this, place, operator).map(drop)
}

pub fn exchange_add(cpu: &mut Cpu, this: &Instruction, place: Place, register: Part) -> Result<(), Fault> {
    let (add, b) = (operator(Binary::Add, this.size), cpu.regs.read(register, this.size));
    let old = operand::update(cpu, this, place, |status, a| add(status, a, b))?;
    if place != Place::Register(register) {
        cpu.regs.write(register, this.size, old);
    }
    Ok(())
}

pub fn compare_exchange(
    cpu: &mut Cpu,
    this: &Instruction,
    place: Place,
    register: Part,
) -> Result<(), Fault> {
    let [expected, new] = [Part::ACCUMULATOR, register].map(|part| cpu.regs.read(part, this.size));
    let found = operand::update(cpu, this, place, |status, found| {
        operator(Binary::Compare, this.size)(status, expected, found);
        if found == expected { new } else { found }
    })?;
    if found != expected {
        cpu.regs.write(Part::ACCUMULATOR, this.size, found);
    }
    Ok(())
}

pub fn shift(
    cpu: &mut Cpu,
    this: &Instruction,
    kind: Shift,
    place: Place,
    count: Source,
) -> Result<(), Fault> {
    let operator: Operator = with_width!(this.size, W => with_shift!(kind, function => function::<W>));
    by_count(cpu, this, place, count, operator)
}

pub fn double_shift(
    cpu: &mut Cpu,
    this: &Instruction,
    direction: Direction,
    place: Place,
    fill: Part,
    count: Source,
) -> Result<(), Fault> {
    let fill = cpu.regs.read(fill, this.size);
    by_count(cpu, this, place, count, |status, value, count| {
        with_wide!(this.size, W => match direction {
            Direction::Left => shift::double_left::<W>(status, value, fill, count),
            Direction::Right => shift::double_right::<W>(status, value, fill, count),
        })
    })
}

fn by_count(
    cpu: &mut Cpu,
    this: &Instruction,
    place: Place,
    count: Source,
    operator: impl FnOnce(&mut Status, u32, u32) -> u32,
) -> Result<(), Fault> {
    let count = operand::read_sized(cpu, this, count, Size::Byte)? & cpu.model.shift_count_mask();
    operand::update(
        cpu,
        this,
        place,
        |status, value| if count == 0 { value } else { operator(status, value, count) },
    )
    .map(drop)
}

pub fn multiply(
    cpu: &mut Cpu,
    this: &Instruction,
    signedness: Signedness,
    factor: Place,
) -> Result<(), Fault> {
    let factor = operand::read(cpu, this, factor)?;
    with_width!(this.size, W => match signedness {
        Signedness::Unsigned => multiply::unsigned::<W>(&mut cpu.regs, factor),
        Signedness::Signed => multiply::signed::<W>(&mut cpu.regs, factor),
    });
    Ok(())
}

pub fn multiply_into(cpu: &mut Cpu, this: &Instruction, to: Part, a: Place, b: Source) -> Result<(), Fault> {
    let (a, b) = (operand::read(cpu, this, a)?, operand::read(cpu, this, b)?);
    let product = with_wide!(this.size, W => multiply::signed_product::<W>(&mut cpu.regs.status, a, b));
    cpu.regs.write(to, this.size, product as u32);
    Ok(())
}

pub fn divide(
    cpu: &mut Cpu,
    this: &Instruction,
    signedness: Signedness,
    divisor: Place,
) -> Result<(), Fault> {
    let divisor = operand::read(cpu, this, divisor)?;
    let done = with_width!(this.size, W => match signedness {
        Signedness::Unsigned => multiply::divide::<W>(&mut cpu.regs, divisor),
        Signedness::Signed => multiply::divide_signed::<W>(&mut cpu.regs, divisor, cpu.model),
    });
    done.ok_or(Exception::DivideError.into())
}

pub fn adjust(cpu: &mut Cpu, adjustment: Adjustment) -> Result<(), Fault> {
    bcd::adjust(&mut cpu.regs, adjustment, cpu.model).ok_or(Exception::DivideError.into())
}

/// A bit number in a register is signed, and reaches beyond a memory operand.
pub fn test_bit(
    cpu: &mut Cpu,
    this: &Instruction,
    change: BitChange,
    place: Place,
    bit: Source,
) -> Result<(), Fault> {
    let (size, number) = (this.size, operand::read(cpu, this, bit)?);
    let mask = 1 << (number % size.bits());
    let apply = |status: &mut Status, value: u32| {
        status.carry = value & mask != 0;
        match change {
            BitChange::Keep => value,
            BitChange::Set => value | mask,
            BitChange::Clear => value & !mask,
            BitChange::Flip => value ^ mask,
        }
    };
    let distance = match bit {
        Source::Register(_) => (size.signed(number) >> 3) as u32 & !(size.bytes() - 1),
        _ => 0,
    };
    let offset = operand::offset(cpu, &this.address).wrapping_add(distance) & this.address.size.mask();
    match (place, change) {
        (Place::Register(_), _) => operand::update(cpu, this, place, apply),
        (Place::Memory, BitChange::Keep) => access::read(cpu, this.address.segment, offset, size)
            .map(|value| apply(&mut cpu.regs.status, value)),
        (Place::Memory, _) => operand::update_memory(cpu, this, offset, apply),
    }
    .map(drop)
}

/// With no bit set, the destination keeps its value.
pub fn scan_bits(
    cpu: &mut Cpu,
    this: &Instruction,
    direction: Direction,
    to: Part,
    from: Place,
) -> Result<(), Fault> {
    let value = operand::read(cpu, this, from)?;
    cpu.regs.set_flag(Flags::ZERO, value == 0);
    if value != 0 {
        cpu.regs.write(
            to,
            this.size,
            if direction == Direction::Left { value.trailing_zeros() } else { value.ilog2() },
        );
    }
    Ok(())
}

/// Sets the flags as CMP does.
pub fn compare(status: &mut Status, size: Size, a: u32, b: u32) {
    with_width!(size, W => alu::subtract::<W>(status, a, b));
}
