//! `rexxbox test`.

use crate::support::{SPIN, Scratch};

const FILE: &str = "a.dostest.toml";

fn with_cases(text: &str) -> Scratch {
    Scratch::new().with(FILE, text)
}

#[test]
fn a_case_leaves_its_folder_untouched() {
    let case = r#"
        command = "SORT < IN.TXT > OUT.TXT"
        [files]
        "IN.TXT" = "b\na\n"
        [expect]
        exit = 0
        [expect.files]
        "OUT.TXT" = "a\nb\n"
    "#;
    let scratch = Scratch::new().with("deep/er/sort.dostest.toml", case);
    let (before, run) = (scratch.tree(), scratch.run(&["test"]));
    assert!(run.code == 0 && run.stdout.starts_with("1 passed, 0 failed in "), "{run:?}");
    assert_eq!(scratch.tree(), before);
}

#[test]
fn a_failure_shows_a_diff_and_the_last_calls() {
    let scratch =
        with_cases("command = 'TYPE A'\nfiles.A = \"same\\nnew\\n\"\nexpect.stdout = \"same\\nold\\n\"");
    let run = scratch.run(&["test"]);
    let report = r#"FAIL a.dostest.toml: a
  stdout differs
  --- expected
  +++ actual
  @@ -1,2 +1,2 @@
   same
  -old
  +new
  last DOS calls:
    dos: open "A" -> handle 5
  to repeat it: rexxbox --case a.dostest.toml

0 passed, 1 failed"#;
    assert!(run.code == 1 && run.stdout.starts_with(report), "{}", run.stdout);
    let coloured =
        scratch.command(&["test"]).env("CLICOLOR_FORCE", "1").env_remove("NO_COLOR").output().unwrap().stdout;
    assert!(String::from_utf8(coloured).unwrap().contains("\x1B[31m-old\x1B[0m"));
}

#[test]
fn every_kind_of_expectation_can_fail() {
    let expectations = [
        ("exit = 1", "exit: expected 1, got 0"),
        ("stderr = 'x'", "stderr differs"),
        ("stdout = { hex = '68 69 0A' }", "stdout differs"),
        ("stdout.contains = 'x'", "stdout lacks the text"),
        ("files.NONE = ''", "the file NONE is missing"),
        ("files.OUT = 'x'", "files OUT differs"),
        ("absent = ['out']", "out should be absent"),
        ("screen = 'ho'", "screen differs"),
        ("cursor = [0, 0]", "cursor: expected [0, 0], got [1, 0]"),
        ("colours = [{ at = [0, 0], attributes = '07 1F' }]", "expected 07 1F, got 07 07"),
    ];
    for (expectation, headline) in expectations {
        let run =
            with_cases(&format!("command = \"ECHO hi\\nREM > OUT\"\nexpect.{expectation}")).run(&["test"]);
        assert!(run.code == 1 && run.stdout.contains(headline), "{run:?}");
    }
}

#[test]
fn a_case_that_does_not_end_by_itself_fails() {
    let run = with_cases("command = 'SPIN'\nmax_steps = 1000\nexpect.stdout = ''")
        .with("SPIN.COM", SPIN)
        .run(&["test"]);
    assert!(run.code == 1 && run.stdout.contains(r"got 124 (step limit reached, in C:\SPIN.COM"), "{run:?}");
}

#[test]
fn each_processor_is_a_case() {
    // push 5; pop ax; mov ah, 4Ch; int 21h
    let scratch = with_cases("command = 'P'\ncpu = [8086, '286', 386]\nexpect.exit = 5")
        .with("P.COM", b"\x6A\x05\x58\xB4\x4C\xCD\x21");
    let run = scratch.run(&["test"]);
    assert!(
        run.stdout.starts_with("FAIL a.dostest.toml: a [8086]\n")
            && run.stdout.contains("2 passed, 1 failed"),
        "{run:?}"
    );
}

