use std::fs;

use tempfile::TempDir;

use super::*;
use crate::text::CodePage;

const NOW: Modified = Modified::Guest(Stamp::EARLIEST);

fn mounted(mode: MountMode, files: &[&str]) -> (TempDir, Drives) {
    let folder = tempfile::tempdir().unwrap();
    for file in files {
        let path = folder.path().join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, file).unwrap();
    }
    let mut drives = Drives::new(CodePage::default(), 1 << 16);
    drives.volumes_mut().add_built_in(b"TOOL.COM", b"built in");
    drives.mount(Drive::C, folder.path(), mode).unwrap();
    (folder, drives)
}

fn path(drives: &mut Drives, text: &str) -> DosPath {
    drives.resolve(&CodePage::default().encode_or_utf8(text)).unwrap()
}

fn read(drives: &mut Drives, text: &str) -> DosResult<String> {
    let path = path(drives, text);
    drives.read(&path).map(|bytes| String::from_utf8(bytes).unwrap())
}

fn write(drives: &mut Drives, text: &str, contents: &[u8]) -> DosResult<usize> {
    let path = path(drives, text);
    drives.create(&path, NOW)?.write_at(0, contents)
}

fn names(drives: &mut Drives, pattern: &str) -> Vec<String> {
    let pattern = path(drives, pattern);
    drives.search(&pattern, Attributes::all()).map(|entry| format!("{:?}", entry.name)).collect()
}

fn host_names(folder: &TempDir) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> = entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn paths_are_completed_as_truename_does() {
    let (_folder, mut drives) = mounted(MountMode::ReadWrite, &[]);
    let mut truename = |text: &str| drives.resolve(text.as_bytes()).map(|path| path.to_bytes());
    assert_eq!(truename("c:a/../Verylongname.text"), Ok(br"C:\VERYLONG.TEX".into()));
    assert_eq!(truename("name .hex"), Ok(br"C:\NAME.HEX".into()));
    assert_eq!(truename(r"\x\a*.?"), Ok(br"C:\X\A???????.?".into()));
    for outside in [r"..\x", r"c:..", r"a\..\..\x", "q:x", r"*\x"] {
        assert_eq!(truename(outside), Err(DosError::PathNotFound), "{outside}");
    }
}

#[test]
fn an_alias_does_not_depend_on_other_files() {
    let (_alone, mut alone) = mounted(MountMode::ReadWrite, &["Long name b.text"]);
    let (_crowded, mut crowded) = mounted(MountMode::ReadWrite, &["Long name a.text", "Long name b.text"]);
    assert_eq!(names(&mut alone, "*.TEX"), ["LONG~1D3.TEX"]);
    assert_eq!(read(&mut crowded, "LONG~1D3.TEX").unwrap(), "Long name b.text");
    assert_eq!(read(&mut crowded, "long NAME a.text").unwrap(), "Long name a.text");
}

#[test]
fn a_host_file_with_the_name_of_a_device_gets_an_alias() {
    let (_folder, mut drives) = mounted(MountMode::ReadWrite, &["aux.c"]);
    let [alias] = &names(&mut drives, "*.C")[..] else { panic!() };
    assert!(alias.starts_with("AUX~"), "{alias}");
    assert_eq!(read(&mut drives, alias).unwrap(), "aux.c");
}

#[test]
fn overwriting_keeps_the_host_spelling() {
    let (folder, mut drives) = mounted(MountMode::ReadWrite, &["Café.txt"]);
    write(&mut drives, "CAFÉ.TXT", b"new").unwrap();
    write(&mut drives, "other.txt", b"").unwrap();
    assert_eq!(host_names(&folder), ["Café.txt", "OTHER.TXT"]);
}

#[test]
fn a_reserved_name_is_given_to_the_file_that_is_made() {
    let (folder, mut drives) = mounted(MountMode::ReadWrite, &[]);
    let alias =
        super::LongPaths(&drives).reserve(&DosPath::root(Drive::C), "Long name b.text".as_ref()).unwrap();
    assert_eq!((alias.to_bytes(), names(&mut drives, "*.TEX").len()), (br"C:\LONG~1D3.TEX".into(), 0));
    write(&mut drives, "long name B.text", b"new").unwrap();
    assert_eq!(
        (host_names(&folder), drives.read(&alias)),
        (vec!["Long name b.text".into()], Ok(b"new".into()))
    );
}

