//! Runs guest code: hardware interrupts go in, and traps and port accesses come out.

use std::ops::{Range, RangeInclusive};

use super::bios::{self, Bios, EntryId};
use super::data_area::{KEY_POINTER_BYTES, TICK_BYTES};
use super::hardware::{Line, NoSuchPort};
use super::schedule::{Poll, Wake};
use super::stop::Stop;
use super::trace::{self, Trace, Tracer};
use super::vectors;
use super::wait::{Keyboard, OuterState, Pacer, Route};
use crate::cpu::{Editor, Engine, Event, Flags, Inspector};
use crate::observe::{self, Detail};

/// How many slices pass before a look for a loop that waits without calling anything. Each look that
/// finds the program at work doubles that, until it next calls something.
const SLICES_PER_LOOK: RangeInclusive<u32> = 16..=512;
/// The longest such loop that is recognised, in instructions.
const LONGEST_LOOP: u32 = 48;

/// Why the machine has returned to the layer above. CS:IP is on the code that follows the trap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PcEvent {
    /// A claimed interrupt, with the caller's FLAGS, CS and IP on the stack.
    Interrupt(u8),
    Entry(EntryId),
}

/// One time round a loop that has called nothing.
#[derive(Clone, Copy, Default)]
struct Round {
    instructions: u32,
    reads_keys: bool,
    allows_interrupts: bool,
}

pub struct Runner<'a> {
    pub engine: &'a mut Engine,
    pub bios: &'a mut Bios,
    pub tracer: &'a mut Tracer,
    pub pacer: Pacer<'a>,
}

