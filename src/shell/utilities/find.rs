//! FIND.

use memchr::memmem::Finder;

use crate::drive::{Attributes, DosError, Name};
use crate::shell::Processor;
use crate::shell::arguments::{Arguments, Problem};
use crate::shell::failure::{Done, Failure};
use crate::shell::files::{directory_part, has_wildcards};
use crate::shell::io::without_line_end;
use crate::shell::words::skip_delimiters;

const FOUND: u8 = 0;
const NOT_FOUND: u8 = 1;
pub const ERROR: u8 = 2;

struct Search {
    /// In capitals for `/I`.
    text: Vec<u8>,
    arguments: Arguments,
    has_matched: bool,
}

fn mistake(problem: Problem) -> Failure {
    format!("FIND: {problem}").as_str().into()
}

/// Takes the text up to the closing quotation mark. Two marks stand for one.
fn take_literal(rest: &mut &[u8]) -> Option<Vec<u8>> {
    let mut text = Vec::new();
    loop {
        match *rest.split_off_first()? {
            b'"' if !rest.starts_with(b"\"") => return Some(text),
            b'"' => text.push(*rest.split_off_first()?),
            byte => text.push(byte),
        }
    }
}

impl Search {
    fn parse(processor: &mut Processor, tail: &[u8]) -> Done<Self> {
        let parse = |text: &[u8], most| {
            Arguments::parse(text, &["V", "C", "N", "I", "S"], 0..=most).map_err(|it| {
                mistake(if it.problem == Problem::TooMany { Problem::Format } else { it.problem })
            })
        };
        let (before, mut after) = tail.split_at(memchr::memchr(b'"', tail).unwrap_or(tail.len()));
        let leading = parse(before, 0)?;
        after.split_off_first().ok_or_else(|| mistake(Problem::Missing))?;
        let text = take_literal(&mut after).ok_or_else(|| mistake(Problem::Format))?;
        if skip_delimiters(after).contains(&b'"') {
            processor.tolerate(mistake(Problem::Format))?;
        }
        let arguments = parse(after, usize::MAX)?.over(leading);
        let text = if arguments.has("I") { processor.dos().code_page().upper(&text) } else { text };
        Ok(Self { text, arguments, has_matched: false })
    }

    /// The names of the files that a word stands for, in capitals.
    fn files(&self, processor: &mut Processor, word: &[u8]) -> Done<Vec<Vec<u8>>> {
        let (word, mut names) = (processor.dos().code_page().upper(word), Vec::new());
        if processor.dos().files().device(&word).is_some() {
            return Ok(vec![word]);
        }
        let (Ok(pattern), descends) = (processor.dos().drives().resolve(&word), self.arguments.has("S"))
        else {
            return Ok(names);
        };
        let wanted =
            if has_wildcards(&word) { Attributes::empty() } else { Attributes::HIDDEN | Attributes::SYSTEM };
        processor.walk(pattern.parent(), descends, |this, directory| {
            for file in this.list(&directory.join(pattern.name().unwrap_or(Name::ANY)), wanted) {
                let below = file.path.names[pattern.parent().names.len()..].iter().map(|it| it.to_bytes());
                names.push([directory_part(&word), &Vec::from_iter(below).join(&b'\\')].concat());
            }
            Ok(())
        })?;
        Ok(names)
    }

    /// With no name, it reads standard input.
    fn run(&mut self, processor: &mut Processor, name: Option<&[u8]>) -> Done {
        let [inverts, counts, numbers, ignores_case] = ["V", "C", "N", "I"].map(|it| self.arguments.has(it));
        let (finder, page) = (Finder::new(&self.text), processor.dos().code_page());
        if let Some(name) = name {
            processor
                .print([&b"\r\n---------- "[..], name, if counts { b": " } else { b"\r\n" }].concat())?;
        }
        let (mut number, mut count) = (0_u64, 0_u64);
        processor.each_line(name, |this, line| {
            let text = without_line_end(line);
            let found = if ignores_case { finder.find(&page.upper(text)) } else { finder.find(text) };
            let matches = found.is_some() && !self.text.is_empty();
            self.has_matched |= matches;
            number += 1;
            count += u64::from(matches != inverts);
            match matches != inverts && !counts {
                true if numbers => this.print([format!("[{number}]").as_bytes(), line].concat()),
                true => this.print(line),
                false => Ok(()),
            }
        })?;
        if counts { processor.print_line(count.to_string()) } else { Ok(()) }
    }
}

/// The exit code tells whether the text was found, with or without `/V`.
pub fn find(processor: &mut Processor, tail: &[u8]) -> Done<u8> {
    let (mut search, mut has_failed) = (Search::parse(processor, tail)?, false);
    if search.arguments.operands.is_empty() {
        search.run(processor, None)?;
    }
    for word in search.arguments.operands.clone() {
        let names = search.files(processor, &word)?;
        let result = match &names[..] {
            [] => Err(Failure::about_file(DosError::FileNotFound, &word)),
            _ => names.iter().try_for_each(|name| search.run(processor, Some(name))),
        };
        has_failed |= processor.report(result)?.is_none();
    }
    Ok(match (search.has_matched, has_failed) {
        (true, _) => FOUND,
        (false, true) => ERROR,
        (false, false) => NOT_FOUND,
    })
}
