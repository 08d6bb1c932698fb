//! The built-in functions. Each declares its signature once, and `Builtin::check` raises every Error 40 for it.

mod ansi;
mod character;
mod clock;
mod conversion;
mod crexx;
mod direct;
mod imc;
mod information;
pub mod library;
mod numbers;
mod packages;
mod pc88;
mod rexxutil;
mod streams;
mod strings;
pub mod unicode;
mod words;

pub use character::{Character, find_byte, find_bytes, places};
use direct::direct;
pub use direct::{Direct, Miss};
pub use strings::position;
pub use unicode::Unicode;
pub use words::{Blanks, Space, WhiteSpace, skip_words, word_count, words};

use super::{
    dialect::{Dialect, Semantics},
    error::{ErrorCode, Fault, RexxError},
    messages, number,
    state::State,
    value::{Text, Value},
};

pub type Outcome = Result<Value, Fault>;

/// The most parameters that a function declares.
pub const MOST_PARAMETERS: usize = 6;

#[derive(Clone, Copy)]
pub enum Parameter {
    Text,
    /// Text of which the function reads only a part, and itself counts the work for that.
    Subject,
    Number,
    /// Like `NonNegative` and `Positive`, of at most nine digits.
    Whole,
    NonNegative,
    Positive,
    /// Exactly one character.
    Char,
    /// A word that starts with one of these letters, in either case.
    Letter(&'static str),
}

#[derive(Clone, Copy)]
pub enum Run {
    /// Changes nothing, so it can read its arguments where they lie.
    Pure(fn(&State, &Args) -> Outcome),
    /// Changes only what no clause can see, and raises no condition.
    Private(fn(&mut State, &Args) -> Outcome),
    Stateful(fn(&mut State, &Args) -> Outcome),
    Unicode(Unicode),
}

#[derive(Clone, Copy)]
pub struct Builtin {
    pub name: &'static str,
    required: &'static [Parameter],
    optional: &'static [Parameter],
    /// The last required parameter may be repeated.
    repeats: bool,
    direct: Option<Direct>,
    /// The parameter that the string before a CREXX method's period is passed as.
    pub receiver: usize,
    pub run: Run,
}

type Parameters = &'static [Parameter];

const fn pure(
    name: &'static str,
    required: Parameters,
    optional: Parameters,
    run: fn(&State, &Args) -> Outcome,
) -> Builtin {
    Builtin::new(name, required, optional, Run::Pure(run))
}

const fn stateful(
    name: &'static str,
    required: Parameters,
    optional: Parameters,
    run: fn(&mut State, &Args) -> Outcome,
) -> Builtin {
    Builtin::new(name, required, optional, Run::Stateful(run))
}

impl std::fmt::Debug for Builtin {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name)
    }
}

impl Builtin {
    const fn new(name: &'static str, required: Parameters, optional: Parameters, run: Run) -> Self {
        Self { name, required, optional, repeats: false, direct: None, receiver: 0, run }
    }

    /// Whether a call leaves the variables and settings as they are.
    pub fn is_pure(&self) -> bool {
        !matches!(self.run, Run::Stateful(_))
    }

    const fn repeating(self) -> Self {
        Self { repeats: true, ..self }
    }

    /// For functions like POS, whose subject comes second.
    const fn received_second(self) -> Self {
        Self { receiver: 1, ..self }
    }

    /// Whether the result of the function with this name depends on the clause's time stamp.
    pub fn reads_clock(name: &[u8]) -> bool {
        matches!(name, b"DATE" | b"TIME")
    }

    pub fn may_change_trace(&self) -> bool {
        self.name == "TRACE"
    }

    pub fn takes(&self, count: usize) -> bool {
        count >= self.required.len() && (self.repeats || count <= self.required.len() + self.optional.len())
    }

    /// The parameter for an argument that the function takes, and whether it is optional.
    #[inline(always)]
    fn parameter(&self, index: usize) -> (&'static Parameter, bool) {
        match index.checked_sub(self.required.len()) {
            None => (&self.required[index], false),
            Some(_) if self.repeats => (&self.required[self.required.len() - 1], false),
            Some(optional) => (&self.optional[optional], true),
        }
    }

