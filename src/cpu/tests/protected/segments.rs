//! Loading segment registers, limits, types and privileged instructions.

use super::End::{Fault, Interrupt, Normal};
use super::*;
use crate::cpu::tests::machine::{Machine, START};
use crate::cpu::{Flags, SegOff};

/// mov al, 30h; mov ds, eax
const LOAD_DS: &str = "B0 30 8E D8";

fn spare(limit: u32, rights: u16) -> impl Fn(&mut System) {
    move |system| system.describe(SPARE, segment(0x5_0000, limit, rights))
}

#[test]
fn a_load_checks_the_table_the_type_the_privilege_and_the_presence() {
    expect(Fault(13, 0x40, 2), "B0 40 8E D8", as_kernel);
    expect(Fault(13, 0x04, 2), "B0 04 8E D8", as_kernel);
    expect(Fault(13, 0x30, 2), LOAD_DS, spare(9, 0x98));
    expect(Fault(13, 0x28, 2), "B0 28 8E D8", as_kernel);
    expect(Fault(13, 0x10, 2), "B0 13 8E D8", as_kernel);
    expect(Fault(13, 0x10, 2), "B0 10 8E D8", System::become_user);
    expect(Fault(11, 0x30, 2), LOAD_DS, spare(9, 0x12));
    let loaded = expect(Normal, LOAD_DS, spare(9, 0x92));
    assert_eq!(loaded.peek(GDT + 0x34) >> 8 & 0xFF, 0x93, "the descriptor is marked as accessed");
}

#[test]
fn a_stack_must_be_writable_present_and_of_the_current_privilege() {
    expect(Fault(13, 0, 0), "8E D0", as_kernel);
    expect(Fault(13, 0x30, 2), "B0 30 8E D0", spare(9, 0x90));
    expect(Fault(13, 0x20, 2), "B0 23 8E D0", as_kernel);
    expect(Fault(12, 0x30, 2), "B0 30 8E D0", spare(9, 0x12));
}

#[test]
fn a_null_selector_faults_only_when_it_is_used() {
    expect(Fault(13, 0, 2), "8E D8 8A 00", as_kernel);
}

#[test]
fn every_byte_of_an_access_must_be_within_the_limit() {
    let reading = |offset: &str| format!("{LOAD_DS} A1 {offset} 00 00");
    expect(Normal, &reading("FC 00"), spare(0xFF, 0x92));
    expect(Fault(13, 0, 4), &reading("FD 00"), spare(0xFF, 0x92));
    expect(Normal, &reading("FC 1F"), spare(1, 0x8092));
    expect(Fault(13, 0, 4), &reading("FD 1F"), spare(1, 0x8092));
    // A segment that expands down holds what lies above its limit.
    expect(Fault(13, 0, 4), &reading("FF 00"), spare(0xFF, 0x96));
    expect(Normal, &reading("00 01"), spare(0xFF, 0x96));
    expect(Fault(13, 0, 4), &reading("FD FF"), spare(0xFF, 0x96));
    expect(Normal, &reading("FD FF"), spare(0xFF, 0x4096));
}

#[test]
fn code_and_read_only_data_cannot_be_written() {
    expect(Fault(13, 0, 4), &format!("{LOAD_DS} 88 03"), spare(9, 0x90));
    expect(Fault(13, 0, 0), "2E 88 03", as_kernel);
}

#[test]
fn a_push_beyond_the_stack_faults_and_changes_no_register() {
    // mov al, 33h; mov ss, eax; mov esp, 10h; pushad
    let system = expect(Fault(12, 0, 9), "B0 33 8E D0 BC 10 00 00 00 60", |system| {
        system.describe(SPARE, segment(0x5_0000, 0xFF, 0x40F2));
        system.become_user();
    });
    assert_eq!(system.stack::<6>()[4..], [0x10, 0x33]);
}

#[test]
fn jumps_returns_and_fetches_stay_within_the_code_segment() {
    let short_code = |system: &mut System| system.describe(SPARE, segment(0, CODE + 0x0F, 0x409A));
    let after_far_jump = |code: &str| format!("EA 07 00 01 00 30 00 {code}");
    expect(Fault(13, 0, 7), &after_far_jump("EB 07"), short_code);
    expect(Fault(13, 0, 12), &after_far_jump("68 10 00 01 00 C3"), short_code);
    expect(Fault(13, 0, 12), &after_far_jump("90 90 90 90 90 B8 00 00 00 00"), short_code);
}

#[test]
fn a_repeated_instruction_faults_where_it_can_be_restarted() {
    // mov al, 30h; mov es, eax; mov cl, 20; rep stosb
    let system = expect(Fault(13, 0, 6), "B0 30 8E C0 B1 14 F3 AA", spare(11, 0x92));
    assert_eq!((system.cpu.regs.cx(), system.cpu.regs.di()), (8, 12));
}

#[test]
fn the_user_may_not_touch_the_system() {
    // hlt, cli, lgdt, lidt, lldt, ltr, lmsw, clts, mov cr0, mov from dr7, invlpg, invd
    for code in [
        "F4", "FA", "0F 01 10", "0F 01 18", "0F 00 D0", "0F 00 D8", "0F 01 F0", "0F 06", "0F 22 C0",
        "0F 21 F8", "0F 01 38", "0F 08",
    ] {
        expect(Fault(13, 0, 0), code, System::become_user);
    }
    // push 3200h; popfd; pushfd; pop eax
    let flags = expect(Normal, "68 00 32 00 00 9D 9C 58", System::become_user).eax();
    assert_eq!(flags, 2, "POPF silently keeps IF and the I/O privilege level");
}

