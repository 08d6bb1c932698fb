//! Divides a program into clauses.
//!
//! A clause's tree is several times the size of its tokens, so it is built when it is asked for and not kept.

use std::{ops::Range, rc::Rc};

use super::{
    Grammar, SourceError, lexer, literal,
    parser::Parser,
    token::{Token, TokenKind},
    tree::Statement,
};

/// A program, or the text of an INTERPRET instruction.
pub struct Script {
    pub source: Rc<Vec<u8>>,
    pub clauses: Vec<Clause>,
    pub(super) tokens: Vec<Token>,
    pub(super) grammar: Grammar,
    /// How many operators and parentheses an expression may hold open.
    pub(super) deepest_expression: usize,
    /// See `reuse`.
    pub(super) opens_tokens: bool,
}

pub struct Clause {
    pub line: u32,
    pub role: Role,
    pub(super) tokens: Range<u32>,
}

/// What a clause is, as far as its first two tokens tell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Label,
    Then,
    Else,
    Otherwise,
    /// IF or WHEN, which THEN ends.
    Condition,
    Other,
    /// Another front end has parsed it.
    Foreign,
}

impl Script {
    pub fn new(
        source: Rc<Vec<u8>>,
        grammar: Grammar,
        deepest_expression: usize,
    ) -> Result<Self, SourceError> {
        let tokens = lexer::tokenize(&source, grammar)?;
        Ok(Self {
            clauses: divide(&source, &tokens, grammar),
            source,
            tokens,
            grammar,
            deepest_expression,
            opens_tokens: false,
        })
    }

    /// Clauses that another front end has parsed, each with its line and its text. They can only be shown.
    pub fn outline<'a>(texts: impl Iterator<Item = (u32, &'a [u8])>) -> Self {
        let (mut source, mut tokens, mut clauses) = (Vec::new(), Vec::new(), Vec::new());
        for (index, (line, text)) in (0..).zip(texts) {
            tokens.push(Token::new(TokenKind::Symbol, false, source.len()..source.len() + text.len()));
            source.extend(text);
            clauses.push(Clause { line, role: Role::Foreign, tokens: index..index + 1 });
        }
        Self {
            source: source.into(),
            clauses,
            tokens,
            grammar: Grammar::empty(),
            deepest_expression: 0,
            opens_tokens: false,
        }
    }

    /// Parses each clause in turn.
    #[inline]
    pub fn statements(&self) -> impl Iterator<Item = (&Clause, Statement)> {
        let mut parser = Parser::new(self);
        self.clauses.iter().map(move |clause| (clause, parser.statement(clause)))
    }

    /// Parses one clause, as though no other came before it.
    pub fn statement(&self, clause: &Clause) -> Statement {
        Parser::new(self).statement(clause)
    }
}

fn divide(source: &[u8], tokens: &[Token], grammar: Grammar) -> Vec<Clause> {
    let (mut clauses, mut at) = (Vec::with_capacity(tokens.len() / 2), 0);
    let (mut line, mut counted) = (1, 0);
    while let [first, second, ..] = &tokens[at..] {
        if first.kind == TokenKind::End {
            at += 1;
            continue;
        }
        let role = role(source, first, second, grammar);
        let length = match role {
            Role::Label => 2,
            Role::Then | Role::Else | Role::Otherwise => 1,
            _ => length(source, &tokens[at..], role),
        };
        line += source[counted..first.span().start].iter().filter(|&&byte| byte == b'\n').count() as u32;
        clauses.push(Clause { line, role, tokens: at as u32..(at + length) as u32 });
        (at, counted) = (at + length, first.span().start);
    }
    clauses
}

fn role(source: &[u8], first: &Token, second: &Token, grammar: Grammar) -> Role {
    match (first.kind, second.kind) {
        (TokenKind::Symbol, TokenKind::Colon) => Role::Label,
        (TokenKind::String, TokenKind::Colon) if literal::string(&source[first.span()], grammar).is_ok() => {
            Role::Label
        }
        (_, TokenKind::Operator(next)) if next.starts_with_equals() => Role::Other,
        _ if first.is_word(source, "THEN") => Role::Then,
        _ if first.is_word(source, "ELSE") => Role::Else,
        _ if first.is_word(source, "OTHERWISE") => Role::Otherwise,
        _ if first.is_word(source, "IF") || first.is_word(source, "WHEN") => Role::Condition,
        _ => Role::Other,
    }
}

/// How many tokens come before the semicolon or the THEN.
fn length(source: &[u8], tokens: &[Token], role: Role) -> usize {
    let mut depth = 0_i64;
    let ends_clause = |token: &Token| {
        depth += i64::from(token.kind == TokenKind::Open) - i64::from(token.kind == TokenKind::Close);
        token.kind == TokenKind::End || role == Role::Condition && depth <= 0 && token.is_word(source, "THEN")
    };
    tokens.iter().position(ends_clause).unwrap_or(tokens.len())
}
