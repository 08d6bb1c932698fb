//! Ends slices, keeps the timer going, and puts a guest that only waits to sleep.

use std::time::{Duration, Instant};

use super::supervisor::{Pause, Paused};
use super::vigil::Vigil;
use super::watch::Wish;
use super::witness::{OuterState, Witness};
use crate::cpu::Cpu;
use crate::observe::Event;
use crate::pc::console::keys::{Absence, Heard, Key, KeySource, Modifiers, buffer};
use crate::pc::console::{Console, Display, Signal};
use crate::pc::hardware::{Board, TIMER_LINE};
use crate::pc::schedule::{Poll, Schedule, Verdict, Wake, steps_in};
use crate::pc::stop::Stop;
use crate::pc::{data_area, vectors};

/// How often the host sees output and is asked for keys while the guest is busy.
const HOST_INTERVAL: Duration = Duration::from_millis(20);
/// The longest single wait on the host, which bounds how late a signal or a limit is seen.
pub const LONGEST_WAIT: Duration = Duration::from_millis(50);
/// A sleep that ended sooner would wake HLT with no interrupt.
const LONGEST_TICK: Duration = Duration::from_millis(55);
/// A fast timer shortens the slices, so that its ticks are not bunched.
const SHORTEST_SLICE: u64 = 500;
/// What a sleep costs against a step limit: more if no clock is watched, since it may never end.
const STEPS_PER_TIMED_SLEEP: u64 = 100;
const STEPS_PER_OPEN_SLEEP: u64 = 20_000;
/// How long a guest must ignore the keyboard before a script types at it unasked.
const UNASKED_DELAY: Duration = Duration::from_millis(500);
/// How long a Ctrl-C may go untaken before it ends the run.
const BREAK_PATIENCE: Duration = Duration::from_secs(1);

/// The parts that take part in a wait.
pub struct Pacer<'a> {
    pub(in crate::pc) cpu: &'a mut Cpu,
    pub(in crate::pc) board: &'a mut Board,
    pub(in crate::pc) console: &'a mut Console,
    pub(in crate::pc) schedule: &'a mut Schedule,
    pub(in crate::pc) vigil: &'a mut Vigil,
}

