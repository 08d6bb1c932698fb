//! Strings of up to 16 bytes, worked on as one machine integer.
//!
//! A processor stalls when it reads a word that was just written a byte at a time. These strings
//! are built in registers and stored in whole words, so the next operation never waits for them.

use std::ops::Range;

/// The longest string that needs no allocation.
pub const INLINE: usize = 16;

/// 1 in each byte.
const ONES: u128 = u128::MAX / 0xFF;

/// By length, the bits that a string uses in its first and its second word.
const MASKS: [[u64; 2 * INLINE]; 2] = {
    let (mut masks, mut len) = ([[u64::MAX; _]; _], 0);
    while len < INLINE {
        let mask = (1u128 << (8 * len)) - 1;
        (masks[0][len], masks[1][len]) = (mask as u64, (mask >> 64) as u64);
        len += 1;
    }
    masks
};

/// The first byte is the lowest of `bits`, and those past `len` are zero.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Short {
    bits: u128,
    len: usize,
}

/// The bytes of a short string in memory.
#[derive(Clone, Copy)]
#[repr(align(8))]
pub struct Words(pub [u8; INLINE]);

impl Short {
    #[inline(always)]
    fn masked(bits: u128, len: usize) -> Self {
        let word =
            |index: usize| u128::from((bits >> (64 * index)) as u64 & MASKS[index][len % (2 * INLINE)]);
        Self { bits: word(0) | word(1) << 64, len }
    }

    /// Masking each word also keeps the compiler from reading both words in one load.
    #[inline(always)]
    pub fn load(words: &Words, len: u8) -> Self {
        Self::masked(u128::from_le_bytes(words.0), len.into())
    }

    #[inline(always)]
    pub fn words(self) -> Words {
        Words(self.bits.to_le_bytes())
    }

    /// Reads the two ends of `text`, which may overlap.
    #[inline(always)]
    pub fn of(text: &[u8]) -> Option<Self> {
        let len = text.len();
        let bits = if len > INLINE {
            return None;
        } else if let (Some(&head), Some(&tail)) = (text.first_chunk(), text.last_chunk()) {
            u128::from(u64::from_le_bytes(head)) | u128::from(u64::from_le_bytes(tail)) << (8 * (len - 8))
        } else if let (Some(&head), Some(&tail)) = (text.first_chunk(), text.last_chunk()) {
            (u64::from(u32::from_le_bytes(head)) | u64::from(u32::from_le_bytes(tail)) << (8 * (len - 4)))
                .into()
        } else if let Some(last) = len.checked_sub(1) {
            let byte = |at: usize| u32::from(text[at]) << (8 * at);
            (byte(0) | byte(len / 2) | byte(last)).into()
        } else {
            0
        };
        Some(Self { bits, len })
    }

    /// `of(&text[range])`, in one read if enough bytes follow.
    #[inline(always)]
    pub fn within(text: &[u8], range: Range<usize>) -> Option<Self> {
        let len = range.end - range.start;
        match text[range.start..].first_chunk() {
            Some(&bytes) => (len <= INLINE).then(|| Self::masked(u128::from_le_bytes(bytes), len)),
            None => Self::of(&text[range]),
        }
    }

    #[inline(always)]
    pub fn byte(byte: u8) -> Self {
        Self { bits: byte.into(), len: 1 }
    }

    #[inline(always)]
    pub fn repeated(byte: u8, count: usize) -> Option<Self> {
        (count <= INLINE).then(|| Self::masked(ONES * u128::from(byte), count))
    }

    /// The digits of `number`, with leading zeros up to `least` of them.
    #[inline(always)]
    pub fn digits(number: u64, least: usize) -> Option<Self> {
        const EIGHT: u64 = 100_000_000;
        const ZEROS: u128 = ONES * b'0' as u128;
        if number < EIGHT && least <= 8 {
            let digits = eight_digits(number);
            let zeros = (digits.trailing_zeros() as usize / 8).min(8 - least);
            return Some(Self { bits: ((digits | ZEROS as u64) >> (8 * zeros)).into(), len: 8 - zeros });
        }
        (number < EIGHT * EIGHT && least <= INLINE).then(|| {
            let digits =
                u128::from(eight_digits(number / EIGHT)) | u128::from(eight_digits(number % EIGHT)) << 64;
            let zeros = (digits.trailing_zeros() as usize / 8).min(INLINE - least);
            Self { bits: (digits | ZEROS) >> (8 * zeros), len: INLINE - zeros }
        })
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.len
    }

    /// Zero, if the string is empty.
    #[inline(always)]
    pub fn first(self) -> u8 {
        self.bits as u8
    }

    #[inline(always)]
    pub fn joined(self, tail: Self) -> Option<Self> {
        let len = self.len + tail.len;
        (len <= INLINE).then(|| Self { bits: self.bits | tail.bits.wrapping_shl(8 * self.len as u32), len })
    }

