//! Starting and ending processes.

use super::arena::{Arena, paragraphs};
use super::fcb::{self, ParseOptions};
use super::{Caller, Dos, Image, Psp, environment, kernel};
use crate::cpu::{Flags, Reg, Registers, SegOff};
use crate::drive::{DosError, DosPath, DosResult, Name};
use crate::pc::{Stop, Trace};

/// The shell and REXX open their files in the root process, so it has all the handles there can be.
const ROOT_HANDLES: u16 = 255;
/// What DOS keeps on a caller's stack, from the lowest address up. DS and ES follow.
const SAVED: [Reg; 7] = [Reg::Ax, Reg::Bx, Reg::Cx, Reg::Dx, Reg::Si, Reg::Di, Reg::Bp];
pub const SAVED_SIZE: u16 = 18;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exit {
    pub code: u8,
    pub kind: ExitKind,
}

/// How a process ended, numbered as function 4Dh reports it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExitKind {
    Normal = 0,
    Break = 1,
    CriticalError = 2,
    Resident = 3,
}

/// A program that is in memory and ready for [`Dos::run`].
#[derive(Clone, Copy, Debug)]
pub struct Loaded {
    pub psp: Psp,
    /// The segment of the extra block that was asked for.
    pub extra: u16,
}

/// A new process and where it starts.
pub struct Child {
    pub psp: Psp,
    pub entry: SegOff,
    pub stack: SegOff,
}

impl Dos {
    pub(super) fn start_root_process(&mut self) {
        let root = Psp::at(Arena::FIRST + 1);
        let (mem, exit) = (&mut self.pc.cpu.mem, self.entries.exit.address);
        let size = Psp::PARAGRAPHS + ROOT_HANDLES.div_ceil(16);
        let environment = self
            .arena
            .allocate(mem, size, root)
            .and_then(|_| self.arena.allocate(mem, paragraphs(2 * environment::SPARE_ROOM)?, root));
        Arena::set_name(mem, root.segment(), b"COMMAND");
        mem.set_vector(0x22, exit);
        root.create(mem, root.segment() + size, root);
        mem.set_word(root.field(Psp::ENVIRONMENT), environment.unwrap_or(0));
        mem.fill(root.field(0x100), ROOT_HANDLES.into(), Psp::CLOSED);
        root.set_handle_table(mem, root.field(0x100), ROOT_HANDLES);
        self.root = root;
        self.set_psp(root);
        self.set_dta(root.field(Psp::TAIL));
    }

    /// Makes a program the child of the running process, with a zeroed block of `extra_bytes` to own.
    pub fn load(
        &mut self,
        path: &DosPath,
        file: &[u8],
        tail: &[u8],
        extra_bytes: usize,
    ) -> DosResult<Loaded> {
        let image = Image::parse(file)?;
        let caller = Caller { registers: self.pc.cpu.regs.clone(), psp: self.psp() };
        // The block comes first so that the program's own memory still reaches the top.
        let extra = match paragraphs(extra_bytes)? {
            0 => None,
            size => Some(self.arena.allocate(&mut self.pc.cpu.mem, size, caller.psp)?),
        };
        let child = self.create_process(path, &image, 0, self.entries.exit.address);
        if let Some(extra) = extra {
            match &child {
                Ok(child) => Arena::set_owner(self.mem_mut(), extra, child.psp)?,
                Err(_) => Arena::free(self.mem_mut(), extra)?,
            }
            let zeros = vec![0; extra_bytes];
            self.mem_mut().write_linear(SegOff::new(extra, 0).linear(), &zeros);
        }
        let child = child?;
        child.psp.set_tail(self.mem_mut(), tail);
        self.fill_default_fcbs(child.psp, tail);
        self.callers.push(caller);
        self.enter(&child);
        let page = self.code_page();
        self.pc.trace(Trace::DOS, || format!("run {} {}", page.decode(&path.to_bytes()), page.quote(tail)));
        Ok(Loaded { psp: child.psp, extra: extra.unwrap_or(0) })
    }

    /// Marks a process as started by REXX and gives it the address of the variable pool.
    pub fn offer_pool(&mut self, psp: Psp) {
        let entry = self.entries.pool.address;
        self.mem_mut().write(psp.field(Psp::REXX_MARKER), b"REXX");
        self.mem_mut().set_far(psp.field(Psp::POOL_ENTRY), entry);
    }

