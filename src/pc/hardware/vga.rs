//! The VGA's registers. They all read back; the start address, the cursor and blinking also show.

use std::ops::RangeInclusive;
use std::time::Duration;

const FRAME: Duration = Duration::from_micros(14_286);

/// Registers of the CRT controller.
const LAST_SCAN_LINE: usize = 0x09;
const CURSOR_SHAPE: usize = 0x0A;
const START_ADDRESS: usize = 0x0C;
const CURSOR_ADDRESS: usize = 0x0E;
const RETRACE_END: usize = 0x11;
/// The top bit of `RETRACE_END` keeps these from being written.
const PROTECTED: RangeInclusive<usize> = 0..=7;

/// Registers of the attribute controller, after the sixteen of the palette.
pub const MODE_CONTROL: u8 = 0x10;
pub const BORDER: u8 = 0x11;
pub const COLOUR_SELECT: u8 = 0x14;
const BLINKS: u8 = 0x08;

const TEXT_CRTC: [u8; 25] = [
    0x5F, 0x4F, 0x50, 0x82, 0x55, 0x81, 0xBF, 0x1F, 0x00, 0x4F, 0x0D, 0x0E, 0, 0, 0, 0, //
    0x9C, 0x8E, 0x8F, 0x28, 0x1F, 0x96, 0xB9, 0xA3, 0xFF,
];
const NARROW_TIMING: [u8; 6] = [0x2D, 0x27, 0x28, 0x90, 0x2B, 0xA0];
const TEXT_ATTRIBUTES: [u8; 21] =
    [0, 1, 2, 3, 4, 5, 0x14, 7, 0x38, 0x39, 0x3A, 0x3B, 0x3C, 0x3D, 0x3E, 0x3F, 0x0C, 0, 0x0F, 0x08, 0];

/// Registers behind an index port and a data port.
struct Bank<const N: usize> {
    index: u8,
    registers: [u8; N],
}

impl<const N: usize> Bank<N> {
    fn new(registers: [u8; N]) -> Self {
        Self { index: 0, registers }
    }

    fn get(&self, index: u8) -> u8 {
        self.registers.get(usize::from(index)).copied().unwrap_or(0)
    }

    fn set(&mut self, index: u8, value: u8) {
        self.registers.iter_mut().skip(index.into()).take(1).for_each(|register| *register = value);
    }

    /// The index port is the even one.
    fn read(&self, port: u16) -> u8 {
        if port & 1 == 0 { self.index } else { self.get(self.index) }
    }

    fn write(&mut self, port: u16, value: u8) {
        if port & 1 == 0 { self.index = value } else { self.set(self.index, value) }
    }
}

/// Red, green and blue, of six bits each.
pub type Colour = [u8; 3];

struct Dac {
    colours: [Colour; 256],
    mask: u8,
    /// Where the next byte is read and written, counted in components.
    reading: usize,
    writing: usize,
    is_reading: bool,
}

pub struct Vga {
    crtc: Bank<25>,
    sequencer: Bank<5>,
    graphics: Bank<9>,
    attributes: Bank<21>,
    /// Port 3C0h takes an index and a value in turn.
    attribute_value_next: bool,
    miscellaneous: u8,
    dac: Dac,
    status_reads: u8,
    last_frame: u128,
    /// A program has moved the cursor or the page through the ports.
    was_addressed: bool,
}

impl Default for Vga {
    fn default() -> Self {
        Self {
            crtc: Bank::new(TEXT_CRTC),
            sequencer: Bank::new([0x03, 0x00, 0x03, 0x00, 0x02]),
            graphics: Bank::new([0, 0, 0, 0, 0, 0x10, 0x0E, 0x0F, 0xFF]),
            attributes: Bank::new(TEXT_ATTRIBUTES),
            attribute_value_next: false,
            miscellaneous: 0x67,
            dac: Dac { colours: [[0; 3]; 256], mask: 0xFF, reading: 0, writing: 0, is_reading: false },
            status_reads: 0,
            last_frame: 0,
            was_addressed: false,
        }
    }
}

