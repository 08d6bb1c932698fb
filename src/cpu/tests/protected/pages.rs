//! Paging, and changes to the page tables under running code.

use super::End::{Fault, Normal};
use super::*;

/// The page that the tests map, and its entry.
const PAGE: u32 = 0x5_0000;
const ENTRY: u32 = PAGE_TABLE + 4 * 0x50;
const READ: &str = "A1 04 00 05 00";
const WRITE: &str = "A3 04 00 05 00";
/// mov dword [ENTRY], 301007h
const REMAP: &str = "C7 05 40 11 02 00 07 10 30 00";
const RELOAD_CR3: &str = "0F 20 DA 0F 22 DA";
const INVLPG: &str = "0F 01 3D 00 00 05 00";

fn mapped(bits: u32) -> impl Fn(&mut System) {
    move |system| {
        system.enable_paging();
        system.poke(ENTRY, &[0x30_0000 | bits]);
        system.poke(0x30_0004, &[11]);
        system.poke(0x30_1004, &[22]);
    }
}

fn mapped_for_user(bits: u32) -> impl Fn(&mut System) {
    move |system| {
        system.become_user();
        mapped(bits)(system);
    }
}

#[test]
fn an_access_goes_through_the_tables_and_marks_them() {
    let read = expect(Normal, READ, mapped(7));
    assert_eq!((read.eax(), read.peek(ENTRY), read.peek(DIRECTORY)), (11, 0x30_0027, PAGE_TABLE | 0x27));
    let written = expect(Normal, &format!("{READ} 40 {WRITE}"), mapped(7));
    assert_eq!((written.peek(0x30_0004), written.peek(ENTRY)), (12, 0x30_0067));
}

#[test]
fn a_page_fault_tells_its_cause_and_address() {
    assert_eq!(expect(Fault(14, 0, 0), READ, mapped(6)).cpu.system.fault_address, PAGE + 4);
    expect(Fault(14, 2, 0), WRITE, mapped(6));
    expect(Fault(14, 5, 0), READ, mapped_for_user(3));
    expect(Fault(14, 7, 5), &format!("{READ} {WRITE}"), mapped_for_user(5));
    expect(Fault(14, 0, 0), "A1 00 00 40 00", mapped(7));
    expect(Fault(14, 0, PAGE - CODE), "E9 FB FF 03 00", mapped(6));
}

#[test]
fn the_supervisor_heeds_read_only_pages_only_under_write_protection() {
    expect(Normal, WRITE, mapped(1));
    // mov edx, cr0; bts edx, 16; mov cr0, edx
    expect(Fault(14, 3, 15), &format!("{WRITE} 0F 20 C2 0F BA EA 10 0F 22 C2 {WRITE}"), mapped(1));
}

#[test]
fn an_access_across_pages_is_done_whole_or_not_at_all() {
    // dec eax; mov [4FFF0h], eax; mov [4FFFEh], eax
    let code = "48 A3 F0 FF 04 00 A3 FE FF 04 00";
    let done = expect(Normal, code, mapped(7));
    assert_eq!((done.peek(PAGE - 4), done.peek(0x30_0000), done.peek(PAGE)), (0xFFFF_0000, 0xFFFF, 0));
    let refused = expect(Fault(14, 2, 6), code, mapped(6));
    assert_eq!((refused.peek(PAGE - 4), refused.cpu.system.fault_address), (0, PAGE));
}

#[test]
fn a_changed_entry_counts_once_the_tlb_is_told() {
    for (flush, value) in [("90", 11), (RELOAD_CR3, 22), (INVLPG, 22)] {
        assert_eq!(expect(Normal, &format!("{READ} {REMAP} {flush} {READ}"), mapped(7)).eax(), value);
    }
}

#[test]
fn code_follows_its_page() {
    // mov ebx, PAGE; call ebx; ...; call ebx
    for flush in [RELOAD_CR3, INVLPG] {
        let system = expect(Normal, &format!("BB 00 00 05 00 FF D3 {REMAP} {flush} FF D3"), |system| {
            mapped(7)(system);
            system.put_code(0x30_0000, "04 01 C3");
            system.put_code(0x30_1000, "04 10 C3");
        });
        assert_eq!(system.eax(), 0x11);
    }
}

#[test]
fn an_instruction_across_pages_follows_both_and_sees_writes_through_an_alias() {
    // mov ebx, PAGE - 2; call ebx; inc byte [300000h]; call ebx
    let system = expect(Normal, "BB FE FF 04 00 FF D3 FE 05 00 00 30 00 FF D3", |system| {
        mapped(7)(system);
        system.cpu.mem.write_linear(PAGE as usize - 2, &[0x05, 0x01]);
        system.put_code(0x30_0000, "02 00 00 C3");
    });
    assert_eq!(system.eax(), 0x0201 + 0x0301);
}

#[test]
fn a_handler_can_supply_the_page_and_restart_the_instruction() {
    let system = expect(Normal, "F9 13 05 04 00 05 00", |system| {
        mapped(6)(system);
        // add esp, 4; iretd
        system.put_code(0x5000, &format!("{REMAP} 83 C4 04 CF"));
        system.set_gate(14, gate(KERNEL_CODE, 0x5000, 0x8E00));
    });
    assert_eq!(system.eax(), 22 + 1, "ADC still finds its carry");
}

#[test]
fn addresses_beyond_memory_read_as_ones() {
    // mov [0F0000000h], eax; mov eax, [0F0000000h]
    assert_eq!(expect(Normal, "A3 00 00 00 F0 A1 00 00 00 F0", as_kernel).eax(), u32::MAX);
    assert_eq!(
        expect(Normal, &format!("{WRITE} {READ} {WRITE} {READ}"), mapped(0xF000_0007)).eax(),
        u32::MAX
    );
}
