//! Task state segments: inner stacks, the I/O bitmap and task switches.

use super::access::{read_system, write_system};
use super::descriptor::{Descriptor, Kind, Selector};
use super::stack::Stack;
use super::{paging, segments};
use crate::cpu::state::{
    Access, Control, Cpu, DebugCause, Exception, Fault, Flags, Reg, Rights, Ring, Segment, SystemSegment,
};
use crate::cpu::width::Size;

const INVALID: Exception = Exception::InvalidTask;
/// The places of fields that only the 386's form has.
const PAGE_DIRECTORY: usize = 0x1C;
const DEBUG_TRAP: usize = 0x64;
const IO_BITMAP: u32 = 0x66;
const LONGEST: usize = 0x68;

/// How a task is entered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Entry {
    Jump,
    /// By a call or an interrupt, which nest it in the old one.
    Nested,
    Return,
}

/// The form of a task state segment. Its fields are as wide as its size.
#[derive(Clone, Copy)]
struct Form(Size);

impl Form {
    fn of_current(cpu: &Cpu) -> Self {
        Self(Size::word_or_dword(cpu.system.task.extent.rights.contains(Rights::CODE)))
    }

    fn segments(self) -> &'static [Segment] {
        &Segment::ALL[..if self.0 == Size::Dword { 6 } else { 4 }]
    }

    /// Where IP lies. FLAGS, the general registers, the selectors and LDTR follow it.
    fn registers(self) -> usize {
        if self.0 == Size::Dword { 0x20 } else { 0x0E }
    }

    fn len(self) -> usize {
        if self.0 == Size::Dword { LONGEST } else { 0x2C }
    }
}

/// The stack that the current task keeps for an inner privilege level.
pub fn inner_stack(cpu: &mut Cpu, privilege: u8) -> Result<Stack, Fault> {
    let (SystemSegment { selector, extent }, Form(size)) = (cpu.system.task, Form::of_current(cpu));
    let offset = size.bytes() * (1 + 2 * u32::from(privilege));
    if offset + size.bytes() + 1 > extent.limit {
        return Err(Selector(selector).blame(INVALID));
    }
    let address = extent.base.wrapping_add(offset);
    let pointer = u32::from_le_bytes(read_system(cpu, address)?) & size.mask();
    let selector = Selector(u16::from_le_bytes(read_system(cpu, address.wrapping_add(size.bytes()))?));
    Ok(Stack::other(selector, segments::stack(cpu, selector, privilege, INVALID)?, pointer))
}

pub fn check_port(cpu: &mut Cpu, port: u16, size: Size) -> Result<(), Fault> {
    if !cpu.is_virtual_8086() && cpu.system.privilege <= cpu.regs.io_privilege() {
        return Ok(());
    }
    let (extent, Form(form)) = (cpu.system.task.extent, Form::of_current(cpu));
    let mut word = |offset: u32| match form == Size::Dword && offset < extent.limit {
        true => read_system(cpu, extent.base.wrapping_add(offset)).map(u16::from_le_bytes),
        false => Err(Fault::GENERAL),
    };
    let bitmap = word(IO_BITMAP)?;
    let closed = word(u32::from(bitmap) + u32::from(port / 8))? >> (port % 8);
    if closed & ((1 << size.bytes()) - 1) == 0 { Ok(()) } else { Err(Fault::GENERAL) }
}

/// LTR.
pub fn load_register(cpu: &mut Cpu, selector: Selector) -> Result<(), Fault> {
    let (descriptor, _) = state_segment(cpu, selector, Entry::Jump)?;
    cpu.system.task = SystemSegment { selector: selector.0, extent: descriptor.set_busy(cpu, true)? };
    Ok(())
}

/// IRET with the nested-task flag set.
pub fn return_to_parent(cpu: &mut Cpu, resume_at: u32) -> Result<(), Fault> {
    let parent = Selector(u16::from_le_bytes(read_system(cpu, cpu.system.task.extent.base)?));
    switch(cpu, parent, Entry::Return, resume_at, cpu.eflags() & !u32::from(Flags::NESTED_TASK.bits()))
        .map(drop)
}

