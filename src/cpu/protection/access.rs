//! The one path to memory: segment, then page, then physical.

use std::ops::Range;

use super::{paging, tolerance};
use crate::cpu::memory::{Memory, PAGE};
use crate::cpu::model::Model;
use crate::cpu::state::tlb::OFFSET_MASK;
use crate::cpu::state::{Access, Cpu, Exception, Extent, Fault, Location, Rights, Ring, Segment};
use crate::cpu::width::{Byte, Size, Width, with_width};
use crate::observe;

const REAL_SEGMENT_BYTES: u32 = 0x1_0000;

/// A segment as an access sees it.
#[derive(Clone, Copy)]
pub struct Route {
    pub extent: Extent,
    pub ring: Ring,
    /// What an access outside it raises.
    pub fault: Fault,
}

impl Route {
    pub fn through(cpu: &Cpu, segment: Segment) -> Self {
        // In real mode, the 286 has one exception for every overrun.
        let is_stack = segment == Segment::Ss && (cpu.model != Model::I286 || cpu.is_protected());
        let fault = if is_stack { Exception::StackOverrun.into() } else { Fault::GENERAL };
        Self { extent: cpu.segments.get(segment), ring: cpu.ring(), fault }
    }

    /// Makes every check. `len` is at most a page.
    pub fn locate(self, cpu: &mut Cpu, offset: u32, len: u32, access: Access) -> Result<Location, Fault> {
        let Extent { base, limit, rights } = self.extent;
        if !rights.contains(Rights::PRESENT) || (cpu.uses_descriptors() && !rights.allows(access)) {
            return Err(self.fault);
        }
        let linear = base.wrapping_add(offset);
        if !self.extent.holds(offset, len) {
            let wraps = limit == REAL_SEGMENT_BYTES - 1
                && offset <= limit
                && tolerance::wraps_offsets(cpu, self.fault.exception);
            let location =
                || Location { first: linear, first_len: REAL_SEGMENT_BYTES - offset, second: base };
            return wraps.then(location).ok_or(self.fault);
        }
        if self.ring == Ring::User && cpu.checks_alignment() && !linear.is_multiple_of(alignment(len)) {
            return Err(Exception::Misalignment.into());
        }
        let location = paging::locate(cpu, linear, len, self.ring, access)?;
        if cpu.segments.surroundings().is_inspected {
            note_access(cpu, linear, location, len, access);
        }
        Ok(location)
    }
}

#[cold]
fn note_access(cpu: &mut Cpu, linear: u32, location: Location, len: u32, access: Access) {
    cpu.system.debug.note_access(linear, len, access);
    let first_len = location.first_len.min(len);
    let pieces = [
        (linear, location.first, first_len),
        (linear.wrapping_add(first_len), location.second, len - first_len),
    ];
    for (linear, physical, len) in pieces.into_iter().filter(|&(.., len)| len > 0) {
        let (physical, is_write) = (cpu.mem.gated(physical as usize) as u32, access == Access::Write);
        cpu.journal
            .iter_mut()
            .for_each(|journal| journal.push(observe::Access { linear, physical, len, is_write }));
    }
}

/// What the 486 asks of an operand of so many bytes.
fn alignment(len: u32) -> u32 {
    match len {
        1 | 2 | 4 | 8 => len,
        10 => 8,
        14 | 94 => 2,
        _ => 4,
    }
}

impl Location {
    pub fn read_into(self, mem: &Memory, bytes: &mut [u8]) {
        let (first, second) = bytes.split_at_mut(bytes.len().min(self.first_len as usize));
        mem.read_bus(self.first, first);
        if !second.is_empty() {
            mem.read_bus(self.second, second);
        }
    }

    pub fn write_from(self, mem: &mut Memory, bytes: &[u8]) {
        let (first, second) = bytes.split_at(bytes.len().min(self.first_len as usize));
        mem.write_bus(self.first, first);
        if !second.is_empty() {
            mem.write_bus(self.second, second);
        }
    }

