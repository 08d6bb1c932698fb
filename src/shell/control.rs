//! The commands that decide what runs next.

use super::arguments::{
    is_delimiter, number, quoted_len, skip_delimiters, split_word, tokens, unquoted, words,
};
use super::failure::{Done, Failure};
use super::files::has_wildcards;
use super::line::substitute;
use super::{Completion, Processor};
use crate::drive::Attributes;

const SYNTAX_ERROR: &str = "Syntax error";

fn after_if(command: &[u8]) -> Option<&[u8]> {
    let (word, rest) = split_word(command);
    word.eq_ignore_ascii_case(b"IF").then_some(rest)
}

pub fn run_if(processor: &mut Processor, mut tail: &[u8]) -> Done<Completion> {
    loop {
        let (holds, command) = condition(processor, tail)?;
        if skip_delimiters(command).is_empty() {
            return Err(SYNTAX_ERROR.into());
        }
        match after_if(command) {
            _ if !holds => return Ok(Completion::Internal),
            Some(next) => tail = next,
            None => return Ok(processor.nested(|this| this.run_command(command))?),
        }
    }
}

/// Whether the condition at the start of `text` holds, and the command after it.
fn condition<'a>(processor: &mut Processor, mut text: &'a [u8]) -> Done<(bool, &'a [u8])> {
    let is_keyword = |text: &[u8], keyword: &[u8]| {
        let (word, rest) = split_word(text);
        word.eq_ignore_ascii_case(keyword) && !rest.trim_ascii_start().starts_with(b"==")
    };
    let mut is_negated = false;
    while is_keyword(text, b"NOT") {
        (is_negated, text) = (!is_negated, split_word(text).1);
    }
    let (holds, command) = if split_word(text).0.eq_ignore_ascii_case(b"ERRORLEVEL") {
        let (level, command) = split_word(split_word(text).1);
        // As on DOS, any character is a digit and the value wraps: `H5` is 245, which scripts rely on.
        let level =
            level.iter().fold(0_u8, |sum, byte| sum.wrapping_mul(10).wrapping_add(byte.wrapping_sub(b'0')));
        (processor.shell.errorlevel >= level, command)
    } else if is_keyword(text, b"EXIST") {
        let (name, command) = split_word(split_word(text).1);
        let name = unquoted(name);
        let (dos, wanted) = (processor.dos(), Attributes::HIDDEN | Attributes::SYSTEM);
        let has_file =
            dos.drives.resolve(&name).is_ok_and(|it| dos.drives.search(&it, wanted).next().is_some());
        (has_file || dos.device(&name).is_some(), command)
    } else {
        let text = text.trim_ascii_start();
        let (left, rest) = text.split_at(quoted_len(text, is_delimiter));
        let rest =
            rest.trim_ascii_start().strip_prefix(b"==").filter(|_| !left.is_empty()).ok_or(SYNTAX_ERROR)?;
        let (right, command) = split_word(rest);
        (left == right, command)
    };
    Ok((holds != is_negated, command))
}

/// `FOR %v IN (items) DO command`. An item with wildcards stands for the files that match it.
pub fn run_for(processor: &mut Processor, tail: &[u8]) -> Done<Completion> {
    if processor.is_in_for {
        return Err("FOR cannot be nested".into());
    }
    let (variable, items, command) = parse_for(tail).ok_or(SYNTAX_ERROR)?;
    processor.batch.iter_mut().for_each(|batch| batch.has_jumped = false);
    let mut completion = Completion::Internal;
    for item in words(items).flat_map(split_at_slashes) {
        let values =
            if has_wildcards(item) { processor.expand_wildcards(&unquoted(item)) } else { vec![item.into()] };
        for value in values {
            let command = with_value(command, variable, &value)?;
            if processor.batch.is_some() || processor.is_interactive {
                processor.echo_command(skip_delimiters(&command))?;
            }
            processor.is_in_for = true;
            let result = processor.run_command(&command);
            processor.is_in_for = false;
            completion = result?;
            if processor.is_exiting || processor.batch.as_ref().is_some_and(|batch| batch.has_jumped) {
                return Ok(completion);
            }
        }
    }
    Ok(completion)
}

/// The character after a slash is an item of its own, which is how batch files take a word apart.
fn split_at_slashes(word: &[u8]) -> impl Iterator<Item = &[u8]> {
    let parts = tokens(word).flat_map(|token| match token {
        [b'/', _, ..] => [&token[1..2], &token[2..]],
        _ => [token, &[]],
    });
    parts.filter(|part| !part.is_empty())
}

fn parse_for(tail: &[u8]) -> Option<(u8, &[u8], &[u8])> {
    let (&[b'%', variable], rest) = split_word(tail) else { return None };
    let (keyword, rest) = rest.split_at(memchr::memchr(b'(', rest)?);
    let (items, rest) = rest[1..].split_at(quoted_len(&rest[1..], |byte| byte == b')'));
    let (action, command) = split_word(rest.strip_prefix(b")")?);
    let is_well_formed =
        keyword.trim_ascii().eq_ignore_ascii_case(b"IN") && action.eq_ignore_ascii_case(b"DO");
    is_well_formed.then_some((variable, items, command))
}

fn with_value(mut command: &[u8], variable: u8, value: &[u8]) -> Done<Vec<u8>> {
    let mut result = Vec::new();
    while let Some(at) = memchr::memmem::find(command, &[b'%', variable]) {
        result.extend_from_slice(&command[..at]);
        substitute(&mut result, value)?;
        command = &command[at + 2..];
    }
    Ok([&result[..], command].concat())
}

/// Runs a command with the batch file set aside, so that another batch file comes back to it.
pub fn call(processor: &mut Processor, tail: &[u8]) -> Done<Completion> {
    let caller = processor.batch.take();
    let result = processor.nested(|this| this.run_command(tail));
    processor.batch = caller;
    Ok(result?)
}

/// There is no upper memory, so the program runs where any other would.
pub fn load_high(processor: &mut Processor, mut tail: &[u8]) -> Done<Completion> {
    while let [b'/', rest @ ..] = tail.trim_ascii_start() {
        tail = &rest[quoted_len(rest, |byte| b" \t/".contains(&byte))..];
    }
    if tail.trim_ascii().is_empty() {
        return Err(Failure::MISSING.into());
    }
    Ok(processor.nested(|this| this.run_command(tail))?)
}

pub fn go_to(processor: &mut Processor, tail: &[u8]) -> Done {
    let dos = &mut processor.shell.dos;
    processor.batch.as_mut().map_or(Ok(()), |batch| batch.go_to(skip_delimiters(tail), dos))
}

pub fn shift(processor: &mut Processor, _: &[u8]) -> Done {
    processor.batch.iter_mut().for_each(|batch| batch.shift());
    Ok(())
}

pub fn exit(processor: &mut Processor, tail: &[u8]) -> Done {
    processor.shell.errorlevel = words(tail).find_map(number).unwrap_or(processor.shell.errorlevel);
    processor.is_exiting = true;
    Ok(())
}
