//! Selectors, and the entries of descriptor tables.

use super::access;
use crate::cpu::state::{Cpu, Exception, Extent, Fault, Rights};
use crate::cpu::width::Size;

pub const DESCRIPTOR_BYTES: u32 = 8;
/// The place of the byte that holds the type.
const TYPE_BYTE: u32 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Selector(pub u16);

impl Selector {
    const LOCAL: u16 = 4;
    const PRIVILEGE: u16 = 3;

    pub fn is_null(self) -> bool {
        self.0 & !Self::PRIVILEGE == 0
    }

    pub fn is_local(self) -> bool {
        self.0 & Self::LOCAL != 0
    }

    /// The requested privilege level.
    pub fn privilege(self) -> u8 {
        (self.0 & Self::PRIVILEGE) as u8
    }

    pub fn with_privilege(self, privilege: u8) -> Self {
        Self(self.0 & !Self::PRIVILEGE | u16::from(privilege))
    }

    /// The linear address of its descriptor, if it has one.
    fn address(self, cpu: &Cpu) -> Option<u32> {
        let (global, local) = (cpu.system.global_table, cpu.system.local_table.extent);
        let (base, limit) = match self.is_local() {
            true => local.rights.contains(Rights::PRESENT).then_some((local.base, local.limit))?,
            false => (global.base, global.limit.into()),
        };
        let offset = u32::from(self.0) & !(DESCRIPTOR_BYTES - 1);
        (!self.is_null() && offset + (DESCRIPTOR_BYTES - 1) <= limit).then(|| base.wrapping_add(offset))
    }

    pub fn blame(self, exception: Exception) -> Fault {
        Fault { exception, code: self.with_privilege(0).0 }
    }

    /// The general protection fault that names this selector.
    pub fn refusal(self) -> Fault {
        self.blame(Fault::GENERAL.exception)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FarPointer {
    pub selector: Selector,
    pub offset: u32,
}

/// A size is that of the 286's or the 386's form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Code,
    Data,
    LocalTable,
    AvailableTask(Size),
    BusyTask(Size),
    CallGate(Size),
    TaskGate,
    InterruptGate(Size),
    TrapGate(Size),
    Reserved,
}

#[derive(Clone, Copy)]
pub struct Descriptor {
    /// The linear address that it was read from.
    address: u32,
    bits: u64,
    knows_386_types: bool,
}

impl Descriptor {
    pub fn at(cpu: &mut Cpu, address: u32) -> Result<Self, Fault> {
        access::read_system(cpu, address).map(|bytes| Self::new(cpu, address, u64::from_le_bytes(bytes)))
    }

    /// `None` for a null selector, or one beyond its table.
    pub fn find(cpu: &mut Cpu, selector: Selector) -> Result<Option<Self>, Fault> {
        selector.address(cpu).map(|address| Self::at(cpu, address)).transpose()
    }

    /// The physical address and the bytes of a selector's descriptor, if it lies in one page of memory
    /// and gives this extent.
    #[cfg(native_tier)]
    pub fn peek(cpu: &Cpu, selector: Selector, extent: Extent) -> Option<(u32, u64)> {
        let is_in_one_page = |address: &u32| {
            *address as usize % crate::cpu::memory::PAGE
                <= crate::cpu::memory::PAGE - DESCRIPTOR_BYTES as usize
        };
        let address = selector.address(cpu).filter(is_in_one_page)?;
        let physical = cpu.mem.gated(super::paging::peek(cpu, address)? as usize);
        let bits = u64::from_le_bytes(cpu.mem.linear(physical, DESCRIPTOR_BYTES as usize).try_into().ok()?);
        (Self::new(cpu, address, bits).extent() == extent).then_some((physical as u32, bits))
    }

    fn new(cpu: &Cpu, address: u32, bits: u64) -> Self {
        let knows_386_types = cpu.model.is_32_bit();
        // The 286 ignores the last word.
        Self { address, bits: if knows_386_types { bits } else { bits << 16 >> 16 }, knows_386_types }
    }