impl Vga {
    /// Sets every register but the colours, for text of 40 or 80 columns.
    pub fn set_text_mode(&mut self, columns: u8) {
        const ROW_OFFSET: usize = 0x13;
        *self = Self {
            dac: Dac { mask: 0xFF, ..self.dac },
            was_addressed: self.was_addressed,
            ..Self::default()
        };
        if columns < 80 {
            self.crtc.registers[..NARROW_TIMING.len()].copy_from_slice(&NARROW_TIMING);
            self.crtc.registers[ROW_OFFSET] = columns / 2;
        }
    }

    /// The EGA's 64 colours, in which each component has a strong bit and a weak one.
    pub fn load_default_colours(&mut self) {
        self.dac.colours = [[0; 3]; 256];
        for (number, colour) in (0..64_u8).zip(&mut self.dac.colours) {
            *colour = [2, 1, 0].map(|bit| (number >> bit & 1) * 0x2A + (number >> (bit + 3) & 1) * 0x15);
        }
    }

    pub fn colour(&self, number: u8) -> Colour {
        self.dac.colours[usize::from(number)]
    }

    pub fn set_colour(&mut self, number: u8, colour: Colour) {
        self.dac.colours[usize::from(number)] = colour.map(|component| component & 0x3F);
    }

    pub fn attribute(&self, index: u8) -> u8 {
        self.attributes.get(index)
    }

    pub fn set_attribute(&mut self, index: u8, value: u8) {
        self.attributes.set(index, value);
    }

    pub fn blinks(&self) -> bool {
        self.attribute(MODE_CONTROL) & BLINKS != 0
    }

    pub fn set_blinking(&mut self, on: bool) {
        self.set_attribute(
            MODE_CONTROL,
            self.attribute(MODE_CONTROL) & !BLINKS | if on { BLINKS } else { 0 },
        );
    }

    pub fn set_character_height(&mut self, height: u8) {
        let register = &mut self.crtc.registers[LAST_SCAN_LINE];
        *register = *register & 0xE0 | height.wrapping_sub(1) & 0x1F;
    }

    /// The first cell on display.
    pub fn start_cell(&self) -> u16 {
        self.crtc_pair(START_ADDRESS)
    }

    pub fn set_start_cell(&mut self, cell: u16) {
        self.set_crtc_pair(START_ADDRESS, cell);
    }

    pub fn cursor_cell(&self) -> u16 {
        self.crtc_pair(CURSOR_ADDRESS)
    }

    pub fn set_cursor_cell(&mut self, cell: u16) {
        self.set_crtc_pair(CURSOR_ADDRESS, cell);
    }

    pub fn set_cursor_lines(&mut self, first: u8, last: u8) {
        self.set_crtc_pair(CURSOR_SHAPE, u16::from_be_bytes([first, last]));
    }

    pub fn shows_cursor(&self) -> bool {
        const CURSOR_OFF: u8 = 0x20;
        let [first, last] = self.crtc_pair(CURSOR_SHAPE).to_be_bytes();
        first & CURSOR_OFF == 0 && first & 0x1F <= last & 0x1F
    }

    pub fn was_addressed(&self) -> bool {
        self.was_addressed
    }

    fn crtc_pair(&self, first: usize) -> u16 {
        u16::from_be_bytes([self.crtc.registers[first], self.crtc.registers[first + 1]])
    }

    fn set_crtc_pair(&mut self, first: usize, value: u16) {
        self.crtc.registers[first..first + 2].copy_from_slice(&value.to_be_bytes());
    }

    /// When the next vertical retrace begins.
    pub fn next_frame(&self) -> Duration {
        Duration::from_nanos_u128(((self.last_frame + 1) * FRAME.as_nanos()).min(Duration::MAX.as_nanos()))
    }

