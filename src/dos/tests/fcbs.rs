//! File control blocks.

use super::*;

const RECORD_SIZE: u16 = 0x0E;
const RECORD: u16 = 0x20;
const RANDOM_RECORD: u16 = 0x21;

impl Guest {
    fn on_fcb(&mut self, function: u8, fcb: u16) -> u8 {
        self.status(u16::from(function) << 8, &[(Dx, fcb)])
    }
}

#[test]
fn open_and_sequential_calls_leave_the_random_record_alone() {
    let mut guest = Guest::new(&[("A.TXT", "abcdef")]);
    let fcb = guest.put(b"\0A       TXT");
    guest.poke(fcb + RANDOM_RECORD, b"keep");
    assert_eq!(guest.on_fcb(0x0F, fcb), 0);
    assert_eq!(guest.peek(fcb + RECORD_SIZE, 6), [128, 0, 6, 0, 0, 0]);
    guest.poke(fcb + RECORD_SIZE, &[4, 0]);
    let reads = [(); 3].map(|()| (guest.on_fcb(0x14, fcb), guest.peek(DTA, 4)));
    assert_eq!(reads, [(0, b"abcd".into()), (3, b"ef\0\0".into()), (1, b"ef\0\0".into())]);
    assert_eq!(guest.peek(fcb + RECORD, 5), b"\x02keep");
}

#[test]
fn random_and_block_transfers_go_by_the_random_record() {
    let mut guest = Guest::new(&[]);
    let fcb = guest.put(b"\0NEW        ");
    assert_eq!(guest.on_fcb(0x16, fcb), 0);
    guest.poke(fcb + RECORD_SIZE, &[2, 0]);
    guest.poke(DTA, b"aabbcc");
    assert_eq!(guest.status(0x2800, &[(Dx, fcb), (Cx, 3)]), 0);
    assert_eq!(guest.peek(fcb + RECORD, 2), [3, 3]);
    guest.poke(fcb + RANDOM_RECORD, &[1]);
    assert_eq!(guest.on_fcb(0x22, fcb), 0);
    assert_eq!((guest.status(0x2700, &[(Dx, fcb), (Cx, 9)]), guest.get(Cx)), (1, 2));
    assert_eq!(guest.on_fcb(0x10, fcb), 0);
    assert_eq!(guest.file("NEW").unwrap(), "aaaacc");
}

#[test]
fn wildcards_find_rename_and_delete() {
    let mut guest = Guest::new(&[("A.X", "a"), ("B.X", "b"), ("C.Y", "c")]);
    let fcb = guest.put(b"\0????????X  ");
    let found = [0x11, 0x12].map(|function| (guest.on_fcb(function, fcb), guest.peek(DTA, 12)));
    assert_eq!(found, [(0, b"\x03A       X  ".into()), (0, b"\x03B       X  ".into())]);
    assert_eq!(guest.on_fcb(0x12, fcb), 0xFF);
    let renaming = guest.put(b"\0????????X  \0\0\0\0\0?1      Z  ");
    assert_eq!(guest.on_fcb(0x17, renaming), 0);
    let deleting = guest.put(b"\0A*      *  ");
    assert_eq!([(); 2].map(|()| guest.on_fcb(0x13, deleting)), [0, 0xFF]);
    assert_eq!(["A1.Z", "B1.Z"].map(|name| guest.file(name)), [None, Some("b".into())]);
}

#[test]
fn an_extended_block_finds_directories() {
    let mut guest = Guest::new(&[]);
    let fcb = guest.put(b"\xFF\0\0\0\0\0\x10\0DOS        ");
    assert_eq!([fcb + 7, fcb].map(|fcb| guest.on_fcb(0x11, fcb)), [0xFF, 0]);
    assert_eq!(guest.peek(DTA + 7, 13), b"\x03DOS        \x10");
}

#[test]
fn parsing_reports_wildcards_and_bad_drives() {
    let mut guest = Guest::new(&[]);
    let mut parse = |text: &str, options: u16| {
        let (text, fcb) = (guest.put(text), guest.put(b"\x09OLDNAME EXT"));
        let status = guest.status(0x2900 | options, &[(Si, text), (Di, fcb)]);
        (status, guest.get(Si) - text, guest.peek(fcb, 12))
    };
    assert_eq!(parse(" , a*.b rest", 1), (1, 7, b"\0A???????B  ".into()));
    assert_eq!(parse("new", 0x0E), (0, 3, b"\x09NEW     EXT".into()));
    assert_eq!(parse("q:x", 0), (0xFF, 3, b"\x11X          ".into()));
}
