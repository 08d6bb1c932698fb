//! Tells a program from prose, nearly any line of which is a valid command.

use super::{Clause, Instruction, Script, Statement, Term, asks_for_level_b};
use crate::rexx::program::Options;

/// Enough for any program, and little enough to parse at once.
const LONGEST: usize = 16 << 20;

/// Whether `text` opens with OPTIONS, or is well formed up to its end or first EXIT and has a clause that
/// prose would not have.
pub fn reads_as_program(text: &[u8], options: &Options) -> bool {
    let grammar = options.dialect.grammar(false);
    let script = || {
        (text.len() <= LONGEST)
            .then(|| Script::new(text.to_vec().into(), grammar, options.limits.nesting).ok())?
    };
    asks_for_level_b(text) || script().is_some_and(|script| is_program(&script))
}

fn is_program(script: &Script) -> bool {
    let (mut depth, mut open_conditions, mut has_instruction) = (0_usize, 0_usize, false);
    let mut awaits_then = false;
    for (index, (clause, Statement { instruction, error })) in script.statements().enumerate() {
        if error.is_some() || awaits_then != matches!(instruction, Instruction::Then) {
            return false;
        }
        match instruction {
            Instruction::Options(_) if index == 0 => return true,
            Instruction::Exit(_) => return true,
            Instruction::Do(_) | Instruction::Select(_) => depth += 1,
            Instruction::End(_) | Instruction::When(_) | Instruction::Otherwise if depth == 0 => {
                return false;
            }
            Instruction::End(_) => depth -= 1,
            Instruction::If(_) => open_conditions += 1,
            Instruction::Else if open_conditions == 0 => return false,
            Instruction::Else => open_conditions -= 1,
            _ => {}
        }
        awaits_then = matches!(instruction, Instruction::If(_) | Instruction::When(_));
        has_instruction |= !could_be_prose(script, clause, &instruction);
    }
    has_instruction && depth == 0 && !awaits_then
}

/// A word and a colon may head a note, and any run of bare words is a command.
fn could_be_prose(script: &Script, clause: &Clause, instruction: &Instruction) -> bool {
    match instruction {
        Instruction::Label(_) => true,
        Instruction::Command { environment: None, text, .. } => {
            let first = script.source[script.tokens[clause.tokens.start as usize].span()].first();
            !matches!(first, Some(b'\'' | b'"')) && !matches!(text.0.last(), Some(Term::Call(_)))
        }
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prose_is_told_from_programs() {
        let prose = [
            "",
            "Shopping list\ndel notes.txt",
            "Note: del *.bak\nit's Ann's",
            "Do not delete this\ndel a.txt",
            "say hello\nThen we left",
            "say hello\nIf you can",
            "x = 1\nEnd",
            "Dear Ann, how are you",
        ];
        let programs = ["say 1", "'DIR'", "RxCls()", "x = 1\ndel a.txt", "do 2\nexit\nAfter this, anything"];
        for text in prose.into_iter().chain(programs) {
            assert_eq!(
                reads_as_program(text.as_bytes(), &Options::default()),
                programs.contains(&text),
                "{text}"
            );
        }
    }
}
