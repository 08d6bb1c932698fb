//! DIR and VOL.

use std::cmp::Ordering;

use crate::drive::{Attributes, DosError, DosPath, Drive, Entry, Name};
use crate::shell::Processor;
use crate::shell::arguments::Arguments;
use crate::shell::failure::{Done, Failure};
use crate::shell::files::directory_part;

const SWITCHES: &[&str] = &["P", "W", "S", "B", "L", "A:", "O:", "-P", "-W", "-S", "-B", "-L", "-A", "-O"];
const WIDE_COLUMNS: usize = 5;

type Compare = fn(&Entry, &Entry) -> Ordering;

struct Listing {
    arguments: Arguments,
    /// The attributes that an entry must have, and those that it must not.
    required: Attributes,
    excluded: Attributes,
    /// Each comparison, and whether it is reversed.
    order: Vec<(Compare, bool)>,
    lines_on_page: u8,
}

/// The letters of `/A` or `/O`, each with whether a minus stands before it.
fn letters(value: &[u8]) -> impl Iterator<Item = (u8, bool)> {
    (0..value.len()).filter(|&at| value[at] != b'-').map(|at| (value[at], at > 0 && value[at - 1] == b'-'))
}

impl Listing {
    fn new(arguments: Arguments) -> Done<Self> {
        let invalid = |letter| Failure::about("Parameter format not correct", &[letter]);
        let (mut required, mut excluded, mut order) = (Attributes::empty(), Attributes::empty(), Vec::new());
        for (letter, is_negated) in letters(arguments.value("A").unwrap_or(b"-H-S")) {
            let attribute = Attributes::from_letter(letter).ok_or_else(|| invalid(letter))?;
            if is_negated { &mut excluded } else { &mut required }.insert(attribute);
        }
        let keys = arguments.value("O").map_or(&b""[..], |keys| if keys.is_empty() { b"GNE" } else { keys });
        for (letter, is_reversed) in letters(keys) {
            let compare: Compare = match letter {
                b'N' => |a, b| a.name.base().cmp(b.name.base()),
                b'E' => |a, b| a.name.extension().cmp(b.name.extension()),
                b'S' => |a, b| a.size.cmp(&b.size),
                b'D' => |a, b| a.modified.stamp().cmp(&b.modified.stamp()),
                b'G' => |a, b| b.is_directory().cmp(&a.is_directory()),
                _ => return Err(invalid(letter)),
            };
            order.push((compare, is_reversed));
        }
        Ok(Self { arguments, required, excluded, order, lines_on_page: 0 })
    }

    fn entries(&self, processor: &mut Processor, pattern: &DosPath) -> Vec<Entry> {
        let mut entries = Vec::from_iter(processor.dos().drives.search(pattern, Attributes::SPECIAL));
        entries
            .retain(|it| it.attributes.contains(self.required) && !it.attributes.intersects(self.excluded));
        for &(compare, is_reversed) in self.order.iter().rev() {
            entries.sort_by(|a, b| if is_reversed { compare(b, a) } else { compare(a, b) });
        }
        entries
    }

    fn print(&mut self, processor: &mut Processor, line: impl AsRef<[u8]>) -> Done {
        self.lines_on_page = self.lines_on_page.saturating_add(1);
        if self.arguments.has("P") && self.lines_on_page >= processor.dos().pc.rows() {
            processor.pause()?;
            self.lines_on_page = 1;
        }
        processor.print_line(line)
    }

    fn print_entries(&mut self, processor: &mut Processor, directory: &DosPath, entries: &[Entry]) -> Done {
        let has = |switch| self.arguments.has(switch);
        let bare = |entry: &Entry| {
            if has("S") { directory.join(entry.name).to_bytes() } else { entry.name.to_bytes() }
        };
        let lines: Vec<_> = if has("B") {
            entries.iter().filter(|entry| !entry.name.is_dots()).map(bare).collect()
        } else if has("W") {
            entries.chunks(WIDE_COLUMNS).map(wide_line).collect()
        } else {
            entries.iter().map(long_line).collect()
        };
        for mut line in lines {
            if self.arguments.has("L") {
                let is_long = !self.arguments.has("B") && !self.arguments.has("W");
                let end = if is_long { 12 } else { line.len() };
                line[..end].make_ascii_lowercase();
            }
            self.print(processor, line)?;
        }
        Ok(())
    }
}

fn with_commas(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", with_commas(number / 1000), number % 1000),
    }
}

