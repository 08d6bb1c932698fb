//! Decides what to compile, and keeps each region open for just as long as all its blocks are live.

use super::emit::Entry;
use super::region::{MAX_BASIC_BLOCK, MAX_UNCHECKED_STEPS, Region};
use super::runtime::{Runtime, X87Policy};
use crate::cpu::cache::{BlockId, Cache};
use crate::cpu::execute::Point;
use crate::cpu::interpret::OpIndex;
use crate::cpu::space::{Context, Key};
use crate::cpu::state::Cpu;

/// Compiled code never takes the last step, so it never has to end a run.
const LEAST_BUDGET: i64 = (MAX_BASIC_BLOCK + MAX_UNCHECKED_STEPS + 1) as i64;

#[derive(Default)]
pub struct Compiler {
    /// Made when the first block is hot, so that a short run pays nothing.
    runtime: Option<Runtime>,
    x87: X87Policy,
    /// The host has refused to run generated code.
    is_refused: bool,
    regions: Vec<Compiled>,
    /// By block, as far as any has been hot.
    histories: Vec<History>,
}

/// A region's code is kept when it closes: a program that is loaded again opens it again.
struct Compiled {
    /// The root comes first.
    blocks: Vec<BlockId>,
    entries: Vec<Entry>,
}

/// Regions are known by their positions in the compiler's list.
#[derive(Default)]
struct History {
    regions: Vec<usize>,
    open_region: Option<usize>,
    /// How often it has been hot since it was last compiled, with none of its regions fit to open.
    waits: usize,
}

impl Compiler {
    pub const IS_AVAILABLE: bool = true;

    /// Runs the native code for `key`, which is that of CS:EIP, if one look finds it.
    #[inline]
    pub fn run_if_listed(
        &mut self,
        cpu: &mut Cpu,
        cache: &mut Cache,
        key: Key,
        budget: &mut i64,
    ) -> Option<Point> {
        let runtime = self.runtime.as_mut().filter(|_| *budget >= LEAST_BUDGET)?;
        let code = runtime.listed(key)?;
        cache.code().forget_waiting_branch();
        Some(runtime.run(cpu, cache, code, budget))
    }

    /// Runs native code from `block`, which is at CS:EIP, unless the interpreter should.
    #[inline]
    pub fn run_if_hot(
        &mut self,
        cpu: &mut Cpu,
        cache: &mut Cache,
        key: Key,
        block: OpIndex,
        budget: &mut i64,
    ) -> Option<Point> {
        if cache.code().patience(block) > 0 || *budget < LEAST_BUDGET {
            return None;
        }
        if self.runtime.as_mut().and_then(|runtime| runtime.list(key)).is_none() {
            let block = cache.live(key)?;
            if self.open_for(cpu, cache, block).is_none() {
                cache.cool(block);
            }
            self.runtime.as_mut()?.list(key)?;
        }
        self.run_if_listed(cpu, cache, key, budget)
    }

    pub fn retire(&mut self, blocks: &[BlockId]) {
        for &block in blocks {
            let Some(region) = self.open_region(block) else { continue };
            let Compiled { blocks, entries } = &self.regions[region];
            blocks.iter().for_each(|member| self.histories[member.index()].open_region = None);
            if let Some(runtime) = &mut self.runtime {
                entries.iter().for_each(|entry| runtime.close(entry));
            }
        }
    }

    /// Opens the last region of each of these blocks that is a root, if all of that region is live.
    pub fn reopen(&mut self, cache: &Cache, revived: &[BlockId]) {
        for &block in revived {
            let last = self.histories.get(block.index()).and_then(|history| history.regions.last());
            let is_ready = |&region: &usize| {
                let blocks = &self.regions[region].blocks;
                blocks[0] == block
                    && blocks.iter().all(|&member| cache.is_live(member) && !self.is_open(member))
            };
            if let Some(region) = last.copied().filter(is_ready) {
                self.open(cache, region);
            }
        }
    }

    pub fn must_start_afresh(&self) -> bool {
        self.runtime.as_ref().is_some_and(Runtime::must_start_afresh)
    }

    /// To go with clearing the cache.
    pub fn clear(&mut self) {
        let x87 = self.runtime.as_ref().map_or(self.x87, Runtime::next_x87_policy);
        *self = Self { x87, is_refused: self.is_refused, ..Self::default() };
    }

    /// Opens an old or a new region that has the block.
    #[cold]
    fn open_for(&mut self, cpu: &mut Cpu, cache: &mut Cache, block: BlockId) -> Option<()> {
        let earlier = self.histories.get(block.index()).map_or(&[][..], |history| &history.regions);
        let revived = earlier.iter().rev().copied().find(|&region| {
            let blocks = &self.regions[region].blocks;
            blocks.iter().all(|&member| !self.is_open(member)) && cache.revive_all(cpu, blocks)
        });
        let region = revived.or_else(|| self.compile(cpu, cache, block))?;
        self.open(cache, region)
    }

    fn open(&mut self, cache: &Cache, region: usize) -> Option<()> {
        let (Compiled { blocks, entries }, runtime) = (&self.regions[region], self.runtime.as_mut()?);
        entries.iter().for_each(|entry| runtime.open(entry));
        for &member in blocks {
            self.histories[member.index()].open_region = Some(region);
            cache.heat(member);
        }
        Some(())
    }

    fn compile(&mut self, cpu: &Cpu, cache: &Cache, root: BlockId) -> Option<usize> {
        // Code whose surroundings keep changing has to earn each new region anew, and more each time.
        let history = self.history(root);
        history.waits += 1;
        if history.waits <= history.regions.len().pow(2) || self.is_refused {
            return None;
        }
        let region = Region::gather(cache, root, |block| cache.is_warm(block) && !self.is_open(block));
        let context = Context { model: cpu.model, mode: cpu.mode(), space: cache.key_of(root).space() };
        let runtime = self.runtime.take().or_else(|| Runtime::new(self.x87));
        let compiled = runtime
            .and_then(|mut runtime| runtime.compile(cpu, context, &region).map(|entries| (runtime, entries)));
        self.is_refused = compiled.is_none();
        let ((runtime, entries), number) = (compiled?, self.regions.len());
        for &member in &region.blocks {
            let history = self.history(member);
            history.regions.push(number);
            history.waits = 0;
        }
        self.runtime = Some(runtime);
        self.regions.push(Compiled { blocks: region.blocks, entries });
        Some(number)
    }

    fn history(&mut self, block: BlockId) -> &mut History {
        if self.histories.len() <= block.index() {
            self.histories.resize_with(block.index() + 1, History::default);
        }
        &mut self.histories[block.index()]
    }

    fn open_region(&self, block: BlockId) -> Option<usize> {
        self.histories.get(block.index())?.open_region
    }

    fn is_open(&self, block: BlockId) -> bool {
        self.open_region(block).is_some()
    }
}
