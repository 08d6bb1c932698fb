//! The dispatch loop, with the operations that programs spend their time in.

use std::ops::ControlFlow::{self, Break, Continue};

use super::{Flow, Machine};
use crate::rexx::{
    alarm,
    compile::{Address, Code, Op},
    error::Fault,
    number::Arithmetic,
    out_of_line,
    value::Value,
};

/// Where the running code has got to. While it runs, `Machine::next` is out of date.
pub trait Cursor {
    /// Of the operation after the one at hand.
    fn address(&self) -> Address;

    fn jump(&mut self, to: Address);

    #[inline(always)]
    fn jump_if(&mut self, is_taken: bool, to: Address) {
        if is_taken {
            self.jump(to);
        }
    }

    #[inline(always)]
    fn skip_pair_if(&mut self, is_done: bool) {
        self.jump_if(is_done, Address(self.address().0 + 2));
    }
}

/// The operations that are still to run.
struct Rest<'a> {
    ops: &'a [Op],
    rest: std::slice::Iter<'a, Op>,
}

impl Cursor for Rest<'_> {
    #[inline(always)]
    fn address(&self) -> Address {
        Address((self.ops.len() - self.rest.len()) as u32)
    }

    #[inline(always)]
    fn jump(&mut self, to: Address) {
        self.rest = self.ops[to.0 as usize..].iter();
    }
}

/// With `Break`, `Machine::next` is up to date.
type Step = ControlFlow<Result<Flow, Fault>>;

