//! INT 21h: from registers to the kernel's services, and from their results back to registers.

mod characters;
mod directories;
mod fcbs;
mod files;
mod ioctl;
mod processes;
mod system;
mod table;
mod trace;

use super::process::SAVED_SIZE;
use super::{Dos, Exit, ExitKind, Fault, Psp, kernel};
use crate::cpu::{Flags, Registers, SegOff};
use crate::drive::{DosError, DosPath, DosResult};
use crate::pc::{Stop, Stream, Trace};

/// The answers of a critical-error handler.
const IGNORE: u8 = 0;
const RETRY: u8 = 1;
const ABORT: u8 = 2;
pub const FAIL: u8 = 3;

/// Every way in which a function can end other than in success.
enum Detour {
    Error(DosError),
    Break,
    Stop(Stop),
    /// An interrupt handler of the guest is due; the call is then made again.
    Retry,
    /// Control has passed to another process.
    Transferred,
    Unsupported,
}

impl<T: Into<Fault>> From<T> for Detour {
    fn from(fault: T) -> Self {
        match fault.into() {
            Fault::Error(error) => Self::Error(error),
            Fault::Break => Self::Break,
            Fault::Stop(stop) => Self::Stop(stop),
        }
    }
}

type Served = Result<(), Detour>;

/// How a function reports failure.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    /// It leaves the caller's carry alone, and has no way to fail.
    Plain,
    /// AL = FFh.
    Status,
    /// Carry, and a code in AX.
    Carry,
}

struct Service {
    style: Style,
    /// Works on a copy of the registers, so that an interrupted call can start again.
    run: fn(&mut Dos, &mut Registers) -> Served,
    /// The call and its result for the trace, with ` -> ` between them.
    template: &'static str,
}

impl Dos {
    pub(super) fn int21(&mut self) -> Result<(), Stop> {
        let mut regs = self.pc.cpu.regs.clone();
        let service = table::service(regs.ah());
        // These may be called at any moment, even from a Ctrl-C handler.
        if !matches!(regs.ah(), 0x33 | 0x50 | 0x51 | 0x62) {
            let (stack, psp) = (SegOff::new(regs.ss(), regs.sp().wrapping_sub(SAVED_SIZE)), self.psp());
            self.mem_mut().set_far(psp.field(Psp::STACK), stack);
            if self.looks_for_break(&regs) && self.pc.take_break() {
                return self.raise_break();
            }
        }
        let call = self.pc.is_tracing(Trace::DOS).then(|| trace::call(self, &service, &regs));
        if matches!(regs.ah(), 0x02 | 0x06 | 0x09 | 0x40) {
            self.collect_output();
        }
        let served = (service.run)(self, &mut regs);
        if let Some(line) = call.and_then(|call| trace::with_result(call, self, &service, &regs, &served)) {
            self.pc.trace(Trace::DOS, || line);
        }
        match served {
            Ok(()) => {
                self.pc.cpu.regs = regs;
                if service.style == Style::Carry {
                    self.pc.cpu.set_saved_flag(Flags::CARRY, false);
                }
            }
            Err(Detour::Error(DosError::NotReady)) => self.raise_critical_error(),
            Err(Detour::Error(error)) => self.fail(regs, error),
            Err(Detour::Unsupported) if service.style == Style::Plain => self.pc.cpu.regs.set_al(0),
            Err(Detour::Unsupported) => self.fail(regs, DosError::InvalidFunction),
            Err(Detour::Break) => self.raise_break()?,
            Err(Detour::Stop(stop)) => return Err(stop),
            Err(Detour::Retry) => self.retry_after_handlers(),
            Err(Detour::Transferred) => {}
        }
        self.pass_on_output();
        Ok(())
    }

