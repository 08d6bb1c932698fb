//! Seeded random programs, which patch themselves, fault and are interrupted, through every tier.

use proptest::prelude::Rng;
use proptest::test_runner::TestRng;

use super::machine::{Machine, START, Tier, hex, pick, seeded};
use super::protected::{gate, segment};
use crate::cpu::protection::segments;
use crate::cpu::state::{Control, Extent, Rights, Segment};
use crate::cpu::{Cpu, Engine, Event, Model, Reg, SegOff, TableRegister};

const PROGRAMS: usize = if cfg!(debug_assertions) { 120 } else { 5_000 };
const SLICES: usize = 4;
/// What is compared after each slice. Programs seldom stray from it, and all of memory is compared at the end.
const NEAR: std::ops::Range<usize> = START.linear() - 0x100..START.linear() + 0x500;

/// Opcodes that the tiers treat specially, and short operands that keep jumps and stores near the code.
const COMMON: &[u8] = &[
    0x00, 0x01, 0x01, 0x02, 0x03, 0x05, 0x06, 0x07, 0x09, 0x0B, 0x0F, 0x11, 0x13, 0x1A, 0x23, 0x2B, 0x31,
    0x39, 0x3B, 0x3D, 0x40, 0x46, 0x49, 0x50, 0x54, 0x58, 0x5C, 0x66, 0x66, 0x67, 0x6B, 0x70, 0x72, 0x74,
    0x75, 0x76, 0x7A, 0x7C, 0x7F, 0x80, 0x81, 0x83, 0x85, 0x86, 0x87, 0x88, 0x89, 0x8B, 0x8D, 0x92, 0x98,
    0x99, 0x9C, 0x9D, 0x9E, 0x9F, 0xA3, 0xA4, 0xA7, 0xAA, 0xAD, 0xAE, 0xAF, 0xB6, 0xBE, 0xC0, 0xC1, 0xC3,
    0xC4, 0xC9, 0xCD, 0xCF, 0xD0, 0xD1, 0xD1, 0xD2, 0xD3, 0xD8, 0xD9, 0xDC, 0xDD, 0xDE, 0xE0, 0xE2, 0xE8,
    0xEB, 0xF3, 0xF5, 0xF6, 0xF7, 0xF9, 0xFB, 0xFE, 0xFF,
];

/// The state in which a program starts. Every fault has a handler.
#[derive(Clone, Copy, Debug)]
enum Setting {
    Plain(Model),
    /// 32-bit code and stack, in segments of 1 MB.
    Wide,
    /// The same through page tables.
    Paged,
    /// 16-bit protected mode, with a descriptor of some kind for most small selectors.
    Protected,
}

impl Setting {
    fn model(self) -> Model {
        if let Self::Plain(model) = self { model } else { Model::I486 }
    }

    fn prepare(self, cpu: &mut Cpu) {
        const DIRECTORY: usize = 0x8_0000;
        const TABLE: usize = DIRECTORY + 0x1000;
        cpu.reset();
        Segment::ALL.into_iter().for_each(|segment| segments::load_paragraph(cpu, segment, START.seg));
        cpu.regs.set_ip(START.off);
        // Every interrupt skips a byte and goes on: push bp; mov bp, sp; inc byte [bp + 2]; pop bp; iret
        let handler = SegOff::new(0x2000, 0);
        cpu.mem.write(handler, &[0x55, 0x89, 0xE5, 0xFE, 0x46, 0x02, 0x5D, 0xCF]);
        cpu.mem.write(SegOff::new(0, 0), &handler.to_bits().to_le_bytes().repeat(256));
        match self {
            Self::Plain(_) => return,
            Self::Protected => return protect(cpu),
            _ => {}
        }
        // inc byte [esp]; iretw
        cpu.mem.write(handler, &[0xFE, 0x04, 0x24, 0x66, 0xCF]);
        for segment in Segment::ALL {
            let extent =
                Extent { limit: 0xF_FFFF, rights: Rights::REAL | Rights::BIG, ..cpu.segments.get(segment) };
            cpu.segments.set(segment, extent);
        }
        if matches!(self, Self::Paged) {
            let entries = (0..0x70_u32).flat_map(|page| (page << 12 | 7).to_le_bytes()).collect::<Vec<_>>();
            cpu.mem.write_linear(TABLE, &entries);
            cpu.mem.write_linear(DIRECTORY, &(TABLE as u32 | 7).to_le_bytes());
            (cpu.system.control, cpu.system.page_directory) = (Control::PAGING, DIRECTORY as u32);
        }
    }
}

