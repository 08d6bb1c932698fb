//! Environment blocks: `NAME=value` strings, each ended by a zero byte, and then one more zero byte.

use super::arena::{Arena, paragraphs};
use super::{Dos, Psp};
use crate::cpu::{Memory, SegOff};
use crate::drive::{DosError, DosPath, DosResult};

const MAX_SIZE: usize = 32 * 1024;
/// Room left in a command processor's block, for the programs that write to it directly.
pub const SPARE_ROOM: usize = 512;

/// The strings of the block at `segment`, without the closing zero byte.
pub fn read(mem: &Memory, segment: u16) -> DosResult<Vec<u8>> {
    if segment == 0 || mem.byte(SegOff::new(segment, 0)) == 0 {
        return Ok(Vec::new());
    }
    let block = mem.linear(SegOff::new(segment, 0).linear(), MAX_SIZE);
    let end = block.windows(2).position(|pair| pair == [0, 0]).ok_or(DosError::InvalidEnvironment)?;
    Ok(block[..=end].into())
}

fn value_of<'a>(string: &'a [u8], name: &[u8]) -> Option<&'a [u8]> {
    let (own_name, rest) = string.split_at_checked(name.len())?;
    rest.strip_prefix(b"=").filter(|_| own_name.eq_ignore_ascii_case(name))
}

impl Dos {
    /// Each `NAME=value` of the running process.
    pub fn variables(&self) -> Vec<Vec<u8>> {
        let strings = self.environment_strings();
        strings.split(|&byte| byte == 0).filter(|string| !string.is_empty()).map(Vec::from).collect()
    }

    fn environment_strings(&self) -> Vec<u8> {
        read(self.mem(), self.psp().environment(self.mem())).unwrap_or_default()
    }

    pub fn variable(&self, name: &[u8]) -> Option<Vec<u8>> {
        let (name, strings) = (self.code_page().upper(name), self.environment_strings());
        strings.split(|&byte| byte == 0).find_map(|string| value_of(string, &name)).map(Vec::from)
    }

    /// An empty value removes the variable. The block moves when it has to grow.
    pub fn set_variable(&mut self, name: &[u8], value: &[u8]) -> DosResult<()> {
        if name.is_empty() || name.contains(&b'=') || name.contains(&0) || value.contains(&0) {
            return Err(DosError::InvalidEnvironment);
        }
        let (name, old) = (self.code_page().upper(name), self.environment_strings());
        let others =
            old.split_inclusive(|&byte| byte == 0).filter(|string| value_of(string, &name).is_none());
        let mut block: Vec<u8> = others.flatten().copied().collect();
        if !value.is_empty() {
            block.extend([&name[..], b"=", value, b"\0"].concat());
        }
        // The closing zero, and a count of no strings after it.
        block.extend([0; 3]);
        if block.len() > MAX_SIZE {
            return Err(DosError::InsufficientMemory);
        }
        let segment = self.environment_with_room(block.len())?;
        self.mem_mut().write(SegOff::new(segment, 0), &block);
        Ok(())
    }

    fn environment_with_room(&mut self, size: usize) -> DosResult<u16> {
        let psp = self.psp();
        let mem = &mut self.pc.cpu.mem;
        let old = psp.environment(mem);
        if Arena::size(mem, old).is_ok_and(|room| usize::from(room) * 16 >= size) {
            return Ok(old);
        }
        let new = self.arena.allocate(mem, paragraphs((size * 2).min(MAX_SIZE))?, psp)?;
        mem.set_word(psp.field(Psp::ENVIRONMENT), new);
        // A process may have no block at all.
        Arena::free(mem, old).ok();
        Ok(new)
    }

    /// Where programs are sought: the current directory, then each directory on PATH.
    pub fn search_path(&mut self) -> Vec<DosPath> {
        let path = self.variable(b"PATH").unwrap_or_default();
        let mut directories = vec![self.drives.current_directory()];
        for entry in path.split(|&byte| byte == b';').map(<[u8]>::trim_ascii).filter(|it| !it.is_empty()) {
            let directory = self.drives.resolve(entry).ok().filter(|it| !directories.contains(it));
            directories.extend(directory);
        }
        directories
    }
}