    pub fn read(self, mem: &Memory, size: Size) -> u32 {
        let whole = (self.first_len >= size.bytes())
            .then(|| mem.gated(self.first as usize))
            .filter(|&at| at < mem.size());
        if let Some(value) = whole.and_then(|at| with_width!(size, W => mem.load::<W>(at))) {
            return value;
        }
        let mut bytes = [0; 4];
        self.read_into(mem, &mut bytes[..size as usize]);
        u32::from_le_bytes(bytes)
    }

    pub fn write(self, mem: &mut Memory, size: Size, value: u32) {
        self.write_from(mem, &value.to_le_bytes()[..size as usize]);
    }
}

pub fn locate(
    cpu: &mut Cpu,
    segment: Segment,
    offset: u32,
    len: u32,
    access: Access,
) -> Result<Location, Fault> {
    Route::through(cpu, segment).locate(cpu, offset, len, access)
}

/// The physical address of an access that the windows and the TLB allow at once.
#[inline(always)]
pub fn direct<W: Width>(cpu: &Cpu, segment: Segment, offset: u32, access: Access) -> Option<usize> {
    let linear = cpu.segments.linear(segment, offset, W::SIZE, access)?;
    let physical =
        if cpu.is_paged() { cpu.tlb.translate(linear, W::BYTES, cpu.ring(), access)? } else { linear };
    Some(physical as usize)
}

/// The physical bytes from `offset` on that are known to allow the access at once. There may be none.
#[inline(always)]
pub fn direct_run(cpu: &Cpu, segment: Segment, offset: u32, access: Access) -> Range<usize> {
    let Some(start) = direct::<Byte>(cpu, segment, offset, access) else { return 0..0 };
    let in_window = (cpu.segments.window_end(segment, access) - offset) as usize;
    let in_page = if cpu.is_paged() { PAGE - (start & OFFSET_MASK as usize) } else { usize::MAX };
    start..start + in_window.min(in_page)
}

#[inline]
pub fn read(cpu: &mut Cpu, segment: Segment, offset: u32, size: Size) -> Result<u32, Fault> {
    match with_width!(size, W => direct::<W>(cpu, segment, offset, Access::Read).and_then(|at| cpu.mem.load::<W>(at)))
    {
        Some(value) => Ok(value),
        None => Ok(locate(cpu, segment, offset, size.bytes(), Access::Read)?.read(&cpu.mem, size)),
    }
}

#[inline]
pub fn write(cpu: &mut Cpu, segment: Segment, offset: u32, size: Size, value: u32) -> Result<(), Fault> {
    let stored = with_width!(size, W => direct::<W>(cpu, segment, offset, Access::Write)
        .and_then(|at| cpu.mem.unmarked::<W>(at))
        .map(|cell| cell.copy_from_slice(&value.to_le_bytes()[..W::BYTES as usize])));
    if stored.is_none() {
        locate(cpu, segment, offset, size.bytes(), Access::Write)?.write(&mut cpu.mem, size, value);
    }
    Ok(())
}

/// Reads a descriptor table or a task state segment, which the processor does as the supervisor.
pub fn read_system<const N: usize>(cpu: &mut Cpu, linear: u32) -> Result<[u8; N], Fault> {
    if let Some(&bytes) =
        direct_system(cpu, linear, N as u32).and_then(|at| cpu.mem.linear(at, N).first_chunk())
    {
        return Ok(bytes);
    }
    let mut bytes = [0; N];
    paging::locate(cpu, linear, N as u32, Ring::Supervisor, Access::Read)?.read_into(&cpu.mem, &mut bytes);
    Ok(bytes)
}

/// The physical address of bytes that need no walk of the page tables and no second piece.
#[inline(always)]
fn direct_system(cpu: &Cpu, linear: u32, len: u32) -> Option<usize> {
    match cpu.is_paged() {
        true => {
            cpu.tlb.translate(linear, len, Ring::Supervisor, Access::Read).map(|physical| physical as usize)
        }
        false => ((linear & OFFSET_MASK) + len <= PAGE as u32).then(|| cpu.mem.gated(linear as usize)),
    }
}

pub fn write_system(cpu: &mut Cpu, linear: u32, bytes: &[u8]) -> Result<(), Fault> {
    paging::locate(cpu, linear, bytes.len() as u32, Ring::Supervisor, Access::Write)?
        .write_from(&mut cpu.mem, bytes);
    Ok(())
}
