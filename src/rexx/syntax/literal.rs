//! The values of literal strings and constant symbols, and the digit strings that conversions share.

use std::borrow::Cow;

use bigdecimal::num_bigint::{BigInt, BigUint};

use super::Grammar;
use crate::rexx::alarm;
use crate::rexx::error::{ErrorCode, RexxError, quoted};

/// The base of a string of digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Radix {
    Binary,
    Hexadecimal,
}

impl Radix {
    /// How many bits a digit holds.
    pub fn bits(self) -> usize {
        match self {
            Self::Binary => 1,
            Self::Hexadecimal => 4,
        }
    }

    pub fn base(self) -> u32 {
        1 << self.bits()
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Binary => "binary",
            Self::Hexadecimal => "hexadecimal",
        }
    }

    fn from_letter(letter: u8) -> Option<Self> {
        match letter.to_ascii_uppercase() {
            b'B' => Some(Self::Binary),
            b'X' => Some(Self::Hexadecimal),
            _ => None,
        }
    }

    /// The value of each digit. Blanks may stand only between whole bytes, or nibbles in binary.
    pub fn digits(self, text: &[u8]) -> Option<Vec<u8>> {
        let group = if self == Self::Binary { 4 } else { 2 };
        let (mut digits, mut group_start, mut is_valid) = (Vec::with_capacity(text.len()), None, true);
        let ends_group =
            |start: Option<usize>, end: usize| start.is_none_or(|start| (end - start).is_multiple_of(group));
        alarm::in_strides(text, |stride| {
            for &byte in stride {
                match char::from(byte).to_digit(self.base()) {
                    Some(digit) => digits.push(digit as u8),
                    None => {
                        is_valid &=
                            byte == b' ' && ends_group(group_start.replace(digits.len()), digits.len())
                    }
                }
            }
        });
        let blanks_fit =
            !text.starts_with(b" ") && !text.ends_with(b" ") && ends_group(group_start, digits.len());
        (is_valid && blanks_fit).then_some(digits)
    }

    /// Error 15, for a text that `digits` refuses.
    fn mistake_in(self, text: &[u8]) -> RexxError {
        let subcode =
            |hexadecimal: u8| ErrorCode::InvalidHexOrBinary.sub(hexadecimal + u8::from(self == Self::Binary));
        if let Some(stray) =
            text.iter().find(|&&byte| byte != b' ' && !char::from(byte).is_digit(self.base()))
        {
            return subcode(3).insert(&[*stray][..]);
        }
        let (group, mut digits) = (if self == Self::Binary { 4 } else { 2 }, 0usize);
        let misplaced = text.iter().rposition(|&byte| {
            digits += usize::from(byte != b' ');
            byte == b' ' && (digits == 0 || !digits.is_multiple_of(group))
        });
        subcode(1).insert(&(misplaced.unwrap_or(0) + 1))
    }

    /// Joins digits into units of `bits` bits, adding zeros on the left of the first.
    pub fn pack(self, digits: &[u8], bits: usize) -> Vec<u8> {
        let join = |unit: &[u8]| unit.iter().fold(0, |sum, digit| sum << self.bits() | digit);
        let size = bits / self.bits();
        let (first, rest) = digits.split_at(digits.len() % size);
        let mut units = Vec::from_iter(first.chunks(size).map(join));
        alarm::in_strides(rest, |digits| units.extend(digits.chunks(size).map(join)));
        units
    }
}

/// The number that the low `bits` bits of `unsigned` stand for in two's complement.
pub fn twos_complement(unsigned: BigUint, bits: u64) -> BigInt {
    if bits > unsigned.bits() {
        return unsigned.into();
    }
    let modulus = BigUint::from(1u8) << bits;
    let low = unsigned & (&modulus - 1u8);
    if bits > 0 && low.bit(bits - 1) { BigInt::from(low) - BigInt::from(modulus) } else { low.into() }
}

/// The value of a string token.
pub(super) fn string(token: &[u8], grammar: Grammar) -> Result<Vec<u8>, RexxError> {
    let quote = token[0];
    if let Some(radix) = token.last().copied().and_then(Radix::from_letter) {
        let text = &token[1..token.len() - 2];
        return match radix.digits(text) {
            Some(digits) => Ok(radix.pack(&digits, 8)),
            None => {
                radix.mistake_in(text).raise(format!("{} is not a {} string", quoted(text), radix.name()))
            }
        };
    }
    let mut rest = &token[1..token.len() - 1];
    let mut value = Vec::with_capacity(rest.len());
    while let [byte, after @ ..] = rest {
        rest = after;
        if *byte == b'\\' && grammar.contains(Grammar::LEVEL_B) {
            let (character, length) = escape(rest).ok_or_else(|| {
                ErrorCode::InvalidCharacterString
                    .because(format!("{} has an invalid escape sequence", quoted(token)))
            })?;
            value.extend(character.encode_utf8(&mut [0; 4]).bytes());
            rest = &rest[length..];
        } else {
            value.push(*byte);
            rest = &rest[usize::from(*byte == quote)..];
        }
    }
    Ok(value)
}

