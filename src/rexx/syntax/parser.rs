//! Reads a clause, and the pieces that several instructions share.

use super::{
    Bytes, Grammar,
    expression::is_special_word,
    literal, reuse,
    script::{Clause, Role, Script},
    token::{Operator, Token, TokenKind, Usage},
    tree::*,
};
use crate::rexx::{
    error::{ErrorCode, RexxError, quoted},
    number::is_number,
};

pub type Parsed<T> = Result<T, RexxError>;

/// Tails and keys are the only forms that the parser and the compiler handle by recursion.
const DEEPEST_SUBSCRIPT: usize = 50;

pub struct Parser<'a> {
    source: &'a [u8],
    pub grammar: Grammar,
    /// How many operators and parentheses an expression may hold open.
    pub deepest_expression: usize,
    tokens: &'a [Token],
    at: usize,
    /// Where the clause ends: at a semicolon or a THEN.
    limit: usize,
    subscripts: usize,
    opens_tokens: bool,
    /// CREXX's special words are ordinary variables once assigned.
    pub assigned: Vec<Bytes>,
}

/// Whether a symbol cannot name a variable.
pub fn is_constant(symbol: &[u8]) -> bool {
    matches!(symbol.first(), Some(b'0'..=b'9' | b'.') | None)
}

impl<'a> Parser<'a> {
    pub fn new(script: &'a Script) -> Self {
        Self {
            source: &script.source,
            grammar: script.grammar,
            deepest_expression: script.deepest_expression,
            tokens: &script.tokens,
            at: 0,
            limit: 0,
            subscripts: 0,
            opens_tokens: script.opens_tokens,
            assigned: Vec::new(),
        }
    }

    pub fn statement(&mut self, clause: &Clause) -> Statement {
        (self.at, self.limit) = (clause.tokens.start as usize, clause.tokens.end as usize);
        let mut lone_keyword = |instruction| {
            self.take_keyword();
            Ok(instruction)
        };
        let outcome = match clause.role {
            Role::Then => lone_keyword(Instruction::Then),
            Role::Else => lone_keyword(Instruction::Else),
            Role::Otherwise => lone_keyword(Instruction::Otherwise),
            Role::Label => self.constant().map(|name| Instruction::Label(name.unwrap_or_default())),
            Role::Foreign => Ok(Instruction::Nop),
            Role::Condition | Role::Other => self.whole_instruction(),
        };
        match outcome {
            Ok(instruction) => Statement { instruction, error: None },
            Err(error) => Statement {
                instruction: self.skeleton(clause.tokens.start as usize),
                error: Some(error.into()),
            },
        }
    }

    #[inline]
    fn whole_instruction(&mut self) -> Parsed<Instruction> {
        self.valid_characters()?;
        let outcome = self.instruction();
        if outcome.is_ok() && !self.at_end() {
            self.finish(ErrorCode::DataAfterClause.sub(1))?;
        }
        outcome
    }

    fn valid_characters(&self) -> Parsed<()> {
        let tokens = &self.tokens[self.at..self.limit];
        let is_doubled = |pair: &[Token]| {
            matches!(&self.source[pair[0].start as usize..pair[1].end as usize], b"++" | b"\\\\")
        };
        if self.has(Grammar::LEVEL_B) && tokens.windows(2).any(is_doubled) {
            return ErrorCode::InvalidExpression.raise("CREXX allows neither ++ nor \\\\");
        }
        match tokens.iter().find(|token| token.kind == TokenKind::Invalid) {
            Some(token) => ErrorCode::InvalidCharacter
                .sub(1)
                .insert(&self.source[token.span()])
                .insert(format!("{:02X}", self.source[token.span()][0]).as_str())
                .raise(format!(
                    "{} may stand only in a string or a comment",
                    quoted(&self.source[token.span()])
                )),
            None => Ok(()),
        }
    }

