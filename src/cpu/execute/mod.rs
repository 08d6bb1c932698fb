//! What each instruction does, by family. `W` is the operand width and `A` the address width;
//! `D` and `S` are the kinds of the destination and the source.

pub mod alu;
pub mod bcd;
pub mod bits;
pub mod control;
pub mod data;
pub mod multiply;
pub mod shift;
pub mod stack;
pub mod string;
pub mod system;
