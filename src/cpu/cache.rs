//! Keeps translated blocks, links them, and retires those whose bytes have changed.

use std::collections::BTreeSet;
use std::hint::cold_path;
use std::ops::Range;

use foldhash::HashMap;

use super::op::{Op, OpIndex};
use super::translate::{self, Extent, MAX_BLOCK_BYTES};
use super::{Cpu, Memory, SegOff};

/// When the list of operations is this long (8 MB), the cache starts afresh.
const MAX_OPS: usize = 1 << 18;
const RECENT_BLOCKS: usize = 1 << 14;
/// A change of at most this many bytes is a program patching itself, not one being loaded.
const MAX_PATCH: usize = 4;
/// How many of the blocks for one address are tried before translating anew.
const MAX_VERSIONS: usize = 24;
const REGION: usize = 256;

/// What running handlers see of the cache.
pub struct Code {
    /// Every block's operations, end to end. Those of a retired block stay.
    pub ops: Vec<Op>,
    /// Finds the target of an indirect jump. Each entry is an address, then the complement of its
    /// block's index, so that a zeroed entry reads as [`OpIndex::NONE`].
    recent: Box<[[u32; 2]; RECENT_BLOCKS]>,
}

impl Code {
    #[inline(always)]
    fn recent_block(&self, at: SegOff) -> OpIndex {
        let [address, complement] = self.recent[at.linear() % RECENT_BLOCKS];
        if address == at.to_bits() { OpIndex(!complement) } else { OpIndex::NONE }
    }

    /// Tries the branch's last target first. The host can then go on before `at` has been loaded
    /// from the guest's stack, and needs it only to confirm the guess.
    #[inline(always)]
    pub fn predicted_block(&self, at: SegOff, branch: &Op) -> OpIndex {
        let [address, complement] = self.recent[branch.link.get().0 as usize % RECENT_BLOCKS];
        if address == at.to_bits() {
            return OpIndex(!complement);
        }
        cold_path();
        branch.link.set(OpIndex(at.linear() as u32));
        self.recent_block(at)
    }

    /// Runs a chain of blocks, or nothing if `block` is [`OpIndex::NONE`].
    #[inline(always)]
    pub fn run(&self, cpu: &mut Cpu, block: OpIndex) {
        if let Some(ops @ [first, ..]) = self.ops.get(block.0 as usize..) {
            (first.run)(cpu, ops, self);
        }
    }

    fn set_recent(&mut self, at: SegOff, block: OpIndex) {
        self.recent[at.linear() % RECENT_BLOCKS] = [at.to_bits(), !block.0];
    }
}

/// A position in the cache's list of blocks.
#[derive(Clone, Copy)]
struct BlockIndex(usize);

/// A block is live while memory holds its code. After that it is retired and nothing leads to it, but
/// programs and overlays that take turns at one address revive theirs instead of translating again.
struct Block {
    at: SegOff,
    first_op: OpIndex,
    /// The machine code that it was translated from.
    source: Box<[u8]>,
    is_live: bool,
    /// The linked branches that lead here.
    incoming: Vec<OpIndex>,
    /// What was translated for this address before.
    older: Option<BlockIndex>,
}

impl Block {
    /// Where the block lies, if memory now holds its code.
    fn span_in(&self, mem: &Memory) -> Option<Range<usize>> {
        mem.span(self.at, self.source.len())
            .filter(|span| *mem.linear(span.start, span.len()) == *self.source)
    }

    fn retire(&mut self, code: &mut Code) {
        self.is_live = false;
        self.incoming.drain(..).for_each(|branch| code.ops[branch.0 as usize].link.set(OpIndex::NONE));
        code.set_recent(self.at, OpIndex::NONE);
    }
}

pub struct Cache {
    pub code: Code,
    blocks: Vec<Block>,
    newest: HashMap<(SegOff, Extent), BlockIndex>,
    /// The live blocks with their spans, by the region of physical memory in which they start.
    live: HashMap<usize, Vec<(Range<usize>, BlockIndex)>>,
    /// Code bytes that a program has patched. Their instructions get blocks of their own, so that the
    /// next patch costs little.
    patched: BTreeSet<usize>,
}

