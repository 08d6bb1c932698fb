//! Task switches.

use super::End::{Fault, Normal};
use super::*;
use crate::cpu::Flags;

const SECOND_TSS: u32 = 0x3200;
const ROUTINE: u32 = 0x5000;
const JUMP: &str = "EA 00 00 00 00 30 00";
const CALL: &str = "9A 00 00 00 00 30 00";

/// A 386 task that starts with EAX = 99.
fn second_task(routine: &str) -> impl Fn(&mut System) {
    move |system| {
        let (code, data) = (KERNEL_CODE.into(), KERNEL_DATA.into());
        system.describe(SPARE, segment(SECOND_TSS, 0x67, 0x89));
        system.poke(SECOND_TSS + 0x20, &[ROUTINE, 2, 99, 0, 0, 0, 0x7000, 0, 0, 0, data, code, data, data]);
        system.put_code(ROUTINE, routine);
    }
}

fn are_busy(system: &System) -> [bool; 2] {
    [TASK, SPARE].map(|selector| system.peek(GDT + u32::from(selector) + 4) & 0x200 != 0)
}

fn is_nested(system: &System) -> bool {
    system.stack::<3>()[2] & u32::from(Flags::NESTED_TASK.bits()) != 0
}

#[test]
fn a_jump_saves_one_task_and_starts_another() {
    let system = expect(Normal, &format!("B0 07 {JUMP}"), second_task("90"));
    assert_eq!((system.eax(), are_busy(&system), is_nested(&system)), (99, [false, true], false));
    assert_eq!([0x20, 0x28].map(|field| system.peek(TSS + field)), [CODE + 9, 7]);
    assert!(system.cpu.system.control.contains(Control::TASK_SWITCHED));
}

#[test]
fn a_call_nests_a_task_and_iret_returns_from_it() {
    let inside = expect(Normal, CALL, second_task("90"));
    assert_eq!(
        (inside.peek(SECOND_TSS), are_busy(&inside), is_nested(&inside)),
        (TASK.into(), [true, true], true)
    );
    let back = expect(Normal, &format!("B0 07 {CALL}"), second_task("CF"));
    assert_eq!((back.eax(), are_busy(&back), is_nested(&back)), (7, [true, false], false));
}

#[test]
fn a_task_gate_takes_a_fault_with_its_error_code() {
    let system = expect(Normal, "B0 40 8E D8", |system| {
        second_task("58")(system);
        system.set_gate(13, gate(SPARE, 0, 0x8500));
    });
    assert_eq!((system.eax(), system.peek(TSS + 0x20)), (0x40, CODE + 2));
}

#[test]
fn a_286_task_has_word_fields() {
    let system = expect(Normal, "EA 00 00 00 00 38 00", |system| {
        let fields = [ROUTINE as u16, 2, 99, 0, 0, 0, 0x7000, 0, 0, 0, 0, KERNEL_CODE, KERNEL_DATA, 0, 0];
        system.describe(SPARE, segment(SECOND_TSS, 0x2B, 0x81));
        system.describe(OTHER, gate(SPARE, 0, 0x8500));
        system.cpu.mem.write_linear(SECOND_TSS as usize + 0x0E, fields.map(u16::to_le_bytes).as_flattened());
        // movzx esp, sp
        system.put_code(ROUTINE, "0F B7 E4");
    });
    assert_eq!(system.cpu.regs.ax(), 99);
}

#[test]
fn a_task_must_be_available_present_and_long_enough() {
    expect(Fault(13, 0x28, 0), "EA 00 00 00 00 28 00", as_kernel);
    expect(Fault(11, 0x30, 0), JUMP, |system| system.describe(SPARE, segment(SECOND_TSS, 0x67, 0x09)));
    expect(Fault(10, 0x30, 0), JUMP, |system| system.describe(SPARE, segment(SECOND_TSS, 0x66, 0x89)));
}

#[test]
fn a_bad_segment_faults_in_the_new_task() {
    let system = expect(Fault(10, 0x28, ROUTINE.wrapping_sub(CODE)), JUMP, |system| {
        second_task("90")(system);
        system.poke(SECOND_TSS + 0x54, &[TASK.into()]);
    });
    assert_eq!(system.eax(), 99);
}

#[test]
fn a_task_brings_its_own_pages_and_may_ask_for_a_trap() {
    let system = expect(End::Interrupt(1, ROUTINE.wrapping_sub(CODE)), JUMP, |system| {
        second_task("90")(system);
        system.enable_paging();
        system.poke(0x3_0000, &[PAGE_TABLE | 7]);
        system.poke(SECOND_TSS + 0x1C, &[0x3_0000]);
        system.poke(SECOND_TSS + 0x64, &[1]);
    });
    assert_eq!((system.cpu.system.page_directory, system.cpu.system.debug.read(6)), (0x3_0000, 0xFFFF_8FF0));
}
