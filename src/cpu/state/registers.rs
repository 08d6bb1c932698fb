//! The register file.

use super::flags::{Flags, Status};
use crate::cpu::memory::SegOff;
use crate::cpu::width::{Byte, Size, Width, with_width};

/// A general or segment register, in the order of the instruction encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reg {
    Ax,
    Cx,
    Dx,
    Bx,
    Sp,
    Bp,
    Si,
    Di,
    Es,
    Cs,
    Ss,
    Ds,
    Fs,
    Gs,
    /// Never written: stands in for the base or index that an address lacks.
    Zero,
}

impl Reg {
    pub const GENERAL: [Self; 8] =
        [Self::Ax, Self::Cx, Self::Dx, Self::Bx, Self::Sp, Self::Bp, Self::Si, Self::Di];
    pub const SEGMENTS: [Self; 6] = [Self::Es, Self::Cs, Self::Ss, Self::Ds, Self::Fs, Self::Gs];
}

/// A register as an operand: all of it, or one of its two low bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    pub reg: Reg,
    /// 8 for AH, CH, DH and BH; otherwise 0.
    shift: u8,
}

impl Part {
    pub const ACCUMULATOR: Self = Self { reg: Reg::Ax, shift: 0 };

    pub const fn high_byte(reg: Reg) -> Self {
        Self { reg, shift: 8 }
    }

    #[cfg(native_tier)]
    pub fn is_high_byte(self) -> bool {
        self.shift != 0
    }

    /// AH, DX or EDX: what extends the accumulator to twice its size.
    pub const fn upper_half(size: Size) -> Self {
        if matches!(size, Size::Byte) { Self::high_byte(Reg::Ax) } else { Self { reg: Reg::Dx, shift: 0 } }
    }
}

impl From<Reg> for Part {
    #[inline(always)]
    fn from(reg: Reg) -> Self {
        Self { reg, shift: 0 }
    }
}

/// Every register that real-mode programs see, bar the coprocessor's.
#[derive(Clone, Debug, Default)]
pub struct Registers {
    /// Narrow writes merge and store all 32 bits, which the host forwards to the next load without a stall.
    values: [u32; 15],
    eip: u32,
    pub(in crate::cpu) status: Status,
    control: Flags,
}

macro_rules! words {
    ($($get:ident $set:ident $reg:ident),*) => {$(
        #[inline(always)]
        pub fn $get(&self) -> u16 {
            self.get(Reg::$reg)
        }

        #[inline(always)]
        pub fn $set(&mut self, value: u16) {
            self.set(Reg::$reg, value);
        }
    )*};
}

macro_rules! bytes {
    ($($get:ident $set:ident $part:expr),*) => {$(
        pub fn $get(&self) -> u8 {
            self.load::<Byte>($part) as u8
        }

        pub fn $set(&mut self, value: u8) {
            self.store::<Byte>($part, value.into());
        }
    )*};
}

macro_rules! pointers {
    ($($get:ident $set:ident $seg:ident $off:ident),*) => {$(
        #[inline(always)]
        pub fn $get(&self) -> SegOff {
            SegOff::new(self.get(Reg::$seg), self.get(Reg::$off))
        }

        pub fn $set(&mut self, pointer: SegOff) {
            self.set(Reg::$seg, pointer.seg);
            self.set(Reg::$off, pointer.off);
        }
    )*};
}

#[allow(dead_code, reason = "every register has both accessors, needed or not")]
impl Registers {
    words!(ax set_ax Ax, bx set_bx Bx, cx set_cx Cx, dx set_dx Dx);
    words!(si set_si Si, di set_di Di, bp set_bp Bp, sp set_sp Sp);
    words!(cs set_cs Cs, ds set_ds Ds, es set_es Es, ss set_ss Ss);
    bytes!(al set_al Reg::Ax.into(), ah set_ah Part::high_byte(Reg::Ax));
    bytes!(bl set_bl Reg::Bx.into(), bh set_bh Part::high_byte(Reg::Bx));
    bytes!(cl set_cl Reg::Cx.into(), ch set_ch Part::high_byte(Reg::Cx));
    bytes!(dl set_dl Reg::Dx.into(), dh set_dh Part::high_byte(Reg::Dx));
    pointers!(ss_sp set_ss_sp Ss Sp, ds_dx set_ds_dx Ds Dx, ds_si set_ds_si Ds Si);
    pointers!(es_bx set_es_bx Es Bx, es_di set_es_di Es Di, es_dx set_es_dx Es Dx, es_bp set_es_bp Es Bp);
}

