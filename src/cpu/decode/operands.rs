//! A decoded instruction's operands, in the intermediate form.

use iced_x86::{Instruction, MemorySize, OpKind, Register};

use crate::cpu::ir::{Address, Number, Place, Source, Special};
use crate::cpu::model::Model;
use crate::cpu::state::{Part, Reg, Segment};
use crate::cpu::width::Size;

/// Each method gives `None` for an operand of another kind.
#[derive(Clone, Copy)]
pub struct Operands<'a>(pub &'a Instruction);

impl Operands<'_> {
    pub fn register(self, n: u32) -> Option<Part> {
        self.name(n).and_then(general)
    }

    pub fn segment(self, n: u32) -> Option<Segment> {
        self.name(n).and_then(|name| among(name, Register::ES, &Segment::ALL))
    }

    pub fn special(self, n: u32, model: Model) -> Option<Special> {
        let name = self.name(n)?;
        let number = |first| among(name, first, &[0, 1, 2, 3, 4, 5, 6, 7]);
        let first_test_register = if model == Model::I386 { 6 } else { 3 };
        (number(Register::CR0).filter(|n| matches!(n, 0 | 2 | 3)).map(Special::Control))
            .or(number(Register::DR0).map(Special::Debug))
            .or(number(Register::TR0).filter(|&n| n >= first_test_register).map(|_| Special::Test))
    }

    pub fn place(self, n: u32) -> Option<Place> {
        if self.kind(n)? == OpKind::Memory {
            Some(Place::Memory)
        } else {
            self.register(n).map(Place::Register)
        }
    }

    pub fn source(self, n: u32) -> Option<Source> {
        self.place(n).map(Source::from).or_else(|| self.immediate(n).map(Source::fixed))
    }

    pub fn immediate(self, n: u32) -> Option<u32> {
        self.kind(n)?;
        self.0.try_immediate(n).ok().map(|value| value as u32)
    }

    /// A shift's count. Every model that has an immediate one uses five bits of it.
    pub fn count(self, n: u32) -> Option<Source> {
        self.immediate(n).map(|count| Source::fixed(count & 0x1F)).or_else(|| self.source(n))
    }

    pub fn is_byte(self, n: u32) -> bool {
        match self.kind(n) {
            Some(OpKind::Register) => (Register::AL..=Register::BH).contains(&self.0.op_register(n)),
            _ => matches!(self.0.memory_size(), MemorySize::UInt8 | MemorySize::Int8),
        }
    }

    pub fn address(self, size: Size) -> Address {
        let whole =
            |name| among(name, Register::AX, &Reg::GENERAL).or(among(name, Register::EAX, &Reg::GENERAL));
        Address {
            segment: among(self.0.memory_segment(), Register::ES, &Segment::ALL).unwrap_or(Segment::Ds),
            base: whole(self.0.memory_base()).unwrap_or(Reg::Zero),
            index: whole(self.0.memory_index()).unwrap_or(Reg::Zero),
            scale: self.0.memory_index_scale().ilog2() as u8,
            displacement: Number::Fixed(self.0.memory_displacement32()),
            size,
        }
    }

    fn kind(self, n: u32) -> Option<OpKind> {
        (n < self.0.op_count()).then(|| self.0.op_kind(n))
    }

    fn name(self, n: u32) -> Option<Register> {
        (self.kind(n)? == OpKind::Register).then(|| self.0.op_register(n))
    }
}

fn general(name: Register) -> Option<Part> {
    let whole = among(name, Register::AX, &Reg::GENERAL)
        .or_else(|| among(name, Register::AL, &Reg::GENERAL[..4]))
        .or_else(|| among(name, Register::EAX, &Reg::GENERAL));
    whole.map(Part::from).or_else(|| among(name, Register::AH, &Reg::GENERAL[..4]).map(Part::high_byte))
}

/// The item that stands for `name` in a family of registers that begins with `first`.
fn among<T: Copy>(name: Register, first: Register, family: &[T]) -> Option<T> {
    (name as usize).checked_sub(first as usize).and_then(|index| family.get(index)).copied()
}
