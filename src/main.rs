//! The `rexxbox` command.

fn main() {}
