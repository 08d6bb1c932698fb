//! The operations that are too rare or too long for the dispatch loop.

use std::rc::Rc;

use super::{Flow, Machine};
use crate::rexx::{
    compile::{Code, Op},
    dialect::Semantics,
    error::{ErrorCode, Fault},
    number::{Form, Level, Numeric},
    state::{Reference, Register, Stem, Trap},
    syntax::{NumericSetting, Supply},
    value::{Scratch, Value},
};

impl Machine<'_> {
    #[inline(never)]
    pub fn instruction(&mut self, code: &Code, op: &Op) -> Result<Flow, Fault> {
        match *op {
            Op::CallExternal { to, site, called_as } => {
                self.call_external(to, &code.sites[site.0 as usize], called_as)
            }
            Op::Exit { result } => self.exit(result),
            Op::Interpret { text, site } => self.interpret_instruction(text, &code.sites[site.0 as usize]),
            Op::EndInterpret => self.finish_frame(Value::Missing),
            Op::Signal { label } => self.signal(&self.state.read(label)?.clone()),
            Op::Deliver => self.deliver(),
            Op::Poll => Ok(if self.state.meter.step() { Flow::Poll } else { Flow::Next }),
            Op::Resume { point } => Ok(self.resume(point)),
            Op::Pause { clause } => self.pause(code, clause),
            _ => self.plain_instruction(code, op).map(|()| Flow::Next),
        }
    }

    /// An operation after which the next one runs.
    #[inline(always)]
    fn plain_instruction(&mut self, code: &Code, op: &Op) -> Result<(), Fault> {
        let state = &mut self.state;
        match *op {
            Op::Fetch { to, from, raises } => self.fetch(to, &Reference::Simple(from), raises)?,
            Op::JoinTail { to, parts } => self.join_tail(to, code.list(parts))?,

            Op::FetchCompound { to, stem, tail, raises } => {
                self.fetch(to, &self.reference(stem, tail), raises)?
            }
            Op::HasCompound { to, stem, tail } => {
                self.state.variables.set(to, self.compound(stem, tail).is_some().into())
            }
            Op::DropCompound { stem, tail } => {
                state.reserve(Stem::ELEMENT_SIZE + state.variables.value_or_name(tail).text().len())?;
                let mut scratch = Scratch::default();
                let (stem, tail) = state.variables.stem_and_tail(stem, tail, &mut scratch);
                stem.drop_element(tail);
            }
            Op::CheckName { stem, tail } => self.check_name(stem, tail)?,
            Op::LoadStem { to, stem } => {
                let reference = Reference::Stem(stem);
                let value =
                    state.variables.fetch(&reference).map_or_else(|| self.unset_reference(&reference), Ok)?;
                self.state.variables.set(to, value);
            }
            Op::ExposeCompound { stem, tail } => {
                let tail = state.variables.value_or_name(tail).to_vec();
                state.reserve(Stem::ELEMENT_SIZE + tail.len())?;
                state.variables.expose_compound(stem, &tail)
            }
            Op::ExposeOthers { names } => {
                let names = self.copies(code.list(names))?;
                self.state.variables.expose_others(&names)
            }
            Op::EachListed { action, names } => self.each_listed(action, names)?,
            Op::Count { to, from } => {
                self.state.variables.set(to, Value::Int(self.count(from, "a loop's count", 2)?))
            }
            Op::CheckEntry { after, before, error }
                if after < self.context.entry && self.context.entry < before =>
            {
                return error
                    .raise("SIGNAL or CALL went to a label inside the block, so the block is not active");
            }
            Op::CheckNesting { depth } => self.check_nesting(depth)?,
            Op::Raise { error } => return Err(code.errors[error.0 as usize].clone().into()),
            Op::SetTrap { condition, transfer, label } => {
                let (label, depth) = (Rc::new(state.read(label)?.clone()), state.depth());
                state.settings_mut().traps[condition as usize] =
                    transfer.map(|transfer| Trap { transfer, label, delayed: false, depth });
            }
            Op::Supply { to, supply } => self.supply(to, supply)?,
            Op::Push { line, end } => state.enqueue(end, state.read(line)?.to_vec())?,
            Op::Command { line, environment } => self.command(line, environment)?,
            Op::Connect { ends, names } => self.connect(ends, code.list(names))?,
            Op::Options { words } => self.options(words)?,
            Op::Numeric { setting, value } => self.numeric(setting, value)?,
            Op::ClearTimeStamp => state.settings_mut().time_stamp = None,
            Op::NewArray { to, elements } => self.new_array(to, code.list(elements))?,
            Op::CopyArray { to, from } => self.copy_array(to, from)?,
            Op::HasArgument { to, index } => {
                let is_given =
                    state.routine_arguments().get(index as usize).is_some_and(|it| !it.is_missing());
                state.variables.set(to, is_given.into())
            }
            Op::CallLibrary { function, to, arguments } => {
                self.call_library(to, code.functions[usize::from(function.0)], code.list(arguments))?
            }
            Op::TraceClause { clause } => self.trace_clause(clause),
            Op::TraceValue { mark, value } => self.trace_register(mark, value),
            Op::TraceCompound { stem, tail, value, substitutes } => {
                self.trace_compound(stem, tail, value, substitutes)
            }
            _ => {}
        }
        Ok(())
    }

    fn fetch(&mut self, to: Register, reference: &Reference, raises: bool) -> Result<(), Fault> {
        match self.state.variables.fetch(reference) {
            Some(value) => self.state.variables.set(to, value),
            None if raises => drop(self.unset_reference(reference)?),
            None => {}
        }
        Ok(())
    }

    /// `subcode` is that of Error 26.
    fn count(&self, register: Register, subject: &str, subcode: u8) -> Result<i64, Fault> {
        let value = self.state.read(register)?;
        self.state.meter.burn_for_value(value);
        match self.state.settings.numeric.count(value) {
            Some(count @ 0..) => Ok(count),
            _ => ErrorCode::InvalidWholeNumber
                .sub(subcode)
                .insert(value)
                .raise(format!("{subject} must be a whole number, zero or more, not {}", value.quoted())),
        }
    }

    fn supply(&mut self, to: Register, supply: Supply) -> Result<(), Fault> {
        let numeric = self.state.settings.numeric;
        self.note_position(self.next.0 as usize);
        let value = match supply {
            Supply::LineIn => self.state.line_in()?,
            Supply::Numeric => {
                format!("{} {} {}", numeric.digits(), numeric.fuzz(), numeric.form.name()).into()
            }
            Supply::Pull => self.state.pull()?,
            Supply::Source => self.state.settings.invocation.source(),
            Supply::Version => self.state.dialect().rules().version.into(),
        };
        self.state.variables.set(to, value);
        Ok(())
    }

    fn numeric(&mut self, setting: NumericSetting, value: Register) -> Result<(), Fault> {
        let numeric = self.state.settings.numeric;
        let (mut digits, mut fuzz, mut form) = (numeric.digits(), numeric.fuzz(), numeric.form);
        match setting {
            NumericSetting::Digits => {
                digits = self.count(value, "DIGITS", 5)?;
                if digits == 0 {
                    return ErrorCode::InvalidWholeNumber
                        .sub(5)
                        .insert("0")
                        .raise("DIGITS must be one or more");
                }
                if self.state.dialect().has(Semantics::DIGITS_RESET_FUZZ) {
                    fuzz = 0;
                }
            }
            NumericSetting::Fuzz => fuzz = self.count(value, "FUZZ", 6)?,
            NumericSetting::Form => {
                let name = self.state.read(value)?;
                let named =
                    [Form::Scientific, Form::Engineering].into_iter().find(|form| match numeric.level {
                        Level::Standard => {
                            name.text().first().map(u8::to_ascii_uppercase) == form.name().bytes().next()
                        }
                        _ => *form.name().as_bytes() == *name.text(),
                    });
                form = named.ok_or_else(|| {
                    ErrorCode::InvalidResult
                        .sub(3)
                        .insert(name)
                        .because(format!("FORM must be SCIENTIFIC or ENGINEERING, not {}", name.quoted()))
                })?;
            }
        }
        if fuzz >= digits {
            return ErrorCode::InvalidResult
                .sub(1)
                .insert(&digits)
                .insert(&fuzz)
                .raise(format!("FUZZ ({fuzz}) must be less than DIGITS ({digits})"));
        }
        self.state.settings_mut().numeric =
            Numeric::new(digits as u32, fuzz as u32, form).at_level(numeric.level);
        Ok(())
    }
}
