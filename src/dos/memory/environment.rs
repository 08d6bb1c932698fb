//! Environment blocks: `NAME=value` strings, each ended by a zero byte, and then one more zero byte.

use super::arena::{self, paragraphs};
use crate::cpu::{Memory, SegOff};
use crate::dos::kernel::{Psp, data};
use crate::drive::{DosError, DosResult};

const MAX_SIZE: usize = 32 * 1024;
/// Room left in a command processor's block, for the programs that write to it directly.
pub const SPARE_ROOM: usize = 512;

/// The strings of the block at `segment`, without the closing zero byte.
fn strings(mem: &Memory, segment: u16) -> DosResult<&[u8]> {
    if segment == 0 || mem.byte(SegOff::new(segment, 0)) == 0 {
        return Ok(&[]);
    }
    let block = mem.linear(SegOff::new(segment, 0).linear(), MAX_SIZE);
    let end = block.windows(2).position(|pair| pair == [0, 0]).ok_or(DosError::InvalidEnvironment)?;
    Ok(&block[..=end])
}

fn current(mem: &Memory) -> &[u8] {
    strings(mem, data::psp(mem).environment(mem)).unwrap_or_default()
}

fn value_of<'a>(string: &'a [u8], name: &[u8]) -> Option<&'a [u8]> {
    let (own_name, rest) = string.split_at_checked(name.len())?;
    rest.strip_prefix(b"=").filter(|_| own_name.eq_ignore_ascii_case(name))
}

/// Each `NAME=value` of the running process.
pub fn variables(mem: &Memory) -> Vec<Vec<u8>> {
    current(mem).split(|&byte| byte == 0).filter(|string| !string.is_empty()).map(Vec::from).collect()
}

/// `name` is in capitals.
pub fn variable(mem: &Memory, name: &[u8]) -> Option<Vec<u8>> {
    current(mem).split(|&byte| byte == 0).find_map(|string| value_of(string, name)).map(Vec::from)
}

/// `name` is in capitals. An empty value removes the variable. The block moves when it has to grow.
pub fn set_variable(mem: &mut Memory, name: &[u8], value: &[u8]) -> DosResult<()> {
    if name.is_empty() || name.contains(&b'=') || name.contains(&0) || value.contains(&0) {
        return Err(DosError::InvalidEnvironment);
    }
    let old = current(mem);
    let others = old.split_inclusive(|&byte| byte == 0).filter(|string| value_of(string, name).is_none());
    let mut block: Vec<u8> = others.flatten().copied().collect();
    if !value.is_empty() {
        block.extend([name, b"=", value, b"\0"].concat());
    }
    // The closing zero, and a count of no strings after it.
    block.extend([0; 3]);
    if block.len() > MAX_SIZE {
        return Err(DosError::InsufficientMemory);
    }
    let segment = block_with_room(mem, block.len())?;
    mem.write(SegOff::new(segment, 0), &block);
    Ok(())
}

fn block_with_room(mem: &mut Memory, size: usize) -> DosResult<u16> {
    let psp = data::psp(mem);
    let old = psp.environment(mem);
    if arena::size(mem, old).is_ok_and(|room| usize::from(room) * 16 >= size) {
        return Ok(old);
    }
    let new = arena::allocate(mem, paragraphs((size * 2).min(MAX_SIZE))?, psp)?;
    mem.set_word(psp.field(Psp::ENVIRONMENT), new);
    // A process may have no block at all.
    arena::free(mem, old).ok();
    Ok(new)
}

/// A block for a new process: a copy of the one at `source`, with the path of its program after the strings.
pub fn copy(mem: &mut Memory, source: u16, program: &[u8]) -> DosResult<u16> {
    let strings = strings(mem, source)?;
    // Programs look for two zero bytes, even when there are no strings.
    let block =
        [strings, if strings.is_empty() { &[0, 0, 1, 0] } else { &[0, 1, 0] }, program, b"\0"].concat();
    let segment = arena::allocate(mem, paragraphs(block.len())?, data::psp(mem))?;
    mem.write(SegOff::new(segment, 0), &block);
    Ok(segment)
}
