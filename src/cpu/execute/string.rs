//! The string instructions.

use std::ops::Range;

use super::{Done, arithmetic, stop};
use crate::cpu::ir::{Element, Instruction, Repeat};
use crate::cpu::memory::PAGE;
use crate::cpu::model::Model;
use crate::cpu::protection::{access, task};
use crate::cpu::state::{Access, Cpu, Event, Fault, Flags, Part, PortRead, Reg, Registers, Segment};

/// How many repetitions cost one step.
pub const ELEMENTS_PER_STEP: u32 = 8;
/// After so many repetitions the instruction jumps to itself, so that a run can end.
const ELEMENTS_PER_ROUND: u32 = 0x1_0000;

pub fn execute(cpu: &mut Cpu, this: &Instruction, element: Element, repeat: Repeat) -> Result<Done, Fault> {
    let string = Strings { this, element, goes_down: cpu.regs.flag(Flags::DIRECTION) };
    let before = string.count(cpu);
    let done = match repeat {
        Repeat::Once => {
            string.process_one(cpu).map(|event| event.map_or(Done::FellThrough, |event| stop(cpu, event)))
        }
        _ => string.repeat(cpu, repeat == Repeat::WhileEqual),
    };
    cpu.fuel -= ((before - string.count(cpu)) / ELEMENTS_PER_STEP) as i32;
    if done.is_err() && cpu.model == Model::I286 && !cpu.is_protected() {
        string.overshoot(&mut cpu.regs, repeat);
    }
    done
}

struct Strings<'a> {
    this: &'a Instruction,
    element: Element,
    goes_down: bool,
}

