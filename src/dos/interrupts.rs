//! Runs guest code and serves the interrupts that belong to DOS.

use super::console::Hooks;
use super::{Caller, Dos, Exit, ExitKind, NativeProgram, Psp};
use crate::cpu::{Flags, SegOff};
use crate::pc::{Entry, Pc, PcEvent, Stop, Stream, Trace};

const RETF: u8 = 0xCB;
const IRET: u8 = 0xCF;
/// What a call to DOS costs against the limits, on top of its instructions.
const CALL_STEPS: u64 = 20;

/// Turns the near call to PSP:0005 into a far return, and calls the function in CL.
#[rustfmt::skip]
const CPM_CALL: &[u8] = &[
    0x58, 0x55, 0x89, 0xE5,                               // pop ax; push bp; mov bp, sp
    0x8B, 0x46, 0x02, 0x87, 0x46, 0x04, 0x89, 0x46, 0x02, // swap [bp+2] and [bp+4]
    0x5D, 0x88, 0xCC, 0xCD, 0x21, RETF,                   // pop bp; mov ah, cl; int 21h
];

/// Why [`Dos::run`] returned. After the last two, serve the call and run again.
#[derive(Debug)]
pub enum Event {
    /// The program that [`Dos::load`] started has ended.
    Exited(Exit),
    /// To be answered with [`Dos::answer`].
    WantsShell(Request),
    /// SS:SP points at a far return address, and above it lies the pointer to the request block.
    PoolCall,
}

#[derive(Debug)]
pub enum Request {
    /// The running process is this program's stub.
    Program(NativeProgram),
    /// INT 2Eh: a line for the first command processor, whose process is now the running one.
    Line(Vec<u8>),
}

/// The places in ROM where guest code enters the kernel other than by an interrupt.
pub struct Entries {
    pub exit: Entry,
    pub pool: Entry,
    pub native: Entry,
    pub case_map: Entry,
    pub extended: Entry,
    pub after_break: Entry,
    pub after_critical_error: Entry,
    pub after_expanded_call: Entry,
    pub next_output: Entry,
}

impl Entries {
    pub fn install(pc: &mut Pc) -> Self {
        let next_output = Hooks::install(pc);
        let (rom, mem) = pc.rom();
        for number in [0x00, 0x20, 0x21, 0x2E, 0x2F, 0x67].into_iter().chain(0x23..=0x2A) {
            rom.claim_interrupt(mem, number);
        }
        let (cpm_gate, cpm_call) = (SegOff::new(0, 0xC0), rom.add_code(mem, CPM_CALL));
        mem.set_byte(cpm_gate, 0xEA);
        mem.set_far(cpm_gate.plus(1), cpm_call);
        Self {
            exit: rom.add_entry(mem, &[], &[RETF]),
            pool: rom.add_entry(mem, &[], &[RETF]),
            native: rom.add_entry(mem, &[], &[RETF]),
            case_map: rom.add_entry(mem, &[], &[RETF]),
            extended: rom.add_entry(mem, &[0xEB, 3, 0x90, 0x90, 0x90], &[RETF]),
            after_break: rom.add_entry(mem, &[], &[IRET]),
            after_critical_error: rom.add_entry(mem, &[], &[IRET]),
            after_expanded_call: rom.add_entry(mem, &[], &[IRET]),
            next_output,
        }
    }
}

/// How a call to a memory manager ended, for the trace.
pub fn outcome(result: Result<(), impl std::fmt::Debug>) -> String {
    result.map_or_else(|error| format!("error {error:?}"), |()| "done".into())
}

impl Dos {
    pub fn run(&mut self) -> Result<Event, Stop> {
        loop {
            let trap = self.pc.run()?;
            self.pc.charge(CALL_STEPS)?;
            let event = match trap {
                PcEvent::Interrupt(0x2E) => Some(self.command_request()),
                PcEvent::Interrupt(number) => self.interrupt(number).map(|()| None)?,
                PcEvent::Entry(id) => self.entry(|entry| entry.id == id)?,
            };
            if let Some(event) = event {
                self.pc.note_native_code();
                return Ok(event);
            }
        }
    }

    /// Gives the program that made a request its exit code.
    pub fn answer(&mut self, request: &Request, code: u8) {
        if let Request::Line(_) = request {
            self.return_to_caller();
        }
        self.pc.cpu.regs.set_ax(code.into());
    }

