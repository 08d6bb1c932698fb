//! A machine that stops and goes on.

use rexxbox::{Command, Emulator, Ending, MountMode, Progress, Session, Settings, Until};

use crate::support::{SPIN, Scratch};

fn with_files(files: &[(&str, &[u8])]) -> Session {
    let builder = Emulator::builder().clock("1995-03-01T09:00:00").max_steps(5_000_000);
    files.iter().fold(builder, |builder, &(name, contents)| builder.file(name, contents)).session().unwrap()
}

#[test]
fn one_command_finds_what_the_last_left() {
    let mut session = with_files(&[]);
    session.run("SET A=1\nMD SUB\nCD SUB");
    assert_eq!(session.run("ECHO %A%> B\nNONE").missing_commands(), ["NONE"]);
    session.run("TYPE B");
    assert_eq!(session.stdout(), b"1\r\n");
    assert_eq!(session.files().list(r"SUB\*.*").unwrap(), ["B"]);
    assert_eq!(session.into_outcome().file(r"SUB\B"), Some(&b"1\r\n"[..]));
}

#[test]
fn it_stops_for_a_key_however_deep_the_programs_are_nested() {
    let rexx = b"/**/ arg n; if n > 0 then 'B' n - 1; else do; 'ECHO so far> LOG'; say 'got' RxGetKey('NOECHO'); end";
    let mut session = with_files(&[("R.BAT", rexx), ("B.BAT", b"@COMMAND /C R %1")]);
    session.start("R 40");
    for _ in 0..2 {
        assert_eq!(session.run_until(Until::KeyWanted), Progress::KeyWanted);
    }
    assert_eq!(session.files().read("LOG").unwrap(), b"so far\r\n");
    session.send_keys("x").unwrap();
    assert_eq!(session.run_to_end().ending(), Ending::Exited);
    assert_eq!(session.stdout(), b"got x\r\n");
}

#[test]
fn registers_and_memory_can_be_read_and_memory_changed() {
    // again: inc ax; cmp byte [flag], 0; je again; mov ax, 4C05h; int 21h; flag: db 0
    let mut session = with_files(&[("T.COM", b"\x40\x80\x3E\x0D\x01\x00\x74\xF8\xB8\x05\x4C\xCD\x21\x00")]);
    session.start(Command::program("T", [""; 0]));
    assert_eq!(session.run_until(Until::Steps(1000)), Progress::Reached);
    let before = session.registers();
    assert_eq!(session.run_until(Until::Steps(3000)), Progress::Reached);
    assert_eq!(session.registers().eax - before.eax, 1000);
    let start = u32::from(before.cs) * 16 + 0x100;
    assert_eq!(session.read_memory(start, 2), b"\x40\x80");
    session.write_memory(start + 13, [1]);
    assert_eq!(session.run_to_end().code(), 5);
    assert_eq!(session.read_memory(u32::MAX, 16), b"");
}

#[test]
fn a_program_that_polls_for_a_key_wants_one() {
    let mut session =
        with_files(&[("T.BAT", b"/**/ say 'Ready'; do until chars() > 0; end; exit c2d(charin())")]);
    session.start("T");
    assert_eq!(session.run_until(Until::Text("Ready")), Progress::Reached);
    assert_eq!(session.run_until(Until::Text("Never")), Progress::KeyWanted);
    session.send_keys("A{Enter}").unwrap();
    assert_eq!(session.run_to_end().code(), b'A');
}

#[test]
fn the_machine_is_whole_after_a_command_was_cut_short() {
    let mut session = with_files(&[("SPIN.COM", &SPIN)]);
    assert_eq!(session.run("SPIN > A").ending(), Ending::Limit);
    session.start("COMMAND /C SPIN > B");
    assert_eq!(session.run_until(Until::Steps(100_000)), Progress::Reached);
    session.start("PAUSE > C");
    assert_eq!(session.run_to_end().ending(), Ending::InputEnded);
    assert_eq!(session.run("ECHO b| SORT").code(), 0);
    assert_eq!(session.stdout(), b"b\r\n");
}

#[test]
fn dropping_a_session_keeps_what_its_program_has_written() {
    let scratch = Scratch::new().with("T.BAT", "/**/ do 2; call lineout 'LOG', 'a'; end; do forever; end");
    let mut session =
        Emulator::builder().mount('C', scratch.path(""), MountMode::ReadWrite).session().unwrap();
    session.start("T");
    session.run_until(Until::Steps(100_000));
    drop(session);
    assert_eq!(scratch.read("LOG"), "a\r\na\r\n");
}

#[test]
fn sessions_take_turns_on_one_thread() {
    let mut sessions = [(); 2].map(|()| with_files(&[("T.BAT", b"/**/ pull a; pull b; exit a * b")]));
    sessions.iter_mut().for_each(|session| session.start("T"));
    for keys in [["2{Enter}", "3{Enter}"], ["5{Enter}", "7{Enter}"]] {
        for (session, keys) in sessions.iter_mut().zip(keys) {
            assert_eq!(session.run_until(Until::KeyWanted), Progress::KeyWanted);
            session.send_keys(keys).unwrap();
        }
    }
    assert_eq!(sessions.map(|mut session| session.run_to_end().code()), [10, 21]);
}

#[test]
fn keys_need_a_script_to_join() {
    assert!(Session::new(&Settings::default()).unwrap().send_keys("a").is_err());
    assert!(with_files(&[]).send_keys("{Any}").is_err());
}
