//! The host's standard input as a file. Whatever depends on bytes that have not come waits for them.

use std::io::SeekFrom;
use std::time::Duration;

use super::pacer::{LONGEST_WAIT, Pacer};
use crate::pc::console::keys::buffer;
use crate::pc::schedule::Poll;
use crate::pc::stop::Stop;

/// Many programs take a short read for the end of a file, and yet a live pipe's data must reach them.
/// So a read waits this long for more: briefly after a whole line, and longer in the middle of one.
const PATIENCE_AT_LINE_END: Duration = LONGEST_WAIT;
const PATIENCE_IN_LINE: Duration = Duration::from_millis(1500);

pub struct Stdin<'a> {
    pacer: Pacer<'a>,
}

impl<'a> Stdin<'a> {
    /// A key that was taken from the stream and that nobody has read goes back into it.
    pub(in crate::pc) fn new(pacer: Pacer<'a>) -> Self {
        if let Some((key, position)) = pacer.vigil.borrowed_key.take()
            && buffer::first(&pacer.cpu.mem) == Some(key)
        {
            buffer::take(&mut pacer.cpu.mem);
            pacer.console.stdin().set_position(position);
        }
        Self { pacer }
    }

    /// Returns 0 only at the end of the input.
    pub fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Stop> {
        let mut filled = 0;
        self.pacer.vigil.was_read_cut = false;
        while filled < buffer.len() {
            let last = buffer[..filled].last();
            let patience =
                last.map(|&last| if last == b'\n' { PATIENCE_AT_LINE_END } else { PATIENCE_IN_LINE });
            if !self.wait_for_byte(patience)? {
                self.pacer.vigil.was_read_cut =
                    patience == Some(PATIENCE_IN_LINE) && !self.pacer.console.stdin().has_ended();
                break;
            }
            filled += self.pacer.console.stdin().read(&mut buffer[filled..]).map_err(|_| {
                Stop::Fault(
                    "the program went back in standard input, and there was no room to keep it".into(),
                )
            })?;
        }
        if filled > 0 {
            (self.pacer.vigil.empty_polls, self.pacer.vigil.is_stdin_a_file) = (0, buffer.len() > 1);
            self.pacer.schedule.note_work();
        }
        Ok(filled)
    }

    /// Waits until it is known whether there is another byte.
    pub fn is_ready(&mut self) -> Result<bool, Stop> {
        let is_ready = self.wait_for_byte(None)?;
        if !is_ready {
            self.pacer.poll(|_| Poll::EndedInput)?;
        }
        Ok(is_ready)
    }

    /// Whether another byte is there, or comes after a short pause.
    pub fn has_more(&mut self) -> bool {
        if !self.pacer.console.stdin().has_byte() {
            self.receive();
        }
        self.pacer.console.stdin().has_byte()
    }

    /// Positions wrap at 32 bits, as a file's do. Only a seek from the end waits, for the end.
    pub fn seek(&mut self, to: SeekFrom) -> Result<u32, Stop> {
        let current = self.pacer.console.stdin().position();
        let position = match to {
            SeekFrom::Start(position) => u64::from(position as u32),
            // A stream may be longer than any file, and a program may still step back in it.
            SeekFrom::Current(by) => current
                .checked_add_signed((by as i32).into())
                .filter(|_| current <= self.pacer.console.stdin().received())
                .unwrap_or((current as u32).wrapping_add(by as u32).into()),
            SeekFrom::End(by) => self.size()?.wrapping_add(by as u32).into(),
        };
        if position != current {
            self.pacer.schedule.note_work();
        }
        self.pacer.console.stdin().set_position(position);
        Ok(position as u32)
    }

    /// Waits for the end of the input, or for as much as a file can hold.
    fn size(&mut self) -> Result<u32, Stop> {
        while !self.pacer.console.stdin().has_ended()
            && self.pacer.console.stdin().received() < u32::MAX.into()
        {
            self.receive();
            self.attend()?;
        }
        Ok(self.pacer.console.stdin().received().try_into().unwrap_or(u32::MAX))
    }

    /// Whether a program may have taken a pause in the input for its end.
    pub(in crate::pc) fn was_read_cut(&self) -> bool {
        self.pacer.vigil.was_read_cut
    }

    /// Tells whether a byte is there, having waited up to `patience` or else to the end of the input.
    fn wait_for_byte(&mut self, patience: Option<Duration>) -> Result<bool, Stop> {
        let mut waited = Duration::ZERO;
        while !self.pacer.console.stdin().has_byte() {
            if self.pacer.console.stdin().has_ended() || patience.is_some_and(|patience| waited >= patience) {
                return Ok(false);
            }
            if !self.receive() {
                waited += LONGEST_WAIT;
            }
            self.attend()?;
        }
        Ok(true)
    }

    fn receive(&mut self) -> bool {
        self.pacer.schedule.release_clock();
        self.pacer.flush();
        self.pacer.console.receive_stdin(LONGEST_WAIT)
    }

    /// Leaves the slice as it is, so that a virtual clock does not depend on how the host delivers.
    fn attend(&mut self) -> Result<(), Stop> {
        self.pacer.attend_to_host();
        self.pacer.schedule.limits().check()?;
        if self.pacer.take_break() { Err(Stop::Interrupted) } else { Ok(()) }
    }
}