impl<'a> Pacer<'a> {
    #[inline]
    pub fn reborrow(&mut self) -> Pacer<'_> {
        let Self { cpu, board, console, schedule, vigil } = self;
        Pacer { cpu, board, console, schedule, vigil }
    }

    #[inline]
    pub fn display(&mut self) -> Display<'_> {
        self.console.display(&mut self.cpu.mem, self.board.vga_mut(), self.schedule)
    }

    pub fn into_paused(self) -> Paused<'a> {
        let Self { cpu, board, console, schedule, vigil } = self;
        Paused { cpu, board, console, schedule, atlas: &vigil.atlas }
    }

    /// Tells the watchers, and pauses if one asks.
    pub fn tell(&mut self, event: &Event<'_>) {
        let Self { cpu, board, console, schedule, vigil } = self;
        if vigil.watch.tell(event, Paused { cpu, board, console, schedule, atlas: &vigil.atlas })
            == Wish::Pause
        {
            self.pause(Pause::Wished);
        }
    }

    /// Accounts for work done outside the processor, and checks the limits now and then.
    #[inline]
    pub fn charge(&mut self, steps: u64) -> Result<(), Stop> {
        self.schedule.limits().spend(steps);
        if self.schedule.limits().remaining() > 0 { Ok(()) } else { self.end_slice() }
    }

    /// Attends to the host and the timer, checks the limits, and starts the next slice.
    #[cold]
    pub fn end_slice(&mut self) -> Result<(), Stop> {
        let steps = self.schedule.path_steps();
        self.schedule.idle().note_steps(steps);
        if !self.schedule.idle().is_on_trial() {
            self.cpu.mem.drop_checkpoint();
        }
        self.vigil.has_looked = false;
        self.update_timer();
        self.attend_to_host();
        let longest = steps_in(self.board.timer().period()).max(SHORTEST_SLICE);
        let to_break =
            self.vigil.break_at.map_or(u64::MAX, |at| at.saturating_sub(self.schedule.steps()).max(1));
        self.schedule.limits().next_slice(longest.min(to_break))
    }

    /// Sees to output and the terminal if that is due, and then to signals, Ctrl-C and the supervisor.
    pub(super) fn attend_to_host(&mut self) {
        let now = Instant::now();
        if now >= *self.vigil.next_host_visit.get_or_insert(now + HOST_INTERVAL) {
            self.vigil.next_host_visit = Some(now + HOST_INTERVAL);
            self.flush();
            self.listen(Duration::ZERO);
        }
        match self.console.frontend().take_signal() {
            Some(Signal::Interrupt) => self.press_break(),
            Some(Signal::Terminate(number)) => self.schedule.limits().fail(Stop::Terminated(number)),
            None => {}
        }
        if self.vigil.break_at.take_if(|at| *at <= self.schedule.steps()).is_some() {
            self.press_break();
        }
        self.check_break();
        self.pause(Pause::Slice);
    }

    pub(super) fn pause(&mut self, why: Pause) {
        let Self { cpu, board, console, schedule, vigil } = self;
        if let Some(supervisor) = &mut vigil.supervisor {
            supervisor.pause(&mut Paused { cpu, board, console, schedule, atlas: &vigil.atlas }, why);
        }
    }

    pub fn flush(&mut self) {
        self.console.flush(&mut self.cpu.mem, self.board.vga_mut(), self.schedule);
    }

    /// To be called before guest code runs.
    #[inline]
    pub fn start_timer(&mut self) {
        if !std::mem::replace(&mut self.vigil.has_timer_started, true) {
            self.board.timer().start(self.schedule.elapsed());
            data_area::set_ticks_from(&mut self.cpu.mem, self.schedule.now().time());
        }
    }

    /// Counts the ticks that are due, or queues them for a program that serves the timer.
    pub fn update_timer(&mut self) {
        if let Some((_, flag)) = self.vigil.event.take_if(|(due, _)| *due <= self.schedule.elapsed()) {
            self.cpu.mem.set_byte(flag, self.cpu.mem.byte(flag) | 0x80);
        }
        if self.vigil.has_timer_started {
            let serves = self.is_timer_hooked();
            match self.board.advance_timer(self.schedule.elapsed(), serves) {
                0 => {}
                ticks => data_area::count_ticks(&mut self.cpu.mem, ticks),
            }
        }
    }

    /// Whether a tick may do more than raise the BIOS's count.
    pub fn is_timer_hooked(&mut self) -> bool {
        [vectors::TIMER, vectors::USER_TIMER]
            .into_iter()
            .any(|number| vectors::is_hooked(&self.cpu.mem, number))
            || self.vigil.event.is_some()
            || self.cpu.is_protected()
            || !self.board.interrupts().routes(TIMER_LINE, vectors::TIMER)
    }

    /// The elapsed time of the next tick, if there are ticks yet.
    pub fn next_tick(&mut self) -> Duration {
        if self.vigil.has_timer_started { self.board.timer().next_tick() } else { Duration::MAX }
    }

    /// Lets `time` pass, or less if Ctrl-C is pressed.
    pub fn sleep(&mut self, time: Duration) -> Result<(), Stop> {
        self.schedule.note_work();
        let end = self.schedule.elapsed().saturating_add(time);
        while self.schedule.elapsed() < end && !self.vigil.is_break_pending() {
            self.pass_time(end)?;
        }
        Ok(())
    }

    /// Lets time pass towards an elapsed time. Real waits are short, and end early on a key.
    pub(super) fn pass_time(&mut self, end: Duration) -> Result<(), Stop> {
        self.schedule.release_clock();
        let time = end.saturating_sub(self.schedule.elapsed());
        if self.schedule.is_virtual() {
            self.schedule.skip(time);
        } else {
            self.wait_on_host(time);
        }
        self.end_slice()
    }

    /// Waits in real time, whatever the clock.
    pub(super) fn wait_on_host(&mut self, time: Duration) {
        self.schedule.release_clock();
        self.flush();
        if self.console.is_listening() {
            self.listen(time.min(LONGEST_TICK));
        } else {
            std::thread::sleep(time.min(LONGEST_TICK));
        }
    }

    fn listen(&mut self, wait: Duration) {
        let heard =
            if self.console.is_listening() { self.console.listen(wait, self.board) } else { Heard::Key };
        if heard == Heard::InsistentBreak {
            self.schedule.limits().fail(Stop::Interrupted);
        }
        if heard != Heard::Key {
            self.press_break();
        }
    }

    /// The guest is about to look at something. If it only waits, it sleeps first.
    #[inline]
    pub fn poll(&mut self, poll: impl FnOnce(&Schedule) -> Poll) -> Result<(), Stop> {
        if self.vigil.outer_state == OuterState::Unknown {
            self.schedule.note_work();
        } else if self.schedule.hears_polls() {
            self.judge(poll(self.schedule))?;
        }
        Ok(())
    }

    /// Acts on the verdict on a poll, and tells whether the guest was found waiting.
    pub fn judge(&mut self, poll: Poll) -> Result<bool, Stop> {
        let poll = if poll == Poll::EndedInput && self.is_timer_hooked() { Poll::Input } else { poll };
        let outer_state = self.vigil.outer_state;
        if let OuterState::Described(_) = outer_state {
            self.vigil.outer_state = OuterState::Unknown;
        }
        let wake = match self.schedule.hear(poll, &mut Witness { cpu: self.cpu, outer_state }) {
            Verdict::Run => return Ok(false),
            Verdict::Stuck => return self.want_key().map(|()| true),
            Verdict::Sleep(wake) => wake,
        };
        let has_key = wake.on_input && self.ask_for_key().is_ok();
        if self.may_rest() && !has_key {
            self.rest(wake)?;
        } else {
            let steps = self.schedule.path_steps();
            self.schedule.idle().back_off(steps);
        }
        Ok(true)
    }

    /// The guest cannot go on without a key.
    pub(super) fn want_key(&mut self) -> Result<(), Stop> {
        match self.ask_for_key() {
            Err(Absence::Ended | Absence::Unseen) => self.charge(0).and(Err(Stop::InputEnded)),
            _ => Ok(()),
        }
    }

    /// Succeeds if a script has a key that is due. One that has run dry may get more during a pause.
    fn ask_for_key(&mut self) -> Result<(), Absence> {
        match self.advance_script(true) {
            Err(Absence::Ended | Absence::Unseen) if self.console.typist().source() == KeySource::Script => {
                self.pause(Pause::KeyWanted);
                self.advance_script(true)
            }
            due => due,
        }
    }

    pub(super) fn advance_script(&mut self, search: bool) -> Result<(), Absence> {
        self.console.advance_script(&self.cpu.mem, self.board, self.schedule, search)
    }

    /// A step limit is meant to end a run soon, which sleeping in real time would put off.
    fn may_rest(&mut self) -> bool {
        self.schedule.is_virtual() || !self.schedule.limits().counts_steps() || self.console.is_listening()
    }

    /// Sleeps until the next tick at most, unless an interrupt is waiting.
    pub fn rest(&mut self, wake: Wake) -> Result<(), Stop> {
        self.schedule.release_clock();
        let now = self.schedule.elapsed();
        let timed =
            [self.vigil.event.map(|(due, _)| due), wake.at, wake.after.map(|nap| now.saturating_add(nap))]
                .into_iter()
                .flatten()
                .min();
        let end = timed.unwrap_or(now.saturating_add(2 * LONGEST_WAIT)).min(self.next_tick());
        if end <= now || self.board.has_interrupt() {
            self.update_timer();
            return Ok(());
        }
        let most_steps = if timed.is_some() { STEPS_PER_TIMED_SLEEP } else { STEPS_PER_OPEN_SLEEP };
        self.schedule.charge_for_sleep(steps_in(end - now).min(most_steps));
        // Only the host can give input, so a wait for that alone takes real time under any clock.
        if wake.on_input
            && (timed.is_none() || !self.schedule.is_virtual())
            && self.await_host_input(end - now)
        {
            if self.schedule.is_virtual() {
                self.schedule.skip(end.saturating_sub(self.schedule.elapsed()));
            }
            self.end_slice()?;
        } else {
            self.pass_time(end)?;
        }
        self.schedule.note_waking();
        Ok(())
    }

    /// Tells whether there is a terminal or an empty pipe to wait on.
    fn await_host_input(&mut self, time: Duration) -> bool {
        let stdin = self.console.stdin();
        if !stdin.has_byte() && !stdin.has_ended() && self.console.typist().source() == KeySource::Stdin {
            self.flush();
            self.console.receive_stdin(time.min(LONGEST_WAIT));
        } else if self.console.is_listening() {
            self.wait_on_host(time);
        } else {
            return false;
        }
        true
    }

    pub(super) fn store_key(&mut self, key: Key, shift_flags: u8) {
        buffer::set_shift_flags(&mut self.cpu.mem, shift_flags);
        buffer::put(&mut self.cpu.mem, key);
        if key == Key::CTRL_C {
            self.vigil.break_since.get_or_insert(self.schedule.elapsed());
        }
    }

    /// Ctrl-C goes ahead of any keys that wait.
    fn press_break(&mut self) {
        buffer::clear(&mut self.cpu.mem);
        self.store_key(Key::CTRL_C, Modifiers::CTRL.bits());
    }

    /// Whether Ctrl-C has been pressed since this last returned `true`.
    pub fn take_break(&mut self) -> bool {
        self.vigil.break_since.take().inspect(|_| buffer::clear(&mut self.cpu.mem)).is_some()
    }

    /// Ends the run on a Ctrl-C that nobody takes, and lets a script press one at a busy guest.
    fn check_break(&mut self) {
        if self
            .vigil
            .break_since
            .is_some_and(|since| self.schedule.elapsed() > since.saturating_add(BREAK_PATIENCE))
        {
            self.schedule.limits().fail(Stop::Interrupted);
        } else if self.console.typist().breaks_next(self.console.code_page())
            && self.is_keyboard_ignored()
            && self.advance_script(true).is_ok()
        {
            self.console.typist_mut().take();
            self.press_break();
        }
    }

    pub(super) fn is_keyboard_ignored(&self) -> bool {
        self.schedule.elapsed() >= self.vigil.last_key_at.saturating_add(UNASKED_DELAY)
    }
}
