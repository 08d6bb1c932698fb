//! INT 2Fh, AX = 122Eh: the error messages that the command processor lends to the utilities of DOS.

use crate::cpu::{Cpu, Flags, Registers, SegOff};
use crate::dos::kernel::data::LENT_MESSAGE;

/// This segment says that a table is not in memory, and that its messages come from the retriever.
const ABSENT: u16 = 1;
const EXTENDED_TABLE: SegOff = SegOff::new(ABSENT, 1);
const PARSE_TABLE: SegOff = SegOff::new(ABSENT, 2);

const EXTENDED_ERRORS: &[(u16, &str)] = &[
    (0x01, "Invalid function"),
    (0x02, "File not found"),
    (0x03, "Path not found"),
    (0x04, "Too many open files"),
    (0x05, "Access denied"),
    (0x06, "Invalid handle"),
    (0x07, "Memory control blocks destroyed"),
    (0x08, "Insufficient memory"),
    (0x09, "Invalid memory block address"),
    (0x0A, "Invalid Environment"),
    (0x0B, "Invalid format"),
    (0x0C, "Invalid function parameter"),
    (0x0D, "Invalid data"),
    (0x0F, "Invalid drive specification"),
    (0x10, "Attempt to remove current directory"),
    (0x11, "Not same device"),
    (0x12, "No more files"),
    (0x13, "Write protect error"),
    (0x14, "Invalid unit"),
    (0x15, "Not ready"),
    (0x16, "Invalid device request"),
    (0x17, "Data error"),
    (0x18, "Invalid device request parameters"),
    (0x19, "Seek error"),
    (0x1A, "Invalid media type"),
    (0x1B, "Sector not found"),
    (0x1C, "Printer out of paper error"),
    (0x1D, "Write fault error"),
    (0x1E, "Read fault error"),
    (0x1F, "General failure"),
    (0x20, "Sharing violation"),
    (0x21, "Lock violation"),
    (0x22, "Invalid disk change"),
    (0x23, "FCB unavailable"),
    (0x24, "System resource exhausted"),
    (0x25, "Code page mismatch"),
    (0x26, "Out of input"),
    (0x27, "Insufficient disk space"),
    (0x50, "File exists"),
    (0x52, "Cannot make directory entry"),
    (0x53, "Fail on INT 24"),
    (0x54, "Too many redirections"),
    (0x55, "Duplicate redirection"),
    (0x56, "Invalid password"),
    (0x57, "Invalid parameter"),
    (0x58, "Network data fault"),
    (0x59, "Function not supported by network"),
    (0x5A, "Required system component not installed"),
];

const PARSE_ERRORS: &[(u16, &str)] = &[
    (0x01, "Too many parameters"),
    (0x02, "Required parameter missing"),
    (0x03, "Invalid switch"),
    (0x04, "Invalid keyword"),
    (0x05, " "),
    (0x06, "Parameter value not in allowed range"),
    (0x07, "Parameter value not allowed"),
    (0x08, "Parameter value not allowed"),
    (0x09, "Parameter format not correct"),
    (0x0A, "Invalid parameter"),
    (0x0B, "Invalid parameter combination"),
];

/// Points ES:DI at what DL asks for. The requests that would replace a table are ignored.
pub fn locate(regs: &mut Registers, retriever: SegOff) {
    match regs.dl() {
        // Critical errors share the table of the extended ones.
        0 | 4 => regs.set_es_di(EXTENDED_TABLE),
        2 => regs.set_es_di(PARSE_TABLE),
        6 => regs.set_es_di(SegOff::default()),
        8 => regs.set_es_di(retriever),
        _ => {}
    }
}

/// The retriever: points ES:DI at message AX of table DI, with its length in front, or sets carry.
pub fn retrieve(cpu: &mut Cpu) {
    let table = if cpu.regs.di() == PARSE_TABLE.off { PARSE_ERRORS } else { EXTENDED_ERRORS };
    let message = table.iter().find(|(number, _)| *number == cpu.regs.ax());
    if let Some((_, text)) = message {
        cpu.mem.write(LENT_MESSAGE, &[&[text.len() as u8], text.as_bytes()].concat());
        cpu.regs.set_es_di(LENT_MESSAGE);
    }
    cpu.regs.set_flag(Flags::CARRY, message.is_none());
}