fn long_line(entry: &Entry) -> Vec<u8> {
    let size = if entry.is_directory() {
        " <DIR>        ".into()
    } else {
        format!("{:>14}", with_commas(entry.size.into()))
    };
    let stamp = entry.modified.stamp();
    let ((year, month, day), (hour, minute, _)) = (stamp.ymd(), stamp.hms());
    let (year, half, hour) = (year % 100, if hour < 12 { 'a' } else { 'p' }, (hour + 11) % 12 + 1);
    let (base, extension) = entry.name.padded().split_at(8);
    [
        base,
        b" ",
        extension,
        format!("{size} {month:02}-{day:02}-{year:02}  {hour:2}:{minute:02}{half}").as_bytes(),
    ]
    .concat()
}

fn wide_line(entries: &[Entry]) -> Vec<u8> {
    let mut line = Vec::new();
    for (column, entry) in entries.iter().enumerate() {
        line.resize(column * 16, b' ');
        let name = entry.name.to_bytes();
        line.extend(if entry.is_directory() { [b"[", &name[..], b"]"].concat() } else { name });
    }
    line
}

fn totals(count: usize, bytes: u64) -> String {
    format!("{count:9} file(s) {:>14} bytes", with_commas(bytes))
}

fn volume_lines(drive: Drive) -> [String; 3] {
    let serial = drive.serial_number();
    let serial = format!(" Volume Serial Number is {:04X}-{:04X}", serial >> 16, serial & 0xFFFF);
    [String::new(), format!(" Volume in drive {drive} has no label"), serial]
}

pub fn volume(processor: &mut Processor, tail: &[u8]) -> Done {
    let arguments = Arguments::parse(tail, &[])?;
    let [name] = arguments.at_most()?;
    let path =
        processor.dos().drives.resolve(name.unwrap_or_default()).map_err(|_| DosError::InvalidDrive)?;
    volume_lines(path.drive).iter().try_for_each(|line| processor.print_line(line))
}

/// A name without an extension matches any, and an extension without a name matches any name.
fn pattern(processor: &mut Processor, name: &[u8]) -> Done<DosPath> {
    let directory = directory_part(name);
    let last = &name[directory.len()..];
    if matches!(last, [b'.', second, ..] if *second != b'.')
        && processor.matches(name, Attributes::SPECIAL).is_empty()
    {
        return processor.pattern(&[directory, b"*", last].concat());
    }
    let mut pattern = processor.pattern(name)?;
    if let Some(name) = pattern.names.last_mut().filter(|_| !last.contains(&b'.')) {
        *name = name.with_extension(b"*");
    }
    Ok(pattern)
}

pub fn dir(processor: &mut Processor, tail: &[u8]) -> Done {
    let preset = processor.dos().variable(b"DIRCMD").unwrap_or_default();
    let mut listing = Listing::new(Arguments::parse(&[&preset[..], b" ", tail].concat(), SWITCHES)?)?;
    let [name] = listing.arguments.at_most()?;
    let pattern = pattern(processor, name.unwrap_or_default())?;
    let (is_bare, descends) = (listing.arguments.has("B"), listing.arguments.has("S"));
    if !is_bare {
        volume_lines(pattern.drive).iter().try_for_each(|line| listing.print(processor, line))?;
    }
    let (mut count, mut bytes) = (0, 0);
    processor.walk(pattern.parent(), descends, |processor, directory| {
        let entries = listing.entries(processor, &directory.join(pattern.name().unwrap_or(Name::ANY)));
        let size = entries.iter().map(|entry| u64::from(entry.size)).sum();
        (count, bytes) = (count + entries.len(), bytes + size);
        if is_bare || descends && entries.is_empty() {
            return listing.print_entries(processor, directory, &entries);
        }
        if descends {
            listing.print(processor, "")?;
        }
        let heading: &[u8] = if descends { b"Directory of " } else { b" Directory of " };
        listing.print(processor, [heading, &directory.to_bytes()].concat())?;
        listing.print(processor, "")?;
        listing.print_entries(processor, directory, &entries)?;
        if entries.is_empty() { Ok(()) } else { listing.print(processor, totals(entries.len(), size)) }
    })?;
    if count == 0 {
        return Err(DosError::FileNotFound.into());
    }
    if is_bare {
        return Ok(());
    }
    if descends {
        ["", "Total files listed:", &totals(count, bytes)]
            .iter()
            .try_for_each(|line| listing.print(processor, line))?;
    }
    let free = processor.dos().drives.space(pattern.drive)?.free_bytes();
    listing.print(processor, format!("{:>32} bytes free", with_commas(free)))
}
