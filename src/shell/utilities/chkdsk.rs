//! CHKDSK.

use crate::dos::Handle;
use crate::drive::{Attributes, Checked, DosError, DosPath, Drive, FatVolume, Fault, Name, Report};
use crate::shell::arguments::Arguments;
use crate::shell::commands::serial_number_line;
use crate::shell::failure::{Done, Failure};
use crate::shell::{Processor, national};

const FOUND_ERRORS: u8 = 255;

pub fn chkdsk(processor: &mut Processor, tail: &[u8]) -> Done<u8> {
    let arguments = Arguments::parse(tail, &["F", "V"], 0..=1)?;
    let name = arguments.operand(0);
    let drive = processor.drive_of(name)?;
    if processor.dos().drives().letters().is_redirected(drive) {
        return Err("Cannot CHKDSK a SUBSTed or ASSIGNed drive".into());
    }
    let volume = processor.dos().drives().volume(drive)?.clone();
    volume.space()?;
    if let Some(label) = volume.label() {
        let country = processor.dos().country();
        let (date, time) =
            (national::date(country, label.made.ymd()), national::short_time(country, label.made));
        processor.print_line(
            [
                b"\r\nVolume ",
                &label.name.padded()[..],
                format!(" created {date} {}", time.trim_start()).as_bytes(),
            ]
            .concat(),
        )?;
    }
    volume
        .serial_number()
        .into_iter()
        .try_for_each(|number| processor.print_line(serial_number_line(number)))?;
    let (repairs, mut report) = (arguments.has("F"), Report::default());
    match &volume.fat {
        Some(fat) => report = fat.check(repairs)?,
        None => survey(processor, &DosPath::root(drive), &mut report.files)?,
    }
    let has_errors = !report.lost.is_empty() || report.files.iter().any(|file| !file.faults.is_empty());
    if arguments.has("V") {
        list(processor, drive, &report)?;
    }
    let mut is_recovered = false;
    if let Some(fat) = volume.fat.as_ref().filter(|_| has_errors) {
        is_recovered = show_errors(processor, drive, fat, &report, repairs)?;
    }
    show_totals(processor, drive, &report, is_recovered)?;
    if !matches!(name, [] | [_, b':']) {
        show_fragments(processor, name, &report)?;
    }
    Ok(if has_errors { FOUND_ERRORS } else { 0 })
}

/// A drive without sectors has no faults, and only its files to count.
fn survey(processor: &mut Processor, directory: &DosPath, files: &mut Vec<Checked>) -> Done {
    processor.check_break()?;
    let cluster_size = crate::drive::Layout::IMAGINARY.cluster_size();
    let mut all = processor.list(&directory.join(Name::ANY), Attributes::SPECIAL);
    all.sort_by_key(|found| found.entry.is_directory());
    for found in all {
        processor.dos().pc().charge(100)?;
        let (attributes, is_directory) = (found.entry.attributes, found.entry.is_directory());
        let clusters =
            found.entry.size.div_ceil(cluster_size).try_into().unwrap_or(u16::MAX).max(is_directory.into());
        files.push(Checked {
            path: found.path.names.clone(),
            attributes,
            clusters,
            fragments: 1,
            faults: Vec::new(),
        });
        if is_directory && found.path.text_len() <= DosPath::MAX_DIRECTORY_LEN {
            survey(processor, &found.path, files)?;
        }
    }
    Ok(())
}

fn path_of(drive: Drive, file: &Checked) -> Vec<u8> {
    DosPath { drive, names: file.path.clone() }.to_bytes()
}

fn list(processor: &mut Processor, drive: Drive, report: &Report) -> Done {
    processor.print_line(format!("Directory {drive}:\\"))?;
    report.files.iter().try_for_each(|file| {
        let kind = if file.attributes.contains(Attributes::DIRECTORY) { "Directory " } else { "" };
        processor.print_line([kind.as_bytes(), &path_of(drive, file)].concat())
    })
}

