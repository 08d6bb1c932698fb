//! A file gives the same result however it was saved.

use crate::support::Scratch;

/// `text` has LF line ends, and no character past ASCII but `é`.
fn ways_of_saving(text: &str) -> Vec<Vec<u8>> {
    let mut files = Vec::new();
    for line_end in ["\n", "\r\n", "\r"] {
        for ending in ["", line_end, "\x1A"] {
            let text = text.replace('\n', line_end) + ending;
            let marked = format!("\u{FEFF}{text}");
            files.push(text.chars().map(|c| if c == 'é' { 0x82 } else { c as u8 }).collect());
            files.push(marked.encode_utf16().flat_map(u16::to_le_bytes).collect());
            files.push(marked.encode_utf16().flat_map(u16::to_be_bytes).collect());
            files.extend([text.into(), marked.into()]);
        }
    }
    files
}

#[test]
fn programs() {
    for text in ["/* é */\nsay length('é')\nsay 'é'", "@ECHO OFF\nGOTO é\nECHO wrong\n:é\nECHO 1\nECHO é"]
    {
        for file in ways_of_saving(text) {
            let emulator = rexxbox::Emulator::builder().file("T.BAT", &file[..]).build().unwrap();
            assert_eq!(emulator.run("T").stdout(), b"1\r\n\x82\r\n", "{}", file.escape_ascii());
        }
    }
}

#[test]
fn case_files() {
    let files = ways_of_saving("# é\ncommand = 'ECHO é'\nexpect.stdout = '''\né\n'''");
    let scratch = files
        .iter()
        .enumerate()
        .fold(Scratch::new(), |all, (index, file)| all.with(&format!("Café {index}.DosTest.toml"), file));
    let run = scratch.run(&["test"]);
    assert!(run.stdout.starts_with(&format!("{} passed, 0 failed", files.len())), "{run:?}");
}

#[test]
fn text_that_does_not_fit_the_code_page_prints_as_typed() {
    let scratch = Scratch::new().with("R.BAT", "/**/ say 'é €'").with("B.BAT", "@ECHO é €");
    for line in ["R", "B", "ECHO é €"] {
        assert_eq!(scratch.run(&["-c", line]).stdout, "é €\n");
        assert_eq!(scratch.run(&["--text", "-c", line]).stdout, "é €\n");
    }
}

#[test]
fn host_names_follow_the_code_page() {
    let scratch = Scratch::new().with("да.txt", "yes").with("T.BAT", "@CHCP 866\n@COPY ДА.TXT нет.txt");
    scratch.run(&["T"]);
    assert_eq!(scratch.read("НЕТ.TXT"), "yes");
}

#[test]
fn arguments_and_variables_that_do_not_fit_the_code_page_print_as_typed() {
    let scratch = Scratch::new().with("R.BAT", "/**/ say arg(1)").with("B.BAT", "@ECHO %1%X%");
    for arguments in [&["R", "да"][..], &["B", "да"], &["-c", "B да"], &["--env", "X=да", "B"]] {
        assert_eq!(scratch.run(&[&["--text"], arguments].concat()).stdout, "да\n", "{arguments:?}");
    }
}

#[test]
fn a_script_that_runs_as_utf8_finds_host_files() {
    let scratch = Scratch::new().with("日本.txt", "1").with("café.txt", "2");
    let scratch = scratch.with("B.BAT", "@TYPE 日本.txt\n@TYPE café.txt");
    assert_eq!(scratch.run(&["B"]).stdout, "12");
}

#[test]
fn data_that_dos_cannot_read_as_lines_draws_one_warning() {
    for (data, cause) in [(&b"\xFF\xFEa\0\r\0\n\0"[..], "UTF-16"), (b"a\rb\r", "CR alone")] {
        let scratch = Scratch::new().with("IN", data).with("R.BAT", "/**/ call linein arg(1)");
        for line in ["TYPE IN\nTYPE IN", "FIND \"a\" IN", "SORT < IN", "R IN", "R < IN"] {
            let run = scratch.run(&["-c", line]);
            assert!(run.stderr.lines().count() == 1 && run.stderr.contains(cause), "{line}: {run:?}");
        }
        assert_eq!(scratch.command(&["-c", "TYPE IN"]).output().unwrap().stdout, data);
    }
}

#[test]
fn text_input_that_cannot_be_converted_draws_one_warning() {
    let run = Scratch::new().feed(&["--text", "-c", "SORT"], "€2\r€1e\u{301}\r");
    assert_eq!((run.stdout.as_str(), run.stderr.lines().count()), ("?1é\n?2\n", 1), "{run:?}");
}
