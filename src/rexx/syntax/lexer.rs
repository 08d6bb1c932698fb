//! Cuts source text into tokens. Lines end in LF.

use smallvec::SmallVec;

use super::{
    Grammar, SourceError, literal,
    token::{Operator, Token, TokenKind},
};
use crate::rexx::{
    error::{ErrorCode, RexxError},
    stack::push_with,
};

/// The most characters in the name of a variable, a label or an environment.
pub const LONGEST_NAME: usize = 250;

/// The longest literal string on PC DOS 7.
const LONGEST_STRING: usize = 65_535;

/// The most digits in its hexadecimal and binary strings.
const MOST_HEXADECIMAL_DIGITS: usize = 2 * 250;
const MOST_BINARY_DIGITS: usize = 8 * 100;

/// `¬` and `│` in the DOS code pages.
const NOT_SIGN: u8 = 0xAA;
const BOX_BAR: u8 = 0xB3;

/// CREXX's line comments: the option that enables each, and its opening.
const LINE_COMMENTS: [(&str, &str); 3] =
    [("hashcomments", "#"), ("slashcomments", "//"), ("dashcomments", "--")];

struct Lexer<'a> {
    source: &'a [u8],
    grammar: Grammar,
    at: usize,
    line: u32,
    spaced: bool,
    tokens: Vec<Token>,
    clause_start: usize,
    /// The characters of the last operator, which the next one may extend.
    operator: SmallVec<[u8; 8]>,
    line_comments: [bool; 3],
}

/// The tokens of `source`. The last is always an `End`.
pub fn tokenize(source: &[u8], grammar: Grammar) -> Result<Vec<Token>, SourceError> {
    /// Few programs are denser. A long list that had to grow would leave its old room behind.
    const BYTES_PER_TOKEN: usize = 3;
    let mut lexer = Lexer::new(source, grammar);
    lexer.tokens.reserve_exact(source.len() / BYTES_PER_TOKEN);
    while lexer.at < source.len() {
        lexer.step()?;
    }
    lexer.end_line();
    lexer.end_clause();
    Ok(lexer.tokens)
}

/// Whether the first clause is an OPTIONS instruction that names `levelb`.
pub fn asks_for_level_b(source: &[u8]) -> bool {
    let mut lexer = Lexer::new(source, Grammar::LEVEL_B | Grammar::COMMON_EXTENSIONS);
    while lexer.at < source.len() && lexer.clause_start == 0 && lexer.step().is_ok() {}
    let is = |token: &Token, word: &[u8]| source[token.span()].eq_ignore_ascii_case(word);
    matches!(lexer.tokens.split_first(), Some((first, rest)) if is(first, b"options") && rest.iter().any(|word| is(word, b"levelb")))
}

/// Whether `text` is exactly one symbol.
pub fn is_symbol(text: &[u8], grammar: Grammar) -> bool {
    (1..=LONGEST_NAME).contains(&text.len()) && symbol_length(text, grammar) == text.len()
}

#[inline]
fn symbol_length(text: &[u8], grammar: Grammar) -> usize {
    if grammar.contains(Grammar::LEVEL_B) {
        level_b_symbol_length(text)
    } else {
        classic_symbol_length(text, grammar)
    }
}

/// By byte, whether it is a letter, a digit or one of `others`.
const fn symbol_bytes(mut others: &[u8]) -> [bool; 256] {
    let (mut table, mut byte) = ([false; _], 0);
    while byte < table.len() {
        table[byte] = (byte as u8).is_ascii_alphanumeric();
        byte += 1;
    }
    while let [other, rest @ ..] = others {
        (table[*other as usize], others) = (true, rest);
    }
    table
}

#[inline]
fn classic_symbol_length(text: &[u8], grammar: Grammar) -> usize {
    let is_part = match grammar.contains(Grammar::COMMON_EXTENSIONS) {
        true => const { &symbol_bytes(b".!?_@#$") },
        false => const { &symbol_bytes(b".!?_") },
    };
    let run =
        |from: usize| from + text[from..].iter().take_while(|&&byte| is_part[usize::from(byte)]).count();
    let length = run(0);
    // The sign of an exponent belongs to the number.
    if let ([mantissa @ .., b'e' | b'E'], [b'+' | b'-', b'0'..=b'9', ..]) = text.split_at(length)
        && is_plain_number(mantissa)
        && text[length + 1..run(length + 1)].iter().all(u8::is_ascii_digit)
    {
        return run(length + 1);
    }
    length
}

fn is_plain_number(text: &[u8]) -> bool {
    let digits = text.iter().filter(|byte| byte.is_ascii_digit()).count();
    digits > 0 && (digits == text.len() || digits + 1 == text.len() && text.contains(&b'.'))
}

fn first_character(text: &[u8]) -> Option<char> {
    text[..text.len().min(4)].utf8_chunks().next()?.valid().chars().next()
}

