//! Picks the handler for an instruction, specialised for its width and the kinds of its operands.

use iced_x86::{Code, Instruction, Mnemonic as M};

use super::encoding::Encoding;
use super::operands::{self, Kind};
use super::peephole::Form;
use super::specialise::{with_constant, with_pair, with_place};
use crate::cpu::execute::string::{self, Repeat};
use crate::cpu::execute::{alu, bcd, bits, control, data, multiply, shift, stack, system};
use crate::cpu::op::{Cl, First, Imm, Mem, One, Op, Place, Second};
use crate::cpu::threading::{Handler, follow_link, handler};
use crate::cpu::width::{Byte, Dword, Word, with_type, with_wide, with_width};
use crate::cpu::{Flags, Model, Reg, Size, x87};

const INVALID: Handler = handler!(last(system::refuse));
const NOTHING: Handler = handler!(plain(|_, _| ()));

/// An instruction on its way to becoming an operation.
pub struct Selection<'a> {
    model: Model,
    instruction: &'a Instruction,
    encoding: Encoding,
    op: Op,
    kinds: [Kind; 3],
    /// The width of the first operand.
    size: Size,
}

impl<'a> Selection<'a> {
    pub fn new(model: Model, instruction: &'a Instruction, encoding: Encoding, ip: u16, steps: u8) -> Self {
        let mut op = Op::new(INVALID, ip, ip.wrapping_add(instruction.len() as u16), steps);
        let kinds = operands::fill(instruction, &mut op);
        let size = if operands::is_byte(instruction, 0) { Size::Byte } else { encoding.operand_size };
        Self { model, instruction, encoding, op, kinds, size }
    }

    pub fn form(&self) -> Form {
        Form {
            mnemonic: self.instruction.mnemonic(),
            encoding: self.encoding,
            kinds: self.kinds,
            size: self.size,
        }
    }

    /// Appends the instruction's operations, and tells whether the block may go on after them.
    pub fn append_to(mut self, ops: &mut Vec<Op>) -> bool {
        let exists = !self.instruction.is_invalid() && self.model >= self.encoding.earliest_model();
        if exists && self.encoding.address_size == Size::Dword && self.kinds.contains(&Kind::Memory) {
            ops.push(self.split_off_wide_address());
        }
        let ending = exists.then(|| self.ending()).flatten();
        let continuing = (exists && ending.is_none()).then(|| self.continuing()).flatten();
        ops.push(Op { run: ending.or(continuing).unwrap_or(INVALID), ..self.op });
        continuing.is_some()
    }

    /// A 32-bit address is worked out by an operation of its own, which leaves it in a register.
    fn split_off_wide_address(&mut self) -> Op {
        let run = match self.instruction.mnemonic() {
            M::Lea => handler!(plain(data::wide_address)),
            M::Xlatb => NOTHING,
            _ => handler!(fallible(data::checked_wide_address)),
        };
        let address = Op {
            run,
            immediate: self.instruction.memory_displacement32(),
            displacement: self.instruction.memory_index_scale() as u16,
            ..self.op.clone()
        };
        (self.op.base, self.op.index, self.op.displacement) = (Reg::Scratch, Reg::Zero, 0);
        address
    }

