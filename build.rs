//! Tells cargo what `include_dir!` embeds, and the crate whether hot code can be compiled for the host.

fn main() {
    println!("cargo::rerun-if-changed=dosroot/DOS");
    println!("cargo::rustc-check-cfg=cfg(native_tier)");
}