impl Machine<'_> {
    /// Runs `code` from `self.next` until something else must happen.
    #[inline(never)]
    pub fn dispatch(&mut self, code: &Code) -> Result<Flow, Fault> {
        let mut next = Rest { ops: &code.ops, rest: code.ops[self.next.0 as usize..].iter() };
        alarm::guarded(
            #[inline(always)]
            || loop {
                let op = next.rest.next().expect("code ends in an operation that leaves it");
                if let Break(outcome) = self.execute(code, op, &mut next)? {
                    return Ok(outcome);
                }
            },
        )
        .unwrap_or_else(|fault| {
            self.next = next.address();
            Err(fault)
        })
    }

    #[inline(always)]
    pub fn execute(&mut self, code: &Code, op: &Op, next: &mut impl Cursor) -> Result<Step, Fault> {
        /// Goes to an address, at the cost of a step.
        macro_rules! repeat {
            ($to:expr) => {{
                if self.state.meter.step() {
                    self.next = $to;
                    return Ok(Break(Ok(Flow::Poll)));
                }
                next.jump($to)
            }};
        }
        /// Runs work that uses `self.next`.
        macro_rules! with_next {
            ($work:expr) => {{
                self.next = next.address();
                match $work {
                    Ok(Flow::Next) => next.jump(self.next),
                    outcome => return Ok(Break(outcome)),
                }
            }};
        }
        match *op {
            Op::Move { to, from } => self.copy(to, from)?,
            Op::Normalize { to, from } => self.normalize(to, from)?,
            Op::Add { to, a, b } => self.arithmetic(Arithmetic::Add, to, a, b)?,
            Op::Subtract { to, a, b } => self.arithmetic(Arithmetic::Subtract, to, a, b)?,
            Op::Multiply { to, a, b } => self.arithmetic(Arithmetic::Multiply, to, a, b)?,
            Op::Divide { to, a, b } => self.arithmetic(Arithmetic::Divide, to, a, b)?,
            Op::IntegerDivide { to, a, b } => self.arithmetic(Arithmetic::IntegerDivide, to, a, b)?,
            Op::Remainder { to, a, b } => self.arithmetic(Arithmetic::Remainder, to, a, b)?,
            Op::Power { to, a, b } => self.power(to, a, b)?,
            Op::Not { to, from } => self.state.variables.set_integer(to, (!self.truth(from)?).into()),
            Op::Logic { to, a, logic, b } => self.logic(to, a, logic, b)?,
            Op::Compare { to, a, test, b } => {
                self.state.variables.set_integer(to, self.compare(a, test, b)?.into())
            }
            Op::Join { to, parts } => out_of_line(|| self.join(to, code.list(parts)))?,
            Op::Append { to, parts } => out_of_line(|| self.append(to, code.list(parts)))?,
            Op::ChangeCase { to, from, case } => self.change_case(to, from, case)?,
            Op::LoadCompound { to, stem, tail } => self.load_compound(to, stem, tail)?,
            Op::LoadJoined { to, stem, parts } => {
                next.skip_pair_if(self.load_joined(to, stem, code.list(parts)))
            }
            Op::StoreCompound { stem, tail, from } => self.store_compound(stem, tail, from)?,
            Op::StoreJoined { stem, parts, from } => {
                next.skip_pair_if(self.store_joined(stem, code.list(parts), from)?)
            }
            Op::Procedure { labels, clause } => self.procedure(labels, clause)?,
            Op::Expose { variable } => self.state.variables.expose(variable),
            Op::ExposeStem { stem } => self.state.variables.expose_stem(stem),
            Op::Jump { to } => next.jump(to),
            Op::Repeat { to } => repeat!(to),
            Op::Branch { test, truth, to } => next.jump_if(self.truth(test)? == truth, to),
            Op::BranchIf { a, test, b, to } => match self.compare_quickly(a, test, b) {
                Some(holds) => next.jump_if(holds, to),
                None => next.jump_if(self.compare_any(a, test, b)?, to),
            },
            Op::LoopTest { counter, limit, step, to } => {
                next.jump_if(self.is_past(counter, limit, step)?, to)
            }
            Op::LoopStep { counter, limit, step, to } => {
                if self.count_up(counter, limit, step) || !self.step_past(counter, limit, step)? {
                    repeat!(to)
                }
            }
            Op::CountDown { counter, to } => match self.state.variables.place(counter) {
                Value::Int(left @ 1..) => *left -= 1,
                _ => next.jump(to),
            },
            Op::CallBuiltin { to, site } => self.call_builtin(to, &code.sites[site.0 as usize])?,
            Op::CallLabel { to, site, label, called_as } => {
                let (site, is_interpreted) = (&code.sites[site.0 as usize], self.context.line.is_some());
                self.begin_internal(site, next.address(), to, label, called_as)?;
                if is_interpreted {
                    return Ok(Break(Ok(self.go_to_label(label))));
                }
                repeat!(code.clause(label).start)
            }
            Op::Return { result } => match self.plain_return(result) {
                Some(resume) => self.end_internal(result).map(|()| next.jump(resume))?,
                None => with_next!(self.return_across(result)),
            },
            Op::LoadArgument { to, index } => self.load_argument(to, index),
            Op::Parse { source, template } => {
                out_of_line(|| self.parse(source, &code.templates[template.0 as usize]))?
            }
            Op::Deal { parts, template } => {
                next.skip_pair_if(self.deal(code.list(parts), &code.templates[template.0 as usize]))
            }
            Op::IntArithmetic { to, a, operation, b } => self.int_arithmetic(to, a, operation, b)?,
            Op::FloatArithmetic { to, a, operation, b } => self.float_arithmetic(to, a, operation, b),
            Op::BranchOrdered { domain, a, test, b, truth, to } => {
                next.jump_if(self.is_ordered(domain, a, test, b) == truth, to)
            }
            Op::Convert { to, from, conversion } => self.convert(to, from, conversion)?,
            Op::LoadElement { to, array, index, axis } => {
                self.load_element(to, array, index, &code.axes[axis.0 as usize])?
            }
            Op::StoreElement { array, index, axis, from } => {
                self.store_element(array, index, &code.axes[axis.0 as usize], from)?
            }
            Op::LastIndex { to, array, axis } => self.last_index(to, array, &code.axes[axis.0 as usize])?,
            Op::AppendCompound { stem, tail, parts } => self.append_compound(stem, tail, code.list(parts))?,
            Op::StoreStem { stem, from } => self.store_stem(stem, from)?,
            Op::Say { text, ends_line } => self.state.say_register(text, ends_line)?,
            Op::Address { name } => self.address(name)?,
            Op::Trace { request } => self.trace_instruction(request)?,
            Op::Resume { .. } if self.wanted_variant() == self.place.variant => {}
            Op::Deliver if self.state.pending.is_empty() => {}
            _ => with_next!(self.instruction(code, op)),
        }
        Ok(Continue(()))
    }
}
