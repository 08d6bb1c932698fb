//! Sets what a case expects against what happened.

use std::path::{Path, PathBuf};

use toml_edit::{Array, InlineTable, Value};

use super::call;
use super::case::Expect;
use super::data::{Data, spelled, to_hex, without_ctrl_z};
use crate::{CodePage, Ending, Exit, Session};

/// A report shows no more than this of anything.
const MOST_SHOWN: usize = 1 << 18;

pub struct Mismatch {
    pub headline: String,
    /// What was expected and what was found, as lines to compare.
    pub texts: Option<[String; 2]>,
    /// What `--bless` does about it.
    pub fixes: Vec<Fix>,
}

pub enum Fix {
    /// Sets or removes a key under `expect`.
    Key(Vec<String>, Option<Value>),
    /// Adds a name to `absent`, or takes it out.
    Absent(String, bool),
    File(PathBuf, Vec<u8>),
}

impl Mismatch {
    pub fn note(headline: String) -> Self {
        Self { headline, texts: None, fixes: Vec::new() }
    }
}

pub fn set(keys: &[&str], value: impl Into<Value>) -> Fix {
    Fix::Key(keys.iter().map(|&key| key.into()).collect(), Some(value.into()))
}

fn pair([first, second]: [u8; 2]) -> Value {
    Array::from_iter([i64::from(first), i64::from(second)]).into()
}

/// What a machine has written to its streams and ports.
#[derive(Default)]
pub struct Output {
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
    printer: Vec<u8>,
    serial: Vec<u8>,
}

impl Output {
    /// What has come since this, which then holds all.
    pub fn catch_up(&mut self, session: &mut Session) -> Self {
        let take_new = |known: &mut Vec<u8>, all: &[u8]| {
            let new = all.get(known.len()..).unwrap_or_default();
            known.extend(new);
            new.to_vec()
        };
        Self {
            stdout: take_new(&mut self.stdout, session.stdout()),
            stderr: take_new(&mut self.stderr, session.stderr()),
            printer: take_new(&mut self.printer, &session.printer()),
            serial: take_new(&mut self.serial, &session.serial()),
        }
    }
}

/// What there is to judge.
#[derive(Clone, Copy)]
pub struct Evidence<'a> {
    pub folder: &'a Path,
    pub page: CodePage,
    pub output: &'a Output,
    /// There is none while the program waits for a key.
    pub exit: Option<&'a Exit>,
}

struct Judge<'a> {
    expect: &'a Expect,
    folder: &'a Path,
    page: CodePage,
    session: &'a mut Session,
    mismatches: Vec<Mismatch>,
}

pub fn compare(expect: &Expect, evidence: Evidence, session: &mut Session) -> Result<Vec<Mismatch>, String> {
    let Evidence { folder, page, output, exit } = evidence;
    let mut judge = Judge { expect, folder, page, session, mismatches: Vec::new() };
    let is_cut_short = judge.exit(exit);
    judge.data(&["stdout"], expect.stdout.as_ref(), &output.stdout)?;
    judge.data(&["stderr"], expect.stderr.as_ref(), &output.stderr)?;
    judge.data(&["printer"], expect.printer.as_ref(), &output.printer)?;
    judge.data(&["serial"], expect.serial.as_ref(), &output.serial)?;
    exit.into_iter().for_each(|exit| judge.missing_commands(exit));
    judge.files()?;
    judge.screen()?;
    if !judge.answers()? || is_cut_short {
        // That is not something to expect from now on.
        judge.mismatches.iter_mut().for_each(|mismatch| mismatch.fixes.clear());
    }
    Ok(judge.mismatches)
}

