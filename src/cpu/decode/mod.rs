//! Fetches machine code and turns it into the intermediate form.
//!
//! A block runs on through conditional branches, and ends where control never falls through or the
//! page ends. Whatever faults as it is fetched or decoded stays out of blocks, and is single-stepped.

mod disassemble;
mod encoding;
mod operands;
mod patches;
mod select;

use std::ops::Range;

use iced_x86::{Decoder, DecoderError, DecoderOptions, OpKind};

pub use self::disassemble::{Disassembly, disassemble, disassemble_sized};
pub use self::patches::Patches;
use self::patches::Patching;
use super::ir::{Address, Instruction, Operation};
use super::memory::{PAGE, ROM};
use super::model::Model;
use super::protection::paging;
use super::protection::tolerance::{self, TRAP_OPCODE, trap_instruction};
use super::state::{Cpu, Fault, Reg, Segment};
use super::width::Size;

pub const MAX_INSTRUCTION_BYTES: usize = 15;
pub const MAX_BLOCK_BYTES: usize = 160;
pub const MAX_BLOCK_STEPS: usize = 48;
const USUAL_BLOCK_STEPS: usize = 24;

/// Decoded code, and where it came from.
#[derive(Default)]
pub struct Block {
    pub instructions: Vec<Instruction>,
    /// The physical bytes. Only a block of one instruction has any in a second page.
    pub pieces: [Range<usize>; 2],
    /// The bytes among those that are read each time they run, in order.
    pub holes: Vec<Range<usize>>,
    /// The highest offset that it occupies or branches to.
    pub reach: u32,
}

/// Why there is no block at an address.
pub enum Refusal {
    /// Its first instruction faults, or wraps round its segment.
    Irregular,
    /// The program keeps rewriting the instruction in these physical bytes.
    Volatile(Range<usize>),
}

struct Decoded {
    instruction: Instruction,
    len: usize,
}

/// The block at CS:EIP.
pub fn block(cpu: &mut Cpu, patches: &Patches) -> Result<Block, Refusal> {
    let (code, mut ip) = (cpu.segments.get(Segment::Cs), cpu.regs.eip());
    let page_base = page_base(cpu);
    let first = piece(cpu, page_base, ip, MAX_BLOCK_BYTES).map_err(|_| Refusal::Irregular)?;
    let mut block = Block {
        instructions: Vec::with_capacity(USUAL_BLOCK_STEPS),
        pieces: [first.start..first.start, 0..0],
        ..Block::default()
    };
    let mut decoder = decoder(cpu.mem.linear(first.start, first.len()), ip, code.size());
    let (mut refusal, is_patched) = (Refusal::Irregular, patches.calls_for_decoding(first.clone()));
    let mut raw = iced_x86::Instruction::default();
    while block.instructions.len() < MAX_BLOCK_STEPS {
        let rest = block.pieces[0].end..first.end;
        let Some(mut decoded) =
            next(cpu, page_base, &mut decoder, &mut raw, cpu.mem.linear(rest.start, rest.len()), rest.start)
        else {
            return if block.instructions.is_empty() { straddling_block(cpu) } else { Ok(block) };
        };
        let span = rest.start..rest.start + decoded.len;
        let Some(reach) = decoded.reach(cpu) else { break };
        if is_patched && patches.calls_for_decoding(span.clone()) {
            match patches.apply(&mut decoded.instruction, &decoder.get_constant_offsets(&raw), span.clone()) {
                Patching::Holes(holes) => block.holes.extend(holes.into_iter().flatten()),
                Patching::Volatile => {
                    refusal = Refusal::Volatile(span);
                    break;
                }
            }
        }
        (block.pieces[0].end, block.reach) = (span.end, block.reach.max(reach));
        block.instructions.push(decoded.instruction);
        ip = ip.wrapping_add(decoded.len as u32);
        if decoded.instruction.ends_block() || decoded.instruction.next_ip != ip {
            break;
        }
    }
    if block.instructions.is_empty() { Err(refusal) } else { Ok(block) }
}

/// The instruction at CS:EIP.
pub fn single(cpu: &mut Cpu) -> Result<Instruction, Fault> {
    fetch(cpu).map(|(decoded, _)| decoded.instruction)
}

/// The memory operands of the instruction with which `bytes` start, the stack apart.
pub fn addresses(model: Model, bytes: &[u8], code_size: Size) -> Vec<Address> {
    let raw = decoder(bytes, 0, code_size).decode();
    let Instruction { operation, address, .. } = select::instruction(model, &raw, bytes, code_size);
    let indexed = |&base: &Reg| Address {
        segment: if base == Reg::Di { Segment::Es } else { address.segment },
        base,
        ..address
    };
    match operation {
        Operation::String(element, _) => element.indexes().iter().map(indexed).collect(),
        Operation::LoadAddress(_) => Vec::new(),
        _ => raw.op_kinds().filter(|&kind| kind == OpKind::Memory).map(|_| address).collect(),
    }
}

fn straddling_block(cpu: &mut Cpu) -> Result<Block, Refusal> {
    let (decoded, pieces) = fetch(cpu).map_err(|_| Refusal::Irregular)?;
    let is_in_memory = pieces.iter().all(|piece| piece.end <= cpu.mem.size());
    let reach = decoded.reach(cpu).filter(|_| is_in_memory).ok_or(Refusal::Irregular)?;
    Ok(Block { instructions: vec![decoded.instruction], pieces, holes: Vec::new(), reach })
}

