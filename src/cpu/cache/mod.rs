//! Keeps decoded blocks, links them, and retires those whose bytes or pages have changed.
//!
//! A block is live while memory holds its code, and exactly the bytes of live blocks are marked. After
//! that it is retired and nothing leads to it, but programs and overlays that take turns at one address
//! revive theirs instead of being decoded again.

mod source;
mod volatile;

use std::ops::Range;

use foldhash::HashMap;

use self::source::{Mapping, Source};
use self::volatile::Volatiles;
use super::decode::{self, MAX_BLOCK_BYTES, Patches, Refusal};
use super::interpret::{Code, OpIndex};
use super::memory::Memory;
use super::space::{Context, Key};
use super::state::{Cpu, Segment};

/// When there are this many operations (36 MB) or spaces, the cache is full.
const MAX_OPS: usize = 1 << 19;
const MAX_SPACES: usize = 1 << 16;
/// How many of the blocks for one key are tried before decoding anew.
const MAX_VERSIONS: usize = 24;
/// Live blocks are filed by the stretch of this many physical bytes in which each of their spans starts.
const SHELF: usize = 256;

/// A block is warm once it has used up one part in so many of its patience.
#[cfg(native_tier)]
const WARM_SHARE: u8 = 8;

/// A position in the cache's list of blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BlockId(u32);

struct Block {
    key: Key,
    first_op: OpIndex,
    #[cfg_attr(not(native_tier), expect(dead_code))]
    len: usize,
    source: Source,
    is_live: bool,
    /// The linked branches that lead here.
    incoming: Vec<OpIndex>,
    /// What was decoded for this key before.
    older: Option<BlockId>,
}

pub struct Cache {
    code: Code,
    spaces: super::space::Spaces,
    blocks: Vec<Block>,
    newest: HashMap<Key, BlockId>,
    shelves: HashMap<usize, Vec<BlockId>>,
    /// The blocks that were made live under each mapping, and the TLB's epoch when all still held.
    mapped: HashMap<Mapping, Vec<BlockId>>,
    epoch: u64,
    patches: Patches,
    volatiles: Volatiles,
    /// The blocks that were retired since the engine last asked.
    retired: Vec<BlockId>,
    /// How often a block is interpreted before it is hot.
    patience: Option<u8>,
}

impl Cache {
    /// Without `patience`, no block is ever hot.
    pub fn new(patience: Option<u8>) -> Self {
        Self {
            code: Code::new(patience.is_some()),
            spaces: Default::default(),
            blocks: Vec::new(),
            newest: HashMap::default(),
            shelves: HashMap::default(),
            mapped: HashMap::default(),
            epoch: 0,
            patches: Patches::default(),
            volatiles: Volatiles::default(),
            retired: Vec::new(),
            patience,
        }
    }

    pub fn code(&self) -> &Code {
        &self.code
    }

    pub fn is_full(&self) -> bool {
        self.code.len() >= MAX_OPS || self.spaces.len() >= MAX_SPACES
    }

    pub fn clear(&mut self, mem: &mut Memory) {
        let live = self.blocks.iter().filter(|block| block.is_live);
        live.flat_map(|block| block.source.spans()).for_each(|span| mem.unmark_code(span));
        *self = Self::new(self.patience);
    }

    /// The key of CS:EIP.
    #[inline]
    pub fn key(&mut self, cpu: &Cpu) -> Key {
        self.spaces.key(cpu)
    }

    /// Whether live blocks can run with no call of [`Cache::settle`].
    #[inline(always)]
    pub fn is_settled(&self, cpu: &Cpu) -> bool {
        !cpu.mem.has_changed_code() && (self.epoch == cpu.tlb.epoch() || !cpu.is_paged())
    }

