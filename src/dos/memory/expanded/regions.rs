//! Function 57h: moving and exchanging regions of conventional and expanded memory.

use super::{Error, Expanded, PAGE_SIZE, WINDOWS};
use crate::cpu::{Memory, SegOff};

const MEGABYTE: usize = 0x10_0000;

#[derive(Clone, Copy)]
struct Region {
    /// `None` for conventional memory.
    handle: Option<u16>,
    start: usize,
    len: usize,
}

impl Region {
    fn overlaps(self, other: Self) -> bool {
        self.handle == other.handle && self.start.abs_diff(other.start) < self.len
    }
}

impl Expanded {
    pub(super) fn move_region(&mut self, mem: &mut Memory, request: SegOff) -> Result<(), Error> {
        let [source, target] = self.regions(mem, request)?;
        let bytes = self.read(mem, source)?;
        self.write(mem, target, &bytes)?;
        if source.overlaps(target) { Err(Error::MovedWithOverlap) } else { Ok(()) }
    }

    pub(super) fn exchange_regions(&mut self, mem: &mut Memory, request: SegOff) -> Result<(), Error> {
        let [first, second] = self.regions(mem, request)?;
        if first.overlaps(second) {
            return Err(Error::ExchangeOverlaps);
        }
        let (first_bytes, second_bytes) = (self.read(mem, first)?, self.read(mem, second)?);
        self.write(mem, first, &second_bytes)?;
        self.write(mem, second, &first_bytes)
    }

    /// The request is a length, then for each side a type, a handle, an offset, and a segment or page.
    fn regions(&mut self, mem: &Memory, request: SegOff) -> Result<[Region; 2], Error> {
        let len = mem.dword(request) as usize;
        if len > MEGABYTE {
            return Err(Error::TooLong);
        }
        let mut region = |at: SegOff| {
            let (handle, offset, base) = (mem.word(at.plus(1)), mem.word(at.plus(3)), mem.word(at.plus(5)));
            let (linear, paged) =
                (SegOff::new(base, offset).linear(), usize::from(base) * PAGE_SIZE + usize::from(offset));
            match mem.byte(at) {
                0 if linear + len > MEGABYTE => Err(Error::PastOneMegabyte),
                0 => Ok(Region { handle: None, start: linear, len }),
                1 if base >= self.allocation(handle)?.pages() => Err(Error::InvalidPage),
                1 if usize::from(offset) >= PAGE_SIZE => Err(Error::InvalidOffset),
                1 if paged + len > self.allocation(handle)?.bytes.len() => Err(Error::PastTheHandle),
                1 => Ok(Region { handle: Some(handle), start: paged, len }),
                _ => Err(Error::InvalidMemoryType),
            }
        };
        Ok([region(request.plus(4))?, region(request.plus(11))?])
    }

    fn read(&mut self, mem: &Memory, region: Region) -> Result<Vec<u8>, Error> {
        let Some(handle) = region.handle else { return Ok(mem.linear(region.start, region.len).into()) };
        self.store(mem, 0..WINDOWS);
        Ok(self.allocation(handle)?.bytes[region.start..][..region.len].into())
    }

    fn write(&mut self, mem: &mut Memory, region: Region, bytes: &[u8]) -> Result<(), Error> {
        let Some(handle) = region.handle else {
            mem.write_linear(region.start, bytes);
            return Ok(());
        };
        self.store(mem, 0..WINDOWS);
        self.allocation(handle)?.bytes[region.start..][..region.len].copy_from_slice(bytes);
        self.show(mem, 0..WINDOWS);
        Ok(())
    }
}