impl Default for Cache {
    fn default() -> Self {
        let recent = vec![[0; 2]; RECENT_BLOCKS].try_into().expect("the vector has the array's length");
        Self {
            code: Code { ops: Vec::new(), recent },
            blocks: Vec::new(),
            newest: HashMap::default(),
            live: HashMap::default(),
            patched: BTreeSet::new(),
        }
    }
}

impl Cache {
    /// The block at CS:IP, translated now if need be. Links the branch that asked for it.
    #[inline]
    pub fn block(&mut self, cpu: &mut Cpu, extent: Extent) -> OpIndex {
        self.settle(&mut cpu.mem);
        if extent == Extent::Block && cpu.unlinked_branch.is_none() {
            let block = self.code.recent_block(cpu.regs.cs_ip());
            if block != OpIndex::NONE {
                return block;
            }
        }
        self.find_or_translate(cpu, extent)
    }

    /// Catches up with what has been written to memory.
    #[inline]
    pub fn settle(&mut self, mem: &mut Memory) {
        if mem.is_unsettled()
            && let Some(changed) = mem.settle()
        {
            self.retire_changed(changed, mem);
        }
    }

    fn find_or_translate(&mut self, cpu: &mut Cpu, extent: Extent) -> OpIndex {
        let mut branch = cpu.unlinked_branch.take();
        if self.code.ops.len() >= MAX_OPS {
            (*self, branch) = (Self::default(), None);
        }
        let next_op = OpIndex(self.code.ops.len() as u32);
        let Some(index) = self.find(cpu, extent).or_else(|| self.translate(cpu, extent)) else {
            // An instruction that wraps round its segment is translated each time it runs.
            return next_op;
        };
        let block = &mut self.blocks[index.0];
        if extent == Extent::Block {
            self.code.set_recent(block.at, block.first_op);
            if let Some(branch) = branch {
                self.code.ops[branch.0 as usize].link.set(block.first_op);
                block.incoming.push(branch);
            }
        }
        block.first_op
    }

    fn find(&mut self, cpu: &mut Cpu, extent: Extent) -> Option<BlockIndex> {
        let mut index = *self.newest.get(&(cpu.regs.cs_ip(), extent))?;
        for _ in 0..MAX_VERSIONS {
            let block = &self.blocks[index.0];
            if block.is_live {
                return Some(index);
            }
            if let Some(span) = block.span_in(&cpu.mem) {
                return Some(self.make_live(index, span, &mut cpu.mem));
            }
            index = block.older?;
        }
        None
    }

    fn translate(&mut self, cpu: &mut Cpu, extent: Extent) -> Option<BlockIndex> {
        let (at, first_op) = (cpu.regs.cs_ip(), OpIndex(self.code.ops.len() as u32));
        let span = translate::block(cpu, extent, &self.patched, &mut self.code.ops)?;
        let (index, source) = (BlockIndex(self.blocks.len()), cpu.mem.linear(span.start, span.len()).into());
        let older = self.newest.insert((at, extent), index);
        self.blocks.push(Block { at, first_op, source, is_live: false, incoming: Vec::new(), older });
        Some(self.make_live(index, span, &mut cpu.mem))
    }

    fn make_live(&mut self, index: BlockIndex, span: Range<usize>, mem: &mut Memory) -> BlockIndex {
        self.blocks[index.0].is_live = true;
        self.live.entry(span.start / REGION).or_default().push((span.clone(), index));
        mem.mark_code(span);
        index
    }

    #[cold]
    fn retire_changed(&mut self, changed: Range<usize>, mem: &mut Memory) {
        let mut retired_any = false;
        for region in changed.start.saturating_sub(MAX_BLOCK_BYTES) / REGION..changed.end.div_ceil(REGION) {
            let Some(live) = self.live.get_mut(&region) else { continue };
            live.retain(|(span, index)| {
                if span.end <= changed.start || changed.end <= span.start {
                    return true;
                }
                let block = &mut self.blocks[index.0];
                if block.span_in(mem).as_ref() == Some(span) {
                    mem.mark_code(span.clone());
                } else {
                    block.retire(&mut self.code);
                    retired_any = true;
                }
                block.is_live
            });
        }
        if changed.len() > MAX_PATCH {
            self.patched.extract_if(changed, |_| true).for_each(drop);
        } else if retired_any {
            self.patched.extend(changed);
        }
    }
}
