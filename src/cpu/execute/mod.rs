//! What every instruction means, in every mode and with every check. The faster tiers do the common
//! cases themselves, and come here for the rest.
//!
//! EIP stays on the instruction until that has completed, and a fault leaves the registers as they were.

mod arithmetic;
mod control;
mod coprocessor;
mod data;
mod operand;
mod stack;
mod string;
mod system;

pub use self::coprocessor::{report_error, site as coprocessor_site};
pub use self::data::{load_status_byte, spread_sign};
pub use self::operand::offset;
#[cfg(native_tier)]
pub use self::string::ELEMENTS_PER_STEP;
use super::ir::{Instruction, Operation};
use super::model::Model;
use super::protection::{interrupt, tolerance};
use super::state::{Cpu, Event, Exception, Fault};

/// A point between two instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Point {
    /// A run may end here: after a transfer of control or an event, or at the end of a page of code.
    /// Where these lie depends on the program alone, so every tier stops at the same one.
    Boundary,
    Midway,
}

impl Point {
    /// Where falling through leads.
    pub fn after(instruction: &Instruction) -> Self {
        if instruction.ends_page { Self::Boundary } else { Self::Midway }
    }
}

/// How to go on after an instruction. EIP is up to date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Next,
    /// Elsewhere, and perhaps in another mode.
    Jumped,
    /// The engine must look at the processor first.
    Pause(Point),
}

/// How an instruction completed.
enum Done {
    FellThrough,
    /// It fell through, but what follows may be decoded or mapped differently, or must be single-stepped.
    Reconfigured,
    Jumped,
    /// The processor holds an event.
    Stopped,
}

fn stop(cpu: &mut Cpu, event: Event) -> Done {
    cpu.event = Some(event);
    Done::Stopped
}

/// Executes an instruction, and delivers its fault if it has one.
#[inline]
pub fn run(cpu: &mut Cpu, instruction: &Instruction) -> Flow {
    attempt(cpu, instruction).unwrap_or_else(|fault| raise(cpu, fault))
}

pub fn raise(cpu: &mut Cpu, fault: Fault) -> Flow {
    cpu.system.debug.pending = Default::default();
    interrupt::raise(cpu, fault);
    Flow::Pause(Point::Boundary)
}

pub fn attempt(cpu: &mut Cpu, instruction: &Instruction) -> Result<Flow, Fault> {
    cpu.regs.set_eip(instruction.ip);
    if instruction.is_tolerated && !tolerance::lets_pass(cpu, Exception::InvalidOpcode) {
        return Err(Exception::InvalidOpcode.into());
    }
    let done = dispatch(cpu, instruction).inspect_err(|fault| {
        // Only later models push the address of a division that fails, so that it can be retried.
        if fault.exception == Exception::DivideError && cpu.model == Model::I8086 {
            cpu.regs.set_eip(instruction.next_ip);
        }
    })?;
    let flow = match done {
        Done::FellThrough if !cpu.mem.has_changed_code() => Flow::Next,
        Done::FellThrough | Done::Reconfigured => Flow::Pause(Point::after(instruction)),
        Done::Jumped if cpu.needs_engine() => return Ok(Flow::Pause(Point::Boundary)),
        Done::Jumped => return Ok(Flow::Jumped),
        Done::Stopped => Flow::Pause(Point::Boundary),
    };
    cpu.regs.set_eip(instruction.next_ip);
    Ok(flow)
}

