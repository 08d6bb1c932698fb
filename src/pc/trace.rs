//! `--trace`, the last calls for a test report, and executed addresses for coverage.

use std::collections::VecDeque;

use foldhash::HashSet;

use super::console::Display;
use super::vectors::ROM_SEGMENT;
use crate::cpu::{Cpu, Reg, Size};

const REMEMBERED_CALLS: usize = 12;

bitflags::bitflags! {
    /// The layers whose work is printed to standard error.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Trace: u8 {
        /// DOS calls.
        const DOS = 1;
        /// BIOS calls, and accesses to ports that do not exist.
        const BIOS = 2;
        /// Calls of .RX functions and of the variable pool.
        const RX = 4;
        /// Every instruction.
        const CPU = 8;
    }
}

/// Where an instruction has run.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Instruction {
    pub physical: usize,
    /// The value of IP.
    pub offset: u16,
}

pub struct Tracer {
    printed: Trace,
    remembered: Trace,
    recent: VecDeque<String>,
    executed: Option<HashSet<Instruction>>,
}

impl Tracer {
    pub fn new(printed: Trace, remembers_calls: bool, records_addresses: bool) -> Self {
        Self {
            printed,
            remembered: if remembers_calls { Trace::DOS | Trace::RX } else { Trace::empty() },
            recent: VecDeque::new(),
            executed: records_addresses.then(HashSet::default),
        }
    }

    #[inline]
    pub fn wants(&self, layer: Trace) -> bool {
        (self.printed | self.remembered).intersects(layer)
    }

    #[inline]
    pub fn watches_instructions(&self) -> bool {
        self.printed.contains(Trace::CPU) || self.executed.is_some()
    }

    /// The last calls, oldest first.
    pub fn recent_calls(&self) -> Vec<String> {
        self.recent.iter().cloned().collect()
    }

    /// The addresses of the instructions that have run since this was last asked.
    pub fn take_executed(&mut self) -> Vec<Instruction> {
        self.executed.iter_mut().flat_map(HashSet::drain).collect()
    }

    /// Notes the instruction that is about to run, and gives its line if that is wanted.
    pub fn note_instruction(&mut self, cpu: &Cpu) -> Option<String> {
        use Reg::*;
        if is_in_rom(cpu) {
            return None;
        }
        if let Some((executed, physical)) =
            self.executed.as_mut().and_then(|it| Some((it, cpu.physical_code_address()?)))
        {
            executed.insert(Instruction { physical, offset: cpu.regs.ip() });
        }
        self.wants(Trace::CPU).then(|| {
            let is_wide = cpu.code_address().size == Size::Dword;
            let registers = [Ax, Bx, Cx, Dx, Si, Di, Bp, Sp, Ds, Es, Ss].map(|reg| {
                match is_wide && Reg::GENERAL.contains(&reg) {
                    true => format!("E{reg:?}={:08x}", cpu.regs.get32(reg)),
                    false => format!("{reg:?}={:04x}", cpu.regs.get(reg)),
                }
            });
            let (at, text, flags) = (cpu.code_address(), cpu.disassemble_next().text, cpu.flags_word());
            format!("{at} {text:<28} {} FL={flags:04X}", registers.join(" ").to_uppercase())
        })
    }

    pub fn record(&mut self, layer: Trace, line: &str, display: &mut Display<'_>) {
        let name = layer.iter_names().next().map_or_else(String::new, |(name, _)| name.to_lowercase());
        let line = format!("{name}: {line}");
        if self.printed.intersects(layer) {
            display.message(&line);
        }
        if self.remembered.intersects(layer) {
            if self.recent.len() == REMEMBERED_CALLS {
                self.recent.pop_front();
            }
            self.recent.push_back(line);
        }
    }
}

fn is_in_rom(cpu: &Cpu) -> bool {
    cpu.regs.cs() == ROM_SEGMENT && cpu.physical_code_address() == Some(cpu.regs.cs_ip().linear())
}

/// Where the program is, with its instruction. Inside the ROM, that is the call that led there.
pub fn location(cpu: &Cpu) -> String {
    const INT: u8 = 0xCD;
    let call = cpu.mem.far(cpu.regs.ss_sp()).plus(2u16.wrapping_neg());
    if is_in_rom(cpu) && cpu.mem.byte(call) == INT {
        format!("{call} {}", cpu.disassemble(call).text)
    } else {
        format!("{} {}", cpu.code_address(), cpu.disassemble_next().text)
    }
}
