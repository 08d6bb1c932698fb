//! The benchmarks, their right answers and their targets.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use crate::Filter;
use crate::measure::{Run, medians};
use crate::workshop::Workshop;

/// The name, the answer, and the target as a multiple of the peer's speed.
pub type Race = (&'static str, &'static str, f64);

const REXX: [Race; 11] = [
    ("calls", "514229", 30.0),
    ("decimals", "3952", 20.0),
    ("digits", "08699860663658323227 09271870929215313236", 50.0),
    ("loops", "330378", 30.0),
    ("stems", "78498 49999", 25.0),
    ("strings", "30087998 195635 40000", 15.0),
    ("hamming", "56 62864273786544799804", 8.0),
    ("lychrel", "1180", 8.0),
    ("interpret", "79296", 2.0),
    ("names", "5", 2.0),
    ("shapes", "79296", 2.0),
];

/// Those that `native.c` also does.
const IN_C: [&str; 2] = ["calls", "loops"];

const INPUT_AND_OUTPUT: [Race; 2] = [("say", "line 500000 of the report", 1.0), ("linein", "11888895", 1.0)];

pub fn print_race(file: &str, ours: f64, peer: &str, theirs: f64, target: f64) {
    let (ours, theirs, ratio) = (ours * 1e3, theirs * 1e3, theirs / ours);
    println!("{file:<14}{ours:>9.1} ms   {peer} {theirs:>7.1} ms {ratio:>7.1}x   target {target}x");
}

/// Sets our time beside that of the same work in C.
pub fn print_limit(
    workshop: &Workshop,
    name: &str,
    answer: &str,
    ours: &dyn Fn() -> Result<Run>,
) -> Result<()> {
    workshop.compile_c()?;
    let [ours, limit] = medians([ours, &|| workshop.native(name)?.printing(answer)])?;
    println!(
        "  in C        {:>9.1} ms   we take {:.1} times as long",
        limit.seconds * 1e3,
        ours.seconds / limit.seconds
    );
    Ok(())
}

fn race_regina(workshop: &Workshop, (name, answer, target): Race) -> Result<()> {
    let file = format!("{name}.rex");
    let (ours, theirs) =
        (|| workshop.rexxbox(&[&file])?.printing(answer), || workshop.regina(&file)?.printing(answer));
    let [our_run, their_run] = medians([&ours, &theirs]).context(file.clone())?;
    print_race(&file, our_run.seconds, "Regina", their_run.seconds, target);
    if IN_C.contains(&name) { print_limit(workshop, &file, answer, &ours) } else { Ok(()) }
}

pub fn rexx(workshop: &Workshop, filter: &Filter) -> Result<()> {
    REXX.into_iter().filter(|race| filter.admits(race.0)).try_for_each(|race| race_regina(workshop, race))?;
    if filter.admits("rexxcps") { rexxcps(workshop) } else { Ok(()) }
}

/// REXXCPS is not ours to include, and it times itself.
fn rexxcps(workshop: &Workshop) -> Result<()> {
    let Some(source) = std::env::var_os("REXXCPS") else {
        println!("rexxcps.rex   skipped: set REXXCPS to the path of REXXCPS 2.2");
        return Ok(());
    };
    fs::copy(&source, workshop.path("rexxcps.rex")).with_context(|| format!("cannot read {source:?}"))?;
    let per_clause = |run: Run| {
        let rate = run.output.split_whitespace().find_map(|word| word.parse::<f64>().ok());
        Ok(Run { seconds: 1.0 / rate.context("REXXCPS printed no rate")?, ..run })
    };
    let (ours, theirs) =
        (|| per_clause(workshop.rexxbox(&["rexxcps.rex"])?), || per_clause(workshop.regina("rexxcps.rex")?));
    let [ours, theirs] = medians([&ours, &theirs])?.map(|run| 1e-6 / run.seconds);
    println!("rexxcps.rex   {ours:>9.1} M/s  Regina {theirs:>7.1} M/s{:>7.1}x   target 8x", ours / theirs);
    Ok(())
}

/// Each file in the folder `REXX_PROGRAMS`. Many draw random numbers, so their answers are not compared.
pub fn real_rexx(workshop: &Workshop, filter: &Filter) -> Result<()> {
    const TARGETS: (f64, f64) = (3.0, 16.0);
    race_folder("REXX_PROGRAMS", "scripts", TARGETS.1, filter, |path, name| {
        fs::copy(path, workshop.path("real.rex"))?;
        let [ours, theirs] = medians([&|| workshop.rexxbox(&["real.rex"]), &|| workshop.regina("real.rex")])?;
        print_race(name, ours.seconds, "Regina", theirs.seconds, TARGETS.0);
        Ok(theirs.seconds / ours.seconds)
    })
}