/// Returns whether lost chains were made files.
fn show_errors(
    processor: &mut Processor,
    drive: Drive,
    fat: &FatVolume,
    report: &Report,
    repairs: bool,
) -> Done<bool> {
    let (mut damage, mut cross_links) = (Vec::new(), Vec::new());
    for (file, fault) in
        report.files.iter().flat_map(|file| file.faults.iter().map(move |fault| (file, fault)))
    {
        let (lines, text) = match fault {
            Fault::WrongSize => (&mut damage, "Allocation error, size adjusted".into()),
            Fault::BrokenChain => (&mut damage, "Has invalid allocation unit, file truncated".into()),
            Fault::BadDirectory => (&mut damage, "Invalid sub-directory entry".into()),
            Fault::CrossLinked(cluster) => {
                (&mut cross_links, format!("Is cross linked on allocation unit {cluster}"))
            }
        };
        lines.extend([path_of(drive, file), format!("\r\n   {text}\r\n").into()].concat());
    }
    if !repairs {
        processor.print_line(
            "Errors found, F parameter not specified\r\nCorrections will not be written to disk\r\n",
        )?;
    }
    processor.print(damage)?;
    let (lost, mut keeps) = (report.lost.concat().len() as u16, false);
    if lost > 0 {
        processor.print_line(format!(
            "\r\n   {lost} lost allocation units found in {} chains.",
            report.lost.len()
        ))?;
        if repairs {
            keeps = processor.confirm_on(Handle::STDERR, b"Convert lost chains to files (Y/N)?")?;
            fat.settle_lost(report, keeps.then(|| processor.dos().now().stamp()))?;
        }
        if !keeps {
            let text = if repairs { "bytes disk space freed" } else { "bytes disk space would be freed" };
            processor.print_figure(fat.space()?.bytes_of(lost), text)?;
        }
    }
    if !cross_links.is_empty() {
        processor.print([b"\r\n", &cross_links[..]].concat())?;
    }
    Ok(keeps)
}

fn show_totals(processor: &mut Processor, drive: Drive, report: &Report, is_recovered: bool) -> Done {
    const KINDS: [&str; 3] = ["hidden files", "directories", "user files"];
    let (space, memory) = (processor.dos().drives().space(drive)?, processor.dos().survey_memory()?);
    let kind = |file: &Checked| match file.attributes {
        it if it.contains(Attributes::DIRECTORY) => KINDS[1],
        it if it.contains(Attributes::HIDDEN) => KINDS[0],
        _ => KINDS[2],
    };
    processor.print_line("")?;
    processor.print_figure(space.bytes_of(space.layout.clusters()), "bytes total disk space")?;
    for name in KINDS {
        let sizes = Vec::from_iter(
            report.files.iter().filter(|file| kind(file) == name).map(|it| space.bytes_of(it.clusters)),
        );
        if !sizes.is_empty() {
            processor.print_figure(sizes.iter().sum(), &format!("bytes in {} {name}", sizes.len()))?;
        }
    }
    if is_recovered {
        let text = format!("bytes in {} recovered files", report.lost.len());
        processor.print_figure(space.bytes_of(report.lost.concat().len() as u16), &text)?;
    }
    if report.bad_clusters > 0 {
        processor.print_figure(space.bytes_of(report.bad_clusters), "bytes in bad sectors")?;
    }
    processor.print_figure(space.free_bytes(), "bytes available on disk\r\n")?;
    processor.print_figure(space.bytes_of(1), "bytes in each allocation unit")?;
    processor.print_figure(space.layout.clusters().into(), "total allocation units on disk")?;
    processor.print_figure(space.free_clusters.into(), "available allocation units on disk\r\n")?;
    processor.print_figure(memory.conventional.total, "total bytes memory")?;
    processor.print_figure(memory.largest_free(false), "bytes free")
}

fn show_fragments(processor: &mut Processor, name: &[u8], report: &Report) -> Done {
    let found = processor.matches(name, Attributes::HIDDEN | Attributes::SYSTEM);
    let Some(drive) = found.first().map(|it| it.path.drive) else {
        return processor.print_line("\r\n").and(Err(Failure::from(DosError::FileNotFound)));
    };
    let is_named = |file: &&Checked| found.iter().any(|it| it.path.names == file.path);
    let scattered = Vec::from_iter(report.files.iter().filter(|file| file.fragments > 1).filter(is_named));
    processor.print(if scattered.is_empty() {
        "\r\nAll specified file(s) are contiguous\r\n"
    } else {
        "\r\n"
    })?;
    scattered.into_iter().try_for_each(|file| {
        processor.print_line(
            [path_of(drive, file), format!(" Contains {} non-contiguous blocks", file.fragments).into()]
                .concat(),
        )
    })
}
