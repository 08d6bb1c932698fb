//! The units that are kept for another use.

use std::{hash::BuildHasher, rc::Rc};

use foldhash::{HashMap, HashSet};

use super::{Machine, Place, unit::Unit};
use crate::rexx::{
    compile::Variant,
    error::{ErrorCode, Fault},
    program::Program,
    syntax::shape_of,
};

/// Units that are kept for another use may hold this much, besides those that are running.
const CACHE_SIZE: usize = 16 << 20;

/// The texts that were interpreted are forgotten after this many.
const MOST_SEEN: usize = 1 << 14;

/// So many units are kept to be adopted by a new text, if that is no longer than this.
const SHAPES: usize = 32;
const LONGEST_ADOPTED: usize = 1024;

#[derive(Default)]
pub struct Units {
    /// By the address of the program, which the unit keeps alive.
    programs: HashMap<*const Program, Rc<Unit>>,
    /// By text. One text has a unit for each program that interprets it.
    interpreted: HashMap<Vec<u8>, Vec<Rc<Unit>>>,
    /// The hashes of texts that were interpreted. Most come once, and only one that comes again is kept.
    seen: HashSet<u64>,
    /// The latest unit of a new text with each shape.
    by_shape: [Option<Rc<Unit>>; SHAPES],
    /// Other units of new texts, which go once they have run. The newest is last.
    fleeting: Vec<Rc<Unit>>,
    /// The size of the units that were running at the last eviction.
    pinned: usize,
}

impl Units {
    /// `shape` is that of the unit's text, if it is short.
    fn remember(&mut self, unit: Rc<Unit>, shape: Option<usize>) {
        let text = &unit.script.source[..];
        if self.seen.len() == MOST_SEEN {
            self.seen.clear();
        }
        if !self.seen.insert(self.interpreted.hasher().hash_one(text)) {
            return self.interpreted.entry(text.into()).or_default().push(unit);
        }
        match shape {
            Some(shape) => self.fleeting.extend(self.by_shape[shape].replace(unit)),
            None => self.fleeting.push(unit),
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
        self.make_room(text)?;
        let shape = (text.len() <= LONGEST_ADOPTED).then(|| shape_of(text) as usize % SHAPES);
        if let Some(unit) = shape.and_then(|shape| self.units.by_shape[shape].as_mut())
            && let size = Unit::size(&unit.script.source)
            && Rc::ptr_eq(unit.root(), &root)
            && let Some(()) = Rc::get_mut(unit).and_then(|unit| unit.adopt(text, &mut self.state.variables))
        {
            self.state.machine_size = self.state.machine_size - size + Unit::size(text);
            return Ok(Rc::clone(unit));
        }
        while let Some(unit) = self.units.fleeting.pop_if(|unit| is_idle(unit)) {
            self.retire(&unit);
        }
        let unit =
            Unit::parse(text.to_vec().into(), Rc::clone(&root.program), Some(root), self.state.options);
        let unit = Rc::new(unit.map_err(|failure| failure.error)?);
        self.state.machine_size += Unit::size(text);
        self.units.remember(Rc::clone(&unit), shape);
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
            let shapes = self.units.by_shape.iter_mut().filter_map(|unit| unit.take_if(|unit| is_idle(unit)));
            let fleeting = self.units.fleeting.extract_if(.., |unit| is_idle(unit));
            strings
                .chain(shapes)
                .chain(fleeting)
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|unit| self.retire(&unit));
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
        unit.release_registers(&mut self.state.variables);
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
        for program in unit.files() {
            let is_its_own = |clause| Rc::ptr_eq(unit.program_of(Some(clause)), program);
            self.state.host.cover(program, &tally.lines(&unit.script, is_its_own));
        }
    }
}
