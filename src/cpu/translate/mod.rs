//! Turns machine code into blocks of operations.
//!
//! A block runs on through conditional branches, and ends where control never falls through.

mod encoding;
mod operands;
mod peephole;
mod select;
mod specialise;

use std::collections::BTreeSet;
use std::ops::Range;

use iced_x86::{Decoder, DecoderOptions, Instruction, Mnemonic, Register};

use self::encoding::Encoding;
pub use self::operands::memory_operand;
use self::peephole::Peephole;
use self::select::Selection;
use super::execute::system;
use super::memory::ROM;
use super::op::Op;
use super::threading::{follow_link, handler};
use super::{Cpu, Memory, SegOff};

pub const MAX_INSTRUCTION_BYTES: usize = 15;
pub const MAX_BLOCK_BYTES: usize = 160;
const MAX_BLOCK_STEPS: u8 = 48;

/// An encoding that no x86 has. Outside the ROM it is as invalid as any other.
const TRAP_OPCODE: [u8; 2] = [0xFE, 0x38];

/// The bytes that make the processor return [`super::Event::Trap`], when they lie in the ROM.
pub const fn trap_instruction(number: u16) -> [u8; 4] {
    [TRAP_OPCODE[0], TRAP_OPCODE[1], number as u8, (number >> 8) as u8]
}

/// How much to translate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Extent {
    Block,
    Instruction,
}

/// Appends the operations for the code at CS:IP. Returns where that code lies, unless it wraps.
/// An instruction with a `patched` byte is kept in a block of its own.
pub fn block(
    cpu: &Cpu,
    extent: Extent,
    patched: &BTreeSet<usize>,
    ops: &mut Vec<Op>,
) -> Option<Range<usize>> {
    let start = cpu.regs.cs_ip();
    let bytes = cpu.mem.bytes(start, MAX_BLOCK_BYTES);
    if let Some(trap) = trap(&bytes, start) {
        ops.push(trap);
        return cpu.mem.span(start, trap_instruction(0).len());
    }
    let mut decoder = decoder(&bytes, start.off);
    let (mut len, mut steps, mut peephole) = (0, 0, Peephole::default());
    loop {
        let instruction = decoder.decode();
        let at = start.plus(len as u16);
        let span = cpu.mem.span(start, len + instruction.len());
        let stands_alone = span.is_none_or(|span| patched.range(span.start + len..span.end).next().is_some());
        if stands_alone && steps > 0 {
            break;
        }
        steps += 1;
        let encoding = Encoding::scan(&bytes[len..]);
        let selection = Selection::new(cpu.model, &instruction, encoding, at.off, steps);
        let (form, falls_through) = (selection.form(), selection.append_to(ops));
        // What makes bytes invalid may lie beyond those that the decoder took.
        len += if instruction.is_invalid() { MAX_INSTRUCTION_BYTES } else { instruction.len() };
        if !falls_through {
            return cpu.mem.span(start, len);
        }
        peephole.improve(form, ops);
        // Interrupts are taken between blocks, so there is room for one more after a load of SS.
        let spare = if loads_ss(&instruction) { 1 } else { 2 };
        let is_full =
            len + spare * MAX_INSTRUCTION_BYTES > MAX_BLOCK_BYTES || steps + spare as u8 > MAX_BLOCK_STEPS;
        if is_full || stands_alone || extent == Extent::Instruction {
            break;
        }
    }
    let next_ip = start.plus(len as u16).off;
    ops.push(Op { immediate: next_ip.into(), ..Op::new(follow_link, next_ip, next_ip, steps) });
    cpu.mem.span(start, len)
}

fn trap(bytes: &[u8], at: SegOff) -> Option<Op> {
    let &[low, high] = bytes.strip_prefix(&TRAP_OPCODE)?.first_chunk()?;
    let op = Op::new(handler!(last(system::trap)), at.off, at.plus(trap_instruction(0).len() as u16).off, 1);
    ROM.contains(&at.linear()).then(|| Op { immediate: u16::from_le_bytes([low, high]).into(), ..op })
}

/// Whether the instruction at `at` holds interrupts off until the next one is done.
pub fn casts_shadow(mem: &Memory, at: SegOff) -> bool {
    loads_ss(&decode_at(mem, at))
}

fn loads_ss(instruction: &Instruction) -> bool {
    matches!(instruction.mnemonic(), Mnemonic::Mov | Mnemonic::Pop)
        && instruction.op0_register() == Register::SS
}

pub fn decode_at(mem: &Memory, at: SegOff) -> Instruction {
    decoder(&mem.bytes(at, MAX_INSTRUCTION_BYTES), at.off).decode()
}

pub fn decoder(bytes: &[u8], ip: u16) -> Decoder<'_> {
    // Early processors accept LOCK anywhere, and ignore REP where later ones see a new instruction.
    let options = DecoderOptions::NO_INVALID_CHECK
        | DecoderOptions::NO_PAUSE
        | DecoderOptions::NO_MPFX_0FBC
        | DecoderOptions::NO_MPFX_0FBD;
    Decoder::with_ip(16, bytes, ip.into(), options)
}
