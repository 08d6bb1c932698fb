//! Passes registers to a built-in function.

use std::mem::ManuallyDrop;

use super::Machine;
use crate::rexx::{
    builtins::{Builtin, MOST_PARAMETERS, Miss, Outcome},
    compile::CallSite,
    error::Fault,
    state::{Position, Register},
    value::Value,
};

impl Machine<'_> {
    #[inline(always)]
    pub fn call_builtin(&mut self, to: Register, site: &CallSite) -> Result<(), Fault> {
        match site.direct.map(|direct| direct(&mut self.state, &site.arguments, to)) {
            Some(Ok(())) => Ok(()),
            Some(Err(Miss::Failed(fault))) => Err(fault),
            Some(Err(Miss::Declined)) | None => self.call_indirectly(to, site),
        }
    }

    #[inline(never)]
    pub fn take_result(&mut self, to: Register, outcome: Outcome) -> Result<(), Fault> {
        self.state.take_result(to, outcome?)
    }

    #[inline(never)]
    fn call_indirectly(&mut self, to: Register, site: &CallSite) -> Result<(), Fault> {
        let Some(builtin) = site.builtin else { return Ok(()) };
        self.note_position(std::ptr::from_ref(site).addr());
        let result = self.call_with_copies(builtin, &site.arguments)?;
        self.state.take_result(to, result)
    }

    pub fn note_position(&mut self, operation: usize) {
        let caller = self.frames.last().map_or(0, |frame| frame.resume.0);
        self.state.position = Position { operation, caller };
    }

    fn call_with_copies(&mut self, builtin: &Builtin, arguments: &[Register]) -> Outcome {
        if arguments.len() > MOST_PARAMETERS {
            let copies = self.copies(arguments)?;
            return builtin.call(&mut self.state, &Vec::from_iter(&copies));
        }
        // Most calls have a few whole numbers, which need no copy and no release.
        let whole =
            |register| self.state.variables.integer(register).map(|it| ManuallyDrop::new(Value::Int(it)));
        match *arguments {
            [] => return builtin.call(&mut self.state, &[]),
            [a] if let Some(a) = whole(a) => return builtin.call(&mut self.state, &[&a]),
            [a, b] if let (Some(a), Some(b)) = (whole(a), whole(b)) => {
                return builtin.call(&mut self.state, &[&a, &b]);
            }
            _ => {}
        }
        let mut copies = [const { Value::Missing }; MOST_PARAMETERS];
        for (copy, &register) in copies.iter_mut().zip(arguments) {
            copy.replace(self.state.read(register)?.clone());
        }
        builtin.call(&mut self.state, &copies.each_ref()[..arguments.len()])
    }

    pub fn copies(&self, registers: &[Register]) -> Result<Vec<Value>, Fault> {
        registers.iter().map(|&register| self.state.read(register).cloned()).collect()
    }
}
