//! Everything of a running program that instructions and built-in functions share.

mod commands;
mod dense;
mod fingerprint;
mod list;
mod meter;
mod pool;
mod reference;
mod settings;
mod stem;
pub mod streams;
mod table;
mod tail;
mod variables;

use std::{collections::VecDeque, mem::ManuallyDrop, rc::Rc};

pub use commands::{Connections, lines_of};
#[cfg(native_tier)]
pub use dense::Dense;
pub use dense::Element;
pub use fingerprint::Position;
use foldhash::HashMap;
pub use list::List;
pub use meter::Meter;
pub use pool::{Naming, Pool, PoolError, Presence};
pub use reference::{BadName, Reference};
pub use settings::{CalledAs, Environment, Invocation, Settings, TraceLevel, Trap, Trapped};
pub use stem::Stem;
pub use tail::Tail;
pub use variables::{Register, StemId, Variables};

use self::streams::Streams;
use super::{
    alarm,
    dialect::Dialect,
    error::{Cause, Condition, ErrorCode, Fault},
    host::{Host, Interruption},
    program::Options,
    stack::Stack,
    syntax::{Bytes, Grammar, QueueEnd, Transfer},
    value::{Short, Spare, Value},
};

/// What a name from RXFUNCADD stands for.
#[derive(Clone)]
pub enum Registration {
    File(Vec<u8>),
    /// A function of RexxUtil, by its name.
    Packaged(&'static str),
}

pub struct State<'h> {
    pub variables: Variables,
    pub meter: Meter,
    pub spare: Spare,
    /// Change them through `settings_mut`.
    pub settings: Settings,
    /// Callers' settings, each with the `saved_depth` that went with them.
    saved_settings: Vec<(usize, Settings)>,
    /// The depth of the routine that last saved its caller's settings.
    saved_depth: usize,
    /// How many routines are active.
    depth: usize,
    /// The arguments of all active routines.
    pub arguments: Stack<Value>,
    /// Where the current routine's arguments start.
    pub first_argument: usize,
    /// Temporaries of the callers, put aside during their calls.
    pub spilled: Stack<Value>,
    /// Conditions that wait for the end of the clause to call their handlers.
    pub pending: VecDeque<(Condition, Vec<u8>)>,
    /// The state of RANDOM, once it has a seed.
    pub random: Option<u64>,
    /// When the TIME of typed CREXX began to count.
    pub stopwatch: Option<jiff::civil::DateTime>,
    /// Where SOURCELINE found the lines of the program it was last asked about.
    pub line_index: Option<(Rc<super::program::Program>, Vec<usize>)>,
    /// Names from RXFUNCADD.
    pub registered: HashMap<Bytes, Registration>,
    /// Grows whenever files may have appeared or the search path may have changed.
    pub outside_changes: u64,
    /// Bytes that the VM holds for compiled code and frames.
    pub machine_size: usize,
    streams: Streams,
    /// How often a file, a pipe or the queue has been used.
    transfers: u64,
    /// Where the program last used its surroundings, to tell a loop from a run of like clauses.
    pub position: Position,
    pub options: &'h Options,
    pub host: &'h mut dyn Host,
}

impl<'h> State<'h> {
    /// With the longest path.
    pub const REGISTRATION_SIZE: usize = 200;

    pub fn new(
        host: &'h mut dyn Host,
        options: &'h Options,
        invocation: Invocation,
        arguments: Vec<Value>,
    ) -> Self {
        let mut stack = Stack::default();
        stack.extend(arguments);
        Self {
            variables: Variables::default(),
            meter: Meter::new(options.limits.memory),
            spare: Spare::default(),
            settings: Settings::new(invocation),
            saved_settings: Vec::new(),
            saved_depth: 0,
            depth: 0,
            arguments: stack,
            first_argument: 0,
            spilled: Stack::default(),
            pending: VecDeque::new(),
            random: None,
            stopwatch: None,
            line_index: None,
            registered: HashMap::default(),
            outside_changes: 1,
            machine_size: 0,
            streams: Streams::default(),
            transfers: 0,
            position: Position::default(),
            options,
            host,
        }
    }

