//! MOVE and DELTREE.

use crate::drive::{Attributes, DosError, DosPath, Name, ends_in_separator};
use crate::shell::Processor;
use crate::shell::arguments::Arguments;
use crate::shell::failure::{Done, Failure};
use crate::shell::files::{Found, Overwrite, directory_part, has_wildcards};

fn lower(path: &DosPath) -> Vec<u8> {
    path.to_bytes().to_ascii_lowercase()
}

pub fn move_files(processor: &mut Processor, tail: &[u8]) -> Done<u8> {
    let arguments = Arguments::parse(tail, &["Y", "-Y"])?;
    let (target_name, names) =
        arguments.words.split_last().filter(|it| !it.1.is_empty()).ok_or(Failure::MISSING)?;
    let target =
        processor.dos().file_path(target_name).map_err(|error| Failure::about_file(error, target_name))?;
    let mut sources = Vec::new();
    for name in names {
        let found = processor
            .matches(name, if has_wildcards(name) { Attributes::empty() } else { Attributes::DIRECTORY });
        if found.is_empty() {
            return Err(Failure::about_file(DosError::FileNotFound, name));
        }
        sources.extend(found);
    }
    let mut overwrite = processor.overwrite_policy(&arguments);
    let needs_directory = ends_in_separator(target_name) || sources.len() > 1 && !target.is_wild();
    if needs_directory && processor.dos().drives.find(&target).is_none() {
        offer_directory(processor, &target, overwrite)?;
    }
    let is_directory = processor.dos().drives.is_directory(&target);
    if needs_directory && !is_directory {
        return Err(match sources.len() {
            1 => Failure::about_file(DosError::PathNotFound, target_name),
            _ => "Cannot move multiple files to a single file".into(),
        });
    }
    let mut code = 0;
    for source in sources {
        let template = if is_directory { target.join(Name::ANY) } else { target.clone() };
        let path =
            template.parent().join(template.name().unwrap_or(Name::ANY).filled_from(source.entry.name));
        if processor.may_overwrite(&path, &mut overwrite)? {
            let result = move_one(processor, &source, &path).and_then(|()| {
                processor.print_line([&lower(&source.path)[..], b" => ", &lower(&path), b" [ok]"].concat())
            });
            code |= u8::from(processor.report(result)?.is_none());
        }
    }
    Ok(code)
}

/// Makes a missing target directory, if the user agrees or would not be asked about overwriting either.
fn offer_directory(processor: &mut Processor, path: &DosPath, policy: Overwrite) -> Done {
    let question = [b"Make directory \"", &lower(path)[..], b"\"? [yn] "].concat();
    if policy == Overwrite::Always || processor.confirm(&question)? {
        processor.make_directories(path)?;
    }
    Ok(())
}

/// The source goes only once its data is in the new place.
fn move_one(processor: &mut Processor, source: &Found, target: &DosPath) -> Done {
    let about = |error| Failure::about_file(error, &source.path.to_bytes());
    match processor.dos().drives.rename(&source.path, target) {
        Err(_) if !source.entry.is_directory() => {
            processor.copy_file(source, target)?;
            processor.dos().drives.delete(&source.path).map_err(about)
        }
        result => result.map_err(about),
    }
}

pub fn deltree(processor: &mut Processor, tail: &[u8]) -> Done<u8> {
    let arguments = Arguments::parse(tail, &["Y"])?;
    if arguments.words.is_empty() {
        return Err(Failure::MISSING.into());
    }
    let mut code = 0;
    for name in &arguments.words {
        for found in processor.matches(name, Attributes::SPECIAL) {
            let shown = [directory_part(name), &found.entry.name.to_bytes()].concat().to_ascii_lowercase();
            let question: [&[u8]; 3] = match found.entry.is_directory() {
                true => [b"Delete directory \"", &shown, b"\" and all its subdirectories? [yn] "],
                false => [b"Delete file \"", &shown, b"\"? [yn] "],
            };
            if arguments.has("Y") || processor.confirm(&question.concat())? {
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
    processor.dos().pc.charge(100)?;
    processor.check_break()?;
    let drives = &mut processor.dos().drives;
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
    processor.dos().drives.remove_directory(path).map_err(about)
}
