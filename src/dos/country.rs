//! National data. The country is the United States; the tables follow the code page.

use unicode_normalization::UnicodeNormalization;

use super::{Dos, kernel};
use crate::cpu::SegOff;

pub const COUNTRY: u16 = 1;

impl Dos {
    /// The 34 bytes of function 38h.
    pub(super) fn country_information(&self) -> Vec<u8> {
        let case_map = self.entries.case_map.address;
        let formats = b"\0\0$\0\0\0\0,\0.\0-\0:\0\0\x02\0";
        [formats, &case_map.off.to_le_bytes()[..], &case_map.seg.to_le_bytes(), b",\0", &[0; 10]].concat()
    }

    /// Where a byte sorts: case and accents make no difference.
    pub fn collating_table(&self) -> [u8; 256] {
        let page = self.code_page();
        std::array::from_fn(|byte| {
            let capital = page.to_upper(byte as u8);
            page.decode_byte(capital).nfd().next().and_then(|bare| page.encode_char(bare)).unwrap_or(capital)
        })
    }

    /// Builds a table of function 65h, which starts with its length.
    pub(super) fn country_table(&mut self, number: u8) -> Option<SegOff> {
        let (at, table) = match number {
            2 | 4 => (kernel::UPPER_CASE_TABLE, self.code_page().upper(&Vec::from_iter(0x80..=0xFF))),
            5 => (kernel::FILE_NAME_TABLE, b"\x01\x00\xFF\x00\x00\x20\x02\x0E.\"/\\[]:|<>+=;,".into()),
            6 => (kernel::COLLATING_TABLE, self.collating_table().into()),
            7 => (kernel::LEAD_BYTE_TABLE, Vec::new()),
            _ => return None,
        };
        self.mem_mut().set_word(at, table.len() as u16);
        self.mem_mut().write(at.plus(2), &table);
        Some(at)
    }
}
