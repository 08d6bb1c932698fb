//! The 8042 keyboard controller, with the keyboard and the mouse behind it.

use std::collections::VecDeque;

/// The most that is kept of replies and of mouse reports that nobody reads.
const MOST_WAITING: usize = 256;
const ACKNOWLEDGE: u8 = 0xFA;

/// Bits of the output port.
const NOT_RESET: u8 = 0x01;
const A20: u8 = 0x02;

/// A byte from the keyboard, with what the BIOS makes of it.
#[derive(Clone, Copy, Default)]
pub struct ScanCode {
    pub code: u8,
    /// The word for the BIOS's buffer.
    pub key: Option<u16>,
    pub shift_flags: u8,
}

/// The cell that the mouse is on, and a bit for each button that is down.
#[derive(Clone, Copy)]
pub struct MouseReport {
    pub column: u8,
    pub row: u8,
    pub buttons: u16,
}

/// A line to the processor that a write has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    A20(bool),
    Reset,
}

impl Line {
    /// From the bits that the output port and port 92h have in common.
    pub fn of(resets: bool, port: u8) -> Self {
        if resets { Self::Reset } else { Self::A20(port & A20 != 0) }
    }
}

/// What the next byte for port 60h is.
#[derive(Clone, Copy, Default)]
enum Expected {
    #[default]
    KeyboardCommand,
    KeyboardArgument,
    CommandByte,
    OutputPort,
    Echo,
}

pub struct KeyboardController {
    scan_codes: VecDeque<ScanCode>,
    /// What port 60h holds while there is no reply.
    latched: ScanCode,
    replies: VecDeque<u8>,
    command_byte: u8,
    expected: Expected,
    mouse_reports: VecDeque<MouseReport>,
    mouse_interrupts: bool,
}

impl Default for KeyboardController {
    fn default() -> Self {
        const INTERRUPTS_AND_TRANSLATES: u8 = 0x41;
        Self {
            scan_codes: VecDeque::new(),
            latched: ScanCode::default(),
            replies: VecDeque::new(),
            command_byte: INTERRUPTS_AND_TRANSLATES,
            expected: Expected::default(),
            mouse_reports: VecDeque::new(),
            mouse_interrupts: false,
        }
    }
}

impl KeyboardController {
    pub fn receive(&mut self, scan_codes: impl IntoIterator<Item = ScanCode>) {
        self.scan_codes.extend(scan_codes);
    }

    #[inline]
    pub fn has_scan_code(&self) -> bool {
        !self.scan_codes.is_empty()
    }

    pub fn has_reply(&self) -> bool {
        !self.replies.is_empty()
    }

    /// Puts the next scan code at port 60h.
    pub fn latch_next(&mut self) {
        self.replies.clear();
        self.latched = self.scan_codes.pop_front().unwrap_or(self.latched);
    }

    /// Leaves a code at port 60h for a key that went straight to the BIOS.
    pub fn latch(&mut self, code: u8) {
        self.latched = ScanCode { code, ..ScanCode::default() };
    }

    /// The scan code at port 60h. Its key can be taken once.
    pub fn take_latched(&mut self) -> ScanCode {
        ScanCode { key: self.latched.key.take(), ..self.latched }
    }

    pub fn receive_mouse(&mut self, report: MouseReport) {
        if self.mouse_reports.len() == MOST_WAITING {
            self.mouse_reports.pop_front();
        }
        self.mouse_reports.push_back(report);
    }

    pub fn take_mouse_report(&mut self) -> Option<MouseReport> {
        self.mouse_reports.pop_front()
    }

    pub fn mouse_interrupts(&self) -> bool {
        self.mouse_interrupts
    }

    pub fn set_mouse_interrupts(&mut self, on: bool) {
        self.mouse_interrupts = on;
    }

    #[inline]
    pub fn requests_for_mouse(&self) -> bool {
        self.mouse_interrupts && !self.mouse_reports.is_empty()
    }

    /// Port 60h.
    pub fn read_data(&mut self) -> u8 {
        self.replies.pop_front().unwrap_or(self.latched.code)
    }

    /// Port 64h. The keyboard is not locked, and the controller is never busy.
    pub fn read_status(&self) -> u8 {
        0x14 | u8::from(self.has_reply() || self.has_scan_code())
    }

    /// Port 60h.
    pub fn write_data(&mut self, value: u8) -> Option<Line> {
        match (std::mem::take(&mut self.expected), value) {
            (Expected::OutputPort, _) => return Some(Line::of(value & NOT_RESET == 0, value)),
            (Expected::CommandByte, _) => self.command_byte = value,
            (Expected::Echo, _) | (Expected::KeyboardCommand, 0xEE) => self.reply(&[value]),
            // The lights, the set of scan codes and the rate of repeating.
            (Expected::KeyboardCommand, 0xED | 0xF0 | 0xF3) => {
                self.expected = Expected::KeyboardArgument;
                self.reply(&[ACKNOWLEDGE]);
            }
            // The keyboard's type, and its self test.
            (Expected::KeyboardCommand, 0xF2) => self.reply(&[ACKNOWLEDGE, 0xAB, 0x41]),
            (Expected::KeyboardCommand, 0xFF) => self.reply(&[ACKNOWLEDGE, 0xAA]),
            (Expected::KeyboardCommand | Expected::KeyboardArgument, _) => self.reply(&[ACKNOWLEDGE]),
        }
        None
    }

    /// Port 64h.
    pub fn write_command(&mut self, command: u8, a20: bool) -> Option<Line> {
        self.expected = Expected::default();
        match command {
            0x20 => self.reply(&[self.command_byte]),
            0x60 => self.expected = Expected::CommandByte,
            // The self test, and the tests of the two interfaces.
            0xAA => self.reply(&[0x55]),
            0xA9 | 0xAB => self.reply(&[0]),
            0xD0 => self.reply(&[0xCC | NOT_RESET | if a20 { A20 } else { 0 }]),
            0xD1 => self.expected = Expected::OutputPort,
            0xD2 => self.expected = Expected::Echo,
            0xDD | 0xDF => return Some(Line::of(false, command)),
            // Pulses the bits of the output port that are clear.
            0xF0.. if command & NOT_RESET == 0 => return Some(Line::Reset),
            _ => {}
        }
        None
    }

    fn reply(&mut self, bytes: &[u8]) {
        if self.replies.len() < MOST_WAITING {
            self.replies.extend(bytes);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_output_port_holds_a20_and_reset() {
        let mut controller = KeyboardController::default();
        let lines = [0xDF, 0xDD, 0xFE].map(|value| {
            controller.write_command(0xD1, false);
            controller.write_data(value)
        });
        assert_eq!(lines, [Line::A20(true), Line::A20(false), Line::Reset].map(Some));
        assert_eq!(
            [0xFE, 0xFF].map(|command| controller.write_command(command, true)),
            [Some(Line::Reset), None]
        );
    }

    #[test]
    fn a_reply_that_nobody_read_does_not_hide_the_next_key() {
        let mut controller = KeyboardController::default();
        controller.write_data(0xF4);
        controller.receive([ScanCode { code: 0x1E, ..ScanCode::default() }]);
        controller.latch_next();
        assert_eq!(controller.read_data(), 0x1E);
    }
}
