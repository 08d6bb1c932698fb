//! The manual page. It is the only one, so it describes the subcommands too.

use std::io::{self, Write};

use clap::Command;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

pub fn write(mut command: Command, out: &mut dyn Write) -> io::Result<()> {
    let page = Man::new(command.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    heading("SYNOPSIS", out)?;
    verbatim(&usage(&mut command), out)?;
    page.render_options_section(out)?;
    for subcommand in command.get_subcommands_mut().filter(|it| it.get_name() != "help") {
        heading(&format!("REXXBOX {}", subcommand.get_name().to_uppercase()), out)?;
        verbatim(&usage(subcommand), out)?;
        let about = subcommand.get_about().map(ToString::to_string).unwrap_or_default();
        Roff::new().control("PP", []).text([roman(about)]).to_writer(out)?;
        verbatim(&notes(subcommand), out)?;
        let mut options = Vec::new();
        Man::new(subcommand.clone()).render_options_section(&mut options)?;
        out.write_all(String::from_utf8_lossy(&options).replace("\n.SH ", "\n.SS ").as_bytes())?;
    }
    heading("NOTES", out)?;
    verbatim(&notes(&command), out)?;
    page.render_version_section(out)
}

fn usage(command: &mut Command) -> String {
    let text = command.render_usage().to_string();
    Vec::from_iter(text.trim_start_matches("Usage:").lines().map(str::trim)).join("\n")
}

fn notes(command: &Command) -> String {
    command.get_after_help().map(ToString::to_string).unwrap_or_default()
}

fn heading(title: &str, out: &mut dyn Write) -> io::Result<()> {
    Roff::new().control("SH", [title]).to_writer(out)
}

fn verbatim(text: &str, out: &mut dyn Write) -> io::Result<()> {
    Roff::new().control("PP", []).control("nf", []).text([roman(text)]).control("fi", []).to_writer(out)
}
