//! What the recordings leave out: models, the trap flag, faults and code that changes.

use super::machine::{HLT, MODELS, Machine, START, Tier, hex};
use crate::cpu::{Engine, Model, Reg};

fn ax_after(model: Model, code: &str) -> u16 {
    let mut machine = Machine::new(model);
    assert_eq!(machine.run(&hex(code)), None);
    machine.cpu.regs.ax()
}

/// The interrupt that the code ends in, and the offset within the code that was pushed for it.
fn fault(model: Model, code: &str) -> Option<(u16, u16)> {
    let mut machine = Machine::new(model);
    machine.run(&hex(code)).map(|interrupt| (interrupt, machine.cpu.pop() - START.off))
}

#[test]
fn the_upper_flags_tell_the_models_apart() {
    // push ax; popf; pushf; pop ax; and ax, 0F000h
    let after_loading = |ax| MODELS.map(|model| ax_after(model, &format!("B8 00 {ax} 50 9D 9C 58 25 00 F0")));
    assert_eq!(after_loading("00"), [0xF000, 0, 0]);
    assert_eq!(after_loading("F0"), [0xF000, 0, 0x7000]);
}

#[test]
fn the_386_has_no_alignment_flag() {
    // push dword 40000h; popfd; pushfd; pop ax; pop ax
    assert_eq!(ax_after(Model::I386, "66 68 00 00 04 00 66 9D 66 9C 58 58"), 0);
}

#[test]
fn the_486_has_the_alignment_flag_and_its_own_instructions() {
    let ax_after = |code| ax_after(Model::I486, code);
    assert_eq!(ax_after("66 68 00 00 24 00 66 9D 66 9C 58 58"), 4, "AC can be set, and ID cannot");
    assert_eq!(ax_after("66 B8 11 22 33 44 66 0F C8"), 0x3344, "bswap eax");
    // mov ax, 5; mov bx, 5 or 6; mov cx, 9; cmpxchg bx, cx; add ax, bx
    assert_eq!(ax_after("B8 05 00 BB 05 00 B9 09 00 0F B1 CB 01 D8"), 5 + 9);
    assert_eq!(ax_after("B8 05 00 BB 06 00 B9 09 00 0F B1 CB 01 D8"), 6 + 6);
    assert_eq!(fault(Model::I486, "0F A2"), Some((6, 0)), "cpuid");
    assert_eq!(fault(Model::I486, "F0 90"), Some((6, 0)), "lock nop");
}

#[test]
fn only_the_8086_pushes_the_new_sp_and_shifts_beyond_31() {
    // push sp; pop ax; sub ax, sp
    assert_eq!(MODELS.map(|model| ax_after(model, "54 58 29 E0")), [0xFFFE, 0, 0]);
    // mov ax, 1; mov cl, 33; shl ax, cl
    assert_eq!(MODELS.map(|model| ax_after(model, "B8 01 00 B1 21 D3 E0")), [0, 2, 2]);
}

#[test]
fn only_the_387_starts_with_two_infinities() {
    // fninit; fld1; fldz; fdivp; fld st0; fchs; fcompp; fnstsw [0]; mov ax, [0]; and ax, 4000h
    let code = "DB E3 D9 E8 D9 EE DE F9 D9 C0 D9 E0 DE D9 DD 3E 00 00 A1 00 00 25 00 40";
    assert_eq!(MODELS.map(|model| ax_after(model, code)), [0x4000, 0x4000, 0]);
}

#[test]
fn an_instruction_that_the_model_lacks_raises_int_6_at_its_start() {
    let lacking = |code: &str| MODELS.map(|model| fault(model, &format!("90 {code}")) == Some((6, 1)));
    assert_eq!(lacking("6A 01"), [true, false, false], "push 1");
    assert_eq!(lacking("0F 01 E0"), [true, false, false], "smsw ax");
    assert_eq!(lacking("66 40"), [true, true, false], "inc eax");
    assert_eq!(lacking("8C E0"), [true, true, false], "mov ax, fs");
    assert_eq!(lacking("D9 FE"), [true, true, false], "fsin");
    for later in
        ["0F A2", "0F C8", "0F 31", "0F 44 C1", "0F 1F C0", "0F C1 C0", "DB F1", "63 C0", "FE 38 00 00"]
    {
        assert_eq!(lacking(later), [true; 3], "{later}");
    }
}

#[test]
fn xadd_runs_on_the_386_unless_the_program_handles_int_6() {
    // mov word [0], 3; mov ax, 4; xadd [0], ax; xadd ax, ax; add ax, [0]
    let code = "C7 06 00 00 03 00 B8 04 00 0F C1 06 00 00 0F C1 C0 03 06 00 00";
    assert_eq!(fault(Model::I386, code), Some((6, 9)));
    let mut machine = Machine::new(Model::I386);
    machine.leave_unhandled(6);
    assert_eq!((machine.run(&hex(code)), machine.cpu.regs.ax()), (None, 6 + 7));
}

