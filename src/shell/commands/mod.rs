//! The internal commands. None of them changes the errorlevel.

mod clock;
mod copy;
mod dir;
mod files;
mod settings;

pub use clock::{format_date, parse_date};
pub use settings::VERSION;

use super::arguments::is_delimiter;
use super::failure::Done;
use super::{Completion, Processor, control};

#[derive(Clone, Copy)]
enum Action {
    Plain(fn(&mut Processor, &[u8]) -> Done),
    /// It runs another command and ends as that does.
    Compound(fn(&mut Processor, &[u8]) -> Done<Completion>),
}

use Action::{Compound, Plain};

/// The names of each command, what follows them, and its action.
#[rustfmt::skip]
const COMMANDS: &[(&[&str], &str, Action)] = &[
    (&["BREAK"], "[ON | OFF]", Plain(settings::break_checking)),
    (&["CALL"], "command", Compound(control::call)),
    (&["CD", "CHDIR"], "[directory]", Plain(files::change_directory)),
    (&["CHCP"], "[number]", Plain(settings::code_page)),
    (&["CLS"], "", Plain(settings::clear_screen)),
    (&["COPY"], "[/Y | /-Y] [/A | /B] source [/A | /B] [+ source ...] [target [/A | /B]] [/V]", Plain(copy::copy)),
    (&["CTTY"], "{CON | NUL}", Plain(settings::change_terminal)),
    (&["DATE"], "[mm-dd-yy]", Plain(clock::date)),
    (&["DEL", "ERASE"], "files [/P]", Plain(files::delete)),
    (&["DIR"], "[files] [/P] [/W] [/A[:attributes]] [/O[:order]] [/S] [/B] [/L]", Plain(dir::dir)),
    (&["ECHO"], "[ON | OFF | message]", Plain(settings::echo)),
    (&["EXIT"], "[errorlevel]", Plain(control::exit)),
    (&["FOR"], "%variable IN (items) DO command", Compound(control::run_for)),
    (&["GOTO"], "label", Plain(control::go_to)),
    (&["IF"], "[NOT] {ERRORLEVEL number | EXIST files | text==text} command", Compound(control::run_if)),
    (&["LOADHIGH", "LH"], "command", Compound(control::load_high)),
    (&["MD", "MKDIR"], "directory", Plain(files::make_directory)),
    (&["PATH"], "[directory[;...]]", Plain(settings::path)),
    (&["PAUSE"], "", Plain(|processor, _| processor.pause())),
    (&["PROMPT"], "[text]", Plain(settings::prompt)),
    (&["RD", "RMDIR"], "directory", Plain(files::remove_directory)),
    (&["REM"], "[remark]", Plain(|_, _| Ok(()))),
    (&["REN", "RENAME"], "files name", Plain(files::rename)),
    (&["SET"], "[name=[value]]", Plain(settings::set)),
    (&["SHIFT"], "", Plain(control::shift)),
    (&["TIME"], "[hh:mm[:ss[.cc]][A | P]]", Plain(clock::time)),
    (&["TRUENAME"], "[name]", Plain(files::true_name)),
    (&["TYPE"], "file", Plain(files::type_file)),
    (&["VER"], "", Plain(settings::version)),
    (&["VERIFY"], "[ON | OFF]", Plain(settings::verify)),
    (&["VOL"], "[drive:]", Plain(dir::volume)),
];

pub fn names() -> impl Iterator<Item = &'static str> {
    COMMANDS.iter().flat_map(|(names, ..)| names.iter().copied())
}

/// `None` if the command is not internal. A name needs no blank after it: `CD..`, `ECHO.`, `IF"a"=="a"`.
pub fn run(processor: &mut Processor, command: &[u8]) -> Option<Done<Completion>> {
    if let [letter, b':'] | [letter, b':', b'\\'] = *command.trim_ascii_end() {
        return Some(files::change_drive(processor, letter).map(|()| Completion::Internal));
    }
    let len =
        command.iter().take_while(|&&byte| !is_delimiter(byte) && !br#"./\:"+[]"#.contains(&byte)).count();
    let (name, tail) = command.split_at(len);
    let (names, usage, action) = COMMANDS
        .iter()
        .find(|(names, ..)| names.iter().any(|it| name.eq_ignore_ascii_case(it.as_bytes())))?;
    let done = match action {
        _ if tail.trim_ascii() == b"/?" => processor.print_line(format!("{} {usage}", names[0]).trim_end()),
        Plain(run) => run(processor, tail),
        Compound(run) => return Some(run(processor, tail)),
    };
    Some(done.map(|()| Completion::Internal))
}
