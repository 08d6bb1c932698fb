//! Notices a guest that polls for input that has ended, and rests between its polls.
//!
//! Such a loop takes too few steps to be judged by them. It is lost if it keeps coming back to the same state.

/// A guest that has been in this many states is at work, and is no longer watched.
const MOST_STATES: usize = 32;
/// A loop that counts ticks reaches a new state sooner than this.
const REPEATS_BEFORE_HURRY: u32 = 8;
const REPEATS_PER_LOOK: u32 = 50;
/// Nearly two minutes of ticks, for a guest that may yet compare the BIOS's count with a time-out.
const MOST_REPEATS: u32 = 2_000;
/// After this many rests without a poll, the guest waits for something else.
const MOST_RESTS_PER_POLL: u32 = 4;

#[derive(Default)]
pub struct Vigil {
    states: Vec<u64>,
    /// The polls since the last new state.
    repeats: u32,
    rests_since_poll: u32,
}

impl Vigil {
    /// Tells whether this rest should take no real time.
    pub fn note_rest(&mut self) -> bool {
        self.rests_since_poll = self.rests_since_poll.saturating_add(1);
        self.repeats >= REPEATS_BEFORE_HURRY && self.rests_since_poll <= MOST_RESTS_PER_POLL
    }

    /// Tells whether the guest will never do anything else. `state` is costly, and asked for only after a rest.
    pub fn note_poll(&mut self, state: impl FnOnce() -> u64) -> bool {
        if std::mem::take(&mut self.rests_since_poll) > 0 && self.states.len() < MOST_STATES {
            self.repeats += 1;
            let is_due =
                self.repeats <= REPEATS_BEFORE_HURRY || self.repeats.is_multiple_of(REPEATS_PER_LOOK);
            if let Some(state) = is_due.then(state).filter(|state| !self.states.contains(state)) {
                self.states.push(state);
                self.repeats = 0;
            }
        }
        self.repeats >= MOST_REPEATS
    }
}
