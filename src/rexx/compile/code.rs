//! Compiled code, with the tables that its operations refer to.

use std::{cell::Cell, ops::Range};

use super::op::{Address, ClauseId, List, Op};
use crate::rexx::{
    builtins::{Builtin, Direct},
    error::RexxError,
    state::Register,
    syntax::{Bytes, PatternKind, TokenId},
    typed::{checked::Axis, library::Function},
};

#[derive(Default)]
pub struct Code {
    pub ops: Vec<Op>,
    pub lists: Vec<Register>,
    pub sites: Vec<CallSite>,
    pub templates: Vec<Template>,
    pub errors: Vec<RexxError>,
    pub axes: Vec<Axis>,
    pub functions: Vec<&'static Function>,
    pub clauses: Vec<ClauseCode>,
    /// The clause that the operations from each address on belong to, in order.
    pub owners: Vec<(Address, ClauseId)>,
    /// The address after each `Op::Resume`. Plain and traced code have the same points.
    pub resume_points: Vec<Address>,
    /// Variables that are read later than they are written in the source, with the operations that come first.
    pub late_reads: Vec<(Range<Address>, Register)>,
    pub constants: Vec<Register>,
    /// The registers that hold open literals.
    pub open_literals: Vec<(TokenId, Register)>,
    /// The 0 that a prefix operator works on.
    pub prefix_zero: Option<Register>,
}

#[derive(Clone, Copy)]
pub struct ClauseCode {
    pub start: Address,
    /// How many structures enclose it.
    pub depth: u32,
}

pub struct CallSite {
    pub name: Bytes,
    pub arguments: Box<[Register]>,
    /// The function itself, or the one that stands in for a missing external routine.
    pub builtin: Option<&'static Builtin>,
    /// The short way to it, if these arguments allow one.
    pub direct: Option<Direct>,
    /// The value of `State::outside_changes` when no external routine was found.
    pub missed_at: Cell<u64>,
    /// How many temporaries must outlast the call.
    pub live: u32,
    pub line: u32,
    pub depth: u32,
}

pub struct Template {
    pub sections: Vec<Section>,
    pub caseless: bool,
    /// Positions count characters, not bytes.
    pub counts_characters: bool,
    /// Tabs and line ends part words, as blanks do.
    pub knows_white_space: bool,
    /// Holds the last match, where one PARSE needs several operations.
    pub cursor: Option<Register>,
}

pub struct Section {
    /// `None` is a placeholder.
    pub targets: Box<[Option<Register>]>,
    pub pattern: Option<(PatternKind, Register)>,
}

impl Code {
    pub fn with_room(clauses: usize, constants: usize) -> Self {
        const USUAL_OPERATIONS: usize = 16;
        Self {
            ops: Vec::with_capacity(USUAL_OPERATIONS.max(2 * clauses)),
            clauses: Vec::with_capacity(clauses),
            owners: Vec::with_capacity(2 * clauses),
            constants: Vec::with_capacity(constants.max(clauses)),
            ..Self::default()
        }
    }

    #[inline(always)]
    pub fn list(&self, list: List) -> &[Register] {
        &self.lists[list.start as usize..list.end as usize]
    }

    /// Makes each jump to a `Jump` go where that goes. All go forward, so later ones are settled first.
    pub fn shorten_jumps(&mut self) {
        for index in (0..self.ops.len()).rev() {
            let mut op = self.ops[index];
            if let Some(target) = op.target_mut()
                && let Op::Jump { to } = self.ops[target.0 as usize]
            {
                *target = to;
                self.ops[index] = op;
            }
        }
    }

    /// Visits each place that may name a variable.
    pub fn visit_registers(&mut self, mut visit: impl FnMut(&mut Register)) {
        self.ops.iter_mut().for_each(|op| op.visit_registers(&mut visit));
        self.lists.iter_mut().for_each(&mut visit);
        self.sites.iter_mut().flat_map(|site| &mut site.arguments).for_each(&mut visit);
        self.late_reads.iter_mut().for_each(|(_, register)| visit(register));
        for section in self.templates.iter_mut().flat_map(|template| &mut template.sections) {
            section.targets.iter_mut().flatten().for_each(&mut visit);
            section.pattern.iter_mut().for_each(|(_, register)| visit(register));
        }
    }

    pub fn clause(&self, clause: ClauseId) -> ClauseCode {
        self.clauses[clause.0 as usize]
    }

    pub fn owner(&self, address: Address) -> Option<ClauseId> {
        self.owners[..self.owners.partition_point(|(start, _)| *start <= address)]
            .last()
            .map(|(_, clause)| *clause)
    }
}
