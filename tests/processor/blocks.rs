//! Whole blocks, with their fused, linked and revived operations, against one instruction at a time.

use proptest::prelude::Rng;

use crate::cpu::{Event, Reg};
use crate::machine::{MODELS, Machine, START, pick, seeded};

const PROGRAMS: usize = if cfg!(debug_assertions) { 150 } else { 30_000 };

/// Opcodes that the translator treats specially, and short operands that keep jumps and stores near the code.
const COMMON: &[u8] = &[
    0x00, 0x01, 0x01, 0x03, 0x05, 0x06, 0x09, 0x0B, 0x11, 0x23, 0x2B, 0x31, 0x39, 0x3B, 0x3D, 0x40, 0x49,
    0x50, 0x58, 0x72, 0x74, 0x75, 0x7A, 0x7C, 0x7F, 0x83, 0x85, 0x88, 0x89, 0x8B, 0x9C, 0x9F, 0xA3, 0xAA,
    0xC0, 0xC3, 0xD1, 0xD8, 0xE2, 0xEB, 0xF7,
];

#[test]
fn random_code_runs_alike_in_blocks_and_in_steps() {
    let mut rng = seeded();
    for model in MODELS {
        let [mut in_blocks, mut in_steps] = [model; 2].map(Machine::new);
        let mut code = [0; 256];
        for round in 0..PROGRAMS {
            // Most of the last program stays, as when overlays take turns.
            for byte in code.iter_mut().skip(round % 7).step_by(if round % 16 == 0 { 1 } else { 29 }) {
                *byte = if rng.next_u32().is_multiple_of(4) {
                    rng.next_u32() as u8
                } else {
                    pick(&mut rng, COMMON)
                };
            }
            let values = Reg::GENERAL.map(|_| rng.next_u32() as u16 & 0x01FF);
            for cpu in [&mut in_blocks.cpu, &mut in_steps.cpu] {
                cpu.mem.write(START, &code);
                cpu.regs = Default::default();
                Reg::GENERAL.into_iter().zip(values).for_each(|(reg, value)| cpu.regs.set(reg, value));
                Reg::SEGMENTS.into_iter().for_each(|reg| cpu.regs.set(reg, START.seg));
                cpu.regs.set_cs_ip(START);
            }
            let (mut left, mut budget) = (200, 200);
            let event = in_blocks.engine.run(&mut in_blocks.cpu, &mut left);
            let mut last: Option<Event> = None;
            while last.is_none() && budget > left {
                last = in_steps.engine.step(&mut in_steps.cpu, &mut budget);
            }
            let (a, b) = (&in_blocks.cpu, &in_steps.cpu);
            assert_eq!((event, left, &a.regs), (last, budget, &b.regs), "{model}: {code:02X?}");
            assert!(a.mem.linear(0, usize::MAX) == b.mem.linear(0, usize::MAX), "{model}: {code:02X?}");
        }
    }
}
