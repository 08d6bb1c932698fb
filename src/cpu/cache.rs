//! Keeps translated blocks, links them, and retires those whose bytes have changed.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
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
/// How many retired blocks are kept for one address.
const MAX_VERSIONS: usize = 24;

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

type Key = (SegOff, Extent);

struct Block {
    first_op: OpIndex,
    /// The machine code that it was translated from.
    source: Box<[u8]>,
    /// The linked branches that lead here.
    incoming: Vec<OpIndex>,
}

impl Block {
    /// Where the block lies, if its code is what memory now holds at this address.
    fn span_at(&self, at: SegOff, mem: &Memory) -> Option<Range<usize>> {
        mem.span(at, self.source.len()).filter(|span| *mem.linear(span.start, span.len()) == *self.source)
    }
}

pub struct Cache {
    pub code: Code,
    blocks: HashMap<Key, Block>,
    /// Each block's end and key, ordered by its start in physical memory and its first operation.
    spans: BTreeMap<(usize, u32), (usize, Key)>,
    /// Blocks whose code was overwritten, oldest first. Programs and overlays that take turns at one
    /// address find theirs again here.
    retired: HashMap<Key, Vec<Block>>,
    /// Code bytes that a program has patched. Their instructions get blocks of their own, so that the
    /// next patch costs little.
    patched: BTreeSet<usize>,
}

impl Default for Cache {
    fn default() -> Self {
        let recent = vec![[0; 2]; RECENT_BLOCKS].try_into().expect("the vector has the array's length");
        Self {
            code: Code { ops: Vec::new(), recent },
            blocks: HashMap::default(),
            spans: BTreeMap::new(),
            retired: HashMap::default(),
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
        let at = cpu.regs.cs_ip();
        let key = (at, extent);
        let block = match self.blocks.entry(key) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let first_op = OpIndex(self.code.ops.len() as u32);
                let revived = self.retired.get_mut(&key).and_then(|versions| revive(versions, at, &cpu.mem));
                let found = revived.or_else(|| {
                    let span = translate::block(cpu, extent, &self.patched, &mut self.code.ops)?;
                    let source = cpu.mem.linear(span.start, span.len()).into();
                    Some((Block { first_op, source, incoming: Vec::new() }, span))
                });
                // An instruction that wraps round its segment is translated each time it runs.
                let Some((block, span)) = found else { return first_op };
                self.spans.insert((span.start, block.first_op.0), (span.end, key));
                cpu.mem.mark_code(span);
                entry.insert(block)
            }
        };
        if extent == Extent::Block {
            self.code.set_recent(at, block.first_op);
            if let Some(branch) = branch {
                self.code.ops[branch.0 as usize].link.set(block.first_op);
                block.incoming.push(branch);
            }
        }
        block.first_op
    }

    #[cold]
    fn retire_changed(&mut self, changed: Range<usize>, mem: &mut Memory) {
        let starts = (changed.start.saturating_sub(MAX_BLOCK_BYTES), 0)..(changed.end, 0);
        let is_stale = |&(start, _): &(usize, u32), &mut (end, key): &mut (usize, Key)| {
            let is_intact = end <= changed.start || self.blocks[&key].span_at(key.0, mem) == Some(start..end);
            if is_intact {
                mem.mark_code(start..end);
            }
            !is_intact
        };
        let stale: Vec<_> = self.spans.extract_if(starts, is_stale).map(|(_, (_, key))| key).collect();
        if changed.len() > MAX_PATCH {
            self.patched.extract_if(changed, |_| true).for_each(drop);
        } else if !stale.is_empty() {
            self.patched.extend(changed);
        }
        stale.into_iter().for_each(|key| self.retire(key));
    }

    fn retire(&mut self, key: Key) {
        let mut block = self.blocks.remove(&key).expect("every span has its block");
        for branch in block.incoming.drain(..) {
            self.code.ops[branch.0 as usize].link.set(OpIndex::NONE);
        }
        self.code.set_recent(key.0, OpIndex::NONE);
        let versions = self.retired.entry(key).or_default();
        if versions.len() == MAX_VERSIONS {
            versions.remove(0);
        }
        versions.push(block);
    }
}

/// Takes out the version whose code is back in memory.
fn revive(versions: &mut Vec<Block>, at: SegOff, mem: &Memory) -> Option<(Block, Range<usize>)> {
    let matching = |(index, block): (usize, &Block)| Some((index, block.span_at(at, mem)?));
    let (index, span) = versions.iter().enumerate().rev().find_map(matching)?;
    Some((versions.remove(index), span))
}
