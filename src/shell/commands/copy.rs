//! COPY.

use std::io::SeekFrom;

use crate::dos::{Access, Handle};
use crate::drive::{Attributes, DosError, DosPath, Drives, Name};
use crate::shell::Processor;
use crate::shell::arguments::{Arguments, quoted_len, tokens, unquoted};
use crate::shell::failure::{Done, Failure};
use crate::shell::files::Overwrite;
use crate::shell::io::Content;
use crate::text::CTRL_Z;

/// A name on the command line. `/A` and `/B` apply to the name before them and to all that follow.
#[derive(Clone)]
struct Operand {
    name: Vec<u8>,
    content: Option<Content>,
}

/// One file or device to read or write.
#[derive(Clone)]
struct End {
    name: Vec<u8>,
    /// A device has none.
    path: Option<DosPath>,
    content: Option<Content>,
}

impl End {
    fn file_name(&self) -> Option<Name> {
        self.path.as_ref()?.name()
    }

    /// Takes the path of `target` if that leads to the same file.
    fn unify(&mut self, target: &Self, drives: &mut Drives) {
        if self
            .path
            .as_ref()
            .zip(target.path.as_ref())
            .is_some_and(|(from, to)| drives.is_same_file(from, to))
        {
            self.path.clone_from(&target.path);
        }
    }
}

struct Job {
    sources: Vec<Operand>,
    target: Option<Operand>,
    has_plus: bool,
    overwrite: Overwrite,
    count: usize,
}

impl Job {
    fn parse(processor: &mut Processor, tail: &[u8]) -> Done<Self> {
        let spaced: Vec<_> = tail.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect();
        let overwrite = processor.overwrite_policy(&Arguments::parse(&spaced, &["A", "B", "V", "Y", "-Y"])?);
        let mut copy = Self { sources: Vec::new(), target: None, has_plus: false, overwrite, count: 0 };
        let (mut content, mut expects_source, mut rest) = (None, true, tail);
        loop {
            for token in tokens(rest.split_off(..quoted_len(rest, |byte| byte == b'+')).unwrap_or_default()) {
                let operand = Operand { name: unquoted(token), content };
                match &token.to_ascii_uppercase()[..] {
                    switch @ (b"/A" | b"/B") => {
                        content = Some(if switch == b"/A" { Content::Text } else { Content::Binary });
                        copy.target
                            .as_mut()
                            .or(copy.sources.last_mut())
                            .into_iter()
                            .for_each(|it| it.content = content);
                    }
                    [b'/', ..] => {}
                    _ if copy.target.is_some() => return Err(Failure::about("Too many parameters", token)),
                    _ if std::mem::take(&mut expects_source) => copy.sources.push(operand),
                    _ => copy.target = Some(operand),
                }
            }
            if rest.split_off_first().is_none() {
                return if copy.sources.is_empty() { Err(Failure::MISSING.into()) } else { Ok(copy) };
            }
            (copy.has_plus, expects_source) = (true, !rest.trim_ascii_start().starts_with(b","));
        }
    }

    fn run(&mut self, processor: &mut Processor) -> Done {
        let target =
            self.target.clone().unwrap_or(Operand { name: Vec::new(), content: self.sources[0].content });
        let template = match processor.dos().device(&target.name) {
            Some(_) => None,
            None => Some(processor.pattern(&target.name)?),
        };
        let target_for = |source: &End| {
            let name = source.file_name().unwrap_or(Name::ANY);
            let path = template
                .as_ref()
                .map(|it| it.parent().join(it.name().unwrap_or(Name::ANY).filled_from(name)));
            End {
                name: path.as_ref().map_or(target.name.clone(), DosPath::to_bytes),
                path,
                content: target.content,
            }
        };
        let is_single_target = template.as_ref().is_none_or(|it| !it.is_wild());
        let (first, is_wild) = expand(processor, &self.sources[0])?;
        let is_joined = self.has_plus || is_wild && is_single_target;
        // `*.A + *.B *.C` joins files pair by pair; otherwise everything goes into one target.
        let is_paired = !is_single_target && (!self.has_plus || is_wild && self.target.is_some());
        if first.is_empty() && !self.has_plus {
            return Err(Failure::about_file(DosError::FileNotFound, &self.sources[0].name));
        }
        let groups = if is_paired { first.into_iter().map(|it| vec![it]).collect() } else { vec![first] };
        for mut group in groups {
            for operand in &self.sources[1..] {
                let leader = group.first().and_then(End::file_name).filter(|_| is_paired);
                let matches_leader = |end: &End| {
                    leader.is_none_or(|it| end.file_name().is_some_and(|name| name.base() == it.base()))
                };
                let (ends, is_wild) = expand(processor, operand)?;
                group.extend(ends.into_iter().filter(|end| !is_wild || matches_leader(end)));
            }
            let target = target_for(group.first().ok_or(DosError::FileNotFound)?);
            group.iter_mut().for_each(|source| source.unify(&target, &mut processor.dos().drives));
            if group.len() > 1 && !self.has_plus {
                // `COPY *.TXT ALL.TXT` must not swallow what it is writing.
                group.retain(|source| source.path != target.path);
            }
            let transfer =
                Transfer { sources: group, target, is_joined, lists_sources: is_joined || is_wild };
            if transfer.appends() && !self.has_plus {
                return Err("File cannot be copied onto itself".into());
            }
            self.count += usize::from(transfer.run(processor, &mut self.overwrite)?);
        }
        Ok(())
    }
}

