//! Reading the system registers, which extenders do in every call that they pass on.

use std::mem::offset_of;

use super::Emitter;
use crate::cpu::compile::assembler::Width;
use crate::cpu::compile::convention::{self, host};
use crate::cpu::ir::{Binary, Operation, Place, Signedness, Special, SystemOperation};
use crate::cpu::model::Model;
use crate::cpu::state::{Condition, Mode, System};
use crate::cpu::width::Size;

/// `None`, with nothing written, for an instruction of another family or one that is left to the runtime.
pub fn emit(e: &mut Emitter) -> Option<()> {
    let (Operation::System(operation), context) = (e.this.operation, e.environment.context) else {
        return None;
    };
    let has_descriptors = context.mode.contains(Mode::DESCRIPTORS);
    let (to, field) = match operation {
        SystemOperation::StoreTask(Place::Register(to)) if has_descriptors => {
            (to, offset_of!(System, task.selector))
        }
        SystemOperation::StoreLocalTable(Place::Register(to)) if has_descriptors => {
            (to, offset_of!(System, local_table.selector))
        }
        SystemOperation::StoreStatusWord(Place::Register(to)) if context.model != Model::I286 => {
            e.asm.mov(e.this.size, host(to.reg), convention::control_register());
            return Some(());
        }
        SystemOperation::ReadSpecial(to, Special::Control(0)) => {
            e.asm.binary_immediate(
                Binary::Compare,
                Width::Byte,
                convention::in_system(offset_of!(System, privilege)),
                0,
            );
            e.slow_if(Condition::NOT_EQUAL);
            e.asm.mov(Width::Dword, host(to), convention::control_register());
            return Some(());
        }
        _ => return None,
    };
    e.asm.extend(Signedness::Unsigned, e.this.size, host(to.reg), Size::Word, convention::in_system(field));
    Some(())
}
