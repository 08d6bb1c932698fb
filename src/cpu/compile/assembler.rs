//! Encodes the x86-64 instructions that compiled code uses.

use crate::cpu::ir::{Binary, Shift, Signedness, Unary};
use crate::cpu::state::Condition;
use crate::cpu::width::Size;

/// A general register, by its number. Of the low bytes, those of RSP to RDI are never used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gpr(pub u8);

pub const RAX: Gpr = Gpr(0);
pub const RCX: Gpr = Gpr(1);
pub const RDX: Gpr = Gpr(2);
pub const RBX: Gpr = Gpr(3);
pub const RSP: Gpr = Gpr(4);
pub const RBP: Gpr = Gpr(5);
pub const RSI: Gpr = Gpr(6);
pub const RDI: Gpr = Gpr(7);

impl Gpr {
    pub fn at(self, displacement: i32) -> Operand {
        Operand::Memory { base: Some(self), index: None, displacement }
    }

    /// `[self + (index << scale) + displacement]`.
    pub fn indexed(self, index: Gpr, scale: u8, displacement: i32) -> Operand {
        Operand::Memory { base: Some(self), index: Some((index, scale)), displacement }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Register(Gpr),
    /// AH to BH, which cannot meet R8 to R15 in one instruction.
    HighByte(Gpr),
    Memory {
        base: Option<Gpr>,
        index: Option<(Gpr, u8)>,
        displacement: i32,
    },
}

impl Operand {
    pub fn is_memory(self) -> bool {
        matches!(self, Self::Memory { .. })
    }

    /// The memory so many bytes further on.
    pub fn plus(mut self, bytes: i32) -> Self {
        if let Self::Memory { displacement, .. } = &mut self {
            *displacement += bytes;
        }
        self
    }

    fn number(self) -> u8 {
        match self {
            Self::Register(Gpr(number)) => number,
            Self::HighByte(Gpr(number)) => number + 4,
            Self::Memory { .. } => unreachable!("an instruction has one memory operand at most"),
        }
    }
}

impl From<Gpr> for Operand {
    fn from(register: Gpr) -> Self {
        Self::Register(register)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    Byte = 1,
    Word = 2,
    Dword = 4,
    Qword = 8,
}

impl From<Size> for Width {
    fn from(size: Size) -> Self {
        [Self::Byte, Self::Word, Self::Dword][size.index()]
    }
}

pub const BELOW: Condition = Condition(2);
pub const ABOVE_OR_EQUAL: Condition = Condition(3);
pub const BELOW_OR_EQUAL: Condition = Condition(6);
pub const ABOVE: Condition = Condition(7);
pub const LESS: Condition = Condition(12);
pub const GREATER_OR_EQUAL: Condition = Condition(13);
pub const LESS_OR_EQUAL: Condition = Condition(14);
pub const GREATER: Condition = Condition(15);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(usize);

/// A place in executable memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Address(pub usize);

/// Where a jump or call leads.
#[derive(Clone, Copy)]
pub enum Target {
    Label(Label),
    Address(Address),
}

impl From<Label> for Target {
    fn from(label: Label) -> Self {
        Self::Label(label)
    }
}

impl From<Address> for Target {
    fn from(address: Address) -> Self {
        Self::Address(address)
    }
}

const USUAL_BYTES_PER_JUMP: usize = 32;

pub struct Assembler {
    bytes: Vec<u8>,
    /// Where the bytes will lie.
    origin: Address,
    labels: Vec<Option<Address>>,
    /// The ends of the 32-bit distances that wait for their labels.
    forward: Vec<(usize, Label)>,
}

impl Assembler {
    pub fn new(origin: Address, expected_bytes: usize) -> Self {
        let jumps = expected_bytes / USUAL_BYTES_PER_JUMP;
        let (labels, forward) = (Vec::with_capacity(jumps), Vec::with_capacity(jumps));
        Self { bytes: Vec::with_capacity(expected_bytes), origin, labels, forward }
    }

    pub fn finish(mut self) -> Vec<u8> {
        for (end, label) in self.forward {
            let target = self.labels[label.0].expect("every label that is used is bound");
            let distance = target.0.wrapping_sub(self.origin.0 + end) as u32;
            self.bytes[end - 4..end].copy_from_slice(&distance.to_le_bytes());
        }
        self.bytes
    }

