//! INT 1Ah.

use std::time::Duration;

use jiff::civil::{Date, DateTime, Time};

use super::call::{Served, set_cx_dx};
use crate::cpu::{Flags, Memory, Registers};
use crate::pc::data_area;
use crate::pc::hardware::{from_bcd, to_bcd};
use crate::pc::schedule::{Poll, Schedule};
use crate::pc::wait::Pacer;

pub fn serve(pacer: &mut Pacer<'_>) -> Served {
    let function = pacer.cpu.regs.ah();
    if function == 0x00 {
        let changes_at = pacer.next_tick();
        pacer.poll(|_| Poll::Clock { changes_at })?;
        pacer.update_timer();
    } else if matches!(function, 0x02 | 0x04) {
        pacer.poll(|schedule| schedule.clock_poll(Duration::from_secs(1)))?;
    }
    let (regs, mem, schedule) = (&mut pacer.cpu.regs, &mut pacer.cpu.mem, &mut *pacer.schedule);
    let [ch, cl, dh, dl] = [regs.ch(), regs.cl(), regs.dh(), regs.dl()].map(|byte| from_bcd(byte) as i8);
    let (name, succeeded) = match function {
        0x00 => {
            let ticks = mem.dword(data_area::TICKS);
            set_cx_dx(regs, [(ticks >> 16) as u16, ticks as u16]);
            regs.set_al(mem.byte(data_area::PAST_MIDNIGHT));
            mem.set_byte(data_area::PAST_MIDNIGHT, 0);
            (Some("get ticks"), true)
        }
        0x01 => {
            let ticks = u32::from(regs.cx()) << 16 | u32::from(regs.dx());
            schedule.set_now(schedule.now().start_of_day().saturating_add(data_area::time_of_ticks(ticks)));
            mem.set_dword(data_area::TICKS, ticks);
            mem.set_byte(data_area::PAST_MIDNIGHT, 0);
            (Some("set ticks"), true)
        }
        0x02 => {
            let now = schedule.now();
            report(regs, [now.hour(), now.minute(), now.second(), 0]);
            (Some("get time"), true)
        }
        0x03 => {
            let now = Time::new(ch, cl, dh, 0).map(|time| schedule.now().date().to_datetime(time));
            (Some("set time"), now.map(|now| set_now(mem, schedule, now)).is_ok())
        }
        0x04 => {
            let now = schedule.now();
            report(regs, [(now.year() / 100) as i8, (now.year() % 100) as i8, now.month(), now.day()]);
            (Some("get date"), true)
        }
        0x05 => {
            let date = Date::new(i16::from(ch.max(0)) * 100 + i16::from(cl.max(0)), dh, dl);
            let now = date.map(|date| date.to_datetime(schedule.now().time()));
            (Some("set date"), now.map(|now| set_now(mem, schedule, now)).is_ok())
        }
        _ => (None, false),
    };
    pacer.cpu.set_saved_flag(Flags::CARRY, !succeeded);
    Ok(name)
}

/// Sets the guest's clock, and the tick count with it.
pub fn set_now(mem: &mut Memory, schedule: &mut Schedule, now: DateTime) {
    schedule.set_now(now);
    data_area::set_ticks_from(mem, now.time());
}

fn report(regs: &mut Registers, numbers: [i8; 4]) {
    let [ch, cl, dh, dl] = numbers.map(|number| to_bcd(number as u8));
    set_cx_dx(regs, [u16::from_be_bytes([ch, cl]), u16::from_be_bytes([dh, dl])]);
}
