//! Compiles expressions, by running their terms on a stack of registers.

use std::cell::Cell;

use smallvec::{SmallVec, smallvec};

use super::{Address, CallSite, Compiler, List, Mark, Op, Temporary, op::SiteId, variable::KEY_SEPARATOR};
use crate::rexx::{
    builtins::{Builtin, library},
    dialect::Semantics,
    error::{ErrorCode, quoted},
    number::Arithmetic,
    state::{CalledAs, Register},
    syntax::{Call, CallForm, Expression, Operator, Term, TokenId},
    value::Value,
};

/// A longer concatenation is joined in stages, to keep the temporaries few.
const MOST_PARTS: usize = 32;

/// Constants are joined when compiling up to this length.
const LONGEST_FOLDED: usize = 128;

#[derive(Clone, Copy)]
pub enum Part {
    Constant(Register),
    /// A register that someone else looks after.
    Fixed(Register),
    /// A variable that is not copied, and the address at which the source reads it.
    Variable(Register, Address),
    Temporary(Temporary),
}

impl Part {
    pub fn register(self) -> Register {
        match self {
            Self::Constant(register)
            | Self::Fixed(register)
            | Self::Variable(register, _)
            | Self::Temporary(Temporary { register, .. }) => register,
        }
    }
}

/// A value, as the parts of a concatenation that has not been carried out yet.
pub type Operand = SmallVec<[Part; 2]>;