    pub fn here(&self) -> Address {
        Address(self.origin.0 + self.bytes.len())
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(None);
        Label(self.labels.len() - 1)
    }

    pub fn bind(&mut self, label: Label) {
        self.labels[label.0] = Some(self.here());
    }

    #[inline]
    pub fn raw(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    pub fn mov(&mut self, width: impl Into<Width>, to: impl Into<Operand>, from: impl Into<Operand>) {
        self.either_way(width.into(), 0x88, to.into(), from.into());
    }

    /// A 64-bit operand gets the value sign-extended.
    pub fn mov_immediate(&mut self, width: impl Into<Width>, to: impl Into<Operand>, value: u32) {
        let (width, to) = (width.into(), to.into());
        match (width, to) {
            (Width::Dword, Operand::Register(register)) => self.short_form(Width::Dword, 0xB8, register),
            _ => self.extended(width, 0xC6, 0, to),
        }
        self.immediate(width, value);
    }

    pub fn mov_constant(&mut self, to: Gpr, value: u64) {
        self.short_form(Width::Qword, 0xB8, to);
        self.raw(&value.to_le_bytes());
    }

    /// MOVZX, MOVSX, or a plain MOV where there is nothing to extend.
    pub fn extend(
        &mut self,
        signedness: Signedness,
        width: impl Into<Width>,
        to: Gpr,
        size: Size,
        from: impl Into<Operand>,
    ) {
        let (width, from) = (width.into(), from.into());
        match (size, signedness, width) {
            (Size::Dword, Signedness::Signed, Width::Qword) => self.encode(width, &[0x63], to.into(), from),
            (Size::Dword, ..) => self.mov(size, to, from),
            _ => {
                let opcode = if signedness == Signedness::Signed { 0xBE } else { 0xB6 };
                self.encode(width, &[0x0F, opcode + u8::from(size == Size::Word)], to.into(), from);
            }
        }
    }

    /// Into all of the register.
    pub fn zero_extend(&mut self, to: Gpr, size: Size, from: impl Into<Operand>) {
        self.extend(Signedness::Unsigned, Width::Dword, to, size, from);
    }

    pub fn lea(&mut self, width: impl Into<Width>, to: Gpr, address: Operand) {
        self.encode(width.into(), &[0x8D], to.into(), address);
    }

    /// From memory to memory, through XMM0.
    pub fn copy_16_bytes(&mut self, to: Operand, from: Operand) {
        self.encode(Width::Dword, &[0x0F, 0x10], Gpr(0).into(), from);
        self.encode(Width::Dword, &[0x0F, 0x11], Gpr(0).into(), to);
    }

    /// Of two registers.
    pub fn exchange(&mut self, width: impl Into<Width>, a: impl Into<Operand>, b: impl Into<Operand>) {
        let width = width.into();
        self.encode(width, &[sized(0x86, width)], a.into(), b.into());
    }

    pub fn binary(
        &mut self,
        binary: Binary,
        width: impl Into<Width>,
        to: impl Into<Operand>,
        from: impl Into<Operand>,
    ) {
        let (width, to, from) = (width.into(), to.into(), from.into());
        match binary {
            Binary::Test if from.is_memory() => self.encode(width, &[sized(0x84, width)], to, from),
            Binary::Test => self.encode(width, &[sized(0x84, width)], from, to),
            _ => self.either_way(width, 8 * binary as u8, to, from),
        }
    }

    pub fn binary_immediate(
        &mut self,
        binary: Binary,
        width: impl Into<Width>,
        to: impl Into<Operand>,
        value: u32,
    ) {
        let (width, to) = (width.into(), to.into());
        let signed = if width == Width::Word { Size::Word.signed(value) } else { value as i32 };
        if binary != Binary::Test && width != Width::Byte && i8::try_from(signed).is_ok() {
            self.extended(width, 0x82, binary as u8, to);
            return self.immediate(Width::Byte, value);
        }
        let (opcode, extension) = if binary == Binary::Test { (0xF6, 0) } else { (0x80, binary as u8) };
        self.extended(width, opcode, extension, to);
        self.immediate(width, value);
    }

    pub fn unary(&mut self, unary: Unary, width: impl Into<Width>, operand: impl Into<Operand>) {
        let opcode = if matches!(unary, Unary::Increment | Unary::Decrement) { 0xFE } else { 0xF6 };
        self.extended(width.into(), opcode, unary as u8, operand.into());
    }

    pub fn shift(&mut self, shift: Shift, width: impl Into<Width>, operand: impl Into<Operand>, count: u32) {
        self.extended(width.into(), if count == 1 { 0xD0 } else { 0xC0 }, shift as u8, operand.into());
        if count != 1 {
            self.immediate(Width::Byte, count);
        }
    }

    pub fn shift_by_cl(&mut self, shift: Shift, width: impl Into<Width>, operand: impl Into<Operand>) {
        self.extended(width.into(), 0xD2, shift as u8, operand.into());
    }

    /// With the accumulator.
    pub fn multiply(&mut self, signedness: Signedness, width: impl Into<Width>, factor: impl Into<Operand>) {
        self.extended(width.into(), 0xF6, 4 + signedness as u8, factor.into());
    }

    pub fn divide(&mut self, signedness: Signedness, width: impl Into<Width>, divisor: impl Into<Operand>) {
        self.extended(width.into(), 0xF6, 6 + signedness as u8, divisor.into());
    }

    /// `to *= factor`, or `to = factor * constant`.
    pub fn multiply_into(
        &mut self,
        width: impl Into<Width>,
        to: Gpr,
        factor: Operand,
        constant: Option<u32>,
    ) {
        let width = width.into();
        self.encode(width, if constant.is_some() { &[0x69] } else { &[0x0F, 0xAF] }, to.into(), factor);
        constant.inspect(|&constant| self.immediate(width, constant));
    }

    /// CWD, CDQ or CQO.
    pub fn spread_sign(&mut self, width: impl Into<Width>) {
        self.short_form(width.into(), 0x99, RAX);
    }

    pub fn swap_bytes(&mut self, register: Gpr) {
        self.prefixes(Width::Dword, [0, 0, register.0]);
        self.raw(&[0x0F, 0xC8 | register.0 & 7]);
    }

    pub fn set_if(&mut self, condition: Condition, to: impl Into<Operand>) {
        self.encode(Width::Byte, &[0x0F, 0x90 | condition.0], RAX.into(), to.into());
    }

    pub fn push(&mut self, register: Gpr) {
        self.short_form(Width::Dword, 0x50, register);
    }

    pub fn pop(&mut self, register: Gpr) {
        self.short_form(Width::Dword, 0x58, register);
    }

    pub fn jump(&mut self, target: impl Into<Target>) {
        self.transfer(Some(0xEB), &[0xE9], target.into());
    }

    pub fn jump_if(&mut self, condition: Condition, target: impl Into<Target>) {
        self.transfer(Some(0x70 | condition.0), &[0x0F, 0x80 | condition.0], target.into());
    }

    pub fn call(&mut self, target: impl Into<Target>) {
        self.transfer(None, &[0xE8], target.into());
    }

    /// Any opcode that is followed by a 32-bit distance.
    pub fn with_distance(&mut self, opcode: &[u8], target: impl Into<Target>) {
        self.transfer(None, opcode, target.into());
    }

    pub fn jump_via(&mut self, pointer: impl Into<Operand>) {
        self.extended(Width::Dword, 0xFE, 4, pointer.into());
    }

    pub fn call_via(&mut self, pointer: impl Into<Operand>) {
        self.extended(Width::Dword, 0xFE, 2, pointer.into());
    }

    pub fn ret(&mut self) {
        self.raw(&[0xC3]);
    }

    /// An instruction of the `0F` map. For SSE, a register's number is that of an XMM register, and
    /// [`Width::Word`] gives the prefix `66`.
    pub fn two_byte(
        &mut self,
        width: impl Into<Width>,
        opcode: u8,
        register: Gpr,
        other: impl Into<Operand>,
    ) {
        self.encode(width.into(), &[0x0F, opcode], register.into(), other.into());
    }

    /// An x87 instruction with a memory operand.
    pub fn escape(&mut self, opcode: u8, extension: u8, operand: Operand) {
        self.encode(Width::Dword, &[opcode], Gpr(extension).into(), operand);
    }

    fn transfer(&mut self, short_opcode: Option<u8>, opcode: &[u8], target: Target) {
        let known = match target {
            Target::Label(label) => self.labels[label.0],
            Target::Address(address) => Some(address),
        };
        let distance = |from: usize| known.map(|target| target.0.wrapping_sub(from) as isize);
        if let (Some(opcode), Some(Ok(short))) = (short_opcode, distance(self.here().0 + 2).map(i8::try_from))
        {
            return self.raw(&[opcode, short as u8]);
        }
        opcode.iter().for_each(|&byte| self.bytes.push(byte));
        self.immediate(Width::Dword, distance(self.here().0 + 4).unwrap_or(0) as u32);
        if let (Target::Label(label), None) = (target, known) {
            self.forward.push((self.bytes.len(), label));
        }
    }

    /// An instruction whose opcode has a bit for the direction.
    fn either_way(&mut self, width: Width, opcode: u8, to: Operand, from: Operand) {
        if from.is_memory() {
            self.encode(width, &[sized(opcode + 2, width)], to, from);
        } else {
            self.encode(width, &[sized(opcode, width)], from, to);
        }
    }

    /// An instruction whose opcode goes on in the ModR/M byte.
    fn extended(&mut self, width: Width, opcode: u8, extension: u8, operand: Operand) {
        self.encode(width, &[sized(opcode, width)], Gpr(extension).into(), operand);
    }

    fn short_form(&mut self, width: Width, opcode: u8, register: Gpr) {
        self.prefixes(width, [0, 0, register.0]);
        self.bytes.push(opcode | register.0 & 7);
    }

    fn encode(&mut self, width: Width, opcode: &[u8], register: Operand, other: Operand) {
        const SIB: u8 = 4;
        const NO_BASE: u8 = 5;
        let (index_number, base_number) = match other {
            Operand::Memory { base, index, .. } => {
                (index.map_or(SIB, |(index, _)| index.0), base.map_or(NO_BASE, |base| base.0))
            }
            _ => (0, other.number()),
        };
        let has_rex = self.prefixes(width, [register.number(), index_number, base_number]);
        assert!(!has_rex || ![register, other].iter().any(|it| matches!(it, Operand::HighByte(_))));
        opcode.iter().for_each(|&byte| self.bytes.push(byte));
        let byte = |top: u8, middle: u8, low: u8| top << 6 | (middle & 7) << 3 | low & 7;
        let Operand::Memory { base, index, displacement } = other else {
            return self.bytes.push(byte(3, register.number(), base_number));
        };
        let (mode, displacement_bytes) = match (base, i8::try_from(displacement)) {
            (None, _) => (0, 4),
            (_, Ok(0)) if base_number & 7 != NO_BASE => (0, 0),
            (_, Ok(_)) => (1, 1),
            _ => (2, 4),
        };
        if base.is_some() && index.is_none() && base_number & 7 != SIB {
            self.bytes.push(byte(mode, register.number(), base_number));
        } else {
            let scale = index.map_or(0, |(_, scale)| scale);
            self.raw(&[byte(mode, register.number(), SIB), byte(scale, index_number, base_number)]);
        }
        self.low_bytes(displacement as u32, displacement_bytes);
    }

    /// Tells whether there is a REX prefix.
    fn prefixes(&mut self, width: Width, [register, index, base]: [u8; 3]) -> bool {
        if width == Width::Word {
            self.bytes.push(0x66);
        }
        let rex = u8::from(width == Width::Qword) << 3 | register >> 3 << 2 | index >> 3 << 1 | base >> 3;
        if rex != 0 {
            self.bytes.push(0x40 | rex);
        }
        rex != 0
    }

    fn immediate(&mut self, width: Width, value: u32) {
        self.low_bytes(value, (width as usize).min(4));
    }

    /// Copying a fixed length needs no call.
    fn low_bytes(&mut self, value: u32, len: usize) {
        let end = self.bytes.len() + len;
        self.raw(&value.to_le_bytes());
        self.bytes.truncate(end);
    }
}

/// The lowest bit of most opcodes tells a byte from anything wider.
fn sized(byte_opcode: u8, width: Width) -> u8 {
    byte_opcode | u8::from(width != Width::Byte)
}
