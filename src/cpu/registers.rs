//! The register file.

use super::flags::Status;
use super::width::{Size, Width};
use super::{Flags, SegOff};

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
    /// Carries a 32-bit address from the operation that checks it to the one that uses it.
    Scratch,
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
    pub const fn high_byte(reg: Reg) -> Self {
        Self { reg, shift: 8 }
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
    /// The halves are apart, and the lower ones padded, so that 16-bit code always stores whole
    /// 32-bit words: the host forwards those to the next load without a stall.
    low: [u32; 16],
    high: [u16; 16],
    ip: u16,
    pub(super) status: Status,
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
            self.load::<super::width::Byte>($part) as u8
        }

        pub fn $set(&mut self, value: u8) {
            self.store::<super::width::Byte>($part, value.into());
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
        self.low[reg as usize] as u16
    }

    #[inline(always)]
    pub fn set(&mut self, reg: Reg, value: u16) {
        self.low[reg as usize] = value.into();
    }

    #[inline(always)]
    pub fn get32(&self, reg: Reg) -> u32 {
        u32::from(self.high[reg as usize]) << 16 | u32::from(self.get(reg))
    }

    #[inline(always)]
    pub fn set32(&mut self, reg: Reg, value: u32) {
        self.set(reg, value as u16);
        self.high[reg as usize] = (value >> 16) as u16;
    }

    #[inline(always)]
    pub fn ip(&self) -> u16 {
        self.ip
    }

    #[inline(always)]
    pub fn set_ip(&mut self, ip: u16) {
        self.ip = ip;
    }

    #[inline(always)]
    pub fn cs_ip(&self) -> SegOff {
        SegOff::new(self.cs(), self.ip)
    }

    #[inline(always)]
    pub fn set_cs_ip(&mut self, at: SegOff) {
        self.set_cs(at.seg);
        self.ip = at.off;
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

    #[inline(always)]
    pub(super) fn load<W: Width>(&self, part: Part) -> u32 {
        match W::SIZE {
            Size::Byte => u32::from(self.get(part.reg)) >> part.shift & 0xFF,
            Size::Word => self.get(part.reg).into(),
            Size::Dword => self.get32(part.reg),
        }
    }

    /// Ignores the bits of `value` beyond the width.
    #[inline(always)]
    pub(super) fn store<W: Width>(&mut self, part: Part, value: u32) {
        match W::SIZE {
            Size::Byte => {
                let other_byte = u32::from(self.get(part.reg)) & 0xFF00 >> part.shift;
                self.set(part.reg, (other_byte | (value & 0xFF) << part.shift) as u16);
            }
            Size::Word => self.set(part.reg, value as u16),
            Size::Dword => self.set32(part.reg, value),
        }
    }
}

impl PartialEq for Registers {
    fn eq(&self, other: &Self) -> bool {
        (self.low, self.high, self.ip, self.flags()) == (other.low, other.high, other.ip, other.flags())
    }
}
