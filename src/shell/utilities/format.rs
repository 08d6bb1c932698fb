//! FORMAT, DISKCOPY and LABEL.

use std::rc::Rc;

use super::{as_typed, end_with};
use crate::dos::Handle;
use crate::drive::{DiskKind, DosError, Drive, FatVolume, Label, Layout, Name};
use crate::pc::Stop;
use crate::shell::Processor;
use crate::shell::arguments::{Arguments, Problem};
use crate::shell::commands::{label_line, serial_number_line};
use crate::shell::failure::{Done, Failure};
use crate::shell::words::number;

const LABEL_QUESTION: &[u8] = b"Volume label (11 characters, ENTER for none)? ";
const DECLINED: u8 = 5;

/// `None` for no text.
fn parse_label(processor: &mut Processor, text: &[u8]) -> Result<Option<Label>, &'static str> {
    let text = processor.dos().code_page().upper(text);
    if text.len() > 11 {
        return Err("Too many characters in volume label");
    }
    if text.starts_with(b" ")
        || text.iter().any(|byte| *byte < b' ' || br#"*?/\|.,;:+=<>[]()&^""#.contains(byte))
    {
        return Err("Invalid characters in volume label");
    }
    let name = Name::from_padded(std::array::from_fn(|at| text.get(at).copied().unwrap_or(b' ')));
    Ok((!text.is_empty()).then(|| Label { name, made: processor.dos().now().stamp() }))
}

fn ask_for_label(processor: &mut Processor) -> Done<Option<Label>> {
    loop {
        processor.write(Handle::STDERR, LABEL_QUESTION)?;
        let answer = processor.read_answer(b"")?.ok_or(Stop::InputEnded)?;
        match parse_label(processor, answer.trim_ascii_end()) {
            Ok(label) => return Ok(label),
            Err(problem) => processor.complain(problem.as_bytes())?,
        }
    }
}

pub fn label(processor: &mut Processor, tail: &[u8]) -> Done<u8> {
    let drive = processor.drive_of(tail)?;
    if processor.dos().drives().letters().is_redirected(drive) {
        return end_with(processor, "Cannot label a JOINed, SUBSTed or ASSIGNed drive", 2);
    }
    let volume = processor.dos().drives().volume(drive)?.clone();
    let text = if let [_, b':', rest @ ..] = tail { rest } else { tail };
    let label = match parse_label(processor, text.trim_ascii()) {
        Ok(Some(label)) => Some(label),
        given => {
            given
                .err()
                .into_iter()
                .try_for_each(|problem| processor.complain(format!("{problem}\r\n").as_bytes()))?;
            processor.print_line(label_line(drive, volume.label()))?;
            volume
                .serial_number()
                .into_iter()
                .try_for_each(|it| processor.print_line(serial_number_line(it)))?;
            ask_for_label(processor)?
        }
    };
    if label.is_some()
        || volume.label().is_some()
            && processor.confirm_by_line(b"\r\nDelete current volume label (Y/N)? ")?
    {
        volume.set_label(label)?;
    }
    Ok(0)
}

/// DOS makes it from the clock.
fn new_serial_number(processor: &mut Processor) -> u32 {
    let now = processor.dos().pc().now();
    let word = |high: i8, low: i8| u16::from_be_bytes([high as u8, low as u8]);
    let high = word(now.month(), now.day()).wrapping_add(word(now.second(), (now.millisecond() / 10) as i8));
    u32::from(high) << 16 | u32::from(word(now.hour(), now.minute()).wrapping_add(now.year() as u16))
}

fn image(processor: &mut Processor, drive: Drive) -> Option<FatVolume> {
    let drives = processor.dos().drives();
    drives.volume(drive).ok().filter(|_| !drives.letters().is_redirected(drive))?.fat.clone()
}

