//! Entering and leaving routines and interpreted strings.

use std::rc::Rc;

use super::{Ending, Flow, Machine, Place};
use crate::rexx::{
    compile::{Address, CallSite, ClauseId},
    dialect::Semantics,
    error::{Condition, ErrorCode, Fault},
    number::small_whole,
    state::{CalledAs, Register},
    syntax::Instruction,
    value::Value,
};

/// How deep PC DOS 7 lets calls and control structures nest.
const STRICT_NESTING: u32 = 50;

/// The memory for a frame, and the few variables that a routine binds.
pub const CALL_SIZE: usize = 250;

/// How a routine came to where it is, which decides whether PROCEDURE is allowed.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
#[repr(u8)]
pub enum Arrival {
    #[default]
    Start,
    Call,
    Signal,
}

/// What belongs to the running routine or interpreted string.
#[derive(Clone, Copy, Default)]
pub struct Context {
    /// The label that the routine last went to.
    pub entry: ClauseId,
    pub arrival: Arrival,
    pub has_scope: bool,
    /// How many calls and structures enclose it.
    pub nesting: u32,
    /// In an interpreted string, the line of the INTERPRET instruction.
    pub line: Option<std::num::NonZeroU32>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
#[repr(u8)]
pub enum FrameKind {
    Internal(CalledAs),
    External(CalledAs),
    /// Of CALL ON. Its result is ignored.
    Handler,
    #[default]
    Interpret,
    /// A line typed at a pause.
    Debug,
}

impl FrameKind {
    /// The first byte of `Internal`. The second is how it was called.
    #[cfg(native_tier)]
    pub const INTERNAL: u8 = 0;

    pub fn is_routine(self) -> bool {
        !matches!(self, Self::Interpret | Self::Debug)
    }
}

/// What a caller gets back.
#[derive(Clone, Copy, Default)]
pub struct Frame {
    pub kind: FrameKind,
    /// Whether the caller's place is on `Machine::places`. If not, it is the callee's.
    pub changed_place: bool,
    pub resume: Address,
    pub context: Context,
    pub result: Register,
    pub live: u32,
    pub first_argument: u32,
}

/// The part of a call site that a frame needs.
#[derive(Clone, Copy)]
pub struct Departure {
    pub resume: Address,
    pub result: Register,
    pub live: u32,
    pub depth: u32,
}

impl Departure {
    #[inline(always)]
    pub fn at(site: &CallSite, resume: Address, result: Register) -> Self {
        Self { resume, result, live: site.live, depth: site.depth }
    }
}

impl Machine<'_> {
    #[inline(always)]
    pub fn check_nesting(&self, depth: u32) -> Result<(), Fault> {
        let options = self.state.options;
        if self.frames.len() >= options.limits.depth
            || options.strict && self.context.nesting + depth > STRICT_NESTING && self.state.keeps_to_pc_dos()
        {
            return Err(self.too_deep());
        }
        Ok(())
    }

    #[cold]
    fn too_deep(&self) -> Fault {
        let limit = self.state.options.limits.depth;
        let hint = match self.frames.len() >= limit {
            true => format!("calls nest more than {limit} deep; see --max-rexx-depth"),
            false => format!("PC DOS 7 lets calls and control structures nest {STRICT_NESTING} deep"),
        };
        ErrorCode::ControlStackFull.because(hint).into()
    }

    /// Starts a frame whose arguments, if it is a routine's, are the last `arguments` on the stack.
    #[inline(always)]
    pub fn push_frame(&mut self, kind: FrameKind, departure: Departure, arguments: usize) {
        let Departure { resume, result, live, depth } = departure;
        let state = &mut self.state;
        for &temporary in &self.temporaries[..live as usize] {
            state.spilled.raise().take_from(state.variables.place(temporary));
        }
        let (context, first_argument) = (self.context, state.first_argument as u32);
        *self.frames.raise() =
            Frame { kind, changed_place: false, resume, context, result, live, first_argument };
        self.context.nesting = context.nesting.saturating_add(depth + 1);
        if kind.is_routine() {
            state.first_argument = state.arguments.len() - arguments;
            state.enter_routine();
            self.context = Context { nesting: self.context.nesting, ..Context::default() };
        }
    }

    /// Makes the newest frame run in other code.
    pub fn change_place(&mut self, place: Place, start: Address) -> Flow {
        self.places.push(std::mem::replace(&mut self.place, place));
        if let Some(frame) = self.frames.last_mut() {
            frame.changed_place = true;
        }
        self.next = start;
        Flow::Switch
    }

