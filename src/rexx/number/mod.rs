//! Decimal arithmetic on values.
//!
//! Whole numbers that need no rounding use machine integers, and `Small` has short cuts for common
//! decimals. Everything else goes through one set of algorithms, tried with 64-bit, 128-bit and
//! unbounded coefficients in turn.

mod blame;
mod coefficient;
mod decimal;
pub mod elementary;
mod imc;
pub mod layout;
mod literal;
mod notation;
mod small;
#[cfg(test)]
mod tests;
mod whole;

use std::cmp::Ordering;

use bigdecimal::num_bigint::BigUint;
use coefficient::POWERS_OF_TEN;
pub use coefficient::{Coefficient, MOST_DIGITS};
pub use decimal::{Decimal, Refusal};
use literal::Literal;
pub use literal::may_be_number;
pub use notation::{LongNumber, plain};
pub use small::Small;

use super::{error::Fault, out_of_line, value::Value};

pub type Long = Decimal<BigUint>;

/// The precision of a new program, and of the built-in functions' own counting.
pub const DEFAULT_DIGITS: u32 = 9;

/// The standard writes no more zeros between the point and the first digit.
const MOST_LEADING_ZEROS: i64 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Scientific,
    Engineering,
}

impl Form {
    pub fn name(self) -> &'static str {
        match self {
            Self::Scientific => "SCIENTIFIC",
            Self::Engineering => "ENGINEERING",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    IntegerDivide,
    Remainder,
}

impl Arithmetic {
    pub const ALL: [Self; 6] =
        [Self::Add, Self::Subtract, Self::Multiply, Self::Divide, Self::IntegerDivide, Self::Remainder];

    fn spelled(self) -> &'static str {
        ["+", "-", "*", "/", "%", "//"][self as usize]
    }
}

/// Whose rules arithmetic follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    /// Language level 4.00.
    Classic,
    /// See `imc`.
    Imc,
    /// Operands are rounded to DIGITS, and a number under 0.000001 is exponential.
    Standard,
}

/// The NUMERIC settings. FUZZ is less than DIGITS.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Numeric {
    digits: u32,
    fuzz: u32,
    pub form: Form,
    pub level: Level,
    /// A result with no more decimal places is sure to be written without an exponent.
    plain_places: u8,
    /// Machine integers of a smaller magnitude need no rounding. At most 10^18, so sums cannot overflow.
    whole_limit: i64,
    /// Machine integers of a smaller magnitude compare exactly.
    comparison_limit: i64,
}

impl Default for Numeric {
    fn default() -> Self {
        Self::new(DEFAULT_DIGITS, 0, Form::Scientific)
    }
}

/// Tries `$attempt` with each coefficient type until one is wide enough.
macro_rules! widening {
    ($self:ident.$attempt:ident($($argument:expr),*)) => {
        match $self.$attempt::<u64>($($argument),*) {
            Err(Refusal::TooWide) => out_of_line(|| match $self.$attempt::<u128>($($argument),*) {
                Err(Refusal::TooWide) => $self.$attempt::<BigUint>($($argument),*),
                settled => settled,
            }),
            settled => settled,
        }
    };
}

#[inline(always)]
fn is_within(number: i64, limit: i64) -> bool {
    number.wrapping_add(limit - 1) as u64 <= 2 * (limit - 1) as u64
}

/// Reads a value as a number, keeping its first `digits` digits.
#[inline(always)]
fn operand<C: Coefficient>(value: &Value, digits: i64) -> Result<Decimal<C>, Refusal> {
    match *value {
        Value::Int(number) => Ok(Decimal::scaled(number, 0).cut(digits)),
        Value::Fixed { scale, coefficient } => {
            Ok(Decimal::scaled(coefficient, -i64::from(scale)).cut(digits))
        }
        _ => written_operand(value, digits),
    }
}

#[inline(never)]
fn written_operand<C: Coefficient>(value: &Value, digits: i64) -> Result<Decimal<C>, Refusal> {
    if let Value::Long(long) = value {
        let coefficient = C::from_long(&long.coefficient).ok_or(Refusal::TooWide)?;
        return Ok(
            Decimal { negative: long.negative, coefficient, exponent: long.exponent.into() }.cut(digits)
        );
    }
    value.as_text().and_then(Literal::scan).ok_or(Refusal::NotANumber)?.cut(digits)
}

/// How many significant digits a value has, if it is a number.
pub fn significant_digits(value: &Value) -> Option<i64> {
    match value {
        Value::Int(number) | Value::Fixed { coefficient: number, .. } => Some(number.unsigned_abs().length()),
        Value::Long(long) => Some(long.coefficient.length()),
        _ => value.as_text().and_then(Literal::scan).map(|literal| literal.length()),
    }
}

