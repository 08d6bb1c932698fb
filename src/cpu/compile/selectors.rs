//! Segment loads that the runtime has done in protected mode, which compiled code may repeat by itself.
//!
//! A load comes out the same as long as the descriptor's bytes, the privilege and the [`Basis`] do.

use std::mem::offset_of;

use super::assembler::{Address, Assembler, Operand, Width};
use super::board::Board;
use super::convention::{self, BOARD, MEMORY, SCRATCH, VALUE, board, home};
use crate::cpu::ir::{Binary, Shift};
use crate::cpu::protection::descriptor::{Descriptor, Selector};
use crate::cpu::space::Space;
use crate::cpu::state::segments::{Surroundings, Window, layout};
use crate::cpu::state::{Access, Condition, Cpu, Rights, Segment, SystemSegment, TableRegister};
use crate::cpu::width::Size;

const ENTRIES: usize = 512;
/// A selector's lowest bits are its privilege, which is no part of its place in a table.
const PRIVILEGE_BITS: u32 = 2;

#[repr(C, align(64))]
pub struct Load {
    /// The stamp at the time, with the selector.
    tag: u64,
    descriptor: u64,
    window: Window,
    pub limit: u32,
    /// Of the descriptor, within guest memory.
    physical: u32,
    /// For code.
    pub space: Space,
    rights: Rights,
}

/// Valid when zeroed, since no stamp is zero.
#[repr(C)]
pub struct Selectors {
    /// Stands for the basis, the privilege and the width of the stack. Its lowest 16 bits are zero.
    stamp: u64,
    /// The offset of the bank in use.
    bank: u32,
    /// A program and its extender load the same selectors at other privileges and on other stacks.
    banks: [Bank; 4],
}

/// For data, stacks and code.
type Bank = [[Load; ENTRIES]; 3];

/// What every load depends on.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Basis {
    global: TableRegister,
    local: SystemSegment,
    surroundings: Surroundings,
    pages_epoch: u64,
    spaces_epoch: u64,
}

fn table(segment: Segment) -> usize {
    match segment {
        Segment::Ss => 1,
        Segment::Cs => 2,
        _ => 0,
    }
}

impl Selectors {
    /// To be called before compiled code runs in protected mode. `known` is the basis of the last call.
    #[inline]
    pub fn follow(&mut self, cpu: &Cpu, spaces_epoch: u64, known: &mut Basis) {
        const GENERATION: u64 = 1 << 24;
        let (global, local, surroundings) =
            (cpu.system.global_table, cpu.system.local_table, cpu.segments.surroundings());
        let basis = Basis {
            global,
            local,
            surroundings,
            pages_epoch: if cpu.is_paged() { cpu.tlb.epoch() } else { 0 },
            spaces_epoch,
        };
        let generation = self.stamp / GENERATION + u64::from(std::mem::replace(known, basis) != basis);
        let (is_wide, privilege) =
            (cpu.segments.get(Segment::Ss).size() == Size::Dword, cpu.system.privilege);
        self.stamp = (generation * GENERATION) | u64::from(is_wide) << 18 | u64::from(privilege) << 16;
        self.bank = (2 * u32::from(is_wide) + u32::from(privilege > 0)) * size_of::<Bank>() as u32;
    }

    /// Takes in a register that has just been loaded.
    pub fn remember(&mut self, cpu: &Cpu, segment: Segment, space: Space) {
        let (selector, extent) = (Selector(cpu.regs.get(segment.selector())), cpu.segments.get(segment));
        if let Some((physical, descriptor)) = Descriptor::peek(cpu, selector, extent) {
            let (tag, window) = (self.stamp | u64::from(selector.0), cpu.segments.window(segment));
            let bank = &mut self.banks[self.bank as usize / size_of::<Bank>()];
            bank[table(segment)][usize::from(selector.0 >> PRIVILEGE_BITS) % ENTRIES] =
                Load { tag, descriptor, window, limit: extent.limit, physical, space, rights: extent.rights };
        }
    }
}

