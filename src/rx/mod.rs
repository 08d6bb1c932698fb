//! The protocol between REXX and a compiled function: PSP fields, arguments, result and variable pool.

mod pool;

pub use pool::{Client, serve_pool};

use crate::cpu::SegOff;
use crate::dos::{Dos, Loaded};
use crate::drive::{DosError, DosPath, Name};
use crate::pc::Trace;
use crate::rexx::Value;

/// The fields lie where a command's tail would, and the tail's length byte covers them.
const TAIL_LENGTH: u16 = 0x80;
const ARGUMENT_COUNT: u16 = 0x82;
const ARGUMENTS: u16 = 0x84;
const RESULT: u16 = 0x88;
/// The function's name, with a zero byte after it.
const NAME: u16 = 0x8C;
const FIELDS_LENGTH: u8 = 0x0B;

const RESULT_SIZE: usize = 256;

/// A 16-bit length and a far pointer.
const STRING_SIZE: usize = 6;

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error("an argument is longer than 65535 bytes")]
    ArgumentTooLong,
    #[error("{0}")]
    Dos(#[from] DosError),
}

/// A function that is loaded, with its arguments in place.
#[derive(Clone, Copy)]
pub struct Call {
    pub process: Loaded,
}

impl Call {
    /// The block that the function owns holds the result buffer, the argument array, and then each
    /// argument with a zero byte after it.
    pub fn load(dos: &mut Dos, path: &DosPath, file: &[u8], arguments: &[Value]) -> Result<Self, LoadError> {
        let array_end = RESULT_SIZE + STRING_SIZE * arguments.len();
        let lengths = arguments
            .iter()
            .map(|argument| u16::try_from(argument.text().len()).map_err(|_| LoadError::ArgumentTooLong));
        let size = array_end
            + lengths.map(|length| Ok(usize::from(length?) + 1)).sum::<Result<usize, LoadError>>()?;
        let process = dos.processes().load(path, file, b"", size)?;

        let (mem, psp, block) = (dos.pc().mem_mut(), process.psp, SegOff::new(process.extra, 0));
        let mut next = array_end;
        for (index, argument) in arguments.iter().enumerate().filter(|(_, argument)| !argument.is_missing()) {
            let (text, entry) =
                (&*argument.text(), address(block, RESULT_SIZE + STRING_SIZE * index, STRING_SIZE));
            mem.set_word(entry, text.len() as u16);
            mem.set_far(entry.plus(2), address(block, next, text.len() + 1));
            mem.write_linear(block.linear() + next, text);
            next += text.len() + 1;
        }
        mem.write(psp.field(TAIL_LENGTH), &[FIELDS_LENGTH, 0]);
        mem.set_word(psp.field(ARGUMENT_COUNT), arguments.len() as u16);
        mem.set_far(psp.field(ARGUMENTS), block.plus(RESULT_SIZE as u16));
        mem.set_far(psp.field(RESULT), block);
        mem.write(psp.field(NAME), path.name().unwrap_or(Name::DOT).base());

        let page = dos.code_page();
        dos.pc().trace(Trace::RX, || format!("call {} {arguments:?}", page.decode(&path.to_bytes())));
        Ok(Self { process })
    }

    /// What the function left in its buffer. Its memory is free again, but nothing has used it since.
    pub fn result(self, dos: &mut Dos) -> Value {
        let result = Value::from(dos.pc().mem().until(SegOff::new(self.process.extra, 0), 0, RESULT_SIZE));
        dos.pc().trace(Trace::RX, || format!("result {result:?}"));
        result
    }
}

/// The place `offset` bytes into `block`, in the block's own segment if `length` bytes fit there.
fn address(block: SegOff, offset: usize, length: usize) -> SegOff {
    match u16::try_from(offset + length) {
        Ok(_) => block.plus(offset as u16),
        Err(_) => SegOff::new(block.seg + (offset / 16) as u16, (offset % 16) as u16),
    }
}
