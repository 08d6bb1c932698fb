//! Compiles PARSE.

use super::{
    Address, Compiler, Mark, Op, Template, code::Section as CompiledSection, expression::Part, op::TemplateId,
};
use crate::rexx::{
    dialect::Semantics,
    state::Register,
    syntax::{Name, Parse, ParseSource, Section, Supply, Term, Variable},
};

impl Compiler<'_> {
    pub fn parse(&mut self, parse: &Parse) {
        // All values are worked out before any is taken apart.
        let values = match &parse.source {
            ParseSource::Values(values) => &values[..],
            _ => &[],
        };
        let (first_value, start) = (self.operands.len(), self.here());
        for value in values {
            self.evaluate(value);
            self.top();
        }
        if values.len() > 1 {
            self.settle(0);
        }
        for (index, sections) in parse.templates.iter().enumerate() {
            // The operation that makes the string can assign it to a template of one variable.
            let lone_target = match &sections[..] {
                [Section { targets, pattern: None }] if !self.is_traced() => match &targets[..] {
                    [Some(target)] => self.plain_register(target),
                    _ => None,
                },
                _ => None,
            };
            match (&parse.source, index) {
                (ParseSource::Arguments, _) => {
                    let to = self.result(lone_target.filter(|_| parse.case.is_none()));
                    self.emit(Op::LoadArgument { to, index: index as u32 });
                }
                (ParseSource::Values(_), _) if index < values.len() => {
                    self.push(Part::Fixed(self.operands[first_value + index][0].register()))
                }
                (ParseSource::Variable(variable), 0) => self.load(variable, None),
                (&ParseSource::Supplied(supply), 0) => {
                    let to = self.result(None);
                    self.emit(Op::Supply { to, supply });
                    self.effects.raises_conditions |= matches!(supply, Supply::LineIn | Supply::Pull);
                }
                _ => self.push_constant(b""),
            }
            if self.request.dialect.has(Semantics::SOURCE_TRACE)
                && !matches!(parse.source, ParseSource::Values(_))
            {
                self.trace_top(Mark::Result);
            }
            if let Some(case) = parse.case {
                self.change_case(case, lone_target);
            }
            if lone_target.is_some()
                && (parse.case.is_some() || matches!(parse.source, ParseSource::Arguments))
            {
                self.take::<1>();
            } else {
                let after_source = self.here();
                self.template(sections, parse.caseless);
                if values.len() == 1 && index == 0 && after_source > start {
                    self.add_deal(after_source);
                }
            }
        }
        self.take_many(values.len());
    }

    /// Puts a shortcut before a `Parse` that takes apart, word for word, what the operation before it joined.
    fn add_deal(&mut self, parse: Address) {
        let (join, blank) = (parse.0 as usize - 1, self.constants.get(&b" "[..]));
        if let [Op::Join { to, parts } | Op::Append { to, parts }, Op::Parse { source, template }, ..] =
            self.code.ops[join..]
            && let [CompiledSection { targets, pattern: None }] =
                &self.code.templates[template.0 as usize].sections[..]
            && let words = self.code.list(parts)
            && to == source
            && (2..=Op::MOST_DEALT).contains(&targets.len())
            && words.len() == 2 * targets.len() - 1
            && words.iter().skip(1).step_by(2).all(|between| Some(between) == blank)
        {
            self.code.ops.insert(join, Op::Deal { parts, template });
        }
    }

    /// Takes the top operand apart.
    fn template(&mut self, sections: &[Section], caseless: bool) {
        if let Some(direct) =
            sections.iter().map(|section| self.direct_section(section)).collect::<Option<_>>()
        {
            let [source] = self.take();
            return self.emit_parse(source, direct, caseless, None);
        }
        if let [section @ Section { pattern: None, .. }] = sections {
            let [source] = self.take();
            return self.section(source, section, caseless, None);
        }
        // Other code runs between the sections, so the string and the place in it are kept in temporaries.
        let (source, cursor) = (self.temporary(), self.temporary());
        let ([from], start) = (self.take(), self.constant(b"0"));
        self.emit(Op::Move { to: source.register, from });
        self.emit(Op::Move { to: cursor.register, from: start });
        for section in sections {
            self.section(source.register, section, caseless, Some(cursor.register));
        }
        self.free(cursor);
        self.free(source);
    }

    /// Parses into temporaries, and assigns those.
    fn section(&mut self, source: Register, section: &Section, caseless: bool, cursor: Option<Register>) {
        let pieces: Vec<_> = section.targets.iter().map(|_| self.temporary()).collect();
        let pattern = section.pattern.as_ref().map(|(kind, pattern)| {
            self.terms(&pattern.0, None);
            (*kind, self.take::<1>()[0])
        });
        let targets = pieces.iter().map(|piece| Some(piece.register)).collect();
        self.emit_parse(source, vec![CompiledSection { targets, pattern }], caseless, cursor);
        for (target, piece) in section.targets.iter().zip(pieces) {
            self.push(Part::Temporary(piece));
            self.trace_top(if target.is_some() { Mark::Assigned } else { Mark::Placeholder });
            match target {
                Some(variable) => self.store(variable),
                None => drop(self.take_many(1)),
            }
        }
    }

    /// The section as registers alone, if it needs no code of its own.
    fn direct_section(&mut self, section: &Section) -> Option<CompiledSection> {
        if self.is_traced() {
            return None;
        }
        let targets = section.targets.iter().map(|target| {
            target.as_ref().map_or(Some(None), |variable| self.plain_register(variable).map(Some))
        });
        let targets = targets.collect::<Option<_>>()?;
        let pattern = match section.pattern.as_ref().map(|(kind, pattern)| (*kind, &pattern.0[..])) {
            None => None,
            Some((kind, [Term::Literal(text)])) => Some((kind, self.constant(text))),
            Some((kind, [Term::Variable(variable @ Variable::Simple(Name { typed: None, .. }))])) => {
                Some((kind, self.plain_register(variable)?))
            }
            Some(_) => return None,
        };
        Some(CompiledSection { targets, pattern })
    }

    fn emit_parse(
        &mut self,
        source: Register,
        sections: Vec<CompiledSection>,
        caseless: bool,
        cursor: Option<Register>,
    ) {
        let counts_characters = self.request.dialect.has(Semantics::CHARACTERS);
        let knows_white_space = self.request.dialect.has(Semantics::WHITE_SPACE);
        self.emit(Op::Parse { source, template: TemplateId(self.code.templates.len() as u32) });
        self.code.templates.push(Template {
            sections,
            caseless,
            counts_characters,
            knows_white_space,
            cursor,
        });
    }
}
