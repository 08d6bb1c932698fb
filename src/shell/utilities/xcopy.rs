//! XCOPY.

use crate::drive::{Attributes, DosError, DosPath, Name, Stamp, ends_in_separator};
use crate::shell::Processor;
use crate::shell::arguments::Arguments;
use crate::shell::commands::parse_date;
use crate::shell::failure::{Done, Failure};
use crate::shell::files::{Found, directory_part};

pub const USAGE: &str =
    "XCOPY source [target] [/A | /M] [/D:date] [/P] [/S] [/E] [/H] [/R] [/I] [/V] [/W] [/Y | /-Y]";
const SWITCHES: &[&str] = &["A", "M", "D:", "P", "S", "E", "H", "R", "I", "V", "W", "Y", "-Y"];
const NOTHING_TO_COPY: u8 = 1;

pub fn xcopy(processor: &mut Processor, tail: &[u8]) -> Done<u8> {
    let arguments = Arguments::parse(tail, SWITCHES)?;
    let [Some(source_name), target_name] = arguments.at_most()? else {
        return Err("Invalid number of parameters".into());
    };
    let since = arguments.value("D").map(|date| parse_date(date).ok_or("Invalid date")).transpose()?;
    let since = since.map_or(Stamp::EARLIEST, |date| date.at(0, 0, 0, 0).into());
    let (source, descends) = (processor.pattern(source_name)?, arguments.has("S") || arguments.has("E"));
    let target = target_pattern(processor, &source, target_name.unwrap_or_default(), &arguments)?;
    let (from, to) = (source.parent(), target.parent());
    if descends && to != from && to.starts_with(&from) {
        return Err("Cannot perform a cyclic copy".into());
    }
    if arguments.has("W") {
        processor.pause()?;
    }
    let wanted =
        if arguments.has("H") { Attributes::HIDDEN | Attributes::SYSTEM } else { Attributes::empty() };
    let required =
        if arguments.has("A") || arguments.has("M") { Attributes::ARCHIVE } else { Attributes::empty() };
    let is_directory = processor.dos().drives.resolve(source_name).is_ok_and(|path| path == from);
    let prefix = match directory_part(source_name) {
        part if is_directory && part != source_name => [source_name, b"\\"].concat(),
        part => part.into(),
    };
    let (mut overwrite, mut found, mut copied) = (processor.overwrite_policy(&arguments), 0, 0);
    processor.walk(from.clone(), descends, |this, directory| {
        let below = &directory.names[from.names.len()..];
        let destination = DosPath { drive: to.drive, names: [&to.names[..], below].concat() };
        if arguments.has("E") {
            this.make_directories(&destination)?;
        }
        for file in this.list(&directory.join(source.name().unwrap_or(Name::ANY)), wanted) {
            found += 1;
            let names: Vec<_> = below.iter().chain([&file.entry.name]).map(|name| name.to_bytes()).collect();
            let shown = this.dos().code_page().upper(&[&prefix[..], &names.join(&b'\\')].concat());
            let path = destination.join(target.name().unwrap_or(Name::ANY).filled_from(file.entry.name));
            if file.entry.attributes.contains(required)
                && file.entry.modified.stamp() >= since
                && (!arguments.has("P") || this.confirm(&[&shown[..], b" (Y/N)?"].concat())?)
                && this.may_overwrite(&path, &mut overwrite)?
            {
                this.print_line(shown)?;
                copy_one(this, &file, &path, &arguments)?;
                copied += 1;
            }
        }
        Ok(())
    })?;
    if found == 0 {
        processor.report::<()>(Err(Failure::about_file(DosError::FileNotFound, source_name)))?;
    }
    processor.print_line(format!("{copied:9} File(s) copied"))?;
    Ok(if found == 0 { NOTHING_TO_COPY } else { 0 })
}

/// The directory to copy to, with the pattern of the new names.
fn target_pattern(
    processor: &mut Processor,
    source: &DosPath,
    name: &[u8],
    arguments: &Arguments,
) -> Done<DosPath> {
    let drives = &mut processor.dos().drives;
    let path = drives.resolve(name).map_err(|error| Failure::about_file(error, name))?;
    let is_directory = match drives.find(&path) {
        Some(entry) => entry.is_directory(),
        None if path.is_wild() => false,
        None if source.is_wild() || arguments.has("I") || ends_in_separator(name) => true,
        None => {
            let rest =
                b" specify a file name\r\nor directory name on the target\r\n(F = file, D = directory)?";
            processor.ask(&[b"Does ", name, rest].concat(), b"FD")? == b'D'
        }
    };
    Ok(if is_directory { path.join(Name::ANY) } else { path })
}

fn copy_one(processor: &mut Processor, file: &Found, target: &DosPath, arguments: &Arguments) -> Done {
    processor.make_directories(&target.parent())?;
    if arguments.has("R") && *target != file.path && processor.dos().drives.find(target).is_some() {
        processor.dos().drives.set_attributes(target, Attributes::ARCHIVE)?;
    }
    processor.copy_file(file, target)?;
    let (drives, attributes) = (&mut processor.dos().drives, file.entry.attributes);
    if attributes.intersects(Attributes::SPECIAL) {
        drives.set_attributes(target, attributes & Attributes::SPECIAL | Attributes::ARCHIVE)?;
    }
    if arguments.has("M") {
        drives.set_attributes(&file.path, attributes - Attributes::ARCHIVE)?;
    }
    Ok(())
}
