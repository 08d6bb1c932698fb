//! The keyboard: from a script, the terminal or standard input, through a program's INT 9 handler if
//! there is one, into the BIOS's buffer.
//!
//! Keys from a script or a pipe are typed only when the guest waits for one, so that a program that
//! empties the buffer loses none.

pub(super) mod buffer;
mod layout;
mod script;
mod source;

use std::collections::VecDeque;
use std::time::Duration;

use self::layout::Press;
pub use self::layout::{Key, Keystroke, Label, Modifiers};
pub use self::script::KeyScript;
pub use self::source::KeySource;
use self::source::{Source, Supply};
use super::{Pc, Stop, data_area, rom};

/// How many looks at an empty buffer count as waiting for a key.
const POLLS_BEFORE_TYPING: u32 = 16;
/// How long a guest must ignore the keyboard before a script types at it unasked.
const UNASKED_DELAY: Duration = Duration::from_millis(500);
/// How long a Ctrl-C may go untaken before it ends the run.
const BREAK_PATIENCE: Duration = Duration::from_secs(1);
/// Set in the scan code of a key that is being released.
const RELEASED: u8 = 0x80;

/// Whether guest code can run before the key is needed, and so see it arrive.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Route {
    Hardware,
    Direct,
}

/// A byte from the keyboard, with what the BIOS makes of it.
#[derive(Clone, Copy, Default)]
struct ScanCode {
    code: u8,
    key: Option<Key>,
    modifiers: Modifiers,
}

pub(super) struct Keyboard {
    source: Source,
    scan_codes: VecDeque<ScanCode>,
    /// What port 60h holds.
    latched: ScanCode,
    empty_polls: u32,
    /// When the guest last asked for a key, or was given one.
    last_attention: Duration,
    /// When a Ctrl-C that has not been taken was pressed.
    break_since: Option<Duration>,
}

impl Keyboard {
    pub fn new(script: Option<KeyScript>, has_terminal: bool) -> Self {
        Self {
            source: Source::new(script, has_terminal),
            scan_codes: VecDeque::new(),
            latched: ScanCode::default(),
            empty_polls: 0,
            last_attention: Duration::ZERO,
            break_since: None,
        }
    }

    pub fn has_scan_code(&self) -> bool {
        !self.scan_codes.is_empty()
    }

    pub fn latch_scan_code(&mut self) {
        self.latched = self.scan_codes.pop_front().unwrap_or(self.latched);
    }

    fn queue_scan_codes(&mut self, press: Press) {
        let held = [(Modifiers::CTRL, 0x1D), (Modifiers::ALT, 0x38), (Modifiers::SHIFT, 0x2A)]
            .into_iter()
            .filter(|&(modifier, _)| press.modifiers.contains(modifier))
            .map(|(_, code)| code);
        let bare = |code| ScanCode { code, key: None, modifiers: press.modifiers };
        self.scan_codes.extend(held.clone().map(bare));
        self.scan_codes.push_back(ScanCode { key: Some(press.key), ..bare(press.make_code) });
        self.scan_codes.push_back(bare(press.make_code | RELEASED));
        self.scan_codes.extend(held.map(|code| ScanCode { code: code | RELEASED, ..ScanCode::default() }));
    }
}

impl Pc {
    /// The next key, if there is one yet.
    pub fn peek_key(&mut self) -> Result<Option<Key>, Stop> {
        self.poll_key(Route::Direct)
    }

    /// Waits for a key. Reading a Ctrl-C takes it.
    pub fn read_key(&mut self) -> Result<Key, Stop> {
        loop {
            self.wait_for_key(Route::Direct)?;
            if let Some(key) = buffer::take(&mut self.cpu.mem) {
                self.keyboard.break_since.take_if(|_| key == Key::CTRL_C);
                self.note_work();
                return Ok(key);
            }
        }
    }

