//! Runs guest code: hardware interrupts go in, and traps and port accesses come out.

use super::ports::Controller;
use super::rom::{self, EntryId};
use super::{Pc, Stop};
use crate::cpu::{Event, Flags, SegOff, Spin, trap_instruction};

/// How many quiet slices pass between two looks for a program that is only spinning.
const SLICES_PER_PROBE: u32 = 16;
/// How far to run at a time while a hardware interrupt waits to be let in.
const STEPS_WHILE_MASKED: i64 = 16;

/// A call that the layer above must serve. CS:IP is on the code that follows the trap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trap {
    /// A claimed interrupt, with the caller's FLAGS, CS and IP on the stack.
    Interrupt(u8),
    Entry(EntryId),
}

/// The interrupt vectors at one moment.
pub struct Vectors([SegOff; 256]);

impl Pc {
    pub fn vectors(&self) -> Vectors {
        Vectors(std::array::from_fn(|number| self.cpu.mem.vector(number as u8)))
    }

    /// Lets the run go on after [`Stop::Interrupted`]. The program had no chance to remove its handlers.
    pub fn recover(&mut self, vectors: &Vectors) {
        (0..=u8::MAX).zip(vectors.0).for_each(|(number, handler)| self.cpu.mem.set_vector(number, handler));
        self.ports.controller = Controller::default();
        self.limits.forget_interruption();
        self.take_break();
        self.note_work();
    }

    pub fn run(&mut self) -> Result<Trap, Stop> {
        self.update_timer();
        let mut quiet_slices = 0;
        loop {
            if self.limits.countdown <= 0 {
                self.housekeeping()?;
                self.update_devices();
                quiet_slices += 1;
            }
            let slices_per_probe = if self.was_spinning { 1 } else { SLICES_PER_PROBE };
            let event = if quiet_slices >= slices_per_probe && !self.tracer.watches_instructions() {
                quiet_slices = 0;
                self.wait_while_spinning()?
            } else {
                self.run_slice()
            };
            let Some(event) = event else { continue };
            quiet_slices = 0;
            if let Some(trap) = self.serve_event(event)? {
                return Ok(trap);
            }
        }
    }

    /// Puts IP back on the trap that was just returned, so that it is made again.
    pub fn retry_trap(&mut self) {
        let regs = &mut self.cpu.regs;
        regs.set_ip(regs.ip().wrapping_sub(trap_instruction(0).len() as u16));
    }

    /// Brings in the timer ticks, keys and clicks that are due.
    pub(super) fn update_devices(&mut self) {
        self.update_timer();
        self.update_keyboard();
        if self.mouse.has_handler() {
            self.advance_script_to_key();
        }
    }

    /// The hardware interrupt that should be delivered next.
    pub(super) fn pending_interrupt(&self) -> Option<u8> {
        let admits = |line| self.ports.controller.admits(line);
        if self.timer.is_pending() && admits(0) {
            Some(rom::TIMER)
        } else if self.keyboard.has_scan_code() && admits(1) {
            Some(rom::KEYBOARD)
        } else {
            self.mouse.wants_handler().then_some(rom::MOUSE_EVENT)
        }
    }

    fn run_slice(&mut self) -> Option<Event> {
        let mut steps = self.limits.countdown;
        match self.pending_interrupt() {
            Some(interrupt) if self.cpu.is_interruptible() => self.deliver(interrupt),
            Some(_) => steps = steps.min(STEPS_WHILE_MASKED),
            None => {}
        }
        if self.tracer.watches_instructions() {
            self.record_instruction();
            return self.engine.step(&mut self.cpu, &mut self.limits.countdown);
        }
        let mut budget = steps;
        let event = self.engine.run(&mut self.cpu, &mut budget);
        self.limits.countdown -= steps - budget;
        event
    }

    fn deliver(&mut self, interrupt: u8) {
        match interrupt {
            rom::TIMER => {
                self.timer.acknowledge();
                self.ports.controller.begin(0);
            }
            rom::KEYBOARD => {
                self.keyboard.latch_scan_code();
                self.ports.controller.begin(1);
            }
            _ => {}
        }
        self.cpu.interrupt(interrupt);
    }

    /// Lets time pass for as long as the program does nothing but wait.
    fn wait_while_spinning(&mut self) -> Result<Option<Event>, Stop> {
        self.was_spinning = false;
        loop {
            let probe = self.engine.probe_for_spin(&mut self.cpu, &mut self.limits.countdown);
            self.was_spinning |= matches!(probe, Ok(Some(_)));
            match (probe, self.pending_interrupt()) {
                (Ok(Some(_)), None) if self.may_rest() => self.rest_in_spin()?,
                // Some handlers wait for a tick without an STI. They worked where a resident program
                // left interrupts on after a DOS call, and here they could only hang.
                (Ok(Some(Spin::Masked)), Some(interrupt)) => {
                    self.deliver(interrupt);
                    return Ok(None);
                }
                _ => return Ok(probe.err()),
            }
        }
    }

    fn serve_event(&mut self, event: Event) -> Result<Option<Trap>, Stop> {
        match event {
            Event::Trap(number) => {
                let Ok(interrupt) = u8::try_from(number) else {
                    return Ok(Some(Trap::Entry(EntryId(number))));
                };
                // Like a real handler's STI, this lets in a tick that would otherwise never find
                // interrupts enabled in a program that calls in a tight loop.
                self.cpu.regs.set_flag(Flags::INTERRUPT, true);
                if self.rom.is_claimed(interrupt) {
                    return Ok(Some(Trap::Interrupt(interrupt)));
                }
                self.serve_bios(interrupt)?;
            }
            Event::Halt => self.halt()?,
            Event::Input(read) => {
                let mut value = 0;
                for byte in 0..read.size as u16 {
                    value |= u32::from(self.read_port(read.port.wrapping_add(byte))?) << (8 * byte);
                }
                self.cpu.complete_input(read, value);
            }
            Event::Output { port, size, value } => {
                for byte in 0..size as u16 {
                    self.write_port(port.wrapping_add(byte), (value >> (8 * byte)) as u8)?;
                }
            }
        }
        Ok(None)
    }

    fn halt(&mut self) -> Result<(), Stop> {
        if !self.cpu.regs.flag(Flags::INTERRUPT) {
            self.cpu.regs.set_ip(self.cpu.regs.ip().wrapping_sub(1));
            return Err(Stop::Fault("the program halted with interrupts disabled".into()));
        }
        self.wait_for_interrupt()
    }
}
