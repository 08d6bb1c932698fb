//! Compiles clauses to register code.
//!
//! A script has two forms of code. The plain one has no trace of tracing; the traced one is
//! compiled only when a program asks for it, and the VM changes over at `Op::Resume`.

mod blocks;
mod code;
mod expression;
mod instruction;
mod listing;
mod loops;
mod op;
mod parse;
pub mod typed;
mod variable;

pub use code::{CallSite, Code, Template};
use foldhash::HashMap;
pub use listing::listing;
#[cfg(native_tier)]
pub use op::OpKind;
pub use op::{Address, ClauseId, List, ListAction, Mark, Op};
use smallvec::SmallVec;

use self::{blocks::Block, code::ClauseCode, expression::Operand, op::ErrorId};
use super::{
    dialect::{Dialect, Semantics},
    error::{ErrorCode, RexxError},
    stack::push_with,
    state::{Register, Variables},
    syntax::{Bytes, Grammar, Instruction, Role, Script, Statement},
    value::Value,
};

/// Room for so many saves an interpreted string from growing its tables.
const USUAL_CONSTANTS: usize = 7;

/// The first clause with each label.
pub type Labels = HashMap<Bytes, ClauseId>;

pub fn labels(script: &Script) -> Labels {
    let labelled = script.clauses.iter().enumerate().rev().filter(|(_, clause)| clause.role == Role::Label);
    let mut labels = Labels::with_capacity_and_hasher(labelled.clone().count(), Default::default());
    for (index, clause) in labelled {
        if let Instruction::Label(name) = script.statement(clause).instruction {
            labels.insert(name, ClauseId(index as u32));
        }
    }
    labels
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    Plain,
    Traced,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    File,
    Interpret,
}

/// What to compile, and how.
pub struct Request<'a> {
    pub script: &'a Script,
    pub origin: Origin,
    /// Those of the program, which INTERPRET shares.
    pub labels: &'a Labels,
    pub dialect: Dialect,
    pub strict: bool,
    pub variant: Variant,
}

/// What the clause being compiled may do, that the code after it must attend to.
#[derive(Clone, Copy, Default)]
struct Effects {
    raises_conditions: bool,
    changes_trace: bool,
}

struct Compiler<'a> {
    request: Request<'a>,
    variables: &'a mut Variables,
    /// The VM's temporaries, which all code shares.
    temporaries: &'a mut Vec<Register>,
    /// Which of them are in use. The last is.
    in_use: SmallVec<[bool; 16]>,
    constants: HashMap<Bytes, Register>,
    code: Code,
    clause: ClauseId,
    effects: Effects,
    operands: SmallVec<[Operand; 8]>,
    /// How many of the operands are known to hold no variable.
    settled_operands: usize,
    blocks: Vec<Block>,
    latest_label: Option<ClauseId>,
    /// The instructions in a row since the last label, block or `Op::Poll`.
    straight_run: u32,
    /// The text may read `.RESULT` or `.SIGL`.
    mirrors_specials: bool,
    /// The first `Op::Raise` that the text alone decides.
    first_mistake: Option<Address>,
}

pub fn compile(request: Request, variables: &mut Variables, temporaries: &mut Vec<Register>) -> Code {
    let mirrors_specials = request.dialect.grammar(request.strict).contains(Grammar::STANDARD_FORMS)
        && mentions_mirror(&request.script.source);
    let script = request.script;
    variables.reserve(script.clauses.len());
    let mut compiler = Compiler {
        request,
        mirrors_specials,
        first_mistake: None,
        variables,
        temporaries,
        in_use: SmallVec::new(),
        constants: HashMap::with_capacity_and_hasher(USUAL_CONSTANTS, Default::default()),
        code: Code::with_room(script.clauses.len(), USUAL_CONSTANTS),
        clause: ClauseId(0),
        effects: Effects::default(),
        operands: SmallVec::new(),
        settled_operands: 0,
        blocks: Vec::new(),
        latest_label: None,
        straight_run: 0,
    };
    let check = compiler
        .request
        .dialect
        .has(Semantics::CHECKED_AHEAD)
        .then(|| compiler.emit(Op::Jump { to: Address(1) }));
    for (index, (_, statement)) in script.statements().enumerate() {
        compiler.clause = ClauseId(index as u32);
        compiler.compile_clause(&statement);
    }
    compiler.close_open_blocks();
    compiler.emit(match compiler.request.origin {
        Origin::File => Op::Exit { result: Register::OMITTED },
        Origin::Interpret => Op::EndInterpret,
    });
    if let Some(check) = check {
        compiler.code.ops[check.0 as usize] = Op::Jump { to: compiler.first_mistake.unwrap_or(Address(1)) };
        compiler.refuse_calls_into_blocks();
    }
    compiler.code.shorten_jumps();
    compiler.code
}

