//! Loading, storing and moving values.

use rustc_apfloat::ieee::{Double, Single};
use rustc_apfloat::{Float, FloatConvert, Status};

use super::Fpu;
use super::arithmetic;
use super::float::{Class, Extended, Operand, Wide, scaled, with_sign};
use super::ordinary::Ordinary;
use super::state::{Outcome, StatusBits};

const DECIMAL_DIGITS: u32 = 18;
const DECIMAL_SIGN: u128 = 1 << 79;

/// How a number lies in memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Single,
    Double,
    Extended,
    /// A signed integer of so many bytes.
    Integer(usize),
    /// Eighteen packed decimal digits and a sign.
    Decimal,
}

impl Format {
    pub fn len(self) -> usize {
        match self {
            Self::Single => 4,
            Self::Double => 8,
            Self::Extended | Self::Decimal => 10,
            Self::Integer(bytes) => bytes,
        }
    }

    /// Every format converts exactly.
    #[inline(always)]
    pub fn read(self, operand: &[u8]) -> Operand {
        let mut bytes = [0; 16];
        bytes[..operand.len()].copy_from_slice(operand);
        let (bits, unused) = (u128::from_le_bytes(bytes), 128 - 8 * operand.len());
        match self {
            Self::Single => read_real::<Single>(bits),
            Self::Double => read_real::<Double>(bits),
            Self::Extended => Extended::from_bits(bits).into(),
            Self::Integer(_) => {
                Ordinary::from_integer(((bits << unused) as i128 >> unused) as i64).to_extended().into()
            }
            Self::Decimal => {
                let number = (0..DECIMAL_DIGITS)
                    .rev()
                    .fold(0, |number, place| number * 10 + (bits >> (4 * place) & 15));
                Extended::exactly(with_sign(scaled(number, 0), bits & DECIMAL_SIGN != 0)).into()
            }
        }
    }
}

#[inline(always)]
fn read_real<F: FloatConvert<Wide>>(bits: u128) -> Operand {
    match Ordinary::from_real::<F>(bits) {
        Some(ordinary) => Operand { value: ordinary.to_extended(), is_denormal: false },
        None => read_unusual_real::<F>(bits),
    }
}

#[cold]
fn read_unusual_real<F: FloatConvert<Wide>>(bits: u128) -> Operand {
    let real = F::from_bits(bits);
    let value = if real.is_nan() {
        Extended::nan(real.is_negative(), (bits << (64 - F::PRECISION)) as u64)
    } else {
        Extended::exactly(real.convert(&mut false).value)
    };
    Operand { value, is_denormal: real.is_denormal() }
}

impl Fpu {
    /// FLD, FILD and FBLD.
    #[inline(always)]
    pub(super) fn load(&mut self, format: Format, operand: &[u8]) -> Outcome<()> {
        let Operand { mut value, is_denormal } = format.read(operand);
        if format != Format::Extended && !self.is_stack_full() {
            if value.is_signalling() {
                self.raise(StatusBits::INVALID)?;
                value = value.quieted();
            }
            self.status |= if is_denormal { StatusBits::DENORMAL } else { StatusBits::empty() };
        }
        self.push(value)
    }

    /// FST, FIST and FBSTP.
    #[inline(always)]
    pub(super) fn store(&mut self, format: Format, operand: &mut [u8], pops: u8) -> Outcome<()> {
        let value = self.get(0)?;
        let bits = match self.encode_ordinary(value, format) {
            Some(bits) => bits,
            None => self.encode(value, format)?,
        };
        operand.copy_from_slice(&bits.to_le_bytes()[..operand.len()]);
        self.pop(pops);
        Ok(())
    }

    #[inline(always)]
    fn encode_ordinary(&mut self, value: Extended, format: Format) -> Option<u128> {
        if format == Format::Extended {
            return Some(value.to_bits());
        }
        let value = Ordinary::of(Some(value.into()))?;
        match format {
            Format::Single => self.ordinary_to_real::<Single>(value),
            Format::Double => self.ordinary_to_real::<Double>(value),
            Format::Integer(bytes) => {
                self.ordinary_to_integer(value, 8 * bytes as u32).map(i128::cast_unsigned)
            }
            Format::Extended | Format::Decimal => None,
        }
    }

