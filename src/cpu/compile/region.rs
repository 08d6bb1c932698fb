//! Gathers the blocks around a hot one, and lays their instructions out as basic blocks.

use crate::cpu::cache::{BlockId, Cache};
use crate::cpu::ir::{FarTarget, Instruction, Operation};
use crate::cpu::space::Key;

const MAX_INSTRUCTIONS: usize = 600;
/// The most steps that compiled code takes from its fuel at once.
pub const MAX_BASIC_BLOCK: usize = 48;
/// The most steps that it takes after it has last seen fuel left.
pub const MAX_UNCHECKED_STEPS: usize = 16;

pub struct Region {
    pub blocks: Vec<BlockId>,
    /// In the order of their offsets, each once.
    steps: Vec<Step>,
    /// The offsets of indirect calls, and where they went last.
    likely_targets: Vec<(u32, Key)>,
}

pub struct Step {
    pub instruction: Instruction,
    pub start: Start,
    /// How many instructions follow it in its basic block.
    pub later_steps: u8,
    /// It starts a basic block that looks whether there is fuel left, which takes the host's flags.
    pub checks_fuel: bool,
    /// The flags that reach it may be seen, by it or before the next boundary.
    pub needs_flags: bool,
}

/// How control reaches an instruction.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Start {
    /// From the one before, in the same basic block.
    Within,
    /// Only by falling out of the basic block before.
    FallThrough,
    /// From anywhere in the region.
    Join,
    /// From anywhere.
    Entry,
}

impl Region {
    /// Takes in the blocks that `root` leads to, as long as they are `wanted`.
    pub fn gather(cache: &Cache, root: BlockId, wanted: impl Fn(BlockId) -> bool) -> Self {
        let (space, mut blocks, mut size) = (cache.key_of(root).space(), vec![root], 0);
        let mut visited = 0;
        while let Some(&block) = blocks.get(visited) {
            let instructions = cache.instructions(block);
            (visited, size) = (visited + 1, size + instructions.len());
            if size > MAX_INSTRUCTIONS {
                blocks.truncate(visited);
                break;
            }
            let ips = instructions
                .iter()
                .filter_map(direct_target)
                .chain(instructions.last().and_then(continuation));
            for next in ips.filter_map(|ip| cache.live(space.at(ip))).filter(|&next| wanted(next)) {
                if !blocks.contains(&next) {
                    blocks.push(next);
                }
            }
        }
        let step = |(n, &instruction)| Step {
            instruction,
            start: if n == 0 { Start::Entry } else { Start::Within },
            later_steps: 0,
            checks_fuel: false,
            needs_flags: true,
        };
        let (mut steps, mut likely_targets) = (Vec::with_capacity(size), Vec::new());
        for &block in &blocks {
            steps.extend(cache.instructions(block).iter().enumerate().map(step));
            let call = cache.instructions(block).last().filter(|last| is_indirect_call(last));
            likely_targets.extend(call.and_then(|call| Some((call.ip, cache.last_target(block)?))));
        }
        steps.sort_by_key(|step| (step.instruction.ip, step.start != Start::Entry));
        steps.dedup_by_key(|step| step.instruction.ip);
        let mut region = Self { blocks, steps, likely_targets };
        region.find_basic_blocks();
        region.work_backwards();
        region.place_fuel_checks();
        region
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    pub fn position(&self, ip: u32) -> Option<usize> {
        self.steps.binary_search_by_key(&ip, |step| step.instruction.ip).ok()
    }

    pub fn likely_target(&self, call: &Instruction) -> Option<Key> {
        self.likely_targets.iter().find(|&&(ip, _)| ip == call.ip).map(|&(_, key)| key)
    }

    /// Whether the instruction after this position is the one that it falls through to.
    pub fn is_followed(&self, position: usize) -> bool {
        let next_ip = self.steps[position].instruction.next_ip;
        self.steps.get(position + 1).is_some_and(|next| next.instruction.ip == next_ip)
    }

    /// Whether the flags may be seen once control has passed to `ip`.
    pub fn needs_flags_at(&self, ip: u32) -> bool {
        self.position(ip).is_none_or(|position| self.steps[position].needs_flags)
    }

    /// Whether the flags may be seen after falling out of this position.
    pub fn needs_flags_after(&self, position: usize) -> bool {
        self.steps[position].instruction.ends_page
            || !self.is_followed(position)
            || self.steps[position + 1].needs_flags
    }

    fn find_basic_blocks(&mut self) {
        let mut len = 0;
        for position in 0..self.steps.len() {
            let instruction = self.steps[position].instruction;
            len += 1;
            let next = match instruction.operation {
                _ if instruction.ends_block() || !self.is_followed(position) => Start::Join,
                Operation::Branch(..) => Start::FallThrough,
                _ if len >= MAX_BASIC_BLOCK => Start::FallThrough,
                _ => continue,
            };
            len = 0;
            // Whatever is laid out next starts a basic block too.
            let laid_out_next = self.steps.get(position + 1).map(|step| (step.instruction.ip, next));
            let targets = [
                direct_target(&instruction).map(|ip| (ip, Start::Join)),
                Some((instruction.next_ip, next)),
                laid_out_next,
            ];
            for (ip, start) in targets.into_iter().flatten() {
                if let Some(target) = self.position(ip) {
                    self.steps[target].start = self.steps[target].start.max(start);
                }
            }
        }
    }

    fn place_fuel_checks(&mut self) {
        let mut unchecked = 0;
        for step in self.steps.iter_mut().filter(|step| step.start != Start::Within) {
            unchecked += usize::from(step.later_steps) + 1;
            step.checks_fuel = step.start > Start::FallThrough || unchecked > MAX_UNCHECKED_STEPS;
            if step.checks_fuel {
                unchecked = 0;
            }
        }
    }

    fn work_backwards(&mut self) {
        for position in (0..self.steps.len()).rev() {
            let next = self.steps.get(position + 1).filter(|next| next.start == Start::Within);
            let (later_steps, is_needed_after) =
                (next.map_or(0, |next| next.later_steps + 1), self.needs_flags_after(position));
            let step = &mut self.steps[position];
            let flags = step.instruction.flag_use();
            (step.later_steps, step.needs_flags) =
                (later_steps, flags.needs || (is_needed_after && !flags.defines));
        }
    }
}

fn is_indirect_call(instruction: &Instruction) -> bool {
    matches!(instruction.operation, Operation::CallVia(_) | Operation::CallFar(FarTarget::Memory))
}

fn direct_target(instruction: &Instruction) -> Option<u32> {
    match instruction.operation {
        Operation::Jump(target) | Operation::Branch(_, target) | Operation::Call(target) => Some(target),
        _ => None,
    }
}

/// Where a block goes on, at once or when a call has returned.
fn continuation(last: &Instruction) -> Option<u32> {
    use Operation::*;
    let never_returns = matches!(
        last.operation,
        Jump(_) | JumpVia(_) | JumpFar(_) | Return(_) | ReturnFar(_) | InterruptReturn
    );
    (!never_returns).then_some(last.next_ip)
}
