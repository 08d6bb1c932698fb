//! Picks the handler for an instruction, made for its width, its operands and its path to memory.
//!
//! A comparison is fused with the jump that tests it, and arithmetic on registers whose flags nothing
//! will see does not store them.

use std::cell::Cell;

use super::operand::{Cl, First, Get, Imm, Mem, Narrow, One, Path, Pointer, Second, Set, Wide};
use super::threading::{Handler, general, handler};
use super::{Op, OpIndex, quick, x87};
use crate::cpu::alu::{self, multiply, with_binary, with_shift, with_unary};
use crate::cpu::execute::{self, Point};
use crate::cpu::ir::{
    self, Binary, Element, FarTarget, Instruction, InterruptInstruction, Number, Operation as O, Place,
    Repeat, Signedness, Source, Test, Unary,
};
use crate::cpu::model::Model;
use crate::cpu::space::Context;
use crate::cpu::state::{Condition, Flags, Mode, Part, Reg, Segment};
use crate::cpu::width::{Byte, Dword, Size, Width, Word, with_type, with_wide, with_width};

/// Evaluates `$body` with `$P` standing for the selection's path to memory.
macro_rules! with_path {
    ($it:ident, $P:ident => $body:expr) => {
        if $it.is_narrow() { with_type!($P = Narrow => $body) } else { with_type!($P = Wide => $body) }
    };
}

/// Evaluates `$body` with `$D` standing for a place: memory, or else the register operand `$register`.
macro_rules! with_place {
    ($it:ident, $place:expr, $D:ident = $register:ty => $body:expr) => {
        match $place {
            Place::Memory => with_path!($it, P => with_type!($D = Mem<P> => $body)),
            Place::Register(_) => with_type!($D = $register => $body),
        }
    };
}

/// Evaluates `$body` with `$D` and `$S` standing for a destination and a source.
macro_rules! with_pair {
    ($it:ident, $to:expr, $from:expr, $D:ident, $S:ident => $body:expr) => {
        match $from {
            Source::Memory => with_path!($it, P => with_type!($D = First => with_type!($S = Mem<P> => $body))),
            Source::Immediate(_) => with_place!($it, $to, $D = First => with_type!($S = Imm => $body)),
            Source::Register(_) => with_place!($it, $to, $D = First => with_type!($S = Second => $body)),
        }
    };
}

/// Evaluates `$body` with the constant `$C` standing for a condition, if that is listed.
macro_rules! with_condition {
    ($condition:expr, $C:ident in [$($value:literal)*] => $body:expr) => {
        match $condition.0 {
            $($value => {
                const $C: Condition = Condition($value);
                Some($body)
            })*
            _ => None,
        }
    };
}

/// Appends an operation for each instruction, and one for the block's end if control can reach that.
pub fn append(block: &[Instruction], context: Context, ops: &mut Vec<Op>) {
    let live_flags = ir::live_flags(block);
    for (n, this) in block.iter().enumerate() {
        let next = block.get(n + 1).filter(|next| !next.is_tolerated).map(|next| next.operation);
        let mut selection = Selection {
            this,
            context,
            op: Op::of(this, n + 1),
            leaves_flags: live_flags >> n & 1 == 1,
            next,
        };
        let run = selection.handler().unwrap_or(general);
        ops.push(Op { run, ..selection.op });
    }
    ops.extend(block.last().filter(|last| !last.always_jumps()).map(|last| {
        let run = if last.ends_page {
            handler!(follow_link(Point::Boundary))
        } else {
            handler!(follow_link(Point::Midway))
        };
        Op { run, immediate: last.next_ip, ..Op::of(last, block.len()) }
    }));
}

impl Op {
    fn of(this: &Instruction, steps: usize) -> Self {
        let address = this.address;
        Self {
            run: general,
            immediate: 0,
            link: Cell::new(OpIndex::NONE),
            displacement: 0,
            segment: address.segment,
            base: address.base,
            index: address.index,
            scale: address.scale,
            unused_address_bits: (u32::BITS - address.size.bits()) as u8,
            first: Reg::Zero.into(),
            second: Reg::Zero.into(),
            steps: steps as u8,
            patience: Cell::new(u8::MAX),
            is_retired: false,
        }
    }
}

/// An instruction on its way to becoming an operation.
struct Selection<'a> {
    this: &'a Instruction,
    context: Context,
    op: Op,
    /// Something may see the flags after it.
    leaves_flags: bool,
    next: Option<O>,
}