    #[cold]
    fn encode(&mut self, value: Extended, format: Format) -> Outcome<u128> {
        Ok(match format {
            Format::Single => self.encode_real::<Single>(value)?,
            Format::Double => self.encode_real::<Double>(value)?,
            Format::Extended => value.to_bits(),
            Format::Integer(bytes) => {
                let limit = 1 << (8 * bytes - 1);
                self.encode_integer(value, -limit..limit)?.unwrap_or(-limit) as u128
            }
            Format::Decimal => {
                let limit = 10i128.pow(DECIMAL_DIGITS);
                self.encode_integer(value, 1 - limit..limit)?.map_or(
                    Extended::INDEFINITE.to_bits(),
                    |number| {
                        let digit = |place| (number.unsigned_abs() / 10u128.pow(place) % 10) << (4 * place);
                        (0..DECIMAL_DIGITS).map(digit).sum::<u128>()
                            | (u128::from(value.is_negative()) * DECIMAL_SIGN)
                    },
                )
            }
        })
    }

    /// FLD ST(i). An empty source is reported before a full stack.
    pub(super) fn duplicate(&mut self, i: u8) -> Outcome<()> {
        let (is_empty, value) = (self.operand(i).is_none(), self.get(i)?);
        self.push(value)
            .inspect(|()| self.status.set(StatusBits::C1, self.status.contains(StatusBits::C1) && !is_empty))
    }

    /// FST ST(i).
    pub(super) fn copy_to(&mut self, i: u8, pops: u8) -> Outcome<()> {
        let value = self.get(0)?;
        self.set(i, value);
        self.pop(pops);
        Ok(())
    }

    /// FXCH.
    pub(super) fn exchange(&mut self, i: u8) -> Outcome<()> {
        let (top, other) = (self.get(0)?, self.get(i)?);
        self.set(0, other);
        self.set(i, top);
        Ok(())
    }

    /// FCHS and FABS.
    pub(super) fn change_sign(&mut self, change: fn(Extended) -> Extended) -> Outcome<()> {
        let value = self.operand(0).map_or_else(|| self.stack_fault(), |top| Ok(change(top.value)))?;
        self.set(0, value);
        Ok(())
    }

    /// A constant is rounded as the control word says, but is never reported as inexact.
    pub(super) fn load_constant(&mut self, constant: Wide) -> Outcome<()> {
        let status = self.status;
        let value = arithmetic::round(self, constant, 64);
        self.status = status;
        self.push(value)
    }

    fn encode_real<F: FloatConvert<Wide>>(&mut self, value: Extended) -> Outcome<u128>
    where
        Wide: FloatConvert<F>,
    {
        let nan = match value.class() {
            Class::Unsupported => self.invalid()?,
            Class::Nan if value.is_signalling() => self.invalid().map(|_| value.quieted())?,
            Class::Nan => value,
            _ => {
                let before = std::mem::take(&mut self.status);
                let real = arithmetic::narrow::<F>(self, value.widen());
                let raised = std::mem::replace(&mut self.status, before);
                // Nothing is stored on an unmasked overflow or underflow.
                self.raise(raised & (StatusBits::OVERFLOW | StatusBits::UNDERFLOW))?;
                self.status |= raised;
                return Ok(real.to_bits());
            }
        };
        let payload = u128::from(nan.significand << 1 >> (65 - F::PRECISION));
        Ok(if nan.is_negative() { -F::INFINITY } else { F::INFINITY }.to_bits() | payload)
    }

    /// `None` if the value is not in the range, for which the caller stores its "indefinite".
    fn encode_integer(&mut self, value: Extended, range: std::ops::Range<i128>) -> Outcome<Option<i128>> {
        if !matches!(value.class(), Class::Nan | Class::Unsupported) {
            let rounded = value.widen().round_to_integral(self.rounding()).value;
            let integer = rounded.to_i128(128);
            if integer.status != Status::INVALID_OP && range.contains(&integer.value) {
                arithmetic::note_rounding(self, value.widen(), rounded);
                return Ok(Some(integer.value));
            }
        }
        self.invalid().map(|_| None)
    }
}
