//! The I/O ports that text-mode programs touch. Any other reads as all ones.

use std::time::Duration;

use super::bios::time::to_bcd;
use super::video::Geometry;
use super::{Pc, Stop, Trace, data_area};

const END_OF_INTERRUPT: u8 = 0x20;
const FRAME: Duration = Duration::from_micros(14_286);
const REFRESH_PERIOD: Duration = Duration::from_nanos(15_085);
const LONGEST_REFRESH_BACKLOG: Duration = Duration::from_millis(30);
/// The bit for address line 20, at port 92h and in the keyboard controller's output port.
const A20: u8 = 0x02;

/// The first interrupt controller. A lower line has the higher priority.
#[derive(Default)]
pub struct Controller {
    masked: u8,
    in_service: u8,
}

impl Controller {
    pub fn admits(&self, line: u8) -> bool {
        self.masked & 1 << line == 0 && self.in_service.trailing_zeros() > line.into()
    }

    pub fn begin(&mut self, line: u8) {
        self.in_service |= 1 << line;
    }

    /// Ends the most urgent interrupt that is being served.
    pub fn end(&mut self) {
        self.in_service &= self.in_service.wrapping_sub(1);
    }
}

#[derive(Default)]
pub struct Ports {
    pub controller: Controller,
    /// The speaker's gate and data bits. There is no sound.
    speaker: u8,
    refresh_toggle: bool,
    last_refresh: Duration,
    /// The next byte for port 60h is the keyboard controller's output port.
    expects_output_port: bool,
    cmos_index: u8,
    crtc_index: u8,
    status_reads: u8,
    last_frame: u128,
}

impl Pc {
    pub(super) fn read_port(&mut self, port: u16) -> Result<u8, Stop> {
        Ok(match port {
            0x20 => self.ports.controller.in_service,
            0x21 => self.ports.controller.masked,
            0x40..=0x42 => self.read_timer(usize::from(port - 0x40)),
            0x60 => self.read_scan_code()?,
            0x61 => self.read_system_control(),
            // The keyboard is not locked, and the controller is never busy.
            0x64 => 0x14 | u8::from(self.poll_scan_codes()?),
            0x71 => self.read_cmos(),
            0x92 => u8::from(self.cpu.mem.a20()) * A20,
            0x3B4 | 0x3D4 => self.ports.crtc_index,
            0x3B5 | 0x3D5 => self.crtc_pair().map_or(0, |pair| pair.to_be_bytes()[self.crtc_half()]),
            0x3BA | 0x3DA => self.read_display_status(),
            _ => {
                self.trace(Trace::BIOS, || format!("in {port:X}h: no such port"));
                0xFF
            }
        })
    }

    pub(super) fn write_port(&mut self, port: u16, value: u8) -> Result<(), Stop> {
        match port {
            0x20 if value & END_OF_INTERRUPT != 0 => self.ports.controller.end(),
            0x21 => self.ports.controller.masked = value,
            0x40..=0x42 => self.write_timer(usize::from(port - 0x40), value),
            0x43 => self.control_timer(value),
            0x60 if std::mem::take(&mut self.ports.expects_output_port) => {
                self.cpu.mem.set_a20(value & A20 != 0)
            }
            0x61 => self.ports.speaker = value & 0x0F,
            0x64 if value == 0xFE => return Err(self.reboot()),
            0x64 => self.ports.expects_output_port = value == 0xD1,
            0x70 => self.ports.cmos_index = value & 0x7F,
            0x92 => self.cpu.mem.set_a20(value & A20 != 0),
            0x3B4 | 0x3D4 => self.ports.crtc_index = value,
            0x3B5 | 0x3D5 => self.write_crtc(value),
            0x3B8 | 0x3D8 => self.cpu.mem.set_byte(data_area::MODE_CONTROL, value),
            _ => self.trace(Trace::BIOS, || format!("out {port:X}h, {value:02X}h: ignored")),
        }
        Ok(())
    }

