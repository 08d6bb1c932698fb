//! National data. The country is the United States; the tables follow the code page.

use unicode_normalization::UnicodeNormalization;

use super::data;
use crate::cpu::{Memory, SegOff};
use crate::text::CodePage;

pub const COUNTRY: u16 = 1;

/// The 34 bytes of function 38h.
pub fn information(case_map: SegOff) -> Vec<u8> {
    let formats = b"\0\0$\0\0\0\0,\0.\0-\0:\0\0\x02\0";
    [formats, &case_map.to_bits().to_le_bytes()[..], b",\0", &[0; 10]].concat()
}

/// The kernel's own table for code page 437 takes the accent off `é`, though the page has `É`.
pub fn capital(page: CodePage, byte: u8) -> u8 {
    if page.number() == 437 && page.decode_byte(byte) == 'é' { b'E' } else { page.to_upper(byte) }
}

/// Where a byte sorts: case and accents make no difference, and all currencies are one.
pub fn collating_table(page: CodePage) -> [u8; 256] {
    std::array::from_fn(|byte| {
        let capital = page.to_upper(byte as u8);
        match page.decode_byte(capital) {
            '¢' | '£' | '¥' | '₧' | 'ƒ' | '¤' => b'$',
            '«' | '»' => b'"',
            '¡' => b'!',
            '¿' => b'?',
            'Æ' => b'A',
            'ß' => b'S',
            letter => letter.nfd().next().and_then(|bare| page.encode_char(bare)).unwrap_or(capital),
        }
    })
}

/// Builds a table of function 65h, which starts with its length.
pub fn table(mem: &mut Memory, page: CodePage, number: u8) -> Option<SegOff> {
    let (at, table) = match number {
        2 | 4 => (data::UPPER_CASE_TABLE, (0x80..=0xFF).map(|byte| capital(page, byte)).collect()),
        5 => (data::FILE_NAME_TABLE, b"\x01\x00\xFF\x00\x00\x20\x02\x0E.\"/\\[]:|<>+=;,".into()),
        6 => (data::COLLATING_TABLE, collating_table(page).into()),
        7 => (data::LEAD_BYTE_TABLE, Vec::new()),
        _ => return None,
    };
    mem.set_word(at, table.len() as u16);
    mem.write(at.plus(2), &table);
    Some(at)
}
