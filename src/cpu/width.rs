//! Operand widths. A value of any width travels as a zero-extended `u32`.

/// An operand width that is known only when running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Byte = 1,
    Word = 2,
    Dword = 4,
}

impl Size {
    pub const fn bytes(self) -> u32 {
        self as u32
    }

    pub const fn bits(self) -> u32 {
        8 * self.bytes()
    }

    pub const fn mask(self) -> u32 {
        u32::MAX >> (32 - self.bits())
    }

    /// 0, 1 or 2: the place in a table that has an entry for each size.
    pub const fn index(self) -> usize {
        self as usize / 2
    }

    pub const fn signed(self, value: u32) -> i32 {
        (value << (32 - self.bits())) as i32 >> (32 - self.bits())
    }

    pub const fn word_or_dword(is_wide: bool) -> Self {
        if is_wide { Self::Dword } else { Self::Word }
    }
}

/// A sum or a difference, as the host's own adder gives it.
pub struct Sum {
    pub result: u32,
    pub carry: bool,
    pub overflow: bool,
}

/// An operand width that is known when compiling.
pub trait Width {
    const SIZE: Size;
    const BYTES: u32 = Self::SIZE.bytes();
    const BITS: u32 = Self::SIZE.bits();
    const MASK: u32 = Self::SIZE.mask();
    const SIGN: u32 = 1 << (Self::BITS - 1);

    fn add(a: u32, b: u32) -> Sum;

    fn subtract(a: u32, b: u32) -> Sum;

    #[inline(always)]
    fn signed(value: u32) -> i32 {
        Self::SIZE.signed(value)
    }

    #[inline(always)]
    fn is_negative(value: u32) -> bool {
        value & Self::SIGN != 0
    }
}

macro_rules! widths {
    ($($name:ident: $unsigned:ty, $signed:ty;)*) => {$(
        pub struct $name;

        impl Width for $name {
            const SIZE: Size = Size::$name;

            #[inline(always)]
            fn add(a: u32, b: u32) -> Sum {
                let (result, carry) = (a as $unsigned).overflowing_add(b as $unsigned);
                Sum { result: result.into(), carry, overflow: (a as $signed).overflowing_add(b as $signed).1 }
            }

            #[inline(always)]
            fn subtract(a: u32, b: u32) -> Sum {
                let (result, carry) = (a as $unsigned).overflowing_sub(b as $unsigned);
                Sum { result: result.into(), carry, overflow: (a as $signed).overflowing_sub(b as $signed).1 }
            }
        }
    )*};
}

widths! {
    Byte: u8, i8;
    Word: u16, i16;
    Dword: u32, i32;
}

/// Evaluates `$body` with `$name` standing for the type `$type`.
macro_rules! with_type {
    ($name:ident = $type:ty => $body:expr) => {{
        type $name = $type;
        $body
    }};
}

/// Evaluates `$body` with `$W` standing for the [`Width`] of a [`Size`].
macro_rules! with_width {
    ($size:expr, $W:ident => $body:expr) => {{
        use $crate::cpu::width::{Byte, Dword, Size, Word, with_type};
        match $size {
            Size::Byte => with_type!($W = Byte => $body),
            Size::Word => with_type!($W = Word => $body),
            Size::Dword => with_type!($W = Dword => $body),
        }
    }};
}

/// Like [`with_width`], for instructions that have no byte form.
macro_rules! with_wide {
    ($size:expr, $W:ident => $body:expr) => {{
        use $crate::cpu::width::{Dword, Size, Word, with_type};
        match $size {
            Size::Dword => with_type!($W = Dword => $body),
            _ => with_type!($W = Word => $body),
        }
    }};
}

pub(super) use {with_type, with_wide, with_width};