#[test]
fn a_locked_jump_after_a_comparison_faults_with_the_flags_of_that() {
    for tier in [Tier::Interpreter, Tier::Compiler] {
        let mut machine = Machine::in_tier(Model::I386, tier);
        // cmp ax, 1; lock je next; xor ax, ax
        assert_eq!(machine.run(&hex("3D 01 00 F0 74 00 31 C0")), Some(6), "{tier:?}");
        assert!(machine.cpu.regs.status.carry, "{tier:?}");
    }
}

#[test]
fn programs_that_take_turns_at_one_address_each_run_their_own_code() {
    // mov ax, first; call add; hlt; add: add ax, 1; jmp next; next: add ax, second; ret
    let mut machine = Machine::new(Model::I386);
    for (first, second) in [(1, 2), (1, 4), (8, 2), (1, 2), (8, 4), (1, 4), (1, 2)] {
        machine.run(&hex(&format!("B8 0{first} 00 E8 01 00 F4 05 01 00 EB 00 05 0{second} 00 C3")));
        assert_eq!(machine.cpu.regs.ax(), first + 1 + second);
    }
}

#[test]
fn a_program_that_returns_with_one_block_changed_runs_that_change() {
    let mut machine = Machine::new(Model::I386);
    // xor ax, ax; and twenty times: add al, 1; jmp next
    let program = [hex("31 C0"), hex("04 01 EB 00").repeat(20)].concat();
    for (addend, sum) in [(1, 20), (1, 20), (5, 24), (1, 20), (5, 24)] {
        let mut code = program.clone();
        code[43] = addend;
        machine.run(&code);
        assert_eq!(machine.cpu.regs.ax(), sum);
        machine.run(&vec![0x90; code.len()]);
    }
}

#[test]
fn an_indirect_call_follows_its_pointer_after_it_is_compiled() {
    // mov word [0], 120h; mov [2], cs; mov cx, 200; again: call; cmp cx, 50; jne next; mov byte [0], 23h;
    // next: loop again; hlt; and at 120h and 123h, routines that add 1 and 2
    for (call, back) in [("FF 16", "C3"), ("FF 1E", "CB")] {
        let start = "C7 06 00 00 20 01 8C 0E 02 00 B9 C8 00";
        let code = format!(
            "{start} {call} 00 00 83 F9 32 75 05 C6 06 00 00 23 E2 F0 F4 90 90 40 90 {back} 40 40 {back}"
        );
        let mut machine = Machine { engine: Engine::default(), ..Machine::new(Model::I386) };
        assert_eq!((machine.run(&hex(&code)), machine.cpu.regs.ax()), (None, 151 + 2 * 49));
    }
}

#[test]
fn a_search_ends_alike_in_every_tier_at_any_distance() {
    for (distance, count) in (0..20).flat_map(|distance| [0, 1, 8, 16, 17, 40].map(|count| (distance, count)))
    {
        // mov di, 200h; mov cx, count; mov byte [di + distance], 1; then repe cmpsb, or repne scasb for 1
        for search in ["F3 A6", "B0 01 F2 AE"] {
            let code = hex(&format!("BF 00 02 B9 {count:02X} 00 C6 45 {distance:02X} 01 {search} F4"));
            let ends = Tier::ALL.map(|tier| {
                let (Machine { mut cpu, mut engine }, mut budget) =
                    (Machine::in_tier(Model::I386, tier), 1000);
                cpu.mem.write(START, &code);
                cpu.regs.set_cs_ip(START);
                tier.run(&mut engine, &mut cpu, &mut budget);
                assert_eq!(cpu.regs.di(), 0x200 + count.min(distance + 1));
                (cpu.regs, budget)
            });
            assert!(ends.iter().all(|end| *end == ends[0]), "{search} {distance} {count}");
        }
    }
}

#[test]
fn a_real_mode_segment_ends_at_64_kb() {
    // mov byte [0], 12h; mov ax, [0FFFFh]
    let code = "C6 06 00 00 12 A1 FF FF";
    assert_eq!(MODELS.map(|model| fault(model, code)), [None, Some((13, 5)), Some((13, 5))]);
    let mut machine = Machine::new(Model::I386);
    machine.leave_unhandled(13);
    assert_eq!((machine.run(&hex(code)), machine.cpu.regs.ax()), (None, 0x1200));
    // mov ax, [bp - 1]
    assert_eq!(MODELS.map(|model| fault(model, "8B 46 FF")), [None, Some((13, 0)), Some((12, 0))]);
    assert_eq!(fault(Model::I386, "90 67 A0 00 00 01 00"), Some((13, 1)), "mov al, [10000h]");
}

