//! Tells cargo what `include_dir!` embeds, and the crate whether hot code can be compiled for the host.

fn main() {
    println!("cargo::rerun-if-changed=dosroot/DOS");
    println!("cargo::rustc-check-cfg=cfg(native_tier)");
    let target = |key: &str| std::env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    if target("ARCH") == "x86_64" && target("FAMILY") == "unix" && target("POINTER_WIDTH") == "64" {
        println!("cargo::rustc-cfg=native_tier");
    }
}