/// The global table lies right after the code, where the program can change it.
fn protect(cpu: &mut Cpu) {
    const CODE: u16 = 0x08;
    const DATA: u16 = 0x10;
    let (base, handlers) = (u32::from(START.seg) << 4, 0x8000);
    let kinds = [
        (0, 0),
        (0xFFFF, 0x9B),
        (0xFFFF, 0x93),
        (0x1FF, 0x9A),
        (0x17F, 0x92),
        (0xFF, 0x96),
        (0xFFFF, 0x90),
        (0xFFFF, 0x12),
    ];
    let table =
        kinds.repeat(8).into_iter().flat_map(|(limit, rights)| segment(base, limit, rights).to_le_bytes());
    cpu.mem.write(START.plus(0x100), &table.collect::<Vec<_>>());
    // add sp, 2; then as in real mode
    cpu.mem.write(SegOff::new(START.seg, handlers), &hex("83 C4 02 55 89 E5 FE 46 02 5D CF"));
    let entry = |vector| u32::from(handlers) + if matches!(vector, 10..=14) { 0 } else { 3 };
    cpu.mem.write_linear(
        0,
        &(0..=u8::MAX).flat_map(|vector| gate(CODE, entry(vector), 0x8600).to_le_bytes()).collect::<Vec<_>>(),
    );
    let [global, interrupts] =
        [(base + 0x200, 0x1FF), (0, 0x7FF)].map(|(base, limit)| TableRegister { base, limit });
    cpu.known_selectors = cpu.regs.selectors();
    assert!(cpu.enter_protected_mode(global, interrupts, [CODE, DATA, DATA, DATA]));
}

/// Loads and far transfers with small selectors, which random bytes seldom make.
fn add_segment_work(code: &mut [u8], rng: &mut TestRng) {
    let (selector, target) =
        (pick(rng, &[0, 0x08, 0x08, 0x10, 0x18, 0x18, 0x20, 0x28, 0x30, 0x38]), rng.next_u32() as u8);
    let snippets: [&[u8]; 6] = [
        // str ax; sldt bx; smsw cx; mov edx, cr0
        &[0x0F, 0x00, 0xC8, 0x0F, 0x00, 0xC3, 0x0F, 0x01, 0xE1, 0x0F, 0x20, 0xC2],
        &[0x6A, selector, pick(rng, &[0x07, 0x17, 0x1F])],
        &[0x6A, selector, 0x50, 0x89, 0xE3, 0xC4, 0x37],
        &[pick(rng, &[0x9A, 0xEA]), target, 0x01, selector, 0x00],
        &[0x6A, selector, 0x68, target, 0x01, 0xCB],
        &[0x9C, 0x31, 0xC3, 0x9D, 0xCB],
    ];
    let snippet = pick(rng, &snippets);
    code[rng.next_u32() as usize % 96..][..snippet.len()].copy_from_slice(snippet);
}

/// Most of the last program stays, as when overlays take turns.
fn mutate(code: &mut [u8], round: usize, rng: &mut TestRng) {
    for byte in code.iter_mut().skip(round % 7).step_by(if round.is_multiple_of(16) { 1 } else { 29 }) {
        *byte = if rng.next_u32().is_multiple_of(4) { rng.next_u32() as u8 } else { pick(rng, COMMON) };
    }
}

fn assert_alike(a: &Cpu, b: &Cpu, story: impl Fn() -> String) {
    assert!(
        a.regs == b.regs,
        "{}\n{:X?} {:?}\n{:X?} {:?}",
        story(),
        a.regs,
        a.regs.flags(),
        b.regs,
        b.regs.flags()
    );
    assert_eq!(
        Segment::ALL.map(|it| a.segments.get(it)),
        Segment::ALL.map(|it| b.segments.get(it)),
        "{}",
        story()
    );
    assert_eq!((&a.system, &a.fpu), (&b.system, &b.fpu), "{}", story());
    assert!(a.mem.linear(NEAR.start, NEAR.len()) == b.mem.linear(NEAR.start, NEAR.len()), "{}", story());
}