    /// Catches up with what has happened to memory and the page tables, and gives the blocks that it retired.
    pub fn settle(&mut self, cpu: &mut Cpu) -> Vec<BlockId> {
        while let Some(changed) = cpu.mem.take_changed_code() {
            self.retire_changed(changed.clone(), &mut cpu.mem);
            self.patches.note(changed);
        }
        if !self.is_settled(cpu) {
            self.epoch = cpu.tlb.epoch();
            let moved: Vec<_> =
                self.mapped.extract_if(|mapping, _| !mapping.holds(cpu)).flat_map(|(_, ids)| ids).collect();
            self.retire(moved, &mut cpu.mem);
        }
        std::mem::take(&mut self.retired)
    }

    /// The block at CS:EIP, decoded now if need be. Links the branch that asked for it.
    /// `None` if the instruction there must be single-stepped.
    #[inline]
    pub fn block(&mut self, cpu: &mut Cpu, key: Key) -> Option<OpIndex> {
        let branch = self.code.take_unlinked_branch();
        self.code
            .recent_block(key)
            .filter(|_| branch.is_none())
            .or_else(|| self.find_or_decode(cpu, key, branch))
    }

    fn find_or_decode(&mut self, cpu: &mut Cpu, key: Key, branch: Option<OpIndex>) -> Option<OpIndex> {
        if self.volatiles.still_changes(key, &cpu.mem, &mut self.patches) {
            return None;
        }
        let id = self.live(key).or_else(|| self.revive_any(cpu, key)).or_else(|| self.decode(cpu, key))?;
        let block = &mut self.blocks[id.0 as usize];
        self.code.set_recent(key, Some(block.first_op));
        if let Some(branch) = branch {
            self.code.link(branch, Some(block.first_op));
            block.incoming.push(branch);
        }
        Some(block.first_op)
    }

    pub fn live(&self, key: Key) -> Option<BlockId> {
        self.versions(key).find(|&id| self.get(id).is_live)
    }

    fn versions(&self, key: Key) -> impl Iterator<Item = BlockId> {
        std::iter::successors(self.newest.get(&key).copied(), |&id| self.get(id).older).take(MAX_VERSIONS)
    }

    fn revive_any(&mut self, cpu: &mut Cpu, key: Key) -> Option<BlockId> {
        let id = self.versions(key).find(|&id| self.can_revive(cpu, id))?;
        self.make_live(id, &mut cpu.mem);
        Some(id)
    }

    /// Not if part of it has been patched since, which decoding anew takes into account.
    fn can_revive(&self, cpu: &Cpu, id: BlockId) -> bool {
        let source = &self.get(id).source;
        source.is_in(&cpu.mem)
            && source.mappings().all(|mapping| mapping.holds(cpu))
            && source.spans().all(|span| !self.patches.calls_for_decoding(span))
    }

    fn decode(&mut self, cpu: &mut Cpu, key: Key) -> Option<BlockId> {
        let decoded = match decode::block(cpu, &self.patches) {
            Ok(decoded) => decoded,
            Err(Refusal::Irregular) => return None,
            Err(Refusal::Volatile(span)) => {
                self.volatiles.add(key, span);
                return None;
            }
        };
        self.spaces.extend(key.space(), decoded.reach);
        let context = Context { model: cpu.model, mode: cpu.mode(), space: key.space() };
        let (id, first_op) =
            (BlockId(self.blocks.len() as u32), self.code.append(&decoded.instructions, context));
        let source = Source::of(cpu, &decoded, cpu.segments.get(Segment::Cs).base.wrapping_add(key.ip()));
        let (len, older) = (decoded.instructions.len(), self.newest.insert(key, id));
        self.blocks.push(Block { key, first_op, len, source, is_live: false, incoming: Vec::new(), older });
        self.cool(id);
        self.make_live(id, &mut cpu.mem);
        Some(id)
    }

    /// Lets the interpreter have the block for a while.
    pub fn cool(&self, id: BlockId) {
        self.code.set_patience(self.get(id).first_op, self.patience.unwrap_or(u8::MAX));
    }

