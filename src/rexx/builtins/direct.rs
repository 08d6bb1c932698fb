//! The short way to a function: from the registers of its arguments to that of its result.

use super::{Args, Builtin, MOST_PARAMETERS, Run};
use crate::rexx::{
    error::Fault,
    state::{Register, State},
    value::Value,
};

/// Takes the registers of the arguments and of the result.
pub type Direct = fn(&mut State, &[Register], Register) -> Result<(), Miss>;

pub enum Miss {
    /// An argument is unset or wrong. Nothing has been assigned.
    Declined,
    Failed(Fault),
}

impl From<Fault> for Miss {
    fn from(fault: Fault) -> Self {
        Self::Failed(fault)
    }
}

/// A table of functions. Each pure one gets a copy of `Builtin::call_directly` that is cut down to its signature.
macro_rules! direct {
    ($($builtin:expr),+ $(,)?) => {
        [$(const {
            $builtin.or_directly(|state, arguments, to| const { &$builtin }.call_directly(state, arguments, to))
        }),+]
    };
}

pub(super) use direct;

impl Builtin {
    pub(super) const fn or_directly(self, direct: Direct) -> Self {
        if matches!(self.run, Run::Pure(_)) { Self { direct: Some(direct), ..self } } else { self }
    }

    /// `None` for a call that must go the general way.
    pub fn direct_for(&self, arguments: &[Register]) -> Option<Direct> {
        self.direct.filter(|_| arguments.len() <= MOST_PARAMETERS && self.takes(arguments.len()))
    }

    #[inline(always)]
    pub(super) fn call_directly(
        &self,
        state: &mut State,
        arguments: &[Register],
        to: Register,
    ) -> Result<(), Miss> {
        let Run::Pure(run) = self.run else { return Err(Miss::Declined) };
        let most = if self.repeats { MOST_PARAMETERS } else { self.required.len() + self.optional.len() };
        if !(self.required.len()..=most).contains(&arguments.len()) {
            return Err(Miss::Declined);
        }
        let (mut values, mut numbers) = ([const { &Value::Missing }; MOST_PARAMETERS], [0; _]);
        // Written out, so that each parameter is known where it is checked.
        macro_rules! gather {
            ($($index:literal)+) => {$(
                if $index < most && let Some(&register) = arguments.get($index) {
                    let (parameter, is_optional) = self.parameter($index);
                    match state.variables.get(register) {
                        Some(value) if let Some(number) = parameter.accept(state, value) => {
                            (values[$index], numbers[$index]) = (value, number)
                        }
                        None if is_optional && register == Register::OMITTED => {}
                        _ => return Err(Miss::Declined),
                    }
                }
            )+};
        }
        gather!(0 1 2 3 4 5);
        let result = run(state, &Args { name: self.name, values: &values[..arguments.len()], numbers })?;
        Ok(state.take_result(to, result)?)
    }
}
