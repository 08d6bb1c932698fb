//! Finds, without running a program, the errors that its clauses would raise.

use std::ops::Range;
use std::rc::Rc;

use super::advice::advice_on;
use super::unit::{SIZE_PER_BYTE, Unit};
use crate::rexx::{
    builtins::library,
    compile::{Address, CallSite, Code, Op, Variant},
    error::{ErrorCode, RexxError, quoted},
    host::Host,
    program::{Options, Program},
    state::{Register, Variables},
    syntax::{Clause, Instruction, Statement},
    typed,
};
use crate::text::{Flaw, Severity};

pub fn lint(host: &mut dyn Host, options: &Options, program: &Rc<Program>) -> Vec<Flaw> {
    let parsed = match program.check(options, SIZE_PER_BYTE) {
        Ok(()) if typed::is_typed(program) => return lint_typed(host, options, program),
        checked => checked.and_then(|()| Unit::parse(program.code(), Rc::clone(program), None, options)),
    };
    let unit = match parsed {
        Ok(unit) => unit,
        Err(failure) => {
            return vec![Flaw::error(line_span(&program.text, failure.line), describe(&failure.error))];
        }
    };
    let code = unit.compile(Variant::Plain, options, &mut Variables::default(), &mut Vec::new());
    let adds_functions = code.sites.iter().any(|site| *site.name == *b"RXFUNCADD");
    let mut linter = Linter { unit: &unit, code, options, adds_functions, flaws: Vec::new() };
    for (index, (clause, statement)) in unit.script.statements().enumerate() {
        linter.clause(index, clause, &statement);
    }
    for (address, op) in (0..).map(Address).zip(&code.ops) {
        if let Some(owner) = code.owner(address) {
            linter.operation(op, &unit.script.clauses[owner.0 as usize], host);
        }
    }
    linter.flaws
}

/// A mistake in a module is shown at the start of the program that uses it.
fn lint_typed(host: &mut dyn Host, options: &Options, program: &Rc<Program>) -> Vec<Flaw> {
    let neighbours = &mut || host.sources_beside(program, options.limits.memory / SIZE_PER_BYTE);
    let flaw = |found: typed::Diagnostic| match Rc::ptr_eq(&found.program, program) {
        true => Flaw::error(found.span.bytes(), found.message),
        false => Flaw::error(
            0..0,
            format!("{}, line {}: {}", quoted(found.program.file_name()), found.line(), found.message),
        ),
    };
    typed::analyse(program, neighbours).err().into_iter().flatten().map(flaw).collect()
}

fn line_span(text: &[u8], line: u32) -> Range<usize> {
    let mut lines = text.split_inclusive(|&byte| byte == b'\n');
    let start: usize = lines.by_ref().take(line.saturating_sub(1) as usize).map(<[u8]>::len).sum();
    let line = lines.next().unwrap_or_default().trim_ascii_end();
    start + line.len() - line.trim_ascii_start().len()..start + line.len()
}

fn describe(error: &RexxError) -> String {
    let hint = if error.hint.is_empty() { String::new() } else { format!(": {}", error.hint) };
    format!("{} (Error {}){hint}", error.code.text(), error.code.number())
}

struct Linter<'a> {
    unit: &'a Unit,
    code: &'a Code,
    options: &'a Options,
    adds_functions: bool,
    flaws: Vec<Flaw>,
}

impl Linter<'_> {
    /// Points at `name` if the clause spells it out.
    fn report(&mut self, severity: Severity, clause: &Clause, name: &[u8], message: String) {
        self.flaws.push(Flaw { severity, span: self.unit.script.span_of(clause, name), message });
    }

    fn clause(&mut self, index: usize, clause: &Clause, statement: &Statement) {
        let (labels, dialect) = (&self.unit.labels, self.unit.program.dialect);
        let missing = |label: &[u8]| {
            let error = ErrorCode::LabelNotFound.because(format!("there is no label {}", quoted(label)));
            (!labels.contains_key(label)).then(|| describe(&error))
        };
        match &statement.instruction {
            _ if statement.error.is_some() => {}
            Instruction::Signal(target) => {
                if let Some((label, message)) = target.as_literal().and_then(|it| Some((it, missing(it)?))) {
                    self.report(Severity::Error, clause, label, message);
                }
            }
            Instruction::Trap(_, Some(handler)) => {
                if let Some(message) = missing(&handler.label) {
                    self.report(Severity::Error, clause, &handler.label, message);
                }
            }
            Instruction::Label(name) if labels[name].0 as usize != index => {
                let first = self.unit.script.clauses[labels[name].0 as usize].line;
                self.report(
                    Severity::Warning,
                    clause,
                    name,
                    format!("the label on line {first} hides this one"),
                );
            }
            Instruction::Command { .. } => {
                if let Some(advice) = advice_on(&self.unit.script, clause, dialect, self.options) {
                    let severity = if self.options.strict { Severity::Error } else { Severity::Warning };
                    self.report(severity, clause, b"", format!("this goes to DOS as a command; {advice}"));
                }
            }
            _ => {}
        }
    }

    fn operation(&mut self, op: &Op, clause: &Clause, host: &mut dyn Host) {
        match *op {
            Op::Raise { error } => {
                let error = &self.code.errors[error.0 as usize];
                // A SELECT needs no OTHERWISE if some WHEN is always true.
                if (error.code, error.subcode) != (ErrorCode::WhenExpected, 3) {
                    let advice =
                        advice_on(&self.unit.script, clause, self.unit.program.dialect, self.options);
                    let advice = advice.map(|advice| format!("; {advice}")).unwrap_or_default();
                    self.report(Severity::Error, clause, b"", describe(error) + &advice);
                }
            }
            Op::CallBuiltin { site, .. } => self.count_arguments(&self.code.sites[site.0 as usize], clause),
            Op::CallExternal { site, .. } => {
                let site = &self.code.sites[site.0 as usize];
                match host.find_routine(&site.name, &self.unit.program) {
                    Some(_) => {}
                    None if site.builtin.is_some() => self.count_arguments(site, clause),
                    None => self.report_unknown(&site.name, clause),
                }
            }
            _ => {}
        }
    }

    fn count_arguments(&mut self, site: &CallSite, clause: &Clause) {
        let count = site.arguments.iter().rposition(|&it| it != Register::OMITTED).map_or(0, |last| last + 1);
        if let Some(builtin) = site.builtin.filter(|it| !it.takes(count) && !it.takes(site.arguments.len())) {
            self.report(Severity::Error, clause, &site.name, describe(&builtin.wrong_count(count)));
        }
    }

    fn report_unknown(&mut self, name: &[u8], clause: &Clause) {
        let advice = library::elsewhere(name, self.unit.program.dialect).map(|advice| format!("; {advice}"));
        let hint = format!("{} is no label, built-in function or file here or on the PATH", quoted(name));
        let severity = if self.adds_functions { Severity::Warning } else { Severity::Error };
        let error = ErrorCode::RoutineNotFound.because(hint + &advice.unwrap_or_default());
        self.report(severity, clause, name, describe(&error));
    }
}
