//! Finds and calls external routines: the library user's functions, REXX files and .RX binaries.

use std::rc::Rc;

use foldhash::HashMap;

use super::host::DosHost;
use crate::dos::{Dos, Image};
use crate::drive::{DosPath, Drives, Entry, Name, Version, is_separator};
use crate::rexx::host::{Answer, Interruption};
use crate::rexx::{Dialect, Pool, Program, Value};
use crate::rx::{Call, Client, serve_pool};
use crate::shell::{Abort, Shell};
use crate::text::{CodePage, Encoding};

/// The most bytes of files that are kept for another call.
const CACHE_SIZE: usize = 16 << 20;
const MOST_NAMES: usize = 256;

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
    /// By the name of the routine.
    file_names: HashMap<Vec<u8>, Rc<FileNames>>,
    /// A PATH that spells out each of its directories in full, and so always means these.
    path: Option<(Vec<u8>, Vec<DosPath>)>,
}

impl Cache {
    fn search_path(&mut self, dos: &mut Dos) -> Vec<DosPath> {
        let path = dos.variable(b"PATH").unwrap_or_default();
        if let Some((_, listed)) = self.path.as_ref().filter(|(known, _)| *known == path) {
            let current = dos.drives().current_directory();
            let mut directories = vec![current];
            for directory in listed {
                directories.extend((!directories.contains(directory)).then(|| directory.clone()));
            }
            return directories;
        }
        let directories = dos.search_path();
        let spelled =
            |entry| directories.iter().find(|it| it.to_bytes().eq_ignore_ascii_case(entry)).cloned();
        let listed = path.split(|&byte| byte == b';').map(spelled).collect::<Option<_>>();
        self.path = listed.map(|listed| (path, listed));
        directories
    }

    fn file_names(&mut self, dos: &Dos, name: &[u8], caller: &Program) -> Rc<FileNames> {
        // Only REXX/imc takes extensions from a variable, which may have changed.
        let holds = |known: &&Rc<FileNames>| {
            known.caller == caller.path && known.page == dos.code_page() && caller.dialect != Dialect::Imc
        };
        if let Some(known) = self.file_names.get(name).filter(holds) {
            return Rc::clone(known);
        }
        let page = dos.code_page();
        let parsed =
            |group: Vec<Vec<u8>>| group.into_iter().map(|text| (Name::exact(&text, page), text)).collect();
        let names = Rc::new(FileNames {
            groups: file_names(dos, name, caller).map(parsed),
            caller: caller.path.clone(),
            page,
        });
        if self.file_names.len() == MOST_NAMES {
            self.file_names.clear();
        }
        self.file_names.insert(name.into(), Rc::clone(&names));
        names
    }