    fn make_live(&mut self, id: BlockId, mem: &mut Memory) {
        let block = &mut self.blocks[id.0 as usize];
        block.is_live = true;
        for span in block.source.spans() {
            self.shelves.entry(span.start / SHELF).or_default().push(id);
            mem.mark_code(span);
        }
        block.source.mappings().for_each(|mapping| self.mapped.entry(mapping).or_default().push(id));
    }

    #[cold]
    fn retire_changed(&mut self, changed: Range<usize>, mem: &mut Memory) {
        let is_stale = |id: &BlockId| {
            let source = &self.get(*id).source;
            source.spans().any(|span| overlap(&span, &changed)) && !source.is_in(mem)
        };
        let stale = shelves_for(&changed)
            .filter_map(|shelf| self.shelves.get(&shelf))
            .flatten()
            .copied()
            .filter(is_stale);
        self.retire(stale.collect(), mem);
    }

    fn retire(&mut self, ids: Vec<BlockId>, mem: &mut Memory) {
        let mut shelves = Vec::new();
        for id in ids {
            let block = &mut self.blocks[id.0 as usize];
            if !std::mem::replace(&mut block.is_live, false) {
                continue;
            }
            block.incoming.drain(..).for_each(|branch| self.code.link(branch, None));
            self.code.set_recent(block.key, None);
            for span in block.source.spans() {
                shelves.extend(shelves_for(&span));
                mem.unmark_code(span);
            }
            for mapping in block.source.mappings() {
                self.mapped.entry(mapping).and_modify(|ids| ids.retain(|&other| other != id));
            }
            self.retired.push(id);
        }
        // Blocks overlap, so the neighbours may have lost marks.
        shelves.sort_unstable();
        shelves.dedup();
        for shelf in shelves {
            let Some(ids) = self.shelves.get_mut(&shelf) else { continue };
            ids.retain(|id| self.blocks[id.0 as usize].is_live);
            ids.iter()
                .flat_map(|id| self.blocks[id.0 as usize].source.spans())
                .for_each(|span| mem.mark_code(span));
        }
    }

    fn get(&self, id: BlockId) -> &Block {
        &self.blocks[id.0 as usize]
    }
}

/// What the compiler asks of the cache.
#[cfg(native_tier)]
impl Cache {
    pub fn instructions(&self, id: BlockId) -> &[super::ir::Instruction] {
        self.code.instructions(self.get(id).first_op, self.get(id).len)
    }

    pub fn spaces_epoch(&self) -> u64 {
        self.spaces.epoch()
    }

    pub fn key_of(&self, id: BlockId) -> Key {
        self.get(id).key
    }

    /// Whether it has run often enough to join a hot neighbour's region.
    pub fn is_warm(&self, id: BlockId) -> bool {
        let patience = self.patience.unwrap_or(u8::MAX);
        self.code.patience(self.get(id).first_op) <= patience - patience / WARM_SHARE
    }

    /// Keeps the interpreter from chaining into the block.
    pub fn heat(&self, id: BlockId) {
        self.code.set_patience(self.get(id).first_op, 0);
    }

    /// Makes all these blocks live, if memory holds the code of every one.
    pub fn revive_all(&mut self, cpu: &mut Cpu, ids: &[BlockId]) -> bool {
        let is_ready = |&id: &BlockId| {
            self.get(id).is_live || (self.can_revive(cpu, id) && self.live(self.key_of(id)).is_none())
        };
        let are_ready = ids.iter().all(is_ready);
        for &id in ids.iter().filter(|_| are_ready) {
            if !self.get(id).is_live {
                self.make_live(id, &mut cpu.mem);
            }
        }
        are_ready
    }
}

/// Where the spans that overlap this one are filed.
fn shelves_for(span: &Range<usize>) -> Range<usize> {
    span.start.saturating_sub(MAX_BLOCK_BYTES) / SHELF..span.end.div_ceil(SHELF)
}

fn overlap(a: &Range<usize>, b: &Range<usize>) -> bool {
    a.start < b.end && b.start < a.end
}