    /// Port 61h. Programs count the changes of its memory-refresh bit to time short delays.
    fn read_system_control(&mut self) -> u8 {
        if self.is_repeatable() {
            self.clock.skip(REFRESH_PERIOD);
        } else {
            self.note_clock_poll();
        }
        let (now, due) = (self.elapsed(), self.ports.last_refresh + REFRESH_PERIOD);
        if now >= due {
            // The changes that a waiting program has missed while it was made to rest are made up for.
            let backlog = if self.is_resting() { LONGEST_REFRESH_BACKLOG } else { Duration::ZERO };
            self.ports.last_refresh = due.max(now.saturating_sub(backlog));
            self.ports.refresh_toggle ^= true;
        }
        self.ports.speaker
            | u8::from(self.ports.refresh_toggle) << 4
            | u8::from(self.speaker_timer_output()) << 5
    }

    /// Port 3DAh. Horizontal retrace comes with every other read, and vertical retrace with the
    /// first two reads of each frame, so that no poller can miss either.
    fn read_display_status(&mut self) -> u8 {
        const IN_RETRACE: u8 = 0x01;
        const IN_VERTICAL_RETRACE: u8 = 0x08;
        self.note_clock_poll();
        let frame = self.elapsed().as_micros() / FRAME.as_micros();
        let ports = &mut self.ports;
        ports.status_reads = match ports.status_reads {
            2.. if std::mem::replace(&mut ports.last_frame, frame) != frame => 0,
            3 => 2,
            reads => reads + 1,
        };
        [IN_RETRACE | IN_VERTICAL_RETRACE, IN_RETRACE | IN_VERTICAL_RETRACE, 0, IN_RETRACE]
            [usize::from(ports.status_reads)]
    }

    fn read_cmos(&mut self) -> u8 {
        let now = self.poll_clock();
        match self.ports.cmos_index {
            0x00 => to_bcd(now.second()),
            0x02 => to_bcd(now.minute()),
            0x04 => to_bcd(now.hour()),
            0x06 => to_bcd(now.weekday().to_sunday_one_offset()),
            0x07 => to_bcd(now.day()),
            0x08 => to_bcd(now.month()),
            0x09 => to_bcd((now.year() % 100) as i8),
            0x32 => to_bcd((now.year() / 100) as i8),
            // Status registers A, B and D: running, on a 24-hour day, with a good battery.
            0x0A => 0x26,
            0x0B => 0x02,
            0x0D => 0x80,
            0x15 => self.cpu.mem.byte(data_area::MEMORY_KB),
            0x16 => self.cpu.mem.byte(data_area::MEMORY_KB.plus(1)),
            _ => 0,
        }
    }

    /// The pair of display registers that the index selects: the cursor's shape, the first cell on
    /// display, or the cursor's cell.
    fn crtc_pair(&self) -> Option<u16> {
        let first_cell = self.cpu.mem.word(data_area::PAGE_START) / 2;
        let cursor_cell = || first_cell.wrapping_add(Geometry::of(&self.cpu.mem).index(self.cursor()) as u16);
        match self.ports.crtc_index & !1 {
            0x0A => Some(self.cpu.mem.word(data_area::CURSOR_SHAPE)),
            0x0C => Some(first_cell),
            0x0E => Some(self.adapter.cursor_override.unwrap_or_else(cursor_cell)),
            _ => None,
        }
    }

    fn crtc_half(&self) -> usize {
        usize::from(self.ports.crtc_index & 1)
    }

    fn write_crtc(&mut self, value: u8) {
        let Some(mut pair) = self.crtc_pair().map(u16::to_be_bytes) else { return };
        pair[self.crtc_half()] = value;
        let pair = u16::from_be_bytes(pair);
        match self.ports.crtc_index & !1 {
            0x0A => return self.cpu.mem.set_word(data_area::CURSOR_SHAPE, pair),
            0x0C => self.cpu.mem.set_word(data_area::PAGE_START, pair.wrapping_mul(2)),
            _ => self.adapter.cursor_override = Some(pair),
        }
        self.adapter.is_drawn = true;
    }
}
