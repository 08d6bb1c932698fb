//! Reading and writing slots, and the ways out of an operation.

use foldhash::{HashMap, HashSet};

use crate::cpu::native::{
    self, ABOVE, ABOVE_OR_EQUAL, Assembler, BELOW, Binary, Condition, Gpr, LESS_OR_EQUAL, Label, Operand,
    RAX, RCX, RDI, RDX, RSI, Size, Unary,
    Width::{self, Byte, Dword, Qword},
};
use crate::rexx::{
    compile::{Address, Code},
    state::{Register, Variables},
    value::{Value, layout},
    vm::native::{
        convention::{Fields, LARGEST, R8, R9, SCOPE, SLOTS, TWICE_LARGEST},
        leaves,
    },
};

/// Whole numbers up to this need no rounding at any precision.
const ALWAYS_EXACT: u64 = 9;

/// The operation that is being written.
#[derive(Clone, Copy)]
struct Position {
    at: Address,
    /// Where it goes if it meets a case that it does not handle. It must have changed nothing.
    slow: Label,
}

type Detour<'a> = (Label, Position, Box<dyn FnOnce(&mut Writer<'a>) + 'a>);

/// Copies of the names of variables, which stay where they are.
pub type Names = HashMap<Register, Box<Value>>;

pub struct Writer<'a> {
    pub asm: Assembler,
    pub code: &'a Code,
    pub fields: Fields,
    variables: &'a Variables,
    constants: HashSet<Register>,
    names: Names,
    starts: Vec<Label>,
    position: Position,
    /// Code for rare cases, which is written after all the rest.
    detours: Vec<Detour<'a>>,
}

impl<'a> Writer<'a> {
    pub fn new(code: &'a Code, variables: &'a Variables, fields: Fields) -> Self {
        const BYTES_PER_OPERATION: usize = 256;
        let mut asm = Assembler::new(native::Address(0), BYTES_PER_OPERATION * code.ops.len());
        let starts = code.ops.iter().map(|_| asm.label()).collect();
        let position = Position { at: Address(0), slow: asm.label() };
        let (constants, names) = (code.constants.iter().copied().collect(), Names::default());
        Self { asm, code, fields, variables, constants, names, starts, position, detours: Vec::new() }
    }

    pub fn finish(mut self) -> (Vec<u8>, Names) {
        while let Some((label, position, write)) = self.detours.pop() {
            self.asm.bind(label);
            self.position = position;
            write(&mut self);
        }
        (self.asm.finish(), self.names)
    }

    pub fn begin(&mut self, at: Address) {
        self.position.at = at;
        self.asm.bind(self.start(at));
    }

    pub fn at(&self) -> Address {
        self.position.at
    }

    pub fn start(&self, address: Address) -> Label {
        self.starts[address.0 as usize]
    }

    /// Gives the label that `give_up_if` goes to from now on.
    pub fn new_slow_way(&mut self) -> Label {
        self.position.slow = self.asm.label();
        self.position.slow
    }

    pub fn detour(&mut self, label: Label, write: impl FnOnce(&mut Self) + 'a) {
        self.detours.push((label, self.position, Box::new(write)));
    }

    /// Takes a detour that then comes back to `onward`.
    pub fn detour_if(&mut self, condition: Condition, onward: Label, write: impl FnOnce(&mut Self) + 'a) {
        let label = self.asm.label();
        self.asm.jump_if(condition, label);
        self.detour(label, move |writer| {
            write(writer);
            writer.asm.jump(onward);
        });
    }

    pub fn jump(&mut self, to: Address) {
        self.asm.jump(self.start(to));
    }

    pub fn jump_if(&mut self, condition: Condition, to: Address) {
        self.asm.jump_if(condition, self.start(to));
    }

    pub fn give_up_if(&mut self, condition: Condition) {
        self.asm.jump_if(condition, self.position.slow);
    }

