//! The PC around the processor: BIOS, text screen, keyboard, mouse, timer and ports, with the limits
//! on a run and the host's standard streams.
//!
//! Interrupt vectors point at stubs in ROM that trap to Rust. [`Pc::run`] serves the BIOS's own and
//! returns the rest to its caller.

mod bios;
mod clock;
mod data_area;
mod frontend;
mod idle;
mod keyboard;
mod limits;
mod mouse;
mod output;
mod ports;
mod rom;
mod run;
mod screen;
mod stdin;
mod timer;
mod trace;
mod transcript;
mod video;
mod vigil;

use std::time::{Duration, Instant};

use jiff::civil::DateTime;

pub use self::frontend::{Capture, Captured, Frontend, Input, Signal, Stream};
pub use self::keyboard::{Key, KeyScript, KeySource, Keystroke, Label, Modifiers};
pub use self::limits::Stop;
pub use self::mouse::{Buttons, MouseState};
pub use self::rom::Entry;
pub use self::run::Trap;
pub use self::screen::{Attribute, Cell, Position, Screen};
pub use self::trace::Trace;
use crate::cpu::{Cpu, Engine, Model};
use crate::text::CodePage;

/// How to build a [`Pc`].
#[derive(Clone, Debug)]
pub struct Config {
    pub model: Model,
    pub fpu: bool,
    pub memory_kb: u16,
    pub code_page: CodePage,
    /// Starts a virtual clock at this time, which makes the run repeatable.
    pub clock: Option<DateTime>,
    pub keys: Option<KeyScript>,
    pub max_steps: Option<u64>,
    pub timeout: Option<Duration>,
    pub trace: Trace,
    /// Pipes carry UTF-8 with LF, in both directions.
    pub text_pipes: bool,
    /// Keeps the last DOS and .RX calls for [`Pc::recent_calls`].
    pub remember_calls: bool,
    /// Records executed addresses for [`Pc::take_executed`].
    pub coverage: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            model: Model::default(),
            fpu: true,
            memory_kb: 640,
            code_page: CodePage::default(),
            clock: None,
            keys: None,
            max_steps: None,
            timeout: None,
            trace: Trace::empty(),
            text_pipes: false,
            remember_calls: false,
            coverage: false,
        }
    }
}

/// One machine.
pub struct Pc {
    pub cpu: Cpu,
    engine: Engine,
    frontend: Box<dyn Frontend>,
    code_page: CodePage,
    rom: rom::Rom,
    limits: limits::Limits,
    clock: clock::Clock,
    idle: idle::IdleWatch,
    /// The last look found the program in a loop that changes nothing, so the next comes soon.
    was_spinning: bool,
    timer: timer::Timer,
    ports: ports::Ports,
    keyboard: keyboard::Keyboard,
    mouse: mouse::Mouse,
    stdin: stdin::Stdin,
    output: output::Output,
    adapter: video::Adapter,
    tracer: trace::Tracer,
}

impl Pc {
    pub fn new(config: Config, mut frontend: Box<dyn Frontend>) -> Self {
        let mut cpu = Cpu::new(config.model, config.fpu);
        data_area::initialise(&mut cpu, config.memory_kb);
        let deadline = config.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        frontend.set_deadline(deadline);
        Self {
            rom: rom::Rom::install(&mut cpu),
            adapter: video::Adapter::install(&mut cpu.mem),
            limits: limits::Limits::new(config.max_steps, deadline),
            clock: clock::Clock::new(config.clock),
            tracer: trace::Tracer::new(&config),
            keyboard: keyboard::Keyboard::new(config.keys, frontend.stdin_is_terminal()),
            stdin: stdin::Stdin::new(config.text_pipes),
            output: output::Output::new(frontend.as_ref(), config.text_pipes),
            code_page: config.code_page,
            engine: Engine::default(),
            idle: Default::default(),
            was_spinning: false,
            timer: Default::default(),
            ports: Default::default(),
            mouse: Default::default(),
            cpu,
            frontend,
        }
    }

    pub fn code_page(&self) -> CodePage {
        self.code_page
    }

    pub fn set_code_page(&mut self, code_page: CodePage) {
        self.code_page = code_page;
    }

    /// Writes a line on standard error once the run is over. Like any output, it is given up at the time limit.
    pub fn last_words(&mut self, line: &str) {
        self.frontend.write(Stream::Stderr, format!("{line}\n").as_bytes()).ok();
    }

    /// Delivers the last output and gives the terminal back. With `report_page`, a page that was
    /// drawn on and that no terminal showed goes to standard error as text.
    pub fn finish(&mut self, report_page: bool) -> Captured {
        if report_page && self.is_page_drawn() && !self.is_terminal(Stream::Stdout) {
            let text = self.screen().text();
            text.trim_end().lines().for_each(|line| self.message(line));
        }
        self.release_return();
        self.flush();
        self.frontend.finish()
    }
}