fn compare_tiers(setting: Setting) {
    let mut rng = seeded();
    let [mut steps, interpreter, eager] = Tier::ALL.map(|tier| Machine::in_tier(setting.model(), tier));
    // This one goes to and fro between the tiers, and compiles several blocks at a time.
    let mixed = Machine { engine: Engine::with_patience(Some(3)), ..Machine::new(setting.model()) };
    let (mut others, mut code) = ([interpreter, eager, mixed], [0; 256]);
    for round in 0..PROGRAMS {
        mutate(&mut code, round, &mut rng);
        // shr dx, 1; rcr ax, 1, and its kin
        let long_shift =
            pick(&mut rng, &[[0xD1, 0xEA, 0xD1, 0xD8], [0xD1, 0xFA, 0xD1, 0xD8], [0xD1, 0xE0, 0xD1, 0xD2]]);
        code[rng.next_u32() as usize % 64..][..long_shift.len()].copy_from_slice(&long_shift);
        // REPE and REPNE with CMPS and SCAS, and PUSHA and POPA
        let search = [pick(&mut rng, &[0xF2, 0xF3]), pick(&mut rng, &[0xA6, 0xA7, 0xAE, 0xAF])];
        code[rng.next_u32() as usize % 32..][..2]
            .copy_from_slice(&pick(&mut rng, &[search, search, [0x60, 0x61]]));
        if matches!(setting, Setting::Protected) {
            (0..3).for_each(|_| add_segment_work(&mut code, &mut rng));
        }
        let values =
            Reg::GENERAL.map(|_| rng.next_u32() & pick(&mut rng, &[0x01FF, 0x01FF, 0x01FF, 0x07, u32::MAX]));
        for Machine { cpu, .. } in others.iter_mut().chain([&mut steps]) {
            setting.prepare(cpu);
            cpu.mem.write(START, &code);
            Reg::GENERAL.into_iter().zip(values).for_each(|(reg, value)| cpu.regs.set32(reg, value));
        }
        for slice in 0..SLICES {
            let (budget, request) = (i64::from(rng.next_u32() % 300), rng.next_u32().is_multiple_of(4));
            let story = || format!("{setting:?}, round {round}, slice {slice}, {values:X?}, {code:02X?}");
            let ends = others.each_mut().map(|Machine { cpu, engine }| {
                let mut left = budget;
                cpu.set_interrupt_request(request);
                (engine.run(cpu, &mut left), budget - left)
            });
            let (event, mut taken) = ends[0];
            assert_eq!(ends, [ends[0]; 3], "{}", story());
            let last = Tier::Steps.run(&mut steps.engine, &mut steps.cpu, &mut taken);
            assert_eq!((last, taken), (event, 0), "{}", story());
            others.iter().for_each(|other| assert_alike(&steps.cpu, &other.cpu, story));
            if request {
                others.iter_mut().chain([&mut steps]).for_each(|machine| machine.cpu.interrupt(8));
            }
            if matches!(event, Some(Event::Shutdown(_))) || steps.cpu.event.is_some() {
                break;
            }
        }
    }
    let memory = |machine: &Machine| machine.cpu.mem.linear(0, usize::MAX).to_vec();
    assert!(others.iter().all(|other| memory(other) == memory(&steps)), "{setting:?}");
}

#[test]
fn random_16_bit_code_runs_alike_in_every_tier() {
    [Model::I8086, Model::I286, Model::I386, Model::I486]
        .map(Setting::Plain)
        .into_iter()
        .for_each(compare_tiers);
}

#[test]
fn random_protected_mode_code_runs_alike_in_every_tier() {
    compare_tiers(Setting::Protected);
}

#[test]
fn random_32_bit_code_runs_alike_in_every_tier() {
    [Setting::Wide, Setting::Paged].into_iter().for_each(compare_tiers);
}