impl Selection<'_> {
    /// `None` if only the reference executor will do. So it is with each family's method.
    fn handler(&mut self) -> Option<Handler> {
        let Number::Fixed(displacement) = self.this.address.displacement else { return None };
        self.op.displacement = displacement;
        if self.this.is_tolerated {
            return None;
        }
        (self.moving())
            .or_else(|| self.fused())
            .or_else(|| self.arithmetic())
            .or_else(|| self.stacking())
            .or_else(|| self.loading_segment())
            .or_else(|| self.between_paragraphs())
            .or_else(|| self.stringing())
            .or_else(|| self.controlling())
    }

    fn is_narrow(&self) -> bool {
        self.this.address.size == Size::Word && !self.context.mode.intersects(Mode::STACK_32 | Mode::PAGED)
    }

    /// Fills in the operands. `None` for an immediate that has to be read each time.
    fn take(&mut self, to: Place, from: Source) -> Option<()> {
        if let Place::Register(part) = to {
            self.op.first = part;
        }
        match from {
            Source::Register(part) => self.op.second = part,
            Source::Immediate(Number::Fixed(value)) => self.op.immediate = value,
            Source::Immediate(Number::Patched(_)) => return None,
            Source::Memory => {}
        }
        Some(())
    }

    fn take_place(&mut self, place: Place) -> Option<()> {
        self.take(place, Source::Memory)
    }

    fn moving(&mut self) -> Option<Handler> {
        let size = self.this.size;
        let (to, from) = match self.this.operation {
            O::Move(to, from) => (to, from),
            O::StoreSegment(to, segment) => (to, Source::Register(segment.selector().into())),
            O::Exchange(place, register) => {
                self.take(place, Source::Register(register))?;
                return Some(
                    with_width!(size, W => with_place!(self, place, D = First => handler!(plain(quick::exchange::<W, D>)))),
                );
            }
            O::LoadAddress(to) => {
                self.op.first = to;
                return Some(with_wide!(size, W => with_path!(self, P =>
                    handler!(plain(|cpu, op| First::set::<W>(cpu, op, P::offset(cpu, op)))))));
            }
            O::Extend(signedness, to, from, narrow) => {
                self.take(Place::Register(to), from.into())?;
                return Some(
                    with_wide!(size, W => with_place!(self, from, S = Second => match (signedness, narrow) {
                        (Signedness::Unsigned, Size::Byte) => handler!(plain(quick::zero_extend::<W, Byte, S>)),
                        (Signedness::Unsigned, _) => handler!(plain(quick::zero_extend::<W, Word, S>)),
                        (Signedness::Signed, Size::Byte) => handler!(plain(quick::sign_extend::<W, Byte, S>)),
                        (Signedness::Signed, _) => handler!(plain(quick::sign_extend::<W, Word, S>)),
                    })),
                );
            }
            _ => return None,
        };
        self.take(to, from)?;
        Some(
            with_width!(size, W => with_pair!(self, to, from, D, S => handler!(plain(quick::copy::<W, D, S>)))),
        )
    }

    /// A handler that also does the work of the conditional jump that follows.
    fn fused(&mut self) -> Option<Handler> {
        let (size, Some(O::Branch(Test::Flags(condition), _))) = (self.this.size, self.next) else {
            return None;
        };
        match self.this.operation {
            O::Binary(Binary::Compare, to, from) if size != Size::Byte || self.is_narrow() => {
                self.take(to, from)?;
                with_condition!(condition, C in [2 3 4 5 6 7 12 13 14 15] =>
                    with_width!(size, W => with_pair!(self, to, from, D, S => handler!(then_jump_if(C,
                        |cpu, op| quick::compare::<W, D, S>(cpu, op, alu::subtract::<W>))))))
            }
            O::Binary(Binary::Test, to, from) => {
                self.take(to, from)?;
                with_condition!(condition, C in [4 5] =>
                    with_width!(size, W => with_pair!(self, to, from, D, S => handler!(then_jump_if(C,
                        |cpu, op| quick::compare::<W, D, S>(cpu, op, alu::and::<W>))))))
            }
            O::Binary(Binary::Or, to @ Place::Register(_), from @ Source::Register(_)) => {
                self.take(to, from)?;
                with_condition!(condition, C in [4 5] => with_width!(size, W => handler!(then_jump_if(C,
                    |cpu, op| quick::update::<W, First, Second>(cpu, op, alu::or::<W>)))))
            }
            O::Unary(Unary::Decrement, place @ Place::Register(_)) => {
                self.take_place(place)?;
                with_condition!(condition, C in [4 5] => with_width!(size, W => handler!(then_jump_if(C,
                    |cpu, op| First::update::<W>(cpu, op, alu::decrement::<W>)))))
            }
            _ => None,
        }
    }

    fn arithmetic(&mut self) -> Option<Handler> {
        let (size, is_quiet) = (self.this.size, !self.leaves_flags);
        Some(match self.this.operation {
            O::Binary(binary, to, from) => {
                self.take(to, from)?;
                with_width!(size, W => match (binary, to, from) {
                    (Binary::Compare, ..) => with_pair!(self, to, from, D, S =>
                        handler!(plain(|cpu, op| quick::compare::<W, D, S>(cpu, op, alu::subtract::<W>)))),
                    (Binary::Test, ..) => with_pair!(self, to, from, D, S =>
                        handler!(plain(|cpu, op| quick::compare::<W, D, S>(cpu, op, alu::and::<W>)))),
                    (_, Place::Register(_), Source::Register(_)) if is_quiet => with_binary!(binary, operator =>
                        handler!(plain(|cpu, op| quick::update_quietly::<W, Second>(cpu, op, operator::<W>)))),
                    (_, Place::Register(_), Source::Immediate(_)) if is_quiet => with_binary!(binary, operator =>
                        handler!(plain(|cpu, op| quick::update_quietly::<W, Imm>(cpu, op, operator::<W>)))),
                    _ => with_binary!(binary, operator => with_pair!(self, to, from, D, S =>
                        handler!(plain(|cpu, op| quick::update::<W, D, S>(cpu, op, operator::<W>))))),
                })
            }
            O::Unary(unary, place) => {
                self.take_place(place)?;
                with_width!(size, W => with_unary!(unary, operator => match place {
                    Place::Register(_) if is_quiet => handler!(plain(|cpu, op|
                        quick::update_quietly::<W, One>(cpu, op, |status, value, _| operator::<W>(status, value)))),
                    _ => with_place!(self, place, D = First => handler!(plain(|cpu, op| D::update::<W>(cpu, op, operator::<W>)))),
                }))
            }
            O::Shift(shift, place, count) => {
                self.take(place, count)?;
                with_width!(size, W => with_shift!(shift, operator => match (place, count) {
                    (_, Source::Immediate(Number::Fixed(1))) => with_place!(self, place, D = First =>
                        handler!(plain(|cpu, op| quick::shift::<W, D, One>(cpu, op, operator::<W>)))),
                    (Place::Memory, _) => return None,
                    (_, Source::Register(_)) => handler!(plain(|cpu, op| quick::shift::<W, First, Cl>(cpu, op, operator::<W>))),
                    _ => handler!(plain(|cpu, op| quick::shift::<W, First, Imm>(cpu, op, operator::<W>))),
                }))
            }
            O::Multiply(signedness, factor) => {
                self.take_place(factor)?;
                with_width!(size, W => with_place!(self, factor, S = First => match signedness {
                    Signedness::Unsigned => handler!(plain(|cpu, op|
                        S::get::<W>(cpu, op).map(|factor| multiply::unsigned::<W>(&mut cpu.regs, factor)))),
                    Signedness::Signed => handler!(plain(|cpu, op|
                        S::get::<W>(cpu, op).map(|factor| multiply::signed::<W>(&mut cpu.regs, factor)))),
                }))
            }
            O::MultiplyInto(to, a, b) => {
                self.take(Place::Register(to), b)?;
                self.take(Place::Register(to), a.into())?;
                with_wide!(size, W => with_place!(self, a, S = Second => match b {
                    Source::Immediate(_) => handler!(plain(quick::multiply_into::<W, S, Imm>)),
                    _ => handler!(plain(quick::multiply_into::<W, S, First>)),
                }))
            }
            O::Divide(signedness, divisor) => {
                self.take_place(divisor)?;
                with_width!(size, W => with_place!(self, divisor, S = First => match signedness {
                    Signedness::Unsigned => handler!(plain(|cpu, op|
                        S::get::<W>(cpu, op).and_then(|divisor| multiply::divide::<W>(&mut cpu.regs, divisor)))),
                    Signedness::Signed => handler!(plain(|cpu, op|
                        S::get::<W>(cpu, op).and_then(|divisor| multiply::divide_signed::<W>(&mut cpu.regs, divisor, cpu.model)))),
                }))
            }
            _ => return None,
        })
    }

    fn stacking(&mut self) -> Option<Handler> {
        let Instruction { operation, size, next_ip, .. } = *self.this;
        let stack_pointer = Source::Register(Reg::Sp.into());
        match operation {
            O::Push(from) if from == stack_pointer && self.context.model == Model::I8086 => return None,
            O::Push(from) => self.take(Place::Memory, from)?,
            O::PushSegment(segment) => self.op.second = segment.selector().into(),
            O::Pop(place @ Place::Register(_)) | O::JumpVia(place) => self.take_place(place)?,
            O::Leave => self.op.first = Reg::Bp.into(),
            O::Call(target) => (self.op.immediate, self.op.displacement) = (target, next_ip),
            O::CallVia(place) => self.take(place, Source::fixed(next_ip))?,
            O::Return(released) => self.op.immediate = released.into(),
            _ => return None,
        }
        Some(with_wide!(size, W => with_path!(self, P => match operation {
            O::Push(Source::Memory) => handler!(plain(quick::push_operand::<W, P, Mem<P>>)),
            O::Push(Source::Immediate(_)) => handler!(plain(quick::push_operand::<W, P, Imm>)),
            O::Push(_) | O::PushSegment(_) => handler!(plain(quick::push_operand::<W, P, Second>)),
            O::Pop(_) => handler!(plain(|cpu, op| quick::pop::<W, P>(cpu, op, Reg::Sp))),
            O::Leave => handler!(plain(|cpu, op| quick::pop::<W, P>(cpu, op, Reg::Bp))),
            O::Call(_) => handler!(call(|cpu, op| quick::push::<W, P>(cpu, op.displacement))),
            O::CallVia(Place::Memory) => handler!(indirect(quick::call_via::<W, P, Mem<P>>)),
            O::CallVia(_) => handler!(indirect(quick::call_via::<W, P, First>)),
            O::JumpVia(Place::Memory) => handler!(indirect(quick::jump_via::<W, Mem<P>>)),
            O::JumpVia(_) => handler!(indirect(quick::jump_via::<W, First>)),
            _ => handler!(indirect(|cpu, op|
                quick::pop_from::<W, P, _>(cpu, Reg::Sp, op.immediate, |cpu, target| quick::within_code(cpu, target)))),
        })))
    }

    fn loading_segment(&mut self) -> Option<Handler> {
        let (operation, segment) = (self.this.operation, self.this.loaded_segment()?);
        let has_descriptors = self.context.mode.contains(Mode::DESCRIPTORS);
        match operation {
            // A new stack may have another width.
            _ if self.this.size != Size::Word || has_descriptors && segment == Segment::Ss => return None,
            O::LoadSegment(_, place) => self.take_place(place)?,
            O::LoadFarPointer(_, to) => self.op.first = to,
            O::PopSegment(_) => {}
            _ => return None,
        }
        self.op.second = segment.selector().into();
        macro_rules! by {
            ($load:path) => {
                with_path!(self, P => match operation {
                    O::LoadSegment(_, Place::Memory) => handler!(plain(|cpu, op| quick::load_segment::<Mem<P>>(cpu, op, $load))),
                    O::LoadSegment(..) => handler!(plain(|cpu, op| quick::load_segment::<First>(cpu, op, $load))),
                    O::LoadFarPointer(..) => handler!(plain(|cpu, op| quick::load_far_pointer::<P>(cpu, op, $load))),
                    _ => handler!(plain(|cpu, op| quick::pop_segment::<P>(cpu, op, $load))),
                })
            };
        }
        Some(if has_descriptors { by!(quick::load_descriptor) } else { by!(quick::load_paragraph) })
    }

    /// Real mode's far transfers.
    fn between_paragraphs(&mut self) -> Option<Handler> {
        let Instruction { operation, size, next_ip, .. } = *self.this;
        if !self.context.space.is_paragraph() || size != Size::Word {
            return None;
        }
        match operation {
            O::JumpFar(FarTarget::Direct { selector, offset })
            | O::CallFar(FarTarget::Direct { selector, offset }) => {
                (self.op.displacement, self.op.immediate) =
                    (u32::from(selector) << Word::BITS | offset, next_ip);
            }
            O::JumpFar(_) | O::CallFar(_) => self.op.immediate = next_ip,
            O::ReturnFar(released) => self.op.immediate = released.into(),
            _ => return None,
        }
        Some(with_path!(self, P => match operation {
            O::JumpFar(FarTarget::Memory) => handler!(far(|cpu, op| quick::jump_far(cpu, Pointer::<P>::get(cpu, op)?))),
            O::JumpFar(_) => handler!(far(|cpu, op| quick::jump_far(cpu, op.displacement))),
            O::CallFar(FarTarget::Memory) => handler!(far(|cpu, op|
                quick::call_far::<P>(cpu, Pointer::<P>::get(cpu, op)?, op.immediate))),
            O::CallFar(_) => handler!(far(|cpu, op| quick::call_far::<P>(cpu, op.displacement, op.immediate))),
            _ => handler!(far(|cpu, op| quick::pop_from::<Dword, P, _>(cpu, Reg::Sp, op.immediate, quick::jump_far))),
        }))
    }

    fn stringing(&mut self) -> Option<Handler> {
        let O::String(element, Repeat::Once) = self.this.operation else { return None };
        Some(with_width!(self.this.size, W => with_path!(self, P => match element {
            Element::Load => handler!(plain(quick::load_string::<W, P>)),
            Element::Store => handler!(plain(|cpu, op| quick::store_string::<W, P>(cpu, op, cpu.regs.get32(Reg::Ax)))),
            Element::Move => handler!(plain(quick::move_string::<W, P>)),
            Element::Scan => handler!(plain(|cpu, op| quick::scan_string::<W, P>(cpu, op, cpu.regs.load::<W>(Part::ACCUMULATOR)))),
            Element::Compare => handler!(plain(quick::compare_strings::<W, P>)),
            Element::Input | Element::Output => return None,
        })))
    }

    fn controlling(&mut self) -> Option<Handler> {
        let is_plain_real_mode = self.context.is_plain_real_mode() && self.this.size == Size::Word;
        macro_rules! doing {
            (|$cpu:ident| $action:expr) => {
                handler!(plain(|$cpu, _| {
                    $action;
                    Some(())
                }))
            };
        }
        Some(match self.this.operation {
            O::Interrupt(InterruptInstruction::Numbered(vector)) if is_plain_real_mode => {
                (self.op.displacement, self.op.immediate) = (vector.into(), self.this.next_ip);
                handler!(far(quick::interrupt))
            }
            O::InterruptReturn if is_plain_real_mode => handler!(far(quick::interrupt_return)),
            O::Coprocessor(escape) => with_path!(self, P => x87::handler::<P>(escape))?,
            O::Wait => handler!(plain(|cpu, _| x87::is_ready(cpu).then_some(()))),
            O::Nothing => doing!(|_cpu| {}),
            O::AhToFlags => doing!(|cpu| execute::load_status_byte(&mut cpu.regs)),
            O::ComplementCarry => doing!(|cpu| cpu.regs.status.carry ^= true),
            O::SpreadSign => {
                with_wide!(self.this.size, W => doing!(|cpu| execute::spread_sign(&mut cpu.regs, W::SIZE)))
            }
            O::SetFlag(Flags::CARRY, false) => doing!(|cpu| cpu.regs.status.carry = false),
            O::SetFlag(Flags::CARRY, true) => doing!(|cpu| cpu.regs.status.carry = true),
            O::SetFlag(_, false) => doing!(|cpu| cpu.regs.set_flag(Flags::DIRECTION, false)),
            O::Jump(target) => {
                self.op.immediate = target;
                handler!(follow_link(Point::Boundary))
            }
            O::Branch(test, target) => {
                self.op.immediate = target;
                with_wide!(self.this.address.size, A => match test {
                    Test::Flags(condition) => with_condition!(condition, C in [0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15] =>
                        handler!(branch(|cpu| cpu.regs.status.holds(C))))?,
                    Test::CountDown(None) => handler!(branch(quick::count_down::<A>)),
                    Test::CountDown(Some(condition)) => with_condition!(condition, C in [4 5] =>
                        handler!(branch(|cpu| quick::count_down::<A>(cpu) && cpu.regs.status.holds(C))))?,
                    Test::CountIsZero => handler!(branch(|cpu| cpu.regs.load::<A>(Reg::Cx.into()) == 0)),
                })
            }
            _ => return None,
        })
    }
}
