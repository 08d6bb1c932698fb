//! How often each clause ran, and the work that it did.

use std::{cell::Cell, collections::BTreeMap, rc::Rc};

use crate::observe::ScriptLine;
use crate::rexx::{
    compile::ClauseId,
    syntax::{Instruction, Script},
};

#[derive(Clone, Default)]
struct Count {
    runs: Cell<u64>,
    steps: Cell<u64>,
}

/// By clause.
#[derive(Clone)]
pub struct Tally(Rc<[Count]>);

impl Tally {
    pub fn new(script: &Script) -> Self {
        Self(vec![Count::default(); script.clauses.len()].into())
    }

    /// A line has run only as often as all its instructions have. The work of a clause that is no
    /// instruction, such as END, goes to the instruction before it.
    pub fn lines(&self, script: &Script, is_wanted: impl Fn(ClauseId) -> bool) -> Vec<ScriptLine> {
        use Instruction as I;
        let mut lines = BTreeMap::new();
        let counted = (0..).zip(script.statements().zip(&*self.0));
        for (_, ((clause, statement), count)) in counted.filter(|(id, _)| is_wanted(ClauseId(*id))) {
            if !matches!(statement.instruction, I::Label(_) | I::Then | I::Else | I::End(_)) {
                let number = clause.line;
                let line = lines.entry(number).or_insert(ScriptLine { number, runs: u64::MAX, steps: 0 });
                line.runs = line.runs.min(count.runs.get());
            }
            lines.last_entry().into_iter().for_each(|mut line| line.get_mut().steps += count.steps.get());
        }
        lines.into_values().collect()
    }
}

/// Charges the meter's steps to the clause that is running.
#[derive(Default)]
pub struct Stopwatch(Option<(Tally, ClauseId, u64)>);

impl Stopwatch {
    pub fn start(&mut self, tally: &Tally, clause: ClauseId, steps: u64) {
        self.stop(steps);
        tally.0[clause.0 as usize].runs.update(|runs| runs + 1);
        self.0 = Some((tally.clone(), clause, steps));
    }

    pub fn stop(&mut self, steps: u64) {
        if let Some((tally, clause, start)) = self.0.take() {
            tally.0[clause.0 as usize].steps.update(|total| total + 1 + steps.saturating_sub(start));
        }
    }
}
