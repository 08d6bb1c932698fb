//! Batch files.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::arguments::{skip_delimiters, split_word, words};
use super::failure::Done;
use super::line::substitute;
use super::{Abort, Completion, Processor};
use crate::dos::Dos;
use crate::drive::{DosPath, Version};
use crate::text::{CodePage, Encoding, Source, Syntax};

/// DOS compares only this much of a label.
const LABEL_LEN: usize = 8;

pub struct Batch {
    path: DosPath,
    text: Vec<u8>,
    version: Option<Version>,
    /// What `text` was converted to.
    page: CodePage,
    encoding: Encoding,
    /// Where the line that is running starts, and where the next one does.
    current: usize,
    next: usize,
    /// Where the line after each label starts. Filled in by the first GOTO.
    labels: Option<HashMap<Vec<u8>, usize>>,
    /// The user has been told that this looks like a REXX program.
    has_warned: bool,
    /// `%0` and on.
    parameters: VecDeque<Vec<u8>>,
    /// Whether GOTO or another batch file has taken over since this was last cleared.
    pub has_jumped: bool,
}

impl Batch {
    pub fn new(path: DosPath, file: &[u8], name: &[u8], tail: &[u8], page: CodePage) -> Self {
        let Source { bytes: text, encoding } = Source::decode(file, page, Syntax::Batch);
        let next = if text.starts_with(b"#!") { line_at(&text, 0).len() + 1 } else { 0 };
        let parameters = [name].into_iter().chain(words(tail)).map(Vec::from).collect();
        Self {
            path,
            text,
            version: None,
            page,
            encoding,
            current: 0,
            next,
            labels: None,
            has_warned: false,
            parameters,
            has_jumped: true,
        }
    }

    pub fn shift(&mut self) {
        self.parameters.pop_front();
    }

    /// DOS reads each line from the disk, so a batch file sees what is written to it while it runs.
    fn refresh(&mut self, dos: &mut Dos) -> Done {
        let version = dos.drives.find(&self.path).and_then(|entry| entry.version);
        if version.is_some() && version == self.version && self.page == dos.code_page() {
            return Ok(());
        }
        let source = match dos.drives.read(&self.path) {
            Ok(file) => Source::decode(&file, dos.code_page(), Syntax::Batch),
            Err(_) if self.next >= self.text.len() => return Ok(()),
            Err(_) => return Err("Batch file missing".into()),
        };
        if source.encoding != self.encoding {
            // The lines have other lengths now.
            self.next = line_start(
                &source.bytes,
                lines_before(&self.text, self.next) + usize::from(self.next > self.text.len()),
            );
        }
        if source.bytes != self.text || self.page != dos.code_page() {
            self.labels = None;
        }
        (self.text, self.encoding, self.version, self.page) =
            (source.bytes, source.encoding, version, dos.code_page());
        Ok(())
    }

    fn next_line(&mut self, dos: &mut Dos) -> Done<Option<Vec<u8>>> {
        self.refresh(dos)?;
        if self.next >= self.text.len() {
            return Ok(None);
        }
        let line = line_at(&self.text, self.next);
        (self.current, self.next) = (self.next, self.next + line.len() + 1);
        self.expand(line, dos).map(Some)
    }

    /// Replaces `%1`, `%NAME%` and `%%`. A lone `%` is dropped.
    fn expand(&self, mut line: &[u8], dos: &Dos) -> Done<Vec<u8>> {
        let mut result = Vec::with_capacity(line.len());
        while let Some(at) = memchr::memchr(b'%', line) {
            result.extend_from_slice(&line[..at]);
            line = &line[at + 1..];
            let (value, used) = match (line.first(), memchr::memchr(b'%', line)) {
                (Some(b'%'), _) => (Some(b"%".into()), 1),
                (Some(digit @ b'0'..=b'9'), _) => {
                    (self.parameters.get(usize::from(digit - b'0')).cloned(), 1)
                }
                (_, Some(end)) => (dos.variable(&line[..end]), end + 1),
                (_, None) => (None, 0),
            };
            substitute(&mut result, &value.unwrap_or_default())?;
            line = &line[used..];
        }
        result.extend_from_slice(line);
        Ok(result)
    }

