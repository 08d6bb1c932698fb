//! What the raw bytes of an instruction say more plainly than its decoded form.

use crate::cpu::model::Model;
use crate::cpu::state::Condition;
use crate::cpu::width::Size;

pub const TWO_BYTE_OPCODE: u8 = 0x0F;

#[derive(Clone, Copy)]
pub struct Encoding {
    /// The width of any operand that is not a byte.
    pub operand_size: Size,
    pub address_size: Size,
    pub opcode: u8,
    /// The ModR/M byte, or the second byte of the opcode.
    pub next: u8,
    has_386_prefix: bool,
}

impl Encoding {
    pub fn scan(bytes: &[u8], code_size: Size) -> Self {
        let is_prefix =
            |byte: &&u8| matches!(byte, 0x26 | 0x2E | 0x36 | 0x3E | 0x64..=0x67 | 0xF0 | 0xF2 | 0xF3);
        let (prefixes, rest) = bytes.split_at(bytes.iter().take_while(is_prefix).count());
        let size = |prefix| Size::word_or_dword(prefixes.contains(&prefix) != (code_size == Size::Dword));
        Self {
            operand_size: size(0x66),
            address_size: size(0x67),
            opcode: rest.first().copied().unwrap_or_default(),
            next: rest.get(1).copied().unwrap_or_default(),
            has_386_prefix: prefixes.iter().any(|prefix| (0x64..=0x67).contains(prefix)),
        }
    }

    /// The first model that can have this encoding.
    pub fn earliest_model(self) -> Model {
        match (self.opcode, self.next) {
            (TWO_BYTE_OPCODE, 0x08 | 0x09 | 0xB0 | 0xB1 | 0xC0 | 0xC1 | 0xC8..=0xCF) => Model::I486,
            _ if self.has_386_prefix => Model::I386,
            (TWO_BYTE_OPCODE, 0x00..=0x06) => Model::I286,
            (TWO_BYTE_OPCODE, _) => Model::I386,
            (0x8C | 0x8E, modrm) if modrm & 0x20 != 0 => Model::I386,
            (0x60..=0x6F | 0xC0 | 0xC1 | 0xC8 | 0xC9, _) => Model::I286,
            _ => Model::I8086,
        }
    }

    /// The condition of a Jcc or SETcc.
    pub fn condition(self) -> Condition {
        Condition((if self.opcode == TWO_BYTE_OPCODE { self.next } else { self.opcode }) & 0x0F)
    }
}