    #[inline]
    pub fn dialect(&self) -> Dialect {
        self.settings.invocation.program.dialect
    }

    pub fn grammar(&self) -> Grammar {
        self.dialect().grammar(self.options.strict)
    }

    /// Whether `--strict` holds the program to the limits and options of PC DOS 7.
    pub fn keeps_to_pc_dos(&self) -> bool {
        !self.grammar().contains(Grammar::COMMON_EXTENSIONS)
    }

    /// A register's value as a term of an expression: an unset variable raises NOVALUE or gives its name.
    #[inline(always)]
    pub fn read(&self, register: Register) -> Result<&Value, Fault> {
        match self.variables.get(register) {
            Some(value) => Ok(value),
            None => self.unset(self.variables.name(register)),
        }
    }

    /// The place of a register that is about to be assigned. Its buffer may serve for another string.
    #[inline(always)]
    pub fn vacate(&mut self, register: Register) -> &mut Value {
        let place = self.variables.place(register);
        if let Value::Shared { .. } | Value::Long(_) = place {
            self.spare.salvage(place);
        }
        place
    }

    /// Assigns what a function has made.
    #[inline(always)]
    pub fn take_result(&mut self, to: Register, result: Value) -> Result<(), Fault> {
        // Each form is read where it lies; see `Value::replace`.
        let result = ManuallyDrop::new(result);
        match *result {
            Value::Int(number) => self.vacate(to).set_integer(number),
            Value::Inline { len, ref words } => self.vacate(to).set_short(Short::load(words, len)),
            Value::Fixed { scale, coefficient } => self.vacate(to).set_fixed(scale, coefficient),
            _ => match ManuallyDrop::into_inner(result) {
                Value::Shared { start, end, buffer } => {
                    if Rc::strong_count(&buffer) == 1 {
                        self.reserve(Value::buffer_size(&buffer))?;
                    }
                    self.vacate(to).set_shared(start..end, buffer)
                }
                Value::Long(number) => {
                    self.reserve(Value::long_size(&number) / Rc::strong_count(&number))?;
                    self.vacate(to).set_long(number)
                }
                other => {
                    self.reserve(other.heap_size())?;
                    self.vacate(to).replace(other)
                }
            },
        }
        Ok(())
    }

