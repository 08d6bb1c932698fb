//! Instructions recorded from real chips, through every tier.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use flate2::read::MultiGzDecoder;
use serde_json::Value;

use super::machine::{HLT, Tier};
use crate::cpu::{Cpu, Engine, Event, Model, Reg, SegOff};

const REGISTERS: [(&str, Reg); 12] = {
    use Reg::*;
    [
        ("ax", Ax),
        ("bx", Bx),
        ("cx", Cx),
        ("dx", Dx),
        ("sp", Sp),
        ("bp", Bp),
        ("si", Si),
        ("di", Di),
        ("cs", Cs),
        ("ds", Ds),
        ("es", Es),
        ("ss", Ss),
    ]
};

#[test]
#[ignore = "needs REXXBOX_SUITES"]
fn hardware_vectors_of_the_8086() {
    run_suite("8086", Model::I8086);
}

#[test]
#[ignore = "needs REXXBOX_SUITES"]
fn hardware_vectors_of_the_286() {
    run_suite("286", Model::I286);
}

fn run_suite(name: &str, model: Model) {
    let suites = std::env::var_os("REXXBOX_SUITES").expect("REXXBOX_SUITES names the folder of suites");
    let path = Path::new(&suites).join(format!("cpu/{name}.jsonl.gz"));
    let file = File::open(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    let [mut reference, mut interpreter, mut compiler] = Tier::ALL.map(|tier| Bench::new(model, tier));
    let (mut count, mut in_blocks, mut failures) = (0, 0, Vec::new());
    for line in BufReader::new(MultiGzDecoder::new(file)).lines() {
        let case: Value = serde_json::from_str(&line.unwrap()).unwrap();
        let mut results = vec![(
            Tier::Steps,
            if model == Model::I8086 { reference.step(&case) } else { reference.run(&case) },
        )];
        // An 8086's case has no room for a HLT if it ends on its own code or operand.
        if reference.run(&case).is_empty() {
            results.extend([&mut interpreter, &mut compiler].map(|bench| (bench.tier, bench.run(&case))));
            in_blocks += 1;
        }
        for (tier, wrong) in results.into_iter().filter(|(_, wrong)| !wrong.is_empty()) {
            failures.push(format!("{} {} ({tier:?}): {}", case["form"], case["name"], wrong.join(", ")));
        }
        count += 1;
    }
    assert!(failures.is_empty(), "{}\n{} failures in {count} cases", failures.join("\n"), failures.len());
    assert!(in_blocks > count / 100 * 98, "only {in_blocks} of {count} cases ran in blocks");
    println!("{name}: {count} cases passed, {in_blocks} of them in every tier");
}

fn load(cpu: &mut Cpu, state: &Value) {
    let register = |name| word(&state["regs"][name]);
    for (name, reg) in REGISTERS {
        cpu.regs.set(reg, register(name));
    }
    cpu.regs.set_ip(register("ip"));
    cpu.load_flags_word(register("flags"));
    for (address, byte) in ram(state) {
        cpu.mem.write_linear(address, &[byte]);
    }
}

/// One processor runs every case, so the cache must notice each rewrite of its code.
struct Bench {
    cpu: Cpu,
    engine: Engine,
    tier: Tier,
}

impl Bench {
    fn new(model: Model, tier: Tier) -> Self {
        let mut cpu = Cpu::new(model, false);
        cpu.mem.set_a20(model != Model::I8086);
        Self { cpu, engine: tier.engine(), tier }
    }

    /// What is wrong after the one instruction of an 8086's case.
    fn step(&mut self, case: &Value) -> Vec<String> {
        load(&mut self.cpu, &case["before"]);
        if let Some(Event::Input(read)) = self.engine.step(&mut self.cpu, &mut 0) {
            self.cpu.complete_input(read, u32::MAX);
        }
        differences(&self.cpu, case)
    }

    /// What is wrong after a run up to a HLT. The 286's cases have one, and the 8086's are given one.
    fn run(&mut self, case: &Value) -> Vec<String> {
        let (cpu, mut budget) = (&mut self.cpu, 100_000);
        let end =
            (cpu.model() == Model::I8086).then(|| SegOff::new(expected(case, "cs"), expected(case, "ip")));
        load(cpu, &case["before"]);
        end.inspect(|&end| cpu.mem.set_byte(end, HLT));
        loop {
            match self.tier.run(&mut self.engine, cpu, &mut budget) {
                Some(Event::Input(read)) => cpu.complete_input(read, u32::MAX),
                Some(Event::Output { .. }) => {}
                _ => break,
            }
        }
        if let Some(end) = end {
            cpu.regs.set_ip(cpu.regs.ip().wrapping_sub(1));
            let there = ram(&case["after"]).find(|&(address, _)| address == end.linear() % 0x10_0000);
            there.inspect(|&(_, byte)| cpu.mem.set_byte(end, byte));
        }
        differences(cpu, case)
    }
}

fn expected(case: &Value, register: &str) -> u16 {
    word(case["after"]["regs"].get(register).unwrap_or(&case["before"]["regs"][register]))
}

fn differences(cpu: &Cpu, case: &Value) -> Vec<String> {
    let mask = word(&case["flags_mask"]);
    let expected = |name| expected(case, name);
    let mut pairs = vec![
        ("ip".to_string(), cpu.regs.ip(), expected("ip")),
        ("flags".to_string(), cpu.flags_word() & mask, expected("flags") & mask),
    ];
    pairs.extend(REGISTERS.map(|(name, reg)| (name.to_string(), cpu.regs.get(reg), expected(name))));
    let pushed_flags = case["pushed_flags_at"].as_u64();
    for (address, byte) in ram(&case["after"]) {
        let mask = match pushed_flags.map(|at| (address as u64).wrapping_sub(at)) {
            Some(half @ 0..=1) => mask >> (8 * half),
            _ => u16::MAX,
        };
        let actual = cpu.mem.linear(address, 1)[0];
        pairs.push((format!("[{address:X}]"), u16::from(actual) & mask, u16::from(byte) & mask));
    }
    let wrong = pairs.into_iter().filter(|(_, actual, expected)| actual != expected);
    wrong.map(|(name, actual, expected)| format!("{name} is {actual:X}, not {expected:X}")).collect()
}

fn word(value: &Value) -> u16 {
    value.as_u64().expect("a number") as u16
}

fn ram(state: &Value) -> impl Iterator<Item = (usize, u8)> {
    let cells = state["ram"].as_array().expect("a list of bytes");
    cells.iter().map(|cell| (cell[0].as_u64().expect("an address") as usize, word(&cell[1]) as u8))
}
