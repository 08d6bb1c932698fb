//! TRACE output and interactive debugging.

use std::rc::Rc;

use super::{
    Flow, Machine, Place,
    calls::{Context, FrameKind},
    tally::Stopwatch,
};
use crate::rexx::{
    compile::{Address, ClauseId, Code, Mark},
    dialect::{Dialect, Semantics},
    error::{Cause, ErrorCode, Fault},
    host::{Completion, FileId, IoError},
    number,
    state::{Register, StemId, TraceLevel},
    syntax::{Instruction, Role},
};

/// Indentation stops growing here.
const DEEPEST_INDENT: u32 = 50;

const CLAUSE: &str = "*-*";

#[derive(Default)]
pub struct Debugger {
    /// A line typed at a pause is running. It is not traced, and springs no traps.
    pub is_running_input: bool,
    /// That line held a TRACE instruction, so the program goes on.
    goes_on: bool,
    has_greeted: bool,
    pauses_to_skip: u64,
    clauses_to_hide: u64,
    /// The current clause is one of those.
    is_hiding: bool,
    /// The last command was traced for its return code.
    command_failed: bool,
    pub stopwatch: Stopwatch,
}

/// What comes before a clause that is `level` deep.
fn prefix(dialect: Dialect, line: Option<u32>, mark: &str, level: u32) -> Vec<u8> {
    let (line, level) =
        (line.map(|line| line.to_string()).unwrap_or_default(), level.min(DEEPEST_INDENT) as usize);
    let (width, indent) =
        if dialect.has(Semantics::SOURCE_TRACE) { (5, level + 1) } else { (6, 2 * level + 3) };
    format!("{line:>width$} {mark}{:indent$}", "").into_bytes()
}

fn printable(text: &[u8]) -> impl Iterator<Item = u8> {
    text.iter().map(|&byte| if byte < b' ' { b'?' } else { byte })
}

/// A clause as a trace or a traceback shows it.
pub fn clause_line(place: &Place, context: Context, clause: ClauseId, mark: &str) -> Vec<u8> {
    let (script, level) =
        (&place.unit.script, context.nesting.saturating_add(place.code().clause(clause).depth));
    let (earlier, clause) = (&script.clauses[..clause.0 as usize], &script.clauses[clause.0 as usize]);
    let dialect = place.unit.program.dialect;
    if dialect.has(Semantics::SOURCE_TRACE) {
        let lines = script.full_source_of(clause).split(|&byte| byte == b'\n').zip(clause.line..).map(
            |(text, line)| {
                let (mark, level) = if line == clause.line { (mark, level) } else { ("*,*", level + 1) };
                let number = context.line.is_none().then_some(line);
                Vec::from_iter(
                    prefix(dialect, number, mark, level)
                        .into_iter()
                        .chain(printable(text.trim_ascii_start())),
                )
            },
        );
        return Vec::from_iter(lines).join(dialect.rules().line_end);
    }
    // PC DOS 7 traces ELSE with the line of the last clause that it skipped.
    let numbered = earlier.last().filter(|_| clause.role == Role::Else && mark == CLAUSE);
    let mut line =
        prefix(dialect, Some(context.line.map_or(numbered.unwrap_or(clause).line, u32::from)), mark, level);
    line.extend(printable(&script.listing(clause)));
    line
}

