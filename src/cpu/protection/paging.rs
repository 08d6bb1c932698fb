//! From linear addresses to physical ones.

use crate::cpu::memory::{Memory, PAGE};
use crate::cpu::state::tlb::OFFSET_MASK;
use crate::cpu::state::{Access, Control, Cpu, Exception, Fault, Location, Ring};

bitflags::bitflags! {
    /// An entry of a page directory or table. The bits of a page fault's error code lie alike.
    #[derive(Clone, Copy)]
    struct PageEntry: u32 {
        const PRESENT = 1;
        const WRITABLE = 1 << 1;
        const USER = 1 << 2;
        const ACCESSED = 1 << 5;
        const DIRTY = 1 << 6;
    }
}

/// The directory entry and the table entry for one page, with their physical addresses.
struct Walk([(u32, PageEntry); 2]);

impl Walk {
    /// `None` if the page is not present.
    #[inline]
    fn to(cpu: &Cpu, linear: u32) -> Option<Self> {
        let entry = |table: u32, index: u32| {
            let address = table & !OFFSET_MASK | (4 * index);
            let bytes = cpu.mem.linear(cpu.mem.gated(address as usize), 4).first_chunk();
            let entry =
                PageEntry::from_bits_retain(bytes.map_or(u32::MAX, |&bytes| u32::from_le_bytes(bytes)));
            entry.contains(PageEntry::PRESENT).then_some((address, entry))
        };
        let directory = entry(cpu.system.page_directory, linear >> 22)?;
        Some(Self([directory, entry(directory.1.bits(), linear >> 12 & 0x3FF)?]))
    }

    fn both_have(&self, bits: PageEntry) -> bool {
        self.0.iter().all(|(_, entry)| entry.contains(bits))
    }

    fn allows(&self, control: Control, ring: Ring, access: Access) -> bool {
        let heeds_writable = ring == Ring::User || control.contains(Control::WRITE_PROTECT);
        (ring == Ring::Supervisor || self.both_have(PageEntry::USER))
            && (access == Access::Read || !heeds_writable || self.both_have(PageEntry::WRITABLE))
    }

    fn physical(&self, linear: u32) -> u32 {
        self.0[1].1.bits() & !OFFSET_MASK | linear & OFFSET_MASK
    }

    fn record(&mut self, mem: &mut Memory, access: Access) {
        let dirty = if access == Access::Write { PageEntry::DIRTY } else { PageEntry::empty() };
        for ((address, entry), bits) in
            self.0.iter_mut().zip([PageEntry::ACCESSED, PageEntry::ACCESSED | dirty])
        {
            if !entry.contains(bits) {
                *entry |= bits;
                mem.write_bus(*address, &[entry.bits() as u8]);
            }
        }
    }
}

/// Where `len` bytes lie, if every page allows the access. They are at most a page.
pub fn locate(cpu: &mut Cpu, linear: u32, len: u32, ring: Ring, access: Access) -> Result<Location, Fault> {
    let first_len = len.min(PAGE as u32 - (linear & OFFSET_MASK));
    let first = translate(cpu, linear, ring, access)?;
    let second =
        if first_len < len { translate(cpu, linear.wrapping_add(first_len), ring, access)? } else { 0 };
    Ok(Location { first, first_len, second })
}

#[inline]
pub fn translate(cpu: &mut Cpu, linear: u32, ring: Ring, access: Access) -> Result<u32, Fault> {
    if !cpu.is_paged() {
        return Ok(linear);
    }
    cpu.tlb.translate(linear, 1, ring, access).map_or_else(|| fill_tlb(cpu, linear, ring, access), Ok)
}

/// An instruction fetch. It goes round the TLB, whose contents then do not depend on what is cached.
pub fn translate_fetch(cpu: &mut Cpu, linear: u32) -> Result<u32, Fault> {
    if !cpu.is_paged() {
        return Ok(linear);
    }
    checked_walk(cpu, linear, cpu.ring(), Access::Read).map(|walk| walk.physical(linear))
}

/// What a read would reach, with no effect on the tables.
pub fn peek(cpu: &Cpu, linear: u32) -> Option<u32> {
    if cpu.is_paged() { Walk::to(cpu, linear).map(|walk| walk.physical(linear)) } else { Some(linear) }
}

/// What a fetch under paging would reach, if it would neither fault nor change the tables.
pub fn peek_fetch(cpu: &Cpu, linear: u32, ring: Ring) -> Option<u32> {
    let walk = Walk::to(cpu, linear)?;
    let is_settled =
        walk.both_have(PageEntry::ACCESSED) && walk.allows(cpu.system.control, ring, Access::Read);
    is_settled.then(|| walk.physical(linear))
}

fn fill_tlb(cpu: &mut Cpu, linear: u32, ring: Ring, access: Access) -> Result<u32, Fault> {
    let walk = checked_walk(cpu, linear, ring, access)?;
    let (physical, control) = (cpu.mem.gated(walk.physical(linear) as usize), cpu.system.control);
    let reach = cpu.segments.surroundings().reach;
    cpu.tlb.fill(linear, physical as u32, |ring, access| {
        walk.allows(control, ring, access)
            && match access {
                Access::Read => physical < reach.readable,
                Access::Write => physical < reach.writable && walk.0[1].1.contains(PageEntry::DIRTY),
            }
    });
    Ok(physical as u32)
}

fn checked_walk(cpu: &mut Cpu, linear: u32, ring: Ring, access: Access) -> Result<Walk, Fault> {
    let mut cause = PageEntry::empty();
    if let Some(mut walk) = Walk::to(cpu, linear) {
        if walk.allows(cpu.system.control, ring, access) {
            walk.record(&mut cpu.mem, access);
            return Ok(walk);
        }
        cause = PageEntry::PRESENT;
    }
    cause.set(PageEntry::WRITABLE, access == Access::Write);
    cause.set(PageEntry::USER, ring == Ring::User);
    cpu.system.fault_address = linear;
    Err(Fault { exception: Exception::PageFault, code: cause.bits() as u16 })
}
