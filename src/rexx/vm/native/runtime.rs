//! Holds native code, and enters it.

#![allow(unsafe_code, reason = "it calls generated code")]

use std::panic;

use super::convention::Tables;
use super::emit::{self, Names, Translation};
use super::services::Visit;
use crate::cpu::native::Executable;
use crate::rexx::{
    alarm,
    compile::Code,
    error::Fault,
    vm::{Flow, Machine},
};

/// The code refers to each of the other fields.
pub struct Native {
    /// Starts with the routine that enters it.
    executable: Executable,
    entries: Box<[usize]>,
    _returns: Box<[usize]>,
    _names: Names,
}

type Enter = unsafe extern "sysv64" fn(&mut Machine, usize, &mut Visit);

impl Native {
    /// `None` if the host will not run generated code.
    pub fn translate(code: &Code, machine: &Machine) -> Option<Self> {
        machine.state.variables.are_within_reach().then_some(())?;
        let [mut entries, mut returns] = [(); _].map(|()| vec![0; code.ops.len()].into_boxed_slice());
        let tables = Tables {
            entries: entries.as_mut_ptr().expose_provenance(),
            returns: returns.as_mut_ptr().expose_provenance(),
        };
        let Translation { bytes, entries: starts, returns: ends, names } =
            emit::translate(code, machine, tables);
        let mut executable = Executable::reserve(bytes.len())?;
        executable.append(&bytes)?;
        entries.iter_mut().zip(starts).for_each(|(entry, offset)| *entry = executable.start().0 + offset);
        ends.into_iter()
            .for_each(|(after, offset)| returns[after.0 as usize] = executable.start().0 + offset);
        Some(Self { executable, entries, _returns: returns, _names: names })
    }

    /// Runs from `machine.next` until something else must happen. `code` and `machine` are those that were
    /// translated.
    pub fn run(&self, machine: &mut Machine, code: &Code) -> Result<Flow, Fault> {
        let entry = self.entries[machine.next.0 as usize];
        let mut visit = Visit::to(code);
        alarm::guarded(|| {
            // SAFETY: the code keeps to `convention`. It touches the machine's `Fields`, the slots that `code`
            // names, which are never removed, and places within the window of a stem or a stack. It overwrites
            // only a value that owns nothing, and only with another such; leaves do the rest, on distinct
            // values. It winds up only a frame that a call in `code` made, whose values are still on the stacks.
            unsafe {
                let enter: Enter = std::mem::transmute(self.executable.start().0);
                enter(machine, entry, &mut visit);
            }
            visit.outcome.unwrap_or_else(|cause| panic::resume_unwind(cause))
        })
    }
}