    fn fail(&mut self, mut regs: Registers, error: DosError) {
        self.set_last_error(error.into());
        let function = self.pc.cpu.regs.ah();
        match table::service(function).style {
            Style::Plain => {}
            Style::Status => regs.set_al(0xFF),
            Style::Carry => {
                // The older functions keep to the codes of DOS 2; function 59h has the real one.
                let is_old_code =
                    error.code() <= DosError::NoMoreFiles.code() || error == DosError::FileExists;
                regs.set_ax(
                    if is_old_code || function == 0x5C { error } else { DosError::AccessDenied }.code(),
                );
                self.pc.cpu.set_saved_flag(Flags::CARRY, true);
            }
        }
        self.pc.cpu.regs = regs;
    }

    fn looks_for_break(&self, regs: &Registers) -> bool {
        match regs.ah() {
            0x06 | 0x07 => false,
            0x01..=0x0B => true,
            0x3F | 0x40 if self.is_cooked_console(super::Handle(regs.bx())) => true,
            _ => self.checks_break(),
        }
    }

    /// Calls INT 23h with the registers of the interrupted call.
    fn raise_break(&mut self) -> Result<(), Stop> {
        self.write_console(Stream::Stderr, b"^C\r\n")?;
        self.break_stack = self.pc.cpu.regs.sp();
        self.pc.cpu.regs.set_cs_ip(self.entries.after_break.address);
        self.pc.cpu.interrupt(0x23);
        Ok(())
    }

    /// A handler that returns far with carry set ends the program. Otherwise the call starts again.
    pub(super) fn after_break(&mut self) -> Result<(), Stop> {
        let cpu = &mut self.pc.cpu;
        if cpu.regs.sp() == self.break_stack.wrapping_sub(2) {
            cpu.pop();
            if cpu.regs.flag(Flags::CARRY) {
                return self.terminate(Exit { code: 0, kind: ExitKind::Break });
            }
        }
        self.int21()
    }

    /// Calls INT 24h about a port that is not ready, with the caller's registers beneath the frame.
    fn raise_critical_error(&mut self) {
        self.set_last_error(DosError::NotReady.into());
        self.push_registers();
        let (cpu, driver) = (&mut self.pc.cpu, kernel::printer_driver());
        // A character device, for which every answer is allowed.
        cpu.regs.set_ah(if matches!(cpu.regs.ah(), 0x03 | 0x3F) { 0xB8 } else { 0xB9 });
        cpu.regs.set_di(2);
        cpu.regs.set_bp(driver.seg);
        cpu.regs.set_si(driver.off);
        cpu.regs.set_cs_ip(self.entries.after_critical_error.address);
        cpu.interrupt(0x24);
    }

    pub(super) fn after_critical_error(&mut self) -> Result<(), Stop> {
        let answer = self.pc.cpu.regs.al();
        self.pop_registers();
        let regs = &mut self.pc.cpu.regs;
        match answer {
            IGNORE if matches!(regs.ah(), 0x3F | 0x40) => {
                regs.set_ax(regs.cx());
                self.pc.cpu.set_saved_flag(Flags::CARRY, false);
            }
            RETRY => {
                // Returning to the vector makes the call again, with the caller's frame still in place.
                let call = self.mem().vector(0x21);
                self.pc.cpu.regs.set_cs_ip(call);
            }
            ABORT => self.terminate(Exit { code: 0, kind: ExitKind::CriticalError })?,
            _ => {
                let regs = regs.clone();
                self.fail(regs, DosError::NotReady);
            }
        }
        Ok(())
    }

    fn name_at(&self, at: SegOff) -> Vec<u8> {
        self.mem().until(at, 0, 2 * DosPath::MAX_LEN)
    }

    fn path_at(&mut self, at: SegOff) -> DosResult<DosPath> {
        self.file_path(&self.name_at(at))
    }

    fn write_name(&mut self, at: SegOff, name: &[u8]) {
        self.mem_mut().write(at, &[name, b"\0"].concat());
    }
}

fn join(high: u16, low: u16) -> u32 {
    u32::from(high) << 16 | u32::from(low)
}

fn set_ds_bx(regs: &mut Registers, at: SegOff) {
    regs.set_ds(at.seg);
    regs.set_bx(at.off);
}