/// A CREXX symbol holds a period only as the decimal point of a number.
fn level_b_symbol_length(text: &[u8]) -> usize {
    let mut length = 0;
    while let Some(next) = first_character(&text[length..]) {
        let before_digit = || first_character(&text[length + 1..]).and_then(literal::digit).is_some();
        let so_far = || literal::with_plain_digits(&text[..length]);
        let belongs = match next {
            '.' => before_digit() && so_far().iter().all(u8::is_ascii_digit),
            '+' | '-' => {
                before_digit()
                    && matches!(&*so_far(), [mantissa @ .., b'e' | b'E'] if is_plain_number(mantissa))
            }
            '_' | '$' | '€' => true,
            _ => next.is_alphanumeric() || unicode_normalization::char::is_combining_mark(next),
        };
        if !belongs {
            break;
        }
        length += next.len_utf8();
    }
    length
}

/// Room for so many tokens saves an interpreted string from growing its list.
const USUAL_TOKENS: usize = 48;

impl<'a> Lexer<'a> {
    fn new(source: &'a [u8], grammar: Grammar) -> Self {
        let level_b = grammar.contains(Grammar::LEVEL_B);
        let mut lexer = Self {
            source,
            grammar,
            at: 0,
            line: 1,
            spaced: false,
            tokens: Vec::with_capacity(USUAL_TOKENS),
            clause_start: 0,
            operator: SmallVec::new(),
            line_comments: [level_b, false, false],
        };
        if grammar.contains(Grammar::COMMON_EXTENSIONS) && source.starts_with(b"#!") {
            lexer.skip_to_line_end();
        }
        lexer
    }

    fn level_b(&self) -> bool {
        self.grammar.contains(Grammar::LEVEL_B)
    }