    fn fill_default_fcbs(&mut self, psp: Psp, tail: &[u8]) {
        let is_delimiter = |byte: &u8| b" \t,;=".contains(byte);
        let words = tail.split(is_delimiter).filter(|word| !word.is_empty() && word[0] != b'/');
        for (offset, word) in Psp::FCBS.into_iter().zip(words) {
            let mut field = [0; 12];
            fcb::parse_name(word, &mut field, ParseOptions::SKIP_SEPARATOR, self.code_page());
            self.mem_mut().write(psp.field(offset), &field);
        }
    }

    /// Loads a program and makes it the running process. An `environment` of 0 stands for the parent's.
    pub(super) fn create_process(
        &mut self,
        path: &DosPath,
        image: &Image,
        environment: u16,
        return_to: SegOff,
    ) -> DosResult<Child> {
        let parent = self.psp();
        let environment = self.copy_environment(environment, path)?;
        let (segment, size) = self.allocate_for(image).inspect_err(|_| {
            Arena::free(&mut self.pc.cpu.mem, environment).ok();
        })?;
        let (psp, mem) = (Psp::at(segment), self.mem_mut());
        Arena::set_owner(mem, segment, psp)?;
        Arena::set_owner(mem, environment, psp)?;
        Arena::set_name(mem, segment, path.name().unwrap_or(Name::DOT).base());
        mem.set_vector(0x22, return_to);
        psp.create(mem, segment + size, parent);
        mem.set_word(psp.field(Psp::ENVIRONMENT), environment);
        let start = match &image.header {
            Some(header) if header.most_extra == 0 && header.least_extra == 0 => {
                segment + size - header.size as u16
            }
            _ => segment + Psp::PARAGRAPHS,
        };
        image.place(mem, start, start);
        let relocated = |at: SegOff| SegOff::new(at.seg.wrapping_add(start), at.off);
        let child = match &image.header {
            Some(header) => Child { psp, entry: relocated(header.entry), stack: relocated(header.stack) },
            None => {
                // A near return reaches the INT 20h at the start of the prefix.
                let stack = psp.field(size.min(0x1000).wrapping_mul(16).wrapping_sub(2));
                mem.set_word(stack, 0);
                Child { psp, entry: psp.field(0x100), stack }
            }
        };
        self.cover(path, image, start);
        if self.has_pool(parent) {
            self.offer_pool(psp);
        }
        self.inherit_handles(psp);
        self.set_psp(psp);
        self.set_dta(psp.field(Psp::TAIL));
        Ok(child)
    }

    fn has_pool(&self, psp: Psp) -> bool {
        self.mem().far(psp.field(Psp::POOL_ENTRY)) == self.entries.pool.address
    }

    fn copy_environment(&mut self, source: u16, program: &DosPath) -> DosResult<u16> {
        let owner = self.psp();
        let source = if source == 0 { owner.environment(self.mem()) } else { source };
        let mut block = environment::read(self.mem(), source)?;
        // Programs look for two zero bytes, even when there are no strings.
        block.extend_from_slice(if block.is_empty() { &[0, 0, 1, 0] } else { &[0, 1, 0] });
        block.extend(program.to_bytes());
        block.push(0);
        let segment = self.arena.allocate(&mut self.pc.cpu.mem, paragraphs(block.len())?, owner)?;
        self.mem_mut().write(SegOff::new(segment, 0), &block);
        Ok(segment)
    }

    /// The segment and size of a block for the prefix and the program.
    fn allocate_for(&mut self, image: &Image) -> DosResult<(u16, u16)> {
        let (least, most) = match &image.header {
            None => ((image.code.len() + 2).div_ceil(16), usize::MAX),
            Some(header) if header.most_extra == 0 => {
                (header.size + usize::from(header.least_extra), usize::MAX)
            }
            Some(header) => {
                let with = |extra: u16| header.size + usize::from(extra);
                (with(header.least_extra), with(header.most_extra.max(header.least_extra)))
            }
        };
        let (owner, prefix) = (self.psp(), usize::from(Psp::PARAGRAPHS));
        let largest = usize::from(Arena::largest_free(self.mem_mut())?);
        if largest < least + prefix {
            return Err(DosError::InsufficientMemory);
        }
        let size = largest.min(most.saturating_add(prefix)) as u16;
        Ok((self.arena.allocate(&mut self.pc.cpu.mem, size, owner)?, size))
    }

    /// AL and AH are FFh if the first or second FCB names a drive that does not exist.
    pub(super) fn initial_ax(&self, psp: Psp) -> u16 {
        let check = |fcb| if self.numbered_drive(self.mem().byte(psp.field(fcb))).is_ok() { 0 } else { 0xFF };
        u16::from_le_bytes(Psp::FCBS.map(check))
    }

