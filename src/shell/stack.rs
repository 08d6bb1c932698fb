//! Keeps nested programs from overflowing the host's stack.

use corosensei::stack::DefaultStack;

/// What nesting may take of a stack that is not ours, and whose size is unknown.
const BORROWED: usize = 256 << 10;
const SEGMENT: usize = 8 << 20;
/// More than any one level takes.
const MARGIN: usize = 1 << 20;

/// The address below which another level needs a new segment. Stacks grow downward.
#[derive(Clone, Copy)]
pub struct Stack(usize);

#[inline(always)]
fn top() -> usize {
    let marker = 0_u8;
    std::ptr::from_ref(std::hint::black_box(&marker)).addr()
}

impl Stack {
    /// Runs on the stack that `outer` describes, or on a new one if that is used up. `None` if none can be had.
    pub fn with_room<T>(outer: Option<Self>, run: impl FnOnce(Self) -> T) -> Option<T> {
        let stack = outer.unwrap_or(Self(top().saturating_sub(BORROWED)));
        if top() > stack.0 {
            return Some(run(stack));
        }
        Some(corosensei::on_stack(DefaultStack::new(SEGMENT).ok()?, || run(Self(top() - (SEGMENT - MARGIN)))))
    }
}
