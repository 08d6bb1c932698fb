//! Tells a guest that only waits from one that works.
//!
//! A guest waits if, with the clock held still, it comes back from one poll to another in the very same
//! state: then nothing but time or input can lead it anywhere new. Without that proof it runs.

use std::time::Duration;

/// A guest goes on trial once it has polled this often with no work in between.
const POLLS_BEFORE_TRIAL: u32 = 16;
/// A trial that takes more than any of these has failed.
const MOST_POLLS: u32 = 128;
const MOST_STEPS: u64 = 50_000;
const MOST_COMPARISONS: u32 = 8;
/// The steps between two trials. They double with each failure, so that a busy guest hardly pays.
const SHORTEST_BACKOFF: u64 = 1_000;
const LONGEST_BACKOFF: u64 = 8_000_000;
const NEVER: u64 = u64::MAX;
/// A guest that has woken needs one round to read what has changed, and one to act on it.
const ROUNDS_PER_SLEEP: u32 = 2;
/// While its rounds keep their length, a guest sleeps this often on one proof.
const SLEEPS_PER_PROOF: u32 = 32;
/// A guest that watches a counter is woken after this part of its wait so far, within these bounds.
const NAP_DIVISOR: u32 = 8;
const SHORTEST_NAP: Duration = Duration::from_micros(50);
const LONGEST_NAP: Duration = Duration::from_millis(10);

/// What the guest is about to look at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Poll {
    /// Input that is not there yet.
    Input,
    /// Input that cannot come.
    EndedInput,
    /// A clock whose reading stays the same until this much time has elapsed.
    Clock { changes_at: Duration },
    /// A clock whose reading changes all the time.
    Counter,
    /// Nothing that the machine can see: the guest yields, halts, or has gone round a loop.
    Unknown,
}

/// What may end a wait, apart from an interrupt.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Wake {
    /// The elapsed time at which a clock changes.
    pub at: Option<Duration>,
    /// How soon a counter should be read again.
    pub after: Option<Duration>,
    pub on_input: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Run,
    Sleep(Wake),
    /// The guest waits for input that cannot come, and for nothing else.
    Stuck,
}

/// The state that a wait must leave unchanged.
pub trait Guest {
    /// Of all but memory. It is cheap.
    fn fingerprint(&self) -> u64;
    fn checkpoint_memory(&mut self);
    fn memory_has_changed(&self) -> bool;
}

/// A stretch of the guest's run, or a point in it.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Span {
    polls: u32,
    steps: u64,
}

#[derive(Clone, Copy)]
enum Phase {
    Working {
        next_trial: u64,
    },
    /// Looks for a fingerprint that comes back. It takes a new one whenever the polls have doubled.
    Seeking {
        fingerprint: u64,
    },
    /// Looks for the memory of the checkpoint to come back with it.
    Proving {
        fingerprint: u64,
        comparisons: u32,
    },
    /// One more round shows whether the guest reads the tick count behind the BIOS's back.
    Auditing {
        round: Span,
        reads_ticks: bool,
    },
    Waiting {
        round: Span,
        sleeps: u32,
    },
}

/// What the guest has looked at.
#[derive(Clone, Copy, Default)]
struct Seen {
    clock: Option<Duration>,
    counter: bool,
    input: bool,
    ended_input: bool,
}

pub struct Idle {
    phase: Phase,
    /// The polls since the phase or the last sleep began, and the step count at that moment.
    polls: u32,
    start: u64,
    seen: Seen,
    backoff: u64,
    /// How long the guest has been waiting on a counter.
    napped: Duration,
}

impl Idle {
    /// One that is not `enabled` always answers [`Verdict::Run`].
    pub fn new(enabled: bool) -> Self {
        Self {
            phase: Phase::Working { next_trial: if enabled { 0 } else { NEVER } },
            polls: 0,
            start: 0,
            seen: Seen::default(),
            backoff: SHORTEST_BACKOFF,
            napped: Duration::ZERO,
        }
    }

    /// Whether a poll at this step count would be looked at.
    #[inline]
    pub fn is_listening(&self, steps: u64) -> bool {
        !matches!(self.phase, Phase::Working { next_trial } if steps < next_trial)
    }

    /// Whether the clock must stand still.
    #[inline]
    pub fn is_on_trial(&self) -> bool {
        matches!(self.phase, Phase::Seeking { .. } | Phase::Proving { .. } | Phase::Auditing { .. })
    }

    /// Whether the next poll may need the guest's fingerprint.
    pub fn wants_fingerprint(&self, steps: u64) -> bool {
        match self.phase {
            Phase::Working { next_trial } => steps >= next_trial && self.polls + 1 >= POLLS_BEFORE_TRIAL,
            Phase::Seeking { .. } | Phase::Proving { .. } => true,
            Phase::Auditing { .. } | Phase::Waiting { .. } => false,
        }
    }

    /// Whether [`Idle::note_tick_read`] must hear of every read of the tick count.
    #[inline]
    pub fn is_auditing(&self) -> bool {
        matches!(self.phase, Phase::Auditing { .. })
    }

    pub fn is_waiting(&self) -> bool {
        matches!(self.phase, Phase::Waiting { .. })
    }

    pub fn note_tick_read(&mut self) {
        if let Phase::Auditing { reads_ticks, .. } = &mut self.phase {
            *reads_ticks = true;
        }
    }

