//! Delivering interrupts and exceptions, down to the triple fault.

use super::descriptor::{DESCRIPTOR_BYTES, Descriptor, FarPointer, Kind, Selector};
use super::stack::Stack;
use super::task::{self, Entry};
use super::transfer::{self, Destination};
use super::{access, segments};
use crate::cpu::state::{Cpu, Crash, Event, Exception, Fault, Flags, Reg, Segment, UpperFlags};
use crate::cpu::width::Size;

/// In an error code: the program did not ask for this interrupt, and the index is into the IDT.
const EXTERNAL: u16 = 1;
const IN_INTERRUPT_TABLE: u16 = 2;
const VECTOR_BYTES: u32 = 4;

#[derive(Clone, Copy)]
enum Cause {
    /// INT, INT3 or INTO, which must be allowed to use the gate.
    Instruction,
    /// A device, or an exception that follows its instruction.
    Event,
    Fault(Fault),
}

/// An interrupt on its way.
#[derive(Clone, Copy)]
struct Interrupt {
    vector: u8,
    cause: Cause,
    return_to: u32,
}

/// An INT instruction, which returns to `next`.
#[inline]
pub fn call(cpu: &mut Cpu, vector: u8, next: u32) -> Result<(), Fault> {
    Interrupt { vector, cause: Cause::Instruction, return_to: next }.deliver(cpu)
}

/// A hardware interrupt or a trap, between two instructions.
pub fn signal(cpu: &mut Cpu, vector: u8) {
    if let Err(fault) = (Interrupt { vector, cause: Cause::Event, return_to: cpu.regs.eip() }).deliver(cpu) {
        raise(cpu, externally_caused(fault));
    }
}

/// A fault of the instruction at CS:EIP.
#[cold]
pub fn raise(cpu: &mut Cpu, first: Fault) {
    let (crash, mut fault) = (Crash { fault: first, at: cpu.code_address() }, first);
    loop {
        let interrupt = Interrupt {
            vector: fault.exception as u8,
            cause: Cause::Fault(fault),
            return_to: cpu.regs.eip(),
        };
        let Err(second) = interrupt.deliver(cpu) else { return };
        // Delivery raises only page faults and contributory ones, so this ends within four rounds.
        fault = match (fault.exception, second.exception) {
            (Exception::DoubleFault, _) => break,
            (Exception::PageFault, _) => Exception::DoubleFault.into(),
            (first, second) if is_contributory(first) && second != Exception::PageFault => {
                Exception::DoubleFault.into()
            }
            _ => externally_caused(second),
        };
    }
    cpu.event = Some(Event::Shutdown(crash));
}

fn is_contributory(exception: Exception) -> bool {
    matches!(exception as u8, 0 | 10..=13)
}

fn externally_caused(fault: Fault) -> Fault {
    if is_contributory(fault.exception) { Fault { code: fault.code | EXTERNAL, ..fault } } else { fault }
}

impl Interrupt {
    #[inline]
    fn deliver(self, cpu: &mut Cpu) -> Result<(), Fault> {
        if cpu.is_protected() { self.through_gate(cpu) } else { self.through_vector(cpu) }
    }

    fn through_vector(self, cpu: &mut Cpu) -> Result<(), Fault> {
        let (table, offset) = (cpu.system.interrupt_table, VECTOR_BYTES * u32::from(self.vector));
        if offset + VECTOR_BYTES - 1 > table.limit.into() {
            return Err(Fault::GENERAL);
        }
        let vector = u32::from_le_bytes(access::read_system(cpu, table.base.wrapping_add(offset))?);
        let mut stack = Stack::current(cpu);
        stack.push_all(cpu, Size::Word, &[cpu.eflags(), cpu.regs.cs().into(), self.return_to])?;
        stack.commit(cpu);
        segments::load_paragraph(cpu, Segment::Cs, (vector >> 16) as u16);
        cpu.regs.set_ip(vector as u16);
        clear_flags(cpu, Flags::INTERRUPT | Flags::TRAP, UpperFlags::ALIGNMENT_CHECK | UpperFlags::RESUME);
        Ok(())
    }

