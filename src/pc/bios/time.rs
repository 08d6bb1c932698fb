//! INT 1Ah.

use jiff::civil::{Date, Time};

use crate::cpu::Flags;
use crate::pc::{Pc, data_area};

pub fn to_bcd(number: i8) -> u8 {
    (number as u8 / 10).wrapping_mul(16) + number as u8 % 10
}

fn from_bcd(byte: u8) -> i8 {
    ((byte >> 4) * 10 + (byte & 0x0F)) as i8
}

impl Pc {
    pub(super) fn time_service(&mut self) -> Option<&'static str> {
        let regs = &self.cpu.regs;
        let (function, cx, dx) = (regs.ah(), regs.cx(), regs.dx());
        let [ch, cl, dh, dl] = [regs.ch(), regs.cl(), regs.dh(), regs.dl()].map(from_bcd);
        let (name, succeeded) = match function {
            0x00 => {
                self.note_clock_poll();
                self.update_timer();
                self.set_cx_dx(self.cpu.mem.dword(data_area::TICKS).to_be_bytes());
                self.cpu.regs.set_al(self.cpu.mem.byte(data_area::PAST_MIDNIGHT));
                self.cpu.mem.set_byte(data_area::PAST_MIDNIGHT, 0);
                (Some("get ticks"), true)
            }
            0x01 => {
                self.set_ticks(u32::from(cx) << 16 | u32::from(dx));
                (Some("set ticks"), true)
            }
            0x02 => {
                let now = self.poll_clock();
                self.set_cx_dx([now.hour(), now.minute(), now.second(), 0].map(to_bcd));
                (Some("get time"), true)
            }
            0x03 => {
                let now = Time::new(ch, cl, dh, 0).map(|time| self.now().date().to_datetime(time));
                (Some("set time"), now.map(|now| self.set_now(now)).is_ok())
            }
            0x04 => {
                let now = self.poll_clock();
                let (century, year) = ((now.year() / 100) as i8, (now.year() % 100) as i8);
                self.set_cx_dx([century, year, now.month(), now.day()].map(to_bcd));
                (Some("get date"), true)
            }
            0x05 => {
                let date = Date::new(i16::from(ch.max(0)) * 100 + i16::from(cl.max(0)), dh, dl);
                let now = date.map(|date| date.to_datetime(self.now().time()));
                (Some("set date"), now.map(|now| self.set_now(now)).is_ok())
            }
            _ => (None, false),
        };
        self.cpu.set_saved_flag(Flags::CARRY, !succeeded);
        name
    }

    fn set_cx_dx(&mut self, [ch, cl, dh, dl]: [u8; 4]) {
        self.cpu.regs.set_cx(u16::from_be_bytes([ch, cl]));
        self.cpu.regs.set_dx(u16::from_be_bytes([dh, dl]));
    }
}
