//! `rexxbox test`: steps, and the ways to look into a case.

use std::io::{BufRead, BufReader};

use crate::support::Scratch;

const FILE: &str = "a.dostest.toml";
const MENU: &str = "/* */ at = 1
do until key = '0D'x
  call RxCls; call RxSetPos 1, 2; call RxWrScr word('Tea Milk', at)
  key = RxGetKey('NOECHO'); at = at + (key = 'j')
end
call lineout 'ORDER', at; exit at";

fn with_cases(text: &str) -> Scratch {
    Scratch::new().with(FILE, text).with("MENU.BAT", MENU)
}

#[test]
fn steps_share_a_machine_and_expect_their_own_output() {
    let case = r#"step = [
        { command = "SET A=kept\nECHO one", expect.stdout = "one\n" },
        { command = "MENU", expect.screen = "\n  Tea" },
        { keys = "j", expect.screen = "\n  Milk" },
        { keys = "{Enter}", expect.exit = 2 },
        { command = "ECHO %A%", expect.stdout = "kept\n" },
    ]
    expect.files.ORDER = "2\n""#;
    let run = with_cases(case).run(&["test"]);
    assert_eq!(run.code, 0, "{run:?}");
}

#[test]
fn the_first_step_that_fails_is_reported() {
    let report =
        |steps: &str| with_cases(&format!("command = 'MENU'\nstep = [{steps}]")).run(&["test"]).stdout;
    let early =
        report("{ name = 'down', keys = 'j', expect.exit = 0 }, { keys = '{Enter}', expect.exit = 9 }");
    assert!(
        early.contains("step 1 (down): exit: expected 0, but the program waits") && !early.contains("step 2"),
        "{early}"
    );
    let late = report("{ keys = '{Enter}', expect.exit = 1 }, { keys = 'j' }");
    assert!(late.contains("step 2: there is no program left to take the keys"), "{late}");
}

#[test]
fn blessing_fills_in_the_screen_of_a_case_and_of_each_step() {
    let scratch = with_cases(
        "[[case]]\ncommand = 'MENU'\nkeys = '{Enter}'\n\n[[case]]\n[[case.step]]\ncommand = 'MENU'\n[[case.step]]\nkeys = 'j'\n",
    );
    assert_eq!(scratch.run(&["test", "--bless"]).code, 0);
    let blessed = scratch.read(FILE);
    assert_eq!(
        (blessed.matches("\n  Tea\n").count(), blessed.matches("\n  Milk\n").count()),
        (2, 1),
        "{blessed}"
    );
}

#[test]
fn a_wait_that_fails_shows_the_screen_and_the_keys_left() {
    let report = with_cases("command = 'MENU'\nkeys = 'j{Wait \"Cocoa\"}{Enter}'").run(&["test"]).stdout;
    assert!(
        report.contains("  the screen:\n    |\n    |  Milk\n  keys left: {Wait \"Cocoa\"}{Enter}\n"),
        "{report}"
    );
}

#[test]
fn a_failure_gives_the_line_that_repeats_it() {
    let scratch = with_cases(
        "[[case]]\ncommand = 'VER'\n[[case]]\ncpu = 286\ncommand = 'SORT'\nstdin = \"b\\na\\n\"\nexpect.exit = 1",
    );
    let report = scratch.run(&["test"]).stdout;
    let line = report.lines().find_map(|line| line.strip_prefix("  to repeat it: rexxbox ")).unwrap();
    assert_eq!(line, "--case a.dostest.toml:3 --cpu 286");
    assert_eq!(scratch.run(&Vec::from_iter(line.split(' '))).stdout, "a\nb\n");
    assert!(
        scratch.run(&["--case", "a.dostest.toml:3", "--no-fpu"]).stderr.contains("--no-fpu cannot be used")
    );
    assert!(scratch.run(&["--case", FILE]).stderr.contains("a.dostest.toml:LINE"));
}

#[test]
fn a_list_runs_nothing_and_a_trace_changes_no_result() {
    let scratch = with_cases("cpu = [8086, 386]\ncommand = 'TYPE A'\nfiles.A = ''\nexpect.stderr = ''");
    assert_eq!(
        scratch.run(&["test", "--list"]).stdout,
        "a.dostest.toml: a [8086]\na.dostest.toml: a [386]\n"
    );
    for arguments in [&["test", "--trace"][..], &["test", "--trace", "dos"], &["test", "--trace", FILE]] {
        let run = scratch.run(arguments);
        assert!(
            run.code == 0 && run.stdout.starts_with("TRACE a.dostest.toml: a [8086]\n  dos: open \"A\""),
            "{run:?}"
        );
    }
}

#[test]
fn a_case_can_ask_for_the_checks() {
    let scratch = with_cases("command = 'BUGS w'\ncheck = true")
        .with("BUGS.COM", include_bytes!("../../fixtures/debug/BUGS.COM"));
    let run = scratch.run(&["test"]);
    assert!(run.code == 1 && run.stdout.contains("write to free memory"), "{run:?}");
}

#[test]
fn watching_runs_the_cases_again_when_a_program_changes() {
    let scratch = with_cases("command = 'A'\nexpect.stdout = \"new\\n\"").with("A.BAT", "@ECHO old");
    let mut child = scratch.command(&["test", "--watch"]).spawn().unwrap();
    let mut counts = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map_while(Result::ok)
        .filter(|it| it.contains(" passed, "));
    let first = counts.next().unwrap();
    std::fs::write(scratch.path("A.BAT"), "@ECHO new").unwrap();
    let has_passed = counts.any(|line| line.starts_with("1 passed"));
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(first.starts_with("0 passed") && has_passed);
}

#[test]
fn a_program_waits_even_if_no_step_has_keys() {
    let waiting = r#"step = [
        { command = "CHOICE", expect.stdout = "[Y,N]?" },
        { command = "MENU", expect.screen = "\n  Tea" },
    ]"#;
    let reading = "stdin = 'n'\nstep = [{ command = 'CHOICE', expect.exit = 2 }]";
    for case in [waiting, reading] {
        let run = with_cases(case).run(&["test"]);
        assert_eq!(run.code, 0, "{run:?}");
    }
}
