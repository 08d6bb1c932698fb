//! The struct that holds the kernel's parts, and lends each the others that it needs.

use jiff::civil::{Date, Time};

use super::console::Annex;
use super::console::{Console, ConsoleState, Io};
use super::entries::Entries;
use super::files::fcb::FcbFiles;
use super::files::units::Unit;
use super::files::{FileTable, Files, Searches, StandardInput};
use super::files::{LongSearches, disks};
use super::kernel::country::Country;
use super::kernel::device::{self, Device};
use super::kernel::{Psp, clock, country, data};
use super::memory::{Expanded, Extended, arena, environment};
use super::memory::{Survey, arena::Placement};
use super::process::Versions;
use super::process::{NativeProgram, ProcessTable, Processes};
use crate::cpu::{Memory, Model};
use crate::drive::{DosError, DosPath, DosResult, Drives, Modified};
use crate::pc::Pc;
use crate::text::CodePage;

pub struct Dos {
    pub(super) pc: Pc,
    pub(super) drives: Drives,
    pub(super) entries: Entries,
    pub(super) processes: ProcessTable,
    pub(super) console: ConsoleState,
    pub(super) file_table: FileTable,
    pub(super) fcb_files: FcbFiles,
    pub(super) searches: Searches,
    /// Given if the calls for long names are served.
    pub(super) long_searches: Option<LongSearches>,
    /// The drives of installed block drivers.
    pub(super) units: Vec<Unit>,
    pub(super) extended: Option<Extended>,
    pub(super) expanded: Expanded,
    pub(super) boot_code_page: CodePage,
    pub(super) country: Country,
    /// Where SP stood when the program's Ctrl-C handler was called.
    pub(super) break_stack: u16,
    standard_input: StandardInput,
}

impl Dos {
    pub fn new(mut pc: Pc, mut drives: Drives, standard_input: StandardInput) -> Self {
        let (entries, model) = (Entries::install(&mut pc), pc.cpu().model());
        let mem = pc.mem_mut();
        data::install(mem, model);
        device::install(mem);
        arena::install(mem);
        NativeProgram::install(mem, &mut drives, entries.native.address);
        let mut dos = Self {
            processes: ProcessTable::install(mem, entries.exit.address, entries.pool.address),
            console: ConsoleState::default(),
            file_table: FileTable::install(mem),
            fcb_files: FcbFiles::default(),
            searches: Searches::default(),
            long_searches: None,
            units: Vec::new(),
            extended: (model >= Model::I286).then(Extended::default),
            expanded: Expanded::install(mem),
            boot_code_page: pc.code_page(),
            country: Country::default(),
            break_stack: 0,
            standard_input,
            entries,
            pc,
            drives,
        };
        dos.files().open_standard_handles(standard_input).expect("the tables are new and empty");
        dos.announce_disks();
        dos
    }

    #[inline]
    pub fn pc(&mut self) -> &mut Pc {
        &mut self.pc
    }

    #[inline]
    pub fn drives(&mut self) -> &mut Drives {
        &mut self.drives
    }

