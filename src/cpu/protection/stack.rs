//! A stack that an instruction works on, and makes the processor's own only once nothing can fail.

use super::access::{self, Route};
use super::descriptor::Selector;
use super::segments;
use crate::cpu::state::{Access, Cpu, Exception, Extent, Fault, Reg, Ring, Segment};
use crate::cpu::width::Size;

pub struct Stack {
    pointer: u32,
    /// Which bits of ESP count.
    mask: u32,
    /// A stack other than the one in SS.
    other: Option<(Selector, Route)>,
}

impl Stack {
    #[inline]
    pub fn current(cpu: &Cpu) -> Self {
        let mask = cpu.segments.get(Segment::Ss).size().mask();
        Self { pointer: cpu.regs.get32(Reg::Sp) & mask, mask, other: None }
    }

    pub fn other(selector: Selector, extent: Extent, pointer: u32) -> Self {
        let ring = if selector.privilege() == 3 { Ring::User } else { Ring::Supervisor };
        let (route, mask) =
            (Route { extent, ring, fault: selector.blame(Exception::StackOverrun) }, extent.size().mask());
        Self { pointer: pointer & mask, mask, other: Some((selector, route)) }
    }

    pub fn pointer(&self) -> u32 {
        self.pointer
    }

    pub fn move_to(&mut self, pointer: u32) {
        self.pointer = pointer & self.mask;
    }

    #[inline]
    pub fn release(&mut self, bytes: u32) {
        self.move_to(self.pointer.wrapping_add(bytes));
    }

    #[inline]
    pub fn reserve(&mut self, bytes: u32) {
        self.move_to(self.pointer.wrapping_sub(bytes));
    }

    #[inline]
    pub fn push(&mut self, cpu: &mut Cpu, size: Size, value: u32) -> Result<(), Fault> {
        self.reserve(size.bytes());
        let Some((_, route)) = self.other else {
            return access::write(cpu, Segment::Ss, self.pointer, size, value);
        };
        route.locate(cpu, self.pointer, size.bytes(), Access::Write)?.write(&mut cpu.mem, size, value);
        Ok(())
    }

    pub fn push_all(&mut self, cpu: &mut Cpu, size: Size, values: &[u32]) -> Result<(), Fault> {
        values.iter().try_for_each(|&value| self.push(cpu, size, value))
    }

    /// Only the current stack is ever popped.
    #[inline]
    pub fn pop(&mut self, cpu: &mut Cpu, size: Size) -> Result<u32, Fault> {
        let value = access::read(cpu, Segment::Ss, self.pointer, size)?;
        self.release(size.bytes());
        Ok(value)
    }

    pub fn pop_selector(&mut self, cpu: &mut Cpu, size: Size) -> Result<Selector, Fault> {
        self.pop(cpu, size).map(|value| Selector(value as u16))
    }

    #[inline]
    pub fn commit(self, cpu: &mut Cpu) {
        if let Some((selector, route)) = self.other {
            segments::install(cpu, Segment::Ss, selector, route.extent);
        }
        cpu.regs.merge(Reg::Sp, self.pointer, self.mask);
    }
}