/// Such as `360K` or `1.44M`. A diskette's megabyte is 1,000 KB.
fn size_name(layout: Layout) -> String {
    match layout.bytes() >> 10 {
        small @ ..1000 => format!("{small}K"),
        large if layout.media == Layout::FIXED_MEDIA => format!("{:.2}M", large as f64 / 1024.0),
        large => format!("{}M", large as f64 / 1000.0),
    }
}

/// Whether the switches that choose a format all describe this one.
fn is_as_asked(arguments: &Arguments, layout: Layout) -> Done<bool> {
    let (geometry, mut agrees) = (layout.geometry(), true);
    if let Some(text) = arguments.value("F") {
        let digits = text.strip_suffix(b"B").unwrap_or(text);
        let size: Option<f64> =
            number(digits.strip_suffix(b"K").or(digits.strip_suffix(b"M")).unwrap_or(digits));
        let asked = size.and_then(|size| {
            Layout::of_floppy(
                ((if size < 3.0 { size * 1000.0 } else { size }).round() as u64).saturating_mul(1024),
            )
        });
        let refusal = || Failure::about("Parameter value not allowed", &[b"/f:", text].concat());
        agrees = asked.ok_or_else(refusal)?.bytes() == layout.bytes();
    }
    let has = |switch, actual| arguments.value(switch).is_none_or(|text| number(text) == Some(actual));
    let implies = |switch, holds| !arguments.has(switch) || holds;
    Ok(agrees
        && has("T", geometry.cylinders)
        && has("N", geometry.track_sectors)
        && implies("1", geometry.heads == 1)
        && implies("4", geometry.cylinders == 40)
        && implies("8", geometry.track_sectors == 8))
}

pub fn format(processor: &mut Processor, tail: &[u8]) -> Done<u8> {
    let switches = ["V:", "Q", "U", "F:", "T:", "N:", "1", "4", "8", "B", "C", "S", "AUTOTEST"];
    let arguments = Arguments::parse(tail, &switches, 0..=1)?;
    let name @ [_, b':'] = arguments.operand(0) else { return Err(Failure::about(Problem::Missing, b" ")) };
    let drive = processor.drive_of(name)?;
    let Some(fat) = image(processor, drive) else {
        processor.advise(&format!("FORMAT works on disk images, and {drive}: is not one"));
        return Err("Cannot format a network, ASSIGNed or SUBSTed drive".into());
    };
    if arguments.has("S") {
        processor.advise("FORMAT /S: rexxbox has no system files to put on a disk");
        return Err("Cannot find System Files".into());
    }
    let layout = fat.natural_layout().ok_or("Invalid media or Track 0 bad - disk unusable")?;
    if !is_as_asked(&arguments, layout)? {
        return Err(Failure::notice("Parameters not supported."));
    }
    let label = arguments
        .value("V")
        .filter(|text| !text.is_empty())
        .map(|text| parse_label(processor, text))
        .transpose()?;
    let (asks, is_floppy) = (!arguments.has("AUTOTEST"), fat.disk().kind == DiskKind::Floppy);
    let verb = if arguments.has("Q") { "QuickFormat" } else { "Format" };
    loop {
        if asks && is_floppy {
            let question = format!("Insert new diskette for drive {drive}:\r\nand press ENTER when ready...");
            processor.read_answer(question.as_bytes())?.ok_or(Stop::InputEnded)?;
        } else if asks {
            processor.print_line(format!(
                "\r\nWARNING: ALL DATA ON NON-REMOVABLE DISK\r\nDRIVE {drive}: WILL BE LOST!"
            ))?;
            if !processor.confirm_by_line(b"Proceed with Format (Y/N)?")? {
                return processor.print("\r\n").map(|()| DECLINED);
            }
        }
        processor.print_line(format!("\r\n{verb}ting {}", size_name(layout)))?;
        erase(processor, drive, &fat, layout, is_floppy && !arguments.has("Q"))?;
        processor.print_line("Format complete.\r\n")?;
        fat.set_label(if asks && label.is_none() { ask_for_label(processor)? } else { label.flatten() })?;
        show_space(processor, &fat)?;
        let again = format!("{verb} another (Y/N)?");
        if !asks || !is_floppy || processor.answer_on(Handle::STDOUT, again.as_bytes())? != Some(true) {
            return Ok(0);
        }
    }
}

