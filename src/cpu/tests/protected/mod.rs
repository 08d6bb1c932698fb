//! Protected mode, on a small system of flat segments. The expected values are those of Intel's
//! 80386 and i486 Programmer's Reference Manuals.

mod debugging;
mod gates;
mod pages;
mod segments;
mod tasks;

use super::machine::{HLT, Tier, hex};
use crate::cpu::protection::descriptor::{FarPointer, Selector};
use crate::cpu::protection::{segments as loading, task, transfer};
use crate::cpu::state::{Control, Segment};
use crate::cpu::{Cpu, Event, Model, Reg, TableRegister};

const GDT: u32 = 0x1000;
const IDT: u32 = 0x2000;
const TSS: u32 = 0x3000;
/// Each vector leads to a HLT at this address plus its number.
const HANDLERS: u32 = 0x4000;
const KERNEL_STACK: u32 = 0x8000;
const USER_STACK: u32 = 0x9000;
const CODE: u32 = 0x1_0000;
const DIRECTORY: u32 = 0x2_0000;
const PAGE_TABLE: u32 = 0x2_1000;
/// The interrupt with which every program ends.
const END: u8 = 0x30;

const KERNEL_CODE: u16 = 0x08;
const KERNEL_DATA: u16 = 0x10;
const USER_CODE: u16 = 0x1B;
const USER_DATA: u16 = 0x23;
const TASK: u16 = 0x28;
/// Two selectors for a test's own use.
const SPARE: u16 = 0x30;
const OTHER: u16 = 0x38;

/// `rights` are bits 40 to 55.
pub fn segment(base: u32, limit: u32, rights: u16) -> u64 {
    let (base, limit) = (u64::from(base), u64::from(limit));
    limit & 0xFFFF | (base & 0xFF_FFFF) << 16 | u64::from(rights) << 40 | limit >> 16 << 48 | base >> 24 << 56
}

/// `kind` is the type byte above the count of parameters.
pub fn gate(selector: u16, offset: u32, kind: u16) -> u64 {
    u64::from(offset & 0xFFFF)
        | u64::from(selector) << 16
        | u64::from(kind) << 32
        | u64::from(offset >> 16) << 48
}

/// How a program ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum End {
    Normal,
    /// The vector, the error code, and the place in the program that was pushed.
    Fault(u8, u32, u32),
    /// The same for an interrupt with no error code.
    Interrupt(u8, u32),
    Other(Event),
}

struct System {
    cpu: Cpu,
}

impl System {
    fn new(model: Model) -> Self {
        let mut system = Self { cpu: Cpu::with_extended_memory(model, true, 3 << 20) };
        system.cpu.mem.set_a20(true);
        for (selector, rights) in
            [(KERNEL_CODE, 0xC09A), (KERNEL_DATA, 0xC092), (USER_CODE, 0xC0FA), (USER_DATA, 0xC0F2)]
        {
            system.describe(selector, segment(0, 0xF_FFFF, rights));
        }
        system.describe(TASK, segment(TSS, 0x87, 0x89));
        system.poke(TSS + 4, &[KERNEL_STACK, KERNEL_DATA.into()]);
        system.poke(TSS + 0x64, &[0x68 << 16]);
        for vector in 0..=END {
            system.cpu.mem.write_linear((HANDLERS + u32::from(vector)) as usize, &[HLT]);
            system.set_gate(
                vector,
                gate(KERNEL_CODE, HANDLERS + u32::from(vector), if vector == END { 0xEE00 } else { 0x8E00 }),
            );
        }
        let tables =
            [(GDT, 0x3F), (IDT, 8 * u16::from(END) + 7)].map(|(base, limit)| TableRegister { base, limit });
        system.cpu.regs.set_eip(0);
        assert!(system.cpu.enter_protected_mode(
            tables[0],
            tables[1],
            [KERNEL_CODE, KERNEL_DATA, KERNEL_DATA, KERNEL_DATA]
        ));
        task::load_register(&mut system.cpu, Selector(TASK)).unwrap();
        system.cpu.regs.set32(Reg::Sp, KERNEL_STACK);
        system.cpu.regs.set_eip(CODE);
        system
    }