/// Saves the current task, to go on at `resume_at` with `flags`, and starts another. Returns the
/// width of that one's fields.
pub fn switch(
    cpu: &mut Cpu,
    selector: Selector,
    entry: Entry,
    resume_at: u32,
    flags: u32,
) -> Result<Size, Fault> {
    let (descriptor, form) = state_segment(cpu, selector, entry)?;
    let (old, base) = (cpu.system.task, descriptor.extent().base);
    if (descriptor.extent().limit as usize) < form.len() - 1 {
        return Err(selector.blame(INVALID));
    }
    let location = paging::locate(cpu, base, form.len() as u32, Ring::Supervisor, Access::Read)?;
    save(cpu, resume_at, flags)?;
    if entry == Entry::Nested {
        write_system(cpu, base, &old.selector.to_le_bytes())?;
    } else if let Some(left) = Descriptor::find(cpu, Selector(old.selector))? {
        left.set_busy(cpu, false)?;
    }
    cpu.system.task = SystemSegment { selector: selector.0, extent: descriptor.set_busy(cpu, true)? };
    cpu.system.control |= Control::TASK_SWITCHED;
    cpu.system.debug.leave_task();
    let mut image = [0; LONGEST];
    location.read_into(&cpu.mem, &mut image[..form.len()]);
    let local_table = load_registers(cpu, form, &image, entry);
    load_descriptors(cpu, local_table)?;
    if image[DEBUG_TRAP] & 1 != 0 {
        cpu.system.debug.pending |= DebugCause::TASK_SWITCH;
    }
    Ok(form.0)
}

fn state_segment(cpu: &mut Cpu, selector: Selector, entry: Entry) -> Result<(Descriptor, Form), Fault> {
    let exception = if entry == Entry::Return { INVALID } else { Fault::GENERAL.exception };
    let descriptor = Descriptor::global(cpu, selector, exception)?;
    let size = match descriptor.kind() {
        Kind::BusyTask(size) if entry == Entry::Return => size,
        Kind::AvailableTask(size) if entry != Entry::Return => size,
        _ => return Err(selector.blame(exception)),
    };
    Ok((descriptor.require_present(selector.blame(Exception::NotPresent))?, Form(size)))
}

fn save(cpu: &mut Cpu, resume_at: u32, flags: u32) -> Result<(), Fault> {
    let form = Form::of_current(cpu);
    let general = Reg::GENERAL.map(|reg| cpu.regs.get32(reg));
    let selectors = cpu.regs.selectors().into_iter().take(form.segments().len());
    let fields = [resume_at, flags].into_iter().chain(general).chain(selectors);
    let bytes: Vec<_> =
        fields.flat_map(|field| field.to_le_bytes().into_iter().take(form.0 as usize)).collect();
    write_system(cpu, cpu.system.task.extent.base.wrapping_add(form.registers() as u32), &bytes)
}

/// Leaves every segment unusable until its descriptor has been checked. Returns the new LDTR.
fn load_registers(cpu: &mut Cpu, form: Form, image: &[u8; LONGEST], entry: Entry) -> Selector {
    let field_at =
        |at: usize| image[at..at + form.0 as usize].iter().rfold(0, |all, &byte| all << 8 | u32::from(byte));
    let field = |number: usize| field_at(form.registers() + number * form.0 as usize);
    if form.0 == Size::Dword && cpu.is_paged() {
        cpu.system.page_directory = field_at(PAGE_DIRECTORY);
        cpu.tlb.flush();
    }
    cpu.regs.set_eip(field(0));
    let nested = if entry == Entry::Nested { Flags::NESTED_TASK } else { Flags::empty() };
    cpu.load_eflags(field(1) | u32::from(nested.bits()), u32::MAX);
    // A 386 fills the upper halves with ones for a 286 task.
    let filling = if cpu.model.is_32_bit() { !form.0.mask() } else { 0 };
    for (number, reg) in (2..).zip(Reg::GENERAL) {
        cpu.regs.set32(reg, field(number) | filling);
    }
    Segment::ALL.into_iter().for_each(|segment| segments::install_null(cpu, segment));
    for (number, segment) in (10..).zip(form.segments()) {
        cpu.regs.set(segment.selector(), field(number) as u16);
    }
    cpu.system.privilege = Selector(cpu.regs.cs()).privilege();
    cpu.follow_surroundings();
    Selector(field(10 + form.segments().len()) as u16)
}

fn load_descriptors(cpu: &mut Cpu, local_table: Selector) -> Result<(), Fault> {
    if cpu.is_virtual_8086() {
        segments::enter_virtual_8086(cpu);
    }
    cpu.system.local_table = SystemSegment { selector: local_table.0, ..SystemSegment::default() };
    segments::load_local_table(cpu, local_table, [INVALID; 2])?;
    if cpu.is_virtual_8086() {
        return Ok(());
    }
    for segment in [Segment::Ss, Segment::Cs, Segment::Ds, Segment::Es, Segment::Fs, Segment::Gs] {
        let selector = Selector(cpu.regs.get(segment.selector()));
        let extent = match segment {
            Segment::Cs => segments::code_for_return(cpu, selector, INVALID)?.take(cpu)?,
            _ => segments::checked(cpu, segment, selector, INVALID)?,
        };
        cpu.segments.set(segment, extent);
    }
    Ok(())
}
