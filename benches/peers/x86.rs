//! x86 code beside DOSBox's recompiling core and QEMU's, with the same work in C as the limit.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::Filter;
use crate::groups::{Race, print_limit, print_race, race_folder};
use crate::measure::{Run, medians};
use crate::workshop::Workshop;

const RACES: [Race; 6] = [
    ("sieve", "076B", 10.0),
    ("crc", "E4C2", 4.0),
    ("calls", "CCC9", 8.0),
    ("x87", "EE00", 4.0),
    ("patch", "D965", 2.0),
    ("flat", "787B", 5.0),
];
const IN_C: [&str; 3] = ["sieve", "crc", "calls"];
/// QEMU is slower than DOSBox in real mode.
const IN_QEMU: &str = "flat";
/// For each real program, and for their geometric mean.
const REAL_TARGETS: (f64, f64) = (1.5, 4.0);

pub fn loops(workshop: &Workshop, filter: &Filter) -> Result<()> {
    for (name, answer, target) in RACES.into_iter().filter(|race| filter.admits(race.0)) {
        let (program, exit, file) =
            (workshop.assemble(name)?, workshop.assemble("exit")?, format!("{name}.asm"));
        let [ours, interpreted, theirs, start_up] = medians([
            &|| workshop.rexxbox(&[&program])?.printing(answer),
            &|| workshop.rexxbox(&["--no-jit", &program])?.printing(answer),
            &|| workshop.dosbox(&program)?.printing(answer),
            &|| workshop.dosbox(&exit)?.printing("0000"),
        ])?;
        print_race(&file, ours.seconds, "DOSBox", theirs.seconds - start_up.seconds, target);
        println!("  --no-jit    {:>9.1} ms", interpreted.seconds * 1e3);
        if IN_C.contains(&name) {
            print_limit(workshop, name, answer, &|| workshop.rexxbox(&[&program]))?;
        }
        if name == IN_QEMU {
            let [ours, theirs, start_up] = medians([
                &|| workshop.rexxbox(&[&program]),
                &|| workshop.qemu(&program)?.printing(answer),
                &|| workshop.qemu(&exit)?.printing("0000"),
            ])?;
            print_race(&file, ours.seconds, "QEMU  ", theirs.seconds - start_up.seconds, 1.0);
        }
    }
    Ok(())
}

/// Real programs are not ours to include. `DOS_PROGRAMS` names a folder of folders, each of which is a
/// drive C: with a `BENCH.BAT` that writes `RESULT`. Both emulators must write the same.
pub fn real_programs(workshop: &Workshop, filter: &Filter) -> Result<()> {
    race_folder("DOS_PROGRAMS", "programs", REAL_TARGETS.1, filter, |folder, name| {
        race_program(workshop, folder, name)
    })
}

fn race_program(workshop: &Workshop, folder: &Path, name: &str) -> Result<f64> {
    let (exit, mount) = (workshop.assemble("exit")?, format!("C={}", folder.display()));
    let with_result = |run: Run| {
        let result = fs::read(folder.join("RESULT")).context("no RESULT was written")?;
        fs::remove_file(folder.join("RESULT"))?;
        Ok(Run { output: result.escape_ascii().to_string(), ..run })
    };
    let [ours, theirs, start_up] = medians([
        &|| with_result(workshop.rexxbox(&["--mount", &mount, "-c", "BENCH"])?),
        &|| with_result(workshop.dosbox_in(folder, "call BENCH")?),
        &|| workshop.dosbox(&exit),
    ])?;
    ensure!(ours.output == theirs.output, "the results differ");
    print_race(name, ours.seconds, "DOSBox", theirs.seconds - start_up.seconds, REAL_TARGETS.0);
    Ok((theirs.seconds - start_up.seconds) / ours.seconds)
}
