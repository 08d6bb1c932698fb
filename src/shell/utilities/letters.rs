//! SUBST, JOIN and ASSIGN.

use std::collections::BTreeMap;

use super::as_typed;
use crate::drive::{Attributes, DosError, DosPath, Drive, Name, Redirection};
use crate::shell::Processor;
use crate::shell::arguments::Problem;
use crate::shell::failure::{Done, Failure};
use crate::shell::words::{tokens, unquoted};

const INVALID: &str = "Invalid parameter";

/// These two put a blank after the word.
fn about(problem: impl ToString, word: &[u8]) -> Failure {
    Failure::about(problem, &[word, b" "].concat())
}

enum Request<'a> {
    List,
    Remove(Drive, &'a [u8]),
    /// With the two words as they were typed.
    Add(Drive, [&'a [u8]; 2]),
}

/// Neither command can take away the current drive.
fn parse<'a>(processor: &mut Processor, tail: &'a [u8]) -> Done<Request<'a>> {
    let (switches, words): (Vec<_>, Vec<_>) =
        tokens(tail).map(|token| token.text).partition(|word| word.starts_with(b"/"));
    if let Some(switch) = switches.iter().find(|switch| !switch.eq_ignore_ascii_case(b"/D")) {
        return Err(about(Problem::Switch, switch));
    }
    let Some(&first) = words.first() else { return Ok(Request::List) };
    let drive = if let [letter, b':'] = *first { Drive::from_letter(letter) } else { None };
    let drive = drive.filter(|&drive| drive != processor.dos().drives().current_drive());
    match (drive, &words[1..], switches.is_empty()) {
        (_, [_, extra, ..], _) | (_, [extra], false) => Err(about("Incorrect number of parameters", extra)),
        (Some(drive), [], false) => Ok(Request::Remove(drive, first)),
        (Some(drive), &[path], true) => Ok(Request::Add(drive, [first, path])),
        _ => Err(about(INVALID, first)),
    }
}

fn target(redirection: Option<&Redirection>, is_join: bool) -> Option<&DosPath> {
    match (redirection?, is_join) {
        (Redirection::Joined(path), true) | (Redirection::Substituted(path), false) => Some(path),
        _ => None,
    }
}

/// Judges the directory that a letter is to have, given with the two words that were typed.
type Check = fn(&mut Processor, Drive, DosPath, [&[u8]; 2]) -> Done<Redirection>;

fn redirect(processor: &mut Processor, tail: &[u8], is_join: bool, check: Check) -> Done<u8> {
    let letters = processor.dos().drives().letters().clone();
    let (drive, redirection) = match parse(processor, tail)? {
        Request::List => {
            let mut all =
                Drive::all().filter_map(|drive| Some((drive, target(letters.redirection(drive), is_join)?)));
            let line =
                |(drive, path): (Drive, &DosPath)| [format!("{drive}: => ").into(), path.to_bytes()].concat();
            return all.try_for_each(|it| processor.print_line(line(it))).map(|()| 0);
        }
        Request::Remove(drive, _) if target(letters.redirection(drive), is_join).is_some() => (drive, None),
        Request::Remove(..) if is_join => return Err(Failure::about(INVALID, b"/D")),
        Request::Remove(_, word) => return Err(about(INVALID, word)),
        Request::Add(drive, words) => {
            let drives = processor.dos().drives();
            let path =
                drives.resolve(&unquoted(words[1])).map_err(|_| about(DosError::PathNotFound, words[1]))?;
            if drives.letters().is_redirected(path.drive)
                || path.drive == drive
                || path.text_len() > DosPath::MAX_DIRECTORY_LEN
            {
                return Err(about(INVALID, words[1]));
            }
            (drive, Some(check(processor, drive, path, words)?))
        }
    };
    processor.dos().drives().letters_mut().redirect(drive, redirection);
    Ok(0)
}

pub fn subst(processor: &mut Processor, tail: &[u8]) -> Done<u8> {
    redirect(processor, tail, false, |processor, drive, path, [_, word]| {
        let drives = processor.dos().drives();
        match drives.find(&path) {
            _ if drives.letters().redirection(drive).is_some() => Err("Drive already SUBSTed".into()),
            Some(entry) if entry.is_directory() => Ok(Redirection::Substituted(path)),
            Some(_) => Err(about(INVALID, word)),
            None => Err(about(DosError::PathNotFound, word)),
        }
    })
}

/// A directory that is missing is made.
pub fn join(processor: &mut Processor, tail: &[u8]) -> Done<u8> {
    redirect(processor, tail, true, |processor, drive, path, [letter, word]| {
        let (now, drives) = (processor.dos().now(), processor.dos().drives());
        if drives.letters().is_redirected(drive) || !drives.exists(drive) {
            return Err(about(INVALID, letter));
        }
        if path.is_root() || !drives.is_directory(&path) && drives.make_directory(&path, now).is_err() {
            return Err(about(INVALID, word));
        }
        let is_empty = drives.list(&path.join(Name::ANY), Attributes::SPECIAL).is_empty();
        if is_empty && drives.physical(&path)? == path {
            Ok(Redirection::Joined(path))
        } else {
            Err(about("Directory not empty", word))
        }
    })
}

/// Each use replaces all earlier assignments.
pub fn assign(processor: &mut Processor, tail: &[u8]) -> Done<u8> {
    let (tail, drives) = (as_typed(tail), processor.dos().drives());
    if let Some(switch) = tokens(&tail).find(|token| token.text.starts_with(b"/")) {
        if !matches!(&switch.text.to_ascii_uppercase()[..], b"/S" | b"/STA" | b"/STATUS") {
            return Err(Problem::Switch.at(switch.quoted).into());
        }
        let lines = drives
            .letters()
            .assignments()
            .iter()
            .map(|(from, to)| format!("Original {from}: set to {to}:\r\n"));
        let text = String::from_iter(lines);
        return processor.print(text).map(|()| 0);
    }
    let (mut all, mut shown) = (Vec::new(), Vec::new());
    for token in tokens(&tail) {
        shown.extend(token.quoted);
        let drive =
            if let [letter] | [letter, b':'] = *token.text { Drive::from_letter(letter) } else { None };
        // A letter that no drive has can be given one.
        let is_fit = |drive: &Drive| all.len() % 2 == 0 || drives.volumes().get(*drive).is_some();
        all.push(drive.filter(is_fit).ok_or_else(|| Failure::about(INVALID, &shown))?);
    }
    let (pairs, []) = all.as_chunks() else { return Err(Failure::about(INVALID, &shown)) };
    let assignments =
        BTreeMap::from_iter(pairs.iter().map(|&[from, to]| (from, to)).filter(|(from, to)| from != to));
    drives.letters_mut().set_assignments(assignments);
    Ok(0)
}