    /// `None` for a port that is not the VGA's. It answers at the monochrome ports too.
    pub fn read(&mut self, port: u16, now: impl FnOnce() -> Duration) -> Option<u8> {
        let dac = &mut self.dac;
        Some(match port {
            0x3B4 | 0x3B5 | 0x3D4 | 0x3D5 => self.crtc.read(port),
            0x3BA | 0x3DA => self.read_status(now()),
            0x3C0 => self.attributes.index,
            0x3C1 => self.attributes.get(self.attributes.index & 0x1F),
            0x3C4 | 0x3C5 => self.sequencer.read(port),
            0x3C6 => dac.mask,
            0x3C7 => 3 * u8::from(dac.is_reading),
            0x3C8 => (dac.writing / 3) as u8,
            0x3C9 => *next_component(&mut dac.colours, &mut dac.reading),
            0x3CC => self.miscellaneous,
            0x3CE | 0x3CF => self.graphics.read(port),
            _ => return None,
        })
    }

    /// `None` for a port that is not the VGA's.
    pub fn write(&mut self, port: u16, value: u8) -> Option<()> {
        const CGA_BLINKS: u8 = 0x20;
        let dac = &mut self.dac;
        match port {
            0x3B4 | 0x3D4 => self.crtc.index = value,
            0x3B5 | 0x3D5 => self.write_crtc(value),
            0x3B8 | 0x3D8 => self.set_blinking(value & CGA_BLINKS != 0),
            0x3C0 => {
                match self.attribute_value_next {
                    true => self.attributes.set(self.attributes.index & 0x1F, value),
                    false => self.attributes.index = value & 0x3F,
                }
                self.attribute_value_next ^= true;
            }
            0x3C2 => self.miscellaneous = value,
            0x3C4 | 0x3C5 => self.sequencer.write(port, value),
            0x3C6 => dac.mask = value,
            0x3C7 => (dac.reading, dac.is_reading) = (3 * usize::from(value), true),
            0x3C8 => (dac.writing, dac.is_reading) = (3 * usize::from(value), false),
            0x3C9 => *next_component(&mut dac.colours, &mut dac.writing) = value & 0x3F,
            0x3CE | 0x3CF => self.graphics.write(port, value),
            _ => return None,
        }
        Some(())
    }

    fn write_crtc(&mut self, value: u8) {
        let index = usize::from(self.crtc.index);
        if !(PROTECTED.contains(&index) && self.crtc.registers[RETRACE_END] & 0x80 != 0) {
            self.crtc.set(self.crtc.index, value);
        }
        self.was_addressed |= (START_ADDRESS..CURSOR_ADDRESS + 2).contains(&index);
    }

    /// Horizontal retrace comes with every other read, and vertical retrace with the first two reads
    /// of each frame, so that no poller can miss either.
    fn read_status(&mut self, now: Duration) -> u8 {
        const IN_RETRACE: u8 = 0x01;
        const IN_VERTICAL_RETRACE: u8 = 0x09;
        let frame = now.as_nanos() / FRAME.as_nanos();
        self.attribute_value_next = false;
        self.status_reads = match self.status_reads {
            2.. if std::mem::replace(&mut self.last_frame, frame) != frame => 0,
            3 => 2,
            reads => reads + 1,
        };
        [IN_VERTICAL_RETRACE, IN_VERTICAL_RETRACE, 0, IN_RETRACE][usize::from(self.status_reads)]
    }
}

fn next_component<'a>(colours: &'a mut [Colour; 256], place: &mut usize) -> &'a mut u8 {
    let components = colours.as_flattened_mut();
    let current = std::mem::replace(place, (*place + 1) % components.len());
    &mut components[current]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_dac_wraps_after_its_last_colour() {
        let mut vga = Vga::default();
        vga.write(0x3C8, 0xFF);
        assert!([1, 2, 3, 0xFF].into_iter().all(|value| vga.write(0x3C9, value).is_some()));
        assert_eq!([0xFF, 0].map(|number| vga.colour(number)), [[1, 2, 3], [0x3F, 0, 0]]);
    }

    #[test]
    fn a_slow_poller_sees_each_vertical_retrace_begin_and_end() {
        let mut vga = Vga::default();
        let reads = [0, 0, 0, 9, 9, 9].map(|frames| vga.read(0x3DA, || frames * FRAME).unwrap());
        assert_eq!(reads, [9, 0, 1, 9, 9, 0]);
    }
}