impl Judge<'_> {
    /// Tells whether the run was cut short unexpectedly.
    fn exit(&mut self, verdict: Option<&Exit>) -> bool {
        let Some(verdict) = verdict else {
            let note =
                |exit| Mismatch::note(format!("exit: expected {exit}, but the program waits for a key"));
            self.mismatches.extend(self.expect.exit.map(note));
            return self.expect.exit.is_some();
        };
        // The exit code matters only if it is given, or if nothing else is; the program must end by itself.
        let has_ended = verdict.ending() == Ending::Exited
            || verdict.ending() == Ending::NotFound && self.expects_bad_command();
        let exit = self.expect.exit.or((self.expect.is_empty() || !has_ended).then_some(0));
        if let Some(exit) = exit.filter(|&exit| exit != verdict.code()) {
            let why = verdict.message().map_or(String::new(), |message| format!(" ({message})"));
            let headline = format!("exit: expected {exit}, got {}{why}", verdict.code());
            self.add(headline, None, vec![set(&["exit"], i64::from(verdict.code()))]);
        }
        !has_ended && exit != Some(verdict.code())
    }

    fn add(&mut self, headline: String, texts: Option<[String; 2]>, fixes: Vec<Fix>) {
        self.mismatches.push(Mismatch { headline, texts, fixes });
    }

    fn data(&mut self, keys: &[&str], expected: Option<&Data>, actual: &[u8]) -> Result<(), String> {
        let Some(expected) = expected else { return Ok(()) };
        let (folder, what) = (self.folder, keys.join(" "));
        let wanted = match (expected, expected.bytes(folder, self.page)) {
            (Data::File(path), Err(problem)) => {
                self.add(
                    format!("{what}: {problem}"),
                    None,
                    vec![Fix::File(folder.join(path), actual.into())],
                );
                return Ok(());
            }
            (_, wanted) => wanted?,
        };
        let (fixes, is_text) = match expected {
            Data::Contains(_) if memchr::memmem::find(actual, &wanted).is_some() => return Ok(()),
            Data::Text(_) if without_ctrl_z(actual) == wanted => return Ok(()),
            _ if actual == wanted => return Ok(()),
            Data::Contains(_) => (Vec::new(), true),
            Data::File(path) => (vec![Fix::File(folder.join(path), actual.into())], !wanted.contains(&0)),
            _ => (vec![set(keys, spelled(actual, self.page))], !matches!(expected, Data::Bytes(_))),
        };
        let texts = [&wanted[..], actual]
            .map(|bytes| shown(&bytes[..bytes.len().min(MOST_SHOWN)], is_text.then_some(self.page)));
        let problem = if let Data::Contains(_) = expected { "lacks the text" } else { "differs" };
        self.add(format!("{what} {problem}"), Some(texts), fixes);
        Ok(())
    }

    fn expects_bad_command(&self) -> bool {
        let texts = [&self.expect.stderr, &self.expect.screen].into_iter().flatten();
        let mut texts = texts.flat_map(|it| it.bytes(self.folder, self.page));
        texts.any(|text| memchr::memmem::find(&text, b"Bad command").is_some())
    }

    /// A typing error or a program that was not built must not pass unseen.
    fn missing_commands(&mut self, verdict: &Exit) {
        if self.expect.exit != Some(Exit::NOT_FOUND) && !self.expects_bad_command() {
            let note =
                |name| format!("{name}: command not found; if that is right, expect its message in `stderr`");
            self.mismatches.extend(verdict.missing_commands().iter().map(note).map(Mismatch::note));
        }
    }

    /// A directory counts as an empty file.
    fn read(&mut self, name: &str) -> Option<Vec<u8>> {
        let mut files = self.session.files();
        if files.is_directory(name) { Some(Vec::new()) } else { files.read(name) }
    }

    /// A name that nothing could have is a mistake, or the check would always pass.
    fn absent(&mut self, name: &str) -> Result<(), String> {
        let matches = self.session.files().list(name);
        let matches = matches.map_err(|_| format!("{name:?} in `absent` is not a path on any drive"))?;
        if name.contains(['*', '?']) {
            let note = |found| Mismatch::note(format!("{name} should be absent, but {found} exists"));
            self.mismatches.extend(matches.iter().map(note));
        } else if let Some(actual) = self.read(name) {
            let fixes =
                vec![Fix::Absent(name.into(), false), set(&["files", name], spelled(&actual, self.page))];
            self.add(format!("{name} should be absent, but exists"), None, fixes);
        }
        Ok(())
    }

    fn files(&mut self) -> Result<(), String> {
        let expect = self.expect;
        for (name, expected) in &expect.files {
            match self.read(name) {
                Some(actual) => self.data(&["files", name], Some(expected), &actual)?,
                None => {
                    let fixes = vec![
                        Fix::Key(vec!["files".into(), name.clone()], None),
                        Fix::Absent(name.clone(), true),
                    ];
                    self.add(format!("the file {name} is missing"), None, fixes);
                }
            }
        }
        expect.absent.iter().try_for_each(|name| self.absent(name))
    }

    fn screen(&mut self) -> Result<(), String> {
        let expect = self.expect;
        if expect.screen.is_none() && expect.cursor.is_none() && expect.colours.is_empty() {
            return Ok(());
        }
        let screen = self.session.screen();
        let actual = trimmed(&screen.text());
        match &expect.screen {
            Some(Data::Text(text)) if trimmed(text) != actual => {
                self.add(
                    "screen differs".into(),
                    Some([trimmed(text), actual.clone()]),
                    vec![set(&["screen"], actual)],
                );
            }
            Some(Data::Contains(text)) if !actual.contains(text) => {
                self.add("screen lacks the text".into(), Some([trimmed(text), actual]), Vec::new());
            }
            None | Some(Data::Text(_) | Data::Contains(_)) => {}
            Some(_) => return Err("`screen` takes text or `contains`".into()),
        }
        let cursor: [u8; 2] = screen.cursor().into();
        if let Some(expected) = expect.cursor.filter(|&expected| expected != cursor) {
            self.add(
                format!("cursor: expected {expected:?}, got {cursor:?}"),
                None,
                vec![set(&["cursor"], pair(cursor))],
            );
        }
        let found = Vec::from_iter(expect.colours.iter().map(|run| {
            let [row, column] = run.at;
            let cells = (column..=u8::MAX).map_while(|column| screen.attribute(row, column));
            to_hex(&Vec::from_iter(cells.take(run.attributes.len())))
        }));
        let runs = || expect.colours.iter().zip(&found);
        for (run, actual) in runs().filter(|&(run, actual)| to_hex(&run.attributes) != *actual) {
            let all = runs().map(|(run, actual)| {
                InlineTable::from_iter([("at", pair(run.at)), ("attributes", actual.into())])
            });
            let headline =
                format!("colours at {:?}: expected {}, got {actual}", run.at, to_hex(&run.attributes));
            self.add(headline, None, vec![set(&["colours"], Array::from_iter(all))]);
        }
        Ok(())
    }

    /// Returns false if an answer was expected of a function that gave none.
    fn answers(&mut self) -> Result<bool, String> {
        let expect = self.expect;
        if expect.result.is_none() && expect.variables.is_empty() {
            return Ok(true);
        }
        let answers = self.read(call::ANSWERS).map_or(Vec::new(), |file| call::answers(&file));
        let Some((result, values)) =
            answers.split_first().filter(|(_, values)| values.len() == expect.variables.len())
        else {
            self.mismatches.push(Mismatch::note("the function did not return".into()));
            return Ok(false);
        };
        self.data(&["result"], expect.result.as_ref(), result)?;
        for ((name, expected), value) in expect.variables.iter().zip(values) {
            self.data(&["variables", name], Some(expected), value)?;
        }
        Ok(true)
    }
}

/// Without trailing blanks and empty rows.
pub fn trimmed(screen: &str) -> String {
    screen.trim_end().lines().map(|line| line.trim_end().to_owned() + "\n").collect()
}

/// Text with a mark on each line that ends in LF alone, or a dump if there is no code page to read it in.
fn shown(bytes: &[u8], page: Option<CodePage>) -> String {
    let Some(page) = page else {
        return bytes
            .chunks(16)
            .enumerate()
            .map(|(row, bytes)| format!("{:04X}  {}\n", row * 16, to_hex(bytes)))
            .collect();
    };
    let text = page.decode(without_ctrl_z(bytes));
    let line = |line: &str| {
        line.strip_suffix("\r\n").map_or_else(|| line.replace('\n', "␊\n"), |line| format!("{line}\n"))
    };
    text.split_inclusive('\n').map(line).collect()
}
