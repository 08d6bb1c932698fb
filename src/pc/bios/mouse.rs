//! A text-mode mouse driver on INT 33h. A cell is eight of its units wide and high.

use super::call::{Name, Served, set_cx_dx};
use crate::cpu::{Cpu, Memory, Registers, SegOff};
use crate::pc::console::page::Geometry;
use crate::pc::hardware::{Board, KeyboardController, MOUSE_LINE, MouseReport};
use crate::pc::vectors;
use crate::pc::wait::{Keyboard, Pacer};

const UNITS_PER_CELL: i16 = 8;
const BUTTONS: usize = 3;
const MOVED: u16 = 1;
const DEFAULT_SENSITIVITY: [u16; 3] = [50; 3];
/// The words that functions 16h and 17h keep.
const STATE_WORDS: usize = 11;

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

    fn of_screen(mem: &Memory) -> [Self; 2] {
        let geometry = Geometry::of(mem);
        [geometry.columns, geometry.rows].map(Self::new)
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

/// All that a reset clears.
#[derive(Default)]
struct State {
    axes: [Axis; 2],
    buttons: u16,
    /// For each button, its presses and then its releases.
    clicks: [[Clicks; 2]; BUTTONS],
    /// How many more times the pointer has been hidden than shown.
    hidden: u8,
    page: u16,
    handler: SegOff,
    /// The events that the handler wants.
    wanted: u16,
}

#[derive(Default)]
pub struct MouseDriver {
    /// `None` before the first call.
    state: Option<State>,
    sensitivity: Option<[u16; 3]>,
    /// The registers of the code that the running handler interrupted.
    interrupted: Option<Box<Registers>>,
}

impl MouseDriver {
    /// INT 33h.
    pub fn serve_call(&mut self, pacer: &mut Pacer<'_>) -> Served {
        let function = pacer.cpu.regs.ax();
        if matches!(function, 0x00 | 0x21) {
            self.state = None;
            pacer.console.frontend().report_mouse(false);
        } else if matches!(function, 0x01 | 0x03 | 0x05 | 0x06 | 0x0B | 0x0C | 0x14) {
            pacer.console.start_listening();
            let is_listening = pacer.console.is_listening();
            pacer.console.frontend().report_mouse(is_listening);
        }
        let state = self.state.get_or_insert_with(|| State::new(&pacer.cpu.mem, pacer.board.keyboard()));
        if matches!(function, 0x03 | 0x05 | 0x06 | 0x0B) {
            Keyboard::new(pacer.reborrow()).poll_mouse()?;
        }
        // Where there is a handler, the interrupt brings the reports.
        while let Some(report) =
            (state.wanted == 0).then(|| pacer.board.keyboard().take_mouse_report()).flatten()
        {
            state.apply(report);
            pacer.schedule.note_work();
        }
        let (regs, mem) = (&mut pacer.cpu.regs, &mut pacer.cpu.mem);
        let sensitivity = self.sensitivity.get_or_insert(DEFAULT_SENSITIVITY);
        let name = state.serve(regs, mem).or_else(|| serve_settings(regs, mem, sensitivity));
        pacer.board.keyboard().set_mouse_interrupts(state.wanted != 0);
        Ok(name)
    }

    /// The two traps of the mouse's interrupt: one calls the program's handler, which returns to the other.
    pub fn serve_interrupt(&mut self, cpu: &mut Cpu, board: &mut Board) {
        if let Some(interrupted) = self.interrupted.take() {
            let ip = cpu.regs.ip();
            cpu.regs = *interrupted;
            cpu.regs.set_ip(ip);
        } else if let Some((state, report)) = self.state.as_mut().zip(board.keyboard().take_mouse_report())
            && let events @ 1.. = state.apply(report) & state.wanted
        {
            self.interrupted = Some(Box::new(cpu.regs.clone()));
            cpu.regs.set_ax(events);
            cpu.regs.set_si(state.axes[0].mickeys as u16);
            cpu.regs.set_di(state.axes[1].mickeys as u16);
            state.report(&mut cpu.regs);
            return cpu.far_call(state.handler);
        }
        board.interrupts().end(MOUSE_LINE);
    }
}

impl State {
    fn new(mem: &Memory, controller: &mut KeyboardController) -> Self {
        while controller.take_mouse_report().is_some() {}
        Self { axes: Axis::of_screen(mem), hidden: 1, ..Self::default() }
    }

    /// Returns a bit for each event.
    fn apply(&mut self, report: MouseReport) -> u16 {
        let mut events = 0;
        for (axis, cell) in self.axes.iter_mut().zip([report.column, report.row]) {
            let before = axis.at;
            axis.move_to(i16::from(cell) * UNITS_PER_CELL);
            axis.mickeys = axis.mickeys.wrapping_add(axis.at.wrapping_sub(before));
            events |= if axis.at == before { 0 } else { MOVED };
        }
        let changed = std::mem::replace(&mut self.buttons, report.buttons) ^ report.buttons;
        for button in (0..BUTTONS).filter(|button| changed & 1 << button != 0) {
            let is_release = usize::from(report.buttons & 1 << button == 0);
            let count = self.clicks[button][is_release].count.wrapping_add(1);
            self.clicks[button][is_release] = Clicks { count, last_at: self.position() };
            events |= 2 << (2 * button + is_release);
        }
        events
    }

    fn position(&self) -> [u16; 2] {
        self.axes.map(|axis| axis.at as u16)
    }

    fn report(&self, regs: &mut Registers) {
        regs.set_bx(self.buttons);
        set_cx_dx(regs, self.position());
    }

    fn serve(&mut self, regs: &mut Registers, mem: &mut Memory) -> Name {
        let (function, cx, dx) = (regs.ax(), regs.cx() as i16, regs.dx() as i16);
        Some(match function {
            0x01 | 0x02 => {
                self.hidden = self.hidden.saturating_add_signed(if function == 0x01 { -1 } else { 1 });
                "show or hide mouse pointer"
            }
            0x03 => {
                self.report(regs);
                "get mouse position"
            }
            0x04 => {
                self.axes.iter_mut().zip([cx, dx]).for_each(|(axis, at)| axis.move_to(at));
                "set mouse position"
            }
            0x05 | 0x06 => {
                let clicks = &mut self.clicks[usize::from(regs.bx().min(2))][usize::from(function == 0x06)];
                regs.set_ax(self.buttons);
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
                (self.wanted, self.handler) = (regs.cx(), regs.es_dx());
                if function == 0x14 {
                    regs.set_cx(old.0);
                    regs.set_es_dx(old.1);
                }
                "set mouse handler"
            }
            0x15..=0x17 => self.serve_saved_state(regs, mem),
            0x1D => {
                self.page = regs.bx();
                "set mouse page"
            }
            0x1E => {
                regs.set_bx(self.page);
                "get mouse page"
            }
            0x2A => {
                regs.set_ax(self.hidden.wrapping_neg().into());
                "get mouse pointer's state"
            }
            0x31 => {
                regs.set_ax(self.axes[0].lowest as u16);
                regs.set_bx(self.axes[1].lowest as u16);
                set_cx_dx(regs, self.axes.map(|axis| axis.highest as u16));
                "get mouse range"
            }
            _ => return None,
        })
    }

    /// Functions 15h to 17h.
    fn serve_saved_state(&mut self, regs: &mut Registers, mem: &mut Memory) -> &'static str {
        let word_at = |index: usize| regs.es_dx().plus(2 * index as u16);
        match regs.ax() {
            0x15 => regs.set_bx(2 * STATE_WORDS as u16),
            0x16 => {
                let axes = self
                    .axes
                    .iter()
                    .flat_map(|axis| [axis.at, axis.lowest, axis.highest].map(|word| word as u16));
                let rest = [self.hidden.into(), self.page, self.handler.seg, self.handler.off, self.wanted];
                axes.chain(rest).enumerate().for_each(|(index, word)| mem.set_word(word_at(index), word));
            }
            _ => {
                let words: [u16; STATE_WORDS] = std::array::from_fn(|index| mem.word(word_at(index)));
                let [axes @ .., hidden, page, seg, off, wanted] = words;
                for (axis, &[at, lowest, highest]) in self.axes.iter_mut().zip(axes.as_chunks().0) {
                    axis.at = at as i16;
                    axis.limit(lowest as i16, highest as i16);
                }
                (self.hidden, self.page, self.handler, self.wanted) =
                    (hidden as u8, page, SegOff::new(seg, off), wanted);
            }
        }
        "save or restore mouse state"
    }
}

