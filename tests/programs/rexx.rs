//! REXX at its limits, on random source, and through `rexxbox rexx`.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use rexxbox::{Builder, Dialect, Emulator, Ending, Outcome};

use crate::support::{Run, Scratch, seeded};

fn run(builder: Builder, program: &str) -> Outcome {
    builder.file("T.BAT", format!("/**/ {program}")).build().unwrap().run("T")
}

#[test]
fn every_way_to_fill_memory_is_error_5() {
    for step in [
        "s = s || s 'x'",
        "s = s copies('x', 1000)",
        "s = s'x'; t.i = s",
        "t.i = t.0; t.0 = t.0'x'",
        "s = copies('x', 100000); t.i = unset.s",
        "s = copies('x', 100000); t.i = s; list = 't.i'; upper (list)",
        "s = copies('x', 100000); interpret 't'i'. = 1; drop t'i'.s'",
        "s = copies('x', 100000); call deeper; deeper: procedure expose s t.s; call deeper",
        "s.i = i",
        "s.i = copies('x', 100) i",
        "key = 'k'i; s.key = 1",
        "queue i",
        "call lineout 'QUEUE:', i",
        "call value 'v'i, 1",
        "s = copies('x', 100000); call value 't.s.i', 1",
        "s = copies('x', 100000); deeper: signal on novalue; say t.s; novalue: call deeper",
        "call deeper; deeper: procedure; s = copies('x', 1000); call deeper",
    ] {
        let outcome = run(Emulator::builder().max_rexx_memory(2 << 20), &format!("do i = 1; {step}; end"));
        assert_eq!(outcome.exit_code(), 5, "{step}");
    }
}

#[test]
fn decoding_characters_counts_as_memory() {
    for work in ["t = s.reverse", "parse upper var s t"] {
        let status = |character: &str| {
            let builder = Emulator::builder().dialect(Dialect::Crexx).max_rexx_memory(2 << 20);
            run(builder, &format!("s = '{character}'.copies(400000); {work}")).exit_code()
        };
        assert_eq!((status("e"), status("é")), (0, 5), "{work}");
    }
}

#[test]
fn registered_functions_and_pipes_count_as_memory() {
    for step in ["call rxfuncadd s || i, 'T'", "call popen s, 'w', i"] {
        let builder = Emulator::builder().dialect(Dialect::Imc).max_rexx_memory(2 << 20);
        let program = format!("s = 'REM' copies('x', 100000); do i = 1 to 100; {step}; end");
        assert_eq!(run(builder, &program).exit_code(), 5, "{step}");
    }
}

#[test]
fn memory_that_was_freed_does_not_count() {
    let program = "do i = 1 to 300; s = copies('x', 100000); interpret 'n =' i; end; exit n = 300";
    assert_eq!(run(Emulator::builder().max_rexx_memory(2 << 20), program).exit_code(), 1);
}

#[test]
fn depth_never_depends_on_the_hosts_stack() {
    let nested = |open: &str, middle: &str, close: &str| open.repeat(20_000) + middle + &close.repeat(20_000);
    let programs = [
        (format!("exit {}", nested("(", "7", ")")), 7),
        (format!("exit {}", nested("abs(-", "7", ")")), 7),
        (format!("exit {}", nested("0 + ", "7", " - 0")), 7),
        (nested("if 1 then do; ", "exit 7", "; end"), 7),
        (nested("if 0 then nop; else ", "exit 7", ""), 7),
        ("exit f(20000); f: if arg(1) = 0 then return 7; return f(arg(1) - 1)".into(), 7),
        ("text = 'interpret text'; interpret text".into(), 11),
        ("call t".into(), 11),
        (format!("exit {}", nested("((", "7", "))")), 39),
    ];
    for (program, status) in programs {
        let builder = Emulator::builder().max_rexx_depth(if status == 11 { 500 } else { 30_000 });
        let work =
            move || run(builder.max_rexx_nesting(if status == 39 { 30_000 } else { 50_000 }), &program);
        let outcome = std::thread::Builder::new().stack_size(512 << 10).spawn(work).unwrap().join().unwrap();
        assert_eq!(outcome.exit_code(), status);
    }
}

