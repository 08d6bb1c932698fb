//! Reads an expression into postfix order, with an explicit stack of what is still open.

use smallvec::SmallVec;

use super::{
    Grammar, RESERVED_SYMBOLS, literal,
    parser::{Parsed, Parser, is_constant},
    token::{Operator, TokenKind},
    tree::*,
};
use crate::rexx::error::ErrorCode;

/// The most arguments that PC DOS 7 passes to a routine.
const MOST_ARGUMENTS: usize = 20;

/// The CREXX words that call a function without parentheses.
const SPECIAL_WORDS: [&[u8]; 3] = [b"ASK", b"DIGITS", b"FORM"];

/// Room for so many terms saves most expressions from growing their list.
const USUAL_TERMS: usize = 12;

/// Whether a CREXX word means something else while it has not been assigned.
pub fn is_special_word(word: &[u8]) -> bool {
    word == b"NULL" || SPECIAL_WORDS.contains(&word)
}

enum Open {
    Prefix(Operator),
    Binary(Operator),
    Parenthesis,
    /// `Term::Call` or `Term::Exists`, and the arguments read so far.
    Arguments(Term, usize),
}

struct Yard {
    terms: Vec<Term>,
    open: SmallVec<[Open; 4]>,
    brackets: usize,
}

impl Yard {
    /// Completes the open operators that bind at least as tightly as `precedence`.
    fn reduce(&mut self, precedence: u8) {
        loop {
            match self.open.last() {
                Some(&Open::Prefix(operator)) => self.terms.push(Term::Prefix(operator)),
                Some(&Open::Binary(operator)) if operator.precedence() >= precedence => {
                    self.terms.push(Term::Binary(operator))
                }
                _ => return,
            }
            self.open.pop();
        }
    }

    fn binary(&mut self, operator: Operator) {
        self.reduce(operator.precedence());
        self.open.push(Open::Binary(operator));
    }

    fn is_after_comma_of_method(&self) -> bool {
        matches!(
            self.open.last(),
            Some(Open::Arguments(Term::Call(Call { form: CallForm::Method, .. }), 1..))
        )
    }

    fn open_bracket(&mut self, bracket: Open) {
        self.open.push(bracket);
        self.brackets += 1;
    }
}

/// What the parser looks for next.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Next {
    Term,
    Operator,
    Nothing,
}

