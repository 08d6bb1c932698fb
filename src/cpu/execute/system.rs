//! Ports, and the instructions for operating systems.

use super::{Done, operand, stop};
use crate::cpu::ir::{Instruction, Place, Source, Special, SystemOperation, Table};
use crate::cpu::model::Model;
use crate::cpu::protection::descriptor::{Descriptor, Kind, Selector};
use crate::cpu::protection::{access, segments, task};
use crate::cpu::state::{
    Access, Control, Cpu, DebugCause, Event, Exception, Fault, Flags, Part, PortRead, TableRegister,
};
use crate::cpu::width::Size;

/// The bits of CR0 that LMSW loads.
const STATUS_BITS: u32 = 0x0F;
const TABLE_REGISTER_BYTES: usize = 6;
/// What a 286, or a 16-bit LGDT, keeps of a table's address.
const SHORT_BASE: u32 = 0x00FF_FFFF;

pub fn require_kernel(cpu: &Cpu) -> Result<(), Fault> {
    if cpu.system.privilege == 0 { Ok(()) } else { Err(Fault::GENERAL) }
}

pub fn allow_interrupts(cpu: &mut Cpu, on: bool) -> Result<Done, Fault> {
    if cpu.system.privilege > cpu.regs.io_privilege() {
        return Err(Fault::GENERAL);
    }
    // An interrupt that waits is taken after the next instruction.
    cpu.shadow = on && cpu.interrupt_request && !cpu.regs.flag(Flags::INTERRUPT);
    cpu.regs.set_flag(Flags::INTERRUPT, on);
    Ok(if cpu.shadow { Done::Reconfigured } else { Done::FellThrough })
}

pub fn input(cpu: &mut Cpu, this: &Instruction, port: Source) -> Result<Done, Fault> {
    let port = open_port(cpu, this, port)?;
    Ok(stop(cpu, Event::Input(PortRead { port, size: this.size, destination: None })))
}

pub fn output(cpu: &mut Cpu, this: &Instruction, port: Source) -> Result<Done, Fault> {
    let (port, value) = (open_port(cpu, this, port)?, cpu.regs.read(Part::ACCUMULATOR, this.size));
    Ok(stop(cpu, Event::Output { port, size: this.size, value }))
}

fn open_port(cpu: &mut Cpu, this: &Instruction, port: Source) -> Result<u16, Fault> {
    let port = operand::read_sized(cpu, this, port, Size::Word)? as u16;
    task::check_port(cpu, port, this.size).map(|()| port)
}

pub fn execute(cpu: &mut Cpu, this: &Instruction, operation: SystemOperation) -> Result<Done, Fault> {
    use SystemOperation::*;
    let is_about_descriptors = matches!(
        operation,
        LoadLocalTable(_)
            | StoreLocalTable(_)
            | LoadTask(_)
            | StoreTask(_)
            | LoadRights(..)
            | LoadLimit(..)
            | VerifyRead(_)
            | VerifyWrite(_)
            | AdjustPrivilege(..)
    );
    if is_about_descriptors && !cpu.uses_descriptors() {
        return Err(Exception::InvalidOpcode.into());
    }
    match operation {
        StoreTable(table) => store_table(cpu, this, table)?,
        StoreLocalTable(to) => store_word(cpu, this, to, cpu.system.local_table.selector.into())?,
        StoreTask(to) => store_word(cpu, this, to, cpu.system.task.selector.into())?,
        StoreStatusWord(to) => {
            // The 286 reads its unused bits as ones.
            let unused = if cpu.model == Model::I286 { !STATUS_BITS } else { 0 };
            store_word(cpu, this, to, cpu.system.control.bits() | unused)?;
        }
        LoadRights(to, from) => {
            let has_rights =
                |kind| !matches!(kind, Kind::InterruptGate(_) | Kind::TrapGate(_) | Kind::Reserved);
            if let Some(descriptor) = examine(cpu, this, from, |descriptor| has_rights(descriptor.kind()))? {
                cpu.regs.write(to, this.size, descriptor.high() & 0x00FF_FF00);
            }
        }
        LoadLimit(to, from) => {
            use Kind::*;
            let has_limit = |kind| matches!(kind, Code | Data | LocalTable | AvailableTask(_) | BusyTask(_));
            if let Some(descriptor) = examine(cpu, this, from, |descriptor| has_limit(descriptor.kind()))? {
                cpu.regs.write(to, this.size, descriptor.extent().limit);
            }
        }
        VerifyRead(from) => {
            examine(cpu, this, from, |descriptor| descriptor.rights().allows(Access::Read)).map(drop)?
        }
        VerifyWrite(from) => {
            examine(cpu, this, from, |descriptor| descriptor.rights().allows(Access::Write)).map(drop)?
        }
        AdjustPrivilege(place, least) => adjust_privilege(cpu, this, place, least)?,
        _ => return privileged(cpu, this, operation),
    }
    Ok(Done::FellThrough)
}