#[test]
fn the_step_limit_stops_long_arithmetic_and_handlers() {
    for program in [
        "numeric digits 200000; say 7 ** 999999999",
        "s = copies(9, 100000); do 100; t = s + 1; end",
        "s = copies(9, 100000); do 100; t = s > 1; end",
        "s = copies('a ', 100000); drop (s)",
        "s = copies('a', 100000); do 100; t.s = 1; end",
        "s = copies('a', 100000); t. = 1; do 100; u = t.s; end",
        "s = copies('a', 100000); do 100; parse var s t u; end",
        "s = copies(' ', 100000); do 100; t = s = 'a'; end",
        "s = copies('a', 100000); interpret copies('t = reverse(s);', 100)",
        "again: signal on syntax name again; say 1 / 0",
        "call on halt; do forever; end; halt: return",
    ] {
        assert_eq!(run(Emulator::builder().max_steps(20_000), program).exit_code(), 124, "{program}");
    }
}

#[test]
fn a_loop_that_works_between_readings_of_the_clock_is_not_taken_for_a_wait() {
    let seconds = |body: &str| {
        let program = format!("call time 'R'; i = 0; {body}; now = time(); end; exit time('E') % 1");
        run(Emulator::builder().clock("1995-03-01T09:00:00"), &program).exit_code()
    };
    assert_eq!(seconds("do 3000"), 0);
    assert_eq!(seconds("do until i = 3000; i = i + 1; call lineout 'LOG', i"), 0);
    assert_eq!(seconds("do until i = 3000; i = i + 1"), 0);
    assert_eq!(seconds(&format!("do; {}", "call time\n".repeat(3000))), 0);
    assert_eq!(
        seconds(&format!("signal go; look: return length(time()); go: do; {}", "call look\n".repeat(3000))),
        0
    );
}

#[test]
fn walking_through_a_long_string_takes_steps_in_proportion() {
    for walk in [
        "do while s \\= ''; parse var s word s; end",
        "do while length(s) > 0; word = word(s, 1) left(s, 1) right(s, 1); s = strip(substr(s, 6), 'L'); end",
        "at = 1; do until at = 1; c = substr(s, at, 1) verify(s, 'word', , at); at = pos(' ', s, at) + 1; end",
    ] {
        let outcome =
            run(Emulator::builder().max_steps(1_000_000), &format!("s = copies('word ', 20000); {walk}"));
        assert_eq!(outcome.exit_code(), 0, "{walk}");
    }
}

#[test]
fn bytecode_is_listed_and_not_run() {
    let scratch = Scratch::new().with("T.REX", "total = total + 1\nsay 'sum:' total");
    for dialect in ["pcdos7", "pc88", "imc", "crexx"] {
        let Run { code, stdout, .. } = scratch.run(&["--dialect", dialect, "--dump-bytecode", "T.REX"]);
        assert!(
            code == 0 && stdout.contains("Add") && stdout.contains("TOTAL") && stdout.contains("Say"),
            "{stdout}"
        );
    }
}

const DIALECTS: &[Dialect] = &[Dialect::PcDos7, Dialect::Pc88, Dialect::Imc, Dialect::Crexx];

const OPENINGS: &str = "a= s.a= a[1]= a+= say sayn if when select; otherwise do do_i=1_to do_while do_2; end end; then else \
    leave iterate call call_f signal signal_f return exit interpret parse_value parse_var_a parse_arg pull push drop \
    procedure procedure_expose numeric_digits numeric_fuzz trace_i; trace_?r; trace address upper f: nop; \
    signal_on_syntax_name_f; signal_on_novalue_name_f; call_on_error_name_f; call_on_notready_name_f;";

const PIECES: &str = r#"a a i s. s.a s.i.a f 0 1 2 -1 1.5 1e9 1e-999999999 999999999 0x1F '' 'a_b' "é" '41'x '1'b 'a=1'
    + - * / % // ** || & | && = == \= < >> \ ( ( ) ) , , ; . [ ] : then with to by for until f( .length() /* */ # --"#;

