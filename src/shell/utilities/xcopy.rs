//! XCOPY.

use crate::drive::{Attributes, DosError, DosPath, Entry, Name, Stamp, ends_in_separator};
use crate::shell::Processor;
use crate::shell::arguments::Arguments;
use crate::shell::commands::parse_date;
use crate::shell::failure::{Done, Failure};
use crate::shell::files::Found;

pub const USAGE: &str =
    "XCOPY source [target] [/A | /M] [/D:date] [/P] [/S] [/E] [/H] [/R] [/I] [/V] [/W] [/Y | /-Y]";
const SWITCHES: &[&str] = &["A", "M", "D:", "P", "S", "E", "H", "R", "I", "V", "W", "Y", "-Y"];
const NOTHING_TO_COPY: u8 = 1;

/// Which of the files that match the source are copied.
struct Selection {
    wanted: Attributes,
    required: Attributes,
    since: Stamp,
}

impl Selection {
    fn new(arguments: &Arguments) -> Done<Self> {
        let when = |is_set, attributes| if is_set { attributes } else { Attributes::empty() };
        let since = arguments.value("D").map(|date| parse_date(date).ok_or("Invalid date")).transpose()?;
        Ok(Self {
            wanted: when(arguments.has("H"), Attributes::HIDDEN | Attributes::SYSTEM),
            required: when(arguments.has("A") || arguments.has("M"), Attributes::ARCHIVE),
            since: since.map_or(Stamp::EARLIEST, |date| date.at(0, 0, 0, 0).into()),
        })
    }

    fn admits(&self, entry: &Entry) -> bool {
        entry.attributes.contains(self.required) && entry.modified.stamp() >= self.since
    }
}

pub fn xcopy(processor: &mut Processor, tail: &[u8]) -> Done<u8> {
    let arguments = Arguments::parse(tail, SWITCHES)?;
    let [Some(source_name), target_name] = arguments.at_most()? else {
        return Err("Invalid number of parameters".into());
    };
    let selection = Selection::new(&arguments)?;
    let (source, descends) = (processor.pattern(source_name)?, arguments.has("S") || arguments.has("E"));
    let target = target_pattern(processor, &source, target_name.unwrap_or_default(), &arguments)?;
    let (from, to) = (source.parent(), target.parent());
    if descends && to != from && to.starts_with(&from) {
        return Err("Cannot perform a cyclic copy".into());
    }
    if arguments.has("W") {
        processor.pause()?;
    }
    let prefix = processor.typed_directory(source_name);
    let (mut overwrite, mut found, mut copied) = (processor.overwrite_policy(&arguments), 0, 0);
    processor.walk(from.clone(), descends, |this, directory| {
        let below = &directory.names[from.names.len()..];
        let destination = DosPath { drive: to.drive, names: [&to.names[..], below].concat() };
        if arguments.has("E") {
            this.make_directories(&destination)?;
        }
        for file in this.list(&directory.join(source.name().unwrap_or(Name::ANY)), selection.wanted) {
            found += 1;
            let names: Vec<_> = below.iter().chain([&file.entry.name]).map(|name| name.to_bytes()).collect();
            let shown = [&prefix[..], &names.join(&b'\\')].concat();
            let path = destination.join(target.name().unwrap_or(Name::ANY).filled_from(file.entry.name));
            if selection.admits(&file.entry)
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
