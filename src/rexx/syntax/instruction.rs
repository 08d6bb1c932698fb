//! Reads one instruction: an assignment, a keyword instruction or a command.

use super::{
    Bytes, Grammar, literal,
    parser::{Parsed, Parser, is_constant},
    token::{Operator, TokenKind},
    tree::*,
};
use crate::rexx::error::{Condition, ErrorCode, RexxError};

type Reader = fn(&mut Parser) -> Parsed<Instruction>;

const LOOP_KEYWORDS: [&str; 5] = ["WHILE", "UNTIL", "TO", "BY", "FOR"];
const TEST_KEYWORDS: [&str; 2] = ["WHILE", "UNTIL"];

fn reader(keyword: &[u8], grammar: Grammar) -> Option<Reader> {
    use Instruction as I;
    let extended = grammar.contains(Grammar::COMMON_EXTENSIONS);
    Some(match keyword {
        b"ADDRESS" => |p| p.address(),
        b"ARG" => |p| p.parse_upper(ParseSource::Arguments),
        b"CALL" => |p| p.call(),
        b"DO" => |p| Ok(I::Do(if p.at_end() { None } else { Some(p.repetition()?.into()) })),
        b"DROP" => |p| p.variable_list().map(I::Drop),
        b"END" => |p| p.end_name().map(I::End),
        b"EXIT" => |p| p.optional_expression(&[]).map(I::Exit),
        b"IF" => |p| p.expression(&[]).map(I::If),
        b"INTERPRET" => |p| p.expression(&[]).map(I::Interpret),
        b"ITERATE" => |p| p.block_name().map(I::Iterate),
        b"LEAVE" => |p| p.block_name().map(I::Leave),
        b"NOP" => |_| Ok(I::Nop),
        b"NUMERIC" => |p| p.numeric(),
        b"OPTIONS" if extended => |p| p.options(),
        b"PARSE" => |p| p.parse_instruction(),
        b"PROCEDURE" => |p| p.procedure(),
        b"PULL" => |p| p.parse_upper(ParseSource::Supplied(Supply::Pull)),
        b"PUSH" => |p| Ok(I::Push(QueueEnd::Head, p.expression_or_null()?)),
        b"QUEUE" => |p| Ok(I::Push(QueueEnd::Tail, p.expression_or_null()?)),
        b"RETURN" => |p| p.optional_expression(&[]).map(I::Return),
        b"SAY" => |p| Ok(I::Say { text: p.expression_or_null()?, ends_line: true }),
        b"SAYN" if grammar.contains(Grammar::LOCAL_FORMS) => {
            |p| Ok(I::Say { text: p.expression_or_null()?, ends_line: false })
        }
        b"SELECT" if grammar.contains(Grammar::LOCAL_FORMS) => |p| p.optional_expression(&[]).map(I::Select),
        b"SELECT" => |_| Ok(I::Select(None)),
        b"SIGNAL" => |p| p.signal(),
        b"TRACE" => |p| p.trace(),
        b"UPPER" if extended => |p| p.variable_list().map(I::Upper),
        b"WHEN" => |p| p.expression(&[]).map(I::When),
        _ => return None,
    })
}

