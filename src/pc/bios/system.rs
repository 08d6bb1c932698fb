//! INT 15h.

use std::time::Duration;

use super::Served;
use crate::cpu::Flags;
use crate::pc::{Pc, Stop, rom};

const UNSUPPORTED: u8 = 0x86;

impl Pc {
    pub(super) fn system_service(&mut self) -> Served {
        let regs = &mut self.cpu.regs;
        let name = match (regs.ah(), regs.al()) {
            (0x24, on @ (0x00 | 0x01)) => {
                self.cpu.mem.set_a20(on == 1);
                "set A20"
            }
            (0x24, 0x02) => {
                regs.set_al(self.cpu.mem.a20().into());
                "get A20"
            }
            (0x24, 0x03) => {
                const BY_KEYBOARD_CONTROLLER_AND_PORT_92: u16 = 3;
                regs.set_bx(BY_KEYBOARD_CONTROLLER_AND_PORT_92);
                "get A20 support"
            }
            (0x4F, _) => {
                self.cpu.set_saved_flag(Flags::CARRY, true);
                return Ok(Some("keyboard intercept"));
            }
            (0x86, _) => {
                if !self.wait_microseconds()? {
                    return Ok(Some("wait"));
                }
                "wait"
            }
            // The XMS driver owns all extended memory.
            (0x88, _) => {
                regs.set_al(0);
                "get extended memory size"
            }
            (0x89, _) => {
                return Err(Stop::Fault("protected mode is not supported: INT 15h function 89h".into()));
            }
            (0x80..=0x82 | 0x85 | 0x90 | 0x91, _) => "multitasking hook",
            (0xC0, _) => {
                regs.set_es_bx(rom::CONFIGURATION);
                "get configuration"
            }
            _ => {
                self.fail_call(UNSUPPORTED);
                return Ok(None);
            }
        };
        self.cpu.regs.set_ah(0);
        self.cpu.set_saved_flag(Flags::CARRY, false);
        Ok(Some(name))
    }

    /// Waits for CX:DX microseconds, and tells whether they are over. If a timer hook must run
    /// first, the call is made again with the time that is left.
    fn wait_microseconds(&mut self) -> Result<bool, Stop> {
        let asked =
            Duration::from_micros(u64::from(self.cpu.regs.cx()) << 16 | u64::from(self.cpu.regs.dx()));
        let time = if self.is_timer_hooked() { asked.min(self.time_to_next_tick()) } else { asked };
        self.sleep(time)?;
        self.update_timer();
        let left = (asked - time).as_micros() as u32;
        if left == 0 || self.is_break_pending() {
            return Ok(true);
        }
        self.cpu.regs.set_cx((left >> 16) as u16);
        self.cpu.regs.set_dx(left as u16);
        self.retry_trap();
        Ok(false)
    }
}
