//! Runs the benchmarks beside Regina, DOSBox and QEMU, checks every answer, and prints the ratios.
//!
//! `cargo bench` runs all; `cargo bench -- NAME...` runs the groups or the benchmarks named.

mod groups;
mod measure;
mod workshop;
mod x86;

use anyhow::Result;
use workshop::Workshop;

type Group = (&'static str, fn(&Workshop, &Filter) -> Result<()>);

const GROUPS: [Group; 8] = [
    ("rexx", groups::rexx),
    ("scripts", groups::real_rexx),
    ("x86", x86::loops),
    ("programs", x86::real_programs),
    ("start", groups::start_up),
    ("io", groups::input_and_output),
    ("growth", groups::growth),
    ("idle", groups::idle),
];

/// The names that were asked for. None stands for all.
struct Filter(Vec<String>);

impl Filter {
    fn admits(&self, name: &str) -> bool {
        self.0.is_empty() || self.0.iter().any(|wanted| wanted == name)
    }
}

fn main() -> Result<()> {
    let filter = Filter(std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect());
    let (workshop, everything) = (Workshop::new()?, Filter(Vec::new()));
    for (name, run) in GROUPS {
        run(&workshop, if filter.admits(name) { &everything } else { &filter })?;
    }
    Ok(())
}
