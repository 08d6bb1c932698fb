//! Runs the processor: picks the tier for each stretch of code, and ends a run where every tier would.

use super::cache::Cache;
use super::compile::Compiler;
use super::decode;
use super::execute::{self, Flow, Point};
use super::interpret::OpIndex;
use super::ir::{InterruptInstruction, Operation};
use super::protection::{interrupt, segments};
use super::space::Key;
use super::state::{Cpu, DebugCause, Event, Exception, Flags, Segment, UpperFlags};

/// The most steps that the interpreter takes between two returns to the engine. It bounds the host
/// stack where handlers call each other for real, as they do in an unoptimised build.
const CHAIN_STEPS: i64 = if cfg!(debug_assertions) { 32 } else { 1024 };
/// How far beyond its budget a run goes in search of a boundary. Only code that consists of nothing
/// but instructions that hold interrupts off has none.
const MAX_OVERRUN: i64 = 1 << 20;
/// How often a block is interpreted before it is compiled.
const PATIENCE: u8 = 40;

/// Which ways of running code are used. They give the same results in the same number of steps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tiers {
    /// Hot code is compiled, where the host allows.
    #[default]
    Both,
    InterpreterOnly,
}

/// Executes code for one [`Cpu`], and keeps it translated between runs.
pub struct Engine {
    cache: Cache,
    compiler: Compiler,
}

impl Default for Engine {
    fn default() -> Self {
        Self::new(Tiers::default())
    }
}

impl Engine {
    pub fn new(tiers: Tiers) -> Self {
        Self::with_patience((tiers == Tiers::Both).then_some(PATIENCE))
    }

    pub(super) fn with_patience(patience: Option<u8>) -> Self {
        Self { cache: Cache::new(patience.filter(|_| Compiler::IS_AVAILABLE)), compiler: Compiler::default() }
    }

    /// Runs until an event, until a requested interrupt can be taken, or to the first taken jump or
    /// page end after `budget` has run out.
    /// An instruction costs one step, and a repeated one a further step for every eight elements.
    pub fn run(&mut self, cpu: &mut Cpu, budget: &mut i64) -> Option<Event> {
        as_guest(cpu, |cpu| {
            let (request, mut point) = (cpu.interrupt_request, Point::Boundary);
            // The machine has passed over an interrupt that could be taken already.
            cpu.interrupt_request &= !cpu.is_interruptible();
            while cpu.event.is_none() && !(cpu.interrupt_request && cpu.is_interruptible()) {
                if *budget <= 0 && (point == Point::Boundary || *budget < -MAX_OVERRUN) {
                    break;
                }
                point = self.advance(cpu, budget);
            }
            self.cache.code().forget_waiting_branch();
            cpu.interrupt_request = request;
        });
        cpu.event.take()
    }

    /// Runs one instruction, and takes the debug trap if one is due.
    pub fn step(&mut self, cpu: &mut Cpu, budget: &mut i64) -> Option<Event> {
        self.settle(cpu);
        if cpu.event.is_none() {
            as_guest(cpu, |cpu| step(cpu, budget));
        }
        cpu.event.take()
    }

    #[inline]
    fn advance(&mut self, cpu: &mut Cpu, budget: &mut i64) -> Point {
        self.settle(cpu);
        if cpu.needs_engine() {
            return step(cpu, budget);
        }
        let key = self.cache.key(cpu);
        if let Some(point) = self.compiler.run_if_listed(cpu, &mut self.cache, key, budget) {
            return point;
        }
        let recent = self.cache.recent_block(key).map(|block| (key, block));
        let Some((key, block)) = recent.or_else(|| self.find_block(cpu, key)) else {
            return step(cpu, budget);
        };
        if let Some(point) = self.compiler.run_if_hot(cpu, &mut self.cache, key, block, budget) {
            return point;
        }
        let fuel = (*budget).clamp(0, CHAIN_STEPS);
        cpu.fuel = fuel as i32;
        let point = self.cache.code().run(cpu, key.space(), block);
        *budget -= fuel - i64::from(cpu.fuel);
        point
    }