    /// The handler of an instruction that ends its block.
    fn ending(&mut self) -> Option<Handler> {
        let (size, target) = (self.encoding.operand_size, self.kinds[0]);
        let is_far_direct = matches!(self.encoding.opcode, 0x9A | 0xEA);
        let is_far_indirect = self.encoding.opcode == 0xFF && self.encoding.next & 0x08 != 0;
        Some(match self.instruction.mnemonic() {
            M::Jmp if is_far_direct => handler!(indirect(control::jump_far)),
            M::Jmp if is_far_indirect => {
                with_wide!(size, W => handler!(indirect(control::jump_far_via::<W>)))
            }
            M::Jmp if target == Kind::Immediate => follow_link,
            M::Jmp => with_place!(target, S = First => handler!(indirect(control::jump_via::<S>))),
            M::Call => with_wide!(size, W => match target {
                _ if is_far_direct => handler!(indirect(control::call_far::<W>)),
                _ if is_far_indirect => handler!(indirect(control::call_far_via::<W>)),
                Kind::Immediate => handler!(call(control::push_return::<W>)),
                _ => with_place!(target, S = First => handler!(indirect(control::call_via::<W, S>))),
            }),
            M::Ret => with_wide!(size, W => handler!(indirect(control::return_near::<W>))),
            M::Retf => with_wide!(size, W => handler!(indirect(control::return_far::<W>))),
            M::Int => handler!(last(|cpu, op| cpu.interrupt(op.immediate as u8))),
            M::Int1 => handler!(last(|cpu, _| cpu.interrupt(1))),
            M::Int3 => handler!(last(|cpu, _| cpu.interrupt(3))),
            M::Iret | M::Iretd => with_wide!(size, W => handler!(last(control::return_from_interrupt::<W>))),
            M::Popf | M::Popfd => with_wide!(size, W => handler!(last(stack::pop_flags::<W>))),
            M::Hlt => handler!(last(system::halt)),
            M::In => with_width!(self.size, W => match self.kinds[1] {
                Kind::Immediate => handler!(last(system::input::<W, Imm>)),
                _ => handler!(last(system::input::<W, Second>)),
            }),
            M::Out => with_width!(self.size_of_second(), W => match target {
                Kind::Immediate => handler!(last(system::output::<W, Imm>)),
                _ => handler!(last(system::output::<W, First>)),
            }),
            M::Insb | M::Insw | M::Insd | M::Outsb | M::Outsw | M::Outsd => self.string(),
            _ => return None,
        })
    }

    /// The handler of an instruction that can fall through.
    fn continuing(&mut self) -> Option<Handler> {
        if let Some(escape) = self.encoding.escape() {
            self.op.immediate = x87::Escape::new(escape, self.encoding.operand_size).to_bits();
            return Some(handler!(fallible(x87::execute)));
        }
        if self.encoding.is_string() {
            return Some(self.string());
        }
        (self.arithmetic())
            .or_else(|| self.shifting())
            .or_else(|| self.moving())
            .or_else(|| self.stacking())
            .or_else(|| self.branching())
            .or_else(|| self.bit_handling())
            .or_else(|| self.controlling())
    }

    fn arithmetic(&self) -> Option<Handler> {
        let (size, kinds) = (self.size, self.kinds);
        macro_rules! binary {
            ($operation:ident) => {
                with_width!(size, W => with_pair!(kinds, D, S => handler!(storing(D::IN_MEMORY,
                    |cpu, op| alu::update::<W, D, S>(cpu, op, alu::$operation::<W>)))))
            };
        }
        macro_rules! comparing {
            ($operation:ident) => {
                with_width!(size, W => with_pair!(kinds, D, S => handler!(plain(
                    |cpu, op| alu::compare::<W, D, S>(cpu, op, alu::$operation::<W>)))))
            };
        }
        macro_rules! unary {
            ($operation:ident) => {
                with_width!(size, W => with_place!(kinds[0], D = First => handler!(storing(D::IN_MEMORY,
                    |cpu, op| D::update::<W>(cpu, op, alu::$operation::<W>)))))
            };
        }
        macro_rules! on_accumulator {
            ($flow:ident, $operation:ident) => {
                with_width!(size, W => with_place!(kinds[0], S = First =>
                    handler!($flow(multiply::$operation::<W, S>))))
            };
        }
        Some(match self.instruction.mnemonic() {
            M::Add => binary!(add),
            M::Or => binary!(or),
            M::Adc => binary!(add_with_carry),
            M::Sbb => binary!(subtract_with_borrow),
            M::And => binary!(and),
            M::Sub => binary!(subtract),
            M::Xor => binary!(xor),
            M::Cmp => comparing!(subtract),
            M::Test => comparing!(and),
            M::Inc => unary!(increment),
            M::Dec => unary!(decrement),
            M::Not => unary!(not),
            M::Neg => unary!(negate),
            M::Xadd => with_width!(size, W => with_place!(kinds[0], D = First =>
                handler!(fallible(alu::exchange_and_add::<W, D>)))),
            M::Mul => on_accumulator!(plain, unsigned),
            M::Imul if kinds[1] == Kind::Other => on_accumulator!(plain, signed),
            M::Imul => with_wide!(size, W => with_place!(kinds[1], S = Second => match kinds[2] {
                Kind::Immediate => handler!(plain(multiply::truncating::<W, S, Imm>)),
                _ => handler!(plain(multiply::truncating::<W, S, First>)),
            })),
            M::Div => on_accumulator!(fallible, divide),
            M::Idiv => on_accumulator!(fallible, divide_signed),
            M::Daa => handler!(plain(bcd::decimal_adjust::<1>)),
            M::Das => handler!(plain(bcd::decimal_adjust::<-1>)),
            M::Aaa => handler!(plain(bcd::ascii_adjust::<1>)),
            M::Aas => handler!(plain(bcd::ascii_adjust::<-1>)),
            M::Aam => handler!(fallible(bcd::split_digits)),
            M::Aad => handler!(plain(bcd::join_digits)),
            _ => return None,
        })
    }