fn erase(processor: &mut Processor, drive: Drive, fat: &FatVolume, layout: Layout, wipes: bool) -> Done {
    const FILLER: u8 = 0xF6;
    fat.format(layout, new_serial_number(processor))?;
    let data = layout.offset_of_sector(layout.data_sector());
    if wipes {
        fat.partition().write(data, &vec![FILLER; (layout.bytes() - data) as usize])?;
    }
    processor.dos().drives().letters_mut().redirect(drive, None);
    Ok(())
}

fn show_space(processor: &mut Processor, fat: &FatVolume) -> Done {
    let space = fat.space()?;
    processor.print_line("")?;
    processor.print_figure(space.bytes_of(space.layout.clusters()), "bytes total disk space")?;
    processor.print_figure(space.free_bytes(), "bytes available on disk\r\n")?;
    processor.print_figure(space.bytes_of(1), "bytes in each allocation unit.")?;
    processor.print_figure(space.free_clusters.into(), "allocation units available on disk.\r\n")?;
    processor.print_line(serial_number_line(fat.serial_number().unwrap_or(0)) + "\r\n")
}

pub fn diskcopy(processor: &mut Processor, tail: &[u8]) -> Done<u8> {
    const FORM: &str =
        "Do not specify filename(s)\r\nCommand Format: DISKCOPY [drive1: [drive2:]] [/1] [/V] [/M]";
    let arguments = match Arguments::parse(&as_typed(tail), &["1", "V", "M"], 0..=2) {
        Ok(arguments) if arguments.operands.iter().all(|name| matches!(name[..], [_, b':'])) => arguments,
        Ok(_) => return Err(Failure::notice(FORM)),
        Err(mistake) => return end_with(processor, mistake, 4).and(Err(Failure::notice(FORM))),
    };
    let [Some((from, source)), Some((to, target))] = [0, 1].map(|index| {
        let drive = processor.drive_of(arguments.operand(index)).ok()?;
        Some((drive, image(processor, drive).filter(|fat| fat.disk().kind == DiskKind::Floppy)?))
    }) else {
        return Err(Failure::notice(
            "\r\nInvalid drive specification.\r\nSpecified drive does not exist or is non-removable.",
        ));
    };
    let (layout, disk) = (source.layout()?, target.disk());
    if layout.bytes() != target.partition().size || arguments.has("1") && layout.heads != 1 {
        return end_with(processor, Failure::notice("\r\nDrive types or diskette types not compatible"), 3);
    }
    if disk.is_read_only() {
        return end_with(processor, DosError::WriteProtected, 3);
    }
    loop {
        processor.print_line(format!(
            "\r\nInsert SOURCE diskette in drive {from}:\r\n\r\nInsert TARGET diskette in drive {to}:\r\n"
        ))?;
        processor.pause()?;
        let (tracks, mut bytes) = (layout.geometry().cylinders, vec![0; layout.bytes() as usize]);
        processor.print_line(format!(
            "Copying {tracks} tracks, {} sectors per track, {} side(s)\r\n",
            layout.track_sectors, layout.heads
        ))?;
        if !Rc::ptr_eq(source.disk(), disk) {
            source.partition().read(0, &mut bytes)?;
            target.partition().write(0, &bytes)?;
            processor.dos().drives().letters_mut().redirect(to, None);
        }
        target.set_serial_number(new_serial_number(processor).rotate_left(16))?;
        target
            .serial_number()
            .into_iter()
            .try_for_each(|it| processor.print_line(serial_number_line(it) + "\r\n"))?;
        if processor.answer_on(Handle::STDOUT, b"Copy another diskette (Y/N)? ")? != Some(true) {
            return Ok(0);
        }
    }
}
