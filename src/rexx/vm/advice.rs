//! Finds the options under which a clause that failed would have been an instruction.

use super::Machine;
use crate::rexx::{
    dialect::Dialect,
    syntax::{self, Instruction},
};

impl Machine<'_> {
    /// For a malformed clause, or one that was taken for a command.
    pub fn advice_on_clause(&self) -> Option<String> {
        let (script, options) = (&self.place.unit.script, self.state.options);
        let clause = &script.clauses[self.clause()?.0 as usize];
        let is_command = |instruction: &Instruction| matches!(instruction, Instruction::Command { .. });
        if clause.error.is_none() && !is_command(&clause.instruction) {
            return None;
        }
        let accepts = |dialect: &Dialect| {
            syntax::parse(script.source_of(clause).into(), dialect.grammar(false), options.limits.nesting)
                .is_ok_and(|other| {
                    other.clauses.iter().all(|it| it.error.is_none() && !is_command(&it.instruction))
                })
        };
        if options.strict && accepts(&self.state.dialect()) {
            return Some("this form is REXX without --strict".into());
        }
        let others = Dialect::ALL.iter().copied().filter(|&dialect| dialect != self.state.dialect());
        Dialect::as_options(others.filter(accepts)).map(|options| format!("this form is REXX with {options}"))
    }
}
