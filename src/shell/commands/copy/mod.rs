//! COPY: which sources go into which targets.

mod request;
mod transfer;

use self::request::{Operand, Request};
use self::transfer::{End, Manner, Transfer};
use crate::drive::{Attributes, DosError, DosPath, Name};
use crate::shell::Processor;
use crate::shell::failure::{Done, Failure};

/// An operand, and where it leads.
struct Place {
    operand: Operand,
    /// What goes before the name of each of its files.
    prefix: Vec<u8>,
    kind: Kind,
}

enum Kind {
    Device,
    Files(DosPath),
    /// No file can have such a name.
    Malformed,
}

impl Place {
    /// A directory that is missing ends the command before it counts anything.
    fn find(processor: &mut Processor, operand: &Operand) -> Done<Self> {
        let name = &operand.name;
        let kind = match processor.dos().drives().resolve(name) {
            _ if processor.dos().files().device(name).is_some() => Kind::Device,
            Err(DosError::FileNotFound) => Kind::Malformed,
            _ => Kind::Files(processor.pattern(name)?),
        };
        Ok(Self { operand: operand.clone(), prefix: processor.typed_directory(name), kind })
    }

    fn is_wild(&self) -> bool {
        matches!(&self.kind, Kind::Files(pattern) if pattern.is_wild())
    }

    fn end(&self, path: Option<DosPath>) -> End {
        let name = match path.as_ref().and_then(DosPath::name) {
            Some(name) => [&self.prefix[..], &name.to_bytes()].concat(),
            None => self.operand.name.to_ascii_uppercase(),
        };
        End { name, path, content: self.operand.content }
    }

    fn sources(&self, processor: &mut Processor) -> Vec<End> {
        match &self.kind {
            Kind::Device => vec![self.end(None)],
            Kind::Files(pattern) => processor
                .list(pattern, Attributes::empty())
                .into_iter()
                .map(|it| self.end(Some(it.path)))
                .collect(),
            Kind::Malformed => Vec::new(),
        }
    }

    /// Wildcards take their letters from the source's name.
    fn target_for(&self, source: &End) -> End {
        let Kind::Files(pattern) = &self.kind else { return self.end(None) };
        let from = source.file_name().or_else(|| Name::parse(&source.name, Default::default()));
        let name = pattern.name().unwrap_or(Name::ANY).filled_from(from.unwrap_or(Name::ANY));
        self.end(Some(pattern.parent().join(name)))
    }

    fn not_found(&self) -> Failure {
        let name = match &self.kind {
            Kind::Files(pattern) if self.is_wild() => {
                [&self.prefix[..], &pattern.name().unwrap_or(Name::ANY).to_bytes()].concat()
            }
            _ => self.operand.name.clone(),
        };
        Failure::about_file(DosError::FileNotFound, &name)
    }
}

/// The sources of each target. In `*.A + *.B *.C`, files of one name belong together.
fn groups(processor: &mut Processor, sources: &[Place], is_paired: bool) -> Vec<Vec<End>> {
    let first = sources[0].sources(processor);
    let mut groups = if is_paired { first.into_iter().map(|it| vec![it]).collect() } else { vec![first] };
    for place in &sources[1..] {
        let ends = place.sources(processor);
        for group in &mut groups {
            let leader = group.first().and_then(End::file_name).filter(|_| is_paired && place.is_wild());
            let belongs = |end: &&End| {
                leader.is_none_or(|it| end.file_name().is_some_and(|name| name.base() == it.base()))
            };
            group.extend(ends.iter().filter(belongs).cloned());
        }
    }
    groups.retain(|group| !group.is_empty());
    groups
}

pub fn copy(processor: &mut Processor, tail: &[u8]) -> Done {
    let mut request = Request::parse(processor, tail)?;
    processor.check_ending(&request.target.name, Failure::INVALID_DIRECTORY)?;
    let target = Place::find(processor, &request.target);
    let sources = request.sources.iter().map(|operand| {
        processor.check_ending(&operand.name, DosError::PathNotFound)?;
        Place::find(processor, operand)
    });
    let sources = sources.collect::<Done<Vec<_>>>()?;
    let target = match target {
        Ok(target) => target,
        Err(failure) => return refuse_target(processor, &sources, request.has_plus, failure),
    };
    let manner = match (sources[0].is_wild(), target.is_wild()) {
        _ if request.has_plus => Manner::Joined,
        (true, false) => Manner::Gathered,
        (true, true) => Manner::Listed,
        (false, _) => Manner::Single,
    };
    let is_paired =
        sources[0].is_wild() && target.is_wild() && (!request.has_plus || !request.target.name.is_empty());
    let (groups, mut count) = (groups(processor, &sources, is_paired), 0);
    // The members of a `+` list that are missing are passed over in silence.
    let needs_source = !request.has_plus || request.target.name.is_empty();
    let mut result = if groups.is_empty() && needs_source { Err(sources[0].not_found()) } else { Ok(()) };
    for sources in groups {
        let transfer = Transfer { target: target.target_for(&sources[0]), sources, manner };
        result =
            transfer.run(processor, &mut request.overwrite).map(|is_copied| count += usize::from(is_copied));
        if result.is_err() {
            break;
        }
    }
    conclude(processor, result, count)
}

/// A target that cannot be reached is found out only when the first source has been looked up and shown.
fn refuse_target(processor: &mut Processor, sources: &[Place], has_plus: bool, failure: Failure) -> Done {
    match groups(processor, sources, false).iter().flatten().next() {
        None if !has_plus => return conclude(processor, Err(sources[0].not_found()), 0),
        Some(first) if has_plus || sources[0].is_wild() => processor.print_line(&first.name)?,
        _ => {}
    }
    Err(failure)
}

fn conclude(processor: &mut Processor, result: Done, count: usize) -> Done {
    processor.report(result)?;
    processor.print_line(format!("{count:9} file(s) copied"))
}
