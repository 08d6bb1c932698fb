//! Arguments, messages, exit statuses and the host's streams.

use std::io::{Read, Write};

use crate::support::{SPIN, Scratch};

#[test]
fn bad_input_gets_one_line_that_names_the_cause() {
    let scratch = Scratch::new().with("BAD.EXE", "MZ").with("EMPTY.COM", "").with("folder/A", "");
    let cases: [(&[&str], _, _); 12] = [
        (&["none.bat"], 127, "none.bat: program not found"),
        (&["folder"], 125, "cannot run folder: it is a folder"),
        (&["BAD.EXE"], 125, r"cannot run C:\BAD.EXE: its MZ header is cut short"),
        (&["EMPTY"], 125, r"cannot run C:\EMPTY.COM: the file is empty"),
        (&["--bogus"], 125, "unexpected argument '--bogus'"),
        (&["--cpu", "6502"], 125, "8086, 286, 386"),
        (&["--mount", "D=none"], 125, "cannot mount none: "),
        (&["--clock", "noon"], 125, r#"bad clock "noon""#),
        (&["--keys", "{Any}"], 125, "unknown key {Any}"),
        (&["--codepage", "1"], 125, "there is no code page 1"),
        (&["--timeout", "-1"], 125, "expected a number of seconds"),
        (&["--screen", "none/a.txt", "-c", "REM"], 125, "cannot write none/a.txt: "),
    ];
    for (arguments, code, message) in cases {
        let run = scratch.run(arguments);
        assert_eq!((run.code, run.stdout.as_str(), run.stderr.lines().count()), (code, "", 1), "{run:?}");
        assert!(run.stderr.starts_with("rexxbox: ") && run.stderr.contains(message), "{run:?}");
    }
}

#[test]
fn everything_after_the_program_is_its_own() {
    let run =
        Scratch::new().with("T.BAT", "/**/ say arg(1)").run(&["T.BAT", "--help", "test", "-c", "/x", "a>b"]);
    assert_eq!(run.stdout, "--help test -c /x a>b\n");
}

#[test]
fn host_paths_become_dos_paths() {
    let scratch = Scratch::new()
        .with("My scripts/Café menu.bat", "@TYPE %1\n@ECHO %2")
        .with("data/long name.text", "found\n");
    let absolute = scratch.path("data/new.txt");
    let run = scratch.run(&["My scripts/Café menu.bat", "data/long name.text", absolute.to_str().unwrap()]);
    assert_eq!(run.stdout, "found\nDATA\\NEW.TXT\n");
}

#[test]
fn a_program_outside_the_mounts_gets_a_drive_and_a_place_on_path() {
    let tools = Scratch::new().with("a.bat", "@CD\n@B").with("b.bat", "@ECHO %0\n@PATH");
    let run = Scratch::new().run(&[tools.path("a.bat").to_str().unwrap()]);
    assert_eq!(run.stdout, "C:\\\nB\nPATH=D:\\;C:\\DOS\n");
}

#[test]
fn a_script_may_start_with_a_hash_bang() {
    let scripts =
        [("plain", "say 'plain'"), ("batch", "@echo off\necho batch"), ("named.bat", "/**/ say 'named.bat'")];
    for (name, text) in scripts {
        let run = Scratch::new().with(name, format!("#!/usr/bin/env rexxbox\n{text}")).run(&[name]);
        assert_eq!((run.stdout.trim_end(), run.code), (name, 0));
    }
}

#[test]
fn pipes_are_raw_unless_text_is_asked_for() {
    let scratch = Scratch::new();
    assert_eq!(scratch.command(&["-c", "ECHO é"]).output().unwrap().stdout, b"\x82\r\n");
    assert_eq!(scratch.command(&["--text", "-c", "ECHO é"]).output().unwrap().stdout, "é\n".as_bytes());
    scratch.feed(&["--text", "--codepage", "866", "-c", "MORE > OUT"], "д\n");
    assert_eq!(std::fs::read(scratch.path("OUT")).unwrap(), b"\r\n\xA4\r\n");
}

#[test]
fn a_prompt_with_no_line_end_is_visible_before_a_read_blocks() {
    let scratch = Scratch::new();
    let mut child = scratch.command(&["-c", "CHOICE"]).spawn().unwrap();
    let mut prompt = [0; 6];
    child.stdout.as_mut().unwrap().read_exact(&mut prompt).unwrap();
    child.stdin.take().unwrap().write_all(b"n").unwrap();
    assert_eq!((&prompt, child.wait().unwrap().code()), (b"[Y,N]?", Some(2)));
}

#[test]
fn the_trace_is_readable_and_stays_off_standard_output() {
    // mov dx, name; mov ax, 3D00h; int 21h; mov ax, 7100h; int 21h; ret
    let program = b"\xBA\x0E\x01\xB8\x00\x3D\xCD\x21\xB8\x00\x71\xCD\x21\xC3IN.TXT\0";
    let run = Scratch::new().with("T.COM", program).with("in.txt", "").run(&["--trace", "dos", "T"]);
    let calls = ["run C:\\T.COM \"\"", "open \"IN.TXT\" read -> handle 5", "function 7100h -> unsupported"];
    assert_eq!(
        (run.stdout, run.stderr),
        (String::new(), calls.map(|call| format!("dos: {call}\n")).concat())
    );
}

#[test]
fn the_screen_is_saved_however_the_run_ends() {
    let scratch = Scratch::new().with("SPIN.COM", SPIN).with("T.BAT", "@ECHO so far\n@SPIN");
    assert_eq!(scratch.run(&["--max-steps", "50000", "--screen", "end.txt", "T"]).code, 124);
    assert_eq!(scratch.read("end.txt").trim_end(), "so far");
}

#[test]
fn a_fixed_clock_gives_the_same_bytes_and_waits_for_nothing() {
    let program = "/**/ call rxsleep 3600; say time() random() random(); 'ECHO.> NEW'; 'DIR NEW'";
    let runs =
        [(); 2].map(|()| Scratch::new().with("T.BAT", program).run(&["--clock", "1995-03-01T09:00:00", "T"]));
    assert_eq!(runs[0], runs[1]);
    assert!(
        runs[0].stdout.starts_with("10:00:00 ") && runs[0].stdout.contains("2 03-01-95  10:00a"),
        "{runs:?}"
    );
}

#[test]
fn help_completions_and_the_manual_page_are_generated() {
    for (arguments, text) in [
        (&["--help"][..], "Examples:"),
        (&["--completions", "bash"], "--max-steps"),
        (&["--man"], ".TH rexxbox 1"),
    ] {
        let run = Scratch::new().run(arguments);
        assert!(run.code == 0 && run.stdout.contains(text), "{run:?}");
    }
}

#[test]
fn the_manual_page_describes_the_subcommands_itself() {
    let page = Scratch::new().run(&["--man"]).stdout;
    assert!(page.contains(r"\-\-bless") && page.contains("REXXEXT") && !page.contains("test(1)"), "{page}");
}

#[test]
fn an_internal_command_can_be_the_program() {
    let run = Scratch::new().run(&["echo", "a", ">", "b"]);
    assert_eq!((run.code, run.stdout.trim_end()), (0, "a > b"));
}

#[test]
fn a_file_of_data_is_refused_by_name() {
    let run = Scratch::new().with("A.ARJ", b"PK\x03\x04\x14\0\0\0").run(&["A.ARJ"]);
    assert!(run.code == 125 && run.stderr.contains(r"C:\A.ARJ: it is not text"), "{run:?}");
}

#[test]
fn prose_is_not_run_as_commands() {
    let scratch = Scratch::new().with("NOTES.TXT", "To do:\ndel keep.txt\n").with("KEEP.TXT", "kept");
    let run = scratch.run(&["NOTES.TXT"]);
    assert!(run.code == 125 && run.stderr.contains("REXX file"), "{run:?}");
    assert_eq!(scratch.read("KEEP.TXT"), "kept");
    let scratch = scratch.with("sum", "say 1 + 1").with("bare.txt", "echo bare");
    assert_eq!(scratch.run(&["sum"]).stdout, "2\n");
    for arguments in [&["REXX", "bare.txt"][..], &["--dialect", "pcdos7", "bare.txt"]] {
        assert_eq!(scratch.run(arguments).stdout, "BARE\n");
    }
}

#[test]
fn a_listing_runs_nothing() {
    let scratch = Scratch::new().with("T.BAT", "DEL KEEP").with("KEEP", "kept").with("SPIN.COM", SPIN);
    for arguments in
        [&["T.BAT"][..], &["SPIN"], &["DEL", "KEEP"], &["-c", "ECHO x> KEEP"], &["-c", "T > KEEP"]]
    {
        let run = scratch.run(&[&["--dump-bytecode"], arguments].concat());
        assert!(run.code == 125 && run.stderr.contains("not a REXX program"), "{run:?}");
        assert_eq!(scratch.read("KEEP"), "kept");
    }
}

#[test]
fn arguments_keep_their_boundaries() {
    let scratch = Scratch::new().with("B.BAT", "@ECHO [%1][%2][%3][%4]").with("R.BAT", "/**/ say arg(1)");
    assert_eq!(
        scratch.run(&["B", "two words", "", r#""a b""#, "c"]).stdout,
        "[\"two words\"][\"\"][\"a b\"][c]\n"
    );
    assert_eq!(scratch.run(&["R", "two words", ""]).stdout, "\"two words\" \"\"\n");
    assert_eq!(scratch.run(&["R", "two words"]).stdout, "two words\n");
    assert_eq!(scratch.feed(&["FIND", "a b"], "a\r\na b\r\n").stdout, "a b\n");
}

#[test]
fn a_command_that_is_not_found_is_named_with_its_place() {
    let scratch = Scratch::new()
        .with("B.BAT", "@REM\n@NONE x > OUT")
        .with("R.BAT", "/**/ trace off\n\n'none'\nsay 1/0");
    let expected = "Bad command or file name\nrexxbox: NONE: command not found, in C:\\B.BAT, line 2\n";
    assert_eq!(scratch.run(&["B"]).stderr, expected);
    assert!(!scratch.path("OUT").exists());
    let stderr = scratch.run(&["R"]).stderr;
    assert!(stderr.contains("none: command not found, in C:\\R.BAT, line 3\n"), "{stderr}");
    assert!(stderr.ends_with("hint: division by zero\n"), "{stderr}");
}

#[test]
fn a_file_that_does_not_exist_yet_gets_its_long_name() {
    let scratch = Scratch::new().with("B.BAT", "@ECHO b> %1").with("out/old", "");
    let scratch = scratch.with("R.BAT", "/**/ call lineout arg(1), 'r'");
    for (program, name) in [("B", "out/New report.text"), ("B", "my notes.txt"), ("R", "results-1995.json")] {
        assert_eq!(scratch.run(&[program, name]).code, 0);
        assert_eq!(scratch.read(name), program.to_lowercase() + "\r\n");
    }
}

#[test]
fn a_subcommand_in_the_wrong_place_is_explained() {
    let scratch = Scratch::new();
    assert!(scratch.run(&["help"]).stdout.contains("Examples:"));
    assert!(scratch.run(&["help", "test"]).stdout.contains("--bless"));
    let run = scratch.run(&["--cpu", "8086", "test"]);
    assert!(run.code == 127 && run.stderr.contains("put test first"), "{run:?}");
}

#[test]
fn every_command_answers_a_request_for_help() {
    let scratch = Scratch::new();
    let listing = scratch.run(&["HELP"]).stdout;
    assert!(listing.lines().count() > 60);
    for (name, summary) in listing.lines().map(|line| line.split_at(9)) {
        let (name, run) = (name.trim(), scratch.run(&["-c", &format!("{name} /?")]));
        assert!(run.code == 0 && run.stdout.starts_with(&format!("{summary}\n\n{name}")), "{run:?}");
    }
}

#[test]
fn options_choose_the_machine() {
    const EXIT_WITH_AL: &[u8] = b"\xB4\x4C\xCD\x21";
    // MOV EAX, 07000000h; BSWAP EAX
    let swap = [b"\x66\xB8\x00\x00\x00\x07\x66\x0F\xC8", EXIT_WITH_AL].concat();
    // Asks XMS for its largest free block, in megabytes.
    let free =
        [b"\xB8\x10\x43\xCD\x2F\x06\x53\x89\xE5\xB4\x08\xFF\x5E\x00\xC1\xE8\x0A", EXIT_WITH_AL].concat();
    // Polls the keyboard for ever.
    let poll = b"\xB4\x01\xCD\x16\xEB\xFA";
    let scratch = Scratch::new().with("SWAP.COM", swap).with("FREE.COM", free).with("POLL.COM", poll);
    let status = |line: &str| scratch.run(&Vec::from_iter(line.split(' '))).code;
    assert_eq!(status("--cpu 486 SWAP"), 7);
    assert_eq!(status("--cpu 486 --no-jit SWAP"), 7);
    assert_eq!(status("--cpu 386 SWAP"), 125);
    assert_eq!(status("--extended-memory 20 FREE") - status("--extended-memory 4 FREE"), 16);
    let ending = |idle| scratch.run(&["--max-steps", "2000000", "--idle", idle, "POLL"]).stderr;
    assert!(ending("on").contains("input that cannot come"));
    assert!(ending("off").contains("step limit"));
}