impl Strings<'_> {
    fn repeat(&self, cpu: &mut Cpu, while_equal: bool) -> Result<Done, Fault> {
        let mut allowed = if cpu.must_step() { 1 } else { ELEMENTS_PER_ROUND };
        while self.count(cpu) != 0 {
            if allowed == 0 {
                return Ok(Done::Jumped);
            }
            // Each repetition of a port transfer returns to the machine, which owns the ports.
            let mut done = self.process_many(cpu, self.count(cpu).min(allowed), while_equal);
            if done == 0 {
                cpu.event = self.process_one(cpu)?;
                done = 1;
            }
            cpu.regs.write(Reg::Cx, self.this.address.size, self.count(cpu) - done);
            allowed = if cpu.event.is_some() { 0 } else { allowed - done };
            if self.element.compares() && cpu.regs.status.zero() != while_equal {
                break;
            }
        }
        Ok(if cpu.event.is_some() { Done::Stopped } else { Done::FellThrough })
    }

    fn process_one(&self, cpu: &mut Cpu) -> Result<Option<Event>, Fault> {
        let (size, port) = (self.this.size, cpu.regs.dx());
        let [from, to] = [Reg::Si, Reg::Di].map(|index| cpu.regs.read(index, self.this.address.size));
        if matches!(self.element, Element::Input | Element::Output) {
            task::check_port(cpu, port, size)?;
        }
        let value = match self.element.indexes()[0] {
            Reg::Si => access::read(cpu, self.this.address.segment, from, size)?,
            _ => cpu.regs.read(Part::ACCUMULATOR, size),
        };
        let mut event = None;
        match self.element {
            Element::Move | Element::Store => access::write(cpu, Segment::Es, to, size, value)?,
            Element::Compare | Element::Scan => {
                let other = access::read(cpu, Segment::Es, to, size)?;
                arithmetic::compare(&mut cpu.regs.status, size, value, other);
            }
            Element::Load => cpu.regs.write(Part::ACCUMULATOR, size, value),
            Element::Input => {
                let destination = Some(access::locate(cpu, Segment::Es, to, size.bytes(), Access::Write)?);
                event = Some(Event::Input(PortRead { port, size, destination }));
            }
            Element::Output => event = Some(Event::Output { port, size, value }),
        }
        self.advance(&mut cpu.regs, self.element.indexes(), 1);
        Ok(event)
    }

    /// Processes as slices up to `wanted` elements that need no check, and tells how many.
    fn process_many(&self, cpu: &mut Cpu, wanted: u32, while_equal: bool) -> u32 {
        let size = self.this.size as usize;
        let access = if self.element.compares() { Access::Read } else { Access::Write };
        let to = self.run(cpu, Segment::Es, Reg::Di, access);
        let from = match self.element {
            Element::Move | Element::Compare => {
                self.run(cpu, self.this.address.segment, Reg::Si, Access::Read)
            }
            Element::Store | Element::Scan => to,
            _ => return 0,
        };
        let mut count = to.elements.min(from.elements).min(wanted as usize);
        let lead = if self.goes_down {
            from.first.wrapping_sub(to.first)
        } else {
            to.first.wrapping_sub(from.first)
        };
        if self.element == Element::Move && lead != 0 {
            // A copy that runs into its own output repeats a pattern, which a slice copy would not.
            count = count.min(lead / size);
        }
        if count == 0 {
            return 0;
        }
        let (from, to) = (self.span(from, count), self.span(to, count));
        let accumulator = &cpu.regs.get32(Reg::Ax).to_le_bytes()[..size];
        match self.element {
            Element::Move => cpu.mem.copy_linear(from.start, to.start, to.len()),
            Element::Store => cpu.mem.fill_linear(to, accumulator),
            _ if self.goes_down => return 0,
            // The element that ends the comparison, or the last one, is left to set the flags.
            _ => {
                let (ours, theirs) =
                    (cpu.mem.linear(from.start, from.len()), cpu.mem.linear(to.start, to.len()));
                let ends = |a: &[u8], b: &[u8]| a.iter().eq(b) != while_equal;
                let end = match (self.element, accumulator) {
                    (Element::Scan, &[byte]) if !while_equal => memchr::memchr(byte, theirs),
                    (Element::Scan, _) => theirs.chunks(size).position(|b| ends(accumulator, b)),
                    _ => ours.chunks(size).zip(theirs.chunks(size)).position(|(a, b)| ends(a, b)),
                };
                count = end.unwrap_or(count - 1) + 1;
                self.advance(&mut cpu.regs, self.element.indexes(), count as u32 - 1);
                return self.process_one(cpu).map_or(0, |_| count as u32);
            }
        }
        self.advance(&mut cpu.regs, self.element.indexes(), count as u32);
        count as u32
    }

    /// The elements at an index register that lie together and are known to allow the access.
    fn run(&self, cpu: &Cpu, segment: Segment, index: Reg, access: Access) -> Run {
        let (size, address_size) = (self.this.size as usize, self.this.address.size);
        let offset = cpu.regs.read(index, address_size);
        let ahead = access::direct_run(cpu, segment, offset, access);
        let bytes_ahead = ahead.len().min(((address_size.mask() - offset) as usize).saturating_add(1));
        let bytes_behind =
            (offset as usize).min(if cpu.is_paged() { ahead.start % PAGE } else { usize::MAX });
        let elements =
            if self.goes_down && bytes_ahead >= size { bytes_behind / size + 1 } else { bytes_ahead / size };
        Run { first: ahead.start, elements }
    }

    fn span(&self, run: Run, count: usize) -> Range<usize> {
        let size = self.this.size as usize;
        let start = if self.goes_down { run.first - (count - 1) * size } else { run.first };
        start..start + count * size
    }

    /// As recorded from a 286, which has moved on by the time that it reports an overrun.
    fn overshoot(&self, regs: &mut Registers, repeat: Repeat) {
        let overruns = |index| regs.get(index) == u16::MAX;
        let (indexes, counted): (&[Reg], u16) = match self.element {
            Element::Move if overruns(Reg::Si) => (&[Reg::Si], 1),
            Element::Compare if overruns(Reg::Di) => (&[Reg::Di], 0),
            Element::Move | Element::Store | Element::Input => (self.element.indexes(), 2),
            _ => (self.element.indexes(), 1),
        };
        self.advance(regs, indexes, 1);
        if repeat != Repeat::Once {
            regs.set_cx(regs.cx().wrapping_sub(counted));
        }
    }

    fn advance(&self, regs: &mut Registers, indexes: &[Reg], count: u32) {
        let bytes = count * self.this.size.bytes();
        let distance = if self.goes_down { bytes.wrapping_neg() } else { bytes };
        for &index in indexes {
            regs.merge(index, regs.get32(index).wrapping_add(distance), self.this.address.size.mask());
        }
    }

    fn count(&self, cpu: &Cpu) -> u32 {
        cpu.regs.get32(Reg::Cx) & self.this.address.size.mask()
    }
}

#[derive(Clone, Copy)]
struct Run {
    /// The physical address of the element that is processed first.
    first: usize,
    elements: usize,
}
