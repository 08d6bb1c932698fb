//! Keeps decoded blocks, links them, and retires those whose bytes or pages have changed.
//!
//! A block is live while memory holds its code, and exactly the bytes of live blocks are marked. After
//! that it is retired and cannot be entered, but it keeps its links: programs and overlays that take
//! turns at one address revive their blocks instead of being decoded again.

mod cohorts;
mod homes;
mod shelves;
mod source;
mod volatile;

use foldhash::{HashMap, HashSet};

use self::cohorts::{CohortId, Cohorts};
use self::homes::Homes;
use self::shelves::Shelves;
use self::source::{Mapping, Sources};
use self::volatile::Volatiles;
use super::decode::{self, Patches, Refusal};
use super::interpret::{Code, OpIndex};
use super::memory::Memory;
use super::space::{Context, Key, Space, Spaces};
use super::state::{Cpu, Segment};

/// When there are this many operations (36 MB) or spaces, the cache is full.
const MAX_OPS: usize = 1 << 19;
const MAX_SPACES: usize = 1 << 16;
/// How many of the blocks for one key are tried before decoding anew.
const MAX_VERSIONS: usize = 24;

/// A block is warm once it has used up one part in so many of its patience.
#[cfg(native_tier)]
const WARM_SHARE: u8 = 8;

/// A position in the cache's list of blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BlockId(u32);

impl BlockId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