/// Races each entry of the folder that a variable names, and prints the geometric mean of their ratios.
pub fn race_folder(
    variable: &str,
    group: &str,
    target: f64,
    filter: &Filter,
    race: impl Fn(&Path, &str) -> Result<f64>,
) -> Result<()> {
    let Some(root) = std::env::var_os(variable) else {
        if filter.admits(group) {
            println!("{group:<14}skipped: set {variable}");
        }
        return Ok(());
    };
    let mut paths = fs::read_dir(&root)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    let mut logarithms = Vec::new();
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if filter.admits(&name) {
            logarithms.push(race(&path, &name).context(name.to_string())?.ln());
        }
    }
    if !logarithms.is_empty() {
        let mean = (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp();
        println!("geometric mean{mean:>39.1}x   target {target}x");
    }
    Ok(())
}

pub fn start_up(workshop: &Workshop, filter: &Filter) -> Result<()> {
    if !filter.admits("hello") {
        return Ok(());
    }
    let exit = workshop.assemble("exit")?;
    let [hello, exit, regina] = medians([
        &|| workshop.rexxbox(&["hello.rex"])?.printing("hello"),
        &|| workshop.rexxbox(&[&exit])?.printing("0000"),
        &|| workshop.regina("hello.rex")?.printing("hello"),
    ])?;
    for (file, run) in [("hello.rex", hello), ("exit.asm", exit)] {
        let (ours, theirs, size) = (run.seconds * 1e3, regina.seconds * 1e3, run.megabytes);
        let ratio = ours / theirs;
        println!("{file:<14}{ours:>9.2} ms   Regina {theirs:>7.2} ms {ratio:>7.2} of its time, {size:.1} MB");
    }
    Ok(())
}

fn numbered_lines(count: usize) -> impl Iterator<Item = String> {
    (1..=count).map(|number| format!("line {number} of the input"))
}

pub fn input_and_output(workshop: &Workshop, filter: &Filter) -> Result<()> {
    const CALLS: u32 = 200_000;
    for race in INPUT_AND_OUTPUT.into_iter().filter(|race| filter.admits(race.0)) {
        workshop.write_lines("LINES.TXT", numbered_lines(500_000))?;
        race_regina(workshop, race)?;
    }
    if filter.admits("rxcalls") {
        let [run] = medians([&|| workshop.rexxbox(&["rxcalls.rex", &CALLS.to_string()])?.printing("C:")])?;
        println!("rxcalls.rex   {:>9.0} calls a second, target 50000", f64::from(CALLS) / run.seconds);
    }
    Ok(())
}

/// The name, the smaller size, and what makes the input of a size.
type Growth = (&'static str, usize, fn(&Workshop, usize) -> Result<()>);

const GROWTH: [Growth; 9] = [
    ("append", 500_000, no_input),
    ("stem", 100_000, no_input),
    ("table", 100_000, no_input),
    ("queue", 100_000, no_input),
    ("read", 100_000, |workshop, size| workshop.write_lines("LINES.TXT", numbered_lines(size))),
    ("words", 500_000, no_input),
    ("compile", 10_000, long_program),
    ("open", 2_000, full_folder),
    ("list", 2_000, full_folder),
];

fn no_input(_: &Workshop, _: usize) -> Result<()> {
    Ok(())
}

fn long_program(workshop: &Workshop, size: usize) -> Result<()> {
    let steps = (1..=size).map(|n| format!("step{n}: if v{n} \\= {n} then v{n} = v{} + 1", n - 1));
    let lines = ["v0 = 0".into()].into_iter().chain(steps).chain([format!("say v{size}")]);
    workshop.write_lines("compile.rex", lines)
}

fn full_folder(workshop: &Workshop, size: usize) -> Result<()> {
    fs::create_dir(workshop.path("MANY"))?;
    Ok((1..=size).try_for_each(|n| fs::write(workshop.path(format!("MANY/f{n}.txt")), "1\r\n"))?)
}

pub fn growth(_: &Workshop, filter: &Filter) -> Result<()> {
    for (name, size, make_input) in GROWTH.into_iter().filter(|growth| filter.admits(growth.0)) {
        let file = &format!("{name}.rex");
        let at_size = |size: usize| {
            let workshop = Workshop::for_growth()?;
            make_input(&workshop, size)?;
            let size = size.to_string();
            anyhow::Ok(move || workshop.rexxbox(&[file, &size])?.printing(&size))
        };
        let [small, large] = medians([&at_size(size)?, &at_size(10 * size)?]).context(file.clone())?;
        let (time, memory) = (large.seconds / small.seconds, large.megabytes / small.megabytes);
        let (count, milliseconds, megabytes) = (10 * size, large.seconds * 1e3, large.megabytes);
        println!(
            "{file:<14}{milliseconds:>9.1} ms {megabytes:>6.1} MB for {count:>7}: \
             {time:.1}x the time and {memory:.1}x the memory of a tenth"
        );
    }
    Ok(())
}

pub fn idle(workshop: &Workshop, filter: &Filter) -> Result<()> {
    if filter.admits("wait") {
        let run = workshop.rexxbox(&["wait.rex"])?.printing("done")?;
        println!("wait.rex      {:>9.1} % of a core, target 5", 100.0 * run.processor_seconds / run.seconds);
    }
    Ok(())
}
