//! Runs compiled code. Calls use the machine's own stack, never the host's.

mod advice;
mod arithmetic;
mod builtin;
mod calls;
mod commands;
mod comparison;
mod compound;
mod dispatch;
mod external;
mod instructions;
mod lint;
mod native;
mod options;
mod parse;
mod recovery;
mod source;
mod strings;
mod subcodes;
mod tally;
mod tracing;
mod typed;
mod unit;
mod units;

use std::rc::Rc;

pub use self::lint::lint;
use self::{
    calls::{Context, Frame},
    tracing::Debugger,
    unit::Unit,
    units::Units,
};
use super::{
    compile::{self, Address, Code, Variant},
    error::{ErrorCode, Fault},
    host::Host,
    program::{Options, Program},
    stack::Stack,
    state::{CalledAs, Connections, Invocation, Register, State, Variables},
    value::Value,
};

/// How a run ended.
#[derive(Debug)]
pub enum Ending {
    Exited(Option<Value>),
    /// The error has been reported.
    Failed(ErrorCode),
    /// The host stopped it, at the place named.
    Stopped(String),
}

/// Why the dispatch loop gave control back.
#[derive(Clone, Copy)]
enum Flow {
    /// It has not: the next operation follows.
    Next,
    /// Other code is to run.
    Switch,
    Poll,
    /// `Machine::ending` says how.
    End,
}

/// Some code that has been compiled.
#[derive(Clone)]
struct Place {
    unit: Rc<Unit>,
    variant: Variant,
}

struct Machine<'h> {
    state: State<'h>,
    place: Place,
    /// The next operation.
    next: Address,
    context: Context,
    frames: Stack<Frame>,
    /// A result on its way from RETURN to the caller, in native code.
    #[cfg(native_tier)]
    returned: Value,
    /// Where the frames that changed place came from.
    places: Vec<Place>,
    temporaries: Vec<Register>,
    units: Units,
    /// Room to build a string in.
    buffer: Vec<u8>,
    debugger: Debugger,
    /// A REXX file that is called may start with PROCEDURE, and so see its caller's variables.
    exposes_to_files: bool,
    /// From `Op::Connect`, for the operation after it.
    connections: Option<Rc<Connections>>,
    ending: Ending,
}

/// Runs a program as a command.
pub fn run(host: &mut dyn Host, options: &Options, program: Rc<Program>, arguments: Vec<Value>) -> Ending {
    let unit = match Unit::of_program(host, Rc::clone(&program), options) {
        Ok(unit) => Rc::new(unit),
        Err(code) => return Ending::Failed(code),
    };
    let name = program.host_names.as_ref().map_or(program.file_name(), |names| &names.command).into();
    let invocation =
        Invocation { program, name, called_as: CalledAs::Command, arguments: 0..arguments.len() };
    let mut machine = Machine {
        state: State::new(host, options, invocation, arguments),
        place: Place { unit: Rc::clone(&unit), variant: Variant::Plain },
        next: Address(0),
        context: Context::default(),
        frames: Stack::default(),
        #[cfg(native_tier)]
        returned: Value::Missing,
        places: Vec::new(),
        temporaries: Vec::new(),
        units: Units::default(),
        buffer: Vec::new(),
        debugger: Debugger::default(),
        exposes_to_files: options.exposes_to_files,
        connections: None,
        ending: Ending::Exited(None),
    };
    machine.run(Rc::clone(&unit));
    machine.state.close_all_streams();
    machine.report_coverage(&unit);
    machine.ending
}

/// The bytecode of a program, or the error that keeps it from starting.
pub fn bytecode(
    host: &mut dyn Host,
    options: &Options,
    program: Rc<Program>,
    decode: impl Fn(&[u8]) -> String,
) -> Result<String, ErrorCode> {
    let unit = Unit::of_program(host, program, options)?;
    let (mut variables, mut temporaries) = (Variables::default(), Vec::new());
    let code = unit.compile(Variant::Plain, options, &mut variables, &mut temporaries);
    Ok(compile::listing(&unit.script, code, &variables, &temporaries, decode))
}

impl Machine<'_> {
    fn run(&mut self, unit: Rc<Unit>) {
        let request = self.state.options.trace.as_deref().unwrap_or_default();
        let started =
            self.state.settings.trace.changed(request).map(|trace| self.state.settings.trace = trace);
        self.place = self.enter(unit);
        let mut outcome = started.map(|()| Flow::Switch);
        loop {
            outcome = match outcome {
                Ok(Flow::Next | Flow::Switch) => {
                    let place = self.place.clone();
                    match place.unit.tier(place.variant).native() {
                        Some(native) => native.run(self, place.code()),
                        None => self.dispatch(place.code()),
                    }
                }
                Ok(Flow::Poll) => self.poll(),
                Ok(Flow::End) => return,
                Err(fault) => self.recover(fault),
            };
        }
    }

    fn end(&mut self, ending: Ending) -> Flow {
        self.ending = ending;
        Flow::End
    }

    /// Between two clauses, lets the host interrupt.
    fn poll(&mut self) -> Result<Flow, Fault> {
        if self.state.options.jit {
            self.place.unit.tier(self.place.variant).warm(self.place.code(), self);
        }
        // What happens is blamed on the operation before `next`.
        let resume = self.next;
        self.next.0 += 1;
        self.state.poll()?;
        self.deliver_before(resume)
    }
}

impl Place {
    fn code(&self) -> &Code {
        self.unit.code(self.variant)
    }
}
