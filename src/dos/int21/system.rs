//! The functions on the clock, the country and the kernel's own state.

use jiff::civil::{Date, Time};

use super::{Detour, Served};
use crate::cpu::Registers;
use crate::dos::country::COUNTRY;
use crate::dos::kernel::{self, ExtendedError};
use crate::dos::psp::DOS_VERSION;
use crate::dos::{Dos, Psp};
use crate::drive::{DosError, Drive};

pub fn reset_disks(dos: &mut Dos, _: &mut Registers) -> Served {
    dos.commit_all();
    Ok(())
}

pub fn dta(dos: &mut Dos, regs: &mut Registers) -> Served {
    regs.set_es_bx(dos.dta());
    Ok(())
}

pub fn set_dta(dos: &mut Dos, regs: &mut Registers) -> Served {
    dos.set_dta(regs.ds_dx());
    Ok(())
}

pub fn vector(dos: &mut Dos, regs: &mut Registers) -> Served {
    regs.set_es_bx(dos.mem().vector(regs.al()));
    Ok(())
}

pub fn set_vector(dos: &mut Dos, regs: &mut Registers) -> Served {
    dos.mem_mut().set_vector(regs.al(), regs.ds_dx());
    Ok(())
}

pub fn date(dos: &mut Dos, regs: &mut Registers) -> Served {
    let now = dos.pc.poll_clock();
    regs.set_cx(now.year() as u16);
    regs.set_dh(now.month() as u8);
    regs.set_dl(now.day() as u8);
    regs.set_al(now.weekday().to_sunday_zero_offset() as u8);
    Ok(())
}

pub fn time(dos: &mut Dos, regs: &mut Registers) -> Served {
    let now = dos.pc.poll_clock();
    regs.set_ch(now.hour() as u8);
    regs.set_cl(now.minute() as u8);
    regs.set_dh(now.second() as u8);
    regs.set_dl((now.millisecond() / 10) as u8);
    regs.set_al(0);
    Ok(())
}

pub fn set_date(dos: &mut Dos, regs: &mut Registers) -> Served {
    let date = Date::new(regs.cx() as i16, regs.dh() as i8, regs.dl() as i8);
    dos.set_date(date.map_err(|_| DosError::InvalidData)?)?;
    regs.set_al(0);
    Ok(())
}

pub fn set_time(dos: &mut Dos, regs: &mut Registers) -> Served {
    let nanoseconds = i32::from(regs.dl()).saturating_mul(10_000_000);
    let time = Time::new(regs.ch() as i8, regs.cl() as i8, regs.dh() as i8, nanoseconds);
    dos.set_time(time.map_err(|_| DosError::InvalidData)?);
    regs.set_al(0);
    Ok(())
}

pub fn verify(dos: &mut Dos, regs: &mut Registers) -> Served {
    regs.set_al(dos.verify.into());
    Ok(())
}

pub fn set_verify(dos: &mut Dos, regs: &mut Registers) -> Served {
    dos.verify = regs.al() & 1 != 0;
    Ok(())
}

/// Each process has its own version, as under SETVER. BH = 0 names IBM.
pub fn version(dos: &mut Dos, regs: &mut Registers) -> Served {
    regs.set_ax(dos.mem().word(dos.psp().field(Psp::VERSION)));
    regs.set_bx(0);
    regs.set_cx(0);
    Ok(())
}

pub fn break_and_values(dos: &mut Dos, regs: &mut Registers) -> Served {
    let (was_on, wanted) = (dos.checks_break(), regs.dl() & 1 != 0);
    match regs.al() {
        0 => regs.set_dl(was_on.into()),
        1 => dos.set_checks_break(wanted),
        2 => {
            dos.set_checks_break(wanted);
            regs.set_dl(was_on.into());
        }
        5 => regs.set_dl(Drive::C.index() + 1),
        6 => {
            regs.set_bx(u16::from_le_bytes(DOS_VERSION));
            regs.set_dx(0);
        }
        _ => return Err(Detour::Unsupported),
    }
    Ok(())
}

pub fn in_dos_flag(_: &mut Dos, regs: &mut Registers) -> Served {
    regs.set_es_bx(kernel::IN_DOS);
    Ok(())
}

pub fn list_of_lists(_: &mut Dos, regs: &mut Registers) -> Served {
    regs.set_es_bx(kernel::LIST_OF_LISTS);
    Ok(())
}

pub fn switch_character(dos: &mut Dos, regs: &mut Registers) -> Served {
    match regs.al() {
        0 => regs.set_dl(dos.switch_character),
        1 => dos.switch_character = regs.dl(),
        // Devices need no `\DEV\` before their names.
        2 => regs.set_dl(0xFF),
        _ => return Err(Detour::Unsupported),
    }
    regs.set_al(0);
    Ok(())
}