    /// Ends the newest frame. The caller is to go on at the frame's `resume`.
    #[inline(always)]
    pub fn pop_frame(&mut self) -> Option<Frame> {
        let (frame, state) = (*self.frames.lower()?, &mut self.state);
        if frame.kind.is_routine() {
            if self.context.has_scope {
                state.variables.leave_scope();
            }
            state.leave_routine();
            while state.arguments.len() > state.first_argument
                && let Some(argument) = state.arguments.lower()
            {
                argument.replace(Value::Missing);
            }
            state.first_argument = frame.first_argument as usize;
        }
        for &temporary in self.temporaries[..frame.live as usize].iter().rev() {
            if let Some(spilled) = state.spilled.lower() {
                state.variables.place(temporary).take_from(spilled);
            }
        }
        if frame.changed_place {
            self.restore_place(frame.kind);
        }
        self.context = frame.context;
        Some(frame)
    }

    #[inline(never)]
    fn restore_place(&mut self, kind: FrameKind) {
        if let Some(place) = self.places.pop() {
            self.place = place;
        }
        if kind == FrameKind::Debug {
            self.debugger.is_running_input = false;
        }
    }

    /// Replaces the place of the running frame.
    pub fn move_to(&mut self, place: Place, start: Address) -> Flow {
        if self.frames.last().is_some_and(|frame| !frame.changed_place) {
            return self.change_place(place, start);
        }
        (self.place, self.next) = (place, start);
        Flow::Switch
    }

    /// Ends the frames above the newest that `keep` accepts.
    pub fn unwind(&mut self, keep: impl Fn(FrameKind) -> bool) {
        while let Some(frame) =
            self.frames.last().is_some_and(|frame| !keep(frame.kind)).then(|| self.pop_frame()).flatten()
        {
            self.next = frame.resume;
        }
    }

    #[inline(always)]
    fn push_arguments(&mut self, site: &CallSite) -> Result<(), Fault> {
        // NOVALUE must leave no argument behind.
        if self.state.settings.trap(Condition::NoValue).is_some() {
            site.arguments.iter().try_for_each(|&register| self.state.read(register).map(drop))?;
        }
        for &register in &site.arguments {
            self.state.arguments.raise().assign(self.state.variables.value_or_name(register));
        }
        Ok(())
    }

    #[inline(never)]
    pub fn begin_internal(
        &mut self,
        site: &CallSite,
        resume: Address,
        to: Register,
        label: ClauseId,
        called_as: CalledAs,
    ) -> Result<(), Fault> {
        self.check_nesting(site.depth + 1)?;
        self.state.reserve(CALL_SIZE)?;
        self.push_arguments(site)?;
        self.state
            .variables
            .set_integer(Register::SIGL, self.context.line.map_or(site.line, u32::from).into());
        self.push_frame(
            FrameKind::Internal(called_as),
            Departure::at(site, resume, to),
            site.arguments.len(),
        );
        (self.context.entry, self.context.arrival) = (label, Arrival::Call);
        Ok(())
    }

    /// Goes on at a label of the program, in the code that the trace setting needs.
    pub fn go_to_label(&mut self, label: ClauseId) -> Flow {
        let place = self.enter(Rc::clone(self.place.unit.root()));
        let start = place.code().clause(label).start;
        self.move_to(place, start);
        if self.state.meter.step() { Flow::Poll } else { Flow::Switch }
    }

    #[inline(always)]
    pub fn procedure(&mut self, labels: ClauseId, clause: ClauseId) -> Result<(), Fault> {
        let context = self.context;
        if context.has_scope || context.arrival != Arrival::Call || !(labels..clause).contains(&context.entry)
        {
            self.allow_late_procedure()?;
        }
        self.context.has_scope = true;
        self.state.variables.enter_scope();
        Ok(())
    }

    #[cold]
    fn allow_late_procedure(&mut self) -> Result<(), Fault> {
        let (kind, error) =
            (self.frames.last().map(|frame| frame.kind), ErrorCode::UnexpectedProcedure.sub(1));
        if matches!(kind, Some(FrameKind::External(_)))
            && self.exposes_to_files
            && self.context.arrival == Arrival::Start
        {
            // The scope that PROCEDURE starts takes the place of the one that the file was given.
            self.state.variables.leave_scope();
            self.context.arrival = Arrival::Signal;
            return Ok(());
        }
        match kind.is_some_and(FrameKind::is_routine) && !self.context.has_scope {
            true if self.state.dialect().has(Semantics::LATE_PROCEDURE) => Ok(()),
            true => error
                .raise("PROCEDURE must be the first instruction of its routine, except with --dialect pc88"),
            false => error.raise("control came here without a call; is an EXIT or a RETURN missing above?"),
        }
    }

