//! Rebuilds a clause from its tokens, as traces and error messages show it.

use super::{
    script::{Clause, Role, Script},
    token::{Operator, Token, TokenKind},
};

impl Script {
    pub(super) fn tokens_of(&self, clause: &Clause) -> &[Token] {
        &self.tokens[clause.tokens.start as usize..clause.tokens.end as usize]
    }

    /// The clause as it was written.
    pub fn source_of(&self, clause: &Clause) -> &[u8] {
        let tokens = self.tokens_of(clause);
        tokens
            .first()
            .zip(tokens.last())
            .map_or(&[], |(first, last)| &self.source[first.span().start..last.span().end])
    }

    /// Where the clause has a symbol or a string for `name`, or else where it is as a whole.
    pub fn span_of(&self, clause: &Clause, name: &[u8]) -> std::ops::Range<usize> {
        let tokens = self.tokens_of(clause);
        let is_named = |token: &&Token| match &self.source[token.span()] {
            [b'"' | b'\'', text @ .., _] | text => !name.is_empty() && text.eq_ignore_ascii_case(name),
        };
        let whole = || Some(tokens.first()?.span().start..tokens.last()?.span().end);
        tokens.iter().find(is_named).map(Token::span).or_else(whole).unwrap_or_default()
    }

    /// The text of the token that starts the clause.
    pub fn first_token(&self, clause: &Clause) -> &[u8] {
        self.tokens_of(clause).first().map_or(&[], |token| &self.source[token.span()])
    }

    /// The clause as it was written, with any comment between it and its semicolon.
    pub fn full_source_of(&self, clause: &Clause) -> &[u8] {
        let (start, source) =
            (self.tokens[clause.tokens.start as usize].span().start, self.source_of(clause));
        match self.tokens.get(clause.tokens.end as usize) {
            Some(end) if end.kind == TokenKind::End => self.source[start..end.span().start].trim_ascii_end(),
            _ => source,
        }
    }

    /// Operators are spaced, keywords capitalised, comments gone, and a semicolon closes the clause.
    pub fn listing(&self, clause: &Clause) -> Vec<u8> {
        let tokens = self.tokens_of(clause);
        let mut text = Vec::new();
        for (index, token) in tokens.iter().enumerate() {
            if index > 0 && has_blank_before(&tokens[..index], token) {
                text.push(b' ');
            }
            let spelling = &self.source[token.span()];
            match token.kind {
                _ if token.is_keyword() => {
                    text.push(spelling[0].to_ascii_uppercase());
                    text.extend(spelling[1..].to_ascii_lowercase());
                }
                TokenKind::Operator(_) => {
                    text.extend(spelling.iter().filter(|byte| !byte.is_ascii_whitespace()))
                }
                _ => text.extend(spelling),
            }
        }
        if clause.role != Role::Label {
            text.push(b';');
        }
        text
    }
}

fn has_blank_before(earlier: &[Token], token: &Token) -> bool {
    use TokenKind as K;
    let ends_term = |token: &Token| {
        !token.is_keyword() && matches!(token.kind, K::Symbol | K::String | K::Close | K::CloseBracket)
    };
    let Some((previous, before_previous)) = earlier.split_last() else { return false };
    match (previous.kind, token.kind) {
        (K::Open | K::OpenBracket, _) | (_, K::Close | K::CloseBracket | K::Comma | K::Colon) => false,
        (K::Operator(_), K::Operator(Operator::EQUALS)) if !token.spaced => false,
        (K::Operator(Operator::PLUS | Operator::MINUS | Operator::Not), _) => {
            before_previous.last().is_some_and(ends_term)
        }
        (K::Comma | K::Operator(_), _) | (_, K::Operator(_)) => true,
        _ => token.spaced || previous.is_keyword() || token.is_keyword(),
    }
}
