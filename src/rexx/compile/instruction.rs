//! Compiles the instructions that open or close no block.

use super::{ClauseId, Compiler, ListAction, Mark, Op, Origin};
use crate::rexx::{
    dialect::Semantics,
    error::ErrorCode,
    state::{CalledAs, Register},
    syntax::{Call, Expression, Instruction, Role, Term, With},
};

impl Compiler<'_> {
    pub fn simple_instruction(&mut self, instruction: &Instruction) {
        use Instruction as I;
        match instruction {
            I::Address(Some(name), with @ Some(_)) => self.connected(name, with, |name| Op::Address { name }),
            I::Address(name, _) => self.with_optional(name, |name| Op::Address { name }),
            I::Assign(variable, value) => self.assign(variable, value),
            I::Call(arguments, call) => self.call_instruction(arguments, call),
            I::Command { environment, text, with } => {
                let environment = environment.as_ref().map_or(Register::OMITTED, |name| self.constant(name));
                self.connected(text, with, |line| Op::Command { line, environment });
                self.effects.raises_conditions = true;
            }
            I::Drop(list) => self.act_on_list(ListAction::Drop, list),
            I::Exit(result) => self.leave_with(result.as_ref(), |result| Op::Exit { result }),
            I::Interpret(text) => {
                let (text, site) = (self.value(text), self.site(b"INTERPRET", Vec::new(), None));
                self.emit(Op::Interpret { text, site });
                self.effects.changes_trace = true;
            }
            I::Iterate(name) | I::Leave(name) => {
                self.jump_in_loop(name.as_deref(), matches!(instruction, I::Leave(_)))
            }
            I::Numeric(setting, value) => {
                self.with_value(value, |value| Op::Numeric { setting: *setting, value })
            }
            I::Options(words) => self.with_value(words, |words| Op::Options { words }),
            I::Parse(parse) => self.parse(parse),
            I::Procedure(list) => {
                self.procedure();
                self.act_on_list(ListAction::Expose, list);
            }
            I::ProcedureHide(names) => {
                self.procedure();
                let names = Vec::from_iter(names.iter().map(|name| self.constant(name)));
                let names = self.list(names);
                self.emit(Op::ExposeOthers { names });
            }
            I::Push(end, line) => self.with_value(line, |line| Op::Push { line, end: *end }),
            I::Return(result) => self.leave_with(result.as_ref(), |result| Op::Return { result }),
            I::Say { text, ends_line } => {
                self.with_value(text, |text| Op::Say { text, ends_line: *ends_line })
            }
            I::Signal(label) if label.as_literal().is_none() => {
                self.leave_with(Some(label), |label| Op::Signal { label })
            }
            I::Signal(label) => self.with_setting(label, |label| Op::Signal { label }),
            I::Trace(request) => {
                self.with_setting(request, |request| Op::Trace { request });
                self.effects.changes_trace = true;
            }
            I::Trap(condition, handler) => {
                let label =
                    handler.as_ref().map_or(Register::OMITTED, |handler| self.constant(&handler.label));
                self.emit(Op::SetTrap {
                    condition: *condition,
                    transfer: handler.as_ref().map(|handler| handler.transfer),
                    label,
                });
            }
            I::Upper(list) => self.act_on_list(ListAction::Upper, list),
            _ => {}
        }
        if !matches!(instruction, I::Call(..) | I::Trace(_)) {
            self.emit_traced(Op::Pause { clause: self.clause });
        }
        self.conclude();
    }

    pub fn label(&mut self) {
        self.latest_label = Some(self.clause);
        if self.request.origin == Origin::Interpret {
            let error = ErrorCode::UnexpectedLabel.sub(1).insert(self.first_token());
            self.reject(error, "interpreted text cannot hold a label");
        }
        self.mirror(Register::SIGL, Register::RESERVED_SIGL);
        self.emit_traced(Op::Pause { clause: self.clause });
    }

    /// Keeps a reserved symbol up to date. Only a program that may read one pays for it.
    fn mirror(&mut self, from: Register, to: Register) {
        if self.mirrors_specials {
            self.emit(Op::Move { to, from: Register::OMITTED });
            self.emit(Op::Fetch { to, from, raises: false });
        }
    }

    fn procedure(&mut self) {
        if self.groups() > 0 && self.request.dialect.has(Semantics::LATE_PROCEDURE) {
            self.reject(ErrorCode::UnexpectedProcedure.sub(1), "PROCEDURE cannot stand inside DO or SELECT");
        }
        self.emit(Op::Procedure { labels: self.first_label_above(), clause: self.clause });
    }

    /// A command or the name of an environment, with any connections.
    fn connected(&mut self, text: &Expression, with: &Option<Box<With>>, op: impl FnOnce(Register) -> Op) {
        self.evaluate(text);
        if let Some(with) = with {
            self.top();
            for name in &with.names {
                self.terms(name.as_ref().map_or(&[Term::Omitted], |name| &name.0), None);
            }
            let names = self.take::<3>();
            let names = self.list(names);
            self.emit(Op::Connect { ends: with.ends, names });
        }
        let [text] = self.take();
        self.emit(op(text));
    }

    /// The first of the labels that stand right before this clause.
    fn first_label_above(&self) -> ClauseId {
        let above = self.request.script.clauses[..self.clause.0 as usize].iter().rev();
        let labels = above.take_while(|clause| clause.role == Role::Label).count();
        if self.request.origin == Origin::File {
            ClauseId(self.clause.0 - labels as u32)
        } else {
            self.clause
        }
    }

    fn with_value(&mut self, expression: &Expression, op: impl FnOnce(Register) -> Op) {
        let register = self.value(expression);
        self.emit(op(register));
    }

    /// A name or an option that is written out is no expression, and so has no result to trace.
    fn with_setting(&mut self, expression: &Expression, op: impl FnOnce(Register) -> Op) {
        match expression.as_literal() {
            Some(text) => {
                let register = self.constant(text);
                self.emit(op(register));
            }
            None => self.with_value(expression, op),
        }
    }

    fn with_optional(&mut self, expression: &Option<Expression>, op: impl FnOnce(Register) -> Op) {
        match expression {
            Some(expression) => self.with_setting(expression, op),
            None => _ = self.emit(op(Register::OMITTED)),
        }
    }

    /// RETURN, EXIT and SIGNAL, whose conditions are delivered before they leave.
    fn leave_with(&mut self, result: Option<&Expression>, op: impl FnOnce(Register) -> Op) {
        let result = result.map_or(Register::OMITTED, |result| {
            self.evaluate(result);
            self.deliver_with_operand();
            self.take::<1>()[0]
        });
        self.emit(op(result));
    }

    fn call_instruction(&mut self, arguments: &Expression, call: &Call) {
        if self.reads_clock(call) {
            self.emit(Op::ClearTimeStamp);
        }
        self.prepare_clock(&arguments.0);
        self.terms(&arguments.0, None);
        self.trace_arguments(call.arguments);
        self.call(call, CalledAs::Subroutine, Some(Register::RESULT));
        self.trace_top(Mark::Returned);
        self.take::<1>();
        self.mirror(Register::RESULT, Register::RESERVED_RESULT);
    }
}
