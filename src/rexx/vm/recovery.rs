//! SIGNAL, the delivery of conditions, and the report of an error that nothing traps.

use std::rc::Rc;

use super::{
    Ending, Flow, Machine,
    calls::{Arrival, Departure, FrameKind},
    tracing::clause_line,
};
use crate::rexx::{
    compile::{Address, ClauseId},
    dialect::Dialect,
    error::{Cause, Condition, ErrorCode, Fault, RexxError},
    host::Host,
    program::Program,
    state::{Register, Trapped},
    syntax::{SourceError, Transfer},
    value::Value,
};

/// A traceback stops after this many clauses.
const LONGEST_TRACEBACK: usize = 50;

/// What an abandoned operation costs: enough to make the host look at its limits and its keyboard.
const STEPS_ABANDONED: i64 = 10_000;

fn report(host: &mut dyn Host, program: &Program, line: u32, error: &RexxError) {
    let number = error.code.number();
    let (opening, closing) = (
        format!("REX{number:04}W: Error {number} running "),
        format!(", line {line}:  {}", error.code.text()),
    );
    host.report(&[opening.as_bytes(), &program.path, closing.as_bytes()].concat());
    if !error.hint.is_empty() {
        host.hint(&error.hint);
    }
}

pub fn report_source_error(host: &mut dyn Host, program: &Program, error: &SourceError) -> ErrorCode {
    report(host, program, error.line, &error.error);
    error.error.code
}

