//! Extended and expanded memory.

use super::*;

const FRAME: SegOff = SegOff::new(0xE000, 0);

impl Guest {
    /// DX, or the error code.
    fn xms(&mut self, function: u8, registers: &[(Reg, u16)]) -> Result<u16, u8> {
        self.run(&[0xCD, 0x2F], 0x4310, &[]);
        let call = [&[0x9A][..], &self.get(Bx).to_le_bytes(), &self.get(Es).to_le_bytes()].concat();
        if self.run(&call, u16::from(function) << 8, registers) == 0 {
            Err(self.get(Bx) as u8)
        } else {
            Ok(self.get(Dx))
        }
    }

    /// The status.
    fn ems(&mut self, ax: u16, registers: &[(Reg, u16)]) -> u16 {
        self.run(&[0xCD, 0x67], ax, registers) >> 8
    }

    /// A handle with a page for each byte, which is that page's first.
    fn pages(&mut self, marks: &[u8]) -> u16 {
        assert_eq!(self.ems(0x4300, &[(Bx, marks.len() as u16)]), 0);
        let handle = self.get(Dx);
        for (page, &mark) in (0..).zip(marks) {
            assert_eq!(self.ems(0x4400, &[(Bx, page), (Dx, handle)]), 0);
            self.dos.mem_mut().set_byte(FRAME, mark);
        }
        handle
    }

    fn mapped(&self) -> u8 {
        self.dos.mem().byte(FRAME)
    }
}

#[test]
fn an_extended_block_keeps_what_is_moved_to_it() {
    let mut guest = Guest::new(&[]);
    let (psp, handle) = (guest.psp.segment(), guest.xms(0x09, &[(Dx, 100)]).unwrap());
    assert_eq!(guest.xms(0x08, &[]), Ok(63 * 1024 + 960 - 100));
    let (text, buffer) = (guest.put("data"), guest.put(""));
    let requests = [
        [4, 0, 0, text, psp, handle, 0, 1],
        [4, 0, handle, 0, 1, 0, buffer, psp],
        [4, 0, handle, 0, 2, 0, buffer, psp],
    ];
    let moves = requests.map(|request| {
        let request = guest.put_words(&request);
        guest.xms(0x0B, &[(Si, request)]).err()
    });
    assert_eq!((moves, guest.string(buffer)), ([None, None, Some(0xA4)], "data".into()));
    let results = [0x0C, 0x0A, 0x0D, 0x0A, 0x0A].map(|function| guest.xms(function, &[(Dx, handle)]).err());
    assert_eq!(results, [None, Some(0xAB), None, None, Some(0xA2)]);
}

#[test]
fn addresses_wrap_at_1_mb_until_a20_is_enabled() {
    let mut guest = Guest::new(&[]);
    let wraps = |guest: &mut Guest| {
        guest.dos.mem().dword(SegOff::new(0xFFFF, 0x10)) == guest.dos.mem().dword(SegOff::new(0, 0))
    };
    assert!(wraps(&mut guest));
    assert_eq!([0x01, 0x01, 0x03].map(|function| guest.xms(function, &[]).err()), [None, Some(0x91), None]);
    assert!(!wraps(&mut guest));
}

#[test]
fn expanded_pages_are_mapped_saved_and_restored() {
    let mut guest = Guest::new(&[]);
    guest.status(0x3567, &[]);
    assert_eq!(&guest.dos.mem().array(SegOff::new(guest.get(Es), 10)), b"EMMXXXX0");
    let handle = guest.pages(b"ab");
    let steps = [(0x4700, 0), (0x4400, 0), (0x4400, 2), (0x4500, 0), (0x4800, 0)];
    let results = steps.map(|(ax, page)| (guest.ems(ax, &[(Bx, page), (Dx, handle)]), guest.mapped()));
    assert_eq!(results, [(0, b'b'), (0, b'a'), (0x8A, b'a'), (0x86, b'a'), (0, b'b')]);
    assert_eq!((guest.ems(0x4200, &[]), guest.get(Bx), guest.get(Dx)), (0, 510, 512));
}

#[test]
fn a_region_moves_out_of_a_page_that_is_not_mapped() {
    let mut guest = Guest::new(&[]);
    let (handle, buffer) = (guest.pages(b"ab"), guest.put(""));
    let side = |kind: u8, words: [u16; 3]| [&[kind], words.map(u16::to_le_bytes).as_flattened()].concat();
    let request = guest
        .put([vec![1, 0, 0, 0], side(1, [handle, 0, 0]), side(0, [0, buffer, guest.psp.segment()])].concat());
    assert_eq!((guest.ems(0x5700, &[(Si, request)]), guest.string(buffer)), (0, "a".into()));
}

#[test]
fn a_call_runs_under_one_map_and_returns_under_another() {
    let mut guest = Guest::new(&[]);
    let (psp, handle) = (guest.psp.segment(), guest.pages(b"abc"));
    // mov cl, [es:0]; retf
    let target = guest.put([0x26, 0x8A, 0x0E, 0, 0, 0xCB]);
    let far = |offset: u16| [offset, psp].map(u16::to_le_bytes).concat();
    let [new, old] = [0, 1].map(|page| far(guest.put_words(&[page, 0])));
    let request = guest.put([far(target), vec![1], new, vec![1], old].concat());
    assert_eq!(guest.ems(0x5600, &[(Dx, handle), (Si, request), (Es, FRAME.seg)]), 0);
    assert_eq!((guest.get(Cx) as u8, guest.mapped()), (b'a', b'b'));
}
