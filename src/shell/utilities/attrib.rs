//! ATTRIB.

use crate::drive::{Attributes, DosError, Name};
use crate::shell::Processor;
use crate::shell::arguments::Arguments;
use crate::shell::failure::{Done, Failure};
use crate::shell::files::Found;

pub fn attrib(processor: &mut Processor, tail: &[u8]) -> Done<u8> {
    let mut arguments = Arguments::parse(tail, &["S"])?;
    let (mut set, mut cleared) = (Attributes::empty(), Attributes::empty());
    for word in arguments.words.extract_if(.., |word| matches!(word[..], [b'+' | b'-', ..])) {
        for change in word.chunks(2) {
            let attribute = change.get(1).copied().and_then(Attributes::from_letter);
            let attribute = attribute.filter(|&it| Attributes::SETTABLE.contains(it));
            if change[0] == b'+' { &mut set } else { &mut cleared }
                .insert(attribute.ok_or_else(|| Failure::about("Invalid parameter", &word))?);
        }
    }
    let name = arguments.at_most::<1>()?[0].unwrap_or(b"*.*");
    let pattern = processor.dos().drives.resolve(name).map_err(|error| Failure::about_file(error, name))?;
    // Wildcards do not match directories.
    let wanted =
        if pattern.is_wild() { Attributes::HIDDEN | Attributes::SYSTEM } else { Attributes::SPECIAL };
    let mut count = 0;
    processor.walk(pattern.parent(), arguments.has("S"), |this, directory| {
        for Found { path, entry } in this.list(&directory.join(pattern.name().unwrap_or(Name::ANY)), wanted) {
            count += 1;
            if (set | cleared).is_empty() {
                let has =
                    |letter| Attributes::from_letter(letter).is_some_and(|it| entry.attributes.contains(it));
                let letters = b"  A  SHR     ".map(|letter| if has(letter) { letter } else { b' ' });
                this.print_line([&letters[..], &path.to_bytes()].concat())?;
            } else {
                let changed = this.dos().drives.set_attributes(&path, (entry.attributes | set) - cleared);
                changed.map_err(|error| Failure::about_file(error, &path.to_bytes()))?;
            }
        }
        Ok(())
    })?;
    if count == 0 { Err(Failure::about_file(DosError::FileNotFound, name)) } else { Ok(0) }
}
