//! Standard streams in memory, which can be read while the machine goes on.

use std::cell::RefCell;
use std::io;
use std::rc::Rc;
use std::time::Duration;

use crate::pc::{Capture, Captured, Frontend, Input, Stream};

/// The machine has one clone as its front end, and the session another.
#[derive(Clone)]
pub struct Buffers(Rc<RefCell<Capture>>);

impl Buffers {
    pub fn new(stdin: Vec<u8>) -> Self {
        Self(Rc::new(RefCell::new(Capture::new(stdin))))
    }

    /// Moves what has been written to the end of `output`.
    pub fn drain_into(&self, output: &mut Captured) {
        let Captured { stdout, stderr } = self.0.borrow_mut().finish();
        for (all, mut new) in [(&mut output.stdout, stdout), (&mut output.stderr, stderr)] {
            if all.is_empty() { *all = new } else { all.append(&mut new) }
        }
    }
}

impl Frontend for Buffers {
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> io::Result<()> {
        self.0.borrow_mut().write(stream, bytes)
    }

    fn read(&mut self, wait: Duration) -> Option<Input> {
        self.0.borrow_mut().read(wait)
    }

    fn finish(&mut self) -> Captured {
        Captured::default()
    }
}
