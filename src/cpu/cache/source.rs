//! The machine code that blocks were decoded from, and whether it is still there.

use std::ops::Range;

use super::BlockId;
use crate::cpu::decode;
use crate::cpu::memory::{Memory, PAGE};
use crate::cpu::protection::paging;
use crate::cpu::state::{Cpu, Ring};

/// The source of every block, end to end in the order of their numbers.
#[derive(Default)]
pub struct Sources {
    list: Vec<Source>,
    /// The physical bytes that count: all but the numbers that are read as they run.
    spans: Vec<Range<u32>>,
    bytes: Vec<u8>,
}

struct Source {
    spans: Range<u32>,
    first_byte: u32,
    /// Under paging, how each of its pages was mapped.
    mappings: [Option<Mapping>; 2],
}

/// That code in a linear page lies in a physical one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mapping {
    linear: u32,
    physical: u32,
    ring: Ring,
}

impl Mapping {
    pub fn holds(self, cpu: &Cpu) -> bool {
        paging::peek_fetch(cpu, self.linear, self.ring)
            .is_some_and(|physical| cpu.mem.gated(physical as usize) == self.physical as usize)
    }

    pub fn physical_page(self) -> Range<usize> {
        self.physical as usize..self.physical as usize + PAGE
    }
}

impl Sources {
    /// Takes in the next block, which starts at `linear`.
    pub fn push(&mut self, cpu: &Cpu, block: &decode::Block, linear: u32) {
        let ([first, second], first_span, first_byte) = (&block.pieces, self.spans.len(), self.bytes.len());
        let mut start = first.start;
        for hole in &block.holes {
            self.push_span(&cpu.mem, std::mem::replace(&mut start, hole.end)..hole.start);
        }
        self.push_span(&cpu.mem, start..first.end);
        self.push_span(&cpu.mem, second.clone());
        let mapping = |linear: u32, piece: &Range<usize>| {
            (cpu.is_paged() && !piece.is_empty()).then(|| Mapping {
                linear: linear & !(PAGE as u32 - 1),
                physical: (piece.start & !(PAGE - 1)) as u32,
                ring: cpu.ring(),
            })
        };
        self.list.push(Source {
            spans: first_span as u32..self.spans.len() as u32,
            first_byte: first_byte as u32,
            mappings: [mapping(linear, first), mapping(linear.wrapping_add(first.len() as u32), second)],
        });
    }

    pub fn spans(&self, id: BlockId) -> impl Iterator<Item = Range<usize>> {
        let Range { start, end } = self.list[id.index()].spans;
        self.spans[start as usize..end as usize].iter().map(|span| span.start as usize..span.end as usize)
    }

    pub fn mappings(&self, id: BlockId) -> impl Iterator<Item = Mapping> {
        self.list[id.index()].mappings.iter().filter_map(|&mapping| mapping)
    }

    pub fn is_in(&self, id: BlockId, mem: &Memory) -> bool {
        self.is_further_on(id, 0, mem)
    }

    /// Whether memory holds the block's bytes at this distance from its place.
    #[inline]
    pub fn is_further_on(&self, id: BlockId, distance: i32, mem: &Memory) -> bool {
        let mut rest = &self.bytes[self.list[id.index()].first_byte as usize..];
        self.spans(id).all(|span| {
            rest.split_off(..span.len())
                == Some(mem.linear(span.start.wrapping_add_signed(distance as isize), span.len()))
        })
    }

    /// For a block that is not live.
    pub fn shift(&mut self, id: BlockId, distance: i32) {
        let Range { start, end } = self.list[id.index()].spans;
        for span in &mut self.spans[start as usize..end as usize] {
            *span = span.start.wrapping_add_signed(distance)..span.end.wrapping_add_signed(distance);
        }
    }

    fn push_span(&mut self, mem: &Memory, span: Range<usize>) {
        if !span.is_empty() {
            self.bytes.extend_from_slice(mem.linear(span.start, span.len()));
            self.spans.push(span.start as u32..span.end as u32);
        }
    }
}