impl Registers {
    #[inline(always)]
    pub fn get(&self, reg: Reg) -> u16 {
        self.values[reg as usize] as u16
    }

    #[inline(always)]
    pub fn set(&mut self, reg: Reg, value: u16) {
        self.merge(reg, value.into(), Size::Word.mask());
    }

    #[inline(always)]
    pub fn get32(&self, reg: Reg) -> u32 {
        self.values[reg as usize]
    }

    #[inline(always)]
    pub fn set32(&mut self, reg: Reg, value: u32) {
        self.values[reg as usize] = value;
    }

    pub fn ip(&self) -> u16 {
        self.eip as u16
    }

    pub fn set_ip(&mut self, ip: u16) {
        self.eip = ip.into();
    }

    #[inline(always)]
    pub fn eip(&self) -> u32 {
        self.eip
    }

    #[inline(always)]
    pub fn set_eip(&mut self, eip: u32) {
        self.eip = eip;
    }

    pub fn cs_ip(&self) -> SegOff {
        SegOff::new(self.cs(), self.ip())
    }

    pub fn set_cs_ip(&mut self, at: SegOff) {
        self.set_cs(at.seg);
        self.set_ip(at.off);
    }

    pub fn flags(&self) -> Flags {
        self.status.to_flags() | self.control
    }

    pub fn set_flags(&mut self, flags: Flags) {
        self.status = Status::from_flags(flags);
        self.control = flags & Flags::CONTROL;
    }

    #[inline(always)]
    pub fn flag(&self, flag: Flags) -> bool {
        if Flags::CONTROL.contains(flag) { self.control.contains(flag) } else { self.flags().contains(flag) }
    }

    #[inline(always)]
    pub fn set_flag(&mut self, flag: Flags, on: bool) {
        if Flags::CONTROL.contains(flag) {
            self.control.set(flag, on);
        } else if flag == Flags::CARRY {
            self.status.carry = on;
        } else {
            self.set_flags(if on { self.flags() | flag } else { self.flags() - flag });
        }
    }

    pub(in crate::cpu) fn io_privilege(&self) -> u8 {
        ((self.control & Flags::IO_PRIVILEGE).bits() >> 12) as u8
    }

    #[inline(always)]
    pub(in crate::cpu) fn selectors(&self) -> [u32; 6] {
        std::array::from_fn(|i| self.values[Reg::Es as usize + i])
    }

    #[inline(always)]
    pub(in crate::cpu) fn load<W: Width>(&self, part: Part) -> u32 {
        let shift = if W::SIZE == Size::Byte { part.shift } else { 0 };
        self.get32(part.reg) >> shift & W::MASK
    }

    /// Ignores the bits of `value` beyond the width.
    #[inline(always)]
    pub(in crate::cpu) fn store<W: Width>(&mut self, part: Part, value: u32) {
        let shift = if W::SIZE == Size::Byte { part.shift } else { 0 };
        match W::SIZE {
            Size::Dword => self.set32(part.reg, value),
            _ => self.merge(part.reg, value << shift, W::MASK << shift),
        }
    }

    #[inline]
    pub(in crate::cpu) fn read(&self, part: impl Into<Part>, size: Size) -> u32 {
        with_width!(size, W => self.load::<W>(part.into()))
    }

    #[inline]
    pub(in crate::cpu) fn write(&mut self, part: impl Into<Part>, size: Size, value: u32) {
        with_width!(size, W => self.store::<W>(part.into(), value));
    }

    /// Changes only the bits in `mask`.
    #[inline(always)]
    pub(in crate::cpu) fn merge(&mut self, reg: Reg, value: u32, mask: u32) {
        // The optimiser cannot see that `zero` is, and so cannot turn the store into a narrow one.
        let (old, zero) = (self.get32(reg), self.get32(Reg::Zero));
        self.set32(reg, old & (!mask | zero) | value & mask);
    }
}

/// Where compiled code finds the registers.
#[cfg(native_tier)]
pub mod layout {
    use std::mem::offset_of;

    use super::{Reg, Registers};

    pub const EIP: usize = offset_of!(Registers, eip);
    pub const CONTROL_FLAGS: usize = offset_of!(Registers, control);

    pub const fn value(reg: Reg) -> usize {
        offset_of!(Registers, values) + size_of::<u32>() * reg as usize
    }
}

impl PartialEq for Registers {
    fn eq(&self, other: &Self) -> bool {
        (self.values, self.eip, self.flags()) == (other.values, other.eip, other.flags())
    }
}
