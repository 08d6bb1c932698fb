//! FIND, SORT and MORE.

use memchr::memmem::Finder;

use crate::dos::Handle;
use crate::drive::{DosError, File};
use crate::shell::Processor;
use crate::shell::arguments::{Arguments, number, tokens};
use crate::shell::failure::{Done, Failure};
use crate::shell::files::has_wildcards;

/// Reads the named file, or standard input.
fn each_line_of(
    processor: &mut Processor,
    name: Option<&[u8]>,
    mut visit: impl FnMut(&mut Processor, &[u8]) -> Done,
) -> Done {
    match name {
        Some(name) => {
            processor.with_file(name, |this, file| this.each_line(file, |this, line| visit(this, line)))
        }
        None => processor.each_line(Handle::STDIN, |this, line| visit(this, line)),
    }
}

/// The files that the words stand for. A word that matches none stays, to be reported.
fn file_names(processor: &mut Processor, words: &[Vec<u8>]) -> Vec<Option<Vec<u8>>> {
    let mut names = Vec::new();
    for word in words {
        let found = if has_wildcards(word) { processor.expand_wildcards(word) } else { Vec::new() };
        names.extend(if found.is_empty() { vec![word.clone()] } else { found });
    }
    let page = processor.dos().code_page();
    if names.is_empty() { vec![None] } else { names.iter().map(|name| Some(page.upper(name))).collect() }
}

/// The text between the outer quotation marks, where two marks stand for one.
fn literal(token: &[u8]) -> Option<Vec<u8>> {
    let mut bytes = token.strip_prefix(b"\"")?.strip_suffix(b"\"")?.iter().copied().peekable();
    Some(Vec::from_iter(std::iter::from_fn(|| {
        let byte = bytes.next()?;
        bytes.next_if(|&next| byte == b'"' && next == b'"');
        Some(byte)
    })))
}

/// Exits with 0 if any line was selected, 1 if none was, and 2 after an error.
pub fn find(processor: &mut Processor, tail: &[u8]) -> Done<u8> {
    let arguments = Arguments::parse(tail, &["V", "C", "N", "I"])?;
    let first = tokens(tail).find(|token| token[0] != b'/').ok_or("FIND: Required parameter missing")?;
    let text = literal(first).ok_or("FIND: Parameter format not correct")?;
    let [inverts, counts, numbers, ignores_case] = ["V", "C", "N", "I"].map(|switch| arguments.has(switch));
    let page = processor.dos().code_page();
    let text = if ignores_case { page.upper(&text) } else { text };
    let finder = Finder::new(&text);
    let (mut has_selected, mut has_failed) = (false, false);
    for name in file_names(processor, &arguments.words[1..]) {
        let heading = name.as_ref().map(|name| [b"\r\n---------- ", &name[..]].concat());
        let (mut number, mut count) = (0_u64, 0_u64);
        let mut search = |this: &mut Processor| {
            if let Some((name, heading)) = name.as_ref().zip(heading.as_ref()) {
                this.with_file(name, |this, _| {
                    this.print([&heading[..], if counts { b": " } else { b"\r\n" }].concat())
                })?;
            }
            each_line_of(this, name.as_deref(), |this, line| {
                number += 1;
                let found = if ignores_case { finder.find(&page.upper(line)) } else { finder.find(line) };
                if (found.is_some() && !text.is_empty()) == inverts {
                    return Ok(());
                }
                count += 1;
                let prefix = if numbers { format!("[{number}]") } else { String::new() };
                if counts { Ok(()) } else { this.print_line([prefix.as_bytes(), line].concat()) }
            })?;
            if counts { this.print_line(count.to_string()) } else { Ok(()) }
        };
        let result = search(processor);
        has_failed |= processor.report(result)?.is_none();
        has_selected |= count > 0;
    }
    Ok(if has_failed { 2 } else { (!has_selected).into() })
}

/// Case and accents make no difference, and equal lines keep their order.
pub fn sort(processor: &mut Processor, tail: &[u8]) -> Done<u8> {
    let arguments = Arguments::parse(tail, &["R", "+:"])?;
    let column = arguments.value("+").unwrap_or(b"1");
    let skipped = number::<usize>(column).and_then(|it| it.checked_sub(1));
    let skipped = skipped.ok_or_else(|| Failure::about("Invalid parameter", column))?;
    let (mut lines, mut size) = (Vec::new(), 0);
    each_line_of(processor, arguments.at_most::<1>()?[0], |_, line| {
        size += line.len() + size_of::<Vec<u8>>();
        lines.push(line.to_vec());
        if size > File::MAX_IN_MEMORY { Err(DosError::InsufficientMemory.into()) } else { Ok(()) }
    })?;
    let (table, is_reversed) = (processor.dos().collating_table(), arguments.has("R"));
    let weight = |byte: &u8| table[usize::from(*byte)];
    lines.sort_by(|a, b| {
        let order = a.iter().skip(skipped).map(weight).cmp(b.iter().skip(skipped).map(weight));
        if is_reversed { order.reverse() } else { order }
    });
    lines.chunks(1024).try_for_each(|chunk| processor.print_line(chunk.join(&b"\r\n"[..])))?;
    Ok(0)
}

pub fn more(processor: &mut Processor, tail: &[u8]) -> Done<u8> {
    let arguments = Arguments::parse(tail, &[])?;
    let (can_page, mut shown) = (processor.can_page(), 0);
    for name in file_names(processor, &arguments.words) {
        each_line_of(processor, name.as_deref(), |this, line| {
            let (columns, rows) = (usize::from(this.dos().pc.columns()), usize::from(this.dos().pc.rows()));
            let height = 1 + line.len() / columns.max(1);
            if can_page && shown > 0 && shown + height >= rows {
                this.dos().echo(b"-- More --")?;
                this.read_key()?;
                this.dos().echo(b"\r          \r")?;
                shown = 0;
            }
            shown += height;
            this.print_line(line)
        })?;
    }
    Ok(0)
}
