//! XMS 3.0: the high memory area, the A20 line, and blocks of extended memory.

use std::collections::BTreeMap;

use super::Dos;
use super::interrupts::outcome;
use crate::cpu::{Memory, Reg, Registers, SegOff};
use crate::pc::Trace;

const TOTAL_KB: u32 = 15 * 1024;
const MAX_HANDLES: u16 = 128;
/// Where the first block would lie, past the high memory area.
const BASE: u32 = 0x11_0000;

/// The error codes of the specification.
#[derive(Clone, Copy, Debug)]
enum Error {
    NotImplemented = 0x80,
    HighMemoryInUse = 0x91,
    HighMemoryNotAllocated = 0x93,
    A20StillEnabled = 0x94,
    OutOfMemory = 0xA0,
    OutOfHandles = 0xA1,
    InvalidHandle = 0xA2,
    InvalidSourceHandle = 0xA3,
    InvalidSourceOffset = 0xA4,
    InvalidTargetHandle = 0xA5,
    InvalidTargetOffset = 0xA6,
    InvalidLength = 0xA7,
    NotLocked = 0xAA,
    Locked = 0xAB,
    LockOverflow = 0xAC,
    NoUpperMemory = 0xB1,
    InvalidUpperBlock = 0xB2,
}

#[derive(Default)]
struct Block {
    bytes: Vec<u8>,
    locks: u8,
}

impl Block {
    fn kb(&self) -> u32 {
        (self.bytes.len() / 1024) as u32
    }
}

#[derive(Default)]
pub struct Extended {
    blocks: BTreeMap<u16, Block>,
    high_memory_taken: bool,
    a20_globally: bool,
    a20_locally: u16,
}

impl Dos {
    pub(super) fn extended_call(&mut self) {
        let Some(extended) = &mut self.extended else { return };
        let cpu = &mut self.pc.cpu;
        let function = cpu.regs.ah();
        cpu.regs.set_ax(1);
        let result = extended.call(function, &mut cpu.regs, &mut cpu.mem);
        if let Err(error) = result {
            cpu.regs.set_ax(0);
            cpu.regs.set_bl(error as u8);
        }
        self.pc.trace(Trace::DOS, || format!("XMS function {function:02X}h -> {}", outcome(result)));
    }
}

impl Extended {
    pub fn needs_a20(&self) -> bool {
        self.a20_globally || self.a20_locally > 0
    }

    fn call(&mut self, function: u8, regs: &mut Registers, mem: &mut Memory) -> Result<(), Error> {
        let handle = regs.dx();
        match function {
            0x00 => {
                regs.set_ax(0x0300);
                regs.set_bx(0x0300);
                regs.set_dx(1);
            }
            0x01 if self.high_memory_taken => return Err(Error::HighMemoryInUse),
            0x02 if !self.high_memory_taken => return Err(Error::HighMemoryNotAllocated),
            0x01 | 0x02 => self.high_memory_taken ^= true,
            0x03..=0x06 => self.switch_a20(function, mem)?,
            0x07 => {
                regs.set_ax(mem.a20().into());
                regs.set_bl(0);
            }
            0x08 => {
                regs.set_ax(self.free_kb() as u16);
                regs.set_dx(regs.ax());
                regs.set_bl(if regs.ax() == 0 { Error::OutOfMemory as u8 } else { 0 });
            }
            0x88 => {
                [Reg::Ax, Reg::Dx].into_iter().for_each(|reg| regs.set32(reg, self.free_kb()));
                regs.set32(Reg::Cx, BASE + TOTAL_KB * 1024 - 1);
                regs.set_bl(0);
            }
            0x09 => regs.set_dx(self.allocate(regs.dx().into())?),
            0x89 => regs.set_dx(self.allocate(regs.get32(Reg::Dx))?),
            0x0A => {
                self.resize(handle, 0)?;
                self.blocks.remove(&handle);
            }
            0x0B => self.copy(regs.ds_si(), mem)?,
            0x0C => {
                let block = self.block(handle)?;
                block.locks = block.locks.checked_add(1).ok_or(Error::LockOverflow)?;
                let address =
                    BASE + self.blocks.range(..handle).map(|(_, block)| block.kb() * 1024).sum::<u32>();
                regs.set_dx((address >> 16) as u16);
                regs.set_bx(address as u16);
            }
            0x0D => {
                let block = self.block(handle)?;
                block.locks = block.locks.checked_sub(1).ok_or(Error::NotLocked)?;
            }
            0x0E | 0x8E => {
                let free_handles = MAX_HANDLES - self.blocks.len() as u16;
                let block = self.block(handle)?;
                regs.set_bh(block.locks);
                if function == 0x0E {
                    regs.set_bl(free_handles as u8);
                    regs.set_dx(block.kb() as u16);
                } else {
                    regs.set_cx(free_handles);
                    regs.set32(Reg::Dx, block.kb());
                }
            }
            0x0F => self.resize(handle, regs.bx().into())?,
            0x8F => self.resize(handle, regs.get32(Reg::Bx))?,
            0x10 => {
                regs.set_dx(0);
                return Err(Error::NoUpperMemory);
            }
            0x11 | 0x12 => return Err(Error::InvalidUpperBlock),
            _ => return Err(Error::NotImplemented),
        }
        Ok(())
    }

