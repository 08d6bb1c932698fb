//! How a command goes wrong.

use super::Abort;
use crate::dos::ServiceError;
use crate::drive::DosError;
use crate::pc::Stop;

pub type Done<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// Printed on standard error, after which the next command runs.
    Error(Vec<u8>),
    /// The same, but on standard output, where some of DOS's commands report errors.
    Notice(Vec<u8>),
    Abort(Abort),
}

impl Failure {
    pub const SYNTAX: &str = "Syntax error";
    pub const CREATION: &str = "File creation error";
    pub const ONTO_ITSELF: &str = "File cannot be copied onto itself";
    pub const INVALID_DIRECTORY: &str = "Invalid directory";

    pub fn notice(message: impl AsRef<[u8]>) -> Self {
        Self::Notice(message.as_ref().into())
    }

    /// DOS names a file in capitals.
    pub fn about_file(error: DosError, name: &[u8]) -> Self {
        Self::about(error, &name.to_ascii_uppercase())
    }

    /// `problem - subject`, as DOS puts it.
    pub fn about(problem: impl ToString, subject: &[u8]) -> Self {
        Self::Error([problem.to_string().as_bytes(), b" - ", subject].concat())
    }
}

impl From<&str> for Failure {
    fn from(message: &str) -> Self {
        Self::Error(message.into())
    }
}

impl From<DosError> for Failure {
    fn from(error: DosError) -> Self {
        Self::Error(error.to_string().into())
    }
}

impl From<Abort> for Failure {
    fn from(abort: Abort) -> Self {
        Self::Abort(abort)
    }
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Self {
        Self::Abort(stop.into())
    }
}

impl From<ServiceError> for Failure {
    fn from(fault: ServiceError) -> Self {
        match fault {
            ServiceError::Error(error) => error.into(),
            ServiceError::Break => Abort::Break.into(),
            ServiceError::Stop(stop) => stop.into(),
        }
    }
}