    fn describe(&mut self, selector: u16, descriptor: u64) {
        self.cpu.mem.write_linear(GDT as usize + usize::from(selector & !7), &descriptor.to_le_bytes());
    }

    fn set_gate(&mut self, vector: u8, gate: u64) {
        self.cpu.mem.write_linear(IDT as usize + 8 * usize::from(vector), &gate.to_le_bytes());
    }

    fn poke(&mut self, address: u32, dwords: &[u32]) {
        self.cpu.mem.write_linear(
            address as usize,
            &dwords.iter().flat_map(|it| it.to_le_bytes()).collect::<Vec<_>>(),
        );
    }

    fn peek(&self, address: u32) -> u32 {
        u32::from_le_bytes(self.cpu.mem.linear(address as usize, 4).try_into().unwrap())
    }

    fn put_code(&mut self, address: u32, code: &str) {
        self.cpu.mem.write_linear(address as usize, &[&hex(code)[..], &[0xCD, END]].concat());
    }

    /// The dwords on top of a flat stack.
    fn stack<const N: usize>(&self) -> [u32; N] {
        std::array::from_fn(|n| self.peek(self.cpu.regs.get32(Reg::Sp) + 4 * n as u32))
    }

    fn eax(&self) -> u32 {
        self.cpu.regs.get32(Reg::Ax)
    }

    fn become_user(&mut self) {
        self.cpu.system.privilege = 3;
        for segment in [Segment::Ss, Segment::Ds, Segment::Es] {
            loading::load(&mut self.cpu, segment, Selector(USER_DATA)).unwrap();
        }
        transfer::jump(&mut self.cpu, FarPointer { selector: Selector(USER_CODE), offset: CODE }, 0).unwrap();
        self.cpu.regs.set32(Reg::Sp, USER_STACK);
    }

    /// Maps the first 4 MB one to one, open to all.
    fn enable_paging(&mut self) {
        self.poke(DIRECTORY, &[PAGE_TABLE | 7]);
        self.poke(PAGE_TABLE, &(0..1024).map(|page| page << 12 | 7).collect::<Vec<_>>());
        self.cpu.system.page_directory = DIRECTORY;
        self.cpu.system.control |= Control::PAGING;
    }

    fn run(&mut self, tier: Tier) -> End {
        self.cpu.known_selectors = self.cpu.regs.selectors();
        let event = tier.run(&mut tier.engine(), &mut self.cpu, &mut 100_000).expect("the program ends");
        let Some(vector) = (self.cpu.regs.eip() - 1)
            .checked_sub(HANDLERS)
            .filter(|&vector| event == Event::Halt && vector <= END.into())
        else {
            return End::Other(event);
        };
        let [top, next] = self.stack();
        match vector as u8 {
            END => End::Normal,
            vector @ (8 | 10..=14 | 17) => End::Fault(vector, top, next.wrapping_sub(CODE)),
            vector => End::Interrupt(vector, top.wrapping_sub(CODE)),
        }
    }
}

/// Runs 32-bit code on a 486 in every tier, checks how it ends, and gives the system as that left it.
#[track_caller]
fn expect(end: End, code: &str, prepare: impl Fn(&mut System)) -> System {
    let [steps, interpreter, compiler] = Tier::ALL.map(|tier| {
        let mut system = System::new(Model::I486);
        system.put_code(CODE, code);
        prepare(&mut system);
        (system.run(tier), system)
    });
    assert_eq!([steps.0, interpreter.0, compiler.0], [end; 3], "{code}");
    assert!(steps.1.cpu.regs == interpreter.1.cpu.regs && steps.1.cpu.regs == compiler.1.cpu.regs, "{code}");
    compiler.1
}

fn as_kernel(_: &mut System) {}