    fn switch_a20(&mut self, function: u8, mem: &mut Memory) -> Result<(), Error> {
        let enables = function & 1 == 1;
        match function {
            0x03 | 0x04 => self.a20_globally = enables,
            _ => self.a20_locally = self.a20_locally.saturating_add_signed(if enables { 1 } else { -1 }),
        }
        mem.set_a20(self.needs_a20());
        if function == 0x04 && self.needs_a20() { Err(Error::A20StillEnabled) } else { Ok(()) }
    }

    fn free_kb(&self) -> u32 {
        TOTAL_KB - self.blocks.values().map(Block::kb).sum::<u32>()
    }

    fn block(&mut self, handle: u16) -> Result<&mut Block, Error> {
        self.blocks.get_mut(&handle).ok_or(Error::InvalidHandle)
    }

    fn allocate(&mut self, kb: u32) -> Result<u16, Error> {
        let handle =
            (1..=MAX_HANDLES).find(|handle| !self.blocks.contains_key(handle)).ok_or(Error::OutOfHandles)?;
        if kb > self.free_kb() {
            return Err(Error::OutOfMemory);
        }
        self.blocks.insert(handle, Block { bytes: vec![0; kb as usize * 1024], locks: 0 });
        Ok(handle)
    }

    fn resize(&mut self, handle: u16, kb: u32) -> Result<(), Error> {
        let (free, block) = (self.free_kb(), self.block(handle)?);
        if block.locks > 0 {
            return Err(Error::Locked);
        }
        if kb > free + block.kb() {
            return Err(Error::OutOfMemory);
        }
        block.bytes.resize(kb as usize * 1024, 0);
        block.bytes.shrink_to_fit();
        Ok(())
    }

    /// The request is a length, then a handle and an offset for each side. Handle 0 takes a far pointer.
    fn copy(&mut self, request: SegOff, mem: &mut Memory) -> Result<(), Error> {
        let len = mem.dword(request) as usize;
        let side = |at: SegOff, [bad_handle, bad_offset]: [Error; 2]| {
            let (handle, start, size) = match mem.word(at) {
                0 => (0, mem.far(at.plus(2)).linear(), BASE as usize),
                handle => (
                    handle,
                    mem.dword(at.plus(2)) as usize,
                    self.blocks.get(&handle).ok_or(bad_handle)?.bytes.len(),
                ),
            };
            match size.checked_sub(start) {
                None => Err(bad_offset),
                Some(room) if room < len || len % 2 == 1 => Err(Error::InvalidLength),
                Some(_) => Ok((handle, start)),
            }
        };
        let (source, from) = side(request.plus(4), [Error::InvalidSourceHandle, Error::InvalidSourceOffset])?;
        let (target, to) = side(request.plus(10), [Error::InvalidTargetHandle, Error::InvalidTargetOffset])?;
        let bytes = self
            .blocks
            .get(&source)
            .map_or_else(|| mem.linear(from, len), |block| &block.bytes[from..][..len])
            .to_vec();
        match self.blocks.get_mut(&target) {
            Some(block) => block.bytes[to..][..len].copy_from_slice(&bytes),
            None => mem.write_linear(to, &bytes),
        }
        Ok(())
    }
}