    /// Sets the registers as DOS leaves them for a new program; small programs rely on all of them.
    pub(super) fn enter(&mut self, child: &Child) {
        let (mut regs, segment) = (Registers::default(), child.psp.segment());
        regs.set_ax(self.initial_ax(child.psp));
        regs.set_cx(0x00FF);
        regs.set_dx(segment);
        regs.set_si(child.entry.off);
        regs.set_di(child.stack.off);
        regs.set_bp(0x091C);
        regs.set_ds(segment);
        regs.set_es(segment);
        regs.set_ss_sp(child.stack);
        regs.set_cs_ip(child.entry);
        regs.set_flags(Flags::INTERRUPT);
        self.pc.cpu.regs = regs;
        // Packed programs that lie below 64 KB rely on addresses wrapping at 1 MB.
        if !self.extended.as_ref().is_some_and(|extended| extended.needs_a20()) {
            self.mem_mut().set_a20(false);
        }
    }

    /// Pushes the registers that a process gets back when its child ends.
    pub(super) fn push_registers(&mut self) {
        let cpu = &mut self.pc.cpu;
        let words = SAVED.map(|reg| cpu.regs.get(reg)).into_iter().chain([cpu.regs.ds(), cpu.regs.es()]);
        words.rev().for_each(|word| cpu.push(word));
    }

    pub(super) fn pop_registers(&mut self) {
        let cpu = &mut self.pc.cpu;
        for reg in SAVED {
            let word = cpu.pop();
            cpu.regs.set(reg, word);
        }
        let (ds, es) = (cpu.pop(), cpu.pop());
        cpu.regs.set_ds(ds);
        cpu.regs.set_es(es);
    }

    /// Ends the running process and continues at its terminate address, on its parent's stack.
    pub(super) fn terminate(&mut self, exit: Exit) -> Result<(), Stop> {
        let psp = self.psp();
        let parent = psp.parent(self.mem());
        if exit.kind != ExitKind::Resident && parent != psp {
            self.close_all(psp);
            Arena::free_all(self.mem_mut(), psp).map_err(|_| {
                Stop::Fault("memory allocation error: the program destroyed a memory control block".into())
            })?;
        }
        psp.restore_vectors(self.mem_mut());
        self.mem_mut().write(kernel::RETURN_CODE, &[exit.code, exit.kind as u8]);
        self.set_psp(parent);
        self.set_dta(parent.field(Psp::TAIL));
        let stack = self.mem().far(parent.field(Psp::STACK));
        self.pc.cpu.regs.set_ss_sp(stack);
        self.pop_registers();
        let cpu = &mut self.pc.cpu;
        cpu.regs.set_sp(cpu.regs.sp().wrapping_add(6));
        cpu.regs.set_flags(Flags::INTERRUPT);
        cpu.regs.set_cs_ip(cpu.mem.vector(0x22));
        Ok(())
    }

    pub(super) fn stay_resident(&mut self, code: u8, size: u16) -> Result<(), Stop> {
        let psp = self.psp();
        // A program that asks for more than there is keeps all that it has.
        if Arena::resize(self.mem_mut(), psp.segment(), size.max(6)).is_ok() {
            self.mem_mut().set_word(psp.field(Psp::TOP), psp.segment().wrapping_add(size));
        }
        self.terminate(Exit { code, kind: ExitKind::Resident })
    }

    /// How the last child ended. It can be read once.
    pub(super) fn take_exit(&mut self) -> Exit {
        let [code, kind] = self.mem().array(kernel::RETURN_CODE);
        self.mem_mut().set_word(kernel::RETURN_CODE, 0);
        let kinds = [ExitKind::Break, ExitKind::CriticalError, ExitKind::Resident];
        Exit { code, kind: kinds.into_iter().find(|&it| it as u8 == kind).unwrap_or(ExitKind::Normal) }
    }

    /// Ends the program that [`Dos::load`] last started, and its children, wherever they are.
    pub fn abandon_program(&mut self) -> Result<(), Stop> {
        // A program can make its chain of parents a loop.
        const MOST_GENERATIONS: usize = 256;
        for _ in 0..MOST_GENERATIONS {
            if self.callers.last().is_none_or(|caller| caller.psp == self.psp()) {
                break;
            }
            self.terminate(Exit { code: 0, kind: ExitKind::Break })?;
        }
        self.take_exit();
        self.return_to_caller();
        Ok(())
    }

    pub(super) fn return_to_caller(&mut self) {
        if let Some(caller) = self.callers.pop() {
            self.pc.cpu.regs = caller.registers;
            self.set_psp(caller.psp);
        }
    }
}
