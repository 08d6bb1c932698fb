//! Gives operations cheaper handlers in the light of the instructions that follow them.
//!
//! A comparison is fused with the jump that tests it, and arithmetic whose flags are overwritten
//! before anything could see them does not store them.

use iced_x86::Mnemonic as M;

use super::encoding::Encoding;
use super::operands::Kind;
use super::specialise::{with_constant, with_pair, with_place};
use crate::cpu::Size;
use crate::cpu::execute::alu;
use crate::cpu::op::{First, Imm, Mem, Op, Place, Second};
use crate::cpu::threading::{Handler, handler};
use crate::cpu::width::{Byte, Word, with_type};

/// Evaluates `$body` with `$W` standing for the width, unless that is the rare 32 bits.
macro_rules! with_narrow {
    ($size:expr, $W:ident => $body:expr) => {
        match $size {
            Size::Byte => with_type!($W = Byte => $body),
            Size::Word => with_type!($W = Word => $body),
            Size::Dword => return None,
        }
    };
}

/// What decides an instruction's handler.
#[derive(Clone, Copy)]
pub struct Form {
    pub mnemonic: M,
    pub encoding: Encoding,
    pub kinds: [Kind; 3],
    pub size: Size,
}

#[derive(Default)]
pub struct Peephole {
    previous: Option<Form>,
    /// The operations whose flags nothing has read so far, by position, with their quiet handlers.
    unread: Vec<(usize, Handler)>,
}

impl Peephole {
    /// Takes in the instruction whose operation was appended last.
    pub fn improve(&mut self, form: Form, ops: &mut [Op]) {
        let last = ops.len() - 1;
        let previous = self.previous.replace(form).filter(|_| form.encoding.is_conditional_jump());
        if let Some(fused) = previous.and_then(|previous| previous.fused(form.encoding.condition())) {
            ops[last - 1].run = fused;
        }
        // The flags must be right wherever the block can be left: at a store, or at a 32-bit address.
        let stores = form.kinds[0] == Kind::Memory && !matches!(form.mnemonic, M::Cmp | M::Test);
        match form.mnemonic {
            _ if form.encoding.address_size == Size::Dword => self.unread.clear(),
            M::Add | M::Or | M::And | M::Sub | M::Xor | M::Cmp | M::Test | M::Neg => {
                self.unread.drain(..).for_each(|(position, quiet)| ops[position].run = quiet);
            }
            M::Mov if form.kinds[0] == Kind::Other => self.unread.clear(),
            M::Mov | M::Pop | M::Lea | M::Les | M::Lds | M::Cbw | M::Inc | M::Dec if !stores => {}
            _ => self.unread.clear(),
        }
        self.unread.extend(form.quiet().map(|quiet| (last, quiet)));
    }
}

impl Form {
    /// A handler that also does the work of a following jump on this condition.
    fn fused(self, condition: u8) -> Option<Handler> {
        let to_register = self.kinds[0] == Kind::Register;
        match self.mnemonic {
            M::Cmp => with_constant!(condition, C in [2 3 4 5 6 7 12 13 14 15] =>
                with_narrow!(self.size, W => with_pair!(self.kinds, D, S => handler!(then_jump_if(C,
                    |cpu, op| alu::compare::<W, D, S>(cpu, op, alu::subtract::<W>)))))),
            M::Test => with_constant!(condition, C in [4 5] =>
                with_narrow!(self.size, W => with_pair!(self.kinds, D, S => handler!(then_jump_if(C,
                    |cpu, op| alu::compare::<W, D, S>(cpu, op, alu::and::<W>)))))),
            M::Or if to_register && self.kinds[1] == Kind::Register => {
                with_constant!(condition, C in [4 5] =>
                with_narrow!(self.size, W => handler!(then_jump_if(C,
                    |cpu, op| alu::update::<W, First, Second>(cpu, op, alu::or::<W>)))))
            }
            M::Dec if to_register => with_constant!(condition, C in [4 5] =>
                with_narrow!(self.size, W => handler!(then_jump_if(C,
                    |cpu, op| First::update::<W>(cpu, op, alu::decrement::<W>))))),
            _ => None,
        }
    }

    /// A handler that leaves the flags as they were.
    fn quiet(self) -> Option<Handler> {
        macro_rules! quietly {
            ($operation:expr) => {
                with_narrow!(self.size, W => match self.kinds[1] {
                    Kind::Immediate => handler!(plain(|cpu, op| alu::update_quietly::<W, Imm>(cpu, op, $operation))),
                    kind => with_place!(kind, S = Second =>
                        handler!(plain(|cpu, op| alu::update_quietly::<W, S>(cpu, op, $operation)))),
                })
            };
        }
        if self.kinds[0] != Kind::Register {
            return None;
        }
        Some(match self.mnemonic {
            M::Add => quietly!(u32::wrapping_add),
            M::Sub => quietly!(u32::wrapping_sub),
            M::And => quietly!(|a, b| a & b),
            M::Or => quietly!(|a, b| a | b),
            M::Xor => quietly!(|a, b| a ^ b),
            M::Inc => quietly!(|a, _| a.wrapping_add(1)),
            M::Dec => quietly!(|a, _| a.wrapping_sub(1)),
            _ => return None,
        })
    }
}
