//! INT 67h.

use super::{
    Error, Expanded, FRAME, MAX_HANDLES, PAGE_PARAGRAPHS, Page, TOTAL_PAGES, WINDOWS, window_at,
    window_segment,
};
use crate::cpu::{Cpu, Memory, Registers, SegOff};

/// A stored map is a count, and then a window, a handle and a page for each.
const STORED_WINDOW_SIZE: u16 = 6;
/// What function 56h has on the stack while its target runs.
const CALL_STACK_SIZE: u16 = 18;

impl Expanded {
    /// A routine that function 56h calls returns to `after_call`, which leads to [`Expanded::end_call`].
    pub fn serve(&mut self, cpu: &mut Cpu, after_call: SegOff) -> Result<(), Error> {
        let (ax, target) = (cpu.regs.ax(), cpu.mem.far(cpu.regs.ds_si()));
        let result = self.call(&mut cpu.regs, &mut cpu.mem);
        cpu.regs.set_ah(status(result));
        // "Alter page map and jump" returns to its target instead of its caller.
        if ax >> 8 == 0x55 && result.is_ok() {
            cpu.mem.set_far(cpu.regs.ss_sp(), target);
        }
        // "Alter page map and call" keeps its request on the stack, for the map to go back to.
        if matches!(ax, 0x5600 | 0x5601) && result.is_ok() {
            cpu.push_far(cpu.regs.ds_si());
            [cpu.regs.dx(), ax].into_iter().for_each(|word| cpu.push(word));
            cpu.push_far(after_call);
            cpu.regs.set_cs_ip(target);
        }
        result
    }

    pub fn end_call(&mut self, cpu: &mut Cpu) {
        let mut regs = Registers::default();
        regs.set_ax(cpu.pop());
        regs.set_dx(cpu.pop());
        let old_map = cpu.pop_far().plus(9);
        let result = self.map_counted_pages(&mut cpu.mem, &regs, old_map);
        cpu.regs.set_ah(status(result));
    }
}

fn status(result: Result<(), Error>) -> u8 {
    result.map_or_else(|error| error as u8, |()| 0)
}

fn write_words(mem: &mut Memory, at: SegOff, words: impl IntoIterator<Item = u16>) {
    mem.write(at, &Vec::from_iter(words.into_iter().flat_map(u16::to_le_bytes)));
}

impl Expanded {
    fn call(&mut self, regs: &mut Registers, mem: &mut Memory) -> Result<(), Error> {
        let handle = regs.dx();
        match (regs.ah(), regs.al()) {
            (0x40, _) => {}
            (0x41, _) => regs.set_bx(FRAME),
            (0x42, _) | (0x59, 1) => {
                regs.set_bx(self.free_pages());
                regs.set_dx(TOTAL_PAGES);
            }
            (0x43, _) if regs.bx() == 0 => return Err(Error::NoPages),
            (0x43, _) | (0x5A, 0 | 1) => regs.set_dx(self.allocate(regs.bx())?),
            (0x44, window) => self.map_page(mem, window.into(), Page { handle, number: regs.bx() })?,
            (0x45, _) => self.release(handle)?,
            (0x46, _) => regs.set_al(0x40),
            (0x47, _) if self.allocation(handle)?.saved_map.is_some() => return Err(Error::AlreadySaved),
            (0x47, _) => self.allocation(handle)?.saved_map = Some(self.map),
            (0x48, _) => {
                let map = self.allocation(handle)?.saved_map.take().ok_or(Error::NotSaved)?;
                self.set_map(mem, map);
            }
            (0x4B, _) => regs.set_bx(self.allocations.len() as u16),
            (0x4C, _) => regs.set_bx(self.allocation(handle)?.pages()),
            (0x4D, _) => {
                write_words(
                    mem,
                    regs.es_di(),
                    self.allocations.iter().flat_map(|(&handle, it)| [handle, it.pages()]),
                );
                regs.set_bx(self.allocations.len() as u16);
            }
            (0x4E, 0..=3) | (0x4F, 0..=2) => self.stored_map_call(regs, mem)?,
            (0x50, 0 | 1) => self.map_pages(mem, regs, regs.ds_si(), regs.cx())?,
            (0x51, _) => {
                let resized = self.resize(handle, regs.bx());
                regs.set_bx(self.allocation(handle)?.pages());
                resized?;
            }
            (0x52, 0 | 1) => return Err(Error::OnlyVolatile),
            (0x52, 2) => regs.set_al(0),
            (0x53, 0) => mem.write(regs.es_di(), &self.allocation(handle)?.name),
            (0x53, 1) => match mem.array(regs.ds_si()) {
                name if self.named(name).is_some_and(|other| other != handle) => {
                    return Err(Error::NameExists);
                }
                name => self.allocation(handle)?.name = name,
            },
            (0x54, 0) => {
                let entries = self
                    .allocations
                    .iter()
                    .flat_map(|(handle, it)| [&handle.to_le_bytes()[..], &it.name].concat());
                mem.write(regs.es_di(), &Vec::from_iter(entries));
                regs.set_al(self.allocations.len() as u8);
            }
            (0x54, 1) => regs.set_dx(self.named(mem.array(regs.ds_si())).ok_or(Error::NameNotFound)?),
            (0x54, 2) => regs.set_bx(MAX_HANDLES),
            (0x55 | 0x56, 0 | 1) => self.map_counted_pages(mem, regs, regs.ds_si().plus(4))?,
            (0x56, 2) => regs.set_bx(CALL_STACK_SIZE),
            (0x57, 0) => self.move_region(mem, regs.ds_si())?,
            (0x57, 1) => self.exchange_regions(mem, regs.ds_si())?,
            (0x58, list @ (0 | 1)) => {
                if list == 0 {
                    write_words(
                        mem,
                        regs.es_di(),
                        (0..WINDOWS).flat_map(|window| [window_segment(window), window as u16]),
                    );
                }
                regs.set_cx(WINDOWS as u16);
            }
            (0x59, 0) => write_words(
                mem,
                regs.es_di(),
                [PAGE_PARAGRAPHS, 0, 2 + WINDOWS as u16 * STORED_WINDOW_SIZE, 0, 0],
            ),
            // These belong to the operating system.
            (0x5B | 0x5D, _) => return Err(Error::AccessDenied),
            (0x4E..=0x5A, _) => return Err(Error::InvalidSubfunction),
            _ => return Err(Error::NotImplemented),
        }
        Ok(())
    }

