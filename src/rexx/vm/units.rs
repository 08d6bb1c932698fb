//! Programs and interpreted strings, each parsed once and compiled when first needed.

use std::{cell::OnceCell, collections::VecDeque, hash::BuildHasher, rc::Rc};

use foldhash::{HashMap, HashSet};

use super::{
    Machine, Place,
    native::Tier,
    recovery::{report_diagnostics, report_source_error},
    tally::Tally,
};
use crate::rexx::{
    compile::{self, ClauseId, Code, Labels, Origin, Request, Variant},
    error::{ErrorCode, Fault},
    host::Host,
    program::{Options, Program},
    state::{Register, Variables},
    syntax::{Instruction, Script, SourceError},
    typed::{
        self,
        checked::{Checked, Clause},
    },
};

/// Units that are kept for another use may hold this much, besides those that are running.
const CACHE_SIZE: usize = 16 << 20;

/// The texts that were interpreted are forgotten after this many.
const MOST_SEEN: usize = 1 << 14;

/// So many of the latest units are tried for a text that is new.
const MOST_RECENT: usize = 8;

/// About what a byte of source takes once it is parsed and compiled.
pub const SIZE_PER_BYTE: usize = 64;

pub struct Unit {
    pub script: Script,
    /// Typed CREXX with its modules. `script` then only shows its clauses.
    checked: Option<Checked>,
    pub program: Rc<Program>,
    /// The program's own unit, if this is an interpreted string.
    pub parent: Option<Rc<Unit>>,
    pub labels: Labels,
    code: [OnceCell<Code>; 2],
    tiers: [Tier; 2],
    /// Given for a program, if coverage is asked for.
    pub tally: Option<Tally>,
}

impl Unit {
    pub fn parse(
        text: Vec<u8>,
        program: Rc<Program>,
        parent: Option<Rc<Unit>>,
        options: &Options,
    ) -> Result<Self, SourceError> {
        let mut script = Script::new(text, program.dialect.grammar(options.strict), options.limits.nesting)?;
        if parent.is_some() {
            script.open_literals();
        }
        Ok(Self::new(script, program, parent, options))
    }

    fn new(script: Script, program: Rc<Program>, parent: Option<Rc<Unit>>, options: &Options) -> Self {
        let tally = (options.coverage && parent.is_none()).then(|| Tally::new(&script));
        let labels = if parent.is_none() { compile::labels(&script) } else { Labels::default() };
        let (code, tiers) = Default::default();
        Self { labels, script, checked: None, program, parent, code, tiers, tally }
    }

    /// Reports whatever keeps the program from starting.
    pub fn of_program(
        host: &mut dyn Host,
        program: Rc<Program>,
        options: &Options,
    ) -> Result<Self, ErrorCode> {
        let parsed = match program.check(options, SIZE_PER_BYTE) {
            Ok(()) if typed::is_typed(&program) => return Self::of_typed(host, program, options),
            Ok(()) => Self::parse(program.code().into(), Rc::clone(&program), None, options),
            Err(error) => Err(error),
        };
        parsed.map_err(|error| report_source_error(host, &program, &error))
    }

    fn of_typed(host: &mut dyn Host, program: Rc<Program>, options: &Options) -> Result<Self, ErrorCode> {
        let neighbours = &mut || host.sources_beside(&program, options.limits.memory / SIZE_PER_BYTE);
        let checked =
            typed::analyse(&program, neighbours).map_err(|found| report_diagnostics(host, &found))?;
        if checked.start.is_none() {
            let error = ErrorCode::RoutineNotFound.because("the file is a module: it has no main procedure");
            return Err(report_source_error(host, &program, &SourceError { error, line: 1 }));
        }
        let clauses = checked
            .clauses
            .iter()
            .map(|Clause { file, span }| (span.line, &checked.files[*file].text[span.bytes()]));
        let unit = Self::new(Script::outline(clauses), program, None, options);
        Ok(Self { checked: Some(checked), ..unit })
    }

    /// The file that holds a clause.
    pub fn program_of(&self, clause: Option<ClauseId>) -> &Rc<Program> {
        let typed = self.checked.as_ref().zip(clause);
        typed.map_or(&self.program, |(checked, clause)| {
            &checked.files[checked.clauses[clause.0 as usize].file]
        })
    }

