//! String functions that count in characters, and decode their arguments only if they must.

use super::{Args, Builtin, Outcome, Run};
use crate::rexx::state::State;

type Function = fn(&State, &Args) -> Outcome;

/// One function in its two forms, which agree on ASCII.
#[derive(Clone, Copy)]
pub struct Unicode {
    on_bytes: Function,
    on_characters: Function,
}

impl Unicode {
    /// Pairs two tables of the same functions.
    pub const fn table<const N: usize>(bytes: [Builtin; N], mut characters: [Builtin; N]) -> [Builtin; N] {
        let mut index = 0;
        while index < N {
            if let (Run::Pure(on_bytes), Run::Pure(on_characters)) = (bytes[index].run, characters[index].run)
            {
                characters[index].run = Run::Unicode(Self { on_bytes, on_characters });
            }
            index += 1;
        }
        characters
    }

    #[inline(never)]
    pub fn run(self, state: &State, args: &Args) -> Outcome {
        if args.values.iter().all(|value| value.text().is_ascii()) {
            return (self.on_bytes)(state, args);
        }
        // Room for the decoded arguments, and for a changed copy.
        let length: usize = args.values.iter().map(|value| value.text().len()).sum();
        state.reserve(2 * size_of::<char>() * length)?;
        (self.on_characters)(state, args)
    }
}
