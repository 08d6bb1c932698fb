//! Finds and calls external routines: the library user's functions, REXX files and .RX binaries.

use std::rc::Rc;

use foldhash::HashMap;

use super::host::DosHost;
use crate::dos::{Dos, Image};
use crate::drive::{DosPath, Entry, Name, Version, is_separator};
use crate::rexx::host::{Answer, Interruption};
use crate::rexx::{Dialect, Pool, Program, Value};
use crate::rx::{Call, Client, serve_pool};
use crate::shell::Abort;
use crate::text::{CodePage, Encoding};

/// The most bytes of files that are kept for another call.
const CACHE_SIZE: usize = 16 << 20;

/// Host extensions of REXX files, of which DOS shows only three letters.
const LONG_EXTENSIONS: [&[u8]; 2] = [b".REXX", b".EXEC"];

#[derive(Clone)]
pub enum Routine {
    Rexx(Rc<Program>),
    Binary(Rc<[u8]>),
    /// A batch file, which cannot be called.
    Batch,
    Unreadable(String),
}

struct Cached {
    version: Option<Version>,
    page: CodePage,
    file: Rc<[u8]>,
    routine: Routine,
}

/// Files that were called before. Each call still checks that its file is unchanged.
#[derive(Default)]
pub struct Cache {
    files: HashMap<DosPath, Cached>,
    size: usize,
}

impl Cache {
    fn load(&mut self, dos: &mut Dos, path: &DosPath, entry: &Entry, dialect: Dialect) -> Routine {
        let page = dos.code_page();
        let cached = self.files.get_mut(path).filter(|cached| cached.page == page);
        if let Some(cached) =
            cached.as_ref().filter(|cached| entry.version.is_some() && cached.version == entry.version)
        {
            return cached.routine.clone();
        }
        let file: Rc<[u8]> = match dos.drives.read(path) {
            Ok(file) => file.into(),
            Err(error) => return Routine::Unreadable(error.to_string()),
        };
        if let Some(cached) = cached.filter(|cached| cached.file == file) {
            cached.version = entry.version;
            return cached.routine.clone();
        }
        let routine = classify(path, &file, page, dialect);
        if self.size > CACHE_SIZE {
            *self = Self::default();
        }
        self.size += file.len();
        self.files
            .insert(path.clone(), Cached { version: entry.version, page, file, routine: routine.clone() });
        routine
    }
}

fn classify(path: &DosPath, file: &Rc<[u8]>, page: CodePage, dialect: Dialect) -> Routine {
    let name = path.name().unwrap_or(Name::DOT);
    // DOS shows the host's `.exec` as `.EXE`.
    if matches!(name.extension(), b"RX" | b"COM") || name.extension() == b"EXE" && file.contains(&0) {
        return Routine::Binary(Rc::clone(file));
    }
    let program = Program::decode(path.to_bytes(), file, page, dialect);
    let is_rexx =
        name.extension() != b"BAT" || program.text.starts_with(b"/*") || program.text.starts_with(b"#!");
    if is_rexx { Routine::Rexx(Rc::new(program)) } else { Routine::Batch }
}

/// The extensions to try. Each group is sought in every directory before the next is.
fn extensions(dos: &Dos, name: &[u8], caller: &Program) -> [Vec<Vec<u8>>; 2] {
    let last = name.rsplit(|&byte| is_separator(byte)).next().unwrap_or_default();
    if last.contains(&b'.') {
        return [vec![Vec::new()], Vec::new()];
    }
    let own = caller
        .file_name()
        .iter()
        .rposition(|&byte| byte == b'.')
        .map_or(&[][..], |period| &caller.file_name()[period..]);

    let mut current = vec![own.to_vec()];
    current.extend(LONG_EXTENSIONS.into_iter().filter(|long| long[..4] == *own).map(Vec::from));
    let mut defaults = vec![b".BAT".to_vec(), b".RX".to_vec()];
    if caller.dialect == Dialect::Imc {
        defaults.splice(0..0, dos.variable(b"REXXEXT").into_iter().chain([b".REXX".to_vec()]));
    }
    defaults.retain(|extension| !current.contains(extension));
    [current, defaults]
}

/// The directories to look in, each with its closing backslash.
fn directories(dos: &mut Dos, name: &[u8], dialect: Dialect) -> Vec<Vec<u8>> {
    if name.iter().any(|&byte| is_separator(byte) || byte == b':') {
        return vec![Vec::new()];
    }
    let mut directories = Vec::new();
    if dialect == Dialect::Imc {
        let lists =
            [dos.variable(b"REXXLIB"), dos.variable(b"REXXFUNC").or_else(|| dos.variable(b"REXXPATH"))];
        directories
            .extend(lists.iter().flatten().flat_map(|list| list.split(|&byte| byte == b';')).map(Vec::from));
    }
    directories.extend(dos.search_path().iter().map(DosPath::to_bytes));
    for directory in
        directories.iter_mut().filter(|directory| !directory.is_empty() && !directory.ends_with(b"\\"))
    {
        directory.push(b'\\');
    }
    directories
}

