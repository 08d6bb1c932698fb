//! The machine code that a block was decoded from, and whether it is still there.

use std::ops::Range;

use crate::cpu::decode;
use crate::cpu::memory::{Memory, PAGE};
use crate::cpu::protection::paging;
use crate::cpu::state::{Cpu, Ring};

pub struct Source {
    /// The physical bytes that count, in order: all but the numbers that are read as they run.
    spans: Box<[Range<usize>]>,
    bytes: Box<[u8]>,
    /// Under paging, how each of its pages was mapped.
    mappings: [Option<Mapping>; 2],
}

/// That code in a linear page lies in a physical one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mapping {
    linear: u32,
    physical: usize,
    is_user: bool,
}

impl Mapping {
    pub fn holds(self, cpu: &Cpu) -> bool {
        let ring = if self.is_user { Ring::User } else { Ring::Supervisor };
        paging::peek_fetch(cpu, self.linear, ring)
            .is_some_and(|physical| cpu.mem.gated(physical as usize) == self.physical)
    }
}

impl Source {
    /// `linear` is where the block starts.
    pub fn of(cpu: &Cpu, block: &decode::Block, linear: u32) -> Self {
        let ([first, second], mut spans) = (block.pieces.clone(), Vec::with_capacity(1));
        let (mut holes, mut start) = (block.holes.clone(), first.start);
        holes.sort_by_key(|hole| hole.start);
        for hole in holes {
            spans.push(std::mem::replace(&mut start, hole.end)..hole.start);
        }
        spans.extend([start..first.end, second.clone()].into_iter().filter(|span| !span.is_empty()));
        let mapping = |linear: u32, piece: &Range<usize>| {
            (cpu.is_paged() && !piece.is_empty()).then(|| Mapping {
                linear: linear & !(PAGE as u32 - 1),
                physical: piece.start & !(PAGE - 1),
                is_user: cpu.ring() == Ring::User,
            })
        };
        let mut bytes = Vec::with_capacity(first.len() + second.len());
        spans.iter().for_each(|span| bytes.extend_from_slice(cpu.mem.linear(span.start, span.len())));
        let mappings = [mapping(linear, &first), mapping(linear.wrapping_add(first.len() as u32), &second)];
        Self { spans: spans.into(), bytes: bytes.into(), mappings }
    }

    pub fn spans(&self) -> impl Iterator<Item = Range<usize>> {
        self.spans.iter().cloned()
    }

    pub fn mappings(&self) -> impl Iterator<Item = Mapping> {
        self.mappings.into_iter().flatten()
    }

    pub fn is_in(&self, mem: &Memory) -> bool {
        let mut rest = &*self.bytes;
        self.spans().all(|span| rest.split_off(..span.len()) == Some(mem.linear(span.start, span.len())))
    }
}