fn privileged(cpu: &mut Cpu, this: &Instruction, operation: SystemOperation) -> Result<Done, Fault> {
    use SystemOperation::*;
    require_kernel(cpu)?;
    match operation {
        LoadTable(table) => load_table(cpu, this, table)?,
        LoadLocalTable(from) => {
            let selector = operand::read_selector(cpu, this, from)?;
            segments::load_local_table(cpu, selector, [Fault::GENERAL.exception, Exception::NotPresent])?;
        }
        LoadTask(from) => {
            operand::read_selector(cpu, this, from).and_then(|selector| task::load_register(cpu, selector))?
        }
        LoadStatusWord(from) => {
            // It can enter protected mode, but not leave it.
            let kept = cpu.system.control.bits() & (!STATUS_BITS | Control::PROTECTION.bits());
            let word = operand::read_sized(cpu, this, from.into(), Size::Word)?;
            return write_special(cpu, Special::Control(0), kept | word & STATUS_BITS);
        }
        ClearTaskSwitched => cpu.system.control -= Control::TASK_SWITCHED,
        ReadSpecial(to, special) => read_special(cpu, special).map(|value| cpu.regs.set32(to, value))?,
        WriteSpecial(special, from) => return write_special(cpu, special, cpu.regs.get32(from)),
        InvalidatePage => {
            let base = cpu.segments.get(this.address.segment).base;
            cpu.tlb.forget(base.wrapping_add(operand::offset(cpu, &this.address)));
            return Ok(Done::Reconfigured);
        }
        _ => {}
    }
    Ok(Done::FellThrough)
}

/// Only a register takes more than 16 bits.
fn store_word(cpu: &mut Cpu, this: &Instruction, to: Place, value: u32) -> Result<(), Fault> {
    operand::write_sized(cpu, this, to, if to == Place::Memory { Size::Word } else { this.size }, value)
}

fn table_register(cpu: &mut Cpu, table: Table) -> &mut TableRegister {
    match table {
        Table::Global => &mut cpu.system.global_table,
        Table::Interrupt => &mut cpu.system.interrupt_table,
    }
}

fn load_table(cpu: &mut Cpu, this: &Instruction, table: Table) -> Result<(), Fault> {
    let limit = operand::read_beyond(cpu, this, 0, Size::Word)? as u16;
    let base = operand::read_beyond(cpu, this, Size::Word.bytes(), Size::Dword)?;
    *table_register(cpu, table) =
        TableRegister { base: if this.size == Size::Dword { base } else { base & SHORT_BASE }, limit };
    Ok(())
}

