//! The processor's registers at one moment.

use crate::cpu::{self, Reg};

/// What the processor held. A 16-bit register is the low half of its 32-bit one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each field is the register of its name")]
pub struct Registers {
    pub eax: u32,
    pub ecx: u32,
    pub edx: u32,
    pub ebx: u32,
    pub esp: u32,
    pub ebp: u32,
    pub esi: u32,
    pub edi: u32,
    pub es: u16,
    pub cs: u16,
    pub ss: u16,
    pub ds: u16,
    pub fs: u16,
    pub gs: u16,
    pub eip: u32,
    pub eflags: u32,
}

impl Registers {
    pub(super) fn of(registers: &cpu::Registers) -> Self {
        let [eax, ecx, edx, ebx, esp, ebp, esi, edi] = Reg::GENERAL.map(|reg| registers.get32(reg));
        let [es, cs, ss, ds, fs, gs] = Reg::SEGMENTS.map(|reg| registers.get(reg));
        let (eip, eflags) = (u32::from(registers.ip()), u32::from(registers.flags().bits()));
        Self { eax, ecx, edx, ebx, esp, ebp, esi, edi, es, cs, ss, ds, fs, gs, eip, eflags }
    }
}
