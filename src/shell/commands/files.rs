//! The simple commands on files and directories.

use crate::dos::Handle;
use crate::drive::{Attributes, DosError, Drive, Name};
use crate::shell::Processor;
use crate::shell::arguments::Arguments;
use crate::shell::failure::{Done, Failure};
use crate::shell::files::{directory_part, has_wildcards};
use crate::shell::io::Content;

pub fn change_drive(processor: &mut Processor, letter: u8) -> Done {
    Ok(processor.dos().drives.set_current_drive(Drive::from_letter(letter).ok_or(DosError::InvalidDrive)?)?)
}

pub fn change_directory(processor: &mut Processor, tail: &[u8]) -> Done {
    let arguments = Arguments::parse(tail, &[])?;
    let [name] = arguments.at_most()?;
    let drives = &mut processor.dos().drives;
    match name.unwrap_or_default() {
        drive @ ([] | [_, b':']) => {
            let directory = drives.resolve(drive).map_err(|_| DosError::InvalidDrive)?;
            processor.print_line(directory.to_bytes())
        }
        name => Ok(drives
            .resolve(name)
            .and_then(|path| drives.change_directory(&path))
            .map_err(|_| "Invalid directory")?),
    }
}

pub fn make_directory(processor: &mut Processor, tail: &[u8]) -> Done {
    let arguments = Arguments::parse(tail, &[])?;
    let ([name], dos) = (arguments.exactly()?, processor.dos());
    let (path, now) = (dos.file_path(name), dos.now());
    if path.as_ref().is_ok_and(|path| dos.drives.is_directory(path)) {
        return Err("Directory already exists".into());
    }
    Ok(path
        .and_then(|path| dos.drives.make_directory(&path, now))
        .map_err(|_| "Unable to create directory")?)
}

pub fn remove_directory(processor: &mut Processor, tail: &[u8]) -> Done {
    let arguments = Arguments::parse(tail, &[])?;
    let ([name], drives) = (arguments.exactly()?, &mut processor.dos().drives);
    drives.resolve(name).and_then(|path| drives.remove_directory(&path)).map_err(|error| match error {
        DosError::CurrentDirectory => Failure::about_file(error, name),
        _ => "Invalid path, not directory,\r\nor directory not empty".into(),
    })
}

pub fn true_name(processor: &mut Processor, tail: &[u8]) -> Done {
    let arguments = Arguments::parse(tail, &[])?;
    let [name] = arguments.at_most()?;
    let path = processor.dos().drives.resolve(name.unwrap_or_default())?;
    processor.print_line([b"\r\n", &path.to_bytes()[..]].concat())
}

pub fn type_file(processor: &mut Processor, tail: &[u8]) -> Done {
    let arguments = Arguments::parse(tail, &[])?;
    let [name] = arguments.exactly()?;
    if has_wildcards(name) {
        return Err("Invalid filename or file not found".into());
    }
    processor.with_file(name, |this, file| this.pour(file, Handle::STDOUT, Content::Text))
}

pub fn delete(processor: &mut Processor, tail: &[u8]) -> Done {
    let arguments = Arguments::parse(tail, &["P"])?;
    let [name] = arguments.exactly()?;
    let pattern = processor.pattern(name)?;
    let warning = b"All files in directory will be deleted!\r\nAre you sure (Y/N)?";
    if pattern.name() == Some(Name::ANY) && !arguments.has("P") && !processor.confirm(warning)? {
        return Ok(());
    }
    let found = processor.list(&pattern, Attributes::empty());
    let mut result = if found.is_empty() { Err(DosError::FileNotFound) } else { Ok(()) };
    for file in found {
        if !arguments.has("P")
            || processor.confirm(&[&file.path.to_bytes()[..], b",    Delete (Y/N)?"].concat())?
        {
            result = result.and(processor.dos().drives.delete(&file.path));
        }
    }
    Ok(result?)
}

pub fn rename(processor: &mut Processor, tail: &[u8]) -> Done {
    const REFUSED: &str = "Duplicate file name or file not found";
    let arguments = Arguments::parse(tail, &[])?;
    let [old, new] = arguments.exactly()?;
    let template = Name::parse(new, processor.dos().code_page()).filter(|_| directory_part(new).is_empty());
    let template = template.ok_or_else(|| Failure::about("Invalid parameter", new))?;
    let found = processor.matches(old, Attributes::empty());
    if found.is_empty() {
        return Err(REFUSED.into());
    }
    found.iter().try_for_each(|file| {
        let target = file.path.parent().join(template.filled_from(file.entry.name));
        Ok(processor.dos().drives.rename(&file.path, &target).map_err(|_| REFUSED)?)
    })
}
