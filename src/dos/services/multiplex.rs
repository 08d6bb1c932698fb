//! INT 2Fh. A call that nothing answers leaves the registers alone, which means "not installed".

use super::{internal, messages};
use crate::dos::kernel::data::END_OF_CHAIN;
use crate::dos::system::Dos;
use crate::pc::{Stop, Trace};

pub fn serve(dos: &mut Dos) -> Result<(), Stop> {
    let regs = dos.pc.regs_mut();
    match regs.ax() {
        // SHARE, the kernel's own services, NLSFUNC and ANSI.SYS.
        0x1000 | 0x1200 | 0x1400 | 0x1A00 => regs.set_al(0xFF),
        0x122E => messages::locate(regs, dos.entries.message.address),
        0x1201..=0x12FF => internal::serve(dos),
        0x1680 => {
            regs.set_al(0);
            dos.pc.yield_time()?;
        }
        0x4300 if dos.extended.is_some() => regs.set_al(0x80),
        0x4310 if dos.extended.is_some() => regs.set_es_bx(dos.entries.extended.address),
        // DOS is not in the high memory area, so it has none of it to give.
        0x4A01 | 0x4A02 => {
            regs.set_bx(0);
            regs.set_es_di(END_OF_CHAIN);
        }
        ax => dos.pc.trace(Trace::DOS, || format!("multiplex {ax:04X}h -> not installed")),
    }
    Ok(())
}
