//! MOVE and DELTREE.

use std::ops::RangeInclusive;

use crate::dos::Handle;
use crate::drive::{Attributes, DosPath, Name, ends_in_separator};
use crate::shell::Processor;
use crate::shell::arguments::{Arguments, Problem};
use crate::shell::failure::{Done, Failure};
use crate::shell::files::{Found, Overwrite, directory_part, has_wildcards};
use crate::shell::questions::Style;
use crate::shell::words::tokens;

/// These two ask in lower case.
const STYLE: Style = Style { output: Handle::STDOUT, show: u8::to_ascii_lowercase };

fn lower(path: &DosPath) -> Vec<u8> {
    path.to_bytes().to_ascii_lowercase()
}

/// DOS wants the switches first. `misplaced` is what it says if they are not.
fn parse(
    processor: &Processor,
    tail: &[u8],
    switches: &[&str],
    count: RangeInclusive<usize>,
    misplaced: &str,
) -> Done<Arguments> {
    if tokens(tail).skip_while(|it| it.text.starts_with(b"/")).any(|it| it.text.starts_with(b"/")) {
        processor.tolerate(Failure::notice(misplaced))?;
    }
    Arguments::parse(tail, switches, count).map_err(|mistake| match mistake.problem {
        Problem::Switch => {
            Failure::notice([b"Switch \"", &mistake.place.trim_ascii()[1..], b"\" is not valid"].concat())
        }
        problem => Failure::notice(problem.to_string()),
    })
}

pub fn move_files(processor: &mut Processor, tail: &[u8]) -> Done<u8> {
    const TOO_MANY: &str = "Too many parameters";
    let arguments = parse(processor, tail, &["Y", "-Y"], 2..=usize::MAX, TOO_MANY)?;
    let (names, target_name) = arguments.operands.split_at(arguments.operands.len() - 1);
    if names.len() > 1 + memchr::memchr_iter(b',', tail).count() {
        processor.tolerate(Failure::notice(TOO_MANY))?;
    }
    let target_name = &target_name[0][..];
    let target = processor.dos().files().file_path(target_name);
    let target = target.map_err(|_| Failure::notice([b"Cannot create path to ", target_name].concat()))?;
    let sources = Vec::from_iter(names.iter().flat_map(|name| sources_named(processor, name, &target)));
    let mut overwrite = processor.overwrite_policy(&arguments);
    let are_several = sources.len() > 1;
    if (ends_in_separator(target_name) || are_several)
        && !target.is_wild()
        && sources.iter().any(Result::is_ok)
    {
        offer_directory(processor, &target, overwrite)?;
    }
    let is_directory = processor.dos().drives().is_directory(&target);
    let single_file = Failure::notice("Cannot move multiple files to a single file");
    match is_directory {
        false if are_several && target.is_wild() => processor.tolerate(single_file)?,
        false if sources.iter().any(Result::is_ok) && (are_several || ends_in_separator(target_name)) => {
            return Err(single_file);
        }
        _ => {}
    }
    let (template, mut code) = (if is_directory { target.join(Name::ANY) } else { target }, 0);
    for source in sources {
        let Some(source) = processor.report(source)? else {
            code = 1;
            continue;
        };
        let path =
            template.parent().join(template.name().unwrap_or(Name::ANY).filled_from(source.entry.name));
        if processor.dos().drives().is_same_file(&source.path, &path) {
            return Err(Failure::notice(
                [b"Source and destination are the same, ", &lower(&path)[..]].concat(),
            ));
        }
        if processor.may_overwrite(&path.to_bytes(), &mut overwrite, STYLE.show)? {
            let problem = move_one(processor, &source, &path)?;
            let verdict = format!(" [{}]", problem.unwrap_or("OK"));
            processor.print_line(
                [&lower(&source.path)[..], b" => ", &lower(&path), verdict.as_bytes()].concat(),
            )?;
            code |= u8::from(problem.is_some());
        }
    }
    Ok(code)
}

/// Each file that a name stands for, or why it cannot be moved.
fn sources_named(processor: &mut Processor, name: &[u8], target: &DosPath) -> Vec<Done<Found>> {
    let refusal = |source: &[u8], cause: &str| {
        let source = source.to_ascii_lowercase();
        Failure::notice(
            [b"Cannot move ", &source[..], b" to ", &lower(target), b": ", cause.as_bytes()].concat(),
        )
    };
    let mut found = processor.matches(name, Attributes::SPECIAL);
    found.retain(|it| !has_wildcards(name) || !it.entry.is_directory());
    if found.is_empty() {
        let (typed, last) = name.split_at(directory_part(name).len());
        let directory = processor.dos().drives().resolve(typed).map_or(typed.into(), |path| path.to_bytes());
        let source = [directory.strip_suffix(b"\\").unwrap_or(&directory), b"\\", last].concat();
        return vec![Err(refusal(&source, "No such file or directory"))];
    }
    let movable = |it: Found| match it.entry.is_found_by(Attributes::DIRECTORY) {
        true => Ok(it),
        false => Err(refusal(&it.path.to_bytes(), "Permission denied")),
    };
    found.into_iter().map(movable).collect()
}

