//! Runs a machine under the debugging options, and reports.

use std::io::{self, IsTerminal, Write};

use anyhow::{Context, Result};

use super::complaint;
use super::debugging::Debugging;
use super::mask::{masked, masked_except};
use super::options::{Machine, ScreenFile};
use crate::debug::{Debugger, Driver, Port};
use crate::testing::{Replay, page_of};
use crate::{CodePage, Exit, Session, Settings};

/// The status of a run that would have given 0, but for `--check`.
const FOUND_FAULTS: u8 = 123;

/// Runs on the host's terminal or pipes.
pub fn on_terminal(
    machine: &Machine,
    screen: Option<&ScreenFile>,
    run: impl FnOnce(&mut dyn Driver) -> Exit,
) -> Result<u8> {
    let mut session =
        Session::on_terminal(&Settings { print_page: screen.is_none(), ..machine.settings()? })?;
    watched(&mut session, &machine.debugging, screen, run)
}

/// Runs on streams in memory, as the test runner does, since a program can tell those from a terminal.
pub fn case(place: &str, machine: &Machine, screen: Option<&ScreenFile>) -> Result<u8> {
    let (replay, mut debugging) = (Replay::find(place)?, machine.debugging.clone());
    debugging.watching.check |= replay.asks_for_check();
    let settings = replay.settings(machine.cpu)?;
    let settings =
        Settings { trace: debugging.trace(), print_advice: true, print_page: screen.is_none(), ..settings };
    let mut session = Session::new(&settings)?;
    let status = watched(&mut session, &debugging, screen, |driver| replay.play(driver));
    pass_on(session.stdout(), page_of(&settings), io::stdout());
    pass_on(session.stderr(), page_of(&settings), io::stderr());
    status
}

/// A reader that has seen enough is no failure.
fn pass_on(bytes: &[u8], page: CodePage, mut stream: impl Write + IsTerminal) {
    let printable = || masked_except(&page.decode(bytes), &['\t', '\r', '\n']).into_bytes();
    let bytes = if stream.is_terminal() { &printable() } else { bytes };
    stream.write_all(bytes).and_then(|()| stream.flush()).ok();
}

/// The screen is saved however the run ends.
fn watched(
    session: &mut Session,
    debugging: &Debugging,
    screen: Option<&ScreenFile>,
    run: impl FnOnce(&mut dyn Driver) -> Exit,
) -> Result<u8> {
    let Debugging { fault, gdb, watching, .. } = debugging;
    fault.iter().for_each(|&fault| session.inject(fault));
    let tools = watching.tools().attach(session);
    let exit = match *gdb {
        None => run(session),
        Some(port) => {
            let port = Port::open(port).with_context(|| format!("cannot listen on port {port}"))?;
            let mut debugger = Debugger::new(session, port);
            let exit = run(&mut debugger);
            debugger.report_exit(exit.code());
            exit
        }
    };
    session.close();
    if let Some(message) = exit.message() {
        session.tell_user(&complaint(message));
    }
    let findings = tools.take_findings();
    let tally = tools.into_tally(session);
    let report =
        findings.iter().map(|it| format!("rexxbox: {it}\n")).collect::<String>() + &watching.report(&tally);
    report.lines().for_each(|line| session.tell_user(&masked(line)));
    if let Some(ScreenFile { path, render }) = screen {
        let page = render(&session.screen());
        std::fs::write(path, page).with_context(|| format!("cannot write {}", path.display()))?;
    }
    watching.write_lcov(&tally)?;
    Ok(if exit.code() == 0 && !findings.iter().all(|it| it.is_harmless()) {
        FOUND_FAULTS
    } else {
        exit.code()
    })
}
