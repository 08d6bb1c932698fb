//! Far jumps, calls and returns.

use super::descriptor::{Descriptor, FarPointer, Kind, Selector};
use super::stack::Stack;
use super::task::{self, Entry};
use super::{access, segments};
use crate::cpu::state::{Cpu, Exception, Extent, Fault, Flags, Reg, Segment, UpperFlags};
use crate::cpu::width::Size;

const GENERAL: Exception = Fault::GENERAL.exception;

/// Code that has passed every check.
pub struct Destination {
    target: FarPointer,
    /// Absent in real and virtual-8086 mode.
    extent: Option<Extent>,
}

impl Destination {
    #[inline]
    pub fn paragraph(cpu: &Cpu, target: FarPointer) -> Result<Self, Fault> {
        let fits = target.offset <= cpu.segments.get(Segment::Cs).limit;
        fits.then_some(Self { target, extent: None }).ok_or(Fault::GENERAL)
    }

    /// `code` has been found fit to run at `privilege`.
    pub fn new(cpu: &mut Cpu, code: Descriptor, target: FarPointer, privilege: u8) -> Result<Self, Fault> {
        if target.offset > code.extent().limit {
            return Err(Fault::GENERAL);
        }
        let target = FarPointer { selector: target.selector.with_privilege(privilege), ..target };
        Ok(Self { target, extent: Some(code.take(cpu)?) })
    }

    #[inline]
    pub fn enter(self, cpu: &mut Cpu) {
        let FarPointer { selector, offset } = self.target;
        match self.extent {
            Some(extent) => {
                cpu.system.privilege = selector.privilege();
                segments::install(cpu, Segment::Cs, selector, extent);
            }
            None => segments::load_paragraph(cpu, Segment::Cs, selector.0),
        }
        cpu.regs.set_eip(offset);
    }
}

/// What a far jump or call names.
enum Way {
    Direct(Destination),
    Gate(Descriptor, Size),
    Task(Selector),
}

fn way(cpu: &mut Cpu, target: FarPointer) -> Result<Way, Fault> {
    if !cpu.uses_descriptors() {
        return Destination::paragraph(cpu, target).map(Way::Direct);
    }
    let (selector, privilege) = (target.selector, cpu.system.privilege);
    let descriptor = Descriptor::named(cpu, selector, GENERAL)?;
    let present = descriptor.require_present(selector.blame(Exception::NotPresent));
    match descriptor.kind() {
        Kind::Code if descriptor.runs_at(privilege) && descriptor.is_open_to(privilege, selector) => {
            Destination::new(cpu, present?, target, privilege).map(Way::Direct)
        }
        _ if !descriptor.is_open_to(privilege, selector) => Err(selector.refusal()),
        Kind::CallGate(size) => Ok(Way::Gate(present?, size)),
        Kind::TaskGate => Ok(Way::Task(present?.target(Size::Word).selector)),
        Kind::AvailableTask(_) => Ok(Way::Task(selector)),
        _ => Err(selector.refusal()),
    }
}

/// The code that a call, interrupt or trap gate leads to, and the privilege at which it will run.
pub fn code_behind_gate(cpu: &mut Cpu, selector: Selector) -> Result<(Descriptor, u8), Fault> {
    let (code, privilege) = (Descriptor::named(cpu, selector, GENERAL)?, cpu.system.privilege);
    if code.kind() != Kind::Code || code.privilege() > privilege {
        return Err(selector.refusal());
    }
    code.require_present(selector.blame(Exception::NotPresent))?;
    Ok((code, if code.rights().is_conforming() { privilege } else { code.privilege() }))
}

/// `next` is where the task goes on, if the jump leaves it.
pub fn jump(cpu: &mut Cpu, target: FarPointer, next: u32) -> Result<(), Fault> {
    let destination = match way(cpu, target)? {
        Way::Direct(destination) => destination,
        Way::Gate(gate, size) => {
            let target = gate.target(size);
            let (code, privilege) = code_behind_gate(cpu, target.selector)?;
            if privilege != cpu.system.privilege {
                return Err(target.selector.refusal());
            }
            Destination::new(cpu, code, target, privilege)?
        }
        Way::Task(task) => return task::switch(cpu, task, Entry::Jump, next, cpu.eflags()).map(drop),
    };
    destination.enter(cpu);
    Ok(())
}

pub fn call(cpu: &mut Cpu, target: FarPointer, size: Size, next: u32) -> Result<(), Fault> {
    let (destination, mut stack, size) = match way(cpu, target)? {
        Way::Direct(destination) => (destination, Stack::current(cpu), size),
        Way::Gate(gate, size) => {
            let target = gate.target(size);
            let (code, privilege) = code_behind_gate(cpu, target.selector)?;
            let is_inward = privilege < cpu.system.privilege;
            let stack = if is_inward {
                stack_with_parameters(cpu, privilege, gate, size)?
            } else {
                Stack::current(cpu)
            };
            (Destination::new(cpu, code, target, privilege)?, stack, size)
        }
        Way::Task(task) => return task::switch(cpu, task, Entry::Nested, next, cpu.eflags()).map(drop),
    };
    stack.push_all(cpu, size, &[cpu.regs.cs().into(), next])?;
    stack.commit(cpu);
    destination.enter(cpu);
    Ok(())
}

