//! Lazy flags. An instruction whose flags may be seen later records its operands and a recipe, and
//! whoever needs the flags does that again on the host.

use super::assembler::{Assembler, Operand, RAX, RCX, RDX, Width};
use super::convention::{self, LAHF, SAHF, SCRATCH, VALUE, board};
use crate::cpu::ir::{Binary, Shift, Signedness, Unary};
use crate::cpu::state::{Condition, Flags, Part, Status};
use crate::cpu::width::Size;

const SHIFTS: [Shift; 3] = [Shift::Left, Shift::Right, Shift::RightSigned];
const AH: Operand = Operand::HighByte(RAX);

/// In the order in which one store can set the first three fields, with half of `b`.
#[repr(C, packed(2))]
pub struct Record {
    /// The code of an INC or DEC that came after the rest and kept its CF, or else zero.
    pub overlay: u8,
    pub recipe: u8,
    pub b: u32,
    /// The carry that ADC or SBB took, or a second word.
    pub extra: u16,
    pub a: u32,
    pub overlay_operand: u32,
}

/// The flags as the host saves them: LAHF's byte above one that is OF.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct Image(pub u16);

impl From<Status> for Image {
    fn from(status: Status) -> Self {
        const ALWAYS_SET: u16 = 2;
        Self((status.to_flags().bits() | ALWAYS_SET) << 8 | u16::from(status.overflow))
    }
}

impl From<Image> for Status {
    fn from(Image(image): Image) -> Self {
        Self::from_flags(Flags::from_bits_retain((image >> 8) | ((image & 1) * Flags::OVERFLOW.bits())))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recipe {
    /// `a` is an [`Image`].
    Saved,
    /// The same, but AF is to be clear.
    SavedAfterShift,
    Binary(Binary, Size),
    /// `a` is the result of AND, OR or XOR.
    Logic(Size),
    /// By `b`, which is not zero.
    Shift(Shift, Size),
    /// The same on a word, and then one rotation of the word in `extra` through the carry, the same way round.
    LongShift(Shift),
    Product(Signedness, Size),
    /// An overlay.
    Count(Unary, Size),
}

impl Recipe {
    pub const CODES: usize = 68;

    pub fn all() -> impl Iterator<Item = Self> {
        use Binary::*;
        let of_size = |size| {
            let binaries = [Add, AddWithCarry, SubtractWithBorrow, Compare, Test]
                .map(|binary| Self::Binary(binary, size));
            let shifts = SHIFTS.map(|shift| Self::Shift(shift, size));
            let products =
                [Signedness::Unsigned, Signedness::Signed].map(|signedness| Self::Product(signedness, size));
            let others =
                [Self::Logic(size), Self::Count(Unary::Increment, size), Self::Count(Unary::Decrement, size)];
            binaries.into_iter().chain(shifts).chain(products).chain(others)
        };
        [Self::Saved, Self::SavedAfterShift]
            .into_iter()
            .chain(SHIFTS.map(Self::LongShift))
            .chain([Size::Byte, Size::Word, Size::Dword].into_iter().flat_map(of_size))
    }

    pub fn code(self) -> u8 {
        let (family, size) = match self {
            Self::Saved => return 0,
            Self::SavedAfterShift => return 1,
            Self::Binary(binary, size) => (binary as u8, size),
            Self::Logic(size) => (9, size),
            Self::Shift(shift, size) => (6 + shift as u8, size),
            Self::Product(signedness, size) => (14 + signedness as u8, size),
            Self::LongShift(shift) => (14 + shift as u8, Size::Byte),
            Self::Count(unary, size) => (16 + unary as u8, size),
        };
        2 + 3 * family + size.index() as u8
    }

    /// Whether [`Recipe::replay`] is no longer than a call.
    pub fn is_short(self) -> bool {
        matches!(self, Self::Binary(..) | Self::Logic(_))
    }

    /// Puts the flags in the host's. Changes only the two temporary registers.
    ///
    /// The host clears AF in logic, as we do. Its other undefined flags are set right here.
    pub fn replay(self, asm: &mut Assembler) {
        let (a, b) = (board!(record.a), board!(record.b));
        match self {
            Self::Saved | Self::SavedAfterShift => {
                asm.mov(Width::Dword, VALUE, RAX);
                asm.zero_extend(RAX, Size::Word, a);
                load_image(asm, self == Self::SavedAfterShift);
                asm.mov(Width::Dword, RAX, VALUE);
            }
            Self::Binary(binary, size) => {
                if binary.takes_carry() {
                    asm.zero_extend(SCRATCH, Size::Byte, board!(record.extra));
                    asm.unary(Unary::Negate, Width::Dword, SCRATCH);
                }
                asm.zero_extend(SCRATCH, size, a);
                asm.binary(binary, size, SCRATCH, b);
            }
            Self::Logic(size) => asm.binary_immediate(Binary::Compare, size, a, 0),
            Self::Shift(shift, size) => {
                // OF is that of the last step.
                asm.mov(Width::Dword, VALUE, RCX);
                asm.zero_extend(RCX, Size::Byte, b);
                asm.unary(Unary::Decrement, Width::Dword, RCX);
                asm.zero_extend(SCRATCH, size, a);
                asm.shift_by_cl(shift, size, SCRATCH);
                asm.shift(shift, size, SCRATCH, 1);
                asm.mov(Width::Dword, RCX, VALUE);
                asm.mov(Width::Dword, VALUE, RAX);
                store_image(asm);
                load_image(asm, true);
                asm.mov(Width::Dword, RAX, VALUE);
            }
            Self::LongShift(shift) => {
                Self::Shift(shift, Size::Word).replay(asm);
                asm.zero_extend(SCRATCH, Size::Word, board!(record.extra));
                asm.shift(shift.continuation(), Size::Word, SCRATCH, 1);
            }
            Self::Product(signedness, size) => {
                let upper_half = convention::part(Part::upper_half(size));
                [RAX, RDX].into_iter().for_each(|register| asm.push(register));
                asm.zero_extend(RAX, size, a);
                asm.multiply(signedness, size, b);
                asm.set_if(Condition::OVERFLOW, RAX);
                asm.binary(Binary::Test, size, upper_half, upper_half);
                asm.raw(LAHF);
                asm.binary(Binary::Or, Width::Byte, AH, RAX);
                load_image(asm, false);
                [RDX, RAX].into_iter().for_each(|register| asm.pop(register));
            }
            Self::Count(unary, size) => {
                asm.zero_extend(SCRATCH, size, board!(record.overlay_operand));
                asm.unary(unary, size, SCRATCH);
            }
        }
    }
}

/// From the host's flags to an [`Image`] in AX.
pub fn store_image(asm: &mut Assembler) {
    asm.raw(LAHF);
    asm.set_if(Condition::OVERFLOW, RAX);
}

/// From an [`Image`] in AX to the host's flags.
pub fn load_image(asm: &mut Assembler, clears_auxiliary: bool) {
    if clears_auxiliary {
        asm.binary_immediate(Binary::And, Width::Byte, AH, (!Flags::AUXILIARY.bits()).into());
    }
    asm.binary_immediate(Binary::Add, Width::Byte, RAX, i8::MAX as u32);
    asm.raw(SAHF);
}