impl Machine<'_> {
    fn level(&self) -> TraceLevel {
        if self.debugger.is_running_input { TraceLevel::Off } else { self.state.settings.trace.level }
    }

    fn traces_source(&self) -> bool {
        self.state.dialect().has(Semantics::SOURCE_TRACE)
    }

    #[inline(never)]
    pub fn trace_instruction(&mut self, request: Register) -> Result<(), Fault> {
        let (request, setting) = (self.state.read(request)?, self.state.settings.trace);
        if setting.interactive && !self.debugger.is_running_input {
            return Ok(());
        }
        if request.as_text().is_none_or(number::may_be_number)
            && number::is_number(request)
            && !self.traces_source()
        {
            let code = if self.debugger.is_running_input {
                ErrorCode::InvalidTrace.into()
            } else {
                ErrorCode::InvalidWholeNumber.sub(7).insert(request)
            };
            let count = number::small_whole(request)
                .ok_or_else(|| code.because(format!("{} is not a whole number", request.quoted())))?;
            (self.debugger.pauses_to_skip, self.debugger.clauses_to_hide) =
                (count.max(0) as u64, (-count).max(0) as u64);
        } else {
            let changed = setting.changed(&request.text())?;
            self.state.settings_mut().trace = changed;
        }
        self.debugger.goes_on = self.debugger.is_running_input;
        Ok(())
    }

    pub fn resume(&mut self, point: u32) -> Flow {
        let place = self.enter(Rc::clone(&self.place.unit));
        let start = place.code().resume_points[point as usize];
        self.move_to(place, start)
    }

    fn shows(&self, clause: ClauseId) -> bool {
        let unit = &self.place.unit;
        match (self.level(), unit.script.clauses[clause.0 as usize].role) {
            (TraceLevel::Labels, Role::Label) => true,
            (TraceLevel::Commands, _) => matches!(unit.instruction(clause), Instruction::Command { .. }),
            (_, Role::Then | Role::Otherwise) if self.traces_source() => false,
            (level, _) => level.shows_clauses(),
        }
    }

    pub fn trace_clause(&mut self, clause: ClauseId) {
        if let Some(tally) = &self.place.unit.tally {
            self.debugger.stopwatch.start(tally, clause, self.state.meter.steps());
        }
        if !self.shows(clause) {
            return;
        }
        self.debugger.is_hiding = self.debugger.clauses_to_hide > 0;
        self.debugger.clauses_to_hide -= u64::from(self.debugger.is_hiding);
        if !self.debugger.is_hiding {
            self.show_clause(clause);
        }
    }

    fn show_clause(&mut self, clause: ClauseId) {
        let line = clause_line(&self.place, self.context, clause, CLAUSE);
        self.state.host.trace(&line);
    }

    fn show(&mut self, mark: &str, extra_levels: u32, text: impl Iterator<Item = u8>) {
        let depth = self.clause().map_or(0, |clause| self.place.code().clause(clause).depth);
        let is_do = |clause: ClauseId| matches!(self.place.unit.instruction(clause), Instruction::Do(_));
        let extra_levels = match self.traces_source() && extra_levels > 0 {
            true => 2 + u32::from(self.clause().is_some_and(is_do)),
            false => extra_levels,
        };
        let mut line = prefix(
            self.state.dialect(),
            None,
            mark,
            self.context.nesting.saturating_add(depth + extra_levels),
        );
        line.extend(text);
        self.state.host.trace(&line);
    }

    fn show_value(&mut self, mark: &str, text: &[u8]) {
        self.show(mark, 1, [b'"'].into_iter().chain(printable(text)).chain([b'"']));
    }

    fn trace_text(&mut self, mark: Mark, text: &[u8]) {
        let (spelling, is_shown) = match mark {
            Mark::Result if self.traces_source() => (">>>", self.level() == TraceLevel::Results),
            Mark::Returned if self.traces_source() => return,
            Mark::Assigned if self.traces_source() => (">=>", self.level().shows_results()),
            Mark::Result | Mark::Returned | Mark::Assigned => (">>>", self.level().shows_results()),
            Mark::Placeholder => (">.>", self.level().shows_results()),
            Mark::Compound => (">C>", self.level() == TraceLevel::Intermediates),
            Mark::Function => (">F>", self.level() == TraceLevel::Intermediates),
            Mark::Literal => (">L>", self.level() == TraceLevel::Intermediates),
            Mark::Operation => (">O>", self.level() == TraceLevel::Intermediates),
            Mark::Prefix => (">P>", self.level() == TraceLevel::Intermediates),
            Mark::Variable => (">V>", self.level() == TraceLevel::Intermediates),
        };
        if is_shown && !self.debugger.is_hiding {
            self.show_value(spelling, text);
        }
    }

    pub fn trace_register(&mut self, mark: Mark, register: Register) {
        let variables = &self.state.variables;
        match variables.get(register) {
            _ if !self.level().shows_results() => {}
            Some(value) => self.trace_text(mark, &value.to_vec()),
            // A subroutine that returns nothing has no result to show.
            None if mark == Mark::Returned => {}
            None => self.trace_text(
                if mark == Mark::Variable { Mark::Literal } else { mark },
                &variables.name(register).to_vec(),
            ),
        }
    }

    pub fn trace_compound(&mut self, stem: StemId, tail: Register, value: Register, substitutes: bool) {
        if substitutes {
            self.trace_text(
                Mark::Compound,
                &self.state.variables.derived_name(&self.reference(stem, tail)).to_vec(),
            );
        }
        if value != Register::OMITTED {
            let mark = if self.compound(stem, tail).is_some() { Mark::Variable } else { Mark::Literal };
            self.trace_register(mark, value);
        }
    }

    fn show_text_to_run(&mut self, text: &[u8]) {
        if !self.traces_source() {
            return self.show_value(">>>", text);
        }
        let level = self.clause().map_or(0, |clause| self.place.code().clause(clause).depth);
        let mut line = prefix(
            self.state.dialect(),
            Some(self.line()),
            "*~*",
            self.context.nesting.saturating_add(level),
        );
        line.extend(printable(text));
        self.state.host.trace(&line);
    }

    pub fn trace_interpreted(&mut self, text: &[u8]) {
        if self.level().shows_clauses() && self.traces_source() {
            self.show_text_to_run(text);
        }
    }

    /// Shows the command that is about to run, and tells whether its clause was traced.
    pub fn trace_command(&mut self, line: &[u8]) -> bool {
        let level = self.level();
        if matches!(level, TraceLevel::All | TraceLevel::Commands) && !self.debugger.is_hiding {
            self.show_text_to_run(line);
        }
        level.shows_clauses() || level == TraceLevel::Commands
    }

    pub fn trace_failure(&mut self, completion: Completion, was_traced: bool) {
        let (code, is_shown) = match (completion, self.level()) {
            (Completion::Finished(code) | Completion::Failed(code), TraceLevel::Errors) => (code, true),
            (Completion::Failed(code), TraceLevel::Failures | TraceLevel::Normal) => (code, true),
            (Completion::Finished(code) | Completion::Failed(code), _) => {
                (code, was_traced && !self.debugger.is_hiding)
            }
        };
        if let Some(clause) = self.clause().filter(|_| is_shown) {
            if !was_traced {
                self.show_clause(clause);
            }
            let text = if self.traces_source() { format!("RC={code} +++") } else { format!("RC({code})") };
            self.show("+++", 0, text.bytes());
            self.debugger.command_failed = true;
        }
    }

    /// Goes on at a null line, runs the clause again at `=`, and interprets anything else.
    pub fn pause(&mut self, code: &Code, clause: ClauseId) -> Result<Flow, Fault> {
        if self.debugger.is_running_input {
            return Ok(Flow::Next);
        }
        let was_traced = self.shows(clause) && !self.debugger.is_hiding || self.debugger.command_failed;
        let goes_on = std::mem::take(&mut self.debugger.goes_on);
        if goes_on || !was_traced || !self.state.settings.trace.interactive || self.skips_pause() {
            self.debugger.command_failed = false;
            return Ok(Flow::Next);
        }
        if !std::mem::replace(&mut self.debugger.has_greeted, true) {
            self.state.host.report(b"       +++   Interactive trace. TRACE OFF ends it; Enter goes on.");
        }
        self.state.release_files();
        let input = match self.state.host.read_line(FileId::INPUT) {
            Err(IoError::Interrupted(interruption)) => {
                self.state.interrupt(interruption).map(|()| Vec::new())?
            }
            line => line.ok().flatten().unwrap_or_default(),
        };
        match input.trim_ascii() {
            b"" => self.debugger.command_failed = false,
            b"=" if matches!(
                self.place.unit.instruction(clause),
                Instruction::Do(_) | Instruction::Procedure(_) | Instruction::ProcedureHide(_)
            ) =>
            {
                self.next.0 -= 1
            }
            b"=" => self.next = code.clause(clause).start,
            _ => return Ok(self.run_debug_input(&input)),
        }
        Ok(Flow::Next)
    }

    fn skips_pause(&mut self) -> bool {
        let skips = self.debugger.pauses_to_skip > 0;
        self.debugger.pauses_to_skip -= u64::from(skips);
        skips
    }

    /// The line returns to the pause that read it.
    fn run_debug_input(&mut self, input: &[u8]) -> Flow {
        let pause = Address(self.next.0 - 1);
        match self.interpret(input, FrameKind::Debug, self.interrupting_departure(pause)) {
            Ok(flow) => {
                self.debugger.is_running_input = true;
                flow
            }
            Err(fault) => {
                self.report_debug_error(*fault.0);
                self.next = pause;
                Flow::Next
            }
        }
    }

    pub fn abandon_debug_input(&mut self, cause: Cause) -> Flow {
        self.report_debug_error(cause);
        self.unwind(|kind| kind == FrameKind::Debug);
        self.next = self.pop_frame().map_or(self.next, |frame| frame.resume);
        Flow::Switch
    }

    fn report_debug_error(&mut self, cause: Cause) {
        if let Cause::Error(error) = cause {
            self.state.host.report(
                format!(
                    "       +++   Interactive trace. Error {}: {}",
                    error.code.number(),
                    error.code.text()
                )
                .as_bytes(),
            );
            self.state.host.hint(&error.hint);
        }
    }
}
