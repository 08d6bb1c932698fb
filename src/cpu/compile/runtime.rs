//! Runs compiled code, and serves it.
//!
//! Compiled code touches only the board, its own stack frames, fields of the `Cpu`, and guest memory
//! at addresses that a segment's window or the TLB has vouched for. It is entered only under the key
//! that it was compiled for, and a key's mode tells which of the two applies.

#![allow(unsafe_code, reason = "it calls compiled code, and is called by it")]

use super::assembler::{Address, Assembler};
use super::board::{Board, NO_KEY, SLOTS};
use super::convention::PROCESSOR_BIAS;
use super::emit::{self, Entry, Environment, Site, SiteKind, Slots};
use super::executable::Executable;
use super::host_x87;
use super::recipe::Image;
use super::region::{MAX_UNCHECKED_STEPS, Region};
use super::routines::Routines;
use super::selectors::Basis;
use crate::cpu::cache::Cache;
use crate::cpu::execute::{self, Flow, Point};
use crate::cpu::ir::Operation;
use crate::cpu::space::{Context, Key};
use crate::cpu::state::{Control, Cpu, Event, Flags};
use crate::cpu::x87::host::Guard;

/// Small enough for a 32-bit distance to span it.
const CAPACITY: usize = 64 << 20;
/// What must be left for one more region.
const SPARE_BYTES: usize = 1 << 20;
const SPARE_SLOTS: usize = 1 << 12;

pub struct Runtime {
    board: Box<Board>,
    executable: Executable,
    routines: Routines,
    sites: Vec<Site>,
    slots: Slots,
    x87: X87Policy,
    x87_guard: Option<Guard>,
    basis: Basis,
}

/// Whether x87 code looks for an unmasked exception after each instruction.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum X87Policy {
    /// No x87 code has been compiled, and no exception was seen unmasked.
    #[default]
    Open,
    Unguarded,
    /// The code is unguarded, but the program has unmasked an exception.
    Outdated,
    Guarded,
}

/// Open code.
pub struct Listed(Address);

/// The runtime's side of one stay in compiled code.
struct Visit<'a> {
    cpu: *mut Cpu,
    cache: &'a mut Cache,
    sites: &'a [Site],
    x87: &'a mut X87Policy,
    basis: &'a mut Basis,
    point: Point,
}

impl Runtime {
    /// `None` if the host will not run generated code.
    pub fn new(x87: X87Policy) -> Option<Self> {
        // SAFETY: every field of the board is valid when zeroed.
        let (mut board, mut executable) =
            (unsafe { Box::<Board>::new_zeroed().assume_init() }, Executable::reserve(CAPACITY)?);
        // Only this line could take its zeros for a key.
        board.directory[0][0] = NO_KEY;
        let mut asm = Assembler::new(executable.end(), 0);
        let routines = Routines::assemble(&mut asm, &mut board, serve as *const () as usize);
        executable.append(&asm.finish())?;
        Some(Self {
            board,
            executable,
            routines,
            sites: Vec::new(),
            slots: Slots::default(),
            x87,
            x87_guard: None,
            basis: Basis::default(),
        })
    }

    pub fn must_start_afresh(&self) -> bool {
        self.executable.room() < SPARE_BYTES
            || self.slots.len() > SLOTS - SPARE_SLOTS
            || self.x87 == X87Policy::Outdated
    }

    /// The policy for the runtime that replaces this one.
    pub fn next_x87_policy(&self) -> X87Policy {
        if matches!(self.x87, X87Policy::Outdated | X87Policy::Guarded) {
            X87Policy::Guarded
        } else {
            X87Policy::Open
        }
    }

    /// Gives the region's entries, which are not open yet. After `None`, no code may be run any more.
    pub fn compile(&mut self, cpu: &Cpu, context: Context, region: &Region) -> Option<Vec<Entry>> {
        let fpu = cpu.fpu.as_ref().filter(|fpu| fpu.may_use_host);
        let uses_x87 = || {
            region.steps().iter().any(|step| matches!(step.instruction.operation, Operation::Coprocessor(_)))
        };
        if let Some(fpu) = fpu.filter(|_| self.x87 == X87Policy::Open && uses_x87()) {
            self.x87 = if fpu.masks_everything() { X87Policy::Unguarded } else { X87Policy::Guarded };
        }
        let known_slots = self.slots.len();
        let environment = Environment {
            context,
            routines: self.routines,
            marks_offset: cpu.mem.marks_offset() as i32,
            has_host_x87: fpu.is_some(),
            x87_guard: (self.x87 == X87Policy::Guarded)
                .then(|| *self.x87_guard.get_or_insert_with(Guard::best)),
        };
        let (code, entries) =
            emit::region(region, environment, self.executable.end(), &mut self.sites, &mut self.slots);
        self.board.slots[known_slots..self.slots.len()].fill(self.routines.leave.0);
        self.executable.append(&code).map(|()| entries)
    }

    pub fn open(&mut self, entry: &Entry) {
        self.board.slots[entry.slot] = entry.code.0;
        self.board.list(entry.key, entry.code);
    }

    pub fn close(&mut self, entry: &Entry) {
        self.board.slots[entry.slot] = self.routines.leave.0;
        self.board.unlist(entry.key);
    }

    /// Puts any open code for the key in the directory, from which another may have pushed it.
    pub fn list(&mut self, key: Key) -> Option<()> {
        let code = Address(self.board.slots[self.slots.find(key)?]);
        (code != self.routines.leave).then(|| self.board.list(key, code))
    }

    #[inline]
    pub fn listed(&self, key: Key) -> Option<Listed> {
        self.board.look_up(key).map(Listed)
    }