pub fn is_number(value: &Value) -> bool {
    matches!(value, Value::Int(_) | Value::Fixed { .. } | Value::Long(_))
        || Small::of(value).is_some()
        || significant_digits(value).is_some()
}

/// A value as a whole number of at most nine digits, which is how counts and positions are read.
#[inline(always)]
pub fn small_whole(value: &Value) -> Option<i64> {
    match *value {
        Value::Int(number @ -999_999_999..=999_999_999) => Some(number),
        _ => out_of_line(|| match Small::of(value).and_then(Small::as_whole) {
            Some(number @ -999_999_999..=999_999_999) => Some(number),
            _ => Numeric::default().whole(value),
        }),
    }
}

impl Numeric {
    pub fn new(digits: u32, fuzz: u32, form: Form) -> Self {
        let limit = |digits: u32| POWERS_OF_TEN[digits.min(18) as usize] as i64;
        let (level, plain_places) = (Level::Classic, 2 * digits.min(9) as u8);
        Self {
            digits,
            fuzz,
            form,
            level,
            plain_places,
            whole_limit: limit(digits),
            comparison_limit: limit(digits - fuzz),
        }
    }

    pub fn at_level(self, level: Level) -> Self {
        let plain_places =
            if level == Level::Standard { 1 + MOST_LEADING_ZEROS as u8 } else { self.plain_places };
        Self { level, plain_places, ..self }
    }

    /// Reads a value for an operation at the precision `digits`.
    #[inline(always)]
    fn operand<C: Coefficient>(&self, value: &Value, digits: i64) -> Result<Decimal<C>, Refusal> {
        match self.level {
            Level::Standard => out_of_line(|| operand(value, self.digits() + 1)?.rounded(self.digits())),
            Level::Imc => out_of_line(|| operand(value, digits + 3)),
            Level::Classic => operand(value, digits + 1),
        }
    }

    /// Whether rounding a number to DIGITS would change it.
    pub fn loses_digits(&self, value: &Value) -> bool {
        significant_digits(value).filter(|&length| length > self.digits()).is_some_and(|length| {
            operand::<BigUint>(value, length)
                .is_ok_and(|number| number.trimmed().coefficient.length() > self.digits())
        })
    }

    #[inline(always)]
    pub fn digits(&self) -> i64 {
        self.digits.into()
    }

    pub fn fuzz(&self) -> i64 {
        self.fuzz.into()
    }

    /// Native code leaves numbers from this magnitude on to the interpreter.
    #[cfg(native_tier)]
    pub fn comparison_limit(&self) -> &i64 {
        &self.comparison_limit
    }

    /// Whether a machine integer has at most DIGITS digits.
    #[inline(always)]
    pub fn holds(&self, number: i64) -> bool {
        is_within(number, self.whole_limit)
    }

    /// Whether two machine integers compare in REXX as they do in the machine.
    #[inline(always)]
    pub fn compares_exactly(&self, left: i64, right: i64) -> bool {
        is_within(left, self.comparison_limit) && is_within(right, self.comparison_limit)
    }

    /// The result of an operation on whole numbers, if it is whole and nothing needs rounding.
    #[inline(always)]
    pub fn exact(&self, operation: Arithmetic, left: i64, right: i64) -> Option<i64> {
        if !self.holds(left) || !self.holds(right) {
            return None;
        }
        let result = match operation {
            Arithmetic::Add => left + right,
            Arithmetic::Subtract => left - right,
            Arithmetic::Multiply => left.checked_mul(right)?,
            Arithmetic::Divide => left.checked_div(right).filter(|quotient| quotient * right == left)?,
            Arithmetic::IntegerDivide => return left.checked_div(right),
            Arithmetic::Remainder => return left.checked_rem(right),
        };
        self.holds(result).then_some(result)
    }

    #[inline(always)]
    fn apply_with<C: Coefficient>(
        &self,
        operation: Arithmetic,
        left: &Value,
        right: &Value,
    ) -> Result<Value, Refusal> {
        let digits = self.digits();
        let (left, right) = (self.operand::<C>(left, digits)?, self.operand::<C>(right, digits)?);
        match operation {
            _ if self.level == Level::Imc => imc::apply(operation, left, right, digits),
            Arithmetic::Add => left.add_at(self.level, right, digits),
            Arithmetic::Subtract => left.add_at(self.level, right.negated(), digits),
            Arithmetic::Multiply => left.multiply(right, digits),
            Arithmetic::Divide => left.divide(right, digits),
            Arithmetic::IntegerDivide => left.divide_whole(right, digits).map(|(quotient, _)| quotient),
            Arithmetic::Remainder => left.divide_whole(right, digits).map(|(_, remainder)| remainder),
        }?
        .into_value(self)
    }