#[test]
fn the_bitmap_opens_single_ports() {
    let with_bitmap = |system: &mut System| {
        system.poke(TSS + 0x68, &[!0x0300, u32::MAX]);
        system.become_user();
    };
    let output = |port, size| End::Other(Event::Output { port, size, value: 0 });
    expect(output(8, crate::cpu::width::Size::Word), "66 E7 08", with_bitmap);
    expect(Fault(13, 0, 0), "66 E7 09", with_bitmap);
    expect(Fault(13, 0, 0), "E4 07", with_bitmap);
    expect(Fault(13, 0, 0), "E4 FF", with_bitmap);
}

#[test]
fn descriptors_can_be_examined_without_a_fault() {
    // mov bl, selector; the instruction; then ZF
    let examine = |selector: &str, code: &str| {
        let system = expect(Normal, &format!("B3 {selector} {code}"), spare(2, 0x8090));
        (system.stack::<3>()[2] & u32::from(Flags::ZERO.bits()) != 0, system.eax())
    };
    assert_eq!(examine("30", "0F 03 C3"), (true, 0x2FFF), "lsl");
    assert_eq!(examine("30", "0F 02 C3"), (true, 0x80_9000), "lar");
    assert_eq!(examine("33", "0F 02 C3"), (false, 0), "lar with too little privilege");
    assert_eq!(examine("30", "0F 00 E3"), (true, 0), "verr");
    assert_eq!(examine("30", "0F 00 EB"), (false, 0), "verw");
    assert_eq!(examine("02", "63 D8"), (true, 2), "arpl");
}

#[test]
fn a_local_table_serves_selectors_once_it_is_loaded() {
    // mov al, 30h; lldt ax; mov al, 0Ch; mov ds, eax; mov eax, [ebx]
    let system = expect(Normal, "B0 30 0F 00 D0 B0 0C 8E D8 8B 03", |system| {
        system.describe(SPARE, segment(0x5000, 15, 0x82));
        system.cpu.mem.write_linear(0x5008, &segment(0x30_0000, 9, 0x92).to_le_bytes());
        system.poke(0x30_0000, &[77]);
    });
    assert_eq!(system.eax(), 77);
}

#[test]
fn the_coprocessor_can_be_withheld_or_report_its_errors_itself() {
    let with = |bits| move |system: &mut System| system.cpu.system.control |= bits;
    expect(Interrupt(7, 0), "D9 E8", with(Control::EMULATE_COPROCESSOR));
    expect(Interrupt(7, 1), "9B D9 E8", with(Control::TASK_SWITCHED));
    expect(Interrupt(7, 0), "9B", with(Control::TASK_SWITCHED | Control::MONITOR_COPROCESSOR));
    // push 37Bh; fldcw [esp]; fld1; fldz; fdivp; nop; wait
    expect(
        Interrupt(16, 15),
        "68 7B 03 00 00 D9 2C 24 D9 E8 D9 EE DE F9 90 9B",
        with(Control::NUMERIC_ERROR),
    );
}

#[test]
fn the_486_checks_alignment_for_a_user_who_asks() {
    // push 40000h; popfd; mov eax, [2]
    let code = "68 00 00 04 00 9D A1 02 00 00 00";
    let with_mask = |system: &mut System| system.cpu.system.control |= Control::ALIGNMENT_MASK;
    expect(Normal, code, with_mask);
    expect(Normal, code, System::become_user);
    expect(Fault(17, 0, 6), code, |system| {
        with_mask(system);
        system.become_user();
    });
}

#[test]
fn a_limit_outlasts_the_return_to_real_mode() {
    let mut machine = Machine::new(Model::I386);
    machine.cpu.mem.write_linear(8, &segment(0, 0xF_FFFF, 0x8092).to_le_bytes());
    machine.cpu.mem.write_linear(0x5_0010, &[0x34, 0x12]);
    // inc ax; mov cr0, eax; mov bl, 8; mov ds, bx; dec ax; mov cr0, eax; inc ax; mov ds, ax; mov ax, [dword 50000h]
    let end = machine.run(&hex("40 0F 22 C0 B3 08 8E DB 48 0F 22 C0 40 8E D8 67 A1 00 00 05 00"));
    assert_eq!((end, machine.cpu.regs.ax()), (None, 0x1234));
}

#[test]
fn the_286_leaves_protected_mode_only_by_a_reset() {
    let mut machine = Machine::new(Model::I286);
    // inc ax; lmsw ax; dec ax; lmsw ax; smsw ax
    machine.run(&hex("40 0F 01 F0 48 0F 01 F0 0F 01 E0"));
    assert_eq!((machine.cpu.regs.ax(), machine.cpu.regs.cs()), (0xFFF1, START.seg));
    machine.cpu.reset();
    assert_eq!((machine.cpu.is_protected(), machine.cpu.regs.cs_ip()), (false, SegOff::new(0xF000, 0xFFF0)));
}
