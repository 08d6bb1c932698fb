//! The processor against recordings of real chips, against the host's, and on its own.

#[allow(dead_code, unused_imports, reason = "the machine around the processor is not built here")]
#[path = "../src/cpu/mod.rs"]
mod cpu;

#[path = "processor/behaviour.rs"]
mod behaviour;
#[path = "processor/blocks.rs"]
mod blocks;
#[cfg(target_arch = "x86_64")]
#[path = "processor/host.rs"]
mod host;
#[path = "processor/machine.rs"]
mod machine;

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use cpu::{Cpu, Engine, Event, Model, Reg};
use flate2::read::GzDecoder;
use serde_json::Value;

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
fn the_8086_matches_the_chip() {
    run_suite("8086", Model::I8086);
}

#[test]
#[ignore = "needs REXXBOX_SUITES"]
fn the_286_matches_the_chip() {
    run_suite("286", Model::I286);
}

fn run_suite(name: &str, model: Model) {
    let suites = std::env::var_os("REXXBOX_SUITES").expect("REXXBOX_SUITES names the folder of suites");
    let path = Path::new(&suites).join(format!("cpu/{name}.jsonl.gz"));
    let file = File::open(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    // One machine runs every case, so the cache must notice each rewrite of its code.
    let (mut cpu, mut engine) = (Cpu::new(model, false), Engine::default());
    cpu.mem.set_a20(model != Model::I8086);
    let (mut count, mut failures) = (0, Vec::new());
    for line in BufReader::new(GzDecoder::new(file)).lines() {
        let case: Value = serde_json::from_str(&line.unwrap()).unwrap();
        load(&mut cpu, &case["before"]);
        execute(&mut cpu, &mut engine);
        let wrong = differences(&cpu, &case);
        if !wrong.is_empty() {
            failures.push(format!("{} {}: {}", case["form"], case["name"], wrong.join(", ")));
        }
        count += 1;
    }
    assert!(count > 0, "{} is empty", path.display());
    assert!(failures.is_empty(), "{}\n{} of {count} cases failed", failures.join("\n"), failures.len());
    println!("{name}: {count} cases passed");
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

/// The 8086's cases are one instruction; the 286's run up to a HLT.
fn execute(cpu: &mut Cpu, engine: &mut Engine) {
    let mut budget = 100_000;
    while budget > 0 {
        let (is_8086, start) = (cpu.model() == Model::I8086, cpu.regs.cs_ip());
        match if is_8086 { engine.step(cpu, &mut budget) } else { engine.run(cpu, &mut budget) } {
            Some(Event::Input(read)) => cpu.complete_input(read, u32::MAX),
            Some(Event::Halt) => return,
            Some(Event::Trap(_)) => panic!("a trap at {start}"),
            Some(Event::Output { .. }) | None => {}
        }
        if is_8086 {
            return;
        }
    }
}

fn differences(cpu: &Cpu, case: &Value) -> Vec<String> {
    let mask = word(&case["flags_mask"]);
    let expected = |name| word(case["after"]["regs"].get(name).unwrap_or(&case["before"]["regs"][name]));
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