fn stack_with_parameters(cpu: &mut Cpu, privilege: u8, gate: Descriptor, size: Size) -> Result<Stack, Fault> {
    let mut inner = task::inner_stack(cpu, privilege)?;
    inner.push_all(cpu, size, &[cpu.regs.ss().into(), cpu.regs.get32(Reg::Sp)])?;
    for number in (0..gate.parameters()).rev() {
        let mut outer = Stack::current(cpu);
        outer.release(number * size.bytes());
        let parameter = access::read(cpu, Segment::Ss, outer.pointer(), size)?;
        inner.push(cpu, size, parameter)?;
    }
    Ok(inner)
}

/// RETF, which drops `released` bytes of parameters.
pub fn far_return(cpu: &mut Cpu, size: Size, released: u32) -> Result<(), Fault> {
    let mut stack = Stack::current(cpu);
    let target = pop_target(cpu, &mut stack, size)?;
    stack.release(released);
    return_to(cpu, target, stack, size, released)
}

/// IRET.
pub fn interrupt_return(cpu: &mut Cpu, size: Size, next: u32) -> Result<(), Fault> {
    if cpu.uses_descriptors() && cpu.regs.flag(Flags::NESTED_TASK) {
        return task::return_to_parent(cpu, next);
    }
    let mask = loadable_flags(cpu, size)? | size.mask() & UpperFlags::RESUME.bits();
    let mut stack = Stack::current(cpu);
    let (target, flags) = (pop_target(cpu, &mut stack, size)?, stack.pop(cpu, size)?);
    if flags & UpperFlags::VIRTUAL_8086.bits() != 0 && cpu.uses_descriptors() && cpu.system.privilege == 0 {
        return return_to_virtual_8086(cpu, target, flags, stack);
    }
    return_to(cpu, target, stack, size, 0)?;
    cpu.load_eflags(flags, mask);
    Ok(())
}

/// The bits of EFLAGS that POPF may change now.
pub fn loadable_flags(cpu: &Cpu, size: Size) -> Result<u32, Fault> {
    require_flags_access(cpu)?;
    let mut fixed = Flags::empty();
    fixed.set(Flags::IO_PRIVILEGE, cpu.system.privilege > 0);
    fixed.set(Flags::INTERRUPT, cpu.system.privilege > cpu.regs.io_privilege());
    Ok(size.mask() & !u32::from(fixed.bits()) & !(UpperFlags::VIRTUAL_8086 | UpperFlags::RESUME).bits())
}

/// In virtual-8086 mode, PUSHF, POPF, INT and IRET need the full I/O privilege.
pub fn require_flags_access(cpu: &Cpu) -> Result<(), Fault> {
    if cpu.is_virtual_8086() && cpu.regs.io_privilege() < 3 { Err(Fault::GENERAL) } else { Ok(()) }
}

#[inline]
fn pop_target(cpu: &mut Cpu, stack: &mut Stack, size: Size) -> Result<FarPointer, Fault> {
    Ok(FarPointer { offset: stack.pop(cpu, size)?, selector: stack.pop_selector(cpu, size)? })
}

fn return_to(
    cpu: &mut Cpu,
    target: FarPointer,
    mut stack: Stack,
    size: Size,
    released: u32,
) -> Result<(), Fault> {
    if !cpu.uses_descriptors() {
        Destination::paragraph(cpu, target)?.enter(cpu);
        stack.commit(cpu);
        return Ok(());
    }
    let privilege = target.selector.privilege();
    if privilege < cpu.system.privilege {
        return Err(target.selector.refusal());
    }
    let (code, is_outward) =
        (segments::code_for_return(cpu, target.selector, GENERAL)?, privilege > cpu.system.privilege);
    if is_outward {
        let FarPointer { selector, offset } = pop_target(cpu, &mut stack, size)?;
        stack = Stack::other(
            selector,
            segments::stack(cpu, selector, privilege, GENERAL)?,
            offset.wrapping_add(released),
        );
    }
    Destination::new(cpu, code, target, privilege)?.enter(cpu);
    stack.commit(cpu);
    if is_outward {
        segments::drop_privileged(cpu);
    }
    Ok(())
}

fn return_to_virtual_8086(
    cpu: &mut Cpu,
    target: FarPointer,
    flags: u32,
    mut stack: Stack,
) -> Result<(), Fault> {
    let outer = pop_target(cpu, &mut stack, Size::Dword)?;
    let mut selectors = [0; Segment::DATA.len()];
    for selector in &mut selectors {
        *selector = stack.pop_selector(cpu, Size::Dword)?.0;
    }
    Segment::DATA
        .into_iter()
        .zip(selectors)
        .for_each(|(segment, value)| cpu.regs.set(segment.selector(), value));
    cpu.regs.set_cs(target.selector.0);
    cpu.regs.set_eip(target.offset & Size::Word.mask());
    cpu.regs.set_ss(outer.selector.0);
    cpu.regs.set32(Reg::Sp, outer.offset);
    cpu.load_eflags(flags, u32::MAX);
    segments::enter_virtual_8086(cpu);
    Ok(())
}