    /// Waits on behalf of guest code. Returns `false` if one of its interrupt handlers must run
    /// first, and `true` if [`Pc::read_key`] will not wait.
    pub fn await_key(&mut self) -> Result<bool, Stop> {
        self.wait_for_key(Route::Hardware)
    }

    pub fn flush_keys(&mut self) {
        buffer::clear(&mut self.cpu.mem);
    }

    /// Whether Ctrl-C has been pressed since this last returned `true`.
    #[inline]
    pub fn take_break(&mut self) -> bool {
        self.is_break_pending() && {
            self.keyboard.break_since = None;
            self.flush_keys();
            true
        }
    }

    #[inline]
    pub(super) fn is_break_pending(&self) -> bool {
        self.keyboard.break_since.is_some()
    }

    /// Ctrl-C goes ahead of any keys that wait.
    pub(super) fn press_break(&mut self) {
        self.flush_keys();
        self.store_key(Key::CTRL_C, Modifiers::CTRL);
    }

    /// Ends the run on a Ctrl-C that nobody takes, and lets a script press one at a busy guest.
    pub(super) fn check_break(&mut self) {
        if self.keyboard.break_since.is_some_and(|since| self.elapsed() > since + BREAK_PATIENCE) {
            self.limits.fail(Stop::Interrupted);
        } else if self.is_keyboard_ignored() && self.take_scripted_break() {
            self.press_break();
        }
    }

    pub(super) fn poll_key(&mut self, route: Route) -> Result<Option<Key>, Stop> {
        self.start_listening();
        if buffer::first(&self.cpu.mem).is_none() {
            self.keyboard.empty_polls += 1;
            if self.keyboard.empty_polls >= POLLS_BEFORE_TYPING || self.has_typed_ahead() {
                self.keyboard.empty_polls = POLLS_BEFORE_TYPING;
                let supply = self.type_next(route, false);
                if supply != Supply::Typed {
                    self.note_input_poll(supply == Supply::Ended)?;
                }
            }
        }
        Ok(buffer::first(&self.cpu.mem))
    }

    /// Port 60h. A program that polls it without a handler is given one scan code after another.
    pub(super) fn read_scan_code(&mut self) -> Result<u8, Stop> {
        if !self.is_hooked(rom::KEYBOARD) {
            self.fetch_scan_codes()?;
            self.keyboard.latch_scan_code();
            self.store_latched_key();
        }
        Ok(self.keyboard.latched.code)
    }

    /// Port 64h: whether a scan code waits. A glance, as before a command to the controller, types nothing.
    pub(super) fn poll_scan_codes(&mut self) -> Result<bool, Stop> {
        self.keyboard.empty_polls = POLLS_BEFORE_TYPING.min(self.keyboard.empty_polls + 1);
        if self.keyboard.empty_polls == POLLS_BEFORE_TYPING {
            self.fetch_scan_codes()?;
        }
        Ok(self.keyboard.has_scan_code())
    }

    fn fetch_scan_codes(&mut self) -> Result<(), Stop> {
        self.start_listening();
        if !self.keyboard.has_scan_code() {
            match self.next_press(false) {
                Ok(press) => self.keyboard.queue_scan_codes(press),
                Err(supply) => return self.note_input_poll(supply == Supply::Ended),
            }
            self.keyboard.empty_polls = 0;
        }
        Ok(())
    }

    /// The BIOS's INT 9.
    pub(super) fn store_latched_key(&mut self) {
        let latched = &mut self.keyboard.latched;
        match (latched.key.take(), latched.modifiers) {
            (Some(key), modifiers) => self.store_key(key, modifiers),
            (None, modifiers) => self.set_shift_flags(modifiers),
        }
    }

    /// Passes on what has been typed at the terminal, or types at a handler that is never asked.
    pub(super) fn update_keyboard(&mut self) {
        if self.is_hooked(rom::KEYBOARD) {
            self.start_listening();
        }
        if self.has_typed_ahead() && buffer::first(&self.cpu.mem).is_none() {
            self.type_next(Route::Hardware, false);
        } else if self.is_keyboard_ignored() {
            self.offer_key_to_hook();
        }
    }

