//! The dispatch loop, with the operations that programs spend their time in.

use super::{Flow, Machine};
use crate::rexx::{
    compile::{Address, Code, Op},
    error::Fault,
    number::Arithmetic,
    value::Value,
};

impl Machine<'_> {
    /// Runs `code` from `self.next` until something else must happen.
    #[inline(never)]
    pub fn dispatch(&mut self, code: &Code) -> Result<Flow, Fault> {
        let mut next = self.next;
        let outcome = self.run_from(code, &mut next);
        // On a switch, `self.next` is set already.
        if !matches!(outcome, Ok(Flow::Switch)) {
            self.next = next;
        }
        outcome
    }

    /// Goes to `to`, at the cost of a step.
    #[inline(always)]
    fn repeat(&self, next: &mut Address, to: Address) -> Flow {
        *next = to;
        if self.state.meter.step() { Flow::Poll } else { Flow::Next }
    }

    #[inline(always)]
    fn run_from(&mut self, code: &Code, next: &mut Address) -> Result<Flow, Fault> {
        /// Leaves the loop unless the next operation follows.
        macro_rules! follow {
            ($flow:expr) => {
                match $flow {
                    Flow::Next => {}
                    flow => return Ok(flow),
                }
            };
        }
        let ops = &code.ops[..];
        loop {
            let op = &ops[next.0 as usize];
            next.0 += 1;
            match *op {
                Op::Move { to, from } => self.copy(to, from)?,
                Op::Add { to, a, b } => self.arithmetic(Arithmetic::Add, to, a, b)?,
                Op::Subtract { to, a, b } => self.arithmetic(Arithmetic::Subtract, to, a, b)?,
                Op::Multiply { to, a, b } => self.arithmetic(Arithmetic::Multiply, to, a, b)?,
                Op::Divide { to, a, b } => self.arithmetic(Arithmetic::Divide, to, a, b)?,
                Op::IntegerDivide { to, a, b } => self.arithmetic(Arithmetic::IntegerDivide, to, a, b)?,
                Op::Remainder { to, a, b } => self.arithmetic(Arithmetic::Remainder, to, a, b)?,
                Op::Not { to, from } => self.state.variables.set_integer(to, (!self.truth(from)?).into()),
                Op::Logic { to, a, logic, b } => self.logic(to, a, logic, b)?,
                Op::Compare { to, a, test, b } => {
                    self.state.variables.set_integer(to, self.compare(a, test, b)?.into())
                }
                Op::Join { to, parts } => self.join(to, code.list(parts))?,
                Op::Append { to, parts } => self.append(to, code.list(parts))?,
                Op::JoinTail { to, parts } => self.join_tail(to, code.list(parts))?,
                Op::ChangeCase { to, from, case } => self.change_case(to, from, case)?,
                Op::LoadCompound { to, stem, tail } => self.load_compound(to, stem, tail)?,
                Op::StoreCompound { stem, tail, from } => self.store_compound(stem, tail, from)?,
                Op::Procedure { labels, clause } => self.procedure(labels, clause)?,
                Op::Expose { variable } => self.state.variables.expose(variable),
                Op::Jump { to } => *next = to,
                Op::Repeat { to } => follow!(self.repeat(next, to)),
                Op::Branch { test, truth, to } => branch(next, to, self.truth(test)? == truth),
                Op::BranchIf { a, test, b, to } => branch(next, to, self.compare(a, test, b)?),
                Op::LoopTest { counter, limit, step, to } => {
                    branch(next, to, self.is_past(counter, limit, step)?)
                }
                Op::LoopStep { counter, limit, step, to } => {
                    if !self.step_past(counter, limit, step)? {
                        follow!(self.repeat(next, to))
                    }
                }
                Op::CountDown { counter, to } => match self.state.variables.place(counter) {
                    Value::Int(left @ 1..) => *left -= 1,
                    _ => *next = to,
                },
                Op::CallBuiltin { to, site } => self.call_builtin(to, &code.sites[site.0 as usize])?,
                Op::CallLabel { to, site, label, called_as } => {
                    let (site, is_interpreted) = (&code.sites[site.0 as usize], self.context.line.is_some());
                    self.begin_internal(site, *next, to, label, called_as)?;
                    if is_interpreted {
                        return self.out_of_line(next, |machine| Ok(machine.go_to_label(label)));
                    }
                    follow!(self.repeat(next, code.clause(label).start))
                }
                Op::Return { result } => match self.plain_return(result) {
                    Some(resume) => self.end_internal(result).map(|()| *next = resume)?,
                    None => return self.out_of_line(next, |machine| machine.return_across(result)),
                },
                Op::LoadArgument { to, index } => self.load_argument(to, index),
                Op::Parse { source, template } => self.parse(source, &code.templates[template.0 as usize])?,
                Op::Deliver if self.state.pending.is_empty() => {}
                _ => follow!(self.out_of_line(next, |machine| machine.instruction(code, op))?),
            }
        }
    }

    /// Runs work that uses `self.next`, which the dispatch loop otherwise keeps to itself.
    #[inline(always)]
    fn out_of_line(
        &mut self,
        next: &mut Address,
        work: impl FnOnce(&mut Self) -> Result<Flow, Fault>,
    ) -> Result<Flow, Fault> {
        self.next = *next;
        let outcome = work(self);
        *next = self.next;
        outcome
    }
}

/// A real branch, so that the processor can run ahead of the test.
#[inline(always)]
fn branch(next: &mut Address, to: Address, taken: bool) {
    if taken {
        std::hint::cold_path();
        *next = to;
    }
}
