//! Finds the options under which a clause that failed would have been an instruction.

use super::Machine;
use crate::rexx::{
    dialect::Dialect,
    program::Options,
    syntax::{Clause, Instruction, Script, Statement},
};

impl Machine<'_> {
    pub fn advice_on_clause(&self) -> Option<String> {
        let script = &self.place.unit.script;
        advice_on(
            script,
            &script.clauses[self.clause()?.0 as usize],
            self.state.dialect(),
            self.state.options,
        )
    }
}

/// For a malformed clause, or one that was taken for a command.
pub fn advice_on(script: &Script, clause: &Clause, own: Dialect, options: &Options) -> Option<String> {
    let is_instruction =
        |it: Statement| it.error.is_none() && !matches!(it.instruction, Instruction::Command { .. });
    if is_instruction(script.statement(clause)) {
        return None;
    }
    let accepts = |dialect: &Dialect| {
        Script::new(script.source_of(clause).to_vec().into(), dialect.grammar(false), options.limits.nesting)
            .is_ok_and(|other| other.statements().all(|(_, statement)| is_instruction(statement)))
    };
    if options.strict && accepts(&own) {
        return Some("this form is REXX without --strict".into());
    }
    let others = Dialect::ALL.iter().copied().filter(|&dialect| dialect != own);
    Dialect::as_options(others.filter(accepts)).map(|options| format!("this form is REXX with {options}"))
}
