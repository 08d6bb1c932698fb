//! Keeps all that a stream has given, so that it can be read again as a file is.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

/// Once memory holds this much, it goes to a temporary file.
const MOST_IN_MEMORY: usize = 16 << 20;
/// This much stays, so that a short step back always works.
const KEPT_IN_MEMORY: usize = 1 << 16;
/// An endless stream must not fill the host's disk.
const MOST_ON_DISK: u64 = 1 << 30;

#[derive(Default)]
pub struct Spool {
    /// The bytes before `recent`. They are lost if there are too many, or if the host has no room.
    earlier: Option<File>,
    earlier_len: u64,
    recent: Vec<u8>,
}

impl Spool {
    pub fn len(&self) -> u64 {
        self.earlier_len + self.recent.len() as u64
    }

    /// The end of the stream, to be added to.
    pub fn tail(&mut self) -> &mut Vec<u8> {
        if self.recent.len() >= MOST_IN_MEMORY {
            let count = self.recent.len() - KEPT_IN_MEMORY;
            self.earlier = self.spill(count);
            self.earlier_len += count as u64;
            self.recent.drain(..count);
        }
        &mut self.recent
    }

    fn spill(&mut self, count: usize) -> Option<File> {
        let mut file =
            if self.earlier_len == 0 { tempfile::tempfile().ok()? } else { self.earlier.take()? };
        let has_room = self.len() <= MOST_ON_DISK;
        (has_room && file.seek(SeekFrom::End(0)).is_ok() && file.write_all(&self.recent[..count]).is_ok())
            .then_some(file)
    }

    /// Reads some of the bytes from a position on. Returns 0 only at the end.
    pub fn read_at(&mut self, position: u64, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(offset) = position.checked_sub(self.earlier_len) {
            return usize::try_from(offset)
                .ok()
                .and_then(|at| self.recent.get(at..))
                .unwrap_or_default()
                .read(buffer);
        }
        let file = self.earlier.as_mut().ok_or(io::ErrorKind::NotSeekable)?;
        file.seek(SeekFrom::Start(position))?;
        file.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_has_left_memory_can_still_be_read() {
        let mut spool = Spool::default();
        for byte in *b"abc" {
            spool.tail().extend_from_slice(&vec![byte; MOST_IN_MEMORY]);
        }
        assert_eq!(spool.recent.len(), MOST_IN_MEMORY + KEPT_IN_MEMORY);
        let reads = [1, 2, 3].map(|part| {
            let mut buffer = [0; 2];
            let count = spool.read_at(part * MOST_IN_MEMORY as u64 - 1, &mut buffer).unwrap();
            buffer[..count].to_vec()
        });
        assert_eq!(reads, [&b"ab"[..], b"bc", b"c"]);
    }
}
