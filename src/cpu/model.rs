//! The processor models, and the differences by which programs tell them apart.

use std::fmt;
use std::str::FromStr;

/// A processor to emulate. Each has the coprocessor of its generation, unless that is removed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Model {
    /// The processor of the PC and XT, with an 8087.
    I8086,
    /// The processor of the AT, with a 287.
    I286,
    /// The first 32-bit processor, with a 387.
    #[default]
    I386,
    /// A 486DX from before CPUID.
    I486,
}

impl Model {
    /// The 8086 reads bits 12 to 15 as ones.
    pub(super) fn flags_always_set(self) -> u32 {
        if self == Self::I8086 { 0xF002 } else { 0x0002 }
    }

    /// The 8086 shifts as often as CL says.
    pub(super) fn shift_count_mask(self) -> u32 {
        if self == Self::I8086 { 0xFF } else { 0x1F }
    }

    pub(super) fn is_32_bit(self) -> bool {
        self >= Self::I386
    }

    /// A longer instruction is a general protection fault.
    pub(super) fn longest_instruction(self) -> usize {
        if self == Self::I286 { 10 } else { 15 }
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::I8086 => "8086",
            Self::I286 => "286",
            Self::I386 => "386",
            Self::I486 => "486",
        })
    }
}

impl FromStr for Model {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name {
            "8086" | "8088" => Ok(Self::I8086),
            "286" | "80286" => Ok(Self::I286),
            "386" | "80386" => Ok(Self::I386),
            "486" | "80486" => Ok(Self::I486),
            _ => Err(format!("unknown CPU model {name:?}: choose 8086, 286, 386 or 486")),
        }
    }
}