    /// Ends the stub whose work Ctrl-C cut short. A program that passed a line goes on.
    pub fn answer_with_break(&mut self, request: &Request) -> Result<(), Stop> {
        self.answer(request, 0);
        match request {
            Request::Program(_) => self.terminate(Exit { code: 0, kind: ExitKind::Break }),
            Request::Line(_) => Ok(()),
        }
    }

    fn command_request(&mut self) -> Event {
        let registers = self.pc.cpu.regs.clone();
        let line = self.mem().until(registers.ds_si().plus(1), b'\r', Psp::MAX_TAIL + 1);
        self.callers.push(Caller { registers, psp: self.psp() });
        self.set_psp(self.root);
        Event::WantsShell(Request::Line(line))
    }

    fn entry(&mut self, is: impl Fn(&Entry) -> bool) -> Result<Option<Event>, Stop> {
        let al = self.pc.cpu.regs.al();
        if is(&self.entries.exit) {
            let exit = self.take_exit();
            self.return_to_caller();
            return Ok(Some(Event::Exited(exit)));
        } else if is(&self.entries.pool) {
            return Ok(Some(Event::PoolCall));
        } else if is(&self.entries.native) {
            return Ok(NativeProgram::from_number(al).map(|it| Event::WantsShell(Request::Program(it))));
        } else if is(&self.entries.case_map) && !al.is_ascii() {
            let capital = self.code_page().to_upper(al);
            self.pc.cpu.regs.set_al(capital);
        } else if is(&self.entries.extended) {
            self.extended_call();
        } else if is(&self.entries.after_break) {
            self.after_break()?;
        } else if is(&self.entries.after_critical_error) {
            self.after_critical_error()?;
        } else if is(&self.entries.after_expanded_call) {
            self.after_expanded_call();
        } else if is(&self.entries.next_output) {
            self.next_output();
        }
        Ok(None)
    }

    fn interrupt(&mut self, number: u8) -> Result<(), Stop> {
        let regs = &mut self.pc.cpu.regs;
        match number {
            0x00 => {
                self.write_console(Stream::Stderr, b"\r\nDivide overflow\r\n")?;
                self.terminate(Exit { code: u8::MAX, kind: ExitKind::CriticalError })?;
            }
            0x20 => self.terminate(Exit { code: 0, kind: ExitKind::Normal })?,
            0x21 => self.int21()?,
            0x23 => self.terminate(Exit { code: 0, kind: ExitKind::Break })?,
            0x24 => regs.set_al(super::int21::FAIL),
            0x25 | 0x26 => self.refuse_sector_access(number),
            0x27 => {
                let size = regs.dx().div_ceil(16);
                self.stay_resident(0, size)?;
            }
            0x28 => self.pc.yield_time()?,
            0x29 => {
                let byte = regs.al();
                self.write_console(Stream::Stdout, &[byte])?;
            }
            0x2F => self.multiplex()?,
            0x67 => self.expanded_call(),
            // INT 2Ah: there is no network, and the registers stay as they are.
            _ => {}
        }
        Ok(())
    }

    /// These two interrupts return with the flags still on the stack.
    fn refuse_sector_access(&mut self, number: u8) {
        self.pc.trace(Trace::DOS, || format!("INT {number:02X}h -> refused: a host folder has no sectors"));
        let cpu = &mut self.pc.cpu;
        cpu.regs.set_flags(cpu.saved_flags() | Flags::CARRY);
        cpu.regs.set_ax(0x8002);
        cpu.far_return();
    }

    /// INT 2Fh. A call that nothing answers leaves the registers alone, which means "not installed".
    fn multiplex(&mut self) -> Result<(), Stop> {
        let regs = &mut self.pc.cpu.regs;
        match regs.ax() {
            // SHARE, the kernel's own services, NLSFUNC and ANSI.SYS.
            0x1000 | 0x1200 | 0x1400 | 0x1A00 => regs.set_al(0xFF),
            0x1680 => {
                regs.set_al(0);
                self.pc.yield_time()?;
            }
            0x4300 if self.extended.is_some() => regs.set_al(0x80),
            0x4310 if self.extended.is_some() => regs.set_es_bx(self.entries.extended.address),
            // DOS is not in the high memory area, so it has none of it to give.
            0x4A01 | 0x4A02 => {
                regs.set_bx(0);
                regs.set_es_di(SegOff::new(0xFFFF, 0xFFFF));
            }
            ax => self.pc.trace(Trace::DOS, || format!("multiplex {ax:04X}h -> not installed")),
        }
        Ok(())
    }
}
