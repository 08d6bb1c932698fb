//! From the host's names for programs and arguments to those of DOS.

use std::ffi::OsStr;
use std::io::ErrorKind;
use std::path::Path;

use super::{Emulator, Ending, Verdict, status};
use crate::drive::{DosPath, Drive, MountMode, Name};

impl Emulator {
    /// Finds a program, mounting its folder if need be, and puts its directory on PATH.
    pub(crate) fn locate_program(&mut self, program: &Path) -> Result<DosPath, Verdict> {
        let refuse = |cause: String| {
            Verdict::new(Ending::Failed, status::FAILED, format!("cannot run {}: {cause}", program.display()))
        };
        let host = program.metadata();
        let path = if host.as_ref().is_ok_and(|it| it.is_file()) {
            self.mount_for(program).map_err(refuse)?
        } else {
            let name = self.shell.dos.code_page().encode_or_utf8(&program.to_string_lossy());
            self.shell.find_program(&name).ok_or_else(|| match host {
                Ok(metadata) if metadata.is_dir() => refuse("it is a folder".into()),
                Ok(_) => refuse("it is not a regular file".into()),
                Err(error) if error.kind() == ErrorKind::PermissionDenied => refuse(error.to_string()),
                Err(_) => Verdict::new(
                    Ending::NotFound,
                    status::NOT_FOUND,
                    format!("{}: program not found", program.display()),
                ),
            })?
        };
        let (dos, directory) = (&mut self.shell.dos, path.parent().to_bytes());
        let old = dos.variable(b"PATH").unwrap_or_default();
        if !old.split(|&byte| byte == b';').any(|entry| entry.eq_ignore_ascii_case(&directory)) {
            let new = if old.is_empty() { directory } else { [directory, old].join(&b';') };
            dos.set_variable(b"PATH", &new).map_err(|error| refuse(error.to_string()))?;
        }
        Ok(path)
    }

    /// The new drive is as well protected as C: is.
    fn mount_for(&mut self, program: &Path) -> Result<DosPath, String> {
        let file = program.canonicalize().map_err(|error| error.to_string())?;
        let mode = self.shell.dos.drives.mode(Drive::C).unwrap_or(MountMode::ReadOnly);
        self.reach(&file, file.parent().unwrap_or(&file), mode)
    }

    /// The DOS path of `target`. If it is outside every mount, `folder` becomes the next free drive.
    pub(super) fn reach(&mut self, target: &Path, folder: &Path, mode: MountMode) -> Result<DosPath, String> {
        let drives = &mut self.shell.dos.drives;
        if let Some(path) = drives.locate(target) {
            return Ok(path);
        }
        let drive = Drive::all().find(|&drive| drive > Drive::C && !drives.exists(drive));
        drives
            .mount(drive.ok_or("no drive letter is free")?, folder, mode)
            .map_err(|error| error.to_string())?;
        drives.locate(target).ok_or("its folder cannot be listed".into())
    }

    pub(crate) fn host_arguments(
        &mut self,
        arguments: impl IntoIterator<Item: AsRef<OsStr>>,
    ) -> crate::shell::HostArguments {
        let convert = |argument: &OsStr| {
            self.dos_name(argument).unwrap_or_else(|| match argument.to_str() {
                Some(text) => self.shell.dos.pc.admit_text(text),
                None => argument.as_encoded_bytes().into(),
            })
        };
        Vec::from_iter(arguments).iter().map(AsRef::as_ref).map(convert).collect()
    }

    /// What DOS calls a host path within a mount, if it would not understand the path as it is.
    /// The last name may be one that does not exist yet.
    fn dos_name(&mut self, argument: &OsStr) -> Option<Vec<u8>> {
        let (host, page, drives) =
            (Path::new(argument), self.shell.dos.code_page(), &mut self.shell.dos.drives);
        let text = page.encode_or_utf8(&argument.to_string_lossy());
        let is_switch = text.starts_with(b"/") && !text[1..].contains(&b'/') && text.len() <= 3;
        if is_switch || Name::exact(&text, page).is_some() || matches!(&text[..], b"." | b"..") {
            return None;
        }
        let path = drives.locate(host).or_else(|| {
            let name = Name::parse(&page.encode(host.file_name()?.to_str()?).ok()?, page)?;
            let folder = host.parent().filter(|folder| folder.parent().is_some() && folder.is_dir())?;
            Some(drives.locate(folder)?.join(name))
        })?;
        let (full, current) = (path.to_bytes(), drives.current_directory());
        let is_below = current.is_root() && path.starts_with(&current) && !path.is_root();
        Some(if is_below { full[current.text_len()..].into() } else { full })
    }
}
