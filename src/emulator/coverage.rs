//! Listings that mark what never ran.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use crate::cpu::disassemble;
use crate::dos::Executed;
use crate::shell::Shell;

const LEGEND: &str =
    "Coverage: ! marks what never ran; ? marks bytes that no branch leads to, which may be data.\n\n";

/// What ran of each program. As text, it is a listing of each, with what never ran marked.
#[derive(Clone, Debug, Default)]
pub struct Coverage {
    /// For each name, code and origin: from the place in the code to the value of IP there.
    binaries: BTreeMap<(String, Vec<u8>, u16), BTreeMap<usize, u16>>,
    /// For each name and source: whether each line with a clause ran.
    scripts: BTreeMap<(String, String), BTreeMap<u32, bool>>,
}

impl Coverage {
    pub(super) fn take(shell: &mut Shell) -> Self {
        let (mut coverage, page) = (Self::default(), shell.dos.code_page());
        for (path, lines) in shell.rexx.coverage.as_mut().map(std::mem::take).unwrap_or_default() {
            let source = shell.dos.drives().read(&path).map(|file| page.decode_file(&file));
            coverage.scripts.extend(source.map(|source| ((page.decode(&path.to_bytes()), source), lines)));
        }
        for Executed { name, code, origin, instructions } in shell.dos.processes().take_coverage() {
            coverage.binaries.entry((name, code, origin)).or_default().extend(instructions);
        }
        coverage
    }

    /// Adds what ran elsewhere. A program counts once, however often it ran.
    pub fn merge(&mut self, other: &Self) {
        for (program, ran) in &other.binaries {
            self.binaries.entry(program.clone()).or_default().extend(ran);
        }
        for (script, lines) in &other.scripts {
            let known = self.scripts.entry(script.clone()).or_default();
            lines.iter().for_each(|(&line, &ran)| *known.entry(line).or_default() |= ran);
        }
    }

    /// Leaves out the program that has this full DOS path.
    pub fn exclude(&mut self, path: &str) {
        self.binaries.retain(|(name, ..), _| name != path);
        self.scripts.retain(|(name, _), _| name != path);
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let binaries =
            self.binaries.iter().map(|((name, code, origin), ran)| disassembly(name, code, *origin, ran));
        let scripts = self.scripts.iter().map(|((name, source), lines)| source_listing(name, source, lines));
        f.write_str(LEGEND)?;
        binaries.chain(scripts).try_for_each(|listing| f.write_str(&listing))
    }
}

fn source_listing(name: &str, source: &str, lines: &BTreeMap<u32, bool>) -> String {
    let ran = lines.values().filter(|&&ran| ran).count();
    let mut text = format!("{name}: {ran} of {} lines ran\n", lines.len());
    for (number, line) in (1..).zip(source.lines()) {
        let mark = if lines.get(&number) == Some(&false) { '!' } else { ' ' };
        text += &format!("{mark} {number:4}  {}\n", line.replace('\t', "    "));
    }
    text + "\n"
}

/// The instructions that ran or that a branch could lead to: from the place in the code to IP.
fn reachable(code: &[u8], ran: &BTreeMap<usize, u16>) -> BTreeMap<usize, u16> {
    let mut found = BTreeMap::new();
    let mut pending: Vec<_> = ran.iter().map(|(&at, &ip)| (at, ip, false)).collect();
    while let Some((at, ip, is_exiting)) = pending.pop() {
        if at >= code.len() || found.insert(at, ip).is_some() {
            continue;
        }
        let instruction = disassemble(&code[at..], ip);
        let (text, next) = (instruction.text.as_str(), at + instruction.len);
        let words: Vec<_> = text.split(' ').collect();
        let is_branch = ["j", "call", "loop"].iter().any(|start| text.starts_with(start));
        let target = words
            .last()
            .and_then(|last| u16::from_str_radix(last.strip_prefix("0x")?, 16).ok())
            .filter(|_| is_branch);
        pending
            .extend(target.and_then(|target| {
                Some(((at + usize::from(target)).checked_sub(ip.into())?, target, false))
            }));
        let has_not_returned = ran.contains_key(&at) && !ran.contains_key(&next);
        let ends = match words[..] {
            ["jmp" | "ret" | "retf" | "iret" | "db", ..] | ["int", "0x20" | "0x27"] => true,
            ["int", _] => is_exiting || has_not_returned,
            ["call", ..] => has_not_returned,
            _ => false,
        };
        if !ends {
            let is_exiting = is_exiting || matches!(code[at..], [0xB4, 0x4C, ..] | [0xB8, _, 0x4C, ..]);
            pending.push((next, ip.wrapping_add(instruction.len as u16), is_exiting));
        }
    }
    found
}

/// The length of the text or the run of one byte at the start, if it is long enough to be data.
fn data_len(bytes: &[u8]) -> Option<usize> {
    let text = bytes.iter().take_while(|byte| matches!(byte, b' '..=b'~' | b'\r' | b'\n' | b'\t')).count();
    let run = bytes.iter().take_while(|&&byte| byte == bytes[0]).count();
    Some(text.min(60).max(run)).filter(|&len| len >= 4.min(bytes.len()) && (text >= len || run >= 4))
}

fn disassembly(name: &str, code: &[u8], origin: u16, ran: &BTreeMap<usize, u16>) -> String {
    let known = reachable(code, ran);
    let starts: BTreeSet<_> = known.keys().copied().chain([code.len()]).collect();
    let mut text = format!("{name}: {} of {} instructions ran\n", ran.len(), known.len());
    let mut at = 0;
    while let Some(&limit) = starts.range(at + 1..).next() {
        let (address, gap) = (at + usize::from(origin), &code[at..limit]);
        let (mark, len, line) = match (known.get(&at), data_len(gap)) {
            (Some(&ip), _) => {
                let instruction = disassemble(&code[at..], ip);
                (if ran.contains_key(&at) { ' ' } else { '!' }, instruction.len, instruction.text)
            }
            (None, Some(len)) if gap[..len].iter().all(|&byte| byte == gap[0]) => {
                (' ', len, format!("times {len} db {:#x}", gap[0]))
            }
            (None, Some(len)) => (' ', len, format!("db `{}`", gap[..len].escape_ascii())),
            (None, None) => {
                let instruction = disassemble(gap, address as u16);
                ('?', instruction.len, instruction.text)
            }
        };
        text += &format!("{mark} {address:04X}  {line}\n");
        at = limit.min(at + len);
    }
    text + "\n"
}
