//! Macros that turn facts about an instruction into type parameters of its handler.

/// Evaluates `$body` with `$P` standing for the register operand `$register`, or for memory.
macro_rules! with_place {
    ($kind:expr, $P:ident = $register:ty => $body:expr) => {
        match $kind {
            Kind::Memory => with_type!($P = Mem => $body),
            _ => with_type!($P = $register => $body),
        }
    };
}

/// Evaluates `$body` with `$D` and `$S` standing for a destination and a source.
macro_rules! with_pair {
    ($kinds:expr, $D:ident, $S:ident => $body:expr) => {
        match $kinds {
            [_, Kind::Memory, _] => with_type!($D = First => with_type!($S = Mem => $body)),
            [first, Kind::Immediate, _] => with_place!(first, $D = First => with_type!($S = Imm => $body)),
            [first, ..] => with_place!(first, $D = First => with_type!($S = Second => $body)),
        }
    };
}

/// Evaluates `$body` with the constant `$C` standing for the value of `$number`, if that is listed.
macro_rules! with_constant {
    ($number:expr, $C:ident in [$($value:literal)*] => $body:expr) => {
        match $number {
            $($value => {
                const $C: u8 = $value;
                Some($body)
            })*
            _ => None,
        }
    };
}

pub(super) use {with_constant, with_pair, with_place};
