//! The coprocessor: its instructions, laid out as in the opcode map. It sees a memory operand only as bytes.

mod arithmetic;
mod escape;
mod float;
#[cfg(native_tier)]
pub mod host;
pub mod image;
mod ordinary;
mod state;
mod transcendental;
mod transfer;

use self::arithmetic::{Operation, Ordered};
pub use self::escape::{Escape, MAX_OPERAND_BYTES};
use self::float::{Extended, Operand};
#[cfg(native_tier)]
pub use self::image::Pointers;
pub use self::image::{Form, Pointer};
pub use self::state::Fpu;
use self::state::Outcome;
#[cfg(native_tier)]
pub use self::state::{ERROR_SUMMARY, EXCEPTIONS};
use super::model::Model;

/// Where an instruction and its operand lie, and in what mode.
pub struct Site {
    pub instruction: Pointer,
    pub operand: Pointer,
    pub is_protected: bool,
}

/// What is left for the processor to do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    None,
    /// The operand's bytes are to be written, if the instruction stores.
    Completed,
    LoadAx(u16),
    NoSuchInstruction,
}

#[inline(always)]
pub fn execute(fpu: &mut Fpu, escape: Escape, site: &Site, operand: &mut [u8]) -> Effect {
    if escape.is_control() {
        return control(fpu, escape, Form { size: escape.size(), is_protected: site.is_protected }, operand);
    }
    fpu.begin(site.instruction, escape.code(), escape.has_memory_operand().then_some(site.operand));
    #[cfg(native_tier)]
    if fpu.may_use_host && escape.is_function() && host::execute(fpu, escape).is_some() {
        return Effect::None;
    }
    let outcome = if escape.has_memory_operand() {
        with_memory(fpu, escape, operand)
    } else {
        with_registers(fpu, escape, fpu.model())
    };
    match outcome {
        Some(Ok(())) => Effect::Completed,
        // An unmasked exception abandons the instruction, and is recorded in the status word.
        Some(Err(_)) => Effect::None,
        None => Effect::NoSuchInstruction,
    }
}

fn control(fpu: &mut Fpu, escape: Escape, form: Form, operand: &mut [u8]) -> Effect {
    let memory_form = escape.has_memory_operand().then(|| escape.reg());
    match (escape.opcode(), memory_form, escape.modrm()) {
        (0xD9, Some(4), _) => image::load_environment(fpu, form, operand),
        (0xD9, Some(5), _) => fpu.load_control_word(u16::from_le_bytes([operand[0], operand[1]])),
        (0xD9, Some(6), _) => image::store_environment(fpu, form, operand),
        (0xD9, Some(7), _) => operand.copy_from_slice(&fpu.control_word().to_le_bytes()),
        (0xDD, Some(4), _) => image::restore(fpu, form, operand),
        (0xDD, Some(6), _) => image::save(fpu, form, operand),
        (0xDD, Some(7), _) => operand.copy_from_slice(&fpu.status_word().to_le_bytes()),
        (0xDB, _, 0xE0) => fpu.enable_interrupts(true),
        (0xDB, _, 0xE1) => fpu.enable_interrupts(false),
        (0xDB, _, 0xE2) => fpu.clear_exceptions(),
        (0xDB, _, 0xE3) => fpu.initialise(),
        _ if fpu.model() == Model::I8086 => return Effect::NoSuchInstruction,
        (0xDF, ..) => return Effect::LoadAx(fpu.status_word()),
        // FSETPM: the image's form simply follows the processor's mode.
        _ => {}
    }
    Effect::Completed
}

/// `None` for an instruction that does not exist.
#[inline(always)]
fn with_memory(fpu: &mut Fpu, escape: Escape, bytes: &mut [u8]) -> Option<Outcome<()>> {
    let format = escape.format();
    Some(match (escape.opcode(), escape.reg()) {
        (0xD8 | 0xDA | 0xDC | 0xDE, reg) => match Operation::numbered(reg) {
            Some(operation) => arithmetic::calculate(fpu, 0, operation, Some(format.read(bytes)), 0),
            None => arithmetic::compare(fpu, Some(format.read(bytes)), Ordered::Required, reg - 2),
        },
        (_, 0) | (0xDB, 5) | (0xDF, 4 | 5) => fpu.load(format, bytes),
        (_, 2) => fpu.store(format, bytes, 0),
        (_, 3) | (0xDB, 7) | (0xDF, 6 | 7) => fpu.store(format, bytes, 1),
        _ => return None,
    })
}

/// `None` for an instruction that the model lacks.
#[inline(always)]
fn with_registers(fpu: &mut Fpu, escape: Escape, model: Model) -> Option<Outcome<()>> {
    let (i, is_387) = (escape.modrm() & 7, model.is_32_bit());
    let other = fpu.operand(i);
    Some(match (escape.opcode(), escape.reg(), Operation::numbered(escape.reg())) {
        (0xD8, _, Some(operation)) => arithmetic::calculate(fpu, 0, operation, other, 0),
        (0xDC, _, Some(operation)) => arithmetic::calculate(fpu, i, operation, other, 0),
        (0xDE, _, Some(operation)) => arithmetic::calculate(fpu, i, operation, other, 1),
        (0xD8 | 0xDC, reg, None) => arithmetic::compare(fpu, other, Ordered::Required, reg - 2),
        (0xDE, 2, _) => arithmetic::compare(fpu, other, Ordered::Required, 1),
        (0xDE, 3, _) if i == 1 => arithmetic::compare(fpu, other, Ordered::Required, 2),
        (0xDA, 5, _) if i == 1 && is_387 => arithmetic::compare(fpu, other, Ordered::Optional, 2),
        (0xDD, reg @ (4 | 5), _) if is_387 => arithmetic::compare(fpu, other, Ordered::Optional, reg - 4),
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
        0xE4 => arithmetic::compare(fpu, Some(Operand::from(Extended::ZERO)), Ordered::Required, 0),
        0xE5 => arithmetic::examine(fpu),
        0xE8..=0xEE => fpu.load_constant(transcendental::constant(modrm - 0xE8)),
        0xF0 => arithmetic::unary(fpu, transcendental::power_of_two_less_one),
        0xF1 => arithmetic::logarithm(fpu, transcendental::log2),
        0xF2 => arithmetic::trigonometric(fpu, |sin, cos| {
            (transcendental::quotient(sin, cos), Some(transcendental::one()))
        }),
        0xF3 => arithmetic::arctangent(fpu),
        0xF4 => arithmetic::extract(fpu),
        0xF5 if is_387 => arithmetic::remainder(fpu, true),
        0xF6 => fpu.rotate(7),
        0xF7 => fpu.rotate(1),
        0xF8 => arithmetic::remainder(fpu, false),
        0xF9 => arithmetic::logarithm(fpu, transcendental::log2_of_one_plus),
        0xFA => arithmetic::square_root(fpu),
        0xFB if is_387 => arithmetic::trigonometric(fpu, |sin, cos| (sin, Some(cos))),
        0xFC => arithmetic::round_to_integer(fpu),
        0xFD => arithmetic::scale(fpu),
        0xFE if is_387 => arithmetic::trigonometric(fpu, |sin, _| (sin, None)),
        0xFF if is_387 => arithmetic::trigonometric(fpu, |_, cos| (cos, None)),
        _ => return None,
    })
}
