//! The coprocessor's registers and its exceptions.

use rustc_apfloat::Round;

use super::float::{Class, Extended, Operand};
use super::image::{Pointer, Pointers};
use crate::cpu::model::Model;

bitflags::bitflags! {
    /// The status word, bar the top of the stack. The six exceptions have masks in the control word.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct StatusBits: u16 {
        const INVALID = 1;
        const DENORMAL = 1 << 1;
        const ZERO_DIVIDE = 1 << 2;
        const OVERFLOW = 1 << 3;
        const UNDERFLOW = 1 << 4;
        const PRECISION = 1 << 5;
        const STACK_FAULT = 1 << 6;
        const C0 = 1 << 8;
        const C1 = 1 << 9;
        const C2 = 1 << 10;
        const C3 = 1 << 14;
    }
}

pub const EXCEPTIONS: u16 = 0x3F;
pub const ERROR_SUMMARY: u16 = 0x0080;
const BUSY: u16 = 0x8000;
/// Control bits that only the 8087, and only the 8087 and 287, obey.
const INTERRUPTS_DISABLED: u16 = 0x0080;
const AFFINE_INFINITY: u16 = 0x1000;

/// An unmasked exception has stopped the instruction.
pub struct Abandoned;
pub type Outcome<T> = Result<T, Abandoned>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fpu {
    model: Model,
    /// By physical number, as is `is_full`.
    registers: [Extended; 8],
    is_full: [bool; 8],
    top: u8,
    control: u16,
    pub(super) status: StatusBits,
    pub last: Pointers,
    /// It is a 387, whose results a host's x87 gives too.
    pub may_use_host: bool,
}

impl Fpu {
    pub fn new(model: Model) -> Self {
        Self {
            model,
            registers: Default::default(),
            is_full: [false; 8],
            top: 0,
            control: if model == Model::I8086 { 0x03FF } else { 0x037F },
            status: StatusBits::empty(),
            last: Pointers::default(),
            may_use_host: model.is_32_bit(),
        }
    }

    /// FINIT.
    pub fn initialise(&mut self) {
        *self = Self { registers: self.registers, may_use_host: self.may_use_host, ..Self::new(self.model) };
    }

    pub fn model(&self) -> Model {
        self.model
    }

    pub fn control_word(&self) -> u16 {
        self.control
    }

    pub fn load_control_word(&mut self, word: u16) {
        let kept = if self.model == Model::I8086 { 0x1FBF } else { 0x1F3F };
        self.control = word & kept | 0x0040;
    }

    pub fn status_word(&self) -> u16 {
        self.status.bits()
            | u16::from(self.top) << 11
            | if self.is_in_error() { ERROR_SUMMARY | BUSY } else { 0 }
    }

    /// FENI and FDISI, which only the 8087 heeds.
    pub fn enable_interrupts(&mut self, on: bool) {
        self.load_control_word(
            self.control & !INTERRUPTS_DISABLED | if on { 0 } else { INTERRUPTS_DISABLED },
        );
    }

    pub fn clear_exceptions(&mut self) {
        self.status &= StatusBits::C0 | StatusBits::C1 | StatusBits::C2 | StatusBits::C3;
    }

    pub fn requests_interrupt(&self) -> bool {
        self.is_in_error() && self.control & INTERRUPTS_DISABLED == 0
    }

    /// Starts an instruction other than a control one.
    #[inline]
    pub(super) fn begin(&mut self, instruction: Pointer, opcode: u16, operand: Option<Pointer>) {
        self.last = Pointers { instruction, opcode, operand: operand.unwrap_or(self.last.operand) };
        self.status.remove(StatusBits::C1);
    }

    #[inline]
    pub(super) fn rounding(&self) -> Round {
        [Round::NearestTiesToEven, Round::TowardNegative, Round::TowardPositive, Round::TowardZero]
            [usize::from(self.control >> 10 & 3)]
    }

    /// The significant bits of an arithmetic result.
    #[inline]
    pub(super) fn precision(&self) -> u8 {
        [24, 64, 53, 64][usize::from(self.control >> 8 & 3)]
    }