    /// Parses a clause again.
    pub fn instruction(&self, clause: ClauseId) -> Instruction {
        self.script.statement(&self.script.clauses[clause.0 as usize]).instruction
    }

    pub fn root(self: &Rc<Self>) -> &Rc<Self> {
        self.parent.as_ref().unwrap_or(self)
    }

    pub fn compile(
        &self,
        variant: Variant,
        options: &Options,
        variables: &mut Variables,
        temporaries: &mut Vec<Register>,
    ) -> &Code {
        self.code[variant as usize].get_or_init(|| {
            if let Some(checked) = &self.checked {
                return compile::typed::compile(checked, variant, variables, temporaries);
            }
            let (origin, labels) = self
                .parent
                .as_ref()
                .map_or((Origin::File, &self.labels), |parent| (Origin::Interpret, &parent.labels));
            let request = Request {
                script: &self.script,
                origin,
                labels,
                dialect: self.program.dialect,
                strict: options.strict,
                variant,
            };
            compile::compile(request, variables, temporaries)
        })
    }

    #[inline]
    pub fn code(&self, variant: Variant) -> &Code {
        self.code[variant as usize].get().expect("a place is compiled when it is made")
    }

    #[inline]
    pub fn tier(&self, variant: Variant) -> &Tier {
        &self.tiers[variant as usize]
    }

    pub fn is_inside_block(&self, clause: ClauseId) -> bool {
        self.code.iter().find_map(OnceCell::get).is_some_and(|code| code.clause(clause).depth > 0)
    }

    /// Becomes the unit of `text`, if that differs only in its literals. Tells whether it did.
    fn adopt(&mut self, text: &[u8], variables: &mut Variables) -> bool {
        let codes = || self.code.iter().filter_map(OnceCell::get);
        // An error may quote a literal.
        let adopts = codes().all(|code| code.errors.is_empty()) && self.script.adopt(text);
        for &(token, register) in codes().flat_map(|code| &code.open_literals).take_while(|_| adopts) {
            variables.set(register, self.script.open_value(token));
        }
        adopts
    }

    fn size(text: &[u8]) -> usize {
        1024 + SIZE_PER_BYTE * text.len()
    }
}

#[derive(Default)]
pub struct Units {
    /// By the address of the program, which the unit keeps alive.
    programs: HashMap<*const Program, Rc<Unit>>,
    /// By text. One text has a unit for each program that interprets it.
    interpreted: HashMap<Vec<u8>, Vec<Rc<Unit>>>,
    /// The hashes of texts that were interpreted. Most come once, and only one that comes again is kept.
    seen: HashSet<u64>,
    /// The units of texts that came for the first time, the newest last.
    recent: VecDeque<Rc<Unit>>,
    /// The size of the units that were running at the last eviction.
    pinned: usize,
}

impl Units {
    /// An idle unit that is too long to keep, or that newer ones have crowded out.
    fn take_stale(&mut self) -> Option<Rc<Unit>> {
        const LONGEST_KEPT: usize = 1024;
        let count = self.recent.len();
        let mut latest = self.recent.iter().enumerate().skip(count.saturating_sub(MOST_RECENT));
        let is_stale =
            |unit| is_idle(unit) && (count >= MOST_RECENT || unit.script.source.len() > LONGEST_KEPT);
        let (index, _) = latest.find(|(_, unit)| is_stale(unit))?;
        self.recent.remove(index)
    }

    fn remember(&mut self, text: &[u8], unit: Rc<Unit>) {
        if self.seen.len() == MOST_SEEN {
            self.seen.clear();
        }
        if self.seen.insert(self.interpreted.hasher().hash_one(text)) {
            self.recent.push_back(unit);
        } else {
            self.interpreted.entry(text.into()).or_default().push(unit);
        }
    }
}

fn is_idle(unit: &Rc<Unit>) -> bool {
    Rc::strong_count(unit) == 1
}

