//! The coprocessor: its instructions, laid out as in the opcode map.

mod arithmetic;
mod float;
mod ordinary;
mod state;
mod transcendental;
mod transfer;

use self::arithmetic::{Operation, Ordered};
use self::float::{Extended, Operand};
pub use self::state::Fpu;
use self::state::Outcome;
use self::transfer::Format;
use super::op::Op;
use super::threading::Detour;
use super::{Cpu, Exception, Memory, Model, Registers, SegOff, Size};

/// Where the coprocessor's error line leads on an XT, and on later machines.
const NMI: u8 = 0x02;
const IRQ_13: u8 = 0x75;

/// A coprocessor instruction: the low three bits of its opcode, then its ModR/M byte.
#[derive(Clone, Copy)]
pub struct Escape {
    code: u16,
    /// It has a 32-bit operand size, which changes the layout of the environment.
    is_wide: bool,
}

impl Escape {
    pub fn new(code: u16, operand_size: Size) -> Self {
        Self { code, is_wide: operand_size == Size::Dword }
    }

    pub fn to_bits(self) -> u32 {
        u32::from(self.is_wide) << 16 | u32::from(self.code)
    }

    fn from_bits(bits: u32) -> Self {
        Self { code: bits as u16, is_wide: bits >> 16 != 0 }
    }

    fn opcode(self) -> u8 {
        0xD8 | (self.code >> 8) as u8
    }

    fn modrm(self) -> u8 {
        self.code as u8
    }

    fn reg(self) -> u8 {
        self.modrm() >> 3 & 7
    }

    fn has_memory_operand(self) -> bool {
        self.modrm() < 0xC0
    }
}

/// Without a coprocessor, its instructions do nothing.
#[inline(never)]
pub fn execute(cpu: &mut Cpu, op: &Op) -> Result<(), Detour> {
    let (escape, at) = (Escape::from_bits(op.immediate), op.address(cpu));
    let Cpu { fpu: Some(fpu), mem, regs, .. } = cpu else { return Ok(()) };
    let was_in_error = fpu.requests_interrupt();
    if !control(fpu, escape, at, mem, regs) {
        let instruction = SegOff::new(regs.cs(), op.ip);
        fpu.begin(instruction, escape.code, escape.has_memory_operand().then_some(at));
        // An unmasked exception abandons the instruction, and is recorded in the status word.
        let _: Outcome<()> = if escape.has_memory_operand() {
            with_memory(fpu, escape, at, mem)
        } else {
            with_registers(fpu, escape, cpu.model)
        }
        .ok_or(Exception::InvalidOpcode)?;
    }
    if fpu.requests_interrupt() && !was_in_error {
        return Err(Detour::Interrupt(if cpu.model == Model::I8086 { NMI } else { IRQ_13 }));
    }
    Ok(())
}

/// The instructions that manage the coprocessor and leave no trace in its pointers.
/// Tells whether this is one.
fn control(fpu: &mut Fpu, escape: Escape, at: SegOff, mem: &mut Memory, regs: &mut Registers) -> bool {
    let memory_form = escape.has_memory_operand().then(|| escape.reg());
    match (escape.opcode(), memory_form, escape.modrm()) {
        (0xD9, Some(4), _) => drop(fpu.load_environment(mem, at, escape.is_wide)),
        (0xD9, Some(5), _) => fpu.load_control_word(mem.word(at)),
        (0xD9, Some(6), _) => drop(fpu.store_environment(mem, at, escape.is_wide)),
        (0xD9, Some(7), _) => mem.set_word(at, fpu.control_word()),
        (0xDD, Some(4), _) => fpu.restore(mem, at, escape.is_wide),
        (0xDD, Some(6), _) => fpu.save(mem, at, escape.is_wide),
        (0xDD, Some(7), _) => mem.set_word(at, fpu.status_word()),
        (0xDB, _, 0xE0) => fpu.enable_interrupts(true),
        (0xDB, _, 0xE1) => fpu.enable_interrupts(false),
        (0xDB, _, 0xE2) => fpu.clear_exceptions(),
        (0xDB, _, 0xE3) => fpu.initialise(),
        // FSETPM.
        (0xDB, _, 0xE4) if fpu.model() != Model::I8086 => {}
        (0xDF, _, 0xE0) if fpu.model() != Model::I8086 => regs.set_ax(fpu.status_word()),
        _ => return false,
    }
    true
}

