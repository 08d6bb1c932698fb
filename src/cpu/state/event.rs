//! Why the processor stops, and the faults that it raises.

use std::fmt;

use crate::cpu::width::Size;

/// Something that the machine around the processor must deal with. CS:IP is already past it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// A trap instruction in ROM, with its number.
    Trap(u16),
    Halt,
    /// To be answered with `Cpu::complete_input`.
    Input(PortRead),
    Output {
        port: u16,
        size: Size,
        value: u32,
    },
    /// A triple fault. Only a reset goes on from here.
    Shutdown(Crash),
}

/// An IN or INS that waits for its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PortRead {
    pub port: u16,
    pub size: Size,
    /// Where INS stores. IN loads the accumulator.
    pub(in crate::cpu) destination: Option<Location>,
}

/// Where an operand that has passed every check lies: in one page, or split between two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location {
    pub first: u32,
    pub first_len: u32,
    pub second: u32,
}

/// A fault that the processor raises, as its interrupt number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exception {
    DivideError = 0,
    Debug = 1,
    BoundRange = 5,
    InvalidOpcode = 6,
    NoCoprocessor = 7,
    DoubleFault = 8,
    InvalidTask = 10,
    NotPresent = 11,
    StackOverrun = 12,
    /// The general protection fault, which in real mode only an overrun raises.
    SegmentOverrun = 13,
    PageFault = 14,
    CoprocessorError = 16,
    Misalignment = 17,
}

/// An exception with its error code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    pub exception: Exception,
    pub code: u16,
}

impl Fault {
    /// The general protection fault that no selector is to blame for.
    pub const GENERAL: Self = Self { exception: Exception::SegmentOverrun, code: 0 };

    /// The error code, if protected mode pushes one.
    pub fn pushed_code(self) -> Option<u16> {
        matches!(self.exception as u8, 8 | 10..=14 | 17).then_some(self.code)
    }
}

impl From<Exception> for Fault {
    fn from(exception: Exception) -> Self {
        Self { exception, code: 0 }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.exception {
            Exception::DivideError => "divide error",
            Exception::Debug => "debug exception",
            Exception::BoundRange => "index out of bounds",
            Exception::InvalidOpcode => "invalid instruction",
            Exception::NoCoprocessor => "coprocessor not available",
            Exception::DoubleFault => "double fault",
            Exception::InvalidTask => "invalid task state segment",
            Exception::NotPresent => "segment not present",
            Exception::StackOverrun => "stack fault",
            Exception::SegmentOverrun => "general protection fault",
            Exception::PageFault => "page fault",
            Exception::CoprocessorError => "coprocessor error",
            Exception::Misalignment => "alignment fault",
        })?;
        self.pushed_code().map_or(Ok(()), |code| write!(f, " (error code {code:04X})"))
    }
}

/// Where an instruction lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CodeAddress {
    pub selector: u16,
    pub offset: u32,
    /// The width of IP there.
    pub size: Size,
}

impl fmt::Display for CodeAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}:{:02$X}", self.selector, self.offset, 2 * self.size as usize)
    }
}

/// The fault that a triple fault began with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Crash {
    pub fault: Fault,
    pub at: CodeAddress,
}

impl fmt::Display for Crash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}", self.fault, self.at)
    }
}