    #[inline(never)]
    fn find_block(&mut self, cpu: &mut Cpu, mut key: Key) -> Option<(Key, OpIndex)> {
        if let Some(retired) = self.cache.follow_move(cpu, key.space()) {
            self.compiler.retire(&retired);
            key = self.cache.key(cpu);
        }
        let (block, revived) = (self.cache.block(cpu, key), self.cache.take_revived());
        self.cache.code().forget_waiting_branch();
        self.compiler.reopen(&self.cache, &revived);
        Some((key, block?))
    }

    #[inline]
    fn settle(&mut self, cpu: &mut Cpu) {
        if !self.cache.is_settled(cpu) {
            let retired = self.cache.settle(cpu);
            self.compiler.retire(&retired);
        }
        if self.cache.is_full() || self.compiler.must_start_afresh() {
            self.cache.clear(&mut cpu.mem);
            self.compiler.clear();
        }
    }
}

/// Does something with the hidden state in step with what the machine has done to the registers and A20.
#[inline]
pub fn as_guest<T>(cpu: &mut Cpu, action: impl FnOnce(&mut Cpu) -> T) -> T {
    cpu.follow_surroundings();
    if cpu.regs.selectors() != cpu.known_selectors {
        for (segment, known) in Segment::ALL.into_iter().zip(cpu.known_selectors) {
            if cpu.regs.get32(segment.selector()) != known {
                segments::load_paragraph(cpu, segment, cpu.regs.get(segment.selector()));
            }
        }
    }
    let result = action(cpu);
    cpu.known_selectors = cpu.regs.selectors();
    result
}

/// One instruction by the reference executor, with its breakpoints and traps.
fn step(cpu: &mut Cpu, budget: &mut i64) -> Point {
    cpu.fuel = -1;
    // A task switch has left its trap for now, unless a load of SS is holding one off.
    let is_trap_due = !cpu.system.debug.pending.is_empty() && !cpu.shadow;
    let point = if is_trap_due { Point::Boundary } else { execute_next(cpu) };
    *budget += i64::from(cpu.fuel);
    if cpu.system.debug.pending.is_empty() || (cpu.shadow && !is_trap_due) {
        return point;
    }
    let cause = std::mem::take(&mut cpu.system.debug.pending);
    cpu.system.debug.report(cause);
    interrupt::signal(cpu, Exception::Debug as u8);
    Point::Boundary
}

fn execute_next(cpu: &mut Cpu) -> Point {
    let (is_trapping, was_masked) = (cpu.regs.flag(Flags::TRAP), !cpu.regs.flag(Flags::INTERRUPT));
    cpu.shadow = false;
    let outcome = check_breakpoints(cpu)
        .and_then(|()| decode::single(cpu))
        .and_then(|instruction| execute::attempt(cpu, &instruction).map(|flow| (instruction, flow)));
    let (instruction, flow) = match outcome {
        Ok(done) => done,
        Err(fault) => {
            execute::raise(cpu, fault);
            return Point::Boundary;
        }
    };
    // INT clears the trap flag, and its handler is not traced.
    let is_interrupt = matches!(instruction.operation, Operation::Interrupt(_) | Operation::Trap(_))
        && (instruction.operation, flow)
            != (Operation::Interrupt(InterruptInstruction::OnOverflow), Flow::Next);
    let is_trapping = is_trapping && !is_interrupt;
    cpu.system.debug.pending.set(DebugCause::SINGLE_STEP, is_trapping);
    let is_unmasking = instruction.operation == Operation::AllowInterrupts(true) && was_masked;
    cpu.shadow = instruction.loads_stack_segment() || (is_unmasking && !is_trapping);
    match flow {
        Flow::Next => Point::after(&instruction),
        Flow::Jumped => Point::Boundary,
        Flow::Pause(point) => point,
    }
}

fn check_breakpoints(cpu: &mut Cpu) -> Result<(), super::state::Fault> {
    if cpu.system.upper_flags.contains(UpperFlags::RESUME) {
        cpu.system.upper_flags -= UpperFlags::RESUME;
        return Ok(());
    }
    let cause =
        cpu.system.debug.on_instruction(cpu.segments.get(Segment::Cs).base.wrapping_add(cpu.regs.eip()));
    if cause.is_empty() {
        return Ok(());
    }
    cpu.system.debug.report(cause);
    Err(Exception::Debug.into())
}