    #[inline(always)]
    pub fn check<'a>(&self, state: &State, values: &'a [&'a Value]) -> Result<Args<'a>, Fault> {
        let mut args = Args { name: self.name, values, numbers: [0; MOST_PARAMETERS] };
        if !self.takes(values.len()) {
            return Err(self.wrong_count(values.len()).into());
        }
        for (index, value) in values.iter().enumerate() {
            let (parameter, is_optional) = self.parameter(index);
            match parameter.accept(state, value) {
                Some(number) => args.numbers[index.min(MOST_PARAMETERS - 1)] = number,
                None if is_optional && value.is_missing() => {}
                None => return Err(parameter.refusal(&args, index)),
            }
        }
        Ok(args)
    }

    pub fn call(&self, state: &mut State, values: &[&Value]) -> Outcome {
        let args =
            self.check(state, values).map_err(|fault| library::advise(fault, state, self.name, values))?;
        match self.run {
            Run::Pure(run) => run(state, &args),
            Run::Private(run) | Run::Stateful(run) => run(state, &args),
            Run::Unicode(function) => function.run(state, &args),
        }
    }

    #[cold]
    pub fn wrong_count(&self, given: usize) -> RexxError {
        let (least, most) = (self.required.len(), self.required.len() + self.optional.len());
        let (bound, count) = match given < least {
            _ if least == most && !self.repeats => ("", least),
            true => ("at least ", least),
            false => ("at most ", most),
        };
        let plural = if count == 1 { "" } else { "s" };
        ErrorCode::IncorrectCall
            .sub(if given < least { 3 } else { 4 })
            .insert(self.name)
            .insert(&count)
            .because(format!("{} takes {bound}{count} argument{plural}, not {given}", self.name))
    }
}

impl Parameter {
    /// Accepts a value, and gives the number or the character code that it stands for.
    #[inline(always)]
    fn accept(&self, state: &State, value: &Value) -> Option<i64> {
        match (self, value) {
            (Self::Positive, &Value::Int(number @ 1..=999_999_999))
            | (Self::NonNegative, &Value::Int(number @ 0..=999_999_999)) => return Some(number),
            (Self::Char, Value::Inline { len: 1, words }) => return Some(words.0[0].into()),
            (Self::Char, &Value::Int(digit @ 0..=9)) => return Some(i64::from(b'0') + digit),
            (Self::Letter(letters), Value::Inline { len: 1.., words }) => return letter(letters, words.0[0]),
            (Self::Subject, _) => {}
            _ => state.meter.burn_for_value(value),
        }
        match self {
            Self::Text | Self::Subject => (!value.is_missing()).then_some(0),
            Self::Positive => number::small_whole(value).filter(|&number| number > 0),
            Self::NonNegative => number::small_whole(value).filter(|&number| number >= 0),
            Self::Whole => number::small_whole(value),
            Self::Number if matches!(value, Value::Int(_) | Value::Fixed { .. } | Value::Long(_)) => Some(0),
            _ => self.read_uncommon(value, state.dialect()),
        }
    }

    #[inline(never)]
    fn read_uncommon(&self, value: &Value, dialect: Dialect) -> Option<i64> {
        if let Self::Number = self {
            return number::is_number(value).then_some(0);
        }
        match (self, &*value.text()) {
            (Self::Letter(letters), [first, ..]) => letter(letters, *first),
            (Self::Char, [byte]) => Some((*byte).into()),
            (Self::Char, text) if dialect.has(Semantics::CHARACTERS) => {
                str::from_utf8(text).ok()?.parse::<char>().ok().map(|character| u32::from(character).into())
            }
            _ => None,
        }
    }

    #[cold]
    fn refusal(self, args: &Args, index: usize) -> Fault {
        let is_whole = || number::small_whole(args.value(index)).is_some();
        let subcode = match self {
            _ if args.given(index).is_none() => 5,
            Self::Number => 11,
            Self::NonNegative if is_whole() => 13,
            Self::Positive if is_whole() => 14,
            Self::Letter(_) if args.bytes(index).is_empty() => 21,
            Self::Letter(letters) => return args.violation(28, index, &self.description(), &[letters]),
            Self::Char => 23,
            _ => 12,
        };
        args.violation(subcode, index, &self.description(), &[])
    }