    /// A missing label ends the batch file.
    pub fn go_to(&mut self, label: &[u8], dos: &mut Dos) -> Done {
        self.refresh(dos)?;
        let labels = self.labels.get_or_insert_with(|| find_labels(&self.text, self.page));
        let found = labels.get(&label_key(label.strip_prefix(b":").unwrap_or(label), self.page));
        (self.next, self.has_jumped) = (found.copied().unwrap_or(usize::MAX), true);
        found.map(drop).ok_or("Label not found".into())
    }
}

fn label_key(text: &[u8], page: CodePage) -> Vec<u8> {
    let word = split_word(text).0;
    page.upper(&word[..word.len().min(LABEL_LEN)])
}

/// Of two labels with one name, the first counts.
fn find_labels(text: &[u8], page: CodePage) -> HashMap<Vec<u8>, usize> {
    let (mut labels, mut next) = (HashMap::default(), 0);
    for line in text.split(|&byte| byte == b'\n') {
        next += line.len() + 1;
        if let Some(name) = skip_delimiters(line).strip_prefix(b":") {
            labels.entry(label_key(name, page)).or_insert(next);
        }
    }
    labels
}

fn lines_before(text: &[u8], at: usize) -> usize {
    memchr::memchr_iter(b'\n', &text[..at.min(text.len())]).count()
}

fn line_start(text: &[u8], index: usize) -> usize {
    text.split_inclusive(|&byte| byte == b'\n').take(index).map(<[u8]>::len).sum()
}

fn line_at(text: &[u8], start: usize) -> &[u8] {
    let rest = &text[start..];
    &rest[..memchr::memchr(b'\n', rest).unwrap_or(rest.len())]
}

impl Processor<'_, '_> {
    /// A batch file that another starts without CALL takes that one's place.
    pub fn start_batch(&mut self, batch: Batch) -> Result<Completion, Abort> {
        if self.batch.replace(batch).is_some() {
            return Ok(Completion::Internal);
        }
        let (echo, is_in_for) = (self.echo, std::mem::take(&mut self.is_in_for));
        let was_utf8 = self.dos().pc.set_utf8_output(false);
        let result = self.nested(Self::run_batch);
        self.dos().pc.set_utf8_output(was_utf8);
        (self.echo, self.is_in_for) = (echo, is_in_for);
        if let (Err(Abort::Stop(_) | Abort::TooDeep(_)), Some(batch)) = (&result, self.batch.take()) {
            let place = format!(
                "{}, line {}",
                self.shell.describe(&batch.path),
                1 + lines_before(&batch.text, batch.current)
            );
            self.shell.location.get_or_insert(place);
        }
        result.map(|()| Completion::Exited(self.shell.errorlevel))
    }

    fn run_batch(&mut self) -> Result<(), Abort> {
        while let Some(batch) = self.batch.as_mut().filter(|_| !self.is_exiting) {
            self.shell.dos.pc.charge(1)?;
            let line = batch.next_line(&mut self.shell.dos);
            self.shell.dos.pc.set_utf8_output(batch.encoding == Encoding::Utf8);
            let Some(line) = self.report(line)?.flatten() else { break };
            self.warn_of_misplaced_comment(&line);
            match self.echo_command(&line).and_then(|()| self.execute(&line)) {
                Err(Abort::Break) if self.is_interactive && !self.is_terminated()? => {}
                result => drop(result?),
            }
        }
        Ok(())
    }

    fn warn_of_misplaced_comment(&mut self, line: &[u8]) {
        if let Some(batch) = &mut self.batch
            && line.trim_ascii_start().starts_with(b"/*")
            && !std::mem::replace(&mut batch.has_warned, true)
        {
            let path = self.shell.describe(&batch.path);
            let cause = "its REXX comment does not start in column 1 of line 1";
            self.shell.warn(&format!("{path} runs as a batch file: {cause}"));
        }
    }

    fn is_terminated(&mut self) -> Result<bool, Abort> {
        let answer = self.confirm(b"\r\nTerminate batch job (Y/N)?");
        let is_terminated = self.report(answer)?.unwrap_or(true);
        // The batch files that called this one end too, without asking again.
        self.is_interactive = !is_terminated;
        Ok(is_terminated)
    }

    /// Shows a command after the prompt, unless ECHO is off or it is a label or starts with `@`.
    pub fn echo_command(&mut self, line: &[u8]) -> Result<(), Abort> {
        if !self.echo || matches!(skip_delimiters(line).first(), Some(b'@' | b':')) {
            return Ok(());
        }
        let prompt = self.prompt();
        let printed = self.print_line([b"\r\n", &prompt[..], line].concat());
        self.report(printed).map(drop)
    }
}
