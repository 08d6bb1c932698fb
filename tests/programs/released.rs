//! What version 0.1.0 promised: its command lines, its library calls and, in `fixtures/released`, its case files.
//!
//! Nothing here or there may be edited, except to correct a result that the real PC DOS 7 shows to be wrong.

use std::time::Duration;

use rexxbox::{Builder, Cpu, Dialect, Emulator, Ending, Error, MountMode, Outcome, Screen};

use crate::support::{SPIN, Scratch};

fn programs() -> Scratch {
    Scratch::new()
        .with("ARGS.BAT", "/* */ say arg(1); exit 3")
        .with("ASK.BAT", "/* */ pull name; say name date('S')")
        .with("BAD.BAT", "/* */ say 1 + 'a'")
        .with("MODEL.BAT", "/* */ parse version name .; say name")
        .with("SPIN.COM", SPIN)
        .with("data/in.txt", "b\r\na\r\n")
        .with("plain.rex", "say 2 ** 10")
}

#[test]
fn command_lines() {
    let cases: [(&[&str], i32, &str); 24] = [
        (&["ARGS.BAT", "a", "--b"], 3, "a --b\n"),
        (&["args", "data/in.txt"], 3, "DATA\\IN.TXT\n"),
        (&["plain.rex"], 0, "1024\n"),
        (&["-c", r"SORT < DATA\IN.TXT"], 0, "a\nb\n"),
        (&["--mount", "D=data:ro", "-c", r"TYPE D:IN.TXT"], 0, "b\na\n"),
        (&["--mount", "C=data:cow", "--max-cow", "1", "-c", "DEL IN.TXT\nDIR /B /A-D"], 0, ""),
        (&["--env", "A=b c", "-c", "ECHO %A%"], 0, "b c\n"),
        (&["--codepage", "866", "--text", "-c", "ECHO да"], 0, "да\n"),
        (&["--keys", "ann{Enter}", "--clock", "1995-03-01T09:00:00", "ASK"], 0, "ann\nANN 19950301\n"),
        (&["--cpu", "8086", "--no-fpu", "--memory", "256", "ARGS"], 3, "\n"),
        (&["--cpu", "80286", "--trace", "dos,bios,rx,cpu", "ARGS"], 3, "\n"),
        (&["--dialect", "pcdos7", "--strict", "MODEL"], 0, "REXXSAA\n"),
        (&["--strict", "plain.rex"], 3, ""),
        (&["--max-rexx-depth", "9", "--max-rexx-nesting", "9", "--max-rexx-memory", "1", "ARGS"], 3, "\n"),
        (&["--screen", "end.svg", "ARGS"], 3, "\n"),
        (&["rexx", "-s", "say arg(1)", "a", "b"], 0, "a b\n"),
        (&["BAD"], 41, ""),
        (&["--max-steps", "10000", "SPIN"], 124, ""),
        (&["--timeout", "0", "SPIN"], 124, ""),
        (&["--max-nesting", "1", "-c", "COMMAND /C ARGS"], 124, ""),
        (&["-c", "SORT < NONE"], 125, ""),
        (&["--cpu", "6502"], 125, ""),
        (&["NONE"], 127, ""),
        (&["-c", "EXIT 9"], 9, ""),
    ];
    let scratch = programs();
    for (arguments, code, stdout) in cases {
        let run = scratch.run(arguments);
        assert_eq!((run.code, run.stdout.as_str()), (code, stdout), "{arguments:?}: {}", run.stderr);
    }
    assert_eq!(scratch.read("data/in.txt"), "b\r\na\r\n");
    assert!(scratch.read("end.svg").starts_with("<svg"));
}