#[test]
fn a_call_has_arguments_and_variables() {
    let case = |result: &str| {
        let call = "[call]\nfunction = 'DIRSTEM'\nargs = ['*.TXT', 'found.']\nvariables = { kept = 'é', 'found.1' = 'old' }";
        let expect =
            format!("[expect]\nresult = '{result}'\nvariables = {{ kept = 'é', 'found.1' = 'A.TXT' }}");
        let function = include_bytes!("../../dosroot/EXAMPLES/DIRSTEM.RX");
        with_cases(&format!("files.'A.TXT' = ''\n{call}\n{expect}"))
            .with("DIRSTEM.RX", function)
            .run(&["test"])
    };
    assert_eq!(case("1").code, 0, "{:?}", case("1"));
    assert!(case("2").stdout.contains("result differs"));
}

#[test]
fn a_mistake_is_named_with_its_file_and_line() {
    let mistakes = [
        ("command = 'VER'\n\n[expect]\nstdot = ''", "4: unknown field `stdot`"),
        ("command = 'VER'\nstdin = 'open", "2: "),
        ("command = 'VER'\nstdin = { hex = 'XY' }", "2: 'X' is not a hexadecimal digit"),
        ("command = 'VER'\nkeys = '{Any}'", "2: unknown key {Any}"),
        ("command = 'VER'\ncpu = [6502]", "2: expected 8086, 286, 386 or 486"),
        ("command = 'VER'\nclock = 'noon'", "2: bad clock"),
        ("command = 'VER'\ncodepage = 1", "2: there is no code page 1"),
        ("[[case]]\ncommand = 'VER'\n[[case]]\nname = 'idle'", "3: the case needs `command` or `[call]`"),
    ];
    for (text, message) in mistakes {
        let run = with_cases(text).run(&["test"]);
        assert!(run.code == 125 && run.stderr.starts_with(&format!("rexxbox: {FILE}:{message}")), "{run:?}");
    }
}

#[test]
fn finding_no_case_is_an_error() {
    for run in
        [Scratch::new().run(&["test"]), with_cases("command = 'VER'").run(&["test", "--filter", "other"])]
    {
        assert!(run.code == 125 && run.stderr.contains("no case found"), "{run:?}");
    }
}

#[test]
fn shards_and_filters_choose_cases() {
    let cases: String =
        ["one", "two", "three"].map(|name| format!("[[case]]\nname = '{name}'\ncommand = 'NONE'\n")).concat();
    let scratch = with_cases(&cases);
    let chosen = |arguments: [&str; 2]| {
        let report = scratch.run(&[&["test"], &arguments[..]].concat()).stdout;
        Vec::from_iter(
            report.lines().filter_map(|line| Some(line.strip_prefix("FAIL ")?.split_once(": ")?.1)),
        )
        .join(" ")
    };
    let choices = [["--shard", "1/2"], ["--shard", "2/2"], ["--shard", "4/4"], ["--filter", "tw"]];
    assert_eq!(choices.map(chosen), ["one three", "two", "", "two"]);
}

#[test]
fn blessing_rewrites_expectations_and_keeps_comments() {
    let old = "# Above.\n[[case]]\ncommand = 'ECHO new' # Beside.\nexpect.stdout = 'old' # Why.\n\n[[case]]\ncommand = 'ECHO x> OUT'\n";
    let new = "# Above.\n[[case]]\ncommand = 'ECHO new' # Beside.\nexpect.stdout = \"\"\"\nnew\n\"\"\" # Why.\n\n[[case]]\n\
        command = 'ECHO x> OUT'\n\n[case.expect]\nexit = 0\nstdout = \"\"\n\n[case.expect.files]\nOUT = \"\"\"\nx\n\"\"\"\n";
    for line_end in ["\n", "\r\n"] {
        let scratch = with_cases(&old.replace('\n', line_end));
        let run = scratch.run(&["test", "--bless"]);
        assert!(run.stdout.starts_with("2 passed, 0 failed, 2 blessed"), "{run:?}");
        assert_eq!(scratch.read(FILE), new.replace('\n', line_end));
    }
}