    /// The guest has changed something that no fingerprint or checkpoint shows, such as a file.
    #[inline]
    pub fn note_work(&mut self, steps: u64) {
        match self.phase {
            Phase::Working { .. } => self.polls = 0,
            Phase::Waiting { .. } => self.enter(Phase::Working { next_trial: steps }, steps),
            _ => self.back_off(steps),
        }
        self.napped = Duration::ZERO;
    }

    /// The guest has halted, beside which a trial costs nothing.
    pub fn note_halt(&mut self) {
        if let Phase::Working { next_trial } = &mut self.phase
            && *next_trial != NEVER
        {
            *next_trial = 0;
        }
    }

    /// Ends a trial that has gone on for too long.
    pub fn note_steps(&mut self, steps: u64) {
        if self.is_on_trial() && (steps - self.start > MOST_STEPS || self.polls > MOST_POLLS) {
            self.back_off(steps);
        }
    }

    /// Lets the guest run for a while before the next trial.
    pub fn back_off(&mut self, steps: u64) {
        self.enter(Phase::Working { next_trial: steps.saturating_add(self.backoff) }, steps);
        self.backoff = LONGEST_BACKOFF.min(2 * self.backoff);
    }

    /// To be called before the poll is answered.
    pub fn hear(&mut self, poll: Poll, steps: u64, guest: &mut impl Guest) -> Verdict {
        self.note_steps(steps);
        if !self.is_listening(steps) {
            return Verdict::Run;
        }
        self.polls += 1;
        self.seen.add(poll);
        let span = Span { polls: self.polls, steps: steps - self.start };
        match self.phase {
            Phase::Working { .. } if span.polls >= POLLS_BEFORE_TRIAL => {
                self.enter(Phase::Seeking { fingerprint: guest.fingerprint() }, steps);
            }
            Phase::Working { .. } => {}
            Phase::Seeking { fingerprint } => self.seek(fingerprint, steps, guest),
            Phase::Proving { fingerprint, .. } if fingerprint != guest.fingerprint() => {}
            Phase::Proving { comparisons: MOST_COMPARISONS.., .. } => self.back_off(steps),
            Phase::Proving { fingerprint, comparisons } if guest.memory_has_changed() => {
                self.phase = Phase::Proving { fingerprint, comparisons: comparisons + 1 };
            }
            Phase::Proving { .. } if self.seen.is_only_ended_input() => {
                self.enter(Phase::Auditing { round: span, reads_ticks: false }, steps);
            }
            Phase::Proving { .. } => return self.sleep(span, 0, steps),
            Phase::Auditing { round, .. } if span.polls < round.polls => {}
            Phase::Auditing { round, reads_ticks: false }
                if span == round && self.seen.is_only_ended_input() =>
            {
                self.enter(Phase::Working { next_trial: steps }, steps);
                return Verdict::Stuck;
            }
            Phase::Auditing { round, .. } if span == round => return self.sleep(round, 0, steps),
            Phase::Auditing { .. } => self.back_off(steps),
            Phase::Waiting { round, sleeps } => return self.go_on_waiting(round, sleeps, span, steps),
        }
        Verdict::Run
    }

    fn seek(&mut self, earlier: u64, steps: u64, guest: &mut impl Guest) {
        let fingerprint = guest.fingerprint();
        if fingerprint == earlier {
            guest.checkpoint_memory();
            self.enter(Phase::Proving { fingerprint, comparisons: 0 }, steps);
        } else if self.polls.is_power_of_two() {
            self.phase = Phase::Seeking { fingerprint };
        }
    }

    fn go_on_waiting(&mut self, round: Span, sleeps: u32, span: Span, steps: u64) -> Verdict {
        if span.polls < ROUNDS_PER_SLEEP * round.polls {
            return Verdict::Run;
        }
        self.backoff = SHORTEST_BACKOFF;
        let is_same_path = span.steps == u64::from(ROUNDS_PER_SLEEP) * round.steps;
        if is_same_path && sleeps < SLEEPS_PER_PROOF {
            return self.sleep(round, sleeps, steps);
        }
        if !is_same_path {
            // This may be the next of many short delays, which long naps would stretch.
            self.napped /= 2;
        }
        self.enter(Phase::Working { next_trial: steps }, steps);
        self.polls = POLLS_BEFORE_TRIAL - 1;
        Verdict::Run
    }

    fn sleep(&mut self, round: Span, sleeps: u32, steps: u64) -> Verdict {
        let Seen { clock, counter, input, ended_input } = self.seen;
        let nap = counter.then(|| (self.napped / NAP_DIVISOR).clamp(SHORTEST_NAP, LONGEST_NAP));
        self.napped = self.napped.saturating_add(nap.unwrap_or_default());
        self.enter(Phase::Waiting { round, sleeps: sleeps + 1 }, steps);
        Verdict::Sleep(Wake { at: clock, after: nap, on_input: input || ended_input })
    }

    fn enter(&mut self, phase: Phase, steps: u64) {
        (self.phase, self.polls, self.start, self.seen) = (phase, 0, steps, Seen::default());
    }
}

impl Seen {
    fn add(&mut self, poll: Poll) {
        match poll {
            Poll::Input => self.input = true,
            Poll::EndedInput => self.ended_input = true,
            Poll::Clock { changes_at } => {
                self.clock = Some(self.clock.map_or(changes_at, |at| at.min(changes_at)))
            }
            Poll::Counter => self.counter = true,
            Poll::Unknown => {}
        }
    }

    fn is_only_ended_input(self) -> bool {
        self.ended_input && !self.input && !self.counter && self.clock.is_none()
    }
}

#[cfg(test)]
mod tests;
