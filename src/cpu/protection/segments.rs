//! Loading segment registers.

use super::descriptor::{Descriptor, Kind, Selector};
use crate::cpu::state::{Access, Cpu, Exception, Extent, Fault, Rights, Segment, SystemSegment};

/// MOV, POP or a far pointer load, to any segment register but CS.
#[inline]
pub fn load(cpu: &mut Cpu, segment: Segment, selector: Selector) -> Result<(), Fault> {
    if !cpu.uses_descriptors() {
        load_paragraph(cpu, segment, selector.0);
        return Ok(());
    }
    let extent = checked(cpu, segment, selector, Fault::GENERAL.exception)?;
    install(cpu, segment, selector, extent);
    Ok(())
}

/// A load in real mode keeps the limit and the size, which is what makes "unreal" mode.
#[inline]
pub fn load_paragraph(cpu: &mut Cpu, segment: Segment, selector: u16) {
    cpu.regs.set32(segment.selector(), selector.into());
    if cpu.segments.move_to_paragraph(segment, selector).is_none() {
        let (old, plain) = (cpu.segments.get(segment), Extent::paragraph(selector));
        let kept = Extent { limit: old.limit, rights: old.rights | Rights::REAL, ..plain };
        cpu.segments.set(segment, if cpu.is_virtual_8086() { plain } else { kept });
    }
}

pub fn install(cpu: &mut Cpu, segment: Segment, selector: Selector, extent: Extent) {
    cpu.regs.set32(segment.selector(), selector.0.into());
    cpu.segments.set(segment, extent);
}

/// Makes the register unusable. Its limit stays, for real mode to find.
pub fn install_null(cpu: &mut Cpu, segment: Segment) {
    install(cpu, segment, Selector(0), unusable(cpu, segment));
}

/// What a data or stack register would hold. A selector that does not fit raises `exception`.
pub fn checked(
    cpu: &mut Cpu,
    segment: Segment,
    selector: Selector,
    exception: Exception,
) -> Result<Extent, Fault> {
    if segment == Segment::Ss {
        return stack(cpu, selector, cpu.system.privilege, exception);
    }
    if selector.is_null() {
        return Ok(unusable(cpu, segment));
    }
    let descriptor = Descriptor::named(cpu, selector, exception)?;
    if !descriptor.rights().allows(Access::Read) || !descriptor.is_open_to(cpu.system.privilege, selector) {
        return Err(selector.blame(exception));
    }
    descriptor.require_present(selector.blame(Exception::NotPresent))?.take(cpu)
}

/// The stack for a privilege level.
pub fn stack(
    cpu: &mut Cpu,
    selector: Selector,
    privilege: u8,
    exception: Exception,
) -> Result<Extent, Fault> {
    let descriptor = Descriptor::named(cpu, selector, exception)?;
    let is_own = selector.privilege() == privilege && descriptor.privilege() == privilege;
    if !is_own || !descriptor.rights().allows(Access::Write) {
        return Err(selector.blame(exception));
    }
    descriptor.require_present(selector.blame(Exception::StackOverrun))?.take(cpu)
}

/// Code that is to run at the privilege that its selector asks for.
pub fn code_for_return(cpu: &mut Cpu, selector: Selector, exception: Exception) -> Result<Descriptor, Fault> {
    let descriptor = Descriptor::named(cpu, selector, exception)?;
    if !descriptor.runs_at(selector.privilege()) {
        return Err(selector.blame(exception));
    }
    descriptor.require_present(selector.blame(Exception::NotPresent))
}

/// LLDT, or its part of a task switch. They differ in what a bad and an absent descriptor raise.
pub fn load_local_table(
    cpu: &mut Cpu,
    selector: Selector,
    [bad, absent]: [Exception; 2],
) -> Result<(), Fault> {
    let mut extent = Extent::default();
    if !selector.is_null() {
        let descriptor = Descriptor::global(cpu, selector, bad)?;
        if descriptor.kind() != Kind::LocalTable {
            return Err(selector.blame(bad));
        }
        extent = descriptor.require_present(selector.blame(absent))?.extent();
    }
    cpu.system.local_table = SystemSegment { selector: selector.0, extent };
    Ok(())
}

/// After a return to an outer level, no register may keep a segment that is closed to it.
pub fn drop_privileged(cpu: &mut Cpu) {
    for segment in Segment::DATA {
        let rights = cpu.segments.get(segment).rights;
        let is_null = !rights.contains(Rights::PRESENT);
        if is_null || (!rights.is_conforming() && rights.privilege() < cpu.system.privilege) {
            install_null(cpu, segment);
        }
    }
}

/// Gives all six registers the form that virtual-8086 mode has for their selectors.
pub fn enter_virtual_8086(cpu: &mut Cpu) {
    cpu.system.privilege = 3;
    for segment in Segment::ALL {
        cpu.segments.set(segment, Extent::paragraph(cpu.regs.get(segment.selector())));
    }
}

fn unusable(cpu: &Cpu, segment: Segment) -> Extent {
    Extent { rights: Rights::empty(), ..cpu.segments.get(segment) }
}