    fn through_gate(self, cpu: &mut Cpu) -> Result<(), Fault> {
        let (table, offset) = (cpu.system.interrupt_table, DESCRIPTOR_BYTES * u32::from(self.vector));
        let blame = |exception| Fault { exception, code: offset as u16 | IN_INTERRUPT_TABLE };
        let refusal = blame(Fault::GENERAL.exception);
        if offset + DESCRIPTOR_BYTES - 1 > table.limit.into() {
            return Err(refusal);
        }
        let gate = Descriptor::at(cpu, table.base.wrapping_add(offset))?;
        if matches!(self.cause, Cause::Instruction) && gate.privilege() < cpu.system.privilege {
            return Err(refusal);
        }
        let present = gate.require_present(blame(Exception::NotPresent));
        match gate.kind() {
            Kind::InterruptGate(size) => {
                self.enter_handler(cpu, present?.target(size), size, Flags::INTERRUPT)
            }
            Kind::TrapGate(size) => self.enter_handler(cpu, present?.target(size), size, Flags::empty()),
            Kind::TaskGate => self.enter_task(cpu, present?.target(Size::Word).selector),
            _ => Err(refusal),
        }
    }

    fn enter_handler(
        self,
        cpu: &mut Cpu,
        target: FarPointer,
        size: Size,
        cleared: Flags,
    ) -> Result<(), Fault> {
        let (code, privilege) = transfer::code_behind_gate(cpu, target.selector)?;
        let leaves_virtual_8086 = cpu.is_virtual_8086();
        if leaves_virtual_8086 && privilege != 0 {
            return Err(target.selector.refusal());
        }
        let mut stack = Stack::current(cpu);
        if privilege < cpu.system.privilege {
            stack = task::inner_stack(cpu, privilege)?;
            for segment in Segment::DATA.into_iter().rev().filter(|_| leaves_virtual_8086) {
                stack.push(cpu, size, cpu.regs.get32(segment.selector()))?;
            }
            stack.push_all(cpu, size, &[cpu.regs.ss().into(), cpu.regs.get32(Reg::Sp)])?;
        }
        stack.push_all(cpu, size, &[self.saved_flags(cpu), cpu.regs.cs().into(), self.return_to])?;
        stack.push_all(cpu, size, self.error_code().as_slice())?;
        let destination = Destination::new(cpu, code, target, privilege)?;
        clear_flags(
            cpu,
            cleared | Flags::TRAP | Flags::NESTED_TASK,
            UpperFlags::VIRTUAL_8086 | UpperFlags::RESUME,
        );
        if leaves_virtual_8086 {
            Segment::DATA.into_iter().for_each(|segment| segments::install_null(cpu, segment));
        }
        stack.commit(cpu);
        destination.enter(cpu);
        Ok(())
    }

    fn enter_task(self, cpu: &mut Cpu, selector: Selector) -> Result<(), Fault> {
        let size = task::switch(cpu, selector, Entry::Nested, self.return_to, self.saved_flags(cpu))?;
        let mut stack = Stack::current(cpu);
        stack.push_all(cpu, size, self.error_code().as_slice())?;
        stack.commit(cpu);
        Ok(())
    }

    /// After a fault, the resume flag keeps a breakpoint on the instruction from striking again.
    fn saved_flags(self, cpu: &Cpu) -> u32 {
        let restarts = matches!(self.cause, Cause::Fault(_)) && cpu.model.is_32_bit();
        cpu.eflags() | if restarts { UpperFlags::RESUME.bits() } else { 0 }
    }

    fn error_code(self) -> Option<u32> {
        match self.cause {
            Cause::Fault(fault) => fault.pushed_code().map(u32::from),
            _ => None,
        }
    }
}

#[inline]
fn clear_flags(cpu: &mut Cpu, flags: Flags, upper: UpperFlags) {
    cpu.regs.set_flag(flags, false);
    if cpu.system.upper_flags.intersects(upper) {
        cpu.load_eflags(0, upper.bits());
    }
}
