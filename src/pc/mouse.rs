//! A text-mode mouse driver on INT 33h. A cell is eight of its units wide and high.

use super::{Pc, Position, Stop};
use crate::cpu::{Registers, SegOff};

const UNITS_PER_CELL: i16 = 8;
const MOVED: u16 = 1;

bitflags::bitflags! {
    /// The buttons that are down.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Buttons: u16 {
        const LEFT = 1;
        const RIGHT = 2;
        const MIDDLE = 4;
    }
}

/// Where the host's mouse is, and what is pressed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MouseState {
    pub position: Position,
    pub buttons: Buttons,
}

#[derive(Clone, Copy, Default)]
struct Axis {
    at: i16,
    lowest: i16,
    highest: i16,
    /// The motion since function 0Bh last asked.
    mickeys: i16,
}

impl Axis {
    fn new(cells: u8) -> Self {
        let cells = i16::from(cells);
        Self { at: cells / 2 * UNITS_PER_CELL, lowest: 0, highest: cells * UNITS_PER_CELL - 1, mickeys: 0 }
    }

    fn move_to(&mut self, at: i16) {
        self.at = at.clamp(self.lowest, self.highest) & !(UNITS_PER_CELL - 1);
    }

    fn limit(&mut self, a: i16, b: i16) {
        (self.lowest, self.highest) = (a.min(b), a.max(b));
        self.move_to(self.at);
    }
}

/// The presses or the releases of one button since they were last asked for.
#[derive(Clone, Copy, Default)]
struct Clicks {
    count: u16,
    last_at: [u16; 2],
}

#[derive(Default)]
pub struct Mouse {
    axes: [Axis; 2],
    buttons: Buttons,
    /// For each button, its presses and then its releases.
    clicks: [[Clicks; 2]; 3],
    handler: SegOff,
    /// The events that the handler wants, and those that it has yet to hear of.
    wanted: u16,
    unreported: u16,
    /// The registers of the code that the running handler interrupted.
    interrupted: Option<Box<Registers>>,
}

impl Mouse {
    pub fn has_handler(&self) -> bool {
        self.wanted != 0
    }

    pub fn wants_handler(&self) -> bool {
        self.unreported & self.wanted != 0 && self.interrupted.is_none()
    }

    fn serve(&mut self, regs: &mut Registers) -> Option<&'static str> {
        let (function, cx, dx) = (regs.ax(), regs.cx() as i16, regs.dx() as i16);
        Some(match function {
            0x00 | 0x21 => {
                regs.set_ax(0xFFFF);
                regs.set_bx(2);
                "reset mouse"
            }
            // The terminal draws the pointer and decides how it moves.
            0x01 => "show mouse pointer",
            0x02 => "hide mouse pointer",
            0x0A | 0x0F | 0x10 | 0x13 | 0x1A | 0x1D => "set mouse pointer's look or speed",
            0x03 => {
                self.report(regs);
                "get mouse position"
            }
            0x04 => {
                self.axes[0].move_to(cx);
                self.axes[1].move_to(dx);
                "set mouse position"
            }
            0x05 | 0x06 => {
                let clicks = &mut self.clicks[usize::from(regs.bx().min(2))][usize::from(function == 0x06)];
                regs.set_ax(self.buttons.bits());
                regs.set_bx(std::mem::take(&mut clicks.count));
                set_cx_dx(regs, clicks.last_at);
                "get mouse clicks"
            }
            0x07 | 0x08 => {
                self.axes[usize::from(function == 0x08)].limit(cx, dx);
                "set mouse range"
            }
            0x0B => {
                set_cx_dx(regs, self.axes.each_mut().map(|axis| std::mem::take(&mut axis.mickeys) as u16));
                "get mouse motion"
            }
            0x0C | 0x14 => {
                let old = (self.wanted, self.handler);
                (self.wanted, self.handler, self.unreported) = (regs.cx(), regs.es_dx(), 0);
                if function == 0x14 {
                    regs.set_cx(old.0);
                    regs.set_es_dx(old.1);
                }
                "set mouse handler"
            }
            0x24 => {
                const VERSION_6_26: u16 = 0x0626;
                const PS2_MOUSE: u16 = 0x0400;
                regs.set_bx(VERSION_6_26);
                regs.set_cx(PS2_MOUSE);
                "get mouse version"
            }
            _ => return None,
        })
    }

    fn position(&self) -> [u16; 2] {
        self.axes.map(|axis| axis.at as u16)
    }

    fn report(&self, regs: &mut Registers) {
        regs.set_bx(self.buttons.bits());
        set_cx_dx(regs, self.position());
    }
}

fn set_cx_dx(regs: &mut Registers, [cx, dx]: [u16; 2]) {
    regs.set_cx(cx);
    regs.set_dx(dx);
}

impl Pc {
    pub(super) fn move_mouse(&mut self, state: MouseState) {
        let mouse = &mut self.mouse;
        for (axis, cell) in mouse.axes.iter_mut().zip([state.position.column, state.position.row]) {
            let before = axis.at;
            axis.move_to(i16::from(cell) * UNITS_PER_CELL);
            axis.mickeys = axis.mickeys.wrapping_add(axis.at.wrapping_sub(before));
            mouse.unreported |= if axis.at == before { 0 } else { MOVED };
        }
        for button in (mouse.buttons ^ state.buttons).iter() {
            let (number, is_release) =
                (button.bits().ilog2() as usize, usize::from(mouse.buttons.contains(button)));
            let count = mouse.clicks[number][is_release].count.wrapping_add(1);
            mouse.clicks[number][is_release] = Clicks { count, last_at: mouse.position() };
            mouse.unreported |= 2 << (2 * number + is_release);
        }
        mouse.buttons = state.buttons;
    }

    /// INT 33h. Returns the name of the function, if there is such a one.
    pub(super) fn mouse_service(&mut self) -> Result<Option<&'static str>, Stop> {
        let function = self.cpu.regs.ax();
        if matches!(function, 0x00 | 0x21)
            || self.mouse.axes[0].highest == 0 && self.mouse.axes[1].highest == 0
        {
            self.mouse = Mouse { axes: [self.columns(), self.rows()].map(Axis::new), ..Mouse::default() };
        }
        if matches!(function, 0x00 | 0x21) {
            self.frontend.report_mouse(false);
        }
        if matches!(function, 0x01 | 0x03 | 0x05 | 0x06 | 0x0B | 0x0C | 0x14) {
            self.start_listening();
            self.frontend.report_mouse(self.is_listening());
        }
        if matches!(function, 0x03 | 0x05 | 0x06 | 0x0B) {
            let has_ended = self.advance_script_to_key();
            self.note_input_poll(has_ended)?;
        }
        Ok(self.mouse.serve(&mut self.cpu.regs))
    }

    /// The two traps of the mouse's interrupt: one calls the program's handler, which returns to the other.
    pub(super) fn mouse_event(&mut self) {
        let (mouse, cpu) = (&mut self.mouse, &mut self.cpu);
        if let Some(interrupted) = mouse.interrupted.take() {
            let ip = cpu.regs.ip();
            cpu.regs = *interrupted;
            cpu.regs.set_ip(ip);
        } else if mouse.wants_handler() {
            mouse.interrupted = Some(Box::new(cpu.regs.clone()));
            cpu.regs.set_ax(std::mem::take(&mut mouse.unreported) & mouse.wanted);
            cpu.regs.set_si(mouse.axes[0].mickeys as u16);
            cpu.regs.set_di(mouse.axes[1].mickeys as u16);
            mouse.report(&mut cpu.regs);
            cpu.far_call(mouse.handler);
        }
    }
}