/// The making of one target.
struct Transfer {
    sources: Vec<End>,
    target: End,
    is_joined: bool,
    lists_sources: bool,
}

impl Transfer {
    fn is_target(&self, source: &End) -> bool {
        source.path.is_some() && source.path == self.target.path
    }

    fn appends(&self) -> bool {
        self.sources.first().is_some_and(|first| self.is_target(first))
    }

    /// One file becomes another, so every byte and the time stamp are kept.
    fn is_exact(&self) -> bool {
        !self.is_joined && self.sources.iter().chain([&self.target]).all(|end| end.path.is_some())
    }

    /// Returns false if the user keeps the old target.
    fn run(&self, processor: &mut Processor, overwrite: &mut Overwrite) -> Done<bool> {
        if self.sources.iter().skip(1).any(|source| self.is_target(source)) {
            return Err("Content of destination would be lost before copy".into());
        }
        if let Some(path) = self.target.path.as_ref().filter(|_| !self.appends())
            && !processor.may_overwrite(path, overwrite)?
        {
            return Ok(false);
        }
        // A source that cannot be read must be found out before the target is emptied.
        self.sources.iter().try_for_each(|source| processor.with_file(&source.name, |_, _| Ok(())))?;
        let (name, fill) = (&self.target.name, |this: &mut Processor, output| {
            self.sources.iter().try_for_each(|source| self.add(this, source, output))?;
            self.finish(this, output)
        });
        if self.appends() {
            let output = processor.dos().open(name, Access::ReadWrite);
            processor.closing(output.map_err(|error| Failure::about_file(error, name))?, fill)?;
        } else {
            processor.with_new_file(name, fill)?;
        }
        Ok(true)
    }

    fn add(&self, processor: &mut Processor, source: &End, output: Handle) -> Done {
        if self.lists_sources {
            processor.print_line(&source.name)?;
        }
        let content = source.content.unwrap_or(if self.is_exact() { Content::Binary } else { Content::Text });
        if self.is_target(source) {
            return seek_end(processor, output, content);
        }
        processor.with_file(&source.name, |this, input| {
            this.pour(input, output, content)?;
            let stamp = this.dos().modified(input)?;
            if self.is_exact() { Ok(this.dos().set_modified(output, stamp)?) } else { Ok(()) }
        })
    }

    fn finish(&self, processor: &mut Processor, output: Handle) -> Done {
        let has_several = self.sources.len() > 1;
        let is_text = self.target.content.map_or(self.is_joined && has_several, |it| it == Content::Text);
        processor.write(output, if is_text && self.target.path.is_some() { &[CTRL_Z] } else { &[] })?;
        // Touching a file must not cut it at a Ctrl-Z.
        if self.appends() && has_several { Ok(processor.dos().truncate(output)?) } else { Ok(()) }
    }
}

/// The files that an operand stands for, and whether it could stand for several.
fn expand(processor: &mut Processor, operand: &Operand) -> Done<(Vec<End>, bool)> {
    let content = operand.content;
    if processor.dos().device(&operand.name).is_some() {
        return Ok((vec![End { name: operand.name.clone(), path: None, content }], false));
    }
    let pattern = processor.pattern(&operand.name)?;
    let prefix = processor.typed_directory(&operand.name);
    let found = processor.list(&pattern, Attributes::empty()).into_iter();
    let ends = found.map(|it| End {
        name: [&prefix[..], &it.entry.name.to_bytes()].concat(),
        path: Some(it.path),
        content,
    });
    Ok((ends.collect(), pattern.is_wild()))
}

fn seek_end(processor: &mut Processor, file: Handle, content: Content) -> Done {
    if content == Content::Text {
        while processor.dos().read_line(file)?.is_some() {}
    } else {
        processor.dos().seek(file, SeekFrom::End(0))?;
    }
    Ok(())
}

pub fn copy(processor: &mut Processor, tail: &[u8]) -> Done {
    let mut copy = Job::parse(processor, tail)?;
    let result = copy.run(processor);
    processor.report(result)?;
    processor.print_line(format!("{:9} file(s) copied", copy.count))
}
