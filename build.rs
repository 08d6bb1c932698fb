//! Tells cargo what `include_dir!` embeds, the crate whether hot code can be compiled for the host, and
//! the linker how to make a command that starts quickly.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

fn main() {
    println!("cargo::rerun-if-changed=dosroot/DOS");
    println!("cargo::rustc-check-cfg=cfg(native_tier)");
    let target = |key: &str| variable(&format!("CARGO_CFG_TARGET_{key}"));
    if target("ARCH") == "x86_64" && target("FAMILY") == "unix" && target("POINTER_WIDTH") == "64" {
        println!("cargo::rustc-cfg=native_tier");
    }
    let is_native_release = variable("PROFILE") == "release" && variable("HOST") == variable("TARGET");
    if is_native_release
        && target("OS") == "linux"
        && target("ENV") == "gnu"
        && !target("FEATURE").contains("crt-static")
    {
        link_statically();
    }
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_default()
}

/// Loading shared libraries takes a third of a short run. Cargo cannot ask for `crt-static` for the
/// binary alone, so each shared library that rustc names is answered by a script that names the
/// archives. Where the system has no archives, the command is linked as usual.
fn link_statically() -> Option<()> {
    let archives = ["libm.a", "libc.a", "libgcc_eh.a", "libgcc.a"]
        .map(find_archive)
        .into_iter()
        .collect::<Option<Vec<_>>>()?;
    let script = format!("GROUP({})", archives.iter().map(|path| format!("{path:?} ")).collect::<String>());
    let folder = PathBuf::from(variable("OUT_DIR"));
    for library in ["c", "m", "gcc_s", "dl", "pthread", "rt", "util"] {
        fs::write(folder.join(format!("lib{library}.so")), &script).ok()?;
    }
    println!("cargo::rustc-link-arg-bins=-L{}", folder.display());
    println!("cargo::rustc-link-arg-bins=-static");
    println!("cargo::rustc-link-arg-bins=-no-pie");
    Some(())
}

fn find_archive(name: &str) -> Option<String> {
    let output = Command::new("cc").arg(format!("-print-file-name={name}")).output().ok()?;
    let path = String::from_utf8(output.stdout).ok()?.trim().to_owned();
    Path::new(&path).is_absolute().then_some(path)
}