impl Machine<'_> {
    /// The clause of the operation that ran last.
    pub fn clause(&self) -> Option<ClauseId> {
        self.place.code().owner(Address(self.next.0.saturating_sub(1)))
    }

    pub fn line(&self) -> u32 {
        let own_line =
            || self.clause().map_or(1, |clause| self.place.unit.script.clauses[clause.0 as usize].line);
        self.context.line.map_or_else(own_line, u32::from)
    }

    fn label(&self, name: &Value) -> Result<ClauseId, Fault> {
        let label = self.place.unit.root().labels.get(&*name.text()).copied();
        label.ok_or_else(|| {
            ErrorCode::LabelNotFound.because(format!("the program has no label {}", name.quoted())).into()
        })
    }

    pub fn signal(&mut self, name: &Value) -> Result<Flow, Fault> {
        let (label, line) = (self.label(name)?, self.line());
        self.unwind(FrameKind::is_routine);
        self.state.variables.set(Register::SIGL, Value::Int(line.into()));
        (self.context.entry, self.context.arrival) = (label, Arrival::Signal);
        Ok(self.go_to_label(label))
    }

    /// Leaving at any point, all temporaries must be kept.
    pub fn interrupting_departure(&self, resume: Address) -> Departure {
        let depth = self.clause().map_or(0, |clause| self.place.code().clause(clause).depth);
        Departure { resume, result: Register::OMITTED, live: self.temporaries.len() as u32, depth }
    }

    /// Calls the handler of the oldest condition that waits for one.
    pub fn deliver(&mut self) -> Result<Flow, Fault> {
        self.deliver_before(self.next)
    }

    pub fn deliver_before(&mut self, resume: Address) -> Result<Flow, Fault> {
        while let Some((condition, description)) = self.state.pending.pop_front() {
            let Some(trap) = self
                .state
                .settings
                .trap(condition)
                .filter(|trap| !trap.delayed && !self.debugger.is_running_input)
            else {
                continue;
            };
            let (label, departure) = (self.label(&trap.label)?, self.interrupting_departure(resume));
            self.check_nesting(departure.depth + 1)?;
            self.state.reserve(description.len())?;
            self.state.variables.set(Register::SIGL, Value::Int(self.line().into()));
            self.push_frame(FrameKind::Handler, departure, 0);
            (self.context.entry, self.context.arrival) = (label, Arrival::Call);
            let settings = self.state.settings_mut();
            settings.trapped = Some(Rc::new(Trapped { condition, description, transfer: Transfer::Call }));
            settings.traps[condition as usize].iter_mut().for_each(|trap| trap.delayed = true);
            return Ok(self.go_to_label(label));
        }
        self.next = resume;
        Ok(Flow::Switch)
    }

    /// Turns a trap off, and goes to its label.
    fn spring(&mut self, condition: Condition, description: Vec<u8>) -> Result<Flow, Fault> {
        self.state.pending.clear();
        // SYNTAX must be able to report that memory ran out.
        if condition != Condition::Syntax {
            self.state.reserve(description.len())?;
        }
        let settings = self.state.settings_mut();
        settings.trapped = Some(Rc::new(Trapped { condition, description, transfer: Transfer::Signal }));
        let label = settings.traps[condition as usize].take().map(|trap| trap.label).unwrap_or_default();
        self.signal(&label)
    }

    /// An unset variable that the source reads before the operation that failed.
    fn earlier_unset_variable(&self) -> Option<Vec<u8>> {
        self.state.settings.trap(Condition::NoValue)?;
        let (failed, variables) = (Address(self.next.0.saturating_sub(1)), &self.state.variables);
        let reads = self
            .place
            .code()
            .late_reads
            .iter()
            .filter(|(window, register)| window.contains(&failed) && variables.get(*register).is_none());
        reads.min_by_key(|(window, _)| window.start).map(|(_, register)| variables.name(*register).to_vec())
    }

    #[cold]
    pub fn recover(&mut self, fault: Fault) -> Result<Flow, Fault> {
        match (*fault.0, self.earlier_unset_variable()) {
            (Cause::Stopped, _) => {
                let path = String::from_utf8_lossy(&self.place.unit.program.path).into_owned();
                Ok(self.end(Ending::Stopped(format!("{path}, line {}", self.line()))))
            }
            (Cause::Abandoned, _) => {
                self.state.meter.burn(STEPS_ABANDONED);
                self.state.poll()?;
                self.next.0 -= 1;
                Ok(Flow::Switch)
            }
            (Cause::Error(error), _) if error.code == ErrorCode::Interrupted => self.fail(&error),
            (cause, _) if self.debugger.is_running_input => Ok(self.abandon_debug_input(cause)),
            (_, Some(name)) => self.spring(Condition::NoValue, name),
            (Cause::Signal(condition, description), _) => self.spring(condition, description),
            (Cause::Error(error), _) if self.state.settings.trap(Condition::Syntax).is_some() => {
                self.state.variables.set(Register::RC, Value::Int(error.code.number().into()));
                self.spring(
                    Condition::Syntax,
                    if self.state.dialect() == Dialect::Imc { error.code.text().into() } else { Vec::new() },
                )
            }
            (Cause::Error(error), _) => self.fail(&error),
        }
    }

    /// Reports an error and ends the program. Unless the whole run is at fault, its caller gets Error 40.
    fn fail(&mut self, error: &RexxError) -> Result<Flow, Fault> {
        use ErrorCode::*;
        let (program, line) = (Rc::clone(&self.place.unit.program), self.line());
        let advice = self.advice_on_clause().map(|advice| format!("; {advice}")).unwrap_or_default();
        let error =
            &error.code.because(error.hint.clone() + if error.code == Interrupted { "" } else { &advice });
        self.state.release_files();
        for shown in 0.. {
            if let Some(clause) = self.clause().filter(|_| shown < LONGEST_TRACEBACK) {
                let text = clause_line(&self.place, self.context, clause, "+++");
                self.state.host.report(&text);
            }
            if self.frames.last().is_none_or(|frame| matches!(frame.kind, FrameKind::External(_))) {
                break;
            }
            self.next = self.pop_frame().map_or(self.next, |frame| frame.resume);
        }
        report(self.state.host, &program, line, error);
        match self.pop_frame() {
            Some(frame)
                if !matches!(
                    error.code,
                    Interrupted | ResourcesExhausted | ControlStackFull | NoDataOnReturn
                ) =>
            {
                self.next = frame.resume;
                Err(Self::failure_of(&program, error.code))
            }
            _ => Ok(self.end(Ending::Failed(error.code))),
        }
    }
}