const FUNCTIONS: &str = "abbrev abs arg b2d b2x bitand c2d c2x center changestr charin charout chars compare condition \
    copies d2b d2c d2x datatype date delstr delword errortext exp format insert justify lastpos left linein lineout \
    lines listfile ln max open overlay pos random read reverse right seek sequence sign sin soundex sourceline space \
    sqrt stream strip substr subword symbol time topower trace translate trunc upper value verify word wordindex \
    wordpos write x2b x2c x2d xrange";

const ARGUMENTS: &str = r#"_ _ 0 1 1 2 3 17 300 -1 0.5 -12.75 1e20 1e-30 999999999 '' '_' 'a' 'B' 'C' 'E' 'S' 'é' 'FF' '101'
    '_a_b__c_' 'a_string_of_more_than_sixteen_bytes' 'SEEK_2' 'OPEN' '00'x '19950301'"#;

/// One of the words of `list`, in which an underscore stands for a blank.
fn one_of(list: &'static str) -> impl Strategy<Value = String> {
    select(Vec::from_iter(list.split_whitespace())).prop_map(|word| word.replace('_', " "))
}

fn call() -> impl Strategy<Value = String> {
    (one_of(FUNCTIONS), vec(one_of(ARGUMENTS), 0..5))
        .prop_map(|(name, list)| format!("{name}({})", list.join(",")))
}

fn clause() -> impl Strategy<Value = String> {
    let pieces = vec(prop_oneof![9 => one_of(PIECES), 1 => call()], 0..5);
    (one_of(OPENINGS), pieces).prop_map(|(opening, pieces)| format!("{opening} {}", pieces.join(" ")))
}

fn assert_ends(dialect: Dialect, program: &str) {
    let builder = Emulator::builder().dialect(dialect).clock("1995-03-01T09:00:00");
    let outcome = run(builder.max_steps(200_000).max_rexx_memory(4 << 20).max_rexx_depth(50), program);
    assert!(outcome.ending() == Ending::Exited || outcome.exit_code() == 124, "{:?}", outcome.message());
}

/// Each line is tried, whatever the one before did.
fn each_in_turn(lines: &[String]) -> String {
    let tries = lines.iter().map(|line| format!("call try \"{}\"\n", line.replace('"', "\"\"")));
    String::from_iter(tries) + "exit; try: signal on syntax; interpret arg(1); syntax: f: return 1"
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn any_source_ends(dialect in select(DIALECTS), lines in vec(clause(), 1..25)) {
        assert_ends(dialect, &lines.join("\n"));
        assert_ends(dialect, &each_in_turn(&lines));
    }

    #[test]
    fn any_call_ends(dialect in select(DIALECTS), calls in vec(call().prop_map(|call| format!("a = {call}")), 40)) {
        assert_ends(dialect, &each_in_turn(&calls));
    }
}

mod imc_command {
    use super::*;

    fn stdout(run: Run) -> String {
        assert_eq!((run.code, &run.stderr[..]), (0, ""));
        run.stdout
    }

    #[test]
    fn the_program_is_text_a_file_or_standard_input() {
        let scratch =
            Scratch::new().with("show.rexx", "say 'file' arg(1)").with("show", "exec it\nsay sourceline(1)");
        assert_eq!(stdout(scratch.run(&["rexx", "-s", "sayn 1\nsay arg(1)", "a", "b"])), "1a b\n");
        assert_eq!(stdout(scratch.run(&["rexx", "-C", "say 2"])), "2\n");
        assert_eq!(stdout(scratch.run(&["rexx", "show", "-v", "--mount"])), "file -v --mount\n");
        assert_eq!(stdout(scratch.run(&["rexx", "-x", "./show"])), "exec it\n");
        assert_eq!(stdout(scratch.feed(&["rexx"], "say 3")), "3\n");
        assert_eq!(stdout(scratch.feed(&["rexx", "-", "-v"], "say arg(1)")), "-v\n");
        assert_eq!(scratch.run(&["rexx", "no-such-program"]).code, 127);
        assert_eq!(scratch.run(&["rexx", "-q"]).code, 125);
        assert_eq!(scratch.run(&["rexx", "--max-steps", "9999", "-s", "do forever; end"]).code, 124);
    }