/// Each changes both temporary registers, and tells of success with ZF.
#[derive(Clone, Copy)]
pub struct SelectorRoutines {
    /// By segment, loads the selector in [`VALUE`]. For CS, it only puts the [`Load`] in [`SCRATCH`].
    pub load: [Address; Segment::ALL.len()],
    /// Loads CS from the [`Load`] in [`SCRATCH`], which it keeps.
    pub install_code: Address,
}

impl SelectorRoutines {
    pub fn assemble(asm: &mut Assembler) -> Self {
        let (failed, install_code) = (asm.here(), {
            asm.ret();
            asm.here()
        });
        install(asm, Segment::Cs);
        let load = Segment::ALL.map(|segment| {
            let null = Segment::DATA.contains(&segment).then(|| install_null(asm, segment));
            let start = asm.here();
            if let Some(null) = null {
                asm.binary_immediate(Binary::Test, Width::Dword, VALUE, u32::MAX << PRIVILEGE_BITS);
                asm.jump_if(Condition::EQUAL, null);
            }
            find(asm, segment, failed);
            if segment == Segment::Cs {
                asm.ret()
            } else {
                install(asm, segment)
            }
            start
        });
        Self { load, install_code }
    }
}

/// A field of the [`Load`] in [`SCRATCH`].
pub fn field(offset: usize) -> Operand {
    SCRATCH.at(offset as i32)
}

fn find(asm: &mut Assembler, segment: Segment, failed: Address) {
    let table = offset_of!(Board, selectors.banks) + table(segment) * size_of::<[Load; ENTRIES]>();
    asm.mov(Width::Dword, SCRATCH, VALUE);
    asm.binary_immediate(Binary::And, Width::Dword, SCRATCH, (ENTRIES as u32 - 1) << PRIVILEGE_BITS);
    asm.shift(Shift::Left, Width::Dword, SCRATCH, size_of::<Load>().ilog2() - PRIVILEGE_BITS);
    asm.binary(Binary::Add, Width::Dword, SCRATCH, board!(selectors.bank));
    asm.lea(Width::Qword, SCRATCH, BOARD.indexed(SCRATCH, 0, table as i32));
    asm.binary(Binary::Or, Width::Qword, VALUE, board!(selectors.stamp));
    asm.binary(Binary::Compare, Width::Qword, VALUE, field(offset_of!(Load, tag)));
    asm.jump_if(Condition::NOT_EQUAL, failed);
    asm.mov(Width::Dword, VALUE, field(offset_of!(Load, physical)));
    asm.mov(Width::Qword, VALUE, MEMORY.indexed(VALUE, 0, 0));
    asm.binary(Binary::Compare, Width::Qword, VALUE, field(offset_of!(Load, descriptor)));
    asm.jump_if(Condition::NOT_EQUAL, failed);
}

fn install(asm: &mut Assembler, segment: Segment) {
    for part in (0..size_of::<Window>()).step_by(16) {
        let window = convention::in_segments(layout::window(segment) + part);
        asm.copy_16_bytes(window, field(offset_of!(Load, window) + part));
    }
    let fields = [
        (Size::Word, offset_of!(Load, tag), Size::Dword, home(segment.selector())),
        (Size::Dword, offset_of!(Load, limit), Size::Dword, convention::segment_limit(segment)),
        (Size::Word, offset_of!(Load, rights), Size::Word, convention::in_segments(layout::rights(segment))),
    ];
    for (size, from, stored_size, to) in fields {
        asm.zero_extend(VALUE, size, field(from));
        asm.mov(stored_size, to, VALUE);
    }
    asm.ret();
}

fn install_null(asm: &mut Assembler, segment: Segment) -> Address {
    let start = asm.here();
    asm.mov(Width::Dword, home(segment.selector()), VALUE);
    asm.mov_immediate(Width::Word, convention::in_segments(layout::rights(segment)), 0);
    for access in [Access::Read, Access::Write] {
        for size in [Size::Byte, Size::Word, Size::Dword] {
            asm.mov_immediate(Width::Dword, convention::window_bound(segment, size, access), 0);
        }
    }
    asm.ret();
    start
}

const _: () = assert!(size_of::<Load>().is_power_of_two() && size_of::<Window>().is_multiple_of(16));
