//! The kernel as a program sees it: through registers, interrupts and its own memory.

mod directories;
mod fcbs;
mod files;
mod fuzz;
mod managers;
mod memory;
mod system;

use super::{Dos, DosEvent, Psp, StandardInput};
use crate::cpu::Reg::{self, *};
use crate::cpu::{Flags, SegOff};
use crate::drive::Drives;
use crate::pc::{Capture, Config, Pc, Stop};

const CODE: u16 = 0x100;
const DTA: u16 = 0x80;

/// A running .COM program that has kept 64 KB, and whose instructions the test supplies.
struct Guest {
    dos: Dos,
    psp: Psp,
    /// Where the next data goes.
    free: u16,
}

impl Guest {
    fn new(files: &[(&str, &str)]) -> Self {
        Self::start(files, "", Config::default())
    }

    fn start(files: &[(&str, &str)], tail: &str, config: Config) -> Self {
        let config = Config { clock: "1995-03-01T09:00:00".parse().ok(), ..config };
        let drives = Drives::new(config.code_page, 1 << 20);
        let mut dos =
            Dos::new(Pc::new(config, Box::new(Capture::new(Vec::new()))), drives, StandardInput::Keyboard);
        let now = dos.now();
        for (path, contents) in files {
            dos.drives.add_file(path.as_bytes(), contents.as_bytes().into(), now).unwrap();
        }
        let path = dos.drives.resolve(b"GUEST.COM").unwrap();
        let psp = dos.processes().load(&path, &[0xC3], tail.as_bytes(), 0).unwrap().psp;
        let mut guest = Self { dos, psp, free: 0x1000 };
        guest.call(0x4A00, &[(Bx, 0x1000)]).unwrap();
        guest
    }

    /// Runs `code` with DS and ES at the PSP, unless `registers` says otherwise.
    fn try_run(&mut self, code: &[u8], registers: &[(Reg, u16)]) -> Result<DosEvent, Stop> {
        let (start, back) = (self.psp.field(CODE), self.dos.entries.pool.address);
        let cpu = self.dos.pc.cpu_mut();
        cpu.mem.write(start, &[code, &[0xEA]].concat());
        cpu.mem.set_far(start.plus(code.len() as u16 + 1), back);
        cpu.regs.set_cs_ip(start);
        cpu.regs.set_ss_sp(self.psp.field(0xFFFE));
        for &(register, value) in [(Ds, start.seg), (Es, start.seg)].iter().chain(registers) {
            cpu.regs.set(register, value);
        }
        self.dos.run()
    }

    /// Returns AX.
    fn run(&mut self, code: &[u8], ax: u16, registers: &[(Reg, u16)]) -> u16 {
        let event = self.try_run(code, &[&[(Ax, ax)], registers].concat());
        assert!(matches!(event, Ok(DosEvent::PoolCall)), "{event:?}");
        self.get(Ax)
    }

    /// INT 21h, entered with carry set. Returns AX, as an error if carry is still set.
    fn call(&mut self, ax: u16, registers: &[(Reg, u16)]) -> Result<u16, u16> {
        let ax = self.run(&[0xF9, 0xCD, 0x21], ax, registers);
        if self.dos.pc.regs().flag(Flags::CARRY) { Err(ax) } else { Ok(ax) }
    }

    /// A function that answers in AL.
    fn status(&mut self, ax: u16, registers: &[(Reg, u16)]) -> u8 {
        self.run(&[0xCD, 0x21], ax, registers) as u8
    }

    /// A function that takes a name at DS:DX and attributes in CX.
    fn on_name(&mut self, ax: u16, name: &str, cx: u16) -> Result<u16, u16> {
        let name = self.put(name);
        self.call(ax, &[(Dx, name), (Cx, cx)])
    }

    fn get(&self, register: Reg) -> u16 {
        self.dos.pc.regs().get(register)
    }

    fn pointer(&self, segment: Reg, offset: Reg) -> SegOff {
        SegOff::new(self.get(segment), self.get(offset))
    }

    /// Stores bytes with plenty of zeros after them, and returns their offset.
    fn put(&mut self, bytes: impl AsRef<[u8]>) -> u16 {
        let at = self.free;
        self.poke(at, bytes.as_ref());
        self.free += bytes.as_ref().len() as u16 + 128;
        at
    }

    fn put_words(&mut self, words: &[u16]) -> u16 {
        self.put(Vec::from_iter(words.iter().flat_map(|word| word.to_le_bytes())))
    }

    fn poke(&mut self, at: u16, bytes: &[u8]) {
        self.dos.pc.mem_mut().write(self.psp.field(at), bytes);
    }

    fn peek(&self, at: u16, len: usize) -> Vec<u8> {
        self.dos.mem().bytes(self.psp.field(at), len).into()
    }

    fn string(&self, at: u16) -> String {
        String::from_utf8(self.dos.mem().until(self.psp.field(at), 0, 200)).unwrap()
    }

    fn file(&mut self, name: &str) -> Option<String> {
        let path = self.dos.drives.resolve(name.as_bytes()).unwrap();
        self.dos.drives.read(&path).ok().map(|bytes| String::from_utf8(bytes).unwrap())
    }

    fn extended_error(&mut self) -> u16 {
        self.run(&[0xCD, 0x21], 0x5900, &[(Bx, 0)])
    }
}
