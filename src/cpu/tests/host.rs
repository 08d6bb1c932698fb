//! The 386's and the 387's instructions, run on seeded operands both here and on the host processor.

#![allow(unsafe_code, reason = "the host's instructions are the reference")]

use std::arch::asm;

use proptest::prelude::Rng;
use proptest::test_runner::TestRng;

use super::machine::{Machine, Tier, pick, seeded};
use crate::cpu::{Flags, Model, Reg, SegOff};

const ROUNDS: usize = if cfg!(debug_assertions) { 300 } else { 20_000 };

/// EAX, ECX and EDX, then the flags.
type Integers = [u64; 4];

/// An instruction's bytes, the flags that it defines, and the same instruction on the host.
type IntegerCase = (&'static [u8], Flags, fn(&mut Integers));

macro_rules! integer {
    ($defined:expr, $($byte:literal),+) => {
        (&[$($byte),+], $defined, |[ax, cx, dx, flags]| {
            // SAFETY: the instruction touches only these registers and the arithmetic flags.
            unsafe {
                asm!("push {flags}", "popfq", $(concat!(".byte ", $byte),)+ "pushfq", "pop {flags}",
                    flags = inout(reg) *flags, inout("rax") *ax, inout("rcx") *cx, inout("rdx") *dx);
            }
        })
    };
}

const ALL: Flags = Flags::from_bits_truncate(0x08D5);
const LOGIC: Flags = ALL.difference(Flags::AUXILIARY);
const SHIFT: Flags = LOGIC.difference(Flags::OVERFLOW);
const ROTATE: Flags = ALL.difference(Flags::OVERFLOW);
const PRODUCT: Flags = Flags::CARRY.union(Flags::OVERFLOW);

fn operand(rng: &mut TestRng) -> u64 {
    let edge = pick(rng, &[0, 1, 0x7F, 0x80, 0xFFFF, 0x7FFF_FFFF, 0x8000_0000, u32::MAX]);
    let choices = [edge, rng.next_u32(), rng.next_u32(), rng.next_u32() >> (rng.next_u32() % 32)];
    pick(rng, &choices).into()
}

fn compare_integers(cases: &[IntegerCase], prepare: impl Fn(&mut Integers)) {
    let (mut rng, mut machine) = (seeded(), Machine::new(Model::I386));
    let registers = [Reg::Ax, Reg::Cx, Reg::Dx];
    for &(bytes, defined, host) in cases {
        for _ in 0..ROUNDS {
            let mut before = [0; 4].map(|_| operand(&mut rng));
            before[3] &= u64::from(ALL.bits());
            prepare(&mut before);
            registers.iter().zip(before).for_each(|(&reg, value)| machine.cpu.regs.set32(reg, value as u32));
            machine.cpu.load_flags_word(before[3] as u16);
            // The prefix makes the operands 32 bits wide in real mode.
            assert_eq!(machine.run(&[&[0x66], bytes].concat()), None);
            let mut expected = before;
            host(&mut expected);
            expected[3] &= u64::from(defined.bits());
            let [ax, cx, dx] = registers.map(|reg| u64::from(machine.cpu.regs.get32(reg)));
            let actual = [ax, cx, dx, (machine.cpu.regs.flags() & defined).bits().into()];
            assert_eq!(actual, expected, "{bytes:02X?} on {before:X?}");
        }
    }
}

#[test]
fn wide_integer_instructions_match_the_host() {
    #[rustfmt::skip]
    let cases: &[IntegerCase] = &[
        // add, or, adc, sbb, and, sub, xor, cmp and test eax, ecx; add eax, -3
        integer!(ALL, 0x01, 0xC8), integer!(LOGIC, 0x09, 0xC8), integer!(ALL, 0x11, 0xC8),
        integer!(ALL, 0x19, 0xC8), integer!(LOGIC, 0x21, 0xC8), integer!(ALL, 0x29, 0xC8),
        integer!(LOGIC, 0x31, 0xC8), integer!(ALL, 0x39, 0xC8), integer!(LOGIC, 0x85, 0xC8),
        integer!(ALL, 0x83, 0xC0, 0xFD),
        // inc, dec, not and neg eax; xchg eax, ecx; cwde; cdq
        integer!(ALL, 0xFF, 0xC0), integer!(ALL, 0xFF, 0xC8), integer!(ALL, 0xF7, 0xD0),
        integer!(ALL, 0xF7, 0xD8), integer!(ALL, 0x91), integer!(ALL, 0x98), integer!(ALL, 0x99),
        // mul and imul ecx; imul eax, ecx; imul eax, ecx, -7
        integer!(PRODUCT, 0xF7, 0xE1), integer!(PRODUCT, 0xF7, 0xE9), integer!(PRODUCT, 0x0F, 0xAF, 0xC1),
        integer!(PRODUCT, 0x6B, 0xC1, 0xF9),
        // rol, ror, rcl, rcr, shl, shr and sar eax, by cl and by 1
        integer!(ROTATE, 0xD3, 0xC0), integer!(ROTATE, 0xD3, 0xC8), integer!(ROTATE, 0xD3, 0xD0),
        integer!(ROTATE, 0xD3, 0xD8), integer!(SHIFT, 0xD3, 0xE0), integer!(SHIFT, 0xD3, 0xE8),
        integer!(SHIFT, 0xD3, 0xF8), integer!(ALL, 0xD1, 0xC0), integer!(ALL, 0xD1, 0xC8),
        integer!(ALL, 0xD1, 0xD0), integer!(ALL, 0xD1, 0xD8), integer!(LOGIC, 0xD1, 0xE0),
        integer!(LOGIC, 0xD1, 0xE8), integer!(LOGIC, 0xD1, 0xF8),
        // shld and shrd eax, edx, by cl and by 1
        integer!(SHIFT, 0x0F, 0xA5, 0xD0), integer!(SHIFT, 0x0F, 0xAD, 0xD0),
        integer!(LOGIC, 0x0F, 0xA4, 0xD0, 1), integer!(LOGIC, 0x0F, 0xAC, 0xD0, 1),
        // bt, bts, btr and btc eax, ecx; btc eax, 45; bsf and bsr eax, ecx
        integer!(Flags::CARRY, 0x0F, 0xA3, 0xC8), integer!(Flags::CARRY, 0x0F, 0xAB, 0xC8),
        integer!(Flags::CARRY, 0x0F, 0xB3, 0xC8), integer!(Flags::CARRY, 0x0F, 0xBB, 0xC8),
        integer!(Flags::CARRY, 0x0F, 0xBA, 0xF8, 45),
        integer!(Flags::ZERO, 0x0F, 0xBC, 0xC1), integer!(Flags::ZERO, 0x0F, 0xBD, 0xC1),
        // movzx and movsx eax, from ch and from cx; setg, setbe and setp ah
        integer!(ALL, 0x0F, 0xB6, 0xC5), integer!(ALL, 0x0F, 0xB7, 0xC1), integer!(ALL, 0x0F, 0xBE, 0xC5),
        integer!(ALL, 0x0F, 0xBF, 0xC1), integer!(ALL, 0x0F, 0x9F, 0xC4), integer!(ALL, 0x0F, 0x96, 0xC4),
        integer!(ALL, 0x0F, 0x9A, 0xC4),
    ];
    compare_integers(cases, |_| ());
}

#[test]
fn wide_division_matches_the_host() {
    // The operands are kept to those whose quotient fits.
    compare_integers(&[integer!(Flags::empty(), 0xF7, 0xF1)], |[_, cx, dx, _]| {
        *cx = (*cx).max(1);
        *dx %= *cx;
    });
    compare_integers(&[integer!(Flags::empty(), 0xF7, 0xF9)], |[_, cx, dx, _]| {
        *cx |= 4;
        *cx &= !3;
        *dx = u64::from((*dx as i32).wrapping_rem(*cx as i32 / 4) as u32);
    });
}

/// What an x87 instruction works on: the control word, the status word afterwards, ST(1) and ST(0)
/// before and after, and a memory operand.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
struct Floats {
    control: u128,
    status: u128,
    stack: [u128; 2],
    memory: u128,
    /// Where FNSTENV stores, which masks every exception.
    scratch: [u128; 2],
}

/// The instruction's two bytes on the host, where a memory operand is `[rdi]`.
type FloatCase = ([u8; 2], fn(&mut Floats));

macro_rules! float {
    ($($opcode:literal $modrm:literal),+ $(,)?) => {
        &[$(([$opcode, $modrm], |floats: &mut Floats| {
            let floats: *mut Floats = floats;
            // SAFETY: it accesses only `floats`, masks what is pending before it waits, and resets the x87.
            unsafe {
                asm!("fninit", "fldcw [{0}]", "fld tbyte ptr [{0} + 48]", "fld tbyte ptr [{0} + 32]",
                    "lea rdi, [{0} + 64]", concat!(".byte ", $opcode, ",", $modrm), "fnstsw [{0} + 16]",
                    "fnstenv [{0} + 80]",
                    "fstp tbyte ptr [{0} + 32]", "fstp tbyte ptr [{0} + 48]", "fninit",
                    in(reg) floats, out("rdi") _, out("st(0)") _, out("st(1)") _, out("st(2)") _, out("st(3)") _,
                    out("st(4)") _, out("st(5)") _, out("st(6)") _, out("st(7)") _);
            }
        })),+]
    };
}

/// Runs the same sequence on the emulator, where the ModR/M byte that meant `[rdi]` means `[bx]`.
fn emulate(machine: &mut Machine, instruction: [u8; 2], floats: Floats) -> Floats {
    let field = |number: u16| SegOff::new(machine.cpu.regs.ds(), 16 * number);
    let fields = [0, 1, 2, 3, 4].map(field);
    let values = [floats.control, floats.status, floats.stack[0], floats.stack[1], floats.memory];
    fields.iter().zip(values).for_each(|(&at, value)| machine.cpu.mem.write(at, &value.to_le_bytes()));
    machine.cpu.regs.set_bx(64);
    let before = [0xDB, 0xE3, 0xD9, 0x6F, 0xC0, 0xDB, 0x6F, 0xF0, 0xDB, 0x6F, 0xE0];
    let after = [0xDD, 0x7F, 0xD0, 0xD9, 0x77, 0x10, 0xDB, 0x7F, 0xE0, 0xDB, 0x7F, 0xF0];
    assert_eq!(machine.run(&[&before[..], &instruction, &after].concat()), None);
    let [control, status, top, next, memory] =
        fields.map(|at| u128::from_le_bytes(machine.cpu.mem.array(at)));
    Floats { control, status, stack: [top, next], memory, ..floats }
}

/// An 80-bit value of any class, mostly near 1 or near the limits of one of the formats.
fn any_float(rng: &mut TestRng) -> u128 {
    let random = rng.next_u64();
    let significand = pick(rng, &[random, random, random << 40, random << 60, 0, u64::MAX]);
    let centres = [0, 0, 0, 0, 0, 15, 31, 62, 127, -135, 1023, -1040, 16383, -16383, -16383 / 2];
    let exponent = (0x3FFF + pick(rng, &centres) + rng.next_u32() as i32 % 8).clamp(0, 0x7FFF) as u128;
    let is_normal = exponent != 0 && !rng.next_u32().is_multiple_of(100);
    let significand = significand >> 1 | u64::from(is_normal) << 63;
    u128::from(rng.next_u32() & 0x8000) << 64 | exponent << 64 | u128::from(significand)
}

fn float_cases(
    cases: &[FloatCase],
    masks: fn(&mut TestRng) -> u32,
    operand: impl Fn(&mut TestRng) -> u128,
    agree: impl Fn(Floats, Floats) -> bool,
) {
    let (mut rng, mut machine) = (seeded(), Machine::in_tier(Model::I386, Tier::Interpreter));
    let mut failures = Vec::new();
    machine.cpu.fpu.as_mut().unwrap().may_use_host = false;
    machine.cpu.mem.set_byte(machine.cpu.mem.vector(0x75), 0xCF);
    for &(instruction, host) in cases {
        failures.extend((0..ROUNDS).find_map(|_| {
            let masks = 0x40 | u128::from(masks(&mut rng));
            let control = masks | pick(&mut rng, &[0, 2, 3, 3]) << 8 | pick(&mut rng, &[0, 0, 1, 2, 3]) << 10;
            let bits = u128::from(rng.next_u64());
            let choices = [any_float(&mut rng), bits, bits >> 13, bits | 0x7FF0_0000_7F80_0000, bits & 0xFF];
            let memory = if instruction == FBLD { decimal(bits) } else { pick(&mut rng, &choices) };
            let before = Floats {
                control,
                status: 0,
                stack: [operand(&mut rng), operand(&mut rng)],
                memory,
                scratch: [0; 2],
            };
            let (actual, mut expected) = (emulate(&mut machine, instruction, before), before);
            host(&mut expected);
            expected.scratch = before.scratch;
            (!agree(actual, expected))
                .then(|| format!("{instruction:02X?} on {before:X?}\n gave {actual:X?}\n  not {expected:X?}"))
        }));
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn all_masked(_: &mut TestRng) -> u32 {
    0x3F
}

const FBLD: [u8; 2] = [0xDF, 0x27];

fn decimal(number: u128) -> u128 {
    u128::from_str_radix(&(number % 10u128.pow(18)).to_string(), 16).unwrap() | (number & 1) << 79
}

#[test]
fn exact_x87_instructions_match_the_host_bit_for_bit() {
    #[rustfmt::skip]
    let cases: &[FloatCase] = float![
        // The D8h group on registers, reversed, popping, and on each kind of memory operand.
        0xD8 0xC1, 0xD8 0xC9, 0xD8 0xD1, 0xD8 0xD9, 0xD8 0xE1, 0xD8 0xE9, 0xD8 0xF1, 0xD8 0xF9,
        0xDC 0xE1, 0xDC 0xE9, 0xDC 0xF1, 0xDC 0xF9, 0xDE 0xC1, 0xDE 0xE9, 0xDE 0xF9, 0xDE 0xD9,
        0xD8 0x07, 0xD8 0x17, 0xDC 0x0F, 0xDC 0x1F, 0xDC 0x3F, 0xDA 0x27, 0xDA 0x37, 0xDE 0x2F, 0xDE 0x17,
        // Loads and stores of each format.
        0xD9 0x07, 0xDD 0x07, 0xDB 0x2F, 0xDF 0x07, 0xDB 0x07, 0xDF 0x2F, 0xDF 0x27,
        0xD9 0x17, 0xDD 0x1F, 0xDB 0x3F, 0xDF 0x17, 0xDB 0x1F, 0xDF 0x3F, 0xDF 0x37,
        // fchs, fabs, ftst, fxam, fxtract, fsqrt, frndint, fscale, fucom, fucompp
        0xD9 0xE0, 0xD9 0xE1, 0xD9 0xE4, 0xD9 0xE5, 0xD9 0xF4, 0xD9 0xFA, 0xD9 0xFC, 0xD9 0xFD,
        0xDD 0xE1, 0xDA 0xE9,
        // The constants; fld, fxch and fstp; ffree, fincstp and fdecstp; an empty operand.
        0xD9 0xE8, 0xD9 0xE9, 0xD9 0xEA, 0xD9 0xEB, 0xD9 0xEC, 0xD9 0xED, 0xD9 0xEE,
        0xD9 0xC1, 0xD9 0xC9, 0xDD 0xD9, 0xDD 0xC1, 0xD9 0xF7, 0xD9 0xF6, 0xD8 0xC2, 0xD9 0xCA,
    ];
    float_cases(cases, all_masked, any_float, |actual, expected| actual == expected);
    float_cases(cases, |rng| rng.next_u32() & 0x3F, any_float, |actual, expected| actual == expected);
}

#[test]
fn x87_remainders_match_the_host() {
    // How far an incomplete reduction goes is the chip's own affair.
    const INCOMPLETE: u128 = 0x400;
    float_cases(float![0xD9 0xF8, 0xD9 0xF5], all_masked, any_float, |actual, expected| {
        actual == expected || actual.status & expected.status & INCOMPLETE != 0
    });
}

#[test]
fn x87_functions_are_within_a_last_place_of_the_host() {
    let with_exponent = |lowest: i32, highest: i32| {
        move |rng: &mut TestRng| {
            let exponent = 0x3FFF + lowest + (rng.next_u32() % (highest - lowest + 1) as u32) as i32;
            u128::from(rng.next_u32() & 0x8000 | exponent as u32) << 64 | u128::from(rng.next_u64() | 1 << 63)
        }
    };
    // Without its integer bit, the next number up is one more even across a power of two.
    let rank = |bits: u128| bits >> 64 << 63 | bits & (u128::from(u64::MAX) >> 1);
    let close = |actual: Floats, expected: Floats| {
        actual.stack.into_iter().zip(expected.stack).all(|(a, b)| rank(a).abs_diff(rank(b)) <= 1)
    };
    // fyl2x, fptan, fpatan, fsincos, fsin and fcos; then f2xm1 and fyl2xp1, whose domains are small.
    float_cases(
        float![0xD9 0xF1, 0xD9 0xF2, 0xD9 0xF3, 0xD9 0xFB, 0xD9 0xFE, 0xD9 0xFF],
        all_masked,
        with_exponent(-9, 20),
        close,
    );
    float_cases(float![0xD9 0xF0], all_masked, with_exponent(-40, -1), close);
    float_cases(float![0xD9 0xF9], all_masked, with_exponent(-40, -3), close);
}