    /// `code` is what has just been found for the key of CS:EIP.
    pub fn run(&mut self, cpu: &mut Cpu, cache: &mut Cache, Listed(code): Listed, budget: &mut i64) -> Point {
        let fuel = (*budget - MAX_UNCHECKED_STEPS as i64).min(i32::MAX.into());
        self.board.fuel = fuel as i32;
        self.board.save_flags(cpu.regs.status.into());
        let (sites, x87, basis) = (&self.sites, &mut self.x87, &mut self.basis);
        let mut visit = Visit { cpu: std::ptr::null_mut(), cache, sites, x87, basis, point: Point::Midway };
        describe(cpu, &mut self.board);
        visit.follow_selectors(cpu, &mut self.board);
        visit.cpu = cpu;
        self.board.processor = visit.cpu.expose_provenance() + PROCESSOR_BIAS;
        self.board.visit = (&raw mut visit).expose_provenance();
        // SAFETY: `enter` has this signature, and `code` was compiled for the processor's present state.
        // The board points at `cpu` and `visit`, which nothing else uses until the call returns.
        unsafe {
            let enter = std::ptr::with_exposed_provenance::<()>(self.routines.enter.0);
            std::mem::transmute::<*const (), extern "sysv64" fn(*mut Board, usize)>(enter)(
                &raw mut *self.board,
                code.0,
            );
        }
        let mut point = visit.point;
        if std::mem::take(&mut self.board.has_trapped) {
            (cpu.event, point) = (Some(Event::Trap(self.board.trap)), Point::Boundary);
        }
        cpu.regs.status = self.board.flags.into();
        host_x87::take_back(&mut cpu.fpu, &mut self.board);
        *budget -= fuel - i64::from(self.board.fuel);
        point
    }
}

/// Tells compiled code what it does not read from the processor itself.
#[inline]
fn describe(cpu: &mut Cpu, board: &mut Board) {
    (board.guarded_flags, board.has_plain_interrupts) = (cpu.guarded_flags(), cpu.has_plain_interrupts());
    board.direction = if cpu.regs.flag(Flags::DIRECTION) { -1 } else { 1 };
    board.memory = cpu.mem.as_mut_ptr().expose_provenance();
    board.tlb = cpu.tlb.as_ptr().expose_provenance();
}

/// Does an instruction for compiled code, and tells whether that may go on.
extern "sysv64" fn serve(board: *mut Board, site: u32) -> bool {
    // SAFETY: only the `serve` routine calls this, during `Runtime::run`, with that call's board. Compiled
    // code has stored its registers, and touches nothing until this returns.
    let (board, visit, cpu) = unsafe {
        let visit = &mut *std::ptr::with_exposed_provenance_mut::<Visit>((*board).visit);
        let cpu = &mut *visit.cpu;
        (&mut *board, visit, cpu)
    };
    let site = &visit.sites[site as usize];
    (cpu.regs.status, cpu.fuel) = (board.flags.into(), board.fuel);
    let pause = visit.serve(cpu, board, site);
    let flags = Image::from(cpu.regs.status);
    if flags != board.flags {
        board.save_flags(flags);
    }
    board.fuel = cpu.fuel + if pause.is_some() { i32::from(site.later_steps) } else { 0 };
    if pause.is_none() {
        describe(cpu, board);
        if site.instruction.ends_block() || matches!(site.instruction.operation, Operation::System(_)) {
            visit.follow_selectors(cpu, board);
        }
        if let Some(segment) = site.instruction.loaded_segment().filter(|_| cpu.uses_descriptors()) {
            board.selectors.remember(cpu, segment, Key(board.next_key).space());
        }
    }
    visit.point = pause.unwrap_or(Point::Midway);
    pause.is_none()
}

impl Visit<'_> {
    /// To be called wherever the mode, the privilege or the descriptor tables may have changed.
    #[inline]
    fn follow_selectors(&mut self, cpu: &Cpu, board: &mut Board) {
        if cpu.uses_descriptors() {
            board.selectors.follow(cpu, self.cache.spaces_epoch(), self.basis);
        }
    }

    /// Where compiled code must be left, if it must.
    #[inline]
    fn serve(&mut self, cpu: &mut Cpu, board: &mut Board, site: &Site) -> Option<Point> {
        let instruction = &site.instruction;
        if site.kind != SiteKind::General {
            host_x87::take_back(&mut cpu.fpu, board);
        }
        if site.kind == SiteKind::X87Error {
            cpu.regs.set_eip(instruction.next_ip);
            return Some(if execute::report_error(cpu, instruction) {
                Point::Boundary
            } else {
                Point::after(instruction)
            });
        }
        match execute::run(cpu, instruction) {
            Flow::Next => {
                let goes_on = cpu.fuel > 0
                    && !instruction.ends_block()
                    && (site.kind == SiteKind::General || self.lend_x87(cpu, board));
                (!goes_on).then(|| Point::after(instruction))
            }
            // A task switch may have changed the pages, and takes the coprocessor away.
            Flow::Jumped if instruction.ends_block() && self.cache.is_settled(cpu) => {
                if cpu.system.control.contains(Control::TASK_SWITCHED) {
                    host_x87::take_back(&mut cpu.fpu, board);
                }
                board.next_key = self.cache.key(cpu).0;
                None
            }
            Flow::Jumped => Some(Point::Boundary),
            Flow::Pause(point) => Some(point),
        }
    }

    /// After any x87 instruction, compiled code counts on the state being in the host.
    fn lend_x87(&mut self, cpu: &Cpu, board: &mut Board) -> bool {
        let Some(fpu) = &cpu.fpu else { return false };
        if *self.x87 != X87Policy::Guarded && !fpu.masks_everything() {
            *self.x87 = X87Policy::Outdated;
            return false;
        }
        host_x87::lend(fpu, board).is_some()
    }
}
