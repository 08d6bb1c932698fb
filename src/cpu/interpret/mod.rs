//! The first tier: each instruction of a block becomes an [`Op`] with a handler made for its width and
//! operands. A handler does the common case, and leaves any other to the reference executor.

mod operand;
mod quick;
mod select;
mod threading;
mod x87;

use std::cell::Cell;
use std::hint::cold_path;

use self::threading::Handler;
use super::execute::Point;
use super::ir::Instruction;
use super::space::{Context, Key, Space};
use super::state::{Cpu, Part, Reg, Segment};

const RECENT_BLOCKS: usize = 1 << 14;

/// A position in the one list of operations. A block is known by that of its first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OpIndex(u32);

impl OpIndex {
    /// Beyond the end of any list, so that one bounds check also finds a missing link.
    const NONE: Self = Self(u32::MAX);
}

/// One instruction, ready to run. Which fields count depends on the handler.
struct Op {
    run: Handler,
    /// The immediate operand, or a branch's target, or what an indirect call returns to.
    immediate: u32,
    /// The block that a direct branch leads to. An indirect one keeps its last target's hash here.
    link: Cell<OpIndex>,
    /// For a direct call, what it returns to.
    displacement: u32,
    segment: Segment,
    base: Reg,
    index: Reg,
    scale: u8,
    /// How many upper bits of an address do not count.
    unused_address_bits: u8,
    /// The first and second operand, where they are registers.
    first: Part,
    second: Part,
    /// The instructions of the block that have run, if it is left here.
    steps: u8,
    /// In a block's first operation, how many more times it may be entered before it is hot.
    patience: Cell<u8>,
    /// In a block's first operation. A retired block has no patience either, which stops every chain.
    is_retired: bool,
}

const _: () = assert!(size_of::<Op>() <= 32);

/// The operations of every block, and the links between them.
pub struct Code {
    /// End to end. Those of a retired block stay.
    ops: Vec<Op>,
    /// What each operation was made from.
    instructions: Vec<Instruction>,
    /// Finds the target of an indirect jump. Each entry is a key, then the complement of its block's
    /// index, so that a zeroed entry reads as [`OpIndex::NONE`].
    recent: Box<[[u64; 2]; RECENT_BLOCKS]>,
    /// What entering a block takes from its patience: nothing, if there is no second tier.
    wear: u8,
    /// Where the running chain is.
    space: Cell<Space>,
    /// The direct branch that ended the chain, and is to be linked to the block that runs next.
    waiting_branch: Cell<Option<OpIndex>>,
}

impl Code {
    pub fn new(finds_hot_blocks: bool) -> Self {
        Self {
            ops: Vec::new(),
            instructions: Vec::new(),
            recent: vec![[0; 2]; RECENT_BLOCKS].try_into().expect("the vector has the array's length"),
            wear: finds_hot_blocks.into(),
            space: Cell::default(),
            waiting_branch: Cell::new(None),
        }
    }

    pub fn len(&self) -> usize {
        self.ops.len()
    }

    /// Adds a block, which must not be empty.
    pub fn append(&mut self, block: &[Instruction], context: Context) -> OpIndex {
        let first = OpIndex(self.ops.len() as u32);
        select::append(block, context, &mut self.ops);
        self.instructions.extend_from_slice(block);
        self.instructions.resize(self.ops.len(), block[block.len() - 1]);
        first
    }

    #[cfg(native_tier)]
    pub fn instructions(&self, block: OpIndex, len: usize) -> &[Instruction] {
        &self.instructions[block.0 as usize..][..len]
    }

    /// Where the indirect transfer at the end of a block has probably gone last.
    #[cfg(native_tier)]
    pub fn last_target(&self, block: OpIndex, len: usize) -> Option<Key> {
        let hash = self.ops[block.0 as usize + len - 1].link.get();
        let [key, complement] = self.recent[hash.0 as usize % RECENT_BLOCKS];
        (hash != OpIndex::NONE && complement != 0).then_some(Key(key))
    }

    /// Runs a chain of blocks, until the fuel is used up at a boundary or the engine is needed.
    #[inline(always)]
    pub fn run(&self, cpu: &mut Cpu, space: Space, block: OpIndex) -> Point {
        self.space.set(space);
        let ops = &self.ops[block.0 as usize..];
        ops[0].patience.set(ops[0].patience.get().saturating_sub(self.wear));
        (ops[0].run)(cpu, ops, self)
    }

    /// No chain enters a block whose patience has run out.
    #[cfg(native_tier)]
    #[inline(always)]
    pub fn patience(&self, block: OpIndex) -> u8 {
        self.ops[block.0 as usize].patience.get()
    }

    pub fn set_patience(&self, block: OpIndex, patience: u8) {
        self.ops[block.0 as usize].patience.set(patience);
    }

    /// Keeps every chain out of the block, and gives the patience that it had.
    pub fn close(&mut self, block: OpIndex) -> u8 {
        let first = &mut self.ops[block.0 as usize];
        first.is_retired = true;
        first.patience.take()
    }

    pub fn reopen(&mut self, block: OpIndex, patience: u8) {
        self.ops[block.0 as usize].is_retired = false;
        self.set_patience(block, patience);
    }

    #[inline(always)]
    pub fn recent_block(&self, key: Key) -> Option<OpIndex> {
        let block = self.recent_at(key.hash(), key);
        self.ops.get(block.0 as usize).filter(|first| !first.is_retired).map(|_| block)
    }

    pub fn set_recent(&mut self, key: Key, block: OpIndex) {
        self.recent[key.hash() % RECENT_BLOCKS] = [key.0, (!block.0).into()];
    }

    /// A link stays within its space, since spaces can move apart.
    #[inline(always)]
    pub fn link_waiting_branch(&self, key: Key, block: OpIndex) {
        let branch = self.waiting_branch.take().filter(|_| key.space() == self.space.get());
        branch.inspect(|branch| self.ops[branch.0 as usize].link.set(block));
    }

    /// To be called if anything but its target runs next.
    #[inline(always)]
    pub fn forget_waiting_branch(&self) {
        self.waiting_branch.take();
    }

    #[inline(always)]
    fn recent_at(&self, hash: usize, key: Key) -> OpIndex {
        let [known, complement] = self.recent[hash % RECENT_BLOCKS];
        if known == key.0 { OpIndex(!complement as u32) } else { OpIndex::NONE }
    }

    /// Tries the branch's last target first. The host can then go on before `key` has been loaded
    /// from the guest's stack, and needs it only to confirm the guess.
    #[inline(always)]
    fn predicted_block(&self, key: Key, branch: &Op) -> OpIndex {
        let [known, complement] = self.recent[branch.link.get().0 as usize % RECENT_BLOCKS];
        if known == key.0 {
            return OpIndex(!complement as u32);
        }
        cold_path();
        branch.link.set(OpIndex(key.hash() as u32));
        self.recent_at(key.hash(), key)
    }

    #[inline(always)]
    fn index_of(&self, ops: &[Op]) -> usize {
        self.ops.len() - ops.len()
    }
}
