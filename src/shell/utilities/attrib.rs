//! ATTRIB.

use crate::drive::{Attributes, DosError, DosPath, Name, ends_in_separator};
use crate::shell::Processor;
use crate::shell::arguments::{Arguments, Problem};
use crate::shell::failure::{Done, Failure};
use crate::shell::files::Found;

#[derive(Default)]
struct Change {
    set: Attributes,
    cleared: Attributes,
}

impl Change {
    /// Takes in `+R`. DOS wants a word for each attribute, but `+R+H` and `+RH` are plain enough.
    fn add(&mut self, processor: &Processor, word: &[u8]) -> Done {
        if word.len() != 2 {
            processor.tolerate(Problem::Format.at(word))?;
        }
        let mut sign = word[0];
        for &letter in &word[1..] {
            match Attributes::from_letter(letter).filter(|&it| Attributes::SETTABLE.contains(it)) {
                Some(attribute) => {
                    if sign == b'+' { &mut self.set } else { &mut self.cleared }.insert(attribute)
                }
                None if b"+-".contains(&letter) => sign = letter,
                None => return Err(Problem::Format.at(word).into()),
            }
        }
        if self.set.intersects(self.cleared) { Err(Problem::Format.at(b"").into()) } else { Ok(()) }
    }

    /// A hidden or system file is left alone unless the command mentions that attribute.
    fn apply(&self, processor: &mut Processor, Found { path, entry }: Found) -> Done {
        let (mentioned, shown) = (self.set | self.cleared, path.to_bytes());
        let unmentioned = entry.attributes - mentioned;
        let opening: Vec<u8> = if mentioned.is_empty() {
            let has =
                |letter| Attributes::from_letter(letter).is_some_and(|it| entry.attributes.contains(it));
            b"  A  SHR     ".map(|letter| if has(letter) { letter } else { b' ' }).into()
        } else if unmentioned.contains(Attributes::HIDDEN) {
            b"Not resetting hidden file ".into()
        } else if unmentioned.contains(Attributes::SYSTEM) {
            b"Not resetting system file ".into()
        } else {
            let changed =
                processor.dos().drives().set_attributes(&path, (entry.attributes | self.set) - self.cleared);
            return changed.map_err(|error| Failure::about_file(error, &shown));
        };
        processor.print_line([opening, shown].concat())
    }
}

/// What `pattern` finds in `directory`, after what it finds below it.
fn gather(processor: &mut Processor, directory: &DosPath, pattern: Name, descends: bool) -> Done<Vec<Found>> {
    let mut found = Vec::new();
    if descends {
        for below in processor.subdirectories(directory, Attributes::SPECIAL)? {
            found.extend(gather(processor, &below, pattern, descends)?);
        }
    }
    // Only a plain name matches a directory.
    let wanted = if pattern.is_wild() || descends {
        Attributes::HIDDEN | Attributes::SYSTEM
    } else {
        Attributes::SPECIAL
    };
    found.extend(processor.list(&directory.join(pattern), wanted));
    Ok(found)
}

pub fn attrib(processor: &mut Processor, tail: &[u8]) -> Done<u8> {
    let arguments = Arguments::parse(tail, &["S"], 0..=usize::MAX)?;
    let (mut change, mut name) = (Change::default(), None);
    for word in &arguments.operands {
        match word[..] {
            [b'+' | b'-', _, ..] => change.add(processor, word)?,
            _ if name.is_none() => name = Some(&word[..]),
            _ => return Err(Problem::Format.at(word).into()),
        }
    }
    if tail.trim_ascii_end() == b"," {
        change.cleared = Attributes::SETTABLE;
    }
    let name = name.filter(|&name| name != b".").unwrap_or(b"*.*");
    let about = |error| Failure::about_file(error, name);
    processor.check_drive(name).map_err(|_| about(DosError::InvalidDrive))?;
    let pattern = processor.dos().drives().resolve(name).map_err(about)?;
    if ends_in_separator(name) || !processor.dos().drives().is_directory(&pattern.parent()) {
        return Err(about(DosError::PathNotFound));
    }
    let found =
        gather(processor, &pattern.parent(), pattern.name().unwrap_or(Name::ANY), arguments.has("S"))?;
    if found.is_empty() {
        return Err(about(DosError::FileNotFound));
    }
    found.into_iter().try_for_each(|file| change.apply(processor, file)).map(|()| 0)
}