/// Touches a second page only if the instruction reaches into it.
fn fetch(cpu: &mut Cpu) -> Result<(Decoded, [Range<usize>; 2]), Fault> {
    let (code, ip) = (cpu.segments.get(Segment::Cs), cpu.regs.eip());
    let (mut bytes, mut len, mut pieces) = ([0; MAX_INSTRUCTION_BYTES], 0, [0..0, 0..0]);
    for n in 0..pieces.len() {
        let mut offset = ip.wrapping_add(len as u32);
        if n > 0 && code.limit == Size::Word.mask() && tolerance::wraps_offsets(cpu, Fault::GENERAL.exception)
        {
            offset &= code.limit;
        }
        pieces[n] = piece(cpu, code.base, offset, MAX_INSTRUCTION_BYTES - len)?;
        cpu.mem.read_bus(pieces[n].start as u32, &mut bytes[len..][..pieces[n].len()]);
        len += pieces[n].len();
        if let Some(decoded) = next(
            cpu,
            page_base(cpu),
            &mut decoder(&bytes[..len], ip, code.size()),
            &mut Default::default(),
            &bytes[..len],
            pieces[0].start,
        ) {
            pieces[n].end = pieces[n].end.saturating_sub(len - decoded.len).max(pieces[n].start);
            let fits = decoded.len <= cpu.model.longest_instruction();
            return fits.then_some((decoded, pieces)).ok_or(Fault::GENERAL);
        }
    }
    Err(Fault::GENERAL)
}

/// What is added to an offset in CS to tell which page it counts as in.
fn page_base(cpu: &Cpu) -> u32 {
    if cpu.mode().has_movable_code() { 0 } else { cpu.segments.get(Segment::Cs).base }
}

/// The physical bytes of up to `len` bytes of code, as far as the page and the segment go.
fn piece(cpu: &mut Cpu, page_base: u32, offset: u32, len: usize) -> Result<Range<usize>, Fault> {
    let code = cpu.segments.get(Segment::Cs);
    let in_segment = (code.limit.checked_sub(offset).ok_or(Fault::GENERAL)? as usize).saturating_add(1);
    let physical = paging::translate_fetch(cpu, code.base.wrapping_add(offset))?;
    let start = cpu.mem.gated(physical as usize);
    Ok(start..start + len.min(in_segment).min(PAGE - page_base.wrapping_add(offset) as usize % PAGE))
}

/// Decodes the instruction with which `bytes` start, unless they end within it.
#[inline(always)]
fn next(
    cpu: &Cpu,
    page_base: u32,
    decoder: &mut Decoder,
    raw: &mut iced_x86::Instruction,
    bytes: &[u8],
    physical: usize,
) -> Option<Decoded> {
    let (code, ip) = (cpu.segments.get(Segment::Cs), decoder.ip() as u32);
    decoder.decode_out(raw);
    if decoder.last_error() == DecoderError::NoMoreBytes {
        return None;
    }
    let (mut instruction, mut len) = (select::instruction(cpu.model, raw, bytes, code.size()), raw.len());
    if bytes.starts_with(&TRAP_OPCODE) && ROM.contains(&physical) && !cpu.uses_descriptors() {
        let number = u16::from_le_bytes(*bytes[TRAP_OPCODE.len()..].first_chunk()?);
        (instruction.operation, len) = (Operation::Trap(number), trap_instruction(number).len());
    }
    let end = ip.wrapping_add(len as u32);
    let next_ip = if ip <= code.size().mask() { end & code.size().mask() } else { end };
    let page = |offset: u32| page_base.wrapping_add(offset) as usize / PAGE;
    let casts_shadow =
        instruction.loads_stack_segment() || instruction.operation == Operation::AllowInterrupts(true);
    let instruction =
        Instruction { ip, next_ip, ends_page: page(ip) != page(next_ip) && !casts_shadow, ..instruction };
    Some(Decoded { instruction, len })
}

impl Decoded {
    /// The highest offset that it occupies or branches to, if it can be part of a block.
    fn reach(&self, cpu: &Cpu) -> Option<u32> {
        let target = match self.instruction.operation {
            Operation::Invalid => return None,
            Operation::Jump(target) | Operation::Branch(_, target) | Operation::Call(target) => target,
            _ => 0,
        };
        let reach = self.instruction.ip.checked_add(self.len as u32 - 1)?.max(target);
        (reach <= cpu.segments.get(Segment::Cs).limit && self.len <= cpu.model.longest_instruction())
            .then_some(reach)
    }
}

pub fn decoder(bytes: &[u8], ip: u32, code_size: Size) -> Decoder<'_> {
    // Early processors accept LOCK anywhere, and ignore REP where later ones see a new instruction.
    let options = DecoderOptions::NO_INVALID_CHECK
        | DecoderOptions::NO_PAUSE
        | DecoderOptions::NO_MPFX_0FBC
        | DecoderOptions::NO_MPFX_0FBD
        | DecoderOptions::NO_WBNOINVD
        | DecoderOptions::MOV_TR;
    Decoder::with_ip(code_size.bits(), bytes, ip.into(), options)
}
