//! The end of a run.

/// Why a run cannot go on. Every layer passes it up unchanged.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Stop {
    #[error("step limit reached")]
    StepLimit,
    #[error("time limit reached")]
    Timeout,
    #[error("the program waits for input that cannot come")]
    InputEnded,
    /// A Ctrl-C that the guest did not take.
    #[error("interrupted")]
    Interrupted,
    #[error("ended by signal {0}")]
    Terminated(i32),
    #[error("the output pipe was closed")]
    OutputClosed,
    #[error("cannot write the output: {0}")]
    OutputFailed(String),
    /// The guest did something that this machine cannot.
    #[error("{0}")]
    Fault(String),
}
