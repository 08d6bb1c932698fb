//! A test ROM for the 386, such as Marco Bortolin's test386.asm, through every tier.

use std::path::PathBuf;

use super::machine::Tier;
use crate::cpu::{Cpu, Event, Model};

const POST_PORT: u16 = 0x190;
const LOG_PORT: u16 = 0xE9;
const ALL_PASSED: u32 = 0xFF;
const ROM_END: usize = 0x10_0000;

/// `REXXBOX_ROM` names an image that reports on the two ports, and `REXXBOX_ROM_LOG` the log that it must write.
#[test]
#[ignore = "needs REXXBOX_ROM and REXXBOX_ROM_LOG"]
fn a_test_rom_passes() {
    let [rom, expected] = ["REXXBOX_ROM", "REXXBOX_ROM_LOG"]
        .map(|name| std::fs::read(PathBuf::from(std::env::var_os(name).expect(name))).expect(name));
    for tier in Tier::ALL {
        let (mut cpu, mut engine) = (Cpu::with_extended_memory(Model::I386, true, 1 << 20), tier.engine());
        cpu.mem.set_a20(true);
        cpu.mem.write_linear(ROM_END - rom.len(), &rom);
        let (mut post, mut log, mut budget) = (0, Vec::new(), 500_000_000);
        while post != ALL_PASSED {
            match tier.run(&mut engine, &mut cpu, &mut budget) {
                Some(Event::Output { port: POST_PORT, value, .. }) => post = value,
                Some(Event::Output { port: LOG_PORT, value, .. }) => log.push(value as u8),
                Some(Event::Output { .. }) => {}
                Some(Event::Input(read)) => cpu.complete_input(read, u32::MAX),
                end => {
                    panic!("{tier:?}: {end:?} in test {post:02X} at {}, {:X?}", cpu.code_address(), cpu.regs)
                }
            }
        }
        let (log, expected) = (String::from_utf8_lossy(&log), String::from_utf8_lossy(&expected));
        let wrong: Vec<_> =
            log.lines().zip(expected.lines()).filter(|(ours, theirs)| ours != theirs).collect();
        assert!(wrong.is_empty(), "{tier:?}: {} lines differ, first {:#?}", wrong.len(), wrong[0]);
        assert_eq!(log.lines().count(), expected.lines().count());
    }
}
