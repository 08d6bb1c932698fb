//! A program or an interpreted string, divided once and compiled when first needed.

use std::{cell::OnceCell, rc::Rc};

use smallvec::SmallVec;

use super::{
    native::Tier,
    recovery::{report_diagnostics, report_source_error},
    tally::Tally,
};
use crate::rexx::{
    compile::{self, ClauseId, Code, Labels, Origin, Request, Variant},
    error::ErrorCode,
    host::Host,
    program::{Options, Program},
    state::{Register, Variables},
    syntax::{Instruction, Script, SourceError},
    typed::{
        self,
        checked::{Checked, Clause},
    },
};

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
        text: Rc<Vec<u8>>,
        program: Rc<Program>,
        parent: Option<Rc<Unit>>,
        options: &Options,
    ) -> Result<Self, SourceError> {
        let mut script = Script::new(text, program.dialect.grammar(options.strict), options.limits.nesting)?;
        if parent.is_some() {
            script.open_tokens();
        }
        Ok(Self::new(script, program, parent, options))
    }

    /// Its program, and any modules.
    pub fn files(&self) -> &[Rc<Program>] {
        self.checked.as_ref().map_or(std::slice::from_ref(&self.program), |checked| &checked.files)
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
            Ok(()) => Self::parse(program.code(), Rc::clone(&program), None, options),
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

    /// Becomes the unit of `text`, if that differs only in open tokens.
    pub fn adopt(&mut self, text: &[u8], variables: &mut Variables) -> Option<()> {
        // An error may quote a token.
        self.code.iter().filter_map(OnceCell::get).all(|code| code.errors.is_empty()).then_some(())?;
        let difference = self.script.difference(text)?;
        let renamings =
            difference.renamings.iter().map(|(old, new)| (variables.register(old), variables.register(new)));
        self.rename(&renamings.collect::<SmallVec<[_; 4]>>())?;
        self.script.adopt(text, &difference);
        for &(token, register) in
            self.code.iter().filter_map(OnceCell::get).flat_map(|code| &code.open_literals)
        {
            variables.set(register, self.script.open_value(token));
        }
        Some(())
    }

    /// Puts the second variable of each pair for the first. Code depends on which variables are the same, so it is
    /// left as it is unless each of those is new to it.
    fn rename(&mut self, pairs: &[(Register, Register)]) -> Option<()> {
        if pairs.is_empty() {
            return Some(());
        }
        let mut visit = |visit: &mut dyn FnMut(&mut Register)| {
            self.code
                .iter_mut()
                .filter_map(OnceCell::get_mut)
                .for_each(|code| code.visit_registers(&mut *visit))
        };
        let is_among = |pairs: &[(Register, Register)], register| pairs.iter().any(|pair| pair.1 == register);
        let mut collides = (0..pairs.len()).any(|index| is_among(&pairs[..index], pairs[index].1));
        visit(&mut |register| collides |= is_among(pairs, *register));
        (!collides).then_some(())?;
        visit(&mut |register| {
            *register = pairs.iter().find(|pair| pair.0 == *register).map_or(*register, |pair| pair.1)
        });
        self.tiers = Default::default();
        Some(())
    }

    /// Gives back the registers of its constants and literals.
    pub fn release_registers(&self, variables: &mut Variables) {
        for code in self.code.iter().filter_map(OnceCell::get) {
            let literals = code.open_literals.iter().map(|(_, register)| register);
            code.constants.iter().chain(literals).for_each(|&register| variables.release(register));
        }
    }

    pub fn size(text: &[u8]) -> usize {
        1024 + SIZE_PER_BYTE * text.len()
    }
}