    #[inline(always)]
    pub fn part(self, range: Range<usize>) -> Self {
        Self::masked(self.bits.wrapping_shr(8 * range.start as u32), range.end - range.start)
    }

    #[inline(always)]
    pub fn reversed(self) -> Self {
        Self { bits: self.bits.swap_bytes().wrapping_shr(8 * (INLINE - self.len) as u32), len: self.len }
    }

    /// With `a` to `z` in upper case.
    #[inline(always)]
    pub fn upper(self) -> Self {
        let at_least = |byte: u8| (self.bits & (ONES * 0x7F)) + ONES * u128::from(0x80 - byte);
        let is_lower = at_least(b'a') & !at_least(b'z' + 1) & !self.bits & (ONES * 0x80);
        Self { bits: self.bits ^ is_lower >> 2, len: self.len }
    }

    /// The number, if it is up to eight digits with no leading zero.
    #[inline(always)]
    pub fn as_index(self) -> Option<u64> {
        const EACH: u64 = ONES as u64;
        let unused = 8_usize.checked_sub(self.len).filter(|&unused| unused < 8)?;
        let digits = (self.bits as u64 ^ (EACH * u64::from(b'0'))) << (8 * unused);
        if (digits | digits.wrapping_add(EACH * (0x80 - 10))) & (EACH * 0x80) != 0
            || self.first() == b'0' && self.len > 1
        {
            return None;
        }
        // Each step joins all pairs of groups with one multiplication.
        let twos = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
        let fours = (twos.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
        Some(fours.wrapping_mul(10_000 << 32 | 1) >> 32)
    }

    /// Two words that no other string has, if a byte is left for the length.
    #[inline(always)]
    pub fn packed(self) -> Option<(u64, u64)> {
        (self.len < INLINE).then_some((self.bits as u64, (self.bits >> 64) as u64 | (self.len as u64) << 56))
    }

    pub fn unpacked((low, high): (u64, u64)) -> Self {
        Self::masked(u128::from(low) | u128::from(high) << 64, (high >> 56) as usize)
    }

    #[inline(always)]
    pub fn write_to(self, buffer: &mut Vec<u8>) {
        // A copy of fixed size needs no call.
        let end = buffer.len() + self.len;
        buffer.extend_from_slice(&self.words().0);
        buffer.truncate(end);
    }
}

/// One digit's value in each byte, the first lowest. Each step halves all the groups with one multiplication.
#[inline(always)]
fn eight_digits(number: u64) -> u64 {
    let fours = (number / 10_000) | (number % 10_000) << 32;
    let hundreds = (fours * 10_486) >> 20 & 0x0000_007F_0000_007F;
    let twos = hundreds | (fours - 100 * hundreds) << 16;
    let tens = (twos * 103) >> 10 & 0x000F_000F_000F_000F;
    tens | (twos - 10 * tens) << 8
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(short: Short) -> Vec<u8> {
        assert!(short == Short::load(&short.words(), short.len as u8), "bytes are left past the end");
        short.words().0[..short.len].into()
    }

    #[test]
    fn each_operation_agrees_with_the_one_on_bytes() {
        let all: Vec<u8> = (0..=255).collect();
        for bytes in (0..=INLINE).flat_map(|len| all.windows(INLINE).map(move |window| &window[..len])) {
            let short = Short::of(bytes).unwrap();
            assert_eq!(text(short.upper()), bytes.to_ascii_uppercase());
            assert_eq!(text(short.reversed()), Vec::from_iter(bytes.iter().rev().copied()));
            assert!(short.packed().is_none_or(|packed| Short::unpacked(packed) == short));
            for cut in 0..=bytes.len() {
                let (head, tail) = (short.part(0..cut), short.part(cut..bytes.len()));
                assert_eq!((&text(head)[..], &text(tail)[..]), bytes.split_at(cut));
                assert!(head.joined(tail) == Some(short));
            }
        }
    }

    #[test]
    fn only_plain_digits_are_an_index() {
        let index = |text: &str| Short::of(text.as_bytes()).unwrap().as_index();
        for number in [0, 7, 10, 999, 120_034, 99_999_999] {
            assert_eq!(index(&number.to_string()), Some(number));
        }
        for text in ["", "00", "01", "1 ", " 1", "1.", "-1", "1:", "/1", "1é", "100000000"] {
            assert_eq!(index(text), None, "{text}");
        }
    }

    #[test]
    fn digits_are_right_in_every_place() {
        for number in (0..10_000).flat_map(|n| [n, n * 10_001, n * 1_000_100_010_001, n * 7_919_317]) {
            for least in [1, 3, 12] {
                assert_eq!(
                    text(Short::digits(number, least).unwrap()),
                    format!("{number:0least$}").as_bytes()
                );
            }
        }
        assert!(Short::digits(10u64.pow(16), 1).is_none());
    }
}