    /// The 8087 and the 287 start with one unsigned infinity.
    pub(super) fn has_one_infinity(&self) -> bool {
        !self.model.is_32_bit() && self.control & AFFINE_INFINITY == 0
    }

    pub(super) fn masks(&self, exception: StatusBits) -> bool {
        exception.bits() & EXCEPTIONS & !self.control == 0
    }

    /// Records an exception. The instruction goes on only if it is masked.
    pub(super) fn raise(&mut self, exception: StatusBits) -> Outcome<()> {
        self.status |= exception;
        if self.masks(exception) { Ok(()) } else { Err(Abandoned) }
    }

    pub(super) fn invalid(&mut self) -> Outcome<Extended> {
        self.raise(StatusBits::INVALID).map(|()| Extended::INDEFINITE)
    }

    pub(super) fn stack_fault(&mut self) -> Outcome<Extended> {
        self.status.set(StatusBits::STACK_FAULT, self.model.is_32_bit());
        self.invalid()
    }

    /// ST(i), unless it is empty.
    #[inline]
    pub(super) fn operand(&self, i: u8) -> Option<Operand> {
        self.is_full[self.physical(i)].then(|| self.contents(i).into())
    }

    /// ST(i), even if it is empty.
    pub(super) fn contents(&self, i: u8) -> Extended {
        self.registers[self.physical(i)]
    }

    /// ST(i), for an instruction that only moves it.
    #[inline]
    pub(super) fn get(&mut self, i: u8) -> Outcome<Extended> {
        self.operand(i).map_or_else(|| self.stack_fault(), |operand| Ok(operand.value))
    }

    #[inline]
    pub(super) fn set(&mut self, i: u8, value: Extended) {
        let number = self.physical(i);
        (self.registers[number], self.is_full[number]) = (value, true);
    }

    #[inline]
    pub(super) fn is_stack_full(&self) -> bool {
        self.operand(7).is_some()
    }

    #[inline]
    pub(super) fn push(&mut self, mut value: Extended) -> Outcome<()> {
        if self.is_stack_full() {
            self.status |= StatusBits::C1;
            value = self.stack_fault()?;
        }
        self.top = (self.top + 7) % 8;
        self.set(0, value);
        Ok(())
    }

    #[inline]
    pub(super) fn pop(&mut self, count: u8) {
        for _ in 0..count {
            self.is_full[self.physical(0)] = false;
            self.top = (self.top + 1) % 8;
        }
    }

    /// FINCSTP and FDECSTP.
    pub(super) fn rotate(&mut self, by: u8) -> Outcome<()> {
        self.top = (self.top + by) % 8;
        Ok(())
    }

    /// FFREE.
    pub(super) fn free(&mut self, i: u8, pops: u8) -> Outcome<()> {
        self.is_full[self.physical(i)] = false;
        self.pop(pops);
        Ok(())
    }

    /// Sets the status word and the tags, of which only "empty" counts.
    pub(super) fn load_status(&mut self, status: u16, tags: u16) {
        (self.status, self.top) = (StatusBits::from_bits_truncate(status), (status >> 11 & 7) as u8);
        self.is_full = std::array::from_fn(|number| tags >> (2 * number) & 3 != 3);
    }

    /// Fills ST(i), and leaves its tag alone.
    pub(super) fn set_contents(&mut self, i: u8, value: Extended) {
        self.registers[self.physical(i)] = value;
    }

    pub(super) fn mask_all_exceptions(&mut self) {
        self.control |= EXCEPTIONS;
    }

    pub(super) fn tag_word(&self) -> u16 {
        let tag = |number: usize| match self.registers[number].class() {
            _ if !self.is_full[number] => 3,
            Class::Normal => 0,
            Class::Zero => 1,
            _ => 2,
        };
        (0..8).map(|number| tag(number) << (2 * number)).sum()
    }

    #[cfg(native_tier)]
    pub fn masks_everything(&self) -> bool {
        self.control & EXCEPTIONS == EXCEPTIONS
    }

    pub fn is_in_error(&self) -> bool {
        !self.masks(self.status)
    }

    fn physical(&self, i: u8) -> usize {
        usize::from((self.top + i) % 8)
    }
}
