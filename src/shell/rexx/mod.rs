//! REXX programs on DOS.

mod console;
mod disks;
mod host;
mod modules;
mod pipes;
mod routines;

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use self::host::DosHost;
use self::routines::Cache;
use super::{Abort, Shell};
use crate::dos::Handle;
use crate::drive::DosPath;
use crate::observe::Detail;
use crate::pc::Stream;
use crate::rexx::{self, Ending, Options, Program, Value};
use crate::text::{CodePage, Encoding, Flaw, Source};

/// An external function that the library's user supplies. An error makes it raise Error 40.
pub type Function = Arc<dyn Fn(&[Option<String>]) -> Result<String, String> + Send + Sync>;

#[derive(Clone, Default)]
pub struct Settings {
    pub options: Options,
    /// The user chose the dialect, so any text that is run is meant as REXX.
    pub names_dialect: bool,
    /// By name, in upper case.
    pub functions: BTreeMap<String, Function>,
    /// Programs are listed as bytecode instead of being run.
    pub dumps_bytecode: bool,
}

/// What the REXX programs of one run share.
#[derive(Default)]
pub struct Runtime {
    pub settings: Settings,
    /// Takes the lines of traces in place of standard error.
    pub trace_file: Option<Handle>,
    routines: Cache,
}

impl Runtime {
    pub fn new(settings: Settings) -> Self {
        Self { settings, ..Self::default() }
    }
}

/// Runs a REXX file, given as it was saved, and returns its exit status.
pub fn run(shell: &mut Shell, path: &DosPath, file: &[u8], arguments: &[u8]) -> Result<u8, Abort> {
    let program =
        Program::decode(path.to_bytes(), file, shell.dos.code_page(), shell.rexx.settings.options.dialect);
    run_program(shell, program, arguments)
}

pub fn run_program(shell: &mut Shell, program: Program, arguments: &[u8]) -> Result<u8, Abort> {
    let coverage = shell.dos.pc().is_watched(Detail::Instructions);
    let mut options = Options { coverage, ..shell.rexx.settings.options.clone() };
    // A trace that was asked for at the start is not for the programs that this one starts.
    options.trace = shell.rexx.settings.options.trace.take();
    let (page, is_utf8, program) =
        (shell.dos.code_page(), program.encoding == Encoding::Utf8, Rc::new(program));
    let was_utf8 = shell.dos.pc().display().set_utf8(is_utf8);
    let caller = shell.caller.clone();
    let mut host = DosHost::new(shell, &program);
    let ending = if host.shell.rexx.settings.dumps_bytecode {
        let decode =
            |text: &[u8]| if is_utf8 { String::from_utf8_lossy(text).into() } else { page.decode(text) };
        rexx::bytecode(&mut host, &options, program, decode).map_or_else(Ending::Failed, |listing| {
            host.shell.dos.pc().display().set_utf8(true);
            listing.lines().for_each(|line| host.print_line(Stream::Stdout, line.as_bytes(), b"\n"));
            Ending::Exited(None)
        })
    } else {
        let arguments = in_encoding(arguments, page, is_utf8);
        rexx::run(
            &mut host,
            &options,
            program,
            Vec::from_iter((!arguments.is_empty()).then(|| Value::from(arguments))),
        )
    };
    host.close_trace_file();
    let abort = host.abort;
    shell.caller = caller;
    shell.dos.pc().display().set_utf8(was_utf8);
    match ending {
        // As in any DOS program, only the low byte counts.
        Ending::Exited(value) => {
            abort.map_or(Ok(value.as_ref().and_then(rexx::small_whole).unwrap_or(0) as u8), Err)
        }
        Ending::Failed(error) => abort.map_or(Ok(error.number()), Err),
        Ending::Stopped(place) => {
            shell.location.get_or_insert(place);
            Err(abort.unwrap_or(Abort::Break))
        }
    }
}

pub fn lint(shell: &mut Shell, path: &DosPath, file: &[u8]) -> (Source, Vec<Flaw>) {
    let options = shell.rexx.settings.options.clone();
    let program = Rc::new(Program::decode(path.to_bytes(), file, shell.dos.code_page(), options.dialect));
    let flaws = rexx::lint(&mut DosHost::new(shell, &program), &options, &program);
    (Source { bytes: program.text.to_vec(), encoding: program.encoding }, flaws)
}

/// Text from DOS, for a program whose strings may be UTF-8. What is UTF-8 already stays as it is.
fn in_encoding(text: &[u8], page: CodePage, is_utf8: bool) -> Vec<u8> {
    if is_utf8 && str::from_utf8(text).is_err() { page.decode(text).into_bytes() } else { text.into() }
}