/// Makes a missing target directory, if the user agrees or would not be asked about overwriting either.
fn offer_directory(processor: &mut Processor, path: &DosPath, policy: Overwrite) -> Done {
    let question = [b"Make directory \"", &lower(path)[..], b"\"? (Y/N) "].concat();
    if processor.dos().drives().find(path).is_none()
        && (policy == Overwrite::Always || processor.ask_until_enter(&question, b"YN", STYLE)? == b'Y')
    {
        processor.make_directories(path)?;
    }
    Ok(())
}

/// Gives what went wrong, if anything did. The source goes only once its data is in the new place.
fn move_one(processor: &mut Processor, source: &Found, target: &DosPath) -> Done<Option<&'static str>> {
    let is_directory = source.entry.is_directory();
    // DOS can only rename a directory where it is.
    let is_refused = is_directory && source.path.parent() != target.parent() && processor.shell.is_strict();
    if !is_refused && processor.dos().drives().rename(&source.path, target).is_ok() {
        return Ok(None);
    }
    if is_directory {
        return Ok(Some("Unable to open source"));
    }
    match processor.copy_file(source, target) {
        Ok(()) => Ok(processor.dos().drives().delete(&source.path).err().map(|_| "Unable to delete source")),
        Err(Failure::Abort(abort)) => Err(abort.into()),
        Err(Failure::Error(cause) | Failure::Notice(cause)) => {
            let cause = processor.dos().code_page().decode(&cause);
            processor.advise(&format!("MOVE: {cause}"));
            Ok(Some("Unable to create destination"))
        }
    }
}

pub fn deltree(processor: &mut Processor, tail: &[u8]) -> Done<u8> {
    let arguments = parse(processor, tail, &["Y"], 1..=usize::MAX, "Parameter format incorrect")?;
    let mut code = 0;
    for name in &arguments.operands {
        // As on DOS, these stand for what is in a directory, which itself stays.
        let pattern = match &name[directory_part(name).len()..] {
            b"" if ends_in_separator(name) => [name, &b"*.*"[..]].concat(),
            b"." => [name, &br"\*.*"[..]].concat(),
            _ => name.clone(),
        };
        let all = processor.matches(&pattern, Attributes::SPECIAL);
        if all.is_empty() {
            processor.print_line([b"Directory not found - ", &name[..]].concat())?;
        }
        for found in all {
            let shown =
                [directory_part(&pattern), &found.entry.name.to_bytes().to_ascii_lowercase()].concat();
            let question: [&[u8]; 3] = match found.entry.is_directory() {
                true => [b"Delete directory \"", &shown, b"\" and all its subdirectories? (Y/N) "],
                false => [b"Delete file \"", &shown, b"\"? (Y/N) "],
            };
            if arguments.has("Y") || processor.ask_until_enter(&question.concat(), b"YN", STYLE)? == b'Y' {
                processor.print_line([b"Deleting ", &shown[..], b"..."].concat())?;
                let result = remove(processor, &found);
                code |= u8::from(processor.report(result)?.is_none());
            }
        }
    }
    Ok(code)
}

fn remove(processor: &mut Processor, Found { path, entry }: &Found) -> Done {
    let about = |error| Failure::about_file(error, &path.to_bytes());
    processor.dos().pc().charge(100)?;
    processor.check_break()?;
    let drives = &mut processor.dos().drives();
    if !entry.is_directory() {
        if entry.attributes.contains(Attributes::READ_ONLY) {
            drives.set_attributes(path, Attributes::empty()).map_err(about)?;
        }
        return drives.delete(path).map_err(about);
    }
    // A link to a directory goes at the first attempt, and what it points to stays.
    if drives.remove_directory(path).is_ok() {
        return Ok(());
    }
    if path.text_len() <= DosPath::MAX_LEN {
        processor
            .list(&path.join(Name::ANY), Attributes::SPECIAL)
            .iter()
            .try_for_each(|child| remove(processor, child))?;
    }
    processor.dos().drives().remove_directory(path).map_err(about)
}