    /// Types a key if the guest has an INT 9 handler and no key is waiting. Tells whether it did.
    pub(super) fn offer_key_to_hook(&mut self) -> bool {
        self.is_hooked(rom::KEYBOARD) && self.offer_key_to_spinner()
    }

    /// Types a key at a guest that may be watching the buffer itself. Tells whether it did.
    pub(super) fn offer_key_to_spinner(&mut self) -> bool {
        let may_be_waiting = self.is_hooked(rom::KEYBOARD) || self.is_keyboard_ignored();
        if !may_be_waiting || buffer::first(&self.cpu.mem).is_some() {
            return false;
        }
        self.start_listening();
        self.type_next(Route::Hardware, false) == Supply::Typed
    }

    fn wait_for_key(&mut self, route: Route) -> Result<bool, Stop> {
        self.start_listening();
        while buffer::first(&self.cpu.mem).is_none() {
            if route == Route::Hardware {
                self.update_timer();
                if self.pending_interrupt().is_some() {
                    return Ok(false);
                }
            }
            match self.type_next(route, true) {
                Supply::Typed | Supply::NotYet => self.housekeeping()?,
                Supply::Paused(time) if route == Route::Hardware => {
                    self.pass_time(time.min(self.time_to_next_tick()))?
                }
                Supply::Paused(time) => self.pass_time(time)?,
                // Only a timer hook can still draw the text that the script waits for.
                Supply::Unseen
                    if route == Route::Hardware && self.is_timer_hooked() && self.may_yet_be_drawn() =>
                {
                    self.pass_time(self.time_to_next_tick())?;
                }
                Supply::Unseen | Supply::Ended => return Err(Stop::InputEnded),
            }
        }
        Ok(true)
    }

    fn may_yet_be_drawn(&self) -> bool {
        const PATIENCE: Duration = Duration::from_secs(60);
        self.elapsed() < self.keyboard.last_attention + PATIENCE
    }

    /// Types the source's next key. It may `wait` a short while for the host.
    fn type_next(&mut self, route: Route, wait: bool) -> Supply {
        if self.keyboard.has_scan_code() {
            // Where no handler can run, the keys that were on their way to it go to the BIOS.
            if route == Route::Direct || self.pending_interrupt().is_none() && wait {
                self.keyboard.latch_scan_code();
                self.store_latched_key();
            }
            return Supply::Typed;
        }
        let press = match self.next_press(wait) {
            Ok(press) => press,
            Err(supply) => {
                self.set_shift_flags(Modifiers::empty());
                return supply;
            }
        };
        self.keyboard.empty_polls = 0;
        self.keyboard.last_attention = self.elapsed();
        if route == Route::Hardware && self.is_hooked(rom::KEYBOARD) {
            self.keyboard.queue_scan_codes(press);
        } else {
            self.keyboard.latched.code = press.make_code | RELEASED;
            self.store_key(press.key, press.modifiers);
        }
        Supply::Typed
    }

    fn store_key(&mut self, key: Key, modifiers: Modifiers) {
        self.set_shift_flags(modifiers);
        buffer::put(&mut self.cpu.mem, key);
        if key == Key::CTRL_C && !self.is_break_pending() {
            self.keyboard.break_since = Some(self.elapsed());
        }
    }

    fn set_shift_flags(&mut self, modifiers: Modifiers) {
        let locks = self.cpu.mem.byte(data_area::SHIFT_FLAGS) & 0xF0;
        self.cpu.mem.set_byte(data_area::SHIFT_FLAGS, locks | modifiers.bits());
    }

    fn is_keyboard_ignored(&self) -> bool {
        self.elapsed() >= self.keyboard.last_attention + UNASKED_DELAY
    }
}