    fn shifting(&self) -> Option<Handler> {
        let (size, kinds) = (self.size, self.kinds);
        macro_rules! by {
            ($operation:ident, $count:ty) => {
                with_width!(size, W => with_place!(kinds[0], D = First => handler!(storing(D::IN_MEMORY,
                    |cpu, op| shift::single::<W, D, $count>(cpu, op, shift::$operation::<W>)))))
            };
        }
        macro_rules! single {
            ($operation:ident) => {
                match kinds[1] {
                    Kind::Register => by!($operation, Cl),
                    _ if self.op.immediate == 1 => by!($operation, One),
                    _ => by!($operation, shift::Constant),
                }
            };
        }
        macro_rules! double {
            ($operation:ident) => {
                with_wide!(size, W => with_place!(kinds[0], D = First => match kinds[2] {
                    Kind::Register => handler!(storing(true, shift::$operation::<W, D, Cl>)),
                    _ => handler!(storing(true, shift::$operation::<W, D, shift::Constant>)),
                }))
            };
        }
        Some(match self.instruction.mnemonic() {
            M::Rol => single!(rotate_left),
            M::Ror => single!(rotate_right),
            M::Rcl => single!(rotate_left_through_carry),
            M::Rcr => single!(rotate_right_through_carry),
            M::Shl | M::Sal => single!(left),
            M::Shr => single!(right),
            M::Sar => single!(right_signed),
            M::Shld => double!(double_left),
            M::Shrd => double!(double_right),
            _ => return None,
        })
    }

    fn moving(&mut self) -> Option<Handler> {
        let (size, kinds) = (self.size, self.kinds);
        macro_rules! extending {
            ($operation:ident) => {
                with_wide!(size, W => with_place!(kinds[1], S = Second => match self.size_of_second() {
                    Size::Byte => handler!(plain(data::$operation::<W, Byte, S>)),
                    _ => handler!(plain(data::$operation::<W, Word, S>)),
                }))
            };
        }
        let mut far_pointer = |segment: Reg| {
            self.op.second = segment.into();
            with_wide!(size, W => handler!(plain(data::load_far_pointer::<W>)))
        };
        Some(match self.instruction.mnemonic() {
            M::Lds => far_pointer(Reg::Ds),
            M::Les => far_pointer(Reg::Es),
            M::Lfs => far_pointer(Reg::Fs),
            M::Lgs => far_pointer(Reg::Gs),
            M::Lss => far_pointer(Reg::Ss),
            M::Mov if kinds[..2].contains(&Kind::Other) || self.op.first.reg == Reg::Cs => return None,
            M::Mov => {
                let loads_segment = self.encoding.opcode == 0x8E;
                let stores_segment = self.encoding.opcode == 0x8C && kinds[0] == Kind::Memory;
                let size = if loads_segment || stores_segment { Size::Word } else { size };
                with_width!(size, W => with_pair!(kinds, D, S =>
                    handler!(storing(D::IN_MEMORY, data::copy::<W, D, S>))))
            }
            M::Xchg => with_width!(size, W => with_place!(kinds[0], D = First =>
                handler!(storing(D::IN_MEMORY, data::exchange::<W, D>)))),
            M::Lea => with_wide!(size, W => match self.encoding.address_size {
                Size::Dword => handler!(plain(data::load_wide_address::<W>)),
                _ => handler!(plain(data::load_address::<W>)),
            }),
            M::Movzx => extending!(zero_extend),
            M::Movsx => extending!(sign_extend),
            M::Cbw => handler!(plain(data::widen_accumulator::<Word, Byte>)),
            M::Cwde => handler!(plain(data::widen_accumulator::<Dword, Word>)),
            M::Cwd | M::Cdq => with_wide!(size, W => handler!(plain(data::spread_sign::<W>))),
            M::Xlatb => handler!(plain(data::translate)),
            M::Lahf => handler!(plain(data::flags_to_ah)),
            M::Sahf => handler!(plain(data::ah_to_flags)),
            M::Salc => handler!(plain(data::carry_to_al)),
            _ => return None,
        })
    }