    /// Where a RETURN goes on, if that is in the running code and nothing is amiss.
    #[inline(always)]
    pub fn plain_return(&self, result: Register) -> Option<Address> {
        match *self.frames.last()? {
            Frame { kind: FrameKind::Internal(called_as), changed_place: false, resume, .. } => {
                (called_as == CalledAs::Subroutine || result != Register::OMITTED).then_some(resume)
            }
            _ => None,
        }
    }

    #[inline(never)]
    pub fn end_internal(&mut self, result: Register) -> Result<(), Fault> {
        let number = self.state.variables.integer(result);
        let other = if number.is_none() { self.state.read(result)?.clone() } else { Value::Missing };
        match (self.pop_frame(), number) {
            (Some(frame), Some(number)) => self.state.variables.set_integer(frame.result, number),
            (Some(frame), None) => self.state.variables.set(frame.result, other),
            (None, _) => {}
        }
        Ok(())
    }

    /// A RETURN that may leave the running code.
    #[inline(never)]
    pub fn return_across(&mut self, result: Register) -> Result<Flow, Fault> {
        let value = self.state.read(result)?.clone();
        let routine = self.frames.iter().rev().find(|frame| frame.kind.is_routine()).map(|frame| frame.kind);
        if let (
            Some(FrameKind::Internal(CalledAs::Function) | FrameKind::External(CalledAs::Function)),
            true,
        ) = (routine, value.is_missing())
        {
            return ErrorCode::NoDataOnReturn
                .sub(1)
                .insert(&self.routine_name()[..])
                .raise("the routine was called as a function");
        }
        self.unwind(FrameKind::is_routine);
        self.finish_frame(value)
    }

    fn routine_name(&self) -> Vec<u8> {
        let was_labelled = self.context.arrival != Arrival::Start;
        let script = &self.place.unit.root().script;
        let entry = script.clauses.get(self.context.entry.0 as usize).filter(|_| was_labelled);
        match entry.map(|clause| script.statement(clause).instruction) {
            Some(Instruction::Label(name)) => name.to_vec(),
            _ => self.state.settings.invocation.name.to_vec(),
        }
    }

    pub fn exit(&mut self, result: Register) -> Result<Flow, Fault> {
        let value = self.state.read(result)?.clone();
        self.unwind(|kind| matches!(kind, FrameKind::External(_)));
        self.finish_frame(value)
    }

    /// Gives a result to the caller of the newest frame, or with no frame, ends the run.
    pub fn finish_frame(&mut self, value: Value) -> Result<Flow, Fault> {
        let Some(frame) = self.pop_frame() else {
            if self.state.dialect().has(Semantics::WHOLE_EXIT)
                && !value.is_missing()
                && small_whole(&value).is_none()
            {
                return ErrorCode::InvalidWholeNumber
                    .raise(format!("{} cannot be an exit status", value.quoted()));
            }
            return Ok(self.end(Ending::Exited(Some(value).filter(|value| !value.is_missing()))));
        };
        self.next = frame.resume;
        match frame.kind {
            FrameKind::Internal(called_as) | FrameKind::External(called_as) => {
                self.give_result(frame.result, called_as, value)?
            }
            FrameKind::Handler => return self.deliver(),
            FrameKind::Interpret | FrameKind::Debug => {}
        }
        Ok(Flow::Switch)
    }

    pub fn give_result(&mut self, to: Register, called_as: CalledAs, value: Value) -> Result<(), Fault> {
        if called_as == CalledAs::Function && value.is_missing() {
            return ErrorCode::NoDataReturned.sub(1).raise("call it with CALL instead");
        }
        self.state.variables.set(to, value);
        Ok(())
    }

    pub fn interpret(&mut self, text: &[u8], kind: FrameKind, departure: Departure) -> Result<Flow, Fault> {
        self.check_nesting(departure.depth + 1)?;
        let (unit, line) = (self.interpreted_unit(text)?, self.line());
        let place = self.enter(unit);
        self.push_frame(kind, departure, 0);
        self.context.line = std::num::NonZeroU32::new(line.max(1));
        self.change_place(place, Address(0));
        Ok(if self.state.meter.step() { Flow::Poll } else { Flow::Switch })
    }

    pub fn interpret_instruction(&mut self, text: Register, site: &CallSite) -> Result<Flow, Fault> {
        let text = self.state.read(text)?.clone();
        self.trace_interpreted(&text.text());
        self.interpret(&text.text(), FrameKind::Interpret, Departure::at(site, self.next, Register::OMITTED))
    }
}
