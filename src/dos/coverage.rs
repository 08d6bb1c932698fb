//! Which instructions of which program files have run.

use std::collections::BTreeMap;

use super::{Dos, Image};
use crate::cpu::SegOff;
use crate::drive::{DosPath, Version};

pub struct Executed {
    pub name: String,
    pub code: Vec<u8>,
    /// The offset that the first byte of the code runs at.
    pub origin: u16,
    /// From the place in the code to the value of IP there.
    pub instructions: BTreeMap<usize, u16>,
}

#[derive(Default)]
pub struct Coverage {
    programs: Vec<Executed>,
    /// From the linear address of code in memory to its index in `programs`.
    resident: BTreeMap<usize, usize>,
}

impl Dos {
    /// To be called as a program is placed at `segment`, where it replaces whatever was there.
    /// The built-in programs are left out.
    pub(super) fn cover(&mut self, path: &DosPath, image: &Image, segment: u16) {
        self.collect_coverage();
        let page = self.code_page();
        let Some(coverage) = &mut self.coverage else { return };
        let start = SegOff::new(segment, 0).linear();
        let programs = &mut coverage.programs;
        coverage.resident.retain(|&old, index| {
            old + programs[*index].code.len() <= start || start + image.code.len() <= old
        });
        if self.drives.find(path).is_some_and(|entry| entry.version == Some(Version::BuiltIn)) {
            return;
        }
        let name = page.decode(&path.to_bytes());
        let index =
            programs.iter().position(|it| it.name == name && it.code == image.code).unwrap_or_else(|| {
                let origin = if image.header.is_none() { 0x100 } else { 0 };
                programs.push(Executed {
                    name,
                    code: image.code.into(),
                    origin,
                    instructions: BTreeMap::new(),
                });
                programs.len() - 1
            });
        coverage.resident.insert(start, index);
    }

    fn collect_coverage(&mut self) {
        let Some(coverage) = &mut self.coverage else { return };
        for at in self.pc.take_executed() {
            if let Some((start, &index)) = coverage.resident.range(..=at.linear()).next_back() {
                let (program, offset) = (&mut coverage.programs[index], at.linear() - start);
                program.instructions.extend((offset < program.code.len()).then_some((offset, at.off)));
            }
        }
    }

    /// Starts recording. The machine must have been built to record executed addresses.
    pub fn record_coverage(&mut self) {
        self.coverage = Some(Coverage::default());
    }

    pub fn take_coverage(&mut self) -> Vec<Executed> {
        self.collect_coverage();
        self.coverage.take().unwrap_or_default().programs
    }
}
