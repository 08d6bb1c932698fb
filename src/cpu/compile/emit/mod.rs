//! Writes a region's code.
//!
//! An instruction makes all its checks before it changes anything. One that fails jumps to the
//! instruction's slow path, out of line, where the runtime does the instruction instead.

mod arithmetic;
mod control;
mod data;
mod far;
mod flag_register;
mod flags;
mod memory;
mod string;
mod system;
mod x87;

use foldhash::HashMap;

use self::flags::FlagState;
use super::assembler::{Address, Assembler, LESS_OR_EQUAL, Label, Operand, Width};
use super::board::Board;
use super::convention::{ADDRESS, BOARD, FUEL};
use super::region::{Region, Start, Step};
use super::routines::Routines;
use crate::cpu::ir::{Binary, Instruction, Operation};
use crate::cpu::space::{Context, Key};
use crate::cpu::state::Condition;
use crate::cpu::x87::host::Guard;

const USUAL_BYTES_PER_INSTRUCTION: usize = 64;

/// What is the same for every instruction of a region.
#[derive(Clone, Copy)]
pub struct Environment {
    pub context: Context,
    pub routines: Routines,
    pub marks_offset: i32,
    /// The coprocessor is a 387, whose results the host's gives.
    pub has_host_x87: bool,
    /// How unmasked exceptions are noticed, if there can be any.
    pub x87_guard: Option<Guard>,
}

/// A place from which compiled code calls the runtime.
pub struct Site {
    pub instruction: Instruction,
    pub kind: SiteKind,
    /// The steps that were taken from the fuel for the instructions after this one.
    pub later_steps: u8,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SiteKind {
    General,
    /// The instruction works on the state that the host's x87 may hold, and must leave it there.
    X87,
    /// The host's x87 has done the instruction, and met an unmasked exception.
    X87Error,
}

/// Where a region can be entered.
pub struct Entry {
    pub key: Key,
    pub slot: usize,
    pub code: Address,
}

/// The numbers of the board's slots, by key.
#[derive(Default)]
pub struct Slots(HashMap<Key, u32>);

impl Slots {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn find(&self, key: Key) -> Option<usize> {
        self.0.get(&key).map(|&slot| slot as usize)
    }

    fn find_or_add(&mut self, key: Key) -> usize {
        let next = self.0.len() as u32;
        *self.0.entry(key).or_insert(next) as usize
    }

    fn pointer(&mut self, key: Key) -> Operand {
        BOARD.at((std::mem::offset_of!(Board, slots) + self.find_or_add(key) * size_of::<usize>()) as i32)
    }
}

/// Code that lies after the region's main line.
enum Stub {
    Serve {
        site: u32,
        then: Option<Label>,
    },
    OutOfFuel {
        ip: u32,
        steps: u32,
    },
    Link(Key),
    /// The indirect call at this position, which has pushed its return address, goes to an unlikely place.
    Call {
        position: usize,
    },
    /// Drops the frames of all guest calls, and tries again.
    StackFull {
        retry: Label,
    },
}

/// The instruction that is being written, and what is known as it starts.
struct Emitter<'a> {
    asm: Assembler,
    environment: Environment,
    region: &'a Region,
    /// By position, for those that start a basic block.
    labels: Vec<Option<Label>>,
    stubs: Vec<(Label, Stub)>,
    sites: &'a mut Vec<Site>,
    slots: &'a mut Slots,
    position: usize,
    this: &'a Instruction,
    slow_path: Option<Label>,
    flags: FlagState,
    x87: x87::Knowledge,
}

/// Gives the code, for `origin`, and its entries.
pub fn region(
    region: &Region,
    environment: Environment,
    origin: Address,
    sites: &mut Vec<Site>,
    slots: &mut Slots,
) -> (Vec<u8>, Vec<Entry>) {
    let (steps, mut entries) = (region.steps(), Vec::new());
    let mut asm = Assembler::new(origin, steps.len() * USUAL_BYTES_PER_INSTRUCTION);
    let labels = steps.iter().map(|step| (step.start != Start::Within).then(|| asm.label())).collect();
    let (this, stubs, flags, x87) =
        (&steps[0].instruction, Vec::with_capacity(steps.len()), FlagState::default(), Default::default());
    let mut e = Emitter {
        asm,
        environment,
        region,
        labels,
        stubs,
        sites,
        slots,
        position: 0,
        this,
        slow_path: None,
        flags,
        x87,
    };
    for (position, step) in steps.iter().enumerate() {
        (e.position, e.this) = (position, &step.instruction);
        if step.start == Start::Entry {
            let key = e.key(step.instruction.ip);
            entries.push(Entry { key, slot: e.slots.find_or_add(key), code: e.asm.here() });
        }
        e.labels[position].inspect(|&label| e.start_basic_block(label, step));
        e.instruction();
    }
    e.write_stubs();
    (e.asm.finish(), entries)
}