    /// Raises `exception` where there is no such descriptor.
    pub fn named(cpu: &mut Cpu, selector: Selector, exception: Exception) -> Result<Self, Fault> {
        Self::find(cpu, selector)?.ok_or(selector.blame(exception))
    }

    /// One that only the global table may hold.
    pub fn global(cpu: &mut Cpu, selector: Selector, exception: Exception) -> Result<Self, Fault> {
        if selector.is_local() {
            Err(selector.blame(exception))
        } else {
            Self::named(cpu, selector, exception)
        }
    }

    pub fn rights(self) -> Rights {
        Rights::from_bits_truncate((self.bits >> 40) as u16)
    }

    pub fn privilege(self) -> u8 {
        self.rights().privilege()
    }

    pub fn kind(self) -> Kind {
        let rights = self.rights();
        if rights.contains(Rights::SEGMENT) {
            return if rights.is_code() { Kind::Code } else { Kind::Data };
        }
        let size = Size::word_or_dword(rights.bits() & 8 != 0);
        match (rights.bits() & 7, size) {
            (_, Size::Dword) if !self.knows_386_types => Kind::Reserved,
            (1, _) => Kind::AvailableTask(size),
            (2, Size::Word) => Kind::LocalTable,
            (3, _) => Kind::BusyTask(size),
            (4, _) => Kind::CallGate(size),
            (5, Size::Word) => Kind::TaskGate,
            (6, _) => Kind::InterruptGate(size),
            (7, _) => Kind::TrapGate(size),
            _ => Kind::Reserved,
        }
    }

    pub fn extent(self) -> Extent {
        let (low, high, rights) = (self.bits as u32, self.high(), self.rights());
        let limit = low & 0xFFFF | high & 0x000F_0000;
        Extent {
            base: low >> 16 | (high & 0xFF) << 16 | high & 0xFF00_0000,
            limit: if rights.contains(Rights::GRANULAR) { limit << 12 | 0xFFF } else { limit },
            rights,
        }
    }

    /// The upper half, from which LAR takes its answer.
    pub fn high(self) -> u32 {
        (self.bits >> 32) as u32
    }

    /// Where a gate leads.
    pub fn target(self, size: Size) -> FarPointer {
        let offset = self.bits as u32 & 0xFFFF | self.high() & 0xFFFF_0000;
        FarPointer { selector: Selector((self.bits >> 16) as u16), offset: offset & size.mask() }
    }

    /// How many parameters a call gate copies.
    pub fn parameters(self) -> u32 {
        self.high() & 0x1F
    }

    /// Whether code at `privilege` may name it, as a gate, a task or data.
    pub fn is_open_to(self, privilege: u8, selector: Selector) -> bool {
        self.rights().is_conforming() || self.privilege() >= privilege.max(selector.privilege())
    }

    /// Whether it is code that can run at `privilege`.
    pub fn runs_at(self, privilege: u8) -> bool {
        self.kind() == Kind::Code
            && (self.privilege() == privilege
                || (self.rights().is_conforming() && self.privilege() < privilege))
    }

    pub fn require_present(self, fault: Fault) -> Result<Self, Fault> {
        if self.rights().contains(Rights::PRESENT) { Ok(self) } else { Err(fault) }
    }

    /// Marks a segment as accessed, and gives what its register is to hold.
    pub fn take(self, cpu: &mut Cpu) -> Result<Extent, Fault> {
        self.set_type_bit(cpu, Rights::ACCESSED, true)
    }

    pub fn set_busy(self, cpu: &mut Cpu, is_busy: bool) -> Result<Extent, Fault> {
        self.set_type_bit(cpu, Rights::OPEN, is_busy)
    }

    fn set_type_bit(self, cpu: &mut Cpu, bit: Rights, on: bool) -> Result<Extent, Fault> {
        let mut extent = self.extent();
        if extent.rights.contains(bit) != on {
            extent.rights.toggle(bit);
            access::write_system(cpu, self.address.wrapping_add(TYPE_BYTE), &[extent.rights.bits() as u8])?;
        }
        Ok(extent)
    }
}
