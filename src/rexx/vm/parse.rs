//! Takes a string apart by a template.

use std::ops::Range;

use super::{
    Machine,
    source::{Brief, Lengthy, Source, word_in_white_space},
};
use crate::rexx::{
    builtins::find_bytes,
    compile::{Op, Template},
    error::{ErrorCode, Fault},
    number::Small,
    state::Register,
    syntax::PatternKind,
    value::{Scratch, Value},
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

    #[inline(always)]
    pub fn parse(&mut self, source: Register, template: &Template) -> Result<(), Fault> {
        // The targets may include the source, so the text is held apart from it.
        let source = self.state.read(source)?;
        let Some(short) = source.short() else { return self.parse_lengthy(source.clone(), template) };
        let number = if let Value::Int(number) = *source { Some(number) } else { None };
        self.take_apart(&Brief::new(short, &short.words().0[..short.len()], number), template)
    }

    #[inline(always)]
    fn parse_lengthy(&mut self, source: Value, template: &Template) -> Result<(), Fault> {
        self.take_apart(&Lengthy::new(&source, source.bytes(&mut Scratch::default())), template)
    }

    /// Tells whether the parts between the blanks were all numbers.
    #[inline(never)]
    pub fn deal(&mut self, parts: &[Register], template: &Template) -> bool {
        let (variables, mut numbers) = (&mut self.state.variables, [None; Op::MOST_DEALT]);
        for (number, &part) in numbers.iter_mut().zip(parts.iter().step_by(2)) {
            *number = variables.get(part).and_then(Small::of_number);
            if number.is_none() {
                return false;
            }
        }
        for pair in numbers.into_iter().zip(&template.sections[0].targets) {
            if let (Some(number), &Some(target)) = pair {
                number.assign_to(variables.place(target));
            }
        }
        true
    }

    #[inline(always)]
    fn take_apart(&mut self, source: &impl Source, template: &Template) -> Result<(), Fault> {
        let text = source.text();
        let saved =
            template.cursor.and_then(|cursor| self.state.variables.integer(cursor)).unwrap_or(0) as u64;
        let mut last = (saved >> 32) as usize..saved as u32 as usize;
        for section in &template.sections {
            let part = match section.pattern {
                None => last.end..text.len(),
                Some((PatternKind::Search, pattern)) => {
                    let from = last.end;
                    last = self.search(source, from, pattern, template)?;
                    from..last.start
                }
                Some((kind, pattern)) => {
                    let from = if kind == PatternKind::Absolute { last.end } else { last.start };
                    let to = self.position(text, last.start, kind, pattern, template)?;
                    last = to..to;
                    from..if to > from { to } else { text.len() }
                }
            };
            self.assign_words(source, part, &section.targets, template)?;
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
        source: &impl Source,
        from: usize,
        pattern: Register,
        template: &Template,
    ) -> Result<Match, Fault> {
        let text = source.text();
        let found = match self.state.read(pattern)? {
            Value::Inline { len: 1, words } if !template.caseless => source.find(words.0[0], from),
            Value::Inline { len: 0, .. } => text.len()..text.len(),
            needle => find_value(text, from, needle, template.caseless),
        };
        source.charge(&self.state, found.start - from);
        Ok(found)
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
        let count = match self.state.variables.integer(pattern) {
            Some(count @ 0..=999_999_999) => count as usize,
            _ => self.written_position(pattern)?,
        };
        let (from, count) =
            if kind == PatternKind::Absolute { (0, count.saturating_sub(1)) } else { (from, count) };
        Ok(match (kind == PatternKind::Backward, template.counts_characters) {
            (false, false) => (from + count).min(text.len()),
            (true, false) => from.saturating_sub(count),
            (false, true) => nth_start(text, from..text.len(), count).unwrap_or(text.len()),
            (true, true) => nth_start(text, (0..=from).rev(), count).unwrap_or(0),
        })
    }

    #[inline(never)]
    fn written_position(&self, pattern: Register) -> Result<usize, Fault> {
        let value = self.state.read(pattern)?;
        match self.state.settings.numeric.count(value) {
            Some(count @ 0..) => Ok(count as usize),
            _ => ErrorCode::InvalidWholeNumber
                .sub(4)
                .insert(value)
                .raise(format!("the position {} is not a whole number, zero or more", value.quoted())),
        }
    }

    /// Each target but the last takes a word. The last takes what is left after one blank.
    #[inline(always)]
    fn assign_words(
        &mut self,
        source: &impl Source,
        mut part: Range<usize>,
        targets: &[Option<Register>],
        template: &Template,
    ) -> Result<(), Fault> {
        let Some((last, words)) = targets.split_last() else { return Ok(()) };
        for &target in words {
            let word = match template.knows_white_space {
                true => word_in_white_space(source.text(), part.clone()),
                false => source.word(part.clone()),
            };
            source.charge(&self.state, word.end - part.start);
            part.start = (word.end + 1).min(part.end);
            if let Some(target) = target {
                source.assign(&mut self.state, target, word)?;
            }
        }
        match *last {
            Some(target) => source.assign(&mut self.state, target, part),
            None => Ok(()),
        }
    }
}

#[inline(never)]
fn find_value(text: &[u8], from: usize, needle: &Value, is_caseless: bool) -> Match {
    let (haystack, needle) = (&text[from..], &*needle.text());
    let found = match is_caseless {
        true => find_bytes(&haystack.to_ascii_uppercase(), &needle.to_ascii_uppercase()),
        false => find_bytes(haystack, needle),
    };
    found.map_or(text.len()..text.len(), |offset| from + offset..from + offset + needle.len())
}

/// Among some offsets, one of those at which a character starts.
#[inline(never)]
fn nth_start(text: &[u8], offsets: impl Iterator<Item = usize>, index: usize) -> Option<usize> {
    offsets.filter(|&offset| text.get(offset).is_none_or(|byte| byte & 0xC0 != 0x80)).nth(index)
}