impl Compiler<'_> {
    #[inline]
    pub fn push(&mut self, part: Part) {
        self.operands.push(smallvec![part]);
    }

    pub fn push_constant(&mut self, text: &[u8]) {
        let constant = self.constant(text);
        self.push(Part::Constant(constant));
    }

    pub fn push_open(&mut self, token: TokenId) {
        let register = self.variables.allocate(self.request.script.open_value(token));
        self.code.open_literals.push((token, register));
        self.push(Part::Fixed(register));
    }

    /// The register for a result, which becomes the top operand.
    pub fn result(&mut self, destination: Option<Register>) -> Register {
        let part = destination.map_or_else(|| Part::Temporary(self.temporary()), Part::Fixed);
        self.push(part);
        part.register()
    }

    /// The next operation uses up `parts`.
    fn consume(&mut self, parts: &[Part]) {
        for &part in parts {
            match part {
                Part::Temporary(temporary) => self.free(temporary),
                Part::Variable(register, read_at) if read_at < self.here() => {
                    self.code.late_reads.push((read_at..self.here(), register))
                }
                _ => {}
            }
        }
    }

    /// Uses up the parts of a concatenation, and tells whether the first is a temporary.
    pub fn consume_parts(&mut self, parts: &[Part]) -> (List, bool) {
        self.consume(parts);
        let registers: SmallVec<[_; 8]> = parts.iter().map(|&part| self.as_text(part)).collect();
        (self.list(registers), matches!(parts[0], Part::Temporary(_)))
    }

    /// The register of a part, or of its text if it is a constant number.
    fn as_text(&mut self, part: Part) -> Register {
        match (part, self.variables.get(part.register())) {
            (Part::Constant(_), Some(number)) if number.as_text().is_none() => {
                self.text_constant(&number.to_vec())
            }
            _ => part.register(),
        }
    }

    /// Carries out the concatenation at `index` of the stack.
    #[inline]
    fn join(&mut self, index: usize, destination: Option<Register>) {
        if self.operands[index].len() != 1 {
            self.emit_join(index, destination);
        }
    }

    fn emit_join(&mut self, index: usize, destination: Option<Register>) {
        let operand = std::mem::take(&mut self.operands[index]);
        let (parts, owns_first) = self.consume_parts(&operand);
        let to = self.result(destination);
        self.operands.swap_remove(index);
        let appends = owns_first || operand[0].register() == to;
        self.emit(if appends { Op::Append { to, parts } } else { Op::Join { to, parts } });
    }

    pub fn pop_operand(&mut self) -> Operand {
        let operand = self.operands.pop().unwrap_or_default();
        self.settled_operands = self.settled_operands.min(self.operands.len());
        operand
    }

    /// The register of the top operand, which stays on the stack.
    pub fn top(&mut self) -> Register {
        let index = self.operands.len() - 1;
        self.join(index, None);
        self.operands[index][0].register()
    }

    /// The top `count` operands, for the next operation to use up.
    pub fn take_many(&mut self, count: usize) -> Vec<Register> {
        let mut registers = vec![Register::OMITTED; count];
        self.take_into(&mut registers);
        registers
    }

    pub fn take<const N: usize>(&mut self) -> [Register; N] {
        let mut registers = [Register::OMITTED; N];
        self.take_into(&mut registers);
        registers
    }

    fn take_into(&mut self, registers: &mut [Register]) {
        let first = self.operands.len() - registers.len();
        (first..self.operands.len()).for_each(|index| self.join(index, None));
        for (index, register) in (first..).zip(registers) {
            let part = self.operands[index][0];
            self.consume(&[part]);
            *register = part.register();
        }
        self.operands.truncate(first);
        self.settled_operands = self.settled_operands.min(first);
    }

    /// Copies the variables in all but the top `spared` operands, before a call that may change them.
    pub fn settle(&mut self, spared: usize) {
        let end = self.operands.len() - spared;
        for index in self.settled_operands..end {
            for place in 0..self.operands[index].len() {
                if let part @ Part::Variable(from, _) = self.operands[index][place] {
                    self.consume(&[part]);
                    let copy = self.temporary();
                    self.emit(Op::Move { to: copy.register, from });
                    self.operands[index][place] = Part::Temporary(copy);
                }
            }
        }
        self.settled_operands = end;
    }

    pub fn trace_top(&mut self, mark: Mark) {
        if self.is_traced() {
            let value = self.top();
            self.emit(Op::TraceValue { mark, value });
        }
    }

    /// REXX/imc traces the top `count` operands, as the arguments of CALL.
    pub fn trace_arguments(&mut self, count: usize) {
        if self.is_traced() && self.request.dialect.has(Semantics::SOURCE_TRACE) {
            for index in self.operands.len() - count..self.operands.len() {
                self.join(index, None);
                self.emit(Op::TraceValue { mark: Mark::Result, value: self.operands[index][0].register() });
            }
        }
    }

    /// Pushes the value of an expression. The last operation may leave it in `destination`.
    pub fn evaluate_into(&mut self, expression: &Expression, destination: Option<Register>) {
        self.prepare_clock(&expression.0);
        self.terms(&expression.0, destination);
        if destination.is_some() {
            self.join(self.operands.len() - 1, destination);
        }
        self.trace_top(Mark::Result);
    }

    pub fn evaluate(&mut self, expression: &Expression) {
        self.evaluate_into(expression, None);
    }

    /// The register with the value of an expression, for the next operation to use up.
    pub fn value(&mut self, expression: &Expression) -> Register {
        self.evaluate(expression);
        self.take::<1>()[0]
    }

    pub fn prepare_clock(&mut self, terms: &[Term]) {
        if terms.iter().any(|term| matches!(term, Term::Call(call) if self.reads_clock(call))) {
            self.emit(Op::ClearTimeStamp);
        }
    }

    fn builtin(&self, call: &Call) -> Option<&'static Builtin> {
        library::builtin(&call.name, self.request.dialect, self.request.strict)
    }

    pub fn reads_clock(&self, call: &Call) -> bool {
        Builtin::reads_clock(&call.name) && self.builtin(call).is_some()
    }

    pub fn terms(&mut self, terms: &[Term], destination: Option<Register>) {
        for (index, term) in terms.iter().enumerate() {
            self.term(term, destination.filter(|_| index + 1 == terms.len()));
        }
    }

    fn term(&mut self, term: &Term, destination: Option<Register>) {
        let mark = match term {
            Term::Variable(variable) => return self.load(variable, destination),
            Term::Omitted => return self.push(Part::Fixed(Register::OMITTED)),
            Term::Literal(text) => {
                self.push_constant(text);
                Mark::Literal
            }
            &Term::Open(token) => {
                self.push_open(token);
                Mark::Literal
            }
            Term::Prefix(operator) => {
                let ([from], zero, to) = (self.take(), self.prefix_zero(), self.result(destination));
                self.emit(if *operator == Operator::Not {
                    Op::Not { to, from }
                } else {
                    operation(*operator, to, zero, from)
                });
                Mark::Prefix
            }
            Term::Binary(operator @ (Operator::Join | Operator::JoinWithBlank)) => {
                self.concatenate(if *operator == Operator::Join { b"" } else { b" " });
                Mark::Operation
            }
            Term::Binary(operator) => {
                let ([a, b], to) = (self.take(), self.result(destination));
                self.emit(operation(*operator, to, a, b));
                Mark::Operation
            }
            Term::Call(call) => {
                self.call(call, CalledAs::Function, destination);
                Mark::Function
            }
            Term::Exists { name, keys } => {
                (1..*keys).for_each(|_| self.concatenate(KEY_SEPARATOR));
                let ([tail], stem, to) = (self.take(), self.index_stem(name), self.result(destination));
                self.emit(Op::HasCompound { to, stem, tail });
                Mark::Function
            }
        };
        self.trace_top(mark);
    }

    /// It is not the 0 of the source, so that an error can tell a prefix from an operation.
    fn prefix_zero(&mut self) -> Register {
        *self
            .code
            .prefix_zero
            .get_or_insert_with(|| *self.code.constants.push_mut(self.variables.allocate(Value::Int(0))))
    }

    /// Two short constants, as one.
    fn folded(&mut self, first: Part, second: Part) -> Option<Part> {
        let (Part::Constant(first), Part::Constant(second)) = (first, second) else { return None };
        let (first, second) = (self.variables.get(first)?.text(), self.variables.get(second)?.text());
        let text = (first.len() + second.len() <= LONGEST_FOLDED).then(|| [&*first, &*second].concat())?;
        Some(Part::Constant(self.constant(&text)))
    }

    /// Makes the top two operands one.
    pub fn concatenate(&mut self, separator: &[u8]) {
        let separator = (!separator.is_empty()).then(|| Part::Constant(self.constant(separator)));
        let (right, mut left) = (self.pop_operand(), self.pop_operand());
        for part in separator.into_iter().chain(right) {
            match left.last_mut().and_then(|last| Some((self.folded(*last, part)?, last))) {
                Some((folded, last)) => *last = folded,
                None => left.push(part),
            }
        }
        let is_long = left.len() > MOST_PARTS;
        self.operands.push(left);
        if is_long {
            self.top();
        }
    }

    /// A call whose arguments are on the stack. Its result replaces them.
    pub fn call(&mut self, call: &Call, called_as: CalledAs, destination: Option<Register>) {
        let (dialect, strict) = (self.request.dialect, self.request.strict);
        let label = self.request.labels.get(&call.name).copied().filter(|_| call.form == CallForm::Symbol);
        let builtin = self.builtin(call).filter(|_| label.is_none());
        if !builtin.is_some_and(Builtin::is_pure) {
            self.settle(call.arguments);
            self.effects.raises_conditions |= label.is_none();
            self.effects.changes_trace |=
                call.arguments > 0 && builtin.is_some_and(Builtin::may_change_trace);
        }
        let mut arguments = self.take_many(call.arguments);
        if let (CallForm::Method, Some(builtin)) = (call.form, builtin) {
            arguments.resize(arguments.len().max(builtin.receiver + 1), Register::OMITTED);
            arguments.swap(0, builtin.receiver);
        }
        if let (Some("ARG"), &[number]) = (builtin.map(|builtin| builtin.name), &arguments[..])
            && let Some(number @ 1..=999_999_999) =
                self.variables.integer(number).filter(|_| self.is_constant(number))
        {
            let to = self.result(destination);
            self.emit(Op::LoadArgument { to, index: number as u32 - 1 });
            return;
        }
        let site = self.site(
            &call.name,
            arguments,
            builtin.or_else(|| library::fallback(&call.name, dialect, strict)),
        );
        let to = self.result(destination);
        let op = match label {
            Some(label) => Op::CallLabel { to, site, label, called_as },
            None if builtin.is_some() => Op::CallBuiltin { to, site },
            None if call.form == CallForm::Method => {
                return self.reject(
                    ErrorCode::RoutineNotFound.into(),
                    &format!("a string has no method {}", quoted(&call.name)),
                );
            }
            None => Op::CallExternal { to, site, called_as },
        };
        self.emit(op);
    }

    fn is_constant(&self, register: Register) -> bool {
        self.variables
            .get(register)
            .is_some_and(|value| self.constants.get(&*value.text()) == Some(&register))
    }

    pub fn site(
        &mut self,
        name: &[u8],
        arguments: Vec<Register>,
        builtin: Option<&'static Builtin>,
    ) -> SiteId {
        self.code.sites.push(CallSite {
            direct: builtin.and_then(|builtin| builtin.direct_for(&arguments)),
            name: name.into(),
            arguments: arguments.into(),
            builtin,
            missed_at: Cell::new(0),
            live: self.in_use.len() as u32,
            line: self.request.script.clauses[self.clause.0 as usize].line,
            depth: self.code.clause(self.clause).depth,
        });
        SiteId(self.code.sites.len() as u32 - 1)
    }

    /// Emits a jump, not yet aimed, that is taken if the expression has the value `truth`.
    pub fn branch(&mut self, expression: &Expression, truth: bool) -> Address {
        let to = Address::default();
        let calls_nothing = |terms: &[Term]| {
            terms.iter().all(|term| !matches!(term, Term::Call(call) if !self.is_pure(call)))
        };
        match expression.0.split_last() {
            Some((Term::Binary(Operator::Compare(test)), operands))
                if !self.is_traced() && calls_nothing(operands) =>
            {
                self.terms(operands, None);
                let [a, b] = self.take();
                self.emit(Op::BranchIf { a, test: if truth { *test } else { test.negated() }, b, to })
            }
            _ => {
                self.evaluate(expression);
                self.branch_on_top(truth)
            }
        }
    }

    pub fn branch_on_top(&mut self, truth: bool) -> Address {
        self.deliver_with_operand();
        self.emit_traced(Op::Pause { clause: self.clause });
        let [test] = self.take();
        self.emit(Op::Branch { test, truth, to: Address::default() })
    }

    /// Delivers conditions in a clause that has still to use its top operand.
    pub fn deliver_with_operand(&mut self) {
        self.top();
        if std::mem::take(&mut self.effects.raises_conditions) {
            self.settle(0);
            self.emit(Op::Deliver);
        }
    }

    fn is_pure(&self, call: &Call) -> bool {
        self.builtin(call).is_some_and(Builtin::is_pure)
    }
}

fn operation(operator: Operator, to: Register, a: Register, b: Register) -> Op {
    match operator {
        Operator::Arithmetic(Arithmetic::Add) => Op::Add { to, a, b },
        Operator::Arithmetic(Arithmetic::Subtract) => Op::Subtract { to, a, b },
        Operator::Arithmetic(Arithmetic::Multiply) => Op::Multiply { to, a, b },
        Operator::Arithmetic(Arithmetic::Divide) => Op::Divide { to, a, b },
        Operator::Arithmetic(Arithmetic::IntegerDivide) => Op::IntegerDivide { to, a, b },
        Operator::Arithmetic(Arithmetic::Remainder) => Op::Remainder { to, a, b },
        Operator::Power => Op::Power { to, a, b },
        Operator::Compare(test) => Op::Compare { to, a, test, b },
        Operator::Logic(logic) => Op::Logic { to, a, logic, b },
        Operator::Not | Operator::Join | Operator::JoinWithBlank => {
            unreachable!("these are not compiled to an operation on two registers")
        }
    }
}
