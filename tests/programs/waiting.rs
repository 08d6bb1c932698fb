//! Telling a program that works from one that waits, and standard input as a file.

use std::io::{Read, Write};
use std::process::{Child, Stdio};
use std::time::Duration;

use rexxbox::{Emulator, Ending, Outcome};

use crate::support::{Run, Scratch};

/// Each asks for something that does not come, and keeps BP.
const POLLS: [&[u8]; 9] = [
    b"\xB4\x01\xCD\x16",         // is there a key
    b"\xB4\x0B\xCD\x21",         // is there input
    b"\xB4\x06\xB2\xFF\xCD\x21", // read without waiting
    b"\xB4\x2C\xCD\x21",         // the time
    b"\xB4\x00\xCD\x1A",         // the tick count
    b"\xB8\x03\x00\xCD\x33",     // the mouse
    b"\xE4\x60",                 // the keyboard's port
    b"\xCD\x28",                 // nothing to do
    b"\xB8\x80\x16\xCD\x2F",     // give up the time slice
];

/// `jnz` back over these bytes.
fn repeat_while_not_zero(body: &[u8]) -> Vec<u8> {
    [body, &[0x75, (body.len() as u8 + 2).wrapping_neg()]].concat()
}

/// Runs a program, and then prints the virtual seconds that it took.
fn run_timed(code: &[u8]) -> Outcome {
    let machine = Emulator::builder().clock("1995-03-01T09:00:00").max_steps(50_000_000);
    let batch = "/**/ call time 'R'; 'P'; say time('E')";
    machine.file("P.COM", [code, b"\xC3"].concat()).file("T.BAT", batch).build().unwrap().run("T")
}

fn seconds(outcome: &Outcome) -> f64 {
    outcome.stdout_text().trim().parse().unwrap_or_else(|_| panic!("{:?}", outcome.message()))
}

/// A sleep would show on the virtual clock, which otherwise gives these loops a few hundredths.
#[test]
fn a_loop_that_counts_is_neither_slowed_nor_stopped_whatever_it_polls() {
    // mov bp, 5000; dec bp. And the same with the word at 200h, leaving the registers alike.
    let counters: [[&[u8]; 2]; 2] =
        [[b"\xBD\x88\x13", b"\x4D"], [b"\xC7\x06\x00\x02\x88\x13", b"\xFF\x0E\x00\x02"]];
    for (poll, [start, count]) in POLLS.into_iter().flat_map(|poll| counters.map(|counter| (poll, counter))) {
        // xor bx, bx, so that the flags are alike too
        let code = [start, &repeat_while_not_zero(&[b"\x31\xDB", poll, count].concat())].concat();
        assert!(seconds(&run_timed(&code)) < 0.05, "{code:02X?}");
    }
}

/// A minute of such a loop would take ten times the limit.
#[test]
fn a_wait_for_the_time_costs_few_steps_however_it_reads_the_clock() {
    let until_next_minute: [&[u8]; 3] = [
        b"\xB4\x2C\xCD\x21\x80\xF9\x01",     // function 2Ch; cmp cl, 1
        b"\xB4\x02\xCD\x1A\x80\xF9\x01",     // INT 1Ah; cmp cl, 1
        b"\xB0\x02\xE6\x70\xE4\x71\x3C\x01", // the CMOS; cmp al, 1
    ];
    for look in until_next_minute {
        let seconds = seconds(&run_timed(&repeat_while_not_zero(&[POLLS[0], look].concat())));
        assert!((59.99..60.02).contains(&seconds), "{look:02X?}: {seconds}");
    }
}

#[test]
fn a_wait_for_a_key_that_cannot_come_ends_unless_it_has_a_time_out() {
    // xor ax, ax; mov es, ax; mov bp, [es:46Ch]; add bp, 91
    let start = b"\x31\xC0\x8E\xC0\x26\x8B\x2E\x6C\x04\x83\xC5\x5B";
    // xor bx, bx; the poll; cmp bp, [es:46Ch]. No register ever holds the count.
    let timed = repeat_while_not_zero(&[b"\x31\xDB", POLLS[0], b"\x26\x3B\x2E\x6C\x04"].concat());
    assert_eq!(seconds(&run_timed(&[start, &timed[..]].concat())).round(), 5.0);
    // again: mov ax, [es:41Ah]; cmp ax, [es:41Ch]; je again
    let on_the_buffer = b"\x26\xA1\x1A\x04\x26\x3B\x06\x1C\x04\x74\xF5";
    assert_eq!(run_timed(&[start, &on_the_buffer[..]].concat()).ending(), Ending::InputEnded);
}

