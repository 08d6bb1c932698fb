//! The external commands in `C:\DOS`. Each runs as a process, so it has an exit code and any program can start it.

mod attrib;
mod choice;
mod filters;
mod find;
mod trees;
mod xcopy;

use super::failure::Done;
use super::words::asks_for_help;
use super::{Abort, Processor};
use crate::dos::Utility;

type Run = fn(&mut Processor, &[u8]) -> Done<u8>;

pub fn run(processor: &mut Processor, utility: Utility, tail: &[u8]) -> Result<u8, Abort> {
    let (run, code_on_error, usage): (Run, u8, &str) = match utility {
        Utility::Attrib => (attrib::attrib, 1, "ATTRIB [+R | -R] [+A | -A] [+S | -S] [+H | -H] [files] [/S]"),
        Utility::Choice => (choice::choice, 255, choice::USAGE),
        Utility::Deltree => (trees::deltree, 1, "DELTREE [/Y] path ..."),
        Utility::Find => (find::find, find::ERROR, "FIND [/V] [/C] [/N] [/I] [/S] \"text\" [file ...]"),
        Utility::More => (filters::more, 1, "MORE [file ...]"),
        Utility::Move => (trees::move_files, 1, "MOVE [/Y | /-Y] files[,...] target"),
        Utility::Sort => (filters::sort, 1, "SORT [/R] [/+column] [file]"),
        Utility::Xcopy => (xcopy::xcopy, xcopy::ERROR, xcopy::USAGE),
    };
    let result = if asks_for_help(tail) {
        processor.print_line(usage).map(|()| 0)
    } else {
        run(processor, tail.trim_ascii_start())
    };
    Ok(processor.report(result)?.unwrap_or(code_on_error))
}
