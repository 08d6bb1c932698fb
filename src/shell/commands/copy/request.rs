//! What COPY is asked to do.

use crate::shell::Processor;
use crate::shell::arguments::{Arguments, Problem};
use crate::shell::failure::{Done, Failure};
use crate::shell::files::Overwrite;
use crate::shell::io::Content;
use crate::shell::words::{quoted_len, tokens, unquoted};

const SWITCHES: &[&str] = &["A", "B", "V", "Y", "-Y"];

/// A name on the command line. `/A` and `/B` apply to the name before them and to all that follow.
#[derive(Clone)]
pub struct Operand {
    pub name: Vec<u8>,
    pub content: Option<Content>,
}

pub struct Request {
    pub sources: Vec<Operand>,
    /// With none on the line, its name is empty.
    pub target: Operand,
    /// The line has `+` between two sources, or `+,,`.
    pub has_plus: bool,
    pub overwrite: Overwrite,
}

impl Request {
    pub fn parse(processor: &mut Processor, tail: &[u8]) -> Done<Self> {
        let spaced = Vec::from_iter(tail.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }));
        tokens(&spaced).try_for_each(|token| processor.check_drive(token.text))?;
        let arguments = Arguments::parse(&spaced, SWITCHES, 0..=usize::MAX)
            .map_err(|it| Failure::about(it.problem, &[b" ", it.place.trim_ascii()].concat()))?;
        let (mut sources, mut target) = (Vec::<Operand>::new(), None::<Operand>);
        let (mut content, mut expects_source, mut is_touch, mut rest) = (None, true, false, tail);
        // A switch before all the names decides for the target, whatever follows.
        let mut leading = None;
        loop {
            for token in tokens(rest.split_off(..quoted_len(rest, |byte| byte == b'+')).unwrap_or_default()) {
                let name = if processor.shell.is_strict() { token.text.into() } else { unquoted(token.text) };
                match &token.text.to_ascii_uppercase()[..] {
                    switch @ (b"/A" | b"/B") => {
                        content = Some(if switch == b"/A" { Content::Text } else { Content::Binary });
                        let operand = target.as_mut().or(sources.last_mut());
                        *operand.map_or(&mut leading, |it| &mut it.content) = content;
                    }
                    [b'/', ..] => {}
                    _ if target.is_some() => return Err(Problem::TooMany.into()),
                    _ if std::mem::take(&mut expects_source) => sources.push(Operand { name, content }),
                    _ => target = Some(Operand { name, content }),
                }
            }
            if rest.split_off_first().is_none() {
                break;
            }
            is_touch = rest.trim_ascii_start().starts_with(b",");
            expects_source = !is_touch;
        }
        if sources.is_empty() {
            return Err(Problem::Missing.into());
        }
        let mut target = target.unwrap_or(Operand { name: Vec::new(), content });
        target.content = leading.or(target.content);
        Ok(Self {
            has_plus: is_touch || sources.len() > 1,
            target,
            overwrite: processor.overwrite_policy(&arguments),
            sources,
        })
    }
}