#[test]
fn a_file_added_on_the_host_is_visible_at_once() {
    let (folder, mut drives) = mounted(MountMode::ReadWrite, &["sub/a"]);
    assert_eq!(read(&mut drives, r"SUB\NEW"), Err(DosError::FileNotFound));
    fs::write(folder.path().join("sub/New"), "here").unwrap();
    assert_eq!(read(&mut drives, r"SUB\NEW").unwrap(), "here");
    assert_eq!(names(&mut drives, r"SUB\*.*"), [".", "..", "A", "NEW"]);
}

#[test]
fn a_host_file_wins_over_a_built_in_one() {
    let (_folder, mut drives) = mounted(MountMode::ReadWrite, &[]);
    assert_eq!(read(&mut drives, r"\DOS\TOOL.COM").unwrap(), "built in");
    write(&mut drives, r"\DOS\TOOL.COM", b"mine").unwrap();
    assert_eq!(read(&mut drives, r"\DOS\TOOL.COM").unwrap(), "mine");
}

#[test]
fn copy_on_write_leaves_the_host_untouched() {
    let (folder, mut drives) = mounted(MountMode::CopyOnWrite, &["a", "old/b"]);
    let [a, old, new, temporary] = ["a", "old", "new", "tmp"].map(|text| path(&mut drives, text));
    drives.rename(&old, &new).unwrap();
    drives.open(&a, true).unwrap().write_at(1, b"!").unwrap();
    drives.note_written(&a).unwrap();
    write(&mut drives, "tmp", b"").unwrap();
    drives.delete(&temporary).unwrap();
    assert_eq!(names(&mut drives, "*.*"), ["A", "DOS", "NEW"]);
    let changes: Vec<_> = drives.changes().into_iter().map(|(_, change)| change).collect();
    assert_eq!(changes, [Some(b"a!".into()), Some(b"old/b".into()), None]);
    assert_eq!(host_names(&folder), ["a", "old"]);
    assert_eq!(fs::read(folder.path().join("a")).unwrap(), b"a");
}

#[test]
fn memory_that_runs_out_is_a_full_disk() {
    let (_folder, mut drives) = mounted(MountMode::CopyOnWrite, &[]);
    assert_eq!(write(&mut drives, "big", &[0; 1 << 17]), Ok((1 << 16) - 256));
    assert_eq!(write(&mut drives, "more", b"x"), Err(DosError::DiskFull));
    assert_eq!(write(&mut drives, "big", b"x"), Ok(1));
}

#[test]
fn a_read_only_mount_refuses_every_change() {
    let (_folder, mut drives) = mounted(MountMode::ReadOnly, &["a", "sub/b"]);
    let [a, new] = ["a", "new"].map(|text| path(&mut drives, text));
    let results = [
        drives.open(&a, true).map(drop),
        drives.create(&new, NOW).map(drop),
        drives.delete(&a),
        drives.rename(&a, &new),
        drives.make_directory(&new, NOW),
        drives.set_attributes(&a, Attributes::READ_ONLY),
    ];
    assert_eq!(results, [Err(DosError::AccessDenied); 6]);
}

#[cfg(unix)]
#[test]
fn links_work_only_within_the_mount() {
    use std::os::unix::fs::symlink;
    let (outside, _) = mounted(MountMode::ReadWrite, &["secret"]);
    let (folder, mut drives) = mounted(MountMode::ReadWrite, &["a", "sub/b"]);
    symlink("../a", folder.path().join("sub/inside")).unwrap();
    symlink(outside.path(), folder.path().join("out")).unwrap();
    symlink(outside.path().join("new"), folder.path().join("dangling")).unwrap();
    assert_eq!(read(&mut drives, r"sub\inside").unwrap(), "a");
    assert_eq!(read(&mut drives, r"out\secret"), Err(DosError::PathNotFound));
    assert_eq!(write(&mut drives, "dangling", b"x"), Err(DosError::AccessDenied));
    assert_eq!(host_names(&outside), ["secret"]);
}
