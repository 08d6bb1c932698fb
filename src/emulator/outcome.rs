//! What a run leaves behind.

use std::collections::BTreeMap;
use std::fmt;

use crate::dos::Dos;
use crate::drive::Change;
use crate::pc::{self, Captured, Position, Stop};
use crate::shell::Abort;
use crate::text::CodePage;

/// The exit statuses that are not the program's own.
pub mod status {
    pub const STOPPED: u8 = 124;
    pub const FAILED: u8 = 125;
    pub const NOT_FOUND: u8 = 127;

    pub const fn of_signal(number: u8) -> u8 {
        128 | number
    }
}

const SIGINT: u8 = 2;
const SIGPIPE: u8 = 13;

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// The program ended by itself, with any exit code.
    Exited,
    /// There is no such program.
    NotFound,
    /// The limit on steps, time or nesting was reached.
    Limit,
    /// The program waited for input that could not come.
    InputEnded,
    /// Ctrl-C, a signal or a closed pipe ended it.
    Interrupted,
    /// The program could not be loaded, or did something that the machine cannot.
    Failed,
}

#[derive(Clone, Debug)]
pub struct Verdict {
    pub ending: Ending,
    pub code: u8,
    pub message: Option<String>,
}

impl Verdict {
    pub fn new(ending: Ending, code: u8, message: String) -> Self {
        Self { ending, code, message: Some(message) }
    }

    pub fn silent(ending: Ending, code: u8) -> Self {
        Self { ending, code, message: None }
    }

    pub fn aborted(abort: &Abort, location: Option<String>) -> Self {
        let by_signal = |number| Self::silent(Ending::Interrupted, status::of_signal(number));
        let (ending, code, cause) = match abort {
            Abort::Break | Abort::Stop(Stop::Interrupted) => return by_signal(SIGINT),
            Abort::Stop(Stop::OutputClosed) => return by_signal(SIGPIPE),
            Abort::Stop(Stop::Terminated(signal)) => return by_signal(*signal as u8),
            Abort::TooDeep(limit) => (
                Ending::Limit,
                status::STOPPED,
                format!("batch files and shells are nested more than {limit} deep"),
            ),
            Abort::Stop(stop @ (Stop::StepLimit | Stop::Timeout)) => {
                (Ending::Limit, status::STOPPED, stop.to_string())
            }
            Abort::Stop(stop @ Stop::InputEnded) => (Ending::InputEnded, status::STOPPED, stop.to_string()),
            Abort::Stop(stop) => (Ending::Failed, status::FAILED, stop.to_string()),
        };
        Self::new(ending, code, location.map_or(cause.clone(), |place| format!("{cause}, in {place}")))
    }
}

/// The result of a run.
///
/// ```
/// use rexxbox::{Emulator, Ending};
///
/// let endless = [0xEB, 0xFE]; // jmp $
/// let outcome = Emulator::builder().file("SPIN.COM", endless).max_steps(100_000).build()?.run("SPIN");
/// assert_eq!((outcome.ending(), outcome.exit_code()), (Ending::Limit, 124));
/// assert!(outcome.message().unwrap().contains("SPIN.COM"));
/// # Ok::<(), rexxbox::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Outcome {
    verdict: Verdict,
    output: Captured,
    screen: Screen,
    page: CodePage,
    changes: BTreeMap<String, Change>,
}

impl Outcome {
    pub(super) fn new(verdict: Verdict, output: Captured, dos: &mut Dos) -> Self {
        let page = dos.code_page();
        let changes =
            dos.drives.changes().into_iter().map(|(path, change)| (page.decode(&path.to_bytes()), change));
        Self { verdict, output, screen: Screen(dos.pc.screen()), page, changes: changes.collect() }
    }

    /// The status that the `rexxbox` command would exit with.
    pub fn exit_code(&self) -> u8 {
        self.verdict.code
    }

    /// Tells a program's own 124 or 125 from that of the emulator.
    pub fn ending(&self) -> Ending {
        self.verdict.ending
    }

    /// What stopped the program and where, if that is not on standard error already.
    pub fn message(&self) -> Option<&str> {
        self.verdict.message.as_deref()
    }

    /// The guest's raw bytes.
    pub fn stdout(&self) -> &[u8] {
        &self.output.stdout
    }

    /// The guest's raw bytes, and the emulator's warnings.
    pub fn stderr(&self) -> &[u8] {
        &self.output.stderr
    }

    /// Standard output decoded from the code page, with LF line ends.
    pub fn stdout_text(&self) -> String {
        self.text(self.stdout())
    }

    /// Standard error decoded from the code page, with LF line ends.
    pub fn stderr_text(&self) -> String {
        self.text(self.stderr())
    }

    fn text(&self, bytes: &[u8]) -> String {
        self.page.decode(bytes).replace("\r\n", "\n")
    }

    /// The screen as the run left it.
    pub fn screen(&self) -> &Screen {
        &self.screen
    }

    /// The contents of a file that the run wrote. A path without a drive starts at `C:\`.
    pub fn file(&self, path: &str) -> Option<&[u8]> {
        let path = self.page.decode(&self.page.upper(&self.page.encode(path).ok()?)).replace('/', r"\");
        let path = if path.contains(':') { path } else { format!(r"C:\{}", path.trim_start_matches('\\')) };
        self.changes.get(&path)?.contents()
    }

    /// The full path of each file that the run wrote or removed, with its contents unless it is gone.
    pub fn changed_files(&self) -> impl Iterator<Item = (&str, Option<&[u8]>)> {
        self.changes.iter().map(|(path, change)| (path.as_str(), change.contents()))
    }
}

/// A text screen. Rows and columns count from 0.
///
/// ```
/// let outcome = rexxbox::Emulator::builder().build()?.run("ECHO \x1B[2J\x1B[1;33mHi");
/// assert_eq!(outcome.screen().text().trim_end(), "Hi");
/// assert_eq!(outcome.screen().attribute(0, 1), Some(0x0E));
/// assert_eq!(outcome.screen().cursor(), (1, 0));
/// # Ok::<(), rexxbox::Error>(())
/// ```
#[derive(Clone)]
pub struct Screen(pc::Screen);

impl fmt::Debug for Screen {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Screen").field(&self.text()).finish()
    }
}

impl Screen {
    /// The characters, a line for each row.
    pub fn text(&self) -> String {
        self.0.text()
    }

    /// The characters with the escape sequences that colour them on a terminal.
    pub fn ansi(&self) -> String {
        self.0.ansi()
    }

    /// A picture of the screen.
    pub fn svg(&self) -> String {
        self.0.svg()
    }

    /// The numbers of rows and columns.
    pub fn size(&self) -> (u8, u8) {
        (self.0.rows(), self.0.columns())
    }

    /// The row and column of the cursor.
    pub fn cursor(&self) -> (u8, u8) {
        (self.0.cursor().row, self.0.cursor().column)
    }

    /// The colours of a cell: the background in the high four bits and the foreground in the low four.
    pub fn attribute(&self, row: u8, column: u8) -> Option<u8> {
        self.0.cell(Position { row, column }).map(|cell| cell.attribute.0)
    }
}
