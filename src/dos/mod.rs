//! The DOS kernel. Its services are typed methods of [`Dos`]; `int21` maps registers onto them.

mod arena;
mod console;
mod country;
mod coverage;
mod device;
mod environment;
mod expanded;
mod extended;
mod fcb;
mod handles;
mod image;
mod int21;
mod interrupts;
mod kernel;
mod native;
mod open_file;
mod process;
mod psp;
mod search;
#[cfg(test)]
mod tests;
mod transfer;

pub use coverage::Executed;
pub use device::Device;
pub use handles::Handle;
pub use image::Image;
pub use interrupts::{Event, Request};
pub use native::{NativeProgram, Utility};
pub use open_file::Access;
pub use process::{Exit, ExitKind, Loaded};
pub use psp::Psp;

use jiff::civil::{Date, Time};

use crate::cpu::{Memory, Model, Registers};
use crate::drive::{DosError, DosResult, Drives, Modified, Stamp};
use crate::pc::{Pc, Stop};
use crate::text::CodePage;

/// Why a service that may wait or print did not finish.
#[derive(Clone, Debug)]
pub enum Fault {
    Error(DosError),
    /// The user pressed Ctrl-C.
    Break,
    Stop(Stop),
}

impl From<DosError> for Fault {
    fn from(error: DosError) -> Self {
        Self::Error(error)
    }
}

impl From<Stop> for Fault {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

/// What standard input is when DOS starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StandardInput {
    Keyboard,
    /// The bytes that the host supplies.
    Redirected,
}

pub struct Dos {
    pub pc: Pc,
    pub drives: Drives,
    /// The VERIFY setting, which changes nothing on a host folder.
    pub verify: bool,
    arena: arena::Arena,
    files: open_file::FileTable,
    console: console::Console,
    searches: search::Searches,
    fcb_files: fcb::OpenFiles,
    extended: Option<extended::Extended>,
    expanded: expanded::Expanded,
    entries: interrupts::Entries,
    /// The process of the first command processor, which never ends.
    root: Psp,
    /// One for each program that [`Dos::load`] started and that has not ended.
    callers: Vec<Caller>,
    /// Where SP stood when the program's Ctrl-C handler was called.
    break_stack: u16,
    switch_character: u8,
    standard_input: StandardInput,
    boot_code_page: CodePage,
    coverage: Option<coverage::Coverage>,
}

/// What to go back to when a program or an INT 2Eh command ends.
struct Caller {
    registers: Registers,
    psp: Psp,
}

impl Dos {
    pub fn new(mut pc: Pc, mut drives: Drives, standard_input: StandardInput) -> Self {
        let entries = interrupts::Entries::install(&mut pc);
        NativeProgram::install(&mut pc, &mut drives, entries.native.address);
        let mut dos = Self {
            verify: false,
            arena: arena::Arena::new(&mut pc.cpu.mem),
            files: open_file::FileTable::default(),
            console: console::Console::default(),
            searches: search::Searches::default(),
            fcb_files: fcb::OpenFiles::default(),
            extended: (pc.cpu.model() >= Model::I286).then(extended::Extended::default),
            expanded: expanded::Expanded::install(&mut pc.cpu.mem),
            entries,
            root: Psp::at(0),
            callers: Vec::new(),
            break_stack: 0,
            coverage: None,
            switch_character: b'/',
            standard_input,
            boot_code_page: pc.code_page(),
            pc,
            drives,
        };
        dos.build_kernel_data();
        dos.start_root_process();
        dos.open_standard_handles();
        dos
    }

    pub fn code_page(&self) -> CodePage {
        self.pc.code_page()
    }

    pub fn set_code_page(&mut self, number: u16) -> DosResult<()> {
        let page = CodePage::new(number).ok_or(DosError::FileNotFound)?;
        self.pc.set_code_page(page);
        self.drives.set_code_page(page);
        Ok(())
    }

    /// The stamp for a file written now. While the guest keeps the host's time, it has the host's precision.
    pub fn now(&mut self) -> Modified {
        let guest = Stamp::from(self.pc.now());
        if self.pc.is_repeatable() {
            return Modified::Guest(guest);
        }
        let host = Modified::Host(std::time::SystemTime::now());
        if host.stamp() == guest { host } else { Modified::Guest(guest) }
    }

    pub fn set_date(&mut self, date: Date) -> DosResult<()> {
        if !(1980..=2099).contains(&date.year()) {
            return Err(DosError::InvalidData);
        }
        let time = self.pc.now().time();
        self.pc.set_now(date.to_datetime(time));
        Ok(())
    }

    pub fn set_time(&mut self, time: Time) {
        let date = self.pc.now().date();
        self.pc.set_now(date.to_datetime(time));
    }

    fn mem(&self) -> &Memory {
        &self.pc.cpu.mem
    }

    fn mem_mut(&mut self) -> &mut Memory {
        &mut self.pc.cpu.mem
    }
}