impl Parser<'_> {
    pub fn instruction(&mut self) -> Parsed<Instruction> {
        if let Some(variable) = self.assignment_target(Self::open_variable)? {
            if self.has(Grammar::LEVEL_B) && self.kind_ahead(1) == TokenKind::End && self.keyword("NULL") {
                return Ok(Instruction::Drop(vec![Listed { variable, subsidiary: false }]));
            }
            return Ok(Instruction::Assign(variable, self.expression_or_null()?));
        }
        if self.has(Grammar::COMMON_EXTENSIONS)
            && let Some(assignment) = self.updating_assignment()?
        {
            return Ok(assignment);
        }
        if self.kind() == TokenKind::Symbol
            && let Some(read) = reader(&literal::upper(self.text()), self.grammar)
        {
            self.take_keyword();
            return read(self);
        }
        Ok(Instruction::Command { environment: None, text: self.expression(&[])?, with: None })
    }

    /// An expression after VALUE. The keyword may be left out before a special character, and
    /// `no_name` is the standard's error for one that cannot start an expression.
    pub fn value_expression(&mut self, stops: &[&str], no_name: RexxError) -> Parsed<Option<Expression>> {
        let follows = match self.kind() {
            TokenKind::Symbol => self.kind_ahead(1) != TokenKind::End && self.keyword("VALUE"),
            TokenKind::String | TokenKind::End => false,
            TokenKind::Open | TokenKind::Operator(Operator::PLUS | Operator::MINUS | Operator::Not) => true,
            _ if self.has(Grammar::STANDARD_RULES) => return self.expected(no_name, "a name"),
            _ => true,
        };
        follows.then(|| self.expression(stops)).transpose()
    }

    fn required_constant(&mut self, subcode: u8) -> Parsed<Bytes> {
        self.constant()?
            .map_or_else(|| self.expected(ErrorCode::StringOrSymbolExpected.sub(subcode), "a name"), Ok)
    }

    fn call(&mut self) -> Parsed<Instruction> {
        if let Some(trap) = self.trap(Transfer::Call)? {
            return Ok(trap);
        }
        let form = if self.kind() == TokenKind::String { CallForm::Quoted } else { CallForm::Symbol };
        let name = self.required_constant(2)?;
        let (values, arguments) = self.call_arguments()?;
        Ok(Instruction::Call(values, Call { name, form, arguments }))
    }

    fn signal(&mut self) -> Parsed<Instruction> {
        if let Some(trap) = self.trap(Transfer::Signal)? {
            return Ok(trap);
        }
        Ok(Instruction::Signal(
            match self.value_expression(&[], ErrorCode::StringOrSymbolExpected.sub(4))? {
                Some(label) => label,
                None => Expression::literal(&self.required_constant(4)?),
            },
        ))
    }

    fn trap(&mut self, transfer: Transfer) -> Parsed<Option<Instruction>> {
        let Some(enable) = self.choose([("ON", true), ("OFF", false)]) else { return Ok(None) };
        let knows_lost_digits = self.has(Grammar::STANDARD_FORMS);
        let allowed = Condition::ALL
            .into_iter()
            .filter(|condition| transfer == Transfer::Signal || condition.allows_call())
            .filter(|&condition| condition != Condition::LostDigits || knows_lost_digits)
            .map(|condition| (condition.name(), condition));
        let Some(condition) = self.choose(allowed.clone()) else {
            let subcode = if transfer == Transfer::Call { 1 } else { 3 } + u8::from(!enable);
            return self
                .expected_subkeyword(subcode, &Vec::from_iter(allowed.map(|(name, _)| name)).join(" "));
        };
        let label = match enable {
            false => return Ok(Some(Instruction::Trap(condition, None))),
            true if self.at_end() => condition.name().as_bytes().into(),
            true if self.keyword("NAME") => self.required_constant(3)?,
            true => {
                return self.expected(
                    self.standard_or(ErrorCode::DataAfterClause.sub(1), ErrorCode::InvalidSubkeyword),
                    "NAME",
                );
            }
        };
        Ok(Some(Instruction::Trap(condition, Some(Handler { transfer, label }))))
    }

    pub fn expected_subkeyword<T>(&self, subcode: u8, wanted: &str) -> Parsed<T> {
        match self.kind() == TokenKind::Symbol || self.has(Grammar::STANDARD_RULES) {
            true => self.expected_keyword(subcode, wanted),
            false => self.expected(ErrorCode::SymbolExpected, wanted),
        }
    }

    fn repetition(&mut self) -> Parsed<Loop> {
        let mut repetition = Loop::default();
        let symbol = literal::upper(self.text());
        if let Some(variable) = self.assignment_target(Self::variable)? {
            repetition.control = Some(Control { symbol, variable, start: self.expression(&LOOP_KEYWORDS)? });
            while let Some(bound) = self.choose([("TO", Bound::To), ("BY", Bound::By), ("FOR", Bound::For)]) {
                let is_repeated = repetition.bounds.iter().any(|(earlier, _)| *earlier == bound);
                if is_repeated && !self.has(Grammar::LOCAL_FORMS) {
                    let keyword = LOOP_KEYWORDS[TEST_KEYWORDS.len() + bound as usize];
                    return ErrorCode::InvalidDo
                        .sub(1)
                        .insert(keyword)
                        .raise("TO, BY and FOR may each be given once");
                }
                repetition.bounds.push((bound, self.expression(&LOOP_KEYWORDS)?));
            }
        } else if self.keyword("FOREVER") {
            if self.has(Grammar::STANDARD_RULES)
                && !self.at_end()
                && !TEST_KEYWORDS.iter().any(|word| self.at_word(word))
            {
                return self.expected_keyword(16, "WHILE or UNTIL");
            }
        } else {
            repetition
                .bounds
                .extend(self.optional_expression(&TEST_KEYWORDS)?.map(|count| (Bound::For, count)));
        }
        if let Some(test) = self.choose([("WHILE", Test::While), ("UNTIL", Test::Until)]) {
            repetition.test = Some((test, self.expression(&TEST_KEYWORDS)?));
        }
        self.finish(ErrorCode::InvalidDo.sub(1))?;
        Ok(repetition)
    }

    fn block_name(&mut self) -> Parsed<Option<Bytes>> {
        match self.kind() {
            TokenKind::End => Ok(None),
            TokenKind::Symbol => self.constant(),
            _ => self.expected(ErrorCode::SymbolExpected.sub(2), "the name of a control variable"),
        }
    }

    /// To the standard, anything but a variable after END is just something more in the clause.
    fn end_name(&mut self) -> Parsed<Option<Bytes>> {
        let is_name = self.kind() == TokenKind::Symbol && !is_constant(self.text());
        if is_name || !self.has(Grammar::STANDARD_RULES) { self.block_name() } else { Ok(None) }
    }

    fn variable_list(&mut self) -> Parsed<Vec<Listed>> {
        let mut list = Vec::new();
        while list.is_empty() || !self.at_end() {
            let subsidiary = self.accept(TokenKind::Open);
            list.push(Listed { variable: self.variable()?, subsidiary });
            if subsidiary && !self.accept(TokenKind::Close) {
                return self.expected(ErrorCode::InvalidReference.sub(1), "\")\"");
            }
            if self.has(Grammar::LOCAL_FORMS) {
                self.accept(TokenKind::Comma);
            }
        }
        Ok(list)
    }

    fn procedure(&mut self) -> Parsed<Instruction> {
        match self.at_end() {
            true => Ok(Instruction::Procedure(Vec::new())),
            false if self.keyword("EXPOSE") => self.variable_list().map(Instruction::Procedure),
            false if self.has(Grammar::LOCAL_FORMS) && self.keyword("HIDE") => self.hidden_names(),
            false => self.expected(ErrorCode::InvalidSubkeyword.sub(17), "EXPOSE"),
        }
    }

    fn hidden_names(&mut self) -> Parsed<Instruction> {
        let names = self.variable_list()?.into_iter().map(|listed| match listed {
            Listed { variable: Variable::Simple(name) | Variable::Stem(name), subsidiary: false } => {
                Ok(name.upper)
            }
            _ => ErrorCode::LocalSyntax.raise("HIDE takes only simple variables and stems"),
        });
        names.collect::<Parsed<_>>().map(Instruction::ProcedureHide)
    }

    fn numeric(&mut self) -> Parsed<Instruction> {
        use NumericSetting::*;
        let Some((setting, default)) =
            self.choose([("DIGITS", (Digits, "9")), ("FORM", (Form, "SCIENTIFIC")), ("FUZZ", (Fuzz, "0"))])
        else {
            return self.expected_subkeyword(15, "DIGITS, FORM or FUZZ");
        };
        let value = if self.at_end() {
            Expression::literal(default.as_bytes())
        } else if setting != Form || self.kind() == TokenKind::String && self.has(Grammar::LOCAL_FORMS) {
            self.expression(&[])?
        } else if let Some(form) = self.choose(["SCIENTIFIC", "ENGINEERING"].map(|form| (form, form))) {
            Expression::literal(form.as_bytes())
        } else {
            let wanted = "SCIENTIFIC, ENGINEERING or VALUE";
            self.value_expression(&[], ErrorCode::InvalidSubkeyword.sub(11).insert(wanted))?
                .map_or_else(|| self.expected_keyword(11, wanted), Ok)?
        };
        Ok(Instruction::Numeric(setting, value))
    }

    /// CREXX's options are words for the lexer, not an expression.
    fn options(&mut self) -> Parsed<Instruction> {
        if !self.has(Grammar::LEVEL_B) {
            return self.expression_or_null().map(Instruction::Options);
        }
        while self.accept(TokenKind::Symbol) {}
        Ok(Instruction::Nop)
    }

    fn trace(&mut self) -> Parsed<Instruction> {
        Ok(Instruction::Trace(
            match self.value_expression(&[], ErrorCode::StringOrSymbolExpected.sub(6))? {
                Some(setting) => setting,
                None => Expression::literal(&self.constant()?.unwrap_or_default()),
            },
        ))
    }
}
