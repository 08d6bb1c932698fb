//! The debug registers.

use super::End::{Interrupt, Normal};
use super::*;

/// Breakpoint 1 at an address, with its four bits of kind and length.
fn breakpoint(address: u32, kind: u32) -> impl Fn(&mut System) {
    move |system| {
        system.cpu.system.debug.write(1, address);
        system.cpu.system.debug.write(7, kind << 20 | 8);
    }
}

fn cause(system: &System) -> u32 {
    system.cpu.system.debug.read(6) & 0xF00F
}

#[test]
fn an_instruction_breakpoint_strikes_before_it_and_once() {
    assert_eq!(cause(&expect(Interrupt(1, 1), "40 40", breakpoint(CODE + 1, 0))), 2);
    let resumed = expect(Normal, "40 40", |system| {
        breakpoint(CODE + 1, 0)(system);
        // inc ebx; iretd
        system.put_code(0x5000, "43 CF");
        system.set_gate(1, gate(KERNEL_CODE, 0x5000, 0x8E00));
    });
    assert_eq!((resumed.eax(), resumed.cpu.regs.bx()), (2, 1));
}

#[test]
fn a_data_breakpoint_strikes_after_the_access() {
    // mov eax, [5003h]; mov [5003h], al
    let code = "A1 03 50 00 00 A2 03 50 00 00";
    assert_eq!(cause(&expect(Interrupt(1, 10), code, breakpoint(0x5000, 0b1101))), 2);
    expect(Interrupt(1, 5), code, breakpoint(0x5004, 0b0011));
    expect(Normal, code, breakpoint(0x5004, 0b1101));
}

#[test]
fn single_steps_and_guarded_registers_are_told_apart() {
    // push 100h; popfd; nop
    assert_eq!(cause(&expect(Interrupt(1, 7), "68 00 01 00 00 9D 90", as_kernel)), 0x4000);
    // mov ah, 20h; mov dr7, eax; mov eax, dr0
    assert_eq!(cause(&expect(Interrupt(1, 5), "B4 20 0F 23 F8 0F 21 C0", as_kernel)), 0x2000);
}
