//! The instructions on FLAGS itself.

use super::flags::{self, Value};
use super::{Emitter, memory};
use crate::cpu::compile::assembler::{Operand, RAX, Width};
use crate::cpu::compile::convention::{self, ADDRESS, LAHF, SAHF, SCRATCH, VALUE, board};
use crate::cpu::compile::recipe::{self, Recipe};
use crate::cpu::ir::{Binary, Operation as O, Shift};
use crate::cpu::state::{Condition, Flags, Mode, Reg};
use crate::cpu::width::Size;

const ALL: Flags = Flags::ARITHMETIC;
const CLC: u8 = 0xF8;
const CMC: u8 = 0xF5;
const OVERFLOW_BIT: u32 = Flags::OVERFLOW.bits().ilog2();
const DIRECTION_BIT: u32 = Flags::DIRECTION.bits().ilog2();

/// `None`, with nothing written, for an instruction of another family or one that is left to the runtime.
pub fn emit(e: &mut Emitter) -> Option<()> {
    let mode = e.environment.context.mode;
    let is_virtual_8086 = !mode.is_real() && !mode.contains(Mode::DESCRIPTORS);
    match e.this.operation {
        O::SetFlag(Flags::CARRY, on) => {
            flags::change_some(e, Flags::empty(), Flags::CARRY, |e| e.asm.raw(&[CLC + u8::from(on)]))
        }
        O::ComplementCarry => flags::change_some(e, Flags::CARRY, Flags::CARRY, |e| e.asm.raw(&[CMC])),
        O::AhToFlags => flags::change_some(e, Flags::empty(), ALL - Flags::OVERFLOW, |e| e.asm.raw(SAHF)),
        O::FlagsToAh => {
            require_exact(e);
            e.asm.raw(LAHF);
        }
        O::SetFlag(Flags::DIRECTION, on) => {
            set_control_flag(e, Flags::DIRECTION, on);
            e.asm.mov_immediate(Width::Dword, board!(direction), if on { u32::MAX } else { 1 });
        }
        O::AllowInterrupts(on) => {
            e.asm.binary_immediate(
                Binary::Test,
                Width::Dword,
                board!(guarded_flags),
                Flags::INTERRUPT.bits().into(),
            );
            e.slow_if(Condition::NOT_EQUAL);
            set_control_flag(e, Flags::INTERRUPT, on);
        }
        O::PushFlags if !is_virtual_8086 => {
            read(e);
            memory::push(e, e.this.size, Value::In(VALUE.into()));
        }
        O::PopFlags if !is_virtual_8086 => {
            memory::peek(e, Reg::Sp, e.this.size);
            write(e);
            memory::move_stack_pointer(e, e.this.size as i32);
        }
        _ => return None,
    }
    Some(())
}

/// Makes the host's flags right, AF included.
fn require_exact(e: &mut Emitter) {
    if e.flags.has_stray_auxiliary() {
        e.flags.lose_host();
    }
    flags::require(e, ALL);
}

pub fn set_control_flag(e: &mut Emitter, flag: Flags, on: bool) {
    let (operator, mask) = if on { (Binary::Or, flag.bits()) } else { (Binary::And, !flag.bits()) };
    e.flags.lose_host();
    e.asm.binary_immediate(operator, Width::Word, convention::control_flags(), mask.into());
}

/// Puts in [`SCRATCH`] all of EFLAGS but the arithmetic flags.
fn other_flags(e: &mut Emitter) {
    e.asm.zero_extend(SCRATCH, Size::Word, convention::control_flags());
    e.asm.binary(Binary::Or, Width::Dword, SCRATCH, convention::upper_flags());
    e.asm.binary_immediate(Binary::Or, Width::Dword, SCRATCH, e.environment.context.model.flags_always_set());
}

/// Puts EFLAGS in [`VALUE`].
pub fn read(e: &mut Emitter) {
    require_exact(e);
    e.asm.mov(Width::Dword, SCRATCH, RAX);
    recipe::store_image(&mut e.asm);
    e.asm.zero_extend(VALUE, Size::Byte, RAX);
    e.asm.zero_extend(ADDRESS, Size::Byte, Operand::HighByte(RAX));
    e.asm.mov(Width::Dword, RAX, SCRATCH);
    e.asm.shift(Shift::Left, Width::Dword, VALUE, OVERFLOW_BIT);
    other_flags(e);
    e.asm.binary(Binary::Or, Width::Dword, VALUE, ADDRESS);
    e.asm.binary(Binary::Or, Width::Dword, VALUE, SCRATCH);
}

/// Loads EFLAGS from [`VALUE`], after a last check that no guarded flag changes.
pub fn write(e: &mut Emitter) {
    let size = e.this.size;
    other_flags(e);
    e.asm.binary(Binary::Xor, Width::Dword, SCRATCH, VALUE);
    e.asm.binary(Binary::Test, size, SCRATCH, board!(guarded_flags));
    e.slow_if(Condition::NOT_EQUAL);
    e.asm.binary_immediate(
        Binary::And,
        Width::Dword,
        SCRATCH,
        (Flags::INTERRUPT | Flags::DIRECTION).bits().into(),
    );
    e.asm.binary(Binary::Xor, Width::Word, convention::control_flags(), SCRATCH);
    // DF, spread over all bits but the lowest.
    e.asm.mov(Width::Dword, SCRATCH, VALUE);
    e.asm.shift(Shift::Left, Width::Dword, SCRATCH, 31 - DIRECTION_BIT);
    e.asm.shift(Shift::RightSigned, Width::Dword, SCRATCH, 31);
    e.asm.binary_immediate(Binary::Or, Width::Dword, SCRATCH, 1);
    e.asm.mov(Width::Dword, board!(direction), SCRATCH);
    e.asm.binary_immediate(Binary::Test, Width::Dword, VALUE, Flags::OVERFLOW.bits().into());
    e.asm.set_if(Condition::NOT_EQUAL, SCRATCH);
    e.asm.shift(Shift::Left, Width::Dword, VALUE, u8::BITS);
    e.asm.mov(Width::Byte, VALUE, SCRATCH);
    flags::record(e, Recipe::Saved, Size::Word, Value::In(VALUE.into()), None);
}
