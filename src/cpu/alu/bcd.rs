//! Decimal adjustments. A `sign` is 1 after an addition and -1 after a subtraction.

use crate::cpu::ir::Adjustment;
use crate::cpu::model::Model;
use crate::cpu::state::{Flags, Registers};
use crate::cpu::width::Byte;

/// `None` for a division by zero.
pub fn adjust(regs: &mut Registers, adjustment: Adjustment, model: Model) -> Option<()> {
    match adjustment {
        Adjustment::Decimal(sign) => decimal(regs, sign, model),
        Adjustment::Ascii(sign) => ascii(regs, sign, model),
        Adjustment::SplitDigits(0) => {
            // As recorded from both chips, the flags have changed by the time of the fault.
            let seen = if model == Model::I8086 { 0 } else { regs.al() >> 1 };
            regs.status.set_result::<Byte>(seen.into());
            return None;
        }
        Adjustment::SplitDigits(base) => set_digits(regs, regs.al() / base, regs.al() % base),
        Adjustment::JoinDigits(base) => {
            set_digits(regs, 0, regs.ah().wrapping_mul(base).wrapping_add(regs.al()))
        }
    }
    Some(())
}

fn decimal(regs: &mut Registers, sign: i8, model: Model) {
    let (al, status, is_8086) = (regs.al(), regs.status, model == Model::I8086);
    let adjust_low = al & 0x0F > 9 || status.auxiliary();
    // As recorded from an 8086: with AF set, 9Ah to 9Fh need no second adjustment.
    let highest = if is_8086 && status.auxiliary() { 0x9F } else { 0x99 };
    let adjust_high = al > highest || status.carry;
    let adjustment = 0x06 * i8::from(adjust_low) + 0x60 * i8::from(adjust_high);
    let result = al.wrapping_add_signed(sign * adjustment);
    let low_borrows = !is_8086 && sign < 0 && adjust_low && al < 6;
    regs.set_al(result);
    regs.status.set_result::<Byte>(result.into());
    regs.set_flag(Flags::AUXILIARY, adjust_low);
    regs.status.carry = adjust_high || low_borrows;
}

fn ascii(regs: &mut Registers, sign: i8, model: Model) {
    let adjust = regs.al() & 0x0F > 9 || regs.status.auxiliary();
    if adjust && model == Model::I8086 {
        // The 8086 lets no carry pass from AL to AH.
        regs.set_al(regs.al().wrapping_add_signed(sign * 6));
        regs.set_ah(regs.ah().wrapping_add_signed(sign));
    } else if adjust {
        regs.set_ax(regs.ax().wrapping_add_signed(i16::from(sign) * 0x106));
    }
    regs.set_al(regs.al() & 0x0F);
    regs.set_flag(Flags::AUXILIARY | Flags::CARRY, adjust);
}

fn set_digits(regs: &mut Registers, ah: u8, al: u8) {
    regs.set_ax(u16::from_be_bytes([ah, al]));
    regs.status.set_result::<Byte>(al.into());
}