impl Emitter<'_> {
    fn key(&self, ip: u32) -> Key {
        self.environment.context.space.at(ip)
    }

    fn start_basic_block(&mut self, label: Label, step: &Step) {
        let steps = u32::from(step.later_steps) + 1;
        self.asm.bind(label);
        if step.start > Start::FallThrough {
            (self.flags, self.x87) = Default::default();
        }
        if !step.checks_fuel {
            return self.asm.lea(Width::Dword, FUEL, FUEL.at(-(steps as i32)));
        }
        let out_of_fuel = self.stub(Stub::OutOfFuel { ip: self.this.ip, steps });
        self.flags.lose_host();
        self.asm.binary_immediate(Binary::Subtract, Width::Dword, FUEL, steps);
        self.asm.jump_if(LESS_OR_EQUAL, out_of_fuel);
    }

    fn instruction(&mut self) {
        let start = self.asm.here();
        let families = [
            data::emit,
            arithmetic::emit,
            control::emit,
            far::emit,
            string::emit,
            flag_register::emit,
            x87::emit,
            system::emit,
        ];
        let is_inline = !self.this.is_tolerated && families.iter().any(|family| family(self).is_some());
        if !is_inline {
            debug_assert_eq!(self.asm.here(), start, "a family declines before it writes");
            let site = self.site(self.site_kind());
            self.call_runtime(site);
            self.flags = FlagState::after_runtime();
            self.this.ends_block().then(|| control::go_on_after_runtime(self));
        }
        self.x87.follow(self.this, self.environment);
        if let Some(slow_path) = self.slow_path.take() {
            let then = (!self.this.ends_block()).then(|| self.asm.label());
            then.inspect(|&then| self.asm.bind(then));
            let site = self.site(self.site_kind());
            self.stubs.push((slow_path, Stub::Serve { site, then }));
        }
        if !self.this.ends_block() {
            control::fall_through(self);
        }
    }

    /// Leaves the main line if the host's flags meet the condition.
    fn slow_if(&mut self, condition: Condition) {
        let slow_path = *self.slow_path.get_or_insert_with(|| self.asm.label());
        self.flags.lose_host();
        self.asm.jump_if(condition, slow_path);
    }

    fn stub(&mut self, stub: Stub) -> Label {
        let label = self.asm.label();
        self.stubs.push((label, stub));
        label
    }

    fn site_kind(&self) -> SiteKind {
        let is_x87 =
            matches!(self.this.operation, Operation::Coprocessor(_)) && self.environment.has_host_x87;
        if is_x87 { SiteKind::X87 } else { SiteKind::General }
    }

    fn site(&mut self, kind: SiteKind) -> u32 {
        self.sites.push(Site {
            instruction: *self.this,
            kind,
            later_steps: self.region.steps()[self.position].later_steps,
        });
        self.sites.len() as u32 - 1
    }

    fn call_runtime(&mut self, site: u32) {
        self.asm.mov_immediate(Width::Dword, ADDRESS, site);
        self.asm.call(self.environment.routines.serve);
    }

    fn write_stubs(&mut self) {
        // No instruction is laid out next any more.
        self.position = self.region.steps().len();
        for (label, stub) in std::mem::take(&mut self.stubs) {
            self.asm.bind(label);
            match stub {
                Stub::Serve { site, then } => {
                    self.call_runtime(site);
                    match then {
                        Some(then) => self.asm.jump(then),
                        None => self.asm.jump(self.environment.routines.go_on),
                    }
                }
                Stub::OutOfFuel { ip, steps } => {
                    self.asm.binary_immediate(Binary::Add, Width::Dword, FUEL, steps);
                    self.asm.mov_immediate(Width::Dword, ADDRESS, ip);
                    self.asm.jump(self.environment.routines.leave);
                }
                Stub::Link(key) => control::link(self, key, control::Transfer::Jump),
                Stub::Call { position } => {
                    self.this = &self.region.steps()[position].instruction;
                    match self.this.operation {
                        Operation::CallFar(_) => far::go_to_far_value(self, control::Transfer::Call),
                        _ => control::go_to_near_value(self, control::Transfer::Call),
                    }
                }
                Stub::StackFull { retry } => {
                    self.asm.mov(Width::Qword, super::assembler::RSP, super::convention::board!(stack_base));
                    self.asm.jump(retry);
                }
            }
        }
    }
}
