//! Call, interrupt and trap gates, returns to outer levels, virtual-8086 mode and nested faults.

use super::End::{Fault, Interrupt, Normal, Other};
use super::*;
use crate::cpu::Flags;

const ROUTINE: u32 = 0x5000;
/// call 33h:0
const CALL_GATE: &str = "9A 00 00 00 00 33 00";

fn user_with_gate(kind: u16, routine: &str) -> impl Fn(&mut System) {
    move |system| {
        system.describe(SPARE, gate(KERNEL_CODE, ROUTINE, kind));
        system.put_code(ROUTINE, routine);
        system.become_user();
    }
}

#[test]
fn a_call_gate_switches_stacks_and_copies_parameters() {
    let code = format!("6A 01 6A 02 {CALL_GATE}");
    let inside = expect(Normal, &code, user_with_gate(0xEC02, "90"));
    assert_eq!(
        inside.stack::<9>()[3..],
        [CODE + 11, USER_CODE.into(), 2, 1, USER_STACK - 8, USER_DATA.into()]
    );
    // mov al, 10h; mov ds, eax; retf 8
    let back = expect(Normal, &code, user_with_gate(0xEC02, "B0 10 8E D8 CA 08 00"));
    assert_eq!(back.stack::<5>()[3..], [USER_STACK, USER_DATA.into()]);
    assert_eq!((back.cpu.regs.ds(), back.cpu.regs.es()), (0, USER_DATA), "the kernel's segment is dropped");
}

#[test]
fn a_286_call_gate_pushes_words() {
    let inside = expect(Normal, CALL_GATE, user_with_gate(0xE400, "90"));
    assert_eq!(
        inside.stack::<5>()[3..],
        [u32::from(USER_CODE) << 16 | 7, u32::from(USER_DATA) << 16 | USER_STACK]
    );
}

#[test]
fn privilege_changes_only_by_the_proper_ways() {
    expect(Fault(13, 0x30, 0), CALL_GATE, user_with_gate(0x8C00, "90"));
    expect(Fault(11, 0x30, 0), CALL_GATE, user_with_gate(0x6C00, "90"));
    expect(Fault(13, 0x08, 0), "EA 00 00 00 00 33 00", user_with_gate(0xEC00, "90"));
    expect(Fault(13, 0x08, 0), "9A 00 00 00 00 08 00", System::become_user);
    expect(Fault(13, 0x18, 0), "EA 00 00 00 00 1B 00", as_kernel);
    expect(Fault(13, 0x08, 4), "6A 08 6A 00 CB", System::become_user);
}

#[test]
fn conforming_code_runs_at_its_callers_privilege() {
    let system = expect(Normal, "9A 00 50 00 00 30 00", |system| {
        system.describe(SPARE, segment(0, 0xF_FFFF, 0xC09E));
        system.put_code(ROUTINE, "8C C8");
        system.become_user();
    });
    assert_eq!(system.eax(), 0x33);
}

#[test]
fn a_bad_inner_stack_is_the_tasks_fault() {
    // The gate leads to level 1, for which the task names a stack of level 0.
    expect(Fault(10, 0x10, 0), CALL_GATE, |system| {
        system.describe(OTHER, segment(0, 0xF_FFFF, 0xC0BA));
        system.describe(SPARE, gate(OTHER, ROUTINE, 0xEC00));
        system.poke(TSS + 12, &[0x7000, KERNEL_DATA.into()]);
        system.become_user();
    });
}

#[test]
fn an_interrupt_gate_masks_interrupts_and_a_trap_gate_does_not() {
    for (kind, stays_enabled) in [(0x8E00, false), (0x8F00, true)] {
        let system = expect(Interrupt(0x20, 3), "FB CD 20", |system| {
            system.set_gate(0x20, gate(KERNEL_CODE, HANDLERS + 0x20, kind))
        });
        assert_eq!(system.cpu.regs.flag(Flags::INTERRUPT), stays_enabled);
    }
}

#[test]
fn an_interrupt_needs_a_gate_that_is_there_and_open() {
    expect(Fault(13, 0x102, 0), "CD 20", System::become_user);
    expect(Fault(13, 0x18A, 0), "CD 31", as_kernel);
    expect(Fault(11, 0x102, 0), "CD 20", |system| system.set_gate(0x20, gate(KERNEL_CODE, 0, 0x0E00)));
    // An exception's own gate is absent, which the error code marks as external.
    expect(Fault(11, 0x33, 0), "0F 0B", |system| system.set_gate(6, gate(KERNEL_CODE, 0, 0x0E00)));
}

#[test]
fn the_simple_exceptions_push_no_error_code() {
    expect(Interrupt(0, 0), "F7 F3", as_kernel);
    expect(Interrupt(3, 1), "CC", as_kernel);
    expect(Interrupt(4, 5), "B0 7F 04 01 CE", as_kernel);
    expect(Interrupt(5, 1), "40 62 03", as_kernel);
    expect(Interrupt(6, 0), "0F 0B", as_kernel);
}

#[test]
fn a_fault_while_delivering_a_fault_doubles_and_then_shuts_down() {
    let without = |vectors: &'static [u8]| {
        move |system: &mut System| vectors.iter().for_each(|&it| system.set_gate(it, 0))
    };
    expect(Fault(8, 0, 2), "B0 40 8E D8", without(&[13]));
    let mut system = System::new(Model::I386);
    system.put_code(CODE, "B0 40 8E D8");
    without(&[8, 13])(&mut system);
    let Other(Event::Shutdown(crash)) = system.run(Tier::Compiler) else { panic!("no shutdown") };
    assert_eq!(crash.to_string(), "general protection fault (error code 0040) at 0008:00010002");
}

/// Enters virtual-8086 mode at 0500:0000, with DS = 0600h.
fn virtual_8086(io_privilege: u32, code: &str) -> impl Fn(&mut System) {
    move |system| {
        system.poke(0x7000, &[0, 0x500, 0x2_0002 | io_privilege << 12, 0x100, 0x900, 1, 0x600, 3, 4]);
        system.cpu.regs.set32(Reg::Sp, 0x7000);
        system.poke(0x6000, &[0x1234]);
        system.put_code(ROUTINE, code);
    }
}

#[test]
fn virtual_8086_mode_has_real_addresses_and_leaves_by_a_gate() {
    let system = expect(Normal, "CF", virtual_8086(3, "A1 00 00"));
    assert_eq!(system.stack(), [5, 0x500, 0x2_3002, 0x100, 0x900, 1, 0x600, 3, 4]);
    assert_eq!((system.eax(), system.cpu.regs.ds(), system.cpu.regs.es()), (0x1234, 0, 0));
}

#[test]
fn virtual_8086_mode_traps_what_touches_the_interrupt_flag() {
    for code in ["FA", "FB", "9C", "9D", "CD 30", "CF", "F4"] {
        expect(Fault(13, 0, 0_u32.wrapping_sub(CODE)), "CF", virtual_8086(0, code));
    }
    expect(Interrupt(6, 0_u32.wrapping_sub(CODE)), "CF", virtual_8086(3, "63 C0"));
}
