//! The bytes of code that a program keeps rewriting.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use iced_x86::ConstantOffsets;

use crate::cpu::ir::{Instruction, Number, Operation, Source};

/// A write of at most this many bytes is a program patching itself, not one being loaded.
const MAX_PATCH: usize = 4;
/// After so many patches, a number is read from memory each time.
const OFTEN: u8 = 2;
/// After so many patches to any other part of it, an instruction is kept out of blocks.
const TOO_OFTEN: u8 = 4;

#[derive(Default)]
pub struct Patches {
    /// How often each physical byte was patched.
    counts: BTreeMap<usize, u8>,
    /// The few for which that is [`OFTEN`] or more.
    frequent: BTreeSet<usize>,
}

pub enum Patching {
    /// The bytes of its displacement and its immediate, where it now reads them as it runs.
    Holes([Option<Range<usize>>; 2]),
    Volatile,
}

impl Patches {
    /// Takes in a write that changed code.
    pub fn note(&mut self, span: Range<usize>) {
        if span.len() > MAX_PATCH {
            return self.forget(span);
        }
        for at in span {
            let count = self.counts.entry(at).or_default();
            *count = count.saturating_add(1);
            if *count == OFTEN {
                self.frequent.insert(at);
            }
        }
    }

    pub fn forget(&mut self, span: Range<usize>) {
        self.counts.extract_if(span.clone(), |_, _| true).for_each(drop);
        self.frequent.extract_if(span, |_| true).for_each(drop);
    }

    /// Whether decoding these bytes anew may give something better than an earlier block.
    pub fn calls_for_decoding(&self, span: Range<usize>) -> bool {
        !self.frequent.is_empty() && self.frequent.range(span).next().is_some()
    }

    /// Adapts the instruction that lies in `span`.
    pub(super) fn apply(
        &self,
        instruction: &mut Instruction,
        constants: &ConstantOffsets,
        span: Range<usize>,
    ) -> Patching {
        let patched = |number: &mut Number, offset: usize, len: usize| {
            let hole = span.start + offset..span.start + offset + len;
            self.at_least(OFTEN, hole.clone()).next()?;
            *number = Number::Patched(hole.start as u32);
            Some(hole)
        };
        let (size, address_size) = (instruction.size as usize, instruction.address.size as usize);
        let immediate = match &mut instruction.operation {
            Operation::Move(_, Source::Immediate(number))
            | Operation::Binary(_, _, Source::Immediate(number))
                if constants.immediate_size() == size =>
            {
                patched(number, constants.immediate_offset(), size)
            }
            _ => None,
        };
        let displacement = (constants.displacement_size() == address_size).then(|| {
            patched(&mut instruction.address.displacement, constants.displacement_offset(), address_size)
        });
        let holes = [displacement.flatten(), immediate];
        let is_in_hole = |at: usize| holes.iter().flatten().any(|hole| hole.contains(&at));
        if self.at_least(TOO_OFTEN, span).all(is_in_hole) {
            Patching::Holes(holes)
        } else {
            Patching::Volatile
        }
    }

    fn at_least(&self, times: u8, span: Range<usize>) -> impl Iterator<Item = usize> {
        self.counts.range(span).filter(move |&(_, &count)| count >= times).map(|(&at, _)| at)
    }
}