    /// Functions 4Eh and 4Fh, which keep the whole map or a part of it in the program's memory.
    fn stored_map_call(&mut self, regs: &mut Registers, mem: &mut Memory) -> Result<(), Error> {
        match (regs.ah(), regs.al()) {
            (0x4E, 0) => self.write_map(mem, regs.es_di(), &[0, 1, 2, 3]),
            (0x4E | 0x4F, 1) => self.read_map(mem, regs.ds_si())?,
            (0x4E, 2) => {
                self.write_map(mem, regs.es_di(), &[0, 1, 2, 3]);
                self.read_map(mem, regs.ds_si())?;
            }
            (0x4E, 3) => regs.set_al((2 + WINDOWS as u16 * STORED_WINDOW_SIZE) as u8),
            (0x4F, 0) => {
                let segments = (1..=mem.word(regs.ds_si()))
                    .map(|index| mem.word(regs.ds_si().plus(index.wrapping_mul(2))));
                let windows: Vec<_> = segments.map(window_at).collect::<Result<_, _>>()?;
                self.write_map(mem, regs.es_di(), &windows);
            }
            (0x4F, 2) if usize::from(regs.bx()) > WINDOWS => return Err(Error::InvalidWindow),
            _ => regs.set_al((2 + regs.bx() * STORED_WINDOW_SIZE) as u8),
        }
        Ok(())
    }

    fn named(&self, name: [u8; 8]) -> Option<u16> {
        self.allocations.iter().find(|(_, it)| it.name == name && name != [0; 8]).map(|(&handle, _)| handle)
    }

    /// At `at` lie a count and the address of a list for [`Expanded::map_pages`].
    fn map_counted_pages(&mut self, mem: &mut Memory, regs: &Registers, at: SegOff) -> Result<(), Error> {
        self.map_pages(mem, regs, mem.far(at.plus(1)), mem.byte(at).into())
    }

    /// The list has a page and a window for each; AL says whether windows are numbers or segments.
    fn map_pages(
        &mut self,
        mem: &mut Memory,
        regs: &Registers,
        list: SegOff,
        count: u16,
    ) -> Result<(), Error> {
        if usize::from(count) > WINDOWS {
            return Err(Error::InvalidWindow);
        }
        (0..count).try_for_each(|index| {
            let (number, window) = (mem.word(list.plus(4 * index)), mem.word(list.plus(4 * index + 2)));
            let window = if regs.al() == 0 { window.into() } else { window_at(window)? };
            self.map_page(mem, window, Page { handle: regs.dx(), number })
        })
    }

    fn write_map(&self, mem: &mut Memory, at: SegOff, windows: &[usize]) {
        let stored = |&window: &usize| {
            let page = self.map[window].unwrap_or(Page { handle: 0, number: 0xFFFF });
            [window as u16, page.handle, page.number]
        };
        write_words(mem, at, [windows.len() as u16].into_iter().chain(windows.iter().flat_map(stored)));
    }

    fn read_map(&mut self, mem: &mut Memory, at: SegOff) -> Result<(), Error> {
        let mut map = self.map;
        for index in 0..mem.word(at).min(WINDOWS as u16) {
            let [window, handle, number] =
                [2, 4, 6].map(|field| mem.word(at.plus(index * STORED_WINDOW_SIZE + field)));
            *map.get_mut(usize::from(window)).ok_or(Error::InvalidWindow)? =
                (number != 0xFFFF).then_some(Page { handle, number });
        }
        self.set_map(mem, map);
        Ok(())
    }
}