    /// What stands in for the malformed clause at `start`, so that its blocks still pair up.
    fn skeleton(&self, start: usize) -> Instruction {
        let is_assignment =
            matches!(self.tokens[start + 1].kind, TokenKind::Operator(next) if next.starts_with_equals());
        match &self.source[self.tokens[start].span()].to_ascii_uppercase()[..] {
            _ if is_assignment => Instruction::Nop,
            b"DO" => Instruction::Do(None),
            b"END" => Instruction::End(None),
            b"IF" => Instruction::If(Expression::literal(b"0")),
            b"SELECT" => Instruction::Select(None),
            b"WHEN" => Instruction::When(Expression::literal(b"0")),
            _ => Instruction::Nop,
        }
    }

    pub fn has(&self, forms: Grammar) -> bool {
        self.grammar.contains(forms)
    }

    pub fn kind(&self) -> TokenKind {
        self.kind_ahead(0)
    }

    pub fn kind_ahead(&self, ahead: usize) -> TokenKind {
        if self.at + ahead < self.limit { self.tokens[self.at + ahead].kind } else { TokenKind::End }
    }

    pub fn spaced(&self) -> bool {
        self.tokens[self.at].spaced
    }

    /// Whether a token of this kind comes next with no blank before it.
    pub fn touches(&self, kind: TokenKind) -> bool {
        self.kind() == kind && !self.spaced()
    }

    pub fn followed_by_parenthesis(&self) -> bool {
        self.kind_ahead(1) == TokenKind::Open && !self.tokens[self.at + 1].spaced
    }

    pub fn at_end(&self) -> bool {
        self.kind() == TokenKind::End
    }

