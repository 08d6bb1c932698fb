//! Hot REXX code gives the same results as native code as it does interpreted.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use rexxbox::{Emulator, Ending, Session, Settings};

use crate::support::seeded;

/// Enough turns for the program that holds them to be translated.
const WARM_UP: &str = "do 12000; end";

/// Each form of value, and the edges of the forms.
const VALUES: &[&str] = &[
    "0",
    "1",
    "2",
    "3",
    "7",
    "-1",
    "-5",
    "10",
    "99",
    "100",
    "999999999",
    "1000000000",
    "2147483647",
    "-2147483648",
    "4294967296",
    "999999999999999999",
    "-9223372036854775807",
    "1.5",
    "-0.25",
    "1e2",
    "0.999999999",
    "8",
    "'01'",
    "' 1'",
    "''",
    "'ab'",
    "' ab '",
    "'ac'",
    "'sixteen bytes ..'",
    "'more than sixteen bytes'",
    "copies('long ', 14)",
    "2 ** 70",
];
const PLACES: &[&str] =
    &["a", "b", "c", "unset", "s.i", "s.a", "t.i", "t.b", "s.i.a", "t.a.b.i", "t.unset.i", "s.1.2"];
const OPERATORS: &[&str] = &[
    "+", "-", "*", "%", "//", "/", "=", "\\=", "<", "<=", ">", ">=", "==", "\\==", "<<", "&", "|", "&&",
    "||", " ",
];

const UNARY: &[&str] = &["-", "+", "\\", "twice", "length", "abs", "nothing"];
const FUNCTIONS: &[&str] = &["word", "max", "pos", "second", "nested", "precise"];
const TEMPLATES: &[&str] =
    &["a b", "b a", "s.i s.a", "a . c", "c 1 b .", "a '' -1 b", "a (b) c", "a =(b) c", "."];

fn expression() -> impl Strategy<Value = String> {
    let term = prop_oneof![select(VALUES), select(PLACES), Just("i")].prop_map(|term| format!("({term})"));
    term.prop_recursive(2, 4, 2, |inner| {
        prop_oneof![
            8 => (inner.clone(), select(OPERATORS), inner.clone()).prop_map(|(a, op, b)| format!("({a} {op} {b})")),
            2 => (select(UNARY), inner.clone()).prop_map(|(op, a)| format!("({op}{a})")),
            2 => (select(FUNCTIONS), inner.clone(), inner).prop_map(|(name, a, b)| format!("{name}({a}, {b})")),
        ]
    })
}

fn clause() -> impl Strategy<Value = String> {
    let assignment = || (select(PLACES), expression()).prop_map(|(to, value)| format!("{to} = {value}"));
    prop_oneof![
        5 => assignment(),
        2 => (expression(), assignment()).prop_map(|(test, then)| format!("if {test} then {then}")),
        2 => (vec(expression(), 3), assignment())
            .prop_map(|(bounds, body)| format!("do c = {} to {} by {} for 3; {body}; end", bounds[0], bounds[1], bounds[2])),
        2 => (vec(select(PLACES), 1..4), select(TEMPLATES))
            .prop_map(|(words, template)| format!("parse value {} with {template}", words.join(" "))),
        1 => select(&["a = a b", "call nothing a; b = result", "interpret 'a = second(b, c)'", "drop a", "drop s.i", "s. = b", "drop t.", "call hidden", "do j = 0 to 20; t.j = j; end"][..])
            .prop_map(String::from),
    ]
}

/// An error ends only its own clause.
fn program(clauses: &[String], digits: u8, fuzz: u8) -> String {
    let body = (1..).zip(clauses).map(|(number, clause)| {
        format!(
            "signal on syntax name after{number}; rc = 0; {clause}; after{number}: say rc sigl a b c s.i t.i\n"
        )
    });
    format!(
        "/**/ {WARM_UP}; numeric digits {digits}; numeric fuzz {fuzz}; a = 1; b = 2; c = 3; i = 0
        again: {} i = i + 1; if i << 6 then signal again; exit
        twice: procedure expose s.; parse arg a; s.1 = a; if datatype(a, 'N') then return a + a; return a
        nothing: return
        second: return arg(2)
        precise: numeric digits 20; return arg(1) / arg(2)
        nested: procedure; parse arg a, b ., depth; if depth == 'xx' then return b; return a || nested(b, a, depth'x') a
        hidden: procedure expose b; say a s.1; a = b; s.1 = 5; b = s.1; return",
        String::from_iter(body)
    )
}

