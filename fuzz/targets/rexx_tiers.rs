//! REXX that is interpreted, against the same as native code.

#![no_main]

use rexxbox_fuzz::{compare_tiers, machine};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    // The first loop has the program translated, and the second lets its values change form.
    let program = [b"/* */ do 9000; end; do fuzz_round = 1 to 5\n", input, b"\nend"].concat();
    compare_tiers(|| machine().max_steps(200_000).file("A.REX", &*program), "A.REX");
});