    fn stacking(&self) -> Option<Handler> {
        let (size, kind, reg) = (self.encoding.operand_size, self.kinds[0], self.op.first.reg);
        Some(with_wide!(size, W => match self.instruction.mnemonic() {
            M::Push if reg == Reg::Sp && self.model == Model::I8086 => handler!(storing(true, stack::push_new_sp)),
            M::Push if kind == Kind::Immediate => handler!(storing(true, stack::push::<W, Imm>)),
            M::Push => with_place!(kind, S = First => handler!(storing(true, stack::push::<W, S>))),
            M::Pop if Reg::SEGMENTS.contains(&reg) => handler!(plain(stack::pop_segment::<W>)),
            M::Pop => with_place!(kind, D = First => handler!(storing(D::IN_MEMORY, stack::pop::<W, D>))),
            M::Pusha | M::Pushad => handler!(storing(true, stack::push_all::<W>)),
            M::Popa | M::Popad => handler!(plain(stack::pop_all::<W>)),
            M::Pushf | M::Pushfd => handler!(storing(true, stack::push_flags::<W>)),
            M::Enter => handler!(storing(true, stack::enter::<W>)),
            M::Leave => handler!(plain(stack::leave::<W>)),
            _ => return None,
        }))
    }

    fn branching(&self) -> Option<Handler> {
        if self.encoding.is_conditional_jump() {
            return with_constant!(self.encoding.condition(), C in [0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15] =>
                handler!(branch(|cpu, _| cpu.regs.status.holds(C))));
        }
        Some(with_wide!(self.encoding.address_size, A => match self.instruction.mnemonic() {
            M::Loop => handler!(branch(|cpu, _| control::count_down::<A>(cpu))),
            M::Loope => handler!(branch(|cpu, _| control::count_down::<A>(cpu) && cpu.regs.status.zero())),
            M::Loopne => handler!(branch(|cpu, _| control::count_down::<A>(cpu) && !cpu.regs.status.zero())),
            M::Jcxz | M::Jecxz => handler!(branch(control::count_is_zero::<A>)),
            _ => return None,
        }))
    }

    fn bit_handling(&mut self) -> Option<Handler> {
        let (size, kinds) = (self.size, self.kinds);
        if self.encoding.is_conditional_set() {
            self.op.immediate = self.encoding.condition().into();
            return Some(with_place!(kinds[0], D = First => handler!(storing(true, bits::set_if::<D>))));
        }
        macro_rules! testing {
            ($change:expr) => {
                with_wide!(size, W => match kinds {
                    [Kind::Memory, Kind::Register, _] =>
                        handler!(storing(true, |cpu, op| bits::test_in_string::<W>(cpu, op, $change))),
                    [Kind::Memory, ..] => handler!(storing(true, |cpu, op| bits::test::<W, Mem, Imm>(cpu, op, $change))),
                    [_, Kind::Register, _] => handler!(plain(|cpu, op| bits::test::<W, First, Second>(cpu, op, $change))),
                    _ => handler!(plain(|cpu, op| bits::test::<W, First, Imm>(cpu, op, $change))),
                })
            };
        }
        macro_rules! scanning {
            ($find:expr) => {
                with_wide!(size, W => with_place!(kinds[1], S = Second =>
                    handler!(plain(|cpu, op| bits::scan::<W, S>(cpu, op, $find)))))
            };
        }
        Some(match self.instruction.mnemonic() {
            M::Bt => testing!(|value, _| value),
            M::Bts => testing!(|value, bit| value | bit),
            M::Btr => testing!(|value, bit| value & !bit),
            M::Btc => testing!(|value, bit| value ^ bit),
            M::Bsf => scanning!(u32::trailing_zeros),
            M::Bsr => scanning!(u32::ilog2),
            _ => return None,
        })
    }

