//! Functions 01h to 0Ch: characters through the standard handles.

use super::call::{Detour, Served};
use crate::cpu::{Flags, Registers};
use crate::dos::files::Handle;
use crate::dos::system::Dos;
use crate::text::{CTRL_C, CTRL_Z};

pub fn read_raw(dos: &mut Dos, regs: &mut Registers) -> Served {
    regs.set_al(dos.io().next_character()?.ok_or(Detour::Retry)?);
    Ok(())
}

pub fn read(dos: &mut Dos, regs: &mut Registers) -> Served {
    read_raw(dos, regs)?;
    if regs.al() == CTRL_C { Err(Detour::Break) } else { Ok(()) }
}

pub fn read_and_echo(dos: &mut Dos, regs: &mut Registers) -> Served {
    read(dos, regs)?;
    Ok(dos.io().print(&[regs.al()])?)
}

/// AL gets the last byte that was printed.
pub fn print(dos: &mut Dos, regs: &mut Registers) -> Served {
    dos.io().print(&[regs.dl()])?;
    regs.set_al(if regs.dl() == b'\t' { b' ' } else { regs.dl() });
    Ok(())
}

pub fn print_string(dos: &mut Dos, regs: &mut Registers) -> Served {
    let text = dos.mem().until(regs.ds_dx(), b'$', u16::MAX.into());
    dos.io().print(&text)?;
    regs.set_al(b'$');
    Ok(())
}

pub fn read_auxiliary(dos: &mut Dos, regs: &mut Registers) -> Served {
    let mut byte = [CTRL_Z];
    dos.io().read(Handle::AUX, &mut byte)?;
    regs.set_al(byte[0]);
    Ok(())
}

pub fn write_auxiliary(dos: &mut Dos, regs: &mut Registers) -> Served {
    Ok(dos.io().write(Handle::AUX, &[regs.dl()]).map(drop)?)
}

pub fn write_printer(dos: &mut Dos, regs: &mut Registers) -> Served {
    Ok(dos.io().write(Handle::PRN, &[regs.dl()]).map(drop)?)
}

pub fn direct(dos: &mut Dos, regs: &mut Registers) -> Served {
    if regs.dl() != 0xFF {
        regs.set_al(regs.dl());
        return Ok(dos.io().print_raw(&[regs.dl()])?);
    }
    let is_ready = dos.io().input_status(Handle::STDIN)?;
    regs.set_al(0);
    if is_ready {
        read_raw(dos, regs)?;
    }
    dos.pc.cpu_mut().set_saved_flag(Flags::ZERO, !is_ready);
    Ok(())
}

pub fn status(dos: &mut Dos, regs: &mut Registers) -> Served {
    regs.set_al(if dos.io().input_status(Handle::STDIN)? { 0xFF } else { 0 });
    Ok(())
}

/// The buffer holds its room, a length and a line. That line is the template if it ends in CR.
pub fn read_line(dos: &mut Dos, regs: &mut Registers) -> Served {
    let buffer = regs.ds_dx();
    let [room, old_len] = dos.mem().array(buffer);
    let Some(limit) = usize::from(room).checked_sub(1) else { return Ok(()) };
    let old = dos.mem().bytes(buffer.plus(2), usize::from(old_len) + 1);
    let template = old.strip_suffix(b"\r").filter(|_| old_len < room).unwrap_or_default().into();
    let line = dos.io().edit_line(limit, template)?.ok_or(Detour::Retry)?;
    dos.mem_mut().write(buffer.plus(1), &[&[line.len() as u8], &line[..], b"\r"].concat());
    Ok(())
}

pub fn flush_and_read(dos: &mut Dos, regs: &mut Registers) -> Served {
    if dos.files().is_console(Handle::STDIN) {
        dos.console().flush_keys();
    }
    let function = regs.al();
    let served = match function {
        0x01 => read_and_echo(dos, regs),
        0x06 => direct(dos, regs),
        0x07 => read_raw(dos, regs),
        0x08 => read(dos, regs),
        0x0A => read_line(dos, regs),
        _ => {
            regs.set_al(0);
            Ok(())
        }
    };
    if let Err(Detour::Retry) = served {
        // The keys that arrive meanwhile must not be flushed too.
        dos.pc.regs_mut().set_ah(function);
    }
    served
}
