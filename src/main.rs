//! The `rexxbox` command.

fn main() -> std::process::ExitCode {
    rexxbox::cli::main()
}
