//! Which instructions of which program files have run.

use std::collections::BTreeMap;

use super::image::Image;
use crate::cpu::SegOff;
use crate::pc::Instruction;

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

impl Coverage {
    /// A program is placed at `segment`, where it replaces whatever was there. One with no name is left out.
    pub fn place(&mut self, name: Option<String>, image: &Image, segment: u16) {
        let (start, programs) = (SegOff::new(segment, 0).linear(), &mut self.programs);
        self.resident.retain(|&old, index| {
            old + programs[*index].code.len() <= start || start + image.code.len() <= old
        });
        let Some(name) = name else { return };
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
        self.resident.insert(start, index);
    }

    /// Credits the programs that are in memory now.
    pub fn collect(&mut self, addresses: Vec<Instruction>) {
        for at in addresses {
            if let Some((start, &index)) = self.resident.range(..=at.physical).next_back() {
                let (program, offset) = (&mut self.programs[index], at.physical - start);
                program.instructions.extend((offset < program.code.len()).then_some((offset, at.offset)));
            }
        }
    }

    pub fn finish(mut self, addresses: Vec<Instruction>) -> Vec<Executed> {
        self.collect(addresses);
        self.programs
    }
}
