//! Ports, halting, and the part of the protected-mode machinery that real mode can see.

use iced_x86::Register;

use crate::cpu::op::{First, Op, Place, Second, Source};
use crate::cpu::width::{Dword, Width, Word};
use crate::cpu::{Cpu, Event, Exception, Model, PortRead, Reg};

pub const GLOBAL_TABLE: usize = 0;
pub const INTERRUPT_TABLE: usize = 1;

const PROTECTION_ENABLE: u32 = 1;
const EXTENSION_IS_387: u32 = 0x10;
/// The bits of CR0 that LMSW loads.
const STATUS_BITS: u32 = 0x0F;

/// The 386's control and debug registers. They keep what is written, to no effect.
const SPECIAL: [Register; 11] = {
    use Register::*;
    [CR0, CR2, CR3, DR0, DR1, DR2, DR3, DR4, DR5, DR6, DR7]
};
const CR0: usize = 0;

pub struct SystemRegisters {
    special: [u32; SPECIAL.len()],
    /// The limit and base of each descriptor table, as they lie in memory.
    tables: [[u8; 6]; 2],
}

impl Default for SystemRegisters {
    fn default() -> Self {
        Self { special: Default::default(), tables: [[0xFF, 0xFF, 0, 0, 0, 0], [0xFF, 0x03, 0, 0, 0, 0]] }
    }
}

/// The immediate that stands for a control or debug register, if the 386 has it.
pub fn special_register(name: Register) -> Option<u32> {
    SPECIAL.iter().position(|&special| special == name).map(|index| index as u32)
}

/// An instruction that the model lacks.
pub fn refuse(cpu: &mut Cpu, op: &Op) {
    cpu.regs.set_ip(op.ip);
    cpu.interrupt(Exception::InvalidOpcode as u8);
}

pub fn trap(cpu: &mut Cpu, op: &Op) {
    cpu.event = Some(Event::Trap(op.immediate as u16));
}

pub fn halt(cpu: &mut Cpu, _: &Op) {
    cpu.event = Some(Event::Halt);
}

pub fn input<W: Width, Port: Source>(cpu: &mut Cpu, op: &Op) {
    let port = Port::get::<Word>(cpu, op) as u16;
    cpu.event = Some(Event::Input(PortRead { port, size: W::SIZE, destination: None }));
}

pub fn output<W: Width, Port: Source>(cpu: &mut Cpu, op: &Op) {
    let (port, value) = (Port::get::<Word>(cpu, op) as u16, cpu.regs.load::<W>(Reg::Ax.into()));
    cpu.event = Some(Event::Output { port, size: W::SIZE, value });
}

/// SMSW. The 286 reads its unused bits as ones.
pub fn store_status_word<D: Place>(cpu: &mut Cpu, op: &Op) {
    let unused = if cpu.model == Model::I286 { !STATUS_BITS } else { 0 };
    D::set::<Word>(cpu, op, special(cpu, CR0) | unused);
}

/// LMSW.
pub fn load_status_word<S: Source>(cpu: &mut Cpu, op: &Op) -> Result<(), Exception> {
    set_special(cpu, CR0, special(cpu, CR0) & !STATUS_BITS | S::get::<Word>(cpu, op) & STATUS_BITS)
}

pub fn read_special(cpu: &mut Cpu, op: &Op) {
    First::set::<Dword>(cpu, op, special(cpu, op.immediate as usize));
}

pub fn write_special(cpu: &mut Cpu, op: &Op) -> Result<(), Exception> {
    set_special(cpu, op.immediate as usize, Second::get::<Dword>(cpu, op))
}

/// SGDT and SIDT. The 286 stores its missing address byte as ones.
pub fn store_table<const TABLE: usize>(cpu: &mut Cpu, op: &Op) {
    let mut table = cpu.system.tables[TABLE];
    if cpu.model == Model::I286 {
        table[5] = 0xFF;
    }
    cpu.mem.write(op.address(cpu), &table);
}

/// LGDT and LIDT. Interrupts keep going through the table at address 0.
pub fn load_table<const TABLE: usize>(cpu: &mut Cpu, op: &Op) {
    cpu.system.tables[TABLE] = cpu.mem.array(op.address(cpu));
}

fn special(cpu: &Cpu, index: usize) -> u32 {
    cpu.system.special[index] | if index == CR0 && cpu.has_fpu() { EXTENSION_IS_387 } else { 0 }
}

/// Entering protected mode is refused as an invalid instruction.
fn set_special(cpu: &mut Cpu, index: usize, value: u32) -> Result<(), Exception> {
    if index == CR0 && value & PROTECTION_ENABLE != 0 {
        return Err(Exception::InvalidOpcode);
    }
    cpu.system.special[index] = value;
    Ok(())
}