    fn rest(&self) -> &'a [u8] {
        &self.source[self.at..]
    }

    fn fail<T>(&self, error: RexxError, hint: &str) -> Result<T, SourceError> {
        Err(SourceError { error: error.because(hint), line: self.line })
    }

    #[inline(always)]
    fn push(&mut self, kind: TokenKind, length: usize) {
        push_with(&mut self.tokens, || Token::new(kind, self.spaced, self.at..self.at + length));
        self.at += length;
        self.spaced = false;
    }

    #[inline(always)]
    fn step(&mut self) -> Result<(), SourceError> {
        if self.at_line_comment() {
            self.skip_to_line_end();
            return Ok(());
        }
        match *self.rest() {
            [b' ' | b'\t' | b'\r' | 0x0C, ..] => (self.at, self.spaced) = (self.at + 1, true),
            [b'\n', ..] => {
                self.end_line();
                (self.at, self.line) = (self.at + 1, self.line + 1);
            }
            [b';', ..] => {
                self.end_clause();
                self.at += 1;
            }
            [b'/', b'*', ..] => self.skip_comment()?,
            [quote @ (b'\'' | b'"'), ..] => self.string(quote)?,
            [b'(', ..] => self.push(TokenKind::Open, 1),
            [b')', ..] => self.push(TokenKind::Close, 1),
            [b',', ..] => self.push(TokenKind::Comma, 1),
            [b':', ..] => self.push(TokenKind::Colon, 1),
            [b'[', ..] if self.level_b() => self.push(TokenKind::OpenBracket, 1),
            [b']', ..] if self.level_b() => self.push(TokenKind::CloseBracket, 1),
            [b'^', ..] if self.grammar.contains(Grammar::COMMON_EXTENSIONS) => self.operator(b'\\', 1),
            [NOT_SIGN, ..] => self.operator(b'\\', 1),
            [0xC2, NOT_SIGN | 0xAC, ..] => self.operator(b'\\', 2),
            [BOX_BAR, ..] if self.grammar.contains(Grammar::BOX_BAR) => self.operator(b'|', 1),
            [0xE2, 0x94, 0x82, ..] if self.grammar.contains(Grammar::BOX_BAR) => self.operator(b'|', 3),
            [byte @ (b'+' | b'-' | b'*' | b'/' | b'%' | b'|' | b'&' | b'=' | b'<' | b'>' | b'\\'), ..] => {
                self.operator(byte, 1)
            }
            _ => self.symbol()?,
        }
        Ok(())
    }

    /// Any line comment may stand above the OPTIONS instruction that enables it.
    fn at_line_comment(&self) -> bool {
        self.level_b()
            && LINE_COMMENTS.iter().zip(self.line_comments).any(|((_, opening), enabled)| {
                (enabled || self.tokens.is_empty()) && self.rest().starts_with(opening.as_bytes())
            })
    }

    fn skip_to_line_end(&mut self) {
        self.at += memchr::memchr(b'\n', self.rest()).unwrap_or(self.rest().len());
    }

    fn skip_comment(&mut self) -> Result<(), SourceError> {
        let (mut depth, mut lines) = (0usize, 0);
        loop {
            match self.rest() {
                [b'/', b'*', ..] => (depth, self.at) = (depth + 1, self.at + 2),
                [b'*', b'/', ..] => (depth, self.at) = (depth - 1, self.at + 2),
                [byte, ..] => (lines, self.at) = (lines + u32::from(*byte == b'\n'), self.at + 1),
                [] => {
                    return self.fail(
                        ErrorCode::UnmatchedCommentOrQuote.sub(1),
                        "the comment that starts here has no end",
                    );
                }
            }
            if depth == 0 {
                self.line += lines;
                self.spaced |= self.level_b();
                if self.grammar.contains(Grammar::LOCAL_FORMS) {
                    self.operator.clear();
                }
                return Ok(());
            }
        }
    }

    fn end_line(&mut self) {
        let continuation =
            if self.level_b() { TokenKind::Operator(Operator::MINUS) } else { TokenKind::Comma };
        // A comma that an earlier line end has left behind continues nothing.
        let is_on_this_line = |last: &Token| {
            let gap = &self.source[last.end as usize..self.at];
            !gap[..memchr::memmem::find(gap, b"/*").unwrap_or(gap.len())].contains(&b'\n')
        };
        match self.tokens.last() {
            Some(last) if last.kind == continuation && is_on_this_line(last) => {
                self.tokens.pop();
                self.spaced = true;
            }
            _ => self.end_clause(),
        }
    }

    fn end_clause(&mut self) {
        if self.tokens.len() > self.clause_start {
            if self.level_b() {
                self.obey_comment_options();
            }
            self.push(TokenKind::End, 0);
            self.clause_start = self.tokens.len();
        }
    }

    fn obey_comment_options(&mut self) {
        let mut words = self.tokens[self.clause_start..]
            .iter()
            .map(|token| self.source[token.span()].to_ascii_lowercase());
        if words.next().is_some_and(|first| first == b"options") {
            for word in words {
                let (enable, name) = word.strip_prefix(b"no").map_or((true, &word[..]), |name| (false, name));
                if let Some(form) = LINE_COMMENTS.iter().position(|(option, _)| option.as_bytes() == name) {
                    self.line_comments[form] = enable;
                }
            }
        }
    }

    fn operator(&mut self, byte: u8, length: usize) {
        if let Some(Token { kind: TokenKind::Operator(last), end, .. }) = self.tokens.last_mut()
            && !self.operator.is_empty()
        {
            if self.grammar.contains(Grammar::SLASH_FOR_NOT) && *self.operator == *b"/" && byte == b'=' {
                self.operator[0] = b'\\';
            }
            self.operator.push(byte);
            let negation = || {
                Operator::negated_comparison(&self.operator)
                    .filter(|_| self.grammar.contains(Grammar::NOT_BEFORE_ANY_COMPARISON))
            };
            if let Some(longer) = Operator::spelled(&self.operator).or_else(negation) {
                self.at += length;
                (*last, *end, self.spaced) = (longer, self.at as u32, false);
                return;
            }
        }
        self.operator.clear();
        self.operator.push(byte);
        self.push(Operator::spelled(&[byte]).map_or(TokenKind::Invalid, TokenKind::Operator), length);
    }

    #[inline(always)]
    fn symbol(&mut self) -> Result<(), SourceError> {
        match (symbol_length(self.rest(), self.grammar), self.rest()[0]) {
            (0, b'.') => self.push(TokenKind::Dot, 1),
            (0, _) => self.push(TokenKind::Invalid, 1),
            (length, first) if length > LONGEST_NAME && !(first.is_ascii_digit() || first == b'.') => {
                return self.fail(ErrorCode::NameTooLong.sub(1), "a name is limited to 250 characters");
            }
            (length, _) => self.push(TokenKind::Symbol, length),
        }
        Ok(())
    }

    fn string(&mut self, quote: u8) -> Result<(), SourceError> {
        let (text, mut length) = (self.rest(), 1);
        loop {
            match text[length..] {
                [] | [b'\n', ..] => {
                    return self.fail(
                        ErrorCode::UnmatchedCommentOrQuote.sub(if quote == b'"' { 3 } else { 2 }),
                        "a string must end on the line where it starts",
                    );
                }
                [b'\\', next, ..] if self.level_b() && next != b'\n' => length += 2,
                [first, second, ..] if first == quote && second == quote => length += 2,
                [first, ..] if first == quote => break,
                _ => length += 1,
            }
        }
        let after = &text[length + 1..];
        let has_radix =
            matches!(after, [b'x' | b'X' | b'b' | b'B', ..]) && symbol_length(after, self.grammar) == 1;
        if !self.grammar.contains(Grammar::COMMON_EXTENSIONS) {
            self.check_length(&text[1..length], has_radix.then(|| after[0]))?;
        }
        self.push(TokenKind::String, length + 1 + usize::from(has_radix));
        Ok(())
    }

    /// Refuses a string that PC DOS 7 cannot hold.
    fn check_length(&self, text: &[u8], radix: Option<u8>) -> Result<(), SourceError> {
        let digits = text.iter().filter(|&&byte| byte != b' ').count();
        let hint = match radix {
            Some(b'x' | b'X') if digits > MOST_HEXADECIMAL_DIGITS => {
                "a hexadecimal string is limited to 250 bytes"
            }
            Some(b'b' | b'B') if digits > MOST_BINARY_DIGITS => "a binary string is limited to 100 bytes",
            _ if text.len() > LONGEST_STRING => "a literal string is limited to 65535 characters",
            _ => return Ok(()),
        };
        self.fail(ErrorCode::NameTooLong.into(), hint)
    }
}
