//! Finds and starts a program as the `rexx` command of REXX/imc does.

use std::env;
use std::ffi::OsString;
use std::io::SeekFrom;
use std::path::{Path, PathBuf};

use super::Exit;
use super::host_paths::{host_arguments, locate_program, reach};
use super::machine::Attempt;
use crate::dos::{Handle, ServiceError};
use crate::drive::{DosError, DosPath, MountMode};
use crate::rexx::{Dialect, HostNames, Program};
use crate::shell::{Abort, Completion, Shell, rexx};

/// The host's variables that list folders. Each folder is mounted read-only.
const SEARCH_LISTS: [&str; 3] = ["REXXPATH", "REXXFUNC", "REXXLIB"];

/// The host's variables that are passed on as they are.
const PLAIN_VARIABLES: [&str; 2] = ["REXXEXT", "USER"];

/// Where the text of an [`Imc`] run comes from.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum ImcProgram {
    /// A file, which is sought along REXXPATH or the host's PATH.
    File(PathBuf),
    /// The program itself.
    Text(OsString),
    /// Standard input.
    #[default]
    Stdin,
}

/// A run as the `rexx` command of REXX/imc makes it. It takes that interpreter's variables from the host, and
/// mounts the folders that they list, read-only.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Imc {
    /// What to run.
    pub program: ImcProgram,
    /// The file's name is complete, and its first line is for another interpreter.
    pub is_script: bool,
    /// The TRACE setting at the start.
    pub trace: Option<String>,
    /// A file to add the trace to.
    pub trace_file: Option<String>,
    /// The run starts with OPTIONS 'EXPOSE'.
    pub exposes_to_files: bool,
    /// They are joined with blanks.
    pub arguments: Vec<OsString>,
}

impl Imc {
    pub(super) fn start(self, shell: &mut Shell) -> Attempt {
        let options = &mut shell.rexx.settings.options;
        (options.dialect, options.trace) = (Dialect::Imc, self.trace.clone().map(String::into_bytes));
        options.exposes_to_files = self.exposes_to_files;
        let program = prepare(shell, &self)?;
        let tail = host_arguments(shell, &self.arguments).joined();
        Ok(rexx::run_program(shell, program, tail.get(1..).unwrap_or_default()).map(Completion::Exited))
    }
}

fn prepare(shell: &mut Shell, run: &Imc) -> Result<Program, Exit> {
    import_variables(shell).map_err(Exit::failure)?;
    if let Some(name) = &run.trace_file {
        open_trace_file(shell, name)
            .map_err(|error| Exit::failure(format!("cannot write {name}: {error}")))?;
    }
    let mut host_names = None;
    let (path, file) = match &run.program {
        ImcProgram::Text(text) => (b"<string>".to_vec(), text.as_encoded_bytes().to_vec()),
        ImcProgram::Stdin => (
            b"<stdin>".to_vec(),
            read_standard_input(shell).map_err(|fault| match fault {
                ServiceError::Error(error) => Exit::failure(format!("cannot read the program: {error}")),
                ServiceError::Break => Exit::aborted(&Abort::Break, ""),
                ServiceError::Stop(stop) => Exit::aborted(&stop.into(), ""),
            })?,
        ),
        ImcProgram::File(name) => {
            let (path, found) = find_imc_program(shell, name, run.is_script)?;
            let last_part = |name: &Path| {
                shell.dos.code_page().encode_or_utf8(&name.file_name().unwrap_or_default().to_string_lossy())
            };
            host_names = Some(HostNames { file: last_part(&found), command: last_part(name) });
            let file = shell.dos.drives().read(&path);
            (
                path.to_bytes(),
                file.map_err(|error| Exit::failure(format!("cannot run {}: {error}", name.display())))?,
            )
        }
    };
    let program = Program::decode(path, &file, shell.dos.code_page(), Dialect::Imc);
    Ok(Program { skips_first_line: run.is_script, host_names, ..program })
}