    #[inline]
    pub fn files(&mut self) -> Files<'_> {
        Files::new(&mut self.pc, &mut self.drives, &mut self.file_table)
    }

    #[inline]
    pub fn io(&mut self) -> Io<'_> {
        let annex = Annex { gates: self.entries.gates(), extended: &mut self.extended };
        Io::new(&mut self.pc, &mut self.drives, &mut self.file_table, &mut self.console, annex)
    }

    pub fn console(&mut self) -> Console<'_> {
        Console::new(&mut self.pc, &mut self.console)
    }

    pub fn processes(&mut self) -> Processes<'_> {
        Processes {
            table: &mut self.processes,
            pc: &mut self.pc,
            drives: &mut self.drives,
            files: &mut self.file_table,
            fcb_files: &mut self.fcb_files,
            needs_a20: self.extended.as_ref().is_some_and(Extended::needs_a20),
        }
    }

    /// The files behind file control blocks, and the table that they are in.
    pub(super) fn fcb_files(&mut self) -> (&mut FcbFiles, Files<'_>) {
        (&mut self.fcb_files, Files::new(&mut self.pc, &mut self.drives, &mut self.file_table))
    }

    #[inline]
    pub(super) fn mem(&self) -> &Memory {
        self.pc.mem()
    }

    #[inline]
    pub(super) fn mem_mut(&mut self) -> &mut Memory {
        self.pc.mem_mut()
    }

    /// The running process.
    #[inline]
    pub(super) fn psp(&self) -> Psp {
        data::psp(self.mem())
    }

    /// Gives the running process the console, or else NUL, for its standard input, output and error.
    pub fn set_terminal(&mut self, device: Device) -> DosResult<()> {
        let input = self.standard_input;
        if let Device::Console(_) = device {
            self.files().use_console(input)
        } else {
            self.files().use_nothing()
        }
    }

    pub fn code_page(&self) -> CodePage {
        self.pc.code_page()
    }

    pub fn set_code_page(&mut self, number: u16) -> DosResult<()> {
        let page = CodePage::new(number).ok_or(DosError::FileNotFound)?;
        self.pc.set_code_page(page);
        self.drives.volumes_mut().set_code_page(page);
        Ok(())
    }

    /// Completes the kernel's tables, and keeps them up to date from now on.
    pub(super) fn expose_tables(&mut self) {
        if !self.file_table.is_exposed() {
            self.file_table.expose(self.pc.mem_mut());
            data::publish(self.pc.mem_mut());
            self.publish_drives();
        }
    }

    pub(super) fn publish_drives(&mut self) {
        if self.file_table.is_exposed() {
            disks::publish(self.pc.mem_mut(), &self.drives);
        }
    }

    pub(super) fn adopt_drives(&mut self) {
        if self.file_table.is_exposed() {
            disks::adopt(self.pc.mem(), &mut self.drives, self.pc.code_page());
        }
    }

    /// To be called when an image has been mounted, so that the BIOS has its disk.
    pub fn announce_disks(&mut self) {
        super::files::units::announce(&mut self.pc, &self.drives);
    }

    pub fn serve_long_names(&mut self) {
        self.long_searches = Some(LongSearches::default());
    }

    /// It does nothing while a program owns the top of conventional memory.
    pub fn add_upper_memory(&mut self) {
        arena::add_upper_memory(self.mem_mut());
    }

    /// Decides where programs and blocks go from now on, and returns what held before.
    pub fn replace_placement(&mut self, placement: Placement) -> Placement {
        arena::replace_placement(self.mem_mut(), placement)
    }

    pub fn survey_memory(&self) -> DosResult<Survey> {
        Survey::of(self.mem(), self.extended.as_ref(), &self.expanded)
    }

    pub fn country(&self) -> Country {
        self.country
    }

    pub fn set_country(&mut self, country: Country) {
        self.country = country;
    }

    pub fn versions(&mut self) -> &mut Versions {
        &mut self.processes.versions
    }

    /// The width of the screen.
    pub fn columns(&self) -> u8 {
        self.pc.columns()
    }

    /// Where each byte sorts.
    pub fn collating_table(&self) -> [u8; 256] {
        country::collating_table(self.code_page())
    }

    /// The stamp for a file written now.
    pub fn now(&self) -> Modified {
        clock::now(&self.pc)
    }

    pub fn set_date(&mut self, date: Date) -> DosResult<()> {
        clock::set_date(&mut self.pc, date)
    }

    pub fn set_time(&mut self, time: Time) {
        clock::set_time(&mut self.pc, time);
    }

    /// The BREAK setting: whether every call looks for Ctrl-C, or only those for the console.
    pub fn checks_break(&self) -> bool {
        self.mem().byte(data::BREAK_CHECKING) != 0
    }

    pub fn set_checks_break(&mut self, on: bool) {
        self.mem_mut().set_byte(data::BREAK_CHECKING, on.into());
    }

    /// The VERIFY setting, which changes nothing on a host folder.
    pub fn verifies(&self) -> bool {
        self.mem().byte(data::VERIFY) != 0
    }

    pub fn set_verifies(&mut self, on: bool) {
        self.mem_mut().set_byte(data::VERIFY, on.into());
    }

    /// Each `NAME=value` of the running process.
    pub fn variables(&self) -> Vec<Vec<u8>> {
        environment::variables(self.mem())
    }

    pub fn variable(&self, name: &[u8]) -> Option<Vec<u8>> {
        environment::variable(self.mem(), &self.code_page().upper(name))
    }

    /// An empty value removes the variable.
    pub fn set_variable(&mut self, name: &[u8], value: &[u8]) -> DosResult<()> {
        let name = self.code_page().upper(name);
        environment::set_variable(self.mem_mut(), &name, value)
    }

    /// Sets a variable of the process that started the running one.
    pub fn set_variable_of_parent(&mut self, name: &[u8], value: &[u8]) -> DosResult<()> {
        let (own, parent) = (self.psp(), self.psp().parent(self.mem()));
        data::set_psp(self.mem_mut(), parent);
        let result = self.set_variable(name, value);
        data::set_psp(self.mem_mut(), own);
        result
    }

    /// Gives the running process the free memory below 64 KB, so that its children lie above that.
    pub fn fill_first_segment(&mut self) {
        const END: u16 = 0x1000;
        let (owner, mem) = (self.psp(), self.mem_mut());
        while let Ok(segment) = arena::allocate(mem, 0, owner) {
            if segment >= END {
                arena::free(mem, segment).ok();
                break;
            }
            // A block that cannot grow so far takes all of its gap.
            arena::resize(mem, segment, END - segment).ok();
        }
    }

    /// Where programs are sought: the current directory, then each directory on PATH.
    pub fn search_path(&mut self) -> Vec<DosPath> {
        let path = self.variable(b"PATH").unwrap_or_default();
        let mut directories = vec![self.drives.current_directory()];
        for entry in path.split(|&byte| byte == b';').map(<[u8]>::trim_ascii).filter(|it| !it.is_empty()) {
            let directory = self.drives.resolve(entry).ok().filter(|it| !directories.contains(it));
            directories.extend(directory);
        }
        directories
    }
}