impl Parser<'_> {
    /// An expression that runs to the end of the clause or to one of the keywords `stops`.
    pub fn optional_expression(&mut self, stops: &[&str]) -> Parsed<Option<Expression>> {
        let expression = self.enclosed_expression(stops)?;
        match self.kind() {
            TokenKind::Comma | TokenKind::Close | TokenKind::CloseBracket => self.stray_bracket(),
            _ => Ok(expression),
        }
    }

    pub fn expression(&mut self, stops: &[&str]) -> Parsed<Expression> {
        self.optional_expression(stops)?
            .map_or_else(|| self.expected(ErrorCode::InvalidExpression.sub(1), "an expression"), Ok)
    }

    /// The rest of the clause, where nothing stands for the null string.
    pub fn expression_or_null(&mut self) -> Parsed<Expression> {
        Ok(self.optional_expression(&[])?.unwrap_or_else(|| Expression::literal(b"")))
    }

    /// The arguments of a CALL instruction, and how many there are.
    pub fn call_arguments(&mut self) -> Parsed<(Expression, usize)> {
        let (mut terms, mut count) = (Vec::new(), 0);
        loop {
            terms.extend(self.enclosed_expression(&[])?.map_or(vec![Term::Omitted], |argument| argument.0));
            count += 1;
            if !self.accept(TokenKind::Comma) {
                break;
            }
        }
        if !self.at_end() {
            return self.stray_bracket();
        }
        let count = self.counted_arguments(&mut terms, count)?;
        Ok((Expression(terms), count))
    }

    fn stray_bracket<T>(&self) -> Parsed<T> {
        let subcode = if self.kind() == TokenKind::Comma { 1 } else { 2 };
        self.expected(
            ErrorCode::UnexpectedCommaOrParenthesis.sub(subcode),
            "an operator or the end of the clause",
        )
    }

    /// Omitted arguments at the end of a list do not count.
    fn counted_arguments(&self, terms: &mut Vec<Term>, mut count: usize) -> Parsed<usize> {
        while count > 0 && terms.pop_if(|term| *term == Term::Omitted).is_some() {
            count -= 1;
        }
        if count > MOST_ARGUMENTS && !self.has(Grammar::COMMON_EXTENSIONS) {
            return ErrorCode::IncorrectCall
                .raise(format!("a routine takes at most {MOST_ARGUMENTS} arguments"));
        }
        Ok(count)
    }

    /// Like `optional_expression`, but a comma or a closing bracket also ends it.
    pub fn enclosed_expression(&mut self, stops: &[&str]) -> Parsed<Option<Expression>> {
        let mut yard = Yard { terms: Vec::with_capacity(USUAL_TERMS), open: SmallVec::new(), brackets: 0 };
        if self.at_boundary(&yard, stops) {
            return Ok(None);
        }
        let mut next = Next::Term;
        while next != Next::Nothing {
            if yard.open.len() > self.deepest_expression {
                let hint = format!("an expression nests more than {} deep", self.deepest_expression);
                return ErrorCode::ExpressionTooDeep.raise(hint);
            }
            next = if next == Next::Term {
                self.term(&mut yard, stops)?
            } else {
                self.after_term(&mut yard, stops)?
            };
        }
        Ok(Some(Expression(yard.terms)))
    }

    fn at_boundary(&self, yard: &Yard, stops: &[&str]) -> bool {
        match self.kind() {
            TokenKind::End => true,
            _ if yard.brackets > 0 => false,
            TokenKind::Comma | TokenKind::Close | TokenKind::CloseBracket => true,
            _ => stops.iter().any(|stop| self.at_word(stop)),
        }
    }

    fn term(&mut self, yard: &mut Yard, stops: &[&str]) -> Parsed<Next> {
        let starts_argument = matches!(yard.open.last(), Some(Open::Arguments(..)));
        let term = match self.kind() {
            TokenKind::Operator(operator @ (Operator::PLUS | Operator::MINUS | Operator::Not)) => {
                self.advance();
                yard.open.push(Open::Prefix(operator));
                return Ok(Next::Term);
            }
            TokenKind::Open => {
                self.advance();
                yard.open_bracket(Open::Parenthesis);
                return Ok(Next::Term);
            }
            TokenKind::Close if yard.is_after_comma_of_method() => {
                return self.expected(ErrorCode::UnexpectedCommaOrParenthesis, "an argument after the comma");
            }
            TokenKind::Comma | TokenKind::Close if starts_argument => Term::Omitted,
            TokenKind::End if starts_argument || matches!(yard.open.last(), Some(Open::Parenthesis)) => {
                return self.expected(ErrorCode::UnmatchedParenthesis, "\")\"");
            }
            TokenKind::String | TokenKind::Symbol if !self.at_boundary(yard, stops) => {
                if let Some(call) = self.function_name()? {
                    yard.open_bracket(Open::Arguments(Term::Call(call), 0));
                    return Ok(Next::Term);
                }
                self.operand(starts_argument)?
            }
            _ => return self.expected(ErrorCode::InvalidExpression.sub(1), "a term"),
        };
        yard.terms.push(term);
        Ok(Next::Operator)
    }

    /// Takes a name and the parenthesis that makes it a function's.
    fn function_name(&mut self) -> Parsed<Option<Call>> {
        let form = if self.kind() == TokenKind::String { CallForm::Quoted } else { CallForm::Symbol };
        let is_stem =
            form == CallForm::Symbol && self.has(Grammar::LOCAL_FORMS) && self.text().ends_with(b".");
        if is_stem || !self.followed_by_parenthesis() {
            return Ok(None);
        }
        if form == CallForm::Symbol && self.has(Grammar::STANDARD_RULES) && self.text().ends_with(b".") {
            return self.expected(ErrorCode::InvalidFunctionName.sub(1), "a name with no period at its end");
        }
        let name = self.constant()?;
        self.advance();
        Ok(name.map(|name| Call { name, form, arguments: 0 }))
    }

    fn operand(&mut self, starts_argument: bool) -> Parsed<Term> {
        if let Some(term) = self.open_literal() {
            return Ok(term);
        }
        if self.kind() == TokenKind::String {
            return self.string().map(Term::Literal);
        }
        if self.has(Grammar::LEVEL_B)
            && let Some(term) = self.level_b_word(starts_argument)?
        {
            self.advance();
            return Ok(term);
        }
        if self.has(Grammar::STANDARD_FORMS)
            && matches!(self.text(), [b'.', next, ..] if next.is_ascii_alphabetic())
        {
            if RESERVED_SYMBOLS.iter().any(|symbol| self.at_word(symbol)) {
                let symbol = self.advance();
                return Ok(Term::Variable(Variable::Simple(self.name(symbol))));
            }
            if self.has(Grammar::STANDARD_RULES) {
                return self.expected(ErrorCode::ReservedSymbol.sub(1), ".MN, .RC, .RESULT, .RS or .SIGL");
            }
        }
        if is_constant(self.text()) {
            let symbol = self.advance();
            return Ok(Term::Literal(self.constant_value(symbol)));
        }
        self.open_variable().map(Term::Variable)
    }

    fn level_b_word(&self, starts_argument: bool) -> Parsed<Option<Term>> {
        let word = literal::upper(self.text());
        let number = literal::with_plain_digits(&word);
        let ends_argument = matches!(self.kind_ahead(1), TokenKind::Comma | TokenKind::Close);
        Ok(match &*word {
            _ if is_constant(&number) => Some(Term::Literal(literal::numeric_symbol(&number)?.into())),
            _ if self.assigned.contains(&word) => None,
            b"NULL" if starts_argument && ends_argument => Some(Term::Omitted),
            special if SPECIAL_WORDS.contains(&special) => {
                Some(Term::Call(Call { name: word, form: CallForm::Quoted, arguments: 0 }))
            }
            _ => None,
        })
    }

    fn after_term(&mut self, yard: &mut Yard, stops: &[&str]) -> Parsed<Next> {
        if self.at_boundary(yard, stops) {
            if yard.brackets > 0 {
                return self.expected(ErrorCode::UnmatchedParenthesis, "\")\"");
            }
            yard.reduce(0);
            return Ok(Next::Nothing);
        }
        match self.kind() {
            TokenKind::Operator(operator) if operator != Operator::Not => {
                self.advance();
                yard.binary(operator);
            }
            TokenKind::Symbol | TokenKind::String | TokenKind::Open => {
                yard.binary(if self.spaced() { Operator::JoinWithBlank } else { Operator::Join });
            }
            TokenKind::Comma => {
                yard.reduce(0);
                let Some(Open::Arguments(_, count)) = yard.open.last_mut() else {
                    return self.stray_bracket();
                };
                *count += 1;
                self.advance();
            }
            TokenKind::Close => return self.close_bracket(yard),
            TokenKind::Dot if !self.spaced() && self.kind_ahead(1) == TokenKind::Symbol => {
                return self.method(yard);
            }
            _ => return self.expected(ErrorCode::InvalidExpression.sub(1), "an operator"),
        }
        Ok(Next::Term)
    }

    fn close_bracket(&mut self, yard: &mut Yard) -> Parsed<Next> {
        yard.reduce(0);
        yard.brackets -= 1;
        if let Some(Open::Arguments(mut term, commas)) = yard.open.pop() {
            let count = self.counted_arguments(&mut yard.terms, commas + 1)?;
            match &mut term {
                Term::Call(call) => call.arguments += count,
                _ if count != 1 => return ErrorCode::IncorrectCall.raise("EXISTS takes one index"),
                _ => {}
            }
            yard.terms.push(term);
        }
        self.advance();
        Ok(Next::Operator)
    }

    fn method(&mut self, yard: &mut Yard) -> Parsed<Next> {
        self.advance();
        let has_arguments = self.followed_by_parenthesis();
        let name = literal::upper(self.text());
        self.advance();
        let asks_variable = |receiver: &mut Term| {
            has_arguments && *name == *b"EXISTS" && matches!(receiver, Term::Variable(_))
        };
        let term = match yard.terms.pop_if(asks_variable) {
            Some(Term::Variable(Variable::Simple(name))) => Term::Exists { name, keys: 1 },
            Some(Term::Variable(Variable::Indexed { name, keys })) => {
                let exists = Term::Exists { name, keys: keys.len() + 1 };
                yard.terms.extend(keys.into_iter().flat_map(|key| key.0));
                exists
            }
            _ => Term::Call(Call { name, form: CallForm::Method, arguments: 1 }),
        };
        if !has_arguments {
            yard.terms.push(term);
            return Ok(Next::Operator);
        }
        self.advance();
        yard.open_bracket(Open::Arguments(term, 0));
        Ok(Next::Term)
    }
}
