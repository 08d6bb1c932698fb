//! Says what each instruction does, in the intermediate form.

use iced_x86::{Mnemonic as M, OpKind};

use super::encoding::{Encoding, TWO_BYTE_OPCODE};
use super::operands::Operands;
use crate::cpu::ir::Signedness::{Signed, Unsigned};
use crate::cpu::ir::{
    Adjustment, Binary, BitChange, Direction, Element, FarTarget, Instruction, InterruptInstruction,
    Operation as O, Place, Repeat, Shift, SystemOperation as S, Table, Test, Unary,
};
use crate::cpu::model::Model;
use crate::cpu::state::{Condition, Flags, Part, Segment};
use crate::cpu::width::Size;
use crate::cpu::x87::Escape;

/// Everything but the instruction's place.
pub fn instruction(model: Model, raw: &iced_x86::Instruction, bytes: &[u8], code_size: Size) -> Instruction {
    let (encoding, operands) = (Encoding::scan(bytes, code_size), Operands(raw));
    let selection = Selection { model, raw, encoding, operands };
    let operation = selection.operation().filter(|_| !raw.is_invalid()).unwrap_or(O::Invalid);
    let is_misplaced_lock = model.is_32_bit() && raw.has_lock_prefix() && !can_be_locked(operation);
    let is_too_new = model < encoding.earliest_model();
    let is_tolerated =
        model == Model::I386 && (is_misplaced_lock && !is_too_new || raw.mnemonic() == M::Xadd);
    let operation = if (is_misplaced_lock || is_too_new) && !is_tolerated { O::Invalid } else { operation };
    let (size, address) = (selection.size(operation), operands.address(encoding.address_size));
    Instruction { operation, size, address, ip: 0, next_ip: 0, ends_page: false, is_tolerated }
}

fn can_be_locked(operation: O) -> bool {
    match operation {
        O::Binary(binary, Place::Memory, _) => binary.stores(),
        O::Unary(_, place) | O::BitTest(_, place, _) | O::Exchange(place, _) => place == Place::Memory,
        O::ExchangeAdd(place, _) | O::CompareExchange(place, _) => place == Place::Memory,
        _ => false,
    }
}

/// Each family's method gives `None` for the instructions of other families.
struct Selection<'a> {
    model: Model,
    raw: &'a iced_x86::Instruction,
    encoding: Encoding,
    operands: Operands<'a>,
}

