//! The BIOS's services. Each returns its name for the trace, or `None` for a function that it lacks.

mod keyboard;
mod system;
pub(super) mod time;
mod video;

use super::{Pc, Stop, Trace, data_area, rom};
use crate::cpu::{Exception, Flags, Model, Registers, SegOff};

type Served = Result<Option<&'static str>, Stop>;

const INVALID_OPCODE: u8 = Exception::InvalidOpcode as u8;
const SEGMENT_OVERRUN: u8 = Exception::SegmentOverrun as u8;

impl Pc {
    pub(super) fn serve_bios(&mut self, interrupt: u8) -> Result<(), Stop> {
        let before = self.is_tracing(Trace::BIOS).then(|| self.cpu.regs.clone());
        let name = match interrupt {
            INVALID_OPCODE | SEGMENT_OVERRUN => return Err(self.fault(interrupt)),
            0x10 => self.video_service()?,
            0x11 => self.answer_from(data_area::EQUIPMENT, "get equipment"),
            0x12 => self.answer_from(data_area::MEMORY_KB, "get memory size"),
            0x13 | 0x14 | 0x17 => self.absent_device(interrupt),
            0x15 => self.system_service()?,
            0x16 => self.keyboard_service()?,
            0x18 | 0x19 => return Err(self.reboot()),
            0x1A => self.time_service(),
            0x33 => self.mouse_service()?,
            _ if self.serve_hardware(interrupt) => return Ok(()),
            _ => None,
        };
        if let Some(before) = before.filter(|before| before.ip() == self.cpu.regs.ip()) {
            let line = describe(interrupt, name, &before, &self.cpu.regs);
            self.trace(Trace::BIOS, || line);
        }
        Ok(())
    }

    /// The default handlers of interrupts that are not calls. Tells whether this is one.
    fn serve_hardware(&mut self, interrupt: u8) -> bool {
        match interrupt {
            rom::TIMER => self.count_ticks(1),
            rom::KEYBOARD => {
                self.store_latched_key();
                self.ports.controller.end();
            }
            rom::MOUSE_EVENT => self.mouse_event(),
            0x01..=0x04 | 0x1B | rom::USER_TIMER | 0x75 => {}
            _ => return false,
        }
        true
    }

    fn answer_from(&mut self, field: SegOff, name: &'static str) -> Option<&'static str> {
        self.cpu.regs.set_ax(self.cpu.mem.word(field));
        Some(name)
    }

    /// There are no disks at this level, no serial ports and no printers.
    fn absent_device(&mut self, interrupt: u8) -> Option<&'static str> {
        const INVALID_DISK_FUNCTION: u8 = 0x01;
        const SERIAL_TIME_OUT: u8 = 0x80;
        const PRINTER_ERROR_AND_TIME_OUT: u8 = 0x09;
        match interrupt {
            0x13 => self.fail_call(INVALID_DISK_FUNCTION),
            0x14 => self.cpu.regs.set_ah(SERIAL_TIME_OUT),
            _ => self.cpu.regs.set_ah(PRINTER_ERROR_AND_TIME_OUT),
        }
        None
    }

    fn fail_call(&mut self, status: u8) {
        self.cpu.regs.set_ah(status);
        self.cpu.set_saved_flag(Flags::CARRY, true);
    }

    pub(super) fn reboot(&self) -> Stop {
        Stop::Fault("the program tried to restart the machine".into())
    }

    /// Returns to the instruction that raised the exception, so that the report shows it.
    fn fault(&mut self, exception: u8) -> Stop {
        self.cpu.iret();
        let (at, model) = (self.cpu.regs.cs_ip(), self.cpu.model());
        let instruction = self.cpu.disassemble(at);
        let loads_status = ["lmsw", "mov cr0"].iter().any(|start| instruction.text.starts_with(start));
        let bytes = self.cpu.mem.bytes(at, instruction.len);
        let bytes: Vec<_> = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
        Stop::Fault(match exception {
            SEGMENT_OVERRUN => "address beyond the end of its segment".into(),
            _ if loads_status && model != Model::I8086 => "protected mode is not supported".into(),
            _ => format!("invalid instruction for the {model} ({})", bytes.join(" ")),
        })
    }
}

/// A call with its main registers, and those of them that it changed.
fn describe(interrupt: u8, name: Option<&str>, before: &Registers, after: &Registers) -> String {
    let main = |regs: &Registers| {
        [("AX", regs.ax()), ("BX", regs.bx()), ("CX", regs.cx()), ("DX", regs.dx())]
            .map(|(name, value)| format!(" {name}={value:04X}"))
    };
    let (given, returned) = (main(before), main(after));
    let changed: String = returned.into_iter().filter(|register| !given.contains(register)).collect();
    let arrow = if changed.is_empty() { "" } else { " ->" };
    format!("int {interrupt:02X}h {}{}{arrow}{changed}", name.unwrap_or("unsupported"), given.concat())
}
