//! Compiles repetitive DO loops, LEAVE and ITERATE.

use std::rc::Rc;

use super::{
    Address, Compiler, Mark, Op, Temporary,
    blocks::{Block, BlockKind},
    expression::Part,
};
use crate::rexx::{
    dialect::Semantics,
    error::ErrorCode,
    state::Register,
    syntax::{Bound, Bytes, Loop, Test, Variable},
};

pub struct Repetition {
    syntax: Rc<Loop>,
    /// Where each turn starts, once the control variable has passed its test.
    top: Address,
    limit: Option<Register>,
    step: Register,
    temporaries: Vec<Temporary>,
    /// The jumps of ITERATE.
    pub iterations: Vec<Address>,
}

impl Compiler<'_> {
    pub fn control_symbol(&self, block: usize) -> Option<&Bytes> {
        let BlockKind::Loop(repetition) = &self.blocks[block].kind else { return None };
        Some(&repetition.syntax.control.as_ref()?.symbol)
    }

    pub fn open_loop(&mut self, syntax: &Rc<Loop>) {
        let temporaries: Vec<_> = syntax.bounds.iter().map(|_| self.temporary()).collect();
        let mut step = self.constant(b"1");
        let (mut limit, mut count, mut exits) = (None, None, Vec::new());
        if let Some(control) = &syntax.control {
            let (from, to) = (self.value(&control.start), self.result(None));
            self.emit(Op::Normalize { to, from });
        }
        for ((bound, expression), &Temporary { register: to, .. }) in syntax.bounds.iter().zip(&temporaries) {
            let from = self.value(expression);
            self.emit(if *bound == Bound::For { Op::Count { to, from } } else { Op::Normalize { to, from } });
            match bound {
                Bound::To => limit = Some(to),
                Bound::By => step = to,
                Bound::For => count = Some(to),
            }
        }
        if let Some(control) = &syntax.control {
            self.store(&control.variable);
            exits.extend(limit.map(|limit| self.test_limit(&control.variable, limit, step)));
        }
        let top = self.here();
        exits.extend(count.map(|counter| self.emit(Op::CountDown { counter, to: Address::default() })));
        if let Some((Test::While, test)) = &syntax.test {
            exits.push(self.branch(test, false));
        }
        self.open(
            BlockKind::Loop(Repetition {
                syntax: Rc::clone(syntax),
                top,
                limit,
                step,
                temporaries,
                iterations: Vec::new(),
            }),
            exits,
        );
    }

    /// Pushes the control variable, without tracing it.
    fn load_counter(&mut self, variable: &Variable) {
        match self.plain_register(variable) {
            Some(register) => self.push(Part::Fixed(register)),
            None => self.load(variable, None),
        }
    }

    fn test_limit(&mut self, variable: &Variable, limit: Register, step: Register) -> Address {
        self.load_counter(variable);
        let [counter] = self.take();
        self.emit(Op::LoopTest { counter, limit, step, to: Address::default() })
    }

    /// If the innermost block is a loop, compiles the end of its turn.
    pub fn close_loop(&mut self) {
        let Some(Block { clause, kind: BlockKind::Loop(repetition), .. }) = self.blocks.last_mut() else {
            return;
        };
        let (iterations, temporaries) =
            (std::mem::take(&mut repetition.iterations), std::mem::take(&mut repetition.temporaries));
        let (clause, syntax) = (*clause, Rc::clone(&repetition.syntax));
        let Repetition { top, limit, step, .. } = *repetition;
        iterations.into_iter().for_each(|jump| self.land(jump));
        self.attribute_to(clause);

        let mut exits = Vec::new();
        if let Some((Test::Until, test)) = &syntax.test {
            exits.push(self.branch(test, true));
            self.conclude();
        }
        let variable = syntax.control.as_ref().map(|control| &control.variable);
        match (variable.and_then(|variable| self.plain_register(variable)), limit) {
            (Some(counter), Some(limit)) if !self.is_traced() => {
                self.emit(Op::LoopStep { counter, limit, step, to: top });
            }
            _ => {
                exits.extend(variable.and_then(|variable| self.step(variable, limit, step)));
                self.emit(Op::Repeat { to: top });
            }
        }
        exits.into_iter().for_each(|exit| self.land(exit));
        temporaries.into_iter().for_each(|temporary| self.free(temporary));
    }

    /// Gives the jump out of the loop, if it has a limit.
    fn step(&mut self, variable: &Variable, limit: Option<Register>, step: Register) -> Option<Address> {
        self.load_counter(variable);
        let destination = self.plain_register(variable);
        let ([a], to) = (self.take(), self.result(destination));
        self.emit(Op::Add { to, a, b: step });
        if !self.request.dialect.has(Semantics::SOURCE_TRACE) {
            self.trace_top(Mark::Result);
        }
        self.store(variable);
        limit.map(|limit| self.test_limit(variable, limit, step))
    }

    /// LEAVE or ITERATE.
    pub fn jump_in_loop(&mut self, name: Option<&[u8]>, leaves: bool) {
        let is_meant = |&block: &usize| {
            matches!(self.blocks[block].kind, BlockKind::Loop(_))
                && (name.is_none() || name == self.control_symbol(block).map(|symbol| &**symbol))
        };
        let Some(block) = (0..self.blocks.len()).rev().find(is_meant) else {
            let hint =
                if name.is_some() { "no active loop has this control variable" } else { "no loop is active" };
            let error = ErrorCode::InvalidLeave.sub(1 + u8::from(!leaves) + 2 * u8::from(name.is_some()));
            return self.raise(error.insert(name.unwrap_or_default()).because(hint));
        };
        self.check_entry(block, ErrorCode::InvalidLeave);
        let jump = self.emit(Op::Jump { to: Address::default() });
        match &mut self.blocks[block] {
            Block { kind: BlockKind::Loop(repetition), .. } if !leaves => repetition.iterations.push(jump),
            block => block.exits.push(jump),
        }
    }
}
