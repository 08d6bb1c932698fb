//! The intermediate form: what an instruction does, free of how it was encoded. The reference
//! executor, the interpreter's handlers and native code are all made from it.

use super::state::{Condition, Flags, Part, Reg, Segment};
use super::width::Size;
use super::x87::Escape;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instruction {
    pub operation: Operation,
    /// The width of the operands.
    pub size: Size,
    /// The memory operand. Without one, it still gives the address size and any segment prefix.
    pub address: Address,
    pub ip: u32,
    pub next_ip: u32,
    /// The next instruction lies in another page, which makes the point between them a boundary.
    pub ends_page: bool,
    /// The 386 has no such instruction, but may let it pass.
    pub is_tolerated: bool,
}

/// `segment:[base + (index << scale) + displacement]`, cut to `size`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address {
    pub segment: Segment,
    pub base: Reg,
    pub index: Reg,
    pub scale: u8,
    pub displacement: Number,
    pub size: Size,
}

/// A number in an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Number {
    Fixed(u32),
    /// The program keeps changing it, so it is read from this physical address each time.
    Patched(u32),
}

/// An operand that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Register(Part),
    /// At [`Instruction::address`].
    Memory,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Register(Part),
    Memory,
    Immediate(Number),
}

impl Source {
    pub const fn fixed(value: u32) -> Self {
        Self::Immediate(Number::Fixed(value))
    }
}

impl From<Place> for Source {
    fn from(place: Place) -> Self {
        match place {
            Place::Register(part) => Self::Register(part),
            Place::Memory => Self::Memory,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Move(Place, Source),
    Exchange(Place, Part),
    /// MOVZX, MOVSX, CBW and CWDE, from an operand of the given size.
    Extend(Signedness, Part, Place, Size),
    /// CWD and CDQ.
    SpreadSign,
    LoadAddress(Part),
    /// XLAT: `AL = [address + AL]`.
    Translate,
    SwapBytes(Reg),
    ExchangeAdd(Place, Part),
    CompareExchange(Place, Part),

    Binary(Binary, Place, Source),
    Unary(Unary, Place),
    /// The count is a byte.
    Shift(Shift, Place, Source),
    /// SHLD and SHRD, with the register that fills and the count.
    DoubleShift(Direction, Place, Part, Source),
    /// The accumulator times the operand, into twice the width.
    Multiply(Signedness, Place),
    /// IMUL with two or three operands.
    MultiplyInto(Part, Place, Source),
    Divide(Signedness, Place),
    Adjust(Adjustment),
    BitTest(BitChange, Place, Source),
    /// BSF scans to the left, and BSR to the right.
    BitScan(Direction, Part, Place),
    SetIf(Condition, Place),

    /// CLC, STC, CLD and STD.
    SetFlag(Flags, bool),
    ComplementCarry,
    /// CLI and STI.
    AllowInterrupts(bool),
    FlagsToAh,
    AhToFlags,
    /// SALC, which every model has and no manual lists.
    CarryToAl,

    Push(Source),
    Pop(Place),
    PushAll,
    PopAll,
    PushFlags,
    PopFlags,
    Enter {
        locals: u16,
        level: u8,
    },
    Leave,

    LoadSegment(Segment, Place),
    StoreSegment(Place, Segment),
    PushSegment(Segment),
    PopSegment(Segment),
    /// LDS and its kin.
    LoadFarPointer(Segment, Part),

    Jump(u32),
    Branch(Test, u32),
    Call(u32),
    JumpVia(Place),
    CallVia(Place),
    /// With the bytes of parameters to drop.
    Return(u16),
    JumpFar(FarTarget),
    CallFar(FarTarget),
    ReturnFar(u16),
    Interrupt(InterruptInstruction),
    InterruptReturn,
    CheckBounds(Part),

    String(Element, Repeat),
    /// IN and OUT, with their port.
    Input(Source),
    Output(Source),
    Coprocessor(Escape),
    Wait,
    System(SystemOperation),
    Nothing,
    Halt,
    /// A call of the machine, from ROM.
    Trap(u16),
    Invalid,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signedness {
    Unsigned,
    Signed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Left,
    Right,
}

/// In the order of the opcode map, and then TEST.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Add,
    Or,
    AddWithCarry,
    SubtractWithBorrow,
    And,
    Subtract,
    Xor,
    Compare,
    Test,
}

impl Binary {
    pub fn stores(self) -> bool {
        !matches!(self, Self::Compare | Self::Test)
    }

    pub fn takes_carry(self) -> bool {
        matches!(self, Self::AddWithCarry | Self::SubtractWithBorrow)
    }
}

/// In the order of the opcode map.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Increment,
    Decrement,
    Not,
    Negate,
}

/// Numbered as in the opcode map.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shift {
    RotateLeft,
    RotateRight,
    RotateLeftThroughCarry,
    RotateRightThroughCarry,
    Left,
    Right,
    RightSigned = 7,
}

impl Shift {
    pub fn rotates(self) -> bool {
        !matches!(self, Self::Left | Self::Right | Self::RightSigned)
    }

    #[cfg(native_tier)]
    pub fn takes_carry(self) -> bool {
        matches!(self, Self::RotateLeftThroughCarry | Self::RotateRightThroughCarry)
    }

