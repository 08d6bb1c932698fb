//! Splits a command line at its pipes and takes out its redirections.

use super::arguments::{is_delimiter, quoted_len, unquoted};
use super::failure::Done;

const MAX_EXPANDED: usize = 1 << 16;

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Stage {
    pub command: Vec<u8>,
    pub input: Option<Vec<u8>>,
    pub output: Option<Output>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Output {
    pub name: Vec<u8>,
    pub appends: bool,
}

fn is_operator(byte: u8) -> bool {
    b"<>|".contains(&byte)
}

/// `None` if a pipe has no command on one side. Blanks around a redirection stay in the command, as on DOS.
pub fn parse(mut line: &[u8]) -> Option<Vec<Stage>> {
    let (mut stages, mut stage) = (Vec::new(), Stage::default());
    loop {
        stage.command.extend(line.split_off(..quoted_len(line, is_operator))?);
        match line.split_off_first() {
            None => break,
            Some(b'|') => stages.push(std::mem::take(&mut stage)),
            Some(b'<') => stage.input = Some(take_name(&mut line)),
            Some(_) => {
                let appends = line.starts_with(b">");
                line = &line[appends.into()..];
                stage.output = Some(Output { name: take_name(&mut line), appends });
            }
        }
    }
    stages.push(stage);
    (stages.len() == 1 || stages.iter().all(|stage| !stage.command.trim_ascii().is_empty())).then_some(stages)
}

/// Adds the value of a variable to a line, which must not grow without end.
pub fn substitute(line: &mut Vec<u8>, value: &[u8]) -> Done {
    if line.len() + value.len() > MAX_EXPANDED {
        return Err("Line too long".into());
    }
    line.extend_from_slice(value);
    Ok(())
}

fn take_name(line: &mut &[u8]) -> Vec<u8> {
    *line = line.trim_ascii_start();
    let len = quoted_len(line, |byte| is_delimiter(byte) || is_operator(byte) || byte == b'/');
    unquoted(line.split_off(..len).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn redirections_may_stand_anywhere_outside_quotation_marks() {
        let stages = parse(br#"<in find "a|b>" |sort>>out /r"#).unwrap();
        let output = Some(Output { name: b"out".into(), appends: true });
        let find = Stage { command: br#" find "a|b>" "#.into(), input: Some(b"in".into()), output: None };
        assert_eq!(stages, [find, Stage { command: b"sort /r".into(), input: None, output }]);
        assert_eq!(parse(b"dir |"), None);
    }
}
