//! `--trace`, the last calls for a test report, and executed addresses for coverage.

use std::collections::VecDeque;

use foldhash::HashSet;

use super::{Config, Pc};
use crate::cpu::{Reg, SegOff};

const REMEMBERED_CALLS: usize = 12;
const ROM_SEGMENT: u16 = 0xF000;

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

pub struct Tracer {
    printed: Trace,
    remembered: Trace,
    recent: VecDeque<String>,
    executed: Option<HashSet<SegOff>>,
}

impl Tracer {
    pub fn new(config: &Config) -> Self {
        Self {
            printed: config.trace,
            remembered: if config.remember_calls { Trace::DOS | Trace::RX } else { Trace::empty() },
            recent: VecDeque::new(),
            executed: config.coverage.then(HashSet::default),
        }
    }

    pub fn watches_instructions(&self) -> bool {
        self.printed.contains(Trace::CPU) || self.executed.is_some()
    }
}

impl Pc {
    #[inline]
    pub fn is_tracing(&self, layer: Trace) -> bool {
        (self.tracer.printed | self.tracer.remembered).intersects(layer)
    }

    #[inline]
    pub fn trace(&mut self, layer: Trace, line: impl FnOnce() -> String) {
        if self.is_tracing(layer) {
            self.record(layer, &line());
        }
    }

    /// The last calls, oldest first.
    pub fn recent_calls(&self) -> Vec<String> {
        self.tracer.recent.iter().cloned().collect()
    }

    /// The addresses of the instructions that have run since this was last asked.
    pub fn take_executed(&mut self) -> Vec<SegOff> {
        self.tracer.executed.iter_mut().flat_map(HashSet::drain).collect()
    }

    /// Where the program is, with its instruction. Inside the ROM, that is the call that led there.
    pub fn location(&self) -> String {
        const INT: u8 = 0xCD;
        let mut at = self.cpu.regs.cs_ip();
        let call = self.cpu.mem.far(self.cpu.regs.ss_sp()).plus(2u16.wrapping_neg());
        if at.seg == ROM_SEGMENT && self.cpu.mem.byte(call) == INT {
            at = call;
        }
        format!("{at} {}", self.cpu.disassemble(at).text)
    }

    pub(super) fn record_instruction(&mut self) {
        let at = self.cpu.regs.cs_ip();
        if at.seg == ROM_SEGMENT {
            return;
        }
        if let Some(executed) = &mut self.tracer.executed {
            executed.insert(at);
        }
        if self.is_tracing(Trace::CPU) {
            use Reg::*;
            let registers = [Ax, Bx, Cx, Dx, Si, Di, Bp, Sp, Ds, Es, Ss]
                .map(|reg| format!("{reg:?}={:04x}", self.cpu.regs.get(reg)).to_uppercase());
            let (text, flags) = (self.cpu.disassemble(at).text, self.cpu.flags_word());
            self.record(Trace::CPU, &format!("{at} {text:<28} {} FL={flags:04X}", registers.join(" ")));
        }
    }

    fn record(&mut self, layer: Trace, line: &str) {
        let name = layer.iter_names().next().map_or_else(String::new, |(name, _)| name.to_lowercase());
        let line = format!("{name}: {line}");
        if self.tracer.printed.intersects(layer) {
            self.message(&line);
        }
        if self.tracer.remembered.intersects(layer) {
            if self.tracer.recent.len() == REMEMBERED_CALLS {
                self.tracer.recent.pop_front();
            }
            self.tracer.recent.push_back(line);
        }
    }
}