const STDIN: &[u8] = include_bytes!("../../fixtures/recorded/STDIN.COM");
const INPUT: &[u8] = b"ab\r\ncd\r\nend";

fn finish(child: Child) -> Run {
    child.wait_with_output().unwrap().into()
}

#[test]
fn standard_input_is_a_file_wherever_it_comes_from() {
    let scratch = Scratch::new().with("STDIN.COM", STDIN).with("IN", INPUT);
    let from_file = scratch
        .command(&["STDIN"])
        .stdin(Stdio::from(std::fs::File::open(scratch.path("IN")).unwrap()))
        .spawn();
    let mut from_slow_pipe = scratch.command(&["STDIN"]).spawn().unwrap();
    let mut pipe = from_slow_pipe.stdin.take().unwrap();
    for byte in INPUT {
        pipe.write_all(&[*byte]).unwrap();
        std::thread::sleep(Duration::from_millis(10));
    }
    drop(pipe);
    let runs = [
        finish(from_file.unwrap()),
        finish(from_slow_pipe),
        scratch.feed(&["STDIN"], INPUT),
        scratch.feed(&["--text", "STDIN"], "\u{FEFF}ab\ncd\rend"),
        scratch.run(&["-c", "TYPE IN | STDIN"]),
        scratch.run(&["-c", "STDIN < IN"]),
    ];
    let recorded = include_str!("../../fixtures/recorded/STDIN.OUT").replace("\r\n", "\n");
    for run in runs {
        assert_eq!((run.stdout, run.stderr), (recorded.clone(), String::new()));
    }
}

/// Reads up to 255 bytes at a time and writes them, until a read gives nothing.
const COPY: &[u8] =
    b"\xB4\x3F\x31\xDB\xB9\xFF\x00\xBA\x00\x02\xCD\x21\x91\xE3\x07\xB4\x40\x43\xCD\x21\xEB\xEA\xC3";

#[test]
fn a_live_pipes_data_is_not_held_back() {
    let scratch = Scratch::new().with("COPY1.COM", COPY);
    let mut child = scratch.command(&["COPY1"]).spawn().unwrap();
    for piece in [&b"a line\n"[..], b"half a"] {
        let mut echo = vec![0; piece.len()];
        child.stdin.as_mut().unwrap().write_all(piece).unwrap();
        child.stdout.as_mut().unwrap().read_exact(&mut echo).unwrap();
        assert_eq!(echo, piece);
    }
    assert_eq!(finish(child), Run { code: 0, stdout: String::new(), stderr: String::new() });
}

#[test]
fn a_program_that_takes_a_pause_in_a_line_for_the_end_draws_a_warning() {
    // One read, then ret.
    let scratch = Scratch::new().with("ONCE.COM", [&COPY[..12], b"\xC3"].concat());
    let mut child = scratch.command(&["ONCE"]).spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    pipe.write_all(b"half a").unwrap();
    assert!(finish(child).stderr.contains("standard input paused in the middle of a line"));
}

#[test]
fn looking_at_the_keyboard_takes_nothing_from_a_filters_input() {
    // mov bp, 100; then as many looks for a key, before each read.
    let looks = [b"\xBD\x64\x00", &repeat_while_not_zero(&[POLLS[0], b"\x4D"].concat())[..]].concat();
    let mut filter = [&looks[..], COPY].concat();
    filter[looks.len() + 21] -= looks.len() as u8;
    let input = "0123456789".repeat(100);
    assert_eq!(Scratch::new().with("F.COM", filter).feed(&["F"], &input).stdout, input);
}

/// A slow host only lets more ticks pass.
#[test]
fn hlt_waits_for_a_whole_tick_in_real_time() {
    let code = [
        &b"\xB4\x00\xCD\x1A\x89\xD3"[..], // the tick count in BX
        b"\xB9\x06\x00\xF4\xE2\xFD",      // six HLTs
        b"\xB4\x00\xCD\x1A\x29\xDA",      // the ticks since
        b"\x88\xD0\xB4\x4C\xCD\x21",      // as the exit code
    ];
    let outcome = Emulator::builder().file("NAP.COM", code.concat()).build().unwrap().run("NAP");
    assert!(outcome.exit_code() >= 6, "{}", outcome.exit_code());
}

/// Stored cases may hold such a time. This one is what the first release gives.
#[test]
fn long_arithmetic_keeps_its_cost_on_the_virtual_clock() {
    let batch = "/**/ numeric digits 30; call time 'R'; x = 1
        do i = 1 to 30000; x = (x + i) / 7; end; say time('E')";
    let machine = Emulator::builder().clock("1995-03-01T09:00:00").file("E.BAT", batch);
    assert_eq!(machine.build().unwrap().run("E").stdout_text().trim(), "0.100000");
}