/// The values are those of SingleStepTests' recordings of a Harris 80C286.
#[test]
fn the_286_has_moved_on_when_it_reports_an_overrun() {
    // How far SI, DI and CX have gone, from a start at these offsets with CX = 9.
    let moved = |code: &str, si: u16, di: u16| {
        let mut machine = Machine::new(Model::I286);
        [(Reg::Si, si), (Reg::Di, di), (Reg::Cx, 9)]
            .into_iter()
            .for_each(|(reg, value)| machine.cpu.regs.set(reg, value));
        assert_eq!(machine.run(&hex(code)), Some(13), "{code}");
        let regs = &machine.cpu.regs;
        (regs.si().wrapping_sub(si), regs.di().wrapping_sub(di), 9 - regs.cx())
    };
    assert_eq!(moved("A5", 0xFFFF, 0), (2, 0, 0), "movsw");
    assert_eq!(moved("F3 A5", 0xFFFF, 0), (2, 0, 1));
    assert_eq!(moved("F3 A5", 0, 0xFFFF), (2, 2, 2));
    assert_eq!(moved("F3 A7", 0xFFFF, 0), (2, 2, 1), "cmpsw");
    assert_eq!(moved("F3 A7", 0, 0xFFFF), (0, 2, 0));
    assert_eq!(moved("F3 AB", 0, 0xFFFF), (0, 2, 2), "stosw");
    assert_eq!(moved("F3 AF", 0, 0xFFFF), (0, 2, 1), "scasw");
    assert_eq!(fault(Model::I286, "26 26 26 26 26 26 26 26 26 26 90"), Some((13, 0)), "eleven bytes");
}

#[test]
fn a_32_bit_address_scales_its_index() {
    // mov word [20h], 1234h; mov bx, 4; mov ax, [ebx + ebx*4 + 12]
    assert_eq!(ax_after(Model::I386, "C7 06 20 00 34 12 BB 04 00 67 8B 44 9B 0C"), 0x1234);
}

#[test]
fn enter_copies_the_outer_frames() {
    // mov bp, 10h; mov word [bp-2], 77h; enter 4, 2; mov ax, [bp-2]; add ax, bp; sub ax, sp
    assert_eq!(ax_after(Model::I286, "BD 10 00 C7 46 FE 77 00 C8 04 00 02 8B 46 FE 01 E8 29 E0"), 0x77 + 8);
}

#[test]
fn the_trap_comes_one_instruction_after_the_flag_is_set() {
    // mov ax, 100h; push ax; popf
    let stepping = |code: &str| fault(Model::I386, &format!("B8 00 01 50 9D {code}"));
    assert_eq!(stepping("90 90"), Some((1, 6)));
    assert_eq!(stepping("8E D0 90 90"), Some((1, 8)), "a load of SS holds it off");
    assert_eq!(stepping("CD 21"), Some((0x21, 7)), "INT clears the flag");
    assert_eq!(
        fault(Model::I386, "B1 05 B8 00 01 50 9D F3 AC"),
        Some((1, 7)),
        "REP stops after each element"
    );
}

#[test]
fn an_unmasked_coprocessor_exception_interrupts() {
    // mov word [0], 37Bh; fldcw [0]; fld1; fldz; fdivp
    let code = "C7 06 00 00 7B 03 D9 2E 00 00 D9 E8 D9 EE DE F9";
    assert_eq!(MODELS.map(|model| fault(model, code)), [Some((2, 16)), Some((0x75, 16)), Some((0x75, 16))]);
}

#[test]
fn an_empty_source_is_reported_before_a_full_stack() {
    // fld1; fincstp; fld st1; fnstsw ax; and ax, 241h: invalid and stack fault, with C1 clear
    assert_eq!(ax_after(Model::I386, "D9 E8 D9 F7 D9 C1 DF E0 25 41 02"), 0x41);
}

#[test]
fn a_store_changes_the_very_next_instruction() {
    // mov byte [106h], 7; mov al, 1
    assert_eq!(ax_after(Model::I386, "C6 06 06 01 07 B0 01"), 7);
}

#[test]
fn a_loop_can_patch_a_routine_that_it_calls() {
    // mov cx, 100; again: mov [10Fh], cx; call add; loop again; hlt; nop; add: add ax, 0; ret
    assert_eq!(ax_after(Model::I386, "B9 64 00 89 0E 0F 01 E8 04 00 E2 F7 F4 90 05 00 00 C3"), 5050);
}

#[test]
fn a_string_copy_over_code_takes_effect() {
    // mov di, 10Ah; mov cx, 2; mov al, 40h; rep stosb; nop; nop
    assert_eq!(ax_after(Model::I386, "BF 0A 01 B9 02 00 B0 40 F3 AA 90 90"), 0x42);
}

#[test]
fn an_overlapping_copy_repeats_its_first_element() {
    // mov byte [0], 5; inc di; mov cx, 9; rep movsb; mov ax, [8]
    assert_eq!(ax_after(Model::I8086, "C6 06 00 00 05 47 B9 09 00 F3 A4 A1 08 00"), 0x0505);
}

#[test]
fn code_at_the_top_of_memory_follows_a20() {
    let mut machine = Machine::new(Model::I386);
    machine.cpu.mem.write_linear(0x500, &[0xB0, 1, HLT]);
    machine.cpu.mem.write_linear(0x10_0500, &[0xB0, 2, HLT]);
    for (a20, al) in [(false, 1), (true, 2), (false, 1)] {
        machine.cpu.mem.set_a20(a20);
        machine.run(&hex("EA 10 05 FF FF"));
        assert_eq!(machine.cpu.regs.al(), al);
    }
}
