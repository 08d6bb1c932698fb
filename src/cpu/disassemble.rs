//! Instructions as text, in NASM's syntax.

use iced_x86::{Formatter, Instruction, NasmFormatter};

use super::translate::{MAX_INSTRUCTION_BYTES, decoder};
use super::{Cpu, SegOff};

/// One instruction, or one byte that starts none.
pub struct Disassembly {
    pub len: usize,
    pub text: String,
}

/// The instruction at the start of `bytes`, which lie at offset `ip` of their segment.
pub fn disassemble(bytes: &[u8], ip: u16) -> Disassembly {
    let instruction = decoder(bytes, ip).decode();
    if instruction.is_invalid() {
        return Disassembly { len: 1, text: format!("db {:#x}", bytes.first().unwrap_or(&0)) };
    }
    Disassembly { len: instruction.len(), text: format(&instruction) }
}

fn format(instruction: &Instruction) -> String {
    let mut formatter = NasmFormatter::new();
    let options = formatter.options_mut();
    options.set_hex_prefix("0x");
    options.set_hex_suffix("");
    options.set_uppercase_hex(false);
    options.set_branch_leading_zeros(false);
    options.set_space_after_operand_separator(true);
    let mut text = String::new();
    formatter.format(instruction, &mut text);
    text
}

impl Cpu {
    pub fn disassemble(&self, at: SegOff) -> Disassembly {
        disassemble(&self.mem.bytes(at, MAX_INSTRUCTION_BYTES), at.off)
    }
}