fn dispatch(cpu: &mut Cpu, this: &Instruction) -> Result<Done, Fault> {
    use Operation::*;
    match this.operation {
        Move(to, from) => data::copy(cpu, this, to, from)?,
        Exchange(place, register) => data::exchange(cpu, this, place, register)?,
        Extend(signedness, to, from, size) => data::extend(cpu, this, signedness, to, from, size)?,
        SpreadSign => data::spread_sign(&mut cpu.regs, this.size),
        LoadAddress(to) => cpu.regs.write(to, this.size, offset(cpu, &this.address)),
        Translate => data::translate(cpu, this)?,
        SwapBytes(reg) => data::swap_bytes(&mut cpu.regs, reg, this.size),
        ExchangeAdd(place, register) => arithmetic::exchange_add(cpu, this, place, register)?,
        CompareExchange(place, register) => arithmetic::compare_exchange(cpu, this, place, register)?,

        Binary(binary, to, from) => arithmetic::binary(cpu, this, binary, to, from)?,
        Unary(unary, place) => arithmetic::unary(cpu, this, unary, place)?,
        Shift(shift, place, count) => arithmetic::shift(cpu, this, shift, place, count)?,
        DoubleShift(direction, place, fill, count) => {
            arithmetic::double_shift(cpu, this, direction, place, fill, count)?
        }
        Multiply(signedness, factor) => arithmetic::multiply(cpu, this, signedness, factor)?,
        MultiplyInto(to, a, b) => arithmetic::multiply_into(cpu, this, to, a, b)?,
        Divide(signedness, divisor) => arithmetic::divide(cpu, this, signedness, divisor)?,
        Adjust(adjustment) => arithmetic::adjust(cpu, adjustment)?,
        BitTest(change, place, bit) => arithmetic::test_bit(cpu, this, change, place, bit)?,
        BitScan(direction, to, from) => arithmetic::scan_bits(cpu, this, direction, to, from)?,
        SetIf(condition, to) => operand::write(cpu, this, to, cpu.regs.status.holds(condition).into())?,

        SetFlag(flag, on) => cpu.regs.set_flag(flag, on),
        ComplementCarry => cpu.regs.status.carry ^= true,
        AllowInterrupts(on) => return system::allow_interrupts(cpu, on),
        FlagsToAh => cpu.regs.set_ah(cpu.flags_word() as u8),
        AhToFlags => data::load_status_byte(&mut cpu.regs),
        CarryToAl => cpu.regs.set_al(if cpu.regs.status.carry { u8::MAX } else { 0 }),

        Push(from) => stack::push(cpu, this, from)?,
        Pop(to) => stack::pop(cpu, this, to)?,
        PushAll => stack::push_all(cpu, this.size)?,
        PopAll => stack::pop_all(cpu, this.size)?,
        PushFlags => stack::push_flags(cpu, this.size)?,
        PopFlags => return stack::pop_flags(cpu, this.size),
        Enter { locals, level } => stack::enter(cpu, this.size, locals, level)?,
        Leave => stack::leave(cpu, this.size)?,

        LoadSegment(segment, from) => return data::load_segment(cpu, this, segment, from),
        StoreSegment(to, segment) => operand::write(cpu, this, to, cpu.regs.get32(segment.selector()))?,
        PushSegment(segment) => stack::push_value(cpu, this.size, cpu.regs.get32(segment.selector()))?,
        PopSegment(segment) => return stack::pop_segment(cpu, this.size, segment),
        LoadFarPointer(segment, to) => return data::load_far_pointer(cpu, this, segment, to),

        Jump(target) => return control::jump(cpu, target),
        Branch(test, target) => return control::branch(cpu, this, test, target),
        Call(target) => return control::call(cpu, this, target),
        JumpVia(place) => {
            return operand::read(cpu, this, place).and_then(|target| control::jump(cpu, target));
        }
        CallVia(place) => {
            return operand::read(cpu, this, place).and_then(|target| control::call(cpu, this, target));
        }
        Return(released) => return control::near_return(cpu, this.size, released),
        JumpFar(target) => return control::jump_far(cpu, this, target),
        CallFar(target) => return control::call_far(cpu, this, target),
        ReturnFar(released) => return control::far_return(cpu, this.size, released),
        Interrupt(kind) => return control::interrupt(cpu, this, kind),
        InterruptReturn => return control::interrupt_return(cpu, this),
        CheckBounds(index) => control::check_bounds(cpu, this, index)?,

        String(element, repeat) => return string::execute(cpu, this, element, repeat),
        Input(port) => return system::input(cpu, this, port),
        Output(port) => return system::output(cpu, this, port),
        Coprocessor(escape) => return coprocessor::execute(cpu, this, escape),
        Wait => coprocessor::wait(cpu)?,
        System(operation) => return system::execute(cpu, this, operation),
        Nothing => {}
        Halt => return system::require_kernel(cpu).map(|()| stop(cpu, Event::Halt)),
        Trap(number) => return Ok(stop(cpu, Event::Trap(number))),
        Invalid => return Err(Exception::InvalidOpcode.into()),
    }
    Ok(Done::FellThrough)
}