    /// Compares with a constant, and gives up under `condition`.
    pub fn give_up_when(
        &mut self,
        width: Width,
        operand: impl Into<Operand>,
        condition: Condition,
        value: u32,
    ) {
        self.asm.binary_immediate(Binary::Compare, width, operand, value);
        self.give_up_if(condition);
    }

    /// The handler takes the step that is due for a poll.
    pub fn check_fuel(&mut self) {
        self.give_up_when(Qword, self.fields.fuel, LESS_OR_EQUAL, 0);
    }

    /// Goes to an address, at the cost of a step.
    pub fn repeat(&mut self, to: Address) {
        self.asm.unary(Unary::Decrement, Qword, self.fields.fuel);
        self.jump(to);
    }

    pub fn pass_address<T: ?Sized>(&mut self, to: Gpr, pointer: *const T) {
        self.asm.mov_constant(to, pointer.expose_provenance() as u64);
    }

    pub fn call(&mut self, function: *const ()) {
        self.pass_address(RAX, function);
        self.asm.call_via(RAX);
    }

    /// Calls a leaf with the addresses of one or two values. Keeps R8 and R9.
    fn call_on(&mut self, leaf: *const (), first: Operand, second: Operand) {
        [R8, R9].into_iter().for_each(|register| self.asm.push(register));
        self.asm.lea(Qword, RDX, second);
        self.asm.lea(Qword, RDI, first);
        self.asm.mov(Qword, RSI, RDX);
        self.call(leaf);
        [R9, R8].into_iter().for_each(|register| self.asm.pop(register));
    }

