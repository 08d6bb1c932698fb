//! From the host's names for programs and arguments to those of DOS.

use std::ffi::OsStr;
use std::io::ErrorKind;
use std::path::Path;

use super::Mount;
use super::exit::status;
use super::{Ending, Exit};
use crate::drive::{DosPath, Drive, LongPaths, MountMode, Name};
use crate::shell::{HostArguments, Shell};

/// Finds a program, mounting its folder if need be, and puts its directory on PATH.
pub fn locate_program(shell: &mut Shell, program: &Path) -> Result<DosPath, Exit> {
    let refuse = |cause: String| Exit::failure(format!("cannot run {}: {cause}", program.display()));
    let host = program.metadata();
    let path = if host.as_ref().is_ok_and(|it| it.is_file()) {
        mount_for(shell, program).map_err(refuse)?
    } else {
        let name = shell.dos.code_page().encode_or_utf8(&program.to_string_lossy());
        shell.find_program(&name).ok_or_else(|| match host {
            Ok(metadata) if metadata.is_dir() => refuse("it is a folder".into()),
            Ok(_) => refuse("it is not a regular file".into()),
            Err(error) if error.kind() == ErrorKind::PermissionDenied => refuse(error.to_string()),
            Err(_) => Exit::new(
                Ending::NotFound,
                status::NOT_FOUND,
                crate::shell::manual::absence(&program.to_string_lossy())
                    .unwrap_or_else(|| format!("{}: program not found", program.display())),
            ),
        })?
    };
    let (dos, directory) = (&mut shell.dos, path.parent().to_bytes());
    let old = dos.variable(b"PATH").unwrap_or_default();
    if !old.split(|&byte| byte == b';').any(|entry| entry.eq_ignore_ascii_case(&directory)) {
        let new = if old.is_empty() { directory } else { [directory, old].join(&b';') };
        dos.set_variable(b"PATH", &new).map_err(|error| refuse(error.to_string()))?;
    }
    Ok(path)
}

/// If this names a disk image or a ZIP file, mounts it and makes it the current drive.
pub fn mount_medium(shell: &mut Shell, name: &Path) -> Option<Result<(), Exit>> {
    const EXTENSIONS: [&str; 6] = ["img", "ima", "dsk", "flp", "vfd", "zip"];
    const LARGEST_FLOPPY: u64 = 2880 << 10;
    let text = name.to_str().filter(|text| EXTENSIONS.iter().any(|it| text.to_lowercase().contains(it)))?;
    let Mount { path, mode } = Mount::parse(text, MountMode::CopyOnWrite);
    let extension = EXTENSIONS
        .into_iter()
        .find(|&it| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(it)))?;
    let is_small =
        path.metadata().ok().filter(|it| it.is_file())?.len() <= LARGEST_FLOPPY || extension == "zip";
    let drives = shell.dos.drives();
    let drive = drives.free_letters().find(|&drive| is_small || drive > Drive::C);
    let mounted = drive.ok_or(std::io::Error::other("no drive letter is free")).and_then(|drive| {
        drives.mount(drive, &path, mode)?;
        drives.set_current_drive(drive).map_err(std::io::Error::other)
    });
    shell.dos.announce_disks();
    Some(mounted.map_err(|cause| Exit::failure(format!("cannot mount {}: {cause}", path.display()))))
}

/// The new drive is as well protected as C: is.
fn mount_for(shell: &mut Shell, program: &Path) -> Result<DosPath, String> {
    let file = program.canonicalize().map_err(|error| error.to_string())?;
    let mode = shell.dos.drives().volume(Drive::C).map_or(MountMode::ReadOnly, |volume| volume.mode);
    reach(shell, &file, file.parent().unwrap_or(&file), mode)
}

/// The DOS path of `target`. If it is outside every mount, `folder` becomes the next free drive.
pub fn reach(shell: &mut Shell, target: &Path, folder: &Path, mode: MountMode) -> Result<DosPath, String> {
    let drives = shell.dos.drives();
    if let Some(path) = drives.volumes().locate(target) {
        return Ok(path);
    }
    let drive = drives.free_letters().find(|&drive| drive > Drive::C);
    drives.mount(drive.ok_or("no drive letter is free")?, folder, mode).map_err(|error| error.to_string())?;
    drives.volumes().locate(target).ok_or("its folder cannot be listed".into())
}

pub fn host_arguments(shell: &mut Shell, arguments: &[impl AsRef<OsStr>]) -> HostArguments {
    let convert = |argument: &OsStr| {
        dos_name(shell, argument).unwrap_or_else(|| match argument.to_str() {
            Some(text) => shell.dos.pc().display().admit_text(text),
            None => argument.as_encoded_bytes().into(),
        })
    };
    arguments.iter().map(AsRef::as_ref).map(convert).collect()
}

/// What DOS calls a host path within a mount, if it would not understand the path as it is.
fn dos_name(shell: &mut Shell, argument: &OsStr) -> Option<Vec<u8>> {
    let (host, page) = (Path::new(argument), shell.dos.code_page());
    let text = page.encode_or_utf8(&argument.to_string_lossy());
    let is_switch = text.starts_with(b"/") && !text[1..].contains(&b'/') && text.len() <= 3;
    if is_switch || Name::exact(&text, page).is_some() || matches!(&text[..], b"." | b"..") {
        return None;
    }
    let path = shell.dos.drives().volumes().locate(host).or_else(|| future_path(shell, host))?;
    let (full, current) = (path.to_bytes(), shell.dos.drives().current_directory());
    let is_below = current.is_root() && path.starts_with(&current) && !path.is_root();
    Some(if is_below { full[current.text_len()..].into() } else { full })
}

/// The path of a file that does not exist yet. If its name is long, a program that makes it gives it that name.
///
/// A bare name may as well be ordinary text, so it has no path and is passed on as it is.
fn future_path(shell: &mut Shell, host: &Path) -> Option<DosPath> {
    let (page, drives) = (shell.dos.code_page(), shell.dos.drives());
    let (folder, long_name) = (host.parent()?, host.file_name()?);
    let is_bare = folder.as_os_str().is_empty();
    let directory = match folder.parent() {
        _ if is_bare => drives.current_directory(),
        Some(_) if folder.is_dir() => drives.volumes().locate(folder)?,
        _ => return None,
    };
    let spelling = page.encode_or_utf8(&long_name.to_string_lossy());
    let is_dos_name = spelling.iter().any(|byte| br"*?\:".contains(byte)) || spelling.ends_with(b".");
    let path = match Name::exact(&spelling, page) {
        None if !is_dos_name => LongPaths(drives).reserve(&directory, long_name)?,
        _ => directory.join(Name::parse(&spelling, page)?),
    };
    (!is_bare).then_some(path)
}
