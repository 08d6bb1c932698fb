//! Gives an error the subcode that depends on where it arose, so that operations need not know.

use super::Machine;
use crate::rexx::{
    compile::Op,
    error::{ErrorCode, RexxError},
    syntax::{Bound, Instruction, Logic, Loop, Test},
};

impl Machine<'_> {
    pub fn with_context(&self, error: RexxError) -> RexxError {
        let (code, at) = (self.place.code(), self.next.0.saturating_sub(1) as usize);
        let Some(clause) = self.clause() else { return error };
        let instruction = &self.place.unit.instruction(clause);
        let repetition =
            if let Instruction::Do(repetition) = instruction { repetition.as_deref() } else { None };
        // The operations of a DO clause that check its start and its bounds come in the order written.
        let checked = || {
            let earlier = code.ops[..at].iter().skip(code.clause(clause).start.0 as usize);
            earlier.filter(|op| matches!(op, Op::Normalize { .. } | Op::Count { .. })).count()
        };
        let is_truth =
            |register| matches!(&*self.state.variables.value_or_name(register).text(), b"0" | b"1");
        let (subcode, operator) = match (error.code, code.ops[at], repetition) {
            (ErrorCode::NotLogical, Op::Logic { a, logic, .. }, _) => {
                let spelling = match logic {
                    Logic::And => "&",
                    Logic::Or => "|",
                    Logic::ExclusiveOr => "&&",
                };
                (if is_truth(a) { 6 } else { 5 }, Some(spelling))
            }
            (ErrorCode::NotLogical, Op::Not { .. }, _) => (6, Some("\\")),
            (ErrorCode::NotLogical, _, Some(Loop { test: Some((test, _)), .. })) => {
                (if *test == Test::While { 3 } else { 4 }, None)
            }
            (ErrorCode::NotLogical, ..) if matches!(instruction, Instruction::When(_)) => (2, None),
            (ErrorCode::BadArithmetic, Op::Normalize { .. }, Some(repetition)) => {
                match checked().checked_sub(1).and_then(|index| repetition.bounds.get(index)) {
                    Some((Bound::To, _)) => (4, None),
                    Some(_) => (5, None),
                    None => (6, None),
                }
            }
            (ErrorCode::BadArithmetic, Op::Add { a, .. } | Op::Subtract { a, .. }, _)
                if code.prefix_zero == Some(a) =>
            {
                (3, None)
            }
            (ErrorCode::InvalidWholeNumber, Op::Count { .. }, Some(Loop { control: Some(_), .. })) => {
                (3, None)
            }
            (ErrorCode::NoDataReturned, Op::CallLabel { site, .. } | Op::CallExternal { site, .. }, _) => {
                return error.insert(&*code.sites[site.0 as usize].name);
            }
            _ => return error,
        };
        let inserts = operator.map(Vec::from).into_iter().chain(error.inserts).collect();
        RexxError { subcode, inserts, ..error }
    }
}
