//! Compiles IF, SELECT and DO from the flat list of clauses, with a stack of the open blocks.

use std::rc::Rc;

use super::{Address, ClauseId, Compiler, Mark, Op, Temporary, expression::Part, loops::Repetition};
use crate::rexx::{
    dialect::Semantics,
    error::{ErrorCode, RexxError},
    syntax::{Comparison, Expression, Grammar, Instruction, Loop, Role, Statement},
};

/// Loops and calls poll the host. Code with neither does so after this many instructions.
const LONGEST_STRAIGHT_RUN: u32 = 24;

pub struct Block {
    /// The clause that opened it.
    pub clause: ClauseId,
    pub kind: BlockKind,
    /// Jumps to its end.
    pub exits: Vec<Address>,
    /// How many DO and SELECT blocks are open, up to this one.
    groups: usize,
}

pub enum BlockKind {
    Branch(Keyword, Stage),
    Select { subject: Option<Temporary>, stage: SelectStage },
    Group,
    Loop(Repetition),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keyword {
    If,
    When,
}

/// What an IF or a WHEN waits for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Then,
    Consequence,
    Else,
    Alternative,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SelectStage {
    Empty,
    Whens,
    Otherwise,
}

impl Compiler<'_> {
    pub fn compile_clause(&mut self, statement: &Statement) {
        use Instruction as I;
        let instruction = &statement.instruction;
        let closes = matches!(instruction, I::Then | I::Else | I::End(_));
        self.begin_clause(
            statement,
            match self.request.dialect.has(Semantics::SOURCE_TRACE) {
                true => self.groups().saturating_sub(matches!(instruction, I::End(_)).into()),
                false => self.blocks.len().saturating_sub(closes.into()),
            },
        );
        let straight_run = std::mem::take(&mut self.straight_run);
        if matches!(instruction, I::Label(_)) {
            return self.label();
        }
        self.check_place(instruction);
        match instruction {
            I::If(test) => {
                let skip = self.branch(test, false);
                self.open(BlockKind::Branch(Keyword::If, Stage::Then), vec![skip]);
            }
            I::Then => {
                self.advance_branch(Stage::Then, Stage::Consequence, "THEN has no IF or WHEN before it")
            }
            I::Else if self.is_else_skipped() => {
                let skip = self.emit(Op::Jump { to: Address::default() });
                self.open(BlockKind::Branch(Keyword::If, Stage::Alternative), vec![skip]);
            }
            I::Else => {
                self.advance_branch(Stage::Else, Stage::Alternative, "ELSE has no IF and THEN before it")
            }
            I::Select(subject) => self.select(subject.as_ref()),
            I::When(test) => self.when(test),
            I::Otherwise => self.otherwise(),
            I::Do(repetition) => self.open_do(repetition.as_ref()),
            I::End(name) => self.end(name.as_deref()),
            _ => {
                self.straight_run = (straight_run + 1) % LONGEST_STRAIGHT_RUN;
                if self.straight_run == 0 {
                    self.emit(Op::Poll);
                }
                self.simple_instruction(instruction);
                self.complete_instruction();
            }
        }
    }