    /// The rotation that carries a shift on into a second operand.
    #[cfg(native_tier)]
    pub fn continuation(self) -> Self {
        if self == Self::Left { Self::RotateLeftThroughCarry } else { Self::RotateRightThroughCarry }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Adjustment {
    /// DAA, with 1, and DAS, with -1.
    Decimal(i8),
    /// AAA and AAS, likewise.
    Ascii(i8),
    /// AAM, with its base.
    SplitDigits(u8),
    /// AAD.
    JoinDigits(u8),
}

/// BT, BTS, BTR and BTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BitChange {
    Keep,
    Set,
    Clear,
    Flip,
}

/// When a branch is taken. The count is CX or ECX, by the address size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    Flags(Condition),
    /// The LOOP family: the count is decremented, and must not reach zero.
    CountDown(Option<Condition>),
    CountIsZero,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FarTarget {
    Direct { selector: u16, offset: u32 },
    Memory,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InterruptInstruction {
    Numbered(u8),
    /// INT3.
    Breakpoint,
    /// INTO.
    OnOverflow,
    /// INT1, which counts as an exception.
    Debug,
}

/// What a string instruction does with one element. Its source is in the address's segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    Move,
    Compare,
    Store,
    Load,
    Scan,
    Input,
    Output,
}

impl Element {
    pub fn compares(self) -> bool {
        matches!(self, Self::Compare | Self::Scan)
    }

    /// The index registers that it advances.
    pub fn indexes(self) -> &'static [Reg] {
        match self {
            Self::Move | Self::Compare => &[Reg::Si, Reg::Di],
            Self::Store | Self::Scan | Self::Input => &[Reg::Di],
            Self::Load | Self::Output => &[Reg::Si],
        }
    }
}

/// The two repeating prefixes differ only for elements that compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repeat {
    Once,
    WhileEqual,
    WhileDifferent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Table {
    Global,
    Interrupt,
}

/// The instructions for operating systems.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SystemOperation {
    LoadTable(Table),
    StoreTable(Table),
    LoadLocalTable(Place),
    StoreLocalTable(Place),
    LoadTask(Place),
    StoreTask(Place),
    LoadStatusWord(Place),
    StoreStatusWord(Place),
    ClearTaskSwitched,
    ReadSpecial(Reg, Special),
    WriteSpecial(Special, Reg),
    /// LAR.
    LoadRights(Part, Place),
    /// LSL.
    LoadLimit(Part, Place),
    VerifyRead(Place),
    VerifyWrite(Place),
    /// ARPL.
    AdjustPrivilege(Place, Part),
    InvalidatePage,
    /// INVD and WBINVD.
    InvalidateCache,
}

/// A control, debug or test register, by its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Special {
    Control(u8),
    Debug(u8),
    Test,
}

/// What an instruction does with the arithmetic flags.
#[derive(Clone, Copy)]
pub struct FlagUse {
    /// It reads or keeps some of them, or may show them by faulting or leaving the block.
    pub needs: bool,
    /// It defines all six.
    pub defines: bool,
}

impl Instruction {
    /// Whether control never simply passes to the next instruction, or may change how that is decoded.
    pub fn ends_block(&self) -> bool {
        use Operation::*;
        match self.operation {
            Interrupt(kind) => kind != InterruptInstruction::OnOverflow,
            String(element, _) => matches!(element, Element::Input | Element::Output),
            Input(_) | Output(_) | Halt | Trap(_) | Invalid => true,
            _ => self.always_jumps(),
        }
    }

    pub fn always_jumps(&self) -> bool {
        use Operation::*;
        matches!(self.operation, Jump(_) | Call(_) | JumpVia(_) | CallVia(_) | Return(_))
            || matches!(self.operation, JumpFar(_) | CallFar(_) | ReturnFar(_) | InterruptReturn)
    }

    /// Whether it holds interrupts off until the next instruction is done.
    pub fn loads_stack_segment(&self) -> bool {
        matches!(self.operation, Operation::LoadSegment(Segment::Ss, _) | Operation::PopSegment(Segment::Ss))
    }

    /// The segment register that it is there to load.
    pub fn loaded_segment(&self) -> Option<Segment> {
        use Operation::*;
        match self.operation {
            LoadSegment(segment, _) | PopSegment(segment) | LoadFarPointer(segment, _) => Some(segment),
            JumpFar(_) | CallFar(_) | ReturnFar(_) => Some(Segment::Cs),
            _ => None,
        }
    }

    pub fn flag_use(&self) -> FlagUse {
        use Operation::*;
        let in_memory = |place: Place, source: Source| place == Place::Memory || source == Source::Memory;
        let (needs, defines) = match self.operation {
            Move(to, from) => (in_memory(to, from), false),
            Exchange(place, _) | Extend(_, _, place, _) | Unary(self::Unary::Not, place) => {
                (place == Place::Memory, false)
            }
            SpreadSign | LoadAddress(_) | SwapBytes(_) | Nothing => (false, false),
            Binary(binary, to, from) => (in_memory(to, from) || binary.takes_carry(), true),
            Unary(self::Unary::Negate, place) | Multiply(_, place) | MultiplyInto(_, place, _) => {
                (place == Place::Memory, true)
            }
            // These keep only CF, which whatever needs the flags after them asks for in turn.
            Unary(_, place) => (place == Place::Memory, false),
            Shift(shift, place, Source::Immediate(Number::Fixed(1..))) if !shift.rotates() => {
                (place == Place::Memory, true)
            }
            _ => (true, false),
        };
        FlagUse { needs: needs || self.is_tolerated || self.ends_page, defines }
    }
}

/// A bit for each of up to 64 instructions in a row, set if anything can see the flags that it leaves.
pub fn live_flags(instructions: &[Instruction]) -> u64 {
    instructions.iter().skip(1).rev().fold(1, |live, next| {
        let FlagUse { needs, defines } = next.flag_use();
        live << 1 | u64::from(needs || (live & 1 == 1 && !defines))
    })
}
