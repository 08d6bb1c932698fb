//! What stops an x86 guest, what makes it repeatable, and random input that it must survive.

use std::time::Duration;

use proptest::prelude::*;
use rexxbox::{Builder, Cpu, Emulator, Ending, Outcome};

use crate::support::seeded;

const MODELS: [Cpu; 3] = [Cpu::I8086, Cpu::I286, Cpu::I386];

fn machine() -> Builder {
    Emulator::builder().clock("1995-03-01T09:00:00").max_steps(5_000_000)
}

fn run(machine: Builder, code: &[u8]) -> Outcome {
    machine.file("T.COM", code).build().unwrap().run("T")
}

#[track_caller]
fn assert_stops(outcome: &Outcome, ending: Ending, cause: &str, place: &str) {
    let message = outcome.message().unwrap_or_default();
    assert_eq!(outcome.ending(), ending, "{message}");
    assert!(
        message.starts_with(&format!(r"{cause}, in C:\T.COM at ")) && message.contains(place),
        "{message}"
    );
}

#[test]
fn what_the_machine_cannot_do_is_named_with_its_place() {
    let fails = |cpu, code: &[u8], cause, place| {
        assert_stops(&run(machine().cpu(cpu), code), Ending::Failed, cause, place)
    };
    fails(Cpu::I8086, b"\x90\xC1\xE0\x02", "invalid instruction for the 8086 (C1 E0 02)", ":0101 shl ax, 2");
    fails(Cpu::I286, b"\x66\x40", "invalid instruction for the 286 (66 40)", ":0100 inc eax");
    fails(Cpu::I386, b"\x0F\xA2", "invalid instruction for the 386 (0F A2)", ":0100 cpuid");
    fails(Cpu::I386, b"\x67\xA0\x00\x00\x01\x00", "address beyond the end of its segment", ":0100 mov al");
    fails(Cpu::I386, b"\xFA\xF4", "the program halted with interrupts disabled", ":0101 hlt");
    fails(Cpu::I386, b"\xCD\x19", "the program tried to restart the machine", ":0100 int 0x19");
    let graphics = "graphics mode 13h (VGA 320x200, 256 colours) is not supported: only text modes are";
    fails(Cpu::I386, b"\xB8\x13\x00\xCD\x10", graphics, ":0103 int 0x10");
}

/// Each of these does one thing for ever.
const ENDLESS: [&[u8]; 8] = [
    b"\xEB\xFE",                         // jmp $
    b"\xFA\xEB\xFE",                     // cli; jmp $
    b"\xF4\xEB\xFD",                     // hlt
    b"\x49\xF3\xAC\xEB\xFB",             // dec cx; rep lodsb
    b"\xB8\x80\x16\xCD\x2F\xEB\xF9",     // give up the time slice
    b"\xB4\x86\xCD\x15\xEB\xFA",         // wait for CX:DX microseconds
    b"\xB8\x00\x06\xCD\x10\x4A\xEB\xF8", // clear a window
    b"\xB5\xFF\xB4\x13\xCD\x10\xEB\xFA", // write a very long string
];

#[test]
fn limits_stop_any_loop() {
    for code in ENDLESS {
        assert_stops(&run(machine().max_steps(100_000), code), Ending::Limit, "step limit reached", "");
        let timed = Emulator::builder().timeout(Duration::from_millis(20));
        assert!(run(timed, code).message().is_some_and(|message| message.starts_with("time limit reached")));
    }
}

#[test]
fn a_limit_names_the_program_that_was_running() {
    let parent =
        machine().file("SPAWN.COM", include_bytes!("../../fixtures/dos/SPAWN.COM")).file("T.COM", ENDLESS[0]);
    let outcome = parent.build().unwrap().run("SPAWN T.COM");
    assert_stops(&outcome, Ending::Limit, "step limit reached", ":0100 jmp");
}

#[test]
fn a_triple_fault_names_the_first() {
    // lidt [200h], which is empty; div bl
    let outcome = run(machine(), b"\x0F\x01\x1E\x00\x02\xF6\xF3");
    let message = outcome.message().unwrap_or_default();
    assert!(
        outcome.exit_code() == 125 && message.starts_with("triple fault after a divide error at "),
        "{message}"
    );
}

#[test]
fn a_wait_for_a_key_that_cannot_come_is_reported() {
    let cause = "the program waits for input that cannot come";
    assert_stops(&run(machine(), b"\xB4\x00\xCD\x16"), Ending::InputEnded, cause, ":0102 int 0x16");
    assert_stops(&run(machine(), b"\xB4\x01\xCD\x16\x74\xFA"), Ending::InputEnded, cause, ":0102 int 0x16");
    let outcome = run(machine().keys("{Wait \"Password\"}x"), b"\xB4\x00\xCD\x16");
    assert_stops(&outcome, Ending::InputEnded, cause, "waiting for \"Password\"");
}