    pub fn apply(&self, operation: Arithmetic, left: &Value, right: &Value) -> Result<Value, Fault> {
        widening!(self.apply_with(operation, left, right))
            .map_err(|refusal| refusal.of_operation(self, left, operation.spelled(), right))
    }

    /// `value + 0`.
    #[inline]
    pub fn normalized(&self, value: &Value) -> Result<Value, Fault> {
        match Small::of(value).filter(|&small| self.keeps(small)) {
            Some(small) => Ok(small.into()),
            None if whole::is_normal(value, self.digits()) => Ok(value.clone()),
            None => self.apply(Arithmetic::Add, value, &Value::Int(0)),
        }
    }

    fn power_with<C: Coefficient>(
        &self,
        base: &Value,
        power: &Value,
        proceed: &mut dyn FnMut(i64) -> bool,
    ) -> Result<Value, Refusal> {
        let base = self.operand::<C>(base, self.digits())?;
        let refusal = || if is_number(power) { Refusal::PowerNotWhole } else { Refusal::NotANumber };
        let power = self.count(power).or_else(|| self.whole(power)).ok_or_else(refusal)?;
        match self.level {
            Level::Imc => imc::power(base, power, self.digits(), proceed),
            _ => base.power(power, self.digits(), proceed),
        }?
        .into_value(self)
    }

    /// `base ** power`. `proceed` gets the length of each intermediate result and may end the work.
    pub fn power(
        &self,
        base: &Value,
        power: &Value,
        proceed: &mut dyn FnMut(i64) -> bool,
    ) -> Result<Value, Fault> {
        widening!(self.power_with(base, power, proceed))
            .map_err(|refusal| refusal.of_operation(self, base, "**", power))
    }

    #[inline(always)]
    fn compare_with<C: Coefficient>(&self, left: &Value, right: &Value) -> Result<Ordering, Refusal> {
        let digits = self.digits() - self.fuzz();
        let (left, right) = (self.operand::<C>(left, digits)?, self.operand::<C>(right, digits)?);
        let (left_sign, right_sign) = (left.sign(), right.sign());
        if left_sign != right_sign || left.is_zero() {
            return Ok(left_sign.cmp(&right_sign));
        }
        // Numbers two or more places apart in size differ, whatever rounding would do to the difference.
        let by_size = match left.magnitude() - right.magnitude() {
            2.. => Ordering::Greater,
            ..=-2 => Ordering::Less,
            _ => return Ok(left.add(right.negated(), digits)?.sign()),
        };
        Ok(if left.negative { by_size.reverse() } else { by_size })
    }

    /// Compares two values by subtracting them, or gives `None` if one is not a number.
    pub fn compare(&self, left: &Value, right: &Value) -> Result<Option<Ordering>, Fault> {
        if let Some(ordering) = Small::of(left)
            .and_then(|left| self.compare_small(left, Small::of(right)?))
            .or_else(|| self.compare_wholes(left, right))
        {
            return Ok(Some(ordering));
        }
        match widening!(self.compare_with(left, right)) {
            Ok(ordering) => Ok(Some(ordering)),
            Err(Refusal::NotANumber) => Ok(None),
            Err(refusal) => Err(refusal.fault(&[left, right])),
        }
    }

    /// A value as a number, rounded to DIGITS.
    pub fn long(&self, value: &Value) -> Result<Long, Refusal> {
        operand(value, self.digits() + 1)?.rounded(self.digits())
    }

    /// A value as a whole number of any length.
    pub fn long_whole(&self, value: &Value) -> Option<Long> {
        self.long(value).ok()?.to_whole(self.digits()).ok()?
    }

    fn whole_with<C: Coefficient>(&self, value: &Value) -> Result<Option<i64>, Refusal> {
        let whole = operand::<C>(value, self.digits() + 1)?.to_whole(self.digits())?;
        Ok(whole
            .and_then(|whole| Some(whole.coefficient.to_machine()? * if whole.negative { -1 } else { 1 })))
    }

    /// A value as a whole number, if it is one at this precision and fits a machine integer.
    pub fn whole(&self, value: &Value) -> Option<i64> {
        match *value {
            Value::Int(number) if self.holds(number) => Some(number),
            _ => widening!(self.whole_with(value)).ok()?,
        }
    }

    /// A whole number as an instruction takes one: a count or a position, of up to nine digits.
    #[inline]
    pub fn count(&self, value: &Value) -> Option<i64> {
        match self.digits {
            ..=DEFAULT_DIGITS => small_whole(value),
            _ => self.whole(value).filter(|count| count.abs() <= 999_999_999),
        }
    }
}
