//! What the parser makes of a clause.

use std::rc::Rc;

use super::{bytes::Bytes, token::Operator};
use crate::rexx::error::{Condition, RexxError};

pub struct Statement {
    pub instruction: Instruction,
    /// What a malformed clause raises when reached. `instruction` then only keeps the nesting intact.
    pub error: Option<Box<RexxError>>,
}

/// The name of a variable or a stem; a stem's includes the period.
#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub upper: Bytes,
    /// What the name stands for while unset, if that is not `upper`.
    pub typed: Option<Bytes>,
}

#[derive(Debug, PartialEq)]
pub enum Variable {
    Simple(Name),
    Stem(Name),
    Compound {
        stem: Name,
        tail: Box<[Qualifier]>,
    },
    /// CREXX's `name[key, ...]`.
    Indexed {
        name: Name,
        keys: Box<[Expression]>,
    },
}

/// One part of a tail.
#[derive(Debug, PartialEq)]
pub enum Qualifier {
    Constant(Bytes),
    /// See `Term::Open`.
    Open(TokenId),
    Symbol(Name),
    Computed(Expression),
}

/// Terms in postfix order.
#[derive(Debug, Default, PartialEq)]
pub struct Expression(pub Vec<Term>);

impl Expression {
    pub fn literal(text: &[u8]) -> Self {
        Self(vec![Term::Literal(text.into())])
    }

    pub fn as_literal(&self) -> Option<&[u8]> {
        if let [Term::Literal(text)] = &self.0[..] { Some(text) } else { None }
    }
}

#[derive(Debug, PartialEq)]
pub enum Term {
    Literal(Bytes),
    /// A literal of an interpreted string, whose value nothing compiled may depend on.
    Open(TokenId),
    Variable(Variable),
    /// An argument left out.
    Omitted,
    Prefix(Operator),
    Binary(Operator),
    Call(Call),
    /// CREXX's `name.exists(key)` or `name[keys].exists(key)`, after all the keys.
    Exists {
        name: Name,
        keys: usize,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TokenId(pub(super) u32);

/// A routine, called with the `arguments` values before it.
#[derive(Debug, PartialEq)]
pub struct Call {
    pub name: Bytes,
    pub form: CallForm,
    pub arguments: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CallForm {
    Symbol,
    /// A quoted name, which no label answers to.
    Quoted,
    /// A built-in function whose first value stood before the period.
    Method,
}

pub enum Instruction {
    Label(Bytes),
    Assign(Variable, Expression),
    Command {
        environment: Option<Bytes>,
        text: Expression,
        with: Option<Box<With>>,
    },
    /// With no name, the two latest environments change places.
    Address(Option<Expression>, Option<Box<With>>),
    /// The arguments leave one value each.
    Call(Expression, Call),
    Do(Option<Rc<Loop>>),
    Drop(Vec<Listed>),
    Else,
    End(Option<Bytes>),
    Exit(Option<Expression>),
    If(Expression),
    Interpret(Expression),
    Iterate(Option<Bytes>),
    Leave(Option<Bytes>),
    Nop,
    Numeric(NumericSetting, Expression),
    /// Evaluated, and otherwise ignored.
    Options(Expression),
    Otherwise,
    Parse(Box<Parse>),
    Procedure(Vec<Listed>),
    /// REXX/imc's PROCEDURE HIDE, with the names of simple variables and stems.
    ProcedureHide(Vec<Bytes>),
    Push(QueueEnd, Expression),
    Return(Option<Expression>),
    Say {
        text: Expression,
        ends_line: bool,
    },
    Select(Option<Expression>),
    Signal(Expression),
    Then,
    Trace(Expression),
    /// No handler turns the trap off.
    Trap(Condition, Option<Handler>),
    Upper(Vec<Listed>),
    When(Expression),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NumericSetting {
    Digits,
    Form,
    Fuzz,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QueueEnd {
    Head,
    Tail,
}

/// How control reaches the label of a trap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transfer {
    Call,
    Signal,
}

pub struct Handler {
    pub transfer: Transfer,
    pub label: Bytes,
}

/// What ADDRESS WITH connects a command's input, output and errors to, and their names.
#[derive(Default)]
pub struct With {
    pub ends: Ends,
    pub names: [Option<Expression>; 3],
}

/// For input, output and errors.
pub type Ends = [End; 3];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct End {
    pub resource: Resource,
    pub appends: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Resource {
    #[default]
    Normal,
    Stem,
    Stream,
    Fifo,
    Lifo,
}

/// An entry of a DROP or EXPOSE list.
pub struct Listed {
    pub variable: Variable,
    /// In parentheses: its value is a further list.
    pub subsidiary: bool,
}

#[derive(Default)]
pub struct Loop {
    pub control: Option<Control>,
    /// In the order written. A plain count is a FOR.
    pub bounds: Vec<(Bound, Expression)>,
    pub test: Option<(Test, Expression)>,
}

pub struct Control {
    /// The symbol that END, LEAVE and ITERATE must repeat.
    pub symbol: Bytes,
    pub variable: Variable,
    pub start: Expression,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bound {
    To,
    By,
    For,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Test {
    While,
    Until,
}

pub struct Parse {
    pub case: Option<Case>,
    pub caseless: bool,
    pub source: ParseSource,
    pub templates: Vec<Vec<Section>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Case {
    Upper,
    Lower,
}

pub enum ParseSource {
    Arguments,
    Supplied(Supply),
    Variable(Variable),
    Values(Vec<Expression>),
}

/// A string that the interpreter supplies to PARSE.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Supply {
    LineIn,
    Numeric,
    Pull,
    Source,
    Version,
}

/// The targets that share a part of the string, and the pattern that ends the part.
#[derive(Default)]
pub struct Section {
    /// `None` is a placeholder.
    pub targets: Vec<Option<Variable>>,
    /// `None` is the end of the string.
    pub pattern: Option<(PatternKind, Expression)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PatternKind {
    Search,
    Absolute,
    Forward,
    Backward,
}