#[test]
fn blessing_spells_any_bytes() {
    let spellings: [(&[u8], _); 3] =
        [(b"\x82\x1A", "\"é\""), (b"a\n", "{ raw = \"\"\"\na\n\"\"\" }"), (b"\0\xFF", "{ hex = \"00 FF\" }")];
    for (bytes, spelling) in spellings {
        let scratch = with_cases("command = 'REM'\nexpect.files.A = 'old'").with("A", bytes);
        assert_eq!(scratch.run(&["test", "--bless"]).code, 0);
        assert_eq!(scratch.read(FILE), format!("command = 'REM'\nexpect.files.A = {spelling}\n"));
    }
}

#[test]
fn a_run_that_was_cut_short_is_not_blessed() {
    for text in [
        "command = 'PAUSE'\nexpect.stdout = ''\n",
        "call.function = 'NONE'\nexpect = { exit = 0, result = '' }\n",
    ] {
        let scratch = with_cases(text);
        assert_eq!((scratch.run(&["test", "--bless"]).code, scratch.read(FILE)), (1, text.into()));
    }
}

#[test]
fn absent_matches_wildcards_and_refuses_an_impossible_name() {
    for (name, complaint) in [("*.TMP", "but X.TMP exists"), ("Q:X", "is not a path on any drive")] {
        let run = with_cases(&format!("command = 'REM > X.TMP'\nexpect.absent = ['{name}']")).run(&["test"]);
        assert!(run.code == 1 && run.stdout.contains(complaint), "{run:?}");
    }
}

#[test]
fn guest_text_stays_text_in_reports() {
    let scratch = with_cases("name = '<b>\u{FFFF}'\ncommand = 'TYPE A'\nexpect.stdout = ''")
        .with("A", "\x1B]0;title\x07]]></failure>&\0");
    let run = scratch.run(&["test", "--junit", "report.xml"]);
    let xml = scratch.read("report.xml");
    assert!(run.stdout.contains("+␛]0;title␇]]></failure>&␀"), "{run:?}");
    assert!(
        xml.contains("␛]0;title␇]]&gt;&lt;/failure&gt;&amp;␀") && xml.contains(r#"name="&lt;b&gt;�""#),
        "{xml}"
    );
    assert!(xml.contains(r#"tests="1""#) && xml.contains(r#"failures="1""#), "{xml}");
}

#[test]
fn coverage_marks_what_no_case_ran() {
    // cmp byte [80h], 2; jb done; ja done; inc ax; done: ret
    let scratch = with_cases("[[case]]\ncommand = 'T'\n[[case]]\ncommand = 'T xx'")
        .with("T.BAT", "/**/\n'P' arg(1)\nif arg(1) = 'y' then\n  say 'never'\n")
        .with("P.COM", b"\x80\x3E\x80\x00\x02\x72\x03\x77\x01\x40\xC3");
    let report = scratch.run(&["test", "--coverage"]).stdout;
    for text in [
        "C:\\P.COM: 4 of 5 instructions ran\n",
        "! 0109  inc ax\n  010A  ret\n",
        "C:\\T.BAT: 2 of 3 lines ran\n",
        "!    4    say 'never'\n",
    ] {
        assert!(report.contains(text), "{report}");
    }
}

#[test]
fn a_command_that_is_not_found_fails_a_case_unless_it_is_expected() {
    let run = |expectation: &str| {
        let case = format!("command = \"NONE\\nECHO a\"\nexpect.stdout = \"a\\n\"\n{expectation}");
        Scratch::new().with("a.dostest.toml", case).run(&["test"])
    };
    let failed = run("");
    assert!(failed.code == 1 && failed.stdout.contains("NONE: command not found"), "{failed:?}");
    assert_eq!(run("expect.stderr = \"Bad command or file name\\n\"").code, 0);
}

#[test]
fn the_message_is_enough_for_a_last_command_that_is_not_found() {
    for (expectation, status) in [("stderr", 0), ("screen", 0), ("stdout", 1)] {
        let case = format!("command = 'NONE'\nexpect.{expectation}.contains = 'Bad command'");
        let run = Scratch::new().with("a.dostest.toml", case).run(&["test"]);
        assert_eq!(run.code, status, "{expectation}: {run:?}");
    }
}