    fn description(self) -> String {
        match self {
            Self::Text | Self::Subject => "given".into(),
            Self::Number => "a number".into(),
            Self::Whole => "a whole number".into(),
            Self::NonNegative => "a whole number, zero or more".into(),
            Self::Positive => "a whole number, one or more".into(),
            Self::Char => "one character".into(),
            Self::Letter(letters) => format!("an option that starts with one of {letters}"),
        }
    }
}

/// The code of a letter in upper case, if it is one of `letters`.
#[inline(always)]
fn letter(letters: &str, given: u8) -> Option<i64> {
    letters.bytes().find(|&letter| letter == given.to_ascii_uppercase()).map(i64::from)
}

/// Arguments that fit their signature. Indexes count from 0.
pub struct Args<'a> {
    name: &'static str,
    values: &'a [&'a Value],
    numbers: [i64; MOST_PARAMETERS],
}

impl<'a> Args<'a> {
    #[inline(always)]
    fn given(&self, index: usize) -> Option<&'a Value> {
        self.values.get(index).copied().filter(|value| !value.is_missing())
    }

    /// A required argument.
    #[inline(always)]
    fn value(&self, index: usize) -> &'a Value {
        self.values[index]
    }

    /// The null string, if omitted.
    #[inline(always)]
    fn bytes(&self, index: usize) -> Text<'a> {
        self.values.get(index).copied().unwrap_or(const { &Value::EMPTY }).text()
    }

    #[inline(always)]
    fn text<C: Character>(&self, index: usize) -> C::Text<'a> {
        C::decode(self.bytes(index))
    }

    #[inline(always)]
    fn whole(&self, index: usize) -> Option<i64> {
        self.given(index).map(|_| self.numbers[index])
    }

    #[inline(always)]
    fn count(&self, index: usize) -> Option<usize> {
        self.whole(index).map(|number| number as usize)
    }

    /// A required count.
    #[inline(always)]
    fn size(&self, index: usize) -> usize {
        self.numbers[index] as usize
    }

    /// A position, counted from 0. The default is the first.
    #[inline(always)]
    fn offset(&self, index: usize) -> usize {
        self.size(index).saturating_sub(1)
    }

    #[inline(always)]
    fn char<C: Character>(&self, index: usize) -> Option<C> {
        self.whole(index).map(|code| C::from_code(code as u32))
    }

    #[inline(always)]
    fn pad<C: Character>(&self, index: usize) -> C {
        self.char(index).unwrap_or(C::from(b' '))
    }

    /// An option's first letter, in upper case.
    #[inline(always)]
    fn letter(&self, index: usize) -> Option<u8> {
        self.char(index)
    }

    /// Error 40 with a subcode. `details` are its inserts between the argument's number and its value.
    #[cold]
    fn violation(&self, subcode: u8, index: usize, wanted: &str, details: &[&str]) -> Fault {
        let found = self.given(index).map(|value| format!(", not {}", value.quoted())).unwrap_or_default();
        let mut error = ErrorCode::IncorrectCall.sub(subcode).insert(self.name);
        if messages::standard(error.code.number(), subcode).is_some_and(|text| text.contains("<argnumber>")) {
            error = error.insert(&(index + 1));
        }
        let error =
            details.iter().fold(error, |error, detail| error.insert(*detail)).insert(&*self.bytes(index));
        error.because(format!("argument {} of {} must be {wanted}{found}", index + 1, self.name)).into()
    }

    /// Error 40, for a cause that the standard has no subcode for.
    #[cold]
    fn rejection(&self, index: usize, wanted: &str) -> Fault {
        self.violation(0, index, wanted, &[])
    }

    fn violate<T>(&self, subcode: u8, index: usize, wanted: &str) -> Result<T, Fault> {
        Err(self.violation(subcode, index, wanted, &[]))
    }

    fn reject<T>(&self, index: usize, wanted: &str) -> Result<T, Fault> {
        Err(self.rejection(index, wanted))
    }
}