pub fn extended_error(dos: &mut Dos, regs: &mut Registers) -> Served {
    let error = dos.last_error();
    regs.set_ax(error.code);
    regs.set_bh(error.class);
    regs.set_bl(error.action);
    regs.set_ch(error.locus);
    Ok(())
}

pub fn internals(dos: &mut Dos, regs: &mut Registers) -> Served {
    match regs.al() {
        0x01 => dos.commit_all(),
        0x06 => {
            regs.set_ds_si(kernel::SWAPPABLE_AREA);
            regs.set_cx(kernel::SWAPPABLE_SIZE);
            regs.set_dx(kernel::SWAPPABLE_SIZE);
        }
        0x0A => {
            let [low, high, action, class, _, locus] = dos.mem().array(regs.ds_dx());
            dos.set_last_error(ExtendedError { code: u16::from_le_bytes([low, high]), class, action, locus });
        }
        _ => return Err(Detour::Unsupported),
    }
    Ok(())
}

/// CH = 0 says that the machine has no name.
pub fn machine_name(dos: &mut Dos, regs: &mut Registers) -> Served {
    if regs.al() != 0 {
        return Err(Detour::Unsupported);
    }
    dos.write_name(regs.ds_dx(), &[b' '; 15]);
    regs.set_cx(0);
    Ok(())
}

pub fn country(dos: &mut Dos, regs: &mut Registers) -> Served {
    let wanted = if regs.al() == 0xFF { regs.bx() } else { regs.al().into() };
    if wanted > COUNTRY {
        return Err(DosError::FileNotFound.into());
    }
    if regs.dx() != 0xFFFF {
        // The last ten bytes are reserved, and the buffers of DOS 2 have no room for them.
        let information = dos.country_information();
        dos.mem_mut().write(regs.ds_dx(), &information[..24]);
    }
    regs.set_ax(COUNTRY);
    regs.set_bx(COUNTRY);
    Ok(())
}

pub fn national(dos: &mut Dos, regs: &mut Registers) -> Served {
    let page = dos.code_page();
    match regs.al() {
        1..=7 => return national_table(dos, regs),
        0x20 | 0xA0 => regs.set_dl(page.to_upper(regs.dl())),
        function @ (0x21 | 0x22 | 0xA1 | 0xA2) => {
            let text = match function & 1 {
                1 => dos.mem().bytes(regs.ds_dx(), regs.cx().into()).into_owned(),
                _ => dos.mem().until(regs.ds_dx(), 0, u16::MAX.into()),
            };
            dos.mem_mut().write(regs.ds_dx(), &page.upper(&text));
        }
        0x23 => regs
            .set_ax(b"NY".iter().position(|&answer| answer == page.to_upper(regs.dl())).unwrap_or(2) as u16),
        _ => return Err(Detour::Unsupported),
    }
    Ok(())
}

fn national_table(dos: &mut Dos, regs: &mut Registers) -> Served {
    let page = dos.code_page().number();
    if ![0xFFFF, COUNTRY].contains(&regs.dx()) || ![0xFFFF, page].contains(&regs.bx()) {
        return Err(DosError::FileNotFound.into());
    }
    if regs.cx() < 5 {
        return Err(DosError::InvalidFunction.into());
    }
    let (words, rest) = match regs.al() {
        1 => (vec![38, COUNTRY, page], dos.country_information()),
        number => {
            let table = dos.country_table(number).ok_or(Detour::Unsupported)?;
            (vec![table.off, table.seg], Vec::new())
        }
    };
    let all = [regs.al()].into_iter().chain(words.into_iter().flat_map(u16::to_le_bytes)).chain(rest);
    let answer: Vec<_> = all.take(regs.cx().into()).collect();
    dos.mem_mut().write(regs.es_di(), &answer);
    regs.set_cx(answer.len() as u16);
    Ok(())
}

pub fn lead_bytes(_: &mut Dos, regs: &mut Registers) -> Served {
    if regs.al() != 0 {
        return Err(Detour::Unsupported);
    }
    regs.set_ds_si(kernel::LEAD_BYTE_TABLE.plus(2));
    Ok(())
}

pub fn code_page(dos: &mut Dos, regs: &mut Registers) -> Served {
    match regs.al() {
        1 => {
            regs.set_bx(dos.code_page().number());
            regs.set_dx(dos.boot_code_page.number());
        }
        2 => dos.set_code_page(regs.bx())?,
        _ => return Err(Detour::Unsupported),
    }
    Ok(())
}
