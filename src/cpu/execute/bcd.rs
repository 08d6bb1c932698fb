//! Decimal adjustments. `SIGN` is 1 after an addition and -1 after a subtraction.

use crate::cpu::op::Op;
use crate::cpu::width::Byte;
use crate::cpu::{Cpu, Exception, Flags, Model};

/// DAA and DAS.
pub fn decimal_adjust<const SIGN: i8>(cpu: &mut Cpu, _: &Op) {
    let (al, status) = (cpu.regs.al(), cpu.regs.status);
    let is_8086 = cpu.model == Model::I8086;
    let adjust_low = al & 0x0F > 9 || status.auxiliary();
    // As recorded from an 8086: with AF set, 9Ah to 9Fh need no second adjustment.
    let highest = if is_8086 && status.auxiliary() { 0x9F } else { 0x99 };
    let adjust_high = al > highest || status.carry;
    let adjustment = 0x06 * i8::from(adjust_low) + 0x60 * i8::from(adjust_high);
    let result = al.wrapping_add_signed(SIGN * adjustment);
    let low_borrows = !is_8086 && SIGN < 0 && adjust_low && al < 6;
    cpu.regs.set_al(result);
    cpu.regs.status.set_result::<Byte>(result.into());
    cpu.regs.set_flag(Flags::AUXILIARY, adjust_low);
    cpu.regs.status.carry = adjust_high || low_borrows;
}

/// AAA and AAS.
pub fn ascii_adjust<const SIGN: i8>(cpu: &mut Cpu, _: &Op) {
    let regs = &mut cpu.regs;
    let adjust = regs.al() & 0x0F > 9 || regs.status.auxiliary();
    if adjust && cpu.model == Model::I8086 {
        // The 8086 lets no carry pass from AL to AH.
        regs.set_al(regs.al().wrapping_add_signed(SIGN * 6));
        regs.set_ah(regs.ah().wrapping_add_signed(SIGN));
    } else if adjust {
        regs.set_ax(regs.ax().wrapping_add_signed(i16::from(SIGN) * 0x106));
    }
    regs.set_al(regs.al() & 0x0F);
    regs.set_flag(Flags::AUXILIARY | Flags::CARRY, adjust);
}

/// AAM.
pub fn split_digits(cpu: &mut Cpu, op: &Op) -> Result<(), Exception> {
    let (al, base) = (cpu.regs.al(), op.immediate as u8);
    let Some(tens) = al.checked_div(base) else {
        // As recorded from both chips, the flags have changed by the time of the fault.
        let seen = if cpu.model == Model::I8086 { 0 } else { al >> 1 };
        cpu.regs.status.set_result::<Byte>(seen.into());
        return Err(Exception::DivideError);
    };
    set_digits(cpu, tens, al % base);
    Ok(())
}

/// AAD.
pub fn join_digits(cpu: &mut Cpu, op: &Op) {
    set_digits(cpu, 0, cpu.regs.ah().wrapping_mul(op.immediate as u8).wrapping_add(cpu.regs.al()));
}

fn set_digits(cpu: &mut Cpu, ah: u8, al: u8) {
    cpu.regs.set_ax(u16::from_be_bytes([ah, al]));
    cpu.regs.status.set_result::<Byte>(al.into());
}
