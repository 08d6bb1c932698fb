//! Expressions, tests and assignments.

use std::cell::Cell;

use super::Emitter;
use crate::rexx::{
    compile::{
        Address, CallSite, ClauseId, List, Op,
        op::{AxisId, FunctionId, SiteId},
    },
    state::{CalledAs, Register},
    typed::{
        checked::{Axis, Domain, Expression, VariableId},
        constant::Constant,
    },
    value::Value,
};

/// An element of an array.
#[derive(Clone, Copy)]
struct Element {
    array: Register,
    index: Register,
    axis: AxisId,
}

fn is_call(expression: &Expression) -> bool {
    matches!(expression, Expression::Call(..))
}

impl Emitter<'_> {
    pub(super) fn temporary(&mut self) -> Register {
        if self.live == self.temporaries.len() {
            self.temporaries.push(self.variables.allocate(Value::Missing));
        }
        self.live += 1;
        self.temporaries[self.live - 1]
    }

    fn constant(&mut self, constant: &Constant) -> Register {
        let register = self.variables.allocate(constant.value());
        self.code.constants.push(register);
        register
    }

    fn list(&mut self, registers: Vec<Register>) -> List {
        let start = self.code.lists.len() as u32;
        self.code.lists.extend(registers);
        List { start, end: self.code.lists.len() as u32 }
    }

    fn axis(&mut self, axis: Axis) -> AxisId {
        self.code.axes.push(axis);
        AxisId(self.code.axes.len() as u32 - 1)
    }

    pub(super) fn new_array(&mut self, to: Register, elements: Vec<Register>) {
        let elements = self.list(elements);
        self.emit(Op::NewArray { to, elements });
    }

    fn is_boxed(&self, id: VariableId) -> bool {
        self.program.variables[id.0].is_boxed()
    }

    /// The register that holds the value. A temporary stays in use.
    pub(super) fn value(&mut self, expression: &Expression) -> Register {
        match *expression {
            Expression::Constant(ref constant) => self.constant(constant),
            Expression::Omitted => Register::OMITTED,
            Expression::Variable(id) if !self.is_boxed(id) => self.registers[id.0],
            _ => {
                let to = self.temporary();
                self.evaluate(expression, to);
                to
            }
        }
    }

    fn values(&mut self, expressions: &[Expression]) -> Vec<Register> {
        expressions.iter().map(|expression| self.value(expression)).collect()
    }

    fn pair(&mut self, [first, second]: &[Expression; 2]) -> (Register, Register) {
        (self.value(first), self.value(second))
    }

    fn contents(&mut self, array: Register) -> Element {
        Element { array, index: self.constant(&Constant::int(1)), axis: self.axis(Axis::BOX) }
    }

    /// Where a place lies, unless that is a register.
    fn element(&mut self, place: &Expression) -> Option<Element> {
        match place {
            Expression::Variable(id) if self.is_boxed(*id) => Some(self.contents(self.registers[id.0])),
            Expression::Element(axis, pair) => {
                let (array, index) = self.pair(pair);
                Some(Element { array, index, axis: self.axis(*axis) })
            }
            _ => None,
        }
    }

    fn load(&mut self, to: Register, Element { array, index, axis }: Element) {
        self.emit(Op::LoadElement { to, array, index, axis });
    }

    fn store(&mut self, Element { array, index, axis }: Element, from: Register) {
        self.emit(Op::StoreElement { array, index, axis, from });
    }

    /// `to` is changed last, so the expression may read it.
    pub(super) fn evaluate(&mut self, expression: &Expression, to: Register) {
        let live = self.live;
        match self.element(expression) {
            Some(element) => self.load(to, element),
            None => self.compute(expression, to),
        }
        self.live = live;
    }

    fn compute(&mut self, expression: &Expression, to: Register) {
        let op = match expression {
            Expression::LastIndex(axis, array) => {
                Op::LastIndex { to, array: self.value(array), axis: self.axis(*axis) }
            }
            Expression::Array(elements) => {
                let elements = self.values(elements);
                return self.new_array(to, elements);
            }
            Expression::Exposed(scalar) => {
                let only = self.value(scalar);
                return self.new_array(to, vec![only]);
            }
            &Expression::IsGiven(index) => Op::HasArgument { to, index },
            &Expression::Convert(conversion, ref from) => {
                Op::Convert { to, from: self.value(from), conversion }
            }
            &Expression::Calculate(domain, operation, ref pair) => match (domain, self.pair(pair)) {
                (Domain::Float, (a, b)) => Op::FloatArithmetic { to, a, operation, b },
                (_, (a, b)) => Op::IntArithmetic { to, a, operation, b },
            },
            Expression::Compare(..) | Expression::Not(_) | Expression::And(_) | Expression::Or(_) => {
                return self.truth(expression, to);
            }
            Expression::Join(parts) => self.join(parts, to),
            Expression::Call(procedure, arguments) => return self.call(*procedure, arguments, to),
            Expression::Library(function, arguments) => {
                let (arguments, copies) = self.arguments(arguments);
                let known = self.code.functions.iter().position(|known| std::ptr::eq(*known, *function));
                let id = known.unwrap_or_else(|| {
                    self.code.functions.push(function);
                    self.code.functions.len() - 1
                });
                let arguments = self.list(arguments);
                self.emit(Op::CallLibrary { to, function: FunctionId(id as u16), arguments });
                return self.copy_back(copies);
            }
            Expression::Constant(_)
            | Expression::Omitted
            | Expression::Variable(_)
            | Expression::Element(..) => Op::Move { to, from: self.value(expression) },
        };
        self.emit(op);
    }

    fn truth(&mut self, test: &Expression, to: Register) {
        let failures = self.jumps_if(test, false);
        self.evaluate(&Constant::boolean(true).into(), to);
        let done = self.jump();
        self.land(failures);
        self.evaluate(&Constant::boolean(false).into(), to);
        self.land([done]);
    }

    /// The parts before a call are joined before it, since it may change them.
    fn join(&mut self, parts: &[Expression], to: Register) -> Op {
        let mut registers = Vec::new();
        for part in parts {
            if registers.len() > 1 && part.has(is_call) {
                let (to, parts) = (self.temporary(), self.list(registers));
                self.emit(Op::Join { to, parts });
                registers = vec![to];
            }
            registers.push(self.value(part));
        }
        let (appends, parts) = (registers[0] == to, self.list(registers));
        if appends { Op::Append { to, parts } } else { Op::Join { to, parts } }
    }

    /// Also gives each exposed element with the array that stands in for it.
    fn arguments(&mut self, arguments: &[Expression]) -> (Vec<Register>, Vec<(Element, Register)>) {
        let (mut registers, mut copies) = (Vec::new(), Vec::new());
        for argument in arguments {
            let place = if let Expression::Exposed(place) = argument { Some(&**place) } else { None };
            registers.push(match place {
                Some(Expression::Variable(id)) if self.is_boxed(*id) => self.registers[id.0],
                Some(place) if let Some(element) = self.element(place) => {
                    let [index, stand_in] = [(); _].map(|()| self.temporary());
                    self.emit(Op::Move { to: index, from: element.index });
                    self.load(stand_in, element);
                    self.new_array(stand_in, vec![stand_in]);
                    copies.push((Element { index, ..element }, stand_in));
                    stand_in
                }
                _ => self.value(argument),
            });
        }
        (registers, copies)
    }

    fn copy_back(&mut self, copies: Vec<(Element, Register)>) {
        for (element, stand_in) in copies {
            let contents = self.contents(stand_in);
            self.load(stand_in, contents);
            self.store(element, stand_in);
        }
    }

    fn call(&mut self, procedure: usize, arguments: &[Expression], to: Register) {
        let (before, procedure) = (self.live, &self.program.procedures[procedure]);
        let (arguments, copies) = self.arguments(arguments);
        self.code.sites.push(CallSite {
            name: procedure.name.as_bytes().into(),
            arguments: arguments.into(),
            builtin: None,
            direct: None,
            missed_at: Cell::new(0),
            live: if copies.is_empty() { before } else { self.live } as u32,
            line: self.program.clauses[self.clause].span.line,
            depth: 0,
        });
        let (site, label) = (SiteId(self.code.sites.len() as u32 - 1), ClauseId(procedure.clause as u32));
        self.emit(Op::CallLabel { to, site, label, called_as: CalledAs::Subroutine });
        self.copy_back(copies);
    }

    /// The jumps that are taken if a test has the value `truth`. They are still to be aimed.
    pub(super) fn jumps_if(&mut self, test: &Expression, truth: bool) -> Vec<Address> {
        let (live, to) = (self.live, Address::default());
        let op = match test {
            Expression::Not(inner) => return self.jumps_if(inner, !truth),
            Expression::And(pair) | Expression::Or(pair) => {
                let deciding = matches!(test, Expression::Or(_));
                let [mut early, late] =
                    [(&pair[0], deciding), (&pair[1], truth)].map(|(test, truth)| self.jumps_if(test, truth));
                if deciding != truth {
                    self.land(early.drain(..));
                }
                return [early, late].concat();
            }
            &Expression::Compare(domain, test, ref pair) => {
                let (a, b) = self.pair(pair);
                Op::BranchOrdered { domain, a, test, b, truth, to }
            }
            _ => Op::Branch { test: self.value(test), truth, to },
        };
        self.live = live;
        vec![self.emit(op)]
    }

    pub(super) fn assign(&mut self, place: &Expression, value: &Expression) {
        let live = self.live;
        match (self.element(place), place) {
            (Some(element), _) => {
                // The array has grown to the element by the time that the value is worked out.
                if value.has(|part| is_call(part) || matches!(part, Expression::LastIndex(..))) {
                    let unused = self.temporary();
                    self.load(unused, element);
                }
                let from = self.value(value);
                self.store(element, from);
            }
            (None, Expression::Variable(id)) if self.program.variables[id.0].declared.is_array() => {
                let from = self.value(value);
                self.emit(Op::CopyArray { to: self.registers[id.0], from });
            }
            (None, _) => {
                let to = self.value(place);
                self.evaluate(value, to);
            }
        }
        self.live = live;
    }
}
