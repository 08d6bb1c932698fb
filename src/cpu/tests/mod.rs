//! The processor against recordings of real chips, against the host's, and each tier against the others.

mod behaviour;
#[cfg(target_arch = "x86_64")]
mod host;
mod machine;
mod moving;
mod protected;
mod rom;
mod tiers;
mod vectors;
