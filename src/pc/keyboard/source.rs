//! Where keys come from.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::layout::Press;
use super::script::Action;
use super::{Key, KeyScript, Keystroke};
use crate::pc::{Input, Pc, Stop};

/// Pressing Ctrl-C this often in a row within this time ends the run, whatever the guest does.
const INSISTENT_BREAKS: usize = 3;
const INSISTENT_TIME: Duration = Duration::from_secs(1);
/// How often at most the screen is searched for a script's text while the guest polls.
const POLLS_PER_SEARCH: u32 = 32;

/// What stands in for the keyboard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeySource {
    Script,
    Terminal,
    Stdin,
}

/// What came of asking the source for a key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Supply {
    Typed,
    NotYet,
    /// The script pauses for this much longer.
    Paused(Duration),
    /// The script waits for text that is not on the screen.
    Unseen,
    Ended,
}

pub struct Source {
    kind: KeySource,
    /// The rest of the script, or what has been typed ahead at the terminal.
    actions: VecDeque<Action>,
    pause_end: Option<Duration>,
    polls_to_next_search: u32,
    /// The terminal is left alone until the guest shows an interest in it.
    is_listening: bool,
    has_hung_up: bool,
    recent_breaks: Vec<Instant>,
}

impl Source {
    pub fn new(script: Option<KeyScript>, has_terminal: bool) -> Self {
        Self {
            kind: match script {
                Some(_) => KeySource::Script,
                None if has_terminal => KeySource::Terminal,
                None => KeySource::Stdin,
            },
            actions: script.unwrap_or_default().0,
            pause_end: None,
            polls_to_next_search: 0,
            is_listening: false,
            has_hung_up: false,
            recent_breaks: Vec::new(),
        }
    }
}

impl Pc {
    pub fn keyboard_source(&self) -> KeySource {
        self.keyboard.source.kind
    }

    /// The text that the key script is waiting to see, if it is.
    pub fn awaited_text(&self) -> Option<&str> {
        match self.keyboard.source.actions.front()? {
            Action::AwaitText(text) => Some(text),
            _ => None,
        }
    }

    /// Whether the key script is in the middle of a timed `{Wait}`.
    pub fn is_script_paused(&mut self) -> bool {
        matches!(self.run_script(false), Supply::Paused(_))
    }

    pub(in crate::pc) fn start_listening(&mut self) {
        self.keyboard.source.is_listening = true;
    }

    /// While a page is shown, the terminal must not echo over it.
    pub(in crate::pc) fn is_listening(&self) -> bool {
        let source = &self.keyboard.source;
        source.kind == KeySource::Terminal
            && !source.has_hung_up
            && (source.is_listening || self.shows_page())
    }

    pub(in crate::pc) fn listen_in_passing(&mut self) {
        if self.is_listening() {
            self.listen(Duration::ZERO);
        }
    }

    /// Takes in what the terminal has, waiting for the first of it.
    pub(in crate::pc) fn listen(&mut self, mut wait: Duration) {
        while let Some(input) = self.frontend.read(std::mem::take(&mut wait)) {
            match input {
                Input::Key(keystroke) => self.hear_key(keystroke),
                Input::Mouse(state) => self.move_mouse(state),
                Input::Bytes(_) | Input::End => return self.keyboard.source.has_hung_up = true,
            }
        }
    }

    /// Lets a script act for a guest that watches the mouse and not the keyboard. Tells whether it has ended.
    pub(in crate::pc) fn advance_script_to_key(&mut self) -> bool {
        self.keyboard_source() == KeySource::Script && self.run_script(false) == Supply::Ended
    }

    pub(super) fn has_typed_ahead(&self) -> bool {
        self.keyboard_source() == KeySource::Terminal && !self.keyboard.source.actions.is_empty()
    }

    /// Takes the script's next key if that is Ctrl-C, and any waits before it are over.
    pub(super) fn take_scripted_break(&mut self) -> bool {
        let actions = &self.keyboard.source.actions;
        let next = actions.iter().find(|action| matches!(action, Action::Type(_) | Action::Mouse(_)));
        let is_break = matches!(next, Some(&Action::Type(keystroke)) if self.is_break(keystroke));
        is_break && self.next_press(true).is_ok()
    }

    /// The next key, or why there is none. It may `wait` a short while for the host.
    pub(super) fn next_press(&mut self, wait: bool) -> Result<Press, Supply> {
        if self.keyboard_source() == KeySource::Stdin {
            let byte = self.next_stdin_key(wait);
            let byte = byte.ok_or(if self.stdin.is_exhausted() { Supply::Ended } else { Supply::NotYet })?;
            let press = Keystroke::from(self.code_page.decode_byte(byte)).press(self.code_page);
            return Ok(Press { key: Key { ascii: byte, ..press.key }, ..press });
        }
        if wait && self.is_listening() && !self.has_typed_ahead() {
            self.wait_on_host(Duration::MAX);
        }
        let supply = self.run_script(wait);
        match self.keyboard.source.actions.pop_front_if(|_| supply == Supply::Typed) {
            Some(Action::Type(keystroke)) => Ok(keystroke.press(self.code_page)),
            _ if self.is_listening() => Err(Supply::NotYet),
            _ => Err(supply),
        }
    }

    /// Carries out the actions before the next key. [`Supply::Typed`] means that it is due.
    fn run_script(&mut self, is_blocked: bool) -> Supply {
        loop {
            match self.keyboard.source.actions.front() {
                None => return Supply::Ended,
                Some(Action::Type(_)) => return Supply::Typed,
                // The guest gets to see each state of the mouse.
                Some(&Action::Mouse(state)) => {
                    self.keyboard.source.actions[0] = Action::Pause(Duration::from_millis(50));
                    self.move_mouse(state);
                    continue;
                }
                Some(&Action::Pause(time)) => {
                    let now = self.elapsed();
                    let end = *self.keyboard.source.pause_end.get_or_insert(now.saturating_add(time));
                    if now < end {
                        return Supply::Paused(end - now);
                    }
                    self.keyboard.source.pause_end = None;
                }
                Some(Action::AwaitText(text)) => {
                    let polls_left = self.keyboard.source.polls_to_next_search;
                    if (polls_left > 0 && !is_blocked) || !self.shows(text) {
                        self.keyboard.source.polls_to_next_search =
                            polls_left.checked_sub(1).unwrap_or(POLLS_PER_SEARCH);
                        return Supply::Unseen;
                    }
                }
            }
            self.keyboard.source.actions.pop_front();
        }
    }

    /// Rows lose their trailing blanks, so the text's are not looked for.
    fn shows(&self, text: &str) -> bool {
        self.screen().text().contains(text.trim_end())
    }

    fn is_break(&self, keystroke: Keystroke) -> bool {
        keystroke.press(self.code_page).key == Key::CTRL_C
    }

    fn hear_key(&mut self, keystroke: Keystroke) {
        let is_break = self.is_break(keystroke);
        let source = &mut self.keyboard.source;
        source.recent_breaks.retain(|pressed| is_break && pressed.elapsed() < INSISTENT_TIME);
        if !is_break {
            return source.actions.push_back(Action::Type(keystroke));
        }
        source.actions.clear();
        source.recent_breaks.push(Instant::now());
        if source.recent_breaks.len() >= INSISTENT_BREAKS {
            self.limits.fail(Stop::Interrupted);
        }
        self.press_break();
    }
}
