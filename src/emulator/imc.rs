//! Finds and starts a program as the `rexx` command of REXX/imc does.

use std::env;
use std::ffi::OsString;
use std::io::SeekFrom;
use std::path::{Path, PathBuf};

use super::{Emulator, Ending, Verdict, status};
use crate::dos::{Fault, Handle};
use crate::drive::{DosError, DosPath, MountMode};
use crate::rexx::{Dialect, HostNames, Program};
use crate::shell::{Abort, Completion, rexx};

/// The host's variables that list folders. Each folder is mounted read-only.
const SEARCH_LISTS: [&str; 3] = ["REXXPATH", "REXXFUNC", "REXXLIB"];

/// The host's variables that are passed on as they are.
const PLAIN_VARIABLES: [&str; 2] = ["REXXEXT", "USER"];

pub enum ImcProgram {
    File(PathBuf),
    Text(OsString),
    Stdin,
}

pub struct ImcRun {
    pub program: ImcProgram,
    /// The file's name is complete, and its first line is for another interpreter.
    pub is_script: bool,
    pub trace: Option<String>,
    pub trace_file: Option<String>,
    pub exposes_to_files: bool,
    pub arguments: Vec<OsString>,
}

fn failure(message: String) -> Verdict {
    Verdict::new(Ending::Failed, status::FAILED, message)
}

impl Emulator {
    pub(crate) fn start_imc(&mut self, run: ImcRun) -> Verdict {
        let options = &mut self.shell.rexx.settings.options;
        (options.dialect, options.trace) = (Dialect::Imc, run.trace.clone().map(String::into_bytes));
        options.exposes_to_files = run.exposes_to_files;
        let program = match self.prepare_imc(&run) {
            Ok(program) => program,
            Err(verdict) => return verdict,
        };
        let tail = self.host_arguments(&run.arguments).joined();
        let code = rexx::run_program(&mut self.shell, program, tail.get(1..).unwrap_or_default());
        self.judge(code.map(Completion::Exited))
    }

    fn prepare_imc(&mut self, run: &ImcRun) -> Result<Program, Verdict> {
        self.import_variables().map_err(failure)?;
        if let Some(name) = &run.trace_file {
            self.open_trace_file(name).map_err(|error| failure(format!("cannot write {name}: {error}")))?;
        }
        let mut host_names = None;
        let (path, file) = match &run.program {
            ImcProgram::Text(text) => (b"<string>".to_vec(), text.as_encoded_bytes().to_vec()),
            ImcProgram::Stdin => (b"<stdin>".to_vec(), self.read_standard_input()?),
            ImcProgram::File(name) => {
                let (path, found) = self.find_imc_program(name, run.is_script)?;
                let last_part = |name: &Path| {
                    self.shell
                        .dos
                        .code_page()
                        .encode_or_utf8(&name.file_name().unwrap_or_default().to_string_lossy())
                };
                host_names = Some(HostNames { file: last_part(&found), command: last_part(name) });
                let file = self.shell.dos.drives.read(&path);
                (
                    path.to_bytes(),
                    file.map_err(|error| failure(format!("cannot run {}: {error}", name.display())))?,
                )
            }
        };
        let program = Program::decode(path, &file, self.shell.dos.code_page(), Dialect::Imc);
        Ok(Program { skips_first_line: run.is_script, host_names, ..program })
    }

    /// A variable that `--env` has set stays as it is.
    fn import_variables(&mut self) -> Result<(), String> {
        for name in SEARCH_LISTS.into_iter().chain(PLAIN_VARIABLES) {
            let Some(value) =
                env::var_os(name).filter(|_| self.shell.dos.variable(name.as_bytes()).is_none())
            else {
                continue;
            };
            let value = if SEARCH_LISTS.contains(&name) {
                let folders = env::split_paths(&value).filter(|folder| folder.is_dir());
                let mounted =
                    folders.map(|folder| Ok(self.reach(&folder, &folder, MountMode::ReadOnly)?.to_bytes()));
                mounted
                    .collect::<Result<Vec<_>, String>>()
                    .map_err(|cause| format!("cannot use {name}: {cause}"))?
                    .join(&b';')
            } else {
                self.shell.dos.code_page().encode_or_utf8(&value.to_string_lossy())
            };
            self.shell
                .dos
                .set_variable(name.as_bytes(), &value)
                .map_err(|error| format!("cannot set {name}: {error}"))?;
        }
        Ok(())
    }

    fn open_trace_file(&mut self, name: &str) -> Result<(), DosError> {
        let name = self.host_arguments([name]).joined().split_off(1);
        let dos = &mut self.shell.dos;
        let handle = dos.open_or_create(&name)?;
        dos.seek(handle, SeekFrom::End(0))?;
        self.shell.rexx.trace_file = Some(handle);
        Ok(())
    }

    /// Stops once the text is sure to be refused as too long.
    fn read_standard_input(&mut self) -> Result<Vec<u8>, Verdict> {
        let (mut text, mut buffer) = (Vec::new(), vec![0; 1 << 15]);
        while text.len() <= self.shell.rexx.settings.options.limits.memory / 16 {
            match self.shell.dos.read(Handle::STDIN, &mut buffer) {
                Ok(0) => break,
                Ok(count) => text.extend_from_slice(&buffer[..count]),
                Err(Fault::Error(error)) => return Err(failure(format!("cannot read the program: {error}"))),
                Err(Fault::Break) => return Err(self.judge(Err(Abort::Break))),
                Err(Fault::Stop(stop)) => return Err(self.judge(Err(stop.into()))),
            }
        }
        Ok(text)
    }

    /// The name with the default extension is sought everywhere before the name alone is.
    /// Gives the path, and the name that was found.
    fn find_imc_program(&mut self, name: &Path, is_complete: bool) -> Result<(DosPath, PathBuf), Verdict> {
        let (dos, mut extended) = (&self.shell.dos, name.as_os_str().to_owned());
        extended.push(dos.code_page().decode(&dos.variable(b"REXXEXT").unwrap_or_else(|| b".rexx".into())));
        let extended = (!is_complete && name.extension().is_none()).then(|| Path::new(&extended));
        for candidate in extended.into_iter().chain([name]) {
            if let Some(path) = self.search_imc_path(candidate)? {
                return Ok((path, candidate.into()));
            }
        }
        Ok((self.locate_program(name)?, name.into()))
    }

    fn search_imc_path(&mut self, name: &Path) -> Result<Option<DosPath>, Verdict> {
        let (dos, is_bare) = (&mut self.shell.dos, name.components().count() == 1);
        let list = dos.variable(b"REXXPATH");
        let dos_name = dos.code_page().encode_or_utf8(&name.to_string_lossy());
        for directory in list.iter().filter(|_| is_bare).flat_map(|list| list.split(|&byte| byte == b';')) {
            let path = dos.drives.resolve(&[directory, b"\\", &dos_name].concat()).ok();
            if let Some(path) =
                path.filter(|path| dos.drives.find(path).is_some_and(|entry| !entry.is_directory()))
            {
                return Ok(Some(path));
            }
        }
        let host_path = env::var_os("PATH").filter(|_| is_bare && list.is_none());
        let along_path = host_path.iter().flat_map(env::split_paths).map(|folder| folder.join(name));
        let found = along_path.chain([name.into()]).find(|file| file.is_file());
        found.map(|file| self.locate_program(&file)).transpose()
    }
}