#[test]
fn command_lines_that_print_reference_text() {
    let scratch = programs().with("a.dostest.toml", "command = 'plain.rex'\nexpect.stdout = \"1024\\n\"");
    let cases: [(&[&str], &str); 6] = [
        (&["--version"], "rexxbox "),
        (&["--man"], ".TH rexxbox"),
        (&["--completions", "zsh"], "--max-steps"),
        (&["--dump-bytecode", "plain.rex"], "Say"),
        (&["rexx", "-v"], "REXX/imc"),
        (
            &["test", ".", "--filter", "a", "--shard", "1/1", "--junit", "r.xml", "--coverage", "--bless"],
            "1 passed",
        ),
    ];
    for (arguments, text) in cases {
        let run = scratch.run(arguments);
        assert!(run.code == 0 && run.stdout.contains(text), "{arguments:?}: {run:?}");
    }
}

#[test]
fn library_calls() {
    fn is_shareable<T: Clone + Send + Sync + std::fmt::Debug + 'static>(_: &T) {}
    let scratch = programs();
    let builder: Builder = Emulator::builder()
        .mount('C', scratch.path(""), MountMode::CopyOnWrite)
        .file(
            "T.BAT",
            "/* */ pull a; say '1b'x'[33m'twice(a) value('V',,'DOSENVIRONMENT'); 'ECHO x> NEW'; 'DEL ASK.BAT'; exit 5",
        )
        .env("V", "é")
        .stdin("ab\r\n")
        .clock("1995-03-01T09:00:00")
        .code_page(850)
        .cpu(Cpu::I286)
        .fpu(false)
        .memory_kb(512)
        .dialect(Dialect::PcDos7)
        .strict(false)
        .function("twice", |arguments| arguments[0].as_ref().map(|it| it.repeat(2)).ok_or("none".into()))
        .max_steps(1_000_000)
        .timeout(Duration::from_secs(600))
        .max_nesting(9)
        .max_cow_bytes(1 << 20)
        .max_rexx_depth(9)
        .max_rexx_nesting(9)
        .max_rexx_memory(1 << 20);
    let outcome: Outcome = builder.clone().build().unwrap().run_program("T", ["unused"]);
    assert_eq!((outcome.exit_code(), outcome.ending(), outcome.message()), (5, Ending::Exited, None));
    assert_eq!(
        (outcome.stdout(), outcome.stdout_text()),
        (&b"\x1B[33mABAB \x82\r\n"[..], "\x1B[33mABAB é\n".into())
    );
    assert_eq!((outcome.stderr(), outcome.stderr_text()), (&b""[..], String::new()));
    assert_eq!(outcome.file("new"), Some(&b"x\r\n"[..]));
    assert_eq!(
        Vec::from_iter(outcome.changed_files()),
        [(r"C:\ASK.BAT", None), (r"C:\NEW", outcome.file("NEW"))]
    );
    let screen: &Screen = outcome.screen();
    assert_eq!((screen.text().trim_end(), screen.size(), screen.cursor()), ("ABAB é", (25, 80), (1, 0)));
    assert!(
        screen.attribute(0, 0) == Some(6) && screen.ansi().contains("ABAB") && screen.svg().contains("ABAB")
    );
    is_shareable(&builder);
    is_shareable(&outcome);

    let ending = |builder: Builder, line| builder.build().unwrap().run(line).ending();
    assert_eq!(ending(builder.clone(), "SPIN"), Ending::Limit);
    assert_eq!(ending(builder.clone(), "NONE"), Ending::NotFound);
    assert_eq!(ending(builder.clone().stdin("").keys(""), "PAUSE"), Ending::InputEnded);
    assert_eq!(ending(builder.clone().stdin("").keys("{Ctrl-C}"), "PAUSE"), Ending::Interrupted);
    assert_eq!(builder.clone().build().unwrap().run("BAD").stderr_text().lines().count(), 2);
    assert!(matches!(builder.clone().memory_kb(1).build(), Err(Error::Setting(_))));
    let missing = builder.mount('D', "none", MountMode::ReadOnly).build();
    assert!(matches!(missing, Err(Error::Mount { folder, cause: _ }) if folder.ends_with("none")));
}