impl Machine<'_> {
    pub fn wanted_variant(&self) -> Variant {
        let is_traced = self.state.settings.trace.needs_traced_code() || self.state.options.coverage;
        if is_traced { Variant::Traced } else { Variant::Plain }
    }

    /// The code of `unit` that suits the trace setting.
    pub fn enter(&mut self, unit: Rc<Unit>) -> Place {
        let variant = self.wanted_variant();
        unit.compile(variant, self.state.options, &mut self.state.variables, &mut self.temporaries);
        Place { unit, variant }
    }

    pub fn program_unit(&mut self, program: Rc<Program>) -> Result<Result<Rc<Unit>, ErrorCode>, Fault> {
        if let Some(unit) = self.units.programs.get(&Rc::as_ptr(&program)) {
            return Ok(Ok(Rc::clone(unit)));
        }
        self.make_room(&program.text)?;
        Ok(Unit::of_program(self.state.host, program, self.state.options).map(Rc::new).inspect(|unit| {
            self.state.machine_size += Unit::size(&unit.script.source);
            self.units.programs.insert(Rc::as_ptr(&unit.program), Rc::clone(unit));
        }))
    }

    pub fn interpreted_unit(&mut self, text: &[u8]) -> Result<Rc<Unit>, Fault> {
        let root = Rc::clone(self.place.unit.root());
        let mut known = self.units.interpreted.get(text).into_iter().flatten();
        if let Some(unit) = known.find(|unit| Rc::ptr_eq(unit.root(), &root)) {
            return Ok(Rc::clone(unit));
        }
        for unit in self.units.recent.iter_mut().rev().take(MOST_RECENT) {
            let size = Unit::size(&unit.script.source);
            if Rc::ptr_eq(unit.root(), &root)
                && Rc::get_mut(unit).is_some_and(|unit| unit.adopt(text, &mut self.state.variables))
            {
                self.state.machine_size = self.state.machine_size - size + Unit::size(text);
                return Ok(Rc::clone(unit));
            }
        }
        while let Some(unit) = self.units.take_stale() {
            self.retire(&unit);
        }
        self.make_room(text)?;
        let unit = Unit::parse(text.into(), Rc::clone(&root.program), Some(root), self.state.options);
        let unit = Rc::new(unit.map_err(|failure| failure.error)?);
        self.state.machine_size += Unit::size(text);
        self.units.remember(text, Rc::clone(&unit));
        Ok(unit)
    }

    fn make_room(&mut self, text: &[u8]) -> Result<(), Fault> {
        let cache_size = CACHE_SIZE.min(self.state.options.limits.memory / 8);
        if self.state.machine_size > 2 * self.units.pinned + cache_size {
            let strings = self
                .units
                .interpreted
                .values_mut()
                .flat_map(|units| units.extract_if(.., |unit| is_idle(unit)));
            strings.collect::<Vec<_>>().into_iter().for_each(|unit| self.retire(&unit));
            self.units.interpreted.retain(|_, units| !units.is_empty());
            let programs = self.units.programs.extract_if(|_, unit| is_idle(unit));
            programs.collect::<Vec<_>>().into_iter().for_each(|(_, unit)| self.retire(&unit));
            self.units.pinned = self.state.machine_size;
        }
        self.state.reserve(Unit::size(text))
    }

    fn retire(&mut self, unit: &Unit) {
        self.cover(unit);
        self.state.machine_size -= Unit::size(&unit.script.source);
        for code in unit.code.iter().filter_map(OnceCell::get) {
            let literals = code.open_literals.iter().map(|(_, register)| register);
            code.constants
                .iter()
                .chain(literals)
                .for_each(|&register| self.state.variables.release(register));
        }
    }

    pub fn report_coverage(&mut self, main: &Unit) {
        self.debugger.stopwatch.stop(self.state.meter.steps());
        self.cover(main);
        for unit in std::mem::take(&mut self.units.programs).into_values() {
            self.cover(&unit);
        }
    }

    fn cover(&mut self, unit: &Unit) {
        let Some(tally) = &unit.tally else { return };
        for program in
            unit.checked.as_ref().map_or(std::slice::from_ref(&unit.program), |checked| &checked.files)
        {
            let is_its_own = |clause| Rc::ptr_eq(unit.program_of(Some(clause)), program);
            self.state.host.cover(program, &tally.lines(&unit.script, is_its_own));
        }
    }
}