/// The 286 stores its missing address byte as ones.
fn store_table(cpu: &mut Cpu, this: &Instruction, table: Table) -> Result<(), Fault> {
    let TableRegister { base, limit } = *table_register(cpu, table);
    let base = if cpu.model == Model::I286 { base | !SHORT_BASE } else { base };
    let (bytes, offset) =
        ((u64::from(base) << 16 | u64::from(limit)).to_le_bytes(), operand::offset(cpu, &this.address));
    let location =
        access::locate(cpu, this.address.segment, offset, TABLE_REGISTER_BYTES as u32, Access::Write)?;
    location.write_from(&mut cpu.mem, &bytes[..TABLE_REGISTER_BYTES]);
    Ok(())
}

/// The descriptor that a selector names, if it is visible and `suits`. ZF tells whether it is.
fn examine(
    cpu: &mut Cpu,
    this: &Instruction,
    from: Place,
    suits: impl FnOnce(Descriptor) -> bool,
) -> Result<Option<Descriptor>, Fault> {
    let (selector, privilege) = (operand::read_selector(cpu, this, from)?, cpu.system.privilege);
    let found =
        Descriptor::find(cpu, selector)?.filter(|&it| it.is_open_to(privilege, selector) && suits(it));
    cpu.regs.set_flag(Flags::ZERO, found.is_some());
    Ok(found)
}

/// Writes only if it changes the selector.
fn adjust_privilege(cpu: &mut Cpu, this: &Instruction, place: Place, least: Part) -> Result<(), Fault> {
    let (selector, least) =
        (operand::read_selector(cpu, this, place)?, Selector(cpu.regs.get(least.reg)).privilege());
    let is_raised = selector.privilege() < least;
    if is_raised {
        operand::write_sized(cpu, this, place, Size::Word, selector.with_privilege(least).0.into())?;
    }
    cpu.regs.set_flag(Flags::ZERO, is_raised);
    Ok(())
}

fn check_debug_access(cpu: &mut Cpu) -> Result<(), Fault> {
    if !cpu.system.debug.guards_itself() {
        return Ok(());
    }
    cpu.system.debug.report(DebugCause::REGISTER_ACCESS);
    Err(Exception::Debug.into())
}

/// The test registers, which probe the chip's own TLB and cache, read as zero and ignore writes.
fn read_special(cpu: &mut Cpu, special: Special) -> Result<u32, Fault> {
    Ok(match special {
        Special::Control(0) => cpu.system.control.bits(),
        Special::Control(2) => cpu.system.fault_address,
        Special::Control(_) => cpu.system.page_directory,
        Special::Debug(number) => check_debug_access(cpu).map(|()| cpu.system.debug.read(number))?,
        Special::Test => 0,
    })
}

fn write_special(cpu: &mut Cpu, special: Special, value: u32) -> Result<Done, Fault> {
    match special {
        Special::Control(0) => write_control(cpu, Control::from_bits_truncate(value))?,
        Special::Control(2) => cpu.system.fault_address = value,
        Special::Control(_) => {
            cpu.system.page_directory = value;
            cpu.tlb.flush();
        }
        Special::Debug(number) => check_debug_access(cpu).map(|()| cpu.system.debug.write(number, value))?,
        Special::Test => {}
    }
    cpu.follow_surroundings();
    Ok(Done::Reconfigured)
}

fn write_control(cpu: &mut Cpu, mut control: Control) -> Result<(), Fault> {
    if cpu.model < Model::I486 {
        control &= Control::from_bits_retain(STATUS_BITS) | Control::PAGING;
    }
    let lacks = |feature, basis| control.contains(feature) && !control.contains(basis);
    if lacks(Control::PAGING, Control::PROTECTION)
        || lacks(Control::NOT_WRITE_THROUGH, Control::CACHE_DISABLE)
    {
        return Err(Fault::GENERAL);
    }
    control.set(Control::HAS_387, cpu.system.control.contains(Control::HAS_387));
    if (std::mem::replace(&mut cpu.system.control, control) ^ control).contains(Control::WRITE_PROTECT) {
        cpu.tlb.flush();
    }
    Ok(())
}