/// `None` for an instruction that does not exist.
fn with_memory(fpu: &mut Fpu, escape: Escape, at: SegOff, mem: &mut Memory) -> Option<Outcome<()>> {
    let format = match (escape.opcode(), escape.reg()) {
        (0xD8 | 0xD9, _) => Format::Single,
        (0xDB, 5 | 7) => Format::Extended,
        (0xDA | 0xDB, _) => Format::Integer(4),
        (0xDC | 0xDD, _) => Format::Double,
        (0xDF, 4 | 6) => Format::Decimal,
        (0xDF, 5 | 7) => Format::Integer(8),
        _ => Format::Integer(2),
    };
    Some(match (escape.opcode(), escape.reg()) {
        (0xD8 | 0xDA | 0xDC | 0xDE, reg) => match Operation::numbered(reg) {
            Some(operation) => fpu.calculate(0, operation, Some(format.read(mem, at)), 0),
            None => fpu.compare(Some(format.read(mem, at)), Ordered::Required, reg - 2),
        },
        (_, 0) | (0xDB, 5) | (0xDF, 4 | 5) => fpu.load(format, mem, at),
        (_, 2) => fpu.store(format, mem, at, 0),
        (_, 3) | (0xDB, 7) | (0xDF, 6 | 7) => fpu.store(format, mem, at, 1),
        _ => return None,
    })
}

/// `None` for an instruction that the model lacks.
fn with_registers(fpu: &mut Fpu, escape: Escape, model: Model) -> Option<Outcome<()>> {
    let (i, is_387) = (escape.modrm() & 7, model == Model::I386);
    let other = fpu.operand(i);
    Some(match (escape.opcode(), escape.reg(), Operation::numbered(escape.reg())) {
        (0xD8, _, Some(operation)) => fpu.calculate(0, operation, other, 0),
        (0xDC, _, Some(operation)) => fpu.calculate(i, operation, other, 0),
        (0xDE, _, Some(operation)) => fpu.calculate(i, operation, other, 1),
        (0xD8 | 0xDC, reg, None) => fpu.compare(other, Ordered::Required, reg - 2),
        (0xDE, 2, _) => fpu.compare(other, Ordered::Required, 1),
        (0xDE, 3, _) if i == 1 => fpu.compare(other, Ordered::Required, 2),
        (0xDA, 5, _) if i == 1 && is_387 => fpu.compare(other, Ordered::Optional, 2),
        (0xDD, reg @ (4 | 5), _) if is_387 => fpu.compare(other, Ordered::Optional, reg - 4),
        (0xD9, 0, _) => fpu.duplicate(i),
        (0xD9 | 0xDD | 0xDF, 1, _) => fpu.exchange(i),
        (0xDD, 0, _) => fpu.free(i, 0),
        (0xDF, 0, _) => fpu.free(i, 1),
        (0xDD, 2, _) => fpu.copy_to(i, 0),
        (0xD9 | 0xDD | 0xDF, 3, _) | (0xDF, 2, _) => fpu.copy_to(i, 1),
        (0xD9, ..) => return without_operands(fpu, escape.modrm(), is_387),
        _ => return None,
    })
}

fn without_operands(fpu: &mut Fpu, modrm: u8, is_387: bool) -> Option<Outcome<()>> {
    Some(match modrm {
        0xD0 => Ok(()),
        0xE0 => fpu.change_sign(Extended::negated),
        0xE1 => fpu.change_sign(Extended::abs),
        0xE4 => fpu.compare(Some(Operand::from(Extended::ZERO)), Ordered::Required, 0),
        0xE5 => fpu.examine(),
        0xE8..=0xEE => fpu.load_constant(transcendental::constant(modrm - 0xE8)),
        0xF0 => fpu.unary(transcendental::power_of_two_less_one),
        0xF1 => fpu.logarithm(transcendental::log2),
        0xF2 => {
            fpu.trigonometric(|sin, cos| (transcendental::quotient(sin, cos), Some(transcendental::one())))
        }
        0xF3 => fpu.arctangent(),
        0xF4 => fpu.extract(),
        0xF5 if is_387 => fpu.remainder(true),
        0xF6 => fpu.rotate(7),
        0xF7 => fpu.rotate(1),
        0xF8 => fpu.remainder(false),
        0xF9 => fpu.logarithm(transcendental::log2_of_one_plus),
        0xFA => fpu.square_root(),
        0xFB if is_387 => fpu.trigonometric(|sin, cos| (sin, Some(cos))),
        0xFC => fpu.round_to_integer(),
        0xFD => fpu.scale(),
        0xFE if is_387 => fpu.trigonometric(|sin, _| (sin, None)),
        0xFF if is_387 => fpu.trigonometric(|_, cos| (cos, None)),
        _ => return None,
    })
}
