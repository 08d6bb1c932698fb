//! Writes the x86-64 for each operation. The code may lie anywhere.

mod calls;
mod numbers;
mod stems;
mod strings;
mod writer;

pub use self::writer::Names;
use self::{calls::Call, writer::Writer};
use super::{
    convention::{
        Fields, LARGEST, LEAVE, MACHINE, R8, R9, SCOPE, SLOTS, Served, TWICE_LARGEST, Tables, VISIT,
    },
    leaves, services,
};
use crate::cpu::native::{
    Binary, Condition, Gpr, Label, RAX, RCX, RDI, RDX, RSI, Unary,
    Width::{Dword, Qword},
};
use crate::rexx::{
    compile::{Address, Code, Op},
    state::Register,
    vm::Machine,
};

const SAVED: [Gpr; 6] = [MACHINE, SLOTS, SCOPE, LARGEST, TWICE_LARGEST, VISIT];

pub struct Translation {
    pub bytes: Vec<u8>,
    /// Where each operation starts.
    pub entries: Vec<usize>,
    /// The address after each call that is in line, and where that call is wound up.
    pub returns: Vec<(Address, usize)>,
    pub names: Names,
}

/// How an operation is tried before its handler gets it, the quickest first.
#[derive(Clone, Copy)]
enum Way {
    InLine,
    Leaf,
    Service,
}

/// The ways out of the operations.
#[derive(Clone, Copy)]
struct Exits {
    tables: Tables,
    /// Goes to the operation whose address is in EAX, or leaves.
    onward: Label,
    leave: Label,
}

pub fn translate(code: &Code, machine: &Machine, tables: Tables) -> Translation {
    let mut writer = Writer::new(code, &machine.state.variables, Fields::of(machine));
    let (w, options) = (&mut writer, machine.state.options);
    let exits = frame(w, tables);
    let (mut entries, mut returns) = (Vec::with_capacity(code.ops.len()), Vec::new());
    for (at, op) in (0..).map(Address).zip(&code.ops) {
        entries.push(w.asm.here().0);
        w.begin(at);
        // With `--strict`, the interpreter counts the nesting.
        if let (&Op::CallLabel { to, site, label, called_as }, false) = (op, options.strict) {
            let (site, slow) = (&code.sites[site.0 as usize], w.new_slow_way());
            let call =
                Call { site, to, label, called_as, temporaries: &machine.temporaries[..site.live as usize] };
            if call.depart(w, options.limits.depth).is_some() {
                returns.push((Address(at.0 + 1), w.asm.here().0));
                call.wind_up(w);
                fall_back(w, slow, &[], exits);
                continue;
            }
        }
        operation(w, &[Way::InLine, Way::Leaf, Way::Service], exits);
    }
    let (bytes, names) = writer.finish();
    Translation { bytes, entries, returns, names }
}

/// The way in, and the way on from a handler.
fn frame(w: &mut Writer, tables: Tables) -> Exits {
    let exits = Exits { tables, onward: w.asm.label(), leave: w.asm.label() };
    // The odd register keeps the stack aligned.
    SAVED.into_iter().chain([RAX]).for_each(|register| w.asm.push(register));
    w.asm.mov(Qword, MACHINE, RDI);
    w.asm.mov(Qword, VISIT, RDX);
    reload(w);
    w.asm.jump_via(RSI);

    w.asm.bind(exits.onward);
    w.asm.binary_immediate(Binary::Compare, Dword, RAX, LEAVE);
    w.asm.jump_if(Condition::EQUAL, exits.leave);
    w.asm.mov(Dword, RAX, RAX);
    w.asm.mov_constant(RCX, tables.entries as u64);
    w.asm.jump_via(RCX.indexed(RAX, 3, 0));
    w.asm.bind(exits.leave);
    SAVED.into_iter().chain([RAX]).rev().for_each(|register| w.asm.pop(register));
    w.asm.ret();
    exits
}

/// Reads what a handler may have changed.
fn reload(w: &mut Writer) {
    w.asm.mov(Qword, SLOTS, w.fields.slots);
    w.asm.mov(Dword, SCOPE, w.fields.scope);
    w.asm.mov(Qword, LARGEST, w.fields.comparison_limit);
    w.asm.unary(Unary::Decrement, Qword, LARGEST);
    w.asm.lea(Qword, TWICE_LARGEST, LARGEST.indexed(LARGEST, 0, 0));
}

