//! Functions 01h to 0Ch: characters through the standard handles.

use super::{Detour, Served, table};
use crate::cpu::{Flags, Registers};
use crate::dos::console::{LineRequest, Typed, Wait};
use crate::dos::{Device, Dos, Handle};
use crate::pc::Stop;
use crate::text::{CTRL_C, CTRL_Z};

/// The next byte of standard input. A line that ends in LF alone ends in Enter all the same.
fn next_byte(dos: &mut Dos) -> Result<u8, Detour> {
    if dos.is_console(Handle::STDIN) {
        return if dos.await_key()? { Ok(dos.read_key()?) } else { Err(Detour::Retry) };
    }
    let mut byte = [CTRL_Z];
    let is_at_end = dos.read(Handle::STDIN, &mut byte)? == 0;
    let previous = std::mem::replace(&mut dos.console.last_redirected, byte[0]);
    // The end of a file reads as one Ctrl-Z; past that, the program would wait for ever.
    if is_at_end && (previous == CTRL_Z || dos.file(Handle::STDIN)?.device() == Some(Device::HostInput)) {
        return Err(Stop::InputEnded.into());
    }
    Ok(if byte == *b"\n" && previous != b'\r' { b'\r' } else { byte[0] })
}

pub fn read_raw(dos: &mut Dos, regs: &mut Registers) -> Served {
    regs.set_al(next_byte(dos)?);
    Ok(())
}

pub fn read(dos: &mut Dos, regs: &mut Registers) -> Served {
    read_raw(dos, regs)?;
    if regs.al() == CTRL_C { Err(Detour::Break) } else { Ok(()) }
}

pub fn read_and_echo(dos: &mut Dos, regs: &mut Registers) -> Served {
    read(dos, regs)?;
    dos.write(Handle::STDOUT, &[regs.al()])?;
    Ok(())
}

pub fn print(dos: &mut Dos, regs: &mut Registers) -> Served {
    dos.write(Handle::STDOUT, &[regs.dl()])?;
    regs.set_al(regs.dl());
    Ok(())
}

pub fn print_string(dos: &mut Dos, regs: &mut Registers) -> Served {
    let text = dos.mem().until(regs.ds_dx(), b'$', u16::MAX.into());
    dos.write(Handle::STDOUT, &text)?;
    regs.set_al(b'$');
    Ok(())
}

pub fn read_auxiliary(dos: &mut Dos, regs: &mut Registers) -> Served {
    let mut byte = [CTRL_Z];
    dos.read(Handle::AUX, &mut byte)?;
    regs.set_al(byte[0]);
    Ok(())
}

pub fn write_auxiliary(dos: &mut Dos, regs: &mut Registers) -> Served {
    Ok(dos.write(Handle::AUX, &[regs.dl()]).map(drop)?)
}

pub fn write_printer(dos: &mut Dos, regs: &mut Registers) -> Served {
    Ok(dos.write(Handle::PRN, &[regs.dl()]).map(drop)?)
}

pub fn direct(dos: &mut Dos, regs: &mut Registers) -> Served {
    if regs.dl() != 0xFF {
        return print(dos, regs);
    }
    let is_ready = dos.input_ready(Handle::STDIN)?;
    regs.set_al(if is_ready { next_byte(dos)? } else { 0 });
    dos.pc.cpu.set_saved_flag(Flags::ZERO, !is_ready);
    Ok(())
}

pub fn status(dos: &mut Dos, regs: &mut Registers) -> Served {
    regs.set_al(if dos.input_ready(Handle::STDIN)? { 0xFF } else { 0 });
    Ok(())
}

pub fn read_line(dos: &mut Dos, regs: &mut Registers) -> Served {
    let buffer = regs.ds_dx();
    let [room, old_len] = dos.mem().array(buffer);
    let Some(limit) = usize::from(room).checked_sub(1) else { return Ok(()) };
    let line = if dos.is_console(Handle::STDIN) {
        let old = dos.mem().bytes(buffer.plus(2), usize::from(old_len) + 1);
        let template = old.strip_suffix(b"\r").unwrap_or_default().into();
        match dos.edit_line(&LineRequest { limit, template, is_handle_read: false, wait: Wait::Yield })? {
            Typed::Line(line) => line,
            Typed::EndOfFile | Typed::NotYet => return Err(Detour::Retry),
        }
    } else {
        redirected_line(dos, limit)?
    };
    dos.write(Handle::STDOUT, b"\r")?;
    dos.mem_mut().write(buffer.plus(1), &[&[line.len() as u8], &line[..], b"\r"].concat());
    Ok(())
}

fn redirected_line(dos: &mut Dos, limit: usize) -> Result<Vec<u8>, Detour> {
    let mut line = Vec::new();
    loop {
        match next_byte(dos) {
            Ok(b'\r') => break,
            Ok(CTRL_C) => return Err(Detour::Break),
            Ok(b'\n') => {}
            Ok(byte) => line.extend((line.len() < limit).then_some(byte)),
            Err(Detour::Stop(Stop::InputEnded)) if !line.is_empty() => {
                line.pop_if(|last| *last == CTRL_Z);
                if line.is_empty() {
                    line.push(CTRL_Z);
                }
                break;
            }
            Err(detour) => return Err(detour),
        }
        dos.pc.charge(1)?;
    }
    dos.write(Handle::STDOUT, &line)?;
    Ok(line)
}

pub fn flush_and_read(dos: &mut Dos, regs: &mut Registers) -> Served {
    if dos.is_console(Handle::STDIN) {
        dos.flush_keys();
    }
    let function = regs.al();
    if !matches!(function, 0x01 | 0x06 | 0x07 | 0x08 | 0x0A) {
        regs.set_al(0);
        return Ok(());
    }
    let served = (table::service(function).run)(dos, regs);
    if let Err(Detour::Retry) = served {
        // The keys that arrive meanwhile must not be flushed too.
        dos.pc.cpu.regs.set_ah(function);
    }
    served
}
