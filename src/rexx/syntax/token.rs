//! Tokens and operators.

use std::{cell::Cell, cmp::Ordering, ops::Range};

use crate::rexx::number::Arithmetic;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    Symbol,
    /// With its quotes, and any `x` or `b` after them.
    String,
    Operator(Operator),
    Open,
    Close,
    OpenBracket,
    CloseBracket,
    Comma,
    Colon,
    /// A period outside a symbol, which only CREXX has.
    Dot,
    /// A character that REXX does not use.
    Invalid,
    /// A semicolon, written or implied.
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    Keyword,
    /// This and the next two are open; see `reuse`.
    Literal,
    /// A compound symbol that ends in an index.
    Indexed,
    Variable,
    Other,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: TokenKind,
    /// Whether a blank stands before it.
    pub spaced: bool,
    /// Known once its clause has been parsed.
    pub usage: Cell<Usage>,
    pub start: u32,
    pub end: u32,
}

const _: () = assert!(size_of::<Token>() == 12);

impl Token {
    #[inline]
    pub fn new(kind: TokenKind, spaced: bool, span: Range<usize>) -> Self {
        Self { kind, spaced, usage: Cell::new(Usage::Other), start: span.start as u32, end: span.end as u32 }
    }

    pub fn is_keyword(&self) -> bool {
        self.usage.get() == Usage::Keyword
    }

    #[inline]
    pub fn is_open(&self) -> bool {
        matches!(self.usage.get(), Usage::Literal | Usage::Indexed | Usage::Variable)
    }

    /// Whether it is the symbol `word` of `source`, in any case.
    #[inline]
    pub fn is_word(&self, source: &[u8], word: &str) -> bool {
        self.kind == TokenKind::Symbol
            && (self.end - self.start) as usize == word.len()
            && source[self.span()].eq_ignore_ascii_case(word.as_bytes())
    }

    #[inline]
    pub fn span(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Logic {
    And,
    Or,
    ExclusiveOr,
}

/// The orderings for which a comparison is true.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct Comparison(u8);

impl Comparison {
    const IF_LESS: u8 = 1;
    const IF_SAME: u8 = 2;
    const IF_GREATER: u8 = 4;
    const STRICT: u8 = 8;

    pub const EQUAL: Self = Self(Self::IF_SAME);
    pub const LESS: Self = Self(Self::IF_LESS);
    pub const GREATER: Self = Self(Self::IF_GREATER);

    #[inline(always)]
    pub fn holds_for(self, ordering: Ordering) -> bool {
        self.0 >> (ordering as i8 + 1) & 1 == 1
    }

    #[inline(always)]
    pub fn holds_between(self, a: i64, b: i64) -> bool {
        self.0 >> (u8::from(a >= b) + u8::from(a > b)) & 1 == 1
    }

    /// Whether the bytes are compared as they are, with no padding and never as numbers.
    #[inline(always)]
    pub fn is_strict(self) -> bool {
        self.0 & Self::STRICT != 0
    }

    /// Whether less and greater give the same answer.
    #[inline(always)]
    pub fn ignores_order(self) -> bool {
        self.holds_for(Ordering::Less) == self.holds_for(Ordering::Greater)
    }

    /// As native code passes it.
    #[cfg(native_tier)]
    pub fn bits(self) -> u8 {
        self.0
    }

    pub fn negated(self) -> Self {
        Self(self.0 ^ (Self::IF_LESS | Self::IF_SAME | Self::IF_GREATER))
    }
}

impl std::fmt::Debug for Comparison {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        const SPELLINGS: [&str; 15] =
            ["", "<", "=", "<=", ">", "\\=", ">=", "", "", "<<", "==", "<<=", ">>", "\\==", ">>="];
        f.write_str(SPELLINGS[usize::from(self.0)])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Not,
    Power,
    Arithmetic(Arithmetic),
    /// `||` or abuttal.
    Join,
    JoinWithBlank,
    Compare(Comparison),
    Logic(Logic),
}

impl Operator {
    pub const PLUS: Self = Self::Arithmetic(Arithmetic::Add);
    pub const MINUS: Self = Self::Arithmetic(Arithmetic::Subtract);
    pub const EQUALS: Self = Self::Compare(Comparison::EQUAL);

    /// The operator written as `spelling`, with `\` for not.
    pub fn spelled(spelling: &[u8]) -> Option<Self> {
        use Comparison as C;
        let compare = |orderings| Self::Compare(Comparison(orderings));
        Some(match spelling {
            b"\\" => Self::Not,
            b"**" => Self::Power,
            b"+" => Self::PLUS,
            b"-" => Self::MINUS,
            b"*" => Self::Arithmetic(Arithmetic::Multiply),
            b"/" => Self::Arithmetic(Arithmetic::Divide),
            b"%" => Self::Arithmetic(Arithmetic::IntegerDivide),
            b"//" => Self::Arithmetic(Arithmetic::Remainder),
            b"||" => Self::Join,
            b"&" => Self::Logic(Logic::And),
            b"|" => Self::Logic(Logic::Or),
            b"&&" => Self::Logic(Logic::ExclusiveOr),
            b"=" => Self::EQUALS,
            b"<" => compare(C::IF_LESS),
            b">" => compare(C::IF_GREATER),
            b"<=" => compare(C::IF_LESS | C::IF_SAME),
            b">=" => compare(C::IF_GREATER | C::IF_SAME),
            b"<>" | b"><" => compare(C::IF_LESS | C::IF_GREATER),
            b"==" => compare(C::STRICT | C::IF_SAME),
            b"<<" => compare(C::STRICT | C::IF_LESS),
            b">>" => compare(C::STRICT | C::IF_GREATER),
            b"<<=" => compare(C::STRICT | C::IF_LESS | C::IF_SAME),
            b">>=" => compare(C::STRICT | C::IF_GREATER | C::IF_SAME),
            [b'\\', rest @ (b'=' | b'<' | b'>'), ..] if spelling[2..].iter().all(|byte| byte == rest) => {
                Self::negated_comparison(spelling)?
            }
            _ => return None,
        })
    }

    /// The operator written as `\` and a comparison.
    pub fn negated_comparison(spelling: &[u8]) -> Option<Self> {
        match Self::spelled(spelling.strip_prefix(b"\\").filter(|rest| !rest.starts_with(b"\\"))?)? {
            Self::Compare(comparison) => Some(Self::Compare(comparison.negated())),
            _ => None,
        }
    }

    /// How tightly the operator binds between two terms.
    pub fn precedence(self) -> u8 {
        match self {
            Self::Not => 8,
            Self::Power => 7,
            Self::PLUS | Self::MINUS => 5,
            Self::Arithmetic(_) => 6,
            Self::Join | Self::JoinWithBlank => 4,
            Self::Compare(_) => 3,
            Self::Logic(Logic::And) => 2,
            Self::Logic(_) => 1,
        }
    }

    pub fn starts_with_equals(self) -> bool {
        matches!(self, Self::Compare(Comparison(orderings)) if orderings & !Comparison::STRICT == Comparison::IF_SAME)
    }
}