    fn controlling(&mut self) -> Option<Handler> {
        macro_rules! setting {
            ($flag:ident, $on:literal) => {
                handler!(plain(|cpu, _| cpu.regs.set_flag(Flags::$flag, $on)))
            };
        }
        let (size, kind) = (self.encoding.operand_size, self.kinds[0]);
        Some(match self.instruction.mnemonic() {
            // The two-byte no-operations came with the Pentium Pro.
            M::Nop if self.encoding.opcode != 0x90 => return None,
            M::Nop | M::Wait | M::Clts => NOTHING,
            M::Clc => setting!(CARRY, false),
            M::Stc => setting!(CARRY, true),
            M::Cld => setting!(DIRECTION, false),
            M::Std => setting!(DIRECTION, true),
            M::Cli => setting!(INTERRUPT, false),
            M::Sti => setting!(INTERRUPT, true),
            M::Cmc => handler!(plain(|cpu, _| cpu.regs.status.carry ^= true)),
            M::Into => handler!(fallible(control::interrupt_on_overflow)),
            M::Bound => with_wide!(size, W => handler!(fallible(control::check_bounds::<W>))),
            M::Smsw => {
                with_place!(kind, D = First => handler!(storing(true, system::store_status_word::<D>)))
            }
            M::Lmsw => with_place!(kind, S = First => handler!(fallible(system::load_status_word::<S>))),
            M::Sgdt => handler!(storing(true, system::store_table::<{ system::GLOBAL_TABLE }>)),
            M::Sidt => handler!(storing(true, system::store_table::<{ system::INTERRUPT_TABLE }>)),
            M::Lgdt => handler!(plain(system::load_table::<{ system::GLOBAL_TABLE }>)),
            M::Lidt => handler!(plain(system::load_table::<{ system::INTERRUPT_TABLE }>)),
            M::Mov if matches!(self.instruction.code(), Code::Mov_r32_cr | Code::Mov_r32_dr) => {
                self.op.immediate = system::special_register(self.instruction.op1_register())?;
                handler!(plain(system::read_special))
            }
            M::Mov if matches!(self.instruction.code(), Code::Mov_cr_r32 | Code::Mov_dr_r32) => {
                self.op.immediate = system::special_register(self.instruction.op0_register())?;
                handler!(fallible(system::write_special))
            }
            _ => return None,
        })
    }

    fn string(&mut self) -> Handler {
        let size = if self.encoding.opcode & 1 == 0 { Size::Byte } else { self.encoding.operand_size };
        let repeat = match (self.instruction.has_repe_prefix(), self.instruction.has_repne_prefix()) {
            (true, _) => Repeat::WhileEqual,
            (_, true) => Repeat::WhileDifferent,
            _ => Repeat::Once,
        };
        self.op.immediate = repeat as u32;
        let is_simple = repeat == Repeat::Once && self.encoding.address_size == Size::Word;
        macro_rules! element {
            ($kind:ty) => {
                with_width!(size, W => match self.encoding.address_size {
                    _ if is_simple => handler!(storing(true, string::once::<W, $kind>)),
                    address_size => with_wide!(address_size, A => handler!(fallible(string::repeat::<W, A, $kind>))),
                })
            };
        }
        match self.encoding.opcode & !1 {
            0x6C => with_width!(size, W => handler!(last(string::input::<W>))),
            0x6E => with_width!(size, W => handler!(last(string::output::<W>))),
            0xA4 => element!(string::Move),
            0xA6 => element!(string::Compare),
            0xAA => element!(string::Store),
            0xAC => element!(string::Load),
            _ => element!(string::Scan),
        }
    }

    fn size_of_second(&self) -> Size {
        if operands::is_byte(self.instruction, 1) { Size::Byte } else { self.encoding.operand_size }
    }
}