    #[test]
    fn the_version_is_that_of_parse_version() {
        let version = stdout(Scratch::new().run(&["rexx", "-v"]));
        assert_eq!(
            stdout(Scratch::new().run(&["rexx", "-V", "-s", "parse version v; say v"])),
            version.repeat(2)
        );
    }

    #[test]
    fn tracing_starts_before_the_program() {
        let scratch = Scratch::new();
        assert_eq!(scratch.run(&["rexx", "-t", "a", "-s", "nop"]).stderr, "    1 *-* nop\n");
        assert_eq!(stdout(scratch.run(&["rexx", "-ta", "-tracefile=LOG", "-s", "nop"])), "");
        assert_eq!(scratch.read("LOG"), "    1 *-* nop\n");
        let session = scratch.feed(&["rexx", "-i"], "say 6 * 7\nexit 3\n");
        assert_eq!((session.code, &session.stdout[..]), (3, "42\n"));
    }

    #[test]
    fn parse_source_has_the_names_of_the_host() {
        let scratch = Scratch::new()
            .with("Report.rexx", "parse source s; say s; call part")
            .with("part.rexx", "parse source . how . name .; say how name");
        assert_eq!(
            stdout(scratch.run(&["rexx", "./Report"])),
            "UNIX COMMAND /Report.rexx Report UNIX\nSUBROUTINE PART\n"
        );
    }

    #[test]
    fn the_programs_extension_is_that_of_its_functions() {
        let scratch = Scratch::new().with("main.script", "say helper()").with("helper.script", "return 7");
        assert_eq!(stdout(scratch.run(&["rexx", "main.script"])), "7\n");
    }

    #[test]
    fn an_option_can_be_a_flag() {
        let scratch = Scratch::new().with("show.rexx", "procedure expose v; say v");
        assert_eq!(stdout(scratch.run(&["rexx", "-expose", "-s", "v = 1; call show"])), "1\n");
    }

    #[test]
    fn the_search_variables_name_host_folders() {
        let programs = Scratch::new().with("main.exec", "say helper() lineout('D:\\NEW', 'x')");
        let functions = Scratch::new().with("helper.exec", "return 'helped'");
        let scratch = Scratch::new().with("main.exec", "say 'last resort'");
        let mut command = scratch.command(&["rexx", "main"]);
        command
            .env("REXXEXT", ".exec")
            .env("REXXPATH", programs.path(""))
            .env("REXXFUNC", functions.path(""));
        assert_eq!(stdout(command.output().unwrap().into()), "helped 1\n");
    }
}

#[test]
fn a_limit_ends_one_long_operation_before_it_has_a_result() {
    let long =
        ["d2x(copies(7, 999999))", "c2d(copies('a', 300000))", "1 / copies(7, 500000)", "7 ** 1000000"];
    for operation in long {
        let program = format!("numeric digits 1000000\nx = {operation}; say 'done'");
        let outcome = run(Emulator::builder().max_steps(100_000), &program);
        assert_eq!((outcome.exit_code(), outcome.stdout()), (124, &b""[..]), "{operation}");
        assert!(outcome.message().unwrap().ends_with(r"T.BAT, line 2"), "{outcome:?}");
    }
}

#[test]
fn long_strings_are_handled_in_strides_without_a_seam() {
    let program = "n = 2**20 + 5; s = copies('ab ', n); h = c2x(s)
        say length(s) (x2c(h) == s) words(translate(s)) verify(s'!', 'ab ') compare(s, s'!') countstr('b a', s)
        say c2d(copies('00'x, 2 * n)'07'x) x2d(copies('F', 2 * n), 2 * n) (d2x(-2, 2 * n) == right('E', 2 * n, 'F'))";
    let expected = "3145743 1 1048581 3145744 3145744 1048580\n7 -1 1\n";
    assert_eq!(run(Emulator::builder(), program).stdout_text(), expected);
}

#[test]
fn a_directory_that_path_repeats_is_searched_once() {
    let batch = r"/**/ 'SET PATH=C:\DOS;C:\DOS'; drive = RxGetDrv(); say missing()";
    let run = Scratch::new().with("T.BAT", batch).run(&["T.BAT"]);
    assert_eq!(run.stderr.matches(r"C:\DOS").count(), 1, "{}", run.stderr);
}
