//! Segments that an extender loads at another base each time.

use super::machine::{Machine, Tier, hex};
use crate::cpu::cache::Cache;
use crate::cpu::state::{Control, Extent, Rights, Segment};
use crate::cpu::{Cpu, Event, Model};

/// The code straddles offset 1000h, and at each base a page of memory ends at another place within it.
const START: u32 = 0xFE5;
const BASES: [u32; 6] = [0x2_0000, 0x3_0003, 0x4_0010, 0x2_0000, 0x4_0010, 0x3_0003];

/// Puts code at the start of CS, which lies at `base`. It adds 19 and `addend` to AL, three times.
fn load(cpu: &mut Cpu, base: u32, addend: u8) {
    // xor ax, ax; mov cx, 3; again: twenty times add al, 1 and jmp next; loop again; hlt
    let mut code = [hex("31 C0 B9 03 00"), hex("04 01 EB 00").repeat(20), hex("E2 AE F4")].concat();
    code[46] = addend;
    cpu.mem.write_linear((base + START) as usize, &code);
    cpu.mem.set_a20(true);
    cpu.system.control |= Control::PROTECTION;
    cpu.follow_surroundings();
    cpu.segments.set(Segment::Cs, Extent { base, limit: 0x1FFF, rights: Rights::REAL | Rights::CODE });
    cpu.regs.set_eip(START);
}

#[test]
fn a_segment_that_moves_runs_the_code_at_its_new_base() {
    let steps = Tier::ALL.map(|tier| {
        let (Machine { mut cpu, mut engine }, mut budget) = (Machine::in_tier(Model::I386, tier), 10_000);
        for (base, addend) in BASES.into_iter().zip([1, 1, 2, 3, 2, 4]) {
            load(&mut cpu, base, addend);
            assert_eq!(tier.run(&mut engine, &mut cpu, &mut budget), Some(Event::Halt));
            assert_eq!(cpu.regs.al(), 3 * (19 + addend), "{tier:?} at {base:X}");
        }
        budget
    });
    assert_eq!(steps, [steps[0]; 3]);
}

#[test]
fn a_segment_that_moves_keeps_its_blocks() {
    let (mut cpu, mut cache) = (Cpu::new(Model::I386, false), Cache::new(None));
    for base in &BASES[..3] {
        load(&mut cpu, *base, 1);
        let own = cache.key(&cpu).space();
        cache.follow_move(&mut cpu, own);
        let key = cache.key(&cpu);
        assert!(cache.block(&mut cpu, key).is_some());
        assert_eq!(cache.code().len(), 4);
    }
}
