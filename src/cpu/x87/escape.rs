//! What a coprocessor instruction's encoding says about it.

use super::image::Form;
use super::transfer::Format;
use crate::cpu::width::Size;

/// That of FSAVE.
pub const MAX_OPERAND_BYTES: usize = 108;

/// A coprocessor instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Escape {
    code: u16,
    size: Size,
}

impl Escape {
    pub fn new(opcode: u8, modrm: u8, operand_size: Size) -> Self {
        Self { code: u16::from_be_bytes([opcode & 7, modrm]), size: operand_size }
    }

    /// The low three bits of the opcode, then the ModR/M byte.
    pub fn code(self) -> u16 {
        self.code
    }

    /// The operand size, which only changes the form of the environment.
    pub fn size(self) -> Size {
        self.size
    }

    pub fn opcode(self) -> u8 {
        0xD8 | (self.code >> 8) as u8
    }

    pub fn modrm(self) -> u8 {
        self.code as u8
    }

    pub fn reg(self) -> u8 {
        self.modrm() >> 3 & 7
    }

    pub fn has_memory_operand(self) -> bool {
        self.modrm() < 0xC0
    }

    /// It manages the coprocessor, and leaves no trace in its pointers.
    #[inline(always)]
    pub fn is_control(self) -> bool {
        match self.has_memory_operand() {
            true => matches!((self.opcode(), self.reg()), (0xD9, 4..) | (0xDD, 4 | 6 | 7)),
            false => matches!((self.opcode(), self.modrm()), (0xDB, 0xE0..=0xE4) | (0xDF, 0xE0)),
        }
    }

    /// It reports an earlier instruction's error before it starts.
    pub fn waits(self) -> bool {
        !self.is_control() || (self.has_memory_operand() && !self.stores())
    }

    /// It writes its memory operand.
    #[inline(always)]
    pub fn stores(self) -> bool {
        self.has_memory_operand() && self.opcode() & 1 == 1 && matches!(self.reg(), 2 | 3 | 6 | 7)
    }

    #[cfg(native_tier)]
    pub fn loads_control_word(self) -> bool {
        self.has_memory_operand() && (self.opcode(), self.reg()) == (0xD9, 5)
    }

    /// The transcendental instructions, the remainders, FXTRACT and FSCALE.
    #[cfg(native_tier)]
    pub fn is_function(self) -> bool {
        matches!((self.opcode(), self.modrm()), (0xD9, 0xF0..=0xF5 | 0xF8 | 0xF9 | 0xFB | 0xFD..))
    }

    /// The host's x87 gives the same bits for it as `execute` does.
    #[cfg(native_tier)]
    pub fn runs_on_host(self) -> bool {
        if self.has_memory_operand() {
            return matches!(
                (self.opcode(), self.reg()),
                (0xD8 | 0xDA | 0xDC | 0xDE, _) | (_, 0 | 2 | 3 | 7) | (0xD9 | 0xDB | 0xDF, 5)
            );
        }
        self.is_function()
            || matches!(
                (self.opcode(), self.modrm()),
                (0xD8, _)
                    | (0xD9, ..=0xCF | 0xE0 | 0xE1 | 0xE4 | 0xE5 | 0xE8..=0xEE | 0xFA | 0xFC)
                    | (0xDA, 0xE9)
                    | (0xDB, 0xE2)
                    | (0xDC | 0xDE, ..=0xCF | 0xE0..)
                    | (0xDD, ..=0xC7 | 0xD0..=0xEF)
                    | (0xDE, 0xD9)
                    | (0xDF, 0xE0)
            )
    }

    /// The length of the memory operand, or zero.
    pub fn operand_bytes(self) -> usize {
        match (self.opcode(), self.reg()) {
            _ if !self.has_memory_operand() => 0,
            (0xD9, 4 | 6) => Form::environment_bytes(self.size),
            (0xDD, 4 | 6) => Form::state_bytes(self.size),
            (0xD9, 5 | 7) | (0xDD, 7) => 2,
            _ => self.format().len(),
        }
    }

    #[inline(always)]
    pub(super) fn format(self) -> Format {
        match (self.opcode(), self.reg()) {
            (0xD8 | 0xD9, _) => Format::Single,
            (0xDB, 5 | 7) => Format::Extended,
            (0xDA | 0xDB, _) => Format::Integer(4),
            (0xDC | 0xDD, _) => Format::Double,
            (0xDF, 4 | 6) => Format::Decimal,
            (0xDF, 5 | 7) => Format::Integer(8),
            _ => Format::Integer(2),
        }
    }
}
