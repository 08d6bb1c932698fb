//! Random calls, headers and escape sequences must not panic or outlast the step limit.
//! `PROPTEST_CASES` makes the runs longer.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::*;
use crate::dos::Handle;

/// What the pointers in a random call may lead to, 100h bytes apart.
const DATA: [&[u8]; 12] = [
    b"A.TXT",
    br"SUB\B",
    b"SUB",
    b"*.*",
    br"..\C:\/X?.",
    b"CON",
    b"CLOCK$",
    b"CHILD.COM",
    b"\0A       TXT",
    b"\xFF\0\0\0\0\0\x16\0???????????",
    b"\x04\0\0\0\x01\0\0\0\0\0\x01\0\x02\0\0\0",
    b"",
];
const DATA_START: u16 = 0x2000;

fn guest() -> Guest {
    // In UTF-8 its first byte is C3h.
    let ret = "\u{C0}";
    let files = [("A.TXT", "some text\r\n"), (r"SUB\B", ""), ("CHILD.COM", ret)];
    let keys = "line{Enter}{F3}{Ctrl-C}{Ctrl-Z}{Enter}".parse().ok();
    Guest::start(
        &files,
        " A.TXT",
        Config { keys, max_steps: Some(100_000), remember_calls: true, ..Config::default() },
    )
}

fn word() -> impl Strategy<Value = u16> {
    let pointer = (0..DATA.len() as u16).prop_map(|index| DATA_START + 0x100 * index);
    prop_oneof![3 => 0..8_u16, 4 => pointer, 1 => 0xFFF0..=0xFFFF_u16, 1 => any::<u16>()]
}

/// The code of a call and its AX.
fn call() -> impl Strategy<Value = (Vec<u8>, u16)> {
    let ax = |functions| {
        (functions, prop_oneof![0..4_u8, 0..0x12_u8, any::<u8>()])
            .prop_map(|(ah, al)| u16::from_be_bytes([ah, al]))
    };
    // mov bp, ax; push bx; mov ax, 4310h; int 2Fh; mov [0], bx; mov [2], es; pop bx; mov ax, bp; call far [0]
    let xms = b"\x89\xC5\x53\xB8\x10\x43\xCD\x2F\x89\x1E\0\0\x8C\x06\x02\0\x5B\x89\xE8\xFF\x1E\0\0";
    prop_oneof![
        12 => (Just(vec![0xCD, 0x21]), ax(0..=0x72_u8)),
        2 => (Just(vec![0xCD, 0x67]), ax(0x40..=0x5E)),
        1 => (Just(xms.to_vec()), ax(0..=0x12)),
        1 => ((0x20..=0x2F_u8).prop_map(|number| vec![0xCD, number]), any::<u16>()),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1995), failure_persistence: None, ..ProptestConfig::with_cases(64) })]

    #[test]
    fn calls(calls in vec((call(), [word(), word(), word(), word(), word()], prop::option::weighted(0.1, word())), 1..60)) {
        let mut guest = guest();
        (0..).zip(DATA).for_each(|(index, bytes)| guest.poke(DATA_START + 0x100 * index, bytes));
        for ((code, ax), values, segment) in calls {
            let mut registers = Vec::from_iter([Bx, Cx, Dx, Si, Di].into_iter().zip(values).chain([(Ax, ax)]));
            registers.extend(segment.into_iter().flat_map(|segment| [(Ds, segment), (Es, segment)]));
            guest.try_run(&code, &registers).ok();
        }
        prop_assert!(guest.dos.pc.paused().steps() < 1_000_000);
    }

    #[test]
    fn mz_headers(fields in vec(prop_oneof![4 => 0..3_u16, 1 => word()], 0..14), rest in vec(any::<u8>(), 0..600)) {
        let header = [0x5A4D].into_iter().chain(fields).flat_map(u16::to_le_bytes);
        let (file, mut guest) = (Vec::from_iter(header.chain(rest)), guest());
        let now = guest.dos.now();
        guest.dos.drives.add_file(b"X.EXE", file, now).unwrap();
        let (name, block) = (guest.put("X.EXE"), guest.put_words(&[0x9000, 0x9000]));
        for (function, block) in [(0x4B03, block), (0x4B00, block + 4)] {
            guest.try_run(&[0xCD, 0x21], &[(Ax, function), (Dx, name), (Bx, block)]).ok();
        }
        prop_assert!(guest.dos.pc.paused().steps() < 1_000_000);
    }

    #[test]
    fn escape_sequences(pieces in vec(select(&[
        "\x1B[", "\x1B[", "\x1B", ";", "=", "0", "1", "7", "6", "25", "80", "999", "\"", "'", "A", "B", "C", "D", "H", "J",
        "K", "m", "s", "u", "n", "h", "l", "p", "\r", "\n", "\t", "\x08", "text",
    ][..]), 0..200)) {
        let mut guest = guest();
        for piece in pieces {
            // A graphics mode is refused.
            guest.dos.io().write(Handle::STDOUT, piece.as_bytes()).ok();
            let display = guest.dos.pc.display();
            prop_assert!(display.cursor().row < display.rows() && display.cursor().column < display.columns());
        }
    }
}
