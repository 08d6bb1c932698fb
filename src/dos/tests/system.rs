//! The clock, the country, the console and the kernel's own state.

use super::*;

#[test]
fn the_version_is_7_00() {
    let mut guest = Guest::new(&[]);
    assert_eq!(guest.run(&[0xCD, 0x21], 0x3000, &[]), 0x0007);
    guest.status(0x3306, &[]);
    assert_eq!(guest.get(Bx), 0x0007);
}

#[test]
fn the_long_name_calls_give_7100h_and_leave_carry_alone() {
    let mut guest = Guest::new(&[]);
    assert_eq!(guest.call(0x714E, &[]), Err(0x7100));
    assert_eq!(guest.run(&[0xF8, 0xCD, 0x21], 0x716C, &[]), 0x7100);
    assert!(!guest.dos.pc.regs().flag(Flags::CARRY));
}

#[test]
fn the_clock_takes_only_real_dates_and_times() {
    let mut guest = Guest::new(&[]);
    assert_eq!([1995, 1996].map(|year| guest.status(0x2B00, &[(Cx, year), (Dx, 0x021D)])), [0xFF, 0]);
    assert_eq!([0x1800, 0x1722].map(|time| guest.status(0x2D00, &[(Cx, time), (Dx, 0)])), [0xFF, 0]);
    assert_eq!((guest.status(0x2A00, &[]), guest.get(Cx), guest.get(Dx)), (4, 1996, 0x021D));
    guest.status(0x2C00, &[]);
    assert_eq!(guest.get(Cx), 0x1722);
}

#[test]
fn country_data_follows_the_code_page() {
    let mut guest = Guest::new(&[]);
    let buffer = guest.put("");
    assert_eq!(guest.call(0x3800, &[(Dx, buffer)]), Ok(1));
    assert_eq!(guest.peek(buffer, 18), b"\0\0$\0\0\0\0,\0.\0-\0:\0\0\x02\0");
    let [low, high] = (buffer + 18).to_le_bytes();
    let call_case_map = [0xFF, 0x1E, low, high];
    assert_eq!(guest.run(&call_case_map, 0x85, &[]), u16::from(b'A'));
    guest.call(0x6602, &[(Bx, 850)]).unwrap();
    assert_eq!(guest.run(&call_case_map, 0x85, &[]), 0xB7);
    guest.call(0x6501, &[(Bx, 0xFFFF), (Dx, 0xFFFF), (Cx, 7), (Di, buffer)]).unwrap();
    assert_eq!(guest.peek(buffer, 7), [1, 38, 0, 1, 0, 0x52, 3]);
    assert_eq!(guest.call(0x6602, &[(Bx, 1)]), Err(2));
}

#[test]
fn the_undocumented_calls_answer() {
    let mut guest = Guest::new(&[]);
    assert_eq!((guest.status(0x3700, &[]), guest.get(Dx) as u8), (0, b'/'));
    guest.status(0x3400, &[]);
    assert_eq!(guest.dos.mem().byte(guest.pointer(Es, Bx)), 0);
    guest.status(0x5200, &[]);
    assert_eq!(&guest.dos.mem().array(guest.pointer(Es, Bx).plus(0x2C)), b"NUL     ");
    guest.status(0x5000, &[(Bx, 0x1234)]);
    guest.status(0x5100, &[(Bx, 0)]);
    assert_eq!(guest.get(Bx), 0x1234);
}

#[test]
fn the_multiplex_interrupt_names_only_what_is_there() {
    let mut guest = Guest::new(&[]);
    let answers =
        [0x1000, 0x1A00, 0x4300, 0x1680, 0x1600, 0x1100].map(|ax| guest.run(&[0xCD, 0x2F], ax, &[]));
    assert_eq!(answers, [0x10FF, 0x1AFF, 0x4380, 0x1600, 0x1600, 0x1100]);
}

fn typing(keys: &str) -> Guest {
    Guest::start(&[], "", Config { keys: keys.parse().ok(), ..Config::default() })
}

#[test]
fn a_line_is_edited_against_the_last_one() {
    let mut guest = typing("abx{Backspace}cdefg{Enter}{F1}{Del}{Ins}X{F3}{Enter}");
    let buffer = guest.put([6]);
    let lines = [(); 2].map(|()| {
        guest.status(0x0A00, &[(Dx, buffer)]);
        guest.string(buffer + 1)
    });
    assert_eq!(lines, ["\x05abcde\r", "\x05aXcde\r"]);
}

#[test]
fn an_extended_key_takes_two_reads() {
    let mut guest = typing("{F1}");
    assert_eq!([0x0700, 0x0B00, 0x0800].map(|ax| guest.status(ax, &[])), [0, 0xFF, 0x3B]);
    assert_eq!(guest.try_run(&[0xCD, 0x21], &[(Ax, 0x0800)]).unwrap_err(), Stop::InputEnded);
}

#[test]
fn the_enhanced_keyboard_calls_see_f11() {
    let mut guest = typing("{F11}");
    assert_eq!([0x1000, 0x1200].map(|ax| guest.run(&[0xCD, 0x16], ax, &[]) >> 8), [0x85, 0]);
}

impl Guest {
    /// Hooks an interrupt with a handler that appends AL to a string, whose offset is returned.
    fn record_calls(&mut self, interrupt: u16) -> u16 {
        let log = self.put("");
        let [low, high] = self.put_words(&[log]).to_le_bytes();
        #[rustfmt::skip]
        let handler = self.put([
            0x53, 0x2E, 0x8B, 0x1E, low, high, // push bx; mov bx, [cs:end]
            0x2E, 0x88, 0x07,                  // mov [cs:bx], al
            0x2E, 0xFF, 0x06, low, high,       // inc word [cs:end]
            0x5B, 0xCF,                        // pop bx; iret
        ]);
        self.status(0x2500 | interrupt, &[(Dx, handler)]);
        log
    }
}

#[test]
fn a_wait_for_a_key_calls_int_28h() {
    let mut guest = typing("k");
    let log = guest.record_calls(0x28);
    assert_eq!(guest.status(0x0800 | u16::from(b'!'), &[]), b'k');
    assert_eq!(guest.string(log), "!");
}

#[test]
fn console_output_goes_through_int_29h() {
    let mut guest = Guest::new(&[]);
    let (log, text) = (guest.record_calls(0x29), guest.put("caught$"));
    assert_eq!(guest.status(0x0900, &[(Dx, text)]), b'$');
    assert_eq!(guest.call(0x4000, &[(Bx, 1), (Cx, 2), (Dx, text)]), Ok(2));
    assert_eq!(guest.string(log), "caughtca");
    assert_eq!(guest.dos.pc.finish(false).stdout, b"");
}

/// IBM's MEM works both figures out from the list of lists.
#[test]
fn the_list_of_lists_lies_above_the_drivers_and_tells_the_extended_memory() {
    for (extended_mb, kb) in [(15, 15 * 1024), (64, u16::MAX)] {
        let mut guest = Guest::start(&[], "", Config { extended_mb, ..Config::default() });
        guest.status(0x5200, &[]);
        let list = guest.pointer(Es, Bx);
        assert!(list.seg >= 0x70);
        assert_eq!(guest.dos.mem().word(list.plus(0x45)), kb);
    }
}