fn run(program: &str, jit: bool) -> (String, u8, u64) {
    let mut settings = Settings::default();
    (settings.jit, settings.max_steps) = (jit, Some(1_000_000));
    settings.files.push(("T.BAT".into(), program.into()));
    let mut session = Session::new(&settings).unwrap();
    let code = session.run("T").code();
    (String::from_utf8_lossy(session.stdout()).into(), code, session.steps())
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn both_tiers_agree(clauses in vec(clause(), 1..8), digits in select(&[2u8, 3, 9, 10, 18, 19, 30][..]), fuzz in 0..2u8) {
        let program = program(&clauses, digits, fuzz);
        let interpreted = run(&program, false);
        prop_assert!(interpreted.0.lines().count() >= 6 * clauses.len(), "{program}");
        prop_assert_eq!(run(&program, true), interpreted, "{}", program);
    }
}

#[test]
fn a_limit_stops_translated_loops() {
    for endless in
        ["do forever; end", "do i = 1 by 0 to 2; end", "again: signal again", "do while 1; a = 1; end"]
    {
        let builder =
            Emulator::builder().max_steps(100_000).file("T.BAT", format!("/**/ {WARM_UP}; {endless}"));
        assert_eq!(builder.build().unwrap().run("T").ending(), Ending::Limit, "{endless}");
    }
}

/// Literals, and texts that would be something else in their place.
const FILLINGS: &[&str] = &[
    "1", "02", "30.5", "1.2.3", "7e", "1e+2", ".5", "-4", "'x'", "''", "'it''s'", "'41'x", "\"y'\"", "'a",
    "a", "1;2", "1 2", "v1", "V1", "v2", "v3", "then", "s.1", "s.v1",
];
const SHAPES: &[&str] = &[
    "say # + #",
    "say #||#",
    "say ##",
    "# = # 1; say v1 v2 v3",
    "v2 = v2 #; say v2 # s.v1",
    "s.# = #; say s.1 s.02 s.#",
    "do v1 = 1 to 2; # = 7; end v1; say #",
    "# += 1; say f(#)",
    "say 1e+# #",
    "say length(#)#",
    "if # > 1 then say #; else nop",
    "do 2; say # #; end",
    "say # #)",
    "parse value # with a (b) +2 c; say a c #",
    "trace i; say # * 2 #; trace o",
];

proptest! {
    #![proptest_config(seeded(200))]

    /// A comment of its own keeps each string from using the code of another.
    #[test]
    fn an_interpreted_string_is_not_affected_by_those_before(shape in select(SHAPES), fillings in vec(vec(prop_oneof![select(FILLINGS), select(&["v1", "v2", "v3"][..]), select(&["1", "02", "3.1"][..])], 2), 20)) {
        let program = |is_apart: bool| {
            let lines = fillings.iter().enumerate().map(|(number, pair)| {
                let text = shape.replacen('#', pair[0], 1).replace('#', pair[1]).replace('\'', "''");
                let mark = if is_apart { number } else { 0 };
                format!("signal on syntax name l{number}; rc = 0; t = '/*{mark}*/{text}'; interpret t; l{number}: say rc\n")
            });
            format!("/**/ trace o; b = '.'; v1 = 1; v3 = 5\n{} exit; f: return arg(1) v1", String::from_iter(lines))
        };
        prop_assert_eq!(run(&program(false), true).0, run(&program(true), true).0, "{}", program(false));
    }
}

fn typed_expression() -> impl Strategy<Value = String> {
    let leaf =
        select(&["a", "b", "c", "list[i]", "0", "1", "(-1)", "7", "4294967296", "9223372036854775807"][..]);
    leaf.prop_map(String::from).prop_recursive(3, 12, 2, |inner| {
        let operator = select(&["+", "-", "*", "%", "//", "=", "\\=", "<", ">=", "&", "|"][..]);
        (inner.clone(), operator, inner).prop_map(|(a, operator, b)| format!("({a} {operator} {b})"))
    })
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn both_tiers_agree_on_typed_crexx(values in vec(typed_expression(), 4)) {
        let [first, second, test, third] = &values[..] else { unreachable!() };
        let program = format!(
            "/**/ options levelb; list = .int[]; a = -9223372036854775807 - 1; b = -1; c = 3; do 8000; nop; end; say 'warm'
            do i = 1 to 5; list[i] = {first}; a = {second}; if {test} then b = {third}; c = c + 1; say a b list[i]; end"
        );
        let interpreted = run(&program, false);
        prop_assert!(interpreted.0.starts_with("warm"), "{program}");
        prop_assert_eq!(run(&program, true), interpreted, "{}", program);
    }
}