struct Block {
    key: Key,
    first_op: OpIndex,
    #[cfg_attr(not(native_tier), expect(dead_code))]
    len: u8,
    standing: Standing,
    /// What was decoded for this key before.
    older: Option<BlockId>,
    /// Its key has other blocks.
    has_rivals: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Standing {
    Live,
    Retired { patience: u8, cohort: Option<CohortId> },
}

pub struct Cache {
    code: Code,
    spaces: Spaces,
    blocks: Vec<Block>,
    sources: Sources,
    newest: HashMap<Key, BlockId>,
    shelves: Shelves,
    cohorts: Cohorts,
    homes: Homes,
    /// The mappings that live blocks may rest on, and the TLB's epoch when all still held.
    mappings: HashSet<Mapping>,
    epoch: u64,
    patches: Patches,
    volatiles: Volatiles,
    /// The blocks that were revived before they were wanted, since the engine last asked.
    revived: Vec<BlockId>,
    /// How often a block is interpreted before it is hot.
    patience: Option<u8>,
}

impl Cache {
    /// Without `patience`, no block is ever hot.
    pub fn new(patience: Option<u8>) -> Self {
        Self {
            code: Code::new(patience.is_some()),
            spaces: Spaces::default(),
            blocks: Vec::new(),
            sources: Sources::default(),
            newest: HashMap::default(),
            shelves: Shelves::default(),
            cohorts: Cohorts::default(),
            homes: Homes::default(),
            mappings: HashSet::default(),
            epoch: 0,
            patches: Patches::default(),
            volatiles: Volatiles::default(),
            revived: Vec::new(),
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
        self.shelves.unmark_all(&self.sources, mem);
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
        let (sources, mut stale) = (&self.sources, Vec::new());
        while let Some(changed) = cpu.mem.take_changed_code() {
            stale.append(&mut self.shelves.find(changed.clone(), sources, |id| !sources.is_in(id, &cpu.mem)));
            self.patches.note(changed);
        }
        if !self.is_settled(cpu) {
            self.epoch = cpu.tlb.epoch();
            for moved in self.mappings.extract_if(|mapping| !mapping.holds(cpu)) {
                let rests_on_it = |id| sources.mappings(id).any(|mapping| mapping == moved);
                stale.append(&mut self.shelves.find(moved.physical_page(), sources, rests_on_it));
            }
        }
        stale.sort_unstable();
        stale.dedup();
        self.retire(&stale, &mut cpu.mem);
        stale
    }

    /// The block for `key`, if it is live and was in use lately. Links the branch that asked for it.
    #[inline]
    pub fn recent_block(&self, key: Key) -> Option<OpIndex> {
        self.code.recent_block(key).inspect(|&block| self.code.link_waiting_branch(key, block))
    }

    /// The block at CS:EIP, revived or decoded now if need be. Links the branch that asked for it.
    /// `None` if the instruction there must be single-stepped.
    pub fn block(&mut self, cpu: &mut Cpu, key: Key) -> Option<OpIndex> {
        if self.volatiles.still_changes(key, &cpu.mem, &mut self.patches) {
            return None;
        }
        let id = self.live(key).or_else(|| self.revive_any(cpu, key)).or_else(|| self.decode(cpu, key))?;
        let block = self.get(id).first_op;
        self.code.set_recent(key, block);
        self.code.link_waiting_branch(key, block);
        Some(block)
    }

    /// If CS, whose `own` space is new, holds most of the code of a space elsewhere, gives it that one
    /// instead. Then gives the blocks that it retired from their old place.
    pub fn follow_move(&mut self, cpu: &mut Cpu, own: Space) -> Option<Vec<BlockId>> {
        let ((space, home), code) = (self.homes.origin(cpu, own)?, cpu.segments.get(Segment::Cs));
        let (from, blocks, distance) =
            (home.base, home.blocks.clone(), code.base.wrapping_sub(home.base) as i32);
        let found = blocks.iter().filter(|&&id| self.sources.is_further_on(id, distance, &cpu.mem));
        if !self.spaces.fits(space, code.limit) || found.count() <= blocks.len() / 2 {
            return None;
        }
        let retired = Vec::from_iter(blocks.iter().copied().filter(|&id| self.is_live(id)));
        self.retire(&retired, &mut cpu.mem);
        blocks.iter().for_each(|&id| self.sources.shift(id, distance));
        self.spaces.relocate(space, own, [from, code.base], cpu.mode());
        self.homes.note_move(space, code.base);
        self.sweep(cpu, &blocks);
        Some(retired)
    }

    pub fn take_revived(&mut self) -> Vec<BlockId> {
        std::mem::take(&mut self.revived)
    }

    pub fn live(&self, key: Key) -> Option<BlockId> {
        self.versions(key).find(|&id| self.is_live(id))
    }

    pub fn is_live(&self, id: BlockId) -> bool {
        self.get(id).standing == Standing::Live
    }

    fn versions(&self, key: Key) -> impl Iterator<Item = BlockId> {
        std::iter::successors(self.newest.get(&key).copied(), |&id| self.get(id).older).take(MAX_VERSIONS)
    }

    fn revive_any(&mut self, cpu: &mut Cpu, key: Key) -> Option<BlockId> {
        let id = self.versions(key).find(|&id| self.can_revive(cpu, id))?;
        if let Standing::Retired { cohort: Some(cohort), .. } = self.get(id).standing {
            let candidates = self.cohorts.candidates(cohort);
            self.sweep(cpu, &candidates);
        }
        // The sweep may have revived another block for this key.
        self.live(key).or_else(|| {
            self.revive(id, &mut cpu.mem);
            Some(id)
        })
    }

    fn sweep(&mut self, cpu: &mut Cpu, ids: &[BlockId]) {
        for &id in ids {
            if self.can_revive(cpu, id) {
                self.revive(id, &mut cpu.mem);
                self.revived.push(id);
            }
        }
    }

    /// Not if part of it has been patched since, which decoding anew takes into account.
    fn can_revive(&self, cpu: &Cpu, id: BlockId) -> bool {
        let Block { key, standing, has_rivals, .. } = *self.get(id);
        standing != Standing::Live
            && self.sources.is_in(id, &cpu.mem)
            && self.sources.mappings(id).all(|mapping| mapping.holds(cpu))
            && self.sources.spans(id).all(|span| !self.patches.calls_for_decoding(span))
            && (!has_rivals || self.live(key).is_none() && self.versions(key).any(|version| version == id))
    }

    fn revive(&mut self, id: BlockId, mem: &mut Memory) {
        let block = &mut self.blocks[id.index()];
        if let Standing::Retired { patience, cohort } = std::mem::replace(&mut block.standing, Standing::Live)
        {
            self.code.reopen(block.first_op, patience);
            self.code.set_recent(block.key, block.first_op);
            cohort.inspect(|&cohort| self.cohorts.note_revival(cohort));
            self.watch(id, mem);
        }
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
        self.sources.push(cpu, &decoded, cpu.segments.get(Segment::Cs).base.wrapping_add(key.ip()));
        let (len, older) = (decoded.instructions.len() as u8, self.newest.insert(key, id));
        older.inspect(|older| self.blocks[older.index()].has_rivals = true);
        self.blocks.push(Block {
            key,
            first_op,
            len,
            standing: Standing::Live,
            older,
            has_rivals: older.is_some(),
        });
        self.homes.add(cpu, key.space(), id, !decoded.holes.is_empty());
        self.cool(id);
        self.watch(id, &mut cpu.mem);
        Some(id)
    }

    /// Lets the interpreter have a live block for a while.
    pub fn cool(&self, id: BlockId) {
        self.code.set_patience(self.get(id).first_op, self.patience.unwrap_or(u8::MAX));
    }

    /// Makes sure that a change to the block's bytes or pages is noticed.
    fn watch(&mut self, id: BlockId, mem: &mut Memory) {
        self.shelves.add(id, &self.sources, mem);
        self.mappings.extend(self.sources.mappings(id));
    }

    fn retire(&mut self, ids: &[BlockId], mem: &mut Memory) {
        let cohort = self.cohorts.form(ids);
        for id in ids {
            let block = &mut self.blocks[id.index()];
            block.standing = Standing::Retired { patience: self.code.close(block.first_op), cohort };
        }
        let stays = |id: BlockId| self.blocks[id.index()].standing == Standing::Live;
        self.shelves.remove(ids, stays, &self.sources, mem);
    }

    fn get(&self, id: BlockId) -> &Block {
        &self.blocks[id.index()]
    }
}

/// What the compiler asks of the cache.
#[cfg(native_tier)]
impl Cache {
    pub fn instructions(&self, id: BlockId) -> &[super::ir::Instruction] {
        self.code.instructions(self.get(id).first_op, self.get(id).len.into())
    }

    pub fn last_target(&self, id: BlockId) -> Option<Key> {
        self.code.last_target(self.get(id).first_op, self.get(id).len.into())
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

    /// Makes all these blocks live, if memory holds the code of every one. Their keys differ.
    pub fn revive_all(&mut self, cpu: &mut Cpu, ids: &[BlockId]) -> bool {
        let are_ready = ids.iter().all(|&id| self.is_live(id) || self.can_revive(cpu, id));
        if are_ready {
            ids.iter().for_each(|&id| self.revive(id, &mut cpu.mem));
        }
        are_ready
    }
}
