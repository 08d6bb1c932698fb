//! REXX programs on DOS.

use super::{Abort, Shell};
use crate::drive::DosPath;
use crate::pc::Stop;

/// What the REXX programs of one run share.
#[derive(Default)]
pub struct Runtime {}

/// Runs a REXX file, given as it was saved, and returns its exit status.
pub fn run(shell: &mut Shell, path: &DosPath, _file: &[u8], _arguments: &[u8]) -> Result<u8, Abort> {
    Err(Stop::Fault(format!("{}: REXX programs are not supported", shell.describe(path))).into())
}
