//! A scratch folder with the programs in it, and the ways to run them there.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use tempfile::TempDir;

use crate::measure::Run;

const PROGRAMS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/programs");

pub struct Workshop(TempDir);

impl Workshop {
    pub fn new() -> Result<Self> {
        Self::with_programs_of(Path::new(PROGRAMS))
    }

    /// Holds the growth programs, each of which prints the size that it is given.
    pub fn for_growth() -> Result<Self> {
        Self::with_programs_of(&Path::new(PROGRAMS).join("growth"))
    }

    fn with_programs_of(folder: &Path) -> Result<Self> {
        let workshop = Self(TempDir::new()?);
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            if entry.file_type()?.is_file() {
                fs::copy(entry.path(), workshop.path(entry.file_name()))?;
            }
        }
        Ok(workshop)
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        command
    }

    pub fn rexxbox(&self, arguments: &[&str]) -> Result<Run> {
        Run::of(self.command(env!("CARGO_BIN_EXE_rexxbox")).args(arguments))
    }

    pub fn regina(&self, file: &str) -> Result<Run> {
        Run::of(self.command("regina").arg(format!("./{file}")))
    }

    pub fn dosbox(&self, file: &str) -> Result<Run> {
        let run = self.dosbox_in(self.0.path(), &format!("{file} > OUT.TXT"))?;
        let output = fs::read_to_string(self.path("OUT.TXT"))?.trim_end().into();
        fs::remove_file(self.path("OUT.TXT"))?;
        Ok(Run { output, ..run })
    }

    /// Runs a command with a folder as C:.
    pub fn dosbox_in(&self, folder: &Path, command: &str) -> Result<Run> {
        let mut dosbox = self.command("dosbox");
        dosbox.env("SDL_VIDEODRIVER", "dummy").env("SDL_AUDIODRIVER", "dummy").args(["-conf", "dosbox.conf"]);
        for line in [&format!("mount c {}", folder.display()), "c:", command, "exit"] {
            dosbox.args(["-c", line]);
        }
        Run::of(&mut dosbox)
    }

    /// Boots a disk that holds `boot.asm` and then the program. Its way out gives an odd exit status.
    pub fn qemu(&self, file: &str) -> Result<Run> {
        const QEMU: &str = "qemu-system-i386 -nodefaults -display none -nic none -debugcon stdio \
            -device isa-debug-exit,iobase=0xf4 -drive file=disk.img,format=raw; test $(($? % 2)) = 1";
        let mut disk = [fs::read(self.path(self.assemble("boot")?))?, fs::read(self.path(file))?].concat();
        disk.resize(1 << 20, 0);
        fs::write(self.path("disk.img"), disk)?;
        Run::of(self.command("sh").args(["-c", QEMU]))
    }

    pub fn compile_c(&self) -> Result<()> {
        let flags = ["-O2", "-fno-inline", "-fno-optimize-sibling-calls", "native.c", "-o", "native"];
        Run::of(self.command("cc").args(flags)).map(drop)
    }

    pub fn native(&self, name: &str) -> Result<Run> {
        Run::of(self.command("./native").arg(name))
    }

    /// Gives the name of the program. It is not `EXIT.COM`, which a shell would take for a command.
    pub fn assemble(&self, name: &str) -> Result<String> {
        let program = format!("X{}.COM", name.to_uppercase());
        Run::of(self.command("nasm").args(["-f", "bin", &format!("{name}.asm"), "-o", &program]))?;
        Ok(program)
    }

    pub fn write_lines(&self, name: &str, lines: impl Iterator<Item = String>) -> Result<()> {
        let mut file = BufWriter::new(File::create(self.path(name))?);
        for line in lines {
            writeln!(file, "{line}")?;
        }
        Ok(file.flush()?)
    }
}
