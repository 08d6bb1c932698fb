//! The programs in `C:\DOS` whose work the shell does. Each file is a stub that calls up to it.

use crate::cpu::{Memory, SegOff};
use crate::drive::Drives;

/// A jump to the trap, at an address that the stubs can hold.
const GATE: SegOff = SegOff::new(0xF000, 0x0020);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NativeProgram {
    Command,
    Rexx,
    /// The shell knows it by this number.
    Utility(u8),
}

/// The programs that come before the utilities, in the order of their stubs.
const PROGRAMS: [(NativeProgram, &str); 2] =
    [(NativeProgram::Command, "COMMAND.COM"), (NativeProgram::Rexx, "REXX.EXE")];
const STUB_COUNT: usize = 48;

type Stub = [u8; 21];

#[rustfmt::skip]
const fn stub(number: u8) -> Stub {
    let ([off_low, off_high], [seg_low, seg_high]) = (GATE.off.to_le_bytes(), GATE.seg.to_le_bytes());
    [
        0xBC, 0x00, 0x03,                           // mov sp, 300h
        0xBB, 0x30, 0x00,                           // mov bx, 30h
        0xB4, 0x4A, 0xCD, 0x21,                     // give back the rest of memory
        0xB0, number,                               // mov al, number
        0x9A, off_low, off_high, seg_low, seg_high, // call GATE, which sets AL
        0xB4, 0x4C, 0xCD, 0x21,                     // exit
    ]
}

static STUBS: [Stub; STUB_COUNT] = {
    let mut stubs = [stub(0); STUB_COUNT];
    let mut number = 0;
    while number < stubs.len() {
        stubs[number] = stub(number as u8);
        number += 1;
    }
    stubs
};

impl NativeProgram {
    pub(in crate::dos) fn install(mem: &mut Memory, drives: &mut Drives, trap: SegOff) {
        let ([off_low, off_high], [seg_low, seg_high]) = (trap.off.to_le_bytes(), trap.seg.to_le_bytes());
        mem.write_linear(GATE.linear(), &[0xEA, off_low, off_high, seg_low, seg_high]);
        for ((_, name), stub) in PROGRAMS.iter().zip(&STUBS) {
            drives.volumes_mut().add_built_in(name.as_bytes(), stub);
        }
    }

    /// Puts the utilities in `C:\DOS`, numbered in this order.
    pub fn install_utilities(drives: &mut Drives, names: impl Iterator<Item = &'static str>) {
        names
            .zip(&STUBS[PROGRAMS.len()..])
            .for_each(|(name, stub)| drives.volumes_mut().add_built_in(name.as_bytes(), stub));
    }

    pub(in crate::dos) fn from_number(number: u8) -> Self {
        PROGRAMS
            .get(usize::from(number))
            .map_or_else(|| Self::Utility(number - PROGRAMS.len() as u8), |it| it.0)
    }

    /// The program whose stub `file` is.
    pub fn from_file(file: &[u8]) -> Option<Self> {
        STUBS.iter().position(|stub| stub == file).map(|number| Self::from_number(number as u8))
    }
}