/// The functions on what a reset leaves alone.
fn serve_settings(regs: &mut Registers, mem: &Memory, sensitivity: &mut [u16; 3]) -> Name {
    const INSTALLED: u16 = 0xFFFF;
    Some(match regs.ax() {
        0x00 | 0x21 => {
            regs.set_ax(INSTALLED);
            regs.set_bx(2);
            "reset mouse"
        }
        0x09 | 0x0A | 0x0D..=0x10 | 0x13 | 0x1C | 0x22 => {
            "set mouse pointer's look or speed (the host decides it)"
        }
        0x1A => {
            *sensitivity = [regs.bx(), regs.cx(), regs.dx()].map(|value| value.min(100));
            "set mouse sensitivity"
        }
        0x1B => {
            regs.set_bx(sensitivity[0]);
            set_cx_dx(regs, [sensitivity[1], sensitivity[2]]);
            "get mouse sensitivity"
        }
        0x1F => {
            regs.set_es_bx(vectors::stub(0x33));
            "disable mouse driver"
        }
        0x20 => {
            regs.set_ax(INSTALLED);
            "enable mouse driver"
        }
        0x23 => {
            const ENGLISH: u16 = 0;
            regs.set_bx(ENGLISH);
            "get mouse language"
        }
        0x24 => {
            const VERSION_6_26: u16 = 0x0626;
            const PS2_MOUSE: u16 = 0x0400;
            regs.set_bx(VERSION_6_26);
            regs.set_cx(PS2_MOUSE);
            "get mouse version"
        }
        0x26 => {
            regs.set_bx(0);
            set_cx_dx(regs, Axis::of_screen(mem).map(|axis| axis.highest as u16));
            "get largest mouse position"
        }
        _ => return None,
    })
}