impl Runner<'_> {
    #[inline]
    pub fn run(&mut self) -> Result<PcEvent, Stop> {
        self.pacer.start_timer();
        self.pacer.vigil.set_outer_state(OuterState::None);
        let (mut quiet_slices, mut slices_per_look) = (0, *SLICES_PER_LOOK.start());
        loop {
            let mut event = None;
            if self.pacer.schedule.limits().remaining() <= 0 {
                self.pacer.end_slice()?;
                self.keyboard().update();
                quiet_slices += 1;
                if quiet_slices >= slices_per_look
                    || quiet_slices > 1 && self.pacer.schedule.idle().is_waiting()
                {
                    event = self.follow_loop()?;
                    let next = if self.pacer.schedule.idle().is_waiting() { 0 } else { 2 * quiet_slices };
                    (quiet_slices, slices_per_look) =
                        (0, next.clamp(*SLICES_PER_LOOK.start(), *SLICES_PER_LOOK.end()));
                }
            }
            let Some(event) = event.or_else(|| self.run_slice()) else { continue };
            (quiet_slices, slices_per_look) = (0, *SLICES_PER_LOOK.start());
            if let Some(event) = self.serve(event)? {
                return Ok(event);
            }
        }
    }

    fn keyboard(&mut self) -> Keyboard<'_> {
        Keyboard::new(self.pacer.reborrow())
    }

    fn run_slice(&mut self) -> Option<Event> {
        if self.pacer.board.has_interrupt() && self.pacer.cpu.is_interruptible() {
            self.deliver_interrupt();
        }
        self.pacer.cpu.set_interrupt_request(self.pacer.board.has_interrupt());
        let is_watched =
            self.tracer.wants(Trace::CPU) || self.pacer.vigil.watch().wants(Detail::Instructions);
        if is_watched || self.pacer.schedule.idle().is_auditing() {
            return self.step();
        }
        let steps = self.pacer.schedule.limits().remaining();
        let mut budget = steps;
        let event = self.engine.run(self.pacer.cpu, &mut budget);
        self.pacer.schedule.limits().spend((steps - budget) as u64);
        event
    }

    fn step(&mut self) -> Option<Event> {
        let is_shown = !trace::is_in_rom(self.pacer.cpu);
        if is_shown && self.pacer.vigil.watch().wants(Detail::Instructions) {
            self.pacer.tell(&observe::Event::Instruction);
        }
        if is_shown && self.tracer.wants(Trace::CPU) {
            let line = trace::instruction(self.pacer.cpu, self.pacer.vigil.atlas());
            self.tracer.record(Trace::CPU, &line, &mut self.pacer.display());
        }
        let wants_accesses = self.pacer.vigil.watch().wants(Detail::Accesses);
        if wants_accesses {
            Editor(self.pacer.cpu).journal().clear();
        }
        if self.pacer.schedule.idle().is_auditing() && self.is_about_to_access(&TICK_BYTES) {
            self.pacer.schedule.idle().note_tick_read();
        }
        let mut budget = 0;
        let event = self.engine.step(self.pacer.cpu, &mut budget);
        self.pacer.schedule.limits().spend(budget.unsigned_abs());
        if is_shown && wants_accesses {
            let accesses = std::mem::take(Editor(self.pacer.cpu).journal());
            self.pacer.tell(&observe::Event::Accessed(&accesses));
            *Editor(self.pacer.cpu).journal() = accesses;
        }
        event
    }

    fn is_about_to_access(&self, bytes: &Range<usize>) -> bool {
        Inspector(self.pacer.cpu).operand_addresses().iter().any(|address| bytes.contains(address))
    }

    fn deliver_interrupt(&mut self) {
        if let Some(vector) = self.pacer.board.take_interrupt() {
            if self.pacer.vigil.watch().wants(Detail::Calls) {
                let is_in_dos = vectors::is_in_stub(self.pacer.cpu.regs.cs_ip(), vectors::DOS);
                self.pacer.tell(&observe::Event::Interrupt { vector, is_in_dos });
            }
            self.pacer.cpu.interrupt(vector);
        }
    }

    /// Takes each round of a short loop that leaves the registers as they were for a poll, for as long as
    /// the program may be waiting in it.
    fn follow_loop(&mut self) -> Result<Option<Event>, Stop> {
        let mut last = Round::default();
        while self.pacer.schedule.hears_polls() {
            let round = match self.step_round(last) {
                Ok(Some(round)) => round,
                other => return Ok(other.err()),
            };
            let has_interrupt = self.pacer.board.has_interrupt();
            if has_interrupt && round.allows_interrupts {
                break;
            } else if round.reads_keys {
                self.keyboard().poll(Route::Hardware)?;
            } else if self.pacer.judge(Poll::Unknown)? {
                // Some handlers wait for a tick without an STI. They worked where a resident program
                // left interrupts on after a DOS call, and here they could only hang.
                if has_interrupt {
                    self.deliver_interrupt();
                    break;
                }
                self.keyboard().offer_key_to_handler();
            }
            self.pacer.charge(0)?;
            last = round;
        }
        Ok(None)
    }

    /// Steps until the registers are back as they were. A guest that has just slept may have read a new
    /// time, so for that the same place after the `last` round's length is enough.
    fn step_round(&mut self, last: Round) -> Result<Option<Round>, Event> {
        let (start, mut round) = (self.pacer.cpu.regs.clone(), Round::default());
        while round.instructions < LONGEST_LOOP {
            round.reads_keys |= self.is_about_to_access(&KEY_POINTER_BYTES);
            self.step().map_or(Ok(()), Err)?;
            let regs = &self.pacer.cpu.regs;
            round.instructions += 1;
            round.allows_interrupts |= regs.flag(Flags::INTERRUPT);
            let is_as_last = round.instructions == last.instructions
                && (regs.cs(), regs.eip()) == (start.cs(), start.eip());
            if *regs == start || is_as_last && self.pacer.schedule.idle().is_waiting() {
                return Ok(Some(round));
            }
        }
        Ok(None)
    }

    #[inline]
    fn serve(&mut self, event: Event) -> Result<Option<PcEvent>, Stop> {
        match event {
            Event::Trap(number) => {
                let Ok(interrupt) = u8::try_from(number) else {
                    return Ok(Some(PcEvent::Entry(EntryId(number))));
                };
                // Like a real handler's STI, this lets in a tick that would otherwise never find
                // interrupts enabled in a program that calls in a tight loop.
                self.pacer.cpu.regs.set_flag(Flags::INTERRUPT, true);
                if self.bios.rom().is_claimed(interrupt) {
                    return Ok(Some(PcEvent::Interrupt(interrupt)));
                }
                self.call_bios(interrupt)?;
            }
            Event::Halt => self.halt()?,
            // The board answers a shutdown with a reset, which a program may be counting on.
            Event::Shutdown(crash) => bios::reset_processor(self.pacer.cpu, self.pacer.board)
                .map_err(|_| Stop::Fault(format!("triple fault after a {crash}")))?,
            Event::Input(read) => {
                let mut value = 0;
                for byte in 0..read.size as u16 {
                    value |= u32::from(self.read_port(read.port.wrapping_add(byte))?) << (8 * byte);
                }
                self.pacer.cpu.complete_input(read, value);
            }
            Event::Output { port, size, value } => {
                for byte in 0..size as u16 {
                    self.write_port(port.wrapping_add(byte), (value >> (8 * byte)) as u8)?;
                }
            }
        }
        Ok(None)
    }

    fn call_bios(&mut self, interrupt: u8) -> Result<(), Stop> {
        if self.bios.serve_hardware(interrupt, &mut self.pacer) {
            return Ok(());
        }
        let before = self.tracer.wants(Trace::BIOS).then(|| self.pacer.cpu.regs.clone());
        let name = self.bios.serve_call(interrupt, &mut self.pacer)?;
        // A call that will be made again has moved IP.
        if let Some(before) = before.filter(|before| before.ip() == self.pacer.cpu.regs.ip()) {
            let line = bios::describe(interrupt, name, &before, &self.pacer.cpu.regs)
                + &trace::caller(self.pacer.cpu, self.pacer.vigil.atlas());
            self.trace(|| line);
        }
        Ok(())
    }

    fn halt(&mut self) -> Result<(), Stop> {
        let regs = &mut self.pacer.cpu.regs;
        if !regs.flag(Flags::INTERRUPT) {
            regs.set_eip(regs.eip().wrapping_sub(1));
            return Err(Stop::Fault("the program halted with interrupts disabled".into()));
        }
        self.pacer.schedule.idle().note_halt();
        self.pacer.update_timer();
        if !self.pacer.board.has_interrupt() && !self.keyboard().offer_key_to_handler() {
            self.pacer.rest(Wake::default())?;
        }
        self.keyboard().update();
        Ok(())
    }

    fn read_port(&mut self, port: u16) -> Result<u8, Stop> {
        if matches!(port, 0x60 | 0x64) {
            self.keyboard().poll_controller(port == 0x60)?;
        } else if self.pacer.schedule.hears_polls()
            && let Some(poll) = self.pacer.board.poll_of(port, self.pacer.schedule)
        {
            self.pacer.judge(poll)?;
        }
        self.sync_timer(port);
        let value = self.pacer.board.read(port, self.pacer.cpu.mem.a20(), self.pacer.schedule);
        Ok(value.unwrap_or_else(|NoSuchPort| {
            self.trace(|| format!("in {port:X}h: no such port"));
            0xFF
        }))
    }

    fn write_port(&mut self, port: u16, value: u8) -> Result<(), Stop> {
        self.sync_timer(port);
        match self.pacer.board.write(port, value, self.pacer.cpu.mem.a20(), self.pacer.schedule) {
            Ok(Some(Line::A20(on))) => self.pacer.cpu.mem.set_a20(on),
            Ok(Some(Line::Reset)) => bios::reset_processor(self.pacer.cpu, self.pacer.board)?,
            Ok(None) => {}
            Err(NoSuchPort) => self.trace(|| format!("out {port:X}h, {value:02X}h: ignored")),
        }
        Ok(())
    }

    /// Programs put the timer's count and the number of ticks together, so the two must agree.
    fn sync_timer(&mut self, port: u16) {
        if matches!(port, 0x40 | 0x43) {
            self.pacer.update_timer();
        }
    }

    fn trace(&mut self, line: impl FnOnce() -> String) {
        if self.tracer.wants(Trace::BIOS) {
            self.tracer.record(Trace::BIOS, &line(), &mut self.pacer.display());
        }
    }
}
