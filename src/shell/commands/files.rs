//! The simple commands on files and directories.

use crate::drive::{Attributes, DosError, Drive, Name};
use crate::shell::Processor;
use crate::shell::failure::{Done, Failure};
use crate::shell::files::{directory_part, has_wildcards};

pub fn change_drive(processor: &mut Processor, letter: u8) -> Done {
    Ok(processor
        .dos()
        .drives()
        .set_current_drive(Drive::from_letter(letter).ok_or(DosError::InvalidDrive)?)?)
}

pub fn change_directory(processor: &mut Processor, tail: &[u8]) -> Done {
    let arguments = processor.file_arguments(tail, &[], 0..=1)?;
    let name = arguments.operand(0);
    processor.check_ending(name, Failure::INVALID_DIRECTORY)?;
    let drives = &mut processor.dos().drives();
    let path = drives.resolve(name).map_err(|_| Failure::INVALID_DIRECTORY)?;
    match name {
        [] | [_, b':'] => processor.print_line(path.to_bytes()),
        _ => Ok(drives.change_directory(&path).map_err(|_| Failure::INVALID_DIRECTORY)?),
    }
}

pub fn make_directory(processor: &mut Processor, tail: &[u8]) -> Done {
    const REFUSED: &str = "Unable to create directory";
    let arguments = processor.file_arguments(tail, &[], 1..=1)?;
    let name = arguments.operand(0);
    processor.check_ending(name, REFUSED)?;
    let dos = processor.dos();
    let path = dos
        .files()
        .file_path(name)
        .ok()
        .filter(|path| !path.is_root() && !name.ends_with(b":"))
        .ok_or(REFUSED)?;
    if dos.drives().is_directory(&path) {
        return Err("Directory already exists".into());
    }
    let now = dos.now();
    Ok(dos.drives().make_directory(&path, now).map_err(|_| REFUSED)?)
}

pub fn remove_directory(processor: &mut Processor, tail: &[u8]) -> Done {
    const REFUSED: &str = "Invalid path, not directory,\r\nor directory not empty";
    let arguments = processor.file_arguments(tail, &[], 1..=1)?;
    let name = arguments.operand(0);
    processor.check_ending(name, REFUSED)?;
    let drives = &mut processor.dos().drives();
    drives.resolve(name).and_then(|path| drives.remove_directory(&path)).map_err(|error| match error {
        DosError::CurrentDirectory => Failure::about_file(error, name),
        _ => REFUSED.into(),
    })
}

pub fn true_name(processor: &mut Processor, tail: &[u8]) -> Done {
    let arguments = processor.file_arguments(tail, &[], 0..=1)?;
    let name = arguments.operand(0);
    // No name, or a drive alone, stands for the current directory.
    let given = if matches!(name, [] | [_, b':']) { [name, b"."].concat() } else { name.into() };
    let full = processor.dos().files().true_name(&given).map_err(|error| Failure::about_file(error, name))?;
    processor.print_line([b"\r\n", &full[..]].concat())
}

pub fn type_file(processor: &mut Processor, tail: &[u8]) -> Done {
    let arguments = processor.file_arguments(tail, &[], 1..=1)?;
    match arguments.operand(0) {
        name if has_wildcards(name) => Err("Invalid filename or file not found".into()),
        name @ ([b'\\'] | [_, b':', b'\\']) => Err(Failure::about_file(DosError::AccessDenied, name)),
        name => processor.each_piece_of_text(Some(name), |this, piece| this.print(piece)),
    }
}

/// There is a message only if no file at all could be deleted.
pub fn delete(processor: &mut Processor, tail: &[u8]) -> Done {
    let arguments = processor.file_arguments(tail, &["P"], 1..=1)?;
    let (name, asks_for_each) = (arguments.operand(0), arguments.has("P"));
    processor.check_ending(name, DosError::PathNotFound)?;
    if processor.dos().files().device(name).is_some() {
        return Err(DosError::AccessDenied.into());
    }
    if name.ends_with(b":") {
        return Err(DosError::FileNotFound.into());
    }
    let pattern = processor.pattern(name).map_err(|_| DosError::PathNotFound)?;
    let warning = b"All files in directory will be deleted!\r\nAre you sure (Y/N)?";
    if pattern.name() == Some(Name::ANY) && !asks_for_each && !processor.confirm_by_line(warning)? {
        return Ok(());
    }
    let found = processor.list(&pattern, Attributes::empty());
    if asks_for_each && !found.is_empty() {
        processor.print("\r\n")?;
    }
    let mut result = Err(DosError::FileNotFound);
    for file in found {
        let question = [&file.path.to_bytes()[..], b",    Delete (Y/N)?"].concat();
        let is_wanted = !asks_for_each || processor.confirm_by_key(&question)?;
        let deleted = if is_wanted { processor.dos().drives().delete(&file.path) } else { Ok(()) };
        result = result.or(deleted);
    }
    Ok(result?)
}

pub fn rename(processor: &mut Processor, tail: &[u8]) -> Done {
    const REFUSED: &str = "Duplicate file name or file not found";
    let arguments = processor.file_arguments(tail, &[], 2..=2)?;
    let (old, new) = (arguments.operand(0), arguments.operand(1));
    match directory_part(new) {
        [] => {}
        [_, b':', ..] => return Err("Invalid parameter".into()),
        _ => return Err("Invalid filename or file not found".into()),
    }
    let drives = &mut processor.dos().drives();
    let pattern = drives.resolve(old)?;
    if drives.is_directory(&pattern) {
        return Err("Invalid path or file name".into());
    }
    let template = drives.resolve(&[directory_part(old), new].concat()).ok().and_then(|path| path.name());
    let template =
        template.filter(|_| drives.is_directory(&pattern.parent())).ok_or(DosError::PathNotFound)?;
    let found = processor.list(&pattern, Attributes::empty());
    if found.is_empty() {
        return Err(REFUSED.into());
    }
    found.iter().try_for_each(|file| {
        let target = file.path.parent().join(template.filled_from(file.entry.name));
        Ok(processor.dos().drives().rename(&file.path, &target).map_err(|_| REFUSED)?)
    })
}