/// Writes the first of the ways that the operation has. Falls through if the next operation follows.
fn operation(w: &mut Writer, ways: &'static [Way], exits: Exits) {
    let Some((way, others)) = ways.split_first() else { return hand_over(w, exits) };
    let (op, slow) = (&w.code.ops[w.at().0 as usize], w.new_slow_way());
    let written = match way {
        Way::InLine => in_line(w, op, exits),
        Way::Leaf => numbers::by_leaf(w, op).or_else(|| stems::by_leaf(w, op)),
        Way::Service => by_service(w, op, exits),
    };
    match written {
        Some(()) => fall_back(w, slow, others, exits),
        None => operation(w, others, exits),
    }
}

fn fall_back(w: &mut Writer, slow: Label, ways: &'static [Way], exits: Exits) {
    w.detour(slow, move |w| {
        operation(w, ways, exits);
        // The last operation never falls through.
        w.jump(Address((w.at().0 + 1).min(w.code.ops.len() as u32 - 1)));
    });
}

/// `None`, with nothing written, if the operation has no common case.
fn in_line(w: &mut Writer, op: &Op, exits: Exits) -> Option<()> {
    match *op {
        Op::Jump { to } => w.jump(to),
        Op::Repeat { to } => {
            w.check_fuel();
            w.repeat(to);
        }
        Op::Return { result } => calls::leave(w, result, exits.tables),
        Op::Procedure { labels, clause } => calls::procedure(w, labels, clause),
        Op::Expose { variable } => calls::expose(w, leaves::expose as _, variable.index()),
        Op::ExposeStem { stem } => calls::expose(w, leaves::expose_stem as _, stem.index()),
        Op::LoadArgument { to, index } => calls::load_argument(w, to, index),
        _ => {
            return numbers::in_line(w, op)
                .or_else(|| stems::in_line(w, op))
                .or_else(|| strings::in_line(w, op));
        }
    }
    Some(())
}

fn by_service(w: &mut Writer, op: &Op, exits: Exits) -> Option<()> {
    fn pass_list(w: &mut Writer, to: Register, list: &[Register]) {
        w.asm.mov_immediate(Dword, RDX, to.index());
        w.pass_address(RCX, list);
        w.asm.mov_immediate(Dword, R8, list.len() as u32);
    }
    let service = match *op {
        Op::Join { to, parts } | Op::Append { to, parts } => {
            pass_list(w, to, w.code.list(parts));
            if let Op::Join { .. } = op { services::join::<false> as _ } else { services::join::<true> as _ }
        }
        Op::CallBuiltin { to, site } => {
            let site = &w.code.sites[site.0 as usize];
            w.pass_address(R9, site.direct? as *const ());
            pass_list(w, to, &site.arguments);
            services::call_directly as _
        }
        Op::Parse { source, template } => {
            w.asm.mov_immediate(Dword, RDX, source.index());
            w.pass_address(RCX, &w.code.templates[template.0 as usize]);
            services::parse as _
        }
        _ => return None,
    };
    w.asm.mov(Qword, RDI, MACHINE);
    w.asm.mov(Qword, RSI, VISIT);
    w.call(service);
    w.asm.binary_immediate(Binary::Compare, Dword, RAX, Served::Done as u32);
    w.detour_if(Condition::NOT_EQUAL, exits.leave, |w| {
        w.give_up_when(Dword, RAX, Condition::EQUAL, Served::Declined as u32);
        w.asm.mov_immediate(Dword, w.fields.next, w.at().0 + 1);
    });
    Some(())
}

/// Calls the operation's handler, and falls through if the next operation follows.
fn hand_over(w: &mut Writer, exits: Exits) {
    let (op, after) = (&w.code.ops[w.at().0 as usize], w.at().0 + 1);
    w.asm.mov(Qword, RDI, MACHINE);
    w.pass_address(RSI, op);
    w.asm.mov_immediate(Dword, RDX, after);
    w.asm.mov(Qword, RCX, VISIT);
    w.call(services::handler(op.kind()) as _);
    reload(w);
    let likely = match *op {
        Op::CallLabel { label, .. } => w.code.clauses.get(label.0 as usize).map(|clause| clause.start),
        Op::LoadJoined { .. } | Op::StoreJoined { .. } | Op::Deal { .. } => Some(Address(after + 2)),
        Op::LoopStep { to, .. } => Some(to),
        mut op => op.target_mut().copied(),
    };
    if let Some(target) = likely {
        w.asm.binary_immediate(Binary::Compare, Dword, RAX, target.0);
        w.jump_if(Condition::EQUAL, target);
    }
    w.asm.binary_immediate(Binary::Compare, Dword, RAX, after);
    w.asm.jump_if(Condition::NOT_EQUAL, exits.onward);
}