impl DosHost<'_> {
    /// Follows the manual's order, but takes the calling file only if there is no other.
    /// Failing, says where it looked.
    pub fn search(&mut self, name: &[u8], caller: &Program) -> Result<(DosPath, Routine), String> {
        let (name, shell) = (self.dos_text(name), &mut *self.shell);
        let (groups, directories) =
            (extensions(&shell.dos, &name, caller), directories(&mut shell.dos, &name, caller.dialect));
        let (mut own_file, mut candidate) = (None, Vec::new());
        for group in &groups {
            for (directory, extension) in directories
                .iter()
                .flat_map(|directory| group.iter().map(move |extension| (directory, extension)))
            {
                candidate.clear();
                [directory, &name, extension].into_iter().for_each(|part| candidate.extend_from_slice(part));
                let Some(path) = shell.dos.drives.resolve(&candidate).ok().filter(|path| !path.is_wild())
                else {
                    continue;
                };
                let Some(entry) = shell.dos.drives.find(&path).filter(|entry| !entry.is_directory()) else {
                    continue;
                };
                match shell.rexx.routines.load(
                    &mut shell.dos,
                    &path,
                    &entry,
                    shell.rexx.settings.options.dialect,
                ) {
                    Routine::Batch => {}
                    routine @ Routine::Rexx(_) if path.to_bytes() == caller.path => {
                        own_file = Some((path, routine))
                    }
                    routine => return Ok((path, routine)),
                }
            }
        }
        own_file.ok_or_else(|| {
            let page = shell.dos.code_page();
            let files: Vec<_> = groups
                .iter()
                .flatten()
                .map(|extension| page.decode(&[&name[..], extension].concat()))
                .collect();
            let mut places: Vec<_> = directories
                .iter()
                .filter(|place| !place.is_empty())
                .map(|place| page.decode(place))
                .collect();
            places.dedup();
            let places =
                if places.is_empty() { String::new() } else { format!(" in {}", places.join(" or ")) };
            format!("there is no {}{places}", files.join(" or ")).replace(char::is_control, "?")
        })
    }

    pub fn call(
        &mut self,
        name: &[u8],
        arguments: &[Value],
        caller: &Program,
        pool: &mut Pool,
    ) -> Result<Answer, Interruption> {
        if let Some(answer) = self.call_function(name, arguments, caller) {
            return Ok(answer);
        }
        let (path, routine) = match self.search(name, caller) {
            Ok(found) => found,
            Err(places) => return Ok(Answer::NotFound(places)),
        };
        let outcome = match routine {
            Routine::Rexx(program) => return Ok(Answer::Program(program)),
            Routine::Binary(file) => {
                self.call_binary(&path, &file, arguments, pool).map_err(|abort| self.interruption(abort))?
            }
            Routine::Batch => Err("it is a batch file".into()),
            Routine::Unreadable(cause) => Err(cause),
        };
        Ok(match outcome {
            Ok(result) => Answer::Returned(Some(result)),
            Err(cause) => Answer::Failed(format!(
                "{} with the arguments {arguments:?}: {cause}",
                self.shell.describe(&path)
            )),
        })
    }

    fn call_function(&mut self, name: &[u8], arguments: &[Value], caller: &Program) -> Option<Answer> {
        let (functions, page) = (&self.shell.rexx.settings.functions, self.shell.dos.code_page());
        let is_utf8 = caller.encoding == Encoding::Utf8;
        let decode =
            |text: &[u8]| if is_utf8 { String::from_utf8_lossy(text).into() } else { page.decode(text) };
        let function =
            functions.first_key_value().and_then(|_| functions.get(&decode(name).to_uppercase()))?;
        let arguments: Vec<_> = arguments
            .iter()
            .map(|argument| (!argument.is_missing()).then(|| decode(&argument.text())))
            .collect();
        Some(function(&arguments).map_or_else(Answer::Failed, |result| {
            Answer::Returned(Some(if is_utf8 { result.into() } else { page.encode_or_utf8(&result).into() }))
        }))
    }

    /// The function's result, or why it has none.
    fn call_binary(
        &mut self,
        path: &DosPath,
        file: &[u8],
        arguments: &[Value],
        pool: &mut Pool,
    ) -> Result<Result<Value, String>, Abort> {
        let shell = &mut *self.shell;
        let call = match Call::load(&mut shell.dos, path, file, arguments) {
            Ok(call) => call,
            Err(error) => {
                let cause =
                    Image::parse(file).err().map_or_else(|| error.to_string(), |damage| damage.to_string());
                shell.warn(&format!("cannot call {}: {cause}", shell.describe(path)));
                return Ok(Err(cause));
            }
        };
        let code = shell
            .run_loaded(call.process, Some(&mut |dos| serve_pool(dos, pool, Client::Function)))
            .inspect_err(|abort| {
            if let Abort::Stop(_) = abort {
                let place = format!("{} at {}", shell.describe(path), shell.dos.pc.location());
                shell.location.get_or_insert(place);
            }
        })?;
        Ok(match code {
            0 => Ok(pool.exit_value.take().unwrap_or_else(|| call.result(&mut shell.dos))),
            code => Err(format!("it ended with exit code {code}")),
        })
    }
}
