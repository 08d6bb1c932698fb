//! Takes a string apart by a template.

use std::ops::Range;

use super::Machine;
use crate::rexx::{
    builtins::find_bytes,
    compile::Template,
    error::{ErrorCode, Fault},
    state::Register,
    syntax::PatternKind,
    value::{INLINE, Scratch, Value},
};

/// Where the last pattern matched. A position matches an empty string.
type Match = Range<usize>;

impl Machine<'_> {
    #[inline(always)]
    pub fn load_argument(&mut self, to: Register, index: u32) {
        let argument =
            self.state.routine_arguments().get(index as usize).filter(|argument| !argument.is_missing());
        match argument {
            Some(&Value::Int(number)) => self.state.variables.set_integer(to, number),
            _ => self.state.variables.set(to, argument.map_or(Value::EMPTY, Value::clone)),
        }
    }

    #[inline(never)]
    pub fn parse(&mut self, source: Register, template: &Template) -> Result<(), Fault> {
        let (source, mut scratch) = (self.state.read(source)?.clone(), Scratch::default());
        let text = source.bytes(&mut scratch);
        let saved =
            template.cursor.and_then(|cursor| self.state.variables.integer(cursor)).unwrap_or(0) as u64;
        let mut last = (saved >> 32) as usize..saved as u32 as usize;
        for section in &template.sections {
            let part = match section.pattern {
                None => last.end..text.len(),
                Some((PatternKind::Search, pattern)) => {
                    let from = last.end;
                    last = self.search(text, from, pattern, template)?;
                    from..last.start
                }
                Some((kind, pattern)) => {
                    let from = if kind == PatternKind::Absolute { last.end } else { last.start };
                    let to = self.position(text, last.start, kind, pattern, template)?;
                    last = to..to;
                    from..if to > from { to } else { text.len() }
                }
            };
            self.assign_words(&source, text, part, &section.targets)?;
        }
        if let Some(cursor) = template.cursor {
            self.state
                .variables
                .set(cursor, Value::Int(((last.start as u64) << 32 | last.end as u64) as i64));
        }
        Ok(())
    }

    #[inline(always)]
    fn search(
        &self,
        text: &[u8],
        from: usize,
        pattern: Register,
        template: &Template,
    ) -> Result<Match, Fault> {
        let (needle, rest) = (&*self.state.read(pattern)?.text(), &text[from..]);
        let found = if template.caseless { find_caseless(rest, needle) } else { find_bytes(rest, needle) };
        self.state.meter.burn_for_bytes(found.unwrap_or(rest.len()));
        Ok(found.map_or(text.len()..text.len(), |offset| from + offset..from + offset + needle.len()))
    }

    #[inline(always)]
    fn position(
        &self,
        text: &[u8],
        from: usize,
        kind: PatternKind,
        pattern: Register,
        template: &Template,
    ) -> Result<usize, Fault> {
        let value = self.state.read(pattern)?;
        let Some(count) =
            self.state.settings.numeric.count(value).and_then(|count| usize::try_from(count).ok())
        else {
            return ErrorCode::InvalidWholeNumber
                .raise(format!("the position {} is not a whole number, zero or more", value.quoted()));
        };
        let (from, count) =
            if kind == PatternKind::Absolute { (0, count.saturating_sub(1)) } else { (from, count) };
        let starts_character = |offset: &usize| text.get(*offset).is_none_or(|byte| byte & 0xC0 != 0x80);
        Ok(match (kind == PatternKind::Backward, template.counts_characters) {
            (false, false) => (from + count).min(text.len()),
            (true, false) => from.saturating_sub(count),
            (false, true) => (from..text.len()).filter(starts_character).nth(count).unwrap_or(text.len()),
            (true, true) => (0..=from).rev().filter(starts_character).nth(count).unwrap_or(0),
        })
    }

    /// Each target but the last takes a word. The last takes what is left after one blank.
    #[inline(always)]
    fn assign_words(
        &mut self,
        source: &Value,
        text: &[u8],
        mut part: Range<usize>,
        targets: &[Option<Register>],
    ) -> Result<(), Fault> {
        let Some((last, words)) = targets.split_last() else { return Ok(()) };
        for &target in words {
            let start = part.start + text[part.clone()].iter().take_while(|&&byte| byte == b' ').count();
            let end = start + text[start..part.end].iter().take_while(|&&byte| byte != b' ').count();
            self.assign_part(target, source, text, start..end)?;
            part.start = (end + 1).min(part.end);
        }
        self.assign_part(*last, source, text, part)
    }

    #[inline(always)]
    fn assign_part(
        &mut self,
        target: Option<Register>,
        source: &Value,
        text: &[u8],
        part: Range<usize>,
    ) -> Result<(), Fault> {
        let Some(target) = target else { return Ok(()) };
        let (length, place) = (part.len(), self.state.variables.place(target));
        place.set_part(source, text, part);
        if length > INLINE && !place.shares_buffer_with(source) { self.state.reserve(length) } else { Ok(()) }
    }
}

#[cold]
fn find_caseless(haystack: &[u8], needle: &[u8]) -> Option<usize> {
    find_bytes(&haystack.to_ascii_uppercase(), &needle.to_ascii_uppercase())
}