    pub fn constant(&self, register: Register) -> Option<&'a Value> {
        self.variables.get(register).filter(|_| self.constants.contains(&register))
    }

    /// `None` if one is a constant of another kind.
    pub fn may_be_whole(&self, registers: &[Register]) -> Option<()> {
        registers.iter().all(|&it| matches!(self.constant(it), None | Some(Value::Int(_)))).then_some(())
    }

    /// Tells whether it is a variable. If so, leaves the flags below for one that is hidden.
    fn compare_scope(&mut self, register: Register) -> bool {
        let is_variable = !self.variables.name(register).is_missing();
        if is_variable {
            self.asm.binary(Binary::Compare, Dword, field(register, Variables::SCOPE_OFFSET), SCOPE);
        }
        is_variable
    }

    pub fn check_scope(&mut self, register: Register) {
        if self.compare_scope(register) {
            self.give_up_if(BELOW);
        }
    }

    pub fn check_form(&mut self, register: Register, form: u8) {
        self.check_scope(register);
        self.give_up_when(Byte, field(register, layout::FORM), Condition::NOT_EQUAL, form.into());
    }

    /// Gives up for a variable that has no value.
    pub fn check_set(&mut self, register: Register) {
        if self.compare_scope(register) {
            self.give_up_if(BELOW);
            self.give_up_when(Byte, field(register, layout::FORM), Condition::EQUAL, layout::MISSING.into());
        }
    }

    /// Puts in `to` the address of the value, or of the name of an unset variable.
    pub fn find_value_or_name(&mut self, to: Gpr, register: Register) {
        self.asm.lea(Qword, to, field(register, 0));
        if self.compare_scope(register) {
            let name =
                self.names.entry(register).or_insert_with(|| self.variables.name(register).clone().into());
            let (name, done) = (std::ptr::from_ref::<Value>(name), self.asm.label());
            self.detour_if(BELOW, done, move |writer| writer.pass_address(to, name));
            self.asm.binary_immediate(
                Binary::Compare,
                Byte,
                field(register, layout::FORM),
                layout::MISSING.into(),
            );
            self.detour_if(Condition::EQUAL, done, move |writer| writer.pass_address(to, name));
            self.asm.bind(done);
        }
    }

    /// Makes a variable this scope's own. Keeps no register.
    pub fn bind(&mut self, register: Register) {
        if self.compare_scope(register) {
            let done = self.asm.label();
            self.detour_if(BELOW, done, move |writer| {
                writer.asm.lea(Qword, RDI, writer.fields.variables);
                writer.asm.mov_immediate(Dword, RSI, register.index());
                writer.call(leaves::bind as _);
            });
            self.asm.bind(done);
        }
    }

    /// Binds a variable, and gives up if its value owns memory. Keeps no register.
    pub fn prepare(&mut self, register: Register) {
        self.bind(register);
        self.give_up_when(Byte, field(register, layout::FORM), ABOVE_OR_EQUAL, layout::FIRST_OWNING.into());
    }

    pub fn load(&mut self, to: Gpr, register: Register) {
        if let Some(&Value::Int(number)) = self.constant(register) {
            return match u32::try_from(number) {
                Ok(number) => self.asm.mov_immediate(Dword, to, number),
                Err(_) => self.asm.mov_constant(to, number as u64),
            };
        }
        self.check_form(register, layout::INT);
        self.asm.mov(Qword, to, field(register, layout::NUMBER));
    }

    /// Uses RCX.
    pub fn check_exact(&mut self, number: Gpr) {
        self.asm.lea(Qword, RCX, number.indexed(LARGEST, 0, 0));
        self.asm.binary(Binary::Compare, Qword, RCX, TWICE_LARGEST);
        self.give_up_if(ABOVE);
    }

    pub fn load_exact(&mut self, to: Gpr, register: Register) {
        self.load(to, register);
        if !matches!(self.constant(register), Some(Value::Int(number)) if number.unsigned_abs() <= ALWAYS_EXACT)
        {
            self.check_exact(to);
        }
    }

    /// Assigns a whole number to a register that has been prepared.
    pub fn put(&mut self, register: Register, number: Gpr) {
        self.asm.mov_immediate(Byte, field(register, layout::FORM), layout::INT.into());
        self.asm.mov(Qword, field(register, layout::NUMBER), number);
    }

    /// Assigns a copy of another value. Keeps R8 and R9.
    pub fn copy_value(&mut self, to: Operand, from: Operand) {
        self.transfer(to, from, leaves::copy as _);
    }

    /// Assigns another value, and leaves that owning nothing. Keeps R8 and R9.
    pub fn move_value(&mut self, to: Operand, from: Operand) {
        self.transfer(to, from, leaves::take as _);
    }

    /// Values that own nothing are copied field by field; see `Value::replace`. The leaf does any others.
    pub fn transfer(&mut self, to: Operand, from: Operand, leaf: *const ()) {
        const { assert!(layout::FIRST_OWNING.is_power_of_two()) };
        let (at, done) = (|value: Operand, offset: usize| value.plus(offset as i32), self.asm.label());
        self.asm.zero_extend(RAX, Size::Byte, at(from, layout::FORM));
        self.asm.zero_extend(RCX, Size::Byte, at(to, layout::FORM));
        self.asm.binary(Binary::Or, Dword, RCX, RAX);
        self.asm.binary_immediate(Binary::Compare, Dword, RCX, layout::FIRST_OWNING.into());
        self.detour_if(ABOVE_OR_EQUAL, done, move |writer| writer.call_on(leaf, to, from));
        self.asm.mov(Byte, at(to, layout::FORM), RAX);
        self.asm.zero_extend(RAX, Size::Byte, at(from, layout::LENGTH));
        self.asm.mov(Byte, at(to, layout::LENGTH), RAX);
        for offset in layout::WORDS {
            self.asm.mov(Qword, RAX, at(from, offset));
            self.asm.mov(Qword, at(to, offset), RAX);
        }
        self.asm.bind(done);
    }

    /// Leaves a value owning nothing. Keeps R8 and R9.
    pub fn release(&mut self, value: Operand) {
        let done = self.asm.label();
        self.asm.binary_immediate(Binary::Compare, Byte, value, layout::FIRST_OWNING.into());
        self.detour_if(ABOVE_OR_EQUAL, done, move |writer| {
            writer.call_on(leaves::release as _, value, value)
        });
        self.asm.bind(done);
    }
}

/// A field of a register's slot.
pub fn field(register: Register, offset: usize) -> Operand {
    SLOTS.at((Variables::slot_offset(register) + offset) as i32)
}