    fn load(
        &mut self,
        drives: &mut Drives,
        path: &DosPath,
        entry: &Entry,
        page: CodePage,
        dialect: Dialect,
    ) -> Routine {
        let cached = self.files.get_mut(path).filter(|cached| cached.page == page);
        if let Some(cached) =
            cached.as_ref().filter(|cached| entry.version.is_some() && cached.version == entry.version)
        {
            return cached.routine.clone();
        }
        let file: Rc<[u8]> = match drives.read(path) {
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

/// The files that may hold a routine, each also as a short name if it is one.
struct FileNames {
    /// Each group is sought in every directory before the next is.
    groups: [Vec<(Option<Name>, Vec<u8>)>; 2],
    caller: Vec<u8>,
    page: CodePage,
}

/// Where and under what names a routine is sought.
struct Search {
    /// `None` stands for the directory in the name itself.
    directories: Vec<Option<DosPath>>,
    file_names: Rc<FileNames>,
    page: CodePage,
}

impl Search {
    fn new(dos: &mut Dos, cache: &mut Cache, name: &[u8], caller: &Program) -> Self {
        let has_directory = name.iter().any(|&byte| is_separator(byte) || byte == b':');
        let directories = match has_directory {
            true => vec![None],
            false => directories(dos, cache, caller.dialect).into_iter().map(Some).collect(),
        };
        Self { directories, file_names: cache.file_names(dos, name, caller), page: dos.code_page() }
    }

    /// Offers each file that exists, in order, until one is taken.
    fn first<T>(
        &self,
        drives: &mut Drives,
        mut take: impl FnMut(&mut Drives, DosPath, Entry) -> Option<T>,
    ) -> Option<T> {
        self.file_names.groups.iter().find_map(|names| {
            let mut candidates =
                self.directories.iter().flat_map(|directory| names.iter().map(move |name| (directory, name)));
            candidates.find_map(|(directory, (name, text))| {
                let path = match (directory, *name) {
                    (Some(directory), Some(name)) => directory.join(name),
                    (Some(directory), None) => {
                        drives.resolve(&[&directory.to_bytes()[..], b"\\", text].concat()).ok()?
                    }
                    (None, _) => drives.resolve(text).ok()?,
                };
                let entry = drives.find(&path).filter(|entry| !entry.is_directory() && !path.is_wild())?;
                take(drives, path, entry)
            })
        })
    }

    fn describe_failure(&self) -> String {
        let files: Vec<_> =
            self.file_names.groups.iter().flatten().map(|(_, name)| self.page.decode(name)).collect();
        let places: Vec<_> =
            self.directories.iter().flatten().map(|place| self.page.decode(&place.to_bytes())).collect();
        let places = if places.is_empty() { String::new() } else { format!(" in {}", places.join(" or ")) };
        format!("there is no {}{places}", files.join(" or ")).replace(char::is_control, "?")
    }
}

/// With its period.
fn extension(file: &[u8]) -> &[u8] {
    &file[memchr::memrchr(b'.', file).unwrap_or(file.len())..]
}

/// The name with the caller's extension, and then with the default ones.
fn file_names(dos: &Dos, name: &[u8], caller: &Program) -> [Vec<Vec<u8>>; 2] {
    if name.rsplit(|&byte| is_separator(byte)).next().is_some_and(|last| last.contains(&b'.')) {
        return [vec![name.into()], Vec::new()];
    }
    let own = extension(caller.file_name());
    let on_host = caller.host_names.as_ref().map(|names| extension(&names.file).to_ascii_uppercase());
    let mut current = vec![own];
    current.extend(LONG_EXTENSIONS.into_iter().filter(|long| long[..4] == *own));
    current.extend(on_host.as_deref().filter(|long| !current.contains(long)));
    let is_imc = caller.dialect == Dialect::Imc;
    let chosen = is_imc.then(|| dos.variable(b"REXXEXT")).flatten();
    let mut defaults = Vec::from_iter(chosen.as_deref().into_iter().chain(is_imc.then_some(&b".REXX"[..])));
    defaults.extend([&b".BAT"[..], b".RX"]);
    defaults.retain(|extension| !current.contains(extension));
    [current, defaults].map(|group| group.into_iter().map(|extension| [name, extension].concat()).collect())
}

fn directories(dos: &mut Dos, cache: &mut Cache, dialect: Dialect) -> Vec<DosPath> {
    if dialect != Dialect::Imc {
        return cache.search_path(dos);
    }
    let lists = [dos.variable(b"REXXLIB"), dos.variable(b"REXXFUNC").or_else(|| dos.variable(b"REXXPATH"))];
    let listed = lists.iter().flatten().flat_map(|list| list.split(|&byte| byte == b';'));
    let mut directories: Vec<_> =
        listed.filter_map(|directory| dos.drives().resolve(directory).ok()).collect();
    directories.extend(dos.search_path());
    directories
}

impl DosHost<'_> {
    /// Follows the manual's order, but takes the calling file only if there is no other.
    /// Failing, says where it looked.
    pub fn search(&mut self, name: &[u8], caller: &Program) -> Result<(DosPath, Routine), String> {
        let (name, Shell { dos, rexx, .. }) = (self.dos_text(name), &mut *self.shell);
        let (search, mut own_file) = (Search::new(dos, &mut rexx.routines, &name, caller), None);
        let take = |drives: &mut Drives, path: DosPath, entry: Entry| match rexx.routines.load(
            drives,
            &path,
            &entry,
            search.page,
            rexx.settings.options.dialect,
        ) {
            Routine::Batch => None,
            routine @ Routine::Rexx(_) if path.to_bytes() == caller.path => {
                own_file = Some((path, routine));
                None
            }
            routine => Some((path, routine)),
        };
        let found = dos.drives().at_one_moment(|drives| search.first(drives, take));
        found.or(own_file).ok_or_else(|| search.describe_failure())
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
        let code =
            shell.run_loaded(call.process, Some(&mut |dos| serve_pool(dos, pool, Client::Function)))?;
        Ok(match code {
            0 => Ok(pool.exit_value.take().unwrap_or_else(|| call.result(&mut shell.dos))),
            code => Err(format!("it ended with exit code {code}")),
        })
    }
}