/// A variable that `--env` has set stays as it is.
fn import_variables(shell: &mut Shell) -> Result<(), String> {
    for name in SEARCH_LISTS.into_iter().chain(PLAIN_VARIABLES) {
        let Some(value) = env::var_os(name).filter(|_| shell.dos.variable(name.as_bytes()).is_none()) else {
            continue;
        };
        let value = if SEARCH_LISTS.contains(&name) {
            let folders = env::split_paths(&value).filter(|folder| folder.is_dir());
            let mounted =
                folders.map(|folder| Ok(reach(shell, &folder, &folder, MountMode::ReadOnly)?.to_bytes()));
            mounted
                .collect::<Result<Vec<_>, String>>()
                .map_err(|cause| format!("cannot use {name}: {cause}"))?
                .join(&b';')
        } else {
            shell.dos.code_page().encode_or_utf8(&value.to_string_lossy())
        };
        shell
            .dos
            .set_variable(name.as_bytes(), &value)
            .map_err(|error| format!("cannot set {name}: {error}"))?;
    }
    Ok(())
}

fn open_trace_file(shell: &mut Shell, name: &str) -> Result<(), DosError> {
    let name = host_arguments(shell, &[name]).joined().split_off(1);
    let dos = &mut shell.dos;
    let handle = dos.files().open_or_create(&name)?;
    dos.files().seek(handle, SeekFrom::End(0))?;
    shell.rexx.trace_file = Some(handle);
    Ok(())
}

/// Stops once the text is sure to be refused as too long.
fn read_standard_input(shell: &mut Shell) -> Result<Vec<u8>, ServiceError> {
    let (mut text, mut buffer) = (Vec::new(), vec![0; 1 << 15]);
    while text.len() <= shell.rexx.settings.options.limits.memory / 16 {
        match shell.dos.io().read(Handle::STDIN, &mut buffer)? {
            0 => break,
            count => text.extend_from_slice(&buffer[..count]),
        }
    }
    Ok(text)
}

/// The name with the default extension is sought everywhere before the name alone is.
/// Gives the path, and the name that was found.
fn find_imc_program(shell: &mut Shell, name: &Path, is_complete: bool) -> Result<(DosPath, PathBuf), Exit> {
    let (dos, mut extended) = (&shell.dos, name.as_os_str().to_owned());
    extended.push(dos.code_page().decode(&dos.variable(b"REXXEXT").unwrap_or_else(|| b".rexx".into())));
    let extended = (!is_complete && name.extension().is_none()).then(|| Path::new(&extended));
    for candidate in extended.into_iter().chain([name]) {
        if let Some(path) = search_imc_path(shell, candidate)? {
            return Ok((path, candidate.into()));
        }
    }
    Ok((locate_program(shell, name)?, name.into()))
}

fn search_imc_path(shell: &mut Shell, name: &Path) -> Result<Option<DosPath>, Exit> {
    let (dos, is_bare) = (&mut shell.dos, name.components().count() == 1);
    let list = dos.variable(b"REXXPATH");
    let dos_name = dos.code_page().encode_or_utf8(&name.to_string_lossy());
    for directory in list.iter().filter(|_| is_bare).flat_map(|list| list.split(|&byte| byte == b';')) {
        let path = dos.drives().resolve(&[directory, b"\\", &dos_name].concat()).ok();
        if let Some(path) =
            path.filter(|path| dos.drives().find(path).is_some_and(|entry| !entry.is_directory()))
        {
            return Ok(Some(path));
        }
    }
    let host_path = env::var_os("PATH").filter(|_| is_bare && list.is_none());
    let along_path = host_path.iter().flat_map(env::split_paths).map(|folder| folder.join(name));
    let found = along_path.chain([name.into()]).find(|file| file.is_file());
    found.map(|file| locate_program(shell, &file)).transpose()
}