    pub fn text(&self) -> &'a [u8] {
        &self.source[self.tokens[self.at].span()]
    }

    pub fn advance(&mut self) -> &'a [u8] {
        let text = self.text();
        self.at += 1;
        text
    }

    pub fn accept(&mut self, kind: TokenKind) -> bool {
        let found = self.kind() == kind;
        self.at += usize::from(found);
        found
    }

    pub fn at_word(&self, word: &str) -> bool {
        self.is_word_ahead(0, word)
    }

    pub fn is_word_ahead(&self, ahead: usize, word: &str) -> bool {
        self.at + ahead < self.limit && self.tokens[self.at + ahead].is_word(self.source, word)
    }

    pub fn keyword(&mut self, word: &str) -> bool {
        let found = self.at_word(word);
        if found {
            self.take_keyword();
        }
        found
    }

    pub fn take_keyword(&mut self) {
        self.tokens[self.at].usage.set(Usage::Keyword);
        self.at += 1;
    }

    /// Takes whichever of the keywords comes next, and gives its meaning.
    pub fn choose<T>(&mut self, choices: impl IntoIterator<Item = (&'static str, T)>) -> Option<T> {
        choices.into_iter().find(|(word, _)| self.keyword(word)).map(|(_, meaning)| meaning)
    }

    pub fn at_assignment(&self) -> bool {
        self.kind() == TokenKind::Symbol
            && matches!(self.kind_ahead(1), TokenKind::Operator(next) if next.starts_with_equals())
    }

    /// Takes a variable and the `=` after it, if they come next.
    pub fn assignment_target(&mut self, read: fn(&mut Self) -> Parsed<Variable>) -> Parsed<Option<Variable>> {
        let start = self.at;
        let may_have_subscript = self.kind() == TokenKind::Symbol
            && (self.kind_ahead(1) == TokenKind::OpenBracket
                || self.has(Grammar::LOCAL_FORMS) && self.text().ends_with(b"."));
        if !self.at_assignment() && !may_have_subscript {
            return Ok(None);
        }
        let variable = read(self)?;
        match self.kind() {
            TokenKind::Operator(Operator::EQUALS) => self.at += 1,
            TokenKind::Operator(other) if other.starts_with_equals() => {
                return ErrorCode::InvalidExpression
                    .sub(1)
                    .insert("=")
                    .raise("an assignment takes one \"=\"");
            }
            _ => {
                self.at = start;
                return Ok(None);
            }
        }
        if let (Variable::Simple(name), true) = (&variable, self.has(Grammar::LEVEL_B))
            && is_special_word(&name.upper)
            && !self.assigned.contains(&name.upper)
        {
            self.assigned.push(name.upper.clone());
        }
        Ok(Some(variable))
    }

    /// Reads `variable += expression` or the like, if it comes next.
    pub fn updating_assignment(&mut self) -> Parsed<Option<Instruction>> {
        let (TokenKind::Symbol, TokenKind::Operator(operator), TokenKind::Operator(Operator::EQUALS)) =
            (self.kind(), self.kind_ahead(1), self.kind_ahead(2))
        else {
            return Ok(None);
        };
        let is_spaced = self.tokens[self.at + 2].spaced;
        if is_spaced || is_constant(self.text()) || matches!(operator, Operator::Not | Operator::Compare(_)) {
            return Ok(None);
        }
        let start = self.at;
        let target = self.open_variable()?;
        self.at = start;
        let mut terms = vec![Term::Variable(self.open_variable()?)];
        self.at += 2;
        terms.extend(self.expression(&[])?.0);
        terms.push(Term::Binary(operator));
        Ok(Some(Instruction::Assign(target, Expression(terms))))
    }

    /// The error for a clause that needs `wanted` next. The token found is its last insert.
    pub fn expected<T>(&self, error: impl Into<RexxError>, wanted: &str) -> Parsed<T> {
        let (token, found) = if self.at_end() {
            (&b";"[..], "the end of the clause".into())
        } else {
            (self.text(), quoted(self.text()))
        };
        error.into().insert(token).raise(format!("expected {wanted}, found {found}"))
    }

    /// Error 25, for a clause that needs one of the keywords `wanted` next.
    pub fn expected_keyword<T>(&self, subcode: u8, wanted: &str) -> Parsed<T> {
        self.expected(ErrorCode::InvalidSubkeyword.sub(subcode).insert(wanted), wanted)
    }

    /// The standard's error, or else the one that PC DOS 7 has for the same mistake.
    pub fn standard_or(&self, standard: RexxError, other: impl Into<RexxError>) -> RexxError {
        if self.has(Grammar::STANDARD_RULES) { standard } else { other.into() }
    }

    pub fn finish(&self, error: RexxError) -> Parsed<()> {
        if self.at_end() { Ok(()) } else { self.expected(error, "the end of the clause") }
    }

    pub fn string(&mut self) -> Parsed<Bytes> {
        let value = literal::string(self.text(), self.grammar)?;
        self.at += 1;
        Ok(value.into())
    }

    /// Takes a literal that another may later stand in for, if one comes next.
    #[inline]
    pub fn open_literal(&mut self) -> Option<Term> {
        let token = self.open(self.at, Usage::Literal)?;
        self.at += 1;
        Some(Term::Open(token))
    }

    /// `variable`, where nothing but the code depends on which it is.
    #[inline]
    pub fn open_variable(&mut self) -> Parsed<Variable> {
        let (start, mut variable) = (self.at, self.variable());
        match &mut variable {
            Ok(Variable::Simple(_)) => _ = self.open(start, Usage::Variable),
            Ok(Variable::Compound { tail, .. }) if self.at == start + 1 => {
                if let (Some(token), Some(last)) = (self.open(start, Usage::Indexed), tail.last_mut()) {
                    *last = Qualifier::Open(token);
                }
            }
            _ => {}
        }
        variable
    }

    #[inline]
    fn open(&self, at: usize, usage: Usage) -> Option<TokenId> {
        (self.opens_tokens && reuse::open(self.source, &self.tokens[at], usage)).then_some(TokenId(at as u32))
    }

    /// Takes a string, or a symbol as a constant, if one comes next.
    pub fn constant(&mut self) -> Parsed<Option<Bytes>> {
        match self.kind() {
            TokenKind::String => self.string().map(Some),
            TokenKind::Symbol => Ok(Some(literal::upper(self.text()))).inspect(|_| self.at += 1),
            _ => Ok(None),
        }
    }

    /// The value of a constant symbol.
    pub fn constant_value(&self, symbol: &[u8]) -> Bytes {
        if self.has(Grammar::TYPED_CASE) { symbol.into() } else { literal::upper(symbol) }
    }

    #[inline]
    pub fn name(&self, symbol: &[u8]) -> Name {
        let upper = literal::upper(symbol);
        Name { typed: (self.has(Grammar::TYPED_CASE) && *upper != *symbol).then(|| symbol.into()), upper }
    }

    pub fn variable(&mut self) -> Parsed<Variable> {
        if self.kind() != TokenKind::Symbol {
            return self.expected(ErrorCode::SymbolExpected.sub(1), "the name of a variable");
        }
        let symbol = self.advance();
        if is_constant(symbol) || !symbol[0].is_ascii() && is_constant(&literal::with_plain_digits(symbol)) {
            let subcode = match symbol {
                _ if is_number(&symbol.into()) => 1,
                [b'.', ..] => 3,
                _ => 2,
            };
            let mut error = ErrorCode::ConstantAsName.sub(subcode);
            if self.kind() != TokenKind::Operator(Operator::EQUALS) {
                error = self.standard_or(ErrorCode::SymbolExpected.sub(1), error);
            }
            return error.insert(symbol).raise(format!("{} cannot name a variable", quoted(symbol)));
        }
        let Some(period) = symbol.iter().position(|&byte| byte == b'.') else {
            let name = self.name(symbol);
            return if self.touches(TokenKind::OpenBracket) {
                self.indexed(name)
            } else {
                Ok(Variable::Simple(name))
            };
        };
        let (stem, mut rest) = (self.name(&symbol[..=period]), &symbol[period + 1..]);
        let mut tail = Vec::new();
        loop {
            tail.extend(rest.split(|&byte| byte == b'.').map(|part| match is_constant(part) {
                true => Qualifier::Constant(self.constant_value(part)),
                false => Qualifier::Symbol(self.name(part)),
            }));
            let is_open = rest.is_empty() || rest.ends_with(b".");
            let Some(computed) =
                (is_open && self.has(Grammar::LOCAL_FORMS)).then(|| self.local_qualifier()).flatten()
            else {
                break;
            };
            tail.pop();
            tail.push(computed?);
            if !(self.touches(TokenKind::Symbol) && self.text().starts_with(b".")) {
                break;
            }
            rest = &self.advance()[1..];
        }
        let is_stem = period + 1 == symbol.len() && tail == [Qualifier::Constant(Bytes::default())];
        Ok(if is_stem { Variable::Stem(stem) } else { Variable::Compound { stem, tail: tail.into() } })
    }

    /// REXX/imc's `stem.'text'` and `stem.(expression)`.
    fn local_qualifier(&mut self) -> Option<Parsed<Qualifier>> {
        if self.touches(TokenKind::String) {
            return Some(self.string().map(|text| Qualifier::Computed(Expression::literal(&text))));
        }
        self.touches(TokenKind::Open).then(|| {
            self.at += 1;
            let expression = self.subscript()?;
            match self.accept(TokenKind::Close) {
                true => Ok(Qualifier::Computed(expression)),
                false => self.expected(ErrorCode::UnmatchedParenthesis, "\")\""),
            }
        })
    }

    fn indexed(&mut self, name: Name) -> Parsed<Variable> {
        let mut keys = Vec::new();
        while self.accept(TokenKind::OpenBracket) {
            keys.push(self.subscript()?);
            while self.accept(TokenKind::Comma) {
                keys.push(self.subscript()?);
            }
            if !self.accept(TokenKind::CloseBracket) {
                return self.expected(ErrorCode::UnmatchedParenthesis, "\"]\"");
            }
        }
        Ok(Variable::Indexed { name, keys: keys.into() })
    }

    /// An expression inside a name or a pattern, which ends at a comma or a closing bracket.
    pub fn subscript(&mut self) -> Parsed<Expression> {
        if self.subscripts == DEEPEST_SUBSCRIPT {
            return ErrorCode::ExpressionTooDeep
                .raise(format!("subscripts nest more than {DEEPEST_SUBSCRIPT} deep"));
        }
        self.subscripts += 1;
        let expression = self.enclosed_expression(&[]);
        self.subscripts -= 1;
        expression?.map_or_else(|| self.expected(ErrorCode::InvalidExpression, "an expression"), Ok)
    }
}