    pub fn groups(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.groups)
    }

    /// An error whose inserts are the line of the innermost block and `found`.
    fn block_error(&self, code: ErrorCode, subcode: u8, found: &[u8]) -> RexxError {
        let line =
            self.blocks.last().map_or(0, |block| self.request.script.clauses[block.clause.0 as usize].line);
        code.sub(subcode).insert(&line).insert(found)
    }

    fn top_kind(&mut self) -> Option<&mut BlockKind> {
        self.blocks.last_mut().map(|block| &mut block.kind)
    }

    /// Raises the error for an instruction that the innermost block does not allow here.
    fn check_place(&mut self, instruction: &Instruction) {
        use Instruction as I;
        match (self.top_kind(), instruction) {
            (Some(BlockKind::Branch(_, Stage::Then)), I::Then) => {}
            (Some(BlockKind::Branch(keyword, stage @ Stage::Then)), _) => {
                *stage = Stage::Consequence;
                let subcode = if *keyword == Keyword::If { 1 } else { 2 };
                self.land_exits();
                self.reject(
                    self.block_error(ErrorCode::ThenExpected, subcode, self.first_token()),
                    "IF and WHEN need THEN after their expression",
                );
                self.check_place(instruction);
            }
            (Some(BlockKind::Branch(_, stage @ (Stage::Consequence | Stage::Alternative))), I::End(_)) => {
                let subcode = if *stage == Stage::Consequence { 5 } else { 6 };
                self.land_exits();
                self.reject(
                    ErrorCode::UnmatchedEnd.sub(subcode),
                    "THEN and ELSE need an instruction; NOP will do",
                );
                self.complete_instruction();
            }
            (Some(BlockKind::Select { .. }), I::When(_) | I::Otherwise | I::End(_) | I::Then | I::Else) => {}
            (Some(BlockKind::Select { stage: stage @ (SelectStage::Empty | SelectStage::Whens), .. }), _) => {
                let subcode = if *stage == SelectStage::Empty { 1 } else { 2 };
                self.reject(
                    self.block_error(ErrorCode::WhenExpected, subcode, self.first_token()),
                    "only WHEN, OTHERWISE or END can stand here; several instructions need DO and END",
                );
            }
            _ => {}
        }
    }

    pub fn open(&mut self, kind: BlockKind, exits: Vec<Address>) {
        let groups = self.groups() + usize::from(!matches!(kind, BlockKind::Branch(..)));
        self.blocks.push(Block { clause: self.clause, kind, exits, groups });
        if !self.request.dialect.grammar(self.request.strict).contains(Grammar::COMMON_EXTENSIONS) {
            self.emit(Op::CheckNesting { depth: self.blocks.len() as u32 });
        }
        self.conclude();
    }

    /// Makes the innermost block's exits come here.
    fn land_exits(&mut self) {
        let exits = self.blocks.last_mut().map(|block| std::mem::take(&mut block.exits));
        exits.into_iter().flatten().for_each(|exit| self.land(exit));
    }

    fn advance_branch(&mut self, from: Stage, to: Stage, complaint: &str) {
        match self.top_kind() {
            Some(BlockKind::Branch(_, stage)) if *stage == from => *stage = to,
            _ => {
                self.reject(
                    ErrorCode::UnexpectedThenOrElse.sub(if from == Stage::Then { 1 } else { 2 }),
                    complaint,
                );
                self.complete_instruction();
            }
        }
    }

    fn is_else_skipped(&mut self) -> bool {
        self.request.dialect.has(Semantics::STRAY_ELSE_SKIPS)
            && !matches!(self.top_kind(), Some(BlockKind::Branch(_, Stage::Else)))
    }

    fn else_follows(&self) -> bool {
        let mut later =
            self.request.script.clauses[self.code.clauses.len()..].iter().map(|clause| clause.role);
        later.find(|&role| role != Role::Label) == Some(Role::Else)
    }

    /// Closes each IF and WHEN that waited for the instruction just compiled.
    fn complete_instruction(&mut self) {
        let else_follows = self.else_follows();
        while let Some(&mut BlockKind::Branch(keyword, stage @ (Stage::Consequence | Stage::Alternative))) =
            self.top_kind()
        {
            let goes_on = keyword == Keyword::If && stage == Stage::Consequence && else_follows;
            if goes_on && self.request.dialect.has(Semantics::SOURCE_TRACE) {
                self.emit_traced(Op::TraceClause { clause: ClauseId(self.code.clauses.len() as u32) });
            }
            let onward =
                (goes_on || keyword == Keyword::When).then(|| self.emit(Op::Jump { to: Address::default() }));
            self.land_exits();
            if !goes_on {
                self.blocks.pop();
            }
            match (onward, self.blocks.last_mut()) {
                (Some(jump), Some(Block { kind, exits, .. })) if goes_on => {
                    *kind = BlockKind::Branch(Keyword::If, Stage::Else);
                    exits.push(jump);
                }
                (Some(jump), Some(Block { kind: BlockKind::Select { .. }, exits, .. })) => exits.push(jump),
                (Some(jump), _) => self.land(jump),
                (None, _) => {}
            }
        }
    }

    fn select(&mut self, subject: Option<&Expression>) {
        let subject = subject.map(|subject| {
            let (kept, from) = (self.temporary(), self.value(subject));
            self.emit(Op::Move { to: kept.register, from });
            kept
        });
        self.open(BlockKind::Select { subject, stage: SelectStage::Empty }, Vec::new());
    }

    fn when(&mut self, test: &Expression) {
        let mut subject = None;
        match self.top_kind() {
            Some(BlockKind::Select {
                subject: kept,
                stage: stage @ (SelectStage::Empty | SelectStage::Whens),
            }) => {
                (subject, *stage) = (*kept, SelectStage::Whens);
                self.check_entry(self.blocks.len() - 1, ErrorCode::UnexpectedWhen);
            }
            _ => self.reject(
                ErrorCode::UnexpectedWhen.sub(1),
                "WHEN belongs directly inside SELECT, before any OTHERWISE",
            ),
        }
        let skip = match subject {
            Some(subject) => {
                self.push(Part::Fixed(subject.register));
                self.evaluate(test);
                let ([a, b], to) = (self.take(), self.result(None));
                self.emit(Op::Compare { to, a, test: Comparison::EQUAL, b });
                self.trace_top(Mark::Result);
                self.branch_on_top(false)
            }
            None => self.branch(test, false),
        };
        self.open(BlockKind::Branch(Keyword::When, Stage::Then), vec![skip]);
    }

    fn otherwise(&mut self) {
        match self.top_kind() {
            Some(BlockKind::Select { stage, .. }) if *stage != SelectStage::Otherwise => {
                if std::mem::replace(stage, SelectStage::Otherwise) == SelectStage::Empty {
                    self.reject(
                        self.block_error(ErrorCode::WhenExpected, 1, self.first_token()),
                        "SELECT needs a WHEN before OTHERWISE",
                    );
                }
                self.check_entry(self.blocks.len() - 1, ErrorCode::UnexpectedWhen);
            }
            _ => {
                self.reject(
                    ErrorCode::UnexpectedWhen.sub(2),
                    "OTHERWISE belongs directly inside SELECT, once",
                );
                self.complete_instruction();
            }
        }
    }

    fn open_do(&mut self, repetition: Option<&Rc<Loop>>) {
        match repetition {
            Some(repetition) => self.open_loop(repetition),
            None => self.open(BlockKind::Group, Vec::new()),
        }
    }

    /// A block that was entered through a label is not active. Only a block with a label needs the check.
    pub fn check_entry(&mut self, block: usize, error: ErrorCode) {
        let after = self.blocks[block].clause;
        if self.latest_label.is_some_and(|label| label > after) {
            self.emit(Op::CheckEntry { after, before: self.clause, error });
        }
    }

    fn end(&mut self, name: Option<&[u8]>) {
        let local_forms = self.request.dialect.grammar(false).contains(Grammar::LOCAL_FORMS);
        // With the subcode of Error 10 for any other name.
        let (own_name, subcode) = match self.top_kind() {
            Some(&mut BlockKind::Select { stage, .. }) => {
                let error = |subcode| self.block_error(ErrorCode::WhenExpected, subcode, b"END");
                match stage {
                    SelectStage::Empty => self.reject(error(1), "SELECT needs a WHEN"),
                    SelectStage::Whens => {
                        self.raise(error(3).because("no WHEN was true, and there is no OTHERWISE"))
                    }
                    SelectStage::Otherwise => {}
                }
                self.land_exits();
                (local_forms.then(|| b"SELECT"[..].into()), 4)
            }
            Some(BlockKind::Loop(_) | BlockKind::Group) => {
                let symbol = self.control_symbol(self.blocks.len() - 1);
                (symbol.cloned(), if symbol.is_some() { 2 } else { 3 })
            }
            _ => return self.reject(ErrorCode::UnmatchedEnd.sub(1), "END has no DO or SELECT before it"),
        };
        if let Some(name) = name.filter(|_| name != own_name.as_deref()) {
            let hint = match name == b"SELECT" && own_name.is_none() && !local_forms {
                true => "END SELECT needs --dialect imc",
                false => "the name after END is not the control variable of its DO",
            };
            self.reject(self.block_error(ErrorCode::UnmatchedEnd, subcode, name), hint);
        }
        self.check_entry(self.blocks.len() - 1, ErrorCode::UnmatchedEnd);
        if let Some(&Block { clause, kind: BlockKind::Group | BlockKind::Select { .. }, .. }) =
            self.blocks.last()
            && self.request.dialect.has(Semantics::SOURCE_TRACE)
        {
            self.emit_traced(Op::TraceClause { clause });
        }
        self.close_loop();
        self.land_exits();
        if let Some(Block { kind: BlockKind::Select { subject: Some(subject), .. }, .. }) = self.blocks.pop()
        {
            self.free(subject);
        }
        self.complete_instruction();
    }

    /// Whatever reaches the end of the text inside a block raises Error 14.
    pub fn close_open_blocks(&mut self) {
        let Some(&Block { clause: innermost, ref kind, .. }) = self.blocks.last() else { return };
        let subcode = match kind {
            BlockKind::Group | BlockKind::Loop(_) => 1,
            BlockKind::Select { .. } => 2,
            BlockKind::Branch(_, Stage::Then | Stage::Consequence) => 3,
            BlockKind::Branch(..) => 4,
        };
        let error = match kind {
            BlockKind::Branch(keyword, Stage::Then) if self.request.dialect.has(Semantics::CHECKED_AHEAD) => {
                self.block_error(ErrorCode::ThenExpected, if *keyword == Keyword::If { 1 } else { 2 }, b"")
            }
            _ => ErrorCode::IncompleteBlock.sub(subcode),
        };
        while let Some(block) = self.blocks.pop() {
            let iterations =
                if let BlockKind::Loop(repetition) = block.kind { repetition.iterations } else { Vec::new() };
            block.exits.into_iter().chain(iterations).for_each(|jump| self.land(jump));
        }
        self.code.owners.push((self.here(), innermost));
        self.reject(error, "the text ends before this instruction does");
    }
}