    #[cold]
    pub fn unset<'a>(&self, name: &'a Value) -> Result<&'a Value, Fault> {
        match self.settings.trap(Condition::NoValue) {
            Some(_) if !name.is_missing() => Err(Cause::Signal(Condition::NoValue, name.to_vec()).into()),
            _ => Ok(name),
        }
    }

    #[inline]
    pub fn routine_arguments(&self) -> &[Value] {
        &self.arguments[self.first_argument..]
    }

    /// Settings are saved when a routine first changes them, so most calls copy nothing.
    #[inline]
    pub fn settings_mut(&mut self) -> &mut Settings {
        if self.depth > self.saved_depth {
            self.save_settings();
        }
        &mut self.settings
    }

    #[inline(never)]
    fn save_settings(&mut self) {
        self.saved_settings
            .push((std::mem::replace(&mut self.saved_depth, self.depth), self.settings.clone()));
    }

    /// How many routines are active.
    pub fn depth(&self) -> u32 {
        self.depth as u32
    }

    /// `depth` and `saved_depth`. While they differ, leaving a routine only takes one from the first.
    #[cfg(native_tier)]
    pub fn depths(&self) -> [&usize; 2] {
        [&self.depth, &self.saved_depth]
    }

    /// Raises LOSTDIGITS for an operand that is too long, if that is trapped.
    #[inline(always)]
    pub fn check_digits(&self, operand: &Value) -> Result<(), Fault> {
        match self.settings.trap(Condition::LostDigits) {
            Some(_) if self.settings.numeric.loses_digits(operand) => {
                Err(Cause::Signal(Condition::LostDigits, operand.to_vec()).into())
            }
            _ => Ok(()),
        }
    }

    #[inline(always)]
    pub fn enter_routine(&mut self) {
        self.depth += 1;
    }

    #[inline(always)]
    pub fn leave_routine(&mut self) {
        if self.saved_depth == self.depth {
            self.restore_settings();
        }
        self.depth -= 1;
    }

    #[inline(never)]
    fn restore_settings(&mut self) {
        if let Some(saved) = self.saved_settings.pop() {
            (self.saved_depth, self.settings) = saved;
        }
    }

    /// Asks for memory before it is allocated.
    #[inline(always)]
    pub fn reserve(&self, bytes: usize) -> Result<(), Fault> {
        self.meter.reserve(bytes, || self.heap_size())
    }

    #[cold]
    fn heap_size(&self) -> usize {
        let stacked =
            self.arguments.iter().chain(&*self.spilled).map(|value| size_of::<Value>() + value.heap_size());
        let queued = self.host.queue().iter().map(|line| Self::queued_size(line.len()));
        let saved: usize = self.saved_settings.iter().map(|(_, settings)| settings.size()).sum();
        let registered: usize = self.registered.keys().map(|name| name.len() + Self::REGISTRATION_SIZE).sum();
        self.variables.heap_size()
            + registered
            + self.streams.heap_size()
            + self.machine_size
            + saved
            + stacked.chain(queued).sum::<usize>()
    }

    fn queued_size(length: usize) -> usize {
        2 * size_of::<Vec<u8>>() + length.max(32)
    }

    pub fn enqueue(&mut self, end: QueueEnd, line: Vec<u8>) -> Result<(), Fault> {
        self.reserve(Self::queued_size(line.len()))?;
        match end {
            QueueEnd::Head => self.host.queue_mut().push_front(line),
            QueueEnd::Tail => self.host.queue_mut().push_back(line),
        }
        Ok(())
    }

    /// SIGNAL ON ends the clause at once; CALL ON lets it finish first.
    pub fn raise(&mut self, condition: Condition, description: &[u8]) -> Result<(), Fault> {
        match self.settings.trap(condition) {
            Some(Trap { delayed: true, .. }) => {}
            Some(Trap { transfer: Transfer::Signal, .. }) => {
                return Err(Cause::Signal(condition, description.into()).into());
            }
            Some(_) if self.pending.iter().any(|(waiting, _)| *waiting == condition) => {}
            Some(_) => self.pending.push_back((condition, description.into())),
            None if condition == Condition::Halt => return ErrorCode::Interrupted.raise(""),
            None => {}
        }
        Ok(())
    }

    pub fn interrupt(&mut self, interruption: Interruption) -> Result<(), Fault> {
        match interruption {
            Interruption::Halt => {
                self.raise(Condition::Halt, if self.dialect() == Dialect::Imc { b"SIGINT" } else { b"" })
            }
            Interruption::Stop => Err(Cause::Stopped.into()),
        }
    }

    /// Reports the work done to the host, which may interrupt the program.
    #[cold]
    pub fn poll(&mut self) -> Result<(), Fault> {
        self.host
            .poll(self.meter.refill() + alarm::take_unpaid_steps())
            .or_else(|interruption| self.interrupt(interruption))
    }

    /// SplitMix64. Stored test cases depend on the sequence, so it must never change.
    #[inline]
    pub fn random_bits(&mut self, seed: Option<u64>) -> u64 {
        let seed = seed.or(self.random).unwrap_or_else(|| self.host.random_seed());
        let mut bits = *self.random.insert(seed.wrapping_add(0x9E37_79B9_7F4A_7C15));
        bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        bits ^ bits >> 31
    }

    /// Counts one turn of a function's own loop.
    pub fn step(&mut self) -> Result<(), Fault> {
        if self.meter.step() { self.poll() } else { Ok(()) }
    }

    /// Runs a long calculation. It calls its argument with the length of each intermediate number,
    /// and gives up when told to.
    pub fn calculate<T>(
        &mut self,
        work: impl FnOnce(&mut dyn FnMut(i64) -> bool) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let mut interruption = None;
        let result = work(&mut |digits| {
            self.meter.burn(digits / 8);
            interruption = self.meter.step().then(|| self.poll().err()).flatten();
            interruption.is_none()
        });
        interruption.map_or(result, Err)
    }
}