/// Runs twice, since a fixed clock must give the same bytes each time.
fn assert_survives(machine: &Builder, code: &[u8]) {
    let observe = || {
        let outcome = run(machine.clone().max_steps(20_000).max_cow_bytes(1 << 20), code);
        (
            outcome.exit_code(),
            outcome.message().map(String::from),
            outcome.stdout().to_vec(),
            outcome.screen().svg(),
        )
    };
    assert!(observe() == observe(), "two runs differ");
}

/// Makes invalid instructions one byte long, so that random code goes on past them.
const SKIP_INVALID: &[u8] = &[
    0xB8, 0x06, 0x25, 0xBA, 0x0A, 0x01, 0xCD, 0x21, 0xEB,
    0x08, // put the handler on INT 6, and jump over it
    0x55, 0x89, 0xE5, 0xFF, 0x46, 0x02, 0x5D,
    0xCF, // push bp; mov bp, sp; inc word [bp+2]; pop bp; iret
];

/// Mostly the small numbers and the extremes at which services differ.
fn byte() -> impl Strategy<Value = u8> {
    prop_oneof![3 => 0..0x1Cu8, 1 => Just(0xFF), 1 => any::<u8>()]
}

/// A call of the BIOS, a port access or a store into the BIOS data area, with random registers.
fn request() -> impl Strategy<Value = Vec<u8>> {
    const INTERRUPTS: &[u8] = &[0x08, 0x09, 0x10, 0x10, 0x10, 0x10, 0x15, 0x16, 0x1A, 0x33, 0x74];
    const PORTS: &[u16] = &[
        0x20, 0x21, 0x40, 0x42, 0x43, 0x60, 0x61, 0x64, 0x70, 0x71, 0x92, 0xA0, 0xA1, 0x3C0, 0x3C2, 0x3C4,
        0x3C5, 0x3C7, 0x3C8, 0x3C9, 0x3CE, 0x3CF, 0x3D4, 0x3D5, 0x3DA,
    ];
    let action = prop_oneof![
        4 => prop::sample::select(INTERRUPTS).prop_map(|number| vec![0xCD, number]),
        1 => Just(vec![0xB4, 0x00, 0xCD, 0x33]), // mov ah, 0; int 33h
        1 => Just(vec![0xCD, 0x29]),
        // mov dx, port; then in or out, of a byte or a word
        2 => (prop::sample::select(PORTS), 0xEC..=0xEFu8).prop_map(|(port, op)| vec![0xBA, port as u8, (port >> 8) as u8, op]),
        // xor di, di; mov ds, di; mov [400h + field], ax
        2 => (0x10..0x90u8).prop_map(|field| vec![0x31, 0xFF, 0x8E, 0xDF, 0xA3, field, 0x04]),
    ];
    (prop::array::uniform8(byte()), action).prop_map(|(values, action)| {
        let loads = values.chunks(2).zip(0xB8..).flat_map(|(word, mov)| [mov, word[0], word[1]]);
        loads.chain(action).collect()
    })
}

fn key_script() -> impl Strategy<Value = String> {
    const PIECES: &[&str] = &[
        "{",
        "{",
        "}",
        "}",
        "\"",
        " ",
        "-",
        ",",
        "Wait ",
        "Click ",
        "Ctrl",
        "Alt",
        "Shift",
        "F",
        "Enter",
        "Up",
        "1",
        "255",
        "1e9",
        "s",
        "é",
        "İ",
        "\0",
        "\r",
        "c",
        "{Ctrl-C}",
        "{Wait 1s}",
        "{Click 255,255}",
        "{Alt-é}",
        "{Ctrl-Shift-F12 9}",
    ];
    prop::collection::vec(prop::sample::select(PIECES), 0..8).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn random_bytes_run_as_a_program(cpu in prop::sample::select(&MODELS), code in prop::collection::vec(any::<u8>(), 200)) {
        assert_survives(&machine().cpu(cpu).keys("ab{Enter}"), &[SKIP_INVALID, &code].concat());
    }

    #[test]
    fn random_requests_reach_the_bios(requests in prop::collection::vec(request(), 1..40)) {
        assert_survives(&machine().keys("a{Click 1,1}{F1 40}"), &[requests.concat(), vec![0xCD, 0x20]].concat());
    }

    #[test]
    fn a_random_key_script_is_typed_or_refused(script in key_script()) {
        match machine().keys(&script).build() {
            Ok(_) => assert_survives(&machine().keys(&script), b"\xB4\x01\xCD\x21\xEB\xFA"),
            Err(error) => assert!(error.to_string().starts_with("bad key script: "), "{error}"),
        }
    }
}
