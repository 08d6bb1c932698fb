//! COPY.

use std::io::SeekFrom;

use crate::dos::{Access, Handle};
use crate::drive::{Attributes, DosError, DosPath, Drives, Name};
use crate::shell::Processor;
use crate::shell::arguments::{Arguments, quoted_len, tokens, unquoted};
use crate::shell::failure::{Done, Failure};
use crate::shell::files::{Overwrite, directory_part};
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
            self.write(processor, &group, &target, is_joined, is_joined || is_wild)?;
        }
        Ok(())
    }

    fn write(
        &mut self,
        processor: &mut Processor,
        sources: &[End],
        target: &End,
        is_joined: bool,
        lists: bool,
    ) -> Done {
        let is_target = |source: &End| source.path.is_some() && source.path == target.path;
        let appends = sources.first().is_some_and(is_target);
        if appends && !self.has_plus {
            return Err("File cannot be copied onto itself".into());
        }
        if sources.iter().skip(1).any(is_target) {
            return Err("Content of destination would be lost before copy".into());
        }
        if let Some(path) = target.path.as_ref().filter(|_| !appends)
            && !processor.may_overwrite(path, &mut self.overwrite)?
        {
            return Ok(());
        }
        // A source that cannot be read must be found out before the target is emptied.
        sources.iter().try_for_each(|source| processor.with_file(&source.name, |_, _| Ok(())))?;
        let has_device = target.path.is_none() || sources.iter().any(|source| source.path.is_none());
        let usual = if is_joined || has_device { Content::Text } else { Content::Binary };
        let dos = processor.dos();
        let output =
            if appends { dos.open(&target.name, Access::ReadWrite) } else { dos.create(&target.name) };
        processor.closing(
            output.map_err(|error| Failure::about_file(error, &target.name))?,
            |this, output| {
                for source in sources {
                    if lists {
                        this.print_line(&source.name)?;
                    }
                    let content = source.content.unwrap_or(usual);
                    if is_target(source) {
                        seek_end(this, output, content)?;
                        continue;
                    }
                    this.with_file(&source.name, |this, input| {
                        this.pour(input, output, content)?;
                        let stamp = this.dos().modified(input)?;
                        if is_joined || has_device {
                            Ok(())
                        } else {
                            Ok(this.dos().set_modified(output, stamp)?)
                        }
                    })?;
                }
                let is_text = target.content.map_or(is_joined && sources.len() > 1, |it| it == Content::Text);
                this.write(output, if is_text && target.path.is_some() { &[CTRL_Z] } else { &[] })?;
                // Touching a file must not cut it at a Ctrl-Z.
                if appends && sources.len() > 1 { Ok(this.dos().truncate(output)?) } else { Ok(()) }
            },
        )?;
        self.count += 1;
        Ok(())
    }
}

/// The files that an operand stands for, and whether it could stand for several.
fn expand(processor: &mut Processor, operand: &Operand) -> Done<(Vec<End>, bool)> {
    let content = operand.content;
    if processor.dos().device(&operand.name).is_some() {
        return Ok((vec![End { name: operand.name.clone(), path: None, content }], false));
    }
    let pattern = processor.pattern(&operand.name)?;
    let is_directory = processor.dos().drives.resolve(&operand.name).is_ok_and(|path| path != pattern);
    let mut prefix = directory_part(&operand.name).to_vec();
    if is_directory && prefix != operand.name {
        prefix = [&operand.name[..], b"\\"].concat();
    }
    let prefix = processor.dos().code_page().upper(&prefix);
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
