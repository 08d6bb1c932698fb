//! Where the movable spaces lie. An extender may put a program's segments elsewhere each time that it
//! loads them, and their blocks can follow, since nothing in one depends on its segment's base.

use foldhash::HashMap;

use super::BlockId;
use crate::cpu::space::Space;
use crate::cpu::state::{Cpu, Mode, Segment};

#[derive(Default)]
pub struct Homes {
    homes: HashMap<Space, Home>,
    /// The last new space under each label.
    latest: HashMap<Label, Space>,
}

pub struct Home {
    pub base: u32,
    pub blocks: Vec<BlockId>,
    /// It does not go straight back, so two copies that take turns end up with a space each.
    former_base: Option<u32>,
    /// One of its blocks reads a number from a physical address.
    is_pinned: bool,
}

/// What a segment most likely keeps when it moves.
#[derive(PartialEq, Eq, Hash)]
struct Label {
    selector: u16,
    limit: u32,
    mode: Mode,
}

impl Label {
    /// Of CS, if that is movable and lies within memory.
    fn of(cpu: &Cpu) -> Option<Self> {
        let (code, mode) = (cpu.segments.get(Segment::Cs), cpu.mode());
        let is_in_memory = u64::from(code.base) + u64::from(code.limit) < cpu.mem.size() as u64;
        (mode.has_movable_code() && is_in_memory).then_some(Self {
            selector: cpu.regs.cs(),
            limit: code.limit,
            mode,
        })
    }
}

impl Homes {
    /// Takes in a block that has just been decoded in CS.
    pub fn add(&mut self, cpu: &Cpu, space: Space, block: BlockId, pins: bool) {
        if !cpu.mode().has_movable_code() {
            return;
        }
        let home = self.homes.entry(space).or_insert_with(|| {
            self.latest.extend(Label::of(cpu).map(|label| (label, space)));
            Home {
                base: cpu.segments.get(Segment::Cs).base,
                blocks: Vec::new(),
                former_base: None,
                is_pinned: false,
            }
        });
        home.blocks.push(block);
        home.is_pinned |= pins;
    }

    /// The space that CS may have moved from, if its `own` has no blocks yet.
    pub fn origin(&self, cpu: &Cpu, own: Space) -> Option<(Space, &Home)> {
        let label = Label::of(cpu).filter(|_| !self.homes.contains_key(&own))?;
        let (space, base) = (*self.latest.get(&label)?, cpu.segments.get(Segment::Cs).base);
        let home = self.homes.get(&space)?;
        (!home.is_pinned && home.base != base && home.former_base != Some(base)).then_some((space, home))
    }

    pub fn note_move(&mut self, space: Space, base: u32) {
        if let Some(home) = self.homes.get_mut(&space) {
            home.former_base = Some(std::mem::replace(&mut home.base, base));
        }
    }
}