fn mentions_mirror(source: &[u8]) -> bool {
    let is_at = |at: usize, name: &[u8]| {
        source[at..].get(..name.len()).is_some_and(|it| it.eq_ignore_ascii_case(name))
    };
    memchr::memchr_iter(b'.', source).any(|at| is_at(at, b".RESULT") || is_at(at, b".SIGL"))
}

impl Compiler<'_> {
    fn is_traced(&self) -> bool {
        self.request.variant == Variant::Traced
    }

    fn here(&self) -> Address {
        Address(self.code.ops.len() as u32)
    }

    #[inline]
    fn emit(&mut self, op: Op) -> Address {
        push_with(&mut self.code.ops, || op);
        Address(self.here().0 - 1)
    }

    fn emit_traced(&mut self, op: Op) {
        if self.is_traced() {
            self.emit(op);
        }
    }

    /// Makes a jump that was emitted earlier come here.
    fn land(&mut self, jump: Address) {
        let here = self.here();
        if let Some(target) = self.code.ops[jump.0 as usize].target_mut() {
            *target = here;
        }
    }

    /// Starts the code of the current clause.
    fn begin_clause(&mut self, statement: &Statement, depth: usize) {
        self.code.clauses.push(ClauseCode { start: self.here(), depth: depth as u32 });
        self.attribute_to(self.clause);
        if let Some(error) = &statement.error {
            self.note_mistake();
            self.raise((**error).clone());
        }
    }

    /// The code from here on belongs to `clause`.
    fn attribute_to(&mut self, clause: ClauseId) {
        self.clause = clause;
        self.code.owners.push((self.here(), clause));
        // REXX/imc traces an ELSE only when it skips it.
        let is_else = self.request.script.clauses[clause.0 as usize].role == Role::Else;
        if !(is_else && self.request.dialect.has(Semantics::SOURCE_TRACE)) {
            self.emit_traced(Op::TraceClause { clause });
        }
    }

    /// Ends the work of a clause.
    fn conclude(&mut self) {
        let effects = std::mem::take(&mut self.effects);
        if effects.raises_conditions {
            self.emit(Op::Deliver);
        }
        if effects.changes_trace {
            self.emit(Op::Resume { point: self.code.resume_points.len() as u32 });
            self.code.resume_points.push(self.here());
        }
    }

    fn raise(&mut self, error: RexxError) {
        self.emit(Op::Raise { error: ErrorId(self.code.errors.len() as u32) });
        self.code.errors.push(error);
    }

    fn note_mistake(&mut self) {
        self.first_mistake = self.first_mistake.or(Some(self.here()));
    }

    /// Raises the error of a clause that is out of place.
    fn reject(&mut self, error: RexxError, hint: &str) {
        self.note_mistake();
        self.raise(error.because(hint));
    }

    fn first_token(&self) -> &[u8] {
        self.request.script.first_token(&self.request.script.clauses[self.clause.0 as usize])
    }

    fn refuse_calls_into_blocks(&mut self) {
        let Code { ops, sites, clauses, errors, .. } = &mut self.code;
        for op in ops.iter_mut().filter(|_| self.request.origin == Origin::File) {
            if let Op::CallLabel { site, label, .. } = *op
                && clauses[label.0 as usize].depth > 0
            {
                *op = Op::Raise { error: ErrorId(errors.len() as u32) };
                let error = ErrorCode::LabelNotFound.sub(3).insert(&*sites[site.0 as usize].name);
                errors.push(error.because("the label is inside a block"));
            }
        }
    }

    fn constant(&mut self, text: &[u8]) -> Register {
        if let Some(&known) = self.constants.get(text) {
            return known;
        }
        let register = self.variables.allocate(Value::constant(text));
        self.constants.insert(text.into(), register);
        self.code.constants.push(register);
        register
    }

    /// A constant that is kept as text even if it is a number.
    fn text_constant(&mut self, text: &[u8]) -> Register {
        let register = self.variables.allocate(text.into());
        self.code.constants.push(register);
        register
    }

    fn temporary(&mut self) -> Temporary {
        let index = self.in_use.len();
        if index == self.temporaries.len() {
            self.temporaries.push(self.variables.allocate(Value::Missing));
        }
        self.in_use.push(true);
        Temporary { register: self.temporaries[index], index: index as u32 }
    }

    fn free(&mut self, temporary: Temporary) {
        self.in_use[temporary.index as usize] = false;
        while self.in_use.last() == Some(&false) {
            self.in_use.pop();
        }
    }

    fn list(&mut self, registers: impl IntoIterator<Item = Register>) -> List {
        let start = self.code.lists.len() as u32;
        self.code.lists.extend(registers);
        List { start, end: self.code.lists.len() as u32 }
    }
}

#[derive(Clone, Copy)]
struct Temporary {
    register: Register,
    index: u32,
}