impl Selection<'_> {
    fn size(&self, operation: O) -> Size {
        let is_byte = match operation {
            O::String(..) | O::Input(_) | O::Output(_) => self.encoding.opcode & 1 == 0,
            O::LoadSegment(..) | O::StoreSegment(Place::Memory, _) => return Size::Word,
            _ => self.operands.is_byte(0),
        };
        if is_byte { Size::Byte } else { self.encoding.operand_size }
    }

    fn operation(&self) -> Option<O> {
        let Encoding { opcode, next, operand_size, .. } = self.encoding;
        match (opcode, next) {
            (0x70..=0x7F, _) | (TWO_BYTE_OPCODE, 0x80..=0x8F) => {
                Some(self.branch(Test::Flags(self.encoding.condition())))
            }
            (TWO_BYTE_OPCODE, 0x90..=0x9F) => {
                Some(O::SetIf(self.encoding.condition(), self.operands.place(0)?))
            }
            (0x6C..=0x6F | 0xA4..=0xA7 | 0xAA..=0xAF, _) => Some(self.string()),
            (0xD8..=0xDF, _) => Some(O::Coprocessor(Escape::new(opcode, next, operand_size))),
            (0x90, _) => Some(O::Nothing),
            _ => (self.moving())
                .or_else(|| self.arithmetic())
                .or_else(|| self.stacking())
                .or_else(|| self.transferring())
                .or_else(|| self.bit_handling())
                .or_else(|| self.controlling())
                .or_else(|| self.system().map(O::System)),
        }
    }

    fn moving(&self) -> Option<O> {
        let operands = self.operands;
        let far_pointer = |segment| Some(O::LoadFarPointer(segment, operands.register(0)?));
        let extend = |signedness| {
            let from = if operands.is_byte(1) { Size::Byte } else { Size::Word };
            Some(O::Extend(signedness, operands.register(0)?, operands.place(1)?, from))
        };
        let widen = |from| O::Extend(Signed, Part::ACCUMULATOR, Place::Register(Part::ACCUMULATOR), from);
        Some(match self.raw.mnemonic() {
            M::Mov => match (operands.segment(0), operands.segment(1)) {
                (Some(Segment::Cs), _) => O::Invalid,
                (Some(segment), _) => O::LoadSegment(segment, operands.place(1)?),
                (_, Some(segment)) => O::StoreSegment(operands.place(0)?, segment),
                _ => O::Move(operands.place(0)?, operands.source(1)?),
            },
            M::Lds => far_pointer(Segment::Ds)?,
            M::Les => far_pointer(Segment::Es)?,
            M::Lfs => far_pointer(Segment::Fs)?,
            M::Lgs => far_pointer(Segment::Gs)?,
            M::Lss => far_pointer(Segment::Ss)?,
            M::Xchg => O::Exchange(operands.place(0)?, operands.register(1)?),
            M::Xadd => O::ExchangeAdd(operands.place(0)?, operands.register(1)?),
            M::Cmpxchg => O::CompareExchange(operands.place(0)?, operands.register(1)?),
            M::Bswap => O::SwapBytes(operands.register(0)?.reg),
            M::Lea => O::LoadAddress(operands.register(0)?),
            M::Movzx => extend(Unsigned)?,
            M::Movsx => extend(Signed)?,
            M::Cbw => widen(Size::Byte),
            M::Cwde => widen(Size::Word),
            M::Cwd | M::Cdq => O::SpreadSign,
            M::Xlatb => O::Translate,
            _ => return None,
        })
    }

    fn arithmetic(&self) -> Option<O> {
        let operands = self.operands;
        let binary = |binary| Some(O::Binary(binary, operands.place(0)?, operands.source(1)?));
        let unary = |unary| Some(O::Unary(unary, operands.place(0)?));
        let shift = |shift| Some(O::Shift(shift, operands.place(0)?, operands.count(1)?));
        let double =
            |way| Some(O::DoubleShift(way, operands.place(0)?, operands.register(1)?, operands.count(2)?));
        match self.raw.mnemonic() {
            M::Add => binary(Binary::Add),
            M::Or => binary(Binary::Or),
            M::Adc => binary(Binary::AddWithCarry),
            M::Sbb => binary(Binary::SubtractWithBorrow),
            M::And => binary(Binary::And),
            M::Sub => binary(Binary::Subtract),
            M::Xor => binary(Binary::Xor),
            M::Cmp => binary(Binary::Compare),
            M::Test => binary(Binary::Test),
            M::Inc => unary(Unary::Increment),
            M::Dec => unary(Unary::Decrement),
            M::Not => unary(Unary::Not),
            M::Neg => unary(Unary::Negate),
            M::Rol => shift(Shift::RotateLeft),
            M::Ror => shift(Shift::RotateRight),
            M::Rcl => shift(Shift::RotateLeftThroughCarry),
            M::Rcr => shift(Shift::RotateRightThroughCarry),
            M::Shl | M::Sal => shift(Shift::Left),
            M::Shr => shift(Shift::Right),
            M::Sar => shift(Shift::RightSigned),
            M::Shld => double(Direction::Left),
            M::Shrd => double(Direction::Right),
            M::Mul => Some(O::Multiply(Unsigned, operands.place(0)?)),
            M::Imul if self.raw.op_count() == 1 => Some(O::Multiply(Signed, operands.place(0)?)),
            M::Imul => Some(O::MultiplyInto(
                operands.register(0)?,
                operands.place(1)?,
                operands.source(2).or(operands.source(0))?,
            )),
            M::Div => Some(O::Divide(Unsigned, operands.place(0)?)),
            M::Idiv => Some(O::Divide(Signed, operands.place(0)?)),
            M::Daa => Some(O::Adjust(Adjustment::Decimal(1))),
            M::Das => Some(O::Adjust(Adjustment::Decimal(-1))),
            M::Aaa => Some(O::Adjust(Adjustment::Ascii(1))),
            M::Aas => Some(O::Adjust(Adjustment::Ascii(-1))),
            M::Aam => Some(O::Adjust(Adjustment::SplitDigits(self.raw.immediate8()))),
            M::Aad => Some(O::Adjust(Adjustment::JoinDigits(self.raw.immediate8()))),
            _ => None,
        }
    }

    fn stacking(&self) -> Option<O> {
        let operands = self.operands;
        Some(match self.raw.mnemonic() {
            M::Push => operands.segment(0).map(O::PushSegment).or(operands.source(0).map(O::Push))?,
            M::Pop => operands.segment(0).map(O::PopSegment).or(operands.place(0).map(O::Pop))?,
            M::Pusha | M::Pushad => O::PushAll,
            M::Popa | M::Popad => O::PopAll,
            M::Pushf | M::Pushfd => O::PushFlags,
            M::Popf | M::Popfd => O::PopFlags,
            M::Enter => O::Enter { locals: self.raw.immediate16(), level: self.raw.immediate8_2nd() % 32 },
            M::Leave => O::Leave,
            _ => return None,
        })
    }

    fn transferring(&self) -> Option<O> {
        let (raw, operands) = (self.raw, self.operands);
        let direct = |offset| Some(FarTarget::Direct { selector: raw.far_branch_selector(), offset });
        let far = match raw.op0_kind() {
            OpKind::FarBranch16 => direct(raw.far_branch16().into()),
            OpKind::FarBranch32 => direct(raw.far_branch32()),
            _ => {
                (self.encoding.opcode == 0xFF && self.encoding.next & 0x08 != 0).then_some(FarTarget::Memory)
            }
        };
        let (near, released) = (raw.near_branch_target() as u32, operands.immediate(0).unwrap_or(0) as u16);
        Some(match raw.mnemonic() {
            M::Jmp => far.map(O::JumpFar).or(operands.place(0).map(O::JumpVia)).unwrap_or(O::Jump(near)),
            M::Call => far.map(O::CallFar).or(operands.place(0).map(O::CallVia)).unwrap_or(O::Call(near)),
            M::Ret => O::Return(released),
            M::Retf => O::ReturnFar(released),
            M::Loop => self.branch(Test::CountDown(None)),
            M::Loope => self.branch(Test::CountDown(Some(Condition::EQUAL))),
            M::Loopne => self.branch(Test::CountDown(Some(Condition::NOT_EQUAL))),
            M::Jcxz | M::Jecxz => self.branch(Test::CountIsZero),
            M::Int => O::Interrupt(InterruptInstruction::Numbered(raw.immediate8())),
            M::Int1 => O::Interrupt(InterruptInstruction::Debug),
            M::Int3 => O::Interrupt(InterruptInstruction::Breakpoint),
            M::Into => O::Interrupt(InterruptInstruction::OnOverflow),
            M::Iret | M::Iretd => O::InterruptReturn,
            M::Bound => O::CheckBounds(operands.register(0)?),
            _ => return None,
        })
    }

    fn branch(&self, test: Test) -> O {
        O::Branch(test, self.raw.near_branch_target() as u32)
    }

    fn bit_handling(&self) -> Option<O> {
        let operands = self.operands;
        let test = |change| Some(O::BitTest(change, operands.place(0)?, operands.source(1)?));
        let scan = |direction| Some(O::BitScan(direction, operands.register(0)?, operands.place(1)?));
        match self.raw.mnemonic() {
            M::Bt => test(BitChange::Keep),
            M::Bts => test(BitChange::Set),
            M::Btr => test(BitChange::Clear),
            M::Btc => test(BitChange::Flip),
            M::Bsf => scan(Direction::Left),
            M::Bsr => scan(Direction::Right),
            _ => None,
        }
    }

    fn controlling(&self) -> Option<O> {
        Some(match self.raw.mnemonic() {
            M::Clc => O::SetFlag(Flags::CARRY, false),
            M::Stc => O::SetFlag(Flags::CARRY, true),
            M::Cld => O::SetFlag(Flags::DIRECTION, false),
            M::Std => O::SetFlag(Flags::DIRECTION, true),
            M::Cli => O::AllowInterrupts(false),
            M::Sti => O::AllowInterrupts(true),
            M::Cmc => O::ComplementCarry,
            M::Lahf => O::FlagsToAh,
            M::Sahf => O::AhToFlags,
            M::Salc => O::CarryToAl,
            M::Wait => O::Wait,
            M::Hlt => O::Halt,
            M::In => O::Input(self.operands.source(1)?),
            M::Out => O::Output(self.operands.source(0)?),
            _ => return None,
        })
    }

    fn system(&self) -> Option<S> {
        let operands = self.operands;
        Some(match self.raw.mnemonic() {
            M::Lgdt => S::LoadTable(Table::Global),
            M::Lidt => S::LoadTable(Table::Interrupt),
            M::Sgdt => S::StoreTable(Table::Global),
            M::Sidt => S::StoreTable(Table::Interrupt),
            M::Lldt => S::LoadLocalTable(operands.place(0)?),
            M::Sldt => S::StoreLocalTable(operands.place(0)?),
            M::Ltr => S::LoadTask(operands.place(0)?),
            M::Str => S::StoreTask(operands.place(0)?),
            M::Lmsw => S::LoadStatusWord(operands.place(0)?),
            M::Smsw => S::StoreStatusWord(operands.place(0)?),
            M::Clts => S::ClearTaskSwitched,
            M::Lar => S::LoadRights(operands.register(0)?, operands.place(1)?),
            M::Lsl => S::LoadLimit(operands.register(0)?, operands.place(1)?),
            M::Verr => S::VerifyRead(operands.place(0)?),
            M::Verw => S::VerifyWrite(operands.place(0)?),
            M::Arpl => S::AdjustPrivilege(operands.place(0)?, operands.register(1)?),
            M::Invlpg if self.model >= Model::I486 => S::InvalidatePage,
            M::Invd | M::Wbinvd => S::InvalidateCache,
            M::Mov => match operands.special(0, self.model) {
                Some(special) => S::WriteSpecial(special, operands.register(1)?.reg),
                None => S::ReadSpecial(operands.register(0)?.reg, operands.special(1, self.model)?),
            },
            _ => return None,
        })
    }

    fn string(&self) -> O {
        let element = match self.encoding.opcode & !1 {
            0x6C => Element::Input,
            0x6E => Element::Output,
            0xA4 => Element::Move,
            0xA6 => Element::Compare,
            0xAA => Element::Store,
            0xAC => Element::Load,
            _ => Element::Scan,
        };
        let repeat = match (self.raw.has_repe_prefix(), self.raw.has_repne_prefix()) {
            (true, _) => Repeat::WhileEqual,
            (_, true) => Repeat::WhileDifferent,
            _ => Repeat::Once,
        };
        O::String(element, repeat)
    }
}
