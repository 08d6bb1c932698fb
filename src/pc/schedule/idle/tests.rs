use super::*;

const STEPS_PER_POLL: u64 = 10;
const TICK: Poll = Poll::Clock { changes_at: Duration::from_millis(55) };

/// A guest of one register and one word of memory, with the machine that watches it.
struct Bench {
    idle: Idle,
    steps: u64,
    guest: Model,
}

#[derive(Default)]
struct Model {
    register: u64,
    memory: u64,
    checkpoint: u64,
    checkpoints: u32,
}

impl Guest for Model {
    fn fingerprint(&self) -> u64 {
        self.register
    }

    fn checkpoint_memory(&mut self) {
        (self.checkpoint, self.checkpoints) = (self.memory, self.checkpoints + 1);
    }

    fn memory_has_changed(&self) -> bool {
        self.memory != self.checkpoint
    }
}

impl Bench {
    fn new() -> Self {
        Self { idle: Idle::new(true), steps: 0, guest: Model::default() }
    }

    /// The first verdict other than to run, of up to `count` rounds of a loop.
    fn run(&mut self, count: u32, mut round: impl FnMut(&mut Self) -> Poll) -> Verdict {
        let mut verdicts = (0..count).map(|_| {
            let poll = round(self);
            self.steps += STEPS_PER_POLL;
            self.idle.hear(poll, self.steps, &mut self.guest)
        });
        verdicts.find(|&verdict| verdict != Verdict::Run).unwrap_or(Verdict::Run)
    }

    fn nap(&mut self) -> Duration {
        match self.run(100, |_| Poll::Counter) {
            Verdict::Sleep(Wake { after: Some(nap), .. }) => nap,
            verdict => panic!("{verdict:?}"),
        }
    }
}

#[test]
fn a_loop_that_changes_nothing_sleeps_until_what_it_polls_can_change() {
    let on_input = Wake { on_input: true, ..Wake::default() };
    assert_eq!(Bench::new().run(20, |_| Poll::Input), Verdict::Sleep(on_input));
    let mut polls = [TICK, Poll::EndedInput].into_iter().cycle();
    let verdict = Bench::new().run(30, |bench| {
        bench.guest.register ^= 1;
        polls.next().unwrap()
    });
    assert_eq!(verdict, Verdict::Sleep(Wake { at: Some(Duration::from_millis(55)), ..on_input }));
}

#[test]
fn a_loop_that_counts_runs_and_is_seldom_examined() {
    let counters: [fn(&mut Model) -> &mut u64; 2] = [|it| &mut it.register, |it| &mut it.memory];
    for counter in counters {
        let mut bench = Bench::new();
        let verdict = bench.run(2_000_000, |bench| {
            *counter(&mut bench.guest) += 1;
            Poll::EndedInput
        });
        assert_eq!(verdict, Verdict::Run);
        assert!(bench.guest.checkpoints < 20, "{}", bench.guest.checkpoints);
    }
}

#[test]
fn a_loop_that_works_out_of_sight_runs() {
    let verdict = Bench::new().run(100_000, |bench| {
        if bench.steps.is_multiple_of(17 * STEPS_PER_POLL) {
            bench.idle.note_work(bench.steps);
        }
        Poll::EndedInput
    });
    assert_eq!(verdict, Verdict::Run);
}

#[test]
fn memory_may_take_several_rounds_to_come_back() {
    let verdict = Bench::new().run(30, |bench| {
        bench.guest.memory = (bench.guest.memory + 1) % 3;
        Poll::Unknown
    });
    assert_eq!(verdict, Verdict::Sleep(Wake::default()));
}

#[test]
fn a_wait_for_ended_input_is_stuck_unless_it_reads_the_tick_count() {
    assert_eq!(Bench::new().run(30, |_| Poll::EndedInput), Verdict::Stuck);
    let verdict = Bench::new().run(30, |bench| {
        bench.idle.note_tick_read();
        Poll::EndedInput
    });
    assert!(matches!(verdict, Verdict::Sleep(_)));
}

#[test]
fn a_guest_that_stops_waiting_runs_at_once() {
    let mut bench = Bench::new();
    assert_ne!(bench.run(30, |_| TICK), Verdict::Run);
    let verdict = bench.run(10_000, |bench| {
        (bench.steps, bench.guest.memory) = (bench.steps + 1, bench.guest.memory + 1);
        TICK
    });
    assert_eq!(verdict, Verdict::Run);
}

#[test]
fn a_guest_that_stops_working_sleeps_within_the_longest_backoff() {
    let mut bench = Bench::new();
    bench.run(3_000_000, |bench| {
        bench.guest.memory += 1;
        Poll::Input
    });
    assert_ne!(bench.run((LONGEST_BACKOFF / STEPS_PER_POLL) as u32 + 30, |_| Poll::Input), Verdict::Run);
}

#[test]
fn naps_grow_in_one_long_wait_and_not_over_many_short_ones() {
    let mut bench = Bench::new();
    let naps: Vec<_> = (0..100).map(|_| bench.nap()).collect();
    assert_eq!((naps[0], naps[99]), (SHORTEST_NAP, LONGEST_NAP));
    let after_other_code = |_| {
        bench.steps += 5;
        bench.nap()
    };
    assert_eq!((0..100).map(after_other_code).last(), Some(SHORTEST_NAP));
}

#[test]
fn the_switch_turns_it_off() {
    let mut bench = Bench { idle: Idle::new(false), ..Bench::new() };
    let verdict = bench.run(1000, |bench| {
        bench.idle.note_halt();
        Poll::EndedInput
    });
    assert_eq!((verdict, bench.guest.checkpoints), (Verdict::Run, 0));
}
