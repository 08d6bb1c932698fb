//! Compiles reading, assigning, dropping and exposing each kind of variable.

use super::{Compiler, List, ListAction, Mark, Op, expression::Part};
use crate::rexx::{
    dialect::Semantics,
    state::{Register, StemId},
    syntax::{Case, Expression, Grammar, Listed, Name, Qualifier, Variable},
    value::canonical_integer,
};

/// Stands between the keys of an indexed string.
pub const KEY_SEPARATOR: &[u8] = b"\0";

impl Compiler<'_> {
    fn has(&self, forms: Grammar) -> bool {
        self.request.dialect.grammar(self.request.strict).contains(forms)
    }

    /// A CREXX string's indexed values are the stem of the same name.
    pub fn index_stem(&mut self, name: &Name) -> StemId {
        self.variables.stem_id(&[&name.upper[..], b"."].concat())
    }

    /// The register of a variable that needs no more than a register.
    pub fn plain_register(&mut self, variable: &Variable) -> Option<Register> {
        match variable {
            Variable::Simple(name) => Some(self.variables.register(&name.upper)),
            _ => None,
        }
    }

    fn load_simple(&mut self, name: &Name, raises: bool) {
        let from = self.variables.register(&name.upper);
        let Some(typed) = &name.typed else {
            return self.push(if raises { Part::Variable(from, self.here()) } else { Part::Fixed(from) });
        };
        let (spelling, to) = (self.constant(typed), self.result(None));
        self.emit(Op::Move { to, from: spelling });
        self.emit(Op::Fetch { to, from, raises });
    }

    /// Pushes the tail of a compound variable or the key of an indexed string.
    fn push_tail(&mut self, variable: &Variable) -> StemId {
        match variable {
            Variable::Simple(name) | Variable::Stem(name) => self.variables.stem_id(&name.upper),
            Variable::Indexed { name, keys } => {
                for (index, key) in keys.iter().enumerate() {
                    self.terms(&key.0, None);
                    if index > 0 {
                        self.concatenate(KEY_SEPARATOR);
                    }
                }
                self.index_stem(name)
            }
            Variable::Compound { stem, tail } => {
                self.push_qualifiers(tail);
                let stem = self.variables.stem_id(&stem.upper);
                if !self.has(Grammar::COMMON_EXTENSIONS) {
                    let tail = self.top();
                    self.emit(Op::CheckName { stem, tail });
                }
                stem
            }
        }
    }

    fn push_qualifiers(&mut self, tail: &[Qualifier]) {
        let constants = tail
            .iter()
            .map(|qualifier| if let Qualifier::Constant(text) = qualifier { Some(&**text) } else { None });
        // Two or three indexes are found without being spelled.
        let are_indexes = |parts: &[&[u8]]| {
            matches!(parts.len(), 2 | 3) && parts.iter().all(|part| canonical_integer(part).is_some())
        };
        if let Some(constants) = constants.collect::<Option<Vec<_>>>().filter(|parts| !are_indexes(parts)) {
            let text = constants.join(&b'.');
            let tail = if text.contains(&b'.') { self.text_constant(&text) } else { self.constant(&text) };
            return self.push(Part::Fixed(tail));
        }
        for qualifier in tail {
            match qualifier {
                Qualifier::Constant(text) => self.push_constant(text),
                &Qualifier::Open(token) => self.push_open(token),
                Qualifier::Symbol(name) => self.load_simple(name, false),
                Qualifier::Computed(expression) => self.computed_qualifier(expression),
            }
        }
        if tail.len() > 1 {
            let parts = self.take_many(tail.len());
            let (parts, to) = (self.list(parts), self.result(None));
            self.emit(Op::JoinTail { to, parts });
        }
    }

    /// If the last operation is the one that joins `tail`, puts a shortcut before it.
    fn add_shortcut(&mut self, tail: Register, shortcut: impl FnOnce(List) -> Op) {
        if let Some(&Op::JoinTail { to, parts }) = self.code.ops.last()
            && to == tail
        {
            self.code.ops.insert(self.code.ops.len() - 1, shortcut(parts));
        }
    }

    /// A tail is read without NOVALUE, so a lone variable is copied to raise it.
    fn computed_qualifier(&mut self, expression: &Expression) {
        self.terms(&expression.0, None);
        self.settle(0);
    }

    /// Pushes the value of a variable.
    pub fn load(&mut self, variable: &Variable, destination: Option<Register>) {
        let typed_case = self.has(Grammar::TYPED_CASE);
        match variable {
            Variable::Simple(name) => {
                self.load_simple(name, true);
                self.trace_top(Mark::Variable);
            }
            Variable::Stem(name) => {
                let (stem, to) = (self.variables.stem_id(&name.upper), self.result(destination));
                self.emit(Op::LoadStem { to, stem });
                self.trace_top(Mark::Variable);
            }
            Variable::Compound { stem: Name { typed: Some(typed), .. }, .. } if typed_case => {
                self.load_with_default(variable, true, |compiler, tail| {
                    compiler.push_constant(typed);
                    compiler.push(Part::Fixed(tail));
                    compiler.concatenate(b"");
                });
            }
            Variable::Indexed { name, .. } => {
                self.load_with_default(variable, false, |compiler, _| compiler.load_simple(name, true))
            }
            Variable::Compound { tail, .. } if self.is_traced() => {
                let substitutes = tail
                    .iter()
                    .any(|qualifier| matches!(qualifier, Qualifier::Symbol(_) | Qualifier::Computed(_)));
                let (stem, tail, value) = (self.push_tail(variable), self.top(), self.temporary());
                self.emit(Op::LoadCompound { to: value.register, stem, tail });
                self.emit(Op::TraceCompound { stem, tail, value: value.register, substitutes });
                self.take::<1>();
                self.push(Part::Temporary(value));
            }
            Variable::Compound { .. } => {
                let (stem, [tail], to) = (self.push_tail(variable), self.take(), self.result(destination));
                self.add_shortcut(tail, |parts| Op::LoadJoined { to, stem, parts });
                self.emit(Op::LoadCompound { to, stem, tail });
            }
        }
    }

    /// Pushes a compound variable's value, or if it is unset, what `push_default` makes of its tail.
    fn load_with_default(
        &mut self,
        variable: &Variable,
        raises: bool,
        push_default: impl FnOnce(&mut Self, Register),
    ) {
        let (stem, tail, value) = (self.push_tail(variable), self.top(), self.temporary());
        let quiet_tail = self.list([tail]);
        self.emit(Op::JoinTail { to: value.register, parts: quiet_tail });
        push_default(self, value.register);
        let [from] = self.take();
        self.emit(Op::Move { to: value.register, from });
        self.emit(Op::FetchCompound { to: value.register, stem, tail, raises });
        self.take::<1>();
        self.push(Part::Temporary(value));
        self.trace_top(Mark::Variable);
    }

    /// Assigns the top operand.
    pub fn store(&mut self, variable: &Variable) {
        if let Variable::Simple(name) = variable {
            let ([from], to) = (self.take(), self.variables.register(&name.upper));
            if from != to {
                self.emit(Op::Move { to, from });
            }
            return;
        }
        let stem = self.push_tail(variable);
        let op = match variable {
            Variable::Stem(_) => Op::StoreStem { stem, from: self.take::<1>()[0] },
            _ if matches!(self.operands[self.operands.len() - 2][..], [Part::Temporary(_), _, ..]) => {
                let ([tail], value) = (self.take(), self.pop_operand());
                Op::AppendCompound { stem, tail, parts: self.consume_parts(&value).0 }
            }
            _ => {
                let [from, tail] = self.take();
                self.add_shortcut(tail, |parts| Op::StoreJoined { stem, parts, from });
                Op::StoreCompound { stem, tail, from }
            }
        };
        self.emit(op);
    }

    pub fn assign(&mut self, variable: &Variable, value: &Expression) {
        let destination = self.plain_register(variable);
        self.trace_target(variable);
        self.evaluate_into(value, destination);
        match (destination, &self.operands[self.operands.len() - 1][..]) {
            // `x = x` gives an unset variable its name.
            (Some(to), &[Part::Variable(from, _)]) if from == to => {
                self.take::<1>();
                self.emit(Op::Move { to, from });
            }
            _ => self.store(variable),
        }
        if let (Variable::Simple(name), true) = (variable, self.has(Grammar::LEVEL_B)) {
            let stem = self.index_stem(name);
            self.emit(Op::StoreStem { stem, from: Register::OMITTED });
        }
    }

    /// REXX/imc first shows the derived name of a variable that is assigned. A tail in parentheses would be
    /// evaluated twice, so it is not shown.
    fn trace_target(&mut self, variable: &Variable) {
        if let Variable::Compound { tail, .. } = variable
            && self.is_traced()
            && self.request.dialect.has(Semantics::SOURCE_TRACE)
            && !tail.iter().any(|qualifier| matches!(qualifier, Qualifier::Computed(_)))
        {
            let substitutes = tail.iter().any(|qualifier| matches!(qualifier, Qualifier::Symbol(_)));
            let (stem, [tail]) = (self.push_tail(variable), self.take());
            self.emit(Op::TraceCompound { stem, tail, value: Register::OMITTED, substitutes });
        }
    }

    /// DROP, PROCEDURE EXPOSE and UPPER.
    pub fn act_on_list(&mut self, action: ListAction, list: &[Listed]) {
        for Listed { variable, subsidiary } in list {
            if !subsidiary || action == ListAction::Expose {
                self.act_on(action, variable);
            }
            if *subsidiary {
                self.load(variable, None);
                let [names] = self.take();
                self.emit(Op::EachListed { action, names });
            }
        }
    }

    fn act_on(&mut self, action: ListAction, variable: &Variable) {
        if action == ListAction::Upper {
            self.load(variable, None);
            self.change_case(Case::Upper, None);
            return self.store(variable);
        }
        let drops = action == ListAction::Drop;
        let whole_stem = |stem| {
            if drops { Op::StoreStem { stem, from: Register::OMITTED } } else { Op::ExposeStem { stem } }
        };
        let op = match variable {
            Variable::Simple(name) => {
                if self.has(Grammar::LEVEL_B) {
                    let stem = self.index_stem(name);
                    self.emit(whole_stem(stem));
                }
                let variable = self.variables.register(&name.upper);
                if drops {
                    Op::Move { to: variable, from: Register::OMITTED }
                } else {
                    Op::Expose { variable }
                }
            }
            Variable::Stem(_) => whole_stem(self.push_tail(variable)),
            _ => {
                let (stem, [tail]) = (self.push_tail(variable), self.take());
                if drops { Op::DropCompound { stem, tail } } else { Op::ExposeCompound { stem, tail } }
            }
        };
        self.emit(op);
    }

    pub fn change_case(&mut self, case: Case, destination: Option<Register>) {
        let ([from], to) = (self.take(), self.result(destination));
        self.emit(Op::ChangeCase { to, from, case });
    }
}
