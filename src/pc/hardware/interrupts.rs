//! The two 8259 interrupt controllers. A request is a level that its device holds until it is served.

/// The line of the first controller that the second is wired to.
const CASCADE: u8 = 2;

/// Which of a controller's two ports.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Port {
    Command,
    Data,
}

/// What the data port takes next.
#[derive(Clone, Copy, Default)]
enum Expected {
    #[default]
    Mask,
    Vector,
    Wiring,
    Mode,
}

#[derive(Clone, Copy, Default)]
struct Controller {
    first_vector: u8,
    masked: u8,
    in_service: u8,
    /// The line with the highest priority. The others follow it round.
    most_urgent: u8,
    expected: Expected,
    /// The first initialisation word, which says which others follow.
    setup: u8,
    ends_by_itself: bool,
    /// A line that is masked while in service does not hold back the others.
    has_special_mask: bool,
    shows_in_service: bool,
}

impl Controller {
    fn most_urgent_of(&self, lines: u8) -> Option<u8> {
        (lines != 0).then(|| {
            (lines.rotate_right(self.most_urgent.into()).trailing_zeros() as u8 + self.most_urgent) % 8
        })
    }

    /// The line that the processor should be told of.
    fn next(&self, requests: u8) -> Option<u8> {
        let blocking = if self.has_special_mask { self.in_service & !self.masked } else { self.in_service };
        self.most_urgent_of(requests & !self.masked | blocking).filter(|line| blocking & 1 << line == 0)
    }

    fn acknowledge(&mut self, line: u8) -> u8 {
        if !self.ends_by_itself {
            self.in_service |= 1 << line;
        }
        self.first_vector | line
    }

    fn write_command(&mut self, value: u8) {
        const INITIALISE: u8 = 0x10;
        const SELECT: u8 = 0x08;
        if value & INITIALISE != 0 {
            *self = Self { expected: Expected::Vector, setup: value, ..Self::default() };
        } else if value & SELECT != 0 {
            if value & 0x02 != 0 {
                self.shows_in_service = value & 0x01 != 0;
            }
            if value & 0x40 != 0 {
                self.has_special_mask = value & 0x20 != 0;
            }
        } else {
            self.end_or_rotate(value);
        }
    }

    fn end_or_rotate(&mut self, command: u8) {
        const END: u8 = 0x20;
        const SPECIFIC: u8 = 0x40;
        const ROTATE: u8 = 0x80;
        let named = (command & SPECIFIC != 0).then_some(command & 7);
        let Some(line) = named.or_else(|| self.most_urgent_of(self.in_service)) else { return };
        if command & END != 0 {
            self.in_service &= !(1 << line);
        }
        if command & ROTATE != 0 && command & (END | SPECIFIC) != 0 {
            self.most_urgent = (line + 1) % 8;
        }
    }

    fn write_data(&mut self, value: u8) {
        const HAS_MODE_WORD: u8 = 0x01;
        const IS_ALONE: u8 = 0x02;
        let after_wiring = if self.setup & HAS_MODE_WORD != 0 { Expected::Mode } else { Expected::Mask };
        match std::mem::take(&mut self.expected) {
            Expected::Mask => self.masked = value,
            Expected::Vector => {
                self.first_vector = value & !7;
                self.expected = if self.setup & IS_ALONE != 0 { after_wiring } else { Expected::Wiring };
            }
            Expected::Wiring => self.expected = after_wiring,
            Expected::Mode => self.ends_by_itself = value & 0x02 != 0,
        }
    }
}

/// Both controllers. A set of requests has a bit for each of the sixteen lines.
pub struct Interrupts([Controller; 2]);

/// As the BIOS sets them up.
impl Default for Interrupts {
    fn default() -> Self {
        let controller = |first_vector, masked| Controller { first_vector, masked, ..Controller::default() };
        Self([controller(0x08, 0xB8), controller(0x70, 0x8F)])
    }
}

impl Interrupts {
    /// What each controller sees of the requests.
    fn inputs(&self, requests: u16) -> [u8; 2] {
        let [first, second] = requests.to_le_bytes();
        [first | u8::from(self.0[1].next(second).is_some()) << CASCADE, second]
    }

    /// The line that is served next.
    pub fn next(&self, requests: u16) -> Option<u8> {
        let [first, second] = self.inputs(requests);
        match self.0[0].next(first)? {
            CASCADE => self.0[1].next(second).map(|line| line + 8),
            line => Some(line),
        }
    }

    /// Puts a line in service, and returns its vector.
    pub fn acknowledge(&mut self, line: u8) -> u8 {
        if line >= 8 {
            self.0[0].acknowledge(CASCADE);
        }
        self.0[usize::from(line / 8)].acknowledge(line % 8)
    }

    /// Ends the most urgent interrupt of a line's controller, as the line's handler must.
    pub fn end(&mut self, line: u8) {
        const END_OF_INTERRUPT: u8 = 0x20;
        self.0[..=usize::from(line / 8)].iter_mut().for_each(|it| it.write_command(END_OF_INTERRUPT));
    }

    /// Whether a line is unmasked and leads to this vector.
    pub fn routes(&self, line: u8, vector: u8) -> bool {
        let controller = &self.0[usize::from(line / 8)];
        controller.masked & 1 << (line % 8) == 0 && controller.first_vector | (line % 8) == vector
    }

    /// Moves both controllers' vectors, and masks every line.
    pub fn remap(&mut self, first_vectors: [u8; 2]) {
        self.0 = first_vectors.map(|first| Controller {
            first_vector: first & !7,
            masked: 0xFF,
            ..Controller::default()
        });
    }

    pub fn read(&self, number: usize, port: Port, requests: u16) -> u8 {
        match (&self.0[number], port) {
            (controller, Port::Data) => controller.masked,
            (controller, Port::Command) if controller.shows_in_service => controller.in_service,
            _ => self.inputs(requests)[number],
        }
    }

    pub fn write(&mut self, number: usize, port: Port, value: u8) {
        match port {
            Port::Command => self.0[number].write_command(value),
            Port::Data => self.0[number].write_data(value),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_in_service_holds_back_only_the_less_urgent() {
        let mut interrupts = Interrupts::default();
        assert_eq!(interrupts.next(1 << 12 | 1 << 6), Some(12));
        assert_eq!(interrupts.acknowledge(12), 0x74);
        assert_eq!(
            [1 << 6, 1 << 12, 1 << 1].map(|requests| interrupts.next(requests)),
            [None, None, Some(1)]
        );
        interrupts.end(12);
        assert_eq!(interrupts.next(1 << 6), Some(6));
    }

    #[test]
    fn initialising_moves_the_vectors_and_can_make_ends_automatic() {
        let mut interrupts = Interrupts::default();
        interrupts.write(1, Port::Command, 0x11);
        [0x28, 0x02, 0x03, 0xFE].into_iter().for_each(|word| interrupts.write(1, Port::Data, word));
        assert_eq!([1 << 9, 1 << 8].map(|requests| interrupts.next(requests)), [None, Some(8)]);
        assert_eq!(interrupts.acknowledge(8), 0x28);
        (0..2).for_each(|number| interrupts.write(number, Port::Command, 0x0B));
        assert_eq!([0, 1].map(|number| interrupts.read(number, Port::Command, 0)), [1 << CASCADE, 0]);
    }

    #[test]
    fn priorities_rotate() {
        let mut interrupts = Interrupts::default();
        interrupts.write(0, Port::Command, 0xC0);
        assert_eq!(interrupts.next(0b11), Some(1));
    }
}