/// The character that `text` stands for after a backslash, and how many bytes spell it.
fn escape(text: &[u8]) -> Option<(char, usize)> {
    let coded = |digits: usize| {
        let code = text
            .get(1..=digits)?
            .iter()
            .try_fold(0, |code, &digit| Some(code * 16 + char::from(digit).to_digit(16)?));
        Some((char::from_u32(code?)?, digits + 1))
    };
    let character = match text.first()?.to_ascii_lowercase() {
        b't' => '\t',
        b'n' => '\n',
        b'r' => '\r',
        b'f' => '\x0C',
        b'-' | b'0' => '\0',
        same @ (b'"' | b'\'' | b'\\') => same.into(),
        b'x' => return coded(2),
        b'u' => return coded(4),
        _ => return None,
    };
    Some((character, 1))
}

/// The value of a CREXX symbol that starts with a digit: a decimal number, or one like `2x81` or `0b10`.
pub(super) fn numeric_symbol(symbol: &[u8]) -> Result<Vec<u8>, RexxError> {
    let invalid = || ErrorCode::InvalidExpression.because(format!("{} is not a number", quoted(symbol)));
    let (width, rest) = symbol.split_at(symbol.iter().take_while(|byte| byte.is_ascii_digit()).count());
    let Some(radix) = rest.first().copied().and_then(Radix::from_letter) else {
        let is_number = crate::rexx::number::is_number(&symbol.into());
        return is_number.then(|| symbol.to_ascii_uppercase()).ok_or_else(invalid);
    };
    let width: u32 = String::from_utf8_lossy(width).parse().map_err(|_| invalid())?;
    let digits = radix.digits(&rest[1..]).filter(|digits| !digits.is_empty()).ok_or_else(invalid)?;
    let unsigned = BigUint::from_radix_be(&digits, radix.base()).ok_or_else(invalid)?;
    match width as usize {
        0 => Ok(unsigned.to_string().into()),
        width if width < digits.len() => Err(invalid()),
        width => Ok(twos_complement(unsigned, (width * radix.bits()) as u64).to_string().into()),
    }
}

/// The digit from `0` to `9` that a decimal digit of any script stands for.
pub(super) fn digit(character: char) -> Option<char> {
    const ZEROS: [u32; 37] = [
        0x0030, 0x0660, 0x06F0, 0x07C0, 0x0966, 0x09E6, 0x0A66, 0x0AE6, 0x0B66, 0x0BE6, 0x0C66, 0x0CE6,
        0x0D66, 0x0DE6, 0x0E50, 0x0ED0, 0x0F20, 0x1040, 0x1090, 0x17E0, 0x1810, 0x1946, 0x19D0, 0x1A80,
        0x1A90, 0x1B50, 0x1BB0, 0x1C40, 0x1C50, 0xA620, 0xA8D0, 0xA900, 0xA9D0, 0xA9F0, 0xAA50, 0xABF0,
        0xFF10,
    ];
    ZEROS.into_iter().find_map(|zero| char::from_digit(u32::from(character).checked_sub(zero)?, 10))
}

/// `text` with the digits of other scripts as ASCII digits.
pub fn with_plain_digits(text: &[u8]) -> Cow<'_, [u8]> {
    match str::from_utf8(text) {
        Ok(text) if !text.is_ascii() => {
            String::from_iter(text.chars().map(|character| digit(character).unwrap_or(character)))
                .into_bytes()
                .into()
        }
        _ => text.into(),
    }
}

/// The capital of a letter, where that is one character: `ß` stays as it is.
pub fn upper_character(character: char) -> char {
    let mut upper = character.to_uppercase();
    if upper.len() == 1 { upper.next().unwrap_or(character) } else { character }
}

/// A symbol in upper case. Only CREXX's symbols go beyond ASCII.
#[inline]
pub fn upper(symbol: &[u8]) -> super::Bytes {
    if symbol.iter().all(u8::is_ascii) {
        return super::Bytes::mapped(symbol, u8::to_ascii_uppercase);
    }
    upper_beyond_ascii(symbol)
}

#[cold]
fn upper_beyond_ascii(symbol: &[u8]) -> super::Bytes {
    String::from_utf8_lossy(symbol).chars().map(upper_character).collect::<String>().into_bytes().into()
}
