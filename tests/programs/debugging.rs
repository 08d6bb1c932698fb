//! `--check`, `--coverage`, `--profile` and symbols.

use crate::support::{Run, Scratch};

/// In the form of Borland's linker, for `UPPER.ASM`.
const MAP: &str = "
 Start  Stop   Length Name               Class

 00000H 00130H 00131H _TEXT              CODE

  Address         Publics by Value

 0000:0100       START
 0000:0112       UPPER
 0000:0124       FOLD

Line numbers for upper.obj(UPPER.ASM) segment _TEXT

     3 0000:0100    11 0000:0112    20 0000:0124    22 0000:0128
    23 0000:012A
";

fn check(letter: &str) -> Run {
    let scratch =
        Scratch::new().with("BUGS.COM", include_bytes!("../../fixtures/debug/BUGS.COM")).with("DATA.TXT", "");
    scratch.run(&["--check", "--clock", "1995-03-01T09:00:00", "--keys", "{Wait 1s}k", "BUGS", letter])
}

fn upper() -> Scratch {
    Scratch::new().with("UPPER.COM", include_bytes!("../../fixtures/debug/UPPER.COM")).with("UPPER.MAP", MAP)
}

#[test]
fn each_mistake_is_reported_with_its_place() {
    for (letter, fault) in [
        ("w", "write to free memory"),
        ("m", "was overwritten"),
        ("s", "the stack ran into"),
        ("l", "the stack ran into"),
        ("v", "vector 1Ch was left pointing into freed memory"),
        ("x", "was not freed"),
        ("e", "was not freed"),
        ("r", "DOS function 2Ch was called from an interrupt handler while DOS was busy"),
        ("p", "DOS function 2Ch was called from an interrupt handler while DOS was busy"),
    ] {
        let run = check(letter);
        assert!(run.code != 0 && run.stderr.contains(fault), "{letter}: {run:?}");
        assert!(run.stderr.contains("\n  at C:\\BUGS.COM+0x"), "{letter}: {run:?}");
    }
    assert_eq!(check("w").code, 123);
}

#[test]
fn a_file_that_is_left_open_is_only_noted() {
    let run = check("f");
    assert!(
        run.code == 0 && run.stderr.contains(r"note: the handle for C:\DATA.TXT was left open"),
        "{run:?}"
    );
}

#[test]
fn a_sound_program_draws_no_report() {
    for letter in ["-", "c"] {
        assert_eq!(check(letter), Run { code: 0, stdout: String::new(), stderr: String::new() });
    }
}

#[test]
fn a_map_names_routines_and_lines() {
    let scratch = upper();
    let trace = scratch.run(&["--trace", "cpu", "UPPER"]).stderr;
    assert!(trace.contains("FOLD+0x4 (UPPER.ASM:22)"), "{trace}");
    let report = scratch.run(&["--profile", "--coverage=out.info", "UPPER"]).stderr;
    assert!(report.lines().any(|line| line.ends_with(" 5  C:\\UPPER.COM FOLD")), "{report}");
    let lcov = scratch.read("out.info");
    for record in ["SF:UPPER.ASM\n", "FNDA:5,FOLD\n", "DA:11,6\n", "DA:22,3\n"] {
        assert!(lcov.contains(record), "{lcov}");
    }
}

#[test]
fn lcov_has_the_lines_of_rexx() {
    let scratch = Scratch::new().with("a.rex", "do 3\n  nop\nend\nif 0 then\n  nop\n");
    assert_eq!(scratch.run(&["--coverage", "a.rex"]).code, 0);
    let lcov = scratch.read("lcov.info");
    assert!(lcov.starts_with("SF:a.rex\n") && lcov.contains("DA:2,3\nDA:4,1\nDA:5,0\n"), "{lcov}");
}

#[test]
fn a_fault_can_be_given_on_the_command_line() {
    let scratch = Scratch::new()
        .with("COPIER.COM", include_bytes!("../../fixtures/debug/COPIER.COM"))
        .with("IN", "abcd");
    assert_eq!(
        (scratch.run(&["--fault", "disk-full-after=3", "COPIER"]).code, &*scratch.read("OUT")),
        (4, "abc")
    );
    assert!(
        scratch.run(&["--fault", "open=0", "COPIER"]).stderr.contains("open needs a whole number from 1 on")
    );
}

/// Writes `x` to a handle, and leaves vector 1Ch pointing at itself.
fn writing_to(handle: u8) -> Scratch {
    let write = [0xB4, 0x40, 0xBB, handle, 0, 0xB9, 1, 0, 0xBA, 0x13, 0x01, 0xCD, 0x21];
    Scratch::new().with("X.COM", [&write[..], &[0xB8, 0x1C, 0x25, 0xCD, 0x21, 0xC3, b'x']].concat())
}

#[test]
fn a_finding_starts_on_a_fresh_line() {
    let [after_stdout, after_stderr] = [1, 2].map(|handle| writing_to(handle).run(&["--check", "X"]));
    assert!(after_stderr.stderr.starts_with("x\nrexxbox: vector 1Ch"), "{after_stderr:?}");
    assert!(after_stdout.stdout == "x" && after_stdout.stderr.starts_with("rexxbox:"), "{after_stdout:?}");
}

#[cfg(unix)]
#[test]
fn a_finding_starts_on_a_fresh_line_when_the_streams_are_joined() {
    let scratch = writing_to(1);
    let log = std::fs::File::create(scratch.path("log")).unwrap();
    scratch.command(&["--check", "X"]).stdout(log.try_clone().unwrap()).stderr(log).status().unwrap();
    assert!(scratch.read("log").starts_with("x\nrexxbox: vector 1Ch"), "{}", scratch.read("log"));
}
