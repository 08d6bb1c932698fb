//! Instructions as text, in NASM's syntax.

use iced_x86::{Formatter, Instruction, NasmFormatter};

use crate::cpu::width::Size;

/// One instruction, or one byte that starts none.
pub struct Disassembly {
    pub len: usize,
    pub text: String,
}

/// The 16-bit instruction at the start of `bytes`, which lie at offset `ip` of their segment.
pub fn disassemble(bytes: &[u8], ip: u16) -> Disassembly {
    disassemble_sized(bytes, ip.into(), Size::Word)
}

pub fn disassemble_sized(bytes: &[u8], ip: u32, code_size: Size) -> Disassembly {
    let instruction = super::decoder(bytes, ip, code_size).decode();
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
