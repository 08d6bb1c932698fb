//! Copying, LENGTH, and PARSE of whole numbers.

use super::writer::{Writer, field};
use crate::cpu::native::{
    Binary, Condition, Gpr, RAX, RDI, RDX, RSI, Size,
    Width::{Byte, Dword, Qword, Word},
};
use crate::rexx::{
    compile::{Address, CallSite, Op, Template},
    state::Register,
    syntax::PatternKind,
    value::{Value, layout},
    vm::native::convention::R8,
};

pub fn in_line(w: &mut Writer, op: &Op) -> Option<()> {
    match *op {
        Op::Move { to, from } => copy(w, to, from),
        Op::Parse { source, template } => parse_whole(w, source, &w.code.templates[template.0 as usize])?,
        Op::Deal { parts, template } => deal(w, w.code.list(parts), &w.code.templates[template.0 as usize])?,
        Op::CallBuiltin { to, site } => match &w.code.sites[site.0 as usize] {
            // CREXX's, which counts characters, has no direct way.
            CallSite { name, arguments, direct: Some(_), .. } if **name == *b"LENGTH" => {
                length(w, to, arguments[0])
            }
            _ => return None,
        },
        _ => return None,
    }
    Some(())
}

fn copy(w: &mut Writer, to: Register, from: Register) {
    w.check_set(from);
    if to == from {
        return;
    }
    if let Some(Value::Int(_)) = w.constant(from) {
        w.bind(to);
        w.release(field(to, 0));
        w.load(RAX, from);
        return w.put(to, RAX);
    }
    w.bind(to);
    w.copy_value(field(to, 0), field(from, 0));
}

fn length(w: &mut Writer, to: Register, text: Register) {
    let measured = w.asm.label();
    w.bind(to);
    w.check_scope(text);
    w.asm.zero_extend(R8, Size::Byte, field(text, layout::LENGTH));
    w.asm.binary_immediate(Binary::Compare, Byte, field(text, layout::FORM), layout::INLINE.into());
    w.detour_if(Condition::NOT_EQUAL, measured, move |w| {
        w.check_form(text, layout::SHARED);
        w.asm.mov(Dword, R8, field(text, layout::END));
        w.asm.binary(Binary::Subtract, Dword, R8, field(text, layout::START));
    });
    w.asm.bind(measured);
    w.release(field(to, 0));
    w.put(to, R8);
}

/// A whole number is one word. If each section starts at its first column, the first target of each takes it all.
fn parse_whole(w: &mut Writer, source: Register, template: &Template) -> Option<()> {
    let goes_back =
        |(kind, pattern)| kind == PatternKind::Absolute && matches!(w.constant(pattern), Some(Value::Int(1)));
    let sections = &template.sections;
    (template.cursor.is_none() && sections.iter().all(|section| section.pattern.is_none_or(goes_back)))
        .then_some(())?;
    w.may_be_whole(&[source])?;
    w.check_form(source, layout::INT);
    let targets = || {
        sections.iter().flat_map(|it| it.targets.iter().enumerate()).filter_map(|(at, it)| Some((at, (*it)?)))
    };
    targets().for_each(|(_, target)| w.prepare(target));
    w.load(RAX, source);
    for (at, target) in targets() {
        if at == 0 {
            w.put(target, RAX);
        } else {
            w.asm.mov_immediate(Word, field(target, layout::FORM), layout::INLINE.into());
            layout::WORDS.into_iter().for_each(|offset| w.asm.mov_immediate(Qword, field(target, offset), 0));
        }
    }
    Some(())
}

fn deal(w: &mut Writer, parts: &[Register], template: &Template) -> Option<()> {
    const HOLDERS: [Gpr; Op::MOST_DEALT] = [RAX, RDX, RSI, RDI];
    let (words, targets) = (Vec::from_iter(parts.iter().copied().step_by(2)), &template.sections[0].targets);
    w.may_be_whole(&words)?;
    words.iter().for_each(|&word| w.check_form(word, layout::INT));
    targets.iter().flatten().for_each(|&target| w.prepare(target));
    words.iter().zip(HOLDERS).for_each(|(&word, holder)| w.load(holder, word));
    for (target, holder) in targets.iter().zip(HOLDERS) {
        target.inspect(|&target| w.put(target, holder));
    }
    w.jump(Address(w.at().0 + 3));
    Some(())
}
